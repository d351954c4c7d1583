//! A queue for each core.

use std::collections::BTreeSet;
use std::fmt;

use sojourn::{Span, is_settled, now};

use super::ready_queue::ReadyQueue;
use crate::computer::{Burst, Core, Cores, Dispatch, JobId, Policy, Scheduler, Sharing, Timer};

/// Which core's queue a new burst joins, among those that it may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Placement {
    /// The one with the fewest bursts, counting those that run. Of equals it is the first.
    #[default]
    ShortestQueue,
    /// Any, idle or not.
    Random,
}

/// What a core does when it has just run out of work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stealing {
    /// It goes idle.
    #[default]
    None,
    /// It looks at one other core, picked at random, and takes the burst that would run next there.
    Random,
}

/// A queue for each core, each with its own copy of a [`Policy`]. A burst stays on its core.
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::computer::{Cpu, Fcfs, PerCoreQueues, Stealing};
///
/// let mut sim = Simulation::new();
/// sim.enter(|| {
///     let queues = PerCoreQueues::new(Fcfs::default).stealing(Stealing::Random);
///     let cpu = Cpu::builder("cpu").count(2).scheduler(queues).build();
///     for work in [5.secs(), 1.secs(), 3.secs()] {
///         spawn(cpu.run(work));
///     }
/// });
/// sim.run()?;
/// assert_eq!(sim.now(), 5.secs().into()); // at 1 s, core 1 takes the third burst from core 0
/// # Ok::<(), RunError>(())
/// ```
pub struct PerCoreQueues<P> {
    new_policy: Box<dyn FnMut() -> P>,
    placement: Placement,
    stealing: Stealing,
    queues: Vec<ReadyQueue<P>>,
    /// Whether each core has had work since it last looked for some to steal.
    has_worked: Vec<bool>,
    /// Bursts that are placed once the bursts that end at this instant have gone.
    unplaced: Vec<Burst>,
    to_review: Vec<Core>,
}

/// Where a job has been queued.
#[derive(Default)]
struct Visits {
    /// The number of its latest burst, and that burst's core.
    latest: Option<(u64, Core)>,
    /// The other cores whose policies may keep something for it.
    earlier: BTreeSet<Core>,
}

impl Visits {
    fn add(&mut self, burst: &Burst, core: Core) {
        if let Some((_, before)) = self.latest.replace((burst.number(), core))
            && before != core
        {
            self.earlier.insert(before);
        }
    }
}

impl<P: Policy> PerCoreQueues<P> {
    /// Queues whose policies come from `new_policy`, which is called once for each core.
    pub fn new(new_policy: impl FnMut() -> P + 'static) -> PerCoreQueues<P> {
        PerCoreQueues {
            new_policy: Box::new(new_policy),
            placement: Placement::default(),
            stealing: Stealing::default(),
            queues: Vec::new(),
            has_worked: Vec::new(),
            unplaced: Vec::new(),
            to_review: Vec::new(),
        }
    }

    /// Where new bursts go. The default is the shortest queue.
    #[must_use]
    pub fn placement(self, placement: Placement) -> PerCoreQueues<P> {
        PerCoreQueues { placement, ..self }
    }

    /// Whether cores take work from others. By default they do not.
    #[must_use]
    pub fn stealing(self, stealing: Stealing) -> PerCoreQueues<P> {
        PerCoreQueues { stealing, ..self }
    }

    fn choose_core(&self, burst: &Burst, cores: &mut Cores) -> Core {
        match (self.placement, burst.allowed_cores()) {
            (Placement::ShortestQueue, _) => cores.least_loaded(burst),
            (Placement::Random, Some(allowed)) => allowed[cores.rng().pick(allowed.len())],
            (Placement::Random, None) => cores.rng().pick(cores.count()),
        }
    }

