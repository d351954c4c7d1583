//! Finding, by bisection, the value at the edge of those that meet some goals.

use std::collections::BTreeMap;

use super::report::{Finding, Outcome, SweepReport};
use super::{Axis, Chart, MOST_MAIN_METRICS, Point, Sweep};
use crate::experiment::builder::Experiment;
use crate::experiment::error::ExperimentError;
use crate::experiment::goal::{Goal, Standing, standing};
use crate::experiment::run::Runner;
use crate::stats::{Choice, Metric, Report, WarningKind};

const DEFAULT_CAP: u64 = 200;
/// If both ends agree, the range is cut into this many pieces, in case the middle does not.
const PROBED_PIECES: usize = 8;

/// A point that has been tried.
struct Trial {
    /// `None` if there were too many processes to go on.
    report: Option<Report>,
    is_overloaded: bool,
    standing: Standing,
}

impl Trial {
    fn is_met(&self) -> bool {
        self.standing <= Standing::LikelyMet
    }

    fn is_close(&self) -> bool {
        matches!(self.standing, Standing::LikelyMet | Standing::LikelyMissed)
    }

    fn verdict(&self) -> &'static str {
        match self.standing {
            _ if self.is_overloaded => "overloaded",
            Standing::Met => "met",
            Standing::LikelyMet => "likely met",
            Standing::LikelyMissed => "likely missed",
            Standing::Missed => "missed",
        }
    }
}

struct Search<'a, At> {
    sweep: &'a Sweep,
    points: Vec<Point>,
    goals: Vec<Goal>,
    at: At,
    /// By the places of their points.
    trials: BTreeMap<usize, Trial>,
}

impl Sweep {
    /// Finds the value of its one factor at the edge of those that meet all `goals`: the fewest cores, say, or
    /// the highest rate. The results have the points that were tried, and what was [found](SweepReport::found).
    ///
    /// A goal is a metric, `<=` or `>=`, and a limit. It bisects the values in their order, on one seed. A point
    /// gets at least ten runs, and more while its interval reaches a limit; an overloaded one fails.
    ///
    /// ```
    /// use sojourn::{Sweep, prelude::*};
    ///
    /// async fn customer(tills: Resource, mut rng: Draws) {
    ///     tills.acquire(1).use_for(rng.exp(3.mins())).await;
    /// }
    ///
    /// let search = Sweep::new().vary("tills", 1..=20).find(["customer.response.mean<=4min"], |point| {
    ///     let count = point.get("tills");
    ///     let shop = move || {
    ///         let tills = Resource::new("tills", count);
    ///         Workload::open("customer", Dist::exp(1.mins())).start(move |rng| customer(tills, rng));
    ///     };
    ///     Experiment::new(move |sim| sim.enter(shop)).duration(2.days())
    /// })?;
    /// assert_eq!(search.found().unwrap().get::<u64>("tills"), 5);
    /// # Ok::<(), ExperimentError>(())
    /// ```
    pub fn find<'a>(
        &self,
        goals: impl IntoIterator<Item = impl AsRef<str>>,
        at: impl FnMut(&Point) -> Experiment<'a>,
    ) -> Result<SweepReport, ExperimentError> {
        let goals = goals.into_iter().map(|goal| goal.as_ref().parse());
        let mut search = Search {
            sweep: self,
            goals: goals.collect::<Result<_, _>>()?,
            points: self.points()?,
            at,
            trials: BTreeMap::new(),
        };
        let invalid = |why: &str| Err(ExperimentError::Invalid(why.to_owned()));
        match (
            self.axes
                .iter()
                .filter(|axis| axis.values.len() > 1)
                .count(),
            search.goals.len(),
        ) {
            (_, 0) => return invalid("a search needs a goal"),
            (1, _) => {}
            _ => {
                return invalid(
                    "a search varies one factor, over two or more values: set any others to one",
                );
            }
        }
        search.check_goals()?;
        let edge = search.find_edge()?;
        Ok(search.into_report(edge))
    }
}

