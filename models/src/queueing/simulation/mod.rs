//! Customers as the requests of workloads, which go from station to station.

mod meters;
mod station;

use std::collections::BTreeMap;
use std::rc::Rc;

use futures::FutureExt;
use futures::future::{LocalBoxFuture, join_all};
use sojourn::prelude::*;
use sojourn::{Row, Unit, current_request, on_report};

use super::chain::{Chain, Node};
use super::class::{Class, Supply};
use super::network::{Losses, Network};
use meters::{TourMeters, Unserved, VisitMeters};
use station::{Demand, RunningStation};

/// Tasks are branches of their customer's process, so that a breakdown sees them. Polling forks within forks
/// takes stack, so after this many levels a task gets a process of its own.
const MOST_NESTED_FORKS: usize = 32;

impl Network {
    /// Starts it in the current simulation.
    pub fn start(&self) {
        let running = Rc::new(Running::new(self));
        for (number, chain) in self.chains.iter().enumerate() {
            let class = self.class(chain.class).map(Class::part);
            for (entry, supply) in &chain.entries {
                let (running, entry, class) = (Rc::clone(&running), *entry, class.clone());
                match supply {
                    Supply::Open(arrivals) => {
                        let station = &self.stations[chain.nodes[entry].station];
                        let name = class.unwrap_or_else(|| station.part());
                        let by_phase = arrivals.by_phase(&name, "response");
                        (Workload::open(name, arrivals.clone()).unmeasured()).start(move |rng| {
                            let phase =
                                current_request().and_then(|request| by_phase.of(request.phase()?));
                            customer(Rc::clone(&running), number, entry, phase, rng)
                        })
                    }
                    Supply::Closed(customers) => {
                        let name = class.unwrap_or_else(|| "customer".to_owned());
                        (Workload::closed(name, *customers, Span::ZERO).unmeasured())
                            .start(move |rng| round(Rc::clone(&running), number, entry, rng))
                    }
                };
            }
        }
        // Apart, so that pilot runs can skip the stations, which have no headlines.
        let totals = Rc::clone(&running);
        on_report(move |report| totals.report_totals(report));
        on_report(move |report| running.report_stations(report));
    }
}

/// A customer from outside. `phase` has the responses of those who arrive in the same phase.
async fn customer(
    running: Rc<Running>,
    chain: usize,
    entry: usize,
    phase: Option<Histogram>,
    mut rng: Draws,
) -> Result<(), Unserved> {
    let response = running.tour(chain, Step::Visit(entry), &mut rng).await?;
    if let Some(responses) = phase {
        responses.record(response);
    }
    Ok(())
}

/// One round of a closed chain's customer: a visit to its home, and the way back there.
async fn round(
    running: Rc<Running>,
    chain: usize,
    home: usize,
    mut rng: Draws,
) -> Result<(), Unserved> {
    let began = now();
    let visit = running
        .visit(Traveller::customer(chain, None), home, &mut rng)
        .await;
    visit.expect("the home turns nobody away");
    let tour = running.tour(chain, Step::Leave(home), &mut rng).await;
    if let Some(class) = &running.classes[chain] {
        class.cycles.record(now() - began);
    }
    tour.map(drop)
}

/// A customer, or a task of one.
#[derive(Clone, Copy)]
struct Traveller {
    chain: usize,
    deadline: Option<Time>,
    /// How many forks lie between it and its customer.
    depth: usize,
}

impl Traveller {
    fn customer(chain: usize, deadline: Option<Time>) -> Traveller {
        Traveller {
            chain,
            deadline,
            depth: 0,
        }
    }
}

/// What a traveller does next, at a node of its chain.
#[derive(Clone, Copy)]
enum Step {
    Visit(usize),
    Leave(usize),
}

/// The statistics of the customers that start in one class.
struct ClassMeters {
    tours: TourMeters,
    late: Counter,
    /// The times from one return to the next, if it is closed.
    cycles: Tally,
}

struct Running {
    network: Network,
    stations: Vec<RunningStation>,
    tours: TourMeters,
    /// For each chain, the meters of its class, if it has one.
    classes: Vec<Option<ClassMeters>>,
    /// The meters of visits, by station and class.
    visits: BTreeMap<(usize, usize), VisitMeters>,
}

impl Running {
    fn new(network: &Network) -> Running {
        let tours = TourMeters::new("network", "response");
        let class_meters = |chain: &Chain| {
            let name = network.class(chain.class)?.part();
            Some(ClassMeters {
                tours: TourMeters::new(&name, &format!("{name}.response")),
                late: Counter::new(format!("{name}.late")).unlisted(),
                cycles: Tally::new(format!("{name}.cycle_time")).unlisted(),
            })
        };
        let classes = network.chains.iter().map(class_meters).collect();
        let mut visits = BTreeMap::new();
        for (station, class) in network
            .nodes()
            .filter_map(|node| Some((node.station, node.class?)))
        {
            (visits.entry((station, class)))
                .or_insert_with(|| VisitMeters::new(&network.class_at(station, class)));
        }
        Running {
            network: network.clone(),
            stations: network.stations.iter().map(RunningStation::new).collect(),
            tours,
            classes,
            visits,
        }
    }

