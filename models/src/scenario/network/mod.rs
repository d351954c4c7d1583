//! The `[network]` table: nodes, links and routes.

mod link;

use link::{LinkSettings, Pace};
pub(super) use link::{duplex_link_keys, lossy_link_keys};
use sojourn::TimeUnits;

use super::context::Context;
use super::declaration::{Declaration, Shape, declare, inherited};
use super::document::Value;
use super::error::KeyError;
use super::field::{Field, Table};
use super::key;
use super::topology::{FORMATS, MOST_LINKS, MOST_NODES, Speeds, TopologyFile};
use crate::input::names::folded;
use crate::network::{LinkSpec, Routes, Topology, TopologyError};

/// How many islands an error names, and how many nodes of each.
const MOST_NAMED: usize = 5;

/// A node's number, or its label.
pub(super) fn node_shape() -> Shape {
    Shape::Either(vec![Shape::Whole(0, MOST_NODES as i128 - 1), Shape::Text])
}

/// Two functions of a number of nodes: a regular topology, and its number of links, to check before it is made.
type Regular = (fn(usize) -> Topology, fn(usize) -> usize);

/// The keys that [`NetworkSpec::read`] takes, for a model whose links have `link_keys`.
pub(super) fn keys(link_keys: Vec<Declaration>) -> Vec<Declaration> {
    let shapes: [(&str, Regular); 4] = [
        ("star", (Topology::star, |nodes| nodes)),
        ("ring", (Topology::ring, |nodes| nodes)),
        ("chain", (Topology::chain, |nodes| nodes)),
        ("full", (Topology::full, |nodes| nodes * (nodes - 1) / 2)),
    ];
    let pair = || Shape::list_of(node_shape());
    let between = declare![key::raw(
        "between",
        pair(),
        "The two ends of a link, beside which it can have link keys of its own"
    )];
    let link = Shape::Either(vec![
        pair(),
        Shape::Table([between, inherited(link_keys.clone())].concat()),
    ]);
    let route = declare![
        key::raw(
            "at",
            node_shape(),
            "The node that has a hand-written route, in place of the computed one"
        ),
        key::raw("to", node_shape(), "The destination"),
        key::raw("via", node_shape(), "The neighbour through which it goes"),
    ];
    let keys = declare![
        key::whole("nodes", 1..=MOST_NODES, "How many nodes there are, numbered from 0")
            .otherwise("required without `file`")
            .excludes(&["file"]),
        key::choice("topology", &shapes, "How they are linked. The centre of a star is node 0")
            .otherwise("")
            .excludes(&["links", "file"]),
        key::raw("links", Shape::list_of(link), "Pairs of nodes, or tables, in place of a topology. Writing a pair again, in the same order, adds a parallel link. With `file`, they change links of the file")
            .otherwise(""),
        key::text("file", "A topology in a file, in place of `nodes`")
            .otherwise(""),
        key::choice("file_format", &FORMATS, "The format of the file")
            .otherwise("by content")
            .needs("file"),
        key::flag("speeds_from_file", "Whether links have the speeds that the file gives. Those with none get `baud`")
            .default("false")
            .needs("file"),
        key::flag("delays_from_coordinates", "Whether propagation is the great circle over `signal_speed`. Links with an end of unknown place get `propagation`, which must then be given")
            .default("false")
            .needs("file"),
        key::speed("signal_speed", "The speed of a signal, for those delays. The default is that of light in glass")
            .unit("km/s")
            .default("200000")
            .needs("file"),
        key::choice("islands", &[("keep-all", false), ("keep-largest", true)], "What to keep of a network that is in pieces. The nodes of the largest are numbered anew in their order")
            .default("keep-all"),
        key::list_of_tables("routes", route).otherwise(""),
    ];
    [keys, link_keys].concat()
}

pub(super) struct NetworkSpec {
    /// The routes within each island. The network need not be connected.
    pub(super) routes: Routes,
    /// Each link of the topology, in order.
    pub(super) links: Vec<LinkSpec>,
}

