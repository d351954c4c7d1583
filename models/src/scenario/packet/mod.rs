//! `model = "packet"`.

mod failures;
mod traffic;

use std::sync::Arc;

use sojourn::{Dist, Span, TimeUnits};

use super::document::Value;
use super::error::Fault;
use super::field::{Field, Table};
use super::network::{self, NetworkSpec};
use super::{Build, Context, Model};
use crate::network::{LinkSpec, Topology};
use crate::packet::{
    DistanceVector, FewestHops, Kind, LeastDelay, Network, NetworkBuilder, SwitchSpec,
};

const MOST_HOSTS: usize = 20_000;
const MOST_RECORDS: f64 = 10_000.0;

const LINK_KEYS: [&str; 4] = ["link_time", "baud", "propagation", "loss"];
const SWITCH_KEYS: [&str; 4] = ["cpu_time", "buffers", "input_queue", "confirmation_delay"];

pub(super) const MODEL: Model = Model {
    name: "packet",
    sections: &[
        "network",
        "nodes",
        "hosts",
        "routing",
        "traffic",
        "failures",
        "statistics",
    ],
    ends_by_itself: false,
    read,
};

fn read(root: &Table<'_>, context: &mut Context) -> Result<Build, Fault> {
    let table = root
        .need("network")?
        .table(&[&network::keys(&LINK_KEYS)[..], &SWITCH_KEYS].concat())?;
    let NetworkSpec { routes, links } = NetworkSpec::read(&table, &LINK_KEYS, context)?;
    let topology = routes.topology();

    // Every link has its own spec, so the common one is never used.
    let builder = Network::builder(routes.clone(), LinkSpec::baud(1));
    let builder = links
        .into_iter()
        .enumerate()
        .fold(builder, |builder, (index, link)| {
            builder.link_at(index, link)
        });
    let builder = switches(builder, root, &table, topology)?;
    let (builder, homes) = hosts(builder, root, topology)?;
    let builder = routing(builder, root, &table)?;
    let builder = failures::read(builder, root, topology)?;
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
) -> Result<NetworkBuilder, Fault> {
    let common = switch(network, SwitchSpec::default())?;
    let mut builder = builder.switch(common.clone());
    for (key, field) in root
        .optional("nodes", Field::open_table)?
        .iter()
        .flat_map(Table::fields)
    {
        let nodes = match key.parse::<usize>() {
            Ok(node) => Vec::from_iter((node < topology.nodes()).then_some(node)),
            Err(_) => network::labelled(topology, key),
        };
        let [node] = nodes[..] else {
            return Err(field.fault(format!(
                "`{key}` is not a node from 0 to {}, nor the label of just one",
                topology.nodes() - 1
            )));
        };
        builder = builder.switch_at(node, switch(&field.table(&SWITCH_KEYS)?, common.clone())?);
    }
    Ok(builder)
}

fn switch(table: &Table<'_>, spec: SwitchSpec) -> Result<SwitchSpec, Fault> {
    let spec = match table.get("cpu_time") {
        Some(times) if matches!(times.value(), Value::Table(_)) => {
            let times = times.table(&[&["default"][..], &Kind::ALL.map(Kind::key)].concat())?;
            let spec = times.apply(spec, "default", Field::dist::<Span>, SwitchSpec::cpu_time)?;
            Kind::ALL.into_iter().try_fold(spec, |spec, kind| {
                times.apply(spec, kind.key(), Field::dist::<Span>, |spec, time| {
                    spec.cpu_time_for(kind, time)
                })
            })?
        }
        _ => table.apply(spec, "cpu_time", Field::dist::<Span>, SwitchSpec::cpu_time)?,
    };
    let spec = table.apply(
        spec,
        "buffers",
        |buffers| buffers.whole(1, 1 << 53),
        SwitchSpec::buffers,
    )?;
    let spec = table.apply(
        spec,
        "input_queue",
        |places| places.whole(0, 1 << 53),
        SwitchSpec::input_queue,
    )?;
    table.apply(
        spec,
        "confirmation_delay",
        Field::dist::<Span>,
        SwitchSpec::confirmation_delay,
    )
}

