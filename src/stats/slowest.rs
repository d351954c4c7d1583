//! The slowest requests of each class, with where their time went.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::report::{Report, Unit};
use super::table::quantity;
use crate::kernel::{Kernel, RequestState, Span, Spent, Time};

/// One of the slowest requests of its class; see [`Report::slowest`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SlowRequest {
    class: String,
    request: String,
    replication: u64,
    /// In seconds, like all times here.
    arrived: f64,
    response: f64,
    spent: Vec<Part>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Part {
    part: String,
    wait: f64,
    service: f64,
}

/// Whatever a file may hold.
fn span_of(seconds: f64) -> Span {
    Span::from_nanos((seconds * 1e9).round() as u64)
}

impl SlowRequest {
    /// How many of each class a report has.
    pub(crate) const LISTED: usize = 3;

    /// A request that ends now.
    pub(crate) fn of(request: &RequestState, spent: &[Spent], kernel: &Kernel) -> SlowRequest {
        let parts = spent.iter().map(|spent| Part {
            part: spent.part.to_string(),
            wait: spent.wait.as_secs(),
            service: spent.service.as_secs(),
        });
        SlowRequest {
            class: request.class.name.clone(),
            request: request.to_string(),
            replication: kernel.replication,
            arrived: request.arrived.as_secs(),
            response: (kernel.now() - request.arrived).as_secs(),
            spent: parts.collect(),
        }
    }

    /// Its name, such as `order#17`, which [`Experiment::explain`](crate::Experiment::explain) takes.
    pub fn name(&self) -> &str {
        &self.request
    }

    /// The replication that had it, counted from 0.
    pub fn replication(&self) -> u64 {
        self.replication
    }

    /// When it arrived.
    pub fn arrived(&self) -> Time {
        span_of(self.arrived).into()
    }

    /// How long it took.
    pub fn response(&self) -> Span {
        span_of(self.response)
    }

    /// Each part, with the request's wait and its service there.
    pub fn spent(&self) -> impl Iterator<Item = (&str, Span, Span)> {
        let parts = self.spent.iter();
        parts.map(|part| {
            (
                part.part.as_str(),
                span_of(part.wait),
                span_of(part.service),
            )
        })
    }

    /// The `most` longest of its waits and services, and the sum of the others.
    pub(crate) fn parts_in_words(&self, most: usize) -> String {
        let time = |seconds: f64| quantity(seconds, None, Unit::Seconds);
        let mut pieces: Vec<(f64, &str, &str)> = (self.spent.iter())
            .flat_map(
                |Part {
                     part,
                     wait,
                     service,
                 }| {
                    let at = if part == "hold" { "in" } else { "at" };
                    [(*wait, "waiting for", part.as_str()), (*service, at, part)]
                },
            )
            .filter(|(seconds, ..)| *seconds > 0.0)
            .collect();
        pieces.sort_by(|a, b| b.0.total_cmp(&a.0));
        let rest = pieces.split_off(pieces.len().min(most));
        let rest = (!rest.is_empty())
            .then(|| format!("{} elsewhere", time(rest.iter().map(|piece| piece.0).sum())));
        let words =
            (pieces.iter()).map(|(seconds, how, part)| format!("{} {how} {part}", time(*seconds)));
        words.chain(rest).collect::<Vec<String>>().join(", ")
    }

    /// Its name, response and main parts.
    pub(crate) fn in_words(&self) -> String {
        let response = quantity(self.response, None, Unit::Seconds);
        let words = format!(
            "{} took {response}: {}",
            self.request,
            self.parts_in_words(3)
        );
        words.trim_end_matches([':', ' ']).to_owned()
    }

    /// How to replay it: by adding to the `command` that gave the results, or else from Rust.
    pub(crate) fn replay(&self, command: Option<&str>) -> String {
        let (name, replication) = (&self.request, self.replication);
        let Some(command) = command else {
            return match replication {
                0 => format!("experiment.explain({name:?})"),
                _ => format!("experiment.inspect({replication}).explain({name:?})"),
            };
        };
        let command = format!("{command} --explain '{}'", name.replace('\'', "'\\''"));
        match replication {
            0 => command,
            _ => format!("{command} --trace-replication {replication}"),
        }
    }
}

impl Report {
    /// The three slowest requests of each class, over all runs, if there is a
    /// [breakdown](crate::Simulation::enable_breakdown).
    pub fn slowest(&self) -> impl Iterator<Item = &SlowRequest> {
        self.slowest.iter()
    }

    /// Keeps the slowest of its own and of `others`. Of equals, its own come first.
    pub(crate) fn merge_slowest(&mut self, others: Vec<SlowRequest>) {
        let mut places: HashMap<String, usize> = HashMap::new();
        let mut classes: Vec<Vec<SlowRequest>> = Vec::new();
        for request in self.slowest.drain(..).chain(others) {
            let place = *places.entry(request.class.clone()).or_insert(classes.len());
            classes.resize_with(places.len(), Vec::new);
            classes[place].push(request);
        }
        for mut class in classes {
            class.sort_by(|a, b| b.response.total_cmp(&a.response));
            (self.slowest).extend(class.into_iter().take(SlowRequest::LISTED));
        }
    }
}