impl NetworkSpec {
    pub(super) fn read(
        network: &Table<'_>,
        context: &mut Context,
    ) -> Result<NetworkSpec, KeyError> {
        let common = LinkSettings::default().overridden_by(network)?;
        let (topology, links) = match network.get("file") {
            Some(file) => from_file(&file, network, &common, context)?,
            None => {
                let (topology, links) = inline(network, &common)?;
                without_islands(topology, links, network, context)?
            }
        };
        let links = links
            .iter()
            .map(|link| link.spec(network))
            .collect::<Result<_, KeyError>>()?;
        let routes = context.tables.routes(topology, network)?;
        let routes = match network.get("routes") {
            Some(entries) => {
                context
                    .tables
                    .add_routes(routes.topology().nodes(), &entries)?;
                by_hand(routes, &entries)?
            }
            None => routes,
        };
        Ok(NetworkSpec { routes, links })
    }

    /// Refuses a network that is in pieces.
    pub(super) fn check_connected(&self, network: &Table<'_>) -> Result<(), KeyError> {
        let topology = self.routes.topology();
        let Some(node) = (1..topology.nodes()).find(|node| !self.routes.connects(*node, 0)) else {
            return Ok(());
        };
        let field = network
            .get("file")
            .or(network.get("links"))
            .map_or_else(|| network.need("nodes"), Ok)?;
        Err(island_error(
            &field,
            TopologyError::Unreachable { node },
            topology,
        ))
    }
}

/// An error that says `what` is wrong, and lists the network's islands.
pub(super) fn island_error(
    field: &Field<'_>,
    what: impl std::fmt::Display,
    topology: &Topology,
) -> KeyError {
    fn some_of(items: impl ExactSizeIterator<Item = String>) -> String {
        let more = items.len().saturating_sub(MOST_NAMED);
        let named: Vec<String> = items.take(MOST_NAMED).collect();
        named.join(", ")
            + &if more > 0 {
                format!(" and {more} more")
            } else {
                String::new()
            }
    }
    let islands = topology.islands();
    let named = islands.iter().map(|island| {
        format!(
            "[{}]",
            some_of(island.iter().map(|node| topology.describe(*node)))
        )
    });
    let message = format!(
        "{what}: the network has {} islands, of the nodes {}",
        islands.len(),
        some_of(named)
    );
    field
        .error(message)
        .help("`islands = \"keep-largest\"` under `[network]` leaves out all but the first")
}

/// The number of a node of a network of `nodes`.
pub(super) fn node_number(field: &Field<'_>, nodes: usize) -> Result<usize, KeyError> {
    field
        .whole(0, nodes - 1)
        .map_err(|_| field.expected(format!("a node from 0 to {}", nodes - 1)))
}

/// The nodes that have `label`, in any letter case.
fn labelled(topology: &Topology, label: &str) -> Vec<usize> {
    let label = folded(label);
    (0..topology.nodes())
        .filter(|node| {
            topology
                .label(*node)
                .is_some_and(|own| folded(own) == label)
        })
        .collect()
}

/// The node that the `key` of a table `[nodes.KEY]` names. A number comes before a label, with a warning
/// if the two name different nodes.
pub(super) fn node_of_table(
    key: &str,
    table: &Field<'_>,
    topology: &Topology,
    context: &mut Context,
) -> Result<usize, KeyError> {
    let number = key.parse().ok().filter(|node| *node < topology.nodes());
    match (number, &labelled(topology, key)[..]) {
        (Some(node), &[other, ..]) if other != node => {
            let warning = table.error(format!(
                "`{key}` is taken as the number of a node, counted from 0 in the order of the file, \
                 but it is also the label of node {other}: for that one, write `nodes.{other}`"
            ));
            context.warnings.push(warning.message().to_owned());
            Ok(node)
        }
        (Some(node), _) | (None, &[node]) => Ok(node),
        _ => Err(table.error(format!(
            "`{key}` is not a node from 0 to {}, nor the label of just one",
            topology.nodes() - 1
        ))),
    }
}

/// A node, by its number or its label.
pub(super) fn node(field: &Field<'_>, topology: &Topology) -> Result<usize, KeyError> {
    let labels = (0..topology.nodes()).filter_map(|node| topology.label(node));
    match field.value() {
        Value::Text(label) if labels.clone().next().is_some() => {
            match labelled(topology, label)[..] {
                [node] => Ok(node),
                [] => Err(field
                    .error(format!("no node has the label `{label}`"))
                    .suggest(label, labels)),
                [first, second, ..] => Err(field.error(format!(
                    "nodes {first} and {second} both have the label `{label}`: give a number"
                ))),
            }
        }
        _ => node_number(field, topology.nodes()),
    }
}

