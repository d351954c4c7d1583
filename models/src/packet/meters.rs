//! The statistics of a whole network. Switches write to them, and never read.

use serde::{Deserialize, Serialize};
use sojourn::{
    Arrivals, Counter, Gathered, Histogram, Report, Row, Shared, Span, Tally, Time, Unit, now,
    on_report,
};

use super::frame::{Kind, Packet};
use super::histogram::Table;
use super::network::Network;
use super::plan::Plan;
use crate::phase_delays::PhaseDelays;

/// Longer routes share the last bin.
const MOST_HOP_BINS: usize = 200;

/// Why a packet was given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Abort {
    NoBuffer,
    NoRoute,
    HopLimit,
    Lost,
    Failure,
    /// The destination no longer waits for its file.
    Late,
}

const ABORTS: [&str; 6] = [
    "no_buffer",
    "no_route",
    "hop_limit",
    "lost",
    "failure",
    "late",
];

impl Abort {
    pub(super) fn key(self) -> &'static str {
        ABORTS[self as usize]
    }
}

/// How a file ended, for its sender.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    Completed,
    Refused,
    Failed,
}

const OUTCOMES: [&str; 3] = ["completed", "refused", "failed"];

/// Counts of this partition's packets since the start, which the end of the warm-up leaves alone.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Totals {
    pub(super) created: u64,
    pub(super) delivered: u64,
    pub(super) aborted: u64,
    pub(super) data_delivered: u64,
    pub(super) data_delay_nanos: u128,
}

struct State {
    totals: Totals,
    created: Counter,
    aborted: [Counter; ABORTS.len()],
    delay: Table,
    hops: Table,
    abort_age: Table,
    /// By kind.
    control_delays: [Tally; 4],
    messages_sent: Counter,
    message_delay: Histogram,
    phase_delays: PhaseDelays,
    files_started: Counter,
    files_retried: Counter,
    files_ended: [Counter; OUTCOMES.len()],
    file_delay: Table,
    round_trip: Tally,
    updates: Counter,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Meters(Shared<State>);

impl Meters {
    pub(super) fn new(network: Network, plan: &Plan) -> Meters {
        // Asked for first, so that the totals head the report.
        let built = Shared::new(None::<Meters>);
        let in_flight = Gathered::new(move || network.in_flight());
        on_report(move |report| {
            if let Some(meters) = built.get() {
                meters
                    .0
                    .with(|state| state.report(in_flight.all().iter().sum(), report));
            }
        });
        let counter = |name: String| Counter::new(name).unlisted();
        let (packet_bin, file_bin) = plan.bin_widths();
        let meters = Meters(Shared::new(State {
            totals: Totals::default(),
            created: counter("packets.created".into()),
            aborted: ABORTS.map(|why| counter(format!("aborts.{why}"))),
            delay: Table::of_times("packets.delay", packet_bin, plan.bins).headline(),
            hops: Table::of_numbers("packets.hops", (2 * plan.reach() + 4).min(MOST_HOP_BINS)),
            abort_age: Table::of_times("aborts.age", packet_bin, plan.bins),
            control_delays: std::array::from_fn(|kind| {
                Tally::new(format!("packets.{}.delay", Kind::ALL[kind].key())).unlisted()
            }),
            messages_sent: counter("messages.sent".into()),
            message_delay: Histogram::new("messages.delay"),
            phase_delays: PhaseDelays::default(),
            files_started: counter("files.started".into()),
            files_retried: counter("files.retries".into()),
            files_ended: OUTCOMES.map(|outcome| counter(format!("files.{outcome}"))),
            file_delay: Table::of_times("files.delay", file_bin, plan.bins),
            round_trip: Tally::new("files.round_trip").unlisted(),
            updates: counter("routing.updates".into()),
        }));
        built.set(Some(meters));
        meters
    }

    /// Returns the number by which its packets name the source.
    pub(super) fn add_source(self, name: &str, arrivals: &Arrivals) -> u32 {
        self.0.with(|state| state.phase_delays.add(name, arrivals))
    }

    pub(super) fn totals(self) -> Totals {
        self.0.with(|state| state.totals)
    }

    pub(super) fn created(self) {
        self.0.with(|state| {
            state.totals.created += 1;
            state.created.add(1);
        });
    }

