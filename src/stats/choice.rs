//! Choosing metrics by name.

use super::report::{Metric, Report};
use crate::spelling::nearest_name;

/// The keys that stand in where a model has no headlines.
const USUAL_KEYS: [&str; 3] = ["mean", "mean_wait", "utilization"];

/// Names in which `*` stands for any text. With none, a model's main metrics.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Choice(pub(crate) Vec<String>);

impl Choice {
    pub(crate) fn new(patterns: impl IntoIterator<Item = impl Into<String>>) -> Choice {
        Choice(patterns.into_iter().map(Into::into).collect())
    }

    pub(crate) fn includes(&self, name: &str) -> bool {
        self.0.iter().any(|pattern| Choice::matches(pattern, name))
    }

    /// In the order of the patterns, each once.
    pub(crate) fn of<'a>(&self, report: &'a Report) -> Vec<&'a Metric> {
        if self.0.is_empty() {
            let headlines: Vec<&Metric> = report
                .metrics()
                .filter(|metric| metric.is_headline)
                .collect();
            let usual = report
                .metrics()
                .filter(|metric| metric.in_table && USUAL_KEYS.contains(&metric.key.as_str()));
            return if headlines.is_empty() {
                usual.collect()
            } else {
                headlines
            };
        }
        let first_match = |metric: &Metric| {
            self.0
                .iter()
                .position(|pattern| Choice::matches(pattern, metric.name()))
        };
        let mut chosen: Vec<(usize, &Metric)> = report
            .metrics()
            .filter_map(|metric| Some((first_match(metric)?, metric)))
            .collect();
        chosen.sort_by_key(|(place, _)| *place);
        chosen.into_iter().map(|(_, metric)| metric).collect()
    }

    /// Whether each pattern matches a metric or, with no patterns, whether there is a headline.
    pub(crate) fn is_found_in(&self, report: &Report) -> bool {
        if self.0.is_empty() {
            return report.metrics().any(|metric| metric.is_headline);
        }
        (self.0.iter())
            .all(|pattern| (report.metrics()).any(|metric| Choice::matches(pattern, metric.name())))
    }

    /// A pattern that matches none of `names`, and the name that may have been meant.
    pub(crate) fn unmatched<'a>(
        &self,
        names: impl Iterator<Item = &'a str> + Clone,
    ) -> Option<(String, Option<String>)> {
        let pattern = self
            .0
            .iter()
            .find(|pattern| !names.clone().any(|name| Choice::matches(pattern, name)))?;
        let its_mean = format!("{}.mean", pattern.to_lowercase());
        let nearest =
            (names.clone().find(|name| *name == its_mean)).or_else(|| nearest_name(pattern, names));
        Some((pattern.clone(), nearest.map(str::to_owned)))
    }

    pub(crate) fn matches(pattern: &str, name: &str) -> bool {
        let Some((head, tail)) = pattern.rsplit_once('*') else {
            return pattern == name;
        };
        let mut pieces = head.split('*');
        let rest = name.strip_prefix(pieces.next().unwrap_or_default());
        let rest = rest
            .and_then(|rest| pieces.try_fold(rest, |rest, piece| Some(rest.split_once(piece)?.1)));
        rest.is_some_and(|rest| rest.ends_with(tail))
    }
}
