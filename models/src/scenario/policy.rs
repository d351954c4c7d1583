//! The CPU policy that a table chooses.

use std::sync::Arc;

use sojourn::Span;

use super::context::Context;
use super::error::KeyError;
use super::field::Table;
use super::plugins::cpu_policies::{LINUX_TICK, Scheduling};
use crate::computer::{Fcfs, Scheduler, SharedQueue};

/// The policy or scheduler that a scenario has chosen, with the values of its keys.
#[derive(Clone)]
pub(super) struct PolicySpec {
    pub(super) name: String,
    pub(super) scheduling: Scheduling,
}

impl Default for PolicySpec {
    fn default() -> PolicySpec {
        PolicySpec {
            name: "fcfs".to_owned(),
            scheduling: Scheduling::Policy(Arc::new(|_| Box::new(Fcfs::default()))),
        }
    }
}

impl PolicySpec {
    /// The policy that the key `policy` chooses, if it is given. Each key is taken from the first of
    /// `tables` that has it.
    pub(super) fn read(
        tables: &[&Table<'_>],
        context: &mut Context,
    ) -> Result<Option<PolicySpec>, KeyError> {
        PolicySpec::read_for_cores(tables, 1, context)
    }

    /// Like [`read`](Self::read) for several `cores`. Their number matters only to the warning of short slices.
    pub(super) fn read_for_cores(
        tables: &[&Table<'_>],
        cores: usize,
        context: &mut Context,
    ) -> Result<Option<PolicySpec>, KeyError> {
        let chosen = context
            .plugins
            .policies
            .read("policy", tables, &mut context.needs)?;
        let spec = chosen.map(|(name, scheduling)| PolicySpec { name, scheduling });
        Ok(spec.inspect(|spec| spec.warn_of_short_slices(tables, cores, context)))
    }

    fn warn_of_short_slices(&self, tables: &[&Table<'_>], cores: usize, context: &mut Context) {
        let plugins = Arc::clone(&context.plugins);
        let given = |key: &str| {
            let table = tables.iter().find(|table| table.get(key).is_some())?;
            let span = table.get(key)?.span().ok()?;
            plugins
                .policies
                .takes(&self.name, key)
                .then_some((table, span))
        };
        // Linux notices the end of a slice only at a tick.
        let least = match self.name.as_str() {
            "linux" => given("tick").map_or(LINUX_TICK, |(_, tick)| tick),
            _ => Span::ZERO,
        };
        // With several cores, it may also balance their load at every tick.
        let balancing = (self.name == "linux" && cores > 1).then_some("tick");
        for key in ["quantum", "boost"].into_iter().chain(balancing) {
            if let Some((table, slice)) = given(key) {
                context.warn_if_frequent(table, key, slice.max(least), cores);
            }
        }
    }

    /// Whether several bursts run on a core at once.
    pub(super) fn is_processor_sharing(&self) -> bool {
        self.name == "processor-sharing"
    }

    /// Whether urgency comes from periods or deadlines, which no lock lends.
    pub(super) fn ranks_by_time(&self) -> bool {
        ["earliest-deadline-first", "rate-monotonic"].contains(&self.name.as_str())
    }

    /// A scheduler for all cores of the CPU named `cpu`.
    pub(super) fn build(&self, cpu: &str) -> Box<dyn Scheduler> {
        match &self.scheduling {
            Scheduling::Policy(make) => Box::new(SharedQueue::new(make(cpu))),
            Scheduling::Scheduler(make) => make(),
        }
    }
}
