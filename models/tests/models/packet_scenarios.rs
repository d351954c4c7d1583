//! The keys of `model = "packet"`, and the paper's sample.

use sojourn::Report;
use sojourn_models::scenario::{Scenario, Source};

use crate::support::assert_metrics;

/// One message from host 0 to host 1, at 100 s.
const ONE_MESSAGE: &str = "model = 'packet'\n[run]\nduration = '1000s'\n\
    [network]\nnodes = 2\nlinks = [[0, 1]]\nlink_time = '10s'\ncpu_time = '1s'\n\
    [traffic]\ninterarrival = '100s'\nmessages = 1\nsingle = [[0, 1], [0, 0]]\n";
const AS_FILE: [&str; 2] = ["traffic.single=0", "traffic.files=[[0, 1], [0, 0]]"];

fn load(settings: &[&str]) -> Result<Scenario, String> {
    let source = settings.iter().fold(
        Source::from_text("s.toml", ONE_MESSAGE),
        |source, setting| source.set(*setting),
    );
    source.load().map_err(|error| error.to_string())
}

fn run(settings: &[&str]) -> Report {
    load(settings).unwrap().run().unwrap()
}

#[test]
fn each_key_has_its_effect() {
    let cases: [(&[&str], &str, f64); 15] = [
        (&[], "packets.delay.mean", 12.0),
        (&["nodes.1.cpu_time=5s"], "packets.delay.mean", 16.0),
        (&["network.propagation=3s"], "packets.delay.mean", 15.0),
        (
            &[
                "network.links=[{ between = [0, 1], baud = 80 }]",
                "traffic.packet_bytes=30",
            ],
            "packets.delay.mean",
            5.0,
        ),
        (
            &["network.links=[[0, 1], [0, 1]]"],
            "link.0-1#2.messages",
            0.0,
        ),
        (&["network.loss=1"], "aborts.lost", 1.0),
        (
            &["network.confirmation_delay=4s"],
            "node.0.buffers.occupancy",
            15.0,
        ),
        (&["hosts.line_time=20s"], "messages.delay.mean", 52.0),
        (&["hosts.baud=1024"], "messages.delay.mean", 14.0),
        (&["hosts.homes=[1, 1]"], "packets.hops.mean", 0.0),
        (
            &["failures=[{ link = [1, 0], at = '50s' }]"],
            "link.0-1.availability",
            0.05,
        ),
        (
            &["failures=[{ node = 'each', uptime = '400s', repair = '100s' }]"],
            "node.1.availability",
            0.8,
        ),
        (
            &[
                "routing.algorithm=distance-vector",
                "routing.update_interval=100s",
            ],
            "routing.updates",
            20.0,
        ),
        (&["statistics.monitor=105s"], "monitor.1.in_flight", 1.0),
        (
            &["statistics.packet_bin=5s", "statistics.bins=2"],
            "packets.delay.bin.2.count",
            1.0,
        ),
    ];
    for (settings, metric, expected) in cases {
        assert_metrics(&run(settings), &[(metric, expected)]);
    }
}

#[test]
fn each_key_of_files_has_its_effect() {
    let cases: [(&[&str], &str, f64); 5] = [
        (&[], "packets.created", 11.0),
        (&["traffic.file_packets=3"], "files.round_trip", 68.0),
        (
            &["network.cpu_time={ default = '1s', open = '3s' }"],
            "packets.open.delay",
            16.0,
        ),
        (
            &[
                "network.buffers=8",
                "traffic.retries=2",
                "traffic.retry_delay=1s",
            ],
            "packets.negative_rfnm.delivered",
            3.0,
        ),
        (&["traffic.file_timeout=20s"], "files.failed", 1.0),
    ];
    for (settings, metric, expected) in cases {
        assert_metrics(&run(&[&AS_FILE, settings].concat()), &[(metric, expected)]);
    }
}

