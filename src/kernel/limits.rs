//! Stopping a runaway model, and saying which process failed.

use std::any::Any;
use std::panic;

use super::executor::{Kernel, NOBODY};
use super::outcome::RunError;

/// Guards against runaway models.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) steps_per_instant: u64,
    pub(crate) processes: usize,
}

/// Unwinds out of a process that hit one of the [`Limits`].
pub(super) enum Overrun {
    Steps,
    Processes,
}

impl Kernel {
    /// Counts a step at this instant. A wait that is served at once counts too, since a loop of
    /// those never returns to the executor.
    #[inline]
    pub(crate) fn count_step(&self) {
        match self.steps_left.get().checked_sub(1) {
            Some(left) => self.steps_left.set(left),
            None => self.stall(),
        }
    }

    #[cold]
    fn stall(&self) -> ! {
        // The process's destructors may take steps, and a second unwinding would abort.
        self.steps_left.set(u64::MAX);
        overrun(Overrun::Steps)
    }

    #[cold]
    pub(super) fn failure(&self, slot: u32, payload: Box<dyn Any + Send>) -> RunError {
        if slot == NOBODY {
            panic::resume_unwind(payload)
        }
        let process = self.calendar.borrow().processes[slot as usize].name();
        self.end_process(slot);
        let (time, limits) = (self.now(), self.limits.get());
        match payload.downcast_ref::<Overrun>() {
            Some(Overrun::Steps) => RunError::Stalled {
                process,
                time,
                steps: limits.steps_per_instant,
            },
            Some(Overrun::Processes) => RunError::Overcrowded {
                process,
                time,
                limit: limits.processes,
            },
            None => RunError::Panicked {
                process,
                time,
                message: panic_message(payload.as_ref()),
            },
        }
    }
}

/// Unwinds without the panic hook's noise: the run's error says it all.
#[cold]
pub(super) fn overrun(limit: Overrun) -> ! {
    panic::resume_unwind(Box::new(limit))
}

pub(crate) fn panic_message(payload: &(dyn Any + Send)) -> String {
    let literal = payload.downcast_ref::<&str>().copied();
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    literal.or(formatted).unwrap_or("no message").to_owned()
}
