//! A report as text.

use std::fmt;

use super::report::{Metric, Report, Row, Unit};
use crate::kernel::Time;

/// A table wider than this is continued below.
const PAGE_WIDTH: usize = 120;
const BAR_WIDTH: f64 = 40.0;
const GAP: usize = 3;

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.period {
            Some((Time::ZERO, end)) => write!(f, "{end} simulated, ")?,
            Some((start, end)) => {
                write!(f, "{} measured after a warm-up of {start}, ", end - start)?
            }
            None => write!(f, "Runs of different lengths, ")?,
        }
        write!(f, "seed {}", self.seed)?;
        if self.replications > 1 {
            write!(
                f,
                ", means of {} replications ± 95% confidence",
                self.replications
            )?;
        }
        let mut tables: Vec<Vec<&Row>> = Vec::new();
        for row in self
            .rows
            .iter()
            .filter(|row| row.metrics.iter().any(|metric| metric.in_table))
        {
            match tables.iter_mut().find(|rows| rows[0].table == row.table) {
                Some(rows) => rows.push(row),
                None => tables.push(vec![row]),
            }
        }
        // The modeller's own tables come before those that every model has.
        tables.sort_by_key(|rows| {
            ["Resources", "Queues"]
                .iter()
                .position(|title| *title == rows[0].table)
        });
        tables
            .iter()
            .try_for_each(|rows| write_table(f, rows, self.replications))?;
        for (title, text) in self.notes() {
            write!(f, "\n\n{}", printable(title.to_owned()))?;
            text.lines()
                .try_for_each(|line| write!(f, "\n  {}", printable(line.to_owned())))?;
        }
        Ok(())
    }
}

/// A heading and a cell for each row.
struct Column {
    cells: Vec<String>,
    width: usize,
}

impl Column {
    fn new(heading: &str, cells: impl Iterator<Item = String>) -> Column {
        let cells: Vec<String> = [heading.to_owned()]
            .into_iter()
            .chain(cells)
            .map(printable)
            .collect();
        let width = cells
            .iter()
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0);
        Column { cells, width }
    }
}

/// Keeps a name from breaking the line or steering the terminal.
fn printable(text: String) -> String {
    if !text.contains(char::is_control) {
        return text;
    }
    text.escape_debug().to_string()
}

fn find<'a>(row: &'a Row, key: &str) -> Option<&'a Metric> {
    row.metrics.iter().find(|metric| metric.key == key)
}

fn write_table(f: &mut fmt::Formatter<'_>, rows: &[&Row], replications: u64) -> fmt::Result {
    let mut keys: Vec<&str> = Vec::new();
    for metric in rows.iter().flat_map(|row| &row.metrics) {
        // The state at the end says much of one run, and little on average.
        let is_noise = replications > 1 && metric.key.ends_with("at_end");
        if metric.in_table && !is_noise && !keys.contains(&metric.key.as_str()) {
            keys.push(&metric.key);
        }
    }
    let names = rows
        .iter()
        .map(|row| row.caption.as_ref().unwrap_or(&row.name));
    let names = Column::new(&rows[0].table, names.map(|name| format!("  {name}")));
    let columns: Vec<Column> = (keys.iter())
        .map(|key| {
            let cells = rows
                .iter()
                .map(|row| find(row, key).map_or_else(String::new, cell));
            Column::new(&key.replace(['_', '.'], " "), cells)
        })
        .collect();
    let bars = bars(rows);

    let mut rest = columns.as_slice();
    while !rest.is_empty() {
        let mut width = names.width;
        let fitting = rest.iter().take_while(|column| {
            width += GAP + column.width;
            width <= PAGE_WIDTH
        });
        let page;
        (page, rest) = rest.split_at(fitting.count().max(1));
        writeln!(f)?;
        for (line, name) in names.cells.iter().enumerate() {
            let mut text = padded(name, names.width, false);
            for column in page {
                text += &padded(&column.cells[line], GAP + column.width, true);
            }
            if line > 0 {
                text = format!("{text}  {}", bars[line - 1]);
            }
            write!(f, "\n{}", text.trim_end())?;
        }
    }
    Ok(())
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
    let length = |row: &&Row| row.bar.and_then(|key| find(row, key)?.mean).unwrap_or(0.0);
    let longest = rows.iter().map(length).fold(f64::MIN_POSITIVE, f64::max);
    let bar = |row: &&Row| "#".repeat((length(row) / longest * BAR_WIDTH).round() as usize);
    rows.iter().map(bar).collect()
}

fn cell(metric: &Metric) -> String {
    metric.mean.map_or_else(
        || "-".to_owned(),
        |mean| quantity(mean, metric.half_width, metric.unit),
    )
}

/// About four digits of `value` in a fitting unit, or as many as its uncertainty warrants.
pub(super) fn quantity(value: f64, half_width: Option<f64>, unit: Unit) -> String {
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
