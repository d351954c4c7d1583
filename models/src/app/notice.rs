//! All that one node can tell another. It is plain data, in either runtime.

use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::error::Failure;

pub(super) const MAX_PATH_BYTES: usize = 1000;

/// Names an entity. A path is never reused in a run, so a parent can name a child without asking the child's node.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct EntityId {
    pub(super) node: usize,
    pub(super) path: String,
}

impl EntityId {
    pub(super) fn failure(&self, reason: impl fmt::Display) -> Failure {
        let mut reason = reason.to_string();
        // A failure has to fit in a notice.
        reason.truncate(reason.floor_char_boundary(10_000));
        Failure {
            entity: self.path.clone(),
            node: self.node,
            reason,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct PortName {
    pub(super) name: Cow<'static, str>,
    pub(super) index: Option<usize>,
}

impl fmt::Display for PortName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        self.index.map_or(Ok(()), |index| write!(f, "[{index}]"))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Address {
    pub(super) entity: EntityId,
    pub(super) port: PortName,
}

/// A message on its way.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Letter {
    pub(super) from: Address,
    /// The letter's number among those of its sender.
    pub(super) number: u64,
    /// The name of the message's variant or struct, for traces. It may be empty.
    pub(super) kind: String,
    pub(super) bytes: Vec<u8>,
    /// The bytes that a modelled network carries. For a dummy, that is not the length of `bytes`.
    pub(super) size: u64,
}

impl fmt::Display for Letter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.kind.is_empty() {
            "a message"
        } else {
            &self.kind
        })
    }
}

/// What the other end of a link is to a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Relation {
    Peer,
    /// The parent's port, to which this one is mapped.
    Outer,
    /// A subsystem's port, which is mapped to this one.
    Inner,
}

/// One end's view of a connection or a map between two ports.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Link {
    pub(super) relation: Relation,
    pub(super) other: Address,
}

/// An exception on its way to an entity.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Raised {
    pub(super) name: String,
    /// The value as text, for people to read.
    pub(super) text: String,
    #[serde(with = "hex")]
    pub(super) bytes: Vec<u8>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Ending {
    Exited(Vec<u8>),
    Terminated,
    Failed(Failure),
}

/// A change to the structure that a parent asks of a node, and waits for.
#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Order {
    Create {
        path: String,
        kind: String,
        argument: Vec<u8>,
    },
    Link(Address, Link),
    Unlink(Address, Link),
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Notice {
    /// A letter that comes in at a port.
    Deliver(Address, Letter),
    /// A letter of a subsystem, which goes out through its parent's port.
    PassOn(Address, Letter),
    Order {
        asker: EntityId,
        number: u64,
        order: Order,
    },
    Done {
        asker: String,
        number: u64,
    },
    /// The entity at `other` has ended.
    Forget {
        at: Address,
        other: Address,
    },
    Raise(String, Raised),
    Terminate(String),
    Ended {
        parent: String,
        child: String,
        ending: Ending,
    },
    /// This node is gone, for this reason.
    Lost(usize, String),
    /// The root has ended.
    Finish,
}

impl Notice {
    /// How many bytes of the application's own data the notice carries.
    pub(super) fn size(&self) -> u64 {
        match self {
            Notice::Deliver(_, letter) | Notice::PassOn(_, letter) => letter.size,
            Notice::Order {
                order: Order::Create {
                    argument: bytes, ..
                },
                ..
            }
            | Notice::Raise(_, Raised { bytes, .. })
            | Notice::Ended {
                ending: Ending::Exited(bytes),
                ..
            } => bytes.len() as u64,
            _ => 0,
        }
    }
}
