//! A model together with its plan, and the methods that set the plan.

use std::fmt;
use std::sync::Arc;

use super::inspection::Inspection;
use super::plan::{Length, Plan};
use super::pool::{Pool, Progress};
use crate::kernel::{RunError, Span};
use crate::simulation::Simulation;
use crate::stats::{Choice, Report, WarningKind};
use crate::trace::Trace;

pub(super) type Model<'a> = Arc<dyn Fn(&mut Simulation) -> Result<(), RunError> + Send + Sync + 'a>;

/// A model, and how to measure it: for how long, after what warm-up, and how precisely.
///
/// It runs on all cores, and its results do not depend on their number.
///
/// ```
/// use sojourn::prelude::*;
///
/// async fn shop() {
///     let (till, rng) = (Resource::new("till", 1), Stream::new("customers"));
///     loop {
///         hold(rng.exp(2.mins())).await;
///         spawn(async move {
///             let _turn = till.acquire(1).await;
///             hold(rng.exp(1.mins())).await;
///         });
///     }
/// }
///
/// let report = Experiment::new(|sim| sim.spawn(shop()))
///     .duration(10.days())
///     .auto_warm_up()
///     .metrics(["till.wait.mean_wait"])
///     .precision(0.02, 1000)
///     .run()?;
/// let wait = report.get("till.wait.mean_wait").unwrap();
/// assert!(wait.half_width().unwrap() <= 0.02 * wait.mean().unwrap());
/// # Ok::<(), ExperimentError>(())
/// ```
#[derive(Clone)]
#[must_use = "nothing happens until `run` is called"]
pub struct Experiment<'a> {
    pub(super) model: Model<'a>,
    pub(super) plan: Plan,
    pub(super) inspection: Inspection,
    pub(super) pool: Pool,
}

impl<'a> Experiment<'a> {
    /// One run with seed 1, until nothing is scheduled. `build` sets up each simulation.
    pub fn new<T>(build: impl Fn(&mut Simulation) -> T + Send + Sync + 'a) -> Experiment<'a> {
        let model = move |sim: &mut Simulation| {
            build(sim);
            Ok(())
        };
        Experiment::of(Arc::new(model), false)
    }

    /// Like [`new`](Self::new), for a model that also runs each simulation: in phases, or to an end of its own.
    ///
    /// It takes no duration, warm-up, batches or partitions.
    ///
    /// ```
    /// use sojourn::prelude::*;
    ///
    /// let experiment = Experiment::driven(|sim| {
    ///     sim.block_on(async {
    ///         let (rng, gaps) = (Stream::new("gaps"), Tally::new("gap"));
    ///         (0..100).for_each(|_| gaps.record(rng.exp(2.secs())));
    ///     })
    /// });
    /// assert_eq!(experiment.replications(20).run()?["gap.count"], 100.0);
    /// # Ok::<(), ExperimentError>(())
    /// ```
    pub fn driven<T>(
        run: impl Fn(&mut Simulation) -> Result<T, RunError> + Send + Sync + 'a,
    ) -> Experiment<'a> {
        Experiment::of(Arc::new(move |sim| run(sim).map(drop)), true)
    }

