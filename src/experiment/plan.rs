//! A model, and how to measure it.

use std::fmt;
use std::sync::{Arc, RwLock};

use super::error::ExperimentError;
use super::goal::Goal;
use super::inspection::{Inspection, no_such_replication};
use super::pool::{Lane, Pool, Progress, Task};
use super::run::Runner;
use super::spread::{Spread, Work};
use crate::kernel::{RunError, Span};
use crate::simulation::Simulation;
use crate::stats::{Choice, Report, WarningKind};
use crate::trace::{Story, Trace};

/// With fewer, a run that stops as soon as it looks precise stops too early too often.
const LEAST_FOR_PRECISION: u64 = 10;

pub(super) type Model<'a> = Arc<dyn Fn(&mut Simulation) -> Result<(), RunError> + Send + Sync + 'a>;

/// How long a run is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Length {
    Until(Span),
    UntilIdle,
}

#[derive(Clone)]
pub(super) struct Plan {
    pub(super) seed: u64,
    pub(super) length: Length,
    /// Whether the model runs the simulation itself.
    pub(super) is_driven: bool,
    /// `None` is to find it.
    pub(super) warm_up: Option<Span>,
    /// Of replications or, if `is_batched`, of batches.
    pub(super) count: u64,
    pub(super) is_batched: bool,
    /// The half-width relative to the mean, and the cap on the count.
    pub(super) precision: Option<(f64, u64)>,
    pub(super) metrics: Choice,
    pub(super) max_processes: Option<usize>,
    pub(super) partitions: usize,
    pub(super) has_breakdown: bool,
    pub(super) ignored: Vec<WarningKind>,
    /// Of a search. If there are any, it runs until they are decided, and not to its precision.
    pub(super) goals: Vec<Goal>,
    /// The most samples at a point of a search.
    pub(super) search_cap: Option<u64>,
}

impl Plan {
    /// The fewest and the most samples to take.
    pub(super) fn samples(&self) -> (u64, u64) {
        match self.precision {
            Some((_, most)) => (self.count.max(LEAST_FOR_PRECISION).min(most), most),
            None => (self.count, self.count),
        }
    }

    /// The fewest and the most simulations to run.
    pub(super) fn runs(&self) -> (u64, u64) {
        if self.is_batched {
            (1, 1)
        } else {
            self.samples()
        }
    }

    pub(super) fn check(&self) -> Result<(), ExperimentError> {
        let directs_the_run = self.length != Length::UntilIdle
            || self.warm_up != Some(Span::ZERO)
            || self.is_batched
            || self.partitions > 1;
        let why = match (self.length, self.warm_up) {
            _ if self.is_driven && directs_the_run => {
                "a model that runs its simulation itself takes no duration, warm-up, batches or partitions"
                    .to_owned()
            }
            _ if self.has_breakdown && self.partitions > 1 => "a breakdown needs each run in one piece, not in partitions".to_owned(),
            (Length::Until(end), Some(warm_up)) if warm_up >= end => {
                format!(
                    "a warm-up of {warm_up} leaves nothing to measure: the duration, {end}, includes it"
                )
            }
            (Length::Until(end), warm_up)
                if self.is_batched
                    && (end - warm_up.unwrap_or(end / 2.0)).as_nanos() < self.samples().0 =>
            {
                format!("the run is too short for {} batches", self.count)
            }
            (Length::Until(_), _) => return Ok(()),
            (_, None) => "an automatic warm-up needs a duration".to_owned(),
            _ if self.is_batched => "batches need a duration".to_owned(),
            _ => return Ok(()),
        };
        Err(ExperimentError::Invalid(why))
    }

