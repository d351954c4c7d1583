//! The description of a memory.

use std::fmt;
use std::sync::Arc;

use super::item::Item;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Order {
    #[default]
    Fifo,
    Stack,
    Priority,
}

/// Which items a memory takes in.
#[derive(Clone)]
pub(super) struct Filter(pub(super) Arc<dyn Fn(&Item) -> bool + Send + Sync>);

impl fmt::Debug for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Filter")
    }
}

/// In what order a [`Memory`](super::Memory) gives out its items, and how many it holds.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct MemorySpec {
    pub(super) order: Order,
    pub(super) capacity: Option<u64>,
    pub(super) filter: Option<Filter>,
    pub(super) inside: Vec<(String, MemorySpec)>,
}

impl MemorySpec {
    /// The oldest first.
    pub fn fifo() -> MemorySpec {
        MemorySpec::default()
    }

    /// The newest first.
    pub fn stack() -> MemorySpec {
        MemorySpec::ordered(Order::Stack)
    }

    /// The highest [`Item::priority`] first, and of those the oldest.
    pub fn priority() -> MemorySpec {
        MemorySpec::ordered(Order::Priority)
    }

    /// Named memories, which give out their items in turn.
    ///
    /// An item goes into the first that [takes it](Self::only) and has room, or waits at the first that takes it.
    pub fn nested(inside: impl IntoIterator<Item = (impl Into<String>, MemorySpec)>) -> MemorySpec {
        MemorySpec {
            inside: inside
                .into_iter()
                .map(|(name, spec)| (name.into(), spec))
                .collect(),
            ..MemorySpec::default()
        }
    }

    /// Two like memories: `out` for the items that the node sends itself, and `in` for those that arrive.
    /// Neither kind can then crowd the other out.
    pub fn double(each: MemorySpec) -> MemorySpec {
        MemorySpec::nested([
            ("in", each.clone().only(|item| item.hops() > 0)),
            ("out", each.only(|item| item.hops() == 0)),
        ])
    }

    /// The most items that it holds, with the memories inside it. Others wait for room.
    pub fn capacity(self, items: u64) -> MemorySpec {
        let capacity = Some(items);
        MemorySpec { capacity, ..self }
    }

    /// Takes only the items that `wants` accepts, of those that it would take otherwise.
    pub fn only(mut self, wants: impl Fn(&Item) -> bool + Send + Sync + 'static) -> MemorySpec {
        let earlier = self.filter.take();
        let both = move |item: &Item| earlier.iter().all(|filter| filter.0(item)) && wants(item);
        self.filter = Some(Filter(Arc::new(both)));
        self
    }

    fn ordered(order: Order) -> MemorySpec {
        MemorySpec {
            order,
            ..MemorySpec::default()
        }
    }
}
