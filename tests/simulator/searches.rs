//! A search finds the edge of the values that meet its goals, and says when it cannot be sure.

use sojourn::prelude::*;
use sojourn::{Results, Sweep, SweepReport};

/// `y.mean` is `shape(x)` for x from 1 to 100, with uniform noise of up to `noise` in each run.
fn search(
    goals: &[&str],
    noise: f64,
    shape: fn(f64) -> f64,
) -> Result<SweepReport, ExperimentError> {
    Sweep::new().vary("x", 1..=100).find(goals, |point| {
        let y = shape(point.get("x"));
        let record =
            move || Tally::new("y").record(y + noise * Stream::new("noise").uniform(-1.0, 1.0));
        Experiment::new(move |sim| sim.enter(record))
    })
}

fn found(results: &SweepReport) -> Option<u32> {
    Some(results.found()?.get("x"))
}

fn assert_warns(results: &SweepReport, words: &str) {
    assert!(
        results.warnings().any(|warning| warning.contains(words)),
        "{results}"
    );
}

#[test]
fn it_bisects_in_either_direction_and_to_several_goals() {
    let fewest = search(&["y.mean<=10"], 0.0, |x| 365.0 / x).unwrap();
    assert_eq!(found(&fewest), Some(37));
    assert!(fewest.points().count() <= 9 && fewest.warnings().count() == 0);
    assert_eq!(
        found(&search(&["y.mean<=60"], 0.0, |x| x).unwrap()),
        Some(60)
    );
    assert_eq!(
        found(&search(&["y.mean < 60"], 0.0, |x| x).unwrap()),
        Some(59)
    );
    assert_eq!(
        found(&search(&["y.mean>=20.5", "y.total>=30.5"], 0.0, |x| x).unwrap()),
        Some(31)
    );

    let saved = Results::from(fewest);
    assert!(
        saved
            .to_text()
            .starts_with("x=37 meets y.mean<=10, and x=36 does not.")
    );
    assert_eq!(
        Results::from_json(&saved.to_json()).unwrap().to_html(),
        saved.to_html()
    );
}

#[test]
fn it_adds_runs_only_near_the_limit() {
    // Ten runs give a half-width of about 0.8.
    let results = search(&["y.mean<=60.5"], 2.0, |x| x).unwrap();
    assert_eq!(found(&results), Some(60));
    let runs = |is_near: bool| {
        let points = results
            .points()
            .filter(move |(point, _)| ((point.get::<f64>("x") - 60.5).abs() < 2.0) == is_near);
        points
            .map(|(_, report)| report.replications())
            .max()
            .unwrap()
    };
    assert!(runs(false) == 10 && runs(true) > 10, "{results}");
}

#[test]
fn it_says_when_there_is_no_clear_edge() {
    let none = search(&["y.mean<=0.5"], 0.0, |x| x).unwrap();
    assert_eq!(found(&none), None);
    assert_warns(&none, "no value of `x` from 1 to 100 meets");

    let all = search(&["y.mean<=500"], 0.0, |x| x).unwrap();
    assert_eq!(found(&all), Some(100));
    assert_warns(&all, "the edge lies outside");

    assert_warns(
        &search(&["y.mean<=60"], 2.0, |x| x).unwrap(),
        "x=60 is too close to call",
    );

    let valley = search(&["y.mean<=100"], 0.0, |x| (x - 50.0).powi(2)).unwrap();
    assert_eq!(found(&valley), Some(40));
    assert_warns(&valley, "`y.mean` is not monotone in `x`");
}

#[test]
fn it_finds_a_narrow_dip_or_peak_between_its_first_trials() {
    // The first trials are at 1, 13, 25 and so on. Only 17 to 19 are within 1 of 18.
    let dip = search(&["y.mean<=1"], 0.0, |x| (x - 18.0).abs()).unwrap();
    assert_eq!(found(&dip), Some(17));
    assert_warns(&dip, "`y.mean` is not monotone in `x`");

    let peak = search(&["y.mean>=1.5"], 0.0, |x| (x - 18.0).abs()).unwrap();
    assert_eq!(found(&peak), Some(16));
    assert_warns(&peak, "`y.mean` is not monotone in `x`");
}

#[test]
fn an_overloaded_point_fails_though_its_figure_meets_the_goal() {
    let results = Sweep::new()
        .vary("desks", 1..=8)
        .find(["job.response.mean<=10h"], |point| {
            let count = point.get("desks");
            let model = move || {
                let desks = Resource::new("desks", count);
                Workload::open("job", 1.secs())
                    .start(move |_| desks.acquire(1).use_for(3900.millis()));
            };
            Experiment::new(move |sim| sim.enter(model)).duration(1.hours())
        });
    assert_eq!(results.unwrap().found().unwrap().get::<u32>("desks"), 4);
}

#[test]
fn a_bad_goal_is_refused() {
    for (goal, words) in [
        ("y.mean", "is not a metric, `<=`"),
        ("y.mean=<3", "is not a metric, `<=`"),
        ("y.mean<=fast", "not a number"),
        ("y.mean<=3s", "must be a plain number"),
        ("y.maen<=3", "did you mean `y.mean`"),
    ] {
        let error = search(&[goal], 0.0, |x| x).unwrap_err();
        assert!(
            matches!(&error, ExperimentError::Invalid(why) if why.contains(words)),
            "{goal}: {error}"
        );
    }
}
