//! One queue and its servers.

use std::any::{Any, TypeId};
use std::fmt;
use std::sync::Arc;

use sojourn::{Arrivals, Dist, Span};

use super::class::{MOST_CUSTOMERS, Supply};
use super::error::QueueingError;
use crate::computer::{IntoScheduler, Scheduler};

/// Like servers with one queue, which is first come, first served unless it has a [`policy`](Self::policy).
///
/// What it is given for one [`Class`](super::Class) takes the place of what it is given for all.
#[derive(Clone, Debug)]
#[must_use]
pub struct Station {
    pub(super) name: String,
    pub(super) service: ByClass<Dist<Span>>,
    /// `None` is as many as there are customers.
    pub(super) servers: Option<u64>,
    pub(super) waiting_room: Option<usize>,
    pub(super) policy: Option<Arc<dyn MakeScheduler>>,
    pub(super) patience: ByClass<Dist<Span>>,
    pub(super) interarrival: Option<Arrivals>,
    pub(super) customers: Option<usize>,
    pub(super) next: ByClass<Vec<Route>>,
    pub(super) fork: Vec<String>,
}

#[derive(Clone, Debug)]
pub(super) struct Route {
    pub(super) station: String,
    /// The class that a customer changes to.
    pub(super) class: Option<String>,
    pub(super) probability: f64,
}

/// Values for some classes, and under `None` one for all the others.
#[derive(Clone, Debug)]
pub(super) struct ByClass<T>(pub(super) Vec<(Option<String>, T)>);

impl<T> ByClass<T> {
    pub(super) fn get(&self, class: Option<&str>) -> Option<&T> {
        let of = |class| self.0.iter().find(|(name, _)| name.as_deref() == class);
        of(class).or_else(|| of(None)).map(|(_, value)| value)
    }

    pub(super) fn classes(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|(name, _)| name.as_deref())
    }

    fn set(&mut self, class: Option<String>, value: T) {
        self.0.retain(|(name, _)| *name != class);
        self.0.push((class, value));
    }
}

/// What a station keeps of its policy, so that it can be started any number of times.
pub(super) trait MakeScheduler: fmt::Debug + Send + Sync {
    fn make(&self) -> Box<dyn Scheduler>;

    /// The policy itself, for theory to look at, if it is of this type.
    fn make_if(&self, wanted: TypeId) -> Option<Box<dyn Any>>;
}

struct Maker<F, P> {
    make: F,
    into_scheduler: fn(P) -> Box<dyn Scheduler>,
}

impl<F: Fn() -> P + Send + Sync, P: 'static> MakeScheduler for Maker<F, P> {
    fn make(&self) -> Box<dyn Scheduler> {
        (self.into_scheduler)((self.make)())
    }

    fn make_if(&self, wanted: TypeId) -> Option<Box<dyn Any>> {
        // The type is tested first, since making another policy may need a running simulation.
        (wanted == TypeId::of::<P>()).then(|| Box::new((self.make)()) as _)
    }
}

impl<F, P> fmt::Debug for Maker<F, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(std::any::type_name::<P>())
    }
}

impl Station {
    /// The most servers of a station.
    pub(crate) const MOST_SERVERS: u64 = 100_000;
    /// The largest waiting room, and the most customers of a closed network or class.
    pub(crate) const MOST_CUSTOMERS: usize = MOST_CUSTOMERS;

    /// One server with an endless waiting room, after which customers leave.
    pub fn new(name: impl Into<String>, service: impl Into<Dist<Span>>) -> Station {
        let mut station = Station::by_class(name);
        station.service.set(None, service.into());
        station
    }

    /// Like [`new`](Self::new), with no service time yet. Each class that comes here needs a
    /// [`service_for`](Self::service_for).
    pub fn by_class(name: impl Into<String>) -> Station {
        Station {
            name: name.into(),
            service: ByClass(Vec::new()),
            servers: Some(1),
            waiting_room: None,
            policy: None,
            patience: ByClass(Vec::new()),
            interarrival: None,
            customers: None,
            next: ByClass(Vec::new()),
            fork: Vec::new(),
        }
    }

    /// The time that serving a customer of `class` takes.
    pub fn service_for(mut self, class: impl Into<String>, time: impl Into<Dist<Span>>) -> Station {
        self.service.set(Some(class.into()), time.into());
        self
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

    /// How many can be there, besides one for each server. An arrival that finds it full is lost.
    pub fn waiting_room(self, places: usize) -> Station {
        let waiting_room = Some(places);
        Station {
            waiting_room,
            ..self
        }
    }

    /// Has the [`Policy`](crate::computer::Policy) or [`Scheduler`] that `make` returns say who is served.
    ///
    /// The servers are then the cores of a [`Cpu`](crate::computer::Cpu), and each visit is a job of one
    /// burst, with the name, priority, weight and nice level of its class.
    ///
    /// ```
    /// use sojourn::prelude::*;
    /// use sojourn_models::computer::RoundRobin;
    /// use sojourn_models::queueing::{Network, Station};
    ///
    /// // Two customers take turns, so one is done after 3 s, and the other after 4 s.
    /// let cpu = Station::new("cpu", 2.secs()).policy(|| RoundRobin::new(1.secs())).customers(2);
    /// let network = Network::new([cpu])?;
    /// let mut sim = Simulation::new();
    /// sim.enter(|| network.start());
    /// sim.run_for(3.secs())?;
    /// assert_eq!(sim.report()["station.cpu.response.mean"], 3.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn policy<Kind, P: IntoScheduler<Kind> + 'static>(
        mut self,
        make: impl Fn() -> P + Send + Sync + 'static,
    ) -> Station {
        self.policy = Some(Arc::new(Maker {
            make,
            into_scheduler: |policy: P| Box::new(policy.into_scheduler()),
        }));
        self
    }

