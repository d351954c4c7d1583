//! Raising exceptions, and running their handlers.

use std::fmt;

use futures::FutureExt;
use futures::future::LocalBoxFuture;

use super::{Entity, Handler, Live, Subsystem};
use crate::app::error::Outcome;
use crate::app::exception::Exception;
use crate::app::message::{Message, decode, describe};
use crate::app::notice::{EntityId, Notice, Raised};
use crate::app::recording::{Event, Step};

impl<T: Message, F: AsyncFnMut(Entity, T) -> Outcome> Handler for (F, Exception<T>) {
    fn call(&mut self, me: Entity, value: Vec<u8>) -> LocalBoxFuture<'_, Outcome> {
        async move { self.0(me, decode(&value)?).await }.boxed_local()
    }
}

impl Entity {
    /// Declares an exception with its handler. Any other exception makes the entity fail.
    ///
    /// The handler runs at the entity's next interaction point, or during its present wait, which
    /// then goes on. It can interact itself. Further exceptions wait until it has returned, and an
    /// error that it returns makes the entity fail.
    pub fn on<T: Message>(
        &self,
        exception: Exception<T>,
        handler: impl AsyncFnMut(Entity, T) -> Outcome + 'static,
    ) {
        self.0
            .handlers
            .borrow_mut()
            .insert(exception.name, Box::new((handler, exception)));
    }

    /// Raises an exception in the parent. An entity that has none fails.
    pub async fn raise<T: Message>(&self, exception: Exception<T>, value: T) {
        self.raise_at(None, exception, value).await;
    }

    /// Raises an exception in a subsystem, unless that has ended.
    pub async fn raise_in<R, T: Message>(
        &self,
        subsystem: &Subsystem<R>,
        exception: Exception<T>,
        value: T,
    ) {
        self.raise_at(Some(subsystem.id()), exception, value).await;
    }

    async fn raise_at<T: Message>(
        &self,
        target: Option<&EntityId>,
        exception: Exception<T>,
        value: T,
    ) {
        let raised = self
            .require(exception.with(&value, self.message_limit()))
            .await;
        let step = self.step_with(format!("raise {}", exception.name), &value, &raised.bytes);
        let raise = async |Live { admin, slot }: &Live| {
            let target = target.or(slot.parent.as_ref()).ok_or_else(|| {
                format!(
                    "it has no parent to raise `{}` in: {}",
                    raised.name, raised.text
                )
            })?;
            admin.send(target.node, Notice::Raise(target.path.clone(), raised));
            Ok(())
        };
        self.require(self.interact(step, raise).await).await;
    }

    /// A step in which the entity hands over a value. The value is copied only for a recording or a playback.
    pub(super) fn step_with(&self, what: String, value: &dyn fmt::Debug, bytes: &[u8]) -> Step {
        let mut step = Step::new(what);
        if self.live().is_none() || self.recorded_by().is_some() {
            (step.text, step.value) = (describe(value), bytes.to_vec());
        }
        step
    }

    pub(super) fn next_exception(&self, live: &Live) -> impl Future<Output = Raised> {
        live.slot
            .until(|state| state.exceptions.pop_front_if(|_| !self.0.is_handling.get()))
    }

    pub(super) async fn handle(&self, raised: Raised) {
        if let Some(admin) = self.recorded_by() {
            admin.record(self.path(), || Event::Exception(raised.clone()));
        }
        let found = self
            .0
            .handlers
            .borrow_mut()
            .remove_entry(raised.name.as_str());
        let (name, mut handler) = self.require(found.ok_or_else(|| raised.unhandled())).await;
        self.0.is_handling.set(true);
        self.begin_phase(format!("exception {name}"));
        let outcome = handler.call(self.clone(), raised.bytes).await;
        self.require(outcome.map_err(|error| error.to_string()))
            .await;
        self.end_phase("return").await;
        self.0.is_handling.set(false);
        // Puts the handler back, unless it has declared another for the same exception.
        self.0.handlers.borrow_mut().entry(name).or_insert(handler);
    }
}
