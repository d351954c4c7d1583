//! All the parts of a structure, as plain data.

use std::collections::HashMap;
use std::sync::Arc;

use super::Id;
use super::error::StructureError;
use super::graph::Graph;
use super::memory_spec::{Filter, MemorySpec, Order};
use super::net::Net;
use super::node_spec::NodeSpec;
use super::part_type::PartType;
use super::pattern::matches;
use super::settings::Settings;
use super::wiring::Wiring;
use crate::queueing::name_list;

/// The most nodes, memories, nets and links together. Every node has a memory.
const MOST_PARTS: usize = 5_000_000;
const MOST_LEVELS: u8 = 64;

/// How a memory orders and filters its items, and the memories inside it.
#[derive(Debug, Default)]
pub(super) struct MemoryLayout {
    pub(super) order: Order,
    pub(super) filter: Option<Filter>,
    pub(super) inside: Vec<Id>,
}

#[derive(Debug)]
pub(super) enum Kind {
    /// A node, with the graph of any nodes inside it. Its memory is the next part in the list.
    Node(Option<Box<Graph>>),
    /// A memory. `None` is the default one.
    Memory(Option<Box<MemoryLayout>>),
    Net,
    Link,
}

#[derive(Debug)]
struct Entry {
    name: Arc<str>,
    parent: Id,
    /// How many nodes it is inside. A memory counts as beside its node.
    level: u8,
    /// An index into the layout's `settings`, which parts with the same settings share.
    settings: usize,
    kind: Kind,
}

#[derive(Debug)]
pub(super) struct Layout {
    parts: Vec<Entry>,
    ids: HashMap<Arc<str>, Id>,
    settings: Vec<Settings>,
    /// The deepest level that a report lists.
    listed_level: u8,
}

impl Layout {
    pub(super) const TOP: Id = 0;

    pub(super) fn new(top: &NodeSpec) -> Result<Layout, StructureError> {
        let entry = Entry {
            name: "structure".into(),
            parent: Layout::TOP,
            level: 0,
            settings: 0,
            kind: Kind::Node(None),
        };
        let mut layout = Layout {
            parts: vec![entry],
            ids: HashMap::new(),
            settings: vec![Settings::new()],
            listed_level: 0,
        };
        if top.memory.is_some() {
            return Err(layout.error(
                Layout::TOP,
                "items never come to the top node, so it has no memory",
            ));
        }
        layout.reserve(Layout::TOP, nodes_in(top).saturating_mul(2))?;
        layout.fill(Layout::TOP, top)?;
        Ok(layout)
    }

    fn fill(&mut self, node: Id, spec: &NodeSpec) -> Result<(), StructureError> {
        let mut children = Vec::new();
        for child in &spec.children {
            for copy in 0..child.copies.unwrap_or(1) {
                let name = child
                    .copies
                    .map_or_else(|| child.name.clone(), |_| format!("{}{copy}", child.name));
                let id = self.add_named(node, &name, Kind::Node(None))?;
                if name == Net::GATE {
                    return Err(self.error(id, "that name stands for the node that a net is in"));
                }
                self.add_memory(id, "memory", child.spec.memory.as_ref())?;
                self.fill(id, &child.spec)?;
                children.push(id);
            }
        }
        if children.is_empty() {
            let has_nets = !spec.nets.is_empty();
            return if has_nets {
                Err(self.error(node, "it has a net, but no nodes inside it"))
            } else {
                Ok(())
            };
        }
        let members: Vec<usize> = (0..children.len() + usize::from(node != Layout::TOP)).collect();
        let mut graph = Graph::new(children);
        let mut wiring = Wiring {
            layout: self,
            graph: &mut graph,
            node,
        };
        spec.nets
            .iter()
            .try_for_each(|(name, net)| wiring.add(node, name, net, &members))?;
        if !spec.nets.is_empty() {
            graph.finish(members.len()).map_err(|ends| {
                let [from, to] = ends.map(|end| self.vertex_label(&graph, end));
                self.error(
                    node,
                    format!("its nets have no way from `{from}` to `{to}`"),
                )
            })?;
        }
        self.parts[node].kind = Kind::Node(Some(Box::new(graph)));
        Ok(())
    }

