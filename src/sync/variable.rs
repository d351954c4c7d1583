//! A shared value that processes can wait on.

use std::fmt;

use futures::future::FusedFuture;

use super::line::{Line, SingleLine};
use super::ranked::Place;
use super::wait::{Service, Wait, trace_action};
use crate::kernel::{Handle, Kernel};
use crate::stats::Label;

struct Until<T>(std::marker::PhantomData<T>);

type State<T> = SingleLine<Until<T>, T>;
type Test<T> = Box<dyn Fn(&T) -> bool>;

// Nothing can be set aside for a waiter, so a change only wakes waiters, and each tests the value again.
impl<T: 'static> Service for Until<T> {
    type Part = State<T>;
    type Ask = Test<T>;
    type Grant = ();
    type Output = ();

    fn line(state: &mut State<T>) -> &mut Line<Self> {
        &mut state.line
    }

    fn wanted(_: &Test<T>, variable: &Label) -> String {
        format!("a change of {variable}")
    }

    fn admit(state: &mut State<T>, test: Test<T>, _: i64, _: &Kernel) -> Result<(), Test<T>> {
        if test(&state.state) {
            Ok(())
        } else {
            Err(test)
        }
    }

    fn retry(state: &mut State<T>, place: Place) -> Option<()> {
        state.line.ask(place)(&state.state).then_some(())
    }

    fn collect(state: &mut State<T>, _: Handle<State<T>>, _: (), kernel: &Kernel) {
        trace_action!(
            kernel,
            state.line.label(),
            "finds {} as wanted",
            state.line.label()
        );
    }
}

/// A shared value whose changes wake those that [`wait_until`](Self::wait_until) it suits them.
///
/// A change tests every waiter. For state that nobody waits on, [`Shared`](crate::Shared) is cheaper.
///
/// ```
/// use sojourn::prelude::*;
///
/// Simulation::new().block_on(async {
///     let tide = Variable::new("tide", 1.0);
///     spawn_after(6.hours(), async move { tide.set(4.5) });
///     tide.wait_until(|depth| *depth > 4.0).await;
///     assert_eq!(now(), 6.hours().into());
/// })?;
/// # Ok::<(), RunError>(())
/// ```
pub struct Variable<T: 'static>(Handle<State<T>>);

impl<T> Variable<T> {
    /// A variable in the current simulation.
    #[track_caller]
    pub fn new(name: impl Into<String>, value: T) -> Variable<T> {
        let handle = State::register("Variable::new", name, value);
        handle.drop_early::<T>();
        Variable(handle)
    }

    /// Leaves it out of reports and traces.
    pub fn unlisted(self) -> Variable<T> {
        self.0.with(|state, _| state.line.label().unlist());
        self
    }

    /// Reads the value. `read` must not use this variable again.
    pub fn with<R>(self, read: impl FnOnce(&T) -> R) -> R {
        self.0.with(|state, _| read(&state.state))
    }

    /// A copy of the value.
    pub fn get(self) -> T
    where
        T: Clone,
    {
        self.with(T::clone)
    }

    /// Replaces the value.
    pub fn set(self, value: T) {
        drop(self.update(|old| std::mem::replace(old, value)));
    }

    /// Changes the value. `change` must not use this variable again.
    pub fn update<R>(self, change: impl FnOnce(&mut T) -> R) -> R {
        self.0.with(|SingleLine { line, state }, kernel| {
            let result = change(state);
            trace_action!(kernel, line.label(), "changes {}", line.label());
            let suited = line.places().filter(|place| line.ask(*place)(state));
            suited.for_each(|place| line.waiters[place].wakeup.wake(kernel));
            result
        })
    }

    /// Waits until `test` holds, which it then does as the process goes on.
    ///
    /// Waiters resume by priority, and then in order. One that finds the test false again, because
    /// another has changed the value first, keeps its place.
    #[track_caller]
    pub fn wait_until(
        self,
        test: impl Fn(&T) -> bool + 'static,
    ) -> impl FusedFuture<Output = ()> + Unpin {
        Wait::<Until<T>>::new(self.0, Box::new(test))
    }

    /// How many are waiting.
    pub fn waiting(self) -> usize {
        self.0.with(|state, _| state.line.len())
    }
}

impl<T> Clone for Variable<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Variable<T> {}

impl<T> fmt::Debug for Variable<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Variable").field(&self.0).finish()
    }
}
