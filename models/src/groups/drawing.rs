//! A model as a graph.

use super::model::{Model, Role};
use crate::graphviz::quoted;

impl Model {
    /// The model in the DOT language, for Graphviz to draw. Groups are boxes, with a double edge if they are limited;
    /// sources point down and sinks up. It also draws a model that breaks the rules.
    pub fn to_graphviz(&self) -> String {
        let mut lines = vec![format!("label={}; labelloc=t;", quoted(&[&self.title]))];
        let mut names: Vec<&str> = Vec::new();
        for place in &self.places {
            let (classes, limit) = (
                format!("({})", place.classes.join(", ")),
                place.capacity.map(|most| format!("at most {most}")),
            );
            let shape = match (place.role, place.capacity) {
                (Role::Source, _) => "invhouse",
                (Role::Group, None) => "box",
                (Role::Group, Some(_)) => "box, peripheries=2",
                (Role::Sink, _) => "house",
            };
            let label: Vec<&str> = [&place.name, &classes]
                .into_iter()
                .chain(&limit)
                .map(String::as_str)
                .collect();
            lines.push(format!(
                "n{} [label={}, shape={shape}];",
                names.len(),
                quoted(&label)
            ));
            names.push(&place.name);
        }
        for transition in &self.transitions {
            let [from, to] = [&transition.from, &transition.to].map(|end| {
                names
                    .iter()
                    .position(|name| name == end)
                    .unwrap_or_else(|| {
                        lines.push(format!(
                            "n{} [label={}, style=dashed];",
                            names.len(),
                            quoted(&[end])
                        ));
                        names.push(end);
                        names.len() - 1
                    })
            });
            lines.push(format!(
                "n{from} -> n{to} [label={}];",
                quoted(&[&transition.name])
            ));
        }
        format!("digraph {{\n    {}\n}}\n", lines.join("\n    "))
    }
}
