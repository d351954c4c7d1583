//! Debug runs: a text trace, a timeline, an event log, a schedule and the story of a request, all fed by `tracing`.

mod explanation;
mod filter;
mod history;
mod layer;
mod log;
mod occupancy;
mod output;
mod record;
mod schedule;
mod sink;
mod text;
mod timeline;
mod track;
mod unmatched;
mod visit;

use std::fmt;
use std::io::{BufWriter, Write};

pub(crate) use explanation::Story;
use filter::Filter;
pub(crate) use layer::Tracer;
pub(crate) use output::warn;
use record::{Record, Source};
use sink::Sink;
pub use track::{Activity, Flow, Track};
use unmatched::Unmatched;
pub use visit::Visit;

use crate::kernel::Time;

/// Something to write while a simulation runs; see [`Simulation::trace`](crate::Simulation::trace).
///
/// It changes no result. Output is streamed, so a long run takes no more memory than a short one.
///
/// ```
/// use sojourn::{Trace, prelude::*};
///
/// let mut sim = Simulation::new();
/// sim.trace(Trace::text().from(10.secs()).to(1.mins()).process("customer"));
/// sim.trace(Trace::timeline(std::io::sink())); // or a `File`
/// ```
#[must_use = "give it to `Simulation::trace`"]
pub struct Trace {
    sink: Box<dyn Sink>,
    filter: Filter,
    unmatched_processes: Unmatched,
    unmatched_parts: Unmatched,
}

impl Trace {
    fn of(sink: impl Sink + 'static) -> Trace {
        Trace {
            sink: Box::new(sink),
            filter: Filter::default(),
            unmatched_processes: Unmatched::default(),
            unmatched_parts: Unmatched::default(),
        }
    }

    /// A line on standard error for everything that a process does, with the modeller's own
    /// `tracing` events in their places.
    pub fn text() -> Trace {
        Trace::of(text::Text::new(text::Console))
    }

    /// Like [`text`](Self::text), written to `out`.
    pub fn text_to(out: impl Write + Send + 'static) -> Trace {
        Trace::of(text::Text::new(BufWriter::new(out)))
    }

    /// Trace Event JSON, which Perfetto opens: a track for each process and each [`Track`], queue
    /// lengths as counters, and messages as flows.
    pub fn timeline(out: impl Write + Send + 'static) -> Trace {
        Trace::of(timeline::Timeline::new(BufWriter::new(out)))
    }

    /// Every observation as a row of CSV: `time,part,metric,value,process`.
    pub fn log(out: impl Write + Send + 'static) -> Trace {
        Trace::of(log::Log::new(out))
    }

    /// Queue lengths, units in use and levels over time. They go into the simulation's report, for
    /// its [page](crate::Results::to_html). A long series is thinned, and keeps its peaks.
    pub fn history() -> Trace {
        Trace::of(history::HistoryRecorder::default())
    }

    /// Who had each core, disk, resource and lock, with arrivals, preemptions and missed deadlines. It goes
    /// into the simulation's report, which prints it as a Gantt chart. It ends after 10,000 of those.
    ///
    /// ```
    /// use sojourn::prelude::*;
    ///
    /// let mut sim = Simulation::new();
    /// sim.trace(Trace::schedule().to(100.secs()));
    /// sim.enter(|| {
    ///     let desk = Resource::new("desk", 1);
    ///     Workload::periodic("visit", 5.secs()).start(move |_| desk.acquire(1).use_for(3.secs()));
    /// });
    /// sim.run_for(1.hours())?;
    /// assert!(sim.report().to_string().contains("Vvv..Vvv..Vvv.."));
    /// # Ok::<(), RunError>(())
    /// ```
    pub fn schedule() -> Trace {
        Trace::of(schedule::ScheduleRecorder::default())
    }

    /// The story of one request, such as `order#17`, with who was served while it waited. It is printed on
    /// standard error when the trace ends. [`Experiment::explain`](crate::Experiment::explain) returns it.
    pub fn explain(request: impl Into<String>) -> Trace {
        Trace::of(explanation::Explanation::new(request.into(), None))
    }

    /// Like `explain`, into `story`. It stops the run when the request has ended.
    pub(crate) fn explain_into(request: &str, story: Story) -> Trace {
        Trace::of(explanation::Explanation::new(
            request.to_owned(),
            Some(story),
        ))
    }

    /// Leaves out what happens before `time`.
    pub fn from(mut self, time: impl Into<Time>) -> Trace {
        self.filter.from = time.into();
        self
    }

    /// Leaves out what happens after `time`.
    pub fn to(mut self, time: impl Into<Time>) -> Trace {
        self.filter.to = time.into();
        self
    }

    /// Keeps only what this process does, or any of several if it is called again.
    ///
    /// A name also stands for those that go on after a `.`, `#`, `-` or space, so `customer` takes in
    /// `customer#7`. One that matches nothing gets a warning on standard error when the trace ends.
    pub fn process(mut self, name: impl Into<String>) -> Trace {
        let name = name.into();
        self.unmatched_processes.add(name.clone());
        self.filter.processes.push(name);
        self
    }

    /// Keeps only what is done to this part, or any of several. Names match as for [`process`](Self::process).
    pub fn part(mut self, name: impl Into<String>) -> Trace {
        let name = name.into();
        self.unmatched_parts.add(name.clone());
        self.filter.parts.push(name);
        self
    }

    fn observe_names(&mut self, record: &Record<'_>) {
        if let Some(process) = record.process
            && (record.source != Source::Detail || self.filter.shows_detail(record))
        {
            self.unmatched_processes.observe(&process.name);
        }
        if let Some(part) = &record.part {
            self.unmatched_parts.observe(part);
        }
    }

    fn warn_of_unmatched_names(&self) {
        // Sinks for the report ignore the filter on processes, and the report shows what they have.
        if self.sink.is_for_report() {
            return;
        }
        let trace = self.sink.name();
        for (kind, names) in [
            ("process", &self.unmatched_processes),
            ("part", &self.unmatched_parts),
        ] {
            for name in names.describe() {
                warn(format_args!(
                    "the {trace} has nothing of a {kind} called {name}"
                ));
            }
        }
    }
}

impl fmt::Debug for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trace")
            .field("kind", &self.sink.name())
            .field("filter", &self.filter)
            .finish()
    }
}
