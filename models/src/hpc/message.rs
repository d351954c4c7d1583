//! What nodes send each other.

use std::fmt;

use serde::{Deserialize, Serialize};
use sojourn::Time;

use crate::phase_delays::Origin;

/// Work that any node can do on request; see [`Network::service`](super::Network::service).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Service(pub(super) usize);

/// Plain data, because nodes share nothing but their links.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Message {
    pub(super) source: usize,
    pub(super) destination: usize,
    pub(super) bytes: u64,
    /// What a request asks for. A response has none.
    pub(super) service: Option<Service>,
    /// The asker's place in the `remote_waits` of its node.
    pub(super) asker: usize,
    /// When a source sent it, if it is neither a request nor a response.
    pub(super) unanswered_since: Option<Time>,
    pub(super) origin: Option<Origin>,
    /// What the work for a request is drawn from, so that it is the same in any order of arrival.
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