    pub(super) fn delivered(self, packet: &Packet) {
        let delay = now() - packet.created;
        self.0.with(|state| {
            state.totals.delivered += 1;
            if packet.kind != Kind::Data {
                return state.control_delays[packet.kind as usize].record(delay);
            }
            state.totals.data_delivered += 1;
            state.totals.data_delay_nanos += u128::from(delay.as_nanos());
            state.delay.record_time(delay);
            state.phase_delays.record(packet.origin, delay);
            state.hops.record_number(packet.hops);
        });
    }

    pub(super) fn aborted(self, packet: &Packet, why: Abort) {
        self.0.with(|state| {
            state.totals.aborted += 1;
            state.aborted[why as usize].add(1);
            state.abort_age.record_time(now() - packet.created);
        });
    }

    pub(super) fn message_sent(self) {
        self.0.with(|state| state.messages_sent.add(1));
    }

    pub(super) fn message_received(self, sent: Time) {
        self.0
            .with(|state| state.message_delay.record(now() - sent));
    }

    pub(super) fn file_started(self) {
        self.0.with(|state| state.files_started.add(1));
    }

    pub(super) fn file_retried(self) {
        self.0.with(|state| state.files_retried.add(1));
    }

    pub(super) fn file_reassembled(self, delay: Span) {
        self.0.with(|state| state.file_delay.record_time(delay));
    }

    pub(super) fn file_ended(self, outcome: Outcome, after: Span) {
        self.0.with(|state| {
            state.files_ended[outcome as usize].add(1);
            if outcome == Outcome::Completed {
                state.round_trip.record(after);
            }
        });
    }

    pub(super) fn update_sent(self) {
        self.0.with(|state| state.updates.add(1));
    }
}

impl State {
    fn report(&self, in_flight: i64, report: &mut Report) {
        let aborted: u64 = self.aborted.iter().map(|counter| counter.count()).sum();
        let control: u64 = self
            .control_delays
            .iter()
            .map(|delays| delays.count())
            .sum();
        let delivered = (control + self.delay.total()) as f64;
        let packets = Row::new("Packets", "packets")
            .with("created", self.created.count() as f64, Unit::Number)
            .with("delivered", delivered, Unit::Number)
            .with("aborted", aborted as f64, Unit::Number)
            .with("in_flight", in_flight as f64, Unit::Number)
            .with(
                "throughput",
                delivered / report.measured().as_secs(),
                Unit::PerSecond,
            )
            .with(
                "aborted_share",
                aborted as f64 / (delivered + aborted as f64),
                Unit::Fraction,
            )
            .weighted(delivered + aborted as f64);
        report.add(packets.headline("throughput"));
        report.add(counts(
            Row::new("Aborts", "aborts"),
            ABORTS.into_iter().zip(self.aborted),
        ));
        let messages = Row::new("Messages", "messages")
            .with("sent", self.messages_sent.count() as f64, Unit::Number)
            .with("received", self.message_delay.count() as f64, Unit::Number);
        report.add(messages);

        let files = [
            ("started", self.files_started),
            ("retries", self.files_retried),
        ];
        let files = counts(
            Row::new("Files", "files"),
            files
                .into_iter()
                .chain(OUTCOMES.into_iter().zip(self.files_ended)),
        );
        let add = if self.round_trip.count() > 0 {
            Row::with
        } else {
            Row::with_detail
        };
        let files = add(files, "round_trip", self.round_trip.mean(), Unit::Seconds);
        report.add(files.weighted(self.round_trip.count() as f64));
        for (kind, delays) in Kind::ALL.into_iter().zip(self.control_delays) {
            let add = if delays.count() > 0 {
                Row::with
            } else {
                Row::with_detail
            };
            let row = Row::new("Control packets", format!("packets.{}", kind.key()));
            let row = add(row, "delivered", Some(delays.count() as f64), Unit::Number);
            report.add(
                add(row, "delay", delays.mean(), Unit::Seconds).weighted(delays.count() as f64),
            );
        }
        report.add(counts(
            Row::new("Routing", "routing"),
            [("updates", self.updates)].into_iter(),
        ));
    }
}

/// Adds counts, which are printed unless all are zero.
pub(super) fn counts(
    row: Row,
    counters: impl Iterator<Item = (&'static str, Counter)> + Clone,
) -> Row {
    let is_used = counters.clone().any(|(_, counter)| counter.count() > 0);
    let add = if is_used { Row::with } else { Row::with_detail };
    counters.fold(row, |row, (key, counter)| {
        add(row, key, counter.count() as f64, Unit::Number)
    })
}
