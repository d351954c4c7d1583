//! The node-link JSON of NetworkX and D3.

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::graph::{Element, Graph, Key};
use crate::input::FileError;

/// The file, with its nodes and links still as text, so that the line of each can be found.
#[derive(Deserialize)]
struct Document<'a> {
    #[serde(default)]
    directed: bool,
    #[serde(borrow)]
    nodes: Option<Vec<&'a RawValue>>,
    #[serde(borrow, alias = "edges")]
    links: Option<Vec<&'a RawValue>>,
}

/// An id may be a string, a number, or a list such as `[0, 1]`.
fn text_of(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => String::new(),
        _ => value.to_string(),
    }
}

/// Makes an element of each item, with the attributes that we know and those in `own_keys`.
fn elements(
    items: &[&RawValue],
    text: &str,
    own_keys: &[(&str, Key)],
) -> Result<Vec<Element>, FileError> {
    let (mut line, mut counted) = (1, 0);
    let element = |item: &&RawValue| {
        let start = item.get().as_ptr().addr() - text.as_ptr().addr();
        line += text[std::mem::replace(&mut counted, start)..start]
            .matches('\n')
            .count();
        let attributes: Map<String, Value> = serde_json::from_str(item.get())
            .map_err(|_| FileError::at(line, "a node or a link is an object, such as `{\"id\": 0}` or `{\"source\": 0, \"target\": 1}`"))?;
        let mut element = Element::at(line);
        for (name, value) in &attributes {
            let own = own_keys
                .iter()
                .find(|(own, _)| own == name)
                .map(|(_, key)| *key);
            match (own.or_else(|| Key::of_attribute(name)), value.as_f64()) {
                // Written with an exponent, the number cannot be mistaken for one with marks of thousands.
                (Some(Key::Baud), Some(number)) => element.set(Key::Baud, &format!("{number:e}")),
                (Some(key), _) => element.set(key, &text_of(value)),
                (None, _) => {}
            }
        }
        Ok(element)
    };
    items.iter().map(element).collect()
}

pub(super) fn parse(text: &str) -> Result<Graph, FileError> {
    let document: Document<'_> = serde_json::from_str(text).map_err(|error| {
        let cause = error.to_string();
        FileError::at(
            error.line(),
            format!(
                "it is not node-link JSON: {}",
                cause.split(" at line ").next().unwrap_or(&cause)
            ),
        )
    })?;
    let (Some(nodes), Some(links)) = (document.nodes, document.links) else {
        return Err(FileError::of_file(
            "it is JSON, but not with `nodes` and `links`: write it with NetworkX's `node_link_data`",
        ));
    };
    let mut graph = Graph::of_format("node-link JSON");
    graph.is_directed = document.directed;
    let nodes = elements(&nodes, text, &[("id", Key::Id)])?;
    let links = elements(
        &links,
        text,
        &[("source", Key::Source), ("target", Key::Target)],
    )?;
    // Older writers give a link's ends by their places in `nodes`.
    let is_place = |id: Option<&str>| id.is_some_and(|id| id.parse::<usize>().is_ok());
    let ends_are_places = !nodes.iter().any(|node| is_place(node.get(Key::Id)))
        && !links.is_empty()
        && links.iter().all(|link| is_place(link.get(Key::Source)));
    for (place, node) in nodes.into_iter().enumerate() {
        graph.add_node(if ends_are_places {
            node.renumbered(place)
        } else {
            node
        })?;
    }
    links
        .into_iter()
        .try_for_each(|link| graph.add_edge(link))?;
    Ok(graph)
}
