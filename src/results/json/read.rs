//! Results from their JSON, of this format or an earlier one.

use serde::Deserialize;
use serde_json::error::Category;

use super::{FORMAT, Kind, Page, Record};
use crate::experiment::{ComparisonReport, Difference, Outcome, Point, Sweep, SweepReport};
use crate::results::{Body, Results};

fn read_sweep(record: &Record, page: &Page) -> Result<SweepReport, String> {
    let points = Point::all(&record.factors, Sweep::MOST_POINTS).filter(|points| {
        !record.factors.is_empty() && !points.is_empty() && points.len() == record.points.len()
    });
    let outcomes = points
        .ok_or("its `points` do not fit its `factors`")?
        .into_iter()
        .zip(&record.points)
        .map(|(point, record)| Outcome {
            point,
            report: record.metrics.is_some().then(|| record.report(page)),
            failures: record.failures.clone(),
            bottleneck: record.bottleneck.clone(),
        });
    Ok(SweepReport {
        axes: record.factors.clone(),
        outcomes: outcomes.collect(),
        main: page.main.clone(),
        charts: page.charts.clone(),
        warnings: record.warnings.clone(),
        finding: record.search.clone(),
    })
}

fn read_comparison(record: &Record, page: &Page) -> Result<ComparisonReport, String> {
    if record.alternatives.is_empty() {
        return Err("it has no `alternatives`".to_owned());
    }
    let differences = record.differences.iter().map(|contrast| Difference {
        metric: contrast.metric.clone(),
        alternative: contrast.alternative.clone(),
        unit: contrast
            .value
            .unit(page.fractions.contains(&contrast.metric)),
        baseline: contrast.baseline.estimate(),
        own: contrast.value.estimate(),
        difference: contrast.difference.estimate(),
    });
    Ok(ComparisonReport {
        names: record.alternatives.clone(),
        differences: differences.collect(),
        overviews: (page.overviews.iter())
            .filter_map(|overview| Some(overview.report(overview.page.as_ref()?)))
            .collect(),
        frame: record.report(page),
    })
}

/// JSON has one kind of number, so a program that has been over the file may have written `2.0` for a count of 2.
fn without_zero_fractions(json: &str) -> String {
    let (mut plain, mut is_quoted, mut is_escaped) =
        (String::with_capacity(json.len()), false, false);
    let mut rest = json;
    while let Some(next) = rest.chars().next() {
        let after = rest.strip_prefix(".0").filter(|_| !is_quoted);
        if let Some(after) = after.filter(|after| after.trim_start().starts_with([',', ']', '}'])) {
            rest = after;
            continue;
        }
        is_quoted ^= next == '"' && !is_escaped;
        is_escaped = next == '\\' && !is_escaped;
        plain.push(next);
        rest = &rest[next.len_utf8()..];
    }
    plain
}

fn read_record(text: &str) -> Result<Record, String> {
    #[derive(Deserialize)]
    struct Mark {
        format: f64,
    }
    // On its own first, since a later format may differ in any other way.
    let mark: Mark = serde_json::from_str(text).map_err(|error| match error.classify() {
        Category::Data => format!("these are not results of sojourn: {error}"),
        Category::Eof => format!("the JSON is cut short: {error}"),
        _ => format!("this is not valid JSON: {error}"),
    })?;
    if mark.format > FORMAT as f64 {
        return Err(format!(
            "this version reads results up to format {FORMAT}: upgrade sojourn"
        ));
    }
    serde_json::from_str(text)
        .or_else(|_| serde_json::from_str(&without_zero_fractions(text)))
        .map_err(|error| format!("the results have a wrong value: {error}"))
}

pub(crate) fn read(text: &str) -> Result<Results, String> {
    let mut record = read_record(text.trim_start_matches('\u{feff}'))?;
    if record.format == Some(1) && record.has_averaged_figures() {
        record.warnings.push(
            "these results are of format 1, whose percentiles, maxima and mean responses are means of each run's own, \
             and may be biased: run them again"
                .to_owned(),
        );
    }
    let mut page = record.page.take().unwrap_or_default();
    let body = match record.kind.unwrap_or_default() {
        Kind::Run if record.metrics.is_none() => {
            return Err("these are not results of sojourn: there are no `metrics`".to_owned());
        }
        Kind::Run => {
            let mut report = record.report(&page);
            report.history = page.history.take();
            Body::Run(report, page.histograms)
        }
        Kind::Sweep | Kind::Search => Body::Sweep(read_sweep(&record, &page)?),
        Kind::Comparison => Body::Comparison(read_comparison(&record, &page)?),
    };
    Ok(Results {
        body,
        version: record.version.unwrap_or_default(),
        title: record.description,
        command: record.command,
        recipes: record
            .scenario
            .into_iter()
            .chain(record.other_scenarios)
            .collect(),
    })
}
