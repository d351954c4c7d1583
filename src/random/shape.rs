//! Distributions on the real line: their rules, means and draws.

use std::f64::consts::SQRT_2;
use std::sync::Arc;

use rand::{Rng, RngExt};
use rand_distr::{Distribution, Exp1, Gamma, Open01, StandardNormal};
use statrs::function::erf::erfc_inv;
use statrs::function::gamma::ln_gamma;

use super::normal::{normal_above, normal_mean_above};

/// Probabilities may miss a sum of 1 by this much, so that thirds can be written as 0.333.
const SUM_TOLERANCE: f64 = 1.5e-3;
/// Beyond 2^53 an `f64` skips whole numbers.
const LARGEST_WHOLE: f64 = (1_u64 << 53) as f64;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Shape {
    Constant(f64),
    Uniform {
        low: f64,
        high: f64,
    },
    Randint {
        low: f64,
        high: f64,
    },
    Exp {
        mean: f64,
    },
    RedrawnExp {
        mean: f64,
        min: f64,
        max: f64,
    },
    ClampedExp {
        mean: f64,
        min: f64,
        max: f64,
    },
    /// With a whole number of stages, it is Erlang's.
    Gamma {
        stages: f64,
        mean: f64,
    },
    LogNormal {
        mean: f64,
        std_dev: f64,
    },
    /// One of two exponentials, of which the longer has the chance `rare`.
    Hyperexp {
        mean: f64,
        rare: f64,
    },
    /// A multiple of an exponential to this power, which is one over the usual shape parameter.
    Weibull {
        mean: f64,
        power: f64,
    },
    /// The values from `least` up of a normal with this mean and deviation.
    Normal {
        centre: f64,
        width: f64,
        least: f64,
    },
    Pareto {
        least: f64,
        tail: f64,
    },
    /// Values with their cumulative probabilities.
    Table(Arc<[(f64, f64)]>),
}

impl Shape {
    pub(super) fn table(entries: impl IntoIterator<Item = (f64, f64)>) -> Result<Shape, String> {
        let mut sum = 0.0;
        let mut cumulative = Vec::new();
        for (value, probability) in entries {
            if !(0.0..=1.0).contains(&probability) {
                return Err(format!("a probability is from 0 to 1, not {probability}"));
            }
            if !value.is_finite() {
                return Err(format!("a value cannot be {value}"));
            }
            if probability > 0.0 {
                sum += probability;
                cumulative.push((value, sum));
            }
        }
        if (sum - 1.0_f64).abs() > SUM_TOLERANCE {
            return Err(format!("the probabilities add up to {}, not 1", sum as f32));
        }
        Ok(Shape::Table(
            cumulative
                .iter()
                .map(|(value, up_to)| (*value, up_to / sum))
                .collect(),
        ))
    }

    pub(super) fn erlang(stages: f64, mean: f64) -> Result<Shape, String> {
        if stages.fract() != 0.0 || !(1.0..=LARGEST_WHOLE).contains(&stages) {
            return Err("the stages must be a whole number from 1".to_owned());
        }
        Ok(Shape::Gamma { stages, mean })
    }

    /// The shape, if its parameters make sense.
    pub(super) fn checked(self) -> Result<Shape, String> {
        let positive = |number: f64| number > 0.0 && number.is_finite();
        let whole = |number: f64| number.fract() == 0.0 && number.abs() <= LARGEST_WHOLE;
        let rule = match self {
            Shape::Constant(value) if !value.is_finite() => "a constant must be finite",
            Shape::Uniform { low, high } | Shape::Randint { low, high }
                if !(low <= high && (high - low).is_finite()) =>
            {
                "the low end must not be above the high end"
            }
            Shape::Randint { low, high } if !whole(low) || !whole(high) => {
                "both ends must be whole numbers up to 2^53"
            }
            Shape::Exp { mean }
            | Shape::RedrawnExp { mean, .. }
            | Shape::ClampedExp { mean, .. }
            | Shape::Gamma { mean, .. }
            | Shape::LogNormal { mean, .. }
                if !positive(mean) =>
            {
                "the mean must be above zero"
            }
            Shape::RedrawnExp { min, max, .. } | Shape::ClampedExp { min, max, .. }
                if !(0.0 <= min && min < max) =>
            {
                "`min` must be below `max`, and not negative"
            }
            Shape::LogNormal { mean, std_dev } if !(0.0..1e100).contains(&(std_dev / mean)) => {
                "the standard deviation is negative or too large"
            }
            Shape::Pareto { least, .. } if !positive(least) => "the least value must be above zero",
            Shape::Pareto { tail, .. } if !positive(tail - 1.0) => {
                "the tail index must be above 1, for a finite mean"
            }
            _ => return Ok(self),
        };
        Err(rule.to_owned())
    }

