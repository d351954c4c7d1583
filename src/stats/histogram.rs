//! The distribution of observations.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::basis::{Basis, CELL_BITS, Cells, cell_of, has_few_beyond, rank_of};
use super::registry::{Label, Measured, register};
use super::report::{Report, Row, Unit};
use super::saved::Saved;
use super::shape::Shape;
use super::table::quantity;
use super::tally::{Observation, Series};
use crate::kernel::{Handle, Time};

const CELLS: usize = 1 << CELL_BITS;
/// A report's outline joins 2^3 cells into one.
const JOINED_BITS: u32 = 3;
const MOST_BINS: usize = 10_000;
/// The key and the percentage of each, and whether tables show it.
const PERCENTILES: [(&str, f64, bool); 5] = [
    ("p50", 50.0, true),
    ("p90", 90.0, false),
    ("p95", 95.0, true),
    ("p99", 99.0, true),
    ("p999", 99.9, false),
];

#[derive(Clone, Copy, Debug)]
struct Cell {
    count: u64,
    /// Stands for the cell, so that constants and small whole numbers come out exactly.
    greatest: f64,
}

/// Counts by sign, exponent and leading bits. Unlike an HDR histogram of integers, it needs no
/// scale, so it takes any real number.
#[derive(Debug, Default)]
struct Sketch {
    blocks: Vec<Box<[Cell; CELLS]>>,
    /// The block of each power that has occurred.
    powers: BTreeMap<u16, u16>,
    /// Entries of `powers`, by the power's low bits. They save a search.
    recent: [Option<(u16, u16)>; 32],
}

impl Sketch {
    #[inline]
    fn add(&mut self, value: f64) {
        let cell = self.cell(cell_of(value));
        cell.count += 1;
        // `max` would also look for NaN.
        cell.greatest = if value > cell.greatest {
            value
        } else {
            cell.greatest
        };
    }

    #[inline]
    fn cell(&mut self, key: u32) -> &mut Cell {
        let power = (key >> CELL_BITS) as u16;
        let place = usize::from(power) % self.recent.len();
        let block = match self.recent[place] {
            Some((found, block)) if found == power => block,
            _ => {
                let block = self.block_of(power);
                self.recent[place] = Some((power, block));
                block
            }
        };
        &mut self.blocks[usize::from(block)][key as usize % CELLS]
    }

    #[cold]
    fn block_of(&mut self, power: u16) -> u16 {
        let empty = Cell {
            count: 0,
            greatest: f64::NEG_INFINITY,
        };
        *self.powers.entry(power).or_insert_with(|| {
            self.blocks.push(Box::new([empty; CELLS]));
            self.blocks.len() as u16 - 1
        })
    }

    /// Those that are not empty, with their keys, in order.
    fn cells(&self) -> impl Iterator<Item = (u32, &Cell)> {
        let cells = self.powers.iter().flat_map(|(power, block)| {
            (u32::from(*power) << CELL_BITS..).zip(self.blocks[usize::from(*block)].iter())
        });
        cells.filter(|(_, cell)| cell.count > 0)
    }

    /// The value of the `rank`th smallest observation, counted from 1.
    fn value_at(&self, rank: u64) -> f64 {
        let mut seen = 0;
        let mut cells = self.cells().map(|(_, cell)| cell);
        let found = cells.find(|cell| {
            seen += cell.count;
            seen >= rank
        });
        found.map_or(f64::NAN, |cell| cell.greatest)
    }
}

/// Equal bins, with one below and one above them.
#[derive(Debug)]
struct Bins {
    edges: Vec<f64>,
    counts: Vec<u64>,
}

#[derive(Debug)]
struct State {
    series: Series,
    sketch: Sketch,
    bins: Option<Bins>,
    is_headline: bool,
}

impl State {
    fn percentile(&self, percent: f64) -> Option<f64> {
        let moments = self.series.moments();
        let rank = rank_of(percent, moments.count());
        self.series.result(if rank <= 1 {
            moments.min()
        } else {
            self.sketch.value_at(rank)
        })
    }

