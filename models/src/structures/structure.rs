//! A running structure.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::{HashMap, VecDeque};
use std::rc::Rc;
use std::sync::Arc;

use sojourn::{Histogram, Level, Shared, on_report};

use super::layout::Layout;
use super::memory::{Memory, MemoryState};
use super::node::Node;
use super::part::{Part, PartState};
use super::part_type::PartType;
use super::routing::{Move, Router};
use super::steps::Behaviour;
use super::traffic::Flow;
use super::{Id, StructureError, results, traffic};

pub(super) struct State {
    layout: Arc<Layout>,
    pub(super) flows: Arc<[Flow]>,
    pub(super) behaviour: Behaviour,
    /// The state of each part, made when it is first used, since most parts of a large structure are idle.
    pub(super) part_states: Vec<OnceCell<Box<PartState>>>,
    pub(super) memory_states: Vec<OnceCell<Box<MemoryState>>>,
    /// Stays at 1, so that its area is the time that has been measured.
    pub(super) clock: Level,
    router: RefCell<Router>,
    /// The histograms of items' latencies and of sessions' durations, by tag.
    latencies: RefCell<HashMap<Arc<str>, Histogram>>,
    durations: RefCell<HashMap<Arc<str>, Histogram>>,
    last_item: Cell<u64>,
}

impl State {
    pub(super) fn layout(&self) -> &Layout {
        &self.layout
    }

    pub(super) fn route(&self, from: Id, to: Id) -> VecDeque<Move> {
        self.router.borrow_mut().route(self.layout(), from, to)
    }

    pub(super) fn latencies(&self, tag: &Arc<str>) -> Histogram {
        let mut histograms = self.latencies.borrow_mut();
        *(histograms.entry(Arc::clone(tag)))
            .or_insert_with(|| Histogram::new(format!("item.{tag}.latency")).headline())
    }

    pub(super) fn durations(&self, tag: &Arc<str>) -> Histogram {
        let mut histograms = self.durations.borrow_mut();
        *(histograms.entry(Arc::clone(tag)))
            .or_insert_with(|| Histogram::new(format!("traffic.{tag}.duration")))
    }

    pub(super) fn number_item(&self) -> u64 {
        self.last_item.set(self.last_item.get() + 1);
        self.last_item.get()
    }
}

/// A [`Design`](super::Design) that has been started. It finds parts by their names.
#[derive(Clone, Copy, Debug)]
pub struct Structure(Shared<Rc<State>>);

impl Structure {
    pub(super) fn start(
        layout: &Arc<Layout>,
        flows: &Arc<[Flow]>,
        behaviour: Behaviour,
    ) -> Structure {
        let parts = layout.all().end;
        let structure = Structure(Shared::new(Rc::new(State {
            layout: Arc::clone(layout),
            flows: Arc::clone(flows),
            behaviour,
            part_states: (0..parts).map(|_| OnceCell::new()).collect(),
            memory_states: (0..parts).map(|_| OnceCell::new()).collect(),
            clock: Level::new("structure.clock", 1.0).unlisted(),
            router: RefCell::default(),
            latencies: RefCell::default(),
            durations: RefCell::default(),
            last_item: Cell::new(0),
        })));
        traffic::start(structure);
        on_report(move |report| results::add_measured(structure, report));
        let state = structure.state();
        for part in layout.all().filter(|part| layout.is_listed(*part)) {
            match layout.part_type(part) {
                Some(PartType::Node | PartType::Link) => _ = state.part_state(part),
                Some(PartType::Memory) => _ = state.memory_state(part),
                None => {}
            }
        }
        structure
    }

    /// The node with this full name.
    ///
    /// # Panics
    /// If there is none.
    #[track_caller]
    pub fn node(self, name: &str) -> Node {
        Node(self.named(PartType::Node, name))
    }

    /// The link with this full name.
    ///
    /// # Panics
    /// If there is none.
    #[track_caller]
    pub fn link(self, name: &str) -> Part {
        self.named(PartType::Link, name)
    }

    /// The memory with this full name, such as `east.server0.memory.in`.
    ///
    /// # Panics
    /// If there is none.
    #[track_caller]
    pub fn memory(self, name: &str) -> Memory {
        Memory(self.named(PartType::Memory, name))
    }

    /// The nodes that match `pattern`, in order. It fails if there are none.
    pub fn nodes(self, pattern: &str) -> Result<Vec<Node>, StructureError> {
        let nodes = self.state().layout().select(PartType::Node, pattern)?;
        Ok(nodes.into_iter().map(|node| self.node_at(node)).collect())
    }

    pub(super) fn state(self) -> Rc<State> {
        self.0.get()
    }

    pub(super) fn part(self, id: Id) -> Part {
        Part {
            structure: self,
            id,
        }
    }

    pub(crate) fn node_at(self, id: Id) -> Node {
        Node(self.part(id))
    }

    #[track_caller]
    fn named(self, part_type: PartType, name: &str) -> Part {
        let state = self.state();
        match state
            .layout()
            .find(name)
            .filter(|part| state.layout().part_type(*part) == Some(part_type))
        {
            Some(part) => self.part(part),
            None => panic!("there is no {} `{name}`", part_type.noun()),
        }
    }
}
