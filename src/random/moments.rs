//! The moments of a distribution, for queueing theory.

use statrs::function::gamma::{gamma_lr, ln_gamma};

use super::shape::{Shape, chances};

impl Shape {
    /// The mean of the value's `order`th power.
    pub(super) fn moment(&self, order: u8) -> f64 {
        let (power, k) = (i32::from(order), f64::from(order));
        match *self {
            Shape::Constant(value) => value.powi(power),
            Shape::Uniform { low, high } => {
                let terms = (0..=power).map(|i| low.powi(i) * high.powi(power - i));
                terms.sum::<f64>() / (k + 1.0)
            }
            Shape::Randint { low, high } => {
                shifted(low, order, |order| counting(high - low + 1.0, order))
            }
            Shape::Exp { mean } => (1..=order).map(|i| f64::from(i) * mean).product(),
            Shape::RedrawnExp { mean, min, max } => {
                let within = |order| exp_below(mean, max - min, order);
                shifted(min, order, |order| within(order) / within(0))
            }
            Shape::ClampedExp { mean, min, max } => {
                let beyond = |end: f64| (-end / mean).exp();
                let between = shifted(min, order, |order| exp_below(mean, max - min, order));
                let at_max = if beyond(max) > 0.0 {
                    beyond(max) * max.powi(power)
                } else {
                    0.0
                };
                (1.0 - beyond(min)) * min.powi(power) + beyond(min) * between + at_max
            }
            Shape::Gamma { stages, mean } => (0..order)
                .map(|i| mean * (stages + f64::from(i)) / stages)
                .product(),
            Shape::LogNormal { mean, std_dev } => {
                mean.powi(power) * (1.0 + (std_dev / mean).powi(2)).powf(k * (k - 1.0) / 2.0)
            }
            Shape::Hyperexp { mean, rare } => [rare, 1.0 - rare]
                .map(|chance| {
                    chance
                        * Shape::Exp {
                            mean: mean / (2.0 * chance),
                        }
                        .moment(order)
                })
                .iter()
                .sum(),
            Shape::Weibull { mean, power: own } => {
                mean.powi(power) * (ln_gamma(1.0 + k * own) - k * ln_gamma(1.0 + own)).exp()
            }
            // By parts. The cut is at zero or nowhere, and so adds a term to the mean alone.
            Shape::Normal { centre, width, .. } => (1..=order)
                .fold([1.0, self.mean()], |[before, last], i| {
                    [last, f64::from(i) * width * width * before + centre * last]
                })[0],
            Shape::Pareto { tail, .. } if tail <= k => f64::INFINITY,
            Shape::Pareto { least, tail } => least.powi(power) * tail / (tail - k),
            Shape::Table(ref entries) => chances(entries)
                .map(|(value, chance)| chance * value.powi(power))
                .sum(),
        }
    }
}

fn binomial(n: u8, k: u8) -> f64 {
    (0..k)
        .map(|i| f64::from(n - i) / f64::from(i + 1))
        .product()
}

/// A moment of `shift + X`, from those of `X`.
fn shifted(shift: f64, order: u8, moment: impl Fn(u8) -> f64) -> f64 {
    (0..=order)
        .map(|i| binomial(order, i) * shift.powi(i32::from(order - i)) * moment(i))
        .sum()
}

/// A moment of the whole numbers below `count`, by Pascal's identity for sums of powers.
fn counting(count: f64, order: u8) -> f64 {
    let mut moments: Vec<f64> = Vec::new();
    for k in 0..=order {
        let weight = |i: u8| binomial(k, i) / (f64::from(k - i) + 1.0);
        let lower: f64 = (0..k).map(|i| weight(i) * moments[usize::from(i)]).sum();
        moments.push(count.powi(i32::from(k)) / (f64::from(k) + 1.0) - lower);
    }
    moments[usize::from(order)]
}

/// What the values below `end` contribute to a moment of an exponential.
fn exp_below(mean: f64, end: f64, order: u8) -> f64 {
    let whole = Shape::Exp { mean }.moment(order);
    if end.is_infinite() {
        return whole;
    }
    whole * gamma_lr(f64::from(order) + 1.0, (end / mean).max(1e-14))
}
