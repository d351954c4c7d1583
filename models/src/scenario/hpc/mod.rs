//! `model = "hpc"`.

mod machines;

use std::collections::BTreeMap;
use std::sync::Arc;

use sojourn::{Dist, Module, Span};

use super::document::Value;
use super::error::Fault;
use super::field::{Field, Table};
use super::network::{self, NetworkSpec, node_number};
use super::traces::TraceFile;
use super::traces::table::{self, Cells, Column};
use super::{Build, Context, Model};
use crate::hpc::{Load, Machine, Messages, Network, NetworkBuilder, Profile, Users};
use crate::network::LinkSpec;

const MOST_PERMANENT_PROCESSES: usize = 1_000_000;

const LINK_KEYS: [&str; 6] = [
    "baud",
    "propagation",
    "duplex",
    "ready_delay",
    "turnaround",
    "window",
];

const COLUMNS: [Column; 4] = [
    ("cpu_time", None),
    ("node", Some((0, u32::MAX as i64))),
    ("message_bytes", Some((0, 1 << 53))),
    ("memory_bytes", Some((0, 1 << 53))),
];

pub(super) const MODEL: Model = Model {
    name: "hpc",
    sections: &[
        "network",
        "system",
        "nodes",
        "profiles",
        "processes",
        "messages",
    ],
    ends_by_itself: false,
    read,
};

fn read(root: &Table<'_>, context: &mut Context) -> Result<Build, Fault> {
    let table = root
        .need("network")?
        .table(&[&network::keys(&LINK_KEYS)[..], &["transaction_time"]].concat())?;
    let spec = NetworkSpec::read(&table, &LINK_KEYS, context)?;
    spec.check_connected(&table)?;
    let NetworkSpec { routes, links } = spec;
    let machines = machines::read(root, routes.topology().nodes())?;

    // Every link has its own spec, so the common one is never used.
    let mut builder = Network::builder(routes.clone(), LinkSpec::baud(1));
    for (index, link) in links.into_iter().enumerate() {
        builder = builder.link_at(index, link);
    }
    for (node, machine) in machines.iter().enumerate() {
        builder = builder.machine_at(node, machine.clone());
    }
    let builder = table.apply(
        builder,
        "transaction_time",
        Field::positive_span,
        NetworkBuilder::transaction_time,
    )?;

    let sources = root.optional("messages", |entries| sources(entries, machines.len()))?;
    let loads = match (&sources, root.get("profiles").or(root.get("processes"))) {
        (Some(_), None) => Vec::new(),
        _ => loads(root, &machines, context)?,
    };
    let of_sources = sources
        .iter()
        .flatten()
        .map(|(_, messages)| messages.least_bytes());
    let builder = builder.least_message_bytes(
        loads
            .iter()
            .map(|load| load.least_message_bytes)
            .chain(of_sources)
            .min()
            .filter(|least| *least < u64::MAX)
            .unwrap_or(1),
    );
    Ok(Arc::new(move || {
        let network = builder.build();
        loads.iter().for_each(|processes| processes.start(network));
        for (node, messages) in sources.iter().flatten() {
            network.add_messages(*node, messages);
        }
    }))
}

/// `[[messages]]`, as a source for each node of each entry.
fn sources(entries: &Field<'_>, nodes: usize) -> Result<Vec<(usize, Messages)>, Fault> {
    let mut sources = Vec::new();
    for field in entries.list()? {
        let entry = field.table(&["node", "interarrival", "bytes", "destination"])?;
        let messages = Messages::new(entry.need("interarrival")?.positive_dist()?);
        let messages = entry.apply(messages, "bytes", Field::dist::<u64>, Messages::bytes)?;
        let messages = entry.apply(messages, "destination", destination, Messages::destination)?;
        for node in placement(&entry.need("node")?, nodes)? {
            let blame = |why: String| {
                entry
                    .get("destination")
                    .as_ref()
                    .unwrap_or(&field)
                    .fault(why)
            };
            messages.destinations_from(node, nodes).map_err(blame)?;
            sources.push((node, messages.clone()));
        }
        if sources.len() > MOST_PERMANENT_PROCESSES {
            return Err(field.fault(format!(
                "this makes more than {MOST_PERMANENT_PROCESSES} sources in all"
            )));
        }
    }
    if sources.is_empty() {
        return Err(entries.fault("it needs at least one entry"));
    }
    Ok(sources)
}

/// `[[processes]]`, with their `[profiles]`.
fn loads(
    root: &Table<'_>,
    machines: &[Machine],
    context: &mut Context,
) -> Result<Vec<Processes>, Fault> {
    let profiles = Profiles(root.need("profiles")?.open_table()?);
    profiles
        .0
        .fields()
        .try_for_each(|(_, profile)| profiles.read(&profile).map(drop))?;
    let mut permanent = 0;
    let entries = root.need("processes")?;
    if entries.list()?.is_empty() {
        return Err(entries.fault("it needs at least one entry"));
    }
    let loads = entries.list()?.into_iter();
    loads
        .map(|entry| processes(&entry, &profiles, machines, &mut permanent, context))
        .collect()
}

