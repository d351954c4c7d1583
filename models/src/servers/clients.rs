//! Where requests come from.

use sojourn::{Arrivals, Dist, Span};

/// A group of clients on one node, whose sessions begin whatever the system's state.
#[derive(Clone, Debug)]
#[must_use]
pub struct Clients {
    pub(super) name: String,
    pub(super) site: Option<String>,
    pub(super) service: String,
    pub(super) interarrival: Arrivals,
    pub(super) requests: Dist<u64>,
    pub(super) think: Dist<Span>,
    pub(super) proxy: Option<String>,
}

impl Clients {
    /// Sessions of one request for `service`, which begin every `interarrival`.
    pub fn new(
        name: impl Into<String>,
        service: impl Into<String>,
        interarrival: impl Into<Arrivals>,
    ) -> Clients {
        Clients {
            name: name.into(),
            site: None,
            service: service.into(),
            interarrival: interarrival.into(),
            requests: 1.into(),
            think: Span::ZERO.into(),
            proxy: None,
        }
    }

    /// The site that they are at, if not at the top.
    pub fn site(mut self, site: impl Into<String>) -> Clients {
        self.site = Some(site.into());
        self
    }

    /// How many requests a session has.
    pub fn requests(mut self, count: impl Into<Dist<u64>>) -> Clients {
        self.requests = count.into();
        self
    }

    /// The time from a response to the session's next request.
    pub fn think(mut self, time: impl Into<Dist<Span>>) -> Clients {
        self.think = time.into();
        self
    }

    /// Sends their requests through a proxy.
    pub fn proxy(mut self, proxy: impl Into<String>) -> Clients {
        self.proxy = Some(proxy.into());
        self
    }
}
