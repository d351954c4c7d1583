//! A kind of customer.

use sojourn::{Arrivals, Dist, Span};

use super::error::QueueingError;

/// The most customers of a closed class, and the largest waiting room.
pub(super) const MOST_CUSTOMERS: usize = 1_000_000;

/// Customers that have service times and routes of their own, and their own metrics.
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::computer::ProcessorSharing;
/// use sojourn_models::queueing::{Class, Network, Station};
///
/// let stations = [
///     Station::new("think", 7.secs()).infinite_servers().next("cpu", 1.0),
///     Station::by_class("cpu")
///         .service_for("report", 1500.millis())
///         .service_for("web", Dist::exp(100.millis()))
///         .policy(ProcessorSharing::default),
/// ];
/// let classes = [Class::closed("report", "think", 1), Class::open("web", "cpu", Dist::exp(200.millis()))];
/// let theory = Network::with_classes(stations, classes)?.analyze()?;
/// // The web requests take half of the CPU, so a report needs 3 s of it.
/// assert!((theory["class.report.response.mean"] - 3.0).abs() < 1e-12);
/// assert!((theory["class.report.throughput"] - 0.1).abs() < 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Class {
    pub(super) name: String,
    /// The station at which its customers start, and how they come.
    pub(super) start: Option<(String, Supply)>,
    pub(super) priority: i32,
    pub(super) weight: u32,
    pub(super) nice: i32,
    pub(super) deadline: Option<Dist<Span>>,
}

/// How customers come into the network.
#[derive(Clone, Debug)]
pub(super) enum Supply {
    Open(Arrivals),
    Closed(usize),
}

impl Supply {
    /// The time between arrivals from outside, if there are any, and they come singly and steadily.
    pub(super) fn gap(&self) -> Option<&Dist<Span>> {
        match self {
            Supply::Open(arrivals) => arrivals.interarrival(),
            Supply::Closed(_) => None,
        }
    }

    pub(super) fn check(&self) -> Result<(), String> {
        match self {
            Supply::Closed(0) => Err("a closed network needs a customer".to_owned()),
            Supply::Closed(count) if *count > MOST_CUSTOMERS => {
                Err(format!("it can have up to {MOST_CUSTOMERS} customers"))
            }
            _ if self.gap().is_some_and(|gap| gap.mean().is_zero()) => {
                Err("its mean times must be above zero".to_owned())
            }
            _ => Ok(()),
        }
    }
}

impl Class {
    /// A class with no customers of its own, which others [change to](super::Station::next_as).
    pub fn new(name: impl Into<String>) -> Class {
        Class {
            name: name.into(),
            start: None,
            priority: 0,
            weight: 1,
            nice: 0,
            deadline: None,
        }
    }

    /// Customers that arrive at `station` from outside.
    pub fn open(
        name: impl Into<String>,
        station: impl Into<String>,
        interarrival: impl Into<Arrivals>,
    ) -> Class {
        Class {
            start: Some((station.into(), Supply::Open(interarrival.into()))),
            ..Class::new(name)
        }
    }

    /// A number of `customers` that start at `station`, and return to it whenever they would leave.
    ///
    /// If they can never leave, each time that a route leads them there in this class is a return.
    pub fn closed(name: impl Into<String>, station: impl Into<String>, customers: usize) -> Class {
        Class {
            start: Some((station.into(), Supply::Closed(customers))),
            ..Class::new(name)
        }
    }

    /// Higher goes first, at stations whose [policy](super::Station::policy) heeds that. The default is 0.
    pub fn priority(self, priority: i32) -> Class {
        Class { priority, ..self }
    }

    /// A customer's share, or its lottery tickets, under a policy that heeds them. The default is 1.
    pub fn weight(self, weight: u32) -> Class {
        Class { weight, ..self }
    }

    /// Its nice level, from -20 to 19, under a scheduler that heeds that. The default is 0.
    pub fn nice(self, nice: i32) -> Class {
        Class { nice, ..self }
    }

    /// How long a response should take, for those who start in this class. A policy sees when that is up.
    pub fn deadline(self, after: impl Into<Dist<Span>>) -> Class {
        let deadline = Some(after.into());
        Class { deadline, ..self }
    }

    /// The prefix of the class's metrics.
    pub(super) fn part(&self) -> String {
        format!("class.{}", self.name)
    }

    pub(super) fn error(&self, why: impl Into<String>) -> QueueingError {
        QueueingError::Class {
            class: self.name.clone(),
            why: why.into(),
        }
    }

    /// Checks what can be checked without the stations.
    pub(super) fn check(&self) -> Result<(), QueueingError> {
        let checked = match &self.start {
            _ if self.weight == 0 => Err("its weight must be at least 1".to_owned()),
            _ if !(-20..=19).contains(&self.nice) => {
                Err(format!("a nice level is from -20 to 19, not {}", self.nice))
            }
            None if self.deadline.is_some() => {
                Err("a deadline is set at the start, and no customer starts in it".to_owned())
            }
            None => Ok(()),
            Some((_, supply)) => supply.check(),
        };
        checked.map_err(|why| self.error(why))
    }
}
