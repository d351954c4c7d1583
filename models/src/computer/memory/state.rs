//! The state of a memory: which programs are in it, and which pages each has.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

use sojourn::{
    Condition, Counter, Level, QueueMeter, Reply, Row, Span, Stream, Track, Unit, on_report,
};

use super::allocation::{PageAllocation, Resident, Status};
use super::free_list::{Extent, FreeList, Kind, Layout};
use super::program::Program;
use crate::busy_share::BusyShare;
use crate::computer::Disk;

const MAP_WIDTH: u64 = 100;

pub(super) type FaultInterval = Box<dyn Fn(&Program, u64) -> Option<Span>>;

/// A program's priority and number, so the most urgent sorts first.
pub(super) type Key = (Reverse<i32>, u64);

impl Resident {
    pub(super) fn key(&self) -> Key {
        (Reverse(self.priority), self.number)
    }
}

pub(super) struct Entry {
    pub(super) program: Program,
    /// The program's extents in memory, oldest first, and their pages in all.
    pub(super) held: VecDeque<Extent>,
    pub(super) pages: u64,
    pub(super) partition: Option<Extent>,
    pub(super) status: Status,
    /// The share of the work until its next fault that the program has done, and the whole of that work.
    pub(super) progress: f64,
    pub(super) interval: Span,
    pub(super) admission: Option<Reply<()>>,
    /// The pages of its last fault, until it has had a turn. Were they taken before that, programs
    /// could steal from each other for ever and never run.
    pinned: u64,
}

impl Entry {
    pub(super) fn new(program: Program) -> Entry {
        Entry {
            program,
            held: VecDeque::new(),
            pages: 0,
            partition: None,
            status: Status::Elsewhere,
            progress: 0.0,
            interval: Span::ZERO,
            admission: None,
            pinned: 0,
        }
    }

    fn add(&mut self, extent: Extent) {
        self.pages += extent.pages;
        self.held.push_back(extent);
    }
}

#[derive(Clone, Copy)]
pub(super) struct Parts {
    pub(super) disk: Option<Disk>,
    pub(super) dirty: f64,
    pub(super) rng: Stream,
    pub(super) track: Track,
    pub(super) arrived: Condition,
    pub(super) admission: QueueMeter,
    pub(super) blocking: Option<QueueMeter>,
    pub(super) in_use: Level,
    pub(super) programs: Level,
    /// Programs that wait for a transfer of their own.
    pub(super) paging: Level,
    /// Busy while a program waits to be let in, for room, or for a page.
    pub(super) contention: BusyShare,
    pub(super) faults: Counter,
    pub(super) written: Counter,
    pub(super) thrown_out: Counter,
}

impl Parts {
    pub(super) fn new(
        name: &str,
        size: u64,
        disk: Option<Disk>,
        dirty: f64,
        is_virtual: bool,
    ) -> Parts {
        let level = |what: &str| Level::new(format!("{name}.{what}"), 0.0).unlisted();
        let counter = |what: &str| Counter::new(format!("{name}.{what}")).unlisted();
        let parts = Parts {
            disk,
            dirty,
            rng: Stream::new(name),
            track: Track::new(name),
            arrived: Condition::new(format!("{name}.arrival")).unlisted(),
            admission: QueueMeter::new(format!("{name}.wait")),
            blocking: is_virtual.then(|| QueueMeter::new(format!("{name}.blocked"))),
            in_use: level("in_use"),
            programs: level("programs"),
            paging: level("paging"),
            contention: BusyShare::new(format!("{name}.contention")),
            faults: counter("faults"),
            written: counter("pages_written"),
            thrown_out: counter("thrown_out"),
        };
        let row = Row::new("Memory", name);
        on_report(move |report| {
            let row = (row.clone())
                .with(
                    "utilization",
                    parts.in_use.mean().map(|pages| pages / size as f64),
                    Unit::Fraction,
                )
                .with("contention", parts.contention.mean(), Unit::Fraction)
                .with("multiprogramming", parts.programs.mean(), Unit::Number);
            let add = if is_virtual {
                Row::with
            } else {
                Row::with_detail
            };
            let figures = [
                ("faults", Some(parts.faults.count() as f64)),
                ("pages_written", Some(parts.written.count() as f64)),
                ("paging_queue", parts.paging.mean()),
                ("thrown_out", Some(parts.thrown_out.count() as f64)),
            ];
            report.add(
                figures
                    .into_iter()
                    .fold(row, |row, (key, value)| add(row, key, value, Unit::Number)),
            );
        });
        parts
    }
}

