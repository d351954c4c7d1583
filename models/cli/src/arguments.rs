//! The command line.

use std::path::PathBuf;

use clap::{ArgGroup, Args, Parser, ValueEnum, value_parser};
use clap_complete::Shell;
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
    #[command(
        after_help = "Example: sojourn run star --set network.topology=ring --html ring.html"
    )]
    Run(Box<Run>),
    /// Solve a scenario by queueing theory, without running it
    #[command(
        after_help = "Example: sojourn analyze central-server --set stations.terminals.customers=40"
    )]
    Analyze(Analyze),
    /// Run a scenario at every combination of some values
    #[command(
        after_help = "Example: sojourn sweep star --vary network.nodes=2..6 --vary network.topology=star,ring -o sizes.csv"
    )]
    Sweep(Box<Sweep>),
    /// Tell whether alternatives differ from the first, on common random numbers
    #[command(after_help = "Example: sojourn compare star --vary network.topology=star,ring,full")]
    Compare(Box<Compare>),
    /// Find the value at the edge of those that meet a goal, such as the fewest cores
    #[command(
        after_help = "Example: sojourn find time-sharing --vary jobs.edit.users=1..400 --goal 'jobs.edit.response.p99<=2s'"
    )]
    Find(Box<Find>),
    /// Put the files of --shard together into results
    Merge(Merge),
    /// Make a page, tables or CSV from saved results
    Report(Report),
    /// List the built-in scenarios, the models and the policies
    List,
    /// Print the keys of a model, with their values and defaults
    #[command(after_help = "Example: sojourn keys computer cpu disks")]
    Keys {
        /// The model; without it, the keys that every scenario has
        model: Option<String>,
        /// Only the keys under these tables
        #[arg(value_name = "TABLE")]
        tables: Vec<String>,
    },
    /// Write a commented scenario, from a built-in one or by a dialogue
    New(New),
    /// Check a scenario and describe it, without running it
    Check(Check),
    /// Rank distributions by how well they fit a column of measured times
    #[command(after_help = "Example: sojourn fit requests.csv --column 'CPU (ms)' --html fit.html")]
    Fit(FitArguments),
    /// Print a JSON Schema of scenarios, for editors
    Schema,
    /// Print a script that completes this command in a shell
    Completions {
        /// The shell
        #[arg(ignore_case = true)]
        shell: Shell,
    },
}

#[derive(Debug, Args)]
pub(crate) struct Run {
    /// A TOML file, the name of a built-in scenario, a workload file of rt-app, or JSON results to make again
    pub(crate) scenario: PathBuf,

    /// Print what `analyze` gives beside the simulation's results
    #[arg(long, conflicts_with = "shard")]
    pub(crate) theory: bool,

    #[command(flatten)]
    pub(crate) common: Common,
    #[command(flatten)]
    pub(crate) debugging: Debugging,
}

#[derive(Debug, Args)]
pub(crate) struct Analyze {
    /// A TOML file, the name of a built-in scenario, or JSON results
    pub(crate) scenario: PathBuf,
    #[command(flatten)]
    pub(crate) changes: Changes,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Debug, Args)]
pub(crate) struct Sweep {
    /// A TOML file, the name of a built-in scenario, or JSON results to make again
    pub(crate) scenario: PathBuf,

    /// A key and its values, such as cpu.policy=fcfs,sjf or cpu.count=1..8; may be repeated
    #[arg(long = "vary", value_name = "KEY=A,B,C")]
    pub(crate) factors: Vec<String>,

    /// Keep finished runs in this file [default: one that is removed when all is done]
    #[arg(long, value_name = "FILE", conflicts_with = "shard")]
    pub(crate) journal: Option<PathBuf>,

    /// Keep no journal, so that an interrupted sweep starts again
    #[arg(long, conflicts_with = "journal")]
    pub(crate) no_journal: bool,

    #[command(flatten)]
    pub(crate) common: Common,
}

