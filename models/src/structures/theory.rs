//! The network of queues that a structure's routes and traffic make.

use std::collections::{BTreeMap, HashMap};

use sojourn::{Dist, Report, Row, Span, Unit};

use super::design::Design;
use super::layout::Layout;
use super::routing::{Move, Router};
use super::traffic::Flow;
use super::{Id, results};
use crate::queueing::formulas::{Moments, Queue};
use crate::queueing::{Unsolvable, explain};

/// The most links and nodes on all routes together. Following that many takes some seconds.
const MOST_MOVES: usize = 50_000_000;

/// All that is asked of one part.
#[derive(Clone, Copy, Default)]
struct Demand {
    rate: f64,
    /// The moments of the time of each kind of visit, times its rate.
    weighted: Moments,
    /// The mean time of the first kind of visit.
    first_mean: Option<f64>,
    /// Whether the times are anything but exponential, with that mean.
    is_irregular: bool,
    /// The squared coefficient of variation of the time between arrivals, if they are not Poisson.
    arrival_variability: Option<f64>,
    /// The mean wait, if the caller has a better formula for it than the general one.
    wait: Option<f64>,
}

/// Where one kind of traffic goes, as rates.
#[derive(Default)]
pub(crate) struct Trips {
    visits: BTreeMap<Id, f64>,
    /// The mean number that are being served or propagating.
    under_way: f64,
}

pub(crate) struct Demands<'a> {
    layout: &'a Layout,
    router: Router,
    moves: usize,
    parts: Vec<Demand>,
}

