//! Which messages a get takes.

use std::marker::PhantomData;

use sojourn::Either;

use super::message::{Message, decode};
use super::port::{AnyPort, Declaration, Port, Sender};
pub(super) use sealed::Received;

mod sealed {
    use serde::{Deserialize, Serialize};

    use crate::app::notice::{Letter, PortName};

    /// A letter, and the port that it has reached.
    #[derive(Debug, Serialize, Deserialize)]
    pub struct Received {
        pub(in crate::app) port: PortName,
        pub(in crate::app) letter: Letter,
    }
}

/// A choice of messages for [`get`](super::Entity::get) and [`test`](super::Entity::test), which
/// see the oldest message that it accepts.
///
/// A [`Port`] accepts all of its messages, and an array of choices what any of them does.
pub trait Select: Sized {
    /// What a get gives.
    type Output;

    /// Narrows the choice, as to some variants: `PORT.only(|m| matches!(m, Request::Put { .. }))`.
    fn only<F: Fn(&Self::Output) -> bool>(self, wants: F) -> Only<Self, F> {
        Only(self, wants)
    }

    /// Also accepts what `other` does.
    fn or<S: Select>(self, other: S) -> Or<Self, S> {
        Or(self, other)
    }

    #[doc(hidden)]
    fn ports(&self, ports: &mut Vec<Declaration>);

    /// A message that cannot be decoded is accepted, so that opening it reports that.
    #[doc(hidden)]
    fn accepts(&self, received: &Received) -> bool;

    #[doc(hidden)]
    fn open(&self, received: &Received) -> Result<Self::Output, String>;
}

impl<In: Message, Out: Message> Select for Port<In, Out> {
    type Output = In;

    fn ports(&self, ports: &mut Vec<Declaration>) {
        ports.push(self.declaration());
    }

    fn accepts(&self, Received { port, .. }: &Received) -> bool {
        port.name == self.name && self.index.is_none_or(|index| port.index == Some(index))
    }

    fn open(&self, received: &Received) -> Result<In, String> {
        decode(&received.letter.bytes)
    }
}

/// See [`Port::with_sender`].
#[derive(Debug)]
pub struct WithSender<In, Out>(Port<In, Out>);

impl<In, Out> Port<In, Out> {
    /// Selects the port's messages, each with its [`Sender`].
    pub fn with_sender(self) -> WithSender<In, Out> {
        WithSender(self)
    }
}

impl<In: Message, Out: Message> Select for WithSender<In, Out> {
    type Output = (In, Sender<Out>);

    fn ports(&self, ports: &mut Vec<Declaration>) {
        self.0.ports(ports);
    }

    fn accepts(&self, received: &Received) -> bool {
        self.0.accepts(received)
    }

    fn open(&self, received: &Received) -> Result<Self::Output, String> {
        let sender = Sender {
            address: received.letter.from.clone(),
            port: received.port.clone(),
            replies: PhantomData,
        };
        Ok((self.0.open(received)?, sender))
    }
}

/// See [`Select::only`].
#[derive(Debug)]
pub struct Only<S, F>(S, F);

impl<S: Select, F: Fn(&S::Output) -> bool> Select for Only<S, F> {
    type Output = S::Output;

    fn ports(&self, ports: &mut Vec<Declaration>) {
        self.0.ports(ports);
    }

    fn accepts(&self, received: &Received) -> bool {
        self.0.accepts(received) && self.0.open(received).as_ref().map_or(true, &self.1)
    }

    fn open(&self, received: &Received) -> Result<S::Output, String> {
        self.0.open(received)
    }
}

/// See [`Select::or`].
#[derive(Debug)]
pub struct Or<A, B>(A, B);

impl<A: Select, B: Select> Select for Or<A, B> {
    type Output = Either<A::Output, B::Output>;

    fn ports(&self, ports: &mut Vec<Declaration>) {
        self.0.ports(ports);
        self.1.ports(ports);
    }

    fn accepts(&self, received: &Received) -> bool {
        self.0.accepts(received) || self.1.accepts(received)
    }

    fn open(&self, received: &Received) -> Result<Self::Output, String> {
        if self.0.accepts(received) {
            self.0.open(received).map(Either::First)
        } else {
            self.1.open(received).map(Either::Second)
        }
    }
}

impl<S: Select, const N: usize> Select for [S; N] {
    type Output = S::Output;

    fn ports(&self, ports: &mut Vec<Declaration>) {
        self.iter().for_each(|choice| choice.ports(ports));
    }

    fn accepts(&self, received: &Received) -> bool {
        self.iter().any(|choice| choice.accepts(received))
    }

    fn open(&self, received: &Received) -> Result<S::Output, String> {
        let choice = self.iter().find(|choice| choice.accepts(received));
        choice
            .ok_or("no choice accepts the message")?
            .open(received)
    }
}
