//! The keys of classes, policies, patience and forks. Figures are by hand.

use sojourn_models::scenario::{Registry, Source};

use crate::scenario_errors::assert_refused;
use crate::support::{Lowest, assert_metrics};

/// `slow` asks at 10 s for 4 s, and `quick` at 11 s for 1 s.
const PAIR: &str = r#"model = "queueing"
run.duration = "19s"

[classes.slow]
interarrival = "10s"
station = "cpu"

[classes.quick]
station = 'cpu'
interarrival = "11s"

[stations.cpu]
service = { slow = "4s", quick = "1s" }
servers = 1

[stations.disk]
service = "2s"
next = {}

[stations.tape]
service = "3s"
"#;

const CLOSED: &str = r#"model = "queueing"
run.duration = "100s"

[classes.user]
customers = 2
station = "home"

[stations.home]
service = "8s"
next = { cpu = 1 }

[stations.cpu]
service = "2s"
"#;

fn source(text: &str, settings: &[&str]) -> Source {
    (settings.iter().copied()).fold(Source::from_text("my.toml", text), Source::set)
}

#[test]
fn each_key_has_its_effect() {
    let cases: [(&[&str], f64, f64); 12] = [
        (&[], 4.0, 4.0),
        (&["stations.cpu.service=2s"], 2.0, 3.0),
        (&["stations.cpu.policy=Processor-Sharing"], 5.0, 2.0),
        (&["stations.cpu.policy=srpt"], 5.0, 1.0),
        (
            &["stations.cpu.policy=round-robin", "stations.cpu.quantum=2s"],
            5.0,
            2.0,
        ),
        (
            &[
                "stations.cpu.policy=priority-preemptive",
                "classes.quick.priority=1",
            ],
            5.0,
            1.0,
        ),
        (
            &[
                "stations.cpu.policy=earliest-deadline-first",
                "classes.quick.deadline=1s",
            ],
            5.0,
            1.0,
        ),
        (&["stations.cpu.next.disk=1"], 6.0, 7.0),
        (&["stations.cpu.next={ disk = 1, slow = {} }"], 4.0, 6.0),
        (
            &["stations.cpu.next={ disk = 1, slow = { tape = 1 } }"],
            7.0,
            6.0,
        ),
        (&["stations.cpu.next.slow.cpu.quick=1"], 6.0, 4.0),
        (
            &[
                "stations.cpu.fork=['disk', 'tape']",
                "stations.tape.servers=2",
            ],
            7.0,
            7.0,
        ),
    ];
    for (settings, slow, quick) in cases {
        let report = source(PAIR, settings).load().unwrap().run().unwrap();
        let found =
            ["class.slow.response.mean", "class.quick.response.mean"].map(|name| report[name]);
        assert_eq!(found, [slow, quick], "{settings:?}");
    }
    for (patience, abandoned) in [
        ("2s", 0.5),
        ("3s", 0.0),
        ("{ quick = '2s' }", 0.5),
        ("{ slow = '2s' }", 0.0),
    ] {
        let scenario = source(PAIR, &[&format!("stations.cpu.patience={patience}")])
            .load()
            .unwrap();
        assert_metrics(
            &scenario.run().unwrap(),
            &[("station.cpu.abandoned", abandoned)],
        );
    }
}

#[test]
fn a_station_takes_a_registered_policy() {
    let registry = Registry::new().policy("shortest", "The least time left first", (), |()| {
        Lowest::shortest_remaining()
    });
    let scenario = source(PAIR, &["stations.cpu.policy=shortest"])
        .using(&registry)
        .load()
        .unwrap();
    assert_metrics(
        &scenario.run().unwrap(),
        &[("class.quick.response.mean", 1.0)],
    );
    assert!(scenario.analyze().is_err());
}

