//! The end of a process: by returning, or by being cancelled.

use super::calendar::{Extras, Status};
use super::executor::Kernel;
use super::teardown::{DropApart, drop_each};
use super::trace_events::TraceKind;

impl Kernel {
    /// Keeps what the running process has returned, if somebody can still ask for it.
    #[inline(always)]
    pub(super) fn keep_output<T: 'static>(&self, output: T) {
        let slot = self.running.slot() as usize;
        if self.calendar.borrow().processes[slot].has_handle {
            self.calendar.borrow_mut().processes[slot].extras().output = Some(Box::new(output));
        }
    }

    /// Ends a process whose future has been dropped.
    pub(super) fn end_process(&self, slot: u32) {
        let running = self.running.slot();
        if !self
            .calendar
            .borrow_mut()
            .free_if_unreferenced(slot, running)
        {
            self.end_referenced_process(slot);
        }
    }

    #[inline(never)]
    pub(super) fn end_referenced_process(&self, slot: u32) {
        let mut calendar = self.calendar.borrow_mut();
        let joiner = calendar.end_process(slot);
        let process = &mut calendar.processes[slot as usize];
        let span_and_locals = process
            .extras
            .as_mut()
            .map(|extras| (extras.span.take(), std::mem::take(&mut extras.locals)));
        let leftovers = calendar.free_if_unused(slot, self.running.slot());
        drop(calendar);
        if let Some((span, mut locals)) = span_and_locals {
            drop(span);
            let (mut leftovers, had_locals) = (DropApart(leftovers), !locals.is_empty());
            drop_each(locals.drain(..));
            if had_locals && let Some(mut extras) = leftovers.0.take() {
                *extras = Extras::with_locals(locals);
                self.calendar.borrow_mut().spare_extras.push(extras);
            }
        }
        if let Some(joiner) = joiner {
            joiner.wakeup.wake(self);
        }
    }

    /// Drops a process where it waits. The running one is dropped when it next waits.
    pub(crate) fn cancel(&self, slot: u32) {
        let mut calendar = self.calendar.borrow_mut();
        let process = &mut calendar.processes[slot as usize];
        let (task, is_alive) = (process.task.take(), process.status != Status::Ended);
        drop(calendar);
        // In the process's span, so that what its destructors do appears in its trace.
        let _span = (is_alive && self.is_traced()).then(|| {
            let name = self.calendar.borrow().name_of(slot);
            let is_detail = self.is_unlisted(slot);
            self.trace_at_level(
                is_detail,
                TraceKind::Act,
                None,
                format_args!("cancels {name}"),
            );
            let span = self.span_of(slot).entered();
            self.trace_at_level(
                is_detail,
                TraceKind::Act,
                None,
                format_args!("is cancelled"),
            );
            span
        });
        if slot == self.running.slot() {
            self.is_stopping_or_cancelled.set(true);
        }
        let task = DropApart(Some(task));
        self.end_process(slot);
        drop(task);
    }

    /// The serial number and the slot of each process that has not ended.
    pub(crate) fn processes(&self) -> Vec<(u32, u32)> {
        let calendar = self.calendar.borrow();
        let alive = calendar
            .processes
            .iter()
            .filter(|(_, process)| process.status != Status::Ended);
        alive
            .map(|(slot, process)| (process.serial, slot as u32))
            .collect()
    }

    pub(crate) fn name_of(&self, slot: u32) -> String {
        self.calendar.borrow().name_of(slot)
    }
}
