//! The statistics of a CPU pool.

use std::collections::BTreeSet;

use sojourn::{
    Counter, Level, QueueMeter, Row, Shared, Span, Time, Unit, now, on_report, on_reset,
};

use super::burst::{Burst, Core, Reason};
use super::records::{JobRecord, Outcome};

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

/// What a core's time goes to, apart from bursts that share it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Usage {
    System,
    User,
    Switching,
    Idle,
}

impl Usage {
    #[inline]
    pub(super) fn running(burst: &Burst) -> Usage {
        match burst.is_system() {
            true => Usage::System,
            false => Usage::User,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Meters {
    /// The number of cores in each state, in the order of `Usage`.
    levels: [Level; 4],
    /// `None` if there is only one core.
    pub(super) by_core: Option<Shared<CoreMeters>>,
    launches: Counter,
    pub(super) migrations: Counter,
    /// The ways of leaving a core.
    done: Counter,
    slices: Counter,
    preemptions: Counter,
    /// In the order of `Fault`.
    faults: [Counter; 3],
    pub(super) ready_queue: Option<QueueMeter>,
}

impl Meters {
    pub(super) fn new(name: &str, cores: usize, has_queue_meter: bool) -> Meters {
        let level = |state: &str, cores: usize| {
            Level::new(format!("{name}.{state}"), cores as f64).unlisted()
        };
        let counter = |what: &str| Counter::new(format!("{name}.{what}")).unlisted();
        Meters {
            levels: [
                level("system", 0),
                level("user", 0),
                level("overhead", 0),
                level("idle", cores),
            ],
            by_core: (cores > 1).then(|| CoreMeters::new(cores)),
            launches: counter("launches"),
            migrations: counter("migrations"),
            done: counter("bursts"),
            slices: counter("slices"),
            preemptions: counter("preemptions"),
            faults: FAULTS.map(counter),
            ready_queue: has_queue_meter.then(|| QueueMeter::new(format!("{name}_wait"))),
        }
    }

    pub(super) fn report_as(self, name: &str) {
        let row = Row::new("CPUs", name);
        on_report(move |report| report.add(self.fill(row.clone())));
    }

    #[inline(never)]
    pub(super) fn change_usage(&self, core: Core, before: Usage, after: Usage) {
        self.level(before).add(-1.0);
        self.level(after).add(1.0);
        if let Some(by_core) = self.by_core
            && (before == Usage::Idle || after == Usage::Idle)
        {
            by_core.with(|meters| meters.cores[core].set(after != Usage::Idle));
        }
    }

    #[inline]
    pub(super) fn level(&self, usage: Usage) -> Level {
        self.levels[usage as usize]
    }

    /// Notes that a burst has no core. One whose switch was interrupted has been waiting all along.
    #[inline(always)]
    pub(super) fn begin_wait(&self, job: &mut JobRecord) {
        if let Some(queue) = self.ready_queue
            && !job.burst.is_system()
        {
            job.wait.get_or_insert_with(
                #[inline(always)]
                || queue.join(),
            );
        }
    }

    #[inline(always)]
    pub(super) fn end_wait(&self, job: &mut JobRecord) {
        if !job.burst.is_system() {
            if let Some(wait) = job.wait.take() {
                wait.serve();
            }
            self.launches.add(1);
        }
    }

    #[inline(always)]
    pub(super) fn count_outcome(&self, outcome: Outcome) {
        match outcome {
            Outcome::Done => self.done.add(1),
            Outcome::Faulted(fault) => self.faults[fault as usize].add(1),
        }
    }

    /// Counts a burst that lost its core to another.
    #[inline]
    pub(super) fn count_exit(&self, reason: Reason) {
        let counter = match reason {
            Reason::SliceEnded => self.slices,
            _ => self.preemptions,
        };
        counter.add(1);
    }

    fn fill(&self, row: Row) -> Row {
        let usage = self.usage();
        let mut row = row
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
        for (key, counter) in ends.into_iter().chain(FAULTS.into_iter().zip(self.faults)) {
            row = row.with_detail(key, counter.count() as f64, Unit::Number);
        }
        if let Some(by_core) = self.by_core {
            let utilizations = by_core.with(|meters| meters.utilizations());
            let busiest = utilizations.iter().copied().fold(f64::NAN, f64::max);
            row = row
                .with("migrations", self.migrations.count() as f64, Unit::Number)
                .with("busiest_core", busiest, Unit::Fraction);
            if let Some(confined) = by_core.with(|meters| meters.busiest_set(&utilizations)) {
                row = row.with("confined_utilization", confined, Unit::Fraction);
            }
            for (core, utilization) in utilizations.into_iter().enumerate() {
                row = row.with_detail(&format!("{core}.utilization"), utilization, Unit::Fraction);
            }
        }
        row
    }

    pub(super) fn usage(&self) -> CpuUsage {
        let [system, user, overhead, idle] = self.levels.map(Level::area);
        CpuUsage {
            system,
            user,
            overhead,
            idle,
        }
    }
}

/// How busy each core is. A `Level` for each would be scattered over memory, and slow with many.
pub(super) struct CoreMeters {
    cores: Vec<BusyTime>,
    since: Time,
    /// The cores that are busy with bursts that share: one level for each core, or one for all.
    pub(super) shared: Vec<Level>,
    /// The sets of cores to which jobs have been confined.
    sets: BTreeSet<Box<[Core]>>,
}

#[derive(Clone, Copy, Default)]
struct BusyTime {
    total: Span,
    since: Option<Time>,
}

impl BusyTime {
    #[inline]
    fn set(&mut self, is_busy: bool) {
        self.total = self.up_to_now();
        self.since = is_busy.then(now);
    }

    #[inline]
    fn up_to_now(&self) -> Span {
        self.total + self.since.map_or(Span::ZERO, |since| now() - since)
    }
}

impl CoreMeters {
    fn new(cores: usize) -> Shared<CoreMeters> {
        let meters = Shared::new(CoreMeters {
            cores: vec![BusyTime::default(); cores],
            since: now(),
            shared: Vec::new(),
            sets: BTreeSet::new(),
        });
        on_reset(move || meters.with(CoreMeters::reset));
        meters
    }

    fn reset(&mut self) {
        self.since = now();
        for core in &mut self.cores {
            (core.total, core.since) = (Span::ZERO, core.since.map(|_| now()));
        }
    }

    pub(super) fn add_set(&mut self, cores: &[Core]) {
        if !self.sets.contains(cores) {
            self.sets.insert(cores.into());
        }
    }

    /// The highest mean over a set. Its jobs can be at their limit while other cores idle.
    fn busiest_set(&self, utilizations: &[f64]) -> Option<f64> {
        let means = self
            .sets
            .iter()
            .map(|set| set.iter().map(|core| utilizations[*core]).sum::<f64>() / set.len() as f64);
        means.reduce(f64::max)
    }

    fn utilizations(&self) -> Vec<f64> {
        let shared = |core: Core| match self.shared.as_slice() {
            [] => 0.0,
            [pooled] => pooled.area() / self.cores.len() as f64,
            each => each[core].area(),
        };
        let elapsed = (now() - self.since).as_secs();
        let cores = self.cores.iter().enumerate();
        cores
            .map(|(core, busy)| (busy.up_to_now().as_secs() + shared(core)) / elapsed)
            .collect()
    }
}
