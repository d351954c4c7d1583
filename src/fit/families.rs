//! The families of distributions, and the member of each that is likeliest to have given a sample.
//!
//! Every member has the sample's mean, so that a model's load is right whichever is taken. That
//! leaves one parameter to search for: the standard deviation, or what stands for it.

use super::sample::Sample;
use crate::kernel::Span;
use crate::random::{Dist, Survival};
use crate::stats::Unit;

/// A sample with at most this many different values is also fitted by a table of them.
const MOST_IN_A_TABLE: usize = 12;
/// The search goes this many times above and below the sample's own standard deviation.
const REACH: f64 = 100.0;
/// A narrower gamma is a normal, and its survival function is slow.
const LEAST_GAMMA_SPREAD: f64 = 0.002;

/// What the values are, which decides how a distribution of them is written and read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Seconds,
    Whole,
    Real,
}

impl Kind {
    pub(crate) fn unit(self) -> Unit {
        if self == Kind::Seconds {
            Unit::Seconds
        } else {
            Unit::Number
        }
    }

    fn read(self, text: &str) -> Option<Survival> {
        match self {
            Kind::Seconds => text.parse::<Dist<Span>>().map(Survival::of).ok(),
            Kind::Whole => text.parse::<Dist<u64>>().map(Survival::of).ok(),
            Kind::Real => text.parse::<Dist<f64>>().map(Survival::of).ok(),
        }
    }

    fn write(self, value: f64, digits: usize) -> String {
        let (scale, suffix) = match value {
            _ if self != Kind::Seconds => (1.0, ""),
            0.0 | 1.0.. => (1.0, "s"),
            1e-3.. => (1e3, "ms"),
            1e-6.. => (1e6, "us"),
            _ => (1e9, "ns"),
        };
        format!("{}{suffix}", rounded(value * scale, digits))
    }
}

fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// A distribution as a scenario has it. What is judged is this very text, rounded as it is.
pub(super) struct Member {
    pub(super) text: String,
    pub(super) survival: Survival,
    pub(super) parameters: usize,
}

impl Member {
    fn new(kind: Kind, text: String, parameters: usize) -> Option<Member> {
        Some(Member {
            survival: kind.read(&text)?,
            text,
            parameters,
        })
    }
}

/// The best member of each family that has one.
pub(super) fn members(sample: &Sample, kind: Kind) -> Vec<Member> {
    let table = table(sample, kind);
    if sample.distinct().nth(1).is_none() {
        return table.into_iter().collect();
    }
    let (mean, own_spread) = (sample.mean, sample.std_dev / sample.mean);
    let exp = Member::new(kind, format!("exp({})", kind.write(mean, 4)), 1);
    let searched = [
        "gamma",
        "lognormal",
        "weibull",
        "hyperexp",
        "normal",
        "uniform",
        "pareto",
    ]
    .map(|family| {
        let member = |log_spread: f64, digits: usize| {
            Member::new(kind, text(family, mean, log_spread.exp(), kind, digits)?, 2)
        };
        let likelihood = |log_spread: f64| {
            member(log_spread, 12).map(|member| sample.log_likelihood(&member.survival))
        };
        let best = maximize(
            likelihood,
            (own_spread / REACH).ln(),
            (own_spread * REACH).ln(),
        )?;
        // The narrower a distribution, the more digits it takes to place it. A very heavy tail needs them too.
        member(best, 4 + (best.abs() / std::f64::consts::LN_10) as usize)
    });
    [table, exp].into_iter().chain(searched).flatten().collect()
}

/// The member of `family` with this mean, and a standard deviation of `spread` times that.
fn text(family: &str, mean: f64, spread: f64, kind: Kind, digits: usize) -> Option<String> {
    let write = |value: f64| kind.write(value, digits);
    let (first, second) = match family {
        "gamma" if spread < LEAST_GAMMA_SPREAD => return None,
        "uniform" => {
            let reach = Some(spread * 3_f64.sqrt()).filter(|reach| *reach <= 1.0)?;
            (write(mean * (1.0 - reach)), write(mean * (1.0 + reach)))
        }
        // Its standard deviation may be infinite, so the spread stands for the mean's excess over the least value.
        "pareto" => (
            write(mean / (1.0 + spread)),
            rounded(1.0 + 1.0 / spread, digits).to_string(),
        ),
        _ => (write(mean), write(mean * spread)),
    };
    Some(format!("{family}({first}, {second})"))
}

/// A constant or a table, if a few values occur again and again.
fn table(sample: &Sample, kind: Kind) -> Option<Member> {
    let distinct: Vec<(f64, usize)> = sample.distinct().take(MOST_IN_A_TABLE + 1).collect();
    let count = sample.values.len();
    let entry = |(value, times): &(f64, usize)| {
        format!(
            "{}: {}",
            kind.write(*value, 15),
            rounded(*times as f64 / count as f64, 4)
        )
    };
    let text = match distinct[..] {
        [(value, _)] => kind.write(value, 15),
        _ if distinct.len() > MOST_IN_A_TABLE.min(count / 5) => return None,
        _ => format!(
            "table({})",
            distinct
                .iter()
                .map(entry)
                .collect::<Vec<String>>()
                .join(", ")
        ),
    };
    // A table is charged for no parameters: it fits the bins no more freely than another member, and
    // alone fits between them.
    Member::new(kind, text, 0)
}

/// The argument at which `function` is greatest, found on ever finer grids. Arguments at which it is
/// `None` are skipped.
fn maximize(function: impl Fn(f64) -> Option<f64>, mut low: f64, mut high: f64) -> Option<f64> {
    let mut best: Option<(f64, f64)> = None;
    for steps in [64, 8, 8, 8, 8, 8, 8, 8, 8] {
        let step = (high - low) / f64::from(steps);
        let places = (0..=steps).map(|index| low + step * f64::from(index));
        let heights = places.filter_map(|place| Some((place, function(place)?)));
        best = best
            .into_iter()
            .chain(heights)
            .max_by(|a, b| a.1.total_cmp(&b.1));
        (low, high) = (best?.0 - step, best?.0 + step);
    }
    best.map(|(place, _)| place)
}
