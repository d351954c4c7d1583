//! Diagrams coloured by load, as SVG.

use std::collections::HashMap;

use super::html::{Page, Text, heat};
use super::layout::{Place, arrange, distance};
use crate::stats::table::cell;
use crate::stats::{Diagram, Metric, Report};

const WIDTH: f64 = 1000.0;
const MARGIN: f64 = 60.0;
const MOST_DIAGRAMS: usize = 24;
/// Of a larger diagram, only this many of the busiest nodes are labelled.
const MOST_LABELS: usize = 60;
const MOST_EDGES: usize = 20_000;

pub(super) fn add_all(page: &mut Page, report: &Report) {
    let scale = (0..=4).map(|step| {
        format!(
            "<span><i style=\"background:{}\"></i>{} %</span>",
            heat(Some(f64::from(step) / 4.0)),
            25 * step
        )
    });
    page.add(format_args!(
        "<p class=legend>{}<span>Point at a part for its load.</span></p>",
        scale.collect::<String>()
    ));
    report
        .diagrams
        .iter()
        .take(MOST_DIAGRAMS)
        .for_each(|diagram| add(page, diagram, report));
    if report.diagrams.len() > MOST_DIAGRAMS {
        page.say(&format!(
            "These are the first {MOST_DIAGRAMS} of {} diagrams.",
            report.diagrams.len()
        ));
    }
}

/// Places on the page, and its height.
fn fitted(places: &[Place]) -> (Vec<Place>, f64) {
    let range = |pick: fn(&Place) -> f64| {
        let (low, high) = places
            .iter()
            .map(pick)
            .fold((f64::MAX, f64::MIN), |(low, high), value| {
                (low.min(value), high.max(value))
            });
        (low / 2.0 + high / 2.0, (high - low).max(1e-9))
    };
    let ((middle_x, width), (middle_y, height)) = (range(|place| place.0), range(|place| place.1));
    let tallest = (130.0 * (places.len() as f64).sqrt()).min(640.0);
    let scale = ((WIDTH - 2.0 * MARGIN) / width)
        .min(tallest / height)
        .min(2.0 * tallest / width);
    let page_height = height * scale + 2.0 * MARGIN;
    let fit = |(x, y): &Place| {
        (
            WIDTH / 2.0 + (x - middle_x) * scale,
            page_height / 2.0 - (y - middle_y) * scale,
        )
    };
    (places.iter().map(fit).collect(), page_height)
}

fn add(page: &mut Page, diagram: &Diagram, report: &Report) {
    let load = |name: &str| report.get(name).and_then(Metric::mean);
    let by_load = |a: &str, b: &str| load(a).unwrap_or(0.0).total_cmp(&load(b).unwrap_or(0.0));
    let hint = |name: &str| {
        format!(
            "{name}: {}",
            report.get(name).map_or_else(|| "not used".to_owned(), cell)
        )
    };
    let (places, height) = fitted(&arrange(diagram));
    let radius = (60.0 / (places.len() as f64).sqrt()).clamp(2.5, 20.0);
    page.add(format_args!(
        "<h3>{0}</h3><svg viewBox=\"0 0 {WIDTH} {height:.0}\" role=img aria-label=\"{0}\">",
        Text(&diagram.title)
    ));

    // The busiest are drawn last, and so on top.
    let mut edges: Vec<&(usize, usize, String)> = diagram
        .edges
        .iter()
        .filter(|(from, to, _)| from != to)
        .collect();
    edges.sort_by(|a, b| by_load(&a.2, &b.2));
    let mut lanes: HashMap<(usize, usize), f64> = HashMap::new();
    for (from, to, name) in &edges[edges.len().saturating_sub(MOST_EDGES)..] {
        let lane = lanes
            .entry((*from, *to))
            .and_modify(|lane| *lane += 1.0)
            .or_insert(0.5);
        let thickness = radius * (0.1 + 0.2 * load(name).unwrap_or(0.0).clamp(0.0, 1.0));
        let points = arrow(
            places[*from],
            places[*to],
            radius,
            *lane * radius * 0.4,
            thickness,
        );
        page.add(format_args!(
            "<polygon points=\"{points}\" fill=\"{}\"><title>{}</title></polygon>",
            heat(load(name)),
            Text(&hint(name))
        ));
    }
    let mut nodes: Vec<usize> = (0..places.len()).collect();
    nodes.sort_by(|a, b| by_load(&diagram.nodes[*a].load, &diagram.nodes[*b].load));
    for &index in &nodes {
        let ((x, y), node) = (places[index], &diagram.nodes[index]);
        let (colour, hint) = (
            heat(load(&node.load)),
            format!("{}\n{}", node.label, hint(&node.load)),
        );
        page.add(format_args!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius:.1}\" fill=\"{colour}\"><title>{}</title></circle>", Text(&hint)));
    }
    let labels = if nodes.len() > MOST_LABELS {
        MOST_LABELS / 6
    } else {
        nodes.len()
    };
    for &index in nodes.iter().rev().take(labels) {
        let ((x, y), node) = (places[index], &diagram.nodes[index]);
        let share =
            load(&node.load).map_or_else(String::new, |load| format!(": {:.0} %", 100.0 * load));
        page.add(format_args!(
            "<text x=\"{x:.1}\" y=\"{:.1}\">{}{share}</text>",
            y - radius - 5.0,
            Text(&node.label)
        ));
    }
    page.add("</svg>");
}

/// The corners of an arrow with one barb, which keeps to the right by `offset`.
fn arrow(from: Place, to: Place, radius: f64, offset: f64, thickness: f64) -> String {
    let length = distance(from, to).max(1e-9);
    let (x, y) = ((to.0 - from.0) / length, (to.1 - from.1) / length);
    let (tip, left, right) = (
        (length - radius - 1.0).max(0.0),
        offset - thickness / 2.0,
        offset + thickness / 2.0,
    );
    let neck = (tip - 0.8 * radius).max(0.0);
    let corners = [
        (0.0, left),
        (tip, left),
        (neck, right + 0.25 * radius),
        (neck, right),
        (0.0, right),
    ];
    corners
        .map(|(along, across)| {
            format!(
                "{:.1},{:.1}",
                from.0 + x * along - y * across,
                from.1 + y * along + x * across
            )
        })
        .join(" ")
}
