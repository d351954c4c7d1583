//! The rules of a mailbox.

use std::collections::VecDeque;
use std::marker::PhantomData;

use super::readers::Readers;
use crate::kernel::{Blame, Blockage, Handle, Kernel, ProcessKey, Time, TraceKind};
use crate::stats::{Label, Measured, QueueStats, Report};
use crate::sync::line::Line;
use crate::sync::wait::Service;

/// Which messages a receiver wants. `None` is any.
pub(in crate::sync) type Filter<T> = Option<Box<dyn Fn(&T) -> bool>>;

pub(in crate::sync) struct Letter<T> {
    pub(super) message: T,
    /// Orders letters, so that one returns to its place if its receiver withdraws. It also names the
    /// letter's flow in a timeline.
    number: u64,
    arrived: Time,
}

/// The limit of a bounded mailbox.
pub(super) struct Bound<T: 'static> {
    /// Slots that are not filled, or promised to a sender. A letter keeps its slot until it is
    /// collected, so that there is always room to take it back.
    free: usize,
    capacity: usize,
    senders: Line<Room<T>>,
    last_receiver: Option<ProcessKey>,
}

pub(in crate::sync) struct State<T: 'static> {
    pub(super) letters: VecDeque<Letter<T>>,
    letter_stats: QueueStats,
    pub(super) receivers: Line<Receive<T>>,
    pub(super) bound: Option<Box<Bound<T>>>,
    pub(super) readers: Readers,
    /// The number of the letter that a receiver last left behind.
    put_back: Option<u64>,
}

impl<T> State<T> {
    /// `suffixes` name the queues of messages and of receivers.
    pub(super) fn new(
        label: &Label,
        suffixes: [&'static str; 2],
        capacity: Option<usize>,
        now: Time,
    ) -> Self {
        let bound = |capacity: usize| Bound {
            free: capacity,
            capacity,
            senders: Line::new(label, ".senders", now),
            last_receiver: None,
        };
        State {
            letters: VecDeque::new(),
            letter_stats: QueueStats::new(label, suffixes[0], now),
            receivers: Line::new(label, suffixes[1], now),
            bound: capacity.map(bound).map(Box::new),
            readers: Readers::default(),
            put_back: None,
        }
    }

    pub(super) fn capacity(&self) -> Option<usize> {
        self.bound.as_ref().map(|bound| bound.capacity)
    }

    /// Takes in a message that has its slot, and returns its number.
    #[inline(always)]
    pub(super) fn post(&mut self, message: T, kernel: &Kernel) -> u64 {
        let (number, arrived) = (kernel.next_flow(), kernel.now());
        if kernel.is_traced() {
            self.trace(TraceKind::Send(number), "sends to", kernel);
        }
        let letter = Letter {
            message,
            number,
            arrived,
        };
        match self.receivers.first() {
            None => self.file(letter, kernel),
            Some(first) if self.receivers.ask(first).is_none() => {
                self.receivers.grant(first, letter, kernel);
            }
            Some(_) => self.post_past_filters(letter.message, number, kernel),
        }
        number
    }

    #[inline(never)]
    fn post_past_filters(&mut self, message: T, number: u64, kernel: &Kernel) {
        let letter = Letter {
            message,
            number,
            arrived: kernel.now(),
        };
        if let Some(letter) = self.hand_over(letter, kernel) {
            self.file(letter, kernel);
        }
    }

    #[inline(always)]
    fn file(&mut self, letter: Letter<T>, kernel: &Kernel) {
        self.letters.push_back(letter);
        self.note_filed(kernel);
    }

    /// Gives a letter to the first receiver that wants it, or returns it.
    fn hand_over(&mut self, letter: Letter<T>, kernel: &Kernel) -> Option<Letter<T>> {
        let receivers = &self.receivers;
        let wants = |place: &_| {
            receivers
                .ask(*place)
                .as_ref()
                .is_none_or(|wants| wants(&letter.message))
        };
        let Some(place) = receivers.places().find(wants) else {
            return Some(letter);
        };
        self.receivers.grant(place, letter, kernel);
        None
    }

    #[inline(always)]
    fn note_filed(&mut self, kernel: &Kernel) {
        self.letter_stats.grow(kernel);
        if !self.readers.is_empty() {
            self.readers.wake_all();
        }
    }

    /// The oldest letter that `wants` accepts.
    pub(super) fn take_first(
        &mut self,
        wants: impl Fn(&T) -> bool,
        kernel: &Kernel,
    ) -> Option<Letter<T>> {
        let place = self
            .letters
            .iter()
            .position(|letter| wants(&letter.message))?;
        self.letter_stats.shrink(kernel);
        self.letters.remove(place)
    }

    fn place_of(&self, number: u64) -> Option<usize> {
        self.letters
            .binary_search_by_key(&number, |letter| letter.number)
            .ok()
    }

    pub(super) fn remove_put_back_if(
        &mut self,
        stale: impl FnOnce(&T) -> bool,
        kernel: &Kernel,
    ) -> Option<T> {
        let number = self.put_back.take()?;
        let is_stale = stale(&self.letters[self.place_of(number)?].message);
        is_stale.then(|| self.remove(number, kernel))?
    }

    /// Takes a letter out unread, if it is still filed.
    pub(super) fn remove(&mut self, number: u64, kernel: &Kernel) -> Option<T> {
        let place = self.place_of(number)?;
        self.letter_stats.shrink(kernel);
        self.letter_stats.withdrew(kernel);
        self.free_slot(kernel);
        self.letters.remove(place).map(|letter| letter.message)
    }

    /// Takes every letter out unread.
    pub(super) fn take_all(&mut self, kernel: &Kernel) -> VecDeque<Letter<T>> {
        for _ in 0..self.letters.len() {
            self.letter_stats.shrink(kernel);
            self.free_slot(kernel);
        }
        std::mem::take(&mut self.letters)
    }

    #[inline(never)]
    fn free_slot(&mut self, kernel: &Kernel) {
        if let Some(bound) = &mut self.bound
            && !bound.senders.grant_first(|| (), kernel)
        {
            bound.free += 1;
        }
    }

    #[cold]
    fn trace(&self, kind: TraceKind, verb: &str, kernel: &Kernel) {
        let label = self.label();
        if label.is_listed() {
            kernel.trace(kind, Some(label.name()), format_args!("{verb} {label}"));
        }
    }
}

pub(in crate::sync) struct Receive<T>(PhantomData<T>);

impl<T: 'static> Service for Receive<T> {
    type Part = State<T>;
    type Ask = Filter<T>;
    type Grant = Letter<T>;
    type Output = T;

