//! Values over time, in bounded memory.

use serde::{Deserialize, Serialize};

use super::report::Report;

/// A series keeps every instant until it has this many.
const MOST_INSTANTS: usize = 6000;
/// After that it keeps between half this many periods and this many.
const MOST_PERIODS: usize = 2000;
/// All series together hold about this many entries, so a large model has coarser ones.
const BUDGET: usize = 6_000_000;
/// How many series a report keeps.
const MOST_SERIES: usize = 48;

/// The course of the busiest parts of one replication. Times are in nanoseconds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct History {
    pub(crate) replication: u64,
    pub(crate) from: u64,
    pub(crate) to: u64,
    pub(crate) series: Vec<Series>,
    pub(crate) left_out: usize,
}

/// Entries that each hold until the next, with the extremes that occurred on the way.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Series {
    pub(crate) name: String,
    /// How long each entry is, if the series is thinned. Its values are then means.
    pub(crate) period: Option<u64>,
    /// When each entry begins, if it is not.
    pub(crate) times: Vec<u64>,
    pub(crate) values: Vec<f64>,
    pub(crate) lows: Vec<f64>,
    pub(crate) highs: Vec<f64>,
}

/// Builds a [`Series`] from changes.
#[derive(Clone)]
pub(crate) struct Course {
    /// While it is thinned, its values are integrals.
    series: Series,
    from: u64,
    /// The present value, and the time up to which that is accounted for.
    value: f64,
    since: u64,
}

impl Course {
    /// A value that is zero until it is set. What happens before `from` only sets where it starts.
    pub(crate) fn new(name: String, from: u64) -> Course {
        let mut series = Series {
            name,
            times: vec![from],
            ..Series::default()
        };
        series.push(0.0, 0.0);
        Course {
            series,
            from,
            value: 0.0,
            since: from,
        }
    }

    /// `courses` is how many share the budget.
    pub(crate) fn set(&mut self, time: u64, value: f64, courses: usize) {
        let most = (BUDGET / courses.max(1)).clamp(16, MOST_INSTANTS);
        if time < self.from {
            (
                self.series.values[0],
                self.series.lows[0],
                self.series.highs[0],
            ) = (value, value, value);
        } else {
            if self.series.period.is_none() && self.series.times.len() >= most {
                self.thin(most);
            }
            if self.series.period.is_some() {
                self.fill_to(time, most.min(MOST_PERIODS));
            } else if self.series.times.last() != Some(&time) {
                self.series.times.push(time);
                self.series.push(value, value);
            }
            self.series.note(value);
        }
        self.value = value;
    }

    fn thin(&mut self, most: usize) {
        let exact = std::mem::take(&mut self.series);
        self.series = Series {
            name: exact.name,
            period: Some(1),
            ..Series::default()
        };
        self.series.push(0.0, exact.values[0]);
        for (index, time) in exact.times.into_iter().enumerate() {
            self.fill_to(time, most.min(MOST_PERIODS));
            self.series.note(exact.lows[index]);
            self.series.note(exact.highs[index]);
            self.value = exact.values[index];
        }
    }

    /// Adds the present value to the periods up to `time`, which then lies in the last.
    fn fill_to(&mut self, time: u64, most: usize) {
        let series = &mut self.series;
        while (time - self.from) / series.period.unwrap_or(1) >= most as u64 {
            series.halve();
        }
        let period = series.period.unwrap_or(1);
        loop {
            let last = series.values.len() - 1;
            let end = u128::from(self.from) + u128::from(period) * (last as u128 + 1);
            let until = end.min(time.into()) as u64;
            series.values[last] += self.value * (until - self.since) as f64;
            self.since = until;
            if u128::from(time) < end {
                return;
            }
            series.push(0.0, self.value);
        }
    }

    pub(crate) fn until(mut self, to: u64) -> Series {
        if self.series.period.is_some() {
            self.fill_to(to.max(self.since), MOST_PERIODS);
        }
        let Some(period) = self.series.period else {
            return self.series;
        };
        for (index, value) in self.series.values.iter_mut().enumerate() {
            let length = period.min(self.since - self.from - index as u64 * period);
            let mean = if length == 0 {
                self.value
            } else {
                *value / length as f64
            };
            // Five digits are more than a chart shows, and halve the file.
            let rounded: f64 = format!("{mean:.4e}").parse().unwrap_or(mean);
            *value = rounded
                .max(self.series.lows[index])
                .min(self.series.highs[index]);
        }
        self.series
    }
}

impl Series {
    fn push(&mut self, value: f64, extreme: f64) {
        self.values.push(value);
        self.lows.push(extreme);
        self.highs.push(extreme);
    }

    fn note(&mut self, value: f64) {
        let last = self.values.len() - 1;
        self.lows[last] = self.lows[last].min(value);
        self.highs[last] = self.highs[last].max(value);
        if self.period.is_none() {
            self.values[last] = value;
        }
    }

    fn halve(&mut self) {
        let pairs = |entries: &[f64], join: fn(f64, f64) -> f64| -> Vec<f64> {
            entries
                .chunks(2)
                .filter_map(|pair| pair.iter().copied().reduce(join))
                .collect()
        };
        self.values = pairs(&self.values, |first, second| first + second);
        self.lows = pairs(&self.lows, f64::min);
        self.highs = pairs(&self.highs, f64::max);
        self.period = self.period.map(|period| 2 * period);
    }

    fn ever_changes(&self) -> bool {
        self.lows
            .iter()
            .chain(&self.highs)
            .any(|extreme| *extreme != self.values[0])
    }
}

impl History {
    /// Keeps the series of the busiest parts in `report`, and then others in order.
    pub(crate) fn of_busiest(
        replication: u64,
        (from, to): (u64, u64),
        mut series: Vec<Series>,
        report: &Report,
    ) -> History {
        series.retain(|series| series.ever_changes() || series.values[0] != 0.0);
        let busiest = report.loads();
        series.sort_by_cached_key(|series| {
            let is_its_part = |name: &str| {
                series
                    .name
                    .strip_prefix(name)
                    .is_some_and(|rest| rest.starts_with(['.', '_', ':']))
            };
            let place = busiest
                .iter()
                .take(MOST_SERIES)
                .position(|load| is_its_part(load.part));
            // Of one part, the queue says the most.
            (
                !series.ever_changes(),
                place.unwrap_or(usize::MAX),
                !series.name.ends_with(": length"),
            )
        });
        let left_out = series.len().saturating_sub(MOST_SERIES);
        series.truncate(MOST_SERIES);
        History {
            replication,
            from,
            to,
            series,
            left_out,
        }
    }
}
