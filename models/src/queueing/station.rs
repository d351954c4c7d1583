//! One queue and its servers.

use sojourn::{Arrivals, Dist, Span};

/// Like servers with one queue, served first come, first served.
#[derive(Clone, Debug)]
#[must_use]
pub struct Station {
    pub(super) name: String,
    pub(super) service: Dist<Span>,
    /// `None` is as many as there are customers.
    pub(super) servers: Option<u64>,
    pub(super) waiting_room: Option<usize>,
    pub(super) interarrival: Option<Arrivals>,
    pub(super) customers: Option<usize>,
    pub(super) next: Vec<(String, f64)>,
}

impl Station {
    /// The most servers of a station.
    pub(crate) const MOST_SERVERS: u64 = 100_000;
    /// The largest waiting room, and the most customers of a closed network.
    pub(crate) const MOST_CUSTOMERS: usize = 1_000_000;

    /// One server with an endless waiting room, after which customers leave.
    pub fn new(name: impl Into<String>, service: impl Into<Dist<Span>>) -> Station {
        Station {
            name: name.into(),
            service: service.into(),
            servers: Some(1),
            waiting_room: None,
            interarrival: None,
            customers: None,
            next: Vec::new(),
        }
    }

    /// How many are served at once.
    pub fn servers(self, servers: u64) -> Station {
        let servers = Some(servers);
        Station { servers, ..self }
    }

    /// Serves everybody at once, so that it is only a delay, such as a time to think.
    pub fn infinite_servers(self) -> Station {
        let servers = None;
        Station { servers, ..self }
    }

    /// How many can wait, besides those in service. An arrival that finds it full is lost.
    pub fn waiting_room(self, places: usize) -> Station {
        let waiting_room = Some(places);
        Station {
            waiting_room,
            ..self
        }
    }

    /// The time between arrivals from outside.
    pub fn interarrival(self, time: impl Into<Arrivals>) -> Station {
        let interarrival = Some(time.into());
        Station {
            interarrival,
            ..self
        }
    }

    /// Closes the network: this many start here, and come back whenever they would leave or be lost.
    pub fn customers(self, count: usize) -> Station {
        let customers = Some(count);
        Station { customers, ..self }
    }

    /// Sends customers on to `station` with this `probability`.
    pub fn next(mut self, station: impl Into<String>, probability: f64) -> Station {
        self.next.push((station.into(), probability));
        self
    }

    /// What its metrics begin with.
    pub(super) fn part(&self) -> String {
        format!("station.{}", self.name)
    }

    /// Its waiting room, if anybody could find that full.
    pub(super) fn room(&self) -> Option<usize> {
        self.servers.and(self.waiting_room)
    }

    /// The time between arrivals from outside, if there are any, and they come singly and steadily.
    pub(super) fn gap(&self) -> Option<&Dist<Span>> {
        self.interarrival.as_ref()?.interarrival()
    }

    /// What is wrong with it, whatever the other stations are.
    pub(super) fn flaw(&self) -> Option<String> {
        let is_instant = |time: &Dist<Span>| time.mean().is_zero();
        let (servers, customers) = (Station::MOST_SERVERS, Station::MOST_CUSTOMERS);
        if is_instant(&self.service) || self.gap().is_some_and(is_instant) {
            Some("its mean times must be above zero".to_owned())
        } else if self
            .servers
            .is_some_and(|count| !(1..=servers).contains(&count))
        {
            Some(format!("it can have from 1 to {servers} servers"))
        } else if self.waiting_room.max(self.customers) > Some(customers) {
            Some(format!("it can have up to {customers} places or customers"))
        } else if self.customers == Some(0) {
            Some("a closed network needs a customer".to_owned())
        } else if self.customers.and(self.waiting_room).is_some() {
            Some("customers return to it, so it cannot have a limited waiting room".to_owned())
        } else {
            None
        }
    }
}
