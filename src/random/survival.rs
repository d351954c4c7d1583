//! The chance that a drawn value exceeds a given one.

use statrs::function::gamma::{gamma_ur, ln_gamma};

use super::normal::normal_above;
use super::shape::{Shape, chances};
use super::{Dist, Quantity};

/// A distribution's survival function, before values are rounded. Spans count in seconds.
#[derive(Clone, Debug)]
pub(crate) struct Survival {
    shape: Shape,
    per_unit: f64,
}

impl Survival {
    pub(crate) fn of<T: Quantity>(dist: Dist<T>) -> Survival {
        Survival {
            shape: dist.shape,
            per_unit: T::PER_UNIT,
        }
    }

    pub(crate) fn above(&self, value: f64) -> f64 {
        self.shape.above(value * self.per_unit)
    }

    /// The value from zero up that only `share` of the draws exceed.
    pub(crate) fn exceeded_by(&self, share: f64) -> f64 {
        // The bits of positive floats are in the order of their values, so 64 halvings are exact.
        let (mut low, mut high) = (0, (f64::MAX / self.per_unit).to_bits());
        while low < high {
            let middle = low.midpoint(high);
            if self.above(f64::from_bits(middle)) > share {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        f64::from_bits(low)
    }

    pub(crate) fn std_dev(&self) -> f64 {
        (self.shape.moment(2) - self.shape.mean().powi(2))
            .max(0.0)
            .sqrt()
            / self.per_unit
    }
}

impl Shape {
    fn above(&self, value: f64) -> f64 {
        let (least, greatest) = self.range();
        if value < least {
            return 1.0;
        } else if value >= greatest {
            return 0.0;
        }
        match *self {
            Shape::Constant(_) => 0.0,
            Shape::Uniform { low, high } => (high - value) / (high - low),
            Shape::Randint { low, high } => (high - value.floor()) / (high - low + 1.0),
            Shape::Exp { mean } | Shape::ClampedExp { mean, .. } => (-value / mean).exp(),
            Shape::RedrawnExp { mean, min, max } => {
                1.0 - ((min - value) / mean).exp_m1() / ((min - max) / mean).exp_m1()
            }
            Shape::Gamma { stages, mean } => match value / mean * stages {
                0.0 => 1.0,
                f64::INFINITY => 0.0,
                scaled => gamma_ur(stages, scaled),
            },
            Shape::LogNormal { mean, std_dev: 0.0 } => f64::from(value < mean),
            Shape::LogNormal { mean, std_dev } => {
                let variance = (std_dev / mean).powi(2).ln_1p();
                normal_above(((value / mean).ln() + variance / 2.0) / variance.sqrt())
            }
            Shape::Hyperexp { mean, rare } => [rare, 1.0 - rare]
                .map(|chance| chance * (-2.0 * chance * value / mean).exp())
                .iter()
                .sum(),
            Shape::Weibull { mean, power } => {
                (-(((value / mean).ln() + ln_gamma(1.0 + power)) / power).exp()).exp()
            }
            Shape::Normal {
                centre,
                width,
                least,
            } => normal_above((value - centre) / width) / normal_above((least - centre) / width),
            Shape::Pareto { least, tail } => (least / value).powf(tail),
            Shape::Table(ref entries) => chances(entries)
                .filter(|(entry, _)| *entry > value)
                .map(|(_, chance)| chance)
                .sum(),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn every_survival_function_agrees_with_its_draws() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for text in [
            "3",
            "uniform(1, 6)",
            "randint(1, 6)",
            "exp(3)",
            "exp(3, min = 1, max = 5, bounds = redraw)",
            "exp(3, min = 1, max = 5, bounds = clamp)",
            "gamma(3, 5)",
            "lognormal(3, 2)",
            "hyperexp(3, 7)",
            "weibull(3, 2)",
            "normal(3, 2)",
            "pareto(1, 1.5)",
            "table(1: 0.2, 3: 0.5, 9: 0.3)",
        ] {
            let survival = Survival::of(text.parse::<Dist<u64>>().unwrap());
            let draws: Vec<f64> = (0..10_000)
                .map(|_| survival.shape.sample(&mut rng))
                .collect();
            for value in [0.0, 0.5, 1.0, 2.5, 3.0, 4.5, 8.0] {
                let share = draws.iter().filter(|draw| **draw > value).count() as f64 / 1e4;
                // Four standard errors of a share of a half.
                assert!(
                    (share - survival.above(value)).abs() < 0.02,
                    "{text} above {value}"
                );
            }
        }
    }

    #[test]
    fn a_percentile_is_in_seconds() {
        let survival = Survival::of("exp(2ms)".parse::<Dist<crate::kernel::Span>>().unwrap());
        assert!((survival.exceeded_by(0.01) - 0.002 * 100_f64.ln()).abs() < 1e-12);
        assert!((survival.std_dev() - 0.002).abs() < 1e-12);
    }
}
