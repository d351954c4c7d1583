//! What a node does with items, unless it is told otherwise.

use std::fmt;
use std::ops::Deref;
use std::rc::Rc;

use futures::FutureExt;
use futures::future::{LocalBoxFuture, join_all};
use sojourn::{is_settled, now, priority, reply, settle, spawn};

use super::item::{Item, Route};
use super::layout::Layout;
use super::memory::Memory;
use super::part::{Part, spend};
use super::routing::Move;
use super::traffic;
use crate::rank;

/// A node of a running [`Structure`](super::Structure). It prints as its full name.
///
/// An item that it sends or receives is [stored](Self::store). Once the node has a free server, it selects an
/// item from its memory, [transforms](Self::transform) it and [transfers](Self::transfer) it. These methods are the
/// default steps, which those of [`Steps`](super::Steps) can call in turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node(pub(super) Part);

impl Node {
    /// Its memory.
    pub fn memory(self) -> Memory {
        Memory(self.structure.part(self.id + 1))
    }

    /// The node that it is inside, unless that is the top.
    pub fn parent(self) -> Option<Node> {
        let parent = self.structure.state().layout().parent(self.id);
        (parent != Layout::TOP).then(|| self.structure.node_at(parent))
    }

    /// The nodes directly inside it.
    pub fn children(self) -> Vec<Node> {
        let state = self.structure.state();
        let children = state
            .layout()
            .graph(self.id)
            .map_or(&[][..], |graph| &graph.children);
        children
            .iter()
            .map(|child| self.structure.node_at(*child))
            .collect()
    }

    /// The links and nodes on the shortest way to `other`, in order. The last is `other`.
    pub fn way_to(self, other: Node) -> Vec<Part> {
        let moves = self.structure.state().route(self.id, other.id).into_iter();
        moves
            .map(|(Move::Cross(part) | Move::Reach(part))| self.structure.part(part))
            .collect()
    }

    /// Sends `item` on its path. It returns as soon as this node has stored it.
    pub async fn send(self, mut item: Item) {
        self.locate(&mut item);
        self.take_in(item).await;
    }

    /// Sends `item`, and waits until it has ended or been dropped, with all its copies and sub-items.
    pub async fn deliver(self, mut item: Item) {
        let (receipt, all_gone) = reply();
        item.receipt = Some(Rc::new(receipt));
        self.send(item).await;
        _ = all_gone.await;
    }

    /// Takes the calling process to `other` as a message of `bytes`, at its own priority, with no item.
    ///
    /// It contends for the links, and for the nodes between the two that have a forwarding time.
    pub async fn carry(self, other: Node, bytes: u64) {
        let state = self.structure.state();
        for step in state.route(self.id, other.id) {
            match step {
                Move::Cross(link) => self.structure.part(link).cross(bytes, priority()).await,
                Move::Reach(node) if node == other.id => {}
                Move::Reach(node) => {
                    if let Some(time) = &state.layout().settings(node).forwarding {
                        let _turn = self.structure.part(node).resource().acquire(1).await;
                        spend(state.draw(node, Some(time))).await;
                    }
                }
            }
        }
    }

    /// Generates the [`Traffic`](super::Traffic) that it is a source of, for ever.
    pub async fn generate(self) {
        traffic::generate(self).await;
    }

    /// Puts `item` into its memory as soon as there is room, and sets itself to handle one more item.
    ///
    /// The item can come straight from another node, and then finds its way anew from here.
    pub async fn store(self, mut item: Item) {
        self.locate(&mut item);
        self.memory().put(item).await;
        spawn(self.handle());
    }

    /// Spends the service time on an item at one of its stops, and the forwarding time on any other.
    pub async fn transform(self, item: Item) -> Item {
        let state = self.structure.state();
        let settings = state.layout().settings(self.id);
        let time = if item.is_at_stop {
            &settings.service
        } else {
            &settings.forwarding
        };
        spend(state.draw(self.id, time.as_ref())).await;
        item
    }

    /// Starts `item` toward the next node, or nodes. At the end of its path it starts its sub-items instead.
    ///
    /// A node that [waits](super::Settings::waits) returns once those nodes have stored them.
    pub async fn transfer(self, mut item: Item) {
        self.locate(&mut item);
        // Copies go on for the other nodes of this stop.
        let mut leaving = if item.is_at_stop {
            item.branch()
        } else {
            Vec::new()
        };
        self.set_out(item, &mut leaving);
        let travels = leaving.into_iter().map(|item| self.travel(item));
        if self.structure.state().layout().settings(self.id).waits == Some(true) {
            join_all(travels).await;
        } else {
            travels.for_each(|travel| drop(spawn(travel)));
        }
    }

