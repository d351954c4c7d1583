//! State that processes share.

use std::fmt;

use super::context::with_current;
use super::parts::Handle;

/// A value that lives as long as its simulation, behind a `Copy` handle.
///
/// It takes the place of `Rc<RefCell<T>>`, and is what a model's own long-lived parts are made of.
///
/// ```
/// use sojourn::prelude::*;
///
/// let mut sim = Simulation::new();
/// let arrivals = sim.enter(|| Shared::new(Vec::new()));
/// sim.spawn(async move {
///     hold(3.secs()).await;
///     arrivals.with(|list| list.push(now()));
/// });
/// sim.run()?;
/// assert_eq!(arrivals.get(), [Time::from(3.secs())]);
/// # Ok::<(), RunError>(())
/// ```
pub struct Shared<T>(Handle<T>);

impl<T: 'static> Shared<T> {
    /// Moves `value` into the current simulation.
    #[track_caller]
    pub fn new(value: T) -> Shared<T> {
        with_current("Shared::new", |kernel| {
            let handle = Handle::new(kernel, value);
            handle.drop_early::<T>();
            Shared(handle)
        })
    }

    /// Reads or changes the value.
    ///
    /// # Panics
    /// If `action` uses this same value again through a handle.
    #[inline(always)]
    pub fn with<R>(self, action: impl FnOnce(&mut T) -> R) -> R {
        self.0.lend(action)
    }

    /// Like [`with`](Self::with), for destructors: `None` once the value has been dropped.
    ///
    /// A simulation drops its shared values newest first, and those that are plain data last.
    #[inline]
    pub fn try_with<R>(self, action: impl FnOnce(&mut T) -> R) -> Option<R> {
        self.0.try_with(|value, _| action(value))
    }

    /// A copy of the value.
    #[inline]
    pub fn get(self) -> T
    where
        T: Clone,
    {
        self.0.with(|value, _| value.clone())
    }

    /// Replaces the value.
    #[inline]
    pub fn set(self, value: T) {
        drop(self.0.with(move |old, _| std::mem::replace(old, value)));
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Shared<T> {}

impl<T> fmt::Debug for Shared<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Shared").field(&self.0).finish()
    }
}
