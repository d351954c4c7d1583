//! Where items wait.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeMap;
use std::fmt;
use std::ops::Deref;

use sojourn::{Condition, Guard, Level, Resource, Row, Time, Unit, now};

use super::Id;
use super::item::Item;
use super::memory_spec::Order;
use super::part::Part;
use super::part_type::PartType;
use super::structure::State;

/// An item, with its place in each bounded memory that it is in.
/// It is boxed, since a `BTreeMap` allocates room for a dozen entries at a time.
type Stored = Box<(Item, Vec<Guard>)>;

/// The state of a memory that is in use.
pub(super) struct MemoryState {
    /// The items by rank, and then by arrival. A memory with others inside has none itself.
    items: RefCell<BTreeMap<(i64, i64), Stored>>,
    arrivals: Cell<i64>,
    /// How many items it holds, with those of the memories inside.
    count: Cell<usize>,
    /// Which of the memories inside gives out the next item.
    turn: Cell<usize>,
    places: Option<Resource>,
    level: Option<Level>,
    since: Time,
    news: OnceCell<Condition>,
}

impl MemoryState {
    fn count(&self, change: isize) {
        self.count.set(self.count.get().wrapping_add_signed(change));
        if let Some(level) = self.level {
            level.add(change as f64);
        }
    }
}

impl State {
    pub(super) fn memory_state(&self, memory: Id) -> &MemoryState {
        self.memory_states[memory].get_or_init(|| {
            let layout = self.layout();
            let (name, is_listed) = (layout.name(memory), layout.is_listed(memory));
            let places = layout
                .settings(memory)
                .capacity
                .map(|capacity| Resource::new(name, capacity));
            // The default memory holds just what its node's queue counts.
            let is_measured =
                is_listed && (places.is_some() || layout.memory_layout(memory).is_some());
            Box::new(MemoryState {
                items: RefCell::default(),
                arrivals: Cell::new(0),
                count: Cell::new(0),
                turn: Cell::new(0),
                places: places.map(|places| if is_listed { places } else { places.unlisted() }),
                level: is_measured.then(|| Level::new(format!("{name}.items"), 0.0).unlisted()),
                since: now(),
                news: OnceCell::new(),
            })
        })
    }

    /// The share of a memory's places that has been taken.
    pub(super) fn fullness(&self, memory: Id) -> f64 {
        let taken = |contents: &MemoryState| {
            self.over_whole_run(
                contents.places.and_then(Resource::utilization),
                contents.since,
            )
        };
        self.memory_states[memory]
            .get()
            .map_or(0.0, |contents| taken(contents))
    }

    pub(super) fn memory_row(&self, memory: Id) -> Option<Row> {
        let level = self.memory_states[memory].get()?.level?;
        let row = Row::new("Memories", self.layout().name(memory))
            .with("mean_items", level.mean(), Unit::Number)
            .with("max_items", level.max(), Unit::Number)
            .with("locked", self.utilization(memory), Unit::Fraction);
        Some(row)
    }

    /// A memory, and those that it is inside.
    fn nest(&self, memory: Id) -> impl Iterator<Item = &MemoryState> {
        let above = self
            .layout()
            .above(memory)
            .take_while(|part| self.layout().part_type(*part) == Some(PartType::Memory));
        [memory]
            .into_iter()
            .chain(above)
            .map(|memory| self.memory_state(memory))
    }

    fn inside(&self, memory: Id) -> &[Id] {
        self.layout()
            .memory_layout(memory)
            .map_or(&[], |layout| &layout.inside)
    }

    /// The first innermost memory that takes `item`, and has room if that is needed.
    fn home_for(&self, memory: Id, item: &Item, needs_room: bool) -> Option<Id> {
        let filter = self
            .layout()
            .memory_layout(memory)
            .and_then(|layout| layout.filter.as_ref());
        let is_full = || {
            self.memory_state(memory)
                .places
                .is_some_and(|places| places.available() == 0)
        };
        if filter.is_some_and(|filter| !filter.0(item)) || needs_room && is_full() {
            return None;
        }
        match self.inside(memory) {
            [] => Some(memory),
            inside => inside
                .iter()
                .find_map(|memory| self.home_for(*memory, item, needs_room)),
        }
    }