    /// All that decides the results, in words that journals keep.
    pub(super) fn identity(&self) -> String {
        let nanos = |span: Option<Span>| {
            span.map_or_else(|| "-".to_owned(), |span| span.as_nanos().to_string())
        };
        let end = if let Length::Until(end) = self.length {
            Some(end)
        } else {
            None
        };
        let (relative, most) = self.precision.unwrap_or_default();
        let (seed, count, is_batched) = (self.seed, self.count, self.is_batched);
        format!(
            "{seed} {} {} {count} {is_batched} {relative} {most} {}{}",
            nanos(end),
            nanos(self.warm_up),
            self.metrics.0.join(" "),
            if self.has_breakdown { " breakdown" } else { "" },
        )
    }
}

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

    /// Builds the model and runs only its first instant: a quick way to learn its metrics.
    /// A [driven](Self::driven) model makes its whole run.
    pub fn at_start(&self) -> Result<Report, ExperimentError> {
        self.plan.check()?;
        Ok(Runner::new(self, false).probe(false)?)
    }

    /// The story of one request of the [inspected](Self::inspect) replication, with who was served while it
    /// waited. It runs only that replication, up to the request's end.
    ///
    /// ```
    /// use sojourn::prelude::*;
    ///
    /// let experiment = Experiment::new(|sim| sim.enter(|| {
    ///     let desk = Resource::new("desk", 1);
    ///     Workload::open("visit", 1.secs()).limit(2).start(move |_| desk.acquire(1).use_for(4.secs()));
    /// }));
    /// let report = experiment.clone().breakdown().run()?;
    /// let slowest = report.slowest().next().unwrap();
    /// let story = experiment.inspect(slowest.replication()).explain(slowest.name())?;
    /// assert!(story.contains("desk served visit#1 for 3 s"));
    /// # Ok::<(), ExperimentError>(())
    /// ```
    pub fn explain(&self, request: &str) -> Result<String, ExperimentError> {
        let story = Story::default();
        let trace = Trace::explain_into(request, Arc::clone(&story));
        let replay = self.clone().partitions(1).breakdown().trace(trace);
        let (replication, most) = (replay.inspection.replication, replay.plan.runs().1);
        replay.plan.check()?;
        if replication >= most {
            return Err(no_such_replication(replication, most));
        }
        let outcome = Runner::new(&replay, false).run(replication, &Lane::alone(&RwLock::new(())));
        // A model that runs itself may fail for being stopped, and a failed run has a story too.
        match story.get().cloned() {
            Some(Ok(story)) => Ok(story),
            told => {
                outcome?;
                let why = told.and_then(Result::err).unwrap_or_default();
                Err(ExperimentError::Invalid(format!(
                    "in replication {replication}, {why}"
                )))
            }
        }
    }

    /// Runs it, and sums up the runs in one report. The first that fails ends it.
    pub fn run(&self) -> Result<Report, ExperimentError> {
        Ok(self
            .run_spread(&Spread::here())?
            .expect("a run here has results"))
    }

    /// Like [`run`](Self::run), in shards or on MPI ranks. `None` if the results are for another to get.
    pub fn run_spread(&self, spread: &Spread) -> Result<Option<Report>, ExperimentError> {
        self.plan.check()?;
        self.inspection.check(&self.plan)?;
        let runner = Runner::new(self, spread.is_leader());
        let tasks = [Task {
            plan: self.plan.clone(),
            outlives_failures: false,
        }];
        let work = Work {
            pool: &self.pool,
            tasks: &tasks,
            identity: format!("{} {}", spread.model, self.plan.identity()),
        };
        let run = |_: usize, replication: u64, lane: &Lane<'_>| runner.run(replication, lane);
        let gathering = match spread {
            #[cfg(feature = "mpi")]
            _ if let Some(job) = spread.job().filter(|_| self.plan.partitions > 1) => {
                job.split(self, &work, run)?
            }
            _ => spread.run(&work, None, self.inspection.replication, run)?,
        };
        let Some((mut finished, warnings)) = gathering else {
            return Ok(None);
        };
        let mut report = finished.remove(0).into_report()?;
        warnings
            .into_iter()
            .for_each(|warning| report.warn(warning));
        Ok(Some(report))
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