/// Returns the switch of each host too.
fn hosts(
    builder: NetworkBuilder,
    root: &Table<'_>,
    topology: &Topology,
) -> Result<(NetworkBuilder, Vec<usize>), Fault> {
    let Some(table) = root.optional("hosts", |hosts| {
        hosts.table(&["homes", "per_switch", "line_time", "baud"])
    })?
    else {
        return Ok((builder, (0..topology.nodes()).collect()));
    };
    table.exclusive("homes", "per_switch")?;
    table.exclusive("line_time", "baud")?;
    let homes: Vec<usize> = match table.get("homes") {
        Some(homes) if !(1..=MOST_HOSTS).contains(&homes.list()?.len()) => {
            return Err(homes.expected(format!("the switches of 1 to {MOST_HOSTS} hosts")));
        }
        Some(homes) => homes
            .list()?
            .iter()
            .map(|home| network::node(home, topology))
            .collect::<Result<_, Fault>>()?,
        None => {
            let each = table.optional("per_switch", |each| {
                each.whole(1, MOST_HOSTS / topology.nodes())
            })?;
            (0..topology.nodes())
                .flat_map(|node| std::iter::repeat_n(node, each.unwrap_or(1)))
                .collect()
        }
    };
    let builder = builder.homes(homes.iter().copied());
    let builder = table.apply(
        builder,
        "line_time",
        |time| time.dist::<Span>().map(LinkSpec::time_each),
        NetworkBuilder::access_line,
    )?;
    let builder = table.apply(
        builder,
        "baud",
        |baud| baud.real(1e-3, 1e18).map(LinkSpec::baud),
        NetworkBuilder::access_line,
    )?;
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
) -> Result<NetworkBuilder, Fault> {
    let keys = [
        "algorithm",
        "max_hops",
        "update_interval",
        "revise_interval",
        "update_bytes",
        "bias",
        "unreachable_hops",
    ];
    let Some(table) = root.optional("routing", |routing| routing.table(&keys))? else {
        return Ok(builder);
    };
    let algorithms = [
        ("fewest-hops", Algorithm::FewestHops),
        ("least-delay", Algorithm::LeastDelay),
        ("distance-vector", Algorithm::DistanceVector),
    ];
    let algorithm = table
        .optional("algorithm", |name| name.choice(&algorithms))?
        .unwrap_or(Algorithm::FewestHops);
    if let Some(routes) = network
        .get("routes")
        .filter(|_| algorithm != Algorithm::FewestHops)
    {
        return Err(
            routes.fault("only the algorithm `fewest-hops` follows routes that are given by hand")
        );
    }
    // Checked under every algorithm, so that one `--set` switches between them.
    let interval = table.optional("update_interval", Field::positive_span)?;
    let adaptive = DistanceVector::new(interval.unwrap_or(640.millis()));
    let adaptive = table.apply(
        adaptive,
        "revise_interval",
        Field::positive_span,
        DistanceVector::revise_interval,
    )?;
    let adaptive = table.apply(
        adaptive,
        "update_bytes",
        |bytes| bytes.whole(0, u32::MAX),
        DistanceVector::update_bytes,
    )?;
    let adaptive = table.apply(
        adaptive,
        "unreachable_hops",
        |hops| hops.whole(2, u32::MAX),
        DistanceVector::unreachable_hops,
    )?;
    let adaptive = table.apply(
        adaptive,
        "bias",
        |bias| bias.whole(0, u32::MAX),
        DistanceVector::bias,
    )?;
    let builder = table.apply(
        builder,
        "max_hops",
        |hops| hops.whole(1, 1_000_000),
        NetworkBuilder::max_hops,
    )?;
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
) -> Result<NetworkBuilder, Fault> {
    let Some(table) = root.optional("statistics", |table| {
        table.table(&["monitor", "bins", "packet_bin", "file_bin"])
    })?
    else {
        return Ok(builder);
    };
    let interval = |field: &Field<'_>| match (field.positive_span()?, context.duration) {
        (interval, Some(duration)) if duration / interval > MOST_RECORDS => Err(field.fault(
            format!("a run of {duration} would have more than {MOST_RECORDS} records"),
        )),
        (interval, _) => Ok(interval),
    };
    let builder = table.apply(builder, "monitor", interval, NetworkBuilder::monitor)?;
    let builder = table.apply(
        builder,
        "bins",
        |bins| bins.whole(1, 10_000),
        NetworkBuilder::bins,
    )?;
    let builder = table.apply(
        builder,
        "packet_bin",
        Field::positive_span,
        NetworkBuilder::packet_bin,
    )?;
    table.apply(
        builder,
        "file_bin",
        Field::positive_span,
        NetworkBuilder::file_bin,
    )
}

/// A size or a count. The tail of a distribution that has no end may go beyond `most`.
fn bounded_dist(field: &Field<'_>, least: u64, most: u64) -> Result<Dist<u64>, Fault> {
    let dist = field.dist::<u64>()?;
    if dist.mean() < least || dist.max().unwrap_or(dist.mean()) > most {
        return Err(field.expected(format!("values from {least} to {most}")));
    }
    Ok(dist)
}
