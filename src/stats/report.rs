//! Results: named metrics, arranged in rows and tables.

use std::collections::HashMap;
use std::ops::Index;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{
    Basis, Choice, Diagram, Growth, History, PopulationRecord, Schedule, Shape, SlowRequest, Tail,
    Warning,
};
use crate::kernel::{Span, Time};

/// What a metric measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// A count or any other plain number.
    Number,
    /// A share from 0 to 1, shown as a percentage.
    Fraction,
    /// A time.
    Seconds,
    /// A rate.
    PerSecond,
    /// A size.
    Bytes,
}

impl Unit {
    /// `s`, `1/s`, `B`, or nothing for numbers and fractions.
    pub fn symbol(self) -> &'static str {
        match self {
            Unit::Number | Unit::Fraction => "",
            Unit::Seconds => "s",
            Unit::PerSecond => "1/s",
            Unit::Bytes => "B",
        }
    }
}

/// One figure of a [`Report`].
#[derive(Clone, Debug)]
pub struct Metric {
    name: String,
    pub(crate) key: String,
    pub(crate) mean: Option<f64>,
    pub(crate) half_width: Option<f64>,
    pub(crate) unit: Unit,
    pub(crate) in_table: bool,
    pub(crate) is_headline: bool,
    /// While it is that of one run.
    pub(crate) basis: Basis,
    pub(crate) extreme: Option<f64>,
    pub(crate) has_few_beyond: bool,
}

/// Whatever their bases, which only serve to add runs up.
impl PartialEq for Metric {
    fn eq(&self, other: &Metric) -> bool {
        let figures =
            |metric: &Metric| (metric.mean, metric.half_width, metric.extreme, metric.unit);
        let marks = |metric: &Metric| (metric.in_table, metric.is_headline, metric.has_few_beyond);
        (&self.name, &self.key) == (&other.name, &other.key)
            && figures(self) == figures(other)
            && marks(self) == marks(other)
    }
}

impl Metric {
    /// Its row's name and its key, as in `server.utilization`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The value. Over several runs, a mean, share or percentile of observations is that of all their
    /// observations together, and any other figure is the mean of the runs that have one. `None` if it is
    /// undefined, as is the mean of no observations.
    pub fn mean(&self) -> Option<f64> {
        self.mean
    }

    /// Half the width of the mean's 95% confidence interval. It takes two replications.
    pub fn half_width(&self) -> Option<f64> {
        self.half_width
    }

    /// For a maximum or a minimum over several runs, the most extreme of them all. Tables show this, and
    /// [`mean`](Self::mean) is that of the runs' own.
    pub fn extreme(&self) -> Option<f64> {
        self.extreme
    }

    /// Whether it is a percentile with fewer than ten observations beyond it. Tables mark it with `?`.
    pub fn has_few_beyond(&self) -> bool {
        self.has_few_beyond
    }

    /// What it measures.
    pub fn unit(&self) -> Unit {
        self.unit
    }
}

/// The metrics of one part: a line of a table. See [`on_report`](crate::on_report).
#[derive(Clone, Debug, PartialEq)]
#[must_use = "add it to a report"]
pub struct Row {
    pub(crate) table: String,
    pub(crate) name: String,
    /// Shown instead of the name.
    pub(crate) caption: Option<String>,
    /// Whether it is a bin of a histogram, whose count is also drawn as a bar.
    pub(crate) is_bin: bool,
    /// The keys that divide its time among them.
    pub(crate) states: Vec<String>,
    /// Whether it can be the bottleneck.
    pub(crate) is_part: bool,
    /// The workload, if it is a row of a breakdown.
    pub(crate) class: Option<String>,
    /// If it is a queue.
    pub(crate) growth: Option<Growth>,
    pub(crate) metrics: Vec<Metric>,
}

impl Row {
    /// An empty row for the part `name`, in the table headed `table`.
    pub fn new(table: impl Into<String>, name: impl Into<String>) -> Row {
        Row {
            table: table.into(),
            name: name.into(),
            caption: None,
            is_bin: false,
            states: Vec::new(),
            is_part: true,
            class: None,
            growth: None,
            metrics: Vec::new(),
        }
    }

    /// Adds the metric `{name}.{key}`. A value that is `None` or not finite is undefined.
    pub fn with(self, key: &str, value: impl Into<Option<f64>>, unit: Unit) -> Row {
        self.push(key, value.into(), unit, true)
    }

    /// Like [`with`](Self::with), for a metric that the printed table leaves out.
    pub fn with_detail(self, key: &str, value: impl Into<Option<f64>>, unit: Unit) -> Row {
        self.push(key, value.into(), unit, false)
    }

    /// Says that the metric just added is a mean or a share of `count` things, such as requests. Runs then
    /// count by that weight, which gives the figure for all those things together.
    ///
    /// ```
    /// use sojourn::{Row, Unit};
    ///
    /// let (lost, sent) = (3.0, 200.0);
    /// let row = Row::new("Links", "uplink").with("loss", lost / sent, Unit::Fraction).weighted(sent);
    /// ```
    ///
    /// # Panics
    /// If the row has no metric.
    #[track_caller]
    pub fn weighted(mut self, count: f64) -> Row {
        self.last_metric().basis = Basis::Weight(usable(count));
        self
    }

