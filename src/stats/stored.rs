//! A report as files keep it: the layout that many runs share, and the values of one.

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::basis::Cells;
use super::{
    Basis, Diagram, Metric, PopulationRecord, Report, Row, Shape, SlowRequest, Unit, Warning,
};
use crate::kernel::Time;

const LETTERS: [(char, Unit); 5] = [
    ('n', Unit::Number),
    ('f', Unit::Fraction),
    ('s', Unit::Seconds),
    ('r', Unit::PerSecond),
    ('b', Unit::Bytes),
];

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct RowLayout {
    table: String,
    name: String,
    keys: Vec<String>,
    /// A letter for the unit of each key: a capital if tables show it.
    units: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    headlines: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    states: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    caption: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    is_bin: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    is_no_part: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    class: Option<String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Layout {
    rows: Vec<RowLayout>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    diagrams: Vec<Diagram>,
}

impl Layout {
    pub(crate) fn of(report: &Report) -> Layout {
        let rows = report.rows.iter().map(|row| RowLayout {
            table: row.table.clone(),
            name: row.name.clone(),
            keys: row
                .metrics
                .iter()
                .map(|metric| metric.key.clone())
                .collect(),
            units: (row.metrics.iter())
                .map(|metric| {
                    let letter = LETTERS
                        .iter()
                        .find(|(_, unit)| *unit == metric.unit)
                        .map_or('n', |(letter, _)| *letter);
                    if metric.in_table {
                        letter.to_ascii_uppercase()
                    } else {
                        letter
                    }
                })
                .collect(),
            headlines: row
                .metrics
                .iter()
                .filter(|metric| metric.is_headline)
                .map(|metric| metric.key.clone())
                .collect(),
            states: row.states.clone(),
            caption: row.caption.clone(),
            is_bin: row.is_bin,
            is_no_part: !row.is_part,
            class: row.class.clone(),
        });
        Layout {
            rows: rows.collect(),
            diagrams: report.diagrams.clone(),
        }
    }

    /// Adds its rows to `report`, with the mean and half-width that `estimate` gives each row's name and key.
    pub(crate) fn fill(
        &self,
        report: &mut Report,
        mut estimate: impl FnMut(&str, &str) -> (Option<f64>, Option<f64>),
    ) {
        for layout in &self.rows {
            let mut row = Row::new(&layout.table, &layout.name).states(&layout.states);
            (row.caption, row.is_bin) = (layout.caption.clone(), layout.is_bin);
            (row.is_part, row.class) = (!layout.is_no_part, layout.class.clone());
            for (index, (key, letter)) in layout.keys.iter().zip(layout.units.chars()).enumerate() {
                let unit = LETTERS
                    .iter()
                    .find(|(known, _)| known.eq_ignore_ascii_case(&letter))
                    .map_or(Unit::Number, |(_, unit)| *unit);
                let (mean, half_width) = estimate(&layout.name, key);
                row = row.push(key, mean, unit, letter.is_ascii_uppercase());
                row.metrics[index].half_width = half_width;
            }
            report.add(
                layout
                    .headlines
                    .iter()
                    .fold(row, |row, key| row.headline(key)),
            );
        }
        report.diagrams = self
            .diagrams
            .iter()
            .filter(|diagram| diagram.is_whole())
            .cloned()
            .collect();
    }
}

/// What a report has once it sums up the batches of a run.
#[derive(Serialize, Deserialize)]
struct Batches {
    count: u64,
    /// For each metric: its half-width, its extreme, and whether few observations lie beyond it.
    estimates: Vec<(Option<f64>, Option<f64>, bool)>,
}

/// The report of one replication, of one batch or of all batches of a run, less its layout.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Values {
    seed: u64,
    /// In nanoseconds.
    period: Option<(u64, u64)>,
    values: Vec<Option<f64>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<Warning>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    notes: Vec<(String, String)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    shapes: Vec<Shape>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    slowest: Vec<SlowRequest>,
    /// Those that are not `Run`, by the places of their values. Format 1 has none.
    bases: Option<Vec<(usize, Basis<usize>)>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    cells: Vec<Cells>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    populations: Vec<PopulationRecord>,
    #[serde(skip_serializing_if = "Option::is_none")]
    batches: Option<Batches>,
}

impl Values {
    pub(crate) fn of(report: &Report) -> Values {
        let (mut cells, mut numbers) = (Vec::new(), HashMap::new());
        let mut number_of = |shared: &Arc<Cells>| {
            let number = numbers.entry(Arc::as_ptr(shared)).or_insert_with(|| {
                cells.push(Cells::clone(shared));
                cells.len() - 1
            });
            Some(*number)
        };
        let bases = (report.metrics().enumerate())
            .filter(|(_, metric)| !matches!(metric.basis, Basis::Run))
            .filter_map(|(place, metric)| Some((place, metric.basis.map_cells(&mut number_of)?)));
        let estimate = |metric: &Metric| (metric.half_width, metric.extreme, metric.has_few_beyond);
        Values {
            batches: report.batches.map(|count| Batches {
                count,
                estimates: report.metrics().map(estimate).collect(),
            }),
            bases: Some(bases.collect()),
            cells,
            populations: report.populations.clone(),
            seed: report.seed,
            period: report
                .period
                .map(|(start, end)| (start.as_nanos(), end.as_nanos())),
            values: report.metrics().map(|metric| metric.mean).collect(),
            warnings: report.warnings.clone(),
            notes: report.notes.clone(),
            shapes: report.shapes.clone(),
            slowest: report.slowest.clone(),
        }
    }

    /// `None` if they do not fit `layout`.
    pub(crate) fn into_report(self, layout: &Layout) -> Option<Report> {
        let (start, end) = self.period.filter(|(start, end)| start <= end)?;
        let mut report = Report::new(self.seed, Time::from_nanos(start), Time::from_nanos(end));
        let mut values = self.values.iter();
        layout.fill(&mut report, |_, _| (values.next().copied().flatten(), None));
        (report.warnings, report.notes, report.shapes) = (self.warnings, self.notes, self.shapes);
        (report.slowest, report.populations) = (self.slowest, self.populations);
        report.lacks_bases = self.bases.is_none();
        let cells: Vec<Arc<Cells>> = self.cells.into_iter().map(Arc::new).collect();
        let mut metrics: Vec<&mut Metric> = report
            .rows
            .iter_mut()
            .flat_map(|row| &mut row.metrics)
            .collect();
        for (place, basis) in self.bases.unwrap_or_default() {
            metrics.get_mut(place)?.basis =
                basis.map_cells(|number| cells.get(*number).cloned())?;
        }
        if let Some(Batches { count, estimates }) = self.batches {
            for (metric, estimate) in metrics.into_iter().zip(estimates) {
                (metric.half_width, metric.extreme, metric.has_few_beyond) = estimate;
            }
            report.batches = Some(count);
        }
        (report.metrics().count() == self.values.len()).then_some(report)
    }
}
