//! The items that nodes generate by default.

use std::rc::Rc;
use std::sync::Arc;

use sojourn::{Arrivals, Dist, Draws, Requests, Span, Workload, hold, now, process, reply};

use super::Id;
use super::error::StructureError;
use super::item::Item;
use super::layout::Layout;
use super::node::Node;
use super::structure::Structure;

/// Items that a node sends, singly or on several levels, such as sessions of messages of frames.
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::structures::Traffic;
///
/// let sessions = Traffic::new("frame", Dist::exp(1.mins()))
///     .level(Dist::randint(1, 9), Dist::exp(2.secs())) // messages in a session
///     .level(4, 1.millis()) // frames in a message
///     .bytes(1500)
///     .to("*.server*");
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Traffic {
    pub(super) tag: Arc<str>,
    pub(super) interarrival: Arrivals,
    pub(super) bytes: Dist<u64>,
    pub(super) priority: i32,
    /// The pattern of each stop, and whether it is for all that match.
    stops: Vec<(String, bool)>,
    pub(super) levels: Vec<(Dist<u64>, Dist<Span>)>,
    pub(super) reply: Option<Dist<u64>>,
    pub(super) waits: bool,
}

impl Traffic {
    /// Items of no length under `tag`. `interarrival` is the time between them at each source, or between sessions.
    pub fn new(tag: impl Into<Arc<str>>, interarrival: impl Into<Arrivals>) -> Traffic {
        Traffic {
            tag: tag.into(),
            interarrival: interarrival.into(),
            bytes: 0.into(),
            priority: 0,
            stops: Vec::new(),
            levels: Vec::new(),
            reply: None,
            waits: false,
        }
    }

    /// The length of each item.
    pub fn bytes(self, bytes: impl Into<Dist<u64>>) -> Traffic {
        let bytes = bytes.into();
        Traffic { bytes, ..self }
    }

    /// The priority of the items, and of their replies.
    pub fn priority(self, priority: i32) -> Traffic {
        Traffic { priority, ..self }
    }

    /// Adds a stop at a random one of the nodes that match `pattern`, other than that of the stop before if there
    /// is a choice. All items of a session have the same stops.
    pub fn to(mut self, pattern: impl Into<String>) -> Traffic {
        self.stops.push((pattern.into(), false));
        self
    }

    /// Adds a stop at all the nodes that match `pattern`, other than that of the stop before.
    pub fn to_all(mut self, pattern: impl Into<String>) -> Traffic {
        self.stops.push((pattern.into(), true));
        self
    }

    /// Turns what was one item into `count` of them, with a `gap` between each and the next.
    ///
    /// The time from the start of a session to the end of all its items is reported as `traffic.{tag}.duration`.
    pub fn level(mut self, count: impl Into<Dist<u64>>, gap: impl Into<Dist<Span>>) -> Traffic {
        self.levels.push((count.into(), gap.into()));
        self
    }

    /// Has each item answered from its last stop by one of `bytes`, under the tag `{tag}.reply`.
    /// The latency of that is the round trip.
    pub fn reply(self, bytes: impl Into<Dist<u64>>) -> Traffic {
        let reply = Some(bytes.into());
        Traffic { reply, ..self }
    }

    /// Begins each gap of a session only when the item before it, and any reply, has arrived.
    pub fn waiting(self) -> Traffic {
        Traffic {
            waits: true,
            ..self
        }
    }
}

/// The nodes of a stop, in ascending order.
pub(super) struct Stop {
    pub(super) nodes: Vec<Id>,
    pub(super) is_for_all: bool,
}

impl Stop {
    /// The index of `before` among the nodes, if an item that comes from there has to go to another.
    pub(super) fn skipped(&self, before: Id) -> Option<usize> {
        self.nodes
            .binary_search(&before)
            .ok()
            .filter(|_| self.nodes.len() > 1)
    }

    fn choose(&self, before: Id, rng: &mut Draws) -> Vec<Id> {
        let skipped = self.skipped(before);
        if self.is_for_all {
            return self
                .nodes
                .iter()
                .copied()
                .filter(|node| skipped.is_none() || *node != before)
                .collect();
        }
        let place = rng.pick(self.nodes.len() - skipped.iter().len());
        vec![self.nodes[place + usize::from(skipped.is_some_and(|skipped| skipped <= place))]]
    }
}

/// Traffic, with the nodes that its patterns pick.
pub(super) struct Flow {
    pub(super) traffic: Traffic,
    pub(super) reply_tag: Arc<str>,
    pub(super) sources: Vec<Id>,
    pub(super) stops: Vec<Stop>,
}

