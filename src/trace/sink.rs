//! What the output formats have in common.

use super::filter::Filter;
use super::output::Written;
use super::record::{Actor, Record, Source};
use crate::kernel::Time;
use crate::stats::Report;

/// An output format. It sees only what the filter selects, at any time up to the filter's end.
pub(super) trait Sink: Send {
    fn name(&self) -> &'static str;

    /// Whether it needs such records at `time`, which may be before the filter's window.
    fn wants(&self, source: Source, time: Time, filter: &Filter) -> bool;

    /// Whether the filter lets a record through.
    fn selects(&self, record: &Record<'_>, filter: &Filter) -> bool {
        filter.selects(record)
    }

    fn record(&mut self, record: &Record<'_>, filter: &Filter) -> Written;

    /// A process goes on, or has gone for good.
    fn resume(
        &mut self,
        _process: &Actor,
        _is_gone: bool,
        _time: Time,
        _filter: &Filter,
    ) -> Written {
        Ok(())
    }

    fn flush(&mut self) -> Written {
        Ok(())
    }

    /// Whether it writes nothing, but has something for the report, even after it has finished.
    fn is_for_report(&self) -> bool {
        false
    }

    fn add_to(&self, _report: &mut Report, _replication: u64, _now: Time, _filter: &Filter) {}

    fn finish(&mut self, _time: Time, _filter: &Filter) -> Written {
        self.flush()
    }
}
