//! What moves through a structure.

use std::any::Any;
use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

use sojourn::{Reply, Span, Time, now};

use super::node::Node;
use super::routing::Move;

/// What is left of the way to one node.
#[derive(Clone)]
pub(super) struct Route {
    pub(super) target: Node,
    pub(super) moves: VecDeque<Move>,
}

/// A message, a job or a piece of data, with the path of stops that it is addressed to.
///
/// It takes the shortest way to each stop. At the last, its age is recorded as `item.{tag}.latency`.
#[derive(Clone)]
#[must_use]
pub struct Item {
    /// Its kind.
    pub tag: Arc<str>,
    /// Its length.
    pub bytes: u64,
    /// Higher goes first on links, and in memories that go by priority. It is 0 at first.
    pub priority: i32,
    /// The items that set out from its last stop. They are as old as it is.
    pub sub_items: Vec<Item>,
    /// Anything of your own, which copies share.
    pub data: Option<Rc<dyn Any>>,
    pub(super) id: u64,
    pub(super) origin: Option<Node>,
    pub(super) born: Option<Time>,
    pub(super) hops: u32,
    /// The stops that it has not yet set out for.
    pub(super) path: VecDeque<Vec<Node>>,
    /// The ways to the nodes of its next stop, from `at`.
    pub(super) routes: Vec<Route>,
    pub(super) at: Option<Node>,
    pub(super) is_at_stop: bool,
    /// Dropping the last item that shares this tells the sender that all have ended.
    pub(super) receipt: Option<Rc<Reply<()>>>,
}

impl Item {
    /// An item with nowhere to go yet.
    pub fn new(tag: impl Into<Arc<str>>, bytes: u64) -> Item {
        Item {
            tag: tag.into(),
            bytes,
            priority: 0,
            sub_items: Vec::new(),
            data: None,
            id: 0,
            origin: None,
            born: None,
            hops: 0,
            path: VecDeque::new(),
            routes: Vec::new(),
            at: None,
            is_at_stop: false,
            receipt: None,
        }
    }

    /// Adds a stop to the end of its path.
    pub fn to(self, node: Node) -> Item {
        self.to_all([node])
    }

    /// Adds a stop at several nodes. The item is copied where their ways part, and each copy goes on alone.
    pub fn to_all(mut self, nodes: impl IntoIterator<Item = Node>) -> Item {
        let stop: Vec<Node> = nodes.into_iter().collect();
        self.path.extend((!stop.is_empty()).then_some(stop));
        self
    }

    /// Adds to its [`sub_items`](Self::sub_items).
    pub fn carrying(mut self, sub_item: Item) -> Item {
        self.sub_items.push(sub_item);
        self
    }

    /// Forgets where it was going, so that it ends here unless it is given new stops.
    pub fn without_path(mut self) -> Item {
        self.path.clear();
        self.routes.clear();
        self
    }

    /// Its number, from 1, once it has been sent. Copies share it.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The node that sent it, if one has.
    pub fn origin(&self) -> Option<Node> {
        self.origin
    }

    /// The stops that are ahead of it, in order.
    pub fn path(&self) -> impl Iterator<Item = Node> {
        let next = self.routes.iter().map(|route| route.target);
        next.chain(self.path.iter().flatten().copied())
    }

    /// Whether the node that it is in is one of its stops, and not only on its way.
    pub fn is_at_stop(&self) -> bool {
        self.is_at_stop
    }

    /// How often it has gone from one node to another.
    pub fn hops(&self) -> u32 {
        self.hops
    }

    /// The time since it was sent.
    pub fn age(&self) -> Span {
        self.born.map_or(Span::ZERO, |born| now() - born)
    }

    /// Notes that it has come to `node`, along its routes.
    pub(super) fn arrive(&mut self, node: Node) {
        self.hops += u32::from(self.at.replace(node).is_some_and(|before| before != node));
        self.is_at_stop =
            self.routes.is_empty() || self.routes.iter().any(|route| route.moves.is_empty());
        self.routes.retain(|route| !route.moves.is_empty());
    }

    /// Takes the first move off every route, and returns it. `None` if the routes part here, and
    /// `Some(None)` if they have no moves left.
    pub(super) fn advance(&mut self) -> Option<Option<Move>> {
        let next = self.routes[0].moves.front().copied();
        if self
            .routes
            .iter()
            .any(|route| route.moves.front().copied() != next)
        {
            return None;
        }
        for route in &mut self.routes {
            route.moves.pop_front();
        }
        Some(next)
    }

    /// Splits the item into a copy for each first move of its routes. The item itself is left with no routes.
    pub(super) fn branch(&mut self) -> Vec<Item> {
        let mut branches: BTreeMap<Option<Move>, Vec<Route>> = BTreeMap::new();
        for route in std::mem::take(&mut self.routes) {
            branches
                .entry(route.moves.front().copied())
                .or_default()
                .push(route);
        }
        branches
            .into_values()
            .map(|routes| Item {
                routes,
                ..self.clone()
            })
            .collect()
    }
}

impl fmt::Debug for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Item")
            .field("id", &self.id)
            .field("tag", &self.tag)
            .field("bytes", &self.bytes)
            .finish_non_exhaustive()
    }
}
