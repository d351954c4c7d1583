//! A list in order of rank, and of arrival within a rank.

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};

use slab::Slab;

const NONE: u32 = u32::MAX;

/// Names an item for as long as it is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place(u32);

struct Node<T> {
    previous: u32,
    next: u32,
    rank: i64,
    item: T,
}

/// A doubly linked list in a slab. With one rank everything takes constant time; with `r` ranks,
/// inserting and unlinking take `log r`. An item can stay stored after it is unlinked.
pub(super) struct RankedList<T> {
    nodes: Slab<Node<T>>,
    first: u32,
    last: u32,
    /// The last item of each rank but the highest, whose last item is `last`.
    rank_ends: BTreeMap<i64, u32>,
}

impl<T> RankedList<T> {
    pub(super) fn new() -> Self {
        RankedList {
            nodes: Slab::new(),
            first: NONE,
            last: NONE,
            rank_ends: BTreeMap::new(),
        }
    }

    #[inline]
    fn place(index: u32) -> Option<Place> {
        (index != NONE).then_some(Place(index))
    }

    #[inline]
    pub(super) fn first(&self) -> Option<Place> {
        Self::place(self.first)
    }

    #[inline]
    pub(super) fn after(&self, place: Place) -> Option<Place> {
        Self::place(self.nodes[place.0 as usize].next)
    }

    #[inline]
    pub(super) fn rank(&self, place: Place) -> i64 {
        self.nodes[place.0 as usize].rank
    }

    /// Links `item` after all of its own and lower ranks.
    #[inline(always)]
    pub(super) fn insert(&mut self, rank: i64, item: T) -> Place {
        let index = self.nodes.vacant_key() as u32;
        let previous = match self.nodes.get(self.last as usize) {
            Some(last) if last.rank != rank => self.open_rank(rank, index),
            _ => self.last,
        };
        let next = std::mem::replace(self.next_link(previous), index);
        *self.previous_link(next) = index;
        self.nodes.insert(Node {
            previous,
            next,
            rank,
            item,
        });
        Place(index)
    }

    /// Notes that `index` will end `rank`, which is not the last one's, and returns what precedes it.
    #[inline(never)]
    fn open_rank(&mut self, rank: i64, index: u32) -> u32 {
        let highest = self.rank(Place(self.last));
        if rank > highest {
            self.rank_ends.insert(highest, self.last);
            return self.last;
        }
        self.rank_ends.insert(rank, index).unwrap_or_else(|| {
            let lower = self.rank_ends.range(..rank).next_back();
            lower.map_or(NONE, |(_, end)| *end)
        })
    }

    /// Takes a linked item out of the order. It stays stored.
    #[inline(always)]
    pub(super) fn unlink(&mut self, place: Place) {
        let Node {
            previous,
            next,
            rank,
            ..
        } = self.nodes[place.0 as usize];
        *self.next_link(previous) = next;
        *self.previous_link(next) = previous;
        if !self.rank_ends.is_empty() {
            self.close_gap(previous, next, rank);
        }
    }

    #[inline(never)]
    fn close_gap(&mut self, previous: u32, next: u32, rank: i64) {
        let has_rank = |index: u32| {
            self.nodes
                .get(index as usize)
                .is_some_and(|node| node.rank == rank)
        };
        match (has_rank(previous), has_rank(next)) {
            (_, true) => {}
            (true, false) if next == NONE => {}
            (true, false) => drop(self.rank_ends.insert(rank, previous)),
            (false, false) if next == NONE => drop(self.rank_ends.pop_last()),
            (false, false) => drop(self.rank_ends.remove(&rank)),
        }
    }

    /// Removes an unlinked item.
    #[inline]
    pub(super) fn remove(&mut self, place: Place) -> T {
        self.nodes.remove(place.0 as usize).item
    }

    #[inline]
    fn next_link(&mut self, index: u32) -> &mut u32 {
        self.nodes
            .get_mut(index as usize)
            .map_or(&mut self.first, |node| &mut node.next)
    }

    #[inline]
    fn previous_link(&mut self, index: u32) -> &mut u32 {
        self.nodes
            .get_mut(index as usize)
            .map_or(&mut self.last, |node| &mut node.previous)
    }
}

impl<T> Index<Place> for RankedList<T> {
    type Output = T;

    #[inline]
    fn index(&self, place: Place) -> &T {
        &self.nodes[place.0 as usize].item
    }
}

impl<T> IndexMut<Place> for RankedList<T> {
    #[inline]
    fn index_mut(&mut self, place: Place) -> &mut T {
        &mut self.nodes[place.0 as usize].item
    }
}
