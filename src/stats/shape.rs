//! The outline of a histogram, which adds up over runs and is cut into bars for a page.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::report::Unit;

const MOST_BARS: f64 = 50.0;
/// The bars leave out this share of the largest values, so that a long tail does not squeeze the rest.
const TAIL: f64 = 0.005;

/// The least and the greatest value in a narrow range, and how many there are.
pub(super) type Cell = (f64, f64, u64);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shape {
    pub(crate) name: String,
    pub(super) is_time: bool,
    /// By keys that sort as the values do.
    pub(super) cells: BTreeMap<u32, Cell>,
}

/// Equal bars from `low`, each with its share of the observations.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bars {
    pub(crate) name: String,
    pub(crate) is_time: bool,
    pub(crate) low: f64,
    pub(crate) width: f64,
    pub(crate) shares: Vec<f64>,
    /// The share that lies beyond the last bar.
    pub(crate) beyond: f64,
}

/// The share of the observations that are at least each value, for logarithmic axes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tail {
    pub(crate) name: String,
    is_time: bool,
    /// Ascending.
    values: Vec<f64>,
    shares: Vec<f64>,
}

impl Bars {
    pub(crate) fn unit(&self) -> Unit {
        if self.is_time {
            Unit::Seconds
        } else {
            Unit::Number
        }
    }
}

impl Shape {
    pub(super) fn add(&mut self, key: u32, (least, greatest, count): Cell) {
        let cell = self.cells.entry(key).or_insert((least, greatest, 0));
        *cell = (
            cell.0.min(least),
            cell.1.max(greatest),
            cell.2.saturating_add(count),
        );
    }

    pub(crate) fn merge(&mut self, other: &Shape) {
        other
            .cells
            .iter()
            .for_each(|(key, cell)| self.add(*key, *cell));
    }

    pub(crate) fn tail(&self) -> Tail {
        let total: f64 = self.cells.values().map(|cell| cell.2 as f64).sum();
        let mut left = total;
        let rounded = |number: f64| format!("{number:.3e}").parse().unwrap_or(number);
        let points = self.cells.values().map(|&(least, _, count)| {
            let share = left / total;
            left -= count as f64;
            (rounded(least), rounded(share))
        });
        let (values, shares): (Vec<f64>, Vec<f64>) = points.unzip();
        Tail {
            name: self.name.clone(),
            is_time: self.is_time,
            values,
            shares,
        }
    }

    pub(crate) fn bars(&self) -> Option<Bars> {
        let total: f64 = self.cells.values().map(|cell| cell.2 as f64).sum();
        let (least, mut seen) = (self.cells.values().next()?.0, 0.0);
        let (_, top, _) = *self.cells.values().find(|cell| {
            seen += cell.2 as f64;
            seen >= (1.0 - TAIL) * total
        })?;
        let is_whole = !self.is_time
            && self
                .cells
                .values()
                .all(|cell| cell.0.fract() == 0.0 && cell.1.fract() == 0.0);
        let range = [top - least, top.abs(), 1.0]
            .into_iter()
            .find(|range| *range > 0.0)?;
        let width = round_up(range / MOST_BARS).max(if is_whole { 1.0 } else { f64::MIN_POSITIVE });
        let low = (least / width).floor() * width;
        // The small addition keeps a value on an edge from being rounded into the bar below.
        let position = |value: f64| (value - low) / width + 1e-9;
        let mut shares = vec![0.0; (position(top) as usize).min(2 * MOST_BARS as usize) + 1];
        for &(least, greatest, count) in self.cells.values() {
            let (from, to) = (
                position(least),
                position(greatest) + if is_whole { 1.0 / width } else { 0.0 },
            );
            for (bar, share) in shares
                .iter_mut()
                .enumerate()
                .take((to as usize).saturating_add(1))
                .skip(from as usize)
            {
                let overlap = to.min(bar as f64 + 1.0) - from.max(bar as f64);
                *share += count as f64 / total
                    * if to > from {
                        overlap / (to - from)
                    } else {
                        1.0
                    };
            }
        }
        let rounded = |share: f64| (share * 1e6).round() / 1e6 + 0.0;
        let beyond = rounded((1.0 - shares.iter().sum::<f64>()).max(0.0));
        (low + width).is_finite().then(|| Bars {
            name: self.name.clone(),
            is_time: self.is_time,
            low,
            width,
            shares: shares.into_iter().map(rounded).collect(),
            beyond,
        })
    }
}

/// The next of 1, 2 and 5 times a power of ten.
pub(super) fn round_up(value: f64) -> f64 {
    let power = 10_f64.powf(value.log10().floor());
    [1.0, 2.0, 5.0]
        .map(|digit| digit * power)
        .into_iter()
        .find(|round| *round >= value)
        .unwrap_or(10.0 * power)
}
