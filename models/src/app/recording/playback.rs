//! Running one entity again, alone.

use std::cell::{OnceCell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

use super::{Event, Recording, Step};
use crate::app::application::Application;
use crate::app::entity::play_back;
use crate::app::error::AppError;
use crate::app::notice::{EntityId, Raised};

/// What an entity is told next.
pub(in crate::app) enum Cue {
    Exception(Raised),
    Answer(Vec<u8>),
}

/// The rest of what an entity was told, each answer with the step that asked for it.
pub(in crate::app) struct Script {
    lines: RefCell<VecDeque<(Step, Cue)>>,
    length: usize,
    divergence: OnceCell<String>,
}

fn show(step: &Step) -> String {
    match step.text.as_str() {
        "" => format!("`{}`", step.what),
        text => format!("`{}` with {text}", step.what),
    }
}

impl Script {
    /// `None` at the end, or if the entity has left the script.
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

    fn played(&self) -> usize {
        self.length - self.lines.borrow().len()
    }
}

impl Recording {
    /// Runs the entity at `path` alone, on this thread, and tells it all that it was told then: its
    /// argument, messages, exceptions, clock and random numbers. Nothing waits, so a debugger can
    /// stop it for as long as it likes, and a panic is not caught.
    ///
    /// Returns how many steps it took. The error is its failure, or the first step at which it does
    /// something else than it did.
    pub fn play_back(&self, app: &Application, path: &str) -> Result<usize, AppError> {
        let refuse =
            |why: &str| AppError::Playback(format!("`{path}` cannot be played back: {why}"));
        let life = self
            .lives
            .get(path)
            .ok_or_else(|| refuse("the recording has no such entity"))?;
        let kind = app
            .kind_named(&life.creation.kind)
            .ok_or_else(|| refuse("the application has no such entity"))?;
        if kind.is_virtual() {
            return Err(refuse("it is a virtual entity"));
        }
        let lines = life.events.iter().filter_map(|(_, event)| match event {
            Event::Exception(raised) => Some((Step::default(), Cue::Exception(raised.clone()))),
            Event::Step(step) => {
                let asked = Step {
                    text: step.text.clone(),
                    value: step.value.clone(),
                    ..Step::new(&step.what)
                };
                Some((asked, Cue::Answer(step.answer.clone())))
            }
            _ => None,
        });
        let lines: VecDeque<_> = lines.collect();
        let script = Rc::new(Script {
            length: lines.len(),
            lines: RefCell::new(lines),
            divergence: OnceCell::new(),
        });

        let id = EntityId {
            node: life.node,
            path: path.into(),
        };
        let argument = life.creation.argument.clone();
        let result = play_back(
            id.clone(),
            kind,
            (app, self.nodes),
            argument,
            Rc::clone(&script),
        );
        match (script.divergence.get(), result) {
            (Some(how), _) => Err(AppError::Playback(format!(
                "`{path}` leaves its recording: {how}"
            ))),
            (None, Some(Err(reason))) => Err(id.failure(reason).into()),
            (None, None) if script.played() < script.length => {
                Err(refuse("it awaits something other than an interaction"))
            }
            (None, _) => Ok(script.played()),
        }
    }
}
