//! Creating, checking, changing and saving scenarios.

use std::fs::{self, File};

use sojourn_models::scenario::{Source, built_in_names};

use crate::support::*;

#[test]
fn a_new_file_is_its_built_in_scenario_with_every_key_explained() {
    let folder = tempfile::tempdir().unwrap();
    for name in built_in_names() {
        success(&mut within(
            &folder,
            &format!("new {name}.toml --from {name}"),
        ));
        let [written, built_in] = [
            Source::open(folder.path().join(format!("{name}.toml"))).unwrap(),
            Source::built_in(name).unwrap(),
        ];
        assert_eq!(written.keys().unwrap(), built_in.keys().unwrap());
        let unexplained = built_in
            .keys()
            .unwrap()
            .into_iter()
            .find(|key| key.meaning.is_empty() && !key.path.starts_with("sweep."));
        assert_eq!(unexplained, None);
        assert!(
            success(&mut within(&folder, &format!("check {name}.toml")))
                .contains("is a valid scenario")
        );
    }
    assert!(read(&folder, "star.toml").contains("# The speed of a link. In bit/s.\nbaud = 9600"));
    assert_fails(
        &mut within(&folder, "new star.toml --from terminals"),
        2,
        &["exists already"],
    );
    assert_fails(&mut within(&folder, "new other.toml"), 2, &["--from"]);
}

#[test]
fn the_dialogue_asks_again_after_a_bad_answer() {
    let folder = folder_with("answers", "99\nstar\n2 weeks\n5 min\n\n3\n.\n");
    let answers = || File::open(folder.path().join("answers")).unwrap();
    let (status, _, dialogue) = outcome(within(&folder, "new mine.toml --ask").stdin(answers()));
    assert!(
        status == Some(0) && dialogue.matches("run.duration [20min]").count() == 2,
        "{dialogue}"
    );
    let text = read(&folder, "mine.toml");
    assert!(
        [
            "duration = \"5 min\"",
            "warmup = \"1min\"",
            "replications = 3"
        ]
        .iter()
        .all(|line| text.contains(line)),
        "{text}"
    );

    assert_fails(
        &mut within(&folder, "new cut.toml --ask"),
        2,
        &["nothing was written"],
    );
    assert_eq!(names_in(&folder), ["answers", "mine.toml"]);
}

#[test]
fn changes_are_saved_with_the_comments() {
    let folder = folder_with("one.toml", ONE_USER);
    let description = success(&mut within(
        &folder,
        "check one.toml --set run.duration=1h --set jobs.edit.think= --set cpu.count=2 --save one.toml",
    ));
    assert!(
        description.contains("cpu.count = 2") && description.contains("jobs.edit.throughput"),
        "{description}"
    );
    let expected = ONE_USER
        .replace("100s", "1h")
        .replace("think = \"9s\"\n", "")
        + "\n[cpu]\ncount = 2\n";
    assert_eq!(read(&folder, "one.toml"), expected);

    assert_fails(
        &mut within(&folder, "check one.toml --set cpu.count=0 --save one.toml"),
        2,
        &["cpu.count"],
    );
    assert_eq!(read(&folder, "one.toml"), expected);
}

#[test]
fn a_saved_scenario_gives_the_same_results_from_another_folder() {
    let folder = folder_with(
        "one.toml",
        "model = 'computer'\nrun.duration = '1min'\njobs.a.trace = 'jobs.csv'",
    );
    fs::write(folder.path().join("jobs.csv"), "arrival,burst\n1,2\n").unwrap();
    fs::create_dir(folder.path().join("elsewhere")).unwrap();
    for (verb, arguments) in [
        ("run", "one.toml --seed 4"),
        ("sweep", "one.toml --vary cpu.speed=1,2 --metric cpu.user"),
        (
            "run",
            "star --set run.duration=2min --set network.topology= --set network.links=[[0,1],[1,2],[2,3]] --set processes.0.count=1",
        ),
        (
            "run",
            "four-nodes --set database=centralized --set processes.0= --set sweep= --replications 2",
        ),
    ] {
        let table = success(&mut within(
            &folder,
            &format!("{verb} {arguments} --save elsewhere/saved.toml"),
        ));
        assert_eq!(
            success(&mut within(
                &folder,
                &format!("{verb} elsewhere/saved.toml")
            )),
            table
        );
    }
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(
            success(&mut sojourn(&format!("completions {shell}"))).contains("max-replications")
        );
    }
}
