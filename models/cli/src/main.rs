//! The command `sojourn`.

mod arguments;
mod output;
mod traces;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;
use sojourn::{ReplicationError, RunError};
use sojourn_models::scenario::{ScenarioError, Source, built_in_names};

use arguments::{Command, Run};

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error(transparent)]
    BadInput(#[from] ScenarioError),
    #[error("error: {0}")]
    BadOption(String),
    #[error("error: {0}")]
    TracedRun(#[from] RunError),
    #[error("error: {0}")]
    Run(#[from] ReplicationError),
    #[error("error: cannot write the results: {0}")]
    Output(#[from] io::Error),
}

fn main() -> ExitCode {
    let command = Command::parse();
    // A panic in a process comes back as the run's error, with its name and the simulated time.
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !sojourn::in_process() {
            report_panic(panic);
        }
    }));

    let mut out = io::BufWriter::new(io::stdout().lock());
    let outcome = match command {
        Command::Run(arguments) => run(&arguments, &mut out),
        Command::List => list(&mut out),
    };
    match outcome.and_then(|()| Ok(out.flush()?)) {
        Ok(()) => ExitCode::SUCCESS,
        // The reader has seen enough, as `head` does.
        Err(Failure::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => {
            ExitCode::SUCCESS
        }
        Err(failure) => {
            let _ = writeln!(io::stderr(), "{failure}");
            ExitCode::from(
                if matches!(failure, Failure::BadInput(_) | Failure::BadOption(_)) {
                    2
                } else {
                    1
                },
            )
        }
    }
}

fn run(arguments: &Run, out: &mut impl Write) -> Result<(), Failure> {
    let source = arguments
        .settings()
        .fold(Source::open(&arguments.scenario)?, Source::set);
    let mut scenario = source.load()?;
    for warning in scenario.warnings() {
        let _ = writeln!(
            io::stderr(),
            "warning: {}",
            warning.replace(char::is_control, " ")
        );
    }
    if let Some(threads) = arguments.threads {
        scenario = scenario.threads(threads.into());
    }
    let traces = traces::open(arguments, &scenario).map_err(Failure::BadOption)?;
    let traced = (!traces.is_empty())
        .then(|| scenario.run_traced(arguments.debugging.trace_replication, traces));
    let report = match traced.transpose()? {
        Some(report) if scenario.replications() == 1 => report,
        _ => scenario.run()?,
    };
    Ok(output::write(out, arguments.format, &scenario, &report)?)
}

fn list(out: &mut impl Write) -> Result<(), Failure> {
    let width = built_in_names().map(str::len).max().unwrap_or(0);
    for name in built_in_names() {
        let scenario = Source::built_in(name)
            .expect("the name is built in")
            .load()?;
        let description = scenario.description().unwrap_or_default();
        writeln!(out, "{name:width$}  {:8}  {description}", scenario.model())?;
    }
    Ok(())
}
