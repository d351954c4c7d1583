//! Whether an experiment has run enough, and what is to be doubted in its results.

use super::Summary;
use crate::experiment::goal::{Standing, standing};
use crate::experiment::plan::Plan;
use crate::stats::table::quantity;
use crate::stats::{Choice, Metric, Unit, Warning, WarningKind};

fn plain(text: String) -> Warning {
    Warning {
        text,
        ..Warning::default()
    }
}

/// The chosen metric whose half-width is the largest share of its mean, and that share.
fn loosest<'a>(chosen: &'a [Metric], plan: &Plan) -> Option<(&'a str, f64)> {
    let is_named = !plan.metrics.0.is_empty();
    // What has never happened may only be rare.
    let is_all_zero = is_named && chosen.iter().all(|metric| metric.mean == Some(0.0));
    let shares = chosen.iter().filter_map(|metric| {
        let share = match (metric.mean, metric.half_width) {
            _ if is_all_zero || metric.has_few_beyond => f64::INFINITY,
            (_, Some(0.0)) => 0.0,
            (Some(mean), Some(half_width)) => half_width / mean.abs(),
            // A headline that does not apply to this model holds nothing up.
            (None, _) if !is_named => return None,
            _ => f64::INFINITY,
        };
        Some((metric.name(), share))
    });
    shares.max_by(|a, b| a.1.total_cmp(&b.1))
}

impl Summary {
    /// The metrics that matter, as they stand.
    fn chosen(&mut self, choice: &Choice) -> Vec<Metric> {
        let mut chosen: Vec<Metric> = choice.of(&self.layout).into_iter().cloned().collect();
        for metric in &mut chosen {
            self.figures
                .estimate(self.layout.places[metric.name()], metric);
        }
        chosen
    }

    fn counts(&self, (warning, times): &(Warning, u64)) -> bool {
        self.is_batched || warning.is_decisive || 2 * times >= self.count
    }

    fn is_overloaded(&self) -> bool {
        let mut warnings = self.warnings.iter().filter(|warning| self.counts(warning));
        self.diagnosis.finds_overload()
            || warnings.any(|(warning, _)| warning.kind == Some(WarningKind::Overload))
    }

    /// Whether it has its precision or, in a search, knows whether the goals are met.
    pub(in crate::experiment) fn is_precise(&mut self, plan: &Plan) -> bool {
        let Some((relative, _)) = plan.precision else {
            return true;
        };
        let chosen = self.chosen(&plan.metrics);
        if plan.goals.is_empty() {
            return loosest(&chosen, plan).is_none_or(|(_, share)| share <= relative);
        }
        self.is_overloaded()
            || matches!(
                standing(&plan.goals, chosen.iter()),
                Standing::Met | Standing::Missed
            )
    }

    pub(super) fn all_warnings(&mut self, plan: &Plan) -> Vec<Warning> {
        let chosen = self.chosen(&plan.metrics);
        let mut warnings: Vec<Warning> = self.diagnosis.warnings(&plan.ignored).collect();
        for entry @ (warning, times) in &self.warnings {
            if self.counts(entry) {
                let (mut warning, count) = (warning.clone(), self.count);
                if !self.is_batched && count > 1 && !warning.detail.is_empty() {
                    let times = count.min(*times);
                    warning.detail = format!(
                        "in {times} of {count} replications; in one, {}",
                        warning.detail
                    );
                }
                warnings.push(warning);
            }
        }
        warnings.extend(self.of_precision(&chosen, plan));
        warnings.extend(self.of_correlation(&chosen));
        warnings.extend(
            chosen
                .iter()
                .find(|metric| metric.has_few_beyond)
                .map(|metric| {
                    let text = format!(
                        "fewer than ten observations lie beyond {}",
                        self.name_of(metric)
                    );
                    Warning::new(
                        WarningKind::Sparse,
                        text,
                        String::new(),
                        "make the runs longer, or make more",
                    )
                }),
        );
        if self.figures.cannot_pool && self.count > 1 {
            warnings.push(plain(
                "some runs come from a file of format 1, which cannot be pooled, so percentiles and mean responses \
                 are means of each run's own, and may be biased: run them again"
                    .to_owned(),
            ));
        }
        warnings.retain(|warning| {
            !warning
                .kind
                .is_some_and(|kind| plan.ignored.contains(&kind))
        });
        warnings
    }

    /// In a comparison, a metric's name ends in the number of its alternative.
    fn name_of(&self, metric: &Metric) -> String {
        let row = &self.layout.rows[self.layout.places[metric.name()].0];
        format!(
            "`{}`",
            if row.table.is_empty() {
                &row.name
            } else {
                metric.name()
            }
        )
    }

    fn of_precision(&self, chosen: &[Metric], plan: &Plan) -> Option<Warning> {
        let (relative, _) = plan.precision.filter(|_| plan.goals.is_empty())?;
        if self.is_overloaded() {
            let text = "the precision says nothing, since an overloaded model has no steady state"
                .to_owned();
            return Some(Warning::new(
                WarningKind::Overload,
                text,
                String::new(),
                "more runs only tighten a figure that grows with their length",
            ));
        }
        let samples = if self.is_batched {
            "batches"
        } else {
            "replications"
        };
        let is_zero = |metric: &&Metric| {
            metric.mean == Some(0.0) && plan.metrics.0.iter().any(|name| name == metric.name())
        };
        if let Some(metric) = chosen.iter().find(is_zero) {
            let text = format!(
                "{} was 0 in all {} {samples}, so it has no precision",
                self.name_of(metric),
                self.count
            );
            return Some(Warning::new(
                WarningKind::Sparse,
                text,
                String::new(),
                "if it is only rare, make the runs longer",
            ));
        }
        let (name, share) = loosest(chosen, plan).filter(|(_, share)| *share > relative)?;
        let reached = match share.is_finite() {
            true => format!("is within only {}", quantity(share, None, Unit::Fraction)),
            false => "has no relative precision".to_owned(),
        };
        Some(plain(format!(
            "the precision was not reached: after {} {samples}, `{name}` {reached}",
            self.count
        )))
    }

    fn of_correlation(&self, chosen: &[Metric]) -> Option<Warning> {
        let metric = chosen.iter().find(|metric| {
            let (row, position) = self.layout.places[metric.name()];
            self.is_batched && self.figures.samples[row][position].is_correlated()
        })?;
        let text = format!(
            "the batches of {} are correlated, so its interval is too narrow",
            self.name_of(metric)
        );
        Some(Warning::new(
            WarningKind::Transient,
            text,
            String::new(),
            "use fewer batches, a longer run or a longer warm-up",
        ))
    }
}
