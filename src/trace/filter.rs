//! Which part of a run a trace shows.

use std::sync::LazyLock;

use tracing::Level;
use tracing_subscriber::filter::Targets;

use super::output::warn;
use super::record::Record;
use crate::kernel::Time;
use crate::kernel::trace_events::ACTIONS;

#[derive(Debug)]
pub(super) struct Filter {
    pub(super) from: Time,
    pub(super) to: Time,
    pub(super) processes: Vec<String>,
    pub(super) parts: Vec<String>,
    /// Which targets and levels of `tracing` to take. `None` is all.
    pub(super) targets: Option<&'static Targets>,
}

impl Default for Filter {
    fn default() -> Filter {
        Filter {
            from: Time::ZERO,
            to: Time::MAX,
            processes: Vec::new(),
            parts: Vec::new(),
            targets: None,
        }
    }
}

impl Filter {
    pub(super) fn covers(&self, time: Time) -> bool {
        (self.from..=self.to).contains(&time)
    }

    /// Spans slow a run down, which a `RUST_LOG` that is set for warnings should not.
    pub(super) fn needs_spans(&self) -> bool {
        self.targets.is_none_or(|targets| {
            let mut levels = targets
                .iter()
                .map(|(_, level)| level)
                .chain(targets.default_level());
            levels.any(|level| level >= Level::INFO)
        })
    }

    /// Whether `RUST_LOG` asks for the lines of helper processes.
    pub(super) fn shows_details(&self) -> bool {
        environment().is_some_and(|targets| targets.would_enable(ACTIONS, &Level::TRACE))
    }

    /// A helper process that is asked for by name, such as a link's, shows what it begins.
    pub(super) fn shows_detail(&self, record: &Record<'_>) -> bool {
        self.shows_details() || record.kind == "begin" && !self.processes.is_empty()
    }

    pub(super) fn has_part(&self, part: &str) -> bool {
        is_among(Some(part), &self.parts)
    }

    /// Whether a record has the right process and part, whatever its time.
    pub(super) fn selects(&self, record: &Record<'_>) -> bool {
        is_among(
            record.process.map(|process| process.name.as_str()),
            &self.processes,
        ) && is_among(record.part.as_deref(), &self.parts)
    }
}

fn is_among(name: Option<&str>, wanted: &[String]) -> bool {
    wanted.is_empty() || name.is_some_and(|name| wanted.iter().any(|start| stands_for(start, name)))
}

/// Where a name can be cut short to stand for a group.
pub(super) const SEPARATORS: [char; 4] = ['.', '#', '-', ' '];

pub(super) fn stands_for(start: &str, name: &str) -> bool {
    (name.strip_prefix(start)).is_some_and(|rest| rest.is_empty() || rest.starts_with(SEPARATORS))
}

/// What `RUST_LOG` asks for, read once.
pub(super) fn environment() -> Option<&'static Targets> {
    static TARGETS: LazyLock<Option<Targets>> = LazyLock::new(|| {
        let text = std::env::var("RUST_LOG")
            .ok()
            .filter(|text| !text.trim().is_empty())?;
        // `Targets` takes a space or an empty directive for the name of a target, as `EnvFilter` does not.
        let directives = text.split(',').map(str::trim);
        let directives: Vec<&str> = directives
            .filter(|directive| !directive.is_empty())
            .collect();
        (directives.join(",").parse())
            .inspect_err(|error| warn(format_args!("sojourn cannot read RUST_LOG: {error}")))
            .ok()
    });
    TARGETS.as_ref()
}
