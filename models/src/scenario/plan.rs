//! The `[run]` table.

use sojourn::{Experiment, Span, WarningKind};

use super::declaration::{Declaration, Shape, declare};
use super::document::Value;
use super::error::KeyError;
use super::field::{Field, Table};
use super::key::{self, Parameter};

const MOST_REPLICATIONS: u64 = 1_000_000;
/// The report of each batch stays in memory until the run ends.
const MOST_BATCHES: u64 = 10_000;
/// The default of `max_replications`.
const DEFAULT_CAP: u64 = 1000;
/// Stops an overloaded model at a few gigabytes.
pub(super) const MOST_PROCESSES: usize = 4_000_000;
const MOST_INTERIM_RESULTS: f64 = 1e6;
const WARNINGS: [(&str, WarningKind); 5] = [
    ("overload", WarningKind::Overload),
    ("sparse", WarningKind::Sparse),
    ("unfinished", WarningKind::Unfinished),
    ("transient", WarningKind::Transient),
    ("deadlock", WarningKind::Deadlock),
];

pub(super) fn keys(needs_duration: bool) -> Vec<Declaration> {
    let duration = key::positive_time(
        "duration",
        "The end time, which includes the warm-up. Events at that instant happen",
    );
    let time_or_auto = Shape::Either(vec![
        Shape::Time { is_positive: false },
        Shape::word("auto"),
    ]);
    let warm_up = |field: &Field<'_>| (!field.is("auto")).then(|| field.span()).transpose();
    let share = Shape::Either(vec![Shape::Text, Shape::Number(0.0, 1.0)]);
    declare![
        if needs_duration { duration } else { duration.otherwise("the model's") },
        Parameter::new("warmup", time_or_auto, "Statistics are reset at this time, after its events. `auto` finds it", warm_up)
            .otherwise("`0s`")
            .stores(|plan: &mut Plan, span| plan.warm_up = Some(span)),
        key::whole("replications", 1..=MOST_REPLICATIONS, "How many independent runs to average")
            .otherwise("`1`")
            .stores(|plan: &mut Plan, count| plan.replications = Some(count)),
        key::whole("batches", 2..=MOST_BATCHES, "Cuts one long run into this many batches, in place of replications")
            .otherwise("")
            .stores(|plan: &mut Plan, count| plan.batches = Some(count)),
        Parameter::new("precision", share, "Goes on until the main metrics are this tight, such as \"1%\"", precision)
            .otherwise("")
            .stores(|plan: &mut Plan, share| plan.precision = Some(share)),
        key::whole("max_replications", 2..=MOST_REPLICATIONS, "The most replications or batches that a precision, or a point of a search, may take")
            .otherwise("`1000`, or `200` in a search")
            .stores(|plan: &mut Plan, cap| plan.cap = Some(cap)),
        key::texts("metrics", "The main metrics, in whose names `*` stands for any text")
            .otherwise("the model's")
            .stores(|plan: &mut Plan, names| plan.metrics = Some(names)),
        key::whole("seed", 0..=u64::MAX, "The seed of the random streams")
            .otherwise("`1`")
            .stores(|plan: &mut Plan, seed| plan.seed = Some(seed)),
        key::positive_time("interim", "The time between the results that `--interim` writes")
            .otherwise("a tenth of the duration")
            .stores(|plan: &mut Plan, span| plan.interim = Some(span)),
        key::flag("breakdown", "Whether each class reports where the time of its requests goes")
            .default("false")
            .stores(|plan: &mut Plan, is_on| plan.has_breakdown = is_on),
        key::choice("ignore", &WARNINGS, "The kinds of warning to turn off")
            .list()
            .otherwise("")
            .stores(|plan: &mut Plan, kinds| plan.ignored = kinds),
        key::whole("max_processes", 1..=1 << 30, "More live processes than this fail the run, as the model is overloaded. Each takes about 1 kB")
            .default(&MOST_PROCESSES.to_string())
            .stores(|plan: &mut Plan, limit| plan.max_processes = limit),
    ]
}