    fn of(model: Model<'a>, is_driven: bool) -> Experiment<'a> {
        let plan = Plan {
            seed: 1,
            length: Length::UntilIdle,
            is_driven,
            warm_up: Some(Span::ZERO),
            count: 1,
            is_batched: false,
            precision: None,
            metrics: Choice::default(),
            max_processes: None,
            partitions: 1,
            has_breakdown: false,
            ignored: Vec::new(),
            goals: Vec::new(),
            search_cap: None,
        };
        Experiment {
            model,
            plan,
            inspection: Inspection::default(),
            pool: Pool::default(),
        }
    }

    /// Sets the seed.
    pub fn seed(mut self, seed: u64) -> Self {
        self.plan.seed = seed;
        self
    }

    /// Ends each run at `end`, which includes the warm-up, unless a process stops it before.
    pub fn duration(mut self, end: Span) -> Self {
        self.plan.length = Length::Until(end);
        self
    }

    /// Reports where the time of requests goes; see [`Simulation::enable_breakdown`].
    pub fn breakdown(mut self) -> Self {
        self.plan.has_breakdown = true;
        self
    }

    /// Its [`duration`](Self::duration), if it has been given one.
    pub fn end(&self) -> Option<Span> {
        match self.plan.length {
            Length::Until(end) => Some(end),
            Length::UntilIdle => None,
        }
    }

    /// Resets the statistics after `span`.
    pub fn warm_up(mut self, span: Span) -> Self {
        self.plan.warm_up = Some(span);
        self
    }

    /// Finds the warm-up by [MSER-5](crate::mser5) on the [metrics](Self::metrics) of pilot runs.
    /// [`Report::warm_up`] gives it.
    pub fn auto_warm_up(mut self) -> Self {
        self.plan.warm_up = None;
        self
    }

    /// Makes `count` independent runs, instead of batches.
    ///
    /// # Panics
    /// If `count` is zero.
    #[track_caller]
    pub fn replications(mut self, count: u64) -> Self {
        assert!(count > 0, "there must be at least one replication");
        (self.plan.count, self.plan.is_batched) = (count, false);
        self
    }

    /// Makes one run, and cuts what follows its warm-up into `count` equal batches, instead of replications.
    ///
    /// A count is then that of one batch.
    ///
    /// # Panics
    /// If `count` is below two.
    #[track_caller]
    pub fn batches(mut self, count: u64) -> Self {
        assert!(count > 1, "there must be at least two batches");
        (self.plan.count, self.plan.is_batched) = (count, true);
        self
    }

    /// Goes on until the half-width of each of the [metrics](Self::metrics) is at most `relative`
    /// times its mean, with at least ten replications or batches. It gives up with a warning at `most`.
    ///
    /// # Panics
    /// Unless `relative` is above zero, and `most` at least two.
    #[track_caller]
    pub fn precision(mut self, relative: f64, most: u64) -> Self {
        assert!(
            relative > 0.0 && most > 1,
            "a precision is above zero, and takes at least two samples"
        );
        self.plan.precision = Some((relative, most));
        self
    }

    /// Lets a [search](crate::Sweep::find) make up to `most` replications or batches at a point that is too
    /// close to call with fewer. The default is 200.
    pub fn search_cap(mut self, most: u64) -> Self {
        self.plan.search_cap = Some(most.max(2));
        self
    }

    /// Turns a kind of warning off, as a study of a transient or of an overload may.
    pub fn ignore(mut self, kind: WarningKind) -> Self {
        self.plan.ignored.push(kind);
        self
    }

    /// Chooses the metrics that matter, by names in which `*` stands for any text.
    ///
    /// By default they are the model's [headlines](crate::Row::headline) or, if it has none, every
    /// `mean`, `mean_wait` and `utilization`.
    pub fn metrics(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.plan.metrics = Choice::new(names);
        self
    }

    /// Fails a run in which more than `limit` processes are alive.
    ///
    /// The threads share the limit, so memory does not grow with the cores. A run that needs more
    /// than its share starts again alone.
    pub fn max_processes(mut self, limit: usize) -> Self {
        self.plan.max_processes = Some(limit);
        self
    }

    /// Splits each run into `count` partitions that run side by side, with the same results.
    ///
    /// The model must be made of [`Module`](crate::Module)s. A replication that is traced is not split.
    pub fn partitions(mut self, count: usize) -> Self {
        self.plan.partitions = count.max(1);
        self
    }

    /// Writes `trace` of one replication, the next time that this experiment runs.
    pub fn trace(mut self, trace: Trace) -> Self {
        self.inspection.add_trace(trace);
        self
    }

    /// Shows `take` the results so far of one replication, after every `interval` of its duration.
    ///
    /// # Panics
    /// If `interval` is zero.
    #[track_caller]
    pub fn interim(
        mut self,
        interval: Span,
        take: impl Fn(Span, &Report) + Send + Sync + 'static,
    ) -> Self {
        assert!(
            !interval.is_zero(),
            "the interval of interim results must be above zero"
        );
        self.inspection.interim = Some((interval, Arc::new(take)));
        self
    }

    /// Which replication, counted from 0, has the traces and interim results. The default is the first.
    pub fn inspect(mut self, replication: u64) -> Self {
        self.inspection.replication = replication;
        self
    }

    /// Makes at most `threads` runs at once. With one, they are made on the caller's thread.
    pub fn threads(mut self, threads: usize) -> Self {
        self.pool.threads = Some(threads);
        self
    }

    /// Tells `show` how far it is, often and from any thread.
    pub fn on_progress(mut self, show: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.pool.show = Some(Arc::new(show));
        self
    }
}

impl fmt::Debug for Experiment<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Experiment")
            .field("seed", &self.plan.seed)
            .field("runs", &self.plan.runs())
            .finish_non_exhaustive()
    }
}
