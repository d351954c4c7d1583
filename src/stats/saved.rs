//! Statistics as they travel between partitions, and how they add up.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::accumulators::{Moments, TimeWeighted};

/// Sums of whole numbers, which do not depend on the order in which those came.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Exact {
    sum: i128,
    /// The sum of the squares: its low 128 bits, and how often those overflowed.
    squares: (u128, u64),
}

impl Exact {
    /// `None` if `value` is not whole.
    #[inline]
    pub(super) fn with(self, value: f64) -> Option<Exact> {
        let whole = value as i64;
        let square = u128::from(whole.unsigned_abs()).pow(2);
        (whole as f64 == value).then(|| {
            self.and(Exact {
                sum: whole.into(),
                squares: (square, 0),
            })
        })
    }

    #[inline]
    fn and(self, other: Exact) -> Exact {
        let (low, carry) = self.squares.0.overflowing_add(other.squares.0);
        Exact {
            sum: self.sum + other.sum,
            squares: (low, self.squares.1 + other.squares.1 + u64::from(carry)),
        }
    }

    /// Takes the count and the range from `rough`.
    pub(super) fn moments(&self, rough: &Moments) -> Moments {
        let count = i128::from(rough.count().max(1));
        let centre = self.sum / count;
        let deviations = self.sum - count * centre;
        // The terms may wrap, but not their true total while that is known to be small.
        let squared = if (rough.max() - rough.min()).powi(2) * (count as f64) < 1e38 {
            self.squares
                .0
                .wrapping_sub(centre.wrapping_mul(self.sum + deviations) as u128) as f64
        } else {
            self.squares.1 as f64 * 2_f64.powi(128) + self.squares.0 as f64
                - centre as f64 * (self.sum + deviations) as f64
        };
        rough.with_sums(self.sum as f64, centre as f64, deviations as f64, squared)
    }
}

/// What a tally or a histogram has seen.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Observations {
    pub(super) moments: Moments,
    pub(super) exact: Option<Exact>,
    pub(super) is_span: Option<bool>,
    /// The count and the greatest value in each cell of a histogram, and the count in each of its bins.
    pub(super) cells: BTreeMap<u32, (u64, f64)>,
    pub(super) bins: Vec<u64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Saved {
    Count(u64),
    Level {
        history: TimeWeighted,
        min: f64,
        is_listed: bool,
    },
    Observations(Box<Observations>),
}

impl Saved {
    /// As it would be had nothing happened.
    pub(crate) fn emptied(self) -> Saved {
        match self {
            Saved::Count(_) => Saved::Count(0),
            Saved::Level {
                history, is_listed, ..
            } => Saved::Level {
                history: history.emptied(),
                min: 0.0,
                is_listed,
            },
            Saved::Observations(seen) => Saved::Observations(Box::new(Observations {
                exact: Some(Exact::default()),
                is_span: seen.is_span,
                bins: vec![0; seen.bins.len()],
                ..Observations::default()
            })),
        }
    }

    /// Both as one, or why that would not be what a plain run gives.
    pub(crate) fn merge(self, other: Saved) -> Result<Saved, &'static str> {
        match (self, other) {
            (Saved::Count(own), Saved::Count(theirs)) => {
                Ok(Saved::Count(own.saturating_add(theirs)))
            }
            (own @ Saved::Level { .. }, Saved::Level { history, min, .. })
                if min == 0.0 && history.max() == 0.0 =>
            {
                Ok(own)
            }
            (
                Saved::Level {
                    is_listed: true, ..
                },
                _,
            ) => Err("its extremes cannot be known"),
            (
                Saved::Level {
                    history, is_listed, ..
                },
                Saved::Level {
                    history: theirs, ..
                },
            ) => {
                let history = history
                    .plus(&theirs)
                    .ok_or("its area is too large or too fine to add up exactly")?;
                Ok(Saved::Level {
                    history,
                    min: f64::NAN,
                    is_listed,
                })
            }
            (Saved::Observations(own), Saved::Observations(theirs)) => {
                own.merge(*theirs).map(Box::new).map(Saved::Observations)
            }
            _ => Err("they built it differently"),
        }
    }
}

impl Observations {
    fn merge(mut self, other: Observations) -> Result<Observations, &'static str> {
        if other.moments.count() == 0 {
            return Ok(Observations {
                is_span: self.is_span.or(other.is_span),
                ..self
            });
        }
        if self.moments.count() == 0 {
            return Ok(other);
        }
        let (own, theirs) = self
            .exact
            .zip(other.exact)
            .filter(|_| self.is_span == other.is_span)
            .ok_or("only spans or whole numbers add up the same in any order")?;
        (self.exact, self.moments) = (
            Some(own.and(theirs)),
            self.moments.with_range_of(&other.moments),
        );
        for (key, (count, greatest)) in other.cells {
            let cell = self.cells.entry(key).or_insert((0, greatest));
            *cell = (cell.0 + count, cell.1.max(greatest));
        }
        self.bins
            .iter_mut()
            .zip(other.bins)
            .for_each(|(own, theirs)| *own += theirs);
        Ok(self)
    }
}