#[derive(Debug, Args)]
pub(crate) struct Compare {
    /// Two or more scenarios, or one with --vary; the first is the baseline
    #[arg(required = true, value_name = "SCENARIO")]
    pub(crate) scenarios: Vec<PathBuf>,

    /// A key and its alternative values, such as cpu.policy=fcfs,sjf; may be repeated
    #[arg(long = "vary", value_name = "KEY=A,B,C")]
    pub(crate) factors: Vec<String>,

    #[command(flatten)]
    pub(crate) common: Common,
    #[command(flatten)]
    pub(crate) charting: Charting,
}

#[derive(Debug, Args)]
pub(crate) struct Find {
    /// A TOML file, the name of a built-in scenario, or JSON results
    pub(crate) scenario: PathBuf,

    /// A key and its values in order, such as cpu.count=1..64 or 'jobs.web.interarrival=exp(5ms..50ms)'
    #[arg(long = "vary", value_name = "KEY=LOW..HIGH")]
    pub(crate) factor: Option<String>,

    /// A limit on a metric, such as 'jobs.web.response.p99<=200ms' or 'jobs.*.late<=1%'; may be repeated
    #[arg(long = "goal", value_name = "METRIC<=LIMIT", required = true, conflicts_with_all = ["shard", "precision"])]
    pub(crate) goals: Vec<String>,

    #[command(flatten)]
    pub(crate) common: Common,
}

/// The closer look that `compare` can take.
#[derive(Debug, Args)]
#[command(next_help_heading = "A closer look at one replication")]
pub(crate) struct Charting {
    /// Draw who has each core over time, for the alternatives one above the other
    #[arg(long, conflicts_with = "shard")]
    pub(crate) schedule: bool,

    /// Begin the schedule at this time, such as 10s
    #[arg(long, value_name = "TIME", requires = "schedule")]
    pub(crate) trace_from: Option<Span>,

    /// End the schedule at this time
    #[arg(long, value_name = "TIME", requires = "schedule")]
    pub(crate) trace_to: Option<Span>,

    /// Draw only this part, such as cpu; may be repeated
    #[arg(long, value_name = "NAME", requires = "schedule")]
    pub(crate) trace_part: Vec<String>,

    /// The replication to look at, counted from 0
    #[arg(long, value_name = "N", default_value_t = 0, requires = "schedule")]
    pub(crate) trace_replication: u64,
}

#[derive(Debug, Args)]
pub(crate) struct Merge {
    /// The file of every shard
    #[arg(required = true, value_name = "SHARD")]
    pub(crate) shards: Vec<PathBuf>,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Debug, Args)]
pub(crate) struct Report {
    /// JSON results of run, sweep or compare
    pub(crate) results: PathBuf,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Debug, Args)]
pub(crate) struct New {
    /// The file to write [default: standard output]
    pub(crate) file: Option<PathBuf>,

    /// The scenario to start from; without it, a terminal gets a dialogue
    #[arg(long, value_name = "SCENARIO")]
    pub(crate) from: Option<PathBuf>,

    /// Ask for the values, even with --from or without a terminal
    #[arg(long)]
    pub(crate) ask: bool,

    /// Change a key, such as run.duration=1h
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub(crate) settings: Vec<String>,

    /// Replace the file if it exists
    #[arg(long)]
    pub(crate) force: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Check {
    /// A TOML file, the name of a built-in scenario, or JSON results
    pub(crate) scenario: PathBuf,
    #[command(flatten)]
    pub(crate) changes: Changes,
}

#[derive(Debug, Args)]
pub(crate) struct FitArguments {
    /// A table, or a file with a value on each line
    pub(crate) file: PathBuf,

    /// The column's heading, or its number from 1 [default: the only one with numbers]
    #[arg(long, value_name = "NAME")]
    pub(crate) column: Option<String>,

    /// The unit of its bare numbers, such as ms [default: that of its heading, or seconds]
    #[arg(long)]
    pub(crate) unit: Option<String>,

    /// Read it as arrivals or dates, and fit the times between them
    #[arg(long)]
    pub(crate) gaps: bool,

