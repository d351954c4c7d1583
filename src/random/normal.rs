//! The upper tail of the standard normal distribution.

use std::f64::consts::{PI, SQRT_2};

use statrs::function::erf::erfc;

/// The chance that a standard normal value is above `cut`.
pub(super) fn normal_above(cut: f64) -> f64 {
    erfc(cut / SQRT_2) / 2.0
}

/// The mean of the standard normal values above `cut`.
pub(super) fn normal_mean_above(cut: f64) -> f64 {
    (-cut * cut / 2.0).exp() / (2.0 * PI).sqrt() / normal_above(cut)
}
