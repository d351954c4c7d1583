//! What joins the nodes inside one node, and the shortest ways between them.

use super::Id;

use crate::graph_search::{self, Dijkstra};

/// Joins two vertices.
#[derive(Debug)]
pub(super) struct Wire {
    pub(super) ends: [usize; 2],
    /// The link that is crossed when leaving each end, if any.
    pub(super) links: [Option<Id>; 2],
    is_one_way: bool,
    /// The length in half links, since a way over a bus or a crossbar is two wires but one link.
    length: u64,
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

/// The graph inside one node. Its vertices are the children, then the gate, then the switches and hubs.
#[derive(Debug)]
pub(super) struct Graph {
    /// The nodes inside, in ascending order.
    pub(super) children: Vec<Id>,
    /// The names of the switches and hubs.
    pub(super) junctions: Vec<String>,
    pub(super) wires: Vec<Wire>,
    /// The wires at each vertex.
    around: Vec<Vec<usize>>,
    /// If it is a tree: each vertex's depth below vertex 0, and the wire that leads up.
    tree: Option<Vec<(u32, usize)>>,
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

    /// Readies the graph for routing. The error is two of the first `needed` vertices, of which the
    /// first cannot reach the second.
    pub(super) fn finish(&mut self, needed: usize) -> Result<(), [usize; 2]> {
        let unreached = |depths: &[Option<u32>]| depths[..needed].iter().position(Option::is_none);
        let depths = self.depths(|wire, from, _| wire.can_leave(from));
        if let Some(vertex) = unreached(&depths) {
            return Err([0, vertex]);
        }
        if self.wires.iter().any(|wire| wire.is_one_way) {
            let depths_backwards = self.depths(|wire, _, to| wire.can_leave(to));
            if let Some(vertex) = unreached(&depths_backwards) {
                return Err([vertex, 0]);
            }
        } else if self.wires.len() + 1 == depths.iter().flatten().count() {
            let mut tree: Vec<(u32, usize)> =
                depths.iter().map(|depth| (depth.unwrap_or(0), 0)).collect();
            for (index, wire) in self.wires.iter().enumerate() {
                let [a, b] = wire.ends;
                let child = if depths[a] > depths[b] { a } else { b };
                tree[child].1 = index;
            }
            self.tree = Some(tree);
        }
        Ok(())
    }

    /// How many wires lead from vertex 0 to each vertex, using only those that `can_follow(wire, from, to)`.
    fn depths(&self, can_follow: impl Fn(&Wire, usize, usize) -> bool) -> Vec<Option<u32>> {
        let can_follow = &can_follow;
        graph_search::depths(self.vertices(), [0], |from| {
            self.around[from].iter().filter_map(move |&index| {
                let wire = &self.wires[index];
                let (_, to) = wire.leaving(from);
                can_follow(wire, from, to).then_some(to)
            })
        })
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
        // The search goes backwards from `to`. A path's tag is the next vertex on it, and the wire to that vertex.
        let mut dijkstra = Dijkstra::<(u32, u32)>::default();
        let paths = dijkstra.search(self.vertices(), to, None, |at, _, relax| {
            for &index in &self.around[at] {
                let wire = &self.wires[index];
                let (_, before) = wire.leaving(at);
                if wire.can_leave(before) {
                    relax(before, wire.length, (at as u32, index as u32));
                }
            }
        });
        paths
            .iter()
            .map(|path| path.map_or(0, |(_, (_, wire))| wire))
            .collect()
    }
}
