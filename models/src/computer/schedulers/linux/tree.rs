//! The threads of a queue in order of deadline, searchable for the first that is eligible.
//!
//! It is a treap. Each node knows the least virtual time beneath it, so a search passes over every
//! subtree that has no eligible thread.

use std::cmp::Ordering;

/// A virtual deadline, and a serial number that breaks ties.
pub(super) type Key = (i128, u64);

type Link = Option<Box<Node>>;

#[derive(Debug)]
struct Node {
    key: Key,
    time: i128,
    least_time: i128,
    thread: usize,
    children: [Link; 2],
}

#[derive(Debug, Default)]
pub(super) struct Tree(Link);

impl Node {
    /// Its place in the heap order: its serial number, scrambled.
    fn height(&self) -> u64 {
        let mixed = self.key.1.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed ^ mixed >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }

    fn updated(mut self: Box<Node>) -> Link {
        let beneath = self.children.iter().flatten().map(|child| child.least_time);
        self.least_time = beneath.fold(self.time, i128::min);
        Some(self)
    }
}

/// The nodes before `key`, and the rest.
fn split(link: Link, key: Key) -> [Link; 2] {
    let Some(mut node) = link else {
        return [None, None];
    };
    let side = usize::from(node.key < key);
    let mut parts = split(node.children[side].take(), key);
    node.children[side] = parts[1 - side].take();
    parts[1 - side] = node.updated();
    parts
}

/// All of `low` come before all of `high`.
fn join(low: Link, high: Link) -> Link {
    match (low, high) {
        (Some(mut low), Some(high)) if low.height() > high.height() => {
            low.children[1] = join(low.children[1].take(), Some(high));
            low.updated()
        }
        (low @ Some(_), Some(mut high)) => {
            high.children[0] = join(low, high.children[0].take());
            high.updated()
        }
        (low, high) => low.or(high),
    }
}

fn without(link: Link, key: Key) -> Link {
    let mut node = link?;
    let side = match key.cmp(&node.key) {
        Ordering::Equal => return join(node.children[0].take(), node.children[1].take()),
        order => usize::from(order.is_gt()),
    };
    node.children[side] = without(node.children[side].take(), key);
    node.updated()
}

impl Tree {
    pub(super) fn insert(&mut self, key: Key, time: i128, thread: usize) {
        let [low, high] = split(self.0.take(), key);
        let node = Box::new(Node {
            key,
            time,
            least_time: time,
            thread,
            children: [None, None],
        });
        self.0 = join(join(low, Some(node)), high);
    }

    pub(super) fn remove(&mut self, key: Key) {
        self.0 = without(self.0.take(), key);
    }

    pub(super) fn least_time(&self) -> Option<i128> {
        Some(self.0.as_ref()?.least_time)
    }

    /// The thread with the earliest deadline among those whose virtual time is at most `limit`.
    pub(super) fn first_up_to(&self, limit: i128) -> Option<usize> {
        let mut node = self.0.as_deref()?;
        loop {
            node = match &node.children {
                [Some(low), _] if low.least_time <= limit => low,
                _ if node.time <= limit => return Some(node.thread),
                [_, high] => high.as_deref()?,
            };
        }
    }
}
