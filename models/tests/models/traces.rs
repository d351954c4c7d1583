//! Load from CSV and SWF files, however they were saved.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use sojourn::prelude::*;
use sojourn_models::scenario::{Scenario, Source};

use crate::support::assert_metrics;

pub(crate) const COMPUTER: &str =
    "model = 'computer'\nrun.duration = '100s'\njobs.a.trace = 'load'";
pub(crate) const BATCH: &str = "model = 'batch'\ntrace = 'load'";
const HPC: &str = "model = 'hpc'\nrun.duration = '100s'\nnetwork = { nodes = 2, topology = 'full', baud = 8000 }\n\
    profiles.p.cpu_time = '1s'\nprocesses = [{ node = 'each', profile = 'p', trace = 'load' }]";

/// Under FCFS they end at 2.5, 3 and 4.25 s.
const CSV: &str = "arrival,burst\n0,2.5\n1,0.5\n4,0.25\n";
/// On four processors they wait 0, 90 and 130 s. Under EASY the third does not.
const SWF: &str = "; MaxProcs: 4\n\
    1 0 -1 100 3 -1 -1 3 100 -1 1 1 1 -1 1 1 -1 -1\n\
    2 10 -1 50 -1 -1 -1 4 60 -1 1 1 1 -1 1 1 -1 -1\n\
    3 20 -1 5 1 -1 -1 2 -1 -1 1 1 1 -1 1 1 -1 -1\n";

/// Loads `scenario` with `trace` beside it, and hands it over while the file exists.
pub(crate) fn with_trace<T>(
    scenario: &str,
    trace: &[u8],
    settings: &[&str],
    action: impl FnOnce(Scenario) -> T,
) -> Result<T, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("scenario.toml");
    std::fs::write(&path, scenario).unwrap();
    std::fs::write(folder.path().join("load"), trace).unwrap();
    let source = settings
        .iter()
        .copied()
        .fold(Source::open(path).unwrap(), Source::set);
    source.load().map(action).map_err(|error| error.to_string())
}

#[track_caller]
pub(crate) fn replay(
    scenario: &str,
    trace: impl AsRef<[u8]>,
    settings: &[&str],
) -> (Report, String) {
    let run = |scenario: Scenario| (scenario.run().unwrap(), scenario.warnings().join("\n"));
    with_trace(scenario, trace.as_ref(), settings, run).unwrap()
}

