//! The order in which a disk serves its queue.

use std::collections::{BTreeMap, VecDeque};

use sojourn::{Reply, Span};

/// Chooses a disk's next I/O. It is the queue of one priority; higher ones go first in any case.
///
/// The disk asks only once everything else at the instant has happened. A policy that has run empty
/// may be used again for another priority.
pub trait DiskPolicy: 'static {
    /// Takes a new I/O.
    fn push(&mut self, io: Io);

    /// What the head does next. `None` means that the policy holds no I/O.
    fn next(&mut self, head: Head) -> Option<Move>;
}

/// One I/O's turn at the disk, which is free again when this is dropped.
#[derive(Debug)]
pub(super) struct Turn {
    pub(super) seek: Span,
    pub(super) _end: Reply<()>,
}

/// A queued I/O.
#[derive(Debug)]
pub struct Io {
    pub(super) cylinder: u32,
    pub(super) number: u64,
    pub(super) start: Reply<Turn>,
}

impl Io {
    /// Where it is.
    pub fn cylinder(&self) -> u32 {
        self.cylinder
    }

    /// Its place in the order of arrival at its disk.
    pub fn number(&self) -> u64 {
        self.number
    }
}

/// The state of a disk's head.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Head {
    /// Where it is.
    pub cylinder: u32,
    /// Whether its last move was to a higher cylinder. It starts so.
    pub is_going_up: bool,
    /// The highest cylinder of the disk.
    pub last_cylinder: u32,
}

/// A [`DiskPolicy`]'s choice.
#[derive(Debug)]
#[non_exhaustive]
pub enum Move {
    /// Seek to this I/O and do it.
    Serve(Io),
    /// Seek to another cylinder, and then ask again.
    To(u32),
}

/// First come, first served.
#[derive(Debug, Default)]
pub struct DiskFcfs(VecDeque<Io>);

impl DiskPolicy for DiskFcfs {
    fn push(&mut self, io: Io) {
        self.0.push_back(io);
    }

    fn next(&mut self, _: Head) -> Option<Move> {
        self.0.pop_front().map(Move::Serve)
    }
}

/// An I/O's cylinder and number.
type Key = (u32, u64);

/// I/Os by cylinder. Those on one cylinder go in order of arrival.
#[derive(Debug, Default)]
struct Platter(BTreeMap<Key, Io>);

impl Platter {
    /// The nearest I/O at or above `cylinder`.
    fn above(&self, cylinder: u32) -> Option<Key> {
        self.0.range((cylinder, 0)..).next().map(|(key, _)| *key)
    }

    /// The nearest I/O at or below `cylinder`.
    fn below(&self, cylinder: u32) -> Option<Key> {
        let ((nearest, _), _) = self.0.range(..=(cylinder, u64::MAX)).next_back()?;
        self.above(*nearest)
    }

    fn ahead(&self, head: Head) -> Option<Key> {
        if head.is_going_up {
            self.above(head.cylinder)
        } else {
            self.below(head.cylinder)
        }
    }

    /// The nearest I/O ahead of the head, or else the nearest behind it.
    fn look(&self, head: Head) -> Option<Key> {
        let is_going_up = !head.is_going_up;
        self.ahead(head).or_else(|| {
            self.ahead(Head {
                is_going_up,
                ..head
            })
        })
    }

    fn serve(&mut self, key: Option<Key>) -> Option<Move> {
        self.0.remove(&key?).map(Move::Serve)
    }
}

macro_rules! positional_policy {
    ($(#[$doc:meta])* $name:ident, $choose:expr) => {
        $(#[$doc])*
        #[derive(Debug, Default)]
        pub struct $name(Platter);

        impl DiskPolicy for $name {
            fn push(&mut self, io: Io) {
                self.0.0.insert((io.cylinder(), io.number()), io);
            }

            fn next(&mut self, head: Head) -> Option<Move> {
                let choose: fn(&mut Platter, Head) -> Option<Move> = $choose;
                choose(&mut self.0, head)
            }
        }
    };
}

positional_policy! {
    /// Shortest seek time first: the nearest I/O, and of two as near the older.
    Sstf,
    |queue, head| {
        let sides = [queue.above(head.cylinder), queue.below(head.cylinder)].into_iter().flatten();
        queue.serve(sides.min_by_key(|(cylinder, number)| (cylinder.abs_diff(head.cylinder), *number)))
    }
}

positional_policy! {
    /// The elevator, which Green calls SCAN: on in one direction while an I/O lies ahead, and then back.
    Look,
    |queue, head| queue.serve(queue.look(head))
}

positional_policy! {
    /// Like [`Look`], but it goes on to the edge of the disk before it turns. It rests while idle.
    Scan,
    |queue, head| {
        let edge = if head.is_going_up { head.last_cylinder } else { 0 };
        if queue.ahead(head).is_none() && head.cylinder != edge && !queue.0.is_empty() {
            return Some(Move::To(edge));
        }
        queue.serve(queue.look(head))
    }
}

positional_policy! {
    /// Circular LOOK: upward only, and then back to the lowest I/O.
    CLook,
    |queue, head| queue.serve(queue.above(head.cylinder).or_else(|| queue.above(0)))
}
