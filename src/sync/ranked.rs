//! A list in order of rank, and of arrival within a rank.

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};

use crate::kernel::prefetch_item;

const NONE: u32 = u32::MAX;
const STORED: &str = "a place names a stored item";

/// Names an item for as long as it is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place(u32);

struct Node<T> {
    previous: u32,
    next: u32,
    rank: i64,
    /// `None` while the node is vacant. `next` is then the next vacant one.
    item: Option<T>,
}

/// A doubly linked list in a vector. With one rank everything takes constant time; with `r` ranks,
/// inserting and unlinking take `log r`. An item can stay stored after it is unlinked.
pub(super) struct RankedList<T> {
    nodes: Vec<Node<T>>,
    vacant: u32,
    first: u32,
    last: u32,
    /// The last item of each rank but the highest, whose last item is `last`.
    rank_ends: BTreeMap<i64, u32>,
}

impl<T> RankedList<T> {
    pub(super) fn new() -> Self {
        RankedList {
            nodes: Vec::new(),
            vacant: 0,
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

    /// The linked items, from the last to the first.
    pub(super) fn backwards(&self) -> impl Iterator<Item = Place> {
        let before = |place: &Place| Self::place(self.nodes[place.0 as usize].previous);
        std::iter::successors(Self::place(self.last), before)
    }

    #[inline]
    pub(super) fn prefetch_after(&self, place: Place) {
        prefetch_item(&self.nodes, self.nodes[place.0 as usize].next as usize);
    }

    #[inline]
    pub(super) fn rank(&self, place: Place) -> i64 {
        self.nodes[place.0 as usize].rank
    }

    /// Links an item after all of its own and lower ranks.
    #[inline(always)]
    pub(super) fn insert_with(&mut self, rank: i64, item: impl FnOnce() -> T) -> Place {
        let index = self.vacant;
        if index as usize >= self.nodes.len() {
            self.grow();
        }
        let (previous, next) = self.link(rank, index);
        let node = &mut self.nodes[index as usize];
        self.vacant = node.next;
        (node.previous, node.next, node.rank) = (previous, next, rank);
        // It was vacant, so there is nothing to drop.
        std::mem::forget(node.item.replace(item()));
        Place(index)
    }

    /// Moves a linked item behind all of `rank` and lower.
    pub(super) fn change_rank(&mut self, place: Place, rank: i64) {
        self.unlink(place);
        let (previous, next) = self.link(rank, place.0);
        let node = &mut self.nodes[place.0 as usize];
        (node.previous, node.next, node.rank) = (previous, next, rank);
    }

    /// Moves the last item of a rank to its place by `key`, by which the others of that rank are in order.
    ///
    /// It searches from both ends of the rank, since an item mostly belongs near one of them.
    pub(super) fn sort_in(&mut self, place: Place, key: impl Fn(&T) -> u64) {
        let (rank, own) = (self.rank(place), key(&self[place]));
        let goes_after = |index: u32| {
            Self::place(index)
                .is_some_and(|other| self.rank(other) == rank && key(&self[other]) > own)
        };
        let node = |index: u32| &self.nodes[index as usize];
        let mut from_back = node(place.0).previous;
        if !goes_after(from_back) {
            return;
        }
        let lower = self.rank_ends.range(..rank).next_back();
        let mut from_front = lower.map_or(self.first, |(_, end)| node(*end).next);
        let next = loop {
            if goes_after(from_front) {
                break from_front;
            } else if !goes_after(node(from_back).previous) {
                break from_back;
            }
            (from_front, from_back) = (node(from_front).next, node(from_back).previous);
        };
        self.unlink(place);
        let previous = std::mem::replace(self.previous_link(next), place.0);
        *self.next_link(previous) = place.0;
        let node = &mut self.nodes[place.0 as usize];
        (node.previous, node.next) = (previous, next);
    }

    /// Finds the place of node `index` at the end of `rank`, and points its two neighbours at it.
    /// Returns the neighbours.
    #[inline(always)]
    fn link(&mut self, rank: i64, index: u32) -> (u32, u32) {
        match self.nodes.get_mut(self.last as usize) {
            None => {
                (self.first, self.last) = (index, index);
                (NONE, NONE)
            }
            Some(last) if last.rank == rank => {
                last.next = index;
                (std::mem::replace(&mut self.last, index), NONE)
            }
            Some(_) => self.link_among_ranks(rank, index),
        }
    }

    #[inline(never)]
    fn grow(&mut self) {
        assert!(self.vacant < NONE - 1, "a line has fewer than 2^32 places");
        self.nodes.push(Node {
            previous: NONE,
            next: self.vacant + 1,
            rank: 0,
            item: None,
        });
    }

    #[inline(never)]
    fn link_among_ranks(&mut self, rank: i64, index: u32) -> (u32, u32) {
        let previous = self.open_rank(rank, index);
        let next = std::mem::replace(self.next_link(previous), index);
        *self.previous_link(next) = index;
        (previous, next)
    }

    /// Makes `index` the last node of `rank`, which differs from the rank of the list's last node.
    /// Returns the node before it.
    fn open_rank(&mut self, rank: i64, index: u32) -> u32 {
        // Mixed ranks leave in another order than they came, which scatters the vacant places.
        self.prefetch_after(Place(index));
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
        match self.nodes.get_mut(previous as usize) {
            Some(before) => before.next = next,
            None => self.first = next,
        }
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
    #[inline(always)]
    pub(super) fn remove(&mut self, place: Place) -> T {
        let node = &mut self.nodes[place.0 as usize];
        let item = node.item.take().expect(STORED);
        node.next = std::mem::replace(&mut self.vacant, place.0);
        item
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
        self.nodes[place.0 as usize].item.as_ref().expect(STORED)
    }
}

impl<T> IndexMut<Place> for RankedList<T> {
    #[inline]
    fn index_mut(&mut self, place: Place) -> &mut T {
        self.nodes[place.0 as usize].item.as_mut().expect(STORED)
    }
}
