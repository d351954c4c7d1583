//! The statistics of a CPU pool.

use sojourn::{Counter, Level, QueueMeter, Row, Unit, on_report};

const FAULTS: [&str; 3] = ["page_faults", "segment_faults", "other_faults"];

/// Seconds in each state, summed over the CPUs of a pool.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CpuUsage {
    /// Running system jobs.
    pub system: f64,
    /// Running user jobs.
    pub user: f64,
    /// Switching to a user job.
    pub overhead: f64,
    /// Doing nothing.
    pub idle: f64,
}

impl CpuUsage {
    /// The seconds in all four states.
    pub fn total(&self) -> f64 {
        self.system + self.user + self.overhead + self.idle
    }

    /// The share of the time that was not idle. NaN if no time has passed.
    pub fn utilization(&self) -> f64 {
        (self.system + self.user + self.overhead) / self.total()
    }
}

/// Each level is the number of CPUs in that state.
#[derive(Clone, Copy, Debug)]
pub(super) struct Meters {
    pub(super) system: Level,
    pub(super) user: Level,
    pub(super) overhead: Level,
    pub(super) idle: Level,
    pub(super) launches: Counter,
    /// The ways of leaving a CPU.
    pub(super) done: Counter,
    pub(super) slices: Counter,
    pub(super) preemptions: Counter,
    /// In the order of `Fault`.
    pub(super) faults: [Counter; 3],
    pub(super) ready_queue: Option<QueueMeter>,
}

impl Meters {
    pub(super) fn new(name: &str, cpus: usize, has_queue_meter: bool) -> Meters {
        let level = |state: &str, cpus: usize| {
            Level::new(format!("{name}.{state}"), cpus as f64).unlisted()
        };
        let counter = |what: &str| Counter::new(format!("{name}.{what}")).unlisted();
        let meters = Meters {
            system: level("system", 0),
            user: level("user", 0),
            overhead: level("overhead", 0),
            idle: level("idle", cpus),
            launches: counter("launches"),
            done: counter("bursts"),
            slices: counter("slices"),
            preemptions: counter("preemptions"),
            faults: FAULTS.map(counter),
            ready_queue: has_queue_meter.then(|| QueueMeter::new(format!("{name}_wait"))),
        };
        let row = Row::new("CPUs", name);
        on_report(move |report| report.add(meters.fill(row.clone())));
        meters
    }

    fn fill(&self, row: Row) -> Row {
        let usage = self.usage();
        let row = row
            .with("utilization", usage.utilization(), Unit::Fraction)
            .with("user", usage.user, Unit::Seconds)
            .with("system", usage.system, Unit::Seconds)
            .with("overhead", usage.overhead, Unit::Seconds)
            .with("idle", usage.idle, Unit::Seconds)
            .with("launches", self.launches.count() as f64, Unit::Number)
            .states(["user", "system", "overhead", "idle"]);
        let ends = [
            ("bursts", self.done),
            ("slices", self.slices),
            ("preemptions", self.preemptions),
        ];
        let ends = ends.into_iter().chain(FAULTS.into_iter().zip(self.faults));
        ends.fold(row, |row, (key, counter)| {
            row.with_detail(key, counter.count() as f64, Unit::Number)
        })
    }

    pub(super) fn usage(&self) -> CpuUsage {
        CpuUsage {
            system: self.system.area(),
            user: self.user.area(),
            overhead: self.overhead.area(),
            idle: self.idle.area(),
        }
    }
}
