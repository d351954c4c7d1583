//! The command `sojourn`, as a library: a modeller's own policy, profile or model gets every subcommand and flag.
//!
//! ```no_run
//! use sojourn_cli::{Registry, key};
//! use sojourn_models::computer::RoundRobin;
//!
//! fn main() -> std::process::ExitCode {
//!     let turns = key::whole("turns", 1..=1000_u64, "Turns in a second").default("100");
//!     let make = |turns: u64| RoundRobin::new(sojourn::Span::from_nanos(1_000_000_000 / turns));
//!     sojourn_cli::main(Registry::new().policy("ticking", "Round robin by a rate", turns, make))
//! }
//! ```

mod analyze;
mod arguments;
mod check;
mod debug_output;
mod failure;
mod files;
mod fit;
mod input;
mod job;
mod list;
mod new;
mod output;
mod program;
mod progress;
mod ranks;
mod simulate;

use std::io::{self, Write};
use std::panic;
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};

use sojourn_models::scenario::read_results;
pub use sojourn_models::scenario::{Registry, key};

use arguments::Command;
use failure::Failure;
use files::Files;
use output::{Destination, print};
use program::registry;
use ranks::on_ranks_if_launched;

static LAST_PANIC: Mutex<String> = Mutex::new(String::new());

/// Carries out the program's command line, with the entries of `registry`. Return the result from `main`.
///
/// If the registry has just one scenario of its own, such as that of its one model, that need not be named.
///
/// # Panics
/// If it is called twice.
pub fn main(registry: Registry) -> ExitCode {
    program::start(registry);
    let command = program::parse();
    // A panic in a model comes back as the run's error, with the process and the simulated time.
    let last_panic = || LAST_PANIC.lock().unwrap_or_else(PoisonError::into_inner);
    panic::set_hook(Box::new(move |panic| *last_panic() = panic.to_string()));
    let outcome = panic::catch_unwind(|| carry_out(command));
    match outcome.unwrap_or_else(|_| {
        Err(Failure::Failed(format!(
            "this is a bug in {}, which {}",
            program::name(),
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
    registry().check()?;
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
        Command::Find(find) => on_ranks_if_launched(false, |spread| simulate::find(&find, spread)),
        Command::Merge(arguments) => simulate::merge(&arguments),
        Command::Analyze(arguments) => analyze::analyze(&arguments),
        Command::Report(arguments) => {
            let results = read_results(&arguments.results)?;
            Destination::new(&arguments.output, &mut Files::reading([&arguments.results]))?
                .write(&results)
        }
        Command::List => print(&(list::scenarios()? + &list::entries())),
        Command::New(arguments) => new::new(&arguments),
        Command::Check(arguments) => check::check(&arguments),
        Command::Fit(arguments) => fit::fit(&arguments),
        Command::Schema => print(&registry().schema()),
        Command::Keys { model, tables } => {
            let tables: Vec<&str> = tables.iter().map(String::as_str).collect();
            print(&registry().key_table(model.as_deref(), &tables)?)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(
                shell,
                &mut program::command_line(),
                program::name(),
                &mut script,
            );
            print(&String::from_utf8_lossy(&script))
        }
    }
}
