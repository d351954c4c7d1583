//! Schedules as Gantt charts in text.

use std::collections::BTreeMap;
use std::fmt;

use super::{Lane, Mark, Schedule, Turn};
use crate::kernel::Span;
use crate::stats::shape::round_up;
use crate::stats::table::printable;

const COLUMNS: u64 = 100;
const MOST_LANES: usize = 32;
/// A window with no given end takes in about this many turns of the busiest lane.
const TURNS_SHOWN: usize = 16;
/// For a class that finds no letter free.
const NO_LETTER: char = '*';

/// The time axis: `columns` of `step` nanoseconds each.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    pub(crate) from: u64,
    pub(crate) to: u64,
    step: u64,
}

impl Window {
    /// What to show of all `schedules`.
    pub(crate) fn of<'a>(schedules: impl Iterator<Item = &'a Schedule> + Clone) -> Window {
        let from = schedules.clone().map(|schedule| schedule.from).min();
        let last = schedules.clone().map(|schedule| schedule.to).min();
        let (mut from, last) = (from.unwrap_or(0), last.unwrap_or(0));
        let mut end = last;
        let is_open = schedules.clone().all(|schedule| !schedule.has_end);
        if is_open {
            let lanes = schedules.flat_map(|schedule| &schedule.lanes);
            let nth_start = |index: usize| {
                let turns = lanes
                    .clone()
                    .filter_map(|lane| lane.turns.iter().filter(|turn| !turn.3).nth(index));
                turns.map(|turn| turn.0).min()
            };
            from = nth_start(0).unwrap_or(from).min(last);
            end = nth_start(TURNS_SHOWN)
                .filter(|end| *end > from)
                .unwrap_or(last);
        }
        let step = round_up(end.saturating_sub(from).max(COLUMNS) as f64 / COLUMNS as f64);
        let step = (step.round() as u64).clamp(1, u64::MAX / COLUMNS);
        if is_open {
            from -= from % (10 * step);
        }
        let to = last.clamp(from, from.saturating_add(COLUMNS * step));
        Window { from, to, step }
    }

    fn columns(self) -> usize {
        (self.to - self.from).div_ceil(self.step).max(1) as usize
    }

    fn column_of(self, time: u64) -> Option<usize> {
        let column = (time.checked_sub(self.from)? / self.step) as usize;
        (column < self.columns()).then_some(column)
    }

    fn axis(self) -> String {
        let mut axis = String::new();
        for column in (0..self.columns()).step_by(10) {
            if axis.len() < column || column == 0 {
                let time = Span::from_nanos(self.from + column as u64 * self.step);
                axis = format!("{axis:column$}|{time}");
            }
        }
        axis
    }
}

/// The letter of each class: if it is free, the first of the last word of its name.
#[derive(Default)]
struct Letters<'a>(Vec<(&'a str, char)>);

impl<'a> Letters<'a> {
    fn of(&mut self, class: &'a str) -> char {
        if let Some((_, letter)) = self.0.iter().find(|(known, _)| *known == class) {
            return *letter;
        }
        let own = class.rsplit('.').flat_map(str::chars);
        let mut letters = (own.filter(char::is_ascii_alphabetic).chain('A'..='Z'))
            .map(|letter| letter.to_ascii_uppercase());
        let free = letters.find(|letter| self.0.iter().all(|(_, taken)| taken != letter));
        free.inspect(|letter| self.0.push((class, *letter)))
            .unwrap_or(NO_LETTER)
    }
}

/// Each column shows the turn that had the most of it, or how many were served at once.
fn draw_lane<'a>(
    schedule: &'a Schedule,
    lane: &Lane,
    window: Window,
    letters: &mut Letters<'a>,
) -> String {
    // For each column, the time that each turn has in it.
    let mut columns: Vec<BTreeMap<usize, u64>> = vec![BTreeMap::new(); window.columns()];
    for (index, &Turn(start, end, ..)) in lane.turns.iter().enumerate() {
        let (mut start, end) = (start.max(window.from), end.min(window.to));
        while let Some(column) = window.column_of(start).filter(|_| start < end) {
            let until = end.min((window.from).saturating_add((column as u64 + 1) * window.step));
            columns[column].insert(index, until - start);
            start = until;
        }
    }
    let mut shown = None;
    let cells = columns.iter().map(|times| {
        let busy = times
            .values()
            .fold(0_u64, |sum, time| sum.saturating_add(*time));
        let longest = times.iter().rev().max_by_key(|(_, time)| **time);
        let turn = longest.map(|(index, _)| *index);
        let is_new = std::mem::replace(&mut shown, turn) != turn;
        match (
            turn.map(|index| lane.turns[index]),
            busy.saturating_add(window.step / 2) / window.step,
        ) {
            (None, _) => '.',
            (_, 10..) => '+',
            (_, count @ 2..) => char::from(b'0' + count as u8),
            (Some(Turn(.., true)), _) => '-',
            (Some(Turn(_, _, job, _)), _) if is_new => letters.of(schedule.class(job)),
            (Some(Turn(_, _, job, _)), _) => letters.of(schedule.class(job)).to_ascii_lowercase(),
        }
    });
    cells.collect()
}