impl<'a> Demands<'a> {
    pub(crate) fn new(design: &'a Design) -> Demands<'a> {
        Demands {
            layout: &design.layout,
            router: Router::default(),
            moves: 0,
            parts: vec![Demand::default(); design.layout.all().end],
        }
    }

    /// Adds visits to `part` that each take `scale` times `time`.
    pub(crate) fn visit(
        &mut self,
        trips: &mut Trips,
        part: Id,
        rate: f64,
        time: Option<&Dist<Span>>,
        scale: f64,
    ) {
        let moments = time.map(Moments::of).unwrap_or_default().scaled(scale);
        self.add(
            trips,
            part,
            rate,
            moments,
            time.is_some_and(Dist::is_exponential),
        );
    }

    fn add(&mut self, trips: &mut Trips, part: Id, rate: f64, time: Moments, is_exponential: bool) {
        if rate <= 0.0 {
            return;
        }
        let demand = &mut self.parts[part];
        demand.rate += rate;
        (0..3).for_each(|order| demand.weighted.0[order] += rate * time.0[order]);
        demand.is_irregular |=
            !is_exponential || *demand.first_mean.get_or_insert(time.mean()) != time.mean();
        *trips.visits.entry(part).or_default() += rate;
        trips.under_way += rate * time.mean();
    }

    /// Adds what [`Node::carry`](super::Node::carry) does.
    pub(crate) fn carry(
        &mut self,
        trips: &mut Trips,
        ends: [Id; 2],
        rate: f64,
        bytes: &Dist<u64>,
    ) -> Result<(), Unsolvable> {
        self.follow(trips, ends, rate, bytes, false)
    }

    /// Adds the links between two nodes, and the nodes between them. Only an item waits at those that take no time.
    fn follow(
        &mut self,
        trips: &mut Trips,
        [from, to]: [Id; 2],
        rate: f64,
        bytes: &Dist<u64>,
        is_item: bool,
    ) -> Result<(), Unsolvable> {
        let (layout, bytes) = (self.layout, Moments::of(bytes));
        let route = self.router.route(layout, from, to);
        self.moves += route.len() + 1;
        if self.moves > MOST_MOVES {
            return Err(Unsolvable::Beyond(format!(
                "its routes have over {MOST_MOVES} steps in all"
            )));
        }
        for step in route {
            match step {
                Move::Cross(link) => {
                    let settings = layout.settings(link);
                    let sending = settings
                        .baud
                        .map(|baud| bytes.scaled(8.0 / baud))
                        .unwrap_or_default();
                    let time = sending.plus(
                        settings
                            .service
                            .as_ref()
                            .map(Moments::of)
                            .unwrap_or_default(),
                    );
                    let is_exponential = sending.mean() == 0.0
                        && settings.service.as_ref().is_some_and(Dist::is_exponential);
                    self.add(trips, link, rate, time, is_exponential);
                    trips.under_way += rate * settings.propagation.unwrap_or_default().as_secs();
                }
                Move::Reach(node) => {
                    let forwarding = layout.settings(node).forwarding.as_ref();
                    if node != to && (is_item || forwarding.is_some()) {
                        self.visit(trips, node, rate, forwarding, 1.0);
                    }
                }
            }
        }
        Ok(())
    }

    /// The work that `part` is offered over what it can do, and its mean service time if that is exponential.
    pub(crate) fn load(&self, part: Id) -> (f64, Option<f64>) {
        let demand = &self.parts[part];
        let load = demand.weighted.mean() / self.layout.settings(part).server_count() as f64;
        (load, demand.first_mean.filter(|_| !demand.is_irregular))
    }

    pub(crate) fn set_arrival_variability(&mut self, part: Id, variability: f64) {
        self.parts[part].arrival_variability = Some(variability);
    }

    pub(crate) fn set_wait(&mut self, part: Id, wait: f64) {
        self.parts[part].wait = Some(wait);
    }

    pub(crate) fn check_loads(&self) -> Result<(), Unsolvable> {
        Unsolvable::check_loads(
            self.layout
                .all()
                .map(|part| (self.layout.name(part), self.load(part).0)),
        )
    }

    /// Adds the rows of the parts, and returns their waits.
    pub(crate) fn solve(&self, report: &mut Report) -> Result<Waits, Unsolvable> {
        self.check_loads()?;
        let mut waits = Waits {
            means: vec![0.0; self.parts.len()],
            is_product_form: true,
        };
        for part in self
            .layout
            .all()
            .filter(|part| self.parts[*part].rate > 0.0)
        {
            let (demand, name) = (&self.parts[part], self.layout.name(part));
            let service = Moments(demand.weighted.0.map(|sum| sum / demand.rate));
            if !service.0[1].is_finite() {
                return Err(Unsolvable::Beyond(format!(
                    "the service time of `{name}` has an infinite variance"
                )));
            }
            if service.mean() > 0.0 {
                let (variability, servers) = (
                    demand.arrival_variability,
                    self.layout.settings(part).server_count(),
                );
                let general = || {
                    Queue::general(demand.rate, variability.unwrap_or(1.0), service, servers)
                        .wait
                        .mean
                };
                waits.means[part] = demand.wait.unwrap_or_else(general);
                waits.is_product_form &=
                    !demand.is_irregular && variability.or(demand.wait).is_none();
            }
            if self.layout.is_listed(part) {
                let row = Row::new("Stations", name)
                    .with("utilization", self.load(part).0, Unit::Fraction)
                    .with("throughput", demand.rate, Unit::PerSecond)
                    .with("mean_service", service.mean(), Unit::Seconds);
                report.add(row);
                let row = Row::new("Queues", format!("{name}.wait"))
                    .with("mean_wait", waits.means[part], Unit::Seconds)
                    .with("mean_length", waits.means[part] * demand.rate, Unit::Number);
                report.add(row);
            }
        }
        results::add_loads(self.layout, report, |part| self.load(part).0);
        Ok(waits)
    }
}

pub(crate) struct Waits {
    means: Vec<f64>,
    /// Whether the waits are exact, given Poisson arrivals from outside.
    pub(crate) is_product_form: bool,
}

impl Waits {
    pub(crate) const METHOD: &str =
        "Each node and link is a queue, fed by the traffic whose route it is on.";
    pub(crate) const APPROXIMATION: &str = "of waits and of the times that hold them: it solves each queue alone, as if its arrivals were independent";