impl Flow {
    pub(super) fn new(
        sources: &str,
        traffic: &Traffic,
        layout: &Layout,
    ) -> Result<Flow, StructureError> {
        if traffic
            .interarrival
            .interarrival()
            .is_some_and(|gap| gap.mean().is_zero())
        {
            return Err(StructureError::invalid(
                &traffic.tag,
                "the mean time between arrivals must be above zero",
            ));
        }
        if traffic.stops.is_empty() {
            return Err(StructureError::invalid(
                &traffic.tag,
                "this traffic has nowhere to go",
            ));
        }
        let stop = |(pattern, is_for_all): &(String, bool)| {
            Ok(Stop {
                nodes: layout.select_ends(pattern)?,
                is_for_all: *is_for_all,
            })
        };
        Ok(Flow {
            traffic: traffic.clone(),
            reply_tag: format!("{}.reply", traffic.tag).into(),
            sources: layout.select_ends(sources)?,
            stops: traffic.stops.iter().map(stop).collect::<Result<_, _>>()?,
        })
    }
}

/// Starts the generation at every node that has any.
pub(super) fn start(structure: Structure) {
    let state = structure.state();
    let mut is_source = vec![false; state.layout().all().end];
    for flow in state.flows.iter() {
        // The histograms are made before any item arrives, so that all replications have the same rows.
        state.latencies(&flow.traffic.tag);
        flow.traffic
            .reply
            .as_ref()
            .map(|_| state.latencies(&flow.reply_tag));
        (!flow.traffic.levels.is_empty()).then(|| state.durations(&flow.traffic.tag));
        flow.sources
            .iter()
            .for_each(|source| is_source[*source] = true);
    }
    for node in state.layout().all().map(|part| structure.node_at(part)) {
        let generation = || process(format!("{node}.generation"));
        match state.behaviour.generate.at(node) {
            Some(generate) => drop(generation().spawn(generate(node, ()))),
            None if is_source[node.id] => drop(start_workloads(node)),
            None => {}
        }
    }
}

pub(super) async fn generate(node: Node) {
    /// Ends the arrivals when the future is dropped.
    struct Stopper(Vec<Requests>);

    impl Drop for Stopper {
        fn drop(&mut self) {
            self.0.iter().copied().for_each(Requests::stop);
        }
    }

    let workloads = Stopper(start_workloads(node));
    if !workloads.0.is_empty() {
        std::future::pending::<()>().await;
    }
}

fn start_workloads(node: Node) -> Vec<Requests> {
    let flows = Arc::clone(&node.structure.state().flows);
    let start = |index: usize| {
        let (
            Traffic {
                tag, interarrival, ..
            },
            flows,
        ) = (&flows[index].traffic, Arc::clone(&flows));
        (Workload::open(format!("{node}.{tag}"), interarrival.clone()).unmeasured())
            .start(move |rng| session(node, Arc::clone(&flows), index, rng))
    };
    let is_own = |index: &usize| flows[*index].sources.binary_search(&node.id).is_ok();
    (0..flows.len()).filter(is_own).map(start).collect()
}

async fn session(node: Node, flows: Arc<[Flow]>, index: usize, mut rng: Draws) {
    let rng = &mut rng;
    let (flow, started) = (&flows[index], now());
    let (mut model, mut before) = (Item::new(Arc::clone(&flow.traffic.tag), 0), node.id);
    model.priority = flow.traffic.priority;
    for stop in &flow.stops {
        let nodes = stop.choose(before, rng);
        before = if stop.is_for_all {
            Layout::TOP
        } else {
            nodes[0]
        };
        model = model.to_all(nodes.into_iter().map(|id| node.structure.node_at(id)));
    }
    if flow.traffic.levels.is_empty() {
        return node.send(fill(model, node, flow, rng)).await;
    }
    let (receipt, all_gone) = reply();
    model.receipt = Some(Rc::new(receipt));
    burst(&flow.traffic.levels, &model, node, flow, rng).await;
    drop(model);
    _ = all_gone.await;
    node.structure
        .state()
        .durations(&flow.traffic.tag)
        .record(now() - started);
}

async fn burst(
    levels: &[(Dist<u64>, Dist<Span>)],
    model: &Item,
    node: Node,
    flow: &Flow,
    rng: &mut Draws,
) {
    let [(count, gap), below @ ..] = levels else {
        let item = fill(model.clone(), node, flow, rng);
        return if flow.traffic.waits {
            node.deliver(item).await
        } else {
            node.send(item).await
        };
    };
    for number in 0..rng.draw(count) {
        if number > 0 {
            hold(rng.draw(gap)).await;
        }
        Box::pin(burst(below, model, node, flow, rng)).await;
    }
}

/// Gives an item its length and its reply.
fn fill(mut item: Item, node: Node, flow: &Flow, rng: &mut Draws) -> Item {
    item.bytes = rng.draw(&flow.traffic.bytes);
    if let Some(bytes) = &flow.traffic.reply {
        let mut reply = Item::new(Arc::clone(&flow.reply_tag), rng.draw(bytes)).to(node);
        reply.priority = item.priority;
        item.sub_items.push(reply);
    }
    item
}
