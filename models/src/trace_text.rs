//! Helpers for the lines that parts write to a trace.

/// Like `format_args!`, but gathers the arguments only if it is printed.
macro_rules! lazy_format {
    ($($format:tt)+) => {
        std::fmt::from_fn(|f| write!(f, $($format)+))
    };
}
pub(crate) use lazy_format;

/// The end of a line about a process that joins a queue of `others`.
pub(crate) fn queue_holding(others: usize) -> impl std::fmt::Display {
    std::fmt::from_fn(move |f| match others {
        0 => Ok(()),
        _ => write!(f, ", whose queue holds {others}"),
    })
}
