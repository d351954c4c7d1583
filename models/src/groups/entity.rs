//! What passes from group to group.

use std::rc::Rc;

use sojourn::{Guard, Span, Time, now};

use super::model::Role;
use super::running::{Groups, Meter, State};

/// An object whose behaviour is of interest. What else is known of it is kept by the process that has it.
///
/// If it is dropped before it reaches a sink, it leaves its group, and that stay is not counted.
#[derive(Debug)]
#[must_use = "it leaves the model when it is dropped"]
pub struct Entity {
    groups: Groups,
    class: usize,
    place: usize,
    /// The entity's place in a limited group.
    room: Option<Guard>,
    created: Time,
    entered: Time,
}

impl Groups {
    /// Makes an entity of `class` at a source, and takes it over `transition` as soon as there is room.
    ///
    /// # Panics
    /// Unless the transition leads from a source, and both of its ends are for that class.
    pub async fn create(self, class: &str, transition: &str) -> Entity {
        let state = self.0.get();
        let (class, source) = (
            state.class(class),
            state.ends[state.transition(transition)][0],
        );
        assert!(
            state.model.places[source].role == Role::Source,
            "`{transition}` does not lead from a source"
        );
        let mut entity = Entity::new(self, class, source, state.room(source, class).await);
        entity.pass(transition).await;
        entity
    }

    /// Makes an entity of `class` in `group` as soon as there is room, such as a permanent one of a closed model.
    ///
    /// # Panics
    /// If there is no such group for that class.
    pub async fn place(self, class: &str, group: &str) -> Entity {
        let state = self.0.get();
        let (class, group) = (state.class(class), state.group(group));
        Entity::new(self, class, group, state.room(group, class).await)
    }
}

impl Entity {
    fn new(groups: Groups, class: usize, place: usize, room: Option<Guard>) -> Entity {
        let state = groups.0.get();
        state
            .meters(place, class)
            .chain([&state.classes[class].1])
            .for_each(Meter::enter);
        Entity {
            groups,
            class,
            place,
            room,
            created: now(),
            entered: now(),
        }
    }

    /// Takes `transition` as soon as there is room at its other end, and stays where it is until then.
    /// If the future is dropped before that, it has not moved.
    ///
    /// # Panics
    /// Unless the transition leads from where it is to a group or sink for its class.
    pub async fn pass(&mut self, transition: &str) {
        let state = self.groups.0.get();
        let index = state.transition(transition);
        let ([from, to], places) = (state.ends[index], &state.model.places);
        assert!(
            from == self.place,
            "`{transition}` leads from `{}`, but the entity is in `{}`",
            places[from].name,
            places[self.place].name
        );
        if to != from {
            self.room = state.room(to, self.class).await;
        }
        state
            .meters(from, self.class)
            .for_each(|meter| meter.leave(Some(self.stay())));
        state.meters(to, self.class).for_each(Meter::enter);
        state.passages[index].add(1);
        (self.place, self.entered) = (to, now());
        if self.has_ended(&state) {
            state.classes[self.class]
                .1
                .leave(Some(now() - self.created));
        }
    }

    /// The name of the group that it is in, or of the sink that took it.
    pub fn group(&self) -> String {
        self.groups.0.get().model.places[self.place].name.clone()
    }

    /// How long it has been there.
    pub fn stay(&self) -> Span {
        now() - self.entered
    }

    fn has_ended(&self, state: &State) -> bool {
        state.model.places[self.place].role == Role::Sink
    }
}

impl Drop for Entity {
    fn drop(&mut self) {
        if let Some(state) = self
            .groups
            .0
            .try_with(|state| Rc::clone(state))
            .filter(|state| !self.has_ended(state))
        {
            let meters = state
                .meters(self.place, self.class)
                .chain([&state.classes[self.class].1]);
            meters.for_each(|meter| meter.leave(None));
        }
    }
}
