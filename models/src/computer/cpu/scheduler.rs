//! The hooks through which a CPU asks its scheduler.

use std::any::type_name;

use sojourn::Span;

use super::burst::{Burst, Core, Dispatch, JobId};
use super::cores::Cores;
use super::timers::Timer;

/// Decides which burst runs on which core, and for how long.
///
/// It keeps the bursts that wait, and acts through [`Cores`]. Only [`enqueue`](Self::enqueue) and
/// [`pick`](Self::pick) must be written. To order a single queue, a [`Policy`](super::Policy) is shorter.
///
/// ```
/// use std::collections::VecDeque;
///
/// use sojourn::prelude::*;
/// use sojourn_models::computer::{Burst, Core, Cores, Cpu, Dispatch, PerCore, Scheduler};
///
/// /// Round robin on each core. A job stays where it began.
/// #[derive(Default)]
/// struct Sticky(PerCore<VecDeque<Burst>>);
///
/// impl Scheduler for Sticky {
///     fn enqueue(&mut self, burst: Burst, cores: &mut Cores) {
///         let core = burst.last_core().unwrap_or_else(|| cores.least_loaded(&burst));
///         cores.place(&burst, core);
///         self.0[core].push_back(burst);
///     }
///
///     fn pick(&mut self, core: Core, _: &mut Cores) -> Option<Dispatch> {
///         Some(self.0[core].pop_front()?.for_at_most(3.millis()))
///     }
/// }
///
/// let mut sim = Simulation::new();
/// sim.enter(|| {
///     let cpu = Cpu::builder("cpu").count(2).scheduler(Sticky::default()).build();
///     for _ in 0..3 {
///         spawn(cpu.run(1.secs()));
///     }
/// });
/// sim.run()?;
/// assert_eq!(sim.now(), 2.secs().into()); // the first and third share core 0
/// # Ok::<(), RunError>(())
/// ```
///
/// A burst can be withdrawn at any time. A scheduler need not notice: if it picks such a burst, it is
/// asked again. Hooks run inside the [`Cpu`](super::Cpu), so they cannot use its handle or its jobs.
#[allow(unused_variables)]
pub trait Scheduler: 'static {
    /// Takes a burst that is ready to run; [`Burst::reason`] says why.
    ///
    /// An idle core sleeps until it is woken, by [`Cores::wake_for`], [`Cores::place`] or [`Cores::wake`].
    fn enqueue(&mut self, burst: Burst, cores: &mut Cores);

    /// Chooses what `core` runs next. `None` leaves it idle.
    ///
    /// A core asks once everything else at the instant has happened. If it is given the burst that
    /// it has just given back, that runs on without a switch.
    fn pick(&mut self, core: Core, cores: &mut Cores) -> Option<Dispatch>;

    /// Called once, when the CPU is built. It is the place to make statistics and to set a first timer.
    fn start(&mut self, cores: &mut Cores) {}

    /// Learns that `burst` begins a turn on `core`, now that the switch is over.
    fn running(&mut self, burst: &Burst, core: Core, cores: &mut Cores) {}

    /// Learns that the turn is over after `span`, for whatever reason. It follows every [`running`](Self::running).
    fn ran(&mut self, burst: &Burst, core: Core, span: Span, cores: &mut Cores) {}

    /// Called after [`Cores::request_review`], once the free cores have chosen at that instant.
    ///
    /// What still waits then has found no core, so this is the time to choose a victim.
    fn review(&mut self, cores: &mut Cores) {}

    /// Called when a timer from [`Cores::set_timer`] is due.
    fn timer(&mut self, timer: Timer, cores: &mut Cores) {}

    /// Learns of a new job, just before its first burst is enqueued.
    fn job_began(&mut self, burst: &Burst, cores: &mut Cores) {}

    /// Learns that a job needs no core for now: its burst was done, met a fault or was withdrawn.
    fn job_blocked(&mut self, job: JobId, cores: &mut Cores) {}

    /// Learns that the burst of `job` had the priority `before`, and has another now.
    ///
    /// By default it is [enqueued anew](Cores::requeue).
    fn priority_changed(&mut self, job: JobId, before: i32, cores: &mut Cores) {
        cores.requeue(job);
    }

    /// Learns that a job will have no more bursts.
    fn job_ended(&mut self, job: JobId, cores: &mut Cores) {}

    /// What errors call it. The default is the name of its type.
    fn name(&self) -> String {
        short_type_name::<Self>()
    }
}

/// For a scheduler that is chosen at run time.
impl Scheduler for Box<dyn Scheduler> {
    fn enqueue(&mut self, burst: Burst, cores: &mut Cores) {
        (**self).enqueue(burst, cores);
    }

    fn pick(&mut self, core: Core, cores: &mut Cores) -> Option<Dispatch> {
        (**self).pick(core, cores)
    }

    fn start(&mut self, cores: &mut Cores) {
        (**self).start(cores);
    }

    fn running(&mut self, burst: &Burst, core: Core, cores: &mut Cores) {
        (**self).running(burst, core, cores);
    }

    fn ran(&mut self, burst: &Burst, core: Core, span: Span, cores: &mut Cores) {
        (**self).ran(burst, core, span, cores);
    }

    fn review(&mut self, cores: &mut Cores) {
        (**self).review(cores);
    }

    fn timer(&mut self, timer: Timer, cores: &mut Cores) {
        (**self).timer(timer, cores);
    }

    fn job_began(&mut self, burst: &Burst, cores: &mut Cores) {
        (**self).job_began(burst, cores);
    }

    fn job_blocked(&mut self, job: JobId, cores: &mut Cores) {
        (**self).job_blocked(job, cores);
    }

    fn priority_changed(&mut self, job: JobId, before: i32, cores: &mut Cores) {
        (**self).priority_changed(job, before, cores);
    }

    fn job_ended(&mut self, job: JobId, cores: &mut Cores) {
        (**self).job_ended(job, cores);
    }

    fn name(&self) -> String {
        (**self).name()
    }
}

/// The name of a type without the paths of its modules.
pub(crate) fn short_type_name<T: ?Sized>() -> String {
    let is_in_path = |c: char| c.is_alphanumeric() || c == '_' || c == ':';
    let parts = type_name::<T>().split_inclusive(|c| !is_in_path(c));
    parts.filter_map(|part| part.rsplit("::").next()).collect()
}
