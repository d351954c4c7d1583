//! The description of a net.

use crate::network::Topology;

#[derive(Clone, Debug)]
pub(super) enum Shape {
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
    pub(super) shape: Shape,
    pub(super) members: Option<Vec<String>>,
    pub(super) is_one_way: bool,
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