#[test]
fn theory_knows_the_policies_by_their_names() {
    let poisson = [
        "classes.slow.interarrival=exp(16s)",
        "classes.quick.interarrival=exp(4s)",
        "classes.quick.priority=1",
    ];
    // Each class has a quarter of the server. An arrival finds 0.625 s of service to go, and 0.125 s of it quick.
    for (policy, response) in [
        ("fcfs", 1.0 + 0.625 / 0.5),
        ("processor-sharing", 2.0),
        ("lcfs-preemptive", 2.0),
        ("priority", 1.0 + 0.625 / 0.75),
        ("priority-preemptive", 1.0 + 0.125 / 0.75),
    ] {
        let scenario = source(PAIR, &poisson)
            .set(format!("stations.cpu.policy={policy}"))
            .load()
            .unwrap();
        assert_metrics(
            &scenario.analyze().unwrap(),
            &[("class.quick.response.mean", response)],
        );
    }
}

#[test]
fn a_mistake_is_refused_at_its_line() {
    let service = [
        (
            "service = { slow = '4s' }",
            "no service time for the class `quick`",
        ),
        (
            "service = { slow = '4s', quik = '1s' }",
            "did you mean `quick`?",
        ),
        ("service = { slow = '4s', quick = '0s' }", "above zero"),
    ];
    assert_refused(PAIR, "service = {", &service);
    let station = [
        ("policy = 'shared'", "`shared` is not known"),
        ("patience = { slwo = '1s' }", "did you mean `slow`?"),
        ("patience = 3", "unit"),
        ("fork = ['disc']", "did you mean `disk`?"),
        ("fork = 'disk'", "expected a list"),
        ("fork = ['cpu']", "never all leave"),
        ("next.slow.disc = 1", "did you mean `disk`?"),
        ("next.slow.disk = 2", "a probability from 0 to 1"),
        ("next.slow.disk.quik = 1", "did you mean `quick`?"),
        ("next.disk.quick = 1", "next.CLASS.STATION.NEW_CLASS"),
    ];
    assert_refused(PAIR, "servers", &station);
    let trapped = PAIR.replace("next = {}", "next = { disk = 1 }");
    assert_refused(
        &trapped,
        "servers",
        &[(
            "fork = ['tape', 'disk']",
            "its tasks can never leave once they reach `disk`",
        )],
    );
    let class = [
        ("station = 'gpu'", "there is no station `gpu`"),
        (
            "station = 'cpu'\n[classes.spare]",
            "no customer changes to it",
        ),
        (
            "station = 'cpu'\n[classes.spare]\nstation = 'cpu'",
            "it needs `customers`",
        ),
        (
            "station = 'cpu'\n[classes.spare]\ncustomers = 2",
            "it needs `station`",
        ),
        ("station = 'cpu'\n[classes.'a.b']", "no dot"),
    ];
    assert_refused(PAIR, "station = \"", &class);
    assert_refused(
        CLOSED,
        "next",
        &[("patience = '1s'", "cannot give up here")],
    );
    let never_back = source(CLOSED, &["stations.cpu.next.cpu=1"])
        .load()
        .unwrap_err();
    assert_eq!(never_back.line(), Some(12));
    assert!(
        never_back
            .to_string()
            .contains("customers of `user` that reach it never return to `home`")
    );
}

#[test]
fn a_system_of_servers_has_its_responses_by_phase() {
    // A session has two requests. In the second phase two sessions begin together, so three requests wait for 1 s.
    let text = r#"model = "servers"
        run.duration = "60s"
        services.s.work = "1s"
        clusters.c.services = ["s"]
        [clients.a]
        service = "s"
        requests = 2
        phases = [{ interarrival = "9s", lasts = "15s" }, { interarrival = "1ns", lasts = "2ns" }, { lasts = "1d" }]"#;
    let report = source(text, &[]).load().unwrap().run().unwrap();
    assert_metrics(
        &report,
        &[
            ("clients.a.phases.0.response.mean", 1.0),
            ("clients.a.phases.1.response.count", 4.0),
        ],
    );
    assert!((report["clients.a.phases.1.response.mean"] - 1.75).abs() < 1e-6);
}
