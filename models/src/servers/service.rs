//! What can be asked for.

use sojourn::{Dist, Span};

/// A kind of request: its work, its messages, and the objects that it is about.
#[derive(Clone, Debug)]
#[must_use]
pub struct Service {
    pub(super) name: String,
    pub(super) work: Dist<Span>,
    pub(super) request_bytes: Dist<u64>,
    pub(super) response_bytes: Dist<u64>,
    /// How many objects there are, and the exponent of their popularity.
    pub(super) objects: Option<(usize, f64)>,
    pub(super) calls: Vec<String>,
}

impl Service {
    /// The most objects of all services together.
    pub(crate) const MOST_OBJECTS: usize = 10_000_000;

    /// A service that keeps one core of speed 1 busy for `work`. Its messages have no length.
    pub fn new(name: impl Into<String>, work: impl Into<Dist<Span>>) -> Service {
        Service {
            name: name.into(),
            work: work.into(),
            request_bytes: 0.into(),
            response_bytes: 0.into(),
            objects: None,
            calls: Vec::new(),
        }
    }

    /// The length of a request.
    pub fn request_bytes(mut self, bytes: impl Into<Dist<u64>>) -> Service {
        self.request_bytes = bytes.into();
        self
    }

    /// The length of a response.
    pub fn response_bytes(mut self, bytes: impl Into<Dist<u64>>) -> Service {
        self.response_bytes = bytes.into();
        self
    }

    /// Makes each request one for one of `count` objects, which caches can keep. The `n`th most popular is asked
    /// for in proportion to `1 / n^skew`, as in Zipf's law.
    pub fn objects(mut self, count: usize, skew: f64) -> Service {
        self.objects = Some((count, skew));
        self
    }

    /// Has the server ask for another service after its own work, and wait with its core free. Calls go in order.
    pub fn calls(mut self, service: impl Into<String>) -> Service {
        self.calls.push(service.into());
        self
    }

    /// The chance of each object.
    pub(super) fn popularity(&self) -> Vec<f64> {
        let (count, skew) = self.objects.unwrap_or_default();
        let mut weights: Vec<f64> = (1..=count).map(|rank| (rank as f64).powf(-skew)).collect();
        let sum: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= sum);
        weights
    }
}
