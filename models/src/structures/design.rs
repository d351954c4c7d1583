//! A structure before it runs.

use std::fmt;
use std::sync::Arc;

use super::Id;
use super::error::StructureError;
use super::layout::Layout;
use super::node_spec::NodeSpec;
use super::part_type::PartType;
use super::pattern::Rules;
use super::routing::{Move, Router};
use super::settings::Settings;
use super::steps::{Behaviour, Steps};
use super::structure::Structure;
use super::traffic::{Flow, Traffic};

/// The nodes of a structure, their parameters and their traffic. See the [module](super) for an example.
///
/// In a pattern, `*` stands for any text, dots included. Where several patterns give a part the same parameter, the
/// one with the most other characters wins; of those, one with no `*`; and of those, the last.
#[derive(Clone, Debug)]
#[must_use]
pub struct DesignBuilder {
    top: NodeSpec,
    settings: Rules<(PartType, Settings)>,
    traffic: Vec<(String, Traffic)>,
    listed: usize,
}

impl DesignBuilder {
    /// Gives parameters to the nodes that match `pattern`.
    pub fn nodes(self, pattern: impl Into<String>, settings: Settings) -> DesignBuilder {
        self.with(pattern.into(), PartType::Node, settings)
    }

    /// Gives parameters to the links that match `pattern`, or that are in a net that does.
    pub fn links(self, pattern: impl Into<String>, settings: Settings) -> DesignBuilder {
        self.with(pattern.into(), PartType::Link, settings)
    }

    /// Gives parameters to the memories that match `pattern`.
    pub fn memories(self, pattern: impl Into<String>, settings: Settings) -> DesignBuilder {
        self.with(pattern.into(), PartType::Memory, settings)
    }

    /// Has each node that matches `sources` generate `traffic`. Nodes with others inside them are left out, unless
    /// the pattern matches only such.
    pub fn traffic(mut self, sources: impl Into<String>, traffic: Traffic) -> DesignBuilder {
        self.traffic.push((sources.into(), traffic));
        self
    }

    /// Lists whole levels in reports and traces, from the top, up to this many nodes and links: 2,000 at first.
    /// Deeper parts count in the loads that are rolled up.
    pub fn listed(self, listed: usize) -> DesignBuilder {
        DesignBuilder { listed, ..self }
    }

    /// Lays the parts out, and checks their names, their connections and every pattern. There can be
    /// 5,000,000 nodes, memories, nets and links together.
    pub fn build(&self) -> Result<Design, StructureError> {
        let mut layout = Layout::new(&self.top)?;
        for (pattern, (part_type, settings)) in self.settings.iter() {
            if let Some(why) = settings.why_invalid(*part_type) {
                return Err(StructureError::invalid(pattern, why));
            }
            layout.apply(layout.select(*part_type, pattern)?, settings);
        }
        layout.list_up_to(self.listed);
        let flows = self
            .traffic
            .iter()
            .map(|(sources, traffic)| Flow::new(sources, traffic, &layout));
        Ok(Design {
            flows: flows.collect::<Result<_, _>>()?,
            layout: Arc::new(layout),
        })
    }

    fn with(mut self, pattern: String, part_type: PartType, settings: Settings) -> DesignBuilder {
        self.settings.add(pattern, (part_type, settings));
        self
    }
}

/// A structure that has been laid out and checked. It can be started in any number of simulations, on any threads, which share it.
#[derive(Clone)]
pub struct Design {
    pub(super) layout: Arc<Layout>,
    pub(super) flows: Arc<[Flow]>,
}

impl Design {
    /// Describes a structure of what is inside `top`, which itself has no part in the names.
    pub fn builder(top: NodeSpec) -> DesignBuilder {
        DesignBuilder {
            top,
            settings: Rules::default(),
            traffic: Vec::new(),
            listed: 2000,
        }
    }

    /// Starts it in the current simulation, with default nodes.
    pub fn start(&self) -> Structure {
        Structure::start(&self.layout, &self.flows, Behaviour::default())
    }

    /// Starts it with some steps of some nodes replaced. It fails if one of their patterns matches no node.
    pub fn start_with(&self, steps: &Steps) -> Result<Structure, StructureError> {
        Ok(Structure::start(
            &self.layout,
            &self.flows,
            steps.resolve(&self.layout)?,
        ))
    }

    pub(crate) fn id_of(&self, name: &str) -> Option<Id> {
        self.layout.find(name)
    }

    /// How many links there are between one node and each of some others.
    pub(crate) fn distances(&self, from: Id, others: impl Iterator<Item = Id>) -> Vec<usize> {
        let mut router = Router::default();
        let links = |to| {
            router
                .route(&self.layout, from, to)
                .iter()
                .filter(|step| matches!(step, Move::Cross(_)))
                .count()
        };
        others.map(links).collect()
    }
}

impl fmt::Debug for Design {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Design")
            .field("parts", &self.layout.all().len())
            .finish_non_exhaustive()
    }
}