    fn cells(&self) -> Cells {
        let cells = self.sketch.cells();
        let (values, counts) = cells.map(|(_, cell)| (cell.greatest, cell.count)).unzip();
        Cells {
            is_time: self.series.unit() == Unit::Seconds,
            values,
            counts,
        }
    }

    fn shape(&self) -> Shape {
        let mut shape = Shape {
            name: self.series.label.name().to_owned(),
            is_time: self.series.unit() == Unit::Seconds,
            cells: BTreeMap::new(),
        };
        for (key, cell) in self.sketch.cells() {
            let value = self.series.result(cell.greatest).unwrap_or_default();
            shape.add(key >> JOINED_BITS, (value, value, cell.count));
        }
        shape
    }

    fn report_bins(&self, bins: &Bins, report: &mut Report) {
        let (name, unit) = (self.series.label.name(), self.series.unit());
        for (index, &count) in bins.counts.iter().enumerate() {
            let edge = |index: usize| self.series.result(*bins.edges.get(index)?);
            let (from, to) = (index.checked_sub(1).and_then(edge), edge(index));
            let share = count as f64 / self.series.count() as f64;
            let mut row = Row::new(
                format!("Histogram of {name}"),
                format!("{name}.bin.{index}"),
            )
            .with("count", count as f64, Unit::Number)
            .with("share", share, Unit::Fraction)
            .weighted(self.series.count() as f64)
            .with_detail("from", from, unit)
            .with_detail("to", to, unit);
            let text = |edge: f64| quantity(edge, None, unit);
            row.caption = match (from.map(text), to.map(text)) {
                (Some(from), Some(to)) => Some(format!("{from} to {to}")),
                (Some(from), None) => Some(format!("{from} or more")),
                (None, to) => to.map(|to| format!("under {to}")),
            };
            row.is_bin = true;
            report.add(row);
        }
    }
}

impl Measured for State {
    const NOTES_READS: bool = true;

    fn label(&self) -> &Label {
        &self.series.label
    }

    fn save(&self) -> Option<Saved> {
        let mut seen = self.series.observations();
        seen.cells = self
            .sketch
            .cells()
            .map(|(key, cell)| (key, (cell.count, cell.greatest)))
            .collect();
        seen.bins = self
            .bins
            .iter()
            .flat_map(|bins| bins.counts.clone())
            .collect();
        Some(Saved::Observations(Box::new(seen)))
    }

    fn load(&mut self, saved: Saved) {
        if let Saved::Observations(seen) = saved {
            self.series.take_over(&seen);
            self.sketch = Sketch::default();
            seen.cells.into_iter().for_each(|(key, (count, greatest))| {
                *self.sketch.cell(key) = Cell { count, greatest }
            });
            self.bins
                .iter_mut()
                .for_each(|bins| bins.counts = seen.bins.clone());
        }
    }

    fn share(&mut self) {
        self.series.share();
    }

    fn reset(&mut self, now: Time) {
        self.series.reset(now);
        self.sketch = Sketch::default();
        self.bins.iter_mut().for_each(|bins| bins.counts.fill(0));
    }

    fn report(&self, _: Time, report: &mut Report) {
        let (series, moments, unit) = (&self.series, self.series.moments(), self.series.unit());
        let (count, mean) = (moments.count(), series.result(moments.mean()));
        let mut row = Row::new("Distributions", series.label.name())
            .with("count", count as f64, Unit::Number)
            .with("mean", mean, unit)
            .weighted(count as f64)
            .with_detail("std_dev", series.result(moments.std_dev()), unit)
            .spread_about(mean, count as f64)
            .with_detail("min", series.result(moments.min()), unit);
        let cells = Arc::new(self.cells());
        for (key, percent, in_table) in PERCENTILES {
            row = row.push(key, self.percentile(percent), unit, in_table);
            let metric = row.last_metric();
            metric.has_few_beyond = has_few_beyond(percent, count, cells.values.len());
            metric.basis = Basis::Percentile(percent, Arc::clone(&cells));
        }
        let row = row.with("max", series.result(moments.max()), unit);
        report.add(if self.is_headline {
            row.headline("mean")
        } else {
            row
        });
        match &self.bins {
            Some(bins) => self.report_bins(bins, report),
            None if moments.count() > 0 => {
                // The row may have been given a number.
                let name = report.rows[report.rows.len() - 1].name.clone();
                report.shapes.push(Shape {
                    name,
                    ..self.shape()
                });
            }
            None => {}
        }
    }
}