    /// The main process, of which one is started for each item that is stored.
    async fn handle(self) {
        let state = self.structure.state();
        let _turn = self.resource().acquire(1).await;
        let selected = match state.behaviour.select.at(self) {
            Some(select) => select(self, ()).await,
            None => self.memory().try_take(),
        };
        let Some(item) = selected else { return };
        let transformed = match state.behaviour.transform.at(self) {
            Some(transform) => transform(self, item).await,
            None => Some(self.transform(item).await),
        };
        let Some(item) = transformed else { return };
        match state.behaviour.transfer.at(self) {
            Some(transfer) => transfer(self, item).await,
            None => self.transfer(item).await,
        }
    }

    async fn take_in(self, item: Item) {
        let state = self.structure.state();
        let store = state.behaviour.store.at(self);
        // With the default memory and the default step, the order within an instant changes nothing.
        if store.is_some() || state.layout().memory_layout(self.memory().id).is_some() {
            self.let_departures_pass().await;
        }
        match store {
            Some(store) => store(self, item).await,
            None => self.store(item).await,
        }
    }

    /// Waits until the servers that fall free at this instant have taken their next items from the memory.
    async fn let_departures_pass(self) {
        let state = self.structure.state();
        let Some(part_state) = state.part_states[self.id].get() else {
            return;
        };
        let deferred_at = &part_state.deferred_at;
        // Once one arrival waits, the later ones do too, so that none overtakes it.
        let may_matter = self.resource().in_use() > 0 || deferred_at.get() == Some(now());
        if may_matter && !is_settled() {
            deferred_at.set(Some(now()));
            settle(rank::ADMISSION).await;
        }
    }

    /// Takes `item` from this node into the next.
    fn travel(self, mut item: Item) -> LocalBoxFuture<'static, ()> {
        let travel = async move {
            let next = loop {
                match item.advance() {
                    Some(Some(Move::Cross(link))) => {
                        self.structure
                            .part(link)
                            .cross(item.bytes, item.priority)
                            .await
                    }
                    Some(Some(Move::Reach(node))) => break self.structure.node_at(node),
                    Some(None) => break self,
                    None => {
                        return drop(
                            join_all(item.branch().into_iter().map(|copy| self.travel(copy))).await,
                        );
                    }
                }
            };
            item.arrive(next);
            next.take_in(item).await;
        };
        travel.boxed_local()
    }

    /// Routes `item` anew from this node, if it is new or has not come here along its routes.
    fn locate(self, item: &mut Item) {
        if item.at == Some(self) {
            return;
        }
        let targets: Vec<Node> = item.routes.iter().map(|route| route.target).collect();
        item.routes = self.routes_to(targets);
        self.issue(item);
        self.plan(item);
        item.arrive(self);
    }

    fn issue(self, item: &mut Item) {
        if item.origin.is_none() {
            (item.origin, item.id) = (Some(self), self.structure.state().number_item());
            item.born.get_or_insert_with(now);
        }
    }

    /// Finds the ways to the next stop, unless the item is on its way to one.
    fn plan(self, item: &mut Item) {
        if item.routes.is_empty() {
            item.routes = self.routes_to(item.path.pop_front().unwrap_or_default());
        }
    }

    fn routes_to(self, targets: Vec<Node>) -> Vec<Route> {
        let state = self.structure.state();
        let route = |target: Node| Route {
            target,
            moves: state.route(self.id, target.id),
        };
        targets.into_iter().map(route).collect()
    }

    /// Adds `item` to those that are `leaving`, or its sub-items if it ends here.
    fn set_out(self, mut item: Item, leaving: &mut Vec<Item>) {
        self.plan(&mut item);
        if !item.routes.is_empty() {
            return leaving.push(item);
        }
        self.structure
            .state()
            .latencies(&item.tag)
            .record(item.age());
        for mut sub_item in item.sub_items {
            (sub_item.born, sub_item.at, sub_item.receipt) =
                (item.born, Some(self), item.receipt.clone());
            sub_item.routes =
                self.routes_to(sub_item.routes.iter().map(|route| route.target).collect());
            self.issue(&mut sub_item);
            self.set_out(sub_item, leaving);
        }
    }
}

impl Deref for Node {
    type Target = Part;

    fn deref(&self) -> &Part {
        &self.0
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
