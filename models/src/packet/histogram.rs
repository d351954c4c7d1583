//! Histograms in the columns of the paper.

use sojourn::{Counter, Histogram, Report, Row, Span, Unit, on_report};

/// The least of 1, 2 or 5 times a power of ten nanoseconds that is not below `seconds`.
pub(super) fn round_up(seconds: f64) -> Span {
    let round = (0..17).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_u64.pow(power)));
    let mut round = round.map(Span::from_nanos);
    let found = round.clone().find(|span| span.as_secs() >= seconds);
    found
        .or(round.next_back())
        .expect("there are round numbers")
}

/// Equal bins from zero, and one for the rest.
pub(super) struct Table {
    name: &'static str,
    summary: Histogram,
    counts: Vec<Counter>,
    /// In nanoseconds, if it is of times.
    width: u64,
    unit: Unit,
}

impl Table {
    pub(super) fn of_times(name: &'static str, width: Span, bins: usize) -> Table {
        Table::new(name, width.as_nanos().max(1), bins, Unit::Seconds)
    }

    /// A bin for each whole number up to `most`.
    pub(super) fn of_numbers(name: &'static str, most: usize) -> Table {
        Table::new(name, 1, most + 1, Unit::Number)
    }

    fn new(name: &'static str, width: u64, bins: usize, unit: Unit) -> Table {
        let counts: Vec<Counter> = (0..=bins)
            .map(|bin| Counter::new(format!("{name}.bin.{bin}")).unlisted())
            .collect();
        let summary = Histogram::new(name);
        let twin = Table {
            name,
            summary,
            counts: counts.clone(),
            width,
            unit,
        };
        on_report(move |report| twin.report(report));
        Table {
            name,
            summary,
            counts,
            width,
            unit,
        }
    }

    pub(super) fn headline(self) -> Table {
        self.summary.headline();
        self
    }

    pub(super) fn record_time(&self, time: Span) {
        self.summary.record(time);
        self.count(time.as_nanos() / self.width);
    }

    pub(super) fn record_number(&self, number: u32) {
        self.summary.record(number);
        self.count(u64::from(number));
    }

    pub(super) fn total(&self) -> u64 {
        self.summary.count()
    }

    fn count(&self, bin: u64) {
        self.counts[(bin as usize).min(self.counts.len() - 1)].add(1);
    }

    fn report(&self, report: &mut Report) {
        let (name, total, last) = (self.name, self.summary.count(), self.counts.len() - 1);
        let mut so_far = 0;
        for (bin, count) in self
            .counts
            .iter()
            .map(|counter| counter.count())
            .enumerate()
        {
            // Every bin is a metric, so that replications agree, but empty ones at the end are not printed.
            let add = if so_far < total {
                Row::with
            } else {
                Row::with_detail
            };
            so_far += count;
            let limit = match self.unit {
                _ if bin == last => None,
                Unit::Seconds => Some((bin + 1) as f64 * self.width as f64 / 1e9),
                _ => Some(bin as f64),
            };
            let columns = [
                ("upper_limit", limit, self.unit),
                ("count", Some(count as f64), Unit::Number),
                ("share", Some(count as f64 / total as f64), Unit::Fraction),
                (
                    "cumulative",
                    Some(so_far as f64 / total as f64),
                    Unit::Fraction,
                ),
                (
                    "multiple_of_mean",
                    limit
                        .zip(self.summary.mean())
                        .map(|(limit, mean)| limit / mean),
                    Unit::Number,
                ),
            ];
            let row = Row::new(format!("Histogram of {name}"), format!("{name}.bin.{bin}"));
            report.add(
                columns
                    .into_iter()
                    .fold(row, |row, (key, value, unit)| match unit {
                        Unit::Fraction => add(row, key, value, unit).weighted(total as f64),
                        _ => add(row, key, value, unit),
                    }),
            );
        }
    }
}
