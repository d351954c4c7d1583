//! The units of a resource, told apart.

use std::collections::BTreeSet;

use crate::kernel::Time;
use crate::stats::{Headcount, Report, Row, Unit};

/// Servers that were never used get a row of the report only up to this number.
const MOST_IDLE_ROWS: u64 = 1000;

pub(super) struct Servers {
    start: Time,
    /// Every server that has ever been used.
    busy: Vec<Headcount>,
    free: BTreeSet<usize>,
}

impl Servers {
    pub(super) fn new(start: Time) -> Servers {
        Servers {
            start,
            busy: Vec::new(),
            free: BTreeSet::new(),
        }
    }

    /// Takes the `count` lowest free servers.
    #[inline(never)]
    pub(super) fn take(&mut self, count: u64, now: Time) -> Vec<usize> {
        let take_one = |_| {
            let server = self.free.pop_first().unwrap_or(self.busy.len());
            if server == self.busy.len() {
                self.busy.push(Headcount::new(0, self.start));
            }
            self.busy[server].set(1, now);
            server
        };
        (0..count).map(take_one).collect()
    }

    pub(super) fn give_back(&mut self, servers: impl Iterator<Item = usize>, now: Time) {
        for server in servers {
            self.busy[server].set(0, now);
            self.free.insert(server);
        }
    }

    pub(super) fn reset(&mut self, now: Time) {
        self.start = now;
        self.busy.iter_mut().for_each(|busy| busy.reset(now));
    }

    pub(super) fn report(&self, resource: &str, count: u64, now: Time, report: &mut Report) {
        let unused = Headcount::new(0, self.start);
        for server in 0..self.busy.len().max(count.min(MOST_IDLE_ROWS) as usize) {
            let utilization = self.busy.get(server).unwrap_or(&unused).mean(now);
            let row = Row::new("Resources", format!("{resource}.{server}")).not_a_part();
            report.add(row.with("utilization", utilization, Unit::Fraction));
        }
    }
}
