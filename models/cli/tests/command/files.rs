//! Scenario files, as editors save them.

use crate::support::*;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn encodings_and_line_ends_make_no_difference() {
    let run = |contents: &[u8]| {
        let folder = folder_with("my.toml", contents);
        success(sojourn("run my.toml").current_dir(&folder))
    };
    let (plain, marked) = (run(SCENARIO.as_bytes()), format!("\u{feff}{SCENARIO}"));
    assert!(plain.starts_with("Café\n"));
    for contents in [
        SCENARIO.replace('\n', "\r\n").into_bytes(),
        SCENARIO.replace('\n', "\r").into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(SCENARIO, u16::to_le_bytes),
        marked.into_bytes(),
        SCENARIO.replace(" = ", "\u{a0}=\u{a0}").into_bytes(),
        SCENARIO.replace("500ms", "0,5 Seconds").into_bytes(),
        SCENARIO
            .replace("model = \"hpc", "MODEL = \"HPC")
            .replace("[net", "[Net")
            .replace("cpu_", "CPU_")
            .replace("\nnode", "\nNode")
            .into_bytes(),
        [b"# Caf\xe9\n", SCENARIO.as_bytes()].concat(),
    ] {
        assert_eq!(run(&contents), plain);
    }
}

#[test]
fn a_code_page_gets_a_warning_only_where_it_could_be_another() {
    let run = |old: &str, new: &[u8]| {
        let (before, after) = ONE_USER.split_once(old).unwrap();
        let folder = folder_with(
            "my.toml",
            [before.as_bytes(), new, after.as_bytes()].concat(),
        );
        outcome(&mut within(&folder, "run my.toml"))
    };
    assert_eq!(run("1s", b"1000000\xa0\xb5s"), run("1s", b"1s"));
    let (status, results, remarks) = run("# How long?", b"description = '#1 Caf\xe9'");
    assert_eq!((status, results.lines().next()), (Some(0), Some("#1 Café")));
    assert!(
        remarks.starts_with("warning: my.toml:3: it is not UTF-8"),
        "{remarks}"
    );
    // In Shift JIS, the second byte of this letter is a backslash.
    let (status, _, remarks) = run("# How long?", b"description = \"\x95\\\"");
    assert!(
        status == Some(2) && remarks.contains("save the file as UTF-8"),
        "{remarks}"
    );
}

#[test]
fn keys_may_be_in_any_letter_case_and_names_keep_theirs() {
    let folder = folder_with(
        "my.toml",
        ONE_USER
            .replace("[run]", "[Run]")
            .replace("jobs.edit", "JOBS.Edit"),
    );
    let csv = success(&mut within(
        &folder,
        "sweep my.toml --set RUN.Duration=50s --vary CPU.Speed=2 --save my.toml --format csv",
    ));
    assert!(csv.contains("\n2,jobs.Edit.response.mean,0.5,"), "{csv}");
    assert!(read(&folder, "my.toml").contains("[Run]\nduration = \"50s\" # Not long."));
    success(&mut sojourn("check STAR"));
}

#[test]
fn a_file_wins_over_a_built_in_scenario_but_a_folder_does_not() {
    let folder = folder_with("star", SCENARIO);
    std::fs::create_dir(folder.path().join("remote-request")).unwrap();
    assert!(success(sojourn("run star").current_dir(&folder)).starts_with("Café"));
    assert!(success(sojourn("run remote-request").current_dir(&folder)).starts_with("MNSS"));
}

#[test]
fn what_is_not_a_scenario_is_bad_input() {
    for (contents, cause) in [
        (Vec::new(), "`model` is missing"),
        (vec![b' '; (16 << 20) + 1], "16 MiB"),
    ] {
        let folder = folder_with("my.toml", contents);
        assert_fails(
            sojourn("run my.toml").current_dir(&folder),
            2,
            &["my.toml", cause],
        );
    }
    assert_fails(&mut sojourn("run ."), 2, &["cannot read `.`"]);
    assert_fails(
        &mut sojourn("run nowhere.toml"),
        2,
        &["`nowhere.toml`", "sojourn list"],
    );
    assert_fails(
        &mut sojourn("run terminal"),
        2,
        &["did you mean `terminals`?"],
    );
}

#[test]
fn a_workload_file_runs_alone_or_in_a_scenario_under_any_policy() {
    let workload = r#"{ "global": { "duration": 2 }, // seconds
        "tasks": { "a": { "cpus": [1], "run": 3000, "sleep": 1000 } } }"#;
    let folder = folder_with("a.json", workload);
    let scenario = "model = 'computer'\nworkload = 'a.json'\ncpu = { count = 4, policy = 'fcfs' }";
    std::fs::write(folder.path().join("my.toml"), scenario).unwrap();
    for (file, utilization) in [("a.json", 0.375), ("my.toml", 0.1875)] {
        let text = success(&mut within(&folder, &format!("run {file} --format json")));
        let metrics = serde_json::from_str::<serde_json::Value>(&text).unwrap()["metrics"].take();
        assert_eq!(metrics["threads.a.cpu_share"]["mean"], 0.75);
        assert_eq!(metrics["cpu.utilization"]["mean"], utilization);
    }
}
