//! Topologies in files: GML, GraphML, node-link JSON, edge and adjacency lists, and connectivity matrices.

mod adjacency;
mod edges;
mod gml;
mod graph;
mod graphml;
mod names;
mod node_link;
mod preamble;
mod tables;

use std::path::Path;

use super::error::ScenarioError;
use crate::input::FileError;
use crate::input::cells::MOST_TITLES;
use crate::input::grid::{self, Grid};
use crate::input::reading::{Reading, SHOWN_ROWS, counted};
use crate::input::text::assumption;
use crate::network::Topology;
use graph::{Graph, Resolved};
pub(super) use graph::{MOST_LINKS, MOST_NODES};

#[derive(Clone, Copy, Debug)]
pub(super) enum Format {
    Gml,
    GraphMl,
    NodeLink,
    Edges,
    Adjacency,
    Matrix,
}

pub(super) const FORMATS: [(&str, Format); 6] = [
    ("gml", Format::Gml),
    ("graphml", Format::GraphMl),
    ("node-link", Format::NodeLink),
    ("edges", Format::Edges),
    ("adjacency", Format::Adjacency),
    ("matrix", Format::Matrix),
];

/// A [`Topology`] from a file in GML, GraphML or node-link JSON, an edge or adjacency list, or a connectivity matrix.
///
/// ```
/// use sojourn_models::scenario::TopologyFile;
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("offices.csv");
/// std::fs::write(&path, "from,to,baud\nOslo,Bern,9600\nBern,Rome,56000\n")?;
///
/// let file = TopologyFile::read(&path)?;
/// assert_eq!(file.topology().label(2), Some("Rome"));
/// assert_eq!(file.baud(1), Some(56_000.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct TopologyFile {
    topology: Topology,
    bauds: Vec<Option<f64>>,
    warnings: Vec<String>,
}

impl TopologyFile {
    /// Reads a file, whose format is told from its content.
    pub fn read(path: impl AsRef<Path>) -> Result<TopologyFile, ScenarioError> {
        let read = TopologyFile::read_as(path.as_ref(), None, Speeds::IfClear);
        read.map(|(file, _)| file)
            .map_err(|why| ScenarioError::plain(&why, None))
    }

    /// Reads a file in `format`, or in the one that its content shows. Also returns an account of how it was read.
    pub(super) fn read_as(
        path: &Path,
        format: Option<Format>,
        speeds: Speeds,
    ) -> Result<(TopologyFile, Reading), String> {
        let in_file = |error: FileError| error.in_file(path);
        let text = grid::read(path).map_err(in_file)?;
        let mut graph = parse(path, &text.content, format).map_err(in_file)?;
        let ambiguous_speed = match (graph.ambiguous_speed.take(), speeds) {
            (Some(error), Speeds::Needed) => return Err(in_file(error)),
            (error, _) => error
                .filter(|_| speeds == Speeds::IfClear)
                .map(|error| error.hint("it is left out")),
        };
        let mut reading = Reading::of(path, &graph.format);
        for (label, note) in &graph.notes {
            reading = reading.line(label, note);
        }
        let Resolved {
            topology,
            bauds,
            warnings,
        } = graph.resolve().map_err(in_file)?;
        let assumed = text.assumed.first().copied().map(assumption);
        let warnings = warnings
            .iter()
            .map(FileError::of_file)
            .chain(assumed)
            .chain(ambiguous_speed);
        let file = TopologyFile {
            topology,
            bauds,
            warnings: warnings.map(in_file).collect(),
        };
        let reading = file.describe(reading);
        Ok((file, reading))
    }

    fn describe(&self, reading: Reading) -> Reading {
        let topology = &self.topology;
        let placed = (0..topology.nodes())
            .filter_map(|node| topology.place(node))
            .count();
        let first_links = topology
            .links()
            .iter()
            .zip(&self.bauds)
            .take(SHOWN_ROWS)
            .map(|((a, b), baud)| {
                let speed = baud.map_or_else(String::new, |baud| format!(", {baud} bit/s"));
                format!(
                    "{} to {}{speed}",
                    topology.describe(*a),
                    topology.describe(*b)
                )
            });
        let (nodes, links) = (
            counted(topology.nodes(), "node"),
            counted(self.bauds.len(), "link"),
        );
        (reading.line("Nodes", format!("{nodes}, {placed} with coordinates")))
            .line(
                "Links",
                format!(
                    "{links}, {} with a speed",
                    self.bauds.iter().flatten().count()
                ),
            )
            .list("First links", first_links)
    }

    /// Its nodes and links, with any labels and places.
    pub fn topology(&self) -> &Topology {
        &self.topology
    }

    /// The bits per second of one of the topology's [`links`](Topology::links), if the file says.
    pub fn baud(&self, link: usize) -> Option<f64> {
        self.bauds[link]
    }

    /// What was left out, or may not be as its author meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// What the speeds in a file are wanted for, which decides what becomes of an ambiguous one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Speeds {
    Needed,
    IfClear,
    Unused,
}

fn parse(path: &Path, text: &str, format: Option<Format>) -> Result<Graph, FileError> {
    match format {
        Some(Format::Gml) => gml::parse(text),
        Some(Format::GraphMl) => graphml::parse(text),
        Some(Format::NodeLink) => node_link::parse(text),
        Some(Format::Edges) => tables::edge_list(&Grid::read(path)?),
        Some(Format::Adjacency) => adjacency::read(&Grid::read(path)?, 0),
        Some(Format::Matrix) => tables::matrix(&Grid::read(path)?),
        None if is_xml(text) => graphml::parse(text),
        None if is_json(text) => node_link::parse(text),
        None if gml::is_gml(text) => gml::parse(text),
        None if is_binary(text) => Err(FileError::of_file("it is not text")),
        None => tables::any(&Grid::read(path)?),
    }
}

/// Whether `text` is XML, perhaps below some lines of titles.
fn is_xml(text: &str) -> bool {
    let is_opening = |line: &str| {
        ["<?xml", "<graphml"]
            .iter()
            .any(|tag| line.trim_start().starts_with(tag))
    };
    text.trim_start().starts_with('<') || text.lines().take(MOST_TITLES + 1).any(is_opening)
}

/// Whether `text` is JSON. Titles above it are not allowed, but the error should be about JSON and not about a table.
fn is_json(text: &str) -> bool {
    let is_opening = |line: &str| line.trim() == "{" || line.starts_with("{\"");
    text.trim_start().starts_with('{') || text.lines().take(MOST_TITLES + 1).any(is_opening)
}

/// Whether `text` has NULs, other than those that pad a cell.
fn is_binary(text: &str) -> bool {
    let mut runs = text.split('\0').skip(1);
    runs.any(|after| {
        after.starts_with(|next: char| !next.is_whitespace() && !",;|\"".contains(next))
    })
}
