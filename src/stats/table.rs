//! A report as text.

use std::collections::HashMap;
use std::fmt;

use super::report::{Metric, Report, Row, Unit};
use super::schedule::write_charts;
use super::theory::BESIDE_THEORY;
use crate::kernel::Time;

/// A table wider than this is continued below.
const PAGE_WIDTH: usize = 120;
const BAR_WIDTH: f64 = 40.0;
const GAP: usize = 3;
const MOST_REMARKS: usize = 10;
pub(crate) const MOST_SLOW_REQUESTS: usize = 30;

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_warnings(f, abridged("warnings", self.warnings()))?;
        self.write_tables(f, None)
    }
}

/// The first few, and a count of the rest.
pub(crate) fn abridged(
    kind: &str,
    remarks: impl Iterator<Item = String>,
) -> impl Iterator<Item = String> {
    let mut remarks: Vec<String> = remarks.collect();
    let rest = remarks.split_off(remarks.len().min(MOST_REMARKS)).len();
    remarks
        .into_iter()
        .chain((rest > 0).then(|| format!("there are {rest} more {kind}, which JSON results list")))
}

/// They go before the tables.
pub(crate) fn write_warnings(
    f: &mut dyn fmt::Write,
    warnings: impl Iterator<Item = String>,
) -> fmt::Result {
    let mut gap = "";
    for warning in warnings {
        writeln!(f, "warning: {}", printable(warning))?;
        gap = "\n";
    }
    f.write_str(gap)
}

/// What `?` in a cell means.
pub(crate) const FEW_BEYOND: &str = "? Fewer than ten observations lie beyond this percentile.";

impl Report {
    /// What was measured, in a line.
    pub(crate) fn heading(&self) -> String {
        if self.replications == 0 {
            return "From theory, in the steady state".to_owned();
        }
        let period = match self.period {
            Some((Time::ZERO, end)) => format!("{end} simulated"),
            Some((start, end)) => format!("{} measured after a warm-up of {start}", end - start),
            None => "Runs of different lengths".to_owned(),
        };
        let means = match (self.batches, self.replications) {
            (Some(batches), _) => format!(", {batches} batches ± 95% confidence"),
            (_, 1) => String::new(),
            (_, count) => format!(", {count} replications ± 95% confidence"),
        };
        format!("{period}, seed {}{means}", self.seed)
    }

    /// The rows of each table, and the keys of its columns.
    pub(crate) fn tables<'a>(&self, rows: &'a [Row]) -> Vec<(Vec<&'a Row>, Vec<&'a str>)> {
        let mut tables: Vec<(Vec<&Row>, Vec<&str>)> = Vec::new();
        let mut places: HashMap<&str, usize> = HashMap::new();
        for row in rows
            .iter()
            .filter(|row| row.metrics.iter().any(|metric| metric.in_table))
        {
            let place = *places.entry(&row.table).or_insert(tables.len());
            tables.resize_with(places.len(), Default::default);
            let (rows, keys) = &mut tables[place];
            rows.push(row);
            for metric in &row.metrics {
                // The state at the end says much of one run, and little on average.
                let is_noise =
                    self.batches.unwrap_or(self.replications) > 1 && metric.key.ends_with("at_end");
                if metric.in_table && !is_noise && !keys.contains(&metric.key.as_str()) {
                    keys.push(&metric.key);
                }
            }
        }
        // The modeller's own tables come before those that every model has.
        tables.sort_by_key(|(rows, _)| {
            ["Resources", "Queues", BESIDE_THEORY]
                .iter()
                .position(|title| *title == rows[0].table)
        });
        tables
    }

    pub(crate) fn shows_doubtful_percentile(&self) -> bool {
        (self.metrics()).any(|metric| metric.in_table && metric.has_few_beyond)
    }

    pub(crate) fn write_rows(&self, f: &mut dyn fmt::Write, rows: &[Row]) -> fmt::Result {
        let tables = self.tables(rows);
        (tables.iter())
            .try_for_each(|(rows, keys)| write_grid(f, &lines_of(rows, keys), 1, &bars(rows)))
    }

    /// The answer, then the causes, then all the rest. `command` is what gave the results.
    pub(crate) fn write_tables(
        &self,
        f: &mut dyn fmt::Write,
        command: Option<&str>,
    ) -> fmt::Result {
        f.write_str(&self.heading())?;
        self.write_rows(f, &self.main_rows())?;
        if let Some(sentence) = self.bottleneck_in_words() {
            write!(f, "\n\n{}", printable(sentence.concat()))?;
        }
        let schedule = self.schedules.first().map(|schedule| ("", schedule));
        write_charts(f, schedule.as_slice())?;
        let (breakdown, others): (Vec<Row>, Vec<Row>) =
            (self.rows.iter().cloned()).partition(|row| row.class.is_some());
        self.write_rows(f, &breakdown)?;
        if !self.slowest.is_empty() {
            f.write_str("\n\nSlowest requests")?;
        }
        for request in self.slowest().take(MOST_SLOW_REQUESTS) {
            write!(f, "\n  {}", printable(request.in_words()))?;
            write!(f, "\n    {}", printable(request.replay(command)))?;
        }
        self.write_rows(f, &others)?;
        if self.shows_doubtful_percentile() {
            write!(f, "\n\n{FEW_BEYOND}")?;
        }
        for (title, text) in self.notes() {
            write!(f, "\n\n{}", printable(title.to_owned()))?;
            text.lines()
                .try_for_each(|line| write!(f, "\n  {}", printable(line.to_owned())))?;
        }
        Ok(())
    }
}