    /// The layout of its dates, such as '%d/%m/%Y %H:%M' [default: told from the dates]
    #[arg(long, value_name = "LAYOUT", requires = "gaps")]
    pub(crate) date_format: Option<String>,

    /// Read it as plain numbers, such as sizes
    #[arg(long, conflicts_with_all = ["unit", "gaps"])]
    pub(crate) numbers: bool,

    /// How to print the ranking
    #[arg(long, value_enum, ignore_case = true, default_value = "table")]
    pub(crate) format: FitFormat,

    /// Also draw the distributions over the values, on one page that works offline
    #[arg(long, value_name = "FILE")]
    pub(crate) html: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum FitFormat {
    Table,
    Json,
}

#[derive(Debug, Args)]
pub(crate) struct Changes {
    /// Change a key, such as run.duration=1h or processes.0.count=8; an empty value removes it
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub(crate) settings: Vec<String>,

    /// Write the scenario, with all changes, to this file
    #[arg(long, value_name = "FILE")]
    pub(crate) save: Option<PathBuf>,
}

/// What every command that simulates takes.
#[derive(Debug, Args)]
pub(crate) struct Common {
    #[command(flatten)]
    pub(crate) changes: Changes,
    #[command(flatten)]
    measuring: Measuring,
    #[command(flatten)]
    pub(crate) spreading: Spreading,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Measuring")]
struct Measuring {
    /// The seed of the random streams [default: the scenario's, or 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// How many independent runs to average [default: the scenario's, or 1]
    #[arg(long, value_name = "N")]
    replications: Option<u64>,

    /// Make one long run, and take intervals from this many batches of it
    #[arg(long, value_name = "N", conflicts_with = "replications")]
    batches: Option<u64>,

    /// How much of the start to leave out: a time, or auto to find it by MSER-5
    #[arg(long, value_name = "TIME")]
    warmup: Option<String>,

    /// Go on until the intervals of the main metrics are this tight, such as 1%
    #[arg(long, value_name = "SHARE")]
    precision: Option<String>,

    /// Give up on the precision after this many replications or batches [default: 1000; 200 at a point of a search]
    #[arg(long, value_name = "N")]
    max_replications: Option<u64>,

    /// Tell where the time of each class's requests goes, on average and for the slowest 1%, and list the slowest
    #[arg(long)]
    breakdown: bool,

    /// Turn off a kind of warning: overload, sparse, unfinished, transient or deadlock
    #[arg(long, value_name = "KIND", value_delimiter = ',')]
    ignore: Vec<String>,

    /// A main metric, in which * stands for any text; may be repeated [default: the model's]
    #[arg(long = "metric", value_name = "NAME")]
    metrics: Vec<String>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Cores and machines, which change no result")]
pub(crate) struct Spreading {
    /// How many runs to make at once [default: as many as the cores allow]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,

    /// Split each run of a network over this many threads or, under mpirun, ranks
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u16).range(1..))]
    pub(crate) partitions: u16,

    /// Make only the Ith of N shares of the runs, from 1, into a file for `sojourn merge`
    #[arg(long, value_name = "I/N", value_parser = shard, conflicts_with_all = ["html", "format"])]
    pub(crate) shard: Option<(u64, u64)>,
}

fn shard(text: &str) -> Result<(u64, u64), &'static str> {
    let numbers = text
        .split_once('/')
        .and_then(|(number, count)| number.trim().parse().ok().zip(count.trim().parse().ok()));
    numbers
        .filter(|(number, count)| (1..=*count).contains(number))
        .ok_or("the shards of N are 1/N to N/N")
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Results")]
pub(crate) struct Output {
    /// How to write the results; json and csv hold more than the tables [default: table, or as --output ends]
    #[arg(long, value_enum, ignore_case = true)]
    pub(crate) format: Option<Format>,

    /// Write the results to this file, and print only tables; `.gz` compresses it, and `-` is standard output
    #[arg(long = "output", short = 'o', value_name = "FILE")]
    pub(crate) file: Option<PathBuf>,

