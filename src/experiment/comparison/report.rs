//! The results of a comparison.

use std::fmt;

use crate::stats::schedule::write_charts;
use crate::stats::table::{FEW_BEYOND, printable, quantity, write_grid, write_warnings};
use crate::stats::{RESPONSES, Report, Row, Schedule, Unit};

/// A mean and the half-width of its interval.
pub(crate) type Estimate = (Option<f64>, Option<f64>);

/// How an alternative stands to the baseline, at 95% confidence for each difference alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The interval of the difference is below zero.
    Lower,
    /// It is above zero.
    Higher,
    /// It holds zero: more replications may tell them apart.
    Unclear,
    /// They were the same in every replication.
    Same,
    /// Too few replications have the metric in both.
    Unknown,
}

/// `lower`, `higher`, `unclear`, `same` or `unknown`.
impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Verdict::Lower => "lower",
            Verdict::Higher => "higher",
            Verdict::Unclear => "unclear",
            Verdict::Same => "same",
            Verdict::Unknown => "unknown",
        })
    }
}

/// One metric of an alternative, less that of the baseline.
#[derive(Clone, Debug, PartialEq)]
pub struct Difference {
    pub(crate) metric: String,
    pub(crate) alternative: String,
    pub(crate) unit: Unit,
    pub(crate) baseline: Estimate,
    pub(crate) own: Estimate,
    pub(crate) difference: Estimate,
}

impl Difference {
    /// The name of the metric.
    pub fn metric(&self) -> &str {
        &self.metric
    }

    /// The name of the alternative.
    pub fn alternative(&self) -> &str {
        &self.alternative
    }

    /// The means of the baseline and of the alternative.
    pub fn means(&self) -> (Option<f64>, Option<f64>) {
        (self.baseline.0, self.own.0)
    }

    /// The mean difference, over the replications in which both have the metric.
    pub fn mean(&self) -> Option<f64> {
        self.difference.0
    }

    /// Half the width of its 95% interval.
    pub fn half_width(&self) -> Option<f64> {
        self.difference.1
    }

    /// What the interval says.
    pub fn verdict(&self) -> Verdict {
        let (Some(mean), Some(half_width)) = self.difference else {
            return Verdict::Unknown;
        };
        // Sums taken in another order differ in their last digits.
        let rounding = 1e-12 * self.baseline.0.unwrap_or_default().abs();
        match mean {
            _ if mean.abs() + half_width <= rounding => Verdict::Same,
            _ if mean.abs() <= half_width => Verdict::Unclear,
            ..0.0 => Verdict::Lower,
            _ => Verdict::Higher,
        }
    }

    fn in_words(&self) -> String {
        let share = self
            .mean()
            .zip(self.baseline.0)
            .map(|(mean, baseline)| (mean / baseline).abs())
            .filter(|share| share.is_finite());
        let by = share.map_or_else(String::new, |share| {
            let rounded: f64 = format!("{share:.1e}").parse().unwrap_or(share);
            format!(" by {}", quantity(rounded, None, Unit::Fraction))
        });
        match self.verdict() {
            Verdict::Lower | Verdict::Higher => format!("{}{by}", self.verdict()),
            Verdict::Unclear => "no clear difference".to_owned(),
            Verdict::Same => "the same".to_owned(),
            Verdict::Unknown => "cannot tell".to_owned(),
        }
    }
}

/// The results of a [`Comparison`](crate::Comparison). It prints as a table for each metric.
#[derive(Clone, Debug, PartialEq)]
pub struct ComparisonReport {
    pub(crate) names: Vec<String>,
    /// Metric by metric.
    pub(crate) differences: Vec<Difference>,
    /// One for each alternative; see `Report::overview`. Results of format 1 have none.
    pub(crate) overviews: Vec<Report>,
    /// The seed, the period, the count and the warnings.
    pub(crate) frame: Report,
}

