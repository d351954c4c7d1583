//! The page of one experiment.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::diagram;
use super::html::{Page, Text, bar, heat};
use crate::stats::table::{cell, column_heading, quantity};
use crate::stats::{Bars, Metric, Report, Row, Unit};

const MOST_LOADS: usize = 8;
const MOST_STATE_ROWS: usize = 32;
const MOST_ROWS: usize = 300;
const MOST_HISTOGRAMS: usize = 48;
/// Below this, no part holds the others up much.
const LIGHT_LOAD: f64 = 0.5;
const STATE_COLOURS: [&str; 5] = ["#2f6db5", "#e08a1e", "#b5407a", "#2f9a7c", "#6b5bb5"];
const IDLE_COLOUR: &str = "#dde2e8";

/// Adds the sections, and returns what their charts show.
pub(super) fn add(page: &mut Page, report: &Report, bars: &[Bars], command: Option<&str>) -> Value {
    bottleneck(page, report);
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
    json!({ "histograms": histograms.collect::<Vec<Value>>(), "history": report.history })
}

fn say_left_out(page: &mut Page, count: usize) {
    if count > 0 {
        page.say(&format!("{count} more are in the JSON results."));
    }
}

fn bottleneck(page: &mut Page, report: &Report) {
    let loads = report.loads();
    let Some((busiest, load)) = loads.first() else {
        return;
    };
    page.section("Bottleneck");
    let queues: HashMap<&str, &Row> = report
        .rows
        .iter()
        .filter(|row| row.find("mean_wait").is_some())
        .map(|row| (row.name.as_str(), row))
        .collect();
    let queue_of = |part: &Row| {
        [".wait", "_wait"].iter().find_map(|suffix| {
            queues
                .get(format!("{}{suffix}", part.name).as_str())
                .copied()
        })
    };
    let wait = queue_of(busiest)
        .and_then(|queue| queue.find("mean_wait"))
        .map_or_else(String::new, |wait| {
            format!(", with a mean wait of {}", cell(wait))
        });
    let opening = if load.mean() < Some(LIGHT_LOAD) {
        "No part is near its limit. The busiest is"
    } else {
        "The bottleneck is"
    };
    page.add(format_args!(
        "<p class=lead>{opening} <b>{}</b>: in use {} of the time{wait}.</p>",
        Text(&busiest.name),
        cell(load)
    ));

    let mut lines = vec![
        ["part", "utilization", "mean wait", "mean queue"]
            .map(str::to_owned)
            .to_vec(),
    ];
    let mut drawings = Vec::new();
    for (row, load) in loads.iter().take(MOST_LOADS) {
        let of_queue = |key: &str| {
            queue_of(row)
                .and_then(|queue| queue.find(key))
                .map_or_else(String::new, cell)
        };
        lines.push(vec![
            row.name.clone(),
            cell(load),
            of_queue("mean_wait"),
            of_queue("mean_length"),
        ]);
        drawings.push(bar(
            load.mean().unwrap_or(0.0),
            &heat(load.mean()),
            &cell(load),
        ));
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
                STATE_COLOURS[index % STATE_COLOURS.len()]
            }
        };
        let legend = keys.iter().enumerate().map(|(index, key)| {
            format!(
                "<span><i style=\"background:{}\"></i>{}</span>",
                colour(index),
                Text(key)
            )
        });
        page.add(format_args!(
            "<p class=legend>{}</p>",
            legend.collect::<String>()
        ));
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
    for (mut rows, keys) in report.tables() {
        let left_out = keep_busiest(&mut rows, MOST_ROWS);
        let mut lines = vec![
            [rows[0].table.clone()]
                .into_iter()
                .chain(keys.iter().map(|key| column_heading(key)))
                .collect::<Vec<String>>(),
        ];
        for row in &rows {
            let cells = keys
                .iter()
                .map(|key| row.find(key).map_or_else(String::new, cell));
            lines.push(
                [row.caption.as_ref().unwrap_or(&row.name).clone()]
                    .into_iter()
                    .chain(cells)
                    .collect(),
            );
        }
        let shares = rows
            .iter()
            .filter(|row| row.is_bin)
            .map(|row| row.find("share").and_then(Metric::mean).unwrap_or(0.0));
        let largest = shares.clone().fold(f64::MIN_POSITIVE, f64::max);
        let drawings: Vec<String> = shares
            .map(|share| {
                bar(
                    share / largest,
                    STATE_COLOURS[0],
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
