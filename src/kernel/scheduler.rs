//! Decides what runs next. It never calls or drops a modeller's code, so it can stay borrowed.

use std::any::Any;
use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, VecDeque};

use slab::Slab;

use super::event_list::{Entry, EventList};
use super::task::Task;
use super::time::Time;
use super::waiting::WaitNote;
use super::waker::Wakeup;

/// Slots share a `u32` with the two bits of a token's kind.
pub(super) const MOST_SLOTS: usize = 1 << 30;
/// Cancelled entries are swept out when there are this many, and more than live ones.
const LEAST_SWEEP: usize = 256;
/// Below this many processes everything is in the cache anyway.
const PREFETCH_FROM: usize = 1024;
const MOST_PREFETCHED: usize = 64;

// A timer is unused, has fired, or holds the stamp of its pending token.
const UNUSED: u32 = 0;
const FIRED: u32 = 1;
const FIRST_STAMP: u32 = 2;

// Kinds of token.
const WAKE: u32 = 0;
const START: u32 = 1;
const OWN_TIMER: u32 = 2;
const SPARE_TIMER: u32 = 3;

/// A kind and a slot. Each process has a timer of its own, which saves a cache miss in the usual
/// case; any more that it needs at once are spares.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Target(pub(super) u32);

impl Target {
    #[inline]
    fn new(kind: u32, slot: usize) -> Target {
        Target((slot as u32) << 2 | kind)
    }

    #[inline]
    fn kind(self) -> u32 {
        self.0 & 3
    }

    #[inline]
    fn slot(self) -> usize {
        (self.0 >> 2) as usize
    }
}

/// Something to do. It is cancelled, where it lies, once its stamp no longer matches its target's.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Token(u64);

// One word, because two stored halves that are read back whole stall the processor.
impl Token {
    #[inline]
    fn new(target: Target, stamp: u32) -> Token {
        Token(u64::from(stamp) << 32 | u64::from(target.0))
    }

    #[inline]
    fn target(self) -> Target {
        Target(self.0 as u32)
    }

    pub(super) fn is_start(self) -> bool {
        self.target().kind() == START
    }

    #[inline]
    fn stamp(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline]
    fn is_live(
        self,
        processes: &mut Slab<ProcessSlot>,
        spare_timers: &mut Slab<SpareTimer>,
    ) -> bool {
        match self.target().kind() {
            WAKE | START => processes.get(self.target().slot()).is_some_and(|process| {
                process.serial == self.stamp() && process.status != Status::Ended
            }),
            _ => timer_state(processes, spare_timers, self.target())
                .is_some_and(|stamp| *stamp == self.stamp()),
        }
    }
}

/// When a timer fires.
#[derive(Clone, Copy)]
pub(super) enum Due {
    At(Time),
    /// At this instant, once nothing else is left to run, lowest rank first.
    Settled(u64),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Unstarted,
    Waiting,
    /// Waiting, with a wake in the ready queue.
    Woken,
    Ended,
}

pub(super) struct ProcessSlot {
    pub(super) task: Task,
    pub(super) extras: Option<Box<Extras>>,
    /// The process's number, counted from 1.
    pub(super) serial: u32,
    pub(super) priority: i32,
    timer: u32,
    pub(super) status: Status,
    /// Whether its [`Process`](super::Process) handle still exists.
    pub(super) has_handle: bool,
    /// Whether its own timer wakes `Extras::timer_wakeup` instead of it.
    timer_redirected: bool,
}

/// Whoever awaits a process.
pub(super) struct Joiner {
    pub(super) wakeup: Wakeup,
    pub(super) _note: Option<WaitNote>,
}

/// What most processes do without.
#[derive(Default)]
pub(super) struct Extras {
    pub(super) name: Option<Cow<'static, str>>,
    pub(super) joiner: Option<Joiner>,
    pub(super) output: Option<Box<dyn Any>>,
    pub(super) span: Option<tracing::Span>,
    /// See `ProcessId::with_attachment`.
    pub(super) attachment: Option<Box<dyn Any>>,
    timer_wakeup: Option<Wakeup>,
}

