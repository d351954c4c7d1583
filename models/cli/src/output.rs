//! Results as tables, JSON or CSV.

use std::io::{self, Write};

use serde_json::{Map, Value, json};
use sojourn::Report;
use sojourn_models::scenario::Scenario;

use crate::arguments::Format;

/// The version of the JSON results.
const RESULTS_FORMAT: u32 = 1;

pub(crate) fn write(
    out: &mut impl Write,
    format: Format,
    scenario: &Scenario,
    report: &Report,
) -> io::Result<()> {
    match format {
        Format::Table => {
            if let Some(description) = scenario.description() {
                writeln!(out, "{}", description.replace(char::is_control, " "))?;
            }
            writeln!(out, "{report}")
        }
        Format::Json => writeln!(out, "{:#}", as_json(scenario, report)),
        Format::Csv => out.write_all(&as_csv(report)?),
    }
}

fn as_json(scenario: &Scenario, report: &Report) -> Value {
    let metrics = report.metrics().map(|metric| {
        let figures = json!({ "mean": metric.mean(), "half_width": metric.half_width(), "unit": metric.unit().symbol() });
        (metric.name().to_owned(), figures)
    });
    let mut results = json!({
        "format": RESULTS_FORMAT,
        "model": scenario.model(),
        "seed": report.seed(),
        "replications": report.replications(),
        "metrics": metrics.collect::<Map<String, Value>>(),
    });
    for (title, text) in report.notes() {
        results["notes"][title] = text.into();
    }
    results
}

/// A user's own name never starts a metric's, so a spreadsheet takes none for a formula.
fn as_csv(report: &Report) -> io::Result<Vec<u8>> {
    let number = |value: Option<f64>| value.map_or_else(String::new, |value| value.to_string());
    let mut csv = csv::Writer::from_writer(Vec::new());
    csv.write_record(["metric", "mean", "half_width", "unit"])?;
    for metric in report.metrics() {
        csv.write_record([
            metric.name(),
            &number(metric.mean()),
            &number(metric.half_width()),
            metric.unit().symbol(),
        ])?;
    }
    csv.into_inner().map_err(csv::IntoInnerError::into_error)
}
