//! An entity from its start to its end.

use std::any::Any;
use std::future::poll_fn;
use std::panic::AssertUnwindSafe;
use std::pin::pin;
use std::rc::Rc;
use std::sync::Arc;
use std::task::Poll;

use futures::FutureExt;
use sojourn::{Either, Span, race};

use super::{Entity, Live, World};
use crate::app::admin::Admin;
use crate::app::application::Application;
use crate::app::calibration::Stopwatch;
use crate::app::error::Failure;
use crate::app::host::EntityEvent;
use crate::app::kind::Kind;
use crate::app::notice::{Ending, EntityId, Notice};
use crate::app::recording::{Event, Script};
use crate::app::slot::{Slot, Stop};

/// How long a virtual entity that is being terminated may go without taking a message.
const GRACE: Span = Span::from_nanos(60_000_000_000);

/// Runs an entity, ends its subsystems, and tells its parent.
pub(in crate::app) async fn live(admin: Rc<Admin>, slot: Rc<Slot>, argument: Vec<u8>) -> Ending {
    let (id, kind) = (&slot.id, &slot.kind);
    admin.host.observe(kind, EntityEvent::Created);
    let world = World::Live(Live {
        admin: Rc::clone(&admin),
        slot: Rc::clone(&slot),
    });
    let me = Entity::new(
        id.clone(),
        Arc::clone(kind),
        admin.app.clone(),
        admin.nodes,
        world,
    );
    let run = AssertUnwindSafe(me.run(argument)).catch_unwind();
    let mut ending = match unless_stopped(&admin, &slot, run).await {
        Ok(Ok(Ok(result))) => Ending::Exited(result),
        Ok(Ok(Err(reason))) => Ending::Failed(id.failure(reason)),
        Ok(Err(panic)) => Ending::Failed(id.failure(panic_text(&*panic))),
        Err(ending) => ending,
    };
    if let Some(failure) = end_subsystems(&admin, &slot).await
        && !matches!(ending, Ending::Failed(_))
    {
        ending = Ending::Failed(failure);
    }

    admin.record(&id.path, || Event::ended(&ending));
    if let Err(error) = admin.flush_recording() {
        ending = Ending::Failed(id.failure(error));
    }
    let has_failed = matches!(ending, Ending::Failed(_));
    admin.host.observe(kind, EntityEvent::Ended { has_failed });
    admin.remove(&slot);
    if let Some(parent) = &slot.parent {
        let (child, ending) = (id.path.clone(), ending.clone());
        admin.send(
            parent.node,
            Notice::Ended {
                parent: parent.path.clone(),
                child,
                ending,
            },
        );
    }
    ending
}

fn panic_text(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
    format!("it panicked: {}", text.unwrap_or("(no message)"))
}

/// The result of `run`, or how the entity ends if it is stopped first.
async fn unless_stopped<T>(
    admin: &Admin,
    slot: &Slot,
    run: impl Future<Output = T>,
) -> Result<T, Ending> {
    let mut run = pin!(run);
    if let Either::Second(result) = race(slot.until(|state| state.stop), &mut run).await {
        return Ok(result);
    }
    let ending = || match slot.state.borrow().stop {
        Some(Stop::Crash) => Ending::Failed(slot.id.failure("its node has crashed")),
        _ => Ending::Terminated,
    };
    if !slot.kind.is_virtual {
        return Err(ending());
    }
    // A virtual entity first deals with what it was sent, so that no record or line is lost.
    let mut gets = slot.state.borrow().gets;
    loop {
        let is_done = slot.until(|state| {
            (state.stop == Some(Stop::Crash) || (state.inbox.is_empty() && !state.is_busy))
                .then_some(())
        });
        match race(&mut run, race(is_done, admin.host.sleep(GRACE))).await {
            Either::First(result) => return Ok(result),
            Either::Second(Either::First(())) => break,
            Either::Second(Either::Second(())) => {
                if std::mem::replace(&mut gets, slot.state.borrow().gets) == gets {
                    let reason = format!(
                        "it was terminated, and got no further with its messages in {GRACE}"
                    );
                    return Err(Ending::Failed(slot.id.failure(reason)));
                }
            }
        }
    }
    Err(ending())
}

/// Terminates an entity's subsystems and waits for them. Returns any failure of one that was never handled.
async fn end_subsystems(admin: &Rc<Admin>, slot: &Slot) -> Option<Failure> {
    let children: Vec<EntityId> = slot.change(|state| {
        std::mem::take(&mut state.delayed)
            .values()
            .for_each(|timer| timer.abort());
        state
            .children
            .values()
            .map(|child| child.id.clone())
            .collect()
    });
    for child in children {
        admin.send(child.node, Notice::Terminate(child.path));
    }
    let all_ended = slot.until(|state| {
        (state.children.is_empty() || state.stop == Some(Stop::Crash)).then_some(())
    });
    all_ended.await;
    let exceptions = &slot.state.borrow().exceptions;
    let failed = exceptions.iter().find(|raised| raised.is_failure())?;
    Some(slot.id.failure(failed.unhandled()))
}

/// Runs an entity against what it was told in a recorded run. `None` if it was left waiting.
pub(in crate::app) fn play_back(
    id: EntityId,
    kind: Arc<Kind>,
    (app, nodes): (&Application, usize),
    argument: Vec<u8>,
    script: Rc<Script>,
) -> Option<Result<Vec<u8>, String>> {
    Entity::new(id, kind, app.clone(), nodes, World::Played(script))
        .run(argument)
        .now_or_never()
}

/// Drops an entity's handlers when it ends. They may hold the entity, which holds them, and would leak.
struct DropHandlers<'a>(&'a Entity);

impl Drop for DropHandlers<'_> {
    fn drop(&mut self) {
        drop(self.0.0.handlers.take());
    }
}

impl Entity {
    async fn run(&self, argument: Vec<u8>) -> Result<Vec<u8>, String> {
        let _handlers = DropHandlers(self);
        let is_simulated = self
            .live()
            .is_some_and(|live| live.admin.host.track().is_some());
        let function = self.0.app.body(&self.0.kind, is_simulated);
        let mut body = pin!(async {
            let body = function(self.clone(), argument);
            let result = match body.await {
                Ok(result) => result,
                Err(error) => {
                    self.end_phase("exit").await;
                    return Err(self.explain(&*error));
                }
            };
            let mut exit = self.step_with("exit".into(), &(), &result);
            exit.text.clear();
            self.interact(exit, async |_: &Live| {}).await;
            Ok(result)
        });
        poll_fn(|context| {
            self.with_stopwatch(Stopwatch::resume);
            let poll = body.as_mut().poll(context);
            self.with_stopwatch(Stopwatch::pause);
            self.0
                .fatal_error
                .get()
                .map_or(poll, |reason| Poll::Ready(Err(reason.clone())))
        })
        .await
    }

    /// The reason for an error. A `Failure` of this same entity gives only its reason, so that the
    /// entity is not named twice.
    fn explain(&self, error: &(dyn std::error::Error + 'static)) -> String {
        match error.downcast_ref::<Failure>() {
            Some(failure) if failure.entity == self.path() => failure.reason.clone(),
            _ => error.to_string(),
        }
    }
}
