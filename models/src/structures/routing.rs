//! Shortest paths through the hierarchy.

use std::collections::{HashMap, VecDeque};

use super::Id;
use super::layout::Layout;

/// The tables are forgotten when they have more entries than this, which is 64 MB.
const MOST_ENTRIES: usize = 1 << 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Move {
    Cross(Id),
    Reach(Id),
}

/// Keeps a table for each destination that has been asked for in a net with loops.
#[derive(Default)]
pub(super) struct Router {
    tables: HashMap<(Id, usize), Vec<u32>>,
    entries: usize,
}

impl Router {
    /// A node is the only way to those inside it, so the shortest path is the shortest at each level.
    pub(super) fn route(&mut self, layout: &Layout, mut from: Id, mut to: Id) -> VecDeque<Move> {
        let (mut moves, mut descent) = (VecDeque::new(), Vec::new());
        while from != to {
            let (above_from, above_to) = (layout.parent(from), layout.parent(to));
            if above_from == above_to {
                self.within(layout, above_from, [from, to], &mut moves);
                break;
            } else if layout.level(from) >= layout.level(to) {
                self.within(layout, above_from, [from, above_from], &mut moves);
                from = above_from;
            } else {
                descent.push(to);
                to = above_to;
            }
        }
        for node in descent.into_iter().rev() {
            let above = layout.parent(node);
            self.within(layout, above, [above, node], &mut moves);
        }
        moves
    }

    /// Adds the way between two nodes, each of which is `node` or directly inside it.
    fn within(&mut self, layout: &Layout, node: Id, ends: [Id; 2], moves: &mut VecDeque<Move>) {
        let graph = layout.graph(node).expect("it has children");
        if graph.wires.is_empty() {
            let passes = !ends.contains(&node) && node != Layout::TOP;
            return moves.extend(
                passes
                    .then_some(node)
                    .into_iter()
                    .chain([ends[1]])
                    .map(Move::Reach),
            );
        }
        let [mut at, to] = ends.map(|end| graph.vertex_of(end).unwrap_or(graph.gate()));
        let mut follow = |at: usize, wire: usize| {
            let (link, next) = graph.wires[wire].leaving(at);
            let reached = graph
                .children
                .get(next)
                .copied()
                .or((next == graph.gate()).then_some(node));
            moves.extend(
                link.map(Move::Cross)
                    .into_iter()
                    .chain(reached.map(Move::Reach)),
            );
            next
        };
        if let Some(way) = graph.way_in_tree(at, to) {
            for wire in way {
                at = follow(at, wire);
            }
            return;
        }
        if self.entries > MOST_ENTRIES {
            *self = Router::default();
        }
        let table = self.tables.entry((node, to)).or_insert_with(|| {
            self.entries += graph.vertices();
            graph.table_toward(to)
        });
        while at != to {
            at = follow(at, table[at] as usize);
        }
    }
}
