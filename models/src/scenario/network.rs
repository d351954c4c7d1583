//! The `[network]` table: nodes, links and routes.

use super::document::Value;
use super::error::Fault;
use super::field::{Field, Table};
use crate::network::{HalfDuplex, LinkSpec, Routes, Topology, TopologyError};

/// Routing tables grow with the square of this.
const MOST_NODES: usize = 4096;
const MOST_LINKS: usize = 50_000;

const LINK_KEYS: [&str; 6] = [
    "baud",
    "propagation",
    "duplex",
    "ready_delay",
    "turnaround",
    "window",
];

/// The keys that [`NetworkSpec::read`] takes.
pub(super) fn keys() -> Vec<&'static str> {
    [&["nodes", "topology", "links", "routes"][..], &LINK_KEYS].concat()
}

pub(super) struct NetworkSpec {
    pub(super) routes: Routes,
    /// Each link of the topology, in order.
    pub(super) links: Vec<LinkSpec>,
}

impl NetworkSpec {
    pub(super) fn read(network: &Table<'_>) -> Result<NetworkSpec, Fault> {
        network.exclusive("links", "topology")?;
        let count = network.need("nodes")?;
        let nodes = count.whole(1, MOST_NODES)?;
        let common = LinkSettings::default().overridden_by(network)?;
        let (topology, links) = match (network.get("topology"), network.get("links")) {
            (Some(shape), _) => {
                let topology = regular(&shape, nodes)?;
                let links = topology.links().iter().map(|_| common.spec(network));
                let links = links.collect::<Result<_, Fault>>()?;
                (topology, links)
            }
            (_, Some(links)) => listed(&links, nodes, &common, network)?,
            _ if nodes == 1 => (Topology::new(1), Vec::new()),
            _ => return Err(network.fault("it needs `topology` or `links`")),
        };
        let routes = topology
            .routes()
            .map_err(|error| network.get("links").unwrap_or(count).fault(error))?;
        let routes = match network.get("routes") {
            Some(entries) => by_hand(routes, &entries)?,
            None => routes,
        };
        Ok(NetworkSpec { routes, links })
    }
}

/// The number of a node of a network of `nodes`.
pub(super) fn node_number(field: &Field<'_>, nodes: usize) -> Result<usize, Fault> {
    field
        .whole(0, nodes - 1)
        .map_err(|_| field.expected(format!("a node from 0 to {}", nodes - 1)))
}

fn regular(field: &Field<'_>, nodes: usize) -> Result<Topology, Fault> {
    type Shape = (fn(usize) -> Topology, usize);
    let shapes: [(&str, Shape); 4] = [
        ("star", (Topology::star, nodes)),
        ("ring", (Topology::ring, nodes)),
        ("chain", (Topology::chain, nodes)),
        ("full", (Topology::full, nodes * (nodes - 1) / 2)),
    ];
    let (shape, links) = field.choice(&shapes)?;
    check_size(field, links)?;
    Ok(shape(nodes))
}

fn check_size(field: &Field<'_>, links: usize) -> Result<(), Fault> {
    if links > MOST_LINKS {
        return Err(field.fault(format!("{links} links are over the limit of {MOST_LINKS}")));
    }
    Ok(())
}

/// Reads links written as `[A, B]`, or as `{ between = [A, B], ... }` with settings of their own.
fn listed(
    field: &Field<'_>,
    nodes: usize,
    common: &LinkSettings,
    network: &Table<'_>,
) -> Result<(Topology, Vec<LinkSpec>), Fault> {
    let (mut topology, mut specs) = (Topology::new(nodes), Vec::new());
    let links = field.list()?;
    check_size(field, links.len())?;
    for link in links {
        let ends = if let Value::Table(_) = link.value() {
            let own = link.table(&[&["between"][..], &LINK_KEYS].concat())?;
            specs.push(common.overridden_by(&own)?.spec(&own)?);
            own.need("between")?
        } else {
            specs.push(common.spec(network)?);
            link
        };
        let Ok(Ok([a, b])) = ends.list().map(<[Field<'_>; 2]>::try_from) else {
            return Err(ends.expected("two nodes, such as [0, 1]"));
        };
        let (a, b) = (node_number(&a, nodes)?, node_number(&b, nodes)?);
        topology.add_link(a, b).map_err(|error| ends.fault(error))?;
    }
    Ok((topology, specs))
}

fn by_hand(routes: Routes, field: &Field<'_>) -> Result<Routes, Fault> {
    let (nodes, lines) = (routes.topology().nodes(), field.list()?);
    let mut entries = Vec::new();
    let mut seen = std::collections::HashSet::new();
    for line in &lines {
        let entry = line.table(&["at", "to", "via"])?;
        let node = |key: &str| node_number(&entry.need(key)?, nodes);
        let (at, to, via) = (node("at")?, node("to")?, node("via")?);
        routes
            .check_entry(at, to, via)
            .map_err(|error| line.fault(error))?;
        if !seen.insert((at, to)) {
            return Err(line.fault(format!("node {at} has a route to node {to} already")));
        }
        entries.push((at, to, via));
    }
    routes.with_entries(entries.iter().copied()).map_err(|error| {
        let is_to_blame = |(at, to, _): &(usize, usize, usize)| {
            matches!(&error, TopologyError::Circle { to: lost, circle } if lost == to && circle.contains(at))
        };
        let culprit = entries.iter().position(is_to_blame);
        culprit.map_or(field, |index| &lines[index]).fault(&error)
    })
}

/// What `[network]` says of all links, or a link of itself.
#[derive(Clone, Copy, Default)]
struct LinkSettings {
    baud: Option<f64>,
    propagation: sojourn::Span,
    is_half_duplex: bool,
    /// Kept under full duplex too, so that one `--set` switches between them.
    half_duplex: HalfDuplex,
}

impl LinkSettings {
    fn overridden_by(self, table: &Table<'_>) -> Result<LinkSettings, Fault> {
        let half = table.apply(
            self.half_duplex,
            "ready_delay",
            Field::span,
            HalfDuplex::ready_delay,
        )?;
        let half = table.apply(half, "turnaround", Field::span, HalfDuplex::turnaround)?;
        let duplex = table.optional("duplex", |duplex| {
            duplex.choice(&[("full", false), ("half", true)])
        })?;
        Ok(LinkSettings {
            baud: table
                .optional("baud", |baud| baud.real(1e-3, 1e18))?
                .or(self.baud),
            propagation: table
                .optional("propagation", Field::span)?
                .unwrap_or(self.propagation),
            is_half_duplex: duplex.unwrap_or(self.is_half_duplex),
            half_duplex: table.apply(
                half,
                "window",
                |window| window.whole(1, u64::from(u32::MAX)),
                HalfDuplex::window,
            )?,
        })
    }

    fn spec(&self, table: &Table<'_>) -> Result<LinkSpec, Fault> {
        let baud = self.baud.ok_or_else(|| table.fault("`baud` is missing"))?;
        let spec = LinkSpec::baud(baud).propagation(self.propagation);
        Ok(if self.is_half_duplex {
            spec.protocol(self.half_duplex)
        } else {
            spec
        })
    }
}
