//! Every parser takes or refuses damaged input, without a panic and in little memory.

#![cfg(feature = "scenario")]

mod harm;

use std::fs;
use std::path::{Path, PathBuf};

use sojourn::prelude::*;
use sojourn::{Rate, Results, Spread};
use sojourn_models::rt_app::RtApp;
use sojourn_models::scenario::{Scenario, Source, TopologyFile, read_results};

use harm::{check, gzip, utf16};

const EDGES: &str = "source,target,baud\nOslo,Bern,9600.5\nBern,Rome,56000\nRome,Graz,2400\n";
const MATRIX: &str =
    ",Oslo,Bern,Rome,Graz,Total\nOslo,0,1,0,0,1\nBern,1,0,1,0,2\nRome,0,1,0,1,2\nGraz,0,0,1,0,1\n";

/// A folder for the file `input`, and any beside it.
struct Desk(tempfile::TempDir);

impl Desk {
    fn new() -> Desk {
        Desk(tempfile::tempdir().unwrap())
    }

    fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        fs::write(&path, bytes).unwrap();
        path
    }

    fn load(&self, scenario: &str, input: &[u8]) -> Result<Scenario, String> {
        self.put("input", input);
        text(Source::open(self.put("my.toml", scenario)).unwrap().load())
    }
}

fn text<T>(outcome: Result<T, impl ToString>) -> Result<T, String> {
    outcome.map_err(|error| error.to_string())
}

/// Mostly as they are, since damage to packed bytes seldom gets past the unpacking.
fn savings(samples: &[&str]) -> Vec<Vec<u8>> {
    let plain = samples.iter().cycle().take(3 * samples.len());
    (plain.map(|sample| sample.as_bytes().to_vec()))
        .chain([utf16(samples[0]), gzip(samples[0])])
        .collect()
}

#[test]
fn times_and_distributions() {
    let samples = [
        "1 500,25 ms",
        "exp(1,5s)",
        "exp(15s, min = 2s, max = 2min, bounds = clamp)",
        "uniform(1,5s; 2,5s)",
        "table(1s: 0.5, 2s: 0.5)",
        "erlang(2, 1s)",
        "lognormal(1s, 2s)",
        "pareto(1s, 2)",
    ];
    check(4000, &samples, "", |bytes| {
        let given = String::from_utf8_lossy(bytes);
        let _ = (
            given.parse::<Span>(),
            given.parse::<Rate>(),
            given.replace('s', "").parse::<Dist<u64>>(),
        );
        let dist: Dist<Span> = text(given.parse())?;
        assert!(dist.max().is_none_or(|max| dist.min() <= max));
        Ok(())
    });
}

#[test]
fn scenario_files() {
    let desk = Desk::new();
    let samples = savings(&[
        include_str!("../../scenarios/time-sharing.toml"),
        include_str!("../../scenarios/three-tiers.toml"),
    ]);
    check(1000, &samples, "input", |bytes| {
        let source = text(Source::open(desk.put("input", bytes)))?.set("run.seed=2");
        text(
            source
                .load()
                .and_then(|_| source.to_commented_toml(Path::new(""))),
        )
        .map(drop)
    });
}

#[test]
fn settings_and_factors() {
    let samples = [
        "network.nodes=2..4:2,7",
        "\"run\".Duration=10min,\"1h\"",
        "processes.0={node=0,profile='client'},{node=1,profile='client'}",
    ];
    check(1000, &samples, "my.toml", |bytes| {
        let given = String::from_utf8_lossy(bytes);
        let scenario = "model = 'hpc'\nrun.duration = '1s'\nnetwork = { nodes = 2, topology = 'star', baud = 1 }\nprofiles.client = {}\nprocesses = [{}]";
        let source =
            Source::from_text("my.toml", scenario).set("processes.0={node=0,profile='client'}");
        let _ = source.clone().set(&*given).keys();
        text(source.vary(given).keys()).map(drop)
    });
}

