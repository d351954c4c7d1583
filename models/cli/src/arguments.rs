//! The command line.

use std::path::PathBuf;

use clap::{ArgGroup, Args, Parser, ValueEnum, value_parser};
use sojourn::Span;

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
    Run(Box<Run>),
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

    #[command(flatten)]
    pub(crate) debugging: Debugging,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Debugging", group = ArgGroup::new("output").multiple(true))]
pub(crate) struct Debugging {
    /// Print what every process does, on standard error
    #[arg(long, group = "output")]
    pub(crate) trace: bool,

    /// Write a timeline that Perfetto opens (Trace Event JSON)
    #[arg(long, value_name = "FILE", group = "output")]
    pub(crate) timeline: Option<PathBuf>,

    /// Write every observation (CSV)
    #[arg(long, value_name = "FILE", group = "output")]
    pub(crate) log: Option<PathBuf>,

    /// Leave out what happens before this time, such as 10s
    #[arg(long, value_name = "TIME", requires = "output")]
    pub(crate) trace_from: Option<Span>,

    /// Leave out what happens after this time
    #[arg(long, value_name = "TIME", requires = "output")]
    pub(crate) trace_to: Option<Span>,

    /// Keep only what this process does, such as jobs.user.3; may be repeated
    #[arg(long, value_name = "NAME", requires = "output")]
    pub(crate) trace_process: Vec<String>,

    /// Keep only what is done to this part, such as node.0 or disk; may be repeated
    #[arg(long, value_name = "NAME", requires = "output")]
    pub(crate) trace_part: Vec<String>,

    /// The replication to trace, counted from 0
    #[arg(long, value_name = "N", default_value_t = 0, requires = "output")]
    pub(crate) trace_replication: u64,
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