    /// Like [`weighted`](Self::weighted), for a standard deviation of `count` things about `mean`.
    #[track_caller]
    pub fn spread_about(mut self, mean: Option<f64>, count: f64) -> Row {
        self.last_metric().basis = match mean.filter(|mean| mean.is_finite()) {
            Some(mean) => Basis::Spread(usable(count), mean),
            None => Basis::Spread(0.0, 0.0),
        };
        self
    }

    #[track_caller]
    pub(crate) fn last_metric(&mut self) -> &mut Metric {
        self.metrics.last_mut().expect("the row has no metric yet")
    }

    /// Makes the metric `key`, which it has already, one of the model's main ones: those that an
    /// [`Experiment`](crate::Experiment) watches unless it is told which.
    pub fn headline(mut self, key: &str) -> Row {
        self.metrics
            .iter_mut()
            .for_each(|metric| metric.is_headline |= metric.key == key);
        self
    }

    /// Says that the metrics `keys` divide the part's time among them, for a page to draw. The last is idleness.
    pub fn states(mut self, keys: impl IntoIterator<Item = impl Into<String>>) -> Row {
        self.states = keys.into_iter().map(Into::into).collect();
        self
    }

    /// Says that it is never the [bottleneck](Report::bottleneck), since it sums up several parts or is a piece of one.
    pub fn not_a_part(mut self) -> Row {
        self.is_part = false;
        self
    }

    pub(crate) fn find(&self, key: &str) -> Option<&Metric> {
        self.metrics.iter().find(|metric| metric.key == key)
    }

    /// Adds a count of something rare, which gets a column only if it happened.
    pub(crate) fn with_if_any(self, key: &str, count: u64) -> Row {
        self.push(key, Some(count as f64), Unit::Number, count > 0)
    }

    pub(crate) fn push(mut self, key: &str, value: Option<f64>, unit: Unit, in_table: bool) -> Row {
        self.metrics.push(Metric {
            name: String::new(),
            key: key.to_owned(),
            // Adding zero turns -0, the sum of nothing, into 0.
            mean: value
                .filter(|value| value.is_finite())
                .map(|value| value + 0.0),
            half_width: None,
            unit,
            in_table,
            is_headline: false,
            basis: Basis::Run,
            extreme: None,
            has_few_beyond: false,
        });
        self
    }
}

fn usable(weight: f64) -> f64 {
    if weight.is_finite() {
        weight.max(0.0)
    } else {
        0.0
    }
}

/// Whether anybody has looked at a report's metrics. It has no part in the report's value.
#[derive(Debug, Default)]
struct ReadFlag(AtomicBool);

impl Clone for ReadFlag {
    fn clone(&self) -> ReadFlag {
        ReadFlag::default()
    }
}

impl PartialEq for ReadFlag {
    fn eq(&self, _: &ReadFlag) -> bool {
        true
    }
}

/// The results of a run, or of several replications.
///
/// It prints as tables, and is indexed by metric name. Times are in seconds.
///
/// ```
/// use sojourn::prelude::*;
///
/// let mut sim = Simulation::new();
/// sim.spawn(async {
///     let _key = Resource::new("room", 1).acquire(1).await;
///     hold(15.mins()).await;
/// });
/// sim.run_for(1.hours())?;
/// assert_eq!(sim.report()["room.utilization"], 0.25);
/// println!("{}", sim.report());
/// # Ok::<(), RunError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    pub(crate) seed: u64,
    pub(crate) replications: u64,
    /// How many batches of one run it sums up, if it does.
    pub(crate) batches: Option<u64>,
    /// The measured period. `None` where replications differ.
    pub(crate) period: Option<(Time, Time)>,
    pub(crate) rows: Vec<Row>,
    pub(crate) notes: Vec<(String, String)>,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) diagrams: Vec<Diagram>,
    pub(crate) shapes: Vec<Shape>,
    pub(crate) history: Option<History>,
    /// One at most, unless it joins the alternatives of a comparison.
    pub(crate) schedules: Vec<Schedule>,
    /// Of its headline distributions, once the shapes are complete.
    pub(crate) tails: Vec<Tail>,
    pub(crate) slowest: Vec<SlowRequest>,
    /// Of each workload, until they are judged and become warnings.
    pub(crate) populations: Vec<PopulationRecord>,
    /// Whether it is a run from a journal or shard of format 1, which kept nothing to pool.
    pub(crate) lacks_bases: bool,
    /// Row and position of each metric.
    pub(crate) places: HashMap<String, (usize, usize)>,
    /// The last number given to each name that was wanted more than once.
    repeats: HashMap<String, u32>,
    read_flag: ReadFlag,
}