#[test]
fn workload_files() {
    let samples = [
        r#"{ "global": { "duration": 1, "pi_enabled": true }, /* two */ "tasks": {
        "a": { "instance": 2, "cpus": [0, 1], "lock": "m", "sync": { "ref": "c", "mutex": "m" }, "unlock": "m", "run0": 10, },
        "b": { "policy": "SCHED_RR", "phases": { "p": { "loop": 2, "suspend", "timer": { "ref": "t", "period": 5 } } } } } }"#,
    ];
    let desk = Desk::new();
    check(4000, &savings(&samples), "input", |bytes| {
        text(RtApp::open(desk.put("input", bytes))).map(drop)
    });
}

#[test]
fn topologies() {
    let desk = Desk::new();
    let samples = [
        include_str!("../samples/net.graphml"),
        include_str!("../samples/net.gml"),
        EDGES,
        MATRIX,
        "0 1\n1 2\n",
        "0 1 1\n1 0 0\n1 0 0\n",
        "a: b c\nb: a\nc: [a]\n",
        "4 3\n(0, 0) (0, 1) 5\n(0, 1) (1, 1) 10Gbps\n(1, 1) Oslo,NO {}\n",
        r#"{"directed": true, "nodes": [{"id": "a", "lat": 1}, {"id": [0, 1]}], "links": [{"source": "a", "target": [0, 1], "baud": 8}]}"#,
    ];
    check(5000, &savings(&samples), "input:", |bytes| {
        text(TopologyFile::read(desk.put("input", bytes))).map(drop)
    });
}

#[test]
fn traffic_matrices() {
    let desk = Desk::new();
    desk.put("net", EDGES);
    let scenario = "model = 'packet'\nrun.duration = '1s'\nnetwork = { file = 'net', baud = 1 }\ntraffic = { interarrival = '1s', single = 'input' }";
    let samples = [
        MATRIX,
        EDGES,
        "0;1;1;1\n1;0;1,5;1\n1;1;0;1.000,5\n1;1;1;0\n",
    ];
    check(2000, &savings(&samples), "my.toml", |bytes| {
        desk.load(scenario, bytes).map(drop)
    });
}

#[test]
fn traces() {
    let desk = Desk::new();
    let hpc = "model = 'hpc'\nrun.duration = '100s'\nnetwork = { nodes = 2, topology = 'full', baud = 8000 }\n\
        profiles.p.cpu_time = '1s'\nprocesses = [{ node = 'each', profile = 'p', trace = 'input' }]";
    for (scenario, samples) in [
        (
            "model = 'computer'\nrun.duration = '100s'\njobs.a.trace = 'input'",
            &[
                "arrival,burst,note\n0,2.5,\"a\nb\"\n1,0.5,\n4,250ms,\n",
                "Load\narrival;burst\ns;ms\n0;2.500,0\n1,5;500\n",
                "timestamp,burst\n2026-03-02T14:30:00.5+01:00,00:00:01\n2026-03-02 13:30:07Z,1e-3\n",
            ][..],
        ),
        (
            "model = 'computer'\nrun.duration = '9s'\ndistributions.d = { file = 'input', column = 2 }\njobs.a = { interarrival = '1s', burst = 'd' }",
            &["route,cpu (ms)\n/a,1.5\n/b,\n/c,2s\n"],
        ),
        (hpc, &["arrival,node,cpu_time\n0,1,3\n10,,2\n"]),
        (
            "model = 'batch'\ntrace = 'input'\npolicy = 'easy'",
            &[
                "; MaxProcs: 4\n1 0 -1 100 3 -1 -1 3 100\n2 10 -1 50 -1 -1 -1 4 60\n3 20 -1 5 1 -1 -1 2 -1\n",
                "; MaxNodes: 4\nJobID|Submit|Start|Elapsed|NCPUS|State\n1|2026-03-02T08:00:00|None|1-00:00:00|2|CANCELLED by 1\n1.batch|2026-03-02T08:00:00|2026-03-02T08:00:00|01:40|2|COMPLETED\n",
            ],
        ),
    ] {
        // A run may fail, as when it would outlast the clock, but it must end. Its backtrace is not counted.
        check(800, &savings(samples), "my.toml", |bytes| {
            desk.load(scenario, bytes)
                .map(|scenario| allocation_counter::opt_out(|| drop(scenario.run())))
        });
    }
}

