//! Results as tidy CSV.

use super::{Body, Results};
use crate::experiment::{ComparisonReport, SweepReport};
use crate::stats::{Metric, Report};

const METRIC_COLUMNS: [&str; 4] = ["metric", "mean", "half_width", "unit"];
const RUN_COLUMNS: [&str; 4] = ["replications", "seed", "scenario", "version"];

/// An apostrophe keeps a spreadsheet from taking text for a formula.
fn text(cell: &str) -> String {
    let is_formula = cell
        .trim_start_matches(' ')
        .starts_with(['=', '+', '-', '@', '\t', '\r'])
        && !cell.parse::<f64>().is_ok_and(f64::is_finite);
    if is_formula {
        format!("'{cell}")
    } else {
        cell.to_owned()
    }
}

fn number(value: Option<f64>) -> String {
    value.map_or_else(String::new, |value| value.to_string())
}

fn metric_cells(metric: &Metric) -> [String; 4] {
    [
        text(metric.name()),
        number(metric.mean()),
        number(metric.half_width()),
        metric.unit().symbol().to_owned(),
    ]
}

struct Sheet<'a> {
    csv: csv::Writer<Vec<u8>>,
    results: &'a Results,
}

impl Sheet<'_> {
    fn put(&mut self, cells: impl IntoIterator<Item = String>) {
        self.csv
            .write_record(cells)
            .expect("rows are equally long, and go to memory");
    }

    fn head<'a>(&mut self, columns: impl IntoIterator<Item = &'a str>) {
        self.put(columns.into_iter().chain(RUN_COLUMNS).map(text));
    }

    fn row(&mut self, cells: impl IntoIterator<Item = String>, report: Option<&Report>) {
        let scenario = self
            .results
            .recipes
            .first()
            .map_or("", |recipe| &recipe.name);
        let counts = [Report::replications, Report::seed].map(|pick| {
            report
                .map(pick)
                .map_or_else(String::new, |count| count.to_string())
        });
        self.put(
            cells
                .into_iter()
                .chain(counts)
                .chain([scenario, &self.results.version].map(text)),
        );
    }

    fn sweep(&mut self, sweep: &SweepReport) {
        // A factor may have the name of one of the other columns.
        let is_taken = |name: &str| {
            METRIC_COLUMNS.contains(&name) || RUN_COLUMNS.contains(&name) || name == "error"
        };
        let factors: Vec<String> = sweep
            .axes
            .iter()
            .map(|axis| {
                if is_taken(&axis.name) {
                    format!("factor.{}", axis.name)
                } else {
                    axis.name.clone()
                }
            })
            .collect();
        self.head(
            factors
                .iter()
                .map(String::as_str)
                .chain(METRIC_COLUMNS)
                .chain(["error"]),
        );
        for outcome in &sweep.outcomes {
            let values = || outcome.point.values().map(|(_, value)| text(value));
            let error = outcome
                .failures
                .first()
                .map_or_else(String::new, |why| text(why));
            let mut rows: Vec<[String; 4]> = outcome
                .report
                .iter()
                .flat_map(Report::metrics)
                .map(metric_cells)
                .collect();
            rows.resize_with(
                rows.len().max(outcome.failures.len().min(1)),
                Default::default,
            );
            rows.into_iter().for_each(|cells| {
                self.row(
                    values().chain(cells).chain([error.clone()]),
                    outcome.report.as_ref(),
                )
            });
        }
    }

    fn comparison(&mut self, comparison: &ComparisonReport) {
        self.head([
            "metric",
            "baseline",
            "alternative",
            "baseline_mean",
            "mean",
            "difference",
            "half_width",
            "unit",
            "verdict",
        ]);
        for difference in comparison.differences() {
            let names = [
                difference.metric(),
                &comparison.names[0],
                difference.alternative(),
            ]
            .map(text);
            let numbers = [
                difference.baseline.0,
                difference.own.0,
                difference.mean(),
                difference.half_width(),
            ]
            .map(number);
            let words = [
                difference.unit.symbol().to_owned(),
                difference.verdict().to_string(),
            ];
            self.row(
                names.into_iter().chain(numbers).chain(words),
                Some(&comparison.frame),
            );
        }
    }
}

pub(super) fn write(results: &Results) -> String {
    let mut sheet = Sheet {
        csv: csv::Writer::from_writer(Vec::new()),
        results,
    };
    match &results.body {
        Body::Run(report, _) => {
            sheet.head(METRIC_COLUMNS);
            report
                .metrics()
                .for_each(|metric| sheet.row(metric_cells(metric), Some(report)));
        }
        Body::Sweep(sweep) => sheet.sweep(sweep),
        Body::Comparison(comparison) => sheet.comparison(comparison),
    }
    String::from_utf8(sheet.csv.into_inner().expect("memory takes it all"))
        .expect("the cells are text")
}