impl Report {
    pub(crate) fn new(seed: u64, start: Time, end: Time) -> Report {
        Report {
            seed,
            replications: 1,
            period: Some((start, end)),
            rows: Vec::new(),
            batches: None,
            notes: Vec::new(),
            warnings: Vec::new(),
            diagrams: Vec::new(),
            shapes: Vec::new(),
            history: None,
            schedules: Vec::new(),
            tails: Vec::new(),
            slowest: Vec::new(),
            populations: Vec::new(),
            lacks_bases: false,
            places: HashMap::new(),
            repeats: HashMap::new(),
            read_flag: ReadFlag::default(),
        }
    }

    /// Adds a row. If one of its metrics' names is taken, it becomes `name#2`, `name#3` and so on.
    pub fn add(&mut self, mut row: Row) {
        let wanted = row.name.clone();
        loop {
            for metric in &mut row.metrics {
                metric.name = format!("{}.{}", row.name, metric.key);
            }
            if row
                .metrics
                .iter()
                .all(|metric| !self.places.contains_key(&metric.name))
            {
                break;
            }
            let number = self.repeats.entry(wanted.clone()).or_insert(1);
            *number += 1;
            row.name = format!("{wanted}#{number}");
        }
        for (position, metric) in row.metrics.iter().enumerate() {
            self.places
                .insert(metric.name.clone(), (self.rows.len(), position));
        }
        self.warnings
            .extend(row.growth.and_then(|growth| growth.warning(&row.name)));
        self.rows.push(row);
    }

    /// Adds all that `other` holds, as if it had been added here.
    pub(crate) fn absorb(&mut self, other: Report) {
        let known = self.warnings.len();
        other.rows.into_iter().for_each(|row| self.add(row));
        self.warnings.splice(known.., other.warnings);
        self.notes.extend(other.notes);
        self.diagrams.extend(other.diagrams);
        self.shapes.extend(other.shapes);
        self.slowest.extend(other.slowest);
        self.populations.extend(other.populations);
    }

    /// Drops every metric that is not `wanted`, and all that only a page of one run shows.
    pub(crate) fn keep(&mut self, wanted: impl Fn(&Metric) -> bool) {
        (self.notes, self.diagrams, self.shapes, self.history) = Default::default();
        (self.schedules, self.slowest, self.places) = Default::default();
        for mut row in std::mem::take(&mut self.rows) {
            row.metrics.retain(&wanted);
            row.growth = None;
            if !row.metrics.is_empty() {
                self.add(row);
            }
        }
    }

    /// Adds a diagram, for a page to draw.
    pub fn add_diagram(&mut self, diagram: Diagram) {
        self.diagrams.push(diagram);
    }

    /// Adds text that is printed after the tables. Of several replications, the first's is kept.
    pub fn add_note(&mut self, title: impl Into<String>, text: impl Into<String>) {
        self.notes.push((title.into(), text.into()));
    }

    /// The title and text of each note.
    pub fn notes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.notes
            .iter()
            .map(|(title, text)| (title.as_str(), text.as_str()))
    }

    /// The rows, for the public methods by which an [`on_report`](crate::on_report) can read them.
    pub(super) fn read_rows(&self) -> &[Row] {
        self.read_flag.0.store(true, Ordering::Relaxed);
        &self.rows
    }

    pub(crate) fn was_read(&self) -> bool {
        self.read_flag.0.load(Ordering::Relaxed)
    }

    /// The metric called `name`.
    pub fn get(&self, name: &str) -> Option<&Metric> {
        let rows = self.read_rows();
        let &(row, position) = self.places.get(name)?;
        Some(&rows[row].metrics[position])
    }

    /// Every metric, in the order in which the parts were made.
    pub fn metrics(&self) -> impl Iterator<Item = &Metric> + Clone {
        self.read_rows().iter().flat_map(|row| &row.metrics)
    }

    /// The model's main metrics; see [`Experiment::metrics`](crate::Experiment::metrics).
    pub fn headlines(&self) -> impl Iterator<Item = &Metric> {
        Choice::default().of(self).into_iter()
    }

    /// The seed of the random streams.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// How many replications it sums up.
    pub fn replications(&self) -> u64 {
        self.replications
    }

    /// When the statistics were last reset. Zero if that differs between replications.
    pub fn warm_up(&self) -> Span {
        self.period
            .map_or(Span::ZERO, |(start, _)| start - Time::ZERO)
    }

    /// The time from the last reset to the end. Zero if that differs between replications.
    pub fn measured(&self) -> Span {
        self.period.map_or(Span::ZERO, |(start, end)| end - start)
    }
}

/// The [`mean`](Metric::mean) of a metric, or NaN if it is undefined. An unknown name panics.
impl Index<&str> for Report {
    type Output = f64;

    #[track_caller]
    fn index(&self, name: &str) -> &f64 {
        let Some(metric) = self.get(name) else {
            let part = name.split('.').next().unwrap_or(name);
            let names = self.metrics().map(Metric::name);
            let similar: Vec<&str> = names
                .filter(|other| other.starts_with(part))
                .take(40)
                .collect();
            panic!("the report has no metric `{name}`; those of `{part}` are {similar:?}")
        };
        metric.mean.as_ref().unwrap_or(&f64::NAN)
    }
}
