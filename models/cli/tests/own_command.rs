//! A program of one's own has the whole command. This test is such a program, and calls itself.

use std::path::Path;
use std::process::{Command, ExitCode};
use std::{env, fs};

use sojourn::prelude::*;
use sojourn_cli::{Registry, key};
use sojourn_models::computer::RoundRobin;
use tempfile::TempDir;

/// Set when the program is to be the command, to the name of its registry.
const ROLE: &str = "SOJOURN_TEST_REGISTRY";

/// Requests of 4 s at 0 s and of 1 s at 1 s.
const PAIR: &str = r#"model = "computer"
run = { duration = "99s", replications = 2 }
cpu.policy = "turns"
jobs.long = { period = "100s", burst = "4s" }
jobs.short = { period = "100s", offset = "1s", burst = "1s" }
"#;

fn registry(role: &str) -> Registry {
    let turn = key::positive_time("turn", "The longest turn").default("2s");
    let every = key::positive_time("every", "The time between ticks").default("10s");
    let ticks = |every: Span| {
        let start = move || Workload::periodic("tick", every).start(|_| async {});
        Experiment::new(move |sim| sim.enter(start)).duration(59.secs())
    };
    match role {
        "policy" => Registry::new().policy(
            "turns",
            "Round robin by another name",
            turn,
            RoundRobin::new,
        ),
        "model" => Registry::new().model("clock", "It ticks", every, ticks),
        _ => Registry::new().policy("srpt", "Again", turn, RoundRobin::new),
    }
}

/// The exit status, and all that is printed. The role `plain` is the command `sojourn`.
fn call(role: &str, folder: &Path, arguments: &str) -> (i32, String) {
    let program = match role {
        "plain" => env!("CARGO_BIN_EXE_sojourn").into(),
        _ => env::current_exe().unwrap(),
    };
    let mut command = Command::new(program);
    command
        .args(arguments.split(' '))
        .env(ROLE, role)
        .env_remove("RUST_LOG");
    let output = command.current_dir(folder).output().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.code().unwrap(), printed)
}

fn main() -> ExitCode {
    if let Ok(role) = env::var(ROLE) {
        return sojourn_cli::main(registry(&role));
    }
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("pair.toml"), PAIR).unwrap();
    let lacking = "needs the policy turns, which `sojourn` does not have";
    // In order, since some read what others have written.
    let calls = [
        (
            "policy",
            "run pair.toml --format csv",
            0,
            "jobs.short.response.mean,2,",
        ),
        (
            "policy",
            "compare pair.toml --vary cpu.turn=2s,3s --format csv",
            0,
            "cpu.turn=2s,cpu.turn=3s,2,3,1,",
        ),
        (
            "policy",
            "sweep pair.toml --vary cpu.turn=2s,3s --journal kept --format csv",
            0,
            "3s,jobs.short.response.mean,3,",
        ),
        (
            "policy",
            "check pair.toml --set cpu.turn=1s",
            0,
            "The longest turn",
        ),
        (
            "policy",
            "check pair.toml --set cpu.turn=0s",
            2,
            "above zero",
        ),
        (
            "policy",
            "new --from pair.toml",
            0,
            "# cpu.turn: The longest turn. The default is 2s.",
        ),
        ("policy", "schema", 0, "The longest turn"),
        (
            "policy",
            "keys computer cpu",
            0,
            "| `cpu.turn` | time above 0 | The longest turn | `2s` |",
        ),
        ("policy", "list", 0, "Round robin by another name"),
        ("policy", "run pair.toml -o saved.json", 0, "jobs.short"),
        ("policy", "run saved.json", 0, "jobs.short"),
        (
            "plain",
            "report saved.json --format csv",
            0,
            "jobs.short.response.mean,2,",
        ),
        ("plain", "run saved.json", 2, lacking),
        ("policy", "run pair.toml --shard 1/1 -o all.shard", 0, ""),
        ("policy", "merge all.shard", 0, "jobs.short"),
        ("plain", "merge all.shard", 2, lacking),
        ("model", "run --format csv", 0, "tick.completed,6,"),
        (
            "model",
            "run --set every=20s --replications 3 --seed 4 --html page.html",
            0,
            "3 replications",
        ),
        (
            "model",
            "new --from clock",
            0,
            "The default is 10s.\nevery = \"10s\"",
        ),
        ("model", "run --trace", 0, "tick#6"),
        (
            "model",
            "sweep --vary every=10s,30s --format csv",
            0,
            "30s,tick.completed,2,",
        ),
        ("model", "run remote-request", 0, "node.0"),
        ("twice", "list", 2, "the policy `srpt` is registered twice"),
    ];
    for (role, arguments, status, part) in calls {
        let (ended, printed) = call(role, folder.path(), arguments);
        assert!(
            ended == status && printed.contains(part),
            "{role} {arguments} gave {ended}:\n{printed}"
        );
    }
    assert!(
        fs::read_to_string(folder.path().join("kept"))
            .unwrap()
            .contains("policy turns")
    );
    println!("{} calls of a command of one's own are right", calls.len());
    ExitCode::SUCCESS
}
