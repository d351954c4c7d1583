use std::fs;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// The command with these arguments, which are split at spaces.
pub(crate) fn sojourn(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sojourn"));
    command
        .args(arguments.split_whitespace())
        .env_remove("RUST_LOG");
    command
}

/// The standard output of a command that succeeds, and says nothing else.
#[track_caller]
pub(crate) fn success(command: &mut Command) -> String {
    let Output {
        status,
        stdout,
        stderr,
    } = command.output().unwrap();
    assert_eq!(
        (status.code(), &*String::from_utf8_lossy(&stderr)),
        (Some(0), "")
    );
    String::from_utf8(stdout).unwrap()
}

/// Checks that a command ends with `code` and no results, and that its message has all the `parts`.
#[track_caller]
pub(crate) fn assert_fails(command: &mut Command, code: i32, parts: &[&str]) {
    let Output {
        status,
        stdout,
        stderr,
    } = command.output().unwrap();
    let message = String::from_utf8(stderr).unwrap();
    assert_eq!(status.code(), Some(code), "{message}");
    assert!(stdout.is_empty());
    assert!(
        !message.contains("RUST_BACKTRACE") && !message.contains(".rs:"),
        "{message}"
    );
    for part in parts {
        assert!(message.contains(part), "no `{part}` in {message}");
    }
}

#[track_caller]
pub(crate) fn json(arguments: &str) -> Value {
    serde_json::from_str(&success(sojourn(arguments).arg("--format=json"))).unwrap()
}

/// A folder with one file in it.
pub(crate) fn folder_with(name: &str, contents: impl AsRef<[u8]>) -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join(name), contents).unwrap();
    folder
}

/// The thesis's second experiment, on two nodes.
pub(crate) const SCENARIO: &str = r#"model = "hpc"
description = "Café"
run.duration = "1min"

[network]
nodes = 2
links = [[0, 1]]
baud = 8000

[profiles]
client = { request_interval = "500ms", remote_profile = "server" }
server = { cpu_time = "500ms" }

[[processes]]
node = 0
profile = "client"
"#;

/// One user, who thinks for 9 s and computes for 1 s.
pub(crate) const ONE_USER: &str = r#"model = "computer"

# How long?
[run]
duration = "100s" # Not long.

[jobs.edit]
users = 1
think = "9s"
burst = "1s"
"#;

/// The command, in `folder`.
pub(crate) fn within(folder: &TempDir, arguments: &str) -> Command {
    let mut command = sojourn(arguments);
    command.current_dir(folder);
    command
}

pub(crate) fn read(folder: &TempDir, name: &str) -> String {
    fs::read_to_string(folder.path().join(name)).unwrap()
}

pub(crate) fn names_in(folder: &TempDir) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<String> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

/// The exit status, standard output and standard error.
pub(crate) fn outcome(command: &mut Command) -> (Option<i32>, String, String) {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.code(),
        text(output.stdout),
        text(output.stderr),
    )
}