    fn take(&self, memory: Id, wants: &dyn Fn(&Item) -> bool) -> Option<Item> {
        let (contents, inside) = (self.memory_state(memory), self.inside(memory));
        if inside.is_empty() {
            let key = *contents
                .items
                .borrow()
                .iter()
                .find(|(_, stored)| wants(&stored.0))?
                .0;
            let (item, _places) = *contents.items.borrow_mut().remove(&key)?;
            self.nest(memory).for_each(|contents| contents.count(-1));
            return Some(item);
        }
        (contents.turn.get()..).take(inside.len()).find_map(|turn| {
            let item = self.take(inside[turn % inside.len()], wants)?;
            contents.turn.set((turn + 1) % inside.len());
            Some(item)
        })
    }
}

/// The memory of a node, or one inside that. See [`MemorySpec`](super::MemorySpec) for the kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Memory(pub(super) Part);

impl Memory {
    /// Waits for room, by the item's priority, and puts it in. Unlike [`Node::store`](super::Node::store), that does
    /// not set the node to work on it.
    ///
    /// # Panics
    /// If no memory here takes such an item.
    pub async fn put(self, item: Item) {
        let state = self.structure.state();
        let Some(home) = state
            .home_for(self.id, &item, true)
            .or_else(|| state.home_for(self.id, &item, false))
        else {
            panic!("the memory `{self}` does not take the item `{}`", item.tag)
        };
        let mut places = Vec::new();
        for room in state.nest(home).filter_map(|contents| contents.places) {
            places.push(room.acquire(1).priority(item.priority).await);
        }
        let contents = state.memory_state(home);
        let number = contents.arrivals.replace(contents.arrivals.get() + 1);
        let key = match state
            .layout()
            .memory_layout(home)
            .map_or(Order::Fifo, |layout| layout.order)
        {
            Order::Fifo => (0, number),
            Order::Stack => (0, -number),
            Order::Priority => (-i64::from(item.priority), number),
        };
        contents
            .items
            .borrow_mut()
            .insert(key, Box::new((item, places)));
        for contents in state.nest(home) {
            contents.count(1);
            contents.news.get().map(|news| news.broadcast());
        }
    }

    /// Whether `item` could be put in without a wait.
    pub fn has_room_for(self, item: &Item) -> bool {
        let state = self.structure.state();
        let has_room =
            |contents: &MemoryState| contents.places.is_none_or(|places| places.available() > 0);
        state.home_for(self.id, item, true).is_some() && state.nest(self.id).all(has_room)
    }

    /// The next item, if there is one.
    pub fn try_take(self) -> Option<Item> {
        self.try_take_if(|_| true)
    }

    /// The first item, in the memory's order, that `wants` accepts, if there is one.
    pub fn try_take_if(self, wants: impl Fn(&Item) -> bool) -> Option<Item> {
        self.structure.state().take(self.id, &wants)
    }

    /// Waits for an item that `wants` accepts. Dropping the future loses none.
    pub async fn take_if(self, wants: impl Fn(&Item) -> bool) -> Item {
        let state = self.structure.state();
        loop {
            if let Some(item) = state.take(self.id, &wants) {
                return item;
            }
            let news = state
                .memory_state(self.id)
                .news
                .get_or_init(|| Condition::new(self.to_string()).unlisted());
            news.wait().await;
        }
    }

    /// How many items it holds, with the memories inside it.
    pub fn len(self) -> usize {
        self.structure.state().memory_state(self.id).count.get()
    }

    /// Whether it holds none.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }
}

impl Deref for Memory {
    type Target = Part;

    fn deref(&self) -> &Part {
        &self.0
    }
}

impl fmt::Display for Memory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
