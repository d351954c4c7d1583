//! `[[failures]]`.

use sojourn::{Dist, Span};

use crate::network::Topology;
use crate::packet::{Failure, NetworkBuilder};
use crate::scenario::context::Context;
use crate::scenario::declaration::{Declaration, Shape, declare};
use crate::scenario::document::Value;
use crate::scenario::error::KeyError;
use crate::scenario::field::{Field, Table};
use crate::scenario::{key, network};

const MOST_FAILURES: usize = 200_000;

pub(super) fn keys() -> Vec<Declaration> {
    let link = Shape::Either(vec![
        Shape::list_of(network::node_shape()),
        Shape::word("each"),
    ]);
    declare![
        key::raw(
            "node",
            Shape::one_or_more(network::node_shape()),
            "The switches that fail, each on its own: a node, a list of nodes or `each`"
        )
        .otherwise(""),
        key::raw(
            "link",
            link,
            "The links that fail, in place of `node`: those between two nodes, or `each`"
        )
        .otherwise("")
        .excludes(&["node"]),
        key::raw(
            "parallel",
            Shape::Whole(1, i32::MAX.into()),
            "Only this one of several links between those nodes, counted from 1"
        )
        .otherwise("all")
        .excludes(&["node"]),
        key::time("at", "When it fails, once").otherwise(""),
        key::positive_drawn_time(
            "uptime",
            "The working time between failures that recur, in place of `at`"
        )
        .otherwise("")
        .excludes(&["at"])
        .needs("repair"),
        key::positive_drawn_time("repair", "How long a failure lasts").otherwise("it stays down"),
    ]
}

pub(super) fn read(
    mut builder: NetworkBuilder,
    root: &Table<'_>,
    topology: &Topology,
    context: &mut Context,
) -> Result<NetworkBuilder, KeyError> {
    let mut count = 0;
    for field in root.optional("failures", Field::list)?.unwrap_or_default() {
        let entry = field.table()?;
        let failure = failure(&entry)?;
        type Add = fn(NetworkBuilder, usize, Failure) -> NetworkBuilder;
        let (parts, add): (Vec<usize>, Add) = match (entry.get("node"), entry.get("link")) {
            (Some(node), _) => (nodes(&node, topology)?, NetworkBuilder::switch_failure),
            (_, Some(link)) => (
                links(&link, &entry, topology)?,
                NetworkBuilder::link_failure,
            ),
            _ => return Err(entry.error("it needs `node` or `link`")),
        };
        if let Some(uptime) = entry.maybe::<Dist<Span>>("uptime")? {
            let cycle = uptime.mean() + entry.value::<Dist<Span>>("repair")?.mean();
            context.warn_if_frequent(&entry, "uptime", cycle, parts.len());
        }
        count += parts.len();
        if count > MOST_FAILURES {
            return Err(entry.error(format!(
                "this makes more than {MOST_FAILURES} failures in all"
            )));
        }
        for part in parts {
            builder = add(builder, part, failure.clone());
        }
    }
    Ok(builder)
}

fn failure(entry: &Table<'_>) -> Result<Failure, KeyError> {
    let [uptime, repair] = ["uptime", "repair"].map(|key| entry.maybe::<Dist<Span>>(key));
    match (entry.maybe::<Span>("at")?, uptime?, repair?) {
        (Some(at), _, None) => Ok(Failure::permanent(at)),
        (Some(at), _, Some(repair)) => Ok(Failure::once(at, repair)),
        (_, Some(uptime), Some(repair)) => Ok(Failure::recurring(uptime, repair)),
        _ => Err(entry.error("it needs `at` or `uptime`")),
    }
}

fn nodes(field: &Field<'_>, topology: &Topology) -> Result<Vec<usize>, KeyError> {
    match field.value() {
        _ if field.is("each") => Ok((0..topology.nodes()).collect()),
        Value::List(_) => field
            .list()?
            .iter()
            .map(|node| network::node(node, topology))
            .collect(),
        _ => Ok(vec![network::node(field, topology)?]),
    }
}

fn links(
    field: &Field<'_>,
    entry: &Table<'_>,
    topology: &Topology,
) -> Result<Vec<usize>, KeyError> {
    if field.is("each") {
        if let Some(which) = entry.get("parallel") {
            return Err(which.error("it cannot be used together with `link = \"each\"`"));
        }
        return Ok((0..topology.links().len()).collect());
    }
    let links = network::links_between(field, topology)?;
    let only = entry.optional("parallel", |which| which.whole(1, links.len()))?;
    Ok(only.map_or(links.clone(), |which| vec![links[which - 1]]))
}
