//! Breadth-first search and Dijkstra's algorithm, over any graph whose vertices are numbered from 0.
//!
//! The caller gives the edges as a function, so no model has to copy its graph to search it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A breadth-first search, which can go on from further starts without visiting a vertex twice.
pub(crate) struct BreadthFirst {
    depths: Vec<Option<u32>>,
    /// The vertices in the order in which they were found. Its tail is the search's queue.
    found: Vec<usize>,
}

impl BreadthFirst {
    pub(crate) fn new(vertices: usize) -> BreadthFirst {
        BreadthFirst {
            depths: vec![None; vertices],
            found: Vec::with_capacity(vertices),
        }
    }

    /// Finds all that can be reached from `starts`, and returns the vertices that were not found before.
    pub(crate) fn explore<Next: IntoIterator<Item = usize>>(
        &mut self,
        starts: impl IntoIterator<Item = usize>,
        successors: impl Fn(usize) -> Next,
    ) -> &[usize] {
        let first = self.found.len();
        self.visit(starts, 0);
        let mut next = first;
        // Stopping once every vertex is found saves reading most edges of a dense graph.
        while next < self.found.len() && self.found.len() < self.depths.len() {
            let vertex = self.found[next];
            let depth = self.depths[vertex].expect("a vertex that is found has a depth");
            self.visit(successors(vertex), depth + 1);
            next += 1;
        }
        &self.found[first..]
    }

    fn visit(&mut self, vertices: impl IntoIterator<Item = usize>, depth: u32) {
        for vertex in vertices {
            if self.depths[vertex].is_none() {
                self.depths[vertex] = Some(depth);
                self.found.push(vertex);
            }
        }
    }
}

/// For each vertex, the fewest edges that lead to it from any of `starts`, or `None` if no path does.
pub(crate) fn depths<Next: IntoIterator<Item = usize>>(
    vertices: usize,
    starts: impl IntoIterator<Item = usize>,
    successors: impl Fn(usize) -> Next,
) -> Vec<Option<u32>> {
    let mut search = BreadthFirst::new(vertices);
    search.explore(starts, successors);
    search.depths
}

/// For each vertex, whether it is among `starts` or can be reached from them.
pub(crate) fn reachable<Next: IntoIterator<Item = usize>>(
    vertices: usize,
    starts: impl IntoIterator<Item = usize>,
    successors: impl Fn(usize) -> Next,
) -> Vec<bool> {
    let depths = depths(vertices, starts, successors);
    depths.iter().map(Option::is_some).collect()
}

/// Dijkstra's algorithm, with its memory kept from one search to the next.
///
/// Every path has a tag of the caller's, such as its first hop. Of two paths with the same cost, the
/// one with the lower tag wins, so the tag is also the rule for ties.
#[derive(Default)]
pub(crate) struct Dijkstra<Tag> {
    /// For each vertex, the cost and the tag of the best path found.
    best: Vec<Option<(u64, Tag)>>,
    frontier: BinaryHeap<Reverse<(u64, Tag, u32)>>,
}

impl<Tag: Copy + Default + Ord> Dijkstra<Tag> {
    /// Returns the cost and the tag of the best path from `start` to each vertex.
    ///
    /// `edges(vertex, tag, relax)` is given the tag of the best path to `vertex`, and calls
    /// `relax(next, cost, tag)` for each edge that leaves it, with the tag of the longer path.
    /// With a `goal`, the search stops there, and only the goal's entry is sure to be final.
    pub(crate) fn search(
        &mut self,
        vertices: usize,
        start: usize,
        goal: Option<usize>,
        edges: impl Fn(usize, Tag, &mut dyn FnMut(usize, u64, Tag)),
    ) -> &[Option<(u64, Tag)>] {
        self.best.clear();
        self.best.resize(vertices, None);
        self.best[start] = Some((0, Tag::default()));
        self.frontier.clear();
        self.frontier
            .push(Reverse((0, Tag::default(), start as u32)));
        while let Some(Reverse((cost, tag, vertex))) = self.frontier.pop() {
            let vertex = vertex as usize;
            if Some(vertex) == goal {
                break;
            }
            // A better path to the vertex was found after this entry was queued.
            if self.best[vertex] != Some((cost, tag)) {
                continue;
            }
            edges(vertex, tag, &mut |next, edge_cost, tag| {
                let path = (cost.saturating_add(edge_cost), tag);
                if self.best[next].is_none_or(|known| path < known) {
                    self.best[next] = Some(path);
                    self.frontier.push(Reverse((path.0, tag, next as u32)));
                }
            });
        }
        &self.best
    }
}
