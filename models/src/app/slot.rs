//! What a node knows of one of its entities.

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::future::poll_fn;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Poll, Waker};

use futures::future::AbortHandle;
use sojourn::{Flow, Time};

use super::kind::Kind;
use super::notice::{Ending, EntityId, Letter, Link, PortName, Raised, Relation};
use super::select::Received;

pub(super) struct Slot {
    pub(super) id: EntityId,
    pub(super) kind: Arc<Kind>,
    pub(super) parent: Option<EntityId>,
    pub(super) state: RefCell<State>,
    wakers: RefCell<Vec<Waker>>,
}

/// A message that waits for a get.
pub(super) struct Arrival {
    pub(super) received: Received,
    pub(super) number: u64,
    pub(super) time: Time,
    pub(super) flow: Option<Flow>,
}

/// A subsystem, as its parent sees it.
#[derive(Debug)]
pub(super) struct Child {
    pub(super) id: EntityId,
    pub(super) ending: OnceCell<Ending>,
}

/// Why an entity has to end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stop {
    Terminate,
    /// Its own node has crashed, so nothing is tidied up.
    Crash,
}

#[derive(Default)]
pub(super) struct State {
    pub(super) inbox: VecDeque<Arrival>,
    pub(super) arrivals: u64,
    /// The links of each port. A port with no entry waits to be connected, and one whose peers have all
    /// ended has an empty list.
    pub(super) links: BTreeMap<PortName, Vec<Link>>,
    /// Letters that wait to go out through a port until it is connected.
    pub(super) held: Vec<(PortName, Letter)>,
    /// The timers of delayed transmissions, by the numbers of their letters.
    pub(super) delayed: BTreeMap<u64, AbortHandle>,
    pub(super) exceptions: VecDeque<Raised>,
    /// The subsystems that have not ended, by path.
    pub(super) children: BTreeMap<String, Rc<Child>>,
    /// The node that each unanswered order went to.
    pub(super) orders: BTreeMap<u64, usize>,
    pub(super) orders_given: u64,
    pub(super) stop: Option<Stop>,
    /// Whether the entity has taken a message, and has not come back for the next.
    pub(super) is_busy: bool,
    pub(super) gets: u64,
    /// The interaction that the entity is in, or is computing toward.
    pub(super) doing: String,
}

impl State {
    /// The links of a port that lead in to subsystems, or those that lead out.
    /// `None` if the port waits to be connected.
    pub(super) fn links_of(&self, port: &PortName, inward: bool) -> Option<Vec<Link>> {
        let links = self.links.get(port)?;
        let chosen = links
            .iter()
            .filter(|link| (link.relation == Relation::Inner) == inward);
        let chosen: Vec<Link> = chosen.cloned().collect();
        (links.is_empty() || !chosen.is_empty()).then_some(chosen)
    }
}

impl Slot {
    pub(super) fn new(id: EntityId, kind: Arc<Kind>, parent: Option<EntityId>) -> Rc<Slot> {
        Rc::new(Slot {
            id,
            kind,
            parent,
            state: RefCell::default(),
            wakers: RefCell::default(),
        })
    }

    /// Changes the state, and has the entity look at it again.
    pub(super) fn change<R>(&self, change: impl FnOnce(&mut State) -> R) -> R {
        let result = change(&mut self.state.borrow_mut());
        self.wakers.take().into_iter().for_each(Waker::wake);
        result
    }

    /// Waits until `find` gives something. It is tried again after each [`change`](Self::change).
    pub(super) fn until<T>(
        &self,
        mut find: impl FnMut(&mut State) -> Option<T>,
    ) -> impl Future<Output = T> {
        poll_fn(move |context| {
            if let Some(found) = find(&mut self.state.borrow_mut()) {
                return Poll::Ready(found);
            }
            let mut wakers = self.wakers.borrow_mut();
            if !wakers.iter().any(|waker| waker.will_wake(context.waker())) {
                wakers.push(context.waker().clone());
            }
            Poll::Pending
        })
    }
}
