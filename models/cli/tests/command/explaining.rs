//! From a slow request to its cause: the slowest, their stories, schedules and the bottleneck. Times are by hand.

use serde_json::{Value, json};

use crate::support::{assert_fails, folder_with, json, outcome, sojourn, success, within};

/// `logger` has the bus from 0 ms. `control` wants it at 3 ms, and `radio` runs from 4 to 54 ms.
const INVERSION: &str = r#"
model = "computer"
run.duration = "190ms"
cpu.policy = "priority-preemptive"
locks.bus = {}
[jobs]
logger = { period = "100ms", priority = 1, steps = ["lock bus", "run 10ms", "unlock bus"] }
radio = { period = "100ms", offset = "4ms", priority = 2, burst = "50ms" }
control = { period = "100ms", offset = "2ms", deadline = "20ms", priority = 3, steps = ["run 1ms", "lock bus", "run 1ms", "unlock bus"] }
"#;

fn printed(scenario: &str, arguments: &str) -> String {
    let (status, output, message) =
        outcome(&mut within(&folder_with("s.toml", scenario), arguments));
    assert_eq!(status, Some(0), "{message}");
    output
}

fn results(scenario: &str, arguments: &str) -> Value {
    serde_json::from_str(&printed(scenario, &format!("{arguments} --format json"))).unwrap()
}

/// Each turn of a lane as `job start-end`, in milliseconds.
fn turns(schedule: &Value, lane: usize) -> Vec<String> {
    let turns = schedule["lanes"][lane]["turns"].as_array().unwrap().iter();
    let millis = |time: &Value| time.as_f64().unwrap() / 1e6;
    turns
        .map(|turn| {
            let job = &schedule["jobs"][turn[2].as_u64().unwrap() as usize];
            let job = job.as_str().unwrap().trim_start_matches("jobs.");
            format!("{job} {}-{}", millis(&turn[0]), millis(&turn[1]))
        })
        .collect()
}

#[test]
fn a_schedule_has_the_turns_preemptions_and_misses_of_its_window() {
    let results = results(
        INVERSION,
        "run s.toml --schedule --trace-from 1ms --trace-to 58ms",
    );
    let schedule = &results["page"]["schedules"][0];
    let expected = [
        "logger#1 1-2",
        "control#1 2-3",
        "logger#1 3-4",
        "radio#1 4-54",
        "logger#1 54-58",
    ];
    assert_eq!(turns(schedule, 0), expected);
    assert_eq!(turns(schedule, 1), ["logger#1 1-58"]);
    let times = |marks: &Value| -> Vec<u64> {
        let marks = marks.as_array().unwrap().iter();
        marks
            .map(|mark| mark[0].as_u64().unwrap() / 1_000_000)
            .collect()
    };
    assert_eq!(times(&schedule["lanes"][0]["preemptions"]), [2, 4]);
    assert_eq!(times(&schedule["arrivals"]), [2, 4]);
    // The request ends after the window does.
    assert_eq!(times(&schedule["misses"]), [22]);
}

#[test]
fn alternatives_stand_one_above_the_other_and_outlive_saving() {
    let folder = folder_with("s.toml", INVERSION);
    let arguments = "compare s.toml --vary locks.bus.protocol=none,inherit --schedule --trace-to 100ms --trace-part cpu -o r.json";
    let text = success(&mut within(&folder, arguments));
    let lanes: Vec<&str> = text
        .lines()
        .filter_map(|line| line.strip_prefix("  cpu.0"))
        .map(str::trim)
        .collect();
    let radio = format!("R{}", "r".repeat(49));
    let idle = ".".repeat(38);
    assert_eq!(
        lanes,
        [
            format!("LlCL{radio}LllllllC{idle}"),
            format!("LlCLlllllllC{radio}{idle}")
        ]
    );
    assert_eq!(text.matches("deadline missed").count(), 1);
    assert_eq!(success(&mut within(&folder, "report r.json")), text);
}

#[test]
fn a_schedule_shows_idle_cores_and_is_bounded() {
    let scenario = r#"
        model = "computer"
        run.duration = "100s"
        cpu.count = 3
        jobs.tick = { interarrival = "2ms", burst = "1ms", cpus = [1] }"#;
    let schedule = &results(scenario, "run s.toml --schedule")["page"]["schedules"][0];
    // An arrival and a turn each make 10,000 entries.
    assert_eq!(
        [0, 1, 2].map(|core| turns(schedule, core).len()),
        [0, 5000, 0]
    );
    assert_eq!(schedule["is_cut"], true);
    let folder = folder_with("s.toml", scenario);
    let (_, _, message) = outcome(&mut within(
        &folder,
        "run s.toml --replications 3 --schedule --trace-from 200s",
    ));
    assert!(
        message.contains("warning: there is no schedule"),
        "{message}"
    );
}

#[test]
fn a_story_tells_who_had_the_lock_and_what_held_that_up() {
    let story = printed(INVERSION, "run s.toml --explain jobs.control#2");
    for line in [
        "jobs.control#2 arrived at 0.102s, and took 60 ms.",
        "It spent 58 ms waiting for bus, 2 ms at cpu.",
        "jobs.logger#2 for 58 ms (50 ms of that waiting for cpu)",
        "waits for the lock locks.bus, held by jobs.logger#2",
    ] {
        assert!(story.contains(line), "no `{line}` in\n{story}");
    }
    let story = printed(
        INVERSION,
        "run s.toml --explain jobs.logger#1 --set run.duration=30ms",
    );
    for line in [
        "had not ended when the run did",
        "jobs.radio#1 for 26 ms",
        "jobs.control#1 for 1 ms",
    ] {
        assert!(story.contains(line), "no `{line}` in\n{story}");
    }
    let folder = folder_with("s.toml", INVERSION);
    let mut misspelt = within(&folder, "run s.toml --explain jobs.contrl#1");
    assert_fails(&mut misspelt, 2, &["the nearest name is \"jobs.control\""]);
}

