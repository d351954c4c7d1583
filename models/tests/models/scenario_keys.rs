//! Each key of a scenario reaches its model. Figures are by hand.

use sojourn::Report;
use sojourn_models::scenario::Source;

use crate::support::assert_metrics;

/// One user, who thinks for 6 s and computes for 4 s.
const COMPUTER: &str = r#"
model = "computer"
run.duration = "100s"

[jobs.a]
users = 1
think = "6s"
burst = "4s"
"#;

fn run(source: Source, settings: &[&str]) -> Report {
    let source = settings.iter().copied().fold(source, Source::set);
    source.load().unwrap().run().unwrap()
}

fn computer(settings: &[&str]) -> Report {
    run(Source::from_text("computer", COMPUTER), settings)
}

/// The thesis's second experiment: a cycle of 2 s, of which the request takes 1.4 s.
fn hpc(settings: &[&str]) -> Report {
    run(Source::built_in("remote-request").unwrap(), settings)
}

#[track_caller]
fn assert_each(model: fn(&[&str]) -> Report, metric: &str, cases: &[(&[&str], f64)]) {
    for (settings, expected) in cases {
        let value = model(settings)[metric];
        assert!(
            (value - expected).abs() < 1e-10,
            "{settings:?} gives {value}, not {expected}"
        );
    }
}

#[test]
fn keys_of_a_computer_change_the_response() {
    assert_each(
        computer,
        "jobs.a.response.mean",
        &[
            (&[], 4.0),
            (&["cpu.speed=2"], 2.0),
            (&["cpu.switch_cost=1s"], 5.0),
            (&["jobs.a.loops=3", "cpu.switch_cost=1s"], 15.0),
            (&["jobs.a.users=2", "cpu.count=2"], 4.0),
            (
                &[
                    "jobs.a.burst=",
                    "jobs.a.instructions=8e9",
                    "cpu.instruction_time=0.25ns",
                ],
                2.0,
            ),
            (
                &["disks={ seek = '1s', latency = '2s', transfer = '4s' }"],
                11.0,
            ),
            (&["distributions.work=3s", "jobs.a.burst=work"], 3.0),
        ],
    );
}

#[test]
fn a_policy_and_a_priority_decide_who_goes_first() {
    // Class b asks for 1 s at 7, when a has run since 6.
    let with_b = |settings: &[&str]| {
        let b = [
            "jobs.b={ interarrival = '7s', burst = '1s' }",
            "run.duration=13s",
        ];
        computer(&[&b, settings].concat())
    };
    assert_each(
        with_b,
        "jobs.b.response.mean",
        &[
            (&["cpu.quantum=2s"], 4.0),
            (&["cpu.policy=round-robin", "cpu.quantum=400ms"], 2.0),
            (&["cpu.policy=hpc", "cpu.quantum=400ms"], 1.8),
            (&["cpu.policy=Round-Robin", "cpu.quantum=2s"], 2.0),
        ],
    );
    // Both of a's users ask for the disk at 6, and b at 7.
    let at_disk = [
        "jobs.a.users=2",
        "jobs.a.burst=0s",
        "jobs.b.burst=0s",
        "disks.transfer=2s",
    ];
    assert_eq!(with_b(&at_disk)["jobs.b.response.mean"], 5.0);
    assert_eq!(
        with_b(&[&at_disk[..], &["jobs.b.priority=1"]].concat())["jobs.b.response.mean"],
        3.0
    );
}

#[test]
fn disks_have_a_channel_only_if_asked() {
    let report = computer(&["disks.transfer=10s", "disks.count=3"]);
    assert!(
        report.get("disk.2.utilization").is_some() && report.get("channel.utilization").is_none()
    );
    let report = computer(&["disks.transfer=10s", "disks.shared_channel=true"]);
    assert_metrics(&report, &[("channel.utilization", 0.5)]);
}

#[test]
fn the_duration_includes_the_warm_up_and_the_events_at_its_end() {
    // Requests end at 10, 20, ... 100 s. That at 50 s belongs to the warm-up.
    let report = computer(&["run.warmup=50s"]);
    assert_metrics(
        &report,
        &[
            ("jobs.a.completed", 5.0),
            ("cpu.user", 20.0),
            ("cpu.idle", 30.0),
        ],
    );
}

