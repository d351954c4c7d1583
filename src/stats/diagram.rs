//! Parts and their connections, for a page to draw.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Node {
    pub(crate) label: String,
    pub(crate) load: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) place: Option<(f64, f64)>,
}

/// A graph that a [page](crate::Results::to_html) colours by load, so that hot spots stand out.
///
/// A load is the name of a metric from 0 to 1. A part with no such metric is drawn grey.
///
/// ```
/// use sojourn::{Diagram, on_report, prelude::*};
///
/// Simulation::new().enter(|| {
///     let _parts = ["mill", "belt", "oven"].map(|name| Resource::new(name, 1));
///     let mut plant = Diagram::new("Plant");
///     let mill = plant.node("Mill", "mill.utilization");
///     let oven = plant.node("Oven", "oven.utilization");
///     plant.edge(mill, oven, "belt.utilization");
///     on_report(move |report| report.add_diagram(plant.clone()));
/// });
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Diagram {
    pub(crate) title: String,
    pub(crate) nodes: Vec<Node>,
    pub(crate) edges: Vec<(usize, usize, String)>,
}

impl Diagram {
    /// An empty diagram.
    pub fn new(title: impl Into<String>) -> Diagram {
        Diagram {
            title: title.into(),
            nodes: Vec::new(),
            edges: Vec::new(),
        }
    }

    /// Adds a node, and returns its number, counted from 0.
    pub fn node(&mut self, label: impl Into<String>, load: impl Into<String>) -> usize {
        self.nodes.push(Node {
            label: label.into(),
            load: load.into(),
            place: None,
        });
        self.nodes.len() - 1
    }

    /// Puts a node at `x` to the right and `y` up, on any scale. The others are laid out around those that are placed.
    ///
    /// # Panics
    /// If there is no such node.
    #[track_caller]
    pub fn place(&mut self, node: usize, x: f64, y: f64) {
        self.check(node);
        self.nodes[node].place = (x.is_finite() && y.is_finite()).then_some((x, y));
    }

    /// Adds an arrow. Those between the same two nodes are drawn side by side.
    ///
    /// # Panics
    /// If there is no such node.
    #[track_caller]
    pub fn edge(&mut self, from: usize, to: usize, load: impl Into<String>) {
        self.check(from.max(to));
        self.edges.push((from, to, load.into()));
    }

    /// Whether its edges join its nodes, as those of a damaged file may not.
    pub(crate) fn is_whole(&self) -> bool {
        self.edges
            .iter()
            .all(|(from, to, _)| *from.max(to) < self.nodes.len())
    }

    #[track_caller]
    fn check(&self, node: usize) {
        assert!(
            node < self.nodes.len(),
            "the diagram `{}` has no node {node}",
            self.title
        );
    }
}
