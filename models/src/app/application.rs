//! The types of entity that make up an application.

use std::any::{TypeId, type_name};
use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use futures::FutureExt;
use futures::future::LocalBoxFuture;

use super::devices::{COMMANDS, FILE, TERMINAL, commands, file, terminal};
use super::entity::Entity;
use super::error::Outcome;
use super::kind::{Kind, check_name};
use super::message::{Message, decode, encode};
use super::port::AnyPort;

/// The code of an entity: an `async fn(Entity, A) -> Outcome<R>`, with an argument and a result.
pub trait EntityFn<A, R>: AsyncFn(Entity, A) -> Outcome<R> + Copy + Send + Sync + 'static {}

impl<A, R, F> EntityFn<A, R> for F where
    F: AsyncFn(Entity, A) -> Outcome<R> + Copy + Send + Sync + 'static
{
}

type Body = Box<dyn Fn(Entity, Vec<u8>) -> LocalBoxFuture<'static, Outcome<Vec<u8>>> + Send + Sync>;

fn erase<A: Message, R: Message>(function: impl EntityFn<A, R>) -> Body {
    Box::new(move |me, argument| {
        async move {
            let limit = me.message_limit();
            let result = function(me, decode(&argument)?).await?;
            Ok(encode(&result, limit)?)
        }
        .boxed_local()
    })
}

/// What the entities of one type run.
struct Code {
    real: Body,
    /// What a simulation runs instead, for a virtual entity.
    model: Option<Body>,
}

/// The entities of an application, each with its ports. Every node of a run has the same.
///
/// The virtual entities [`file`](super::file()), [`terminal`] and [`commands`] are always there.
#[derive(Clone)]
#[must_use]
pub struct Application {
    pub(super) name: String,
    pub(super) kinds: Vec<Arc<Kind>>,
    /// By the name of each kind.
    code: Arc<HashMap<&'static str, Arc<Code>>>,
    pub(super) message_limit: usize,
}

impl Application {
    /// An application with no entities of its own yet.
    pub fn new(name: impl Into<String>) -> Application {
        Application {
            name: name.into(),
            kinds: Vec::new(),
            code: Arc::default(),
            message_limit: 16 << 20,
        }
        .virtual_entity("file", file, file, &[&FILE])
        .virtual_entity("terminal", terminal, terminal, &[&TERMINAL])
        .virtual_entity("commands", commands, commands, &[&COMMANDS])
    }

    /// Declares a function entity, and all the ports that it uses.
    ///
    /// # Panics
    /// If the name or the function is declared already, if two ports have one name, or if the name
    /// is empty, over 100 bytes, or has a `.` or `#`.
    #[track_caller]
    pub fn entity<A: Message, R: Message>(
        self,
        name: &'static str,
        function: impl EntityFn<A, R>,
        ports: &[&dyn AnyPort],
    ) -> Application {
        self.declare(name, function, None, ports)
    }

    /// Declares a device or service: `real` uses it, and in a simulation `model` takes its place.
    ///
    /// Others name it by `real`, and [`open`](Entity::open) it at its first port. The model may
    /// use all of `sojourn`. When terminated, either first deals with the messages that it has.
    ///
    /// # Panics
    /// As for [`entity`](Self::entity).
    #[track_caller]
    pub fn virtual_entity<A: Message, R: Message>(
        self,
        name: &'static str,
        real: impl EntityFn<A, R>,
        model: impl EntityFn<A, R>,
        ports: &[&dyn AnyPort],
    ) -> Application {
        self.declare(name, real, Some(erase(model)), ports)
    }

    /// The most bytes that a message, argument or result may have, encoded. The default is 16 MiB.
    ///
    /// # Panics
    /// If that is over 1 GiB.
    #[track_caller]
    pub fn message_limit(self, bytes: usize) -> Application {
        assert!(bytes <= 1 << 30, "a message has at most 1 GiB");
        Application {
            message_limit: bytes,
            ..self
        }
    }

    #[track_caller]
    fn declare<A: Message, R: Message, F: EntityFn<A, R>>(
        mut self,
        name: &'static str,
        function: F,
        model: Option<Body>,
        ports: &[&dyn AnyPort],
    ) -> Application {
        const {
            assert!(
                size_of::<F>() == 0,
                "an entity is known by its type, so it must be a plain async fn"
            )
        };
        if let Err(cause) = check_name(name) {
            panic!("{cause}");
        }
        assert!(
            self.kind_named(name).is_none(),
            "there are two entities called `{name}`"
        );
        assert!(
            self.kind_of::<F>().is_err(),
            "`{}` is declared twice",
            type_name::<F>()
        );
        let ports: Vec<_> = ports.iter().map(|port| port.declaration()).collect();
        for (place, port) in ports.iter().enumerate() {
            let is_new = ports[..place].iter().all(|other| other.name != port.name);
            assert!(is_new, "`{name}` has two ports called `{}`", port.name);
        }
        self.kinds.push(Arc::new(Kind {
            name,
            ports,
            is_virtual: model.is_some(),
            function: TypeId::of::<F>(),
        }));
        let real = erase(function);
        Arc::make_mut(&mut self.code).insert(name, Arc::new(Code { real, model }));
        self
    }

    /// The function that an entity of `kind` runs: in a simulation its model, if it has one.
    pub(super) fn body(&self, kind: &Kind, is_simulated: bool) -> &Body {
        let code = &self.code[kind.name];
        code.model
            .as_ref()
            .filter(|_| is_simulated)
            .unwrap_or(&code.real)
    }

    pub(super) fn kind_named(&self, name: &str) -> Option<Arc<Kind>> {
        self.kinds.iter().find(|kind| kind.name == name).cloned()
    }

    pub(super) fn kind_of<F: 'static>(&self) -> Result<Arc<Kind>, String> {
        self.kind_with(TypeId::of::<F>(), type_name::<F>())
    }

    pub(super) fn kind_with(&self, function: TypeId, name: &str) -> Result<Arc<Kind>, String> {
        let kind = self.kinds.iter().find(|kind| kind.function == function);
        kind.cloned()
            .ok_or_else(|| format!("the application declares no entity `{name}`"))
    }
}

impl fmt::Debug for Application {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entities: Vec<_> = self.kinds.iter().map(|kind| kind.name).collect();
        f.debug_struct("Application")
            .field("name", &self.name)
            .field("entities", &entities)
            .finish_non_exhaustive()
    }
}
