//! The page of a sweep.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::html::{Page, Text};
use crate::experiment::{Chart, SweepReport};
use crate::stats::{Choice, Unit};

/// Metrics that no chart begins with can be picked too, as long as the page holds no more values than this.
const MOST_VALUES: usize = 200_000;
const MOST_ROWS: usize = 2000;
const MOST_METRICS_IN_A_CHART: usize = 12;

/// Adds the sections, and returns what their charts show.
pub(super) fn add(page: &mut Page, sweep: &SweepReport) -> Value {
    match &sweep.finding {
        Some(finding) => {
            page.section("Answer");
            page.add(format_args!("<p class=lead>{}</p>", Text(&finding.answer)));
        }
        None => bottlenecks(page, sweep),
    }
    page.section("Curves");
    page.say("Bands are 95% confidence intervals.");
    page.add("<div class=\"charts wide\" id=sweep-charts></div>");
    page.section("Table");
    let mut lines = sweep.lines();
    lines.truncate(1 + MOST_ROWS);
    page.table(&lines, sweep.axes.len(), &[]);
    if sweep.outcomes.len() > MOST_ROWS {
        page.say(&format!("These are the first {MOST_ROWS} points."));
    }

    let all = sweep.names();
    let usual: Vec<Chart> = sweep
        .main
        .iter()
        .map(|name| Chart::new("", [name]))
        .collect();
    let charts = if sweep.charts.is_empty() {
        &usual
    } else {
        &sweep.charts
    };
    let mut wanted = Choice::new(
        charts
            .iter()
            .flat_map(|chart| &chart.metrics)
            .chain(&sweep.main),
    );
    if all.len() * sweep.outcomes.len() <= MOST_VALUES {
        wanted = Choice::new(["*"]);
    }
    let names: Vec<&str> = all
        .into_iter()
        .filter(|name| wanted.includes(name))
        .collect();
    let charts = charts.iter().map(|chart| {
        let (along, lines, at) = chart.resolve(&sweep.axes);
        let choice = Choice::new(&chart.metrics);
        let metrics: Vec<usize> = (0..names.len()).filter(|index| choice.includes(names[*index])).take(MOST_METRICS_IN_A_CHART).collect();
        json!({ "title": chart.title, "metrics": metrics, "along": along, "lines": lines, "at": at })
    });
    let limits = sweep.finding.iter().flat_map(|finding| &finding.limits);
    let metrics = names.iter().map(|name| {
        let points = || sweep.outcomes.iter().map(|outcome| outcome.report.as_ref()?.get(name));
        let unit = points().flatten().map(|metric| metric.unit()).find(|unit| *unit != Unit::Number).unwrap_or(Unit::Number);
        json!({
            "name": name,
            "limit": limits.clone().find(|(metric, _)| Choice::matches(metric, name)).map(|(_, limit)| limit),
            "unit": if unit == Unit::Fraction { "%" } else { unit.symbol() },
            "means": points().map(|metric| metric?.mean()).collect::<Vec<Option<f64>>>(),
            "half_widths": points().map(|metric| metric?.half_width()).collect::<Vec<Option<f64>>>(),
        })
    });
    json!({ "sweep": { "factors": sweep.axes, "charts": charts.collect::<Vec<Value>>(), "metrics": metrics.collect::<Vec<Value>>() } })
}

fn bottlenecks(page: &mut Page, sweep: &SweepReport) {
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    for part in sweep
        .outcomes
        .iter()
        .filter_map(|outcome| outcome.bottleneck.as_deref())
    {
        *counts.entry(part).or_default() += 1;
    }
    let mut counts: Vec<(&str, usize)> = counts.into_iter().collect();
    counts.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    let parts: Vec<String> = counts
        .iter()
        .take(5)
        .map(|(part, count)| format!("<b>{}</b> at {count}", Text(part)))
        .collect();
    if !parts.is_empty() {
        page.section("Bottleneck");
        page.add(format_args!(
            "<p class=lead>Of the {} points, the busiest part is {}.</p>",
            sweep.outcomes.len(),
            parts.join(", ")
        ));
    }
}
