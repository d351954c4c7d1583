//! The statistics of a CPU pool.

use sojourn::{Counter, Level, QueueMeter, Row, Unit, on_report};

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
    pub(super) preemptions: Counter,
    pub(super) ready_queue: QueueMeter,
}

impl Meters {
    pub(super) fn new(name: &str, cpus: usize) -> Meters {
        let level = |state: &str, cpus: usize| {
            Level::new(format!("{name}.{state}"), cpus as f64).unlisted()
        };
        let counter = |what: &str| Counter::new(format!("{name}.{what}")).unlisted();
        let (system, user, overhead) = (level("system", 0), level("user", 0), level("overhead", 0));
        let (idle, launches, preemptions) = (
            level("idle", cpus),
            counter("launches"),
            counter("preemptions"),
        );
        let row = Row::new("CPUs", name);
        // Before the queue is made, so that this table comes first.
        on_report(move |report| {
            let usage = usage([system, user, overhead, idle]);
            let row = (row.clone())
                .with("utilization", usage.utilization(), Unit::Fraction)
                .with("user", usage.user, Unit::Seconds)
                .with("system", usage.system, Unit::Seconds)
                .with("overhead", usage.overhead, Unit::Seconds)
                .with("idle", usage.idle, Unit::Seconds)
                .with("launches", launches.count() as f64, Unit::Number)
                .with_detail("preemptions", preemptions.count() as f64, Unit::Number);
            report.add(row);
        });
        Meters {
            system,
            user,
            overhead,
            idle,
            launches,
            preemptions,
            ready_queue: QueueMeter::new(format!("{name}_wait")),
        }
    }

    pub(super) fn usage(&self) -> CpuUsage {
        usage([self.system, self.user, self.overhead, self.idle])
    }
}

fn usage(states: [Level; 4]) -> CpuUsage {
    let [system, user, overhead, idle] = states.map(Level::area);
    CpuUsage {
        system,
        user,
        overhead,
        idle,
    }
}
