//! A modeller's own entries, in scenarios. Figures are by hand.

use sojourn::prelude::*;
use sojourn::{Report, TimedOut};
use sojourn_models::computer::*;
use sojourn_models::scenario::{Registry, Source, key};
use sojourn_models::structures::{Design, Net, NodeSpec, Steps, Traffic};

use crate::support::assert_metrics;

/// Requests of 4 s at 0 s and of 1 s at 1 s.
const PAIR: &str = r#"
model = "computer"
run.duration = "99s"
jobs.long = { period = "100s", burst = "4s" }
jobs.short = { period = "100s", offset = "1s", burst = "1s" }
"#;

async fn guarded(
    (work, patience): (Span, Option<Span>),
    hardware: Hardware,
    _: Draws,
) -> Result<(), TimedOut> {
    let _held = timeout(patience.unwrap_or(1.days()), hardware.lock("bus").lock()).await?;
    hardware.cpu().run(work).await;
    Ok(())
}

fn registry() -> Registry {
    let turn = key::positive_time("turn", "The longest turn");
    let work = key::time("work", "Its CPU time").default("2s");
    let patience = key::time("patience", "How long it waits").optional("for ever");
    let gap = key::positive_drawn_time("gap", "The time between items").default("10s");
    let design = |gap: Dist<Span>| {
        let top = NodeSpec::new()
            .repeat("host", 2, NodeSpec::new())
            .net("net", Net::full());
        Design::builder(top).traffic("host0", Traffic::new("ping", gap).bytes(1).to("host1"))
    };
    Registry::new()
        .policy("turns", "Round robin", turn.clone(), RoundRobin::new)
        .scheduler("own-queues", "Round robin on each core", turn, |turn| {
            PerCoreQueues::new(move || RoundRobin::new(turn))
        })
        .disk_policy("nearest", "The nearest first", (), |()| Sstf::default())
        .profile("guarded", "A burst under a lock", (work, patience), guarded)
        .structure("pair", "Two hosts", gap, design, Steps::new)
}

fn source(text: &str, settings: &[&str]) -> Source {
    settings.iter().copied().fold(
        Source::from_text("my.toml", text).using(&registry()),
        Source::set,
    )
}

fn run(text: &str, settings: &[&str]) -> Report {
    source(text, settings).load().unwrap().run().unwrap()
}

fn error(source: Source) -> String {
    source.load().unwrap_err().to_string()
}

#[test]
fn a_policy_or_scheduler_gets_the_values_of_its_keys() {
    for name in ["cpu.policy=turns", "cpu.policy=own-queues"] {
        assert_metrics(
            &run(PAIR, &[name, "CPU.Turn=3s"]),
            &[("jobs.short.response.mean", 3.0)],
        );
        assert!(error(source(PAIR, &[name])).contains("`turn` is missing"));
    }
    assert!(error(source(PAIR, &["cpu.turn=0s"])).contains("`cpu.turn`: it must be above zero"));
    assert!(error(source(PAIR, &["cpu.tunr=1s"])).contains("did you mean `turn`?"));
    let per_core = [
        "cpu.policy=own-queues",
        "cpu.turn=1s",
        "cpu.queues=per-core",
    ];
    assert!(error(source(PAIR, &per_core)).contains("keeps its own queues"));
    assert!(
        error(Source::from_text("my.toml", PAIR).set("cpu.policy=turns"))
            .contains("`turns` is not known")
    );
}

#[test]
fn a_policy_serves_hpc_nodes_too() {
    // With a switch of 0.1 s to each turn of 0.9 s, a tenth of the minute is overhead.
    let source = registry().open("process-switching").unwrap();
    let scenario = source
        .set("system.policy=turns")
        .set("nodes.0.turn=900ms")
        .set("system.turn=1h");
    assert_metrics(
        &scenario.load().unwrap().run().unwrap(),
        &[("node.0.cpu.overhead", 6.0)],
    );
}

