//! One report from those of replications or batches, with confidence intervals.

mod figures;
mod pooling;
mod sample;
mod verdicts;

use std::collections::HashMap;

use figures::Figures;
use sample::Sample;

use super::plan::Plan;
use crate::kernel::OTHER;
use crate::stats::{Diagnosis, Metric, Report, Row, Shape, Warning};

/// The report of one run: that of a replication as it is, or the final one over all its batches.
pub(super) fn sum_up_run(mut reports: impl Iterator<Item = Report>, plan: &Plan) -> Option<Report> {
    let first = reports.next()?;
    if !plan.is_batched {
        return Some(first);
    }
    let mut summary = Summary::new(first, true);
    reports.for_each(|batch| summary.add(batch));
    Some(summary.finish(plan))
}

/// Takes reports one at a time, so that memory does not grow with their number.
pub(super) struct Summary {
    /// Every row seen so far.
    layout: Report,
    count: u64,
    is_batched: bool,
    figures: Figures,
    diagnosis: Diagnosis,
    /// The first warning of each text, and how many reports have that text.
    warnings: Vec<(Warning, u64)>,
    warning_places: HashMap<String, usize>,
    /// The place of each shape in the layout, by name.
    shape_places: HashMap<String, usize>,
}

impl Summary {
    fn new(first: Report, is_batched: bool) -> Summary {
        let mut summary = Summary {
            layout: Report::new(first.seed, Default::default(), Default::default()),
            count: 0,
            is_batched,
            figures: Figures::default(),
            diagnosis: Diagnosis::default(),
            warnings: Vec::new(),
            warning_places: HashMap::new(),
            shape_places: HashMap::new(),
        };
        let layout = &mut summary.layout;
        (layout.period, layout.notes, layout.diagrams) =
            (first.period, first.notes.clone(), first.diagrams.clone());
        summary.add(first);
        summary
    }

    /// Adds `report` to a summary that may not be there yet.
    pub(super) fn add_to(summary: &mut Option<Summary>, report: Report, is_batched: bool) {
        match summary {
            Some(summary) => summary.add(report),
            None => *summary = Some(Summary::new(report, is_batched)),
        }
    }

    pub(super) fn layout(&self) -> &Report {
        &self.layout
    }

    fn add(&mut self, report: Report) {
        self.count += 1;
        let layout = &mut self.layout;
        if self.is_batched {
            layout.period = layout
                .period
                .zip(report.period)
                .map(|((start, _), (_, end))| (start, end));
            layout.notes = report.notes;
        } else if layout.period != report.period {
            layout.period = None;
        }
        layout.history = layout.history.take().or(report.history);
        layout.schedules.extend(report.schedules);
        layout.merge_slowest(report.slowest);
        self.diagnosis.add(report.populations, self.is_batched);
        self.add_shapes(report.shapes);
        for warning in report.warnings {
            let place = *self
                .warning_places
                .entry(warning.text.clone())
                .or_insert(self.warnings.len());
            if place == self.warnings.len() {
                self.warnings.push((warning, 0));
            }
            self.warnings[place].1 += 1;
        }
        self.figures.begin_run();
        self.figures.cannot_pool |= report.lacks_bases;
        report.rows.iter().for_each(|row| self.add_row(row));
    }

    fn add_shapes(&mut self, shapes: Vec<Shape>) {
        let known = &mut self.layout.shapes;
        for shape in shapes {
            match self.shape_places.get(&shape.name) {
                Some(&place) => known[place].merge(&shape),
                None => {
                    self.shape_places.insert(shape.name.clone(), known.len());
                    known.push(shape);
                }
            }
        }
    }

    fn add_row(&mut self, row: &Row) {
        let mut fresh: Vec<Metric> = Vec::new();
        for metric in &row.metrics {
            let Some(&place) = self.layout.places.get(metric.name()) else {
                fresh.push(metric.clone());
                continue;
            };
            let known = &mut self.layout.rows[place.0].metrics[place.1];
            known.in_table |= metric.in_table;
            // An empty tally does not know its unit.
            if metric.mean.is_some_and(|value| value != 0.0) {
                known.unit = metric.unit;
            }
            self.figures.add(place, metric);
        }
        if !fresh.is_empty() {
            let index = self.figures.samples.len();
            self.figures
                .samples
                .push(vec![Sample::default(); fresh.len()]);
            for (position, metric) in fresh.iter().enumerate() {
                self.figures.add((index, position), metric);
            }
            self.layout.add(Row {
                metrics: fresh,
                growth: None,
                ..row.clone()
            });
        }
    }

    /// A part that no request of a run visited took none of its time. Leaving that run out would overstate the part.
    fn fill_in_breakdowns(&mut self) {
        let Figures {
            samples, grouping, ..
        } = &mut self.figures;
        for (index, row) in self.layout.rows.iter().enumerate() {
            if let Some(workload) = &row.class
                && let Some(&(whole, position)) = self
                    .layout
                    .places
                    .get(&format!("{workload}.spent.{OTHER}.wait"))
            {
                let of_every_run = samples[whole][position].clone();
                for sample in &mut samples[index] {
                    sample.fill_in_from(&of_every_run, grouping);
                }
            }
        }
    }

    pub(super) fn finish(mut self, plan: &Plan) -> Report {
        self.fill_in_breakdowns();
        self.layout.warnings = self.all_warnings(plan);
        for (index, row) in self.layout.rows.iter_mut().enumerate() {
            for (position, metric) in row.metrics.iter_mut().enumerate() {
                self.figures.estimate((index, position), metric);
            }
        }
        if self.is_batched {
            self.layout.batches = Some(self.count);
        } else {
            self.layout.replications = self.count;
        }
        self.layout
    }
}
