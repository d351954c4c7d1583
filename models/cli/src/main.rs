//! The command `sojourn`.

mod arguments;
mod check;
mod compare;
mod failure;
mod files;
mod input;
mod new;
mod output;
mod progress;
mod run;
mod sweep;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use sojourn_models::scenario::{Source, built_in_names, read_results, schema};

use arguments::Command;
use failure::Failure;
use files::Files;
use output::{Destination, print};

fn main() -> ExitCode {
    let command = Command::parse();
    // A panic in a process comes back as the run's error, with its name and the simulated time.
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !sojourn::in_process() {
            report_panic(panic);
        }
    }));
    match carry_out(command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            let _ = writeln!(io::stderr(), "{failure}");
            failure.status()
        }
    }
}

fn carry_out(command: Command) -> Result<(), Failure> {
    match command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Sweep(arguments) => sweep::sweep(&arguments),
        Command::Compare(arguments) => compare::compare(&arguments),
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