impl ProcessSlot {
    /// Whether it has started and not yet ended.
    #[inline]
    pub(super) fn has_started(&self) -> bool {
        matches!(self.status, Status::Waiting | Status::Woken)
    }

    #[inline]
    fn is_referred_to(&self) -> bool {
        self.has_handle || self.timer != UNUSED
    }

    pub(super) fn extras(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }

    /// The given name, or the function's name and the process's number.
    pub(super) fn name(&self) -> String {
        match self.extras.as_ref().and_then(|extras| extras.name.as_ref()) {
            Some(name) => name.to_string(),
            None => format!("{}#{}", self.task.function_name(), self.serial),
        }
    }
}

struct SpareTimer {
    stamp: u32,
    /// Who set it.
    process: u32,
    wakeup: Option<Wakeup>,
}

pub(super) struct Scheduler {
    pub(super) processes: Slab<ProcessSlot>,
    spare_timers: Slab<SpareTimer>,
    /// The present instant, in the order in which it was scheduled.
    ready: VecDeque<Token>,
    settling: BinaryHeap<Reverse<(u64, u64, Token)>>,
    future: EventList<Token>,
    /// Tokens in those three whose timer or start was cancelled.
    cancelled: usize,
    next_stamp: u32,
    last_serial: u32,
    settles: u64,
}

impl Scheduler {
    pub(super) fn new() -> Scheduler {
        Scheduler {
            processes: Slab::new(),
            spare_timers: Slab::new(),
            ready: VecDeque::new(),
            settling: BinaryHeap::new(),
            future: EventList::new(),
            cancelled: 0,
            next_stamp: FIRST_STAMP,
            last_serial: 0,
            settles: 0,
        }
    }

    #[inline]
    pub(super) fn add_process(&mut self, task: Task, start: Time, now: Time) -> u32 {
        self.last_serial = self.last_serial.wrapping_add(1);
        let slot = self.processes.insert(ProcessSlot {
            task,
            extras: None,
            serial: self.last_serial,
            priority: 0,
            timer: UNUSED,
            status: Status::Unstarted,
            has_handle: true,
            timer_redirected: false,
        });
        self.schedule(
            Target::new(START, slot),
            self.last_serial,
            Due::At(start),
            now,
        );
        slot as u32
    }

    /// Ends and frees a process in one step if nothing else knows of it, as is usual.
    #[inline(always)]
    pub(super) fn free_if_plain(&mut self, slot: u32, running: u32) -> bool {
        let process = &self.processes[slot as usize];
        let is_plain = process.extras.is_none()
            && process.has_started()
            && !process.is_referred_to()
            && slot != running;
        if is_plain {
            // There is nothing in it to drop.
            std::mem::forget(self.processes.remove(slot as usize));
        }
        is_plain
    }

    /// Marks a process as ended, and returns whoever awaits it.
    #[inline]
    pub(super) fn end_process(&mut self, slot: u32) -> Option<Joiner> {
        let process = &mut self.processes[slot as usize];
        let joiner = process
            .extras
            .as_mut()
            .and_then(|extras| extras.joiner.take());
        if std::mem::replace(&mut process.status, Status::Ended) == Status::Unstarted {
            self.note_cancelled();
        }
        joiner
    }

    /// Frees the slot if nothing refers to it any more. The caller drops what is returned.
    #[inline]
    #[must_use]
    pub(super) fn free_if_unused(&mut self, slot: u32, running: u32) -> Option<Box<Extras>> {
        let process = self.processes.get(slot as usize)?;
        if process.status != Status::Ended || process.is_referred_to() || slot == running {
            return None;
        }
        self.processes.remove(slot as usize).extras
    }

