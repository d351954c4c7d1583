//! Future events: entries in order of time, and of insertion within one time.
//!
//! The nearest entries are in a short sorted run. The rest are unsorted, in a radix wheel: an entry
//! lies in the bucket for the highest base-64 digit in which its time differs from `origin`. When
//! the run is used up, the earliest buckets refill it; one that is too large is first spread over
//! the levels below. An entry moves at most once a level, so the cost hardly grows with the number
//! of entries. Every move keeps the order of equal times, which saves a sequence number.
//!
//! What a push or a pop usually does is `inline(always)`, which saves up to 4% of a hold.

use std::ops::Range;

use super::prefetch::prefetch_all;

const DIGIT_BITS: u32 = 6;
const DIGITS: usize = 1 << DIGIT_BITS;
const LEVELS: usize = u64::BITS.div_ceil(DIGIT_BITS) as usize;
/// Entries in a block of a bucket. A bucket of one block is small enough to sort.
const BLOCK: usize = 32;
/// A refill takes small buckets until the run has this many entries.
const REFILL: usize = 20;
/// A run that grows to this length goes back into the wheel.
const LONGEST_RUN: usize = 2 * BLOCK;
const NO_BLOCK: u32 = u32::MAX;

#[derive(Clone, Copy, Default)]
pub(super) struct Entry<T> {
    pub(super) time: u64,
    pub(super) item: T,
}

/// A chain of blocks, all full but the last. Its places are those of `EventList::pool`.
#[derive(Clone, Copy)]
struct Bucket {
    earliest: u64,
    /// The place of the first entry, and the place after the last.
    start: u32,
    end: u32,
}

impl Bucket {
    const EMPTY: Bucket = Bucket {
        earliest: u64::MAX,
        start: 0,
        end: 0,
    };

    /// Its places, unless it has more than one block.
    #[inline(always)]
    fn only_block(self) -> Option<Range<usize>> {
        let (start, end) = (self.start as usize, self.end as usize);
        ((end - 1).wrapping_sub(start) < BLOCK).then_some(start..end)
    }
}

pub(super) struct EventList<T> {
    /// Every entry before `horizon`, latest first.
    run: Vec<Entry<T>>,
    horizon: u64,
    /// Never after the clock, so never after a new entry.
    origin: u64,
    buckets: Box<[Bucket; LEVELS * DIGITS]>,
    occupied_levels: u32,
    occupied: [u64; LEVELS],
    /// The blocks of all buckets, so that memory follows the number of entries.
    pool: Vec<Entry<T>>,
    /// By block: the place at which the next in its chain starts.
    next_block: Vec<u32>,
    free_block: u32,
    len: usize,
}