#[track_caller]
pub(crate) fn assert_refused(
    scenario: &str,
    trace: impl AsRef<[u8]>,
    settings: &[&str],
    cause: &str,
) {
    let error = with_trace(scenario, trace.as_ref(), settings, drop).unwrap_err();
    assert!(error.contains(cause), "{error}");
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn savings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    vec![
        text.into(),
        text.trim_end().into(),
        text.replace('\n', "\r\n\r\n").into(),
        text.replace('\n', "\r").into(),
        format!("{text}\u{1a}").into(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        gzip(marked.as_bytes()),
        marked.into(),
    ]
}

#[test]
fn a_csv_trace_means_the_same_however_it_is_written() {
    let spellings = [
        CSV,
        "0,2.5\n1,0.5\n4,0.25\n",
        "Monday's load;;\n;;\nArrival Time;Burst Time;\n0;2,5;\n1;0,500;\n;;\n4;0,25;\n",
        "burst (ms)\tarrival [seconds]\n2500\t0\n500,0\t1\n25e1\t4\n",
        "\"note\",\"arrival\",\"burst\"\n\"a, \"\"b\"\"\nc\",\"0\",2500 ms\n5\" disk, 1s ,500000µs\n,4,0.25\n",
        "# arrival_ms,burst_ms\n0,2500\n#9,9\n1000,500\n4000,250\n",
        "```csv\nsep=;\narrival;burst\n[s];[ms]\n0;2.500,0\n1;500\n4;250\n```\n",
        "arrival,burst (µs)\n0,\"2,500,000\"\n1,\"500,000\"\n4,250\u{202f}000\n",
        "arrival,burst\n0 sec,2.5 Seconds\n1,500 msec\n4,0.25\n",
        "arrival,burst\n4,0.25\n0,2.5\n1,0.5\n",
        "time,burst\n1700000000.123456789,2.5\n1700000001.123456789,0.5\n1700000004.123456789,0.25\n",
    ];
    let code_page = b"Caf\xe9\narrival,burst (\xb5s)\n0,2500000\n1,500\xa0ms\n4,250000\n".to_vec();
    for file in spellings.into_iter().flat_map(savings).chain([code_page]) {
        let (report, _) = replay(COMPUTER, &file, &[]);
        assert_metrics(
            &report,
            &[
                ("jobs.a.completed", 3.0),
                ("cpu.user", 3.25),
                ("jobs.a.response.mean", 4.75 / 3.0),
            ],
        );
    }
}

#[test]
fn a_rows_cells_replace_its_classs_values() {
    let trace = "arrival,instructions,loops,priority,deadline,pages\n0,,2,,,\n1,3,,1,2.5,4\n";
    let settings = [
        "jobs.a.burst=2s",
        "cpu.instruction_time=1s",
        "cpu.policy=priority-preemptive",
        "memory.pages=8",
    ];
    // The second runs from 1 to 4 s, and the first ends at 7 s.
    assert_metrics(
        &replay(COMPUTER, trace, &settings).0,
        &[
            ("jobs.a.response.mean", 5.0),
            ("jobs.a.late", 0.5),
            ("memory.utilization", 0.5 * 0.03),
        ],
    );
}

#[test]
fn what_may_be_a_slip_gets_a_warning() {
    let (_, warnings) = replay(COMPUTER, "arrival,burst,priorty\n0,1,1\n101,1,1\n", &[]);
    assert!(
        warnings.contains("did you mean `priority`?")
            && warnings.contains("1 of its jobs arrive after"),
        "{warnings}"
    );
}

#[test]
fn a_malformed_csv_row_is_named() {
    for (rows, cause) in [
        ("1,soon", "load:3: `burst` is `soon`"),
        ("-1,1", "load:3: `arrival` is `-1`"),
        ("1,nan", "load:3: `burst` is `nan`"),
        ("#N/A,1", "load:3: `arrival` is `#N/A`"),
        (",1", "load:3: the arrival is missing"),
        ("1,", "load:3: it has no `burst`"),
        ("1", "load:3: the row has 1 cells"),
        ("1,2,5", "load:3: the row has 3 cells"),
        (
            "1,\"1,250\"",
            "load:3: `burst` is `1,250`, whose comma may mark thousands",
        ),
        (
            "1,\"2\n3,4",
            "a quote in the row that starts `1,\"2` is still open",
        ),
    ] {
        assert_refused(
            COMPUTER,
            format!("arrival,burst\n0,1\n{rows}\n"),
            &[],
            cause,
        );
    }
    for (file, cause) in [
        (
            "arrival;burst\n0;0,5\n1.200;1\n",
            "load:3: `arrival` is `1.200`, whose point may mark thousands",
        ),
        (
            "arrival;burst\n1.200;1\n1300;0,5\n",
            "load:3: `burst` is `0,5`, so an earlier number",
        ),
        (
            "arrival,burst (ms)\ns,min\n0,1\n",
            "load:2: `burst` has another unit in its heading",
        ),
        (
            "arival,burst\n0,1\n",
            "by `arival`, did you mean `arrival`?",
        ),
        ("start,burst\n0,1\n", "no header with a column `arrival`"),
        ("arrival,burst,Burst\n", "two columns mean `burst`"),
        ("arrival,burst\n", "has no jobs"),
        (
            "arrival,burst,pages\n0,1,9\n",
            "load:2: a job of 9 pages is larger than the memory",
        ),
    ] {
        assert_refused(COMPUTER, file, &["memory.pages=8"], cause);
    }
    let late = format!("arrival,burst\n{}1,1\n", "2,1\n".repeat(1001));
    assert_refused(COMPUTER, late, &[], "load:1003: its time");
}

#[test]
fn an_hpc_row_goes_to_its_node_or_to_all() {
    let (report, _) = replay(HPC, "arrival,node,cpu_time\n0,1,3\n10,,2\n20,0,\n", &[]);
    // Each pays one switch of 100 ms.
    assert_metrics(
        &report,
        &[
            ("node.0.cpu.user", 3.0),
            ("node.1.cpu.user", 5.0),
            ("node.1.local.turnaround", 2.6),
        ],
    );
    assert_refused(HPC, "arrival,node\n0,2\n", &[], "load:2: node 2 is not");
    assert_refused(
        HPC,
        "arrival,memory_bytes\n0,9\n",
        &["system.memory_bytes=8"],
        "larger than the memory of node 0",
    );
}

#[test]
fn a_log_means_the_same_however_it_is_written() {
    let spellings = [
        SWF.to_owned(),
        SWF.replace("-1\n", "-1 extra 7\n\n  \n")
            .replace(' ', " \t"),
        format!(
            "Jobs of 2024\njob submit wait run processors\n{}",
            SWF.replace("100 3", "100,0 3")
        ),
        SWF.replace(' ', ";"),
        SWF.replace(' ', ", "),
        SWF.replace(' ', "\u{a0}"),
        "1 1700000000 0 100.0 3\n2 1700000010 0 50 4\n3 1700000020 0 5 1\n".to_owned(),
    ];
    for file in spellings.iter().flat_map(|text| savings(text)) {
        for (policy, wait, end) in [("policy=fcfs", 220.0, 155.0), ("policy=easy", 90.0, 150.0)] {
            let (report, _) = replay(BATCH, &file, &[policy, "processors=4"]);
            assert_metrics(
                &report,
                &[("jobs.wait.mean", wait / 3.0), ("processors.elapsed", end)],
            );
        }
    }
}

#[test]
fn the_header_gives_the_size_and_impossible_jobs_are_skipped() {
    let (report, warnings) = replay(
        BATCH,
        "; MaxProcs: 4\n1 0 0 -1 1\n2 0 0 9 -1\n3 0 0 9 5\n4 0 0 9 4\n",
        &[],
    );
    assert_metrics(
        &report,
        &[
            ("jobs.skipped", 3.0),
            ("jobs.completed", 1.0),
            ("processors.count", 4.0),
        ],
    );
    assert!(
        warnings.contains("2 of its jobs are skipped for an unknown")
            && warnings.contains("more than 4"),
        "{warnings}"
    );
    assert_refused(BATCH, "1 0 0 9 1\n", &[], "`processors` is missing");
}

#[test]
fn a_malformed_log_row_is_named() {
    assert_refused(
        BATCH,
        SWF.replace(" 50 ", " x "),
        &[],
        "load:3: field 4, the run time, is `x`",
    );
    assert_refused(
        BATCH,
        format!("{SWF}4 30 -1 5 1 -1\n"),
        &[],
        "load:5: the row has 6 fields",
    );
    assert_refused(
        BATCH,
        SWF.replace("2 10", "2 -1"),
        &[],
        "load:3: the submit time is unknown",
    );
    assert_refused(
        BATCH,
        "words\n".repeat(21),
        &[],
        "load:1: this is not the Standard Workload Format",
    );
    assert_refused(
        BATCH,
        format!("{SWF}{}", "1".repeat(2 << 20)),
        &[],
        "load:5: it is over the limit of 1 MiB",
    );
    let packed = gzip(SWF.as_bytes());
    assert_refused(
        BATCH,
        &packed[..packed.len() - 9],
        &[],
        "the gzip data is damaged",
    );
}
