//! The closer looks that `sojourn run` can take at one replication.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use sojourn::{Experiment, ExperimentError, Report, RunError, Span, Trace};
use sojourn_models::scenario::Scenario;

use crate::arguments::Run;
use crate::failure::Failure;
use crate::files::{Files, Outlet, OutputFile};

/// Interim results are for a run that may not end, so they go straight into their file.
struct Interim {
    interval: Span,
    file: File,
    name: String,
    error: OnceLock<io::Error>,
}

pub(crate) struct Looks {
    replication: u64,
    traces: Vec<Trace>,
    drafts: Vec<OutputFile>,
    interim: Option<Arc<Interim>>,
}

impl Looks {
    /// Checks the options, and only then creates the files.
    pub(crate) fn open(
        run: &Run,
        scenario: &Scenario,
        files: &mut Files,
    ) -> Result<Looks, Failure> {
        let options = &run.debugging;
        let window = Window::new(options.trace_from, options.trace_to, &options.trace_part)?;
        let timeline = options
            .timeline
            .as_ref()
            .map(|path| files.reserve(path))
            .transpose()?;
        let log = options
            .log
            .as_ref()
            .map(|path| files.reserve(path))
            .transpose()?;
        options
            .interim
            .as_ref()
            .map(|path| files.reserve(path))
            .transpose()?;
        let traces = [
            options.trace.then(Trace::text),
            options.schedule.then(Trace::schedule),
            timeline
                .as_ref()
                .map(OutputFile::open)
                .transpose()?
                .map(Trace::timeline),
            log.as_ref()
                .map(OutputFile::open)
                .transpose()?
                .map(Trace::log),
            (options.history || run.common.output.html.is_some()).then(Trace::history),
        ];
        Ok(Looks {
            replication: options.trace_replication,
            traces: traces
                .into_iter()
                .flatten()
                .map(|trace| {
                    options
                        .trace_process
                        .iter()
                        .fold(window.apply(trace), Trace::process)
                })
                .collect(),
            drafts: timeline.into_iter().chain(log).collect(),
            interim: options
                .interim
                .as_ref()
                .map(|path| Interim::create(path, scenario))
                .transpose()?
                .map(Arc::new),
        })
    }

    pub(crate) fn add_to(&mut self, experiment: Experiment<'static>) -> Experiment<'static> {
        let experiment = self
            .traces
            .drain(..)
            .fold(experiment.inspect(self.replication), Experiment::trace);
        self.interim
            .clone()
            .into_iter()
            .fold(experiment, |experiment, interim| {
                experiment.interim(interim.interval, move |time: Span, report: &Report| {
                    interim.write(&interim_rows(time, report))
                })
            })
    }

    /// Completes the files, even after a failure: the trace of a failed run is the most wanted of all.
    pub(crate) fn close(self, error: Option<&ExperimentError>) -> Result<(), Failure> {
        let are_whole = error.is_none_or(|error| {
            matches!(error, ExperimentError::Run(failure) if failure.replication >= self.replication && !matches!(failure.error, RunError::Trace { .. }))
        });
        self.drafts
            .into_iter()
            .filter(|_| are_whole)
            .try_for_each(OutputFile::complete)?;
        let failed = self.interim.as_ref().and_then(|interim| {
            Some(format!(
                "cannot write `{}`: {}",
                interim.name,
                interim.error.get()?
            ))
        });
        failed.map_or(Ok(()), |why| Err(Failure::Failed(why)))
    }
}

impl Interim {
    fn create(path: &Path, scenario: &Scenario) -> Result<Interim, Failure> {
        let interval = scenario
            .interim()
            .ok_or_else(|| Failure::BadInput("`--interim` needs `run.duration`".to_owned()))?;
        let name = path.display().to_string();
        let file = File::create(path)
            .map_err(|why| Failure::BadInput(format!("cannot create `{name}`: {why}")))?;
        let interim = Interim {
            interval,
            file,
            name,
            error: OnceLock::new(),
        };
        interim.write(b"time,metric,value,unit\n");
        Ok(interim)
    }

    fn write(&self, rows: &[u8]) {
        if let Err(error) = Outlet(&self.file).write_all(rows) {
            self.error.get_or_init(|| error);
        }
    }
}

/// The times and parts that traces take in.
pub(crate) struct Window<'a> {
    from: Option<Span>,
    to: Option<Span>,
    parts: &'a [String],
}

impl Window<'_> {
    pub(crate) fn new(
        from: Option<Span>,
        to: Option<Span>,
        parts: &[String],
    ) -> Result<Window<'_>, Failure> {
        match from.zip(to) {
            Some((from, to)) if from > to => Err(Failure::BadInput(format!(
                "`--trace-from {from}` is after `--trace-to {to}`"
            ))),
            _ => Ok(Window { from, to, parts }),
        }
    }

    pub(crate) fn apply(&self, mut trace: Trace) -> Trace {
        if let Some(from) = self.from {
            trace = trace.from(from);
        }
        if let Some(to) = self.to {
            trace = trace.to(to);
        }
        self.parts.iter().fold(trace, Trace::part)
    }
}

/// A user's own name never starts a metric's, so a spreadsheet takes none for a formula.
fn interim_rows(time: Span, report: &Report) -> Vec<u8> {
    let mut csv = csv::Writer::from_writer(Vec::new());
    for metric in report.metrics() {
        let value = metric
            .mean()
            .map_or_else(String::new, |value| value.to_string());
        let row = [
            &time.as_secs().to_string(),
            metric.name(),
            &value,
            metric.unit().symbol(),
        ];
        csv.write_record(row)
            .expect("rows are equally long, and go to memory");
    }
    csv.into_inner().expect("memory takes it all")
}
