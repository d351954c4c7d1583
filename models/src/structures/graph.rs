//! What joins the nodes inside one node, and the shortest ways between them.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::Id;
use super::layout::Layout;
use super::net::Net;

/// Joins two vertices.
#[derive(Debug)]
pub(super) struct Wire {
    pub(super) ends: [usize; 2],
    /// What is crossed when leaving each end.
    pub(super) links: [Option<Id>; 2],
    is_one_way: bool,
    /// In half links, since a bus or a crossbar is two wires but one link.
    length: u32,
}

impl Wire {
    pub(super) fn direct(a: usize, b: usize, forth: Id, back: Option<Id>) -> Wire {
        Wire {
            ends: [a, b],
            links: [Some(forth), back],
            is_one_way: back.is_none(),
            length: 2,
        }
    }

    pub(super) fn spoke(member: usize, hub: usize, links: [Option<Id>; 2]) -> Wire {
        Wire {
            ends: [member, hub],
            links,
            is_one_way: false,
            length: 1,
        }
    }

    /// The link that leaves `vertex`, and the other end.
    pub(super) fn leaving(&self, vertex: usize) -> (Option<Id>, usize) {
        let side = usize::from(self.ends[0] != vertex);
        (self.links[side], self.ends[1 - side])
    }

    fn can_leave(&self, vertex: usize) -> bool {
        !self.is_one_way || self.ends[0] == vertex
    }
}

/// Its vertices are the children, then the gate, then the switches and hubs.
#[derive(Debug)]
pub(super) struct Graph {
    /// In ascending order.
    pub(super) children: Vec<Id>,
    junctions: Vec<String>,
    pub(super) wires: Vec<Wire>,
    /// The wires at each vertex.
    around: Vec<Vec<usize>>,
    /// If it is a tree: each vertex's depth below vertex 0, and the wire that leads up.
    tree: Option<Vec<(usize, usize)>>,
}

impl Graph {
    pub(super) fn new(children: Vec<Id>) -> Graph {
        Graph {
            around: vec![Vec::new(); children.len() + 1],
            children,
            junctions: Vec::new(),
            wires: Vec::new(),
            tree: None,
        }
    }

    pub(super) fn gate(&self) -> usize {
        self.children.len()
    }

    pub(super) fn vertices(&self) -> usize {
        self.around.len()
    }

    pub(super) fn is_wired(&self, vertex: usize) -> bool {
        !self.around[vertex].is_empty()
    }

    pub(super) fn vertex_of(&self, child: Id) -> Option<usize> {
        self.children.binary_search(&child).ok()
    }

    pub(super) fn label<'a>(&'a self, vertex: usize, layout: &'a Layout) -> &'a str {
        match vertex.checked_sub(self.gate()) {
            None => layout
                .name(self.children[vertex])
                .rsplit('.')
                .next()
                .unwrap_or_default(),
            Some(0) => Net::GATE,
            Some(beyond) => &self.junctions[beyond - 1],
        }
    }

    pub(super) fn add_junction(&mut self, name: &str) -> usize {
        self.junctions.push(name.to_owned());
        self.around.push(Vec::new());
        self.around.len() - 1
    }

    pub(super) fn add_wire(&mut self, wire: Wire) {
        wire.ends
            .iter()
            .for_each(|end| self.around[*end].push(self.wires.len()));
        self.wires.push(wire);
    }

    /// Readies it for routing. Fails with two of the first `needed` vertices if one cannot reach the other.
    pub(super) fn finish(&mut self, needed: usize) -> Result<(), [usize; 2]> {
        let missed =
            |found: &[Option<(usize, usize)>]| found[..needed].iter().position(Option::is_none);
        let found = self.search(|wire, from, _| wire.can_leave(from));
        missed(&found).map_or(Ok(()), |vertex| Err([0, vertex]))?;
        if self.wires.iter().any(|wire| wire.is_one_way) {
            let found = self.search(|wire, _, to| wire.can_leave(to));
            missed(&found).map_or(Ok(()), |vertex| Err([vertex, 0]))?;
        } else if self.wires.len() + 1 == found.iter().flatten().count() {
            self.tree = Some(found.into_iter().map(Option::unwrap_or_default).collect());
        }
        Ok(())
    }

    /// The depth below vertex 0 at which each vertex is found, and by which wire.
    fn search(
        &self,
        can_follow: impl Fn(&Wire, usize, usize) -> bool,
    ) -> Vec<Option<(usize, usize)>> {
        let mut found = vec![None; self.vertices()];
        found[0] = Some((0, 0));
        let mut open = VecDeque::from([(0, 0)]);
        while let Some((at, depth)) = open.pop_front() {
            for &wire in &self.around[at] {
                let (_, next) = self.wires[wire].leaving(at);
                if found[next].is_none() && can_follow(&self.wires[wire], at, next) {
                    found[next] = Some((depth + 1, wire));
                    open.push_back((next, depth + 1));
                }
            }
        }
        found
    }

    /// The wires from one vertex to another, if this is a tree, which needs no table.
    pub(super) fn way_in_tree(&self, from: usize, to: usize) -> Option<Vec<usize>> {
        let tree = self.tree.as_ref()?;
        let (mut ends, mut ways) = ([from, to], [Vec::new(), Vec::new()]);
        while ends[0] != ends[1] {
            let deeper = usize::from(tree[ends[1]].0 > tree[ends[0]].0);
            let (_, wire) = tree[ends[deeper]];
            ways[deeper].push(wire);
            ends[deeper] = self.wires[wire].leaving(ends[deeper]).1;
        }
        let [mut up, down] = ways;
        up.extend(down.into_iter().rev());
        Some(up)
    }

    /// The wire by which each vertex leaves for `to`: the fewest links, and then the lowest neighbour.
    pub(super) fn table_toward(&self, to: usize) -> Vec<u32> {
        let mut best = vec![(u32::MAX, 0, 0); self.vertices()];
        best[to].0 = 0;
        let mut open = BinaryHeap::from([Reverse((0, to))]);
        while let Some(Reverse((distance, at))) = open.pop() {
            if distance > best[at].0 {
                continue;
            }
            for &index in &self.around[at] {
                let wire = &self.wires[index];
                let (before, offer) = (
                    wire.leaving(at).1,
                    (distance + wire.length, at, index as u32),
                );
                if wire.can_leave(before) && offer < best[before] {
                    open.extend((offer.0 < best[before].0).then_some(Reverse((offer.0, before))));
                    best[before] = offer;
                }
            }
        }
        best.into_iter().map(|(.., wire)| wire).collect()
    }
}
