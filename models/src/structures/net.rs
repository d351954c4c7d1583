//! The description of a net, and its links.

use std::collections::BTreeMap;

use super::Id;
use super::error::StructureError;
use super::graph::{Graph, Wire};
use super::layout::{Kind, Layout};
use super::settings::Settings;
use crate::network::Topology;

#[derive(Clone, Debug)]
enum Shape {
    Bus,
    Crossbar,
    Ring,
    Full,
    Star,
    Tree(usize),
    Graph(Topology),
    Links(Vec<(String, String)>),
    Nested(Vec<(String, Net)>),
}

/// The links inside a node.
///
/// Its members are the nodes inside that node, in order, and then the node itself under the name
/// [`GATE`](Self::GATE), through which items enter and leave. The top node has no gate.
///
/// Each direction is a link of its own, called `{net}.{from}-{to}` unless said otherwise.
#[derive(Clone, Debug)]
#[must_use]
pub struct Net {
    shape: Shape,
    members: Option<Vec<String>>,
    is_one_way: bool,
}

impl Net {
    /// What a net calls the node that it is in.
    pub const GATE: &str = "gate";

    /// One link, `{net}.bus`, that all share. An item for several members crosses it once.
    pub fn bus() -> Net {
        Net::of(Shape::Bus)
    }

    /// A link into each member, `{net}.{member}`, so that only items for the same member contend.
    pub fn crossbar() -> Net {
        Net::of(Shape::Crossbar)
    }

    /// Each member linked to the next, and the last to the first.
    pub fn ring() -> Net {
        Net::of(Shape::Ring)
    }

    /// Every member linked to every other.
    pub fn full() -> Net {
        Net::of(Shape::Full)
    }

    /// Every member linked to a `switch`, which takes no time.
    pub fn star() -> Net {
        Net::of(Shape::Star)
    }

    /// The members as the leaves under switches that take no time, and have up to `fan_out` branches each.
    /// Those are `switch0` and so on, from the leaves to the root. The gate is linked to the root.
    pub fn tree(fan_out: usize) -> Net {
        Net::of(Shape::Tree(fan_out))
    }

    /// Any graph, whose nodes stand for the first members. Parallel links become the servers of one.
    pub fn graph(topology: Topology) -> Net {
        Net::of(Shape::Graph(topology))
    }

    /// Links between the named members. One that is given again gets another server.
    pub fn links(pairs: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>) -> Net {
        Net::of(Shape::Links(
            pairs
                .into_iter()
                .map(|(a, b)| (a.into(), b.into()))
                .collect(),
        ))
    }

    /// Named nets inside this one. Each has the members of this one, unless it names its own.
    pub fn nested(nets: impl IntoIterator<Item = (impl Into<String>, Net)>) -> Net {
        Net::of(Shape::Nested(
            nets.into_iter()
                .map(|(name, net)| (name.into(), net))
                .collect(),
        ))
    }

    /// Joins only these members, in this order.
    pub fn among(self, members: impl IntoIterator<Item = impl Into<String>>) -> Net {
        let members = Some(members.into_iter().map(Into::into).collect());
        Net { members, ..self }
    }

    /// Makes each link of a ring, graph or list of links lead only from its first end to its second.
    pub fn one_way(self) -> Net {
        let is_one_way = true;
        Net { is_one_way, ..self }
    }

    fn of(shape: Shape) -> Net {
        Net {
            shape,
            members: None,
            is_one_way: false,
        }
    }
}

/// Adds the nets of one node to a layout.
pub(super) struct Wiring<'a> {
    pub(super) layout: &'a mut Layout,
    pub(super) graph: &'a mut Graph,
    pub(super) node: Id,
}

