//! A link as its protocol sees it: two queues of messages, whatever their type.

use std::collections::{BTreeMap, VecDeque};

use sojourn::{
    Condition, Either, Flow, ProcessId, QueueMeter, Reply, Row, ServiceState, Shared, Span, Ticket,
    Unit, current_process, hold, on_report, race, reply,
};

use super::wire::{Drawn, TransmissionPlan, Wire};
use crate::busy_share::BusyShare;
use crate::trace_text::{lazy_format, queue_holding};

/// One end of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The first end.
    A,
    /// The second end.
    B,
}

impl Side {
    /// The opposite end.
    pub fn other(self) -> Side {
        match self {
            Side::A => Side::B,
            Side::B => Side::A,
        }
    }
}

/// A message or a transfer, as the line sees it.
#[derive(Clone, Copy)]
struct Entry {
    /// The entry's place in the order of arrival.
    number: u64,
    bytes: u64,
    flow: Flow,
    drawn: Drawn,
    /// Whether it is a transfer, which a process awaits, rather than a message for a mailbox.
    is_transfer: bool,
    /// The process that awaits the transfer, if the run is traced.
    sender: Option<ProcessId>,
}

/// What carries messages away from one side.
pub(super) struct Direction {
    queue: VecDeque<(Entry, Ticket)>,
    entries: u64,
    /// For each transfer by number, the reply that wakes its sender when the last bit has left.
    senders: BTreeMap<u64, Reply<TransmissionPlan>>,
    transfer_withdrawn: Condition,
    pub(super) wire: Wire,
    /// Delivers the oldest message that is on its way, or drops it if the argument says that it was lost.
    deliver: Box<dyn Fn(bool)>,
    /// Sends the oldest message to a receiver in another partition as its transmission begins. Returns
    /// false if the receiver is in this partition.
    pub(super) send_ahead: Option<Box<dyn Fn(TransmissionPlan) -> bool>>,
    message_queued: Condition,
    meter: QueueMeter,
    /// The use of both directions together, if a protocol makes them depend on each other.
    line_use: Option<BusyShare>,
}

impl Direction {
    pub(super) fn new(name: &str, wire: Wire, deliver: Box<dyn Fn(bool)>) -> Direction {
        Direction {
            queue: VecDeque::new(),
            entries: 0,
            senders: BTreeMap::new(),
            transfer_withdrawn: Condition::new(format!("{name}.withdrawal")).unlisted(),
            wire,
            deliver,
            send_ahead: None,
            message_queued: Condition::new(format!("{name}.message")).unlisted(),
            meter: QueueMeter::new(format!("{name}.wait")),
            line_use: None,
        }
    }

    /// Queues a message or, with a `sender`, a transfer. Returns its number.
    fn enqueue(&mut self, bytes: u64, sender: Option<Reply<TransmissionPlan>>) -> u64 {
        let track = self.wire.track;
        self.entries += 1;
        let entry = Entry {
            number: self.entries,
            bytes,
            flow: track.send(lazy_format!(
                "sends {bytes} bytes over {track}{}",
                queue_holding(self.queue.len())
            )),
            drawn: self.wire.draw(),
            is_transfer: sender.is_some(),
            sender: (sender.is_some() && track.is_traced()).then(current_process),
        };
        if let Some(sender) = entry.sender {
            track.wait(lazy_format!("waits for {track}"));
            track.set_state(sender, ServiceState::Waiting);
        }
        self.senders
            .extend(sender.map(|sender| (entry.number, sender)));
        self.queue.push_back((entry, self.meter.join()));
        self.message_queued.broadcast();
        entry.number
    }

    fn withdraw(&mut self, number: u64) {
        if self.senders.remove(&number).is_some() {
            match (self.queue).binary_search_by_key(&number, |(entry, _)| entry.number) {
                Ok(place) => {
                    let entry = self.queue.remove(place);
                    if let Some(sender) = entry.and_then(|(entry, _)| entry.sender) {
                        self.wire.track.set_state(sender, ServiceState::Withdrawn);
                    }
                }
                Err(_) => drop(self.transfer_withdrawn.broadcast()),
            }
        }
    }
}

/// What a [`Protocol`](super::Protocol) controls. Each method takes the sending side.
#[derive(Clone, Copy, Debug)]
pub struct Line([Shared<Direction>; 2]);

impl Line {
    pub(super) fn new(directions: [Direction; 2]) -> Line {
        Line(directions.map(Shared::new))
    }

    pub(super) fn from(self, side: Side) -> Shared<Direction> {
        self.0[side as usize]
    }

    /// Reports `{name}.line_utilization`: the share of the time for which either side transmits, or is set up for a message.
    pub(super) fn report_as_one(self, name: &str) {
        let line_use = BusyShare::new(format!("{name}.line"));
        for direction in self.0 {
            direction.with(|direction| direction.line_use = Some(line_use));
        }
        let row = Row::new("Lines, both ways", name);
        on_report(move |report| {
            report.add((row.clone()).with("line_utilization", line_use.mean(), Unit::Fraction));
        });
    }

    pub(super) fn enqueue(self, side: Side, bytes: u64) {
        self.from(side)
            .with(|direction| direction.enqueue(bytes, None));
    }

