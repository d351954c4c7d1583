//! The sections that a run and a comparison open with: the answer, and its causes.
//!
//! Each takes the reports of the alternatives, with their names. A run is one with no name.

use serde_json::{Value, json};

use super::html::{COLOURS, Page, Text, bar, legend};
use crate::stats::schedule::Window;
use crate::stats::table::{FEW_BEYOND, MOST_SLOW_REQUESTS, lines_of, quantity};
use crate::stats::{Metric, Report, Row, Unit};

const MOST_CLASSES: usize = 24;

type Alternative<'a> = (&'a str, &'a Report);

pub(super) fn add_summary(
    page: &mut Page,
    frame: &Report,
    main: &[Row],
    alternatives: &[Alternative<'_>],
) {
    let sentences: Vec<(&str, [String; 3])> = (alternatives.iter())
        .filter_map(|(name, report)| Some((*name, report.bottleneck_in_words()?)))
        .collect();
    if main.is_empty() && sentences.is_empty() {
        return;
    }
    page.section("Summary");
    for (rows, keys) in frame.tables(main) {
        page.table(&lines_of(&rows, &keys), 1, &[]);
    }
    if (alternatives.iter()).any(|(_, report)| report.shows_doubtful_percentile()) {
        page.add(format_args!("<p class=remark>{FEW_BEYOND}</p>"));
    }
    for (name, [opening, part, rest]) in sentences {
        let colon = if name.is_empty() { "" } else { ": " };
        let [name, part, rest] = [name, &part, &rest].map(Text);
        page.add(format_args!(
            "<p class=lead>{name}{colon}{opening}<b>{part}</b>{rest}</p>"
        ));
    }
}

/// Adds the schedule, the tails and the breakdown, and returns what their charts show.
pub(super) fn add(page: &mut Page, alternatives: &[Alternative<'_>]) -> Value {
    let (gantt, tails) = (
        add_schedules(page, alternatives),
        add_tails(page, alternatives),
    );
    add_breakdowns(page, alternatives);
    json!({ "gantt": gantt, "tails": tails })
}

fn add_schedules(page: &mut Page, alternatives: &[Alternative<'_>]) -> Option<Value> {
    let schedules =
        (alternatives.iter()).filter_map(|(name, report)| Some((name, report.schedules.first()?)));
    let (_, first) = schedules.clone().next()?;
    page.section("Schedule");
    page.say(&format!(
        "Replication {}. Drag across a chart to zoom, and point at a turn for its name. \
         \u{25bc} is an arrival, \u{2715} a missed deadline, a black edge a preemption, and grey a switch.",
        first.replication
    ));
    page.add(
        "<div class=controls><button id=gantt-earlier>Earlier</button><button id=gantt-later>Later</button>\
         <button id=gantt-out>Zoom out</button><button id=gantt-all>All</button><output id=gantt-readout></output></div>\
         <p class=legend id=gantt-legend></p><div id=gantt-charts></div>",
    );
    if schedules.clone().any(|(_, schedule)| schedule.is_cut) {
        page.say(
            "The rest of the run has too many turns. A trace's window chooses another part of it.",
        );
    }
    let window = Window::of(schedules.clone().map(|(_, schedule)| schedule));
    let charts: Vec<Value> = schedules
        .map(|(title, schedule)| json!({ "title": title, "schedule": schedule }))
        .collect();
    Some(json!({ "from": window.from, "to": window.to, "charts": charts }))
}

/// A run has one chart of all its classes, and a comparison a chart of its alternatives for each class.
fn add_tails(page: &mut Page, alternatives: &[Alternative<'_>]) -> Vec<Value> {
    let mut charts: Vec<(&str, Vec<Value>)> = Vec::new();
    for (name, report) in alternatives {
        for tail in report.tails.iter().take(MOST_CLASSES) {
            let (title, label) = match *name {
                "" => ("Share that is at least so long", tail.name.as_str()),
                _ => (tail.name.as_str(), *name),
            };
            let line = json!({ "label": label, "tail": tail });
            match charts.iter_mut().find(|(known, _)| *known == title) {
                Some((_, lines)) => lines.push(line),
                None => charts.push((title, vec![line])),
            }
        }
    }
    if !charts.is_empty() {
        page.section("Tails");
        page.say("The share of all observations that reach each value, on logarithmic axes. A line crosses 1 % at its p99.");
        page.add("<div class=\"charts wide\" id=tail-charts></div>");
    }
    let charts = charts.into_iter();
    charts
        .map(|(title, lines)| json!({ "title": title, "lines": lines }))
        .collect()
}

fn part_of(row: &Row) -> &str {
    let class = row.class.as_deref().unwrap_or_default();
    let part = row
        .name
        .strip_prefix(class)
        .and_then(|rest| rest.strip_prefix(".spent."));
    part.unwrap_or(&row.name)
}

fn seconds(row: &Row, key: &str) -> f64 {
    row.find(key).and_then(Metric::mean).unwrap_or(0.0)
}

fn add_breakdowns(page: &mut Page, alternatives: &[Alternative<'_>]) {
    let mut rows: Vec<&Row> = (alternatives.iter())
        .flat_map(|(_, report)| &report.rows)
        .filter(|row| row.class.is_some() && row.metrics.iter().any(|metric| metric.in_table))
        .collect();
    let mut classes: Vec<&str> = Vec::new();
    for class in rows.iter().filter_map(|row| row.class.as_deref()) {
        if classes.len() < MOST_CLASSES && !classes.contains(&class) {
            classes.push(class);
        }
    }
    if classes.is_empty() {
        return;
    }
    // The largest parts get a colour each, and the rest share the last.
    let total = |row: &Row| seconds(row, "wait") + seconds(row, "service");
    rows.sort_by(|a, b| total(b).total_cmp(&total(a)));
    let mut parts: Vec<&str> = Vec::new();
    for part in rows.into_iter().map(part_of) {
        if parts.len() < COLOURS.len() && !parts.contains(&part) {
            parts.push(part);
        }
    }
    page.section("Where the time goes");
    page.say("Striped is waiting, and plain is service. The bars of one table are to scale.");
    let named = parts
        .iter()
        .enumerate()
        .map(|(index, part)| match index + 1 == COLOURS.len() {
            true => format!("{part}, and any others"),
            false => (*part).to_owned(),
        });
    page.add(legend(COLOURS.iter().zip(named)));
    let kinds = [("", "all requests"), ("tail.", "the slowest 1%")];
    for class in classes {
        let stack = |report, prefix| Stack::of(report, class, prefix, &parts);
        if let [(_, report)] = alternatives {
            add_stacks(
                page,
                class,
                &kinds.map(|(prefix, which)| (which, stack(report, prefix))),
            );
            continue;
        }
        for (prefix, which) in kinds {
            let stacks = (alternatives.iter()).map(|(name, report)| (*name, stack(report, prefix)));
            add_stacks(
                page,
                &format!("{class}, {which}"),
                &stacks.collect::<Vec<_>>(),
            );
        }
    }
}

/// The pieces of one bar: each a colour, a part, `wait` or `service`, and seconds.
struct Stack<'a>(Vec<(usize, &'a str, &'static str, f64)>);

impl<'a> Stack<'a> {
    /// `parts` have the colours, in order.
    fn of(report: &'a Report, class: &str, prefix: &str, parts: &[&str]) -> Stack<'a> {
        let rows = (report.rows.iter()).filter(|row| row.class.as_deref() == Some(class));
        let pieces = rows.flat_map(|row| {
            let place = parts.iter().position(|part| *part == part_of(row));
            let colour = place.unwrap_or(COLOURS.len() - 1);
            ["wait", "service"].map(|key| {
                (
                    colour,
                    part_of(row),
                    key,
                    seconds(row, &format!("{prefix}{key}")),
                )
            })
        });
        let mut stack = Stack(pieces.filter(|piece| piece.3 > 0.0).collect());
        stack.0.sort_by_key(|piece| piece.0);
        stack
    }

    fn total(&self) -> f64 {
        self.0.iter().map(|piece| piece.3).sum()
    }
}

fn add_stacks(page: &mut Page, title: &str, stacks: &[(&str, Stack<'_>)]) {
    let totals = stacks.iter().map(|(_, stack)| stack.total());
    let longest = totals.fold(f64::MIN_POSITIVE, f64::max);
    let time = |seconds: f64| quantity(seconds, None, Unit::Seconds);
    let draw = |&(colour, part, key, seconds): &(usize, &str, &str, f64)| {
        let stripes = if key == "wait" { "var(--stripes)," } else { "" };
        let hint = format!("{part}, {key}: {}", time(seconds));
        bar(
            seconds / longest,
            &format!("{stripes}{}", COLOURS[colour]),
            &hint,
        )
    };
    let mut lines = vec![vec![title.to_owned(), "mean".to_owned()]];
    let mut drawings: Vec<String> = Vec::new();
    for (name, stack) in stacks {
        lines.push(vec![(*name).to_owned(), time(stack.total())]);
        drawings.push(stack.0.iter().map(draw).collect());
    }
    page.table(&lines, 1, &drawings);
}

pub(super) fn add_slowest(page: &mut Page, report: &Report, command: Option<&str>) {
    if report.slowest().next().is_some() {
        page.section("Slowest requests");
    }
    for request in report.slowest().take(MOST_SLOW_REQUESTS) {
        let (words, replay) = (request.in_words(), request.replay(command));
        page.add(format_args!(
            "<p>{}</p><pre>{}</pre>",
            Text(&words),
            Text(&replay)
        ));
    }
}
