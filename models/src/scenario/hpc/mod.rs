//! `model = "hpc"`.

mod machines;
mod profiles;

use std::collections::BTreeMap;
use std::sync::Arc;

use sojourn::{Dist, Module};

use super::arrivals;
use super::context::{Build, Context};
use super::declaration::{Declaration, Shape, declare};
use super::document::Value;
use super::error::KeyError;
use super::field::{Field, Table};
use super::key;
use super::key::Parameter;
use super::model::Model;
use super::network::{self, NetworkSpec, node_number};
use super::plugins::Plugins;
use super::topology::MOST_NODES;
use super::traces::column_keys;
use super::traces::columns::{Column, Kind};
use super::traces::requests::{Cells, Requests};
use super::traces::stream::TraceFile;
use crate::hpc::{Load, Machine, Messages, Network, NetworkBuilder, Profile, Users};
use crate::network::LinkSpec;
use profiles::{Profiles, check_memory};

const MOST_PERMANENT_PROCESSES: usize = 1_000_000;

const COLUMNS: [Column; 4] = [
    Column::new("cpu_time", Kind::Time),
    Column::new("node", Kind::Whole(0, u32::MAX as i64)),
    Column::new("message_bytes", Kind::Whole(0, 1 << 53)),
    Column::new("memory_bytes", Kind::Whole(0, 1 << 53)),
];

pub(super) const MODEL: Model = Model {
    name: "hpc",
    help: "A network of minicomputers that work for each other",
    keys,
    needs_duration: true,
    read,
};

fn keys(plugins: &Plugins) -> Vec<Declaration> {
    let mut network = network::keys(network::duplex_link_keys());
    network.extend(declare![
        key::positive_time(
            "transaction_time",
            "The user time that counts as one transaction"
        )
        .default("250ms")
        .sets(NetworkBuilder::transaction_time)
    ]);
    let messages = [
        declare![placement_key(
            "Where messages come from with no process: a node, a list of different nodes or `each`"
        )],
        arrivals::required_keys("The time between them, on each of those nodes"),
        declare![
            key::drawn_count("bytes", "The size of a message")
                .default("100")
                .sets(Messages::bytes),
            destination_key("The node that they go to, written as for processes")
                .sets(Messages::destination)
        ],
    ]
    .concat();
    let machine = machines::keys(plugins);
    declare![
        key::table("network", network),
        key::table("system", machine.clone()).otherwise(""),
        key::tables("nodes", super::declaration::inherited(machine))
            .help("Changes the keys of `[system]` for the node with this number or label")
            .otherwise(""),
        key::tables("profiles", profiles::keys()).otherwise(""),
        key::list_of_tables("processes", process_keys()).otherwise(""),
        key::list_of_tables("messages", messages).otherwise(""),
    ]
}

fn process_keys() -> Vec<Declaration> {
    let count = |name: &str, help: &str| key::whole(name, 0..=MOST_PERMANENT_PROCESSES, help);
    [
declare![
        placement_key("Where they run: a node, a list of different nodes or `each`. Every one gets the whole load"),
        key::text("profile", "What they do"),
        count("count", "Permanent processes on each of those nodes")
            .default("1")
            .excludes(&["interarrival", "trace"]),
        count("total", "Permanent processes in all, in place of `count`. The first nodes get what does not divide evenly")
            .otherwise("")
            .excludes(&["interarrival", "count", "trace"])],
arrivals::optional_keys("The time between processes that keep arriving, in place of `count`", &["trace", "count", "total", "phase_in"]),
declare![
        key::text("trace", "A CSV file with a row for each process, in place of `count`")
            .otherwise(""),
        column_keys::key(),
        destination_key("The node that their requests go to: a node, `randint(LOW, HIGH)` or `table(NODE: CHANCE, ...)`")
            .sets(Load::destination),
        key::time("start", "When the load begins")
            .default("0s")
            .excludes(&["trace"])
            .sets(Load::after),
        key::time("phase_in", "The period over which permanent processes start, evenly apart")
            .default("0s")
            .excludes(&["interarrival", "trace"])
            .sets(Load::phase_in)],
].concat()
}

fn placement_key(help: &str) -> Parameter<()> {
    let nodes = Shape::one_or_more(Shape::Whole(0, MOST_NODES as i128 - 1));
    key::raw(
        "node",
        Shape::Either(vec![nodes, Shape::word("each")]),
        help,
    )
}

fn destination_key(help: &str) -> Parameter<Dist<u64>> {
    Parameter::new("destination", Shape::DrawnNumber, help, destination).otherwise("any other node")
}

