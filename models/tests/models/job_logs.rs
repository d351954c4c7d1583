//! Job logs with headings, from Slurm, and with the statuses of the Standard Workload Format.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::assert_metrics;
use crate::traces::{BATCH, assert_refused, replay};

/// The submit time, run time and width of each job, in seconds from 8 o'clock.
type Jobs = [(u64, u64, u64)];

fn date(seconds: u64) -> String {
    format!(
        "2026-03-{:02}T{}",
        2 + (seconds + 28_800) / 86_400,
        clock((seconds + 28_800) % 86_400)
    )
}

fn clock(seconds: u64) -> String {
    let days = if seconds >= 86_400 {
        format!("{}-", seconds / 86_400)
    } else {
        String::new()
    };
    format!(
        "{days}{:02}:{:02}:{:02}",
        seconds / 3600 % 24,
        seconds / 60 % 60,
        seconds % 60
    )
}

fn swf_row(
    id: usize,
    submit: impl std::fmt::Display,
    run: impl std::fmt::Display,
    width: u64,
    status: u8,
) -> String {
    format!("{id} {submit} -1 {run} {width} -1 -1 {width} -1 -1 {status} 1 1 -1 1 1 -1 -1\n")
}

/// A row for each job, its step, and a job that was cancelled while it waited.
fn sacct_rows(jobs: &Jobs) -> Vec<[String; 6]> {
    let rows = jobs
        .iter()
        .enumerate()
        .flat_map(|(index, &(submit, run, width))| {
            let row = |id: String, name: &str, elapsed: u64, state: &str| {
                [
                    id,
                    name.into(),
                    date(submit),
                    clock(elapsed),
                    width.to_string(),
                    state.into(),
                ]
            };
            [
                row(format!("{}", 2 * index + 1), "my job", run, "COMPLETED"),
                row(
                    format!("{}.batch", 2 * index + 1),
                    "batch",
                    run,
                    "COMPLETED",
                ),
                row(format!("{}", 2 * index + 2), "", 0, "CANCELLED by 7"),
            ]
        });
    [[
        "JobID",
        "JobName",
        "Submit",
        "Elapsed",
        "AllocCPUS",
        "State",
    ]
    .map(String::from)]
    .into_iter()
    .chain(rows)
    .collect()
}