    #[inline]
    pub(super) fn wake(&mut self, slot: u32) {
        if let Some(process) = self.processes.get_mut(slot as usize)
            && process.status == Status::Waiting
        {
            process.status = Status::Woken;
            self.ready
                .push_back(Token::new(Target::new(WAKE, slot as usize), process.serial));
        }
    }

    /// Sets a timer that resumes the process in `slot`.
    #[inline(always)]
    pub(super) fn set_process_timer(&mut self, slot: u32, due: Due, now: Time) -> Target {
        let stamp = self.next_stamp;
        match self.processes.get_mut(slot as usize) {
            Some(process) if process.timer == UNUSED && stamp != u32::MAX => process.timer = stamp,
            _ => return self.set_spare_timer(slot, Wakeup::Process(slot), due, now),
        }
        self.next_stamp += 1;
        let timer = Target::new(OWN_TIMER, slot as usize);
        self.schedule(timer, stamp, due, now);
        timer
    }

    #[inline(never)]
    pub(super) fn set_spare_timer(
        &mut self,
        process: u32,
        wakeup: Wakeup,
        due: Due,
        now: Time,
    ) -> Target {
        assert!(self.spare_timers.len() < MOST_SLOTS, "too many timers");
        if self.next_stamp == u32::MAX {
            self.sweep_and_restamp();
        }
        let (stamp, wakeup) = (self.next_stamp, Some(wakeup));
        self.next_stamp += 1;
        let timer = Target::new(
            SPARE_TIMER,
            self.spare_timers.insert(SpareTimer {
                stamp,
                process,
                wakeup,
            }),
        );
        self.schedule(timer, stamp, due, now);
        timer
    }

    /// Frees the running process's own timer if it has fired: the end of nearly every hold.
    #[inline(always)]
    pub(super) fn finish_own_timer(&mut self, timer: Target, running: u32) -> bool {
        if timer == Target::new(OWN_TIMER, running as usize)
            && let Some(process) = self.processes.get_mut(timer.slot())
            && process.timer == FIRED
        {
            process.timer = UNUSED;
            return true;
        }
        false
    }

    pub(super) fn has_fired(&mut self, timer: Target) -> bool {
        self.timer_state(timer).is_some_and(|state| *state == FIRED)
    }

    /// Makes a pending timer wake `wakeup`, and returns what that replaces.
    pub(super) fn redirect_timer(&mut self, timer: Target, wakeup: Wakeup) -> Option<Wakeup> {
        if timer.kind() == SPARE_TIMER {
            return self.spare_timers[timer.slot()].wakeup.replace(wakeup);
        }
        let process = &mut self.processes[timer.slot()];
        let is_owner = matches!(wakeup, Wakeup::Process(slot) if slot as usize == timer.slot());
        if is_owner && !process.timer_redirected {
            return None;
        }
        process.timer_redirected = true;
        process.extras().timer_wakeup.replace(wakeup)
    }

    /// Frees a timer, fired or not. The caller drops what is returned.
    #[must_use]
    pub(super) fn free_timer(
        &mut self,
        timer: Target,
        running: u32,
    ) -> (Option<Wakeup>, Option<Box<Extras>>) {
        let (state, leftovers) = if timer.kind() == SPARE_TIMER {
            let spare = self.spare_timers.remove(timer.slot());
            (spare.stamp, (spare.wakeup, None))
        } else {
            let process = &mut self.processes[timer.slot()];
            let state = std::mem::replace(&mut process.timer, UNUSED);
            let wakeup = Self::take_redirection(process);
            (
                state,
                (wakeup, self.free_if_unused(timer.slot() as u32, running)),
            )
        };
        if state != FIRED {
            self.note_cancelled();
        }
        leftovers
    }

    #[inline]
    fn take_redirection(process: &mut ProcessSlot) -> Option<Wakeup> {
        if !process.timer_redirected {
            return None;
        }
        process.timer_redirected = false;
        process.extras().timer_wakeup.take()
    }

