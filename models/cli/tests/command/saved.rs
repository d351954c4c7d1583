//! Results can be made again, and files that were stored in each format still open.

use std::fs;
use std::io::Write;
use std::path::Path;

use serde_json::Value;

use crate::support::*;

#[test]
fn results_carry_all_that_it_takes_to_run_them_again() {
    let folder = folder_with(
        "one.toml",
        "model = 'computer'\nrun.duration = '1min'\njobs.a = { trace = 'jobs.csv', burst = 'exp(1s)' }",
    );
    fs::write(folder.path().join("jobs.csv"), "arrival\n1\n2\n").unwrap();
    success(&mut within(
        &folder,
        "run one.toml --seed 7 --replications 3 --set cpu.count=2 -o first.json",
    ));
    fs::remove_file(folder.path().join("one.toml")).unwrap();
    let again = || {
        let mut command = sojourn("run --format json");
        command.arg(folder.path().join("first.json"));
        command
    };
    let [first, second] = [read(&folder, "first.json"), success(&mut again())]
        .map(|text| serde_json::from_str::<Value>(&text).unwrap());
    assert_eq!(
        (&first["metrics"], &first["seed"], &first["version"]),
        (
            &second["metrics"],
            &7.into(),
            &env!("CARGO_PKG_VERSION").into()
        )
    );

    fs::write(folder.path().join("jobs.csv"), "arrival\n1\n3\n").unwrap();
    assert!(outcome(&mut again()).2.contains("has changed since"));
}

#[test]
fn a_page_from_saved_results_is_the_page_of_the_run() {
    let folder = folder_with("one.toml", ONE_USER);
    success(&mut within(&folder, "run one.toml --html direct.html"));
    let saved = success(&mut within(&folder, "run one.toml --history --format json"));
    // As PowerShell redirects it.
    let utf16: Vec<u8> = format!("\u{feff}{saved}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    fs::write(folder.path().join("saved.json"), utf16).unwrap();
    success(&mut within(&folder, "report saved.json --html later.html"));
    assert!(read(&folder, "direct.html") == read(&folder, "later.html"));

    assert_fails(
        &mut within(&folder, "report one.toml"),
        2,
        &["one.toml", "line 1"],
    );
    assert_fails(
        &mut within(&folder, "report saved.json --html saved.json"),
        2,
        &["overwritten"],
    );
    assert_fails(
        &mut within(&folder, "run one.toml --html nowhere/page.html"),
        2,
        &["cannot create"],
    );
}

#[test]
fn results_that_another_program_has_saved_are_read_or_refused_with_the_cause() {
    let folder = stored();
    let (saved, table) = (
        read(&folder, "run.json"),
        outcome(&mut within(&folder, "report run.json")),
    );
    let report = |bytes: &[u8]| {
        fs::write(folder.path().join("new.json"), bytes).unwrap();
        within(&folder, "report new.json")
    };
    let with_points = saved.replace(": 1,", ": 1.0,").replace(": 2,", ": 2.0,");
    assert_eq!(outcome(&mut report(with_points.as_bytes())), table);
    assert!(table.0 == Some(0) && table.2.contains("these results are of format 1"));
    for (bytes, cause) in [
        (
            &b"{\n\"description\": \"Caf\xe9\"}"[..],
            "line 2: it is not UTF-8",
        ),
        (&saved.as_bytes()[..200], "cut short"),
        (
            saved.replace("\"seed\": 1,", "\"seed\": 1.5,").as_bytes(),
            "expected u64 at line",
        ),
    ] {
        assert_fails(&mut report(bytes), 2, &["new.json", cause]);
    }
}

#[test]
fn gzipped_results_can_be_run_again() {
    let folder = stored();
    let file = fs::File::create(folder.path().join("run.json.gz")).unwrap();
    let mut packed = flate2::write::GzEncoder::new(file, flate2::Compression::fast());
    packed
        .write_all(read(&folder, "run.json").as_bytes())
        .unwrap();
    packed.finish().unwrap();
    let csv = outcome(&mut within(&folder, "run run.json.gz --format csv")).1;
    assert!(csv.contains("\ncpu.utilization,0.1,"), "{csv}");
}

/// The files are never to be changed. Their user computes for 1 s in every 10 s, or for half that at speed 2.
fn stored() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for file in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1"))
        .unwrap()
        .map(Result::unwrap)
    {
        fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
    }
    folder
}

