//! The page of one experiment.

use serde_json::{Value, json};

use super::html::{COLOURS, Page, Text, bar, heat, legend};
use super::{causes, diagram};
use crate::stats::table::{cell, lines_of, quantity};
use crate::stats::{Bars, Metric, Report, Row, Unit};

const MOST_LOADS: usize = 8;
const MOST_STATE_ROWS: usize = 32;
const MOST_ROWS: usize = 300;
const MOST_HISTOGRAMS: usize = 48;
const IDLE_COLOUR: &str = "#dde2e8";

/// Adds the sections, and returns what their charts show.
pub(super) fn add(page: &mut Page, report: &Report, bars: &[Bars], command: Option<&str>) -> Value {
    let main = report.main_rows();
    causes::add_summary(page, report, &main, &[("", report)]);
    let mut data = causes::add(page, &[("", report)]);
    causes::add_slowest(page, report, command);
    loads(page, report);
    states(page, report);
    tables(page, report);
    if !bars.is_empty() {
        page.section("Histograms");
        page.add("<div class=charts id=histogram-charts></div>");
        say_left_out(page, bars.len().saturating_sub(MOST_HISTOGRAMS));
    }
    if report.replications() > 0 {
        history(page, report, command);
    }
    if !report.diagrams.is_empty() {
        page.section("Hot spots");
        diagram::add_all(page, report);
    }
    if report.notes().next().is_some() {
        page.section("Notes");
        report.notes().for_each(|(title, text)| {
            page.add(format_args!(
                "<h3>{}</h3><pre>{}</pre>",
                Text(title),
                Text(text)
            ))
        });
    }
    let histograms = bars.iter().take(MOST_HISTOGRAMS).map(|bars| {
        let figure = |key: &str| {
            Some(format!(
                "{key} {}",
                cell(report.get(&format!("{}.{key}", bars.name))?)
            ))
        };
        let end = quantity(
            bars.low + bars.width * bars.shares.len() as f64,
            None,
            bars.unit(),
        );
        let tail =
            (bars.beyond > 0.0).then(|| format!("{:.2} % beyond {end}", 100.0 * bars.beyond));
        let remarks: Vec<String> = ["mean", "p95"]
            .into_iter()
            .filter_map(figure)
            .chain(tail)
            .collect();
        json!({ "bars": bars, "remark": remarks.join(", ") })
    });
    data["histograms"] = histograms.collect();
    data["history"] = json!(report.history);
    data
}

fn say_left_out(page: &mut Page, count: usize) {
    if count > 0 {
        page.say(&format!("{count} more are in the JSON results."));
    }
}

fn loads(page: &mut Page, report: &Report) {
    let loads = report.loads();
    if loads.is_empty() {
        return;
    }
    page.section("Busiest parts");
    let headings = ["part", "load", "mean wait", "mean queue"];
    let mut lines = vec![headings.map(str::to_owned).to_vec()];
    let mut drawings = Vec::new();
    for load in loads.iter().take(MOST_LOADS) {
        let of_queue = |key: &str| {
            let metric = load.queue.and_then(|queue| queue.find(key));
            metric.map_or_else(String::new, cell)
        };
        let share = cell(load.metric);
        drawings.push(bar(load.share(), &heat(Some(load.share())), &share));
        lines.push(vec![
            load.part.to_owned(),
            share,
            of_queue("mean_wait"),
            of_queue("mean_length"),
        ]);
    }
    page.table(&lines, 1, &drawings);
}

fn states(page: &mut Page, report: &Report) {
    let mut groups: Vec<Vec<&Row>> = Vec::new();
    for row in report.rows.iter().filter(|row| !row.states.is_empty()) {
        match groups
            .iter_mut()
            .find(|group| group[0].states == row.states)
        {
            Some(group) => group.push(row),
            None => groups.push(vec![row]),
        }
    }
    if !groups.is_empty() {
        page.section("Time by state");
    }
    for mut rows in groups {
        let keys = rows[0].states.clone();
        let colour = |index: usize| {
            if index + 1 == keys.len() {
                IDLE_COLOUR
            } else {
                COLOURS[index % COLOURS.len()]
            }
        };
        let entries = keys.iter().enumerate();
        page.add(legend(entries.map(|(index, key)| (colour(index), key))));
        let mut lines = vec![
            [&rows[0].table]
                .into_iter()
                .chain(&keys)
                .cloned()
                .collect::<Vec<String>>(),
        ];
        let left_out = keep_busiest(&mut rows, MOST_STATE_ROWS);
        let mut drawings = Vec::new();
        for row in rows {
            let times: Vec<f64> = keys
                .iter()
                .map(|key| row.find(key).and_then(Metric::mean).unwrap_or(0.0))
                .collect();
            let total = times.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            let shares = times
                .iter()
                .map(|time| format!("{:.1} %", 100.0 * time / total));
            lines.push([row.name.clone()].into_iter().chain(shares).collect());
            drawings.push(
                times
                    .iter()
                    .enumerate()
                    .map(|(index, time)| bar(time / total, colour(index), &keys[index]))
                    .collect(),
            );
        }
        page.table(&lines, 1, &drawings);
        say_left_out(page, left_out);
    }
}

/// Returns how many rows it dropped.
fn keep_busiest(rows: &mut Vec<&Row>, most: usize) -> usize {
    let left_out = rows.len().saturating_sub(most);
    if left_out > 0 {
        let load = |row: &Row| {
            row.find("utilization")
                .or(row.find("mean_length"))
                .and_then(Metric::mean)
                .unwrap_or(0.0)
        };
        rows.sort_by(|a, b| load(b).total_cmp(&load(a)));
        rows.truncate(most);
    }
    left_out
}

fn tables(page: &mut Page, report: &Report) {
    page.section("Tables");
    for (mut rows, keys) in report.tables(&report.rows) {
        let left_out = keep_busiest(&mut rows, MOST_ROWS);
        let lines = lines_of(&rows, &keys);
        let shares = rows
            .iter()
            .filter(|row| row.is_bin)
            .map(|row| row.find("share").and_then(Metric::mean).unwrap_or(0.0));
        let largest = shares.clone().fold(f64::MIN_POSITIVE, f64::max);
        let drawings: Vec<String> = shares
            .map(|share| {
                bar(
                    share / largest,
                    COLOURS[0],
                    &quantity(share, None, Unit::Fraction),
                )
            })
            .collect();
        page.table(&lines, 1, &drawings);
        say_left_out(page, left_out);
    }
}

fn history(page: &mut Page, report: &Report, command: Option<&str>) {
    page.section("Load over time");
    let Some(history) = &report.history else {
        return page.say(match command {
            Some(_) => "It was not recorded. Run the scenario with --html, or save its results with --history.",
            None => "It was not recorded. Give the simulation a Trace::history().",
        });
    };
    page.say(&format!("Replication {}, with its warm-up. Drag across a chart to zoom them all, and double-click to see the whole. Where events are too close to draw, the line is their mean and the band reaches their extremes.", history.replication));
    page.add(
        "<div class=controls><button id=zoom-out>Zoom out</button><button id=zoom-reset>Whole run</button><output id=window></output></div>\
         <div id=thinned hidden><p>Some series were thinned to keep this page small. \
         To see single events in those, zoom in and run that window again:</p><pre id=rerun></pre></div><div id=history-charts></div>\
         <button id=more>Show the other series</button>",
    );
    if history.left_out > 0 {
        let option = if command.is_some() {
            "--trace-part"
        } else {
            "Trace::part"
        };
        page.say(&format!(
            "These are the busiest parts. {option} chooses among {} more series.",
            history.left_out
        ));
    }
}
