//! An entity's own view: computing phases, and the interaction points between them.

mod connections;
mod exceptions;
mod life;
mod messages;
mod subsystems;

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::HashMap;
use std::fmt;
use std::future::pending;
use std::pin::pin;
use std::rc::Rc;
use std::sync::Arc;

use futures::future::LocalBoxFuture;
use sojourn::{Dist, Either, Span, Stream, Time, race};

pub use connections::Endpoint;
pub(super) use life::{live, play_back};
pub use messages::Delayed;
pub use subsystems::{Create, Subsystem};

use super::admin::Admin;
use super::application::Application;
use super::calibration::Stopwatch;
use super::error::Outcome;
use super::estimate::{Estimate, Unwritten};
use super::host::Host;
use super::kind::Kind;
use super::message::{Message, decode, encode};
use super::notice::EntityId;
use super::recording::{Cue, Event, Script, Step};
use super::slot::Slot;

/// A running entity, as its own function sees it.
///
/// Each async method is an interaction point. The code between two of them is a computing phase,
/// which costs CPU time in a simulation. An entity is sequential: it awaits one of these at a time,
/// and nothing else.
///
/// An entity fails if it uses a port that it has not declared, or a message that is too large.
#[derive(Clone)]
pub struct Entity(Rc<Inner>);

struct Inner {
    id: EntityId,
    kind: Arc<Kind>,
    app: Application,
    nodes: usize,
    world: World,
    /// The interaction that began the present phase.
    phase_began: RefCell<String>,
    unwritten: RefCell<Vec<Unwritten>>,
    /// Times the computing phases, in a calibration run.
    stopwatch: Option<RefCell<Stopwatch>>,
    handlers: RefCell<HashMap<&'static str, Box<dyn Handler>>>,
    is_handling: Cell<bool>,
    /// How many subsystems have had each name, to number the repeats.
    names: RefCell<HashMap<String, u64>>,
    /// How many letters the entity has sent.
    letters: Cell<u64>,
    /// Set when the entity breaks a rule. The entity then fails with this reason.
    fatal_error: OnceCell<String>,
}

/// An exception's handler, with the type of its value erased.
trait Handler {
    fn call(&mut self, me: Entity, value: Vec<u8>) -> LocalBoxFuture<'_, Outcome>;
}

/// What answers an entity's interactions: a running node, or a recording that is played back.
enum World {
    Live(Live),
    Played(Rc<Script>),
}

struct Live {
    admin: Rc<Admin>,
    slot: Rc<Slot>,
}

impl Entity {
    fn new(id: EntityId, kind: Arc<Kind>, app: Application, nodes: usize, world: World) -> Entity {
        let is_measured = matches!(&world, World::Live(Live { admin, .. })
            if admin.measured.is_some() && !(kind.is_virtual && admin.host.track().is_some()));
        Entity(Rc::new(Inner {
            id,
            kind,
            app,
            nodes,
            world,
            phase_began: RefCell::new("start".into()),
            unwritten: RefCell::default(),
            stopwatch: is_measured.then(RefCell::default),
            handlers: RefCell::default(),
            is_handling: Cell::new(false),
            names: RefCell::default(),
            letters: Cell::new(0),
            fatal_error: OnceCell::new(),
        }))
    }

    /// Its name among its parent's subsystems, such as `client#2`.
    pub fn name(&self) -> &str {
        self.path().rsplit('.').next().unwrap_or_default()
    }

    /// The names from the root down to it, with dots between. No other entity of the run has it.
    pub fn path(&self) -> &str {
        &self.0.id.path
    }

    /// The node that it runs on.
    pub fn node(&self) -> usize {
        self.0.id.node
    }

    /// How many nodes the run has.
    pub fn nodes(&self) -> usize {
        self.0.nodes
    }

    /// Stands for code that is still to be written, and runs `substitute` in its place.
    ///
    /// The present phase costs `estimate` more, and the substitute nothing.
    pub fn to_develop<T>(
        &self,
        name: &'static str,
        description: &'static str,
        estimate: Estimate,
        substitute: impl FnOnce() -> T,
    ) -> T {
        self.0.unwritten.borrow_mut().push(Unwritten {
            name,
            description,
            estimate,
        });
        self.with_stopwatch(Stopwatch::pause);
        let result = substitute();
        self.with_stopwatch(Stopwatch::resume);
        result
    }

    /// The time of the run, by this node's clock.
    pub async fn now(&self) -> Time {
        let read = async |live: &Live| live.admin.host.now().as_nanos();
        Time::from_nanos(self.interact(Step::new("now"), read).await)
    }

