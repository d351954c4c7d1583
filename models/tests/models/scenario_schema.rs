//! The JSON Schema agrees with the reader, by an independent validator.

use boon::{Compiler, SchemaIndex, Schemas};
use serde_json::Value;
use sojourn_models::scenario::{Source, built_in_names, schema};

struct Validator(Schemas, SchemaIndex);

impl Validator {
    fn new() -> Validator {
        let (mut schemas, mut compiler) = (Schemas::new(), Compiler::new());
        compiler
            .add_resource("schema.json", serde_json::from_str(&schema()).unwrap())
            .unwrap();
        let index = compiler.compile("schema.json", &mut schemas).unwrap();
        Validator(schemas, index)
    }

    fn takes(&self, source: &Source) -> bool {
        let document: Value = toml::from_str(&source.to_toml("".as_ref()).unwrap()).unwrap();
        self.0.validate(&document, self.1).is_ok()
    }
}

fn changed(name: &str, settings: &[&str]) -> Source {
    settings
        .iter()
        .copied()
        .fold(Source::built_in(name).unwrap(), Source::set)
}

#[test]
fn good_files_pass_both() {
    let validator = Validator::new();
    let spellings = [
        changed(
            "terminals",
            &[
                "cpu.policy=' Round-Robin'",
                "cpu.quantum='1,5 seconds'",
                "cpu.count=1e1",
            ],
        ),
        changed(
            "terminals",
            &["run.warmup=AUTO", "run.precision=0.01", "jobs.user.loops=3"],
        ),
        changed(
            "star",
            &[
                "network.topology=",
                "network.links=[[0,1],[1,2],{between=[2,3],baud=1200}]",
            ],
        ),
    ];
    for source in built_in_names()
        .map(|name| changed(name, &[]))
        .chain(spellings)
    {
        source.load().unwrap();
        assert!(validator.takes(&source), "{source:?}");
    }
}

#[test]
fn bad_files_fail_both() {
    let validator = Validator::new();
    let cases = [
        ("terminals", "cpu=4"),
        ("terminals", "jobs=[{ users = 1, burst = '1s' }]"),
        ("terminals", "jobs="),
        ("terminals", "cpu.count=0"),
        ("terminals", "cpu.count=1.5"),
        ("terminals", "run.duration="),
        ("terminals", "run="),
        ("terminals", "run.duration=0s"),
        ("terminals", "run.duration=60"),
        ("terminals", "run.duration='60'"),
        ("terminals", "format=2"),
        ("terminals", "cpu.speeds=[1, 0]"),
        ("terminals", "cpu.policy=fastest"),
        ("terminals", "cpu.cores=2"),
        ("terminals", "jobs.user.interarrival=1s"),
        ("terminals", "jobs.user.profile=mine"),
        ("terminals", "quotas.pod={ runtime = '1s' }"),
        ("terminals", "stations={}"),
        ("star", "processes.0.node=all"),
        ("star", "processes.0.profile="),
        ("star", "network.file_format=gml"),
        ("packsim", "failures=[{ node = 0, uptime = '1s' }]"),
        ("central-server", "stations.cpu.servers=many"),
        ("phold", "remote=1.5"),
    ];
    for (name, setting) in cases {
        let source = changed(name, &[setting]);
        assert!(
            source.load().is_err() && !validator.takes(&source),
            "{name} {setting}"
        );
    }
}

/// The paths of the keys under `schema`. A name of the user's, or an item, is one that `source` has.
fn paths(schema: &Value, above: &str, used: &[String], found: &mut Vec<String>) {
    for (key, inner) in schema["properties"].as_object().into_iter().flatten() {
        found.push(format!("{above}{key}"));
        paths(inner, &format!("{above}{key}."), used, found);
    }
    let name = used
        .iter()
        .find_map(|path| path.strip_prefix(above)?.split('.').next());
    for inner in [&schema["additionalProperties"], &schema["items"]] {
        if let Some(name) = name.filter(|_| inner.is_object()) {
            paths(inner, &format!("{above}{name}."), used, found);
        }
    }
}

#[test]
fn whatever_the_reader_takes_the_schema_takes_and_few_others() {
    let values = [
        "0",
        "2",
        "-1",
        "0.5",
        "true",
        "'0s'",
        "'3ms'",
        "'exp(3ms)'",
        "[0, 1]",
        "{}",
    ];
    let (validator, schema): (_, Value) =
        (Validator::new(), serde_json::from_str(&schema()).unwrap());
    let (mut refused, mut missed) = (0, 0);
    for name in [
        "thrashing",
        "remote-request",
        "rerouting",
        "phold",
        "central-server",
        "three-tiers",
    ] {
        let base = changed(name, &[]);
        let model = base.load().unwrap().model().to_owned();
        let is_its =
            |branch: &&Value| branch["properties"]["model"]["anyOf"][0]["enum"][0] == model;
        let branch = schema["anyOf"]
            .as_array()
            .unwrap()
            .iter()
            .find(is_its)
            .unwrap();
        let used: Vec<String> = base
            .keys()
            .unwrap()
            .into_iter()
            .map(|key| key.path)
            .collect();
        let mut keys = Vec::new();
        paths(branch, "", &used, &mut keys);
        for key in keys
            .iter()
            .filter(|key| !key.starts_with("sweep") && *key != "model")
        {
            for value in values {
                let source = base.clone().set(format!("{key}={value}"));
                if source.to_toml("".as_ref()).is_err() {
                    continue;
                }
                let (is_read, is_valid) = (source.load().is_ok(), validator.takes(&source));
                assert!(is_valid || !is_read, "{name}: {key} = {value}");
                refused += usize::from(!is_read);
                missed += usize::from(is_valid && !is_read);
            }
        }
    }
    // The rest name a file or another table's entry, or depend on another key's value.
    assert!(
        refused > 1500 && missed * 8 < refused,
        "{missed} of {refused}"
    );
}
