//! The distributions that are given by their mean and standard deviation, and the parameters that match those.

use statrs::function::gamma::ln_gamma;

use super::normal::normal_mean_above;
use super::shape::Shape;

/// The largest coefficient of variation: the standard deviation over the mean.
const MOST_SPREAD: f64 = 1000.0;
/// The largest for a normal that is cut off at zero. Cutting it further only nears an exponential, which has 1.
const MOST_NORMAL_SPREAD: f64 = 0.9;
/// A normal has no values this many deviations from its mean, to the precision of an `f64`.
const REACH: f64 = 10.0;

/// The coefficient of variation, if the mean and the standard deviation are valid.
fn spread(mean: f64, std_dev: f64) -> Result<f64, String> {
    if !(mean > 0.0 && mean.is_finite()) {
        Err("the mean must be above zero".to_owned())
    } else if !(0.0..=MOST_SPREAD * mean).contains(&std_dev) {
        Err(format!(
            "the standard deviation must be from 0 to {MOST_SPREAD} times the mean"
        ))
    } else {
        Ok(std_dev / mean)
    }
}

/// Where the increasing `function` reaches `target`, by bisection.
fn solve(function: impl Fn(f64) -> f64, target: f64, [mut low, mut high]: [f64; 2]) -> f64 {
    for _ in 0..100 {
        let middle = (low + high) / 2.0;
        *(if function(middle) < target {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    high
}

impl Shape {
    /// Two exponentials with balanced means: each accounts for half of the mean.
    pub(super) fn hyperexp(mean: f64, std_dev: f64) -> Result<Shape, String> {
        let variability = spread(mean, std_dev)?.powi(2);
        if variability < 1.0 {
            return Err(
                "the standard deviation must be at least the mean: for less, use `gamma`"
                    .to_owned(),
            );
        } else if variability == 1.0 {
            return Ok(Shape::Exp { mean });
        }
        let rare = (1.0 - ((variability - 1.0) / (variability + 1.0)).sqrt()) / 2.0;
        Ok(Shape::Hyperexp { mean, rare })
    }

    pub(super) fn gamma(mean: f64, std_dev: f64) -> Result<Shape, String> {
        Ok(match spread(mean, std_dev)?.powi(-2) {
            f64::INFINITY => Shape::Constant(mean),
            stages => Shape::Gamma { stages, mean },
        })
    }

    pub(super) fn weibull(mean: f64, std_dev: f64) -> Result<Shape, String> {
        let log_second_moment =
            |power: f64| ln_gamma(1.0 + 2.0 * power) - 2.0 * ln_gamma(1.0 + power);
        Ok(match spread(mean, std_dev)? {
            0.0 => Shape::Constant(mean),
            1.0 => Shape::Exp { mean },
            spread => {
                let power = solve(log_second_moment, spread.powi(2).ln_1p(), [0.0, 20.0]);
                Shape::Weibull { mean, power }
            }
        })
    }

    /// Unless it `may_be_negative`, it is cut off at zero, and what is left has this mean and deviation.
    pub(super) fn normal(mean: f64, std_dev: f64, may_be_negative: bool) -> Result<Shape, String> {
        let uncut = Shape::Normal {
            centre: mean,
            width: std_dev,
            least: f64::NEG_INFINITY,
        };
        if std_dev == 0.0 {
            return Ok(Shape::Constant(mean));
        } else if may_be_negative && std_dev > 0.0 && (mean + std_dev).is_finite() {
            return Ok(uncut);
        }
        let spread_if_cut_at = |cut: f64| {
            let above = normal_mean_above(cut);
            (1.0 + cut * above - above * above).sqrt() / (above - cut)
        };
        let (centre, width) = match spread(mean, std_dev)? {
            spread if spread < 1.0 / REACH => (mean, std_dev),
            spread if spread <= MOST_NORMAL_SPREAD => {
                let cut = solve(spread_if_cut_at, spread, [-REACH, REACH / 2.0]);
                let width = mean / (normal_mean_above(cut) - cut);
                (-cut * width, width)
            }
            _ => {
                return Err(format!(
                    "with no negative values, the standard deviation can be at most {MOST_NORMAL_SPREAD} times the mean: use `gamma` or `lognormal`"
                ));
            }
        };
        Ok(Shape::Normal {
            centre,
            width,
            least: 0.0,
        })
    }
}
