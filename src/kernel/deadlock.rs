//! The report of a deadlock.

use std::fmt;
use std::panic::Location;
use std::sync::Arc;

use super::time::Time;
use super::waiting::Blame;

/// A report prints no more lines, or names in a line, than these.
const MOST_LINES: usize = 40;
const MOST_NAMES: usize = 8;

/// One wait of a process; see [`Simulation::blocked`](crate::Simulation::blocked).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Blocked {
    pub(super) process: String,
    pub(super) wanted: String,
    pub(super) blamed: Arc<[String]>,
    pub(super) blame: Blame,
    pub(super) location: &'static Location<'static>,
}

impl Blocked {
    /// The name of the process.
    pub fn process(&self) -> &str {
        &self.process
    }

    /// What it waits for, such as `1 of fork`.
    pub fn waits_for(&self) -> &str {
        &self.wanted
    }

    /// The live processes that hold that, or that it depends on. It is empty if any process could help.
    pub fn held_by(&self) -> &[String] {
        &self.blamed
    }

    /// Where in the source it asked.
    pub fn location(&self) -> &'static Location<'static> {
        self.location
    }
}

fn write_some(
    f: &mut fmt::Formatter<'_>,
    names: &[String],
    separator: &str,
    most: usize,
) -> fmt::Result {
    for (index, name) in names.iter().take(most).enumerate() {
        write!(
            f,
            "{}`{}`",
            if index == 0 { "" } else { separator },
            name.escape_debug()
        )?;
    }
    match names.len().saturating_sub(most) {
        0 => Ok(()),
        rest => write!(f, "{separator}{rest} more"),
    }
}

impl fmt::Display for Blocked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "`{}` waits for {}",
            self.process.escape_debug(),
            self.wanted.escape_debug()
        )?;
        if !self.blamed.is_empty() {
            f.write_str(if self.blame == Blame::Holders {
                ", held by "
            } else {
                ", which depends on "
            })?;
            write_some(f, &self.blamed, ", ", MOST_NAMES)?;
        }
        write!(f, ", at {}:{}", self.location.file(), self.location.line())
    }
}

/// Processes that can never go on, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Deadlock {
    pub(super) time: Time,
    pub(super) blocked: Vec<Blocked>,
    pub(super) cycle: Vec<String>,
}

impl Deadlock {
    /// When it was found.
    pub fn time(&self) -> Time {
        self.time
    }

    /// The waits of the processes that are caught in it, oldest process first.
    pub fn blocked(&self) -> &[Blocked] {
        &self.blocked
    }

    /// Processes that each wait for the next, and the last for the first. It is empty if the chain
    /// ends instead in a holder that waits for something which anybody could send.
    pub fn cycle(&self) -> &[String] {
        &self.cycle
    }
}

impl fmt::Display for Deadlock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "deadlock at {}:", self.time)?;
        self.blocked
            .iter()
            .take(MOST_LINES)
            .try_for_each(|blocked| write!(f, "\n  {blocked}"))?;
        if self.blocked.len() > MOST_LINES {
            write!(f, "\n  and {} more", self.blocked.len() - MOST_LINES)?;
        }
        if let Some(first) = self.cycle.first() {
            f.write_str("\n  the cycle: ")?;
            write_some(f, &self.cycle, " -> ", MOST_LINES)?;
            write!(f, " -> `{}`", first.escape_debug())?;
        }
        Ok(())
    }
}