#[test]
fn keys_of_a_network_change_the_time_of_a_request() {
    assert_each(
        hpc,
        "node.0.requests.response",
        &[
            (&[], 1.4),
            (&["network.baud=4000"], 1.6),
            (&["network.propagation=1s"], 3.4),
            (&["network.ready_delay=1s", "network.turnaround=1s"], 1.4),
            (&["network.duplex=half", "network.ready_delay=1s"], 3.4),
            // The first request finds a new line, and only its response has to turn it.
            (
                &[
                    "network.duplex=half",
                    "network.turnaround=1s",
                    "run.duration=3s",
                ],
                2.4,
            ),
            (
                &[
                    "network.topology=",
                    "network.links=[[1, 2], { between = [1, 0], baud = 4000 }]",
                ],
                1.6,
            ),
            // Each further hop adds 0.2 s.
            (&["processes.0.destination=2"], 1.8),
            (&["processes.0.destination=2", "network.topology=star"], 1.4),
            (
                &[
                    "network.topology=ring",
                    "network.routes=[{ at = 0, to = 1, via = 2 }]",
                ],
                1.6,
            ),
            (&["system.message_generation=0s"], 1.0),
            (&["system.message_routing=0s"], 1.2),
            (
                &["system.switch_overhead=1s", "nodes.1.switch_overhead=0s"],
                1.3,
            ),
            (&["system.switch_overhead=300ms", "nodes.1.speed=2"], 1.05),
            (&["profiles.client.message_bytes=200"], 1.5),
            (&["profiles.server.message_bytes=300"], 1.6),
            (
                &[
                    "profiles.server.short_wait_interval=200ms",
                    "profiles.server.short_wait=1s",
                ],
                3.4,
            ),
            (
                &[
                    "profiles.server.long_wait_interval=200ms",
                    "profiles.server.long_wait=1s",
                ],
                3.6,
            ),
            (
                &[
                    "profiles.server.memory_bytes=1000",
                    "system.swap_in_per_byte=1ms",
                    "system.transfer_rate=500",
                ],
                4.4,
            ),
        ],
    );
}

#[test]
fn a_window_lets_a_response_overtake_requests() {
    // Three requests of 10 s each leave from 0.8 s on. The first response is ready at 11.7 s.
    let load = [
        "processes.0.count=3",
        "profiles.client.message_bytes=10000",
        "network.duplex=half",
        "run.duration=25s",
    ];
    assert_eq!(hpc(&load)["link.1-0.messages"], 0.0);
    assert_eq!(
        hpc(&[&load[..], &["network.window=2"]].concat())["link.1-0.messages"],
        1.0
    );
}

#[test]
fn keys_of_a_node_change_its_overhead() {
    let two_processes =
        |settings: &[&str]| run(Source::built_in("process-switching").unwrap(), settings);
    assert_each(
        two_processes,
        "node.0.cpu.overhead",
        &[
            (&["system.user_slice=900ms"], 6.0),
            // The first switch takes 0.1 s, the next 59 take 0.5 s, and the run ends 0.4 s into one more.
            (
                &[
                    "profiles.busy.memory_bytes=400",
                    "system.swap_out_per_byte=1ms",
                ],
                30.0,
            ),
            (
                &[
                    "profiles.busy.memory_bytes=400",
                    "system.swap_out_per_byte=1ms",
                    "system.memory_bytes=800",
                ],
                10.0,
            ),
        ],
    );
}

#[test]
fn keys_of_a_load_say_how_many_run_and_where() {
    let brief = |settings: &[&str]| {
        hpc(&[&["processes=[{ node = 2, profile = 'server' }]"], settings].concat())
    };
    assert_each(
        brief,
        "node.2.local.count",
        &[
            (&[], 1.0),
            (&["processes.0.node=each", "processes.0.count=4"], 4.0),
            (&["processes.0.node=[0, 2]", "processes.0.count=4"], 4.0),
            (&["processes.0.node=[0, 1]"], 0.0),
            (&["processes.0.count=4", "processes.0.phase_in=100s"], 3.0),
            (
                &["processes.0.interarrival=10s", "processes.0.start=25s"],
                3.0,
            ),
        ],
    );
}

#[test]
fn transactions_are_user_time_over_the_transaction_time() {
    assert_each(
        hpc,
        "network.transactions",
        &[(&[], 2.0), (&["network.transaction_time=1s"], 0.5)],
    );
}

#[test]
fn a_setting_takes_a_time_however_it_is_written() {
    for time in [
        "2min",
        "120 s",
        "'120s'",
        "1.2e2s",
        "120_000ms",
        "120_000.0ms",
        "120000000µs",
    ] {
        let report = hpc(&[&format!("run.duration={time}")]);
        assert_eq!(report["node.0.remote_work"], 30.0, "{time}");
    }
}