/// The same jobs as different programs would write them.
fn spellings(jobs: &Jobs) -> Vec<String> {
    let each = |row: &dyn Fn(usize, u64, u64, u64) -> String| -> String {
        (1..)
            .zip(jobs)
            .map(|(id, &(submit, run, width))| row(id, submit, run, width))
            .collect()
    };
    let sacct = sacct_rows(jobs);
    let mut in_columns: Vec<String> = sacct
        .iter()
        .map(|row| row.iter().map(|cell| format!("{cell:>19} ")).collect())
        .collect();
    in_columns.insert(1, format!("{} ", "-".repeat(19)).repeat(6));
    vec![
        each(&|id, submit, run, width| swf_row(id, submit, run, width, 1)),
        // A summary row, and then its parts.
        each(&|id, submit, run, width| {
            swf_row(id, submit, run, width, 1)
                + &swf_row(id, submit, 1, width, 2)
                + &swf_row(id, -1, run - 1, width, 3)
        }),
        // Parts alone.
        each(&|id, submit, run, width| {
            swf_row(id, submit, 1, width, 2) + &swf_row(id, -1, run - 1, width, 3)
        }),
        sacct.iter().map(|row| row.join("|") + "\n").collect(),
        sacct.iter().map(|row| row.join("|") + "|\n").collect(),
        in_columns.join("\n"),
        "cores,user,end,start,submit\n".to_owned()
            + &each(&|_, submit, run, width| {
                format!(
                    "{width},\"Doe, J\",{},{},{}\n",
                    date(submit + 5 + run),
                    date(submit + 5),
                    date(submit)
                )
            }),
        "id submit_ms run_time processors wait\n".to_owned()
            + &each(&|id, submit, run, width| {
                format!(
                    "{id} {} {run} {width} 0\n",
                    1_700_000_000_000 + 1000 * submit
                )
            }),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_log_is_the_same_jobs_in_every_layout(mut jobs in prop::collection::vec((0..100_000_u64, 2..200_000_u64, 1..=8_u64), 1..30)) {
        jobs.sort_unstable();
        let work: u64 = jobs.iter().map(|(_, run, width)| run * width).sum();
        let span = jobs.iter().map(|(submit, run, _)| submit + run).max().unwrap() - jobs[0].0;
        for log in spellings(&jobs) {
            // On so many processors nobody waits.
            let (report, _) = replay(BATCH, &log, &["processors=1000"]);
            let expected = [jobs.len() as f64, span as f64, work as f64 / 1000.0 / span as f64];
            for (name, expected) in ["jobs.completed", "processors.elapsed", "processors.utilization"].into_iter().zip(expected) {
                prop_assert!((report[name] / expected - 1.0).abs() < 1e-9, "{name} of\n{log}");
            }
        }
    }
}

#[test]
fn jobs_that_never_ran_or_still_run_are_skipped_and_counted() {
    let log = [
        "; MaxNodes: 4\n",
        &swf_row(1, 0, 10, 2, 1),
        &swf_row(2, 1, 0, 4, 5),
        &swf_row(3, 2, 7, 1, 5),
    ]
    .concat();
    let (report, warnings) = replay(BATCH, log, &[]);
    assert_metrics(
        &report,
        &[
            ("jobs.completed", 2.0),
            ("jobs.skipped", 1.0),
            ("processors.count", 4.0),
        ],
    );
    assert!(
        warnings.contains("1 of its jobs are skipped for never having started"),
        "{warnings}"
    );

    let running = "Submit|Elapsed|NCPUS|State\n2026-03-02T08:00:00|01:40|1|TIMEOUT\n2026-03-02T08:00:00|09:00|1|RUNNING\n";
    let (report, _) = replay(BATCH, running, &["processors=1"]);
    assert_metrics(
        &report,
        &[("jobs.response.mean", 100.0), ("jobs.skipped", 1.0)],
    );
}

#[test]
fn another_layout_is_refused_until_its_columns_are_given() {
    // An id, three instants and a width.
    let log = "1 100 100 160 2\n2 110 160 200 2\n";
    assert_refused(
        BATCH,
        log,
        &["processors=2"],
        "load:1: the row has 5 fields",
    );
    let columns = "columns={ submit = 2, start = 3, end = 4, processors = 5 }";
    assert_metrics(
        &replay(BATCH, log, &["processors=2", columns]).0,
        &[("jobs.wait.mean", 25.0)],
    );
}

#[test]
fn a_header_that_lacks_something_says_what_to_write() {
    for (log, cause) in [
        (
            "submit,cores,memory\n0,1,5\n",
            "load:1: none of the columns `submit`, `cores`, `memory` is known to say how long a job ran",
        ),
        (
            "submit,duration,elapsed,cores\n0,1,1,1\n",
            "two columns mean `run_time`",
        ),
        (
            "submit,start,end,cores\n0,9,5,1\n",
            "load:2: the job ends before it starts",
        ),
        (
            "submit,duration,cores\n0,1,1.5\n",
            "load:2: `cores` is `1.5`, not a whole number",
        ),
        (
            "JobID|Submit|Elapsed|NCPUS\n1234567_+|2026-03-02T08:00:00|01:40|1\n",
            "--parsable2",
        ),
    ] {
        assert_refused(BATCH, log, &["processors=2"], cause);
    }
}

#[test]
fn ids_that_a_spreadsheet_gave_a_point_are_no_steps() {
    let log = "JobID,Submit,Elapsed,NCPUS\n501.0,0,10,1\n502.0,0,10,1\n";
    assert_metrics(
        &replay(BATCH, log, &["processors=1"]).0,
        &[("jobs.completed", 2.0)],
    );
}
