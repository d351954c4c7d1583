//! The traces, schedules and interim results that `sojourn run` can write for one replication.

use std::io::{self, Write};
use std::sync::{Arc, OnceLock};

use sojourn::{Experiment, ExperimentError, Report, RunError, Span, Trace};
use sojourn_models::scenario::Scenario;

use crate::arguments::Run;
use crate::failure::Failure;
use crate::files::{Files, OutputFile, Stream};

/// Interim results are for a run that may not end, so they go straight into their file.
struct Interim {
    interval: Span,
    stream: Stream,
    error: OnceLock<io::Error>,
}

pub(crate) struct DebugOutput {
    replication: u64,
    traces: Vec<Trace>,
    drafts: Vec<OutputFile>,
    interim: Option<(Arc<Interim>, OutputFile)>,
}

impl DebugOutput {
    /// Checks the options, and only then creates the files.
    pub(crate) fn open(
        run: &Run,
        scenario: &Scenario,
        files: &mut Files,
    ) -> Result<DebugOutput, Failure> {
        let options = &run.debugging;
        let window = Window::new(options.trace_from, options.trace_to, &options.trace_part)?;
        let mut timeline = options
            .timeline
            .as_ref()
            .map(|path| files.reserve(path))
            .transpose()?;
        let mut log = options
            .log
            .as_ref()
            .map(|path| files.reserve(path))
            .transpose()?;
        let interim = options
            .interim
            .as_ref()
            .map(|path| files.reserve(path))
            .transpose()?;
        let traces = [
            options.trace.then(Trace::text),
            options.schedule.then(Trace::schedule),
            timeline
                .as_mut()
                .map(OutputFile::open)
                .transpose()?
                .map(Trace::timeline),
            log.as_mut()
                .map(OutputFile::open)
                .transpose()?
                .map(Trace::log),
            (options.history || run.common.output.html.is_some()).then(Trace::history),
        ];
        Ok(DebugOutput {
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
            interim: interim
                .map(|file| Interim::start(file, scenario))
                .transpose()?,
        })
    }

    pub(crate) fn add_to(&mut self, experiment: Experiment<'static>) -> Experiment<'static> {
        let mut experiment = experiment.inspect(self.replication);
        for trace in self.traces.drain(..) {
            experiment = experiment.trace(trace);
        }
        if let Some((interim, _)) = &self.interim {
            let interim = Arc::clone(interim);
            experiment = experiment.interim(interim.interval, move |time, report| {
                interim.write(&interim_rows(time, report))
            });
        }
        experiment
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
        let Some((interim, file)) = self.interim else {
            return Ok(());
        };
        match interim.error.get() {
            Some(error) => Err(file.failure(error)),
            None => file.complete(),
        }
    }
}

impl Interim {
    fn start(
        mut file: OutputFile,
        scenario: &Scenario,
    ) -> Result<(Arc<Interim>, OutputFile), Failure> {
        let interval = scenario
            .interim()
            .ok_or_else(|| Failure::BadInput("`--interim` needs `run.duration`".to_owned()))?;
        let interim = Interim {
            interval,
            stream: file.open_in_place()?,
            error: OnceLock::new(),
        };
        interim.write(b"time,metric,value,unit\n");
        Ok((Arc::new(interim), file))
    }

    fn write(&self, rows: &[u8]) {
        let mut stream = self.stream.clone();
        if let Err(error) = stream.write_all(rows).and_then(|()| stream.flush()) {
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
