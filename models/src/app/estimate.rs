//! The cost of code that has not been written.

use sojourn::{Span, TimeUnits};

const STATEMENTS_PER_LINE: f64 = 2.0;

/// How much CPU one use of unwritten code will take; see [`to_develop`](super::Entity::to_develop).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    time: Span,
    statements: f64,
}

impl Estimate {
    /// CPU time on the machine that is calibrated, whose speed is 1.
    pub fn time(time: Span) -> Estimate {
        Estimate {
            time,
            statements: 0.0,
        }
    }

    /// Statements executed, each of which takes the [`statement_time`](super::Calibration::statement_time).
    pub fn statements(statements: u64) -> Estimate {
        Estimate {
            time: Span::ZERO,
            statements: statements as f64,
        }
    }

    /// Lines executed, at two statements each.
    pub fn lines(lines: u64) -> Estimate {
        Estimate {
            time: Span::ZERO,
            statements: STATEMENTS_PER_LINE * lines as f64,
        }
    }

    pub(super) fn at(self, statement_nanos: f64) -> Span {
        self.time + (self.statements * statement_nanos).nanos()
    }
}

/// One use of unwritten code.
#[derive(Clone, Copy, Debug)]
pub(super) struct Unwritten {
    pub(super) name: &'static str,
    pub(super) description: &'static str,
    pub(super) estimate: Estimate,
}