    fn place(&mut self, burst: Burst, core: Core, cores: &mut Cores) {
        cores.state::<Visits>(burst.job()).add(&burst, core);
        let is_idle = cores.is_idle(core);
        cores.place(&burst, core);
        if self.queues[core].push(burst, is_idle) {
            self.to_review.push(core);
            cores.request_review();
        }
    }

    fn steal(&mut self, thief: Core, cores: &mut Cores) -> Option<Dispatch> {
        if self.stealing == Stealing::None || cores.count() == 1 {
            return None;
        }
        let victim = (thief + 1 + cores.rng().pick(cores.count() - 1)) % cores.count();
        let stolen = std::iter::from_fn(|| self.queues[victim].pop(thief, cores))
            .find(|dispatch| cores.is_wanted(dispatch.burst()))?;
        let burst = stolen.burst();
        cores.state::<Visits>(burst.job()).add(burst, thief);
        Some(stolen)
    }
}

impl<P: Policy> Scheduler for PerCoreQueues<P> {
    fn start(&mut self, cores: &mut Cores) {
        let queues = cores.all().map(|_| ReadyQueue::new((self.new_policy)()));
        self.queues = queues.collect();
        self.has_worked = vec![false; cores.count()];
        for queue in &self.queues {
            queue.start(Sharing::EachCore, cores);
        }
    }

    fn enqueue(&mut self, burst: Burst, cores: &mut Cores) {
        let core = match cores.state::<Visits>(burst.job()).latest {
            Some((number, core)) if number == burst.number() || burst.has_started() => core,
            _ if self.placement == Placement::ShortestQueue
                && !(is_settled() && self.unplaced.is_empty()) =>
            {
                if self.unplaced.is_empty() {
                    cores.set_timer(now());
                }
                return self.unplaced.push(burst);
            }
            _ => self.choose_core(&burst, cores),
        };
        self.place(burst, core, cores);
    }

    fn timer(&mut self, _: Timer, cores: &mut Cores) {
        for burst in std::mem::take(&mut self.unplaced) {
            if cores.is_wanted(&burst) {
                let core = self.choose_core(&burst, cores);
                self.place(burst, core, cores);
            }
        }
    }

    fn pick(&mut self, core: Core, cores: &mut Cores) -> Option<Dispatch> {
        let mut dispatch = self.queues[core].pop(core, cores);
        if dispatch.is_none()
            && cores.sharers(core) == 0
            && std::mem::take(&mut self.has_worked[core])
        {
            dispatch = self.steal(core, cores);
        }
        self.has_worked[core] |= dispatch.is_some();
        dispatch
    }

    fn running(&mut self, burst: &Burst, core: Core, cores: &mut Cores) {
        self.queues[core].running(burst, core, cores);
    }

    fn ran(&mut self, burst: &Burst, core: Core, span: Span, cores: &mut Cores) {
        self.queues[core].ran(burst, span, cores);
    }

    fn review(&mut self, cores: &mut Cores) {
        self.to_review.sort_unstable();
        self.to_review.dedup();
        self.to_review
            .retain(|&core| self.queues[core].review(core..core + 1, cores));
        if !self.to_review.is_empty() {
            cores.request_review();
        }
    }

    fn priority_changed(&mut self, job: JobId, _: i32, cores: &mut Cores) {
        let (_, core) = cores.state::<Visits>(job).latest.unwrap_or_default();
        self.queues[core].priority_changed(job, cores);
    }

    fn job_ended(&mut self, job: JobId, cores: &mut Cores) {
        let Visits {
            latest,
            mut earlier,
        } = std::mem::take(cores.state::<Visits>(job));
        if let Some((_, latest)) = latest {
            earlier.remove(&latest);
            for core in earlier.into_iter().chain([latest]) {
                self.queues[core].policy.forget(job);
            }
        }
    }
}

impl<P> fmt::Debug for PerCoreQueues<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PerCoreQueues")
            .field("placement", &self.placement)
            .field("stealing", &self.stealing)
            .finish_non_exhaustive()
    }
}