impl<'a, At: FnMut(&Point) -> Experiment<'a>> Search<'_, At> {
    fn metrics(&self) -> Choice {
        Choice::new(self.goals.iter().map(|goal| &goal.metric))
    }

    fn experiment(&mut self, place: usize) -> Experiment<'a> {
        let mut experiment = (self.at)(&self.points[place]);
        let plan = &mut experiment.plan;
        let cap = (plan.search_cap.or(plan.precision.map(|(_, most)| most)))
            .unwrap_or(DEFAULT_CAP.max(plan.count));
        (plan.precision, plan.goals, plan.metrics) =
            (Some((0.0, cap)), self.goals.clone(), self.metrics());
        plan.ignored.retain(|kind| *kind != WarningKind::Overload);
        experiment.pool = self.sweep.pool.clone();
        experiment
    }

    fn check_goals(&mut self) -> Result<(), ExperimentError> {
        let ends = [self.points.len() - 1, 0].map(|place| self.experiment(place));
        ends.iter().try_for_each(|end| end.plan.check())?;
        let runners = ends.each_ref().map(|end| Runner::new(end, false));
        self.sweep.check_names(&runners, &self.metrics())?;
        runners[0]
            .probe(false)
            .map_or(Ok(()), |report| self.check_units(&report))
    }

    fn check_units(&self, report: &Report) -> Result<(), ExperimentError> {
        self.goals.iter().try_for_each(|goal| {
            let mut metrics = report.metrics().filter(|metric| goal.applies_to(metric));
            metrics.try_for_each(|metric| goal.check(metric))
        })
    }

    fn is_met(&mut self, place: usize) -> Result<bool, ExperimentError> {
        if !self.trials.contains_key(&place) {
            let report = match self.experiment(place).run() {
                Ok(report) => Some(report),
                Err(ExperimentError::Run(failure)) if failure.error.is_overload() => None,
                Err(ExperimentError::Run(mut failure)) => {
                    failure.alternative = Some(self.points[place].to_string());
                    return Err(failure.into());
                }
                Err(other) => return Err(other),
            };
            report
                .iter()
                .try_for_each(|report| self.check_units(report))?;
            let stable = report
                .as_ref()
                .filter(|report| !report.warns_of(WarningKind::Overload));
            let trial = Trial {
                is_overloaded: stable.is_none(),
                standing: stable.map_or(Standing::Missed, |report| {
                    standing(&self.goals, report.metrics())
                }),
                report,
            };
            self.trials.insert(place, trial);
        }
        Ok(self.trials[&place].is_met())
    }

    /// The neighbouring places that meet the goals and that miss them, if there are both.
    fn find_edge(&mut self) -> Result<Option<(usize, usize)>, ExperimentError> {
        let last = self.points.len() - 1;
        let mut other = (self.is_met(last)? != self.is_met(0)?).then_some(last);
        let first = self.is_met(0)?;
        for piece in 1..PROBED_PIECES {
            let place = last * piece / PROBED_PIECES;
            if other.is_none() && self.is_met(place)? != first {
                other = Some(place);
            }
        }
        if other.is_none() {
            other = self.probe_turn(first)?;
        }
        let Some(mut high) = other else {
            return Ok(None);
        };
        let mut low = self
            .trials
            .range(..high)
            .next_back()
            .map_or(0, |(place, _)| *place);
        while high - low > 1 {
            let middle = low.midpoint(high);
            if self.is_met(middle)? == first {
                low = middle;
            } else {
                high = middle;
            }
        }
        Ok(Some(if first { (low, high) } else { (high, low) }))
    }

    /// When all trials agree, closes in on the one that came nearest to disagreeing, unless that is an
    /// end of the range. Returns a place that disagrees, if it finds one.
    fn probe_turn(&mut self, are_met: bool) -> Result<Option<usize>, ExperimentError> {
        loop {
            let places: Vec<usize> = self.trials.keys().copied().collect();
            let distance = |index: usize| self.room(places[index]).map_or(f64::INFINITY, f64::abs);
            let nearest = (0..places.len()).min_by(|a, b| distance(*a).total_cmp(&distance(*b)));
            let Some(index) = nearest.filter(|index| (1..places.len() - 1).contains(index)) else {
                return Ok(None);
            };
            let middles = [index - 1, index + 1].map(|side| places[side].midpoint(places[index]));
            for middle in middles {
                if self.is_met(middle)? != are_met {
                    return Ok(Some(middle));
                }
            }
            if self.trials.len() == places.len() {
                return Ok(None);
            }
        }
    }

    /// The least room that a trial leaves to a limit, as a share of that limit. It is negative if a goal is
    /// missed, and `None` under overload.
    fn room(&self, place: usize) -> Option<f64> {
        let trial = &self.trials[&place];
        let report = trial.report.as_ref().filter(|_| !trial.is_overloaded)?;
        let rooms = self.goals.iter().flat_map(|goal| {
            let scale = if goal.limit == 0.0 {
                1.0
            } else {
                goal.limit.abs()
            };
            let metrics = report.metrics().filter(|metric| goal.applies_to(metric));
            metrics.filter_map(move |metric| Some(goal.room(metric)? / scale))
        });
        rooms.reduce(f64::min)
    }

    /// A metric of a goal that clearly rises between some points and clearly falls between others.
    fn turning_metric(&self) -> Option<&str> {
        let stable = self.trials.values().filter(|trial| !trial.is_overloaded);
        let reports: Vec<&Report> = stable.filter_map(|trial| trial.report.as_ref()).collect();
        let names = self
            .metrics()
            .of(reports.first()?)
            .into_iter()
            .map(Metric::name);
        names.into_iter().find(|name| {
            let ranges = reports.iter().filter_map(|report| {
                let metric = report.get(name)?;
                let (mean, reach) = (metric.mean?, metric.half_width? + 1e-9 * metric.mean?.abs());
                Some((mean - reach, mean + reach))
            });
            let (mut lowest_top, mut highest_bottom) = (f64::INFINITY, f64::NEG_INFINITY);
            let (mut rises, mut falls) = (false, false);
            for (bottom, top) in ranges {
                (rises, falls) = (rises || bottom > lowest_top, falls || top < highest_bottom);
                (lowest_top, highest_bottom) = (lowest_top.min(top), highest_bottom.max(bottom));
            }
            rises && falls
        })
    }

    /// Where every value meets the goals: the end that has less room.
    fn tighter_end(&self) -> usize {
        let room = |place: usize| self.room(place).unwrap_or(f64::INFINITY);
        let last = self.points.len() - 1;
        if room(last) < room(0) { last } else { 0 }
    }

    /// The place that was found, the answer in a sentence, and the reasons to doubt it.
    fn conclude(
        &self,
        edge: Option<(usize, usize)>,
        factor: usize,
    ) -> (Option<usize>, String, Vec<String>) {
        let Axis { name, values } = &self.sweep.axes[factor];
        let at = |place: usize| format!("{name}={}", values[place]);
        let goals: Vec<String> = self.goals.iter().map(Goal::to_string).collect();
        let (goals, range) = (
            goals.join(" and "),
            format!("from {} to {}", values[0], values[values.len() - 1]),
        );
        let mut warnings = Vec::new();
        let (found, answer) = match edge {
            Some((met, missed)) => (
                Some(met),
                format!("{} meets {goals}, and {} does not.", at(met), at(missed)),
            ),
            None if self.trials[&0].is_met() => {
                warnings.push(format!("every value of `{name}` {range} meets the goal, so the edge lies outside: widen the range"));
                let end = self.tighter_end();
                (
                    Some(end),
                    format!(
                        "Every value tried meets {goals}, {} with the least room.",
                        at(end)
                    ),
                )
            }
            None => {
                warnings.push(format!(
                    "no value of `{name}` {range} meets the goal, of the {} tried: widen the range, or ease the goal", self.trials.len()
                ));
                (None, format!("No value tried meets {goals}."))
            }
        };
        let deciding: Vec<usize> = match edge {
            Some((met, missed)) => vec![met, missed],
            None => self.trials.keys().copied().collect(),
        };
        if let Some(close) = deciding
            .into_iter()
            .find(|place| self.trials[place].is_close())
        {
            warnings.push(format!(
                "{} is too close to call, as its interval still reaches the limit: allow more runs, or make them longer",
                at(close)
            ));
        }
        let verdicts: Vec<bool> = self.trials.values().map(Trial::is_met).collect();
        let changes = verdicts
            .windows(2)
            .filter(|pair| pair[0] != pair[1])
            .count();
        let turning = self
            .turning_metric()
            .or((changes > 1).then_some(&self.goals[0].metric));
        warnings.extend(turning.map(|metric| {
            format!("`{metric}` is not monotone in `{name}`, so there may be another edge: sweep the range to see")
        }));
        (found, answer, warnings)
    }

    fn into_report(self, edge: Option<(usize, usize)>) -> SweepReport {
        let factor = self
            .sweep
            .axes
            .iter()
            .position(|axis| axis.values.len() > 1)
            .unwrap_or(0);
        let (found, answer, warnings) = self.conclude(edge, factor);
        let mut axes = self.sweep.axes.clone();
        axes[factor].values = (self.trials.keys())
            .map(|place| axes[factor].values[*place].clone())
            .collect();
        let mut main: Vec<String> = Vec::new();
        let shown = Choice([self.metrics().0, self.sweep.kept.0.clone()].concat());
        for metric in self
            .trials
            .values()
            .flat_map(|trial| &trial.report)
            .flat_map(|report| shown.of(report))
        {
            if main.len() < MOST_MAIN_METRICS && !main.iter().any(|name| name == metric.name()) {
                main.push(metric.name().to_owned());
            }
        }
        let finding = Finding {
            factor,
            found: self.trials.keys().position(|place| Some(*place) == found),
            answer,
            limits: self
                .goals
                .iter()
                .map(|goal| (goal.metric.clone(), goal.limit))
                .collect(),
            verdicts: self
                .trials
                .values()
                .map(|trial| trial.verdict().to_owned())
                .collect(),
        };
        let points = Point::all(&axes, Sweep::MOST_POINTS).unwrap_or_default();
        let outcomes = points
            .into_iter()
            .zip(self.trials)
            .map(|(point, (place, trial))| {
                let bottleneck = trial
                    .report
                    .as_ref()
                    .and_then(|report| report.bottleneck().map(str::to_owned));
                let is_at_edge = Some(place) == found
                    || edge.is_some_and(|(_, missed)| place == missed && !trial.is_overloaded);
                let report = trial.report.map(|mut report| {
                    report.keep(|_| true);
                    // Only the doubts at the edge bear on the answer.
                    report.warnings.retain(|_| is_at_edge);
                    report
                });
                Outcome {
                    point,
                    report,
                    failures: Vec::new(),
                    bottleneck,
                }
            });
        SweepReport {
            outcomes: outcomes.collect(),
            charts: main
                .iter()
                .map(|name| Chart::new("", [name]).along(&axes[factor].name))
                .collect(),
            axes,
            main,
            warnings,
            finding: Some(finding),
        }
    }
}
