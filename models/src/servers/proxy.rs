//! A cache between clients and servers.

use std::sync::Arc;

use sojourn::{Dist, Span};

use super::Factory;
use super::cache::{Cache, Eviction};

/// Answers requests for the [objects](super::Service::objects) that it has, and fetches and keeps the rest.
#[derive(Clone, Debug)]
#[must_use]
pub struct Proxy {
    pub(super) name: String,
    pub(super) site: Option<String>,
    pub(super) capacity: usize,
    pub(super) eviction: Eviction,
    pub(super) cache: Option<Factory<dyn Cache>>,
    pub(super) work: Option<Dist<Span>>,
    pub(super) cores: u64,
}

impl Proxy {
    /// A proxy that keeps the `capacity` most recently used objects, and takes no time.
    pub fn new(name: impl Into<String>, capacity: usize) -> Proxy {
        Proxy {
            name: name.into(),
            site: None,
            capacity,
            eviction: Eviction::default(),
            cache: None,
            work: None,
            cores: 1,
        }
    }

    /// The site that it stands at, if not at the top.
    pub fn site(mut self, site: impl Into<String>) -> Proxy {
        self.site = Some(site.into());
        self
    }

    /// What it gives up when it is full.
    pub fn eviction(mut self, eviction: Eviction) -> Proxy {
        (self.eviction, self.cache) = (eviction, None);
        self
    }

    /// A cache of your own, which sees to its own capacity. Each simulation gets a clone.
    pub fn cache(mut self, cache: impl Cache + Clone + Send + Sync) -> Proxy {
        self.cache = Some(Factory(Arc::new(move || Box::new(cache.clone()))));
        self
    }

    /// The time that each request keeps one of its cores busy.
    pub fn work(mut self, time: impl Into<Dist<Span>>) -> Proxy {
        self.work = Some(time.into());
        self
    }

    /// How many requests it works on at once.
    pub fn cores(self, cores: u64) -> Proxy {
        Proxy { cores, ..self }
    }
}