impl ComparisonReport {
    /// Reasons to doubt the results, each with the name of its alternative.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.frame.warnings()
    }

    /// Every difference, metric by metric.
    pub fn differences(&self) -> impl Iterator<Item = &Difference> {
        self.differences.iter()
    }

    /// The difference of one alternative in one metric.
    pub fn difference(&self, alternative: &str, metric: &str) -> Option<&Difference> {
        self.differences()
            .find(|difference| difference.alternative == alternative && difference.metric == metric)
    }

    pub(crate) fn heading(&self) -> String {
        format!(
            "Against {}, on common random numbers: {}",
            self.names[0],
            self.frame.heading()
        )
    }

    /// Each alternative's name and overview.
    pub(crate) fn overviews(&self) -> impl Iterator<Item = (&str, &Report)> + Clone {
        self.names.iter().map(String::as_str).zip(&self.overviews)
    }

    /// A table for each class, with a row for each alternative.
    pub(crate) fn main_rows(&self) -> Vec<Row> {
        let rows = self.overviews().flat_map(|(name, overview)| {
            let responses = overview.rows.iter().filter(|row| row.table == RESPONSES);
            responses.map(move |row| Row {
                table: row.name.clone(),
                name: name.to_owned(),
                ..row.clone()
            })
        });
        rows.collect()
    }

    pub(crate) fn schedules(&self) -> Vec<(&str, &Schedule)> {
        let overviews = self.overviews();
        (overviews.filter_map(|(name, overview)| Some((name, overview.schedules.first()?))))
            .collect()
    }

    /// For each metric, its differences and its table, whose last column is the verdict.
    pub(crate) fn tables(&self) -> impl Iterator<Item = (&[Difference], Vec<Vec<String>>)> {
        self.differences
            .chunk_by(|a, b| a.metric == b.metric)
            .map(|differences| {
                let Difference {
                    metric,
                    unit,
                    baseline,
                    ..
                } = &differences[0];
                let cell = |(mean, half_width): Estimate| {
                    mean.map_or_else(|| "-".to_owned(), |mean| quantity(mean, half_width, *unit))
                };
                let mut lines = vec![
                    [metric, "mean", "difference", "verdict"]
                        .map(str::to_owned)
                        .to_vec(),
                    vec![
                        format!("  {}", self.names[0]),
                        cell(*baseline),
                        String::new(),
                        "baseline".to_owned(),
                    ],
                ];
                for difference in differences {
                    let sign = if difference.mean().is_some_and(|mean| mean > 0.0) {
                        "+"
                    } else {
                        ""
                    };
                    let name = format!("  {}", difference.alternative);
                    lines.push(vec![
                        name,
                        cell(difference.own),
                        format!("{sign}{}", cell(difference.difference)),
                        difference.in_words(),
                    ]);
                }
                (differences, lines)
            })
    }

    pub(crate) fn write_tables(&self, f: &mut dyn fmt::Write) -> fmt::Result {
        f.write_str(&printable(self.heading()))?;
        self.frame.write_rows(f, &self.main_rows())?;
        if self.overviews.iter().any(Report::shows_doubtful_percentile) {
            write!(f, "\n\n{FEW_BEYOND}")?;
        }
        let mut gap = "\n";
        for (name, overview) in self.overviews() {
            if let Some(sentence) = overview.bottleneck_in_words() {
                let line = printable(format!("{name}: {}", sentence.concat()));
                write!(f, "{}\n{line}", std::mem::take(&mut gap))?;
            }
        }
        write_charts(f, &self.schedules())?;
        for (name, overview) in self.overviews() {
            let breakdown = overview.rows.iter().filter(|row| row.class.is_some());
            let rows = breakdown.map(|row| Row {
                table: format!("{}, {name}", row.table),
                ..row.clone()
            });
            self.frame.write_rows(f, &rows.collect::<Vec<Row>>())?;
        }
        self.tables()
            .try_for_each(|(_, lines)| write_grid(f, &lines, 1, &[]))
    }
}

impl fmt::Display for ComparisonReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_warnings(f, self.frame.warnings())?;
        self.write_tables(f)
    }
}
