//! Where outputs go: compressed files, standard output, links and folders.

use std::fs;
use std::io::Read;

use flate2::read::GzDecoder;
use serde_json::Value;
use tempfile::TempDir;

use crate::support::*;

fn one_user() -> TempDir {
    folder_with("one.toml", ONE_USER)
}

/// The options of `run` that write a file, each with a name for it.
const OUTPUTS: [(&str, &str); 8] = [
    ("-o", "r.json"),
    ("-o", "r.csv"),
    ("-o", "r.txt"),
    ("--html", "r.html"),
    ("--log", "log.csv"),
    ("--timeline", "timeline.json"),
    ("--interim", "so-far.csv"),
    ("--save", "saved.toml"),
];

#[test]
fn every_output_that_ends_in_gz_is_the_plain_one_compressed() {
    let folder = one_user();
    for (option, name) in OUTPUTS {
        for suffix in ["", ".gz"] {
            success(&mut within(
                &folder,
                &format!("run one.toml {option} {name}{suffix}"),
            ));
        }
        let packed = fs::read(folder.path().join(format!("{name}.gz"))).unwrap();
        let mut text = String::new();
        GzDecoder::new(&*packed).read_to_string(&mut text).unwrap();
        assert!(text == read(&folder, name) && !text.is_empty(), "{name}");
    }
    let tables = success(&mut within(&folder, "run one.toml"));
    for command in ["report r.json.gz", "run r.json.gz", "run saved.toml.gz"] {
        assert_eq!(success(&mut within(&folder, command)), tables, "{command}");
    }
}

#[test]
fn a_journal_cannot_be_compressed_or_printed() {
    let folder = one_user();
    for (arguments, cause) in [
        ("run one.toml --shard 1/2 -o a.shard.gz", "leave out `.gz`"),
        ("run one.toml --shard 1/2 -o -", "plain file"),
        (
            "sweep one.toml --vary cpu.count=1,2 --journal j.gz",
            "leave out `.gz`",
        ),
    ] {
        assert_fails(&mut within(&folder, arguments), 2, &[cause]);
    }
    assert_eq!(names_in(&folder), ["one.toml"]);
}

#[test]
fn results_that_are_sent_to_standard_output_are_alone_there() {
    let folder = one_user();
    let names = if cfg!(unix) {
        &["-", "/dev/stdout"][..]
    } else {
        &["-"]
    };
    for command in ["run one.toml", "sweep one.toml --vary cpu.count=1,2"] {
        for format in ["json", "table"] {
            let command = format!("{command} --format {format}");
            let printed = success(&mut within(&folder, &command));
            for name in names {
                assert_eq!(
                    success(within(&folder, &command).args(["-o", name])),
                    printed
                );
            }
        }
    }
    assert_eq!(names_in(&folder), ["one.toml"]);
}

#[test]
fn another_output_there_sends_the_tables_to_standard_error() {
    let folder = one_user();
    let tables = success(&mut within(&folder, "run one.toml"));
    let (status, timeline, remarks) = outcome(&mut within(&folder, "run one.toml --timeline -"));
    assert_eq!((status, remarks), (Some(0), tables));
    serde_json::from_str::<Value>(&timeline).unwrap();
    for options in ["--log - --timeline -", "--log - --format json"] {
        let mut command = within(&folder, &format!("run one.toml {options}"));
        assert_fails(&mut command, 2, &["mixed in standard output"]);
    }
}

#[test]
fn a_folder_is_no_output() {
    let folder = one_user();
    fs::create_dir(folder.path().join("old")).unwrap();
    for (option, _) in OUTPUTS {
        for name in ["new/", "old"] {
            let mut command = within(&folder, &format!("run one.toml {option} {name}"));
            assert_fails(&mut command, 2, &[name, "names a folder"]);
        }
    }
    assert_eq!(names_in(&folder), ["old", "one.toml"]);
}

#[test]
fn a_file_named_like_a_draft_is_left_alone() {
    let folder = one_user();
    fs::write(folder.path().join("r.json.partial"), "mine").unwrap();
    success(&mut within(&folder, "run one.toml -o r.json"));
    assert_eq!(read(&folder, "r.json.partial"), "mine");
    assert_eq!(names_in(&folder), ["one.toml", "r.json", "r.json.partial"]);
}

#[cfg(unix)]
#[test]
fn no_output_overwrites_a_hard_link_of_an_input() {
    let folder = one_user();
    fs::hard_link(folder.path().join("one.toml"), folder.path().join("link")).unwrap();
    let runs = OUTPUTS.map(|(option, _)| format!("run one.toml {option} link"));
    let journal = "sweep one.toml --vary cpu.count=1,2 --journal link".to_owned();
    for arguments in runs.iter().chain([&journal]) {
        assert_fails(
            &mut within(&folder, arguments),
            2,
            &["would be overwritten"],
        );
    }
    assert_eq!(read(&folder, "one.toml"), ONE_USER);
}

#[cfg(unix)]
#[test]
fn a_dangling_link_stays_and_its_target_is_made() {
    use std::os::unix::fs::symlink;
    let folder = one_user();
    let path = |name: &str| folder.path().join(name);
    fs::create_dir(path("store")).unwrap();
    for (option, name) in OUTPUTS {
        symlink(format!("store/{name}"), path(name)).unwrap();
        success(&mut within(
            &folder,
            &format!("run one.toml {option} {name}"),
        ));
        assert!(
            path(name).is_symlink() && path("store").join(name).is_file(),
            "{name}"
        );
    }
    for (name, target) in [("loop", "loop"), ("lost", "nowhere/r.json")] {
        symlink(target, path(name)).unwrap();
        let mut command = within(&folder, &format!("run one.toml -o {name}"));
        assert_fails(&mut command, 2, &["cannot create"]);
        assert!(path(name).is_symlink());
    }
}
