//! Bad scenarios are refused, with the file, the line and the cause.

use sojourn_models::scenario::Source;

const HPC: &str = r#"model = "hpc"

[run]
duration = "1min"

[network]
nodes = 3
topology = "ring"
baud = 8000

[system]
speed = 1

[profiles.client]
request_interval = "500ms"
remote_profile = "server"

[profiles.server]
cpu_time = "400ms"

[[processes]]
node = 0
profile = "client"
"#;

const COMPUTER: &str = r#"model = "computer"

[run]
duration = "1min"

[cpu]
count = 2

[disks]
seek = "5ms"

[jobs.edit]
users = 3
burst = "1s"
"#;

/// Replaces the line that starts with `old` by each `new`, whose last line must get the blame.
#[track_caller]
pub(crate) fn assert_refused(valid: &str, old: &str, cases: &[(&str, &str)]) {
    let place = valid
        .lines()
        .position(|line| line.starts_with(old))
        .unwrap();
    for (new, cause) in cases {
        let mut lines: Vec<&str> = valid.lines().collect();
        lines[place] = new;
        let error = Source::from_text("my.toml", lines.join("\n"))
            .load()
            .expect_err(new);
        let (message, line) = (error.to_string(), place + new.lines().count());
        assert_eq!(error.line(), Some(line), "{message}");
        assert!(message.contains(&format!("my.toml:{line}:")), "{message}");
        assert!(message.contains(cause), "no `{cause}` in {message}");
    }
}

fn refusal(valid: &str, settings: &[&str]) -> String {
    let source = Source::from_text("my.toml", valid);
    let source = settings.iter().copied().fold(source, Source::set);
    source.load().unwrap_err().to_string()
}

#[test]
fn text_that_is_not_toml() {
    assert_refused(
        HPC,
        "duration",
        &[
            (
                "duration = 1min",
                "a time goes in quotes: duration = \"1min\"",
            ),
            ("duration = \"1min", "not valid TOML"),
            ("duration = '1s'\nduration = '2s'", "duplicate key"),
            ("duration = '1s'\nDuration = '2s'", "in another letter case"),
            ("seed = 1,5", "a number has a decimal point"),
            ("duration = “1s”", "U+201C: type a plain quote"),
        ],
    );
}

#[test]
fn unknown_keys_and_names_get_a_suggestion() {
    assert_refused(
        HPC,
        "model",
        &[
            ("modle = 'hpc'", "did you mean `model`?"),
            ("model = 'mainframe'", "expected one of `computer`, `hpc`"),
            ("model = 'hcp'", "did you mean `hpc`?"),
            ("format = 2", "upgrade sojourn"),
        ],
    );
    assert_refused(HPC, "[system]", &[("[cpu]", "unknown key `cpu`")]);
    assert_refused(HPC, "baud", &[("baudrate = 8000", "did you mean `baud`?")]);
    assert_refused(
        HPC,
        "topology",
        &[("topology = 'rign'", "did you mean `ring`?")],
    );
    assert_refused(
        HPC,
        "profile =",
        &[("profile = 'clinet'", "did you mean `client`?")],
    );
    assert_refused(
        HPC,
        "cpu_time",
        &[("cpu_time = 'typing'", "nor a name under `[distributions]`")],
    );
    assert_refused(
        COMPUTER,
        "count",
        &[
            ("policy = 'round_robin'", "did you mean `round-robin`?"),
            ("policy = 'sfj'", "did you mean `sjf`?"),
        ],
    );
}

#[test]
fn bad_times_and_runs() {
    assert_refused(
        HPC,
        "duration",
        &[
            ("duration = 60", "needs a unit"),
            ("duration = '60'", "needs a unit"),
            ("duration = '1m'", "`m` is not a unit of time"),
            ("duration = '1,500s'", "may mark thousands or decimals"),
            ("duration = '-1s'", "negative"),
            ("duration = '0.1ns'", "above zero"),
            ("duration = '1e6d'", "584 years"),
            ("duration = 'exp(1s)'", "not a distribution"),
            ("duration = 00:10:00", "expected a time"),
            ("duration = '1min'\nwarmup = '60s'", "nothing to measure"),
            ("duration = '1min'\nreplications = 0", "from 1 to 1000000"),
            ("duration = '1min'\nseed = -1", "a whole number from 0"),
        ],
    );
}

