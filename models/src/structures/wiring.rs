//! Turning the description of a net into links and wires.

use std::collections::BTreeMap;

use super::Id;
use super::error::StructureError;
use super::graph::{Graph, Wire};
use super::layout::{Kind, Layout};
use super::net::{Net, Shape};
use super::settings::Settings;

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
        self.layout.vertex_label(self.graph, vertex).to_owned()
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
                self.layout.vertex_label(self.graph, from),
                self.layout.vertex_label(self.graph, to)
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
