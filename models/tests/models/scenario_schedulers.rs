//! The keys for cores, quotas, periodic classes, steps and locks, and for the policy of an HPC node.

use sojourn::Report;
use sojourn_models::scenario::Source;

use crate::scenario_errors::assert_refused;
use crate::support::assert_metrics;

/// Two requests of 4 s, at 0 s and at 1 s.
const PAIR: &str = r#"model = "computer"
run.duration = "99s"

[cpu]
count = 2

[disks]
transfer = "3s"

[locks.bus]
protocol = "none"

[quotas.pod]
runtime = "50s"
period = "100s"

[jobs.first]
period = "100s"
quota = "pod"
steps = ["lock bus", "run 4s", "unlock bus"]

[jobs.second]
offset = "1s"
period = '100s'
steps = [ "run 4s" ]
"#;

fn run(text: &str, settings: &[&str]) -> Report {
    let source = settings
        .iter()
        .copied()
        .fold(Source::from_text("my.toml", text), Source::set);
    source.load().unwrap().run().unwrap()
}

#[test]
fn each_key_has_its_effect() {
    let cases: [(&[&str], f64, f64); 8] = [
        (&[], 4.0, 4.0),
        (&["cpu.speeds=[1, 2]"], 2.0, 4.0),
        (&["jobs.first.cpus=[1]", "jobs.second.cpus=[1]"], 4.0, 7.0),
        (&["cpu.queues=per-core", "jobs.second.cpus=[0]"], 4.0, 7.0),
        (
            &["quotas.pod.runtime=3s", "quotas.pod.period=10s"],
            11.0,
            4.0,
        ),
        (
            &[r#"jobs.second.steps=["sleep 1s", "io", "run 1s", "io 0"]"#],
            4.0,
            8.0,
        ),
        (
            &[
                r#"jobs.second.steps=["lock bus", "run 1s", "unlock bus"]"#,
                "jobs.second.loops=2",
            ],
            4.0,
            5.0,
        ),
        (
            &[
                "cpu.count=1",
                "cpu.policy=rate-monotonic",
                "jobs.second.period=98.5s",
            ],
            8.0,
            4.0,
        ),
    ];
    for (settings, first, second) in cases {
        println!("{settings:?}");
        let expected = [
            ("jobs.first.response.mean", first),
            ("jobs.second.response.mean", second),
        ];
        assert_metrics(&run(PAIR, settings), &expected);
    }
}

#[test]
fn a_request_whose_lock_times_out_fails() {
    let steps = r#"jobs.second.steps=["lock bus timeout 2s", "run 1s", "unlock bus"]"#;
    let expected = [
        ("jobs.second.failed", 1.0),
        ("jobs.second.completed", 0.0),
        ("cpu.user", 4.0),
    ];
    assert_metrics(&run(PAIR, &[steps]), &expected);
}

#[test]
fn each_protocol_bounds_the_inversion_as_worked_by_hand() {
    // `second` wants the bus at 1 s, and `hog` comes at 2 s.
    let response = |protocol: &str| {
        let settings = [
            "cpu.count=1",
            "cpu.policy=priority-preemptive",
            "jobs.second.priority=2",
            r#"jobs.second.steps=["run 500ms", "lock bus", "run 1s", "unlock bus"]"#,
            r#"jobs.hog={ period = "100s", offset = "2s", priority = 1, burst = "20s" }"#,
            &format!("locks.bus.protocol={protocol}"),
        ];
        let report = run(PAIR, &settings);
        (
            report["jobs.second.response.mean"],
            report["locks.bus.contended"],
        )
    };
    assert_eq!(response("none"), (24.5, 0.5));
    assert_eq!(response("inherit"), (4.5, 0.5));
    assert_eq!(response("ceiling"), (4.5, 0.0));
}

#[test]
fn ceilings_rule_out_deadlock_on_one_core() {
    let settings = [
        "cpu.count=1",
        "cpu.policy=priority-preemptive",
        "locks={ a.protocol = 'ceiling', b.protocol = 'ceiling' }",
        "jobs.first.steps=['lock a', 'run 4s', 'lock b', 'run 1s', 'unlock b', 'unlock a']",
        "jobs.second.steps=['lock b', 'run 1s', 'lock a', 'run 1s', 'unlock a', 'unlock b']",
        "jobs.second.priority=1",
    ];
    let expected = [
        ("jobs.first.response.mean", 5.0),
        ("jobs.second.response.mean", 6.0),
    ];
    assert_metrics(&run(PAIR, &settings), &expected);
}

#[test]
fn a_protocol_that_the_policy_ignores_gets_a_warning() {
    let source = Source::from_text("my.toml", PAIR).set("cpu.policy=rate-monotonic");
    assert!(source.load().unwrap().warnings().is_empty());
    let scenario = source.set("locks.bus.protocol=inherit").load().unwrap();
    assert!(scenario.warnings()[0].contains("lends `priority`"));
}

#[test]
fn mistakes_are_refused_with_their_lines() {
    let cpu = [
        ("speeds = [1, 0]", "cpu.speeds"),
        ("speeds = []", "it needs 1 to"),
        (
            "count = 3\nspeeds = [1, 2]",
            "it lists 2, but `cpu.count` is 3",
        ),
        ("policy = 'processor-sharing'\nspeeds = [1, 2]", "per-core"),
    ];
    assert_refused(PAIR, "count", &cpu);
    let class = [
        ("cpus = [2]", "there is no core 2: they are numbered 0 to 1"),
        ("cpus = [1, 1]", "core 1 is listed already"),
        ("cpus = []", "at least one core"),
        ("quota = 'pot'", "there is no `[quotas.pot]`"),
    ];
    assert_refused(PAIR, "offset", &class);
    assert_refused(
        PAIR,
        "period = '",
        &[("period = '0s'", "jobs.second.period")],
    );
    assert_refused(PAIR, "runtime", &[("runtime = '0s'", "quotas.pod.runtime")]);
    let steps = [
        (
            "steps = ['run 1s',\n'lock buss']",
            "there is no `[locks.buss]`",
        ),
        ("steps = ['lock']", "the name of a lock"),
        (
            "steps = ['run 1s',\n'unlock bus']",
            "it does not hold `bus`",
        ),
        ("steps = ['run 1s',\n'lock bus']", "end while holding `bus`"),
        (
            "steps = ['lock bus',\n'lock bus']",
            "it holds `bus` already",
        ),
        ("steps = ['lock bus 5ms']", "`lock NAME timeout TIME`"),
        ("steps = ['rum 1s']", "a step starts with"),
        ("steps = ['run']", "`run` needs a time"),
        ("steps = ['io 1']", "a disk from 0 to 0"),
        ("steps = []", "at least one step"),
    ];
    assert_refused(PAIR, "steps = [ ", &steps);
}

const OFFICE: &str = r#"
model = "hpc"
run.duration = "600s"
network = { nodes = 2, topology = "chain", baud = 8000 }
processes = [{ node = 0, profile = "clerk" }, { node = 1, profile = "batch", count = 2 }]
profiles.clerk = { request_interval = "500ms", remote_profile = "lookup" }
profiles.lookup = { cpu_time = "500ms", priority = 1 }
profiles.batch = {}
"#;

#[test]
fn an_hpc_node_orders_its_users_by_any_policy() {
    // In ms: generation 200, link 100 and routing 100, each way; switch 100 and work 500.
    let urgent = run(OFFICE, &["nodes.1.policy=priority-preemptive"]);
    assert_metrics(&urgent, &[("node.0.requests.response", 1.4)]);
    // A batch job never ends, but system work still gets through.
    let in_order = run(OFFICE, &["system.policy=fcfs"]);
    assert_metrics(
        &in_order,
        &[
            ("node.0.requests.answered", 0.0),
            ("node.1.routing.count", 1.0),
        ],
    );
    let [usual, named] = [&[][..], &["system.policy=hpc"]].map(|settings| run(OFFICE, settings));
    assert_eq!(
        usual["node.0.requests.response"],
        named["node.0.requests.response"]
    );
}
