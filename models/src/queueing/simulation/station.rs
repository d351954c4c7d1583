//! A station at work: who is let in, how they are served, and what is measured.

use std::cell::Cell;

use sojourn::prelude::*;
use sojourn::{Row, Unit, settle};

use super::meters::{Outcomes, Population, Unserved};
use crate::computer::{Cpu, Job};
use crate::patience::run_out;
use crate::queueing::class::Class;
use crate::queueing::network::Losses;
use crate::queueing::station::Station;
use crate::rank;

/// The points of an instant at which an arrival looks again at a station that it found full.
const RETRIES: [u64; 2] = [rank::EARLY_ADMISSION, rank::ADMISSION];

/// What one customer asks of a station.
pub(super) struct Demand<'a> {
    pub(super) service: Span,
    pub(super) patience: Option<Span>,
    pub(super) class: Option<&'a Class>,
    pub(super) deadline: Option<Time>,
    /// Raised by one while the customer has a server.
    pub(super) account: Option<Level>,
}

#[derive(Clone, Copy)]
enum Servers {
    Infinite,
    InOrder(Resource),
    Scheduled(Cpu),
}

pub(super) struct RunningStation {
    station: Station,
    servers: Servers,
    /// How many arrivals wait for each of the `RETRIES`.
    retrying: [Cell<usize>; RETRIES.len()],
    present: Population,
    /// The customers present beyond the number of servers.
    waiting: Population,
    /// The time of each visit that is not its own service.
    waits: Tally,
    responses: Histogram,
    arrivals: Counter,
    outcomes: Outcomes,
    /// From each fork until its last task has left.
    pub(super) joins: Option<Histogram>,
}

impl RunningStation {
    pub(super) fn new(station: &Station) -> RunningStation {
        let name = |what: &str| format!("{}.{what}", station.part());
        let servers = match (station.servers, &station.policy) {
            (None, _) => Servers::Infinite,
            (Some(count), None) => Servers::InOrder(Resource::new(station.part(), count)),
            (Some(count), Some(policy)) => {
                let cpu = Cpu::builder(station.part()).count(count as usize);
                Servers::Scheduled(cpu.scheduler(policy.make()).unlisted().build())
            }
        };
        RunningStation {
            station: station.clone(),
            servers,
            retrying: Default::default(),
            present: Population::new(&name("population")),
            waiting: Population::new(&name("waiting")),
            waits: Tally::new(name("waits")).unlisted(),
            responses: Histogram::new(name("response")),
            arrivals: Counter::new(name("arrivals")).unlisted(),
            outcomes: Outcomes::new(&station.part()),
            joins: (!station.fork.is_empty()).then(|| Histogram::new(name("join"))),
        }
    }

    pub(super) async fn visit(&self, demand: Demand<'_>) -> Result<(), Unserved> {
        let arrived = now();
        self.arrivals.add(1);
        let mut outcome = self.admit().await;
        if outcome.is_ok() {
            self.change_population(1.0);
            outcome = self.serve(demand).await;
            self.change_population(-1.0);
        }
        self.outcomes.count(outcome);
        if outcome.is_ok() {
            self.responses.record(now() - arrived);
        }
        outcome
    }

    /// An arrival is lost only if the station is still full after the departures of this instant.
    async fn admit(&self) -> Result<(), Unserved> {
        let Some((servers, room)) = self.station.servers.zip(self.station.room()) else {
            return Ok(());
        };
        let is_full = || self.present.count.get() >= servers as f64 + room as f64;
        for (retry, rank) in RETRIES.into_iter().enumerate() {
            // Nobody overtakes an arrival that has yet to look again.
            if is_full() || self.retrying[retry..].iter().any(|count| count.get() > 0) {
                self.retrying[retry].update(|count| count + 1);
                settle(rank).await;
                self.retrying[retry].update(|count| count - 1);
            }
        }
        if !is_full() {
            return Ok(());
        }
        if let Servers::InOrder(resource) = self.servers {
            // The resource counts and traces its refusal.
            drop(resource.acquire(1).now());
        }
        Err(Unserved::Lost)
    }

    fn change_population(&self, change: f64) {
        let present = self.present.count.get() + change;
        self.present.set(present);
        if let Some(servers) = self.station.servers {
            self.waiting.set((present - servers as f64).max(0.0));
        }
    }