    /// Lets a span pass, or one drawn from the entity's stream, without using a CPU.
    pub async fn hold(&self, span: impl Into<Dist<Span>>) {
        let span = span.into();
        let wait = async |live: &Live| {
            let host = &live.admin.host;
            let span = match span.max() {
                Some(fixed) if fixed == span.min() => fixed,
                _ => host.stream(&self.stream_name()).draw(&span),
            };
            host.sleep(span).await;
        };
        self.interact(Step::new("hold"), wait).await;
    }

    /// Draws from the entity's own stream. With the same seed, both runtimes give the same numbers.
    pub async fn random<T: Message>(&self, draw: impl FnOnce(Stream) -> T) -> T {
        let draw = async |live: &Live| draw(live.admin.host.stream(&self.stream_name()));
        self.interact(Step::new("random"), draw).await
    }

    fn stream_name(&self) -> String {
        format!("entity.{}", self.path())
    }

    pub(super) fn message_limit(&self) -> usize {
        self.0.app.message_limit
    }

    fn live(&self) -> Option<&Live> {
        match &self.0.world {
            World::Live(live) => Some(live),
            World::Played(_) => None,
        }
    }

    /// The node's runtime, for the built-in virtual entities, which are never played back.
    pub(super) fn host(&self) -> Outcome<Rc<dyn Host>> {
        let live = self
            .live()
            .ok_or("a virtual entity cannot be played back")?;
        Ok(Rc::clone(&live.admin.host))
    }

    /// Gives up a wait that may never end, once the entity is being terminated.
    pub(super) async fn unless_closed<T>(&self, wait: impl Future<Output = T>) -> Option<T> {
        match race(self.live()?.slot.until(|state| state.stop), wait).await {
            Either::First(_) => None,
            Either::Second(result) => Some(result),
        }
    }

    fn with_stopwatch<T>(&self, action: impl FnOnce(&mut Stopwatch) -> T) -> Option<T> {
        Some(action(&mut self.0.stopwatch.as_ref()?.borrow_mut()))
    }

    /// Unwraps `result`. An error makes the entity fail, and this future then never completes.
    async fn require<T>(&self, result: Result<T, String>) -> T {
        match result {
            Ok(value) => value,
            Err(reason) => {
                self.0.fatal_error.get_or_init(|| reason);
                pending().await
            }
        }
    }

    fn begin_phase(&self, after: String) {
        self.0.phase_began.replace(after);
        self.with_stopwatch(Stopwatch::lap);
    }

    async fn end_phase(&self, before: &str) {
        let time = self.with_stopwatch(Stopwatch::lap);
        let unwritten = self.0.unwritten.take();
        let Some(Live { admin, slot }) = self.live() else {
            return;
        };
        before.clone_into(&mut slot.state.borrow_mut().doing);
        let phase = format!(
            "{}: {} -> {before}",
            self.0.kind.name,
            self.0.phase_began.borrow()
        );
        let computing = admin.host.compute(&self.0.kind, &phase, &unwritten);
        if let Some((time, measured)) = time.zip(admin.measured.as_ref()) {
            measured.borrow_mut().record(phase, time);
        }
        computing.await;
    }

    async fn interact<R: Message>(&self, step: Step, action: impl AsyncFnOnce(&Live) -> R) -> R {
        self.interact_noting(step, action, |_, _| {}).await
    }

    /// Every interaction comes through here, so that it can be paid for, interrupted by exceptions,
    /// recorded, and played back. `note` adds what only the answer tells.
    async fn interact_noting<R: Message>(
        &self,
        mut step: Step,
        action: impl AsyncFnOnce(&Live) -> R,
        note: impl FnOnce(&mut Step, &R),
    ) -> R {
        self.end_phase(&step.what).await;
        let answer = match &self.0.world {
            World::Live(live) => {
                let mut action = pin!(action(live));
                loop {
                    match race(self.next_exception(live), &mut action).await {
                        Either::First(raised) => self.handle(raised).await,
                        Either::Second(answer) => break answer,
                    }
                }
            }
            World::Played(script) => loop {
                match script.next(&step) {
                    Some(Cue::Exception(raised)) => self.handle(raised).await,
                    Some(Cue::Answer(answer)) => break self.require(decode(&answer)).await,
                    None => pending().await,
                }
            },
        };
        note(&mut step, &answer);
        let after = match &step.got {
            Some(got) => format!("got {} {}", got.port.name, got.kind)
                .trim_end()
                .to_owned(),
            None => step.what.clone(),
        };
        if let Some(admin) = self.recorded_by() {
            step.answer = self.require(encode(&answer, usize::MAX)).await;
            admin.record(self.path(), || Event::Step(step));
        }
        self.begin_phase(after);
        answer
    }

    fn recorded_by(&self) -> Option<&Admin> {
        self.live()
            .map(|live| &*live.admin)
            .filter(|admin| admin.recorder.is_some())
    }
}

impl fmt::Debug for Entity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Entity").field(&self.path()).finish()
    }
}
