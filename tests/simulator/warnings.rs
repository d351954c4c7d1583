//! A figure that misleads comes with a warning that names its class.

use sojourn::prelude::*;
use sojourn::{Comparison, WarningKind};

/// One arrival a second.
fn desk(load: f64) -> Experiment<'static> {
    Experiment::new(move |sim| {
        sim.enter(|| {
            let desk = Resource::new("desk", 1);
            let serve = move |mut rng: Draws| desk.acquire(1).use_for(rng.exp(load.secs()));
            Workload::open("visit", Dist::exp(1.secs())).start(serve);
        })
    })
}

fn warnings(experiment: Experiment<'_>) -> Vec<String> {
    experiment.run().unwrap().warnings().collect()
}

#[test]
fn an_overload_is_named_before_the_tables_and_voids_a_precision() {
    let overloaded = || desk(1.5).duration(1.hours());
    for experiment in [
        overloaded(),
        overloaded().replications(4),
        overloaded().batches(10),
    ] {
        let text = experiment.run().unwrap().to_string();
        assert!(text.starts_with("warning: `visit` is overloaded"), "{text}");
    }
    let said = warnings(overloaded().precision(0.2, 20));
    assert!(
        said.iter()
            .any(|warning| warning.starts_with("the precision says nothing")),
        "{said:?}"
    );
    assert_eq!(
        warnings(overloaded().ignore(WarningKind::Overload)),
        [""; 0]
    );

    let comparison =
        Comparison::new("light", desk(0.5).duration(1.hours())).with("heavy", overloaded());
    let said: Vec<String> = comparison.run().unwrap().warnings().collect();
    assert!(
        said[0].starts_with("heavy: `visit` is overloaded"),
        "{said:?}"
    );
    assert!(said.iter().all(|warning| warning.starts_with("heavy: ")));
}

#[test]
fn a_starved_class_and_a_rare_one_are_named_in_a_plain_run() {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let desk = Resource::new("desk", 1);
        Workload::closed("urgent", 2, Span::ZERO)
            .priority(1)
            .start(move |_| desk.acquire(1).use_for(1.secs()));
        Workload::closed("plain", 3, 5.secs()).start(move |_| desk.acquire(1).use_for(1.secs()));
        Workload::open("rare", 30.secs()).start(|mut rng| hold(rng.exp(1.millis())));
    });
    sim.run_for(100.secs()).unwrap();
    let said: Vec<String> = sim.report().warnings().collect();
    assert_eq!(said.len(), 2, "{said:?}");
    assert!(
        said[0].starts_with("`plain` is starved")
            && said[0].contains("left 3 unfinished after a mean of 95 s")
    );
    assert!(said[1].starts_with("`rare` has almost no observations (3 of its"));
}

#[test]
fn unfinished_requests_are_weighed() {
    let mut sim = Simulation::new();
    let mut count = 0;
    sim.enter(|| {
        Workload::open("job", 1.secs()).start(move |_| {
            count += 1;
            hold(if count == 60 { 1.hours() } else { 500.millis() })
        })
    });
    sim.run_for(100_500.millis()).unwrap();
    // 99 took 0.5 s, and one has taken 40.5 s so far: a mean of 0.9 s.
    let said: Vec<String> = sim.report().warnings().collect();
    assert!(
        said[0].contains("would raise its mean response by 80 % or more"),
        "{said:?}"
    );
}

#[test]
fn runs_that_are_too_short_are_told_from_short_measurements_after_a_long_warm_up() {
    // At this load the queue takes some 170 s to forget its start.
    let short = || desk(0.9).duration(100.secs()).replications(20);
    assert!(short().run().unwrap().warns_of(WarningKind::Transient));
    assert_eq!(
        warnings(
            short()
                .ignore(WarningKind::Transient)
                .ignore(WarningKind::Unfinished)
        ),
        [""; 0]
    );
    let settled = desk(0.9)
        .warm_up(3000.secs())
        .duration(3300.secs())
        .replications(100);
    assert_eq!(warnings(settled), [""; 0]);
}

#[test]
fn a_deadlock_beside_running_processes_is_reported_even_from_one_replication() {
    let experiment = Experiment::new(|sim| {
        sim.enter(|| {
            let forks = ["left", "right"].map(Lock::new);
            let is_crossed = Stream::new("order").chance(0.2);
            for (name, first) in [("ann", 0), ("bob", usize::from(is_crossed))] {
                process(name).spawn(async move {
                    let _first = forks[first].lock().await;
                    hold(1.secs()).await;
                    drop(forks[1 - first].lock().await);
                });
            }
            Workload::periodic("tick", 1.secs()).start(|_| async {});
        })
    });
    let said = warnings(experiment.duration(1.mins()).replications(20));
    assert_eq!(said.len(), 1);
    assert!(
        said[0].contains("`ann` waits for the lock right, held by `bob`"),
        "{said:?}"
    );
}

#[test]
fn what_never_happened_has_no_precision() {
    let experiment = desk(0.1)
        .duration(100.secs())
        .metrics(["visit.failed"])
        .precision(0.1, 30);
    let report = experiment.run().unwrap();
    assert_eq!(report.replications(), 30);
    assert!(
        report
            .warnings()
            .any(|warning| warning.starts_with("`visit.failed` was 0 in all 30 replications"))
    );
}
