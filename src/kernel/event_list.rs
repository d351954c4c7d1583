//! Future events: entries in order of time, and of insertion within one time.
//!
//! The nearest entries are in a short sorted run. The rest are unsorted, in a radix wheel: an entry
//! lies in the bucket for the highest base-64 digit in which its time differs from `origin`. When
//! the run is used up, the earliest buckets refill it; one that is too large is first spread over
//! the levels below. An entry moves at most once a level, so the cost hardly grows with the number
//! of entries. Every move keeps the order of equal times, which saves a sequence number.
//!
//! What a push or a pop usually does is `inline(always)`, which saves up to 4% of a hold.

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

/// A chain of blocks, all full but the last. It is meaningful only while marked as occupied.
#[derive(Clone, Copy, Default)]
struct Bucket {
    first: u32,
    last: u32,
    in_last: u32,
    earliest: u64,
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
    /// One pool for all buckets, so that memory follows the number of entries.
    blocks: Vec<[Entry<T>; BLOCK]>,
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
            buckets: Box::new([Bucket::default(); LEVELS * DIGITS]),
            occupied_levels: 0,
            occupied: [0; LEVELS],
            blocks: Vec::new(),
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
    /// `until`, or calls [`rewind`](Self::rewind). `announce` is shown each refilled run, for prefetching.
    #[inline]
    pub(super) fn pop(
        &mut self,
        until: u64,
        announce: impl FnOnce(&[Entry<T>]),
    ) -> Option<Entry<T>> {
        if self.run.is_empty() {
            self.refill(until);
            announce(&self.run);
        }
        self.pop_from_run(until)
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
        let mut bucket = self.buckets[index];
        if self.occupied[level] & (1 << digit) == 0 {
            self.occupied[level] |= 1 << digit;
            self.occupied_levels |= 1 << level;
            bucket.first = self.take_block();
            (bucket.last, bucket.in_last, bucket.earliest) = (bucket.first, 0, entry.time);
        } else if bucket.in_last as usize == BLOCK {
            let block = self.take_block();
            self.next_block[bucket.last as usize] = block;
            (bucket.last, bucket.in_last) = (block, 0);
        }
        self.blocks[bucket.last as usize][bucket.in_last as usize % BLOCK] = entry;
        bucket.in_last += 1;
        bucket.earliest = bucket.earliest.min(entry.time);
        self.buckets[index] = bucket;
    }

    #[inline]
    fn take_block(&mut self) -> u32 {
        if self.free_block == NO_BLOCK {
            self.grow_pool();
        }
        let block = self.free_block;
        self.free_block = self.next_block[block as usize];
        block
    }

    #[cold]
    fn grow_pool(&mut self) {
        self.free_block = self.blocks.len() as u32;
        self.blocks.push([Entry::default(); BLOCK]);
        self.next_block.push(NO_BLOCK);
    }

    #[inline]
    fn detach(&mut self, level: usize, digit: usize) -> Bucket {
        self.occupied[level] &= !(1 << digit);
        if self.occupied[level] == 0 {
            self.occupied_levels &= !(1 << level);
        }
        self.buckets[level * DIGITS + digit]
    }

    /// Hands a detached bucket's entries to `visit`, oldest first, and frees its blocks.
    #[inline]
    fn drain(&mut self, bucket: Bucket, mut visit: impl FnMut(&mut Self, Entry<T>)) {
        let mut block = bucket.first as usize;
        loop {
            let is_last = block == bucket.last as usize;
            let next = self.next_block[block] as usize;
            for index in 0..if is_last {
                bucket.in_last as usize
            } else {
                BLOCK
            } {
                visit(self, self.blocks[block][index % BLOCK]);
            }
            self.next_block[block] = std::mem::replace(&mut self.free_block, block as u32);
            if is_last {
                return;
            }
            block = next;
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
            let is_large = bucket.first != bucket.last;
            if is_large && (bucket.earliest > until || !self.run.is_empty()) {
                break;
            }
            self.detach(level, digit);
            if is_large && level > 0 {
                // Moving the origin sends all entries at the earliest time straight to the lowest level.
                self.origin = bucket.earliest;
                self.drain(bucket, |list, entry| list.push_to_wheel(entry));
            } else {
                self.horizon = start.saturating_add(1 << shift);
                self.drain(bucket, |list, entry| insert_ascending(&mut list.run, entry));
            }
        }
        self.run.reverse();
        // `horizon` is exclusive, so entries at the very end of time always go to the wheel.
        if self.occupied_levels == 0 {
            self.horizon = u64::MAX;
        }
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
                let Some(first) = list.pop(until, |_| {}) else {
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