/// The two nodes of `[A, B]`.
fn ends(field: &Field<'_>, topology: &Topology) -> Result<(usize, usize), KeyError> {
    let Ok(Ok([a, b])) = field.list().map(<[Field<'_>; 2]>::try_from) else {
        return Err(field.expected("two nodes, such as [0, 1]"));
    };
    Ok((node(&a, topology)?, node(&b, topology)?))
}

/// The one or more links that `[A, B]` stands for.
pub(super) fn links_between(
    field: &Field<'_>,
    topology: &Topology,
) -> Result<Vec<usize>, KeyError> {
    let (at, via) = ends(field, topology)?;
    let links: Vec<usize> = topology.links_between(at, via).collect();
    if links.is_empty() {
        return Err(field.error(TopologyError::NotNeighbours { at, via }));
    }
    Ok(links)
}

fn inline(
    network: &Table<'_>,
    common: &LinkSettings,
) -> Result<(Topology, Vec<LinkSettings>), KeyError> {
    let nodes: usize = network.value("nodes")?;
    match (network.get("topology"), network.get("links")) {
        (Some(shape), _) => {
            let (make, links): Regular = network.value("topology")?;
            check_size(&shape, links(nodes))?;
            let topology = make(nodes);
            let links = vec![common.clone(); topology.links().len()];
            Ok((topology, links))
        }
        (_, Some(links)) => listed(&links, nodes, common),
        _ if nodes == 1 => Ok((Topology::new(1), Vec::new())),
        _ => Err(network.error("it needs `topology` or `links`, or else `file`")),
    }
}

fn from_file(
    field: &Field<'_>,
    network: &Table<'_>,
    common: &LinkSettings,
    context: &mut Context,
) -> Result<(Topology, Vec<LinkSettings>), KeyError> {
    let path = context.folder.join(field.text()?);
    let format = network.maybe("file_format")?;
    let speeds = if network.value("speeds_from_file")? {
        Speeds::Needed
    } else {
        Speeds::Unused
    };
    let (file, reading) =
        TopologyFile::read_as(&path, format, speeds).map_err(|why| field.error(why))?;
    context.record_input(&path, reading, Vec::new());
    context.warnings.extend_from_slice(file.warnings());
    let bauds = (0..file.topology().links().len())
        .map(|link| file.baud(link))
        .collect();
    let (topology, bauds) = without_islands(file.topology().clone(), bauds, network, context)?;

    let mut links = vec![common.clone(); bauds.len()];
    let mut fill_in = |key: &str,
                       what: &str,
                       fallback: Option<&str>,
                       set: &mut dyn FnMut(usize) -> Option<()>| {
        let Some(request) = network
            .get(key)
            .filter(|request| !matches!(request.value(), Value::Flag(false)))
        else {
            return Ok(());
        };
        let missing: Vec<usize> = (0..bauds.len())
            .filter(|link| set(*link).is_none())
            .collect();
        let Some((a, b)) = missing.first().map(|link| topology.links()[*link]) else {
            return Ok(());
        };
        let (a, b, count, all) = (
            topology.describe(a),
            topology.describe(b),
            missing.len(),
            bauds.len(),
        );
        let lack = format!(
            "the file gives no {what} for {count} of {all} links, such as that between {a} and {b}"
        );
        match fallback {
            Some(key) if network.get(key).is_some() => context
                .warnings
                .push(format!("{lack}; they get `network.{key}`").replace(char::is_control, " ")),
            _ => {
                return Err(request
                    .error(lack)
                    .help(format!("give `{}` for those", fallback.unwrap_or("baud"))));
            }
        }
        Ok(())
    };
    let pace_key = ["baud", "link_time"]
        .into_iter()
        .find(|key| network.get(key).is_some());
    fill_in("speeds_from_file", "speed", pace_key, &mut |link| {
        links[link].pace = Some(Pace::Baud(bauds[link]?));
        Some(())
    })?;
    let speed: f64 = network.value("signal_speed")?;
    fill_in(
        "delays_from_coordinates",
        "coordinates",
        Some("propagation"),
        &mut |link| {
            let (a, b) = topology.links()[link];
            links[link].propagation =
                (topology.place(a)?.kilometres_to(topology.place(b)?) / speed).secs();
            Some(())
        },
    )?;

    for entry in network.optional("links", Field::list)?.unwrap_or_default() {
        if !matches!(entry.value(), Value::Table(_)) {
            return Err(entry.expected("`{ between = [A, B], ... }`, to change a link of the file"));
        }
        let own = entry.table()?;
        for link in links_between(&own.need("between")?, &topology)? {
            links[link] = links[link].overridden_by(&own)?;
        }
    }
    Ok((topology, links))
}

/// Keeps only the largest island, if the key `islands` says so. `of_links` has a value for each link,
/// and is cut down alike.
fn without_islands<T>(
    topology: Topology,
    of_links: Vec<T>,
    network: &Table<'_>,
    context: &mut Context,
) -> Result<(Topology, Vec<T>), KeyError> {
    let keeps_largest: bool = network.value("islands")?;
    let islands = topology.islands();
    if !keeps_largest || islands.len() == 1 {
        return Ok((topology, of_links));
    }
    let (kept, all) = (&islands[0], topology.nodes());
    context.warnings.push(format!(
        "only the largest island is kept: {} of {all} nodes, numbered anew in their order",
        kept.len()
    ));
    let of_links = of_links
        .into_iter()
        .zip(topology.links())
        .filter(|(_, (a, _))| kept.binary_search(a).is_ok());
    Ok((
        topology.largest_island(),
        of_links.map(|(value, _)| value).collect(),
    ))
}

fn check_size(field: &Field<'_>, links: usize) -> Result<(), KeyError> {
    if links > MOST_LINKS {
        return Err(field.error(format!("{links} links are over the limit of {MOST_LINKS}")));
    }
    Ok(())
}

/// Reads links written as `[A, B]`, or as `{ between = [A, B], ... }` with settings of their own.
fn listed(
    field: &Field<'_>,
    nodes: usize,
    common: &LinkSettings,
) -> Result<(Topology, Vec<LinkSettings>), KeyError> {
    let (mut topology, mut settings) = (Topology::new(nodes), Vec::new());
    let links = field.list()?;
    check_size(field, links.len())?;
    for link in links {
        let pair = if let Value::Table(_) = link.value() {
            let own = link.table()?;
            let link = common.overridden_by(&own)?;
            link.spec(&own).map(drop)?;
            settings.push(link);
            own.need("between")?
        } else {
            settings.push(common.clone());
            link
        };
        let (a, b) = ends(&pair, &topology)?;
        if topology
            .link_between(a, b)
            .is_some_and(|link| topology.links()[link] == (b, a))
        {
            let error = pair.error(format!(
                "nodes {a} and {b} are linked already; a link works in both directions"
            ));
            return Err(error.help(format!("for a parallel link, write [{b}, {a}] again")));
        }
        topology.add_link(a, b).map_err(|error| pair.error(error))?;
    }
    Ok((topology, settings))
}

/// `routes` with the entries that `[[network.routes]]` replaces.
fn by_hand(routes: Routes, field: &Field<'_>) -> Result<Routes, KeyError> {
    let lines = field.list()?;
    let mut entries = Vec::new();
    let mut seen = std::collections::HashSet::new();
    for line in &lines {
        let entry = line.table()?;
        let node = |key: &str| node(&entry.need(key)?, routes.topology());
        let (at, to, via) = (node("at")?, node("to")?, node("via")?);
        routes
            .check_entry(at, to, via)
            .map_err(|error| line.error(error))?;
        if !seen.insert((at, to)) {
            return Err(line.error(format!("node {at} has a route to node {to} already")));
        }
        entries.push((at, to, via));
    }
    routes.with_entries(entries.iter().copied()).map_err(|error| {
        let is_to_blame = |(at, to, _): &(usize, usize, usize)| {
            matches!(&error, TopologyError::Circle { to: lost, circle } if lost == to && circle.contains(at))
        };
        let culprit = entries.iter().position(is_to_blame);
        culprit.map_or(field, |index| &lines[index]).error(&error)
    })
}
