//! A workload that has been started, and the life of one request.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::rc::Rc;

use rand::Rng;

use super::breakdown::Breakdown;
use super::meters::Meters;
use super::{Kind, ProfileOutput, Workload};
use crate::kernel::{
    Kernel, Process, RequestClass, RequestState, Shared, Span, Time, TimeLog, TraceKind, now,
    spawn_request, with_current,
};
use crate::random::{Dist, Draws, Stream, subkey};
use crate::stats::{Expectation, Histogram, Population, SlowRequest, on_report, on_reset};

/// What a request draws random numbers for. Each purpose has its own key, derived from the request's.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Profile = 1,
    Thinking = 2,
    Deadline = 3,
}

impl Purpose {
    #[inline]
    pub(super) fn draws(self, key: u64) -> Draws {
        Draws::seeded(subkey(key, self as u64))
    }
}

/// A [`Workload`] that has been started.
#[derive(Clone, Copy)]
pub struct Requests(Shared<Rc<Running>>);

pub(super) struct Running {
    class: Rc<RequestClass>,
    /// The random keys of the workload's own requests, and of submitted ones.
    keys: [u64; 2],
    makes_requests: bool,
    priority: i32,
    deadline: Option<Dist<Span>>,
    meters: Option<Meters>,
    breakdown: Shared<Breakdown>,
    population: Shared<Population>,
    submitted: Cell<u64>,
    /// The record of a request that has ended, to be used again unless the model has kept it.
    spare: Cell<Option<Rc<RequestState>>>,
    pub(super) is_stopped: Cell<bool>,
    /// The processes that wait for the next arrivals.
    pub(super) sources: RefCell<Vec<Process<()>>>,
}

impl Requests {
    #[track_caller]
    pub(super) fn new(workload: &Workload) -> Requests {
        let name = &workload.name;
        // A second workload of the same name gets the stream's next numbers.
        let mut stream = Stream::new(name);
        let period = match workload.kind {
            Kind::Periodic { period } => Some(period),
            _ => None,
        };
        let has_deadline = workload.deadline.is_some();
        let requests = Requests(Shared::new(Rc::new(Running {
            class: Rc::new(RequestClass {
                name: name.clone(),
                period,
            }),
            keys: [stream.next_u64(), stream.next_u64()],
            makes_requests: !matches!(workload.kind, Kind::Submitted),
            priority: workload.priority,
            deadline: workload.deadline.clone(),
            meters: (workload.is_measured).then(|| Meters::new(name, has_deadline)),
            breakdown: Breakdown::start(name),
            population: Shared::new(Population::default()),
            submitted: Cell::new(0),
            spare: Cell::new(None),
            is_stopped: Cell::new(false),
            sources: RefCell::default(),
        })));
        requests.report_population(workload);
        requests
    }

    fn report_population(self, workload: &Workload) {
        let population = self.running().population;
        let reset = move || population.with(|population| population.reset(now()));
        reset();
        on_reset(reset);
        let expectation = Expectation {
            is_open: !matches!(workload.kind, Kind::Closed { .. }),
            is_endless: self.running().makes_requests
                && workload.limit == u64::MAX
                && workload.users > 0,
            has_phases: matches!(&workload.kind, Kind::Open(arrivals) if arrivals.phases.len() > 1),
            is_measured: workload.is_measured,
        };
        on_report(move |report| {
            let running = self.running();
            let expectation = Expectation {
                is_endless: expectation.is_endless && !running.is_stopped.get(),
                // A model's own submitted requests may be processes that never end.
                is_open: expectation.is_open && (expectation.is_measured || running.makes_requests),
                ..expectation
            };
            let name = &running.class.name;
            let record = population.with(|population| population.record(name, expectation, now()));
            report.populations.push(record);
        });
    }

    pub(super) fn running(self) -> Rc<Running> {
        self.0.with(|running| Rc::clone(running))
    }

    /// Makes one request now, which runs `profile`. Await the process for its result.
    ///
    /// Submitted requests are numbered in order, apart from any that the workload makes itself. One
    /// that is cancelled counts as failed.
    ///
    /// ```
    /// use sojourn::prelude::*;
    ///
    /// let mut sim = Simulation::new();
    /// sim.block_on(async {
    ///     let backups = Workload::submitted("backup").build();
    ///     for hours in [1, 3] {
    ///         backups.submit(move |_| hold(hours.hours())).await;
    ///     }
    /// })?;
    /// assert_eq!(sim.report()["backup.response.mean"], 7200.0);
    /// # Ok::<(), RunError>(())
    /// ```
    pub fn submit<F>(self, profile: impl FnOnce(Draws) -> F + 'static) -> Process<F::Output>
    where
        F: Future<Output: ProfileOutput> + 'static,
    {
        let running = self.running();
        running.submitted.update(|count| count + 1);
        let number = running.submitted.get();
        let key = subkey(running.keys[1], number);
        let request = running.record(key, number, now(), |request| {
            request.is_extra = running.makes_requests;
        });
        with_current("Requests::submit", |kernel| {
            if kernel.is_traced() {
                kernel.trace(TraceKind::Act, None, format_args!("submits {request}"));
            }
        });
        let active = running.admit(Rc::clone(&request));
        running.spawn(request, Span::ZERO, active.serve(profile))
    }

    /// Ends its arrivals. Requests that have arrived go on. It works in a destructor.
    pub fn stop(self) {
        let stop = |running: &mut Rc<Running>| {
            running.is_stopped.set(true);
            for source in running.sources.take() {
                source.cancel();
            }
        };
        self.0.try_with(stop);
    }
}

impl fmt::Debug for Requests {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Requests").finish_non_exhaustive()
    }
}

