//! Random networks give the same bits however they are split. Round times make many ties.

use sojourn::prelude::*;
use sojourn_models::scenario::Source;

/// A connected graph, some of whose links are parallel, and some have keys of their own.
fn links(rng: Stream, nodes: usize, own_keys: &[&str]) -> String {
    let ends = (1..nodes)
        .map(|node| (node, rng.pick(node)))
        .chain((0..nodes / 2).map(|_| (1 + rng.pick(nodes - 1), 0)));
    let links = ends.map(|(a, b)| format!("{{ between = [{a}, {b}] {} }}", one_of(rng, own_keys)));
    format!("[{}]", links.collect::<Vec<String>>().join(", "))
}

fn one_of<'a>(rng: Stream, options: &[&'a str]) -> &'a str {
    options[rng.pick(options.len())]
}

fn assert_same_when_split(cases: u64, busy: &str, scenario: fn(Stream) -> String) {
    let mut split = 0;
    for seed in 0..cases {
        let text = Simulation::seeded(seed).enter(|| scenario(Stream::new("scenario")));
        let experiment = Source::from_text("random", &text)
            .load()
            .unwrap()
            .experiment();
        let plain = experiment.run().unwrap();
        assert!(plain[busy] > 10.0, "{text}");
        for partitions in [2, 4] {
            match experiment.clone().partitions(partitions).run() {
                Ok(report) => {
                    let difference = report
                        .metrics()
                        .zip(plain.metrics())
                        .find(|(split, plain)| split != plain);
                    assert!(report == plain, "in {partitions}: {difference:?}\n{text}");
                    split += 1;
                }
                Err(error) => assert!(
                    error.to_string().contains("the most that it falls into"),
                    "{error}"
                ),
            }
        }
    }
    assert!(2 * split > 3 * cases, "only {split} could be split");
}

#[test]
fn hpc_networks() {
    assert_same_when_split(25, "network.requests.answered", |rng| {
        let nodes = 5 + rng.pick(5);
        let links = links(
            rng,
            nodes,
            &[
                "",
                "",
                "",
                ", propagation = '100ms'",
                ", baud = 4000",
                ", duplex = 'half'",
            ],
        );
        let interval = one_of(rng, &["300ms", "exp(400ms)", "table(0ms: 0.5, 500ms: 0.5)"]);
        let routing = one_of(rng, &["100ms", "0ms"]);
        format!(
            "model = 'hpc'
             run = {{ duration = '60s', warmup = '5s' }}
             network = {{ nodes = {nodes}, baud = 8000, links = {links} }}
             system.message_routing = '{routing}'
             profiles.client = {{ request_interval = '{interval}', remote_profile = 'server' }}
             profiles.server = {{ cpu_time = '200ms', message_bytes = 'table(100: 0.5, 300: 0.5)' }}
             processes = [{{ node = 'each', count = 3, profile = 'client' }}]"
        )
    });
}

#[test]
fn packet_networks_with_losses_and_failures() {
    assert_same_when_split(30, "packets.delivered", |rng| {
        let nodes = 5 + rng.pick(5);
        let links = links(
            rng,
            nodes,
            &[
                "",
                "",
                ", propagation = '2ms'",
                ", loss = 0.05",
                ", link_time = '0ms', propagation = '1ms'",
            ],
        );
        let routing = one_of(
            rng,
            &[
                "algorithm = 'fewest-hops'",
                "algorithm = 'distance-vector', update_interval = '40ms'",
            ],
        );
        let (gap, cpu) = (
            one_of(rng, &["3ms", "exp(3ms)"]),
            one_of(rng, &["0ms", "1ms"]),
        );
        let (hosts, failing) = (
            one_of(rng, &["", "hosts.line_time = '1ms'"]),
            rng.pick(nodes),
        );
        format!(
            "model = 'packet'
             run = {{ duration = '1s', warmup = '100ms' }}
             network = {{ nodes = {nodes}, link_time = 'table(2ms: 0.5, 3ms: 0.5)', cpu_time = '{cpu}', buffers = 12, links = {links} }}
             routing = {{ {routing} }}
             traffic = {{ interarrival = '{gap}', single = 6, files = 1, file_packets = 3, file_timeout = '60ms' }}
             failures = [
                 {{ node = {failing}, uptime = 'table(50ms: 0.5, 101ms: 0.5)', repair = '7ms' }},
                 {{ link = [0, 1], uptime = 'table(9ms: 0.5, 20ms: 0.5)', repair = 'table(0ms: 0.5, 1ms: 0.5)' }},
             ]
             statistics.monitor = '100ms'
             {hosts}"
        )
    });
}
