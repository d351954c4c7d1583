//! The program that has called [`main`](crate::main): its name, its registry and its command line.

use std::path::Path;
use std::sync::OnceLock;

use clap::{Arg, CommandFactory, FromArgMatches};
use sojourn_models::scenario::Registry;

use crate::arguments::Command;

struct Program {
    name: String,
    registry: Registry,
}

static PROGRAM: OnceLock<Program> = OnceLock::new();

pub(crate) fn start(registry: Registry) {
    let called = std::env::args_os().next().unwrap_or_default();
    let stem = Path::new(&called)
        .file_stem()
        .and_then(|stem| stem.to_str());
    // What only a program of one's own can do must be told under its name.
    let name = stem
        .filter(|_| registry != Registry::new())
        .unwrap_or("sojourn")
        .to_owned();
    let is_first = PROGRAM.set(Program { name, registry }).is_ok();
    assert!(is_first, "`sojourn_cli::main` was called twice");
}

fn program() -> &'static Program {
    PROGRAM.get().expect("`main` has started the program")
}

pub(crate) fn name() -> &'static str {
    &program().name
}

pub(crate) fn registry() -> &'static Registry {
    &program().registry
}

pub(crate) fn command_line() -> clap::Command {
    let command = Command::command().name(name());
    let [only] = registry().own_scenarios().collect::<Vec<&str>>()[..] else {
        return command;
    };
    let with_default = |argument: Arg| match argument.get_id().as_str() {
        "scenario" | "scenarios" => argument.required(false).default_value(only),
        _ => argument,
    };
    command.mut_subcommands(|subcommand| subcommand.mut_args(with_default))
}

/// Ends the program if the command line is wrong, or asks for help.
pub(crate) fn parse() -> Command {
    Command::from_arg_matches(&command_line().get_matches()).unwrap_or_else(|error| error.exit())
}
