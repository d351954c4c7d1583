//! The loads of a scheduler's check: drawing one, making it simpler, and printing it.

use std::fmt;

use sojourn::{Span, Stream, TimeUnits};

use crate::computer::Core;

/// What a modeller has asked of the loads.
#[derive(Clone, Debug, Default)]
pub(super) struct LoadOptions {
    /// `None` lets each load draw its number of cores.
    pub(super) cores: Option<usize>,
    pub(super) classes: Vec<String>,
    pub(super) has_affinity: bool,
}

#[derive(Clone, PartialEq)]
pub(super) struct TestLoad {
    pub(super) cores: usize,
    pub(super) switch_cost: Span,
    pub(super) jobs: Vec<TestJob>,
    /// All times are small multiples of this, so that ties are common.
    unit: Span,
}

#[derive(Clone, Default, PartialEq)]
pub(super) struct TestJob {
    pub(super) class: Option<String>,
    pub(super) cores: Option<Vec<Core>>,
    pub(super) priority: i32,
    pub(super) weight: Option<u32>,
    /// The job's period, which is its deadline too.
    pub(super) period: Option<Span>,
    pub(super) is_system: bool,
    /// When its priority changes, and to what.
    pub(super) change: Option<(Span, i32)>,
    pub(super) bursts: Vec<TestBurst>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct TestBurst {
    /// The sleep before the burst. With none, the burst follows the last one on the same core.
    pub(super) sleep: Span,
    pub(super) work: Span,
    pub(super) withdrawn_after: Option<Span>,
}

impl TestLoad {
    pub(super) fn draw(options: &LoadOptions, rng: Stream) -> TestLoad {
        let unit = [100.micros(), 1.millis(), 10.millis(), 100.millis()][rng.pick(4)];
        let cores = options.cores.unwrap_or_else(|| 1 + rng.pick(4));
        let time = |most: u64| unit * rng.between(0, most);
        let priority = || rng.pick(3) as i32;
        let burst = |_| TestBurst {
            sleep: if rng.chance(0.3) {
                Span::ZERO
            } else {
                time(12)
            },
            work: time(12),
            withdrawn_after: rng.chance(0.25).then(|| time(16)),
        };
        let some_cores = || {
            let certain = rng.pick(cores);
            (0..cores)
                .filter(|core| *core == certain || rng.chance(0.3))
                .collect()
        };
        let class = || options.classes[rng.pick(options.classes.len())].clone();
        let job = |_| TestJob {
            class: (!options.classes.is_empty()).then(class),
            cores: (options.has_affinity && rng.chance(0.5)).then(some_cores),
            priority: priority(),
            weight: rng.chance(0.3).then(|| rng.between(2, 4)),
            period: rng.chance(0.5).then(|| unit + time(40)),
            is_system: rng.chance(0.15),
            change: rng.chance(0.25).then(|| (time(24), priority())),
            bursts: (0..=rng.pick(4)).map(burst).collect(),
        };
        TestLoad {
            cores,
            switch_cost: if rng.chance(0.25) { unit } else { Span::ZERO },
            jobs: (0..=rng.pick(3 * cores + 2)).map(job).collect(),
            unit,
        }
    }

    /// The loads that are one step simpler, the largest steps first.
    pub(super) fn simplifications(&self, options: &LoadOptions) -> Vec<TestLoad> {
        let mut loads = Vec::new();
        let mut add = |change: &dyn Fn(&mut TestLoad)| {
            let mut load = self.clone();
            change(&mut load);
            load.jobs.retain(|job| !job.bursts.is_empty());
            if load != *self {
                loads.push(load);
            }
        };
        for index in 0..self.jobs.len() {
            add(&|load| load.jobs[index].bursts.clear());
        }
        let mut named = self.jobs.iter().flat_map(|job| job.cores.iter().flatten());
        if options.cores.is_none() && self.cores > 1 && named.all(|core| core + 1 < self.cores) {
            add(&|load| load.cores -= 1);
        }
        add(&|load| load.switch_cost = Span::ZERO);
        for (index, job) in self.jobs.iter().enumerate() {
            for simpler in job.simplifications(self.unit) {
                add(&|load| load.jobs[index] = simpler.clone());
            }
        }
        loads
    }
}

impl TestJob {
    /// The jobs that are one step simpler. Some may equal this one.
    fn simplifications(&self, unit: Span) -> Vec<TestJob> {
        let mut jobs = Vec::new();
        let mut add = |change: &dyn Fn(&mut TestJob)| change(jobs.push_mut(self.clone()));
        add(&|job| job.cores = None);
        add(&|job| job.priority = 0);
        add(&|job| job.weight = None);
        add(&|job| job.period = None);
        add(&|job| job.is_system = false);
        add(&|job| job.change = None);
        for (index, burst) in self.bursts.iter().enumerate() {
            let shorter = |time: Span| time.saturating_sub(unit);
            add(&|job| _ = job.bursts.remove(index));
            add(&|job| job.bursts[index].withdrawn_after = None);
            add(&|job| job.bursts[index].sleep = Span::ZERO);
            add(&|job| job.bursts[index].sleep = shorter(burst.sleep));
            add(&|job| job.bursts[index].work = shorter(burst.work).max(unit).min(burst.work));
            add(&|job| job.bursts[index].withdrawn_after = burst.withdrawn_after.map(shorter));
        }
        jobs
    }
}

impl fmt::Display for TestLoad {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} core{}",
            self.cores,
            if self.cores == 1 { "" } else { "s" }
        )?;
        if !self.switch_cost.is_zero() {
            write!(f, " and a switch cost of {}", self.switch_cost)?;
        }
        f.write_str(":")?;
        for (index, job) in self.jobs.iter().enumerate() {
            write!(f, "\n  job.{index}{job}")?;
        }
        Ok(())
    }
}

impl fmt::Display for TestJob {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let traits = [
            (self.class.as_ref()).map(|class| format!("class `{class}`")),
            (self.cores.as_ref()).map(|cores| format!("cores {cores:?}")),
            (self.priority != 0).then(|| format!("priority {}", self.priority)),
            (self.change).map(|(time, priority)| format!("priority {priority} from {time}")),
            self.weight.map(|weight| format!("weight {weight}")),
            self.period
                .map(|period| format!("period and deadline {period}")),
            self.is_system.then(|| "system".to_owned()),
        ];
        let traits: Vec<String> = traits.into_iter().flatten().collect();
        if !traits.is_empty() {
            write!(f, " ({})", traits.join(", "))?;
        }
        for (index, burst) in self.bursts.iter().enumerate() {
            f.write_str(if index == 0 { " " } else { ", then " })?;
            if !burst.sleep.is_zero() {
                write!(f, "sleeps {} and ", burst.sleep)?;
            }
            write!(f, "runs {}", burst.work)?;
            if let Some(limit) = burst.withdrawn_after {
                write!(f, " with a timeout of {limit}")?;
            }
        }
        Ok(())
    }
}
