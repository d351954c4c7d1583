//! Which part is nearest to its limit.

use std::collections::{HashMap, HashSet};

use super::report::{Metric, Report, Row};
use super::table::{cell, column_heading};

/// The key of a part that work holds without being served by it, such as memory.
const CONTENTION: &str = "contention";
/// Below this, no part holds the others up much.
const LIGHT_LOAD: f64 = 0.5;
/// A load of at least this share of another is about as high.
const NEAR: f64 = 0.95;

/// A part, and the metric that says how near it is to its limit.
#[derive(Clone, Copy)]
pub(crate) struct Load<'a> {
    pub(crate) part: &'a str,
    pub(crate) metric: &'a Metric,
    pub(crate) queue: Option<&'a Row>,
}

impl Load<'_> {
    pub(crate) fn share(&self) -> f64 {
        self.metric.mean.unwrap_or(0.0)
    }

    /// Work that a full CPU holds up also fills memory, and more memory would not help it.
    fn rank(&self) -> f64 {
        match self.metric.key.as_str() {
            CONTENTION => NEAR * self.share(),
            _ => self.share(),
        }
    }

    pub(crate) fn mean_wait(&self) -> Option<&Metric> {
        self.queue?.find("mean_wait")
    }

    fn in_words(&self) -> String {
        let key = column_heading(&self.metric.key);
        format!("a {key} of {}", cell(self.metric))
    }
}

impl Metric {
    pub(super) fn is_load(&self) -> bool {
        ["utilization", CONTENTION].contains(&self.key.as_str())
            || self.key.ends_with("_utilization")
    }
}

impl Row {
    /// Its `contention`, or else the highest of its `utilization` and its keys that end in `_utilization`.
    fn load(&self) -> Option<&Metric> {
        let utilizations = self.metrics.iter().filter(|metric| metric.is_load());
        let highest = utilizations.reduce(|a, b| if b.mean > a.mean { b } else { a });
        (self.find(CONTENTION).or(highest)).filter(|load| self.is_part && load.mean.is_some())
    }
}

impl Report {
    /// The parts that have a load, the bottleneck first.
    pub(crate) fn loads(&self) -> Vec<Load<'_>> {
        let queues: HashMap<&str, &Row> = (self.read_rows().iter())
            .filter(|row| row.find("mean_wait").is_some())
            .filter_map(|row| {
                let part = (row.name.strip_suffix(".wait")).or(row.name.strip_suffix("_wait"))?;
                Some((part, row))
            })
            .collect();
        let loads = self.rows.iter().filter_map(|row| {
            Some(Load {
                part: &row.name,
                metric: row.load()?,
                queue: queues.get(row.name.as_str()).copied(),
            })
        });
        let mut loads: Vec<Load<'_>> = loads.collect();
        loads.sort_by(|a, b| b.rank().total_cmp(&a.rank()));
        let mut seen = HashSet::new();
        loads.retain(|load| seen.insert(load.part));
        loads
    }

    /// The name of the part that is nearest to its limit.
    ///
    /// A part is a [`Row`] with a `utilization`, or with another key that ends in `_utilization`; the
    /// highest counts. One that work holds without being served by it, such as memory, has a `contention`
    /// that counts instead: the share of the time for which work waits for it.
    pub fn bottleneck(&self) -> Option<&str> {
        Some(self.loads().first()?.part)
    }

    /// A sentence on the bottleneck: what comes before its name, the name, and the rest.
    pub(crate) fn bottleneck_in_words(&self) -> Option<[String; 3]> {
        let loads = self.loads();
        let (first, others) = loads.split_first()?;
        let is_light = first.share() < LIGHT_LOAD;
        let wait = (first.mean_wait().filter(|wait| wait.mean > Some(0.0)))
            .map_or_else(String::new, |wait| {
                format!(" and a mean wait of {}", cell(wait))
            });
        let near: Vec<&Load<'_>> = (others.iter())
            .filter(|other| !is_light && other.share() >= NEAR * first.share())
            .collect();
        let rivals = match near[..] {
            [] => String::new(),
            [next] => format!(" Next is {}, with {}.", next.part, next.in_words()),
            [next, ..] => format!(
                " About as busy are {} and {} more.",
                next.part,
                near.len() - 1
            ),
        };
        let opening = match is_light {
            true => "No part is near its limit on average. The busiest is ",
            false => "The bottleneck is ",
        };
        let rest = format!(", with {}{wait}.{rivals}", first.in_words());
        Some([opening.to_owned(), first.part.to_owned(), rest])
    }
}
