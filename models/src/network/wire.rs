//! One direction of a link: its timing, losses and statistics.

use std::mem::ManuallyDrop;

use sojourn::{
    Activity, Counter, Dist, Flow, Level, ProcessBuilder, Rate, Row, Shared, Span, Stream, Tally,
    TimeUnits, Track, Unit, hold, is_settled, now, on_report, settle,
};

use crate::rank;
use crate::trace_text::lazy_format;

/// How long a transmission takes.
#[derive(Clone, Debug)]
pub(super) enum Pace {
    Bits(Rate),
    Drawn(Dist<Span>),
}

/// What is drawn for one message.
#[derive(Clone, Copy)]
pub(super) struct Drawn {
    /// The transmission time. `None` if it follows from the message's size.
    time: Option<Span>,
    is_intact: bool,
}

/// What becomes of a message, which is settled as its transmission begins.
#[derive(Clone, Copy)]
pub(crate) struct TransmissionPlan {
    bytes: u64,
    pub(crate) transmission: Span,
    /// From the start of the transmission to the arrival.
    pub(crate) delay: Span,
    pub(crate) is_intact: bool,
}

/// One direction of a link. All its state belongs to the sending end, so that the receiver can be in another partition.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wire {
    pace: Shared<Pace>,
    times: Stream,
    loss: Option<(f64, Stream, Counter)>,
    pub(super) propagation: Span,
    /// Orders deliveries at one instant.
    number: u64,
    busy: Level,
    setting_up: Level,
    sizes: Tally,
    pub(crate) track: Track,
}

impl Wire {
    pub(super) fn new(
        name: &str,
        number: u64,
        pace: Pace,
        propagation: Span,
        loss_chance: f64,
    ) -> Wire {
        let loss = (loss_chance > 0.0).then(|| {
            let lost = Counter::new(format!("{name}.lost")).unlisted();
            (loss_chance, Stream::new(format!("{name}.loss")), lost)
        });
        let wire = Wire {
            pace: Shared::new(pace),
            times: Stream::new(format!("{name}.time")),
            loss,
            propagation,
            number,
            busy: Level::new(format!("{name}.busy"), 0.0).unlisted(),
            setting_up: Level::new(format!("{name}.setup"), 0.0).unlisted(),
            sizes: Tally::new(format!("{name}.bytes")).unlisted(),
            track: Track::new(name),
        };
        let (row, created) = (Row::new("Links", name), now());
        on_report(move |report| {
            report.add(wire.fill(row.clone(), report.measured().min(now() - created)))
        });
        wire
    }

    fn fill(&self, row: Row, elapsed: Span) -> Row {
        let [sending, setup] = [self.busy, self.setting_up].map(|level| level.area().secs());
        let row = row
            .with("utilization", self.busy.mean(), Unit::Fraction)
            .with("busy", sending.as_secs(), Unit::Seconds)
            .with("setup", setup.as_secs(), Unit::Seconds)
            .with(
                "idle",
                elapsed.saturating_sub(sending + setup).as_secs(),
                Unit::Seconds,
            )
            .with("messages", self.sizes.count() as f64, Unit::Number)
            .with("mean_bytes", self.sizes.mean(), Unit::Bytes)
            .weighted(self.sizes.count() as f64);
        match self.loss {
            Some((_, _, lost)) => row.with("lost", lost.count() as f64, Unit::Number),
            None => row,
        }
    }

    pub(crate) fn is_busy(&self) -> bool {
        self.busy.get() > 0.0
    }

    pub(super) async fn set_up(&self, delay: Span) {
        let track = self.track;
        let _setting_up = (
            Raised::new(self.setting_up),
            track.begin(lazy_format!("sets up {track}")),
        );
        hold(delay).await;
    }

    /// Draws the time and the loss of one message. A request gets the same draws whatever the order of messages.
    #[inline(always)]
    pub(super) fn draw(&self) -> Drawn {
        let time = self.pace.with(|pace| match pace {
            Pace::Bits(_) => None,
            Pace::Drawn(time) => Some(self.times.paired(|rng| rng.draw(time))),
        });
        let is_lost =
            |(chance, rng, _): (f64, Stream, Counter)| rng.paired(|rng| rng.chance(chance));
        Drawn {
            time,
            is_intact: !self.loss.is_some_and(is_lost),
        }
    }

    #[inline(always)]
    pub(crate) fn plan(&self, bytes: u64) -> TransmissionPlan {
        self.plan_after(self.draw(), bytes)
    }

    #[inline(always)]
    pub(super) fn plan_after(
        &self,
        Drawn { time, is_intact }: Drawn,
        bytes: u64,
    ) -> TransmissionPlan {
        let transmission = time.unwrap_or_else(|| {
            self.pace.with(|pace| match pace {
                Pace::Bits(bits) => bits.time_for(8.0 * bytes as f64),
                Pace::Drawn(time) => time.mean(),
            })
        });
        TransmissionPlan {
            bytes,
            transmission,
            delay: transmission + self.propagation,
            is_intact,
        }
    }

    /// Transmits a message, and returns when its last bit has left.
    pub(crate) async fn transmit(&self, plan: TransmissionPlan, flow: Flow) {
        let sending = self.begin(&plan, flow);
        hold(plan.transmission).await;
        self.end(&plan, sending);
    }

    /// What [`transmit`](Self::transmit) does before its hold.
    #[inline(always)]
    pub(crate) fn begin(&self, plan: &TransmissionPlan, flow: Flow) -> Sending {
        let what = lazy_format!("transmits {} bytes on {}", plan.bytes, self.track);
        let activity = self.track.begin_for(flow, what);
        Sending(Raised::new(self.busy), activity)
    }

    /// What [`transmit`](Self::transmit) does after its hold.
    #[inline(always)]
    pub(crate) fn end(&self, plan: &TransmissionPlan, Sending(busy, activity): Sending) {
        busy.lower();
        drop(activity);
        self.sizes.record(plan.bytes);
        if let (false, Some((_, _, lost))) = (plan.is_intact, &self.loss) {
            lost.add(1);
        }
    }

    /// The rank at which this wire's messages are delivered within an instant.
    pub(crate) fn rank(&self) -> u64 {
        rank::DELIVERY + self.number
    }

    /// Has `arrive` run after the propagation delay, and after all local events of that instant.
    pub(crate) fn propagate(&self, arrive: impl FnOnce() + 'static) {
        let helper = ProcessBuilder::default().unlisted().after(self.propagation);
        helper.spawn(delivery(self.rank(), arrive));
    }
}

/// A transmission in progress. Dropping it abandons the transmission.
pub(crate) struct Sending(Raised, Activity);

async fn delivery(rank: u64, arrive: impl FnOnce()) {
    if !is_settled() {
        settle(rank).await;
    }
    arrive();
}

/// Keeps a level one higher until dropped.
struct Raised(Level);

impl Raised {
    #[inline]
    fn new(level: Level) -> Raised {
        level.add(1.0);
        Raised(level)
    }

    #[inline(always)]
    fn lower(self) {
        ManuallyDrop::new(self).0.add(-1.0);
    }
}

impl Drop for Raised {
    #[inline]
    fn drop(&mut self) {
        self.0.add(-1.0);
    }
}
