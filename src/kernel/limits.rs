//! Stopping a runaway model, and saying which process failed.

use std::any::Any;
use std::panic;

use super::calendar::MOST_SLOTS;
use super::executor::{Kernel, NOBODY};
use super::memory;
use super::outcome::RunError;

/// Guards against runaway models.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) steps_per_instant: u64,
    pub(crate) processes: usize,
}

/// Unwinds out of a process that hit one of the [`Limits`].
enum Overrun {
    Steps,
    Processes,
    /// With this many bytes in use.
    Memory(u64),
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

    pub(crate) fn set_process_limit(&self, processes: usize) {
        let processes = processes.min(MOST_SLOTS);
        self.limits.update(|limits| Limits {
            processes,
            ..limits
        });
        self.next_limit_check.update(|count| count.min(processes));
    }

    /// Decides whether there is room for one more process.
    #[cold]
    pub(super) fn check_process_limits(&self) {
        let (alive, most) = (
            self.calendar.borrow().processes.len(),
            self.limits.get().processes,
        );
        if alive >= most {
            return self.refuse(Overrun::Processes);
        }
        self.next_limit_check.set(most.min(alive + memory::STEP));
        if alive >= memory::STEP
            && let Some(bytes) = self.memory.shortage()
        {
            self.refuse(Overrun::Memory(bytes));
        }
    }

    /// Notes that a queue is longer than ever. Queued items may have no processes, so their memory is checked here.
    ///
    /// The queue is in the middle of a change, so a shortage stops the run without unwinding.
    #[cold]
    #[inline(never)]
    pub(crate) fn note_peak(&self) {
        if self.memory.count_peak()
            && self.is_running_a_process()
            && let Some(bytes) = self.memory.shortage()
        {
            let error = self.error_in(self.name_of(self.running.slot()), &Overrun::Memory(bytes));
            self.stop_with(error);
        }
    }

    fn refuse(&self, limit: Overrun) {
        // A second unwinding would abort.
        if std::thread::panicking() {
            return;
        }
        if self.is_running_a_process() || self.is_guarded.get() {
            overrun(limit)
        }
        panic!("{}", self.error_in("setup".to_owned(), &limit))
    }

    #[cold]
    pub(super) fn failure(&self, slot: u32, payload: Box<dyn Any + Send>) -> RunError {
        if slot == NOBODY {
            panic::resume_unwind(payload)
        }
        let process = self.calendar.borrow().name_of(slot);
        self.end_process(slot);
        self.error_in(process, &*payload)
    }

    /// What the unwinding of `process` with `payload` means.
    pub(crate) fn error_in(&self, process: String, payload: &(dyn Any + Send)) -> RunError {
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
            Some(&Overrun::Memory(bytes)) => RunError::OutOfMemory {
                process,
                time,
                bytes,
            },
            None => RunError::Panicked {
                process,
                time,
                message: panic_message(payload),
            },
        }
    }
}

/// Unwinds without the panic hook's noise: the run's error says it all.
#[cold]
fn overrun(limit: Overrun) -> ! {
    panic::resume_unwind(Box::new(limit))
}

pub(super) fn panic_message(payload: &(dyn Any + Send)) -> String {
    let literal = payload.downcast_ref::<&str>().copied();
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    literal.or(formatted).unwrap_or("no message").to_owned()
}
