//! How a model fails a run when it finds a mistake.

use std::fmt::Display;
use std::rc::Rc;

use super::context::with_current;
use super::executor::Kernel;
use super::outcome::RunError;

/// Like [`stop`](crate::stop), but the run returns [`RunError::Failed`] with `message`. The first error is kept.
///
/// Nothing unwinds, so a destructor may call it.
///
/// ```
/// use sojourn::{prelude::*, stop_with_error};
///
/// let mut sim = Simulation::new();
/// sim.spawn(async {
///     hold(5.secs()).await;
///     stop_with_error("the till is empty");
/// });
/// assert_eq!(sim.run().unwrap_err().to_string(), "at 5s, the till is empty");
/// ```
#[track_caller]
pub fn stop_with_error(message: impl Display) {
    let message = message.to_string();
    with_current("stop_with_error", |kernel| {
        let time = kernel.now();
        kernel.stop_with(RunError::Failed { time, message });
    });
}

/// Has `check` called whenever a run ends because nothing is scheduled.
///
/// A part that still has work at that point can say so with [`stop_with_error`].
///
/// ```
/// use sojourn::{on_idle, prelude::*, stop_with_error};
///
/// let mut sim = Simulation::new();
/// sim.enter(|| {
///     let orders = Level::new("orders", 2.0);
///     on_idle(move || {
///         if orders.get() > 0.0 {
///             stop_with_error(format_args!("{} orders are left", orders.get()));
///         }
///     });
/// });
/// assert_eq!(sim.run().unwrap_err().to_string(), "at 0s, 2 orders are left");
/// ```
#[track_caller]
pub fn on_idle(check: impl Fn() + 'static) {
    with_current("on_idle", |kernel| {
        kernel.idle_checks.borrow_mut().push(Rc::new(check));
    });
}

impl Kernel {
    /// Ends the run at the next wait. It returns `error`, unless there was an earlier one.
    pub(super) fn stop_with(&self, error: RunError) {
        self.error.borrow_mut().get_or_insert(error);
        self.request_stop();
    }

    /// Runs the checks of [`on_idle`].
    pub(super) fn check_idle(&self) -> Result<(), RunError> {
        let checks = self.idle_checks.borrow().clone();
        checks.iter().for_each(|check| check());
        self.stop_requested.set(false);
        self.error.take().map_or(Ok(()), Err)
    }
}