/// Lines of equally many cells, of which the first `names` are on the left and repeat on every page.
pub(crate) fn write_grid(
    f: &mut dyn fmt::Write,
    lines: &[Vec<String>],
    names: usize,
    remarks: &[String],
) -> fmt::Result {
    let column = |index: usize| Column::new(lines.iter().map(|cells| cells[index].clone()));
    let columns: Vec<Column> = (0..lines[0].len()).map(column).collect();
    let (names, mut rest) = columns.split_at(names);
    loop {
        let mut width = names.iter().map(|column| GAP + column.width).sum::<usize>();
        let fitting = rest.iter().take_while(|column| {
            width += GAP + column.width;
            width <= PAGE_WIDTH + GAP
        });
        let page;
        (page, rest) = rest.split_at(fitting.count().max(1).min(rest.len()));
        writeln!(f)?;
        for line in 0..lines.len() {
            let left = names
                .iter()
                .map(|column| padded(&column.cells[line], column.width, false));
            let right = page
                .iter()
                .map(|column| padded(&column.cells[line], column.width, true));
            let text = left
                .chain(right)
                .collect::<Vec<String>>()
                .join(&" ".repeat(GAP));
            let remark = line
                .checked_sub(1)
                .and_then(|row| remarks.get(row))
                .map_or("", String::as_str);
            write!(f, "\n{}", format!("{text}  {remark}").trim_end())?;
        }
        if rest.is_empty() {
            return Ok(());
        }
    }
}

/// A heading and a cell for each row.
struct Column {
    cells: Vec<String>,
    width: usize,
}

impl Column {
    fn new(cells: impl Iterator<Item = String>) -> Column {
        let cells: Vec<String> = cells.map(printable).collect();
        let width = cells
            .iter()
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0);
        Column { cells, width }
    }
}

/// Keeps a name from breaking the line or steering the terminal.
pub(crate) fn printable(text: String) -> String {
    if !text.contains(char::is_control) {
        return text;
    }
    text.escape_debug().to_string()
}

pub(crate) fn column_heading(key: &str) -> String {
    key.replace(['_', '.'], " ")
}

/// The cells of a table, with its headings.
pub(crate) fn lines_of(rows: &[&Row], keys: &[&str]) -> Vec<Vec<String>> {
    let headings = [rows[0].table.clone()]
        .into_iter()
        .chain(keys.iter().map(|key| column_heading(key)));
    let mut lines: Vec<Vec<String>> = vec![headings.collect()];
    for row in rows {
        let name = format!("  {}", row.caption.as_ref().unwrap_or(&row.name));
        let cells = keys
            .iter()
            .map(|key| row.find(key).map_or_else(String::new, cell));
        lines.push([name].into_iter().chain(cells).collect());
    }
    lines
}

// Not `format!`, whose widths stop at 65,535.
fn padded(text: &str, width: usize, align_right: bool) -> String {
    let padding = " ".repeat(width - text.chars().count());
    if align_right {
        padding + text
    } else {
        format!("{text}{padding}")
    }
}

fn bars(rows: &[&Row]) -> Vec<String> {
    let length = |row: &&Row| {
        row.find("count")
            .filter(|_| row.is_bin)
            .and_then(Metric::mean)
            .unwrap_or(0.0)
    };
    let longest = rows.iter().map(length).fold(f64::MIN_POSITIVE, f64::max);
    let bar = |row: &&Row| "#".repeat((length(row) / longest * BAR_WIDTH).round() as usize);
    rows.iter().map(bar).collect()
}

pub(crate) fn cell(metric: &Metric) -> String {
    let mark = if metric.has_few_beyond { "? " } else { "" };
    match (metric.extreme, metric.mean) {
        (Some(extreme), _) => quantity(extreme, None, metric.unit),
        (None, Some(mean)) => format!("{mark}{}", quantity(mean, metric.half_width, metric.unit)),
        (None, None) => "-".to_owned(),
    }
}

/// About four digits of `value` in a fitting unit, or as many as its uncertainty warrants.
pub(crate) fn quantity(value: f64, half_width: Option<f64>, unit: Unit) -> String {
    let (scale, suffix) = match (unit, value.abs()) {
        (Unit::Number, _) => (1.0, ""),
        (Unit::Fraction, _) => (100.0, " %"),
        (Unit::PerSecond, _) => (1.0, " /s"),
        (Unit::Bytes, _) => (1.0, " B"),
        (Unit::Seconds, 0.0 | 1.0..) => (1.0, " s"),
        (Unit::Seconds, 1e-3..) => (1e3, " ms"),
        (Unit::Seconds, 1e-6..) => (1e6, " us"),
        (Unit::Seconds, _) => (1e9, " ns"),
    };
    let value = value * scale;
    let half_width = half_width
        .map(|half| half * scale)
        .filter(|half| *half > 1e-12 * value.abs());
    if value != 0.0 && !(1e-5..1e15).contains(&value.abs()) {
        return match half_width {
            Some(half) => format!("{value:.1e} ± {half:.0e}{suffix}"),
            None => format!("{value:.3e}{suffix}"),
        };
    }
    let decimals = |number: f64, digits: f64| {
        (digits - 1.0 - number.abs().log10().floor()).clamp(0.0, 8.0) as usize
    };
    let places = decimals(value, 4.0);
    if let Some(half) = half_width {
        let places = places.clamp(decimals(half, 1.0), decimals(half, 2.0));
        return format!("{value:.places$} ± {half:.places$}{suffix}");
    }
    let text = format!("{value:.places$}");
    let digits = if places > 0 {
        text.trim_end_matches('0').trim_end_matches('.')
    } else {
        &text
    };
    format!("{digits}{suffix}")
}
