//! A job's side of the CPU.

use std::cell::{OnceCell, RefCell};
use std::future::pending;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Context, Poll};

use sojourn::{Either, Level, Shared, Span, Time, TimedOut, current_process, race};

use super::burst::{Class, Core, JobId, ThreadPolicy};
use super::engine::Engine;
use super::faults::{Fault, Faults, Predictor};
use super::records::{JobRecord, Outcome};
use super::requests::Request;
use crate::patience::run_out;

/// A series of bursts that a scheduler sees as one job; see [`Cpu::job`](super::Cpu::job).
///
/// A job that asks for its next burst at the instant when the last one ended keeps its CPU and
/// what is left of its slice, unless it calls [`leave`](Self::leave) in between.
///
/// One that is made in a request of a [`Workload`](sojourn::Workload) starts with its class, deadline and period.
#[derive(Debug)]
pub struct Job {
    engine: Shared<Engine>,
    id: JobId,
}

impl Job {
    /// Without a `class`, it has that of the current request.
    pub(super) fn new(engine: Shared<Engine>, class: Option<&Arc<Class>>) -> Job {
        let id = engine.with(|engine| engine.new_job(class));
        Job { engine, id }
    }

    fn change(self, change: impl FnOnce(&mut JobRecord)) -> Job {
        let slot = self.id.index();
        self.engine
            .try_with(|engine| change(&mut engine.cores.jobs[slot]));
        self
    }

    fn change_class(self, change: impl FnOnce(&mut Class)) -> Job {
        self.change(|record| change(Arc::make_mut(record.burst.0.class.get_or_insert_default())))
    }

    /// Names its class, by which a scheduler or a [`Quota`](crate::computer::Quota) can tell it.
    #[must_use]
    pub fn class(self, name: impl Into<String>) -> Job {
        self.change_class(|class| class.name = name.into())
    }

    /// Confines it to these cores, which are numbered from 0. By default it may use any.
    ///
    /// # Panics
    /// If there are none, or one does not exist.
    #[must_use]
    #[track_caller]
    pub fn cores(self, cores: impl IntoIterator<Item = Core>) -> Job {
        let cores = super::Cpu(self.engine).checked_cores(cores);
        self.change_class(|class| class.cores = Some(cores))
    }

    /// How often it recurs, for a policy that heeds that.
    #[must_use]
    pub fn period(self, period: Span) -> Job {
        self.change_class(|class| class.period = Some(period))
    }

    /// Gives it `priority` instead of the process's, and of any that the process inherits from a lock.
    #[must_use]
    pub fn priority(self, priority: i32) -> Job {
        self.change(|record| record.priority = Some(priority))
    }

    /// Its share, or its lottery tickets, under a policy that heeds them. The default is 1.
    ///
    /// # Panics
    /// If `weight` is zero.
    #[must_use]
    #[track_caller]
    pub fn weight(self, weight: u32) -> Job {
        assert!(weight > 0, "a job's weight must be at least 1");
        self.change(|record| record.burst.0.state.weight = weight)
    }

    /// Its nice level, for a scheduler that heeds that. Higher is nicer to others. The default is 0.
    ///
    /// # Panics
    /// Unless it is from -20 to 19.
    #[must_use]
    #[track_caller]
    pub fn nice(self, nice: i32) -> Job {
        let nice = checked_nice(nice);
        self.change_class(|class| class.nice = nice)
    }

    /// Makes it a real-time, batch or idle thread, for a scheduler that heeds that.
    #[must_use]
    pub fn thread_policy(self, policy: ThreadPolicy) -> Job {
        self.change_class(|class| class.thread_policy = policy)
    }

    /// When it should be done, for a policy that heeds that.
    #[must_use]
    pub fn deadline(self, deadline: Time) -> Job {
        self.change(|record| record.burst.0.state.set_deadline(deadline))
    }

    /// Makes it the operating system's: it pays no switch cost, and its time and waits are not the
    /// users'. Whether it goes first is up to the scheduler; see [`SystemFirst`](crate::computer::SystemFirst).
    #[must_use]
    pub fn system(self) -> Job {
        self.change(|record| record.burst.0.state.is_system = true)
    }

