//! The description of a node.

use super::memory_spec::MemorySpec;
use super::net::Net;

#[derive(Clone, Debug)]
pub(super) struct Child {
    pub(super) name: String,
    /// How many numbered copies there are, if it is repeated.
    pub(super) copies: Option<usize>,
    pub(super) spec: NodeSpec,
}

/// A node, with the nodes and nets inside it.
///
/// A part's full name is the names from the top down, joined by dots, as in `east.rack2.server7`. A name has
/// letters, digits, `_` and `-`. With no net, a node reaches those inside it in no time.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct NodeSpec {
    pub(super) children: Vec<Child>,
    pub(super) nets: Vec<(String, Net)>,
    pub(super) memory: Option<MemorySpec>,
}

impl NodeSpec {
    /// A node with nothing inside but an endless first-in, first-out memory.
    pub fn new() -> NodeSpec {
        NodeSpec::default()
    }

    /// Puts a node inside it.
    pub fn child(self, name: impl Into<String>, node: NodeSpec) -> NodeSpec {
        self.with(name.into(), None, node)
    }

    /// Puts `count` like nodes inside it, called `{name}0`, `{name}1` and so on.
    pub fn repeat(self, name: impl Into<String>, count: usize, node: NodeSpec) -> NodeSpec {
        self.with(name.into(), Some(count), node)
    }

    /// Adds a net, which joins the nodes inside it to each other and to itself.
    pub fn net(mut self, name: impl Into<String>, net: Net) -> NodeSpec {
        self.nets.push((name.into(), net));
        self
    }

    /// Its memory, which is called `memory`.
    pub fn memory(self, memory: MemorySpec) -> NodeSpec {
        let memory = Some(memory);
        NodeSpec { memory, ..self }
    }

    fn with(mut self, name: String, copies: Option<usize>, spec: NodeSpec) -> NodeSpec {
        self.children.push(Child { name, copies, spec });
        self
    }
}
