//! `model = "packet"`.

mod failures;
mod traffic;

use std::sync::Arc;

use sojourn::Span;

use super::context::{Build, Context};
use super::declaration::{Declaration, Shape, declare, inherited};
use super::document::Value;
use super::error::KeyError;
use super::field::Table;
use super::key;
use super::model::Model;
use super::network::{self, NetworkSpec};
use super::plugins::Plugins;
use crate::network::{LinkSpec, Topology};
use crate::packet::{
    DistanceVector, FewestHops, Kind, LeastDelay, Network, NetworkBuilder, SwitchSpec,
};

const MOST_HOSTS: usize = 20_000;
const MOST_RECORDS: f64 = 10_000.0;

pub(super) const MODEL: Model = Model {
    name: "packet",
    help: "A packet-switched network with its routing",
    keys,
    needs_duration: true,
    read,
};

fn keys(_: &Plugins) -> Vec<Declaration> {
    let network = [network::keys(network::lossy_link_keys()), switch_keys()].concat();
    declare![
        key::table("network", network),
        key::tables("nodes", inherited(switch_keys()))
            .help("Changes the keys of a switch, from `cpu_time` on, for the node with this number or label")
            .otherwise(""),
        key::table("hosts", host_keys()).otherwise(""),
        key::table("routing", routing_keys()).otherwise(""),
        key::table("traffic", traffic::keys()),
        key::list_of_tables("failures", failures::keys()).otherwise(""),
        key::table("statistics", statistics_keys()).otherwise(""),
    ]
}

fn switch_keys() -> Vec<Declaration> {
    let mut by_kind = declare![
        key::drawn_time("default", "The CPU time for the kinds that are not named")
            .otherwise("")
            .sets(SwitchSpec::cpu_time)
    ];
    by_kind.extend(Kind::ALL.map(|kind| {
        let key =
            key::drawn_time(kind.key(), "The CPU time for packets of this kind").otherwise("");
        key.sets(move |spec: SwitchSpec, time| spec.cpu_time_for(kind, time))
            .declaration()
    }));
    let cpu_time = Shape::Either(vec![
        Shape::DrawnTime { is_positive: false },
        Shape::Table(by_kind),
    ]);
    declare![
        key::raw(
            "cpu_time",
            cpu_time,
            "The CPU time of a switch for a packet, or a table of those by kind"
        )
        .otherwise("`0s`"),
        key::whole(
            "buffers",
            1..=1 << 53,
            "How many packets a switch can hold, those reserved included"
        )
        .otherwise("no limit")
        .sets(SwitchSpec::buffers),
        key::whole(
            "input_queue",
            0..=1 << 53,
            "How many packets may wait for a buffer"
        )
        .default("0")
        .sets(SwitchSpec::input_queue),
        key::drawn_time(
            "confirmation_delay",
            "How long a buffer is kept after its packet was transmitted"
        )
        .otherwise("`0s`")
        .sets(SwitchSpec::confirmation_delay),
    ]
}

fn host_keys() -> Vec<Declaration> {
    declare![
        key::raw(
            "homes",
            Shape::list_of(network::node_shape()),
            "The switch of each host"
        )
        .otherwise("host N on node N"),
        key::whole(
            "per_switch",
            1..=MOST_HOSTS,
            "How many hosts every switch has, in place of `homes`. Those of node 0 come first"
        )
        .default("1")
        .excludes(&["homes"]),
        key::drawn_time("line_time", "The time of a packet on an access line")
            .otherwise("no line")
            .sets(|network: NetworkBuilder, time| network.access_line(LinkSpec::time_each(time))),
        key::baud("The speed of an access line, in place of `line_time`")
            .otherwise("")
            .excludes(&["line_time"])
            .sets(|network: NetworkBuilder, baud| network.access_line(LinkSpec::baud(baud))),
    ]
}

/// The keys of `distance-vector` are accepted and checked under every algorithm, so that one `--set`
/// can switch algorithms.
fn routing_keys() -> Vec<Declaration> {
    let algorithms = [
        ("fewest-hops", Algorithm::FewestHops),
        ("least-delay", Algorithm::LeastDelay),
        ("distance-vector", Algorithm::DistanceVector),
    ];
    declare![
        key::choice("algorithm", &algorithms, "How packets find their way").default("fewest-hops"),
        key::whole("max_hops", 1..=1_000_000, "How many links a packet may cross")
            .otherwise("twice the nodes, and at least 16")
            .sets(NetworkBuilder::max_hops),
        key::positive_time("update_interval", "The time between a switch's distance-vector updates")
            .default("640ms"),
        key::positive_time("revise_interval", "The time between its revisions of which switches are down")
            .otherwise("`update_interval`")
            .sets(DistanceVector::revise_interval),
        key::whole("update_bytes", 0..=u32::MAX, "The size of an update")
            .otherwise("`control_bytes`, and 4 for each node")
            .sets(DistanceVector::update_bytes),
        key::whole("bias", 0..=u32::MAX, "How many idle hops are added to the delay of each, which damps the swings of routes")
            .default("4")
            .sets(DistanceVector::bias),
        key::whole("unreachable_hops", 2..=u32::MAX, "The hops at which a switch counts as out of reach. A number nearer the longest route finds a dead switch sooner")
            .otherwise("the nodes")
            .sets(DistanceVector::unreachable_hops),
    ]
}

