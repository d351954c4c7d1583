//! Figures of the observations of all runs together, with intervals by the jackknife.
//!
//! Runs are put in a bounded number of groups. A figure's *influences* say how far it moves when each
//! group is left out. They give its interval, and those of two figures subtract to give the interval of
//! a paired difference.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use crate::stats::basis::{CELL_BITS, Cells, cell_of, has_few_beyond, rank_of};
use crate::stats::student;

/// Beyond this many, neighbouring groups are joined in pairs.
const MOST_GROUPS: usize = 40;

/// Student's t for a 95% interval, by degrees of freedom from 1.
static QUANTILES: LazyLock<Vec<f64>> = LazyLock::new(|| {
    (1..MOST_GROUPS as u64)
        .map(|degrees| student(0.975, degrees))
        .collect()
});

/// How the runs so far are grouped, in order.
#[derive(Default)]
pub(super) struct Grouping {
    runs: u64,
    /// A full group has two to this power of runs.
    doublings: u32,
}

impl Grouping {
    /// Counts a run. True if all groups must first be joined in pairs.
    pub(super) fn add_run(&mut self) -> bool {
        self.runs += 1;
        let is_full = self.count() > MOST_GROUPS;
        self.doublings += u32::from(is_full);
        is_full
    }

    /// The latest run is in the last.
    pub(super) fn count(&self) -> usize {
        self.runs.div_ceil(1 << self.doublings) as usize
    }

    fn standard_error(&self, influences: &[f64]) -> f64 {
        let terms = influences.iter().enumerate().map(|(group, influence)| {
            let size = (self.runs - ((group as u64) << self.doublings)).min(1 << self.doublings);
            (1.0 - size as f64 / self.runs as f64) * influence * influence
        });
        terms.sum::<f64>().sqrt()
    }
}

/// Of a group: the weight, the weighted sum of the values and, for a spread, that of their squares.
type Sums = [f64; 3];

fn plus(a: Sums, b: Sums, sign: f64) -> Sums {
    [0, 1, 2].map(|index| a[index] + sign * b[index])
}

#[derive(Clone)]
pub(super) enum Pooled {
    Ratio(Vec<Sums>),
    /// The sums are of distances from the first run's mean, which keeps their digits.
    Spread(Option<f64>, Vec<Sums>),
    /// The percentage, and which of the summary's histograms.
    Percentile(f64, usize),
    Difference,
}

impl Pooled {
    /// Adds to the last group.
    pub(super) fn add_sums(groups: &mut Vec<Sums>, sums: Sums, grouping: &Grouping) {
        groups.resize(grouping.count(), [0.0; 3]);
        let last = grouping.count() - 1;
        groups[last] = plus(groups[last], sums, 1.0);
    }

    pub(super) fn join_pairs(&mut self) {
        if let Pooled::Ratio(groups) | Pooled::Spread(_, groups) = self {
            let pairs = groups.chunks(2);
            *groups = pairs
                .map(|pair| pair.iter().fold([0.0; 3], |a, b| plus(a, *b, 1.0)))
                .collect();
        }
    }
}

/// A figure, with what its interval follows from.
#[derive(Default)]
pub(super) struct Fit {
    pub(super) value: f64,
    /// One for each group.
    influences: Vec<f64>,
    /// One less than the number of groups that have observations.
    degrees: usize,
    /// How far off it may be for the width of a histogram's cells.
    pub(super) resolution: f64,
    pub(super) has_few_beyond: bool,
}

impl Fit {
    /// `None` if `figure` is undefined for all groups together.
    fn jackknife(groups: &[Sums], figure: impl Fn(Sums) -> f64) -> Option<Fit> {
        let total = groups.iter().fold([0.0; 3], |a, b| plus(a, *b, 1.0));
        let value = Some(figure(total)).filter(|value| value.is_finite())?;
        let influences = groups
            .iter()
            .map(|group| value - figure(plus(total, *group, -1.0)));
        Some(Fit {
            value,
            influences: influences.collect(),
            degrees: groups
                .iter()
                .filter(|group| group[0] > 0.0)
                .count()
                .saturating_sub(1),
            ..Fit::default()
        })
    }

    pub(super) fn of_ratio(groups: &[Sums]) -> Option<Fit> {
        Fit::jackknife(groups, |[weight, sum, _]| sum / weight)
    }

    pub(super) fn of_spread(groups: &[Sums]) -> Option<Fit> {
        Fit::jackknife(groups, |[weight, sum, squares]| match weight > 1.0 {
            true => ((squares - sum * sum / weight).max(0.0) / (weight - 1.0)).sqrt(),
            false => f64::NAN,
        })
    }

