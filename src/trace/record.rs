//! A `tracing` event, read back into fields.

use std::fmt::{self, Write};

use tracing::field::{Field, Visit};
use tracing::{Level, Metadata};

use crate::kernel::trace_events::{ACTIONS, OBSERVATION, TIMELINE};
use crate::kernel::{ServiceState, Time};

/// The process that a span belongs to.
#[derive(Clone)]
pub(super) struct Actor {
    /// Unique in the simulation, which a name need not be.
    pub(super) number: u64,
    pub(super) name: String,
}

/// Where a record comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Story,
    /// A line of the story that only the most detailed trace shows.
    Detail,
    Observation,
    Timeline,
    /// The modeller's own event.
    Modeller(Level),
}

/// An event's fields; see `kernel::trace_events`.
pub(super) struct Record<'a> {
    pub(super) source: Source,
    pub(super) time: Time,
    pub(super) process: Option<&'a Actor>,
    pub(super) part: Option<String>,
    /// A modeller's fields follow the message as `name=value`.
    pub(super) message: String,
    /// The kind of event, such as `wait`, `begin` or `arrival`.
    pub(super) kind: String,
    pub(super) flow: Option<u64>,
    pub(super) metric: String,
    pub(super) value: f64,
    pub(super) charted: bool,
}

pub(super) fn source_of(metadata: &Metadata<'_>) -> Source {
    // A modeller's crate, such as the command, can be called `sojourn` too.
    let is_ours = metadata
        .module_path()
        .is_some_and(|path| path.starts_with("sojourn::kernel"));
    match metadata.target() {
        ACTIONS if is_ours && *metadata.level() == Level::TRACE => Source::Detail,
        ACTIONS if is_ours => Source::Story,
        OBSERVATION if is_ours => Source::Observation,
        TIMELINE if is_ours => Source::Timeline,
        _ => Source::Modeller(*metadata.level()),
    }
}

impl Record<'_> {
    /// The part, the process's number and the state, if it tells of a change of state.
    pub(super) fn state(&self) -> Option<(&str, u64, ServiceState)> {
        let state = ServiceState::named(&self.kind).filter(|_| self.source == Source::Timeline)?;
        Some((self.part.as_deref()?, self.flow?, state))
    }

    fn is_ours(&self) -> bool {
        !matches!(self.source, Source::Modeller(_))
    }
}

impl Visit for Record<'_> {
    fn record_str(&mut self, field: &Field, text: &str) {
        match field.name() {
            "part" => self.part = Some(text.to_owned()),
            "beat" if self.is_ours() => text.clone_into(&mut self.kind),
            "metric" if self.is_ours() => text.clone_into(&mut self.metric),
            _ => {}
        }
        self.record_debug(field, &text);
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        self.value = value;
        self.record_debug(field, &value);
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.flow = self.is_ours().then_some(value);
        self.record_debug(field, &value);
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.charted = value;
        self.record_debug(field, &value);
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        let gap = if self.message.is_empty() { "" } else { " " };
        // Writing to a string fails only if the value's own formatting does.
        let _ = match field.name() {
            "message" => write!(self.message, "{gap}{value:?}"),
            _ if self.is_ours() => Ok(()),
            name => write!(self.message, "{gap}{name}={value:?}"),
        };
    }
}
