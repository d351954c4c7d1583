//! The manual's scenarios and commands run, its transcripts are true, and its pages have every key.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;
use tempfile::TempDir;

use super::pages::{self, Page};
use crate::support::{folder_with, outcome, sojourn, success, within};

const REQUESTS: &str = include_str!("../../../../../examples/requests.csv");
const STAR: &str = include_str!("../../../../scenarios/star.toml");

/// Small stand-ins for the files that the manual's scenarios name.
const INPUTS: [(&str, &str); 3] = [
    (
        "Abilene.gml",
        "graph [ node [ id 0 lat 40 lon -74 ] node [ id 1 lat 42 lon -88 ] edge [ source 0 target 1 ] ]",
    ),
    ("requests.csv", REQUESTS),
    ("sacct.txt", "submit,run_time,processors\n0,60,2\n"),
];

#[test]
fn every_scenario_runs() {
    let folder = TempDir::new().unwrap();
    for (name, contents) in INPUTS {
        fs::write(folder.path().join(name), contents).unwrap();
    }
    let is_for_cargo = |block: &str| block.contains("[profile.") || block.contains("[dependencies");
    for page in pages::all() {
        for block in page.blocks_in("toml").filter(|block| !is_for_cargo(block)) {
            // A block with no model shows tables to add to a scenario.
            let is_whole = block.lines().any(|line| line.starts_with("model = "));
            let (base, run) = match is_whole {
                true => ("", "run shown.toml"),
                false => (STAR, "run shown.toml --replications 1"),
            };
            fs::write(folder.path().join("shown.toml"), [base, block].join("\n")).unwrap();
            for command in ["check shown.toml", run] {
                let (status, _, message) = outcome(&mut within(&folder, command));
                assert_eq!(status, Some(0), "{}:\n{block}{message}", page.name());
            }
        }
    }
}

#[test]
fn every_command_works_on_a_short_run() {
    let folder = folder_with("mine.toml", STAR);
    for page in pages::all() {
        let lines = page.blocks_in("sh").flat_map(str::lines);
        for line in lines.filter_map(|line| line.strip_prefix("sojourn ")) {
            let (arguments, _comment) = line.split_once(" #").unwrap_or((line, ""));
            let mut command = within(&folder, &arguments.replace('\'', ""));
            if ["run ", "sweep ", "compare ", "find "]
                .iter()
                .any(|verb| line.starts_with(verb))
            {
                command.args(["--set=run.duration=2s", "--set=run.warmup=0s"]);
                command.args(["--replications=2", "--max-replications=10"]);
            }
            let (status, _, message) = outcome(&mut command);
            assert_eq!(status, Some(0), "{}: {line}\n{message}", page.name());
        }
    }
}

/// The paragraphs of `printed` that `shown` has room for. A paragraph `...` in `shown` stands for
/// all that lies between as many first and last paragraphs as it has around that.
fn abridged_like(shown: &str, printed: &str) -> String {
    let [shown, mut printed] =
        [shown, printed].map(|text| text.trim_end().split("\n\n").collect::<Vec<_>>());
    if let Some(first) = shown.iter().position(|paragraph| *paragraph == "...") {
        let last = shown.len() - first - 1;
        if first + last < printed.len() {
            printed.splice(first..printed.len() - last, ["..."]);
        }
    }
    printed.join("\n\n")
}

/// A transcript starts with `$ sojourn`. A file that it names is the block of TOML or JSON above it,
/// and `sacct.txt` that of CSV.
#[test]
fn transcripts_show_what_the_command_prints() {
    for page in pages::all() {
        let (mut scenario, mut log) = ("", "");
        for block in &page.blocks {
            if ["toml", "json"].contains(&block.language.as_str()) {
                scenario = &block.text;
            } else if block.language == "csv" {
                log = &block.text;
            }
            let Some(transcript) = block.text.strip_prefix("$ sojourn ") else {
                continue;
            };
            let (arguments, _) = transcript.split_once('\n').unwrap();
            let folder = folder_with("requests.csv", REQUESTS);
            fs::write(folder.path().join("sacct.txt"), log).unwrap();
            let is_file = |word: &&str| word.ends_with(".toml") || word.ends_with(".json");
            if let Some(name) = arguments.split(' ').find(is_file) {
                fs::write(folder.path().join(name), scenario).unwrap();
            }
            let (_, output, message) = outcome(&mut within(&folder, &arguments.replace('\'', "")));
            let printed = format!("$ sojourn {arguments}\n{message}{output}");
            page.assert_shows(&block.text, &abridged_like(&block.text, &printed));
        }
    }
}

#[test]
fn tables_of_keys_are_what_the_command_prints() {
    let mut tables = 0;
    for page in pages::topics() {
        for rest in page.prose.split("<!-- sojourn ").skip(1) {
            let (arguments, rest) = rest.split_once(" -->\n").unwrap();
            let shown: String = rest
                .split_inclusive('\n')
                .take_while(|line| line.starts_with('|'))
                .collect();
            let opening = format!("<!-- sojourn {arguments} -->\n");
            page.assert_has(&opening, &shown, &success(&mut sojourn(arguments)), "");
            tables += 1;
        }
    }
    assert!(tables >= 8);
}

/// The keys and the choices of a schema, at any depth.
fn words<'a>(schema: &'a Value, found: &mut BTreeSet<&'a str>) {
    let keys = schema["properties"].as_object().into_iter().flatten();
    let choices = schema["enum"].as_array().into_iter().flatten();
    found.extend(keys.map(|(key, _)| key.as_str()));
    found.extend(choices.flat_map(Value::as_str));
    match schema {
        Value::Object(inner) => inner.values().for_each(|inner| words(inner, found)),
        Value::Array(inner) => inner.iter().for_each(|inner| words(inner, found)),
        _ => {}
    }
}

#[test]
fn every_key_and_choice_of_a_scenario_is_in_the_manual() {
    let schema: Value = serde_json::from_str(&success(&mut sojourn("schema"))).unwrap();
    let mut missing = BTreeSet::new();
    words(&schema, &mut missing);
    assert!(missing.contains("quantum") && missing.contains("srpt"));
    let pages: Vec<Page> = pages::topics().collect();
    for quoted in pages.iter().flat_map(Page::quoted) {
        for word in quoted.split(|c: char| !c.is_alphanumeric() && !"_-".contains(c)) {
            missing.remove(word);
        }
    }
    assert!(missing.is_empty(), "{missing:?}");
}