/// One `[[processes]]`.
struct Processes {
    /// The load of each node.
    loads: Vec<(usize, Load)>,
    trace: Option<TraceFile<table::Table>>,
    /// Of its requests and their responses.
    least_message_bytes: u64,
}

impl Processes {
    fn start(&self, network: Network) {
        let users: BTreeMap<usize, Users> = self
            .loads
            .iter()
            .map(|(node, load)| (*node, network.add(*node, load)))
            .collect();
        let Some(trace) = &self.trace else {
            return;
        };
        Module::everywhere(|| {
            trace.replay("trace".to_owned(), move |cells| {
                let nodes = cells
                    .whole("node")
                    .map_or(0..=usize::MAX, |node| node..=node);
                for (_, users) in users.range(nodes) {
                    users.submit(|profile| {
                        let profile = cells
                            .time("cpu_time")
                            .into_iter()
                            .fold(profile, Profile::cpu_time);
                        let profile = cells
                            .whole::<u64>("message_bytes")
                            .into_iter()
                            .fold(profile, Profile::message_bytes);
                        cells
                            .whole::<u64>("memory_bytes")
                            .into_iter()
                            .fold(profile, Profile::memory_bytes)
                    });
                }
            })
        });
    }
}

/// `nodes` are sorted.
fn check_row(cells: &Cells, nodes: &[usize], machines: &[Machine]) -> Result<(), String> {
    let named = cells.whole::<usize>("node");
    if let Some(node) = named.filter(|node| nodes.binary_search(node).is_err()) {
        return Err(format!(
            "node {node} is not one that this entry's `node` names"
        ));
    }
    let mut homes = named.as_ref().map_or(nodes, std::slice::from_ref).iter();
    let too_small = cells
        .whole("memory_bytes")
        .and_then(|bytes| homes.find(|node| !machines[**node].can_hold(Some(bytes))));
    too_small.map_or(Ok(()), |node| {
        Err(format!(
            "the process is larger than the memory of node {node}"
        ))
    })
}

struct Profiles<'a>(Table<'a>);