impl Running {
    #[inline]
    pub(super) fn key_of(&self, number: u64) -> u64 {
        subkey(self.keys[0], number)
    }

    /// One of the workload's own requests.
    #[inline]
    pub(super) fn request(&self, number: u64, user: Option<usize>, due: Time) -> Rc<RequestState> {
        self.record(self.key_of(number), number, due, |request| {
            request.user = user
        })
    }

    /// One that arrives now, in this phase of an open workload.
    #[inline]
    pub(super) fn arrival(&self, number: u64, phase: usize) -> Rc<RequestState> {
        self.record(self.key_of(number), number, now(), |request| {
            request.phase = Some(phase as u32);
        })
    }

    #[inline(always)]
    fn record(
        &self,
        key: u64,
        number: u64,
        arrived: Time,
        complete: impl FnOnce(&mut RequestState),
    ) -> Rc<RequestState> {
        let spare = self
            .spare
            .take()
            .filter(|spare| Rc::strong_count(spare) == 1);
        let mut record = spare.unwrap_or_else(|| RequestState::blank(&self.class));
        let request = Rc::get_mut(&mut record).expect("nothing else has the record");
        request.renew(&self.class, number, key, arrived);
        if let Some(after) = &self.deadline {
            *request.deadline.get_mut() = Some(arrived + draw_deadline(key, after));
        }
        complete(request);
        record
    }

    /// Counts a request that arrives now.
    #[inline]
    pub(super) fn admit(self: &Rc<Self>, request: Rc<RequestState>) -> ActiveRequest {
        with_current("Workload", |kernel| {
            if kernel.is_traced() {
                kernel.trace_request(&request, "arrival");
            }
            (self.population).with(|population| population.arrive(request.arrived, kernel.now()));
        });
        ActiveRequest {
            has_ended: false,
            phase_response: None,
            key: (self.meters.as_ref()).map_or(0, |meters| meters.arrive(&request)),
            workload: Rc::clone(self),
            request,
        }
    }

    #[inline]
    pub(super) fn spawn<F: Future + 'static>(
        &self,
        request: Rc<RequestState>,
        delay: Span,
        life: F,
    ) -> Process<F::Output> {
        let (process, earlier) = spawn_request(request, self.priority, delay, life);
        self.spare.set(earlier);
        process
    }
}

#[inline(never)]
fn draw_deadline(key: u64, after: &Dist<Span>) -> Span {
    Purpose::Deadline.draws(key).draw(after)
}

/// A request that has arrived. If this is dropped before its profile ends, it has failed.
pub(super) struct ActiveRequest {
    workload: Rc<Running>,
    pub(super) request: Rc<RequestState>,
    /// The request's key among the meters' unfinished ones.
    key: usize,
    phase_response: Option<Histogram>,
    has_ended: bool,
}

impl ActiveRequest {
    /// Has the response recorded in the histogram of its phase too.
    #[inline]
    pub(super) fn also_in(mut self, response: Option<Histogram>) -> ActiveRequest {
        self.phase_response = response;
        self
    }

    pub(super) async fn serve<F>(mut self, profile: impl FnOnce(Draws) -> F) -> F::Output
    where
        F: Future<Output: ProfileOutput>,
    {
        with_current("Workload", |kernel| {
            if kernel.logs_time() {
                let log = TimeLog::new(self.request.arrived, kernel.now());
                self.request.time_log.replace(Some(Box::new(log)));
            }
        });
        let output = profile(Purpose::Profile.draws(self.request.key)).await;
        let failure = output.failure();
        with_current("Workload", |kernel| {
            if kernel.is_traced() || kernel.logs_time() {
                self.conclude(failure, kernel);
            }
        });
        if let Some(response) = self.phase_response.filter(|_| failure.is_none()) {
            response.record(now() - self.request.arrived);
        }
        self.end(failure.is_none());
        output
    }

    /// Adds the request to the breakdown, and traces how it ended.
    #[cold]
    fn conclude(&self, failure: Option<&dyn fmt::Display>, kernel: &Kernel) {
        let (request, response) = (&self.request, kernel.now() - self.request.arrived);
        if let Some(log) = request.time_log.take() {
            let spent = log.finish(kernel.now());
            if kernel.is_traced() && !spent.is_empty() {
                let parts = SlowRequest::of(request, &spent, kernel).parts_in_words(usize::MAX);
                kernel.trace(TraceKind::Spent, None, format_args!("has spent {parts}"));
            }
            if failure.is_none() {
                (self.workload.breakdown).with(|breakdown| breakdown.add(request, spent, kernel));
            }
        }
        if kernel.is_traced() {
            let what = match failure {
                Some(why) => format!("fails after {response}: {why}"),
                None => format!("is done after {response}"),
            };
            kernel.trace(TraceKind::Act, None, format_args!("{what}"));
        }
    }

    fn end(&mut self, has_succeeded: bool) {
        self.has_ended = true;
        self.workload.population.try_with(|population| {
            with_current("Workload", |kernel| {
                population.depart(self.request.arrived, kernel.now());
                if kernel.is_traced() {
                    kernel.trace_request(&self.request, "departure");
                }
            });
            if let Some(meters) = &self.workload.meters {
                meters.end(self.key, has_succeeded);
            }
        });
    }
}

impl Drop for ActiveRequest {
    #[inline]
    fn drop(&mut self) {
        if !self.has_ended {
            self.end(false);
        }
    }
}