#[test]
fn a_stored_journal_is_found_under_its_default_name() {
    let folder = stored();
    let [old, new] =
        ["sweep.journal", "scenario-5c961cf7.journal"].map(|name| folder.path().join(name));
    fs::rename(old, new).unwrap();
    let (_, _, remarks) = outcome(&mut within(&folder, "sweep scenario.toml"));
    assert!(
        remarks.starts_with("going on from the journal `scenario-5c961cf7.journal`"),
        "{remarks}"
    );
}

/// Only other programs read a log, so it is today's that must be like the stored one.
#[test]
fn an_event_log_is_still_of_format_1() {
    let folder = stored();
    success(&mut within(&folder, "run scenario.toml --log today.csv"));
    let [stored, today] = ["log.csv", "today.csv"].map(|name| {
        let mut log = csv::Reader::from_path(folder.path().join(name)).unwrap();
        let header = log.headers().unwrap().clone();
        let rows = log.records().map(Result::unwrap);
        let rows = rows.filter(|row| ["sojourn", "jobs.edit.response"].contains(&&row[1]));
        // The last column names the process, and requests are now called by their numbers.
        let rows = rows.map(|row| row.iter().take(4).map(str::to_owned).collect::<Vec<_>>());
        (header, rows.collect::<Vec<_>>())
    });
    // The version, and ten requests.
    assert_eq!(stored.1.len(), 11);
    assert_eq!(today, stored);
}

#[test]
fn format_1_still_opens() {
    let folder = stored();
    let csv =
        |arguments: &str| outcome(&mut within(&folder, &format!("{arguments} --format csv"))).1;
    for (verb, file, row) in [
        ("run", "run.json", "\ncpu.utilization,0.1,0,,2,1,"),
        (
            "sweep",
            "sweep.json",
            "\n2,jobs.edit.response.mean,0.5,0,s,",
        ),
        (
            "compare",
            "comparison.json",
            "\njobs.edit.response.mean,cpu.speed=1,cpu.speed=2,1,0.5,-0.5,0,s,lower,",
        ),
    ] {
        for arguments in [
            format!("report {file} --html page.html"),
            format!("{verb} {file}"),
            format!("{verb} scenario.toml"),
        ] {
            assert!(csv(&arguments).contains(row), "{arguments}");
        }
    }
    assert!(
        csv("merge run.2-of-2.shard run.1-of-2.shard").contains("\ncpu.utilization,0.1,0,,2,1,")
    );
    let (_, _, remarks) = outcome(&mut within(
        &folder,
        "merge run.2-of-2.shard run.1-of-2.shard",
    ));
    assert!(
        remarks.contains("format 1, which cannot be pooled"),
        "{remarks}"
    );
    let journal = read(&folder, "sweep.journal");
    assert!(
        csv("sweep scenario.toml --journal sweep.journal")
            .contains("\n2,jobs.edit.response.mean,0.5,0,s,")
    );
    assert_eq!(
        read(&folder, "sweep.journal"),
        journal,
        "every run was taken from it"
    );
}

#[test]
fn a_shard_with_a_report_for_each_batch_still_merges() {
    let folder = tempfile::tempdir().unwrap();
    let shard = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-2/batches.shard");
    fs::copy(shard, folder.path().join("shard")).unwrap();
    let (_, csv, _) = outcome(&mut within(&folder, "merge shard --format csv"));
    assert!(
        csv.contains("\ncpu.bursts,3.3333333333333335,1.434217576583156,"),
        "{csv}"
    );
}