    /// Returns when `bytes` from `side` have arrived. What is lost is sent again.
    pub(super) async fn transfer(self, side: Side, bytes: u64) {
        let direction = self.from(side);
        loop {
            let (sender, has_left) = reply();
            let (number, propagation) = direction
                .with(|state| (state.enqueue(bytes, Some(sender)), state.wire.propagation));
            let _withdrawal = Withdrawal { direction, number };
            let mut visit = direction.with(|state| state.wire.track).visit();
            let plan = has_left
                .unlisted()
                .await
                .expect("a link keeps every transfer until it has left");
            visit.add_service(plan.transmission);
            visit.serve();
            if !propagation.is_zero() {
                hold(propagation).await;
            }
            if plan.is_intact {
                return;
            }
        }
    }

    /// How many messages are queued at `side`.
    pub fn waiting(self, side: Side) -> usize {
        self.from(side).with(|direction| direction.queue.len())
    }

    /// How many messages are queued at `side`, or being transmitted from it.
    pub(super) fn backlog(self, side: Side) -> usize {
        self.from(side)
            .with(|direction| direction.queue.len() + usize::from(direction.wire.is_busy()))
    }

    /// How long a message from `side` takes to arrive once it has left.
    pub fn propagation(self, side: Side) -> Span {
        self.from(side).with(|direction| direction.wire.propagation)
    }

    /// Waits until a message is queued at `side`.
    pub async fn message_at(self, side: Side) {
        while self.waiting(side) == 0 {
            self.from(side)
                .with(|direction| direction.message_queued)
                .wait()
                .await;
        }
    }

    /// Spends `delay` on getting ready to send from `side`. It is reported as `setup`.
    pub async fn set_up(self, side: Side, delay: Span) {
        let (wire, line_use) =
            (self.from(side)).with(|direction| (direction.wire, direction.line_use));
        // A protocol that polls an empty line does not make it busy.
        let is_wanted = self.waiting(side) + self.waiting(side.other()) > 0;
        let _busy = line_use.filter(|_| is_wanted).map(BusyShare::begin);
        wire.set_up(delay).await;
    }

    /// Transmits from `side` whenever there is a message.
    pub(super) async fn keep_transmitting(self, side: Side) {
        loop {
            self.transmit(side).await;
        }
    }

    /// Transmits the next message from `side`, as soon as there is one, and returns its size.
    ///
    /// It returns when the last bit has left. The message arrives after the propagation delay.
    /// If the future is dropped halfway, the message stays first in the queue. If its sender withdraws
    /// it halfway, this returns 0 at once.
    ///
    /// # Panics
    /// If that side is transmitting already.
    pub async fn transmit(self, side: Side) -> u64 {
        self.message_at(side).await;
        let direction = self.from(side);
        let (wire, entry, plan, is_sent, withdrawn) = direction.with(|state| {
            assert!(
                !state.wire.is_busy(),
                "one side of a link cannot transmit two messages at once"
            );
            let (entry, wait) = state.queue.pop_front().expect("a message is queued");
            wait.serve();
            let plan = state.wire.plan_after(entry.drawn, entry.bytes);
            let send_ahead = state.send_ahead.as_ref().filter(|_| !entry.is_transfer);
            let is_sent = send_ahead.is_some_and(|send| send(plan));
            (state.wire, entry, plan, is_sent, state.transfer_withdrawn)
        });
        let unfinished = Requeue { direction, entry };
        let _busy = direction.with(|state| state.line_use).map(BusyShare::begin);
        if let Some(sender) = entry.sender {
            wire.track.set_state(sender, ServiceState::Served);
            (wire.track).tell_of(sender, lazy_format!("is transmitted on {}", wire.track));
        }
        let transmission = wire.transmit(plan, entry.flow);
        if !entry.is_transfer {
            transmission.await;
        } else if let Either::Second(()) = race(transmission, withdrawn.wait()).await {
            return 0;
        }
        std::mem::forget(unfinished);
        if let Some(sender) = entry.sender {
            wire.track.set_state(sender, ServiceState::Left);
        }
        if entry.is_transfer {
            if let Some(sender) = direction.with(|state| state.senders.remove(&entry.number)) {
                sender.send(plan);
            }
        } else if !is_sent {
            wire.propagate(move || direction.with(|direction| (direction.deliver)(plan.is_intact)));
        }
        entry.bytes
    }
}

/// Puts a message whose transmission is given up back at the head of its queue, if it is still wanted.
struct Requeue {
    direction: Shared<Direction>,
    entry: Entry,
}

impl Drop for Requeue {
    fn drop(&mut self) {
        self.direction.try_with(|state| {
            if let Some(sender) = self.entry.sender {
                state.wire.track.set_state(sender, ServiceState::Left);
            }
            if !self.entry.is_transfer || state.senders.contains_key(&self.entry.number) {
                state.queue.push_front((self.entry, state.meter.join()));
            }
        });
    }
}

/// Takes back a transfer that is dropped before it has left.
struct Withdrawal {
    direction: Shared<Direction>,
    number: u64,
}

impl Drop for Withdrawal {
    fn drop(&mut self) {
        self.direction.try_with(|state| state.withdraw(self.number));
    }
}