/// The settings of `[run]`. One that is `None` leaves the model's experiment as it is.
#[derive(Clone, Debug, Default)]
pub(super) struct Plan {
    pub(super) duration: Option<Span>,
    pub(super) interim: Option<Span>,
    /// `Some(None)` is automatic.
    warm_up: Option<Option<Span>>,
    seed: Option<u64>,
    replications: Option<u64>,
    batches: Option<u64>,
    precision: Option<f64>,
    cap: Option<u64>,
    metrics: Option<Vec<String>>,
    max_processes: usize,
    has_breakdown: bool,
    ignored: Vec<WarningKind>,
}

impl Plan {
    /// `own_duration` is the duration that the model itself sets, if any.
    pub(super) fn read(run: &Table<'_>, own_duration: Option<Span>) -> Result<Plan, KeyError> {
        let duration = run.maybe("duration")?.or(own_duration);
        let plan = run.configure(Plan {
            duration,
            ..Plan::default()
        })?;
        let refuse = |key: &str, why: &str| Err(run.need(key)?.error(why));
        let Some(duration) = duration else {
            let needy = [
                ("warmup", plan.warm_up == Some(None)),
                ("batches", plan.batches.is_some()),
                ("interim", plan.interim.is_some()),
            ];
            return match needy.into_iter().find(|(_, is_given)| *is_given) {
                Some((key, _)) => refuse(key, "it needs `run.duration`"),
                None => Ok(plan),
            };
        };
        if plan.warm_up.flatten().is_some_and(|span| span >= duration) {
            refuse(
                "warmup",
                &format!("it leaves nothing to measure: `duration` ({duration}) includes it"),
            )
        } else if plan.batches.is_some() && plan.replications > Some(1) {
            refuse(
                "batches",
                "they are of one long run, so `replications` must be 1",
            )
        } else if plan.batches.is_some() && plan.cap > Some(MOST_BATCHES) {
            run.need("max_replications")?
                .whole(2, MOST_BATCHES)
                .map(|_| plan)
        } else if plan
            .interim
            .is_some_and(|span| duration / span > MOST_INTERIM_RESULTS)
        {
            refuse(
                "interim",
                &format!("that is over the limit of {MOST_INTERIM_RESULTS} in a run"),
            )
        } else {
            Ok(plan)
        }
    }

    pub(super) fn apply(&self, experiment: Experiment<'static>) -> Experiment<'static> {
        let mut experiment = experiment.max_processes(self.max_processes);
        if self.has_breakdown {
            experiment = experiment.breakdown();
        }
        for kind in &self.ignored {
            experiment = experiment.ignore(*kind);
        }
        if let Some(cap) = self.cap {
            experiment = experiment.search_cap(cap);
        }
        if let Some(seed) = self.seed {
            experiment = experiment.seed(seed);
        }
        if let Some(names) = &self.metrics {
            experiment = experiment.metrics(names);
        }
        if let Some(end) = self.duration {
            experiment = experiment.duration(end);
        }
        if let Some(count) = self.replications {
            experiment = experiment.replications(count);
        }
        if let Some(count) = self.batches {
            experiment = experiment.batches(count);
        }
        if let Some(share) = self.precision {
            let asked = self.batches.or(self.replications).unwrap_or(1);
            experiment = experiment.precision(share, self.cap.unwrap_or(DEFAULT_CAP.max(asked)));
        }
        match self.warm_up {
            Some(Some(span)) => experiment.warm_up(span),
            Some(None) => experiment.auto_warm_up(),
            None => experiment,
        }
    }
}

/// `"1%"` or `0.01`.
fn precision(field: &Field<'_>) -> Result<f64, KeyError> {
    let share = match field.value() {
        Value::Real(share) => Some(*share),
        Value::Text(text) => text
            .trim()
            .strip_suffix('%')
            .and_then(|percent| percent.trim().replace(',', ".").parse::<f64>().ok())
            .map(|percent| percent / 100.0),
        _ => None,
    };
    share
        .filter(|share| 0.0 < *share && *share < 1.0)
        .ok_or_else(|| field.expected("a share of the mean between 0 and 100%, such as \"1%\""))
}