#[test]
fn bad_distributions() {
    assert_refused(
        COMPUTER,
        "burst",
        &[
            ("burst = 'exp(1)'", "needs a unit"),
            ("burst = 'exp(0s)'", "above zero"),
            ("burst = 'exp(1s'", "expected exp(MEAN)"),
            (
                "burst = 'exp(1s, min = 3s, max = 2s)'",
                "`min` must be below `max`",
            ),
            ("burst = 'beta(1s, 2s)'", "is not a distribution"),
            ("burst = 'uniform(2s, 1s)'", "the low end"),
            ("burst = 'randint(1s, 2s)'", "use `uniform`"),
            ("burst = 'table(1s: 0.5, 2s: 0.4)'", "add up to 0.9"),
            ("burst = ['1s']", "a constant or a distribution"),
            ("burst = '1s'\nloops = -1", "negative"),
            (
                "burst = '1s'\n[distributions]\nunused = 'uniform(1s)'",
                "expected uniform(LOW, HIGH)",
            ),
        ],
    );
    assert_refused(
        COMPUTER,
        "[disks]",
        &[(
            "[distributions]\nsize = 3\n[disks]\nlatency = 'size'",
            "does not fit here",
        )],
    );
}

#[test]
fn bad_links() {
    assert_refused(
        HPC,
        "baud",
        &[
            ("baud = 0", "`network.baud`: expected a number from 0.001"),
            ("baud = nan", "found NaN"),
            ("baud = '9600'", "a number goes without quotes"),
            ("baud = 9_600bps", "found \"9600bps\""),
            ("window = 0", "a whole number from 1"),
            ("duplex = 'simplex'", "expected one of `full`, `half`"),
        ],
    );
    assert_refused(
        HPC,
        "nodes",
        &[
            ("nodes = 0", "from 1 to 4096"),
            ("nodes = 2.5", "a whole number"),
        ],
    );
    assert_refused(
        HPC,
        "topology",
        &[
            ("links = [[0, 1]]", "node 2 cannot be reached"),
            ("links = [[0, 1],\n[1, 3]]", "a node from 0 to 2"),
            ("links = [[0, 1],\n[1, 0]]", "linked already"),
            ("links = [[0, 1],\n[2, 2]]", "linked to itself"),
            ("links = [[0, 1, 2]]", "two nodes"),
            (
                "links = [[0, 1],\n{ between = [1, 2], baud = 0 }]",
                "links.1.baud",
            ),
            ("links = []\ntopology = 'ring'", "together with `links`"),
        ],
    );
    let message = refusal(HPC, &["network.nodes=1000", "network.topology=full"]);
    assert!(
        message.contains("499500 links are over the limit"),
        "{message}"
    );
}

#[test]
fn bad_routes() {
    assert_refused(
        HPC,
        "topology",
        &[
            (
                "topology = 'chain'\nroutes = [{ at = 0, to = 2, via = 2 }]",
                "node 0 has no link to node 2",
            ),
            (
                "topology = 'chain'\nroutes = [{ at = 0, to = 1, via = 1 },\n{ at = 1, to = 2, via = 0 }]",
                "circle through nodes [0, 1]",
            ),
            (
                "topology = 'ring'\nroutes = [{ at = 0, to = 1, via = 1 },\n{ at = 0, to = 1, via = 2 }]",
                "a route to node 1 already",
            ),
            (
                "topology = 'ring'\nroutes = [{ at = 0, to = 1 }]",
                "`via` is missing",
            ),
        ],
    );
}

