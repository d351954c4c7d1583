//! Loads, rolled up the hierarchy and drawn.

use sojourn::{Diagram, Report, Row, Unit};

use super::Id;
use super::graph::Graph;
use super::layout::{Kind, Layout};
use super::part_type::PartType;
use super::structure::Structure;

/// The most diagrams that a report's page draws.
const MOST_DIAGRAMS: usize = 24;
const HOT_SPOTS: usize = 5;

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: f64,
}

/// The loads of a part and of all that is inside it.
#[derive(Clone, Copy, Default)]
struct Total {
    nodes: Mean,
    links: Mean,
    peak: f64,
}

impl Total {
    fn add(&mut self, other: Total) {
        for (own, other) in [
            (&mut self.nodes, other.nodes),
            (&mut self.links, other.links),
        ] {
            (own.sum, own.count) = (own.sum + other.sum, own.count + other.count);
        }
        self.peak = self.peak.max(other.peak);
    }

    fn row(&self, name: &str) -> Row {
        Row::new("Rolled up", name)
            .with(
                "load.nodes",
                self.nodes.sum / self.nodes.count,
                Unit::Fraction,
            )
            .with(
                "load.links",
                self.links.sum / self.links.count,
                Unit::Fraction,
            )
            .with("load.peak", self.peak, Unit::Fraction)
    }
}

pub(super) fn add_measured(structure: Structure, report: &mut Report) {
    let state = structure.state();
    let layout = state.layout();
    add_loads(layout, report, |part| match layout.part_type(part) {
        Some(PartType::Memory) => state.fullness(part),
        _ => state.utilization(part),
    });
    layout
        .all()
        .filter_map(|part| state.memory_row(part))
        .for_each(|row| report.add(row));
}

/// Adds the rolled-up rows, the diagrams and a note of the hot spots, given each part's utilization.
pub(super) fn add_loads(layout: &Layout, report: &mut Report, load: impl Fn(Id) -> f64) {
    let loads: Vec<f64> = (0..layout.all().end).map(load).collect();
    let mut totals = vec![Total::default(); loads.len()];
    for part in layout.all().rev() {
        let (own, settings) = (
            Mean {
                sum: loads[part],
                count: 1.0,
            },
            layout.settings(part),
        );
        let mut total = Total {
            peak: own.sum,
            ..Total::default()
        };
        match layout.kind(part) {
            Kind::Link => total.links = own,
            // A node that only holds others would dilute their mean.
            Kind::Node(inside)
                if inside.is_none()
                    || settings.service.is_some()
                    || settings.forwarding.is_some() =>
            {
                total.nodes = own
            }
            _ => {}
        }
        total.add(totals[part]);
        totals[part] = total;
        totals[layout.parent(part)].add(total);
    }

    let listed = || (0..loads.len()).filter(|part| layout.is_listed(*part));
    for part in
        listed().filter(|part| matches!(layout.kind(*part), Kind::Net | Kind::Node(Some(_))))
    {
        report.add(totals[part].row(layout.name(part)));
    }
    let mut drawn: Vec<(Id, &Graph)> = listed()
        .filter_map(|node| Some((node, layout.graph(node)?)))
        .filter(|(_, graph)| {
            layout.is_listed(graph.children[0])
                && (graph.children.len() > 1 || !graph.wires.is_empty())
        })
        .collect();
    // The sort is stable, so a node comes before those inside it.
    drawn.sort_by(|(a, _), (b, _)| totals[*b].peak.total_cmp(&totals[*a].peak));
    for (node, graph) in drawn.into_iter().take(MOST_DIAGRAMS) {
        report.add_diagram(diagram(layout, node, graph));
    }
    if layout.all().any(|part| !layout.is_listed(part)) {
        report.add_note(
            "Busiest parts, listed or not, in one run",
            hot_spots(layout, &loads),
        );
    }
}

fn hot_spots(layout: &Layout, loads: &[f64]) -> String {
    let mut parts: Vec<Id> = layout.all().filter(|part| loads[*part] > 0.0).collect();
    parts.sort_by(|a, b| loads[*b].total_cmp(&loads[*a]));
    let lines = parts
        .iter()
        .take(HOT_SPOTS)
        .map(|part| format!("{}: {:.1} %\n", layout.name(*part), 100.0 * loads[*part]));
    lines.collect()
}

fn diagram(layout: &Layout, node: Id, graph: &Graph) -> Diagram {
    let utilization = |part: Id| format!("{}.utilization", layout.name(part));
    let mut diagram = Diagram::new(match node {
        Layout::TOP => "The whole structure".to_owned(),
        _ => format!("Inside {}", layout.name(node)),
    });
    let places: Vec<Option<usize>> = (0..graph.vertices())
        .map(|vertex| {
            let load = match graph.children.get(vertex) {
                Some(&child) if layout.graph(child).is_some() => {
                    format!("{}.load.peak", layout.name(child))
                }
                Some(&child) => utilization(child),
                None if !graph.is_wired(vertex) => return None,
                None if vertex == graph.gate() => utilization(node),
                None => layout.vertex_label(graph, vertex).to_owned(),
            };
            Some(diagram.node(layout.vertex_label(graph, vertex), load))
        })
        .collect();
    for wire in &graph.wires {
        for end in wire.ends {
            let (link, other) = wire.leaving(end);
            if let (Some(link), Some(from), Some(to)) = (link, places[end], places[other]) {
                diagram.edge(from, to, utilization(link));
            }
        }
    }
    diagram
}
