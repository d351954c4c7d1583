//! The `tracing` subscriber of one simulation, which hands records to its sinks.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id};
use tracing::subscriber::{Interest, NoSubscriber};
use tracing::{Dispatch, Event, Metadata, Subscriber, dispatcher};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::registry::LookupSpan;

use super::Trace;
use super::filter;
use super::output::Written;
use super::record::{Actor, Record, source_of};
use crate::kernel::trace_events::ACTIONS;
use crate::kernel::{Kernel, RunError, SimId, Time, try_current};
use crate::stats::Report;

/// A simulation's traces. One that fails is dropped, and its error kept for the end of the run.
#[derive(Default)]
struct Outputs {
    traces: Vec<Trace>,
    /// The traces that have finished, and have something for the report.
    recorded: Vec<Trace>,
    failure: Option<RunError>,
}

impl Outputs {
    fn each(&mut self, mut action: impl FnMut(&mut Trace) -> Written) {
        self.traces.retain_mut(|trace| {
            let outcome = action(trace).map_err(|error| {
                let (what, message) = (trace.sink.name(), error.to_string());
                self.failure
                    .get_or_insert(RunError::Trace { what, message });
            });
            outcome.is_ok()
        });
    }
}

/// The `tracing` layer that turns one simulation's events into records for its traces.
#[derive(Clone)]
struct Relay {
    sim: SimId,
    outputs: Arc<Mutex<Outputs>>,
    actors: Arc<AtomicU64>,
}

impl Relay {
    /// The simulated time. `None` if another simulation is running inside this one.
    fn now(&self) -> Option<Time> {
        try_current(|kernel| (kernel.id == self.sim).then(|| kernel.now()))?
    }

    fn outputs(&self) -> MutexGuard<'_, Outputs> {
        self.outputs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn resume<S: Subscriber + for<'a> LookupSpan<'a>>(
        &self,
        id: &Id,
        is_gone: bool,
        context: &Context<'_, S>,
    ) {
        if let (Some(span), Some(time)) = (context.span(id), self.now())
            && let Some(actor) = span.extensions().get::<Actor>()
        {
            self.outputs()
                .each(|trace| trace.sink.resume(actor, is_gone, time, &trace.filter));
        }
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Relay {
    // The answer changes as traces are added and time goes on.
    fn register_callsite(&self, _: &'static Metadata<'static>) -> Interest {
        Interest::sometimes()
    }

    fn enabled(&self, metadata: &Metadata<'_>, _: Context<'_, S>) -> bool {
        let Some(time) = self.now() else {
            return false;
        };
        let outputs = self.outputs();
        if !metadata.is_event() {
            return outputs
                .traces
                .iter()
                .any(|trace| trace.filter.needs_spans());
        }
        outputs
            .traces
            .iter()
            .any(|trace| takes(trace, metadata, time))
    }

    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        if let Some(span) = context
            .span(id)
            .filter(|_| attributes.metadata().target() == ACTIONS)
        {
            let mut name = String::new();
            attributes.record(&mut NameVisitor(&mut name));
            let number = 1 + self.actors.fetch_add(1, Ordering::Relaxed);
            span.extensions_mut().insert(Actor { number, name });
        }
    }

    fn on_enter(&self, id: &Id, context: Context<'_, S>) {
        self.resume(id, false, &context);
    }

    fn on_close(&self, id: Id, context: Context<'_, S>) {
        self.resume(&id, true, &context);
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let Some(time) = self.now() else {
            return;
        };
        let mut spans = context.event_scope(event).into_iter().flatten();
        let actor = spans.find_map(|span| span.extensions().get::<Actor>().cloned());
        // There are no spans if `RUST_LOG` asks only for warnings.
        let actor = actor.or_else(|| {
            let name = try_current(Kernel::running_id)??.to_string();
            Some(Actor { number: 0, name })
        });
        let mut record = Record {
            source: source_of(event.metadata()),
            time,
            process: actor.as_ref(),
            part: None,
            message: String::new(),
            kind: String::new(),
            flow: None,
            metric: String::new(),
            value: 0.0,
            charted: false,
        };
        event.record(&mut record);
        self.outputs().each(|trace| {
            if takes(trace, event.metadata(), time) {
                trace.observe_names(&record);
                if trace.sink.selects(&record, &trace.filter) {
                    return trace.sink.record(&record, &trace.filter);
                }
            }
            Ok(())
        });
    }
}

fn takes(Trace { sink, filter, .. }: &Trace, metadata: &Metadata<'_>, time: Time) -> bool {
    time <= filter.to
        && sink.wants(source_of(metadata), time, filter)
        && filter
            .targets
            .is_none_or(|targets| targets.would_enable(metadata.target(), metadata.level()))
}

struct NameVisitor<'a>(&'a mut String);

impl Visit for NameVisitor<'_> {
    fn record_str(&mut self, _: &Field, name: &str) {
        name.clone_into(self.0);
    }

    fn record_debug(&mut self, _: &Field, _: &dyn fmt::Debug) {}
}

/// A simulation's own subscriber.
pub(crate) struct Tracer {
    relay: Relay,
    /// With only one subscriber in a program, `tracing` asks just the calling thread's whether a call
    /// site matters, and a thread without one would switch it off for us. This is a second.
    _decoy: Dispatch,
}

impl Tracer {
    /// Makes a tracer, which is the subscriber whenever `kernel` is current.
    pub(crate) fn attach(kernel: &Kernel) -> Tracer {
        let tracer = Tracer {
            relay: Relay {
                sim: kernel.id,
                outputs: Arc::default(),
                actors: Arc::default(),
            },
            _decoy: Dispatch::new(NoSubscriber::default()),
        };
        kernel.subscriber.get_or_init(|| {
            Dispatch::new(tracing_subscriber::registry().with(tracer.relay.clone()))
        });
        tracer
    }

    /// The text trace that `RUST_LOG` asks for, unless the program has a subscriber of its own.
    pub(crate) fn requested() -> Option<Trace> {
        let targets = filter::environment()
            .filter(|_| dispatcher::get_default(Dispatch::is::<NoSubscriber>))?;
        let mut trace = Trace::text();
        trace.filter.targets = Some(targets);
        Some(trace)
    }

    /// Adds `trace`. A text trace replaces the one that `RUST_LOG` asked for.
    pub(crate) fn add(&self, trace: Trace) {
        let traces = &mut self.relay.outputs().traces;
        traces.retain(|other| {
            other.filter.targets.is_none() || other.sink.name() != trace.sink.name()
        });
        traces.push(trace);
    }

    pub(crate) fn flush(&self) -> Result<(), RunError> {
        let mut outputs = self.relay.outputs();
        outputs.each(|trace| trace.sink.flush());
        outputs.failure.take().map_or(Ok(()), Err)
    }

    pub(crate) fn finish(&self, time: Time) -> Result<(), RunError> {
        let mut outputs = self.relay.outputs();
        outputs.each(|trace| trace.sink.finish(time, &trace.filter));
        for trace in std::mem::take(&mut outputs.traces) {
            trace.warn_of_unmatched_names();
            if trace.sink.is_for_report() {
                outputs.recorded.push(trace);
            }
        }
        outputs.failure.take().map_or(Ok(()), Err)
    }

    /// Adds the history and the schedule, if there are any.
    pub(crate) fn add_to(&self, report: &mut Report, replication: u64, now: Time) {
        let outputs = self.relay.outputs();
        for trace in outputs.recorded.iter().chain(&outputs.traces) {
            trace.sink.add_to(report, replication, now, &trace.filter);
        }
    }
}