    #[inline]
    fn line(state: &mut State<T>) -> &mut Line<Self> {
        &mut state.receivers
    }

    fn wanted(filter: &Filter<T>, mailbox: &Label) -> String {
        format!(
            "{} in {mailbox}",
            if filter.is_some() {
                "a match"
            } else {
                "an arrival"
            }
        )
    }

    #[inline(always)]
    fn admit(
        state: &mut State<T>,
        filter: Filter<T>,
        _: i64,
        kernel: &Kernel,
    ) -> Result<Letter<T>, Filter<T>> {
        let Some(wants) = filter else {
            let letter = state.letters.pop_front().ok_or(None)?;
            state.letter_stats.shrink(kernel);
            return Ok(letter);
        };
        state.take_first(&wants, kernel).ok_or(Some(wants))
    }

    #[inline(always)]
    fn collect(state: &mut State<T>, _: Handle<State<T>>, letter: Letter<T>, kernel: &Kernel) -> T {
        state
            .letter_stats
            .served(kernel.now() - letter.arrived, kernel);
        if kernel.is_traced() {
            state.trace(TraceKind::Receive(letter.number), "receives from", kernel);
        }
        if let Some(bound) = &mut state.bound {
            bound.last_receiver = Some(kernel.running_key());
            state.free_slot(kernel);
        }
        letter.message
    }

    fn take_back(state: &mut State<T>, letter: Letter<T>, kernel: &Kernel) {
        if let Some(letter) = state.hand_over(letter, kernel) {
            let place = state
                .letters
                .partition_point(|other| other.number < letter.number);
            state.put_back = Some(letter.number);
            state.letters.insert(place, letter);
            state.note_filed(kernel);
        }
    }
}

/// A slot of a bounded mailbox, which the caller fills at once.
pub(super) struct Room<T>(PhantomData<T>);

impl<T: 'static> Service for Room<T> {
    type Part = State<T>;
    type Ask = ();
    type Grant = ();
    type Output = ();

    fn line(state: &mut State<T>) -> &mut Line<Self> {
        &mut state
            .bound
            .as_mut()
            .expect("only a bounded mailbox is asked for room")
            .senders
    }

    fn wanted(_: &(), mailbox: &Label) -> String {
        format!("room in {mailbox}")
    }

    // A slot is free only while no sender waits, so nobody is overtaken.
    fn admit(state: &mut State<T>, _: (), _: i64, _: &Kernel) -> Result<(), ()> {
        let bound = state.bound.as_mut().ok_or(())?;
        bound.free = bound.free.checked_sub(1).ok_or(())?;
        Ok(())
    }

    fn collect(_: &mut State<T>, _: Handle<State<T>>, _: (), _: &Kernel) {}

    fn take_back(state: &mut State<T>, _: (), kernel: &Kernel) {
        state.free_slot(kernel);
    }
}

impl<T> Measured for State<T> {
    fn label(&self) -> &Label {
        self.receivers.label()
    }

    fn reset(&mut self, now: Time) {
        self.letter_stats.reset(now);
        self.receivers.stats.reset(now);
        self.bound
            .iter_mut()
            .for_each(|bound| bound.senders.stats.reset(now));
    }

    fn report(&self, now: Time, report: &mut Report) {
        report.add(self.letter_stats.row(now));
        report.add(self.receivers.stats.row(now));
        self.bound
            .iter()
            .for_each(|bound| report.add(bound.senders.stats.row(now)));
    }

    fn blockages(&self, found: &mut Vec<Blockage>) {
        self.receivers.add_blockage(found);
        if let Some(bound) = &self.bound {
            bound
                .senders
                .add_blockage_by(Blame::Partners, bound.last_receiver.into_iter(), found);
        }
    }

    fn may_deadlock(&self) -> bool {
        self.bound
            .as_ref()
            .is_some_and(|bound| bound.senders.first().is_some())
    }
}