    /// Also write them as one page with charts, which works offline
    #[arg(long, value_name = "FILE")]
    pub(crate) html: Option<PathBuf>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "A closer look at one replication")]
#[command(group = ArgGroup::new("look").multiple(true).args(["trace", "schedule", "explain", "timeline", "log", "history", "interim", "html"]).conflicts_with("shard"))]
pub(crate) struct Debugging {
    /// Print what every process does, on standard error
    #[arg(long)]
    pub(crate) trace: bool,

    /// Draw who has each core, disk and lock over time, with arrivals, preemptions and missed deadlines
    #[arg(long)]
    pub(crate) schedule: bool,

    /// Print only the story of this request, such as 'jobs.edit#17'; --breakdown lists the slowest
    #[arg(long, value_name = "REQUEST", allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["format", "file", "html", "theory", "schedule", "history", "interim"])]
    pub(crate) explain: Option<String>,

    /// Write a timeline that Perfetto opens (Trace Event JSON)
    #[arg(long, value_name = "FILE")]
    pub(crate) timeline: Option<PathBuf>,

    /// Write every observation (CSV)
    #[arg(long, value_name = "FILE")]
    pub(crate) log: Option<PathBuf>,

    /// Keep load over time in the JSON results, for a later page; --html always has it
    #[arg(long)]
    pub(crate) history: bool,

    /// Write the results so far at every run.interim, or tenth of the run (CSV)
    #[arg(long, value_name = "FILE")]
    pub(crate) interim: Option<PathBuf>,

    /// Leave out what happens before this time, such as 10s
    #[arg(long, value_name = "TIME", requires = "look")]
    pub(crate) trace_from: Option<Span>,

    /// Leave out what happens after this time
    #[arg(long, value_name = "TIME", requires = "look")]
    pub(crate) trace_to: Option<Span>,

    /// Keep only what this process does, such as jobs.user#3; may be repeated
    #[arg(long, value_name = "NAME", requires = "look")]
    pub(crate) trace_process: Vec<String>,

    /// Keep only what is done to this part, such as node.0 or disk; may be repeated
    #[arg(long, value_name = "NAME", requires = "look")]
    pub(crate) trace_part: Vec<String>,

    /// The replication to look at, counted from 0
    #[arg(long, value_name = "N", default_value_t = 0, requires = "look")]
    pub(crate) trace_replication: u64,
}

impl Common {
    pub(crate) fn is_shard(&self) -> bool {
        self.spreading.shard.is_some()
    }

    /// Every change to the scenario, as `KEY=VALUE`. The main metrics go into the table `section`.
    pub(crate) fn settings(&self, section: &str) -> Vec<String> {
        let options = &self.measuring;
        let number = |value: Option<u64>| value.map(|value| value.to_string());
        let flags = [
            ("seed", number(options.seed)),
            (
                "replications",
                number(options.replications.or(options.batches.and(Some(1)))),
            ),
            ("batches", number(options.batches)),
            ("warmup", options.warmup.clone()),
            ("precision", options.precision.clone()),
            ("breakdown", options.breakdown.then(|| "true".to_owned())),
            ("max_replications", number(options.max_replications)),
        ];
        let flags = flags
            .into_iter()
            .filter_map(|(key, value)| Some(format!("run.{key}={}", value?)));
        let list = |key: &str, words: &[String]| {
            let quote =
                |word: &String| format!("\"{}\"", word.replace('\\', "\\\\").replace('"', "\\\""));
            let quoted: Vec<String> = words.iter().map(quote).collect();
            (!quoted.is_empty()).then(|| format!("{key}=[{}]", quoted.join(", ")))
        };
        self.changes
            .settings
            .iter()
            .cloned()
            .chain(flags)
            .chain(list(&format!("{section}.metrics"), &options.metrics))
            .chain(list("run.ignore", &options.ignore))
            .collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    Table,
    Json,
    Csv,
}
