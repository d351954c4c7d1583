//! What every format is read into, and how that becomes a topology.

use std::collections::{HashMap, VecDeque};

use crate::input::numbers::Marks;
use crate::input::{FileError, quoted};
use crate::network::{Place, Topology};

/// Routing tables grow with the square of this.
pub(in crate::scenario) const MOST_NODES: usize = 4096;

pub(in crate::scenario) const MOST_LINKS: usize = 50_000;

/// How deeply the lists of GML and the elements of GraphML may nest.
pub(super) const DEEPEST: usize = 100;

const LONGEST_VALUE: usize = 1000;

/// The attributes of a node or an edge that are used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Key {
    Id,
    Source,
    Target,
    Directed,
    Label,
    Name,
    Latitude,
    Longitude,
    Baud,
    /// A speed in the unit that `SpeedUnits` gives, as the Internet Topology Zoo writes it.
    Speed,
    SpeedUnits,
}

impl Key {
    /// The key that an attribute's name stands for, leaving out those that give the graph its shape.
    pub(super) fn of_attribute(name: &str) -> Option<Key> {
        Some(match name.trim().to_ascii_lowercase().as_str() {
            "label" => Key::Label,
            "name" => Key::Name,
            "latitude" | "lat" => Key::Latitude,
            "longitude" | "lon" | "long" | "lng" => Key::Longitude,
            "linkspeedraw" | "baud" | "bandwidth" | "speed" => Key::Baud,
            "linkspeed" => Key::Speed,
            "linkspeedunits" => Key::SpeedUnits,
            _ => return None,
        })
    }
}

/// A node or an edge.
pub(super) struct Element {
    line: usize,
    values: Vec<(Key, String)>,
    /// Whether two attributes gave the edge different speeds.
    has_two_speeds: bool,
}

impl Element {
    pub(super) fn at(line: usize) -> Element {
        Element {
            line,
            values: Vec::new(),
            has_two_speeds: false,
        }
    }

    /// Sets a value, unless it is empty or there is one already.
    pub(super) fn set(&mut self, key: Key, value: &str) {
        let value = value.trim();
        if key == Key::Baud {
            let speeds = self.number(key).zip(value.parse::<f64>().ok());
            self.has_two_speeds |= speeds.is_some_and(|(first, second)| first != second);
        }
        if !value.is_empty() && self.get(key).is_none() {
            self.values.push((
                key,
                value[..value.floor_char_boundary(LONGEST_VALUE)].to_owned(),
            ));
        }
    }

    pub(super) fn with(mut self, key: Key, value: &str) -> Element {
        self.set(key, value);
        self
    }

    /// The node with `number` as its id. Its old id serves as a name.
    pub(super) fn renumbered(mut self, number: usize) -> Element {
        let id = self.get(Key::Id).unwrap_or_default().to_owned();
        self.values.retain(|(key, _)| *key != Key::Id);
        self.with(Key::Name, &id).with(Key::Id, &number.to_string())
    }

    pub(super) fn get(&self, key: Key) -> Option<&str> {
        self.values
            .iter()
            .find(|(known, _)| *known == key)
            .map(|(_, value)| value.as_str())
    }

    fn number(&self, key: Key) -> Option<f64> {
        Marks::default().plain(self.get(key)?).ok()?.parse().ok()
    }

    /// No coordinate has thousands, so a comma is a decimal one.
    fn degrees(&self, key: Key) -> Option<f64> {
        self.get(key)?.replace(',', ".").parse().ok()
    }

    fn baud(&self) -> Option<f64> {
        let in_units = || {
            let prefix = self
                .get(Key::SpeedUnits)?
                .chars()
                .next()?
                .to_ascii_uppercase();
            Some(self.number(Key::Speed)? * 1000_f64.powi("BKMGT".find(prefix)? as i32))
        };
        self.number(Key::Baud)
            .or_else(in_units)
            .filter(|baud| (1e-3..=1e18).contains(baud))
    }
}

/// A graph with its ids turned into the numbers of nodes.
pub(super) struct Resolved {
    pub(super) topology: Topology,
    /// For each link, its bits per second if the file gives them.
    pub(super) bauds: Vec<Option<f64>>,
    pub(super) warnings: Vec<String>,
}

#[derive(Default)]
pub(super) struct Graph {
    nodes: Vec<Element>,
    edges: Vec<Element>,
    /// Whether edges are directed, unless they say otherwise.
    pub(super) is_directed: bool,
    pub(super) warnings: Vec<String>,
    /// The format in words, to complete "the file is read as ...".
    pub(super) format: String,
    /// Labelled lines for the account of how the file was read.
    pub(super) notes: Vec<(&'static str, String)>,
    /// The first speed that could be read in two ways, and so is not read.
    pub(super) ambiguous_speed: Option<FileError>,
}

impl Graph {
    pub(super) fn of_format(format: impl Into<String>) -> Graph {
        Graph {
            format: format.into(),
            ..Graph::default()
        }
    }

    pub(super) fn add_node(&mut self, node: Element) -> Result<(), FileError> {
        if self.nodes.len() == MOST_NODES {
            return Err(FileError::at(
                node.line,
                format!("the nodes are over the limit of {MOST_NODES}"),
            ));
        }
        self.nodes.push(node);
        Ok(())
    }

