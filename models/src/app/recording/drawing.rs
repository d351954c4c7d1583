//! A recording as pictures: the structure, and the timeline.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use serde_json::{Value, json};
use sojourn::Time;

use super::{Event, Life, Recording};
use crate::app::notice::Relation;
use crate::graphviz;

fn quoted(text: &str) -> String {
    graphviz::quoted(&text.split('\n').collect::<Vec<&str>>())
}

/// The entities to draw, by their parents.
type Family<'a> = BTreeMap<Option<&'a str>, Vec<(&'a str, &'a Life)>>;

fn draw_entities(family: &Family<'_>, parent: Option<&str>, indent: &str, lines: &mut Vec<String>) {
    for (path, life) in family.get(&parent).into_iter().flatten() {
        let name = path.rsplit('.').next().unwrap_or(path);
        let shape = if life.creation.is_virtual {
            "box"
        } else {
            "trapezium"
        };
        let label = quoted(&format!("{name}\nnode {}", life.node));
        let entity = format!("{} [shape={shape}, label={label}]", quoted(path));
        if family.contains_key(&Some(path)) {
            lines.push(format!(
                "{indent}subgraph {} {{",
                quoted(&format!("cluster {path}"))
            ));
            lines.push(format!("{indent}  style=dashed\n{indent}  {entity}"));
            draw_entities(family, Some(path), &format!("{indent}  "), lines);
            lines.push(format!("{indent}}}"));
        } else {
            lines.push(format!("{indent}{entity}"));
        }
    }
}

impl Recording {
    /// The structure at one instant, or else all that there ever was of it, for Graphviz.
    ///
    /// Dashed boxes are subsystems, lines are connections, and dotted lines are maps.
    pub fn to_graphviz(&self, at: Option<Time>) -> String {
        let has_come = |time: Time| at.is_none_or(|at| time <= at);
        let has_ended = |life: &Life| life.ended().zip(at).is_some_and(|(end, at)| end <= at);
        let lives = self
            .lives
            .iter()
            .filter(|(_, life)| has_come(life.born) && !has_ended(life));
        let lives: BTreeMap<&str, &Life> =
            lives.map(|(path, life)| (path.as_str(), life)).collect();

        let (mut family, mut edges) = (Family::new(), BTreeSet::new());
        for (&path, &life) in &lives {
            let parent = life
                .creation
                .parent
                .as_deref()
                .filter(|parent| lives.contains_key(parent));
            family.entry(parent).or_default().push((path, life));
            for (_, event) in life.events.iter().filter(|(time, _)| has_come(*time)) {
                let (Event::Linked(port, link) | Event::Unlinked(port, link)) = event else {
                    continue;
                };
                let mut ends = [
                    (path, port),
                    (link.other.entity.path.as_str(), &link.other.port),
                ];
                ends.sort();
                let edge = (ends, link.relation != Relation::Peer);
                if matches!(event, Event::Linked(..))
                    && lives.contains_key(&*link.other.entity.path)
                {
                    edges.insert(edge);
                } else if at.is_some() {
                    edges.remove(&edge);
                }
            }
        }

        let mut lines = vec!["graph {".to_owned(), "  rankdir=LR".to_owned()];
        draw_entities(&family, None, "  ", &mut lines);
        for ([(a, a_port), (b, b_port)], is_map) in edges {
            let style = if is_map { ", style=dotted" } else { "" };
            let label = quoted(&format!("{a_port} - {b_port}"));
            lines.push(format!(
                "  {} -- {} [label={label}{style}]",
                quoted(a),
                quoted(b)
            ));
        }
        lines.join("\n") + "\n}\n"
    }

    /// Trace Event JSON, for Perfetto: a track for each entity, and an arrow for each message.
    ///
    /// Each slice ends with its interaction, and takes in the computing phase before it.
    pub fn to_timeline(&self) -> String {
        let micros = |time: Time| time.as_nanos() as f64 / 1e3;
        let mut events: Vec<Value> = (0..self.nodes)
            .map(|node| json!({"ph": "M", "name": "process_name", "pid": node + 1, "args": {"name": format!("node {node}")}}))
            .collect();
        let (mut sent, mut taken) = (HashMap::new(), Vec::new());
        for (track, (path, life)) in self.lives.iter().enumerate() {
            let event = |phase: &str, name: &str, time: f64| json!({"ph": phase, "name": name, "cat": "app", "pid": life.node + 1, "tid": self.nodes + track + 1, "ts": time});
            let with = |mut event: Value, key: &str, value: Value| {
                event[key] = value;
                event
            };
            events.push(with(
                event("M", "thread_name", 0.0),
                "args",
                json!({"name": path}),
            ));
            let mut start = micros(life.born);
            for (time, happening) in &life.events {
                let end = micros(*time);
                let (name, text) = match happening {
                    Event::Step(step) => {
                        sent.extend(
                            step.sent
                                .map(|number| ((path, number), event("s", "message", end))),
                        );
                        let arrow_head = || with(event("f", "message", end), "bp", json!("e"));
                        taken.extend(
                            step.got
                                .as_ref()
                                .map(|got| ((&got.from, got.number), arrow_head())),
                        );
                        (step.what.clone(), &step.text)
                    }
                    Event::Exception(raised) => {
                        (format!("exception {}", raised.name), &raised.text)
                    }
                    Event::Ended(how) => ("end".to_owned(), how),
                    _ => continue,
                };
                let slice = with(
                    event("X", &name, start),
                    "dur",
                    json!((end - start).max(0.0)),
                );
                events.push(with(slice, "args", json!({"text": text})));
                if matches!(happening, Event::Step(step) if step.sent.is_some() || step.got.is_some())
                {
                    // An arrow needs a slice that begins at its time.
                    events.push(with(event("X", text_or(text, &name), end), "dur", json!(0)));
                }
                start = end;
            }
        }
        for (id, (letter, head)) in taken.into_iter().enumerate() {
            for mut end in sent
                .get(&letter)
                .into_iter()
                .flat_map(|tail| [tail.clone(), head.clone()])
            {
                end["id"] = json!(id + 1);
                events.push(end);
            }
        }
        json!({"traceEvents": events}).to_string()
    }
}

fn text_or<'a>(text: &'a str, otherwise: &'a str) -> &'a str {
    if text.is_empty() { otherwise } else { text }
}