pub(super) struct MemoryState {
    pub(super) layout: Layout,
    pub(super) free_list: FreeList,
    pub(super) is_virtual: bool,
    /// The fixed limit on the programs let in, and the present level that load control has set.
    pub(super) limit: usize,
    pub(super) level: usize,
    pub(super) allocation: Box<dyn PageAllocation>,
    pub(super) fault_interval: FaultInterval,
    pub(super) programs: BTreeMap<Key, Entry>,
    pub(super) inside: BTreeSet<Key>,
    /// The programs that wait to be let in, by the room that they need, so that a search skips those that do not fit.
    pub(super) outside: BTreeMap<u64, BTreeSet<Key>>,
    /// The programs that hold pages or segments on demand.
    pub(super) holders: BTreeSet<Key>,
    pub(super) blocked: BTreeMap<Key, Reply<()>>,
    /// The extents that are being read or written: neither free, nor held by a program.
    pub(super) in_transit: BTreeSet<Extent>,
    pub(super) arrivals: u64,
    pub(super) parts: Parts,
}

impl MemoryState {
    /// Whether programs compete for room as they run.
    pub(super) fn is_shared_on_demand(&self) -> bool {
        self.is_virtual && !matches!(self.layout.kind, Kind::Partitions(_))
    }

    pub(super) fn entry(&mut self, key: Key) -> &mut Entry {
        self.programs
            .get_mut(&key)
            .expect("an image keeps its entry")
    }

    pub(super) fn resident(&self, key: Key) -> Resident {
        let entry = &self.programs[&key];
        Resident {
            number: key.1,
            priority: key.0.0,
            pages: entry.pages - entry.pinned,
            working_set: entry.program.working_set,
            status: entry.status,
        }
    }

    fn room_needed(&self, key: Key) -> u64 {
        if self.is_virtual {
            u64::from(!self.is_shared_on_demand())
        } else {
            self.programs[&key].program.pages
        }
    }

    pub(super) fn put_outside(&mut self, key: Key) {
        let room = self.room_needed(key);
        self.outside.entry(room).or_default().insert(key);
    }

    fn leave_outside(&mut self, key: Key) {
        let room = self.room_needed(key);
        if let Some(keys) = self.outside.get_mut(&room)
            && keys.remove(&key)
            && keys.is_empty()
        {
            self.outside.remove(&room);
        }
    }

    /// Lets `key` in if the level allows, and what it needs from the start is free.
    pub(super) fn admit(&mut self, key: Key) -> bool {
        if self.inside.len() >= self.level {
            return false;
        }
        let pages = self.programs[&key].program.pages;
        let needed = match (&self.layout.kind, self.is_virtual) {
            (Kind::Partitions(_), true) => self
                .free_list
                .take(pages.min(self.free_list.largest_hole()))
                .map(|extent| vec![extent]),
            (_, true) => Some(Vec::new()),
            (Kind::Pages, false) => self.free_list.take_scattered(pages),
            (_, false) => self.free_list.take(pages).map(|extent| vec![extent]),
        };
        let Some(mut extents) = needed else {
            return false;
        };
        let (has_partition, is_virtual) = (
            matches!(self.layout.kind, Kind::Partitions(_)),
            self.is_virtual,
        );
        let entry = self.entry(key);
        if has_partition {
            (entry.partition, entry.pages) = (extents.pop(), if is_virtual { 0 } else { pages });
        }
        extents.into_iter().for_each(|extent| entry.add(extent));
        entry.admission.take().map(|admission| admission.send(()));
        self.leave_outside(key);
        self.inside.insert(key);
        self.measure();
        true
    }

    /// Lets in, most urgent first, all that can be.
    pub(super) fn admit_waiting(&mut self) {
        while let Some(key) = self.first_that_fits()
            && self.admit(key)
        {}
    }

