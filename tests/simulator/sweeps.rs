use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use sojourn::prelude::*;
use sojourn::{Point, Results, Sweep, SweepReport};

use crate::coverage::mm1;

fn grid() -> Sweep {
    Sweep::new()
        .vary("load", [0.3, 0.6])
        .vary("seconds", [50, 100, 150])
}

fn at(point: &Point) -> Experiment<'static> {
    mm1(point.get("load"))
        .duration(point.get::<u32>("seconds").secs())
        .replications(3)
}

#[test]
fn each_point_is_its_own_experiment_on_any_threads() {
    let results = grid().threads(5).run(at).unwrap();
    let order: Vec<String> = results
        .points()
        .map(|(point, _)| point.to_string())
        .collect();
    assert_eq!(
        (order.len(), &*order[1], &*order[3]),
        (6, "load=0.3, seconds=100", "load=0.6, seconds=50")
    );
    for (point, report) in results.points() {
        assert!(report.metrics().eq(at(point).run().unwrap().metrics()));
    }
    assert_eq!(results, grid().threads(1).run(at).unwrap());
}

#[test]
fn only_chosen_metrics_are_kept_and_a_slip_is_refused() {
    let results = grid().metrics(["stay.m*"]).run(at).unwrap();
    let names: Vec<&str> = results
        .at(&["0.6", "50"])
        .unwrap()
        .metrics()
        .map(|metric| metric.name())
        .collect();
    assert_eq!(names, ["stay.mean", "stay.min", "stay.max"]);
    let why = |sweep: Sweep| sweep.run(at).unwrap_err().to_string();
    assert!(
        why(grid().metrics(["stay.mean", "stay.maen"]))
            .contains("no metric `stay.maen`; did you mean `stay.mean`")
    );
    assert!(why(grid().vary("load", [1, 1])).contains("twice"));
    assert!(why(grid().vary("a", 0..1000).vary("b", 0..1000)).contains("limit of 100000"));
}

#[test]
fn a_failing_run_takes_no_other_with_it() {
    let results = Sweep::new().vary("limit", [2.0, 0.5, -1.0]).run(|point| {
        let limit: f64 = point.get("limit");
        let draw = move || async move {
            let value = Stream::new("x").uniform(0.0, 1.0);
            assert!(value < limit, "too large");
            Tally::new("x").record(value);
        };
        Experiment::new(move |sim| sim.spawn(draw())).replications(20)
    });
    let results = results.unwrap();
    let failed = |limit: f64| {
        results
            .failures()
            .filter(|(point, why)| point.get::<f64>("limit") == limit && why.contains("too large"))
            .count() as u64
    };
    assert_eq!(
        (failed(2.0), failed(-1.0), results.at(&["-1"])),
        (0, 20, None)
    );
    assert!(failed(0.5) > 0 && failed(0.5) + results.at(&["0.5"]).unwrap().replications() == 20);
    assert!(
        results.to_string().contains("failed")
            && Results::from(results).to_csv().contains("too large")
    );
}

/// Also says how many runs it made.
fn journalled(path: &Path, model: &str) -> Result<(SweepReport, u64), ExperimentError> {
    let runs = AtomicU64::new(0);
    let results = Sweep::new()
        .vary("mean", [1, 2])
        .journal(path, model)
        .run(|point| {
            let (mean, runs): (f64, _) = (point.get("mean"), &runs);
            let build = move |sim: &mut Simulation| {
                runs.fetch_add(1, Ordering::Relaxed);
                sim.enter(|| Tally::new("x").record(Stream::new("x").exp(mean)));
            };
            Experiment::new(build).replications(3)
        });
    Ok((results?, runs.into_inner()))
}

#[test]
fn a_journal_cut_anywhere_leads_to_the_same_results() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("journal");
    let (expected, runs) = journalled(&path, "model").unwrap();
    assert_eq!(runs, 6);
    let whole = fs::read_to_string(&path).unwrap();
    let line_ends = whole
        .match_indices('\n')
        .flat_map(|(end, _)| [end, end + 1]);
    for length in (0..whole.len()).step_by(23).chain(line_ends) {
        fs::write(&path, &whole[..length]).unwrap();
        let kept = (whole[..length].lines().zip(whole.lines()))
            .filter(|(line, whole)| line == whole && line.contains("{\"run\""))
            .count();
        assert_eq!(
            journalled(&path, "model").unwrap(),
            (expected.clone(), 6 - kept as u64),
            "cut at {length}"
        );
        assert_eq!(journalled(&path, "model").unwrap(), (expected.clone(), 0));
    }
    fs::write(&path, format!("\u{feff}{}", whole.replace('\n', "\r\n"))).unwrap();
    assert_eq!(journalled(&path, "model").unwrap(), (expected.clone(), 0));
    // One digit is wrong.
    fs::write(
        &path,
        whole.replacen("\"values\":[1.0", "\"values\":[7.0", 1),
    )
    .unwrap();
    assert_eq!(journalled(&path, "model").unwrap(), (expected, 1));
}

#[test]
fn what_is_not_this_sweeps_journal_is_refused_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("journal");
    journalled(&path, "model").unwrap();
    let refusal = |model: &str| {
        let before = fs::read(&path).unwrap();
        let error = journalled(&path, model).unwrap_err();
        assert!(
            matches!(error, ExperimentError::JournalRefused { .. })
                && fs::read(&path).unwrap() == before
        );
        error.to_string()
    };
    assert!(refusal("another model").contains("another scenario"));
    assert!(grid().journal(&path, "model").run(at).is_err());
    if cfg!(unix) {
        let in_use = fs::File::open(&path).unwrap();
        in_use.lock().unwrap();
        assert!(refusal("model").contains("another sweep is writing"));
    }
    let whole = fs::read_to_string(&path).unwrap();
    let utf16 = Vec::from_iter(
        format!("\u{feff}{whole}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes),
    );
    for (bytes, cause) in [
        (utf16, "saved as UTF-16"),
        (whole.replace('\n', "\r").into(), "carriage returns"),
        (
            whole.replacen(":2,", ": 2,", 1).into(),
            "line 1 has been changed",
        ),
    ] {
        fs::write(&path, bytes).unwrap();
        assert!(refusal("model").contains(cause), "{cause}");
    }
    fs::write(&path, "my thesis").unwrap();
    assert!(refusal("model").contains("not a journal"));
}