    /// The mean number on these trips, which by Little's law is their rate times their mean time.
    pub(crate) fn population(&self, trips: &Trips) -> f64 {
        trips.under_way
            + trips
                .visits
                .iter()
                .map(|(part, rate)| rate * self.means[*part])
                .sum::<f64>()
    }
}

impl Design {
    /// Derives a network of queues from the routes of its traffic, with default nodes, and solves that.
    ///
    /// Utilizations are exact. Waits are too if all times are exponential, with one mean at each part; otherwise a
    /// warning says that they are not. It refuses bounded memories, nodes that wait, priorities and multicast.
    pub fn analyze(&self) -> Result<Report, Unsolvable> {
        analyze(self)
    }
}

fn why_unsolvable(design: &Design) -> Option<String> {
    let (layout, flows) = (&design.layout, &design.flows);
    let blocks = |part: &Id| {
        layout.settings(*part).capacity.is_some() || layout.settings(*part).waits == Some(true)
    };
    if let Some(part) = layout.all().find(blocks) {
        return Some(format!(
            "`{}` can hold up the parts around it",
            layout.name(part)
        ));
    }
    let flow = flows
        .iter()
        .find(|flow| flow.stops.iter().any(|stop| stop.is_for_all));
    let multicast = flow.map(|flow| format!("the traffic `{}` is multicast", flow.traffic.tag));
    let has_priorities = flows
        .iter()
        .any(|flow| flow.traffic.priority != flows[0].traffic.priority);
    multicast
        .or(has_priorities.then(|| "its traffic has several priorities".to_owned()))
        .or(flows.is_empty().then(|| "it has no traffic".to_owned()))
}

/// Adds the items of one flow, and returns their rate, their trips and those of their replies.
fn add_flow(demands: &mut Demands<'_>, flow: &Flow) -> Result<(f64, [Trips; 2]), Unsolvable> {
    let (layout, traffic) = (demands.layout, &flow.traffic);
    let per_session: f64 = traffic
        .levels
        .iter()
        .map(|(count, _)| count.moment(1))
        .product();
    let rate = per_session / Unsolvable::steady_gap(&traffic.interarrival)?.moment(1);
    let [mut forth, mut back] = [Trips::default(), Trips::default()];
    let mut leg =
        |trips: &mut Trips, ends: [Id; 2], rate: f64, bytes: &Dist<u64>, is_first: bool| {
            if is_first && ends[0] != ends[1] {
                demands.visit(
                    trips,
                    ends[0],
                    rate,
                    layout.settings(ends[0]).forwarding.as_ref(),
                    1.0,
                );
            }
            demands.visit(
                trips,
                ends[1],
                rate,
                layout.settings(ends[1]).service.as_ref(),
                1.0,
            );
            demands.follow(trips, ends, rate, bytes, true)
        };
    for &source in &flow.sources {
        let mut rates = BTreeMap::from([(source, rate)]);
        for (number, stop) in flow.stops.iter().enumerate() {
            for (from, rate) in std::mem::take(&mut rates) {
                let skipped = stop.skipped(from);
                let each = rate / (stop.nodes.len() - skipped.iter().len()) as f64;
                for &to in stop
                    .nodes
                    .iter()
                    .filter(|to| skipped.is_none() || **to != from)
                {
                    leg(&mut forth, [from, to], each, &traffic.bytes, number == 0)?;
                    *rates.entry(to).or_default() += each;
                }
            }
        }
        if let Some(bytes) = &traffic.reply {
            rates
                .into_iter()
                .try_for_each(|(from, rate)| leg(&mut back, [from, source], rate, bytes, false))?;
        }
    }
    Ok((rate * flow.sources.len() as f64, [forth, back]))
}

fn analyze(design: &Design) -> Result<Report, Unsolvable> {
    why_unsolvable(design).map_or(Ok(()), |why| Err(Unsolvable::Beyond(why)))?;
    let (mut demands, mut report) = (Demands::new(design), Report::theory());
    let trips = design.flows.iter().map(|flow| add_flow(&mut demands, flow));
    let trips = trips.collect::<Result<Vec<_>, Unsolvable>>()?;
    let waits = demands.solve(&mut report)?;

    // The rate and the population under each tag, which flows can share.
    let mut tags: HashMap<&str, (f64, f64)> = HashMap::new();
    let mut order = Vec::new();
    for (flow, (rate, [forth, back])) in design.flows.iter().zip(&trips) {
        let (forth, back) = (waits.population(forth), waits.population(back));
        let reply = flow
            .traffic
            .reply
            .as_ref()
            .map(|_| (&*flow.reply_tag, forth + back));
        for (tag, population) in [(&*flow.traffic.tag, forth)].into_iter().chain(reply) {
            order.extend((!tags.contains_key(tag)).then_some(tag));
            let sums = tags.entry(tag).or_default();
            *sums = (sums.0 + rate, sums.1 + population);
        }
    }
    for tag in order {
        let row = Row::new("Distributions", format!("item.{tag}.latency"));
        report.add(
            row.with("mean", tags[tag].1 / tags[tag].0, Unit::Seconds)
                .headline("mean"),
        );
    }
    let is_poisson = |flow: &Flow| {
        flow.traffic
            .interarrival
            .interarrival()
            .is_some_and(|gap| gap.is_exponential())
            && flow.traffic.levels.is_empty()
    };
    // Memories with others inside favour some items.
    let is_fair = design.layout.all().all(|part| {
        design
            .layout
            .memory_layout(part)
            .is_none_or(|layout| layout.inside.is_empty())
    });
    let is_exact = waits.is_product_form && is_fair && design.flows.iter().all(is_poisson);
    explain(
        &mut report,
        Waits::METHOD,
        (!is_exact)
            .then(|| Waits::APPROXIMATION.to_owned())
            .as_slice(),
    );
    Ok(report)
}
