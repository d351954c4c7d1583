//! What switches send each other. All of it is plain data.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sojourn::Time;

use crate::phase_delays::Origin;

/// The paper's five types of packet, and the messages of the routing algorithm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Kind {
    /// Asks the destination to reserve buffers for a file.
    Open,
    /// Says that the buffers are reserved.
    PositiveRfnm,
    /// Says that too few buffers are free.
    NegativeRfnm,
    /// Says that the whole file has arrived.
    Acknowledgement,
    /// A message of a single packet, or part of a file.
    Data,
    /// An [`Update`] for a neighbour.
    Update,
}

impl Kind {
    /// The kinds of packet come first.
    pub(crate) const ALL: [Kind; 6] = [
        Kind::Open,
        Kind::PositiveRfnm,
        Kind::NegativeRfnm,
        Kind::Acknowledgement,
        Kind::Data,
        Kind::Update,
    ];

    /// Its name in metrics and scenarios.
    pub(crate) fn key(self) -> &'static str {
        [
            "open",
            "positive_rfnm",
            "negative_rfnm",
            "acknowledgement",
            "data",
            "update",
        ][self as usize]
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Packet {
    pub(super) kind: Kind,
    /// The switches at its ends.
    pub(super) source: u32,
    pub(super) destination: u32,
    /// The host that its message is for.
    pub(super) host: u32,
    pub(super) hops: u32,
    pub(super) bytes: u32,
    /// The number that the sender of its file gave to the transfer, from 1. Zero for a single packet.
    pub(super) transfer: u64,
    /// How many data packets its message has.
    pub(super) packets: u32,
    pub(super) created: Time,
    /// When a host sent its message.
    pub(super) sent: Time,
    pub(super) origin: Option<Origin>,
}

/// What a switch tells a neighbour about routes; see [`Switch::send_update`](super::Switch::send_update).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Update {
    /// The neighbour that sent it.
    pub from: usize,
    /// Whatever the routing algorithm put in it.
    pub words: Arc<[u64]>,
}

/// An update on its way.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Bulletin {
    pub(super) update: Update,
    pub(super) to: u32,
    pub(super) bytes: u32,
}

/// Boxed, since it is moved a dozen times on each hop.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Frame {
    /// It has a buffer for as long as it is in a switch.
    Packet(Box<Packet>),
    /// It needs no buffer.
    Update(Box<Bulletin>),
}

impl Frame {
    pub(super) fn kind(&self) -> Kind {
        match self {
            Frame::Packet(packet) => packet.kind,
            Frame::Update(_) => Kind::Update,
        }
    }

    pub(super) fn bytes(&self) -> u64 {
        u64::from(match self {
            Frame::Packet(packet) => packet.bytes,
            Frame::Update(bulletin) => bulletin.bytes,
        })
    }

    pub(super) fn is_packet(&self) -> bool {
        matches!(self, Frame::Packet(_))
    }
}

impl fmt::Display for Packet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Packet {
            source,
            destination,
            created,
            ..
        } = self;
        write!(
            f,
            "the {} packet of {created} from node {source} to node {destination}",
            self.kind.key()
        )
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Frame::Packet(packet) => packet.fmt(f),
            Frame::Update(bulletin) => {
                let Bulletin { update, to, .. } = &**bulletin;
                write!(f, "an update from node {} to node {to}", update.from)
            }
        }
    }
}