    /// Raises `account` by one while the job runs, so that its [`area`](Level::area) is CPU time.
    #[must_use]
    pub fn charge_to(self, account: Level) -> Job {
        self.change(|record| record.account = Some(account))
    }

    /// What [`Burst::job`](super::Burst::job) gives for its bursts.
    pub fn id(&self) -> JobId {
        self.id
    }

    /// When its latest burst first ran, if it has.
    pub fn began(&self) -> Option<Time> {
        (self.engine).with(|engine| engine.cores.jobs[self.id.index()].began)
    }

    /// Computes for the time that `work` takes at speed 1.
    pub async fn run(&mut self, work: Span) {
        let request = move |engine: &mut Engine| Request::new(engine.time_for(work));
        self.submit::<_, false>(request).await;
    }

    /// [`run`](Self::run) and then [`leave`](Self::leave), in a smaller future.
    #[inline]
    pub(crate) fn run_and_leave(&mut self, work: Span) -> impl Future {
        self.submit::<_, true>(move |engine| Request::new(engine.time_for(work)))
    }

    /// Like [`run`](Self::run), but gives up if the burst has not begun to run within `patience`.
    ///
    /// A burst that gets a core at that very instant has begun. One that has begun runs to its end, however
    /// often it is preempted; to limit the whole time, use [`timeout`](sojourn::timeout).
    ///
    /// ```
    /// use sojourn::prelude::*;
    /// use sojourn_models::computer::Cpu;
    ///
    /// Simulation::new().block_on(async {
    ///     let cpu = Cpu::new("cpu");
    ///     spawn(cpu.run(5.secs()));
    ///     hold(1.secs()).await;
    ///     assert!(cpu.job().run_or_give_up(9.secs(), 2.secs()).await.is_err());
    ///     assert!(cpu.job().run_or_give_up(9.secs(), 2.secs()).await.is_ok());
    ///     assert_eq!(now(), 14.secs().into());
    /// })?;
    /// # Ok::<(), RunError>(())
    /// ```
    pub async fn run_or_give_up(&mut self, work: Span, patience: Span) -> Result<(), TimedOut> {
        let (engine, slot) = (self.engine, self.id.index());
        let impatience = async move {
            run_out(patience).await;
            if engine.with(|engine| engine.cores.jobs[slot].began.is_some()) {
                pending::<()>().await;
            }
        };
        match race(self.run(work), impatience).await {
            Either::First(()) => Ok(()),
            Either::Second(()) => Err(TimedOut),
        }
    }

    /// Like [`run`](Self::run), leaving the CPU for each fault that `faults` predicts, and queueing
    /// for the rest once that has been handled.
    pub async fn run_with(&mut self, work: Span, faults: &impl Faults) {
        let size = self.engine.with(|engine| engine.time_for(work));
        let (predictor, mut left): (Rc<dyn Predictor>, Span) = (Rc::new(faults.clone()), size);
        loop {
            let request = Request {
                remaining: left,
                faults: Some(Rc::clone(&predictor)),
                ..Request::new(size)
            };
            let Outcome::Faulted(fault) = self.submit::<_, false>(|_| request).await else {
                return;
            };
            left =
                (self.engine).with(|engine| engine.cores.jobs[self.id.index()].burst.remaining());
            match fault {
                Fault::Page => faults.get_page().await,
                Fault::Segment => faults.get_segment().await,
                Fault::Other => faults.other().await,
            }
        }
    }

    /// Executes a number of instructions.
    pub async fn execute(&mut self, instructions: u64) {
        let work = self.work_of(instructions);
        self.run(work).await;
    }

    /// The time that a number of instructions take at speed 1.
    pub fn work_of(&self, instructions: u64) -> Span {
        self.engine.with(|engine| engine.work_of(instructions))
    }

    /// Has a CPU for `time` in all, whatever its speed.
    pub async fn occupy(&mut self, time: Span) {
        let request = move |_: &mut Engine| Request {
            ignores_speed: true,
            ..Request::new(time)
        };
        self.submit::<_, false>(request).await;
    }

    #[inline]
    fn submit<R, const LEAVES: bool>(&mut self, request: R) -> Submission<'_, R, LEAVES>
    where
        R: FnOnce(&mut Engine) -> Request,
    {
        Submission {
            job: self,
            request: Some(request),
            is_pending: false,
        }
    }