    #[inline(always)]
    fn schedule(&mut self, target: Target, stamp: u32, due: Due, now: Time) {
        let token = Token::new(target, stamp);
        match due {
            Due::At(time) if time > now => self.future.push(time.as_nanos(), token),
            Due::At(_) => self.ready.push_back(token),
            Due::Settled(rank) => self.schedule_settled(rank, token),
        }
    }

    #[inline(never)]
    fn schedule_settled(&mut self, rank: u64, token: Token) {
        self.settles += 1;
        self.settling.push(Reverse((rank, self.settles, token)));
    }

    /// Whether nothing at all is scheduled.
    pub(super) fn is_idle(&self) -> bool {
        self.tokens() == self.cancelled
    }

    /// The processes that a pending timer or wake will resume.
    pub(super) fn scheduled_slots(&self) -> BTreeSet<u32> {
        let is_scheduled = |process: &ProcessSlot| {
            process.status != Status::Waiting || process.timer >= FIRST_STAMP
        };
        let own = self
            .processes
            .iter()
            .filter(|(_, process)| is_scheduled(process));
        let spare = self
            .spare_timers
            .iter()
            .filter(|(_, timer)| timer.stamp != FIRED);
        own.map(|(slot, _)| slot as u32)
            .chain(spare.map(|(_, timer)| timer.process))
            .collect()
    }

    fn tokens(&self) -> usize {
        self.ready.len() + self.settling.len() + self.future.len()
    }

    /// The next token of the present instant.
    #[inline(always)]
    pub(super) fn next_now(&mut self) -> Option<Token> {
        match self.ready.pop_front() {
            None if !self.settling.is_empty() => self.next_settled(),
            token => token,
        }
    }

    #[inline(never)]
    fn next_settled(&mut self) -> Option<Token> {
        self.settling.pop().map(|Reverse((_, _, token))| token)
    }

    /// The first token of the next instant up to `until`. A cancelled token is no instant.
    #[inline(always)]
    pub(super) fn next_instant(&mut self, until: Time) -> Option<(Time, Token)> {
        let first = loop {
            let Some(entry) = self
                .future
                .pop(until.as_nanos(), |near| prefetch(&self.processes, near))
            else {
                if self.is_idle() {
                    self.forget_future();
                }
                return None;
            };
            if self.cancelled == 0 || self.is_live(entry.item) {
                break entry;
            }
            self.cancelled -= 1;
        };
        while let Some(tied) = self.future.pop_from_run(first.time) {
            self.ready.push_back(tied.item);
        }
        Some((Time::from_nanos(first.time), first.item))
    }

    /// The process to resume, if `token` is for one directly. If not, see `fire_otherwise`.
    #[inline(always)]
    pub(super) fn fire(&mut self, token: Token) -> Option<(u32, &mut ProcessSlot)> {
        let (target, stamp) = (token.target(), token.stamp());
        let process = self.processes.get_mut(target.slot())?;
        if process.status == Status::Ended {
            return None;
        }
        if target.kind() == OWN_TIMER && process.timer == stamp && !process.timer_redirected {
            process.timer = FIRED;
        } else if target.kind() <= START && process.serial == stamp {
            process.status = Status::Waiting;
        } else {
            return None;
        }
        Some((target.slot() as u32, process))
    }

    /// Fires a timer that has a wakeup of its own, or discards a token that is no longer live.
    #[inline(never)]
    pub(super) fn fire_otherwise(&mut self, token: Token) -> Option<Wakeup> {
        let target = token.target();
        if !self.is_live(token) {
            self.cancelled -= usize::from(target.kind() != WAKE);
            return None;
        }
        if target.kind() == SPARE_TIMER {
            let spare = &mut self.spare_timers[target.slot()];
            spare.stamp = FIRED;
            return spare.wakeup.take();
        }
        let process = &mut self.processes[target.slot()];
        process.timer = FIRED;
        Self::take_redirection(process)
    }