#[test]
fn each_listed_command_replays_its_request_in_a_screenful() {
    for (scenario, length) in [("time-sharing", "800s"), ("three-tiers", "35s")] {
        let run = format!(
            "run {scenario} --set run.duration={length} --replications 3 --breakdown --ignore unfinished"
        );
        let text = success(&mut sojourn(&run));
        let listed = text.split_once("Slowest requests\n").unwrap().1;
        let lines: Vec<&str> = listed.lines().take_while(|line| !line.is_empty()).collect();
        assert!(lines.len() >= 6);
        for pair in lines.chunks(2) {
            let took = pair[0]
                .split_once(" took ")
                .unwrap()
                .1
                .split_once(':')
                .unwrap()
                .0;
            let command = pair[1]
                .trim()
                .strip_prefix("sojourn ")
                .unwrap()
                .replace('\'', "");
            let story = success(&mut sojourn(&command));
            assert!(
                story.contains(&format!("and took {took}.")),
                "{}\n{story}",
                pair[0]
            );
            assert!(story.lines().count() <= 45, "{story}");
        }
    }
}

#[test]
fn a_closer_look_changes_no_result() {
    for scenario in ["terminals", "star", "balancers", "thrashing"] {
        let run = format!("run {scenario} --set run.duration=20s --warmup 1s --replications 2");
        let (plain, looked) = (
            results("", &run),
            results("", &format!("{run} --schedule --breakdown")),
        );
        for (name, figure) in plain["metrics"].as_object().unwrap() {
            assert_eq!(figure, &looked["metrics"][name], "{name}");
        }
    }
}

#[test]
fn helper_processes_show_only_at_the_level_trace() {
    let lines = |level: &str| {
        let mut command =
            sojourn("run branch-offices --replications 1 --warmup 0s --set run.duration=5s");
        outcome(command.env("RUST_LOG", level)).2
    };
    let (story, details) = (lines("debug"), lines("trace"));
    for noise in [
        "cpu.arbiter",
        "delivery#",
        "  runs generate#",
        "  link.0-1  ",
    ] {
        assert!(details.contains(noise) && !story.contains(noise), "{noise}");
    }
    assert!(!story.contains("holds for 0s") && !story.contains("waits for a reply"));
}

#[test]
fn the_answer_comes_before_the_tables() {
    let text = printed(INVERSION, "run s.toml");
    let words: Vec<String> = (text.lines().take(8))
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect();
    assert_eq!(words[2], "Main results mean p50 p99 throughput late");
    assert!(
        words.contains(&"jobs.control.response 60 ms 60 ms 60 ms 10.53 /s 100 %".to_owned()),
        "{text}"
    );
    assert!(words[7].starts_with("The bottleneck is cpu"), "{text}");
}

#[test]
fn a_lock_a_quota_a_core_or_memory_can_be_the_bottleneck() {
    let bottleneck = |keys: &str| {
        let scenario = format!("model = 'computer'\nrun.duration = '100s'\n{keys}");
        results(&scenario, "run s.toml")["bottleneck"].clone()
    };
    let locked = "cpu.count = 8\nlocks.db = {}\njobs.a = { users = 4, steps = ['lock db', 'run 1ms', 'unlock db'] }";
    assert_eq!(bottleneck(locked), "locks.db");
    let limited = "quotas.pod = { runtime = '10ms', period = '100ms' }\njobs.a = { users = 1, burst = '1ms', quota = 'pod' }";
    assert_eq!(bottleneck(limited), "quotas.pod");
    // The disk is in use a third of the time, and the CPU a twelfth.
    let confined =
        "cpu.count = 12\ndisks.transfer = '1ms'\njobs.a = { users = 4, burst = '3ms', cpus = [5] }";
    assert_eq!(bottleneck(confined), "cpu");
    // One program fits at a time, and leaves 40% of the memory free.
    let tight = "memory.pages = 100\ndisks.transfer = '2ms'\njobs.a = { users = 4, burst = '1ms', pages = 60 }";
    assert_eq!(bottleneck(tight), "memory");
    // More memory would not help a CPU that is never idle.
    assert_eq!(
        bottleneck("memory.pages = 100\njobs.a = { users = 4, burst = '1ms', pages = 60 }"),
        "cpu"
    );
}

#[test]
fn both_directions_and_the_turnarounds_fill_a_half_duplex_line() {
    let slow = "--set network.duplex=half --set network.baud=1200 --set network.turnaround=250ms --set network.window=1";
    let results = results("", &format!("run star --replications 1 {slow}"));
    let line = results["bottleneck"].as_str().unwrap();
    let (from, to) = line.strip_prefix("link.").unwrap().split_once('-').unwrap();
    let figure = |name: String| results["metrics"][name]["mean"].as_f64().unwrap();
    let seconds: f64 = [line.to_owned(), format!("link.{to}-{from}")]
        .map(|side| figure(format!("{side}.busy")) + figure(format!("{side}.setup")))
        .iter()
        .sum();
    assert!((figure(format!("{line}.line_utilization")) - seconds / 1140.0).abs() < 1e-9);

    let page = json("run star --replications 1")["page"]["layout"]["rows"][0].clone();
    assert_eq!(
        (&page["name"], &page["is_no_part"]),
        (&json!("network"), &json!(true))
    );
}