    async fn serve(&self, demand: Demand<'_>) -> Result<(), Unserved> {
        let arrived = now();
        match self.servers {
            Servers::Infinite => hold(demand.service).await,
            Servers::InOrder(resource) => {
                let _server = match demand.patience {
                    None => resource.acquire(1).await,
                    Some(patience) => match race(resource.acquire(1), run_out(patience)).await {
                        Either::First(server) => server,
                        Either::Second(()) => return Err(Unserved::Abandoned),
                    },
                };
                self.waits.record(now() - arrived);
                demand.account.inspect(|account| account.add(1.0));
                hold(demand.service).await;
                demand.account.inspect(|account| account.add(-1.0));
            }
            Servers::Scheduled(cpu) => {
                let mut job = demand.job_on(cpu);
                match demand.patience {
                    None => job.run(demand.service).await,
                    Some(patience) => (job.run_or_give_up(demand.service, patience).await)
                        .map_err(|_| Unserved::Abandoned)?,
                }
                self.waits
                    .record((now() - arrived).saturating_sub(demand.service));
            }
        }
        Ok(())
    }

    pub(super) fn report(&self, report: &mut Report) {
        // A standard deviation over time is pooled with each nanosecond as one observation.
        let (name, nanos) = (self.station.part(), report.measured().as_nanos() as f64);
        let row = Row::new("Stations", &name)
            .with("population.mean", self.present.count.mean(), Unit::Number)
            .with("population.std_dev", self.present.std_dev(), Unit::Number)
            .spread_about(self.present.count.mean(), nanos);
        let (losses, arrivals) = (Losses::at([&self.station]), self.arrivals.count() as f64);
        let row = self.outcomes.add_shares(row, losses, arrivals);
        let queue = Row::new("Queues", format!("{name}.wait"));
        let queue = match self.servers {
            Servers::Infinite => {
                return report.add(row.with("throughput", self.arrivals.rate(), Unit::PerSecond));
            }
            Servers::InOrder(_) => queue,
            Servers::Scheduled(cpu) => {
                report.add(self.servers_row(cpu));
                self.with_waits(queue)
            }
        };
        report.add(row);
        let queue = queue
            .with_detail("std_dev_wait", self.waits.std_dev(), Unit::Seconds)
            .spread_about(self.waits.mean(), self.waits.count() as f64)
            .with_detail("std_dev_length", self.waiting.std_dev(), Unit::Number)
            .spread_about(self.waiting.count.mean(), nanos);
        report.add(queue);
    }

    /// The main figures that a resource would give of its units, so that policies can be compared.
    fn servers_row(&self, cpu: Cpu) -> Row {
        let (count, served) = (cpu.count() as f64, self.outcomes.completed);
        Row::new("Resources", self.station.part())
            .with("capacity", count, Unit::Number)
            .with("utilization", cpu.usage().utilization(), Unit::Fraction)
            .with("grants", served.count() as f64, Unit::Number)
            .with("throughput", served.rate(), Unit::PerSecond)
            .with(
                "max_in_use",
                self.present.count.max().min(count),
                Unit::Number,
            )
            .with(
                "in_use_at_end",
                self.present.count.get().min(count),
                Unit::Number,
            )
    }

    /// The figures that a resource would give of its queue. A CPU's own queue would count each turn of
    /// a visit as a wait.
    fn with_waits(&self, row: Row) -> Row {
        let (waits, length) = (self.waits, self.waiting.count);
        row.with("entries", waits.count() as f64, Unit::Number)
            .with("mean_wait", waits.mean().unwrap_or(0.0), Unit::Seconds)
            .weighted(waits.count() as f64)
            .with("max_wait", waits.max().unwrap_or(0.0), Unit::Seconds)
            .with("mean_length", length.mean(), Unit::Number)
            .with("max_length", length.max(), Unit::Number)
            .with("at_end", length.get(), Unit::Number)
    }
}

impl Demand<'_> {
    fn job_on(&self, cpu: Cpu) -> Job {
        let mut job = cpu.job();
        if let Some(class) = self.class {
            job = (job.class(&class.name).priority(class.priority))
                .weight(class.weight)
                .nice(class.nice);
            if let Some(gap) = class.start.as_ref().and_then(|(_, supply)| supply.gap()) {
                job = job.period(gap.mean());
            }
        }
        if let Some(deadline) = self.deadline {
            job = job.deadline(deadline);
        }
        match self.account {
            Some(account) => job.charge_to(account),
            None => job,
        }
    }
}
