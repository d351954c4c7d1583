//! What nodes send each other.

use std::fmt;

use serde::{Deserialize, Serialize};
use sojourn::Time;

use crate::phase_delays::Origin;

/// Work that any node can do on request; see [`Network::service`](super::Network::service).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Service(pub(super) usize);

/// A request, a response, or a message of a source. It is plain data, because nodes share nothing but their links.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Message {
    pub(super) source: usize,
    pub(super) destination: usize,
    pub(super) bytes: u64,
    /// What a request asks for. A response has none.
    pub(super) service: Option<Service>,
    /// The asker's place in the `remote_waits` of its node.
    pub(super) asker: usize,
    /// When the message was sent, if it comes from a source and so expects no response.
    pub(super) unanswered_since: Option<Time>,
    pub(super) origin: Option<Origin>,
    /// Seeds the random numbers of the work for a request, so that the work is the same in any order of arrival.
    pub(super) seed: u64,
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.service.is_some() {
            "request"
        } else if self.unanswered_since.is_some() {
            "message"
        } else {
            "response"
        };
        write!(
            f,
            "a {kind} of node {} for node {}",
            self.source, self.destination
        )
    }
}