    fn add_memory(
        &mut self,
        within: Id,
        name: &str,
        spec: Option<&MemorySpec>,
    ) -> Result<Id, StructureError> {
        let id = self.add_named(within, name, Kind::Memory(None))?;
        let Some(spec) = spec else { return Ok(id) };
        match spec.capacity {
            Some(0) => return Err(self.error(id, "its capacity must be above zero")),
            Some(capacity) => self.apply([id], &Settings::new().capacity(capacity)),
            None => {}
        }
        let inside = spec
            .inside
            .iter()
            .map(|(name, spec)| self.add_memory(id, name, Some(spec)));
        let memory = MemoryLayout {
            inside: inside.collect::<Result<_, _>>()?,
            order: spec.order,
            filter: spec.filter.clone(),
        };
        self.parts[id].kind = Kind::Memory(Some(Box::new(memory)));
        Ok(id)
    }

    /// Adds a part under a name that the modeller chose.
    pub(super) fn add_named(
        &mut self,
        parent: Id,
        name: &str,
        kind: Kind,
    ) -> Result<Id, StructureError> {
        if name.is_empty()
            || !name
                .chars()
                .all(|letter| letter.is_alphanumeric() || "_-".contains(letter))
        {
            let why = "a name has only letters, digits, `_` and `-`";
            return Err(StructureError::invalid(
                &self.name_within(parent, name),
                why,
            ));
        }
        self.add(parent, name, kind)
    }

    pub(super) fn add(&mut self, parent: Id, name: &str, kind: Kind) -> Result<Id, StructureError> {
        self.reserve(parent, 1)?;
        let (id, name) = (
            self.parts.len(),
            Arc::<str>::from(self.name_within(parent, name)),
        );
        let is_deeper =
            matches!(self.kind(parent), Kind::Node(_)) && !matches!(kind, Kind::Memory(_));
        let level = self.level(parent) + u8::from(is_deeper);
        if level > MOST_LEVELS {
            return Err(StructureError::invalid(
                &name,
                format!("it is over {MOST_LEVELS} levels deep"),
            ));
        }
        if self.ids.insert(Arc::clone(&name), id).is_some() {
            return Err(StructureError::invalid(&name, "two parts have this name"));
        }
        self.parts.push(Entry {
            name,
            parent,
            level,
            settings: 0,
            kind,
        });
        Ok(id)
    }

    /// Fails if `count` more parts, for `part`, would be too many.
    pub(super) fn reserve(&self, part: Id, count: usize) -> Result<(), StructureError> {
        if self.parts.len().saturating_add(count) <= MOST_PARTS {
            return Ok(());
        }

        Err(self.error(
            part,
            format!("that is over the limit of {MOST_PARTS} nodes, memories and links"),
        ))
    }

    /// Lays `settings` over those that `parts` have.
    pub(super) fn apply(&mut self, parts: impl IntoIterator<Item = Id>, settings: &Settings) {
        let mut combined = HashMap::new();
        for part in parts {
            let place = &mut self.parts[part].settings;
            *place = *combined.entry(*place).or_insert_with(|| {
                self.settings.push(settings.over(&self.settings[*place]));
                self.settings.len() - 1
            });
        }
    }

    /// Lists as many whole levels as have at most `most` nodes and links.
    pub(super) fn list_up_to(&mut self, most: usize) {
        let mut counts = [0; MOST_LEVELS as usize + 1];
        for part in self
            .all()
            .filter(|part| matches!(self.part_type(*part), Some(PartType::Node | PartType::Link)))
        {
            counts[usize::from(self.level(part))] += 1;
        }
        let fits = |level: &u8| counts[..=usize::from(*level)].iter().sum::<usize>() <= most;
        self.listed_level = (0..=MOST_LEVELS).rev().find(fits).unwrap_or(0);
    }

