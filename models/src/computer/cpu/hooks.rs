//! The engine's calls of its scheduler.

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use sojourn::{Span, now};

use super::burst::{Burst, Core};
use super::cores::Cores;
use super::records::JobRecord;
use super::scheduler::Scheduler;

/// A CPU's scheduler. The cores' processes know its type, so that the hooks of a turn are inlined.
///
/// After a panic or a mistake it stays borrowed, so that destructors do not call it again.
pub(super) struct Hooks<S: ?Sized = dyn Scheduler>(pub(super) RefCell<S>);

impl<S: Scheduler + ?Sized> Hooks<S> {
    /// Calls a hook, unless the scheduler has failed.
    #[inline(always)]
    pub(super) fn call<R: Default>(&self, hook: impl FnOnce(&mut S) -> R) -> R {
        let Ok(mut scheduler) = self.0.try_borrow_mut().map(ManuallyDrop::new) else {
            std::hint::cold_path();
            return R::default();
        };
        let answer = hook(&mut scheduler);
        drop(ManuallyDrop::into_inner(scheduler));
        answer
    }

    /// Calls no more hooks. Returns the scheduler's name, unless it has failed before.
    pub(super) fn disable(&self) -> Option<String> {
        Some(ManuallyDrop::new(self.0.try_borrow_mut().ok()?).name())
    }

    /// Calls a hook that is shown the burst of `job`, which does not wait.
    #[inline(always)]
    pub(super) fn show<'a>(
        &self,
        cores: &'a mut Cores,
        job: usize,
        hook: impl FnOnce(&mut S, &Burst, &mut Cores),
    ) -> &'a mut JobRecord {
        if let Some(copy) = cores.jobs[job].copy.take() {
            self.call(|scheduler| hook(scheduler, &copy, cores));
            cores.jobs[job].put_copy(copy);
        }
        &mut cores.jobs[job]
    }

    /// Brings the burst of `job` to the core's `speed`, and tells the scheduler that its turn begins.
    #[inline(always)]
    pub(super) fn running<'a>(
        &self,
        cores: &'a mut Cores,
        job: usize,
        core: Core,
        speed: f64,
    ) -> &'a mut JobRecord {
        let record = &mut cores.jobs[job];
        record.began.get_or_insert_with(now);
        if record.burst.0.state.speed != speed && !record.ignores_speed {
            record.update(|state| state.change_speed(speed));
        }
        self.show(cores, job, |scheduler, burst, cores| {
            scheduler.running(burst, core, cores)
        })
    }

    #[inline(always)]
    pub(super) fn ran(&self, cores: &mut Cores, job: usize, core: Core, span: Span) {
        self.show(cores, job, |scheduler, burst, cores| {
            scheduler.ran(burst, core, span, cores)
        });
    }
}