/// `None` if there are none in the window. Several in a column are shown by their number.
fn draw_marks(
    marks: &[Mark],
    window: Window,
    mut symbol: impl FnMut(usize) -> char,
) -> Option<String> {
    let mut columns = vec![(0_u8, 0); window.columns()];
    for &(time, job) in marks {
        if let Some(column) = window.column_of(time) {
            columns[column] = (columns[column].0.saturating_add(1), job);
        }
    }
    let cells = columns.iter().map(|&(count, job)| match count {
        0 => ' ',
        1 => symbol(job),
        2..10 => char::from(b'0' + count),
        _ => '+',
    });
    Some(cells.collect::<String>()).filter(|row| !row.trim().is_empty())
}

/// A label and a drawing for each line.
fn draw<'a>(
    schedule: &'a Schedule,
    window: Window,
    letters: &mut Letters<'a>,
) -> Vec<(String, String)> {
    let mut lines = Vec::new();
    let mut add = |label: &str, drawing: Option<String>| {
        lines.extend(drawing.map(|drawing| (format!("  {label}"), drawing)));
    };
    let arrivals = draw_marks(&schedule.arrivals, window, |job| {
        letters.of(schedule.class(job))
    });
    add("arrivals", arrivals);
    for lane in schedule.lanes.iter().take(MOST_LANES) {
        add(&lane.name, Some(draw_lane(schedule, lane, window, letters)));
        add(
            "  preempted",
            draw_marks(&lane.preemptions, window, |_| '^'),
        );
    }
    let misses = draw_marks(&schedule.misses, window, |job| {
        letters.of(schedule.class(job))
    });
    add("deadline missed", misses);
    let left_out = schedule.lanes.len().saturating_sub(MOST_LANES);
    add(
        "",
        (left_out > 0).then(|| format!("and {left_out} more parts")),
    );
    lines
}

/// Writes the schedules one above the other, on one axis, each under its title if it has one.
pub(crate) fn write_charts(f: &mut dyn fmt::Write, schedules: &[(&str, &Schedule)]) -> fmt::Result {
    if schedules.is_empty() {
        return Ok(());
    }
    let window = Window::of(schedules.iter().map(|(_, schedule)| *schedule));
    let mut letters = Letters::default();
    let charts: Vec<Vec<(String, String)>> = (schedules.iter())
        .map(|(_, schedule)| draw(schedule, window, &mut letters))
        .collect();
    let labels = charts
        .iter()
        .flatten()
        .map(|(label, _)| printable(label.clone()));
    let width = labels
        .map(|label| label.chars().count())
        .fold(8, usize::max)
        .min(60);
    write!(f, "\n\n{:width$}  {}", "Schedule", window.axis())?;
    for ((title, _), lines) in schedules.iter().zip(charts) {
        if !title.is_empty() {
            write!(f, "\n{}", printable((*title).to_owned()))?;
        }
        for (label, drawing) in lines {
            let line = format!("{:width$}  {drawing}", printable(label));
            write!(f, "\n{}", line.trim_end())?;
        }
    }
    let classes: Vec<String> = (letters.0.iter())
        .map(|(class, letter)| format!("{letter} {}", printable((*class).to_owned())))
        .collect();
    if !classes.is_empty() {
        write!(f, "\n  {}", classes.join("   "))?;
    }
    write!(
        f,
        "\n  A column is {}. A capital begins a turn, - is a switch, . is idle, and a digit counts several.",
        Span::from_nanos(window.step)
    )?;
    if (schedules.iter()).any(|(_, schedule)| schedule.has_end && schedule.is_cut) {
        f.write_str("\n  The window is cut short, since it has too many turns.")?;
    }
    Ok(())
}