    /// Takes a customer through the network, or back to its home, and returns its response.
    async fn tour(
        self: &Rc<Self>,
        chain: usize,
        first: Step,
        rng: &mut Draws,
    ) -> Result<Span, Unserved> {
        let (entered, own) = (now(), self.classes[chain].as_ref());
        let class = self.network.class(self.network.chains[chain].class);
        let deadline = class.and_then(|class| Some(entered + rng.draw(class.deadline.as_ref()?)));
        let meters = || [&self.tours].into_iter().chain(own.map(|own| &own.tours));
        meters().for_each(|meters| meters.population.add(1.0));
        let outcome = self
            .travel(Traveller::customer(chain, deadline), first, rng)
            .await;
        meters().for_each(|meters| meters.leave(outcome, now() - entered));
        if let Some((own, deadline)) = own.zip(deadline) {
            own.late.add(u64::from(now() > deadline));
        }
        outcome.map(|()| now() - entered)
    }

    async fn travel(
        self: &Rc<Self>,
        who: Traveller,
        mut step: Step,
        rng: &mut Draws,
    ) -> Result<(), Unserved> {
        let chain = &self.network.chains[who.chain];
        // To a task, its customer's home is a station like any other.
        let goal = chain.round_ends_at.filter(|_| who.depth == 0);
        loop {
            step = match step {
                Step::Visit(at) => {
                    self.visit(who, at, rng).await?;
                    Step::Leave(at)
                }
                Step::Leave(at) => {
                    self.fork(who, &chain.nodes[at], rng).await;
                    match choose_route(&chain.nodes[at], rng) {
                        Some(next) if Some(next) != goal => Step::Visit(next),
                        _ => return Ok(()),
                    }
                }
            };
        }
    }

    async fn visit(&self, who: Traveller, at: usize, rng: &mut Draws) -> Result<(), Unserved> {
        let (node, arrived) = (&self.network.chains[who.chain].nodes[at], now());
        let meters = node.class.map(|class| self.visits[&(node.station, class)]);
        let demand = Demand {
            service: rng.draw(&node.service),
            patience: node.patience.as_ref().map(|patience| rng.draw(patience)),
            class: self.network.class(node.class),
            deadline: who.deadline,
            account: meters.map(|meters| meters.busy),
        };
        meters.inspect(|meters| meters.arrive());
        let outcome = self.stations[node.station].visit(demand).await;
        meters.inspect(|meters| meters.leave(outcome, now() - arrived));
        outcome
    }

    /// Sends out the tasks of `node`, if it has any, and waits until they have all left.
    async fn fork(self: &Rc<Self>, who: Traveller, node: &Node, rng: &mut Draws) {
        let Some(joins) = self.stations[node.station].joins else {
            return;
        };
        let (forked, depth) = (now(), who.depth + 1);
        let task = |at: &usize| Rc::clone(self).task(Traveller { depth, ..who }, *at, rng.split());
        join_all(node.fork.iter().map(task)).await;
        joins.record(now() - forked);
    }

    fn task(
        self: Rc<Self>,
        who: Traveller,
        at: usize,
        mut rng: Draws,
    ) -> LocalBoxFuture<'static, ()> {
        // A task that is lost, or gives up, has left like any other.
        let task = async move { _ = self.travel(who, Step::Visit(at), &mut rng).await };
        if who.depth.is_multiple_of(MOST_NESTED_FORKS) {
            spawn(task).boxed_local()
        } else {
            task.boxed_local()
        }
    }

    fn report_totals(&self, report: &mut Report) {
        let (network, outcomes) = (&self.network, self.tours.outcomes);
        let row = Row::new("Network", "network")
            .with("throughput", outcomes.completed.rate(), Unit::PerSecond)
            .with("population", self.tours.population.mean(), Unit::Number)
            .headline("throughput");
        report.add(outcomes.add_shares(row, network.losses(), outcomes.total()));
        for (chain, meters) in network.chains.iter().zip(&self.classes) {
            if let Some((class, meters)) = network.class(chain.class).zip(meters.as_ref()) {
                let row = meters.row(class, report.measured(), network.losses());
                report.add(row);
            }
        }
    }

    fn report_stations(&self, report: &mut Report) {
        let network = &self.network;
        self.stations
            .iter()
            .for_each(|station| station.report(report));
        for (&(at, class), meters) in &self.visits {
            let station = &network.stations[at];
            report.add(meters.row(
                network.class_at(at, class),
                station.servers,
                Losses::at([station]),
            ));
        }
        report.add_diagram(network.diagram());
    }
}

impl ClassMeters {
    fn row(&self, class: &Class, measured: Span, losses: Losses) -> Row {
        let (outcomes, ended) = (self.tours.outcomes, self.tours.outcomes.total());
        let is_closed = matches!(class.start, Some((_, Supply::Closed(_))));
        // Every return of a closed class counts, that of one who was turned away too.
        let throughput = if is_closed {
            Some(ended / measured.as_secs())
        } else {
            outcomes.completed.rate()
        };
        let mut row = Row::new("Classes", class.part())
            .with("throughput", throughput, Unit::PerSecond)
            .headline("throughput")
            .with(
                "population.mean",
                self.tours.population.mean(),
                Unit::Number,
            );
        if is_closed {
            row = row
                .with("cycle_time", self.cycles.mean(), Unit::Seconds)
                .weighted(ended);
        }
        if class.deadline.is_some() {
            row = row
                .with("late", self.late.count() as f64 / ended, Unit::Fraction)
                .weighted(ended);
        }
        outcomes.add_shares(row, losses, ended)
    }
}

/// Draws the node that a traveller goes on to from `node`. `None` if it leaves.
fn choose_route(node: &Node, rng: &mut Draws) -> Option<usize> {
    let mut draw = rng.uniform(0.0, 1.0);
    let chosen = node.next.iter().find(|(_, chance)| {
        draw -= chance;
        draw < 0.0
    });
    chosen.map(|(to, _)| *to)
}