    #[inline]
    pub(super) fn sample(&self, rng: &mut impl Rng) -> f64 {
        match *self {
            Shape::Constant(value) => value,
            Shape::Uniform { low, high } => low + (high - low) * rng.random::<f64>(),
            Shape::Randint { low, high } => rng.random_range(low as i64..=high as i64) as f64,
            Shape::Exp { mean } => mean * rng.sample::<f64, _>(Exp1),
            // The same law as redrawing until a value fits, but one draw however narrow the range.
            Shape::RedrawnExp { mean, min, max } => {
                let within = -(-(max - min) / mean).exp_m1();
                (min - mean * (-within * rng.random::<f64>()).ln_1p()).min(max)
            }
            Shape::ClampedExp { mean, min, max } => {
                (mean * rng.sample::<f64, _>(Exp1)).clamp(min, max)
            }
            Shape::Gamma { stages, mean } => {
                let gamma = Gamma::new(stages, 1.0).expect("the stages were checked");
                mean / stages * gamma.sample(rng)
            }
            Shape::LogNormal { mean, std_dev } => {
                let variance = (std_dev / mean).powi(2).ln_1p();
                mean * (variance.sqrt() * rng.sample::<f64, _>(StandardNormal) - variance / 2.0)
                    .exp()
            }
            Shape::Hyperexp { mean, rare } => {
                let chance = if rng.random::<f64>() < rare {
                    rare
                } else {
                    1.0 - rare
                };
                mean / (2.0 * chance) * rng.sample::<f64, _>(Exp1)
            }
            Shape::Weibull { mean, power } => {
                mean * (power * rng.sample::<f64, _>(Exp1).ln() - ln_gamma(1.0 + power)).exp()
            }
            Shape::Normal {
                centre,
                width,
                least,
            } => {
                let above = normal_above((least - centre) / width) * rng.sample::<f64, _>(Open01);
                (centre + width * SQRT_2 * erfc_inv(2.0 * above)).max(least)
            }
            Shape::Pareto { least, tail } => least * (rng.sample::<f64, _>(Exp1) / tail).exp(),
            Shape::Table(ref entries) => {
                let draw = rng.random::<f64>();
                entries[entries.partition_point(|(_, up_to)| *up_to <= draw)].0
            }
        }
    }

    pub(super) fn mean(&self) -> f64 {
        match *self {
            Shape::Constant(mean)
            | Shape::Exp { mean }
            | Shape::Gamma { mean, .. }
            | Shape::Hyperexp { mean, .. }
            | Shape::Weibull { mean, .. }
            | Shape::LogNormal { mean, .. } => mean,
            Shape::Normal {
                centre,
                width,
                least,
            } => centre + width * normal_mean_above((least - centre) / width),
            Shape::Uniform { low, high } | Shape::Randint { low, high } => low + (high - low) / 2.0,
            Shape::RedrawnExp { mean, min, max } if max.is_infinite() => min + mean,
            Shape::RedrawnExp { mean, min, max } => {
                (min + mean - (max - min) / ((max - min) / mean).exp_m1()).clamp(min, max)
            }
            Shape::ClampedExp { mean, min, max } => {
                min + mean * ((-min / mean).exp() - (-max / mean).exp())
            }
            Shape::Pareto { least, tail } => least * tail / (tail - 1.0),
            Shape::Table(ref entries) => {
                chances(entries).map(|(value, chance)| value * chance).sum()
            }
        }
    }

    /// The least and greatest possible values.
    pub(super) fn range(&self) -> (f64, f64) {
        match *self {
            Shape::Constant(value) => (value, value),
            Shape::Uniform { low, high } | Shape::Randint { low, high } => (low, high),
            Shape::RedrawnExp { min, max, .. } | Shape::ClampedExp { min, max, .. } => (min, max),
            Shape::Exp { .. }
            | Shape::Hyperexp { .. }
            | Shape::Weibull { .. }
            | Shape::Gamma { .. }
            | Shape::LogNormal { .. } => (0.0, f64::INFINITY),
            Shape::Pareto { least, .. } | Shape::Normal { least, .. } => (least, f64::INFINITY),
            Shape::Table(ref entries) => entries.iter().fold(
                (f64::INFINITY, f64::NEG_INFINITY),
                |(low, high), (value, _)| (low.min(*value), high.max(*value)),
            ),
        }
    }
}

/// The values of a table with their own probabilities.
pub(super) fn chances(entries: &[(f64, f64)]) -> impl Iterator<Item = (f64, f64)> {
    let before = [0.0]
        .into_iter()
        .chain(entries.iter().map(|(_, up_to)| *up_to));
    entries
        .iter()
        .zip(before)
        .map(|((value, up_to), before)| (*value, up_to - before))
}
