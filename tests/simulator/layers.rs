//! Imports point one way. Cargo keeps the crates in order; this does so for the modules in them.

use std::fs;
use std::path::{Path, PathBuf};

/// From the bottom up. A module uses only itself and earlier layers.
type Layers = &'static [&'static [&'static str]];

const SIMULATOR: Layers = &[
    &["kernel", "checksum", "version"],
    &["random", "stats"],
    &["sync", "trace", "workload", "fit"],
    &["simulation"],
    &["parallel"],
    &["experiment"],
    &["results"],
];

const MODELS: Layers = &[
    &[
        "busy_share",
        "input",
        "phase_delays",
        "rank",
        "reach",
        "service_trace",
        "trace_text",
    ],
    &["patience"],
    &["computer", "network"],
    &["queueing"],
    &[
        "hpc",
        "packet",
        "app",
        "structures",
        "batch",
        "groups",
        "phold",
        "rt_app",
    ],
    &["servers"],
    &["scenario"],
];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            found.extend(sources(&path));
        } else if path.extension().is_some_and(|ending| ending == "rs") {
            found.push(path);
        }
    }
    found
}

/// The paths from the crate's root in `code`, which is that of `file`, that lead to no lower layer.
fn breaches(layers: Layers, file: &Path, code: &str) -> Vec<String> {
    let layer_of = |name: &str| layers.iter().position(|layer| layer.contains(&name));
    let module = file.with_extension("");
    let steps: Vec<&str> = module.iter().flat_map(|step| step.to_str()).collect();
    let Some(own_layer) = layer_of(steps[0]) else {
        return vec![format!("`{}` is in no layer", steps[0])];
    };
    let up_to_root = "super::".repeat(steps.iter().filter(|step| **step != "mod").count());

    let mut found = Vec::new();
    for line in code.lines() {
        let (line, _comment) = line.split_once("//").unwrap_or((line, ""));
        let names_after = |start| {
            let is_end = |c: char| !c.is_alphanumeric() && c != '_';
            let paths = line.split(start).skip(1);
            paths.flat_map(move |path| path.split(is_end).next())
        };
        // In an inline module, the same `super`s stop short of the root.
        let by_super = names_after(&*up_to_root).filter(|name| layer_of(name).is_some());
        for name in names_after("crate::").chain(by_super) {
            if name != steps[0] && layer_of(name).is_none_or(|layer| layer >= own_layer) {
                found.push(format!("{}: {}", file.display(), line.trim()));
            }
        }
    }
    found
}

#[test]
fn modules_use_only_lower_layers() {
    let mut found = Vec::new();
    for (folder, layers) in [("src", SIMULATOR), ("models/src", MODELS)] {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
        for path in sources(&folder) {
            let file = path.strip_prefix(&folder).unwrap();
            if file != Path::new("lib.rs") {
                found.extend(breaches(layers, file, &fs::read_to_string(&path).unwrap()));
            }
        }
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn a_breach_is_found_however_it_is_written() {
    let count = |code| breaches(SIMULATOR, Path::new("stats/tally.rs"), code).len();
    assert_eq!(count("use crate::kernel::Time; // crate::sync"), 0);
    assert_eq!(count("use crate::stats::Row;\nuse super::Row;"), 0);
    for breach in [
        "use crate::sync::Bin;",
        "use crate::random::Stream;",
        "use super::super::sync::Bin;",
        "use crate::{kernel::Time, sync::Bin};",
        "let bin = crate::Bin::new();",
    ] {
        assert_eq!(count(breach), 1, "{breach}");
    }
}