    /// The parts of one type that `pattern` picks, in order. A link is also picked by the name of a net that it is in.
    pub(super) fn select(
        &self,
        part_type: PartType,
        pattern: &str,
    ) -> Result<Vec<Id>, StructureError> {
        let of_type = || {
            self.all()
                .filter(|part| self.part_type(*part) == Some(part_type))
        };
        let nets = |part: Id| {
            self.above(part)
                .take_while(|above| matches!(self.kind(*above), Kind::Net))
        };
        let found: Vec<Id> = match self.find(pattern) {
            Some(part) if self.part_type(part) == Some(part_type) => vec![part],
            _ => of_type()
                .filter(|part| {
                    [*part]
                        .into_iter()
                        .chain(nets(*part))
                        .any(|part| matches(pattern, self.name(part)))
                })
                .collect(),
        };
        if !found.is_empty() {
            return Ok(found);
        }
        let names = name_list(of_type().map(|part| self.name(part)));
        Err(StructureError::NoMatch {
            pattern: pattern.to_owned(),
            kind: part_type.noun(),
            examples: if names.is_empty() {
                ", as there are none".to_owned()
            } else {
                format!(": there are {names}")
            },
        })
    }

    /// The leaves among the nodes that `pattern` picks, or all of those nodes if none is a leaf.
    pub(super) fn select_ends(&self, pattern: &str) -> Result<Vec<Id>, StructureError> {
        let nodes = self.select(PartType::Node, pattern)?;
        let leaves: Vec<Id> = nodes
            .iter()
            .copied()
            .filter(|node| self.graph(*node).is_none())
            .collect();
        Ok(if leaves.is_empty() { nodes } else { leaves })
    }

    /// Every part but the top.
    pub(super) fn all(&self) -> std::ops::Range<Id> {
        1..self.parts.len()
    }

    /// The parts that hold `part`, from the nearest to the top.
    pub(super) fn above(&self, part: Id) -> impl Iterator<Item = Id> {
        std::iter::successors(Some(part), |part| {
            (*part != Layout::TOP).then(|| self.parent(*part))
        })
        .skip(1)
    }

    pub(super) fn find(&self, name: &str) -> Option<Id> {
        self.ids.get(name).copied()
    }

    pub(super) fn name(&self, part: Id) -> &str {
        &self.parts[part].name
    }

    /// What a net calls a vertex of `graph`: the last part of a child's name, `gate`, or a junction's name.
    pub(super) fn vertex_label<'a>(&'a self, graph: &'a Graph, vertex: usize) -> &'a str {
        match vertex.checked_sub(graph.gate()) {
            None => self
                .name(graph.children[vertex])
                .rsplit('.')
                .next()
                .unwrap_or_default(),
            Some(0) => Net::GATE,
            Some(beyond) => &graph.junctions[beyond - 1],
        }
    }

    pub(super) fn name_within(&self, parent: Id, name: &str) -> String {
        match parent {
            Layout::TOP => name.to_owned(),
            _ => [self.name(parent), name].join("."),
        }
    }

    pub(super) fn parent(&self, part: Id) -> Id {
        self.parts[part].parent
    }

    pub(super) fn level(&self, part: Id) -> u8 {
        self.parts[part].level
    }

    pub(super) fn is_listed(&self, part: Id) -> bool {
        self.level(part) <= self.listed_level
    }

    pub(super) fn kind(&self, part: Id) -> &Kind {
        &self.parts[part].kind
    }

    pub(super) fn part_type(&self, part: Id) -> Option<PartType> {
        match self.kind(part) {
            Kind::Node(_) => Some(PartType::Node),
            Kind::Memory(_) => Some(PartType::Memory),
            Kind::Link => Some(PartType::Link),
            Kind::Net => None,
        }
    }

    pub(super) fn graph(&self, node: Id) -> Option<&Graph> {
        match self.kind(node) {
            Kind::Node(graph) => graph.as_deref(),
            _ => None,
        }
    }

    pub(super) fn memory_layout(&self, memory: Id) -> Option<&MemoryLayout> {
        match self.kind(memory) {
            Kind::Memory(memory) => memory.as_deref(),
            _ => None,
        }
    }

    pub(super) fn settings(&self, part: Id) -> &Settings {
        &self.settings[self.parts[part].settings]
    }

    pub(super) fn error(&self, part: Id, why: impl Into<String>) -> StructureError {
        StructureError::invalid(self.name(part), why)
    }
}

fn nodes_in(spec: &NodeSpec) -> usize {
    let sizes = (spec.children.iter()).map(|child| {
        nodes_in(&child.spec)
            .saturating_add(1)
            .saturating_mul(child.copies.unwrap_or(1))
    });
    sizes.fold(0, usize::saturating_add)
}
