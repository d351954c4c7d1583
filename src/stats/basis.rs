//! What a run's figure rests on, so that the figures of several runs can be pooled without bias.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// A percentile with fewer observations than this beyond it is doubtful.
pub(crate) const FEWEST_BEYOND: u64 = 10;
/// Each power of two is cut into 2^8 cells, so a cell is at most 0.4% wide.
pub(crate) const CELL_BITS: u32 = 8;

/// `C` holds the cells of a histogram, or in a file their number.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Basis<C = Arc<Cells>> {
    /// Every run counts the same.
    #[default]
    Run,
    /// A mean or a share of this many things.
    Weight(f64),
    /// A standard deviation of this many things, about this mean.
    Spread(f64, f64),
    /// The percentile for this percentage.
    Percentile(f64, C),
    /// The metric before it in its row, less the row's first.
    Difference,
}

impl<C> Basis<C> {
    pub(crate) fn map_cells<D>(&self, map: impl FnOnce(&C) -> Option<D>) -> Option<Basis<D>> {
        Some(match *self {
            Basis::Run => Basis::Run,
            Basis::Weight(weight) => Basis::Weight(weight),
            Basis::Spread(weight, mean) => Basis::Spread(weight, mean),
            Basis::Percentile(percent, ref cells) => Basis::Percentile(percent, map(cells)?),
            Basis::Difference => Basis::Difference,
        })
    }
}

/// The cells of a histogram that are not empty, in ascending order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cells {
    /// If so, the values are nanoseconds.
    pub(crate) is_time: bool,
    /// The greatest in each cell.
    pub(crate) values: Vec<f64>,
    pub(crate) counts: Vec<u64>,
}

/// The number of the cell of `value`. The numbers sort as the values do.
#[inline]
pub(crate) fn cell_of(value: f64) -> u32 {
    let bits = value.to_bits();
    let ordered = if value.is_sign_negative() {
        !bits
    } else {
        bits | 1 << 63
    };
    (ordered >> (52 - CELL_BITS)) as u32
}

/// Which of `count` ordered observations, counted from 1, is the percentile for `percent`.
pub(crate) fn rank_of(percent: f64, count: u64) -> u64 {
    // Shaving the product keeps a rounding error from tipping it to the next rank.
    (percent * count as f64 / 100.0 * (1.0 - 1e-14)).ceil() as u64
}

/// Whether too few of `count` observations lie beyond a percentile. Constants need none.
pub(crate) fn has_few_beyond(percent: f64, count: u64, cells: usize) -> bool {
    let is_constant = cells == 1 && count > 1;
    count > 0 && !is_constant && count.saturating_sub(rank_of(percent, count)) < FEWEST_BEYOND
}