    /// Gives up the CPU, so that the next burst queues for it afresh.
    pub fn leave(&mut self) {
        let slot = self.id.index();
        self.engine.try_with(|engine| engine.leave(slot));
    }
}

#[track_caller]
pub(crate) fn checked_nice(nice: i32) -> i32 {
    assert!(
        (-20..=19).contains(&nice),
        "a nice level is from -20 to 19, not {nice}"
    );
    nice
}

impl Drop for Job {
    fn drop(&mut self) {
        self.engine.try_with(|engine| engine.end_job(self.id));
    }
}

/// The future of one burst. It is written by hand to be small, since every request contains one.
/// If it `LEAVES`, the job gives up its core when the burst is over.
struct Submission<'a, R, const LEAVES: bool> {
    job: &'a Job,
    /// `None` once the request has gone to the engine.
    request: Option<R>,
    is_pending: bool,
}

impl<R, const LEAVES: bool> Future for Submission<'_, R, LEAVES>
where
    R: FnOnce(&mut Engine) -> Request + Unpin,
{
    type Output = Outcome;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Outcome> {
        let (slot, request) = (self.job.id.index(), self.request.take());
        let poll = self.job.engine.with(|engine| {
            if let Some(request) = request {
                let request = request(engine);
                engine.submit(slot, request, context.waker());
                return Poll::Pending;
            }
            let poll = engine.collect(slot, context.waker());
            if LEAVES && poll.is_ready() {
                engine.leave(slot);
            }
            poll
        });
        self.is_pending = poll.is_pending();
        poll
    }
}

impl<R, const LEAVES: bool> Drop for Submission<'_, R, LEAVES> {
    #[inline]
    fn drop(&mut self) {
        if self.is_pending {
            let Job { engine, id } = self.job;
            engine.try_with(|engine| engine.withdraw(id.index()));
        }
    }
}

/// A process's job on each CPU that it has used, by the CPU's id. A job is `None` while it is in use.
#[derive(Default)]
struct ProcessJobs {
    /// Most processes use one CPU, and then need no list.
    first: OnceCell<(u32, RefCell<Option<Job>>)>,
    /// Sorted by id.
    others: RefCell<Vec<(u32, Option<Job>)>>,
}

impl ProcessJobs {
    #[inline]
    fn with<R>(&self, cpu: u32, action: impl FnOnce(&mut Option<Job>) -> R) -> R {
        let (first, job) = self.first.get_or_init(|| (cpu, RefCell::default()));
        if *first == cpu {
            return action(&mut job.borrow_mut());
        }
        let mut jobs = self.others.borrow_mut();
        let found = jobs.binary_search_by_key(&cpu, |(cpu, _)| *cpu);
        let index = found.unwrap_or_else(|index| {
            jobs.insert(index, (cpu, None));
            index
        });
        action(&mut jobs[index].1)
    }
}

/// The job that [`Cpu::run`](super::Cpu::run) uses. It goes back to its process when this is dropped.
pub(super) struct ProcessJob {
    pub(super) job: Option<Job>,
    cpu: u32,
    owner: Option<Rc<ProcessJobs>>,
}

impl ProcessJob {
    /// Bursts that a process asks for side by side get a job each.
    pub(super) fn take(engine: Shared<Engine>) -> ProcessJob {
        let cpu = engine.with(|engine| engine.id);
        let owner = current_process().local::<ProcessJobs>();
        let kept = (owner.as_ref()).and_then(|jobs| jobs.with(cpu, Option::take));
        let job = kept.or_else(|| Some(Job::new(engine, None)));
        ProcessJob { job, cpu, owner }
    }
}

impl Drop for ProcessJob {
    fn drop(&mut self) {
        if let Some(jobs) = &self.owner {
            // Of two jobs the older is kept, since the scheduler knows more of it.
            jobs.with(self.cpu, |kept| {
                let id = |job: &Option<Job>| job.as_ref().map(Job::id);
                if kept.is_none() || id(&self.job) < id(kept) {
                    std::mem::swap(kept, &mut self.job);
                }
            });
        }
    }
}
