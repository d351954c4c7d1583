//! The communication subsystem: the only way from one node to another.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use futures::FutureExt;
use serde::{Deserialize, Serialize};
use sojourn::{Channel, Mailbox, Module, Shared, Span};

use crate::app::host::Task;
use crate::app::notice::Notice;
use crate::rank;

/// A model of the network between the nodes. [`Links`](super::Links) is the standard one.
///
/// It runs at each node, and moves parcels on until they reach their destinations. It may let
/// them overtake each other, since the receiver puts them back in order, but may not lose any.
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::app::{CommunicationSubsystem, Station};
///
/// /// Any node reaches any other in 20 ms and a little more.
/// struct Cloud(usize);
///
/// impl CommunicationSubsystem for Cloud {
///     fn nodes(&self) -> usize {
///         self.0
///     }
///
///     fn least_delay(&self, _from: usize, _to: usize) -> Option<Span> {
///         Some(20.millis())
///     }
///
///     async fn run(&self, station: Station) {
///         let jitter = Stream::new(format!("node.{}.jitter", station.node()));
///         loop {
///             let parcel = station.next().await;
///             station.pass(parcel.destination(), 20.millis() + jitter.exp(2.millis()), parcel);
///         }
///     }
/// }
/// ```
pub trait CommunicationSubsystem: Send + Sync + 'static {
    /// How many nodes it joins.
    fn nodes(&self) -> usize;

    /// The least delay with which `from` [passes](Station::pass) a parcel to `to`. `None` if it never does.
    fn least_delay(&self, from: usize, to: usize) -> Option<Span>;

    /// The part that is at one node. It shares no state with the others.
    fn run(&self, station: Station) -> impl Future<Output = ()>;

    /// Called once in a simulation, to add what no one node knows to its reports, such as a diagram.
    fn describe(&self) {}
}

pub(super) trait AnySubsystem: Send + Sync {
    fn least_delay(&self, from: usize, to: usize) -> Option<Span>;
    fn run(self: Arc<Self>, station: Station) -> Task;
    fn describe(&self);
}

impl<C: CommunicationSubsystem> AnySubsystem for C {
    fn least_delay(&self, from: usize, to: usize) -> Option<Span> {
        CommunicationSubsystem::least_delay(self, from, to).filter(|_| to < self.nodes())
    }

    fn run(self: Arc<Self>, station: Station) -> Task {
        async move { CommunicationSubsystem::run(&*self, station).await }.boxed_local()
    }

    fn describe(&self) {
        CommunicationSubsystem::describe(self);
    }
}

/// A message or an administrative notice, between two nodes.
#[derive(Debug, Serialize, Deserialize)]
pub struct Parcel {
    source: usize,
    destination: usize,
    /// The parcel's number among those from its source to its destination, by which they are put back in order.
    number: u64,
    notice: Notice,
}

impl Parcel {
    /// The node that sent it.
    pub fn source(&self) -> usize {
        self.source
    }

    /// The node that it is for.
    pub fn destination(&self) -> usize {
        self.destination
    }

    /// The size of the message in it, or that expected of a dummy, without any header.
    pub fn bytes(&self) -> u64 {
        self.notice.size()
    }
}

/// What a [`CommunicationSubsystem`] has to work with at one node.
#[derive(Clone, Copy)]
pub struct Station {
    node: usize,
    onward: Mailbox<Parcel>,
    pub(super) arrived: Mailbox<Notice>,
    state: Shared<State>,
}

struct State {
    /// For each node that parcels may be passed to, the channel and its least delay.
    channels: BTreeMap<usize, (Channel<Parcel>, Span)>,
    peers: BTreeMap<usize, Peer>,
}

#[derive(Default)]
struct Peer {
    sent: u64,
    received: u64,
    /// The notices that have overtaken an earlier parcel, by number.
    early: BTreeMap<u64, Notice>,
}

impl Station {
    pub(super) fn new(node: usize) -> Station {
        Station {
            node,
            onward: Mailbox::new(format!("node.{node}.onward")).unlisted(),
            arrived: Mailbox::new(format!("node.{node}.arrived")).unlisted(),
            state: Shared::new(State {
                channels: BTreeMap::new(),
                peers: BTreeMap::new(),
            }),
        }
    }

    /// The node that it is at.
    pub fn node(self) -> usize {
        self.node
    }

    /// Waits for a parcel that has to move on: one of this node's own, or one passing through.
    pub async fn next(self) -> Parcel {
        self.onward.recv().await
    }

    /// Has a parcel arrive at node `to` after `delay`. The caller runs on.
    ///
    /// # Panics
    /// If that is sooner than the [`least_delay`](CommunicationSubsystem::least_delay) allows.
    #[track_caller]
    pub fn pass(self, to: usize, delay: Span, parcel: Parcel) {
        let from = self.node;
        let Some((channel, least)) = self.state.with(|state| state.channels.get(&to).copied())
        else {
            panic!(
                "the communication subsystem states no least delay from node {from} to node {to}"
            );
        };
        assert!(
            delay >= least,
            "a parcel from node {from} to node {to} takes {delay}, but the least delay is {least}"
        );
        channel.send(parcel, delay);
    }

    pub(super) fn send(self, destination: usize, notice: Notice) {
        let number = self.state.with(|state| {
            let peer = state.peers.entry(destination).or_default();
            peer.sent += 1;
            peer.sent
        });
        self.onward.send(Parcel {
            source: self.node,
            destination,
            number,
            notice,
        });
    }

    /// Lets this station pass parcels to `other`. Parcels that arrive at one instant are taken from the
    /// lowest-numbered node first.
    pub(super) fn join(self, other: Station, [from, to]: [Module; 2], least_delay: Span) {
        let name = format!("link.{}-{}", self.node, other.node);
        let channel = Channel::new(name, from, to, least_delay, move |parcel| {
            other.take_in(parcel)
        });
        let channel = channel.ranked(rank::DELIVERY + self.node as u64);
        self.state
            .with(|state| state.channels.insert(other.node, (channel, least_delay)));
    }

    fn take_in(self, parcel: Parcel) {
        if parcel.destination != self.node {
            return self.onward.send(parcel);
        }
        self.state.with(|state| {
            let peer = state.peers.entry(parcel.source).or_default();
            peer.early.insert(parcel.number, parcel.notice);
            while let Some(notice) = peer.early.remove(&(peer.received + 1)) {
                peer.received += 1;
                self.arrived.send(notice);
            }
        });
    }
}

impl fmt::Debug for Station {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Station").field(&self.node).finish()
    }
}
