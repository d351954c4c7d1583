//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, ValueEnum, value_parser};

/// Simulates computers and networks.
#[derive(Debug, Parser)]
#[command(
    name = "sojourn",
    version,
    after_help = "Exit status: 0 done, 1 the run failed, 2 bad input."
)]
pub(crate) enum Command {
    /// Run a scenario and print its results
    #[command(after_help = "Example: sojourn run star --set network.topology=ring")]
    Run(Run),
    /// List the built-in scenarios
    List,
}

#[derive(Debug, Args)]
pub(crate) struct Run {
    /// A TOML file, or the name of a built-in scenario
    pub(crate) scenario: PathBuf,

    /// Change a key, such as run.duration=1h or processes.0.count=8; an empty value removes it
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,

    /// The seed of the random streams [default: the scenario's, or 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// How many independent runs to average [default: the scenario's, or 1]
    #[arg(long, value_name = "N")]
    replications: Option<u64>,

    /// How many replications to run at once; the results are the same [default: all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,

    /// How to print the results; json and csv hold more metrics than the tables
    #[arg(long, value_enum, ignore_case = true, default_value_t = Format::Table)]
    pub(crate) format: Format,
}

impl Run {
    /// Every change to the scenario, as `KEY=VALUE`.
    pub(crate) fn settings(&self) -> impl Iterator<Item = String> {
        let seed = self.seed.map(|seed| format!("run.seed={seed}"));
        let replications = self
            .replications
            .map(|count| format!("run.replications={count}"));
        self.settings
            .iter()
            .cloned()
            .chain(seed)
            .chain(replications)
    }
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum Format {
    Table,
    Json,
    Csv,
}