fn statistics_keys() -> Vec<Declaration> {
    let bin = |name: &str, help: &str| {
        key::positive_time(name, help).otherwise("a round number that suits the network")
    };
    declare![
        key::positive_time("monitor", "The time between monitor records")
            .otherwise("none")
            .sets(NetworkBuilder::monitor),
        key::whole(
            "bins",
            1..=10_000,
            "How many bins a histogram of times has, before the one for the rest"
        )
        .default("20")
        .sets(NetworkBuilder::bins),
        bin(
            "packet_bin",
            "The width of a bin for the delays and aborts of packets"
        )
        .sets(NetworkBuilder::packet_bin),
        bin("file_bin", "The width of a bin for the delays of files")
            .sets(NetworkBuilder::file_bin),
    ]
}

fn read(root: &Table<'_>, context: &mut Context) -> Result<Build, KeyError> {
    let table = root.table("network")?;
    let NetworkSpec { routes, links } = NetworkSpec::read(&table, context)?;
    let topology = routes.topology();

    // Every link has its own spec, so the common one is never used.
    let mut builder = Network::builder(routes.clone(), LinkSpec::baud(1));
    for (index, link) in links.into_iter().enumerate() {
        builder = builder.link_at(index, link);
    }
    let builder = switches(builder, root, &table, topology, context)?;
    let (builder, homes) = hosts(builder, root, topology)?;
    let builder = routing(builder, root, &table, topology, context)?;
    let builder = failures::read(builder, root, topology, context)?;
    let builder = statistics(builder, root, context)?;
    let (builder, traffic) = traffic::read(builder, root, &routes, &homes, context)?;
    Ok(Arc::new(move || builder.build().add(&traffic)))
}

/// `[network]` for every switch, changed by `[nodes.N]` for some.
fn switches(
    builder: NetworkBuilder,
    root: &Table<'_>,
    network: &Table<'_>,
    topology: &Topology,
    context: &mut Context,
) -> Result<NetworkBuilder, KeyError> {
    let common = switch(network, SwitchSpec::default())?;
    let mut builder = builder.switch(common.clone());
    for (key, field) in root.named("nodes")? {
        let node = network::node_of_table(key, &field, topology, context)?;
        builder = builder.switch_at(node, switch(&field.table()?, common.clone())?);
    }
    Ok(builder)
}

fn switch(table: &Table<'_>, spec: SwitchSpec) -> Result<SwitchSpec, KeyError> {
    let spec = match table.get("cpu_time") {
        Some(times) if matches!(times.value(), Value::Table(_)) => {
            times.table()?.configure(spec)?
        }
        Some(time) => spec.cpu_time(time.dist::<Span>()?),
        None => spec,
    };
    table.configure(spec)
}

/// Reads `[hosts]`. Returns the builder, and the switch of each host.
fn hosts(
    builder: NetworkBuilder,
    root: &Table<'_>,
    topology: &Topology,
) -> Result<(NetworkBuilder, Vec<usize>), KeyError> {
    let table = root.table("hosts")?;
    let homes: Vec<usize> = match table.get("homes") {
        Some(homes) if !(1..=MOST_HOSTS).contains(&homes.list()?.len()) => {
            return Err(homes.expected(format!("the switches of 1 to {MOST_HOSTS} hosts")));
        }
        Some(homes) => homes
            .list()?
            .iter()
            .map(|home| network::node(home, topology))
            .collect::<Result<_, KeyError>>()?,
        None => {
            table.optional("per_switch", |each| {
                each.whole(1, MOST_HOSTS / topology.nodes())
            })?;
            let each: usize = table.value("per_switch")?;
            (0..topology.nodes())
                .flat_map(|node| std::iter::repeat_n(node, each))
                .collect()
        }
    };
    let builder = table.configure(builder.homes(homes.iter().copied()))?;
    Ok((builder, homes))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Algorithm {
    FewestHops,
    LeastDelay,
    DistanceVector,
}

fn routing(
    builder: NetworkBuilder,
    root: &Table<'_>,
    network: &Table<'_>,
    topology: &Topology,
    context: &mut Context,
) -> Result<NetworkBuilder, KeyError> {
    let table = root.table("routing")?;
    let algorithm: Algorithm = table.value("algorithm")?;
    if let Some(routes) = network
        .get("routes")
        .filter(|_| algorithm != Algorithm::FewestHops)
    {
        return Err(
            routes.error("only the algorithm `fewest-hops` follows routes that are given by hand")
        );
    }
    for key in ["update_interval", "revise_interval"] {
        if let (Algorithm::DistanceVector, Some(interval)) = (algorithm, table.maybe(key)?) {
            context.warn_if_frequent(&table, key, interval, topology.nodes());
        }
    }
    let adaptive = table.configure(DistanceVector::new(table.value("update_interval")?))?;
    let builder = table.configure(builder)?;
    Ok(match algorithm {
        Algorithm::FewestHops => builder.routing(FewestHops),
        Algorithm::LeastDelay => builder.routing(LeastDelay),
        Algorithm::DistanceVector => builder.routing(adaptive),
    })
}

fn statistics(
    builder: NetworkBuilder,
    root: &Table<'_>,
    context: &Context,
) -> Result<NetworkBuilder, KeyError> {
    let table = root.table("statistics")?;
    if let Some((interval, duration)) = table.maybe::<Span>("monitor")?.zip(context.duration)
        && duration / interval > MOST_RECORDS
    {
        let why = format!("a run of {duration} would have more than {MOST_RECORDS} records");
        return Err(table.need("monitor")?.error(why));
    }
    table.configure(builder)
}