#[test]
fn bad_nodes_and_profiles() {
    assert_refused(
        HPC,
        "speed",
        &[
            ("speed = 0", "from 0.001"),
            ("user_slice = '0s'", "above zero"),
            ("transfer_rate = 0", "from 0.001"),
            ("[nodes.3]", "not a node from 0 to 2"),
            (
                "[profiles.idle]\nlong_wait = '1s'",
                "needs `long_wait_interval` too",
            ),
        ],
    );
    assert_refused(
        HPC,
        "remote_profile",
        &[
            ("remote_profile = 'client'", "would never respond"),
            (
                "cpu_time = '1s'\nremote_profile = 'client'",
                "makes requests",
            ),
        ],
    );
    // A bound is needed too, since an exponential can be of any size.
    for bytes in [
        "profiles.server.memory_bytes=1001",
        "profiles.server.memory_bytes=exp(1)",
    ] {
        let message = refusal(HPC, &["nodes.2.memory_bytes=1000", bytes]);
        assert!(
            message.contains("the `memory_bytes` of node 2"),
            "{message}"
        );
    }
}

#[test]
fn bad_processes() {
    assert_refused(
        HPC,
        "node =",
        &[
            ("node = 3", "a node from 0 to 2"),
            ("node = 'all'", "a list of nodes or \"each\""),
            ("node = []", "at least one node"),
            ("node = [1,\n1]", "node 1 is listed already"),
            ("node = 0\ndestination = 3", "there is no node 3"),
            ("node = 0\ndestination = 1.5", "expected a node"),
            (
                "node = 'each'\ndestination = 1",
                "node 1 cannot send requests to itself",
            ),
            (
                "node = 0\ndestination = 'uniform(1, 2)'",
                "a destination is",
            ),
            ("node = 0\ninterarrival = '0s'", "above zero"),
            (
                "interarrival = '1s'\ncount = 2",
                "together with `interarrival`",
            ),
        ],
    );
    assert_refused(HPC, "[[processes]]", &[("[processes]", "expected a list")]);
    let message = refusal(HPC, &["processes.0.node=each", "processes.0.count=400000"]);
    assert!(message.contains("more than 1000000 processes"), "{message}");
}

#[test]
fn bad_computers() {
    assert_refused(
        COMPUTER,
        "count",
        &[
            ("count = 0", "from 1 to 10000"),
            ("quantum = '0s'", "above zero"),
        ],
    );
    assert_refused(
        COMPUTER,
        "seek",
        &[("shared_channel = 'yes'", "true or false")],
    );
    assert_refused(
        COMPUTER,
        "users",
        &[
            ("users = -1", "from 0 to 1000000"),
            ("users = 1\ninterarrival = '1s'", "together with `users`"),
        ],
    );
    assert_refused(
        COMPUTER,
        "burst",
        &[("instructions = 5", "needs `cpu.instruction_time`")],
    );
}

#[test]
fn what_is_missing_is_named_at_its_table() {
    for (valid, setting, cause, place) in [
        (HPC, "model=", "`model` is missing", "my.toml"),
        (HPC, "run.duration=", "`duration` is missing", "my.toml:3:"),
        (HPC, "network.baud=", "`baud` is missing", "my.toml:6:"),
        (
            HPC,
            "network.topology=",
            "`topology` or `links`",
            "my.toml:6:",
        ),
        (HPC, "network.nodes=1", "a second node", "my.toml:21:"),
        (
            COMPUTER,
            "cpu.policy=hpc",
            "`quantum` is missing",
            "my.toml:6:",
        ),
        (
            COMPUTER,
            "jobs.edit.users=",
            "`users` (a closed class)",
            "my.toml:12:",
        ),
        (
            COMPUTER,
            "jobs.edit.burst=",
            "`burst` or `instructions`",
            "my.toml:12:",
        ),
        (COMPUTER, "jobs.edit=", "a class of jobs", "my.toml:12:"),
    ] {
        let message = refusal(valid, &[setting]);
        assert!(
            message.contains(cause) && message.contains(place),
            "{message}"
        );
    }
}

#[test]
fn a_bad_setting_is_quoted() {
    for (setting, cause) in [
        ("network.baud", "KEY=VALUE"),
        ("network..baud=1", "KEY=VALUE"),
        ("network.baud=\"fast\"", "expected a number"),
        ("network.buad=1", "did you mean `baud`?"),
        ("network.baud.rate=1", "is a value, not a table"),
        ("network.window=", "no `window` to remove"),
        ("processes.1.count=2", "not an item of this list of 1"),
    ] {
        let message = refusal(HPC, &[setting]);
        assert!(
            message.contains(cause) && message.contains(&format!("`{setting}`")),
            "{message}"
        );
    }
}