fn dice() -> Experiment<'static> {
    let roll = || Histogram::new("eyes").record(Stream::new("die").between(1, 6));
    Experiment::new(move |sim| sim.enter(roll)).replications(2)
}

/// All that the command does with results.
fn show(results: &Results) {
    drop((
        results.to_text(),
        results.to_csv(),
        results.to_json(),
        results.to_html(),
    ));
}

#[test]
fn saved_results() {
    let desk = Desk::new();
    let sweep = sojourn::Sweep::new()
        .vary("a", [1, 2])
        .run(|_| dice())
        .unwrap();
    let samples =
        [Results::from(dice().run().unwrap()), sweep.into()].map(|results| results.to_json());
    check(
        1000,
        &savings(&[&samples[0], &samples[1]]),
        "input",
        |bytes| text(read_results(desk.put("input", bytes))).map(|results| show(&results)),
    );
}

/// Gives each line the checksum that lets its damage through: FNV-1a.
fn sealed(lines: &[u8]) -> Vec<u8> {
    let seal = |line: &[u8]| {
        let step = |hash: u64, byte: &u8| (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3);
        let hash = line
            .trim_ascii_end()
            .iter()
            .fold(0xcbf2_9ce4_8422_2325, step);
        [format!("{hash:016x} ").as_bytes(), line].concat()
    };
    lines
        .split_inclusive(|byte| *byte == b'\n')
        .flat_map(seal)
        .collect()
}

#[test]
fn journals_and_shards() {
    let desk = Desk::new();
    let path = desk.put("input", "");
    dice().run_spread(&Spread::shard(1, 1, &path)).unwrap();
    let shard = fs::read_to_string(&path).unwrap();
    let merge = |bytes: &[u8]| {
        let report = text(dice().run_spread(&Spread::merge([desk.put("input", bytes)])));
        report.map(|report| show(&report.unwrap().into()))
    };
    let records: String = shard
        .split_inclusive('\n')
        .map(|line| &line[17..])
        .collect();
    check(1000, &[records], "", |bytes| merge(&sealed(bytes)));

    // Where the checksums show the damage, the runs are made again.
    let expected = Some(dice().run().unwrap());
    check(300, &[shard], "input", |bytes| {
        text(dice().run_spread(&Spread::shard(1, 1, desk.put("input", bytes))))?;
        assert_eq!(
            dice().run_spread(&Spread::merge([&path])).unwrap(),
            expected
        );
        Ok(())
    });
}

#[cfg(feature = "app")]
#[test]
fn calibrations() {
    let desk = Desk::new();
    check(
        1000,
        &savings(&[include_str!("../format-1/calibration.json")]),
        "input",
        |bytes| {
            let calibration = text(sojourn_models::app::Calibration::read(
                desk.put("input", bytes),
            ))?;
            let _ = (calibration.phases().count(), calibration.message_time());
            Ok(())
        },
    );
}

#[cfg(feature = "app")]
#[test]
fn recordings() {
    let desk = Desk::new();
    desk.put(
        "node-1.jsonl",
        include_str!("../format-1/recording/node-1.jsonl"),
    );
    check(
        1500,
        &savings(&[include_str!("../format-1/recording/node-0.jsonl")]),
        ".jsonl",
        |bytes| {
            desk.put("node-0.jsonl", bytes);
            let recording = text(sojourn_models::app::Recording::read(&desk.0))?;
            drop((
                recording.messages(),
                recording.to_graphviz(None),
                recording.to_timeline(),
            ));
            Ok(())
        },
    );
}
