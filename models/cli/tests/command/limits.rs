//! Runs that would exhaust memory or patience.

use crate::support::*;

#[test]
fn too_many_users_in_all_are_refused_before_anything_is_built() {
    let class =
        |number| format!("jobs.c{number} = {{ users = 1000000, think = '1s', burst = '1ms' }}\n");
    let classes: String = (0..100).map(class).collect();
    let folder = folder_with(
        "my.toml",
        format!("model = 'computer'\nrun.duration = '1s'\n{classes}"),
    );
    for command in ["check my.toml", "run my.toml"] {
        let causes = ["my.toml:7", "5000000 processes", "run.max_processes"];
        assert_fails(&mut within(&folder, command), 2, &causes);
    }
}

#[test]
fn so_are_too_many_customers() {
    let mut command = sojourn("check three-tiers");
    for number in 0..5 {
        command.arg(format!(
            "--set=classes.c{number}={{customers=1000000,station='desk'}}"
        ));
    }
    command.arg("--set=stations={desk={service='1s'}}");
    assert_fails(
        &mut command,
        2,
        &["classes.c4.customers", "5000000 processes"],
    );
}

#[cfg(target_os = "linux")]
#[test]
fn an_overloaded_model_is_stopped_before_memory_runs_out() {
    let overloads = [
        "time-sharing --set jobs.compile.interarrival=1us",
        "packsim --set traffic.interarrival=1us",
        "terminals --set jobs.user={period=\"1us\",burst=\"1s\"} --set run.duration=2min",
    ];
    for overload in overloads {
        let mut command = std::process::Command::new("sh");
        command.args(["-c", "ulimit -v 300000 && exec \"$@\"", "sh"]);
        command.args([env!("CARGO_BIN_EXE_sojourn"), "run", "--threads=1"]);
        command.args(overload.split(' ')).env_remove("RUST_LOG");
        assert_fails(&mut command, 1, &["memory is running out"]);
    }
}

#[test]
fn an_interval_that_implies_billions_of_events_gets_a_warning_with_their_number() {
    for (settings, key, events) in [
        (
            "time-sharing --set cpu={policy='linux',count=2,tick='1ns'}",
            "tick",
            "2.0e12",
        ),
        (
            "time-sharing --set cpu.quantum=1ns --set cpu.count=2",
            "quantum",
            "2.0e12",
        ),
        (
            "star --set system.user_slice=1us --set network.nodes=3",
            "user_slice",
            "3.0e9",
        ),
        (
            "rerouting --set routing.update_interval=1ns",
            "update_interval",
            "e12",
        ),
    ] {
        let arguments = format!("check {settings} --set run.duration=1000s --set run.warmup=0s");
        let (status, _, remarks) = outcome(&mut sojourn(&arguments));
        assert_eq!(status, Some(0), "{remarks}");
        let parts = ["warning", key, &format!("{events} events")];
        assert!(parts.iter().all(|part| remarks.contains(part)), "{remarks}");
    }
    success(&mut sojourn("check time-sharing --set cpu.quantum=1ms"));
}