impl<T: Copy + Default> EventList<T> {
    pub(super) fn new() -> Self {
        EventList {
            run: Vec::with_capacity(LONGEST_RUN),
            horizon: u64::MAX,
            origin: 0,
            buckets: Box::new([Bucket::EMPTY; LEVELS * DIGITS]),
            occupied_levels: 0,
            occupied: [0; LEVELS],
            pool: Vec::new(),
            next_block: Vec::new(),
            free_block: NO_BLOCK,
            len: 0,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// `time` must be after the clock.
    #[inline(always)]
    pub(super) fn push(&mut self, time: u64, item: T) {
        self.len += 1;
        let entry = Entry { time, item };
        if time >= self.horizon {
            return self.push_far(entry);
        }
        insert_in_run(&mut self.run, entry);
        if self.run.len() >= LONGEST_RUN {
            self.spill();
        }
    }

    /// Removes the first entry, unless it is after `until`.
    ///
    /// Before the next `push`, the caller moves its clock to the last entry that it popped or to
    /// `until`, or calls [`rewind`](Self::rewind). For prefetching, `announce` is shown each refilled run
    /// and some entries that come after it.
    #[inline]
    pub(super) fn pop(
        &mut self,
        until: u64,
        announce: impl FnOnce(&[Entry<T>], &[Entry<T>]),
    ) -> Option<Entry<T>> {
        if self.run.is_empty() {
            self.refill(until);
            announce(&self.run, self.upcoming());
        }
        self.pop_from_run(until)
    }

    #[inline]
    fn upcoming(&self) -> &[Entry<T>] {
        if self.occupied_levels == 0 {
            return &[];
        }
        let (level, digit, _) = self.first_bucket();
        let block = self.buckets[level * DIGITS + digit].only_block();
        &self.pool[block.unwrap_or_default()]
    }

    /// Whether every entry is known to be after `time`.
    #[inline(always)]
    pub(super) fn is_after(&self, time: u64) -> bool {
        match self.run.last() {
            Some(first) => first.time > time,
            None => {
                std::hint::cold_path();
                self.horizon > time
            }
        }
    }

    /// Whether another entry has the time of the one just popped.
    #[inline(always)]
    pub(super) fn is_next_at(&self, time: u64) -> bool {
        self.run.last().is_some_and(|next| next.time == time)
    }

    /// Does `pop_from_run` and, if that gives an entry, pushes `later`, which is not before it.
    #[inline(always)]
    pub(super) fn exchange(&mut self, later: Entry<T>, until: u64) -> Option<Entry<T>> {
        let first = *self.run.last().filter(|first| first.time <= until)?;
        if later.time < self.horizon {
            place_from_end(&mut self.run, later, |other| other <= later.time);
        } else {
            self.run.pop();
            self.push_far(later);
        }
        Some(first)
    }

    /// The time of the first entry. There must be one.
    pub(super) fn earliest(&self) -> u64 {
        if let Some(entry) = self.run.last() {
            return entry.time;
        }
        let (level, digit, _) = self.first_bucket();
        self.buckets[level * DIGITS + digit].earliest
    }

    /// The level and digit of the earliest bucket that is occupied, and the time at which it begins.
    #[inline(always)]
    fn first_bucket(&self) -> (usize, usize, u64) {
        let level = self.occupied_levels.trailing_zeros() as usize;
        let digit = self.occupied[level].trailing_zeros() as usize;
        let shift = level as u32 * DIGIT_BITS;
        (
            level,
            digit,
            (self.origin >> shift & !(DIGITS as u64 - 1) | digit as u64) << shift,
        )
    }

    /// Like `pop`, but enough to find the others at the time of the entry just popped.
    #[inline]
    pub(super) fn pop_from_run(&mut self, until: u64) -> Option<Entry<T>> {
        let entry = self.run.pop_if(|entry| entry.time <= until)?;
        self.len -= 1;
        Some(entry)
    }

    /// Lets the list take entries before those that were popped.
    pub(super) fn rewind(&mut self) {
        if self.origin == 0 && self.len > 0 {
            return;
        }
        let mut entries = Vec::new();
        self.run.reverse();
        self.retain(|time, &mut item| {
            entries.push(Entry { time, item });
            false
        });
        (self.origin, self.horizon) = (0, u64::MAX);
        for entry in entries {
            self.push(entry.time, entry.item);
        }
    }

    /// `keep` is given each entry's time and item.
    pub(super) fn retain(&mut self, mut keep: impl FnMut(u64, &mut T) -> bool) {
        self.run
            .retain_mut(|entry| keep(entry.time, &mut entry.item));
        self.len = self.run.len();
        for level in 0..LEVELS {
            let mut digits = self.occupied[level];
            while digits != 0 {
                let bucket = self.detach(level, digits.trailing_zeros() as usize);
                digits &= digits - 1;
                self.drain(bucket, |list, mut entry| {
                    if keep(entry.time, &mut entry.item) {
                        list.len += 1;
                        list.push_to_wheel(entry);
                    }
                });
            }
        }
    }

    #[inline(never)]
    fn push_far(&mut self, entry: Entry<T>) {
        self.push_to_wheel(entry);
    }

    #[inline(always)]
    fn push_to_wheel(&mut self, entry: Entry<T>) {
        debug_assert!(entry.time >= self.origin);
        let level = ((entry.time ^ self.origin) | 1).ilog2() / DIGIT_BITS;
        let digit = (entry.time >> (level * DIGIT_BITS)) as usize % DIGITS;
        let level = level as usize;
        let index = level * DIGITS + digit;
        let mut place = self.buckets[index].end;
        if (place as usize).is_multiple_of(BLOCK) {
            let block = self.take_block();
            if place == 0 {
                self.occupied[level] |= 1 << digit;
                self.occupied_levels |= 1 << level;
                self.buckets[index].start = block;
            } else {
                self.next_block[(place as usize - 1) / BLOCK] = block;
            }
            place = block;
        }
        let bucket = &mut self.buckets[index];
        (bucket.end, bucket.earliest) = (place + 1, bucket.earliest.min(entry.time));
        self.pool[place as usize] = entry;
    }

    /// The place at which an unused block starts.
    #[inline(always)]
    fn take_block(&mut self) -> u32 {
        if self.free_block == NO_BLOCK {
            self.grow_pool();
        }
        let block = self.free_block;
        self.free_block = self.next_block[block as usize / BLOCK];
        block
    }

    #[cold]
    fn grow_pool(&mut self) {
        let end = u32::try_from(self.pool.len() + BLOCK).expect("there are fewer than 2^32 events");
        self.free_block = end - BLOCK as u32;
        self.pool.resize(end as usize, Entry::default());
        self.next_block.push(NO_BLOCK);
    }

    /// Returns where the next block of its chain starts.
    #[inline(always)]
    fn free(&mut self, block: usize) -> usize {
        let next_free = std::mem::replace(&mut self.free_block, block as u32);
        std::mem::replace(&mut self.next_block[block / BLOCK], next_free) as usize
    }

    #[inline(always)]
    fn detach(&mut self, level: usize, digit: usize) -> Bucket {
        self.occupied[level] &= !(1 << digit);
        if self.occupied[level] == 0 {
            self.occupied_levels &= !(1 << level);
        }
        std::mem::replace(&mut self.buckets[level * DIGITS + digit], Bucket::EMPTY)
    }

    /// Hands a detached bucket's entries to `visit`, oldest first, and frees its blocks.
    #[inline]
    fn drain(&mut self, bucket: Bucket, mut visit: impl FnMut(&mut Self, Entry<T>)) {
        let (mut block, end) = (bucket.start as usize, bucket.end as usize);
        loop {
            let is_last = block / BLOCK == (end - 1) / BLOCK;
            if !is_last {
                let next = self.next_block[block / BLOCK] as usize;
                prefetch_all(&self.pool[next..next + BLOCK]);
            }
            for place in block..if is_last { end } else { block + BLOCK } {
                visit(self, self.pool[place]);
            }
            block = self.free(block);
            if is_last {
                return;
            }
        }
    }

    #[cold]
    fn spill(&mut self) {
        self.horizon = 0;
        while let Some(entry) = self.run.pop() {
            self.push_to_wheel(entry);
        }
    }

    #[inline(never)]
    fn refill(&mut self, until: u64) {
        // The run is filled earliest first, and turned round at the end.
        while self.occupied_levels != 0 && self.run.len() < REFILL {
            let (level, digit, start) = self.first_bucket();
            let shift = level as u32 * DIGIT_BITS;
            let bucket = self.buckets[level * DIGITS + digit];
            if let Some(places) = bucket.only_block() {
                self.detach(level, digit);
                self.free(places.start);
                for entry in &self.pool[places] {
                    insert_ascending(&mut self.run, *entry);
                }
                self.horizon = start.saturating_add(1 << shift);
            } else if bucket.earliest > until || !self.run.is_empty() {
                break;
            } else if level > 0 {
                self.spread(level, digit);
            } else {
                // These all have one time.
                self.detach(level, digit);
                self.drain(bucket, |list, entry| list.run.push(entry));
                self.horizon = start.saturating_add(1);
            }
        }
        self.run.reverse();
        // `horizon` is exclusive, so entries at the very end of time always go to the wheel.
        if self.occupied_levels == 0 {
            self.horizon = u64::MAX;
        }
    }

    /// Moves the entries of the earliest bucket to the levels below.
    #[inline(never)]
    fn spread(&mut self, level: usize, digit: usize) {
        let bucket = self.detach(level, digit);
        // Moving the origin sends all entries at the earliest time straight to the lowest level.
        self.origin = bucket.earliest;
        self.drain(bucket, |list, entry| list.push_to_wheel(entry));
    }
}

/// Inserts into a latest-first run, to be popped after its equals.
#[inline(always)]
fn insert_in_run<T: Copy>(run: &mut Vec<Entry<T>>, entry: Entry<T>) {
    run.push(entry);
    place_from_end(run, entry, |other| other <= entry.time);
}

/// Inserts into an earliest-first run, after its equals.
#[inline(always)]
fn insert_ascending<T: Copy>(run: &mut Vec<Entry<T>>, entry: Entry<T>) {
    run.push(entry);
    place_from_end(run, entry, |other| other > entry.time);
}

/// Overwrites the last entry of `run`, and moves `entry` toward the front while `passes` holds for the time before it.
#[inline(always)]
fn place_from_end<T: Copy>(run: &mut [Entry<T>], entry: Entry<T>, passes: impl Fn(u64) -> bool) {
    let Some((mut gap, others)) = run.split_last_mut() else {
        return;
    };
    for before in others.iter_mut().rev() {
        if !passes(before.time) {
            break;
        }
        *gap = *before;
        gap = before;
    }
    *gap = entry;
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    /// Plays the calendar's part against a sorted set of (time, sequence number).
    fn agrees_with_a_sorted_set(seed: u64) {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (mut list, mut model) = (EventList::<u32>::new(), BTreeSet::<(u64, u32)>::new());
        let (mut clock, mut sequence) = (0_u64, 0);
        let widest = rng.random_range(1..=64);
        let delay = |rng: &mut Xoshiro256PlusPlus| {
            rng.random::<u64>() >> (64 - rng.random_range(1..=widest))
        };
        for _ in 0..60 {
            let same = delay(&mut rng);
            for _ in 0..rng.random_range(0..300) {
                let wait = if rng.random_bool(0.3) {
                    same
                } else {
                    delay(&mut rng)
                };
                let time = clock.saturating_add(wait.max(1));
                if time > clock {
                    sequence += 1;
                    list.push(time, sequence);
                    model.insert((time, sequence));
                }
            }
            if rng.random_bool(0.1) {
                list.retain(|_, item| *item % 3 != 0);
                model.retain(|(_, item)| item % 3 != 0);
            }
            let until = clock.saturating_add(delay(&mut rng));
            for _ in 0..rng.random_range(0..200) {
                let Some(first) = list.pop(until, |_, _| {}) else {
                    assert!(model.first().is_none_or(|&(time, _)| time > until));
                    clock = until;
                    break;
                };
                clock = first.time;
                assert_eq!(model.pop_first(), Some((clock, first.item)));
                while let Some(tied) = list.pop_from_run(clock) {
                    assert_eq!(model.pop_first(), Some((clock, tied.item)));
                }
                assert!(model.first().is_none_or(|&(time, _)| time > clock));
            }
            assert_eq!(list.len(), model.len());
            assert!(
                model
                    .first()
                    .is_none_or(|&(time, _)| list.earliest() == time)
            );
        }
    }

    #[test]
    fn pops_by_time_then_by_insertion() {
        (0..300).for_each(agrees_with_a_sorted_set);
    }
}
