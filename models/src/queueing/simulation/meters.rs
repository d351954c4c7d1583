//! What a simulation measures of a network, of a class, and of a class at a station.

use sojourn::prelude::*;
use sojourn::{Row, Unit};

use crate::queueing::network::Losses;

/// Why a customer left the network before its service at a station.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(super) enum Unserved {
    #[error("the waiting room is full")]
    Lost,
    #[error("its patience has run out")]
    Abandoned,
}

/// How many stays, at a station or in the network, have ended in each way.
#[derive(Clone, Copy)]
pub(super) struct Outcomes {
    pub(super) completed: Counter,
    lost: Counter,
    abandoned: Counter,
}

impl Outcomes {
    pub(super) fn new(name: &str) -> Outcomes {
        let [completed, lost, abandoned] = ["completed", "lost", "gave_up"]
            .map(|what| Counter::new(format!("{name}.{what}")).unlisted());
        Outcomes {
            completed,
            lost,
            abandoned,
        }
    }

    pub(super) fn count(self, outcome: Result<(), Unserved>) {
        match outcome {
            Ok(()) => self.completed.add(1),
            Err(Unserved::Lost) => self.lost.add(1),
            Err(Unserved::Abandoned) => self.abandoned.add(1),
        }
    }

    pub(super) fn total(self) -> f64 {
        (self.completed.count() + self.lost.count() + self.abandoned.count()) as f64
    }

    /// Adds the metrics `loss` and `abandoned`, where they apply, as shares of `all`.
    pub(super) fn add_shares(self, mut row: Row, losses: Losses, all: f64) -> Row {
        for (key, count) in losses.metrics(self.lost.count() as f64, self.abandoned.count() as f64)
        {
            row = row.with(key, count / all, Unit::Fraction).weighted(all);
        }
        row
    }
}

/// The stays of customers in the network: of all, or of those that started in one class.
#[derive(Clone, Copy)]
pub(super) struct TourMeters {
    /// The customers in the network, not counting those at a closed chain's home.
    pub(super) population: Level,
    pub(super) outcomes: Outcomes,
    responses: Histogram,
}

impl TourMeters {
    pub(super) fn new(name: &str, responses: &str) -> TourMeters {
        TourMeters {
            responses: Histogram::new(responses).headline(),
            population: Level::new(format!("{name}.population"), 0.0).unlisted(),
            outcomes: Outcomes::new(name),
        }
    }

    pub(super) fn leave(self, outcome: Result<(), Unserved>, response: Span) {
        self.population.add(-1.0);
        self.outcomes.count(outcome);
        if outcome.is_ok() {
            self.responses.record(response);
        }
    }
}

/// The visits of one class to one station.
#[derive(Clone, Copy)]
pub(super) struct VisitMeters {
    population: Level,
    /// The number of servers that work for the class.
    pub(super) busy: Level,
    arrivals: Counter,
    outcomes: Outcomes,
    responses: Tally,
}

impl VisitMeters {
    pub(super) fn new(name: &str) -> VisitMeters {
        let level = |what: &str| Level::new(format!("{name}.{what}"), 0.0).unlisted();
        VisitMeters {
            population: level("population"),
            busy: level("busy"),
            arrivals: Counter::new(format!("{name}.arrivals")).unlisted(),
            outcomes: Outcomes::new(name),
            responses: Tally::new(format!("{name}.response")).unlisted(),
        }
    }

    pub(super) fn arrive(self) {
        self.arrivals.add(1);
        self.population.add(1.0);
    }

    pub(super) fn leave(self, outcome: Result<(), Unserved>, response: Span) {
        self.population.add(-1.0);
        self.outcomes.count(outcome);
        if outcome.is_ok() {
            self.responses.record(response);
        }
    }

    pub(super) fn row(self, name: String, servers: Option<u64>, losses: Losses) -> Row {
        let mut row = Row::new("Classes at stations", name).not_a_part();
        if let Some(servers) = servers {
            let utilization = self.busy.mean().map(|busy| busy / servers as f64);
            row = row.with("utilization", utilization, Unit::Fraction);
        }
        let (responses, count) = (self.responses, self.responses.count() as f64);
        let row = row
            .with(
                "throughput",
                self.outcomes.completed.rate(),
                Unit::PerSecond,
            )
            .with("response.mean", responses.mean(), Unit::Seconds)
            .weighted(count)
            .with_detail("response.std_dev", responses.std_dev(), Unit::Seconds)
            .spread_about(responses.mean(), count)
            .with("population.mean", self.population.mean(), Unit::Number);
        self.outcomes
            .add_shares(row, losses, self.arrivals.count() as f64)
    }
}

/// A count with its mean and spread over time.
#[derive(Clone, Copy)]
pub(super) struct Population {
    pub(super) count: Level,
    square: Level,
}

impl Population {
    pub(super) fn new(name: &str) -> Population {
        Population {
            count: Level::new(name, 0.0).unlisted(),
            square: Level::new(format!("{name}.square"), 0.0).unlisted(),
        }
    }

    pub(super) fn set(self, count: f64) {
        self.count.set(count);
        self.square.set(count * count);
    }

    pub(super) fn std_dev(self) -> Option<f64> {
        let variance = self.square.mean()? - self.count.mean()?.powi(2);
        Some(variance.max(0.0).sqrt())
    }
}
