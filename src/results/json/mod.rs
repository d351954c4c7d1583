//! Saved results. The manual describes the format; a change to it needs a new `FORMAT`.

mod read;

use std::collections::{BTreeSet, HashMap};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::pretty::{self, Ordered};
use super::{Body, Recipe, Results};
use crate::experiment::{Axis, Chart, ComparisonReport, Estimate, Finding, Outcome, SweepReport};
use crate::kernel::Time;
use crate::stats::stored::Layout;
use crate::stats::{Bars, History, Report, Row, Schedule, SlowRequest, Tail, Unit};

pub(super) use read::read;

const FORMAT: u64 = 2;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Kind {
    #[default]
    Run,
    Sweep,
    Comparison,
    Search,
}

#[derive(Serialize, Deserialize)]
struct Figure {
    mean: Option<f64>,
    half_width: Option<f64>,
    #[serde(default)]
    unit: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    extreme: Option<f64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    few_beyond: bool,
}

/// A whole file, or one point of a sweep.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Record {
    #[serde(skip_serializing_if = "Option::is_none")]
    format: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    kind: Option<Kind>,
    #[serde(skip_serializing_if = "Option::is_none")]
    version: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    model: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<String>,
    /// Of a search: the factor and its value, or `null`.
    #[serde(skip_serializing_if = "Option::is_none")]
    found: Option<Option<Ordered<Value>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    search: Option<Finding>,
    /// The values of a point's factors.
    #[serde(skip_serializing_if = "Ordered::is_empty")]
    at: Ordered<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seed: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    replications: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    batches: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    warmup: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    duration: Option<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    failures: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bottleneck: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    metrics: Option<Ordered<Figure>>,
    #[serde(skip_serializing_if = "Ordered::is_empty")]
    notes: Ordered<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    slowest: Vec<SlowRequest>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    factors: Vec<Axis>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    points: Vec<Record>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    alternatives: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    differences: Vec<Contrast>,
    #[serde(skip_serializing_if = "Option::is_none")]
    command: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scenario: Option<Recipe>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    other_scenarios: Vec<Recipe>,
    #[serde(skip_serializing_if = "Option::is_none")]
    page: Option<Page>,
}

#[derive(Serialize, Deserialize)]
struct Contrast {
    metric: String,
    alternative: String,
    verdict: String,
    baseline: Figure,
    value: Figure,
    difference: Figure,
}

/// What only tables and pages need.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Page {
    #[serde(skip_serializing_if = "Option::is_none")]
    layout: Option<Layout>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    histograms: Vec<Bars>,
    #[serde(skip_serializing_if = "Option::is_none")]
    history: Option<History>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    tails: Vec<Tail>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    schedules: Vec<Schedule>,
    /// Of the alternatives of a comparison.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    overviews: Vec<Record>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    main: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    charts: Vec<Chart>,
    /// The metrics that are shown as percentages, where there is no layout to say so.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    fractions: BTreeSet<String>,
}

impl Figure {
    fn new((mean, half_width): Estimate, unit: Unit) -> Figure {
        Figure {
            mean,
            half_width,
            unit: unit.symbol().to_owned(),
            extreme: None,
            few_beyond: false,
        }
    }

    fn estimate(&self) -> Estimate {
        (self.mean, self.half_width)
    }

    fn unit(&self, is_fraction: bool) -> Unit {
        let named = [Unit::Seconds, Unit::PerSecond, Unit::Bytes]
            .into_iter()
            .find(|unit| unit.symbol() == self.unit);
        named.unwrap_or(if is_fraction {
            Unit::Fraction
        } else {
            Unit::Number
        })
    }
}

impl Record {
    fn of(report: &Report) -> Record {
        let figures = report.metrics().map(|metric| {
            (
                metric.name().to_owned(),
                Figure {
                    extreme: metric.extreme,
                    few_beyond: metric.has_few_beyond,
                    ..Figure::new((metric.mean, metric.half_width), metric.unit)
                },
            )
        });
        Record {
            seed: Some(report.seed),
            replications: Some(report.replications),
            batches: report.batches,
            warmup: report.period.map(|(start, _)| start.as_secs()),
            duration: report.period.map(|(_, end)| end.as_secs()),
            warnings: report.warnings().collect(),
            metrics: Some(Ordered(figures.collect())),
            notes: Ordered(report.notes.clone()),
            ..Record::default()
        }
    }

    /// With all that its tables and its page need.
    fn whole(report: &Report, bars: &[Bars]) -> Record {
        Record {
            bottleneck: report.bottleneck().map(str::to_owned),
            slowest: report.slowest.clone(),
            page: Some(Page {
                layout: Some(Layout::of(report)),
                histograms: bars.to_vec(),
                history: report.history.clone(),
                tails: report.tails.clone(),
                schedules: report.schedules.clone(),
                ..Page::default()
            }),
            ..Record::of(report)
        }
    }

    fn report(&self, page: &Page) -> Report {
        let mut report = self.report_of_means(page);
        for (name, figure) in self.metrics.iter().flat_map(|metrics| &metrics.0) {
            if let Some(&(row, position)) = report.places.get(name) {
                let metric = &mut report.rows[row].metrics[position];
                (metric.extreme, metric.has_few_beyond) = (figure.extreme, figure.few_beyond);
            }
        }
        report
    }