    /// How long an arrival waits for its service to begin, before it gives up and leaves the network.
    pub fn patience(mut self, time: impl Into<Dist<Span>>) -> Station {
        self.patience.set(None, time.into());
        self
    }

    /// The [`patience`](Self::patience) of one class.
    pub fn patience_for(
        mut self,
        class: impl Into<String>,
        time: impl Into<Dist<Span>>,
    ) -> Station {
        self.patience.set(Some(class.into()), time.into());
        self
    }

    /// The time between arrivals from outside, of customers that have no class.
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
    pub fn next(self, station: impl Into<String>, probability: f64) -> Station {
        self.route(None, station.into(), None, probability)
    }

    /// Like [`next`](Self::next) for one class, which then takes none of the routes that are for all.
    pub fn next_for(
        self,
        class: impl Into<String>,
        station: impl Into<String>,
        probability: f64,
    ) -> Station {
        self.route(Some(class.into()), station.into(), None, probability)
    }

    /// Like [`next_for`](Self::next_for), and those who take this route change to `new_class`.
    pub fn next_as(
        self,
        class: impl Into<String>,
        station: impl Into<String>,
        new_class: impl Into<String>,
        probability: f64,
    ) -> Station {
        let new_class = Some(new_class.into());
        self.route(Some(class.into()), station.into(), new_class, probability)
    }

    fn route(
        mut self,
        from: Option<String>,
        station: String,
        class: Option<String>,
        probability: f64,
    ) -> Station {
        let route = Route {
            station,
            class,
            probability,
        };
        match self.next.0.iter_mut().find(|(name, _)| *name == from) {
            Some((_, routes)) => routes.push(route),
            None => self.next.0.push((from, vec![route])),
        }
        self
    }

    /// After its service a customer sends a task to each of `stations`, and goes on when they have all left
    /// the network. A task has its customer's class, and is served and routed like a customer.
    ///
    /// ```
    /// use sojourn::prelude::*;
    /// use sojourn_models::queueing::{Network, Station};
    ///
    /// let network = Network::new([
    ///     Station::new("front", 1.secs()).interarrival(10.secs()).fork(["near", "far"]),
    ///     Station::new("near", 2.secs()),
    ///     Station::new("far", 5.secs()),
    /// ])?;
    /// let mut sim = Simulation::new();
    /// sim.enter(|| network.start());
    /// sim.run_for(1.mins())?;
    /// assert_eq!(sim.report()["response.mean"], 6.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn fork(self, stations: impl IntoIterator<Item = impl Into<String>>) -> Station {
        let fork = stations.into_iter().map(Into::into).collect();
        Station { fork, ..self }
    }

    /// The prefix of the station's metrics.
    pub(super) fn part(&self) -> String {
        format!("station.{}", self.name)
    }

    /// The size of the waiting room, if it is limited and the servers are too.
    pub(super) fn room(&self) -> Option<usize> {
        self.servers.and(self.waiting_room)
    }

    pub(super) fn has_patience(&self) -> bool {
        !self.patience.0.is_empty()
    }

    /// Its policy, if that is a `P`.
    pub(super) fn policy_as<P: 'static>(&self) -> Option<Box<P>> {
        let policy = self.policy.as_ref()?.make_if(TypeId::of::<P>());
        policy?.downcast().ok()
    }

    /// The customers without a class that start here.
    pub(super) fn supplies(&self) -> impl Iterator<Item = Supply> {
        let open = self.interarrival.clone().map(Supply::Open);
        open.into_iter().chain(self.customers.map(Supply::Closed))
    }

    pub(super) fn error(&self, key: Option<&'static str>, why: impl Into<String>) -> QueueingError {
        QueueingError::Station {
            station: self.name.clone(),
            key,
            why: why.into(),
        }
    }

    /// Checks what can be checked without the other stations.
    pub(super) fn check(&self) -> Result<(), QueueingError> {
        let (servers, places) = (Station::MOST_SERVERS, Station::MOST_CUSTOMERS);
        let checked = if self.service.0.iter().any(|(_, time)| time.mean().is_zero()) {
            Err("its mean times must be above zero".to_owned())
        } else if (self.servers).is_some_and(|count| !(1..=servers).contains(&count)) {
            Err(format!("it can have from 1 to {servers} servers"))
        } else if self.waiting_room > Some(places) {
            Err(format!("it can have up to {places} places"))
        } else {
            self.supplies().try_for_each(|supply| supply.check())
        };
        checked.map_err(|why| self.error(None, why))
    }
}
