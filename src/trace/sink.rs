//! What the output formats have in common.

use super::Written;
use super::filter::Filter;
use super::record::{Actor, Record, Source};
use crate::kernel::Time;

/// An output format. It sees only what the filter selects, at any time up to the filter's end.
pub(super) trait Sink: Send {
    fn name(&self) -> &'static str;

    /// Whether it needs such records, from inside the filter's window or before it.
    fn wants(&self, source: Source, is_inside: bool) -> bool;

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

    fn flush(&mut self) -> Written;

    fn finish(&mut self, _time: Time, _filter: &Filter) -> Written {
        self.flush()
    }
}
