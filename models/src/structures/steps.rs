//! Replacing what nodes do.

use std::fmt;
use std::rc::Rc;

use futures::FutureExt;
use futures::future::LocalBoxFuture;

use super::Id;
use super::error::StructureError;
use super::item::Item;
use super::layout::Layout;
use super::node::Node;
use super::part_type::PartType;
use super::pattern::Rules;

type Step<In, Out> = Rc<dyn Fn(Node, In) -> LocalBoxFuture<'static, Out>>;

fn boxed<In, F: Future + 'static>(step: impl Fn(Node, In) -> F + 'static) -> Step<In, F::Output> {
    Rc::new(move |node, input| step(node, input).boxed_local())
}

/// Async functions that take the place of a [`Node`]'s own steps, at the nodes that match a pattern.
/// The most specific pattern wins, as in a [`DesignBuilder`](super::DesignBuilder).
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::structures::{Design, Item, Node, NodeSpec, Steps};
///
/// async fn answer(server: Node, query: Item) -> Option<Item> {
///     hold(query.bytes.millis()).await;
///     let asker = query.origin()?;
///     Some(query.carrying(Item::new("answer", 100).to(asker)))
/// }
///
/// let pair = NodeSpec::new().child("client", NodeSpec::new()).child("server", NodeSpec::new());
/// let design = Design::builder(pair).build()?;
/// let mut sim = Simulation::new();
/// let structure = sim.enter(|| design.start_with(&Steps::new().transform("server", answer)))?;
/// sim.block_on(async move {
///     let query = Item::new("query", 20).to(structure.node("server"));
///     structure.node("client").deliver(query).await;
/// })?;
/// assert_eq!(sim.report()["item.answer.latency.mean"], 0.02);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Steps {
    generate: Rules<Step<(), ()>>,
    store: Rules<Step<Item, ()>>,
    select: Rules<Step<(), Option<Item>>>,
    transform: Rules<Step<Item, Option<Item>>>,
    transfer: Rules<Step<Item, ()>>,
}

impl Steps {
    /// No step is replaced yet.
    pub fn new() -> Steps {
        Steps::default()
    }

    /// Runs from the start, in place of [`Node::generate`]. The pattern picks as it does for
    /// [traffic](super::DesignBuilder::traffic).
    pub fn generate<F: Future<Output = ()> + 'static>(
        mut self,
        pattern: impl Into<String>,
        step: impl Fn(Node) -> F + 'static,
    ) -> Steps {
        self.generate
            .add(pattern.into(), boxed(move |node, ()| step(node)));
        self
    }

    /// Takes each item that arrives or is sent, in place of [`Node::store`].
    pub fn store<F: Future<Output = ()> + 'static>(
        mut self,
        pattern: impl Into<String>,
        step: impl Fn(Node, Item) -> F + 'static,
    ) -> Steps {
        self.store.add(pattern.into(), boxed(step));
        self
    }

    /// Picks the item for a free server, in place of [`Memory::try_take`](super::Memory::try_take). It is called
    /// once for each item that was stored.
    pub fn select<F: Future<Output = Option<Item>> + 'static>(
        mut self,
        pattern: impl Into<String>,
        step: impl Fn(Node) -> F + 'static,
    ) -> Steps {
        self.select
            .add(pattern.into(), boxed(move |node, ()| step(node)));
        self
    }

    /// Works on an item, in place of [`Node::transform`]. It returns the item to transfer, if any.
    pub fn transform<F: Future<Output = Option<Item>> + 'static>(
        mut self,
        pattern: impl Into<String>,
        step: impl Fn(Node, Item) -> F + 'static,
    ) -> Steps {
        self.transform.add(pattern.into(), boxed(step));
        self
    }

    /// Passes an item on, in place of [`Node::transfer`]. The server is busy until it returns.
    pub fn transfer<F: Future<Output = ()> + 'static>(
        mut self,
        pattern: impl Into<String>,
        step: impl Fn(Node, Item) -> F + 'static,
    ) -> Steps {
        self.transfer.add(pattern.into(), boxed(step));
        self
    }

    pub(super) fn resolve(&self, layout: &Layout) -> Result<Behaviour, StructureError> {
        let nodes = |pattern: &str| layout.select(PartType::Node, pattern);
        Ok(Behaviour {
            generate: ByNode::new(&self.generate, |pattern| layout.select_ends(pattern))?,
            store: ByNode::new(&self.store, nodes)?,
            select: ByNode::new(&self.select, nodes)?,
            transform: ByNode::new(&self.transform, nodes)?,
            transfer: ByNode::new(&self.transfer, nodes)?,
        })
    }
}

impl fmt::Debug for Steps {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Steps").finish_non_exhaustive()
    }
}

/// One step, at each node where it is replaced.
pub(super) struct ByNode<In, Out>(Vec<Option<Step<In, Out>>>);

impl<In, Out> Default for ByNode<In, Out> {
    fn default() -> Self {
        ByNode(Vec::new())
    }
}

impl<In, Out> ByNode<In, Out> {
    fn new(
        rules: &Rules<Step<In, Out>>,
        select: impl Fn(&str) -> Result<Vec<Id>, StructureError>,
    ) -> Result<Self, StructureError> {
        let mut steps = Vec::new();
        for (pattern, step) in rules.iter() {
            for node in select(pattern)? {
                steps.resize(steps.len().max(node + 1), None);
                steps[node] = Some(Rc::clone(step));
            }
        }
        Ok(ByNode(steps))
    }

    pub(super) fn at(&self, node: Node) -> Option<&Step<In, Out>> {
        self.0.get(node.id)?.as_ref()
    }
}

#[derive(Default)]
pub(super) struct Behaviour {
    pub(super) generate: ByNode<(), ()>,
    pub(super) store: ByNode<Item, ()>,
    pub(super) select: ByNode<(), Option<Item>>,
    pub(super) transform: ByNode<Item, Option<Item>>,
    pub(super) transfer: ByNode<Item, ()>,
}
