//! A fit in words, as a table and as JSON.

use std::fmt;

use serde_json::{Value, json};

use super::candidate::tail_percentiles;
use super::{Fit, Fitted, TailFit};
use crate::stats::Unit;
use crate::stats::table::{quantity, write_grid};

/// Scores that differ by less are no strong evidence for either distribution.
const CLOSE_SCORES: f64 = 6.0;
/// A mean whose interval is wider than this share of it leaves a model's load in doubt.
const DOUBTFUL_MEAN: f64 = 0.1;
const WIDEST_TEXT: usize = 36;

impl Fit {
    fn show(&self, value: f64) -> String {
        match value {
            f64::INFINITY => "infinite".to_owned(),
            _ => quantity(value, None, self.kind.unit()),
        }
    }

    /// What would make a model that draws from the best distribution misleading.
    pub fn warnings(&self) -> Vec<String> {
        let (sample, mut warnings) = (&self.sample, Vec::new());
        if self.is_ascending {
            warnings.push("the values only rise: they are sorted, or they are the times of arrivals, whose gaps are the thing to fit".to_owned());
        } else if let Some((lag, correlation)) = self.correlations.strongest() {
            let other = if lag == 1 {
                "the next".to_owned()
            } else {
                format!("the one {lag} places on")
            };
            let effect = if self.correlations.by_lag.iter().sum::<f64>() > 0.0 {
                "understate"
            } else {
                "misstate"
            };
            warnings.push(format!(
                "successive values are correlated ({correlation:.2} between each and {other}, by rank), and independent draws would {effect} the waits: replay the values as a trace, or give arrivals in phases"
            ));
        }
        if !self.best().fits() {
            warnings.push(
                "no distribution fits well: draw from the measured values instead".to_owned(),
            );
        }
        if sample.half_width() > DOUBTFUL_MEAN * sample.mean {
            let percent = 100.0 * sample.half_width() / sample.mean;
            warnings.push(format!("the mean is known only to within {percent:.0} %, and so is the load of a model that uses it: measure more values"));
        }
        warnings
    }

    pub(crate) fn heading(&self) -> String {
        let sample = &self.sample;
        format!(
            "{} values from {} to {}, with a mean of {}.",
            sample.values.len(),
            self.show(sample.values[0]),
            self.show(sample.max()),
            quantity(
                sample.mean,
                Some(sample.half_width()).filter(|_| !self.is_correlated()),
                self.kind.unit()
            )
        )
    }

    pub(crate) fn verdict(&self) -> String {
        let best = self.best();
        let text = best.text();
        let rivals = self.ranking[1..]
            .iter()
            .filter(|rival| rival.fits() && rival.score < best.score + CLOSE_SCORES);
        let rivals: Vec<&str> = rivals
            .filter_map(|rival| rival.text().split('(').next())
            .collect();
        let rivals = if rivals.is_empty() {
            String::new()
        } else {
            format!(" The values hardly tell it from {}.", rivals.join(", "))
        };
        match (best.is_close(), best.tail()) {
            (true, TailFit::Good) => format!("{text} fits, in the tail too.{rivals}"),
            (true, TailFit::Unknown) => {
                format!("{text} fits, but there are too few values to judge a tail.{rivals}")
            }
            (true, tail) => format!("{text} is the nearest, but its tail is {}.", tail.words()),
            (false, _) => format!("{text} is the nearest, but does not fit."),
        }
    }

    /// The headings, the measured figures, and those of each distribution.
    pub(crate) fn lines(&self) -> Vec<Vec<String>> {
        let line = |start: [String; 4], std_dev: f64, exceeded_by: &dyn Fn(f64) -> f64| {
            let percentiles = tail_percentiles(&self.sample).map(|(_, share)| exceeded_by(share));
            start
                .into_iter()
                .chain(
                    [std_dev]
                        .into_iter()
                        .chain(percentiles)
                        .map(|value| self.show(value)),
                )
                .collect()
        };
        let headings = ["Distribution", "fit", "tail", "gap", "std dev"]
            .into_iter()
            .chain(tail_percentiles(&self.sample).map(|(name, _)| name));
        let measured = line(
            ["measured", "", "", ""].map(str::to_owned),
            self.sample.std_dev,
            &|share| self.sample.exceeded_by(share),
        );
        let fitted = self.ranking.iter().map(|fitted| {
            let text = match fitted.text().split_once('(') {
                Some((family, _)) if fitted.text().len() > WIDEST_TEXT => format!("{family}(…)"),
                _ => fitted.text().to_owned(),
            };
            let closeness = if fitted.is_close() { "good" } else { "poor" };
            let start = [
                text,
                closeness.to_owned(),
                fitted.tail().words().to_owned(),
                format!("{:.1} %", 100.0 * fitted.gap()),
            ];
            line(start, fitted.survival.std_dev(), &|share| {
                fitted.survival.exceeded_by(share)
            })
        });
        [headings.map(str::to_owned).collect(), measured]
            .into_iter()
            .chain(fitted)
            .collect()
    }

    pub(crate) const LEGEND: &str = "Each has the measured mean. The gap is the most by which its share of values below a limit is off.";

    /// The figures of the table, with times in seconds. An infinite standard deviation is `null`.
    pub fn to_json(&self) -> String {
        let with_percentiles = |mut figures: Value, exceeded_by: &dyn Fn(f64) -> f64| {
            for (name, share) in tail_percentiles(&self.sample) {
                figures[name] = exceeded_by(share).into();
            }
            figures
        };
        let entry = |fitted: &Fitted| {
            let figures = json!({
                "text": fitted.text(),
                "fits": fitted.fits(),
                "gap": fitted.gap(),
                "tail": fitted.tail().words(),
                "std_dev": fitted.survival.std_dev(),
            });
            with_percentiles(figures, &|share| fitted.survival.exceeded_by(share))
        };
        let sample = &self.sample;
        let measured = json!({ "count": sample.values.len(), "mean": sample.mean, "std_dev": sample.std_dev, "correlations": self.correlations.by_lag });
        let whole = json!({
            "unit": Unit::symbol(self.kind.unit()),
            "measured": with_percentiles(measured, &|share| sample.exceeded_by(share)),
            "ranking": self.ranking.iter().map(entry).collect::<Vec<Value>>(),
            "warnings": self.warnings(),
        });
        format!("{whole:#}\n")
    }
}

/// The answer and the ranking, without the [`warnings`](Fit::warnings).
impl fmt::Display for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n{}", self.heading(), self.verdict())?;
        write_grid(f, &self.lines(), 3, &[])?;
        write!(f, "\n\n{}", Fit::LEGEND)
    }
}
