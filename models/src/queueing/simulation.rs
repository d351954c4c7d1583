//! Customers as processes.

use std::rc::Rc;

use sojourn::prelude::*;
use sojourn::{Full, Row, Unit, on_report};

use super::network::Network;
use super::station::Station;

/// A count with its mean and spread over time.
#[derive(Clone, Copy)]
struct Crowd {
    count: Level,
    square: Level,
}

impl Crowd {
    fn new(name: &str) -> Crowd {
        Crowd {
            count: Level::new(name, 0.0).unlisted(),
            square: Level::new(format!("{name}.square"), 0.0).unlisted(),
        }
    }

    fn add(self, change: f64) {
        let count = self.count.get() + change;
        self.count.set(count);
        self.square.set(count * count);
    }

    fn std_dev(self) -> Option<f64> {
        Some(
            (self.square.mean()? - self.count.mean()?.powi(2))
                .max(0.0)
                .sqrt(),
        )
    }
}

struct Desk {
    station: Station,
    servers: Option<Resource>,
    present: Crowd,
    waiting: Crowd,
    waits: Tally,
    responses: Histogram,
    arrivals: Counter,
    lost: Counter,
}

impl Desk {
    fn new(station: &Station) -> Desk {
        let name = |what: &str| format!("{}.{what}", station.part());
        let servers = station.servers.map(|count| {
            let servers = Resource::new(station.part(), count);
            station
                .room()
                .into_iter()
                .fold(servers, Resource::waiting_room)
        });
        Desk {
            station: station.clone(),
            servers,
            present: Crowd::new(&name("population")),
            waiting: Crowd::new(&name("waiting")),
            waits: Tally::new(name("waits")).unlisted(),
            responses: Histogram::new(name("response")),
            arrivals: Counter::new(name("arrivals")).unlisted(),
            lost: Counter::new(name("lost")).unlisted(),
        }
    }

    async fn visit(&self, rng: &mut Draws) -> Result<(), Full> {
        let (arrived, service) = (now(), rng.draw(&self.station.service));
        self.arrivals.add(1);
        self.present.add(1.0);
        let mut turn = None;
        if let Some(servers) = self.servers {
            self.waiting.add(1.0);
            let answer = servers.acquire(1).or_balk().await;
            self.waiting.add(-1.0);
            turn = Some(answer.inspect_err(|Full| {
                self.present.add(-1.0);
                self.lost.add(1);
            })?);
            self.waits.record(now() - arrived);
        }
        hold(service).await;
        drop(turn);
        self.present.add(-1.0);
        self.responses.record(now() - arrived);
        Ok(())
    }

    fn report(&self, report: &mut Report) {
        // A spread over time is one over its nanoseconds.
        let (name, nanos) = (self.station.part(), report.measured().as_nanos() as f64);
        let mut row = Row::new("Stations", &name)
            .with("population.mean", self.present.count.mean(), Unit::Number)
            .with("population.std_dev", self.present.std_dev(), Unit::Number)
            .spread_about(self.present.count.mean(), nanos);
        if self.station.room().is_some() {
            let (lost, arrivals) = (self.lost.count() as f64, self.arrivals.count() as f64);
            row = row
                .with("loss", lost / arrivals, Unit::Fraction)
                .weighted(arrivals);
        }
        if self.servers.is_none() {
            return report.add(row.with("throughput", self.arrivals.rate(), Unit::PerSecond));
        }
        report.add(row);
        let spread = Row::new("Queues", format!("{name}.wait"))
            .with_detail("std_dev_wait", self.waits.std_dev(), Unit::Seconds)
            .spread_about(self.waits.mean(), self.waits.count() as f64)
            .with_detail("std_dev_length", self.waiting.std_dev(), Unit::Number)
            .spread_about(self.waiting.count.mean(), nanos);
        report.add(spread);
    }
}

struct Running {
    network: Network,
    desks: Vec<Desk>,
    /// Those in a closed network's home are not in it.
    population: Level,
    responses: Histogram,
    completed: Counter,
    lost: Counter,
}

impl Running {
    /// Where a customer goes from a station. `None` is out, or home.
    fn next(&self, at: usize, rng: &mut Draws) -> Option<usize> {
        let mut draw = rng.uniform(0.0, 1.0);
        let chosen = self.network.routes[at].iter().find(|(_, chance)| {
            draw -= chance;
            draw < 0.0
        });
        chosen
            .map(|(to, _)| *to)
            .filter(|to| Some(*to) != self.network.home)
    }

    /// Goes from station to station, until it leaves or is lost.
    async fn tour(&self, mut next: Option<usize>, rng: &mut Draws) -> Result<(), Full> {
        let entered = now();
        self.population.add(1.0);
        while let Some(at) = next {
            if self.desks[at].visit(rng).await.is_err() {
                self.population.add(-1.0);
                self.lost.add(1);
                return Err(Full);
            }
            next = self.next(at, rng);
        }
        self.population.add(-1.0);
        self.completed.add(1);
        self.responses.record(now() - entered);
        Ok(())
    }

    fn report(&self, report: &mut Report) {
        let mut row = Row::new("Network", "network")
            .with("throughput", self.completed.rate(), Unit::PerSecond)
            .with("population", self.population.mean(), Unit::Number)
            .headline("throughput");
        if self
            .network
            .stations
            .iter()
            .any(|station| station.room().is_some())
        {
            let [lost, completed] =
                [self.lost, self.completed].map(|counter| counter.count() as f64);
            row = row
                .with("loss", lost / (lost + completed), Unit::Fraction)
                .weighted(lost + completed);
        }
        report.add(row);
        self.desks.iter().for_each(|desk| desk.report(report));
        report.add_diagram(self.network.diagram());
    }
}

async fn customer(running: Rc<Running>, entry: usize, mut rng: Draws) -> Result<(), Full> {
    running.tour(Some(entry), &mut rng).await
}

/// One round of a closed network's customer: a visit to its home, and the way back there.
async fn round(running: Rc<Running>, home: usize, mut rng: Draws) -> Result<(), Full> {
    let visit = running.desks[home].visit(&mut rng).await;
    visit.expect("the home has room for everybody");
    running.tour(running.next(home, &mut rng), &mut rng).await
}

pub(super) fn start(network: &Network) {
    let running = Rc::new(Running {
        network: network.clone(),
        responses: Histogram::new("response").headline(),
        desks: network.stations.iter().map(Desk::new).collect(),
        population: Level::new("network.population", 0.0).unlisted(),
        completed: Counter::new("network.completed").unlisted(),
        lost: Counter::new("network.lost").unlisted(),
    });
    for (at, station) in network.stations.iter().enumerate() {
        if let Some(interarrival) = station.interarrival.clone() {
            let running = Rc::clone(&running);
            (Workload::open(station.part(), interarrival).unmeasured())
                .start(move |rng| customer(Rc::clone(&running), at, rng));
        }
        if let Some(customers) = station.customers {
            let running = Rc::clone(&running);
            (Workload::closed("customer", customers, Span::ZERO).unmeasured())
                .start(move |rng| round(Rc::clone(&running), at, rng));
        }
    }
    on_report(move |report| running.report(report));
}
