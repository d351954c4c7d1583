//! What an entity was told in a recorded run, to be told again in order.

use std::cell::{OnceCell, RefCell};
use std::collections::VecDeque;

use super::event::Step;
use crate::app::notice::Raised;

/// What an entity is told next.
pub(in crate::app) enum Cue {
    Exception(Raised),
    Answer(Vec<u8>),
}

/// The rest of what an entity was told, each answer with the step that asked for it.
pub(in crate::app) struct Script {
    lines: RefCell<VecDeque<(Step, Cue)>>,
    pub(super) length: usize,
    /// Where and how the entity first did something else than it had done.
    pub(super) divergence: OnceCell<String>,
}

fn show(step: &Step) -> String {
    match step.text.as_str() {
        "" => format!("`{}`", step.what),
        text => format!("`{}` with {text}", step.what),
    }
}

impl Script {
    pub(super) fn new(lines: VecDeque<(Step, Cue)>) -> Script {
        Script {
            length: lines.len(),
            lines: RefCell::new(lines),
            divergence: OnceCell::new(),
        }
    }

    /// What the entity is told at `step`. `None` at the end of the script, or if `step` is not the recorded one.
    pub(in crate::app) fn next(&self, step: &Step) -> Option<Cue> {
        let (expected, cue) = self.lines.borrow_mut().pop_front()?;
        if matches!(cue, Cue::Answer(_))
            && (&expected.what, &expected.value) != (&step.what, &step.value)
        {
            let (is, was) = (show(step), show(&expected));
            let how = if is == was {
                format!("{is} has another value")
            } else {
                format!("it does {is}, and did {was}")
            };
            self.divergence
                .get_or_init(|| format!("at step {}, {how}", self.played()));
            return None;
        }
        Some(cue)
    }

    pub(super) fn played(&self) -> usize {
        self.length - self.lines.borrow().len()
    }
}
