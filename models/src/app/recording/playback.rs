//! Running one entity again, alone.

use std::rc::Rc;

use super::script::{Cue, Script};
use super::{Event, Recording, Step};
use crate::app::application::Application;
use crate::app::entity::play_back;
use crate::app::error::AppError;
use crate::app::notice::EntityId;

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
        if kind.is_virtual {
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
        let script = Rc::new(Script::new(lines.collect()));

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
