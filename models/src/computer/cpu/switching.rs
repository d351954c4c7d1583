//! The time that it takes to put a burst on a core.

use sojourn::{Counter, Span};

use super::burst::{Burst, Core};
use super::records::{CoreRecord, JobRecord};

pub(super) type SwitchCost = Box<dyn FnMut(&Burst) -> Span>;

pub(super) struct Switching {
    pub(super) cost: Option<SwitchCost>,
    pub(super) migration_cost: Span,
    /// Whether all cores are shared as one, so that nothing migrates.
    pub(super) is_pooled: bool,
    pub(super) migrations: Counter,
}

impl Switching {
    /// Notes that the burst of `job` now has `core`, and returns the time that the switch takes.
    #[inline(always)]
    pub(super) fn begin(&mut self, job: &mut JobRecord, core: Core, on: &mut CoreRecord) -> Span {
        let has_migrated = job.burst.last_core().is_some_and(|last| last != core);
        job.update(|state| state.ran = Span::ZERO);
        let cost = if has_migrated || self.cost.is_some() || on.unfinished_switch.is_some() {
            self.cost_of(&job.burst, on, has_migrated && !self.is_pooled)
        } else {
            Span::ZERO
        };
        job.update(|state| state.put_on(core));
        cost
    }

    #[inline(never)]
    fn cost_of(&mut self, burst: &Burst, on: &mut CoreRecord, has_migrated: bool) -> Span {
        let mut cost = Span::ZERO;
        if !burst.is_system() {
            cost = match on.unfinished_switch.take() {
                Some((number, left)) if number == burst.number() && !has_migrated => left,
                _ => self.cost.as_mut().map_or(Span::ZERO, |cost| cost(burst)),
            };
        }
        if has_migrated {
            self.migrations.add(1);
            if !burst.is_system() {
                cost += self.migration_cost;
            }
        }
        cost
    }
}
