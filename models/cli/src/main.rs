//! The command `sojourn`.

mod analyze;
mod arguments;
mod check;
mod failure;
mod files;
mod input;
mod job;
mod looks;
mod new;
mod output;
mod progress;
mod ranks;
mod simulate;

use std::io::{self, Write};
use std::panic;
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};

use clap::{CommandFactory, Parser};
use sojourn_models::scenario::{Source, built_in_names, read_results, schema};

use arguments::Command;
use failure::Failure;
use files::Files;
use output::{Destination, print};
use ranks::on_ranks_if_launched;

static LAST_PANIC: Mutex<String> = Mutex::new(String::new());

fn main() -> ExitCode {
    let command = Command::parse();
    // A panic in a model comes back as the run's error, with the process and the simulated time.
    let last_panic = || LAST_PANIC.lock().unwrap_or_else(PoisonError::into_inner);
    panic::set_hook(Box::new(move |panic| *last_panic() = panic.to_string()));
    let outcome = panic::catch_unwind(|| carry_out(command));
    match outcome.unwrap_or_else(|_| {
        Err(Failure::Failed(format!(
            "this is a bug in sojourn, which {}",
            last_panic()
        )))
    }) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            let _ = writeln!(io::stderr(), "{failure}");
            failure.status()
        }
    }
}

fn carry_out(command: Command) -> Result<(), Failure> {
    match command {
        Command::Run(run) => {
            on_ranks_if_launched(run.common.is_shard(), |spread| simulate::run(&run, spread))
        }
        Command::Sweep(sweep) => on_ranks_if_launched(sweep.common.is_shard(), |spread| {
            simulate::sweep(&sweep, spread)
        }),
        Command::Compare(compare) => on_ranks_if_launched(compare.common.is_shard(), |spread| {
            simulate::compare(&compare, spread)
        }),
        Command::Merge(arguments) => simulate::merge(&arguments),
        Command::Analyze(arguments) => analyze::analyze(&arguments),
        Command::Report(arguments) => {
            let results = read_results(&arguments.results)?;
            Destination::new(&arguments.output, &mut Files::reading([&arguments.results]))?
                .write(&results)
        }
        Command::List => print(&list()?),
        Command::New(arguments) => new::new(&arguments),
        Command::Check(arguments) => check::check(&arguments),
        Command::Schema => print(&schema()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "sojourn", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
    }
}

fn list() -> Result<String, Failure> {
    let width = built_in_names().map(str::len).max().unwrap_or(0);
    let line = |name: &str| {
        let scenario = Source::built_in(name)
            .expect("the name is built in")
            .load()?;
        let description = scenario.description().unwrap_or_default();
        Ok(format!(
            "{name:width$}  {:8}  {description}\n",
            scenario.model()
        ))
    };
    built_in_names().map(line).collect()
}
