//! What a resource reports, of its use and of those blocked at it.

use super::state::State;
use crate::kernel::{Blame, Blockage, Time};
use crate::stats::{Label, Measured, Report, Row, Unit};

impl Measured for State {
    fn label(&self) -> &Label {
        self.line.label()
    }

    fn reset(&mut self, now: Time) {
        self.use_history.reset(now);
        self.presence.reset(now);
        (self.grants, self.preemptions, self.refusals) = (0, 0, 0);
        self.displacements = 0;
        self.line.stats.reset(now);
        self.servers
            .iter_mut()
            .for_each(|servers| servers.reset(now));
    }

    fn report(&self, now: Time, report: &mut Report) {
        let (name, in_use) = (self.label().name(), &self.use_history);
        let row = Row::new("Resources", name)
            .with("capacity", self.capacity as f64, Unit::Number)
            .with(
                "utilization",
                in_use.share_of(&self.presence, now),
                Unit::Fraction,
            )
            .with("grants", self.grants as f64, Unit::Number)
            .with(
                "throughput",
                self.grants as f64 / in_use.elapsed(now),
                Unit::PerSecond,
            )
            .with_detail("mean_capacity", self.presence.mean(now), Unit::Number)
            .with_detail("mean_in_use", in_use.mean(now), Unit::Number)
            .with("max_in_use", in_use.max(), Unit::Number)
            .with("in_use_at_end", in_use.value() as f64, Unit::Number)
            .with_if_any("preempted", self.preemptions)
            .with_if_any("refused", self.refusals)
            .with_if_any("displaced", self.displacements);
        report.add(row);
        if let Some(servers) = &self.servers {
            servers.report(name, self.ceiling, now, report);
        }
        report.add(self.line.stats.row(now));
    }

    fn blockages(&self, found: &mut Vec<Blockage>) {
        let holders = self
            .holdings
            .iter()
            .filter(|(_, holding)| holding.units > 0)
            .map(|(_, holding)| holding.holder);
        // Requests that wait for the capacity to grow are not held up by any holder.
        let fits = self
            .line
            .first()
            .is_some_and(|first| self.line.ask(first).units <= self.capacity);
        self.line
            .add_blockage_by(Blame::Holders, holders.filter(|_| fits), found);
    }

    fn may_deadlock(&self) -> bool {
        self.line.first().is_some()
    }
}