    /// Whether it has figures of several runs that format 1 averaged, and later formats pool.
    fn has_averaged_figures(&self) -> bool {
        let is_pooled_now = |name: &str| {
            [".p50", ".p90", ".p95", ".p99", ".max", ".max_wait"]
                .iter()
                .any(|end| name.ends_with(end))
        };
        let own = self
            .metrics
            .iter()
            .flat_map(|metrics| &metrics.0)
            .map(|(name, _)| name);
        let mut names = own.chain(self.differences.iter().map(|contrast| &contrast.metric));
        self.batches.or(self.replications) > Some(1) && names.any(|name| is_pooled_now(name))
            || self.points.iter().any(Record::has_averaged_figures)
    }

    fn report_of_means(&self, page: &Page) -> Report {
        let mut report = Report::new(self.seed.unwrap_or(1), Time::ZERO, Time::ZERO);
        let time = |seconds: f64| Time::from_nanos((seconds * 1e9).round() as u64);
        report.period = self
            .warmup
            .map(time)
            .zip(self.duration.map(time))
            .filter(|(start, end)| start <= end);
        (report.replications, report.batches) = (self.replications.unwrap_or(1), self.batches);
        (report.notes, report.slowest) = (self.notes.0.clone(), self.slowest.clone());
        (report.tails, report.schedules) = (page.tails.clone(), page.schedules.clone());
        self.warnings
            .iter()
            .for_each(|warning| report.warn(warning));
        let figures = self.metrics.iter().flat_map(|metrics| &metrics.0);
        if let Some(layout) = &page.layout {
            let estimates: HashMap<&str, Estimate> = figures
                .map(|(name, figure)| (name.as_str(), figure.estimate()))
                .collect();
            layout.fill(&mut report, |row, key| {
                estimates
                    .get(format!("{row}.{key}").as_str())
                    .copied()
                    .unwrap_or_default()
            });
            return report;
        }
        for (name, figure) in figures {
            let (part, key) = name.rsplit_once('.').unwrap_or((name, "value"));
            let mut row = Row::new(key, part).with(
                key,
                figure.mean,
                figure.unit(page.fractions.contains(name)),
            );
            row.metrics[0].half_width = figure.half_width;
            report.add(row);
        }
        report
    }
}

fn sweep_record(sweep: &SweepReport) -> Record {
    // A number is written as one if that loses nothing.
    let tidy = |text: &str| {
        serde_json::from_str::<Value>(text)
            .ok()
            .filter(|value| value.is_number() && *value.to_string() == *text)
    };
    let points = sweep.outcomes.iter().map(
        |Outcome {
             point,
             report,
             failures,
             bottleneck,
         }| Record {
            at: Ordered(
                point
                    .values()
                    .map(|(name, value)| (name.to_owned(), tidy(value).unwrap_or(value.into())))
                    .collect(),
            ),
            failures: failures.clone(),
            bottleneck: bottleneck.clone(),
            ..report.as_ref().map(Record::of).unwrap_or_default()
        },
    );
    let fractions = sweep
        .points()
        .flat_map(|(_, report)| report.metrics())
        .filter(|metric| metric.unit == Unit::Fraction);
    let found = sweep.finding.as_ref().map(|finding| {
        let (name, value) = sweep.found()?.values().nth(finding.factor)?;
        Some(Ordered(vec![(
            name.to_owned(),
            tidy(value).unwrap_or(value.into()),
        )]))
    });
    let at_edge = (sweep.found()).and_then(|point| sweep.outcomes[point.number()].report.as_ref());
    Record {
        kind: Some(if found.is_some() {
            Kind::Search
        } else {
            Kind::Sweep
        }),
        found,
        search: sweep.finding.clone(),
        replications: at_edge.map(|report| report.replications),
        metrics: at_edge.and_then(|report| Record::of(report).metrics),
        seed: sweep.points().next().map(|(_, report)| report.seed),
        warnings: sweep.warnings.clone(),
        factors: sweep.axes.clone(),
        points: points.collect(),
        page: Some(Page {
            main: sweep.main.clone(),
            charts: sweep.charts.clone(),
            fractions: fractions.map(|metric| metric.name().to_owned()).collect(),
            ..Page::default()
        }),
        ..Record::default()
    }
}

fn comparison_record(comparison: &ComparisonReport) -> Record {
    let contrasts = comparison.differences().map(|difference| Contrast {
        metric: difference.metric.clone(),
        alternative: difference.alternative.clone(),
        verdict: difference.verdict().to_string(),
        baseline: Figure::new(difference.baseline, difference.unit),
        value: Figure::new(difference.own, difference.unit),
        difference: Figure::new(difference.difference, difference.unit),
    });
    let fractions = comparison
        .differences()
        .filter(|difference| difference.unit == Unit::Fraction);
    Record {
        kind: Some(Kind::Comparison),
        metrics: None,
        alternatives: comparison.names.clone(),
        differences: contrasts.collect(),
        page: Some(Page {
            fractions: fractions
                .map(|difference| difference.metric.clone())
                .collect(),
            overviews: (comparison.overviews.iter())
                .map(|overview| Record::whole(overview, &[]))
                .collect(),
            ..Page::default()
        }),
        ..Record::of(&comparison.frame)
    }
}

pub(super) fn write(results: &Results) -> String {
    let record = match &results.body {
        Body::Run(report, bars) => Record {
            kind: Some(Kind::Run),
            ..Record::whole(report, bars)
        },
        Body::Sweep(sweep) => sweep_record(sweep),
        Body::Comparison(comparison) => comparison_record(comparison),
    };
    pretty::to_string(&Record {
        format: Some(FORMAT),
        version: Some(results.version.clone()),
        model: results.recipes.first().map(|recipe| recipe.model.clone()),
        description: results.title.clone(),
        command: results.command.clone(),
        scenario: results.recipes.first().cloned(),
        other_scenarios: results.recipes.iter().skip(1).cloned().collect(),
        ..record
    })
}