impl Wiring<'_> {
    /// `members` are vertices of the graph.
    pub(super) fn add(
        &mut self,
        within: Id,
        name: &str,
        net: &Net,
        members: &[usize],
    ) -> Result<(), StructureError> {
        let id = self.layout.add_named(within, name, Kind::Net)?;
        let named = net
            .members
            .as_ref()
            .map(|names| self.vertices(id, names.iter()))
            .transpose()?;
        let members = named.as_deref().unwrap_or(members);
        if net.is_one_way && !matches!(net.shape, Shape::Ring | Shape::Graph(_) | Shape::Links(_)) {
            return Err(self
                .layout
                .error(id, "only a ring, a graph or a list of links can be one-way"));
        }
        match &net.shape {
            Shape::Bus => {
                let (hub, bus) = (
                    self.graph.add_junction(name),
                    self.layout.add(id, "bus", Kind::Link)?,
                );
                for &member in members {
                    self.graph
                        .add_wire(Wire::spoke(member, hub, [Some(bus), None]));
                }
            }
            Shape::Crossbar => {
                let hub = self.graph.add_junction(name);
                for &member in members {
                    let port = self.layout.add(id, &self.label(member), Kind::Link)?;
                    self.graph
                        .add_wire(Wire::spoke(member, hub, [None, Some(port)]));
                }
            }
            Shape::Ring => {
                // Two members that are linked both ways need no second link.
                let least = if net.is_one_way { 2 } else { 3 };
                let count = members
                    .len()
                    .saturating_sub(usize::from(members.len() < least));
                for at in 0..count {
                    self.join(
                        id,
                        [members[at], members[(at + 1) % members.len()]],
                        net.is_one_way,
                        1,
                    )?;
                }
            }
            Shape::Full => {
                self.layout.reserve(
                    id,
                    members
                        .len()
                        .saturating_mul(members.len().saturating_sub(1)),
                )?;
                for (at, &a) in members.iter().enumerate() {
                    members[at + 1..]
                        .iter()
                        .try_for_each(|&b| self.join(id, [a, b], false, 1))?;
                }
            }
            Shape::Star => drop(self.switch(id, "switch", members)?),
            Shape::Tree(fan_out) => self.tree(id, *fan_out, members)?,
            Shape::Graph(topology) if topology.nodes() > members.len() => {
                let why = format!(
                    "its graph has {} nodes, for {} members",
                    topology.nodes(),
                    members.len()
                );
                return Err(self.layout.error(id, why));
            }
            Shape::Graph(topology) => {
                let ends = topology
                    .links()
                    .iter()
                    .map(|&(a, b)| [members[a], members[b]]);
                self.join_all(id, ends, net.is_one_way)?;
            }
            Shape::Links(pairs) => {
                let ends = self.vertices(id, pairs.iter().flat_map(|(a, b)| [a, b]))?;
                self.join_all(
                    id,
                    ends.chunks(2).map(|ends| [ends[0], ends[1]]),
                    net.is_one_way,
                )?;
            }
            Shape::Nested(nets) => nets
                .iter()
                .try_for_each(|(name, net)| self.add(id, name, net, members))?,
        }
        Ok(())
    }

    fn label(&self, vertex: usize) -> String {
        self.graph.label(vertex, self.layout).to_owned()
    }

    fn vertices<'a>(
        &self,
        net: Id,
        names: impl Iterator<Item = &'a String>,
    ) -> Result<Vec<usize>, StructureError> {
        let vertex = |name: &String| {
            let child = self.layout.find(&self.layout.name_within(self.node, name));
            let child = child.and_then(|child| self.graph.vertex_of(child));
            let gate = (name == Net::GATE && self.node != Layout::TOP).then(|| self.graph.gate());
            (child.or(gate)).ok_or_else(|| {
                self.layout
                    .error(net, format!("there is no node `{name}` for it to join"))
            })
        };
        names.map(vertex).collect()
    }

    fn join(
        &mut self,
        net: Id,
        [a, b]: [usize; 2],
        is_one_way: bool,
        servers: u64,
    ) -> Result<(), StructureError> {
        if a == b {
            return Err(self
                .layout
                .error(net, format!("it links `{}` to itself", self.label(a))));
        }
        let mut link = |from: usize, to: usize| {
            let name = format!(
                "{}-{}",
                self.graph.label(from, self.layout),
                self.graph.label(to, self.layout)
            );
            let link = self.layout.add(net, &name, Kind::Link)?;
            if servers > 1 {
                self.layout.apply([link], &Settings::new().servers(servers));
            }
            Ok(link)
        };
        let (forth, back) = (link(a, b)?, (!is_one_way).then(|| link(b, a)).transpose()?);
        self.graph.add_wire(Wire::direct(a, b, forth, back));
        Ok(())
    }

    fn join_all(
        &mut self,
        net: Id,
        ends: impl Iterator<Item = [usize; 2]>,
        is_one_way: bool,
    ) -> Result<(), StructureError> {
        let mut counts = BTreeMap::new();
        for [a, b] in ends {
            *counts
                .entry(if is_one_way {
                    [a, b]
                } else {
                    [a.min(b), a.max(b)]
                })
                .or_default() += 1;
        }
        counts
            .into_iter()
            .try_for_each(|(ends, servers)| self.join(net, ends, is_one_way, servers))
    }

    fn switch(&mut self, net: Id, name: &str, branches: &[usize]) -> Result<usize, StructureError> {
        let switch = self.graph.add_junction(name);
        branches
            .iter()
            .try_for_each(|&branch| self.join(net, [branch, switch], false, 1))?;
        Ok(switch)
    }

    fn tree(&mut self, net: Id, fan_out: usize, members: &[usize]) -> Result<(), StructureError> {
        if fan_out < 2 {
            return Err(self
                .layout
                .error(net, "a tree needs a fan-out of at least 2"));
        }
        let (gate, mut level): (Vec<usize>, Vec<usize>) = members
            .iter()
            .partition(|member| **member == self.graph.gate());
        let mut names = (0..).map(|number| format!("switch{number}"));
        while level.len() > fan_out {
            let switches = level
                .chunks(fan_out)
                .zip(&mut names)
                .map(|(branches, name)| self.switch(net, &name, branches));
            level = switches.collect::<Result<_, _>>()?;
        }
        self.switch(
            net,
            &names.next().expect("numbers do not run out"),
            &[level, gate].concat(),
        )
        .map(drop)
    }
}
