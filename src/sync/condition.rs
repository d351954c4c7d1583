//! Waiting to be told.

use futures::future::FusedFuture;

use super::wait::{Line, Primitive, Wait};
use crate::kernel::{Handle, Kernel, Time};
use crate::stats::{Label, Measured, Report, register};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Call {
    Signal,
    Broadcast,
}

struct State {
    label: Label,
    line: Line<State>,
}

impl State {
    #[inline]
    fn call_first(&mut self, call: Call, kernel: &Kernel) -> bool {
        let first = self.line.first();
        first
            .inspect(|first| self.line.grant(*first, call, kernel))
            .is_some()
    }
}

impl Primitive for State {
    type Ask = ();
    type Grant = Call;
    type Output = ();

    #[inline]
    fn line(&mut self) -> &mut Line<State> {
        &mut self.line
    }

    #[inline]
    fn admit(&mut self, _: (), _: i64, _: &Kernel) -> Result<Call, ()> {
        Err(())
    }

    #[inline]
    fn collect(&mut self, _: Handle<State>, _: Call, _: &Kernel) {}

    fn withdrawn(&mut self, call: Option<Call>, kernel: &Kernel) {
        if call == Some(Call::Signal) {
            self.call_first(Call::Signal, kernel);
        }
    }
}

impl Measured for State {
    fn label(&self) -> &Label {
        &self.label
    }

    fn reset(&mut self, now: Time) {
        self.line.stats.reset(now);
    }

    fn report(&self, now: Time, report: &mut Report) {
        report.add(
            self.line
                .stats
                .row(format!("{}.wait", self.label.name), now),
        );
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
        Condition(register("Condition::new", |now| State {
            label: Label::new(name),
            line: Line::new(now),
        }))
    }

    /// Leaves it out of the report.
    pub fn unlisted(self) -> Condition {
        self.0.with(|state, _| state.label.listed = false);
        self
    }

    /// Waits for a signal. The rank is minus the process's priority, so a higher priority goes first.
    #[inline]
    pub fn wait(self) -> impl FusedFuture<Output = ()> + Unpin {
        Wait::new(self.0, ())
    }

    /// Waits for a signal. The lowest `rank` goes first, and equals in order of arrival.
    #[inline]
    pub fn wait_ranked(self, rank: i64) -> impl FusedFuture<Output = ()> + Unpin {
        Wait::new(self.0, ()).ranked(rank)
    }

    /// Wakes the first waiter, and says whether there was one. The caller runs on.
    #[inline]
    pub fn signal(self) -> bool {
        self.0
            .with(|state, kernel| state.call_first(Call::Signal, kernel))
    }

    /// Wakes every waiter, in order, and says how many there were.
    pub fn broadcast(self) -> usize {
        self.0.with(|state, kernel| {
            let waiting = state.line.len();
            while state.call_first(Call::Broadcast, kernel) {}
            waiting
        })
    }

    /// How many are waiting.
    pub fn waiting(self) -> usize {
        self.0.with(|state, _| state.line.len())
    }
}
