//! `[[failures]]`.

use crate::network::Topology;
use crate::packet::{Failure, NetworkBuilder};
use crate::scenario::document::Value;
use crate::scenario::error::Fault;
use crate::scenario::field::{Field, Table};
use crate::scenario::network;

const MOST_FAILURES: usize = 200_000;

pub(super) fn read(
    mut builder: NetworkBuilder,
    root: &Table<'_>,
    topology: &Topology,
) -> Result<NetworkBuilder, Fault> {
    let mut count = 0;
    for field in root.optional("failures", Field::list)?.unwrap_or_default() {
        let entry = field.table(&["node", "link", "parallel", "at", "uptime", "repair"])?;
        entry.exclusive("node", "link")?;
        entry.exclusive("node", "parallel")?;
        let failure = failure(&entry)?;
        type Add = fn(NetworkBuilder, usize, Failure) -> NetworkBuilder;
        let (parts, add): (Vec<usize>, Add) = match (entry.get("node"), entry.get("link")) {
            (Some(node), _) => (nodes(&node, topology)?, NetworkBuilder::switch_failure),
            (_, Some(link)) => (
                links(&link, &entry, topology)?,
                NetworkBuilder::link_failure,
            ),
            _ => return Err(entry.fault("it needs `node` or `link`")),
        };
        count += parts.len();
        if count > MOST_FAILURES {
            return Err(entry.fault(format!(
                "this makes more than {MOST_FAILURES} failures in all"
            )));
        }
        builder = parts
            .into_iter()
            .fold(builder, |builder, part| add(builder, part, failure.clone()));
    }
    Ok(builder)
}

fn failure(entry: &Table<'_>) -> Result<Failure, Fault> {
    entry.exclusive("at", "uptime")?;
    match (
        entry.optional("at", Field::span)?,
        entry.get("uptime"),
        entry.optional("repair", Field::positive_dist)?,
    ) {
        (Some(at), _, None) => Ok(Failure::permanent(at)),
        (Some(at), _, Some(repair)) => Ok(Failure::once(at, repair)),
        (_, Some(uptime), Some(repair)) => Ok(Failure::recurring(uptime.positive_dist()?, repair)),
        (_, Some(uptime), None) => Err(uptime.fault("it needs `repair` too")),
        _ => Err(entry.fault("it needs `at` or `uptime`")),
    }
}

fn is_each(field: &Field<'_>) -> bool {
    field
        .text()
        .is_ok_and(|text| text.trim().eq_ignore_ascii_case("each"))
}

fn nodes(field: &Field<'_>, topology: &Topology) -> Result<Vec<usize>, Fault> {
    match field.value() {
        _ if is_each(field) => Ok((0..topology.nodes()).collect()),
        Value::List(_) => field
            .list()?
            .iter()
            .map(|node| network::node(node, topology))
            .collect(),
        _ => Ok(vec![network::node(field, topology)?]),
    }
}

fn links(field: &Field<'_>, entry: &Table<'_>, topology: &Topology) -> Result<Vec<usize>, Fault> {
    if is_each(field) {
        entry.exclusive("link", "parallel")?;
        return Ok((0..topology.links().len()).collect());
    }
    let links = network::links_between(field, topology)?;
    let only = entry.optional("parallel", |which| which.whole(1, links.len()))?;
    Ok(only.map_or(links.clone(), |which| vec![links[which - 1]]))
}