impl<'a> Profiles<'a> {
    /// The profile that `name` refers to.
    fn find(&self, name: &Field<'a>) -> Result<Field<'a>, Fault> {
        let text = name.text()?;
        (self.0.get(text)).ok_or_else(|| {
            name.fault(format!("there is no profile `{text}`"))
                .suggest(text, self.0.keys())
        })
    }

    fn table(field: &Field<'a>) -> Result<Table<'a>, Fault> {
        field.table(&[
            "cpu_time",
            "request_interval",
            "remote_profile",
            "long_wait_interval",
            "long_wait",
            "short_wait_interval",
            "short_wait",
            "message_bytes",
            "memory_bytes",
            "priority",
        ])
    }

    fn read(&self, field: &Field<'a>) -> Result<Profile, Fault> {
        let table = Self::table(field)?;
        let mut profile = table.apply(
            Profile::new(),
            "cpu_time",
            Field::dist::<Span>,
            Profile::cpu_time,
        )?;
        if let Some((interval, name)) = table.pair("request_interval", "remote_profile")? {
            profile = profile.requests(interval.dist()?, self.read_remote(&name)?);
        }
        if let Some((interval, length)) = table.pair("long_wait_interval", "long_wait")? {
            profile = profile.long_waits(interval.positive_dist()?, length.dist()?);
        }
        if let Some((interval, length)) = table.pair("short_wait_interval", "short_wait")? {
            profile = profile.short_waits(interval.positive_dist()?, length.dist()?);
        }
        let profile = table.apply(
            profile,
            "message_bytes",
            Field::dist::<u64>,
            Profile::message_bytes,
        )?;
        let priority = |priority: &Field<'a>| priority.whole(i32::MIN, i32::MAX);
        let profile = table.apply(profile, "priority", priority, Profile::priority)?;
        table.apply(
            profile,
            "memory_bytes",
            Field::dist::<u64>,
            Profile::memory_bytes,
        )
    }

    fn read_remote(&self, name: &Field<'a>) -> Result<Profile, Fault> {
        let (field, text) = (self.find(name)?, name.text()?);
        let table = Self::table(&field)?;
        if table.get("cpu_time").is_none() {
            return Err(name.fault(format!(
                "`{text}` has no `cpu_time`, so it would never respond"
            )));
        }
        if table.get("request_interval").is_some() {
            return Err(name.fault(format!(
                "`{text}` makes requests, which only a local process can"
            )));
        }
        self.read(&field)
    }
}

/// Checks that a profile's processes fit in the memory of each of `nodes`.
fn check_memory(
    profile: &Table<'_>,
    machines: &[Machine],
    mut nodes: impl Iterator<Item = usize>,
) -> Result<(), Fault> {
    let Some(field) = profile.get("memory_bytes") else {
        return Ok(());
    };
    let largest = field.dist::<u64>()?.max();
    match nodes.find(|node| !machines[*node].can_hold(largest)) {
        Some(node) => Err(field.fault(format!(
            "it can be more than the `memory_bytes` of node {node}"
        ))),
        None => Ok(()),
    }
}

/// `permanent` counts processes over all entries.
fn processes<'a>(
    field: &Field<'a>,
    profiles: &Profiles<'a>,
    machines: &[Machine],
    permanent: &mut usize,
    context: &mut Context,
) -> Result<Processes, Fault> {
    let entry = field.table(&[
        "node",
        "profile",
        "count",
        "total",
        "interarrival",
        "destination",
        "start",
        "phase_in",
        "trace",
    ])?;
    entry.exclusive("interarrival", "count")?;
    entry.exclusive("interarrival", "phase_in")?;
    entry.exclusive("interarrival", "total")?;
    entry.exclusive("count", "total")?;
    ["count", "total", "interarrival", "start", "phase_in"]
        .into_iter()
        .try_for_each(|key| entry.exclusive("trace", key))?;
    let nodes = placement(&entry.need("node")?, machines.len())?;
    let profile_field = profiles.find(&entry.need("profile")?)?;
    let profile = profiles.read(&profile_field)?;

    let count = entry
        .optional("count", |count| count.whole(0, MOST_PERMANENT_PROCESSES))?
        .unwrap_or(1);
    let total = entry
        .optional("total", |total| total.whole(0, MOST_PERMANENT_PROCESSES))?
        .unwrap_or(count * nodes.len());
    *permanent += total;
    if *permanent > MOST_PERMANENT_PROCESSES {
        return Err(entry.fault(format!(
            "this makes more than {MOST_PERMANENT_PROCESSES} processes in all"
        )));
    }
    let load = match entry.optional("interarrival", Field::positive_dist)? {
        Some(interarrival) => Load::arriving(interarrival, profile),
        None if entry.get("trace").is_some() => Load::submitted(profile),
        None => Load::permanent(count, profile),
    };
    let load = entry.apply(load, "start", Field::span, Load::after)?;
    let load = entry.apply(load, "phase_in", Field::span, Load::phase_in)?;
    let destination: Option<Dist<u64>> = entry.optional("destination", destination)?;
    let load = destination.iter().cloned().fold(load, Load::destination);
    for node in &nodes {
        let blame = |why: String| {
            entry
                .get("destination")
                .as_ref()
                .unwrap_or(field)
                .fault(why)
        };
        load.destinations_from(*node, machines.len())
            .map_err(blame)?;
    }

    let profile = Profiles::table(&profile_field)?;
    check_memory(&profile, machines, nodes.iter().copied())?;
    if let Some(name) = profile.get("remote_profile") {
        let is_asked = |node: &usize| {
            let is_chosen = destination
                .as_ref()
                .is_none_or(|chosen| chosen.chance_of(*node as u64) != Some(0.0));
            is_chosen && nodes != [*node]
        };
        check_memory(
            &Profiles::table(&profiles.find(&name)?)?,
            machines,
            (0..machines.len()).filter(is_asked),
        )?;
    }
    let mut least_message_bytes = profiles.read(&profile_field)?.least_message_bytes();
    let trace = entry.optional("trace", |trace| {
        let mut nodes = nodes.clone();
        nodes.sort_unstable();
        table::Table::checked(trace, context, &COLUMNS, |cells| {
            least_message_bytes = cells
                .whole("message_bytes")
                .into_iter()
                .fold(least_message_bytes, u64::min);
            check_row(cells, &nodes, machines)
        })
    })?;
    // The first nodes get what does not divide evenly.
    let share = |place: usize| (total + nodes.len() - 1 - place) / nodes.len();
    let loads = nodes
        .iter()
        .enumerate()
        .map(|(place, node)| (*node, load.clone().with_count(share(place))));
    Ok(Processes {
        loads: loads.collect(),
        trace,
        least_message_bytes,
    })
}

fn destination(field: &Field<'_>) -> Result<Dist<u64>, Fault> {
    // Sizes are rounded, but a node with a fraction is a slip.
    let mean = field
        .dist::<f64>()
        .ok()
        .filter(|dist| dist.max() == Some(dist.min()))
        .map(|dist| dist.mean());
    if mean.is_some_and(|node| node.fract() != 0.0) {
        return Err(field.expected("a node"));
    }
    field.dist()
}

/// A node, a list of nodes, or `"each"`.
fn placement(field: &Field<'_>, nodes: usize) -> Result<Vec<usize>, Fault> {
    match field.value() {
        Value::Text(text) if text.trim().eq_ignore_ascii_case("each") => Ok((0..nodes).collect()),
        Value::Text(_) => Err(field.expected("a node, a list of nodes or \"each\"")),
        Value::List(items) if items.is_empty() => Err(field.fault("it needs at least one node")),
        Value::List(_) => {
            let mut listed = Vec::new();
            for item in field.list()? {
                let node = node_number(&item, nodes)?;
                if listed.contains(&node) {
                    return Err(item.fault(format!("node {node} is listed already")));
                }
                listed.push(node);
            }
            Ok(listed)
        }
        _ => Ok(vec![node_number(field, nodes)?]),
    }
}
