//! What every kind of trace needs to write times and warnings.

use std::io::{self, Write};

use crate::kernel::{Span, Time};
use crate::stats::Unit;
use crate::stats::table::quantity;

pub(super) type Written = io::Result<()>;

/// Seconds, with every digit and no unit.
pub(super) fn seconds(time: Time) -> String {
    let mut text = time.to_string();
    text.pop();
    text
}

/// Prints a warning. Unlike `eprintln!`, it does not panic if standard error is closed.
pub(crate) fn warn(warning: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "warning: {warning}");
}

/// A span to a few digits, with the unit that suits it.
pub(super) fn rounded(span: Span) -> String {
    quantity(span.as_secs(), None, Unit::Seconds)
}
