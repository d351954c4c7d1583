//! Waiting for the rest of a group.

use futures::future::FusedFuture;

use super::line::{Line, SingleLine};
use super::wait::{Service, Wait, trace_action};
use crate::kernel::{Handle, Kernel};
use crate::stats::Label;

struct Pass;

/// A barrier's line, and the size of a group.
type State = SingleLine<Pass, usize>;

impl Service for Pass {
    type Part = State;
    type Ask = ();
    /// Whether the process was the last of its group to come.
    type Grant = bool;
    type Output = bool;

    fn line(state: &mut State) -> &mut Line<Pass> {
        &mut state.line
    }

    fn wanted(_: &(), barrier: &Label) -> String {
        format!("the others at {barrier}")
    }

    fn admit(state: &mut State, _: (), _: i64, kernel: &Kernel) -> Result<bool, ()> {
        if state.line.len() + 1 < state.state {
            return Err(());
        }
        state.line.grant_all(|| false, kernel);
        Ok(true)
    }

    fn collect(state: &mut State, _: Handle<State>, was_last: bool, kernel: &Kernel) -> bool {
        trace_action!(kernel, state.line.label(), "passes {}", state.line.label());
        was_last
    }
}

/// Holds processes up until a number of them have come, lets those go, and starts again.
///
/// ```
/// use sojourn::prelude::*;
///
/// Simulation::new().block_on(async {
///     let step = Barrier::new("step", 2);
///     spawn_after(7.secs(), step.wait());
///     step.wait().await;
///     assert_eq!(now(), 7.secs().into());
/// })?;
/// # Ok::<(), RunError>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Barrier(Handle<State>);

impl Barrier {
    /// A barrier for groups of `parties`, in the current simulation.
    ///
    /// # Panics
    /// If `parties` is zero.
    #[track_caller]
    pub fn new(name: impl Into<String>, parties: usize) -> Barrier {
        assert!(parties > 0, "a barrier needs at least one party");
        Barrier(State::register("Barrier::new", name, parties))
    }

    /// Leaves it out of reports and traces.
    pub fn unlisted(self) -> Barrier {
        self.0.with(|state, _| state.line.label().unlist());
        self
    }

    /// Waits until the group is complete. It gives `true` to the last to come, who goes on first.
    ///
    /// One that gives up no longer counts toward the group.
    #[track_caller]
    pub fn wait(self) -> impl FusedFuture<Output = bool> + Unpin {
        Wait::<Pass>::new(self.0, ())
    }

    /// How many are waiting.
    pub fn waiting(self) -> usize {
        self.0.with(|state, _| state.line.len())
    }
}