fn read(root: &Table<'_>, context: &mut Context) -> Result<Build, KeyError> {
    let table = root.table("network")?;
    let spec = NetworkSpec::read(&table, context)?;
    spec.check_connected(&table)?;
    let NetworkSpec { routes, links } = spec;
    let machines = machines::read(root, routes.topology(), context)?;

    // Every link has its own spec, so the common one is never used.
    let mut builder = Network::builder(routes.clone(), LinkSpec::baud(1));
    for (index, link) in links.into_iter().enumerate() {
        builder = builder.link_at(index, link);
    }
    for (node, machine) in machines.iter().enumerate() {
        builder = builder.machine_at(node, machine.clone());
    }
    let builder = table.configure(builder)?;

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
fn sources(entries: &Field<'_>, nodes: usize) -> Result<Vec<(usize, Messages)>, KeyError> {
    let mut sources = Vec::new();
    for field in entries.list()? {
        let entry = field.table()?;
        let messages = entry.configure(Messages::new(arrivals::required(&entry)?))?;
        for node in placement(&entry.need("node")?, nodes)? {
            let blame = |why: String| {
                entry
                    .get("destination")
                    .as_ref()
                    .unwrap_or(&field)
                    .error(why)
            };
            messages.destinations_from(node, nodes).map_err(blame)?;
            sources.push((node, messages.clone()));
        }
        if sources.len() > MOST_PERMANENT_PROCESSES {
            return Err(field.error(format!(
                "this makes more than {MOST_PERMANENT_PROCESSES} sources in all"
            )));
        }
    }
    if sources.is_empty() {
        return Err(entries.error("it needs at least one entry"));
    }
    Ok(sources)
}

/// `[[processes]]`, with their `[profiles]`.
fn loads(
    root: &Table<'_>,
    machines: &[Machine],
    context: &mut Context,
) -> Result<Vec<Processes>, KeyError> {
    let profiles = Profiles::checked(root.need("profiles")?.open_table()?)?;
    let mut permanent = 0;
    let entries = root.need("processes")?;
    if entries.list()?.is_empty() {
        return Err(entries.error("it needs at least one entry"));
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
    trace: Option<TraceFile<Requests>>,
    /// The smallest size of these processes' requests and responses.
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
                    users.submit(|profile| with_cells(profile, &cells));
                }
            })
        });
    }
}

fn with_cells(mut profile: Profile, cells: &Cells) -> Profile {
    if let Some(time) = cells.time("cpu_time") {
        profile = profile.cpu_time(time);
    }
    if let Some(bytes) = cells.whole::<u64>("message_bytes") {
        profile = profile.message_bytes(bytes);
    }
    if let Some(bytes) = cells.whole::<u64>("memory_bytes") {
        profile = profile.memory_bytes(bytes);
    }
    profile
}

/// Checks that a row of a trace names one of `nodes`, which are sorted, and that its process fits in memory there.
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

/// Reads one `[[processes]]`. `permanent` is a running count over all entries, for their common limit.
fn processes<'a>(
    field: &Field<'a>,
    profiles: &Profiles<'a>,
    machines: &[Machine],
    permanent: &mut usize,
    context: &mut Context,
) -> Result<Processes, KeyError> {
    let entry = field.table()?;
    let nodes = placement(&entry.need("node")?, machines.len())?;
    let profile_field = profiles.find(&entry.need("profile")?)?;
    let profile = profiles.read(&profile_field)?;

    let count: usize = entry.value("count")?;
    let total: usize = entry.maybe("total")?.unwrap_or(count * nodes.len());
    *permanent += total;
    if *permanent > MOST_PERMANENT_PROCESSES {
        return Err(entry.error(format!(
            "this makes more than {MOST_PERMANENT_PROCESSES} processes in all"
        )));
    }
    let load = match arrivals::optional(&entry)? {
        Some(interarrival) => Load::arriving(interarrival, profile),
        None if entry.get("trace").is_some() => Load::submitted(profile),
        None => Load::permanent(count, profile),
    };
    let load = entry.configure(load)?;
    let destination: Option<Dist<u64>> = entry.maybe("destination")?;
    for node in &nodes {
        let blame = |why: String| {
            entry
                .get("destination")
                .as_ref()
                .unwrap_or(field)
                .error(why)
        };
        load.destinations_from(*node, machines.len())
            .map_err(blame)?;
    }

    let profile = profile_field.table()?;
    check_memory(&profile, machines, nodes.iter().copied())?;
    if let Some(name) = profile.get("remote_profile") {
        let is_asked = |node: &usize| {
            let is_chosen = destination
                .as_ref()
                .is_none_or(|chosen| chosen.chance_of(*node as u64) != Some(0.0));
            is_chosen && nodes != [*node]
        };
        check_memory(
            &profiles.find(&name)?.table()?,
            machines,
            (0..machines.len()).filter(is_asked),
        )?;
    }
    let mut least_message_bytes = profiles.read(&profile_field)?.least_message_bytes();
    let mut sorted_nodes = nodes.clone();
    sorted_nodes.sort_unstable();
    let trace = Requests::read(&entry, context, &COLUMNS, |cells| {
        if let Some(bytes) = cells.whole("message_bytes") {
            least_message_bytes = least_message_bytes.min(bytes);
        }
        check_row(cells, &sorted_nodes, machines)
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

fn destination(field: &Field<'_>) -> Result<Dist<u64>, KeyError> {
    // A count is rounded when it is drawn, but a node number with a fraction must be a mistake.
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
fn placement(field: &Field<'_>, nodes: usize) -> Result<Vec<usize>, KeyError> {
    match field.value() {
        _ if field.is("each") => Ok((0..nodes).collect()),
        Value::Text(_) => Err(field.expected("a node, a list of nodes or \"each\"")),
        Value::List(items) if items.is_empty() => Err(field.error("it needs at least one node")),
        Value::List(_) => {
            let mut listed = Vec::new();
            for item in field.list()? {
                let node = node_number(&item, nodes)?;
                if listed.contains(&node) {
                    return Err(item.error(format!("node {node} is listed already")));
                }
                listed.push(node);
            }
            Ok(listed)
        }
        _ => Ok(vec![node_number(field, nodes)?]),
    }
}
