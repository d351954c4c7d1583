//! Named, typed ports.

use std::any::{TypeId, type_name};
use std::fmt;
use std::marker::PhantomData;

use super::message::Message;
use super::notice::{Address, PortName};

/// A named place where an entity gets messages of type `In` and transmits those of type `Out`.
///
/// With an enum, the variants are the message types that the port allows. Only ports whose types
/// fit can be connected:
///
/// ```compile_fail
/// use sojourn_models::app::prelude::*;
///
/// const NUMBERS: Port<Never, u32> = Port::inner("numbers");
/// const WORDS: Port<String, Never> = Port::inner("words");
///
/// async fn root(me: Entity, (): ()) -> Outcome {
///     Ok(me.connect(NUMBERS, WORDS).await?)
/// }
/// ```
pub struct Port<In, Out> {
    pub(super) name: &'static str,
    pub(super) index: Option<usize>,
    is_inner: bool,
    messages: PhantomData<fn(Out) -> In>,
}

impl<In, Out> Port<In, Out> {
    /// A port to the world outside the entity, which its parent connects.
    pub const fn interface(name: &'static str) -> Self {
        Port {
            name,
            index: None,
            is_inner: false,
            messages: PhantomData,
        }
    }

    /// A port that the entity itself connects: to its subsystems, or to itself.
    pub const fn inner(name: &'static str) -> Self {
        Port {
            is_inner: true,
            ..Port::interface(name)
        }
    }

    /// One of a list of ports, connected on its own. A get at the plain port takes in all of them.
    #[must_use]
    pub const fn at(self, index: usize) -> Self {
        Port {
            index: Some(index),
            ..self
        }
    }

    pub(super) fn full_name(self) -> PortName {
        PortName {
            name: self.name.into(),
            index: self.index,
        }
    }
}

impl<In, Out> Clone for Port<In, Out> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<In, Out> Copy for Port<In, Out> {}

impl<In, Out> fmt::Debug for Port<In, Out> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Port({})", self.full_name())
    }
}

pub(super) use sealed::Declaration;

mod sealed {
    use std::any::TypeId;

    /// A port, with its types as values: what comes in, and what goes out.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Declaration {
        pub(in crate::app) name: &'static str,
        pub(in crate::app) is_inner: bool,
        pub(in crate::app) types: [(TypeId, &'static str); 2],
    }
}

/// A [`Port`] of any types, for the list that an [`Application`](super::Application) declares.
pub trait AnyPort {
    #[doc(hidden)]
    fn declaration(&self) -> Declaration;
}

impl<In: Message, Out: Message> AnyPort for Port<In, Out> {
    fn declaration(&self) -> Declaration {
        Declaration {
            name: self.name,
            is_inner: self.is_inner,
            types: [
                (TypeId::of::<In>(), type_name::<In>()),
                (TypeId::of::<Out>(), type_name::<Out>()),
            ],
        }
    }
}

/// Where a message came from, to [`reply`](super::Entity::reply) to.
pub struct Sender<Out> {
    pub(super) address: Address,
    /// Where its message came in.
    pub(super) port: PortName,
    pub(super) replies: PhantomData<fn(Out)>,
}

impl<Out> Sender<Out> {
    /// The sending entity's path.
    pub fn path(&self) -> &str {
        &self.address.entity.path
    }

    /// Which of a [list of ports](Port::at) the message came in at.
    pub fn index(&self) -> Option<usize> {
        self.port.index
    }
}

impl<Out> Clone for Sender<Out> {
    fn clone(&self) -> Self {
        Sender {
            address: self.address.clone(),
            port: self.port.clone(),
            replies: PhantomData,
        }
    }
}

impl<Out> fmt::Debug for Sender<Out> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Sender").field(&self.path()).finish()
    }
}
