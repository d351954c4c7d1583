//! Waiting to be told.

use futures::future::FusedFuture;

use super::line::{Line, SingleLine};
use super::wait::{Service, Wait, trace_action};
use crate::kernel::{Handle, Kernel};
use crate::stats::Label;

/// How a waiter was woken.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Call {
    Signal,
    Broadcast,
}

type State = SingleLine<Call>;

impl Service for Call {
    type Part = State;
    type Ask = ();
    type Grant = Call;
    type Output = ();

    #[inline]
    fn line(state: &mut State) -> &mut Line<Call> {
        &mut state.line
    }

    fn wanted(_: &(), condition: &Label) -> String {
        format!("a signal of {condition}")
    }

    #[inline]
    fn admit(_: &mut State, _: (), _: i64, _: &Kernel) -> Result<Call, ()> {
        Err(())
    }

    #[inline]
    fn collect(state: &mut State, _: Handle<State>, _: Call, kernel: &Kernel) {
        trace_action!(
            kernel,
            state.line.label(),
            "is signalled by {}",
            state.line.label()
        );
    }

    fn take_back(state: &mut State, call: Call, kernel: &Kernel) {
        if call == Call::Signal {
            state.line.grant_first(|| call, kernel);
        }
    }
}

/// A queue of processes that wait until another one signals, as in a Hoare monitor.
///
/// It has no memory: a signal with nobody waiting does nothing. If a signalled waiter is dropped
/// before it resumes, the signal passes to the next.
///
/// ```
/// use sojourn::prelude::*;
///
/// Simulation::new().block_on(async {
///     let arm = Condition::new("arm");
///     let far = spawn(async move { arm.wait_ranked(180).await });
///     let near = spawn(async move { arm.wait_ranked(60).await });
///     hold(1.secs()).await;
///     arm.signal();
///     near.await;
///     assert!(!far.is_finished());
/// })?;
/// # Ok::<(), RunError>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Condition(Handle<State>);

impl Condition {
    /// A condition in the current simulation.
    #[track_caller]
    pub fn new(name: impl Into<String>) -> Condition {
        Condition(State::register("Condition::new", name, ()))
    }

    /// Leaves it out of reports and traces.
    pub fn unlisted(self) -> Condition {
        self.0.with(|state, _| state.line.label().unlist());
        self
    }

    /// Waits for a signal. The rank is minus the process's priority, so a higher priority goes first.
    #[inline]
    #[track_caller]
    pub fn wait(self) -> impl FusedFuture<Output = ()> + Unpin {
        Wait::<Call>::new(self.0, ())
    }

    /// Waits for a signal. The lowest `rank` goes first, and equals in order of arrival.
    #[inline]
    #[track_caller]
    pub fn wait_ranked(self, rank: i64) -> impl FusedFuture<Output = ()> + Unpin {
        Wait::<Call>::new(self.0, ()).ranked(rank)
    }

    /// Wakes the first waiter, and says whether there was one. The caller runs on.
    #[inline]
    pub fn signal(self) -> bool {
        self.0.with(|state, kernel| {
            trace_action!(kernel, state.line.label(), "signals {}", state.line.label());
            state.line.grant_first(|| Call::Signal, kernel)
        })
    }

    /// Wakes every waiter, in order, and says how many there were.
    pub fn broadcast(self) -> usize {
        self.0.with(|state, kernel| {
            trace_action!(
                kernel,
                state.line.label(),
                "signals all of {}",
                state.line.label()
            );
            state.line.grant_all(|| Call::Broadcast, kernel)
        })
    }

    /// How many are waiting.
    pub fn waiting(self) -> usize {
        self.0.with(|state, _| state.line.len())
    }
}
