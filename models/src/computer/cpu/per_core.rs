//! A value for each core.

use std::ops::{Index, IndexMut};
use std::slice;

use super::burst::Core;

/// A `T` for each core, for a scheduler that is made before it knows how many there are.
///
/// It is indexed by core, and each value starts as `T::default()`.
#[derive(Clone, Debug, Default)]
pub struct PerCore<T> {
    values: Vec<T>,
    /// Stands for the values that have not been changed yet.
    untouched: T,
}

impl<T> PerCore<T> {
    /// The values in order of core, up to the last that has been changed.
    pub fn iter(&self) -> slice::Iter<'_, T> {
        self.values.iter()
    }

    /// Like [`iter`](Self::iter), to change them.
    pub fn iter_mut(&mut self) -> slice::IterMut<'_, T> {
        self.values.iter_mut()
    }
}

impl<T> Index<Core> for PerCore<T> {
    type Output = T;

    fn index(&self, core: Core) -> &T {
        self.values.get(core).unwrap_or(&self.untouched)
    }
}

impl<T: Default> IndexMut<Core> for PerCore<T> {
    fn index_mut(&mut self, core: Core) -> &mut T {
        if self.values.len() <= core {
            self.values.resize_with(core + 1, T::default);
        }
        &mut self.values[core]
    }
}
