//! A limit on a metric, such as `jobs.web.response.p99<=200ms`.

use std::fmt;
use std::str::FromStr;

use super::error::ExperimentError;
use crate::kernel::Span;
use crate::stats::{Choice, Metric, Unit};

/// A search looks at an interval again after each run, so it wants the limit this many half-widths away.
const MARGIN: f64 = 1.4;

#[derive(Clone, Debug)]
pub(super) struct Goal {
    text: String,
    /// `*` stands for any text.
    pub(super) metric: String,
    is_upper: bool,
    is_strict: bool,
    pub(super) limit: f64,
    /// The unit in which the limit was written.
    unit: Unit,
}

/// How a point stands to goals, from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Standing {
    Met,
    /// The interval reaches the limit.
    LikelyMet,
    LikelyMissed,
    Missed,
}

impl FromStr for Goal {
    type Err = ExperimentError;

    fn from_str(text: &str) -> Result<Goal, ExperimentError> {
        let refuse = |why: &str| ExperimentError::Invalid(format!("the goal `{text}` {why}"));
        let malformed = || {
            refuse(
                "is not a metric, `<=` or `>=`, and a limit, as is `jobs.web.response.p99<=200ms`",
            )
        };
        let place = text.rfind(['<', '>']).ok_or_else(malformed)?;
        let (metric, rest) = (text[..place].trim(), &text[place + 1..]);
        let limit = rest.strip_prefix('=').unwrap_or(rest).trim();
        if metric.is_empty() || metric.ends_with(['<', '>', '=']) || limit.is_empty() {
            return Err(malformed());
        }
        let number = |digits: &str| {
            digits
                .trim()
                .parse::<f64>()
                .ok()
                .filter(|number| number.is_finite())
        };
        let readings = [
            number(limit).map(|plain| (plain, Unit::Number)),
            (limit.strip_suffix('%').and_then(number))
                .map(|percent| (percent / 100.0, Unit::Fraction)),
            (limit.strip_suffix("/s").and_then(number)).map(|rate| (rate, Unit::PerSecond)),
            limit
                .parse::<Span>()
                .ok()
                .map(|time| (time.as_secs(), Unit::Seconds)),
        ];
        let (limit, unit) = (readings.into_iter().flatten().next()).ok_or_else(|| {
            refuse(
                "has a limit that is not a number, a time, a percentage or a rate such as `50/s`",
            )
        })?;
        Ok(Goal {
            text: text.trim().to_owned(),
            metric: metric.to_owned(),
            is_upper: text[place..].starts_with('<'),
            is_strict: !rest.starts_with('='),
            limit,
            unit,
        })
    }
}

impl fmt::Display for Goal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Goal {
    pub(super) fn applies_to(&self, metric: &Metric) -> bool {
        Choice::matches(&self.metric, metric.name())
    }

    /// Refuses a limit in the wrong unit.
    pub(super) fn check(&self, metric: &Metric) -> Result<(), ExperimentError> {
        let wanted = match (metric.unit, self.unit) {
            // An empty tally does not know its unit.
            _ if metric.unit == self.unit
                || metric.mean.is_none() && metric.unit == Unit::Number =>
            {
                return Ok(());
            }
            (Unit::Seconds, Unit::Number) if self.limit == 0.0 => return Ok(()),
            (Unit::Seconds, _) => "a time with a unit, such as `200ms`",
            (Unit::Fraction, Unit::Number) if self.limit > 1.0 => {
                "a share up to 1, or a percentage with `%`"
            }
            (_, Unit::Number) => return Ok(()),
            (Unit::Fraction, _) => "a share, such as `5%`",
            (Unit::PerSecond, _) => "a rate, such as `50/s`",
            _ => "a plain number",
        };
        let name = metric.name();
        Err(ExperimentError::Invalid(format!(
            "the limit of the goal `{self}` must be {wanted}, like `{name}`"
        )))
    }

    /// How far `metric` is on the good side of the limit.
    pub(super) fn room(&self, metric: &Metric) -> Option<f64> {
        let value = metric.extreme.or(metric.mean)?;
        Some(if self.is_upper {
            self.limit - value
        } else {
            value - self.limit
        })
    }

    fn standing(&self, metric: &Metric) -> Standing {
        let Some(room) = self.room(metric) else {
            return Standing::Missed;
        };
        let is_met = room > 0.0 || room == 0.0 && !self.is_strict;
        let is_clear = metric.extreme.is_some()
            || metric
                .half_width
                .is_some_and(|half| room.abs() >= MARGIN * half)
                && !metric.has_few_beyond;
        match (is_met, is_clear) {
            (true, true) => Standing::Met,
            (true, false) => Standing::LikelyMet,
            (false, false) => Standing::LikelyMissed,
            (false, true) => Standing::Missed,
        }
    }
}

/// The worst standing of any metric to any goal. A goal that has no metric is missed.
pub(super) fn standing<'a>(
    goals: &[Goal],
    metrics: impl Iterator<Item = &'a Metric> + Clone,
) -> Standing {
    let of_goal = |goal: &Goal| {
        let own = metrics.clone().filter(|metric| goal.applies_to(metric));
        own.map(|metric| goal.standing(metric))
            .max()
            .unwrap_or(Standing::Missed)
    };
    goals.iter().map(of_goal).max().unwrap_or(Standing::Met)
}
