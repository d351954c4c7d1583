//! A test for a modeller's scheduler: random loads, and the smallest of them that fails.

mod load;
mod run;

use sojourn::{Simulation, Stream};

use super::{CpuBuilder, IntoScheduler};
use load::{LoadOptions, TestLoad};

/// Runs a [`Scheduler`](super::Scheduler) or [`Policy`](super::Policy) from `make` on 300 seeded
/// random loads, and checks that every burst gets exactly its time.
///
/// The loads have 1 to 4 cores, ties, withdrawals, switch costs and changes of priority. For
/// classes and affinity, see [`SchedulerCheck`].
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::computer::{RoundRobin, check_scheduler};
///
/// check_scheduler(|| RoundRobin::new(5.millis()));
/// ```
///
/// # Panics
/// If a load fails. The message has the cause, and the smallest load found that still fails.
#[track_caller]
pub fn check_scheduler<Kind, S: IntoScheduler<Kind>>(make: impl Fn() -> S) {
    SchedulerCheck::new().run(make);
}

/// [`check_scheduler`], with a say in the loads.
///
/// ```
/// use sojourn_models::computer::{Fcfs, PerCoreQueues, SchedulerCheck};
///
/// SchedulerCheck::new().affinity().run(|| PerCoreQueues::new(Fcfs::default));
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing is checked until `run` is called"]
pub struct SchedulerCheck {
    loads: u64,
    options: LoadOptions,
}

impl Default for SchedulerCheck {
    fn default() -> SchedulerCheck {
        SchedulerCheck::new()
    }
}

impl SchedulerCheck {
    /// The check that [`check_scheduler`] makes.
    pub fn new() -> SchedulerCheck {
        SchedulerCheck {
            loads: 300,
            options: LoadOptions::default(),
        }
    }

    /// How many loads to try.
    pub fn loads(self, loads: u64) -> SchedulerCheck {
        SchedulerCheck { loads, ..self }
    }

    /// Gives every load this many cores, for a scheduler that is written for one machine.
    ///
    /// # Panics
    /// If `cores` is zero.
    #[track_caller]
    pub fn cores(mut self, cores: usize) -> SchedulerCheck {
        assert!(cores > 0, "a check needs at least one core");
        self.options.cores = Some(cores);
        self
    }

    /// Gives each job one of these [classes](super::Job::class).
    pub fn classes(
        mut self,
        classes: impl IntoIterator<Item = impl Into<String>>,
    ) -> SchedulerCheck {
        self.options.classes = classes.into_iter().map(Into::into).collect();
        self
    }

    /// Confines some jobs to some [cores](super::Job::cores).
    pub fn affinity(mut self) -> SchedulerCheck {
        self.options.has_affinity = true;
        self
    }

    /// Checks schedulers from `make`, which is called inside each simulation.
    ///
    /// # Panics
    /// If a load fails.
    #[track_caller]
    pub fn run<Kind, S: IntoScheduler<Kind>>(&self, make: impl Fn() -> S) {
        if let Some((load, cause)) = self.smallest_failure(&|cpu| cpu.scheduler(make())) {
            panic!("{cause}\n\nThe smallest load that fails has {load}");
        }
    }

    fn smallest_failure(
        &self,
        schedule: &dyn Fn(CpuBuilder) -> CpuBuilder,
    ) -> Option<(TestLoad, String)> {
        let failure = |load: TestLoad| run::run(&load, schedule).err().map(|cause| (load, cause));
        let draw =
            |number: u64| TestLoad::draw(&self.options, Stream::new(format!("load.{number}")));
        let mut loads = (0..self.loads).map(|number| Simulation::new().enter(|| draw(number)));
        let mut smallest = loads.find_map(failure)?;
        while let Some(smaller) = smallest
            .0
            .simplifications(&self.options)
            .into_iter()
            .find_map(failure)
        {
            smallest = smaller;
        }
        Some(smallest)
    }
}