/// A [`Tally`](super::Tally) that also gives percentiles, with no range to guess beforehand.
///
/// ```
/// use sojourn::prelude::*;
///
/// let sim = Simulation::new();
/// let delay = sim.enter(|| Histogram::new("delay"));
/// (1..=100).for_each(|seconds| delay.record(seconds.secs()));
/// assert_eq!(delay.percentile(95.0), Some(95.0));
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Histogram(Handle<State>);

impl Histogram {
    /// An empty histogram in the current simulation.
    #[track_caller]
    pub fn new(name: impl Into<String>) -> Histogram {
        Histogram(register("Histogram::new", |_| State {
            series: Series::new(name),
            sketch: Sketch::default(),
            bins: None,
            is_headline: false,
        }))
    }

    /// An empty histogram that the report also draws, as `count` equal bins from `low` to `high`.
    ///
    /// A bin includes its lower edge. Bin 0 counts what is below `low`, and bin `count + 1` the rest.
    ///
    /// # Panics
    /// Unless `low` is below `high`, and `count` is from 1 to 10,000.
    #[track_caller]
    pub fn with_bins<T: Into<Observation>>(
        name: impl Into<String>,
        low: T,
        high: T,
        count: usize,
    ) -> Histogram {
        let (low, high) = (low.into(), high.into());
        let width = high.value - low.value;
        assert!(
            width > 0.0 && width.is_finite(),
            "a histogram's low edge must be below its high one"
        );
        assert!(
            (1..=MOST_BINS).contains(&count),
            "a histogram has 1 to {MOST_BINS} bins, not {count}"
        );
        let edge = |index: usize| low.value + width * index as f64 / count as f64;
        let histogram = Histogram::new(name);
        histogram.0.with(|state, _| {
            state.series.is_span = Some(low.is_span);
            state.bins = Some(Bins {
                edges: (0..count).map(edge).chain([high.value]).collect(),
                counts: vec![0; count + 2],
            });
        });
        histogram
    }

    /// Leaves it out of the report.
    pub fn unlisted(self) -> Histogram {
        self.0.with(|state, _| state.series.label.unlist());
        self
    }

    /// Makes its mean a [headline](Row::headline) of the model.
    pub fn headline(self) -> Histogram {
        self.0.with(|state, _| state.is_headline = true);
        self
    }

    /// Adds an observation.
    ///
    /// # Panics
    /// If it is not finite, or if spans and numbers are mixed.
    pub fn record(self, observation: impl Into<Observation>) {
        let observation = observation.into();
        self.0.with(
            #[inline(always)]
            move |state, kernel| {
                state.series.record(observation, kernel);
                state.sketch.add(observation.value);
                if let Some(Bins { edges, counts }) = &mut state.bins {
                    counts[edges.partition_point(|edge| *edge <= observation.value)] += 1;
                }
            },
        );
    }

    /// How many observations there are.
    pub fn count(self) -> u64 {
        self.0.read(|state, _| state.series.count())
    }

    /// Their mean, in seconds if they are spans.
    pub fn mean(self) -> Option<f64> {
        self.0
            .read(|state, _| state.series.result(state.series.moments().mean()))
    }

    /// The least observation that `percent` of them do not exceed, or one up to 0.4% above it.
    ///
    /// # Panics
    /// Unless `percent` is from 0 to 100.
    #[track_caller]
    pub fn percentile(self, percent: f64) -> Option<f64> {
        assert!(
            (0.0..=100.0).contains(&percent),
            "a percentile is from 0 to 100, not {percent}"
        );
        self.0.read(|state, _| state.percentile(percent))
    }
}