#[test]
fn a_wrong_value_is_refused_with_its_cause() {
    let cases = [
        (
            "routing.algorithm=distance-vectr",
            "did you mean `distance-vector`?",
        ),
        ("network.baud=9600", "cannot be used together with `baud`"),
        ("network.speeds_from_file=true", "it needs `file` too"),
        ("traffic.single=0", "no host sends anything"),
        ("traffic.single=allpairs", "expected \"all-pairs\""),
        ("hosts.per_switch=2", "a row for each of the 4 hosts"),
        ("traffic.file_packets=0", "values from 1 to 1000000"),
        ("failures=[{ node = 0 }]", "it needs `at` or `uptime`"),
        ("failures=[{ node = 2, at = '1s' }]", "a node from 0 to 1"),
        ("statistics.monitor=1ms", "more than 10000 records"),
    ];
    for (setting, expected) in cases {
        let error = load(&[setting]).unwrap_err();
        assert!(error.contains(expected), "{setting}: {error}");
    }
}

#[test]
fn the_papers_sample_does_the_work_that_its_matrices_imply() {
    // 17 of the 28 pairs are neighbours, and the rest two hops apart. A file is 11 packets.
    let visits = 1.0 + (17.0 + 2.0 * 11.0) / 28.0;
    let per_message = (80.0 + 560.0 * visits + 112.0 * 11.0 * visits) / 752.0;
    let settings = [
        "routing.algorithm=fewest-hops",
        "run.duration=2100s",
        "run.warmup=100s",
        "run.replications=4",
    ];
    let source = settings
        .into_iter()
        .fold(Source::built_in("packsim").unwrap(), Source::set);
    let report = source.load().unwrap().run().unwrap();
    let busy: f64 = (0..8)
        .map(|node| report[&format!("node.{node}.cpu.utilization")])
        .sum();
    // The 16,000 messages leave a standard error of 1.3%.
    assert!(
        (busy / (per_message * 0.1 / 0.5) - 1.0).abs() < 0.05,
        "{busy}"
    );
    assert_eq!(report["packets.aborted"], 0.0);
}

#[test]
fn the_papers_one_run_lies_within_the_spread_of_ours() {
    let run = |seed: u64| {
        let source = Source::built_in("packsim")
            .unwrap()
            .set("run.replications=1");
        source
            .set(format!("run.seed={seed}"))
            .load()
            .unwrap()
            .run()
            .unwrap()
    };
    let runs: Vec<Report> = (1..=200).map(run).collect();
    let utilizations = [0.148, 0.190, 0.180, 0.098, 0.088, 0.120, 0.074, 0.080]
        .into_iter()
        .enumerate();
    let utilizations =
        utilizations.map(|(node, share)| (format!("node.{node}.cpu.utilization"), share));
    let delays = [
        ("packets.delay.mean".to_owned(), 0.4149),
        ("packets.delay.count".to_owned(), 137.0),
    ];
    for (metric, published) in utilizations.chain(delays) {
        let below = runs
            .iter()
            .filter(|report| report[&metric] < published)
            .count();
        // The middle 95% of the runs.
        assert!(
            (5..=195).contains(&below),
            "{metric}: {below} of 200 runs are below {published}"
        );
    }
}

#[test]
fn a_node_table_whose_number_is_another_nodes_label_brings_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("net.txt"), "1 2\n2 3\n3 4\n").unwrap();
    let with_slow = |node: u32| {
        let text = format!(
            "model = 'packet'\nrun.duration = '10s'\nnetwork = {{ file = 'net.txt', baud = 9600 }}\n\
             nodes.{node}.cpu_time = '7ms'\ntraffic = {{ interarrival = '1s', single = 'all-pairs' }}"
        );
        let path = folder.path().join("s.toml");
        std::fs::write(&path, text).unwrap();
        Source::open(path).unwrap().load().unwrap()
    };
    assert!(with_slow(2).warnings()[0].contains("also the label of node 1"));
    // There is no node 4, so that can only be the label of node 3.
    let by_label = with_slow(4);
    assert!(by_label.warnings().is_empty());
    let report = by_label.run().unwrap();
    assert!(report["node.3.cpu.user"] > 0.0 && report["node.2.cpu.user"] == 0.0);
}
