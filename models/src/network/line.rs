//! A link as its protocol sees it: two queues of messages, whatever their type.

use std::collections::VecDeque;

use sojourn::{
    Condition, Flow, Level, QueueMeter, Rate, Row, Shared, Span, Tally, Ticket, TimeUnits, Track,
    Unit, hold, now, on_report, settle, spawn_after,
};

use crate::rank;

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

/// What carries messages away from one side.
pub(super) struct Direction {
    /// The size, flow and wait of each queued message.
    queue: VecDeque<(u64, Flow, Ticket)>,
    bits: Rate,
    propagation: Span,
    /// Orders deliveries at one instant.
    number: u64,
    /// Moves the oldest undelivered message to its receiver.
    deliver: Box<dyn Fn()>,
    message_queued: Condition,
    meters: Meters,
    track: Track,
}

impl Direction {
    pub(super) fn new(
        name: &str,
        bits: Rate,
        propagation: Span,
        number: u64,
        deliver: Box<dyn Fn()>,
    ) -> Direction {
        Direction {
            queue: VecDeque::new(),
            bits,
            propagation,
            number,
            deliver,
            message_queued: Condition::new(format!("{name}.message")).unlisted(),
            meters: Meters::new(name),
            track: Track::new(name),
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

    fn from(self, side: Side) -> Shared<Direction> {
        self.0[side as usize]
    }

    pub(super) fn enqueue(self, side: Side, bytes: u64) {
        self.from(side).with(|direction| {
            let track = direction.track;
            let flow = track.send(format_args!("sends {bytes} bytes over {track}"));
            direction
                .queue
                .push_back((bytes, flow, direction.meters.queue.join()));
            direction.message_queued.broadcast();
        });
    }

    /// How many messages are queued at `side`.
    pub fn waiting(self, side: Side) -> usize {
        self.from(side).with(|direction| direction.queue.len())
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
        let (level, track) = self
            .from(side)
            .with(|direction| (direction.meters.setting_up, direction.track));
        let _setting_up = (
            Raised::new(level),
            track.begin(format_args!("sets up {track}")),
        );
        hold(delay).await;
    }

    /// Transmits the next message from `side`, as soon as there is one, and returns its size.
    ///
    /// It returns when the last bit has left. The message arrives after the propagation delay.
    /// If the future is dropped halfway, the message stays first in the queue.
    ///
    /// # Panics
    /// If that side is transmitting already.
    pub async fn transmit(self, side: Side) -> u64 {
        self.message_at(side).await;
        let direction = self.from(side);
        let (sending, time, busy) = direction.with(|state| {
            assert!(
                state.meters.busy.get() == 0.0,
                "one side of a link cannot transmit two messages at once"
            );
            let (bytes, flow, wait) = state.queue.pop_front().expect("a message is queued");
            wait.serve();
            let time = state.bits.time_for(8.0 * bytes as f64);
            let activity = state.track.begin_for(
                flow,
                format_args!("transmits {bytes} bytes on {}", state.track),
            );
            (
                Sending {
                    direction,
                    bytes,
                    flow,
                },
                time,
                (Raised::new(state.meters.busy), activity),
            )
        });
        hold(time).await;
        drop(busy);
        sending.complete()
    }
}

/// A message on the wire.
struct Sending {
    direction: Shared<Direction>,
    bytes: u64,
    flow: Flow,
}

impl Sending {
    fn complete(self) -> u64 {
        let Sending {
            direction, bytes, ..
        } = *std::mem::ManuallyDrop::new(self);
        direction.with(|state| {
            state.meters.sizes.record(bytes);
            spawn_after(state.propagation, delivery(direction, state.number));
        });
        bytes
    }
}

impl Drop for Sending {
    fn drop(&mut self) {
        self.direction.try_with(|state| {
            state
                .queue
                .push_front((self.bytes, self.flow, state.meters.queue.join()))
        });
    }
}

async fn delivery(direction: Shared<Direction>, number: u64) {
    settle(rank::DELIVERY + number).await;
    direction.with(|direction| (direction.deliver)());
}

/// Keeps a level one higher until dropped.
struct Raised(Level);

impl Raised {
    fn new(level: Level) -> Raised {
        level.add(1.0);
        Raised(level)
    }
}

impl Drop for Raised {
    fn drop(&mut self) {
        self.0.add(-1.0);
    }
}

#[derive(Clone, Copy)]
struct Meters {
    busy: Level,
    setting_up: Level,
    sizes: Tally,
    queue: QueueMeter,
}

impl Meters {
    fn new(name: &str) -> Meters {
        let busy = Level::new(format!("{name}.busy"), 0.0).unlisted();
        let setting_up = Level::new(format!("{name}.setup"), 0.0).unlisted();
        let sizes = Tally::new(format!("{name}.bytes")).unlisted();
        let (row, created) = (Row::new("Links", name), now());
        on_report(move |report| {
            let elapsed = report.measured().min(now() - created);
            let [sending, setup] = [busy, setting_up].map(|level| level.area().secs());
            let row = (row.clone())
                .with("utilization", busy.mean(), Unit::Fraction)
                .with("busy", sending.as_secs(), Unit::Seconds)
                .with("setup", setup.as_secs(), Unit::Seconds)
                .with(
                    "idle",
                    elapsed.saturating_sub(sending + setup).as_secs(),
                    Unit::Seconds,
                )
                .with("messages", sizes.count() as f64, Unit::Number)
                .with("mean_bytes", sizes.mean(), Unit::Bytes);
            report.add(row);
        });
        Meters {
            busy,
            setting_up,
            sizes,
            queue: QueueMeter::new(format!("{name}.wait")),
        }
    }
}
