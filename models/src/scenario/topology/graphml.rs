//! GraphML. Nested graphs are flattened, and nothing outside the file is ever fetched.

use std::collections::HashMap;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::graph::{DEEPEST, Element, Graph, Key, is_true, unescaped};
use crate::input::{FileError, quoted};

/// An element of the XML that has yet to end.
enum Open {
    Node(Element),
    Edge(Element),
    /// A `<key>`, and the kind of element that it is for.
    Declaration(Key, String),
    /// Whether its edges are directed, unless they say otherwise.
    Graph(bool),
    /// Text for a key, or for the default of the declaration around it.
    Value(Option<Key>, String),
    Other,
}

#[derive(Default)]
struct Parser {
    graph: Graph,
    graphs: usize,
    /// What each `<key>` stands for, by its id and the kind of element that it is for.
    keys: HashMap<(String, String), Option<Key>>,
    /// Each attribute's default, as (attribute, the kind of element that it is for, value).
    defaults: Vec<(Key, String, String)>,
    /// The elements that have begun and not ended, with their names and lines.
    open: Vec<(String, usize, Open)>,
}

pub(super) fn parse(text: &str) -> Result<Graph, FileError> {
    let (mut reader, mut parser) = (Reader::from_str(text), Parser::default());
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_dangling_amp = true;
    let (mut line, mut read) = (1, 0);
    loop {
        let event = reader
            .read_event()
            .map_err(|error| FileError::at(line, error))?;
        match event {
            Event::Start(tag) => parser.start(&tag, line)?,
            Event::End(_) => parser.end()?,
            Event::Text(text) => parser.text(&text.into_inner()),
            Event::CData(text) => parser.text(&text.into_inner()),
            Event::GeneralRef(entity) => parser.text(&format!("&{};", entity.into_inner())),
            Event::Eof => break,
            _ => {}
        }
        let end = (reader.buffer_position() as usize).clamp(read, text.len());
        line += text.as_bytes()[read..end]
            .iter()
            .filter(|byte| **byte == b'\n')
            .count();
        read = end;
    }
    match parser.open.last() {
        Some((name, line, _)) => Err(FileError::at(
            *line,
            format!("the element {} is never closed", quoted(name)),
        )),
        None if parser.graphs == 0 => Err(FileError::of_file("it is XML, but has no `<graph>`")),
        None => {
            parser.graph.format = "GraphML".to_owned();
            Ok(parser.graph)
        }
    }
}

impl Parser {
    fn start(&mut self, tag: &BytesStart<'_>, line: usize) -> Result<(), FileError> {
        if self.open.len() == DEEPEST {
            return Err(FileError::at(
                line,
                format!("elements are nested over the limit of {DEEPEST}"),
            ));
        }
        let attribute = |wanted: &str| -> Result<String, FileError> {
            for attribute in tag.attributes().with_checks(false) {
                let attribute = attribute.map_err(|error| FileError::at(line, error))?;
                if attribute.key.into_inner().eq_ignore_ascii_case(wanted) {
                    return Ok(unescaped(&attribute.value));
                }
            }
            Ok(String::new())
        };
        let name = tag.local_name().into_inner().to_lowercase();
        let is_in_value = self
            .open
            .iter()
            .any(|(_, _, open)| matches!(open, Open::Value(..)));
        let open = match name.as_str() {
            // Where yEd keeps a label.
            "nodelabel" => Open::Value(Some(Key::Name), String::new()),
            _ if is_in_value => Open::Other,
            "graph" => {
                if self.open.iter().all(|(outer, ..)| outer != "graph") {
                    self.graphs += 1;
                }
                if self.graphs > 1 {
                    return Err(FileError::at(
                        line,
                        "a second graph begins here, and a file can have only one",
                    ));
                }
                let default = attribute("edgedefault")?;
                Open::Graph(if default.is_empty() {
                    self.is_directed()
                } else {
                    is_true(&default)
                })
            }
            "node" => Open::Node(Element::at(line).with(Key::Id, &attribute("id")?)),
            "edge" => {
                let edge = Element::at(line)
                    .with(Key::Source, &attribute("source")?)
                    .with(Key::Target, &attribute("target")?);
                let edge = edge.with(Key::Directed, &attribute("directed")?);
                Open::Edge(edge.with(Key::Directed, &self.is_directed().to_string()))
            }
            "hyperedge" => {
                return Err(FileError::at(
                    line,
                    "a link has two ends, so it cannot be a hyperedge",
                ));
            }
            "key" => {
                let key = Key::of_attribute(&attribute("attr.name")?);
                let kind = Some(attribute("for")?.to_lowercase())
                    .filter(|kind| !kind.is_empty())
                    .unwrap_or_else(|| "all".to_owned());
                if key.is_some() || !attribute("attr.name")?.is_empty() {
                    self.keys.insert((attribute("id")?, kind.clone()), key);
                }
                key.map_or(Open::Other, |key| Open::Declaration(key, kind))
            }
            "data" => {
                let id = attribute("key")?;
                let owner = self.open.last().map_or("", |(name, ..)| name);
                // Writers do not always keep to `for`, so a key for another kind serves if there is no other.
                let declared = [owner, "all", "node", "edge"]
                    .into_iter()
                    .find_map(|kind| self.keys.get(&(id.clone(), kind.to_owned())));
                Open::Value(
                    declared.copied().unwrap_or_else(|| Key::of_attribute(&id)),
                    String::new(),
                )
            }
            "default" => Open::Value(None, String::new()),
            _ => Open::Other,
        };
        self.open.push((name, line, open));
        Ok(())
    }

    fn text(&mut self, more: &str) {
        if let Some((_, _, Open::Value(_, text))) = self.open.last_mut() {
            text.push_str(more);
        }
    }

    /// Whether the edges of the innermost graph are directed by default.
    fn is_directed(&self) -> bool {
        let innermost = self
            .open
            .iter()
            .rev()
            .find(|(_, _, open)| matches!(open, Open::Graph(_)));
        matches!(innermost, Some((_, _, Open::Graph(true))))
    }

    fn with_defaults(&self, mut element: Element, kind: &str) -> Element {
        for (key, own_kind, value) in &self.defaults {
            if (own_kind == kind || own_kind == "all") && element.get(*key).is_none() {
                element.set(*key, value);
            }
        }
        element
    }

    fn end(&mut self) -> Result<(), FileError> {
        match self.open.pop().map(|(_, _, open)| open) {
            Some(Open::Node(node)) => self.graph.add_node(self.with_defaults(node, "node"))?,
            Some(Open::Edge(edge)) => self.graph.add_edge(self.with_defaults(edge, "edge"))?,
            Some(Open::Value(key, text)) => {
                let mut around = self.open.iter_mut().rev().map(|(_, _, open)| open);
                match (
                    around.find(|open| !matches!(open, Open::Other | Open::Value(..))),
                    key,
                ) {
                    (Some(Open::Node(element) | Open::Edge(element)), Some(key)) => {
                        element.set(key, &unescaped(&text))
                    }
                    (Some(Open::Declaration(key, kind)), _) => {
                        self.defaults
                            .retain(|(other, other_kind, _)| (other, other_kind) != (key, kind));
                        self.defaults.push((*key, kind.clone(), unescaped(&text)));
                    }
                    _ => {}
                }
            }
            _ => {}
        }
        Ok(())
    }
}