    pub(super) fn add_edge(&mut self, edge: Element) -> Result<(), FileError> {
        // Two directed edges can make one link.
        if self.edges.len() == 2 * MOST_LINKS {
            return Err(too_many_links(&edge));
        }
        self.edges.push(edge);
        Ok(())
    }

    pub(super) fn resolve(mut self) -> Result<Resolved, FileError> {
        if self.nodes.is_empty() {
            return Err(FileError::of_file("it has no nodes"));
        }
        let (mut topology, mut numbers) = (Topology::new(self.nodes.len()), HashMap::new());
        let is_renumbered = (self.nodes.iter().enumerate())
            .any(|(number, node)| node.get(Key::Id) != Some(&number.to_string()));
        let mut misplaced = 0;
        for (number, node) in self.nodes.iter().enumerate() {
            let id = node
                .get(Key::Id)
                .ok_or_else(|| FileError::at(node.line, "the node has no id"))?;
            if let Some(first) = numbers.insert(id, number) {
                let why = format!(
                    "the node on line {} has the id {} too",
                    self.nodes[first].line,
                    quoted(id)
                );
                return Err(FileError::at(node.line, why));
            }
            if let Some(label) = node
                .get(Key::Label)
                .or(node.get(Key::Name))
                .or(is_renumbered.then_some(id))
            {
                topology.set_label(
                    number,
                    label.split_whitespace().collect::<Vec<_>>().join(" "),
                );
            }
            let degrees = node
                .degrees(Key::Latitude)
                .zip(node.degrees(Key::Longitude));
            match degrees.and_then(|(latitude, longitude)| Place::new(latitude, longitude)) {
                Some(place) => topology.set_place(number, place),
                None => {
                    misplaced += usize::from(
                        node.get(Key::Latitude)
                            .or(node.get(Key::Longitude))
                            .is_some(),
                    )
                }
            }
        }

        let (mut bauds, mut loops, mut unclear) = (Vec::<Option<f64>>::new(), 0, 0);
        // The links that were made for directed edges, until an edge back turns up.
        let mut unanswered: HashMap<(usize, usize), VecDeque<usize>> = HashMap::new();
        let mut two_speeds = Vec::new();
        for edge in &self.edges {
            let end = |key: Key, word: &str| {
                let id = edge
                    .get(key)
                    .ok_or_else(|| FileError::at(edge.line, format!("the edge has no {word}")))?;
                let number = numbers.get(id).copied();
                number.ok_or_else(|| {
                    FileError::at(
                        edge.line,
                        format!(
                            "the edge's {word} is {}, and no node has that id",
                            quoted(id)
                        ),
                    )
                })
            };
            let (a, b) = (end(Key::Source, "source")?, end(Key::Target, "target")?);
            if a == b {
                loops += 1;
                continue;
            }
            two_speeds.extend(edge.has_two_speeds.then_some(edge.line));
            if edge.get(Key::Directed).map_or(self.is_directed, is_true) {
                if let Some(link) = unanswered.get_mut(&(b, a)).and_then(VecDeque::pop_front) {
                    let differs = bauds[link]
                        .zip(edge.baud())
                        .is_some_and(|(there, back)| there != back);
                    two_speeds.extend(differs.then_some(edge.line));
                    bauds[link] = bauds[link].or(edge.baud());
                    continue;
                }
                unanswered.entry((a, b)).or_default().push_back(bauds.len());
            }
            if bauds.len() == MOST_LINKS {
                return Err(too_many_links(edge));
            }
            topology
                .add_link(a, b)
                .map_err(|error| FileError::at(edge.line, error))?;
            unclear +=
                usize::from(edge.get(Key::Baud).is_some() && edge.number(Key::Baud).is_none());
            bauds.push(edge.baud());
        }
        let oddities = [
            (
                unclear,
                "links whose speed is not a plain number of bits per second",
            ),
            (loops, "edges from a node to itself, which are left out"),
            (
                unanswered.values().map(VecDeque::len).sum(),
                "directed edges with none back, which work both ways here",
            ),
            (
                misplaced,
                "nodes whose coordinates are not a latitude and a longitude",
            ),
        ];
        let oddities = oddities.into_iter().filter(|(count, _)| *count > 0);
        self.warnings
            .extend(oddities.map(|(count, what)| format!("{what}: {count}")));
        self.warnings.extend(two_speeds.first().map(|line| {
            format!(
                "links with two speeds, as on line {line}, which get the first: {}",
                two_speeds.len()
            )
        }));
        Ok(Resolved {
            topology,
            bauds,
            warnings: self.warnings,
        })
    }
}

pub(super) fn is_true(text: &str) -> bool {
    ["1", "true", "directed"]
        .iter()
        .any(|word| word.eq_ignore_ascii_case(text.trim()))
}

/// Text without its entities. Converters often escape them twice.
pub(super) fn unescaped(text: &str) -> String {
    let text = &text[..text.floor_char_boundary(10 * LONGEST_VALUE)];
    html_escape::decode_html_entities(&html_escape::decode_html_entities(text)).into_owned()
}

fn too_many_links(edge: &Element) -> FileError {
    FileError::at(
        edge.line,
        format!("the links are over the limit of {MOST_LINKS}"),
    )
}
