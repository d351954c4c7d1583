//! The statistics of clients, clusters and proxies.

use sojourn::{ByPhase, Counter, Histogram, Row, Unit};

use super::Clients;

/// A count of attempts, and of those among them that had some outcome.
pub(super) struct Proportion {
    pub(super) all: Counter,
    some: Counter,
}

impl Proportion {
    pub(super) fn new(all: String, some: String) -> Proportion {
        let [all, some] = [all, some].map(|name| Counter::new(name).unlisted());
        Proportion { all, some }
    }

    pub(super) fn count(&self, is_some: bool) {
        self.all.add(1);
        self.some.add(is_some.into());
    }

    pub(super) fn add_to(&self, row: Row, key: &str) -> Row {
        let all = self.all.count() as f64;
        (row.with(key, self.some.count() as f64 / all, Unit::Fraction)).weighted(all)
    }
}

pub(super) struct ClientMeters {
    pub(super) responses: Histogram,
    /// The response times by the phase in which a request's session began.
    pub(super) by_phase: ByPhase,
    pub(super) rejections: Proportion,
    /// Among the sessions that have ended, those rejected at their first request, and those rejected at a later one.
    pub(super) refusals: Proportion,
    pub(super) aborted: Counter,
}

impl ClientMeters {
    pub(super) fn new(clients: &Clients, is_headline: bool) -> ClientMeters {
        let name = |what: &str| format!("clients.{}.{what}", clients.name);
        let responses = Histogram::new(name("response"));
        ClientMeters {
            responses: if is_headline {
                responses.headline()
            } else {
                responses
            },
            by_phase: (clients.interarrival)
                .by_phase(&format!("clients.{}", clients.name), "response"),
            rejections: Proportion::new(name("requests"), name("rejections")),
            refusals: Proportion::new(name("sessions"), name("refusals")),
            aborted: Counter::new(name("abortions")).unlisted(),
        }
    }
}