    #[inline]
    fn is_live(&mut self, token: Token) -> bool {
        token.is_live(&mut self.processes, &mut self.spare_timers)
    }

    fn timer_state(&mut self, timer: Target) -> Option<&mut u32> {
        timer_state(&mut self.processes, &mut self.spare_timers, timer)
    }

    fn note_cancelled(&mut self) {
        self.cancelled += 1;
        if self.cancelled >= LEAST_SWEEP && 2 * self.cancelled > self.tokens() {
            self.sweep(|stamp| stamp);
        }
    }

    /// Passing over cancelled tokens can take the event list beyond where the clock will stay.
    #[cold]
    fn forget_future(&mut self) {
        self.sweep(|stamp| stamp);
        self.future.rewind();
    }

    /// Numbers the pending timers afresh, so that stamps can start again without a false match.
    #[cold]
    fn sweep_and_restamp(&mut self) {
        self.sweep(|stamp| stamp);
        let mut next = FIRST_STAMP;
        self.sweep(|_| {
            next += 1;
            next - 1
        });
        self.next_stamp = next;
    }

    /// Removes cancelled tokens, and lets `restamp` change the stamp of each pending timer.
    #[cold]
    fn sweep(&mut self, mut restamp: impl FnMut(u32) -> u32) {
        let (processes, spare_timers) = (&mut self.processes, &mut self.spare_timers);
        let mut keep = |token: &mut Token| {
            let is_live = token.is_live(processes, spare_timers);
            if is_live && token.target().kind() >= OWN_TIMER {
                let stamp = timer_state(processes, spare_timers, token.target());
                let stamp = stamp.expect("a live timer exists");
                *stamp = restamp(*stamp);
                *token = Token::new(token.target(), *stamp);
            }
            is_live
        };
        self.ready.retain_mut(&mut keep);
        self.future.retain(&mut keep);
        let mut settling = std::mem::take(&mut self.settling).into_vec();
        settling.retain_mut(|Reverse((_, _, token))| keep(token));
        self.settling = settling.into();
        self.cancelled = 0;
    }
}

/// Fetches the slots and futures of the next processes together, so that the cache misses overlap.
#[inline(never)]
fn prefetch(processes: &Slab<ProcessSlot>, near: &[Entry<Token>]) {
    if processes.len() >= PREFETCH_FROM {
        let slots = near
            .iter()
            .rev()
            .take(MOST_PREFETCHED)
            .map(|entry| entry.item.target().slot());
        slots
            .filter_map(|slot| processes.get(slot))
            .for_each(|process| process.task.prefetch());
    }
}

#[inline]
fn timer_state<'a>(
    processes: &'a mut Slab<ProcessSlot>,
    spare_timers: &'a mut Slab<SpareTimer>,
    timer: Target,
) -> Option<&'a mut u32> {
    match timer.kind() {
        SPARE_TIMER => Some(&mut spare_timers.get_mut(timer.slot())?.stamp),
        _ => Some(&mut processes.get_mut(timer.slot())?.timer),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn timers_keep_their_order_when_stamps_start_again() {
        let mut scheduler = Scheduler::new();
        scheduler.next_stamp = u32::MAX - 3;
        let now = Time::ZERO;
        let timers: Vec<Target> = (0..8)
            .map(|index| {
                let due = Due::At(Time::from_nanos(100 - u64::from(index)));
                scheduler.set_spare_timer(index, Wakeup::Process(index), due, now)
            })
            .collect();
        drop(scheduler.free_timer(timers[1], u32::MAX));
        let mut woken = Vec::new();
        while let Some((_, token)) = scheduler.next_instant(Time::MAX) {
            if let Some(Wakeup::Process(index)) = scheduler.fire_otherwise(token) {
                woken.push(index);
            }
        }
        assert_eq!(woken, [7, 6, 5, 4, 3, 2, 0]);
        assert!(scheduler.is_idle());
    }
}
