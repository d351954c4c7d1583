//! What results open with: each class's response and throughput, and the bottleneck.

use std::collections::{HashMap, HashSet};

use super::BREAKDOWN;
use super::report::{Metric, Report, Row, Unit};

/// The headline distributions.
pub(crate) const RESPONSES: &str = "Main results";
/// Any other headlines.
const MAIN_FIGURES: &str = "Main figures";

impl Metric {
    fn renamed(&self, key: &str) -> Metric {
        let mut metric = self.clone();
        (metric.key, metric.in_table, metric.is_headline) = (key.to_owned(), true, false);
        metric
    }
}

impl Report {
    /// A row for each headline distribution, and then one for each other headline.
    pub(crate) fn main_rows(&self) -> Vec<Row> {
        let is_response = |row: &&Row| {
            row.find("p99").is_some() && row.find("mean").is_some_and(|mean| mean.is_headline)
        };
        let responses = self.rows.iter().filter(is_response);
        let mut rows: Vec<Row> = responses.map(|row| self.response_row(row)).collect();
        let has_responses = !rows.is_empty();
        let others = self.rows.iter().filter(|row| !is_response(row));
        for metric in others.flat_map(|row| &row.metrics) {
            if metric.is_headline && !(has_responses && metric.key == "throughput") {
                let mut row = Row::new(MAIN_FIGURES, metric.name());
                row.metrics.push(metric.renamed("mean"));
                rows.push(row);
            }
        }
        rows
    }

    fn response_row(&self, distribution: &Row) -> Row {
        let mut row = Row::new(RESPONSES, &distribution.name);
        for key in ["mean", "p50", "p99"] {
            (row.metrics).extend(distribution.find(key).map(|metric| metric.renamed(key)));
        }
        let class = distribution.name.strip_suffix(".response");
        let of_class = |key: &str| {
            let metric = self.get(&format!("{}.{key}", class?))?;
            metric.in_table.then(|| metric.renamed(key))
        };
        let counted = || {
            let seconds = self.measured().as_secs() / self.batches.unwrap_or(1) as f64;
            let per_second = |count: f64| Some(count / seconds).filter(|rate| rate.is_finite());
            let mut rate = distribution.find("count")?.renamed("throughput");
            (rate.mean, rate.unit) = (Some(per_second(rate.mean?)?), Unit::PerSecond);
            rate.half_width = rate.half_width.and_then(per_second);
            Some(rate)
        };
        row.metrics.extend(of_class("throughput").or_else(counted));
        (row.metrics).extend(["late", "failed"].into_iter().filter_map(of_class));
        row
    }

    /// What a comparison shows of one run of an alternative: its main rows, its breakdown, the loads
    /// and waits of its parts, its tails and its schedule.
    pub(crate) fn overview(&self) -> Report {
        let mut overview = Report::new(self.seed, Default::default(), Default::default());
        let shapes: HashMap<&str, _> = self
            .shapes
            .iter()
            .map(|shape| (shape.name.as_str(), shape))
            .collect();
        for row in self.main_rows() {
            if row.table == RESPONSES {
                overview
                    .shapes
                    .extend(shapes.get(row.name.as_str()).copied().cloned());
                overview.add(row);
            }
        }
        let loads = self.loads();
        let queues: HashSet<&str> = (loads.iter())
            .filter_map(|load| Some(load.mean_wait()?.name()))
            .collect();
        for row in &self.rows {
            let mut row = row.clone();
            row.growth = None;
            if row.table != BREAKDOWN {
                let is_part = row.is_part;
                (row.metrics)
                    .retain(|metric| is_part && metric.is_load() || queues.contains(metric.name()));
                for metric in &mut row.metrics {
                    (metric.in_table, metric.is_headline) = (false, false);
                }
            }
            if !row.metrics.is_empty() {
                overview.add(row);
            }
        }
        overview.schedules = self.schedules.clone();
        overview
    }
}
