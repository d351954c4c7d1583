use sojourn::prelude::*;
use sojourn::{TimedOut, current_request};

/// What each request of `workload` notes as it starts, in a run of `span`, if it then takes `work`.
fn starts(workload: Workload, work: Span, span: Span) -> String {
    let mut sim = Simulation::new();
    let notes = sim.enter(|| Shared::new(Vec::new()));
    sim.enter(|| {
        workload.start(move |_| {
            notes.with(|notes| notes.push(format!("{}@{}", current_process(), now().as_secs())));
            hold(work)
        })
    });
    sim.run_for(span).unwrap();
    notes.get().join(" ")
}

#[test]
fn each_kind_of_workload_numbers_and_times_its_requests() {
    let open = Workload::open("a", 3.secs()).offset(1.secs()).limit(2);
    assert_eq!(starts(open, 9.secs(), 1.mins()), "a#1@4 a#2@7");
    let closed = Workload::closed("a", 2, 1.secs()).phase_in(10.secs());
    assert_eq!(
        starts(closed, 2.secs(), 8.secs()),
        "a#1@1 a#3@4 a#2@6 a#5@7"
    );
    let periodic = Workload::periodic("a", 2.secs()).users(2).offset(1.secs());
    assert_eq!(
        starts(periodic, 3.secs(), 6.secs()),
        "a#1@1 a#2@1 a#3@4 a#4@4"
    );
    let nobody = Workload::closed("a", 0, 1.secs());
    assert_eq!(starts(nobody, 1.secs(), 1.mins()), "");
}

#[test]
fn an_open_workload_on_one_server_is_an_mm1_queue() {
    let model = || {
        let server = Resource::new("server", 1);
        Workload::open("a", Dist::exp(2.secs())).start(move |mut rng| async move {
            let _turn = server.acquire(1).await;
            hold(rng.exp(1.secs())).await;
        })
    };
    let experiment = Experiment::new(move |sim| sim.enter(model));
    let report = experiment
        .duration(5.hours())
        .warm_up(5.mins())
        .replications(16)
        .run()
        .unwrap();
    for (name, theory) in [
        ("a.response.mean", 2.0),
        ("a.population.mean", 1.0),
        ("a.throughput", 0.5),
    ] {
        // 2.5 half-widths are about five standard errors.
        let half_width = report.get(name).unwrap().half_width().unwrap();
        assert!(
            half_width < 0.04 * theory && (report[name] - theory).abs() < 2.5 * half_width,
            "{name}"
        );
    }
}

/// The first draws of each request, by number, when they wait for `servers`.
fn draws(seed: u64, name: &'static str, servers: u64) -> Vec<(u64, f64, f64)> {
    let mut sim = Simulation::seeded(seed);
    let seen = sim.enter(|| Shared::new(Vec::new()));
    sim.enter(|| {
        let (server, part) = (Resource::new("server", servers), Stream::new("part"));
        let workload = Workload::closed(name, 5, Dist::exp(1.secs())).limit(2_000);
        workload.start(move |mut rng| async move {
            server.acquire(1).use_for(rng.exp(1.secs())).await;
            let (own, parts) = (
                rng.uniform(0.0, 1.0),
                part.paired(|rng| rng.uniform(0.0, 1.0)),
            );
            assert_ne!(parts, part.paired(|rng| rng.uniform(0.0, 1.0)));
            seen.with(|seen| seen.push((current_request().unwrap().number(), own, parts)));
        })
    });
    sim.run().unwrap();
    let mut seen = seen.get();
    seen.sort_by_key(|(number, ..)| *number);
    seen
}

#[test]
fn a_requests_numbers_depend_on_its_seed_class_and_number_alone() {
    let usual = draws(1, "a", 1);
    assert_eq!(usual, draws(1, "a", 3));
    assert_ne!(usual[0], draws(2, "a", 1)[0]);
    assert_ne!(usual[0], draws(1, "b", 1)[0]);
}

#[test]
fn the_numbers_of_neighbouring_requests_are_uncorrelated() {
    let seen = draws(1, "a", 1);
    let correlation = |pairs: Vec<(f64, f64)>| {
        12.0 * pairs
            .iter()
            .map(|(x, y)| (x - 0.5) * (y - 0.5))
            .sum::<f64>()
            / pairs.len() as f64
    };
    // Four standard errors.
    let limit = 4.0 / (seen.len() as f64).sqrt();
    assert!(correlation(seen.windows(2).map(|two| (two[0].1, two[1].1)).collect()).abs() < limit);
    assert!(correlation(seen.iter().map(|(_, own, parts)| (*own, *parts)).collect()).abs() < limit);
}

#[test]
fn failures_are_counted_apart_from_successes() {
    let mut sim = Simulation::new();
    sim.block_on(async {
        let requests = Workload::submitted("a").deadline(2.secs()).build();
        let attempt = |work: u32| requests.submit(move |_| timeout(4.secs(), hold(work.secs())));
        assert_eq!(attempt(1).await, Ok(()));
        assert_eq!(attempt(3).await, Ok(()));
        assert_eq!(attempt(9).await, Err(TimedOut));
        attempt(1).cancel();
    })
    .unwrap();
    let report = sim.report();
    let names = [
        "a.completed",
        "a.response.mean",
        "a.failed",
        "a.late",
        "a.population.at_end",
    ];
    assert_eq!(names.map(|name| report[name]), [2.0, 2.0, 0.5, 0.5, 0.0]);
}

#[test]
fn a_submitted_request_does_not_take_the_number_of_an_arrival() {
    let name = Simulation::new().block_on(async {
        let requests = Workload::open("a", 1.secs()).start(|_| async {});
        requests
            .submit(|_| async { Ok::<_, TimedOut>(current_process().to_string()) })
            .await
    });
    assert_eq!(name.unwrap().unwrap(), "a.submitted#1");
}

#[test]
fn a_stopped_workload_finishes_what_has_arrived() {
    let kinds = [
        Workload::open("a", 2.secs()),
        Workload::closed("a", 1, 2.secs()),
        Workload::periodic("a", 2.secs()).offset(2.secs()),
    ];
    for workload in kinds {
        let mut sim = Simulation::new();
        sim.spawn(async move {
            let requests = workload.start(|_| hold(5.secs()));
            hold(3.secs()).await;
            requests.stop();
        });
        sim.run().unwrap();
        assert_eq!(
            (sim.now(), sim.report()["a.completed"]),
            (7.secs().into(), 1.0)
        );
    }
}

#[test]
fn a_request_that_is_kept_stays_as_it_was_and_leaves_nothing_to_later_ones() {
    let mut sim = Simulation::new();
    let kept = sim.enter(|| Shared::new(Vec::new()));
    sim.enter(|| {
        let workload = Workload::open("a", 1.secs()).limit(30);
        workload.start(move |_| async move {
            let request = current_request().unwrap();
            assert_eq!((request.deadline(), request.arrived()), (None, now()));
            request.set_deadline(now() + 5.secs());
            if request.number().is_multiple_of(10) {
                kept.with(|kept| kept.push(request));
            }
        })
    });
    sim.run().unwrap();
    let seen: Vec<_> = kept.with(|kept| {
        let numbers = kept
            .iter()
            .map(|request| (request.number(), request.deadline()));
        numbers.collect()
    });
    assert_eq!(seen, [10, 20, 30].map(|n| (n, Some((n + 5).secs().into()))));
}
