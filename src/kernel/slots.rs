//! A table whose places are reused.
//!
//! It differs from `Slab` only in that filling and emptying a place are inlined, and the value is
//! built where it will lie. `Slab` took a tenth of the time of a short process.

use std::ops::{Index, IndexMut};

use super::prefetch::prefetch_item;

enum Entry<T> {
    /// With the next vacant place.
    Vacant(u32),
    Taken(T),
}

pub(crate) struct Slots<T> {
    entries: Vec<Entry<T>>,
    /// The place that was emptied last, or the end.
    vacant: u32,
    len: u32,
}

impl<T> Slots<T> {
    pub(crate) fn new() -> Self {
        Slots {
            entries: Vec::new(),
            vacant: 0,
            len: 0,
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len as usize
    }

    /// How many places there are, taken or vacant.
    pub(super) fn places(&self) -> usize {
        self.entries.len()
    }

    /// Where the next value will go.
    #[inline]
    pub(crate) fn vacant_key(&self) -> usize {
        self.vacant as usize
    }

    #[inline(always)]
    pub(crate) fn insert_with(&mut self, value: impl FnOnce() -> T) -> usize {
        let key = self.vacant_key();
        let entry = match self.entries.get_mut(key) {
            Some(entry) => entry,
            None => grow(&mut self.entries),
        };
        let Entry::Vacant(next) = *entry else {
            unreachable!("the chain holds only vacant places")
        };
        self.vacant = next;
        self.len += 1;
        std::mem::forget(std::mem::replace(entry, Entry::Taken(value())));
        key
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, key: usize) -> T {
        let Some(entry @ Entry::Taken(_)) = self.entries.get_mut(key) else {
            vacant()
        };
        self.len -= 1;
        let next = std::mem::replace(&mut self.vacant, key as u32);
        match std::mem::replace(entry, Entry::Vacant(next)) {
            Entry::Taken(value) => value,
            Entry::Vacant(_) => vacant(),
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, key: usize) -> Option<&T> {
        match self.entries.get(key)? {
            Entry::Taken(value) => Some(value),
            Entry::Vacant(_) => None,
        }
    }

    #[inline(always)]
    pub(crate) fn get_mut(&mut self, key: usize) -> Option<&mut T> {
        match self.entries.get_mut(key)? {
            Entry::Taken(value) => Some(value),
            Entry::Vacant(_) => None,
        }
    }

    #[inline]
    pub(super) fn prefetch(&self, key: usize) {
        prefetch_item(&self.entries, key);
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, &T)> {
        (0..self.entries.len()).filter_map(|key| Some((key, self.get(key)?)))
    }
}

#[inline(never)]
fn grow<T>(entries: &mut Vec<Entry<T>>) -> &mut Entry<T> {
    let next = u32::try_from(entries.len() + 1).expect("a table has fewer than 2^32 places");
    entries.push_mut(Entry::Vacant(next))
}

#[cold]
fn vacant() -> ! {
    unreachable!("a vacant place was used")
}

impl<T> Index<usize> for Slots<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, key: usize) -> &T {
        self.get(key).unwrap_or_else(|| vacant())
    }
}

impl<T> IndexMut<usize> for Slots<T> {
    #[inline(always)]
    fn index_mut(&mut self, key: usize) -> &mut T {
        self.get_mut(key).unwrap_or_else(|| vacant())
    }
}
