//! Arrivals in phases and groups.

use sojourn::Arrivals;
use sojourn::prelude::*;
use sojourn_models::computer::{Cpu, JobClass};
use sojourn_models::scenario::Source;

use crate::support::{assert_covers, assert_metrics, steady_state, story};

#[test]
fn phases_take_turns_and_each_draws_its_first_gap_anew() {
    let (diary, report) = story(|diary| {
        let arrivals = (Arrivals::in_phases().phase(2.secs(), 5.secs()))
            .pause(10.secs())
            .phase(3.secs(), 3.secs());
        Workload::open("a", arrivals).limit(5).start(move |_| {
            diary.note("a");
            hold(now() - Time::ZERO)
        });
    });
    assert_eq!(diary, "a@2 a@4 a@18 a@20 a@22");
    assert_metrics(
        &report,
        &[
            ("a.phases.0.response.mean", 12.0),
            ("a.phases.2.response.mean", 18.0),
        ],
    );
}

#[test]
fn a_limit_counts_requests_and_not_groups() {
    let (diary, _) = story(|diary| {
        let pairs = Workload::open("a", Arrivals::from(1.secs()).group(2));
        pairs
            .limit(3)
            .start(move |_| async move { diary.note("a") });
    });
    assert_eq!(diary, "a@1 a@1 a@2");
}

#[test]
fn arrivals_that_can_never_come_let_a_run_end() {
    let never = Arrivals::in_phases().phase(2.secs(), 1.secs());
    let (_, report) = story(|_| _ = Workload::open("a", never).start(|_| async {}));
    assert_metrics(&report, &[("a.completed", 0.0)]);
}

#[test]
fn groups_follow_their_formula() {
    // (E[X] + E[X^2]) / (2 E[X] mu (1 - rho)), with moments of 1 and 5/3 and a load of a half.
    let report = steady_state(50_000.secs(), || {
        let arrivals = Arrivals::from(Dist::exp(2.secs())).group(Dist::randint(0, 2));
        JobClass::open(arrivals)
            .burst(Dist::exp(1.secs()))
            .start("a", Cpu::builder("cpu").build())
    });
    assert_covers(&report, "jobs.a.response.mean", 8.0 / 3.0);
}

#[test]
fn a_daily_cycle_is_not_taken_for_a_transient() {
    let day = (Arrivals::in_phases().phase(Dist::exp(100.secs()), 16.hours()))
        .phase(Dist::exp(10.secs()), 8.hours());
    let workload = Workload::open("a", day);
    let experiment = Experiment::new(|sim| _ = sim.enter(|| workload.start(|_| hold(5.secs()))));
    let report = experiment.duration(1.days()).replications(5).run().unwrap();
    assert_eq!(report.warnings().next(), None);
}

/// Each is a model, its table with `ARRIVALS`, and a metric that counts them.
const MODELS: [(&str, &str, &str); 6] = [
    (
        "computer",
        "jobs.a = { burst = '1ms', ARRIVALS }",
        "jobs.a.completed",
    ),
    (
        "queueing",
        "stations.a = { service = '1ms', ARRIVALS }",
        "station.a.response.count",
    ),
    (
        "packet",
        "network = { nodes = 2, topology = 'chain', link_time = '1ms' }\ntraffic = { single = 'all-pairs', ARRIVALS }",
        "packets.delay.count",
    ),
    (
        "hpc",
        "network = { nodes = 2, topology = 'chain', baud = 1e6 }\nmessages = [{ node = 0, ARRIVALS }]",
        "network.messages.delivered",
    ),
    (
        "hpc",
        "network = { nodes = 2, topology = 'chain', baud = 1e6 }\nprofiles.p = { cpu_time = '1ms' }\nprocesses = [{ node = 0, profile = 'p', ARRIVALS }]",
        "node.0.local.count",
    ),
    (
        "servers",
        "services.s = { work = '1ms' }\nclusters.c = { services = ['s'] }\nclients.a = { service = 's', ARRIVALS }",
        "clients.a.response.count",
    ),
];

fn source(model: &str, table: &str, arrivals: &str) -> Source {
    let table = table.replace("ARRIVALS", arrivals);
    Source::from_text(
        "my.toml",
        format!("model = '{model}'\nrun.duration = '200s'\n{table}"),
    )
}

#[test]
fn every_model_takes_phases_and_groups_and_theory_refuses_them() {
    let arrivals =
        "group = 3, phases = [{ interarrival = '10s', lasts = '45s' }, { lasts = '55s' }]";
    for (model, table, count) in MODELS {
        let scenario = source(model, table, arrivals).load().unwrap();
        assert_metrics(&scenario.run().unwrap(), &[(count, 24.0)]);
        assert!(scenario.analyze().is_err(), "{model}");
    }
}

#[test]
fn arrivals_that_make_no_sense_are_refused() {
    for (arrivals, cause) in [
        ("phases = []", "nothing would arrive"),
        (
            "phases = [{ interarrival = '2s', lasts = '1s' }]",
            "nothing would arrive",
        ),
        ("phases = [{ interarrival = '2s' }]", "`lasts` is missing"),
        (
            "phases = [{ interarrival = '2s', lasts = '0s' }]",
            "above zero",
        ),
        (
            "interarrival = '1s', phases = [{ lasts = '1s' }]",
            "together with `interarrival`",
        ),
        ("interarrival = '1s', group = 0", "always zero"),
        ("group = 2", "needs `interarrival` or `phases`"),
    ] {
        for (model, table, _) in MODELS {
            let error = source(model, table, arrivals)
                .load()
                .err()
                .unwrap()
                .to_string();
            assert!(error.contains(cause), "{model}: {error}");
        }
    }
}

#[test]
fn networks_report_delays_by_the_phase_of_sending() {
    // A pair is sent at 40 s in the first phase, and at 55, 60 and 65 s in the last; and again 65 s later.
    let arrivals = "group = 2, phases = [{ interarrival = '40s', lasts = '45s' }, { lasts = '5s' }, { interarrival = '5s', lasts = '15s' }]";
    for ((model, table, _), name) in MODELS[2..5].iter().zip([
        "traffic.0.phases.N.delay",
        "node.0.messages.0.phases.N.delay",
        "node.0.load.0.phases.N.turnaround",
    ]) {
        let scenario = source(model, table, arrivals)
            .set("run.duration=140s")
            .load()
            .unwrap();
        let [first, last] = ["0", "2"].map(|phase| name.replace('N', phase) + ".count");
        let whole = scenario.run().unwrap();
        assert_metrics(&whole, &[(&first, 4.0), (&last, 12.0)]);
        let split = scenario.experiment().partitions(2).run().unwrap();
        assert_metrics(&split, &[(&first, 4.0), (&last, 12.0)]);
    }
}