    fn first_that_fits(&self) -> Option<Key> {
        let room = match self.layout.kind {
            Kind::Pages => self.free_list.free,
            _ => self.free_list.largest_hole(),
        };
        self.outside
            .range(..=room)
            .filter_map(|(_, keys)| keys.first().copied())
            .min()
    }

    pub(super) fn remove(&mut self, key: Key) {
        self.leave_outside(key);
        self.holders.remove(&key);
        self.blocked.remove(&key);
        let entry = self
            .programs
            .remove(&key)
            .expect("an image keeps its entry");
        if self.inside.remove(&key) {
            entry
                .held
                .into_iter()
                .chain(entry.partition)
                .for_each(|extent| self.free_list.give_back(extent));
            self.admit_waiting();
            self.note_change();
        }
    }

    /// Gives a program what it has faulted for.
    pub(super) fn deliver(&mut self, key: Key, extent: Extent) {
        self.holders.insert(key);
        let entry = self.entry(key);
        entry.add(extent);
        entry.pinned = extent.pages;
    }

    pub(super) fn unpin(&mut self, key: Key) {
        if std::mem::take(&mut self.entry(key).pinned) > 0 {
            self.wake_blocked();
        }
    }

    pub(super) fn take_oldest(&mut self, key: Key) -> Option<Extent> {
        let entry = self
            .programs
            .get_mut(&key)
            .filter(|entry| entry.pages > entry.pinned)?;
        let extent = entry.held.pop_front()?;
        entry.pages -= extent.pages;
        if entry.held.is_empty() {
            self.holders.remove(&key);
        }
        Some(extent)
    }

    /// Takes the oldest page or segment of the program that the allocation chooses.
    pub(super) fn steal_for(&mut self, needy: Key) -> Option<Extent> {
        let mut residents: Vec<Resident> =
            self.holders.iter().map(|key| self.resident(*key)).collect();
        let place = residents
            .binary_search_by_key(&needy, Resident::key)
            .unwrap_or_else(|place| {
                residents.insert(place, self.resident(needy));
                place
            });
        let victim = self.allocation.victim(place, &residents)?;
        let victim = residents
            .get(victim)
            .expect("an allocation's victim is a place in `residents`");
        self.take_oldest(victim.key())
    }

    /// Lets the most urgent blocked program try again. If it succeeds, that is a change, and so the
    /// next one tries.
    pub(super) fn wake_blocked(&mut self) {
        while let Some((_, wake)) = self.blocked.pop_first() {
            if wake.is_awaited() {
                wake.send(());
                break;
            }
        }
    }

    fn measure(&self) {
        self.parts
            .in_use
            .set((self.layout.size() - self.free_list.free) as f64);
        self.parts.programs.set(self.inside.len() as f64);
    }

    pub(super) fn note_change(&mut self) {
        self.measure();
        self.wake_blocked();
    }

    pub(super) fn map(&self) -> String {
        let mut pieces: Vec<(Extent, char)> = Vec::new();
        for (key, entry) in self.inside.iter().map(|key| (key, &self.programs[key])) {
            let letter = char::from(b'A' + ((key.1 - 1) % 26) as u8);
            pieces.extend(entry.held.iter().map(|extent| (*extent, letter)));
            if let Some(Extent { start, pages }) = entry.partition {
                let used = Extent {
                    start,
                    pages: entry.pages,
                };
                let wasted = Extent {
                    start: start + used.pages,
                    pages: pages - used.pages,
                };
                pieces.extend([(used, letter), (wasted, '-')]);
            }
        }
        pieces.extend(self.in_transit.iter().map(|extent| (*extent, '*')));
        if self.layout.kind == Kind::Pages {
            let mut next = 0;
            for (extent, _) in &mut pieces {
                (extent.start, next) = (next, next + extent.pages);
            }
        }
        let (size, width) = (self.layout.size(), self.layout.size().min(MAP_WIDTH));
        let column =
            |page: u64| (u128::from(page) * u128::from(width)).div_ceil(u128::from(size)) as usize;
        let mut map = vec!['.'; width as usize];
        for (Extent { start, pages }, mark) in pieces {
            map[column(start)..column(start + pages)].fill(mark);
        }
        map.into_iter().collect()
    }
}