    /// For a figure on which all runs agree.
    pub(super) fn exactly(self, value: f64) -> Fit {
        Fit {
            value,
            influences: Vec::new(),
            resolution: 0.0,
            ..self
        }
    }

    pub(super) fn less(&self, other: &Fit) -> Fit {
        let groups = self.influences.len().max(other.influences.len());
        let of = |fit: &Fit, group: usize| fit.influences.get(group).copied().unwrap_or(0.0);
        Fit {
            value: self.value - other.value,
            influences: (0..groups)
                .map(|group| of(self, group) - of(other, group))
                .collect(),
            degrees: self.degrees.min(other.degrees),
            resolution: self.resolution.max(other.resolution),
            has_few_beyond: false,
        }
    }

    pub(super) fn half_width(&self, grouping: &Grouping) -> Option<f64> {
        let quantile = QUANTILES.get(self.degrees.checked_sub(1)?)?;
        let half_width =
            (quantile * grouping.standard_error(&self.influences)).hypot(self.resolution);
        Some(half_width).filter(|half_width| half_width.is_finite())
    }
}

/// The cells of one histogram, over all runs and by group.
#[derive(Default)]
pub(super) struct PooledCells {
    is_time: bool,
    /// The greatest value and the count in each cell.
    all: BTreeMap<u32, (f64, u64)>,
    /// Cells and their counts, in order. They only set the interval, so their counts need few digits.
    groups: Vec<Vec<(u32, f32)>>,
}

fn merge_counts(counts: &mut Vec<(u32, f32)>, more: impl IntoIterator<Item = (u32, f32)>) {
    counts.extend(more);
    counts.sort_by_key(|(cell, _)| *cell);
    counts.dedup_by(|later, earlier| {
        let is_same = later.0 == earlier.0;
        earlier.1 += if is_same { later.1 } else { 0.0 };
        is_same
    });
    counts.shrink_to_fit();
}

impl PooledCells {
    pub(super) fn add(&mut self, cells: &Cells, grouping: &Grouping) {
        self.is_time |= cells.is_time;
        let run = cells.values.iter().zip(&cells.counts);
        for (&value, &count) in run.clone() {
            let cell = self.all.entry(cell_of(value)).or_insert((value, 0));
            *cell = (cell.0.max(value), cell.1.saturating_add(count));
        }
        self.groups.resize_with(grouping.count(), Vec::new);
        let counts = run.map(|(value, count)| (cell_of(*value), *count as f32));
        merge_counts(&mut self.groups[grouping.count() - 1], counts);
    }

    pub(super) fn join_pairs(&mut self) {
        let mut groups = std::mem::take(&mut self.groups).into_iter();
        while let Some(mut first) = groups.next() {
            merge_counts(&mut first, groups.next().unwrap_or_default());
            self.groups.push(first);
        }
    }

    /// The cell of the percentile, and its value.
    fn cell_at(&self, percent: f64, count: u64) -> Option<(u32, f64)> {
        let (rank, mut seen) = (rank_of(percent.clamp(0.0, 100.0), count), 0_u64);
        let (cell, (value, _)) = self.all.iter().find(|(_, (_, count))| {
            seen = seen.saturating_add(*count);
            seen >= rank
        })?;
        Some((*cell, if self.is_time { value / 1e9 } else { *value }))
    }

    /// By Woodruff's method: the interval of the share of observations beyond the percentile, turned
    /// into one of values through the distribution itself.
    pub(super) fn percentile(&self, percent: f64, grouping: &Grouping) -> Option<Fit> {
        let count = (self.all.values()).fold(0_u64, |sum, (_, count)| sum.saturating_add(*count));
        let (cell, value) = self.cell_at(percent, count)?;
        let beyond = self.groups.iter().map(|counts| {
            counts.iter().fold([0.0; 3], |sums, &(other, count)| {
                let share = [0.0, 0.5, 1.0][(other.cmp(&cell) as i8 + 1) as usize];
                plus(sums, [1.0, share, 0.0], count.into())
            })
        });
        let mut fit = Fit::of_ratio(&beyond.collect::<Vec<Sums>>())?;
        if let Some(margin) = fit.half_width(grouping).filter(|margin| *margin > 0.0) {
            let at = |shift: f64| Some(self.cell_at(percent + 100.0 * shift, count)?.1);
            // In a tail the upper side is the longer, and a half-width must take in both.
            let slope = (at(margin)? - value).max(value - at(-margin)?) / margin;
            fit.influences
                .iter_mut()
                .for_each(|influence| *influence *= slope);
        }
        Some(Fit {
            value,
            resolution: value.abs() / f64::from(1 << CELL_BITS),
            has_few_beyond: has_few_beyond(percent, count, self.all.len()),
            ..fit
        })
    }
}