#[test]
fn a_profile_runs_with_its_keys_and_the_quota_of_its_class() {
    let both = [
        "locks.bus={}",
        "jobs.long.burst=",
        "jobs.short.burst=",
        "jobs.long.profile=guarded",
        "jobs.short.profile=guarded",
    ];
    let with = |more: &[&str]| run(PAIR, &[&both[..], more].concat());
    assert_metrics(
        &with(&["jobs.long.work=5s"]),
        &[("jobs.short.response.mean", 6.0)],
    );
    assert_metrics(
        &with(&["jobs.short.patience=500ms"]),
        &[("jobs.short.failed", 1.0)],
    );
    let limited = [
        "quotas.q={ runtime = '1s', period = '10s' }",
        "jobs.long.quota=q",
    ];
    assert_metrics(&with(&limited), &[("jobs.long.response.mean", 11.0)]);
}

#[test]
fn a_scenario_names_the_entries_that_it_needs() {
    let scenario = source(
        PAIR,
        &["cpu.policy=turns", "cpu.turn=1s", "disks.policy=nearest"],
    )
    .load()
    .unwrap();
    let needs: Vec<String> = scenario.needs().map(str::to_owned).collect();
    assert_eq!(needs, ["disk policy nearest", "policy turns"]);
    assert_eq!(Registry::new().lacks(&needs), needs);
    assert!(registry().lacks(&needs).is_empty());
    assert_eq!(
        source(PAIR, &["cpu.turn=1s"])
            .load()
            .unwrap()
            .needs()
            .count(),
        0
    );
}

#[test]
fn a_structure_takes_its_settings_by_pattern() {
    let text =
        "model = 'pair'\nrun.duration = '59s'\nlinks.'*'.baud = 8\nnodes.'host*'.service = '2s'\n";
    assert_metrics(
        &run(text, &[]),
        &[
            ("item.ping.latency.count", 5.0),
            ("host1.utilization", 10.0 / 59.0),
        ],
    );
    let narrower = run(text, &["nodes.host1.service=4s", "gap=20s"]);
    assert_metrics(&narrower, &[("host1.utilization", 8.0 / 59.0)]);
    let slip = source(&format!("{text}nodes.'hots*'.servers = 2"), &[])
        .load()
        .unwrap_err();
    assert!(
        slip.line() == Some(5) && slip.to_string().contains("matches no node"),
        "{slip}"
    );
}

#[test]
fn a_models_experiment_keeps_what_the_scenario_does_not_give() {
    let ticks = |every: Span| {
        let start = move || Workload::periodic("tick", every).start(|_| async {});
        Experiment::new(move |sim| sim.enter(start))
            .duration(59.secs())
            .replications(3)
    };
    let registry = Registry::new().model(
        "clock",
        "Ticks",
        key::time("every", "The period").default("10s"),
        ticks,
    );
    let run = |settings: &[&str]| {
        let source = settings
            .iter()
            .copied()
            .fold(registry.open("clock").unwrap(), Source::set);
        let report = source.load().unwrap().run().unwrap();
        (report["tick.completed"], report.replications())
    };
    assert_eq!(run(&[]), (6.0, 3));
    assert_eq!(run(&["every=20s", "run.replications=2"]), (3.0, 2));
    assert_eq!(run(&["run.warmup=25s"]), (3.0, 3));
}

#[test]
fn mistakes_of_registration_are_named() {
    let fcfs = |()| Fcfs::default();
    let with_key = |key| registry().policy("mine", "", key, RoundRobin::new);
    let cases = [
        (
            registry().policy("fcfs", "", (), fcfs),
            "the policy `fcfs` is registered twice",
        ),
        (
            registry().policy("turns", "", (), fcfs),
            "the policy `turns` is registered twice",
        ),
        (
            registry().scenario("star", ""),
            "the scenario `star` is registered twice",
        ),
        (
            registry().policy("My own", "", (), fcfs),
            "needs a name of small letters",
        ),
        (
            with_key(key::time("count", "")),
            "`cpu.count` is declared twice",
        ),
        (
            with_key(key::time("turn", "")),
            "`cpu.turn` is declared twice",
        ),
        (
            with_key(key::time("slice", "").default("soon")),
            "the default of its key `slice`",
        ),
    ];
    for (registry, cause) in cases {
        for message in [
            registry.check().unwrap_err().to_string(),
            error(registry.open("star").unwrap()),
        ] {
            assert!(message.contains(cause), "{message}");
        }
    }
    registry().check().unwrap();
}
