//! Connecting and mapping ports.

use std::fmt;
use std::sync::Arc;

use super::{Entity, Live, Subsystem};
use crate::app::error::Failure;
use crate::app::kind::Kind;
use crate::app::message::Message;
use crate::app::notice::{Address, EntityId, Link, Order, PortName, Relation};
use crate::app::port::{AnyPort, Declaration, Port};
use crate::app::recording::Step;

/// One end of a connection: a [port of a subsystem](Subsystem::port), or a [`Port`] of the entity's own.
pub struct Endpoint<In, Out> {
    owner: Option<(EntityId, Arc<Kind>)>,
    port: Port<In, Out>,
}

impl<In, Out> From<Port<In, Out>> for Endpoint<In, Out> {
    fn from(port: Port<In, Out>) -> Self {
        Endpoint { owner: None, port }
    }
}

impl<In, Out> fmt::Debug for Endpoint<In, Out> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let owner = self.owner.as_ref().map(|(id, _)| &id.path);
        f.debug_tuple("Endpoint")
            .field(&owner)
            .field(&self.port)
            .finish()
    }
}

impl<R> Subsystem<R> {
    /// One of its interface ports, to connect or map.
    pub fn port<In, Out>(&self, port: Port<In, Out>) -> Endpoint<In, Out> {
        Endpoint {
            owner: Some((self.id().clone(), Arc::clone(&self.kind))),
            port,
        }
    }
}

type Change = fn(Address, Link) -> Order;

/// Connections. Each of these returns when the nodes concerned have done it. The error is that it
/// breaks a rule of the structure, or that such a node is lost.
impl Entity {
    /// Connects two ports, each an interface port of a subsystem or an inner port of this entity.
    ///
    /// A port can have any number of connections, and can be connected to itself.
    pub async fn connect<In: Message, Out: Message>(
        &self,
        a: impl Into<Endpoint<In, Out>>,
        b: impl Into<Endpoint<Out, In>>,
    ) -> Result<(), Failure> {
        self.change_connection("connect", Order::Link, a.into(), b.into())
            .await
    }

    /// Undoes [`connect`](Self::connect). Messages that are on their way still arrive.
    pub async fn disconnect<In: Message, Out: Message>(
        &self,
        a: impl Into<Endpoint<In, Out>>,
        b: impl Into<Endpoint<Out, In>>,
    ) -> Result<(), Failure> {
        self.change_connection("disconnect", Order::Unlink, a.into(), b.into())
            .await
    }

    /// Has a subsystem's port serve as an interface port of this entity, in both directions.
    ///
    /// It also gets the messages that wait there already.
    pub async fn map<In: Message, Out: Message>(
        &self,
        own: Port<In, Out>,
        to: Endpoint<In, Out>,
    ) -> Result<(), Failure> {
        self.change_map("map", Order::Link, own, to).await
    }

    /// Undoes [`map`](Self::map).
    pub async fn unmap<In: Message, Out: Message>(
        &self,
        own: Port<In, Out>,
        to: Endpoint<In, Out>,
    ) -> Result<(), Failure> {
        self.change_map("unmap", Order::Unlink, own, to).await
    }

    /// Checks that an entity of `kind` can be opened at the port `own`, and returns the port that `own`
    /// would be connected to.
    pub(super) fn check_opening(&self, own: &Declaration, kind: &Kind) -> Result<PortName, String> {
        check_side(&self.0.kind, own, true)?;
        let first = kind
            .ports
            .first()
            .ok_or_else(|| format!("`{}` has no port to open", kind.name))?;
        check_side(kind, first, false)?;
        let [gets, sends] = first.types;
        if own.types != [sends, gets] {
            return Err(format!(
                "to open `{}`, `{}` must be a `Port<{}, {}>`",
                kind.name, own.name, sends.1, gets.1
            ));
        }
        Ok(PortName {
            name: first.name.into(),
            index: None,
        })
    }

    /// Where an endpoint is. A port of this entity must be inner if `own_is_inner`, and otherwise not.
    fn address<In: Message, Out: Message>(
        &self,
        end: Endpoint<In, Out>,
        own_is_inner: bool,
    ) -> Result<Address, String> {
        let is_inner = own_is_inner && end.owner.is_none();
        let (entity, kind) = end
            .owner
            .unwrap_or_else(|| (self.0.id.clone(), Arc::clone(&self.0.kind)));
        check_side(&kind, &end.port.declaration(), is_inner)?;
        Ok(Address {
            entity,
            port: end.port.full_name(),
        })
    }

    async fn change_connection<In: Message, Out: Message>(
        &self,
        verb: &str,
        change: Change,
        a: Endpoint<In, Out>,
        b: Endpoint<Out, In>,
    ) -> Result<(), Failure> {
        let relate = async {
            let ends = [self.address(a, true)?, self.address(b, true)?];
            self.relate(verb, change, ends.map(|end| (end, Relation::Peer)))
                .await
        };
        relate.await.map_err(|reason| self.0.id.failure(reason))
    }

    async fn change_map<In: Message, Out: Message>(
        &self,
        verb: &str,
        change: Change,
        own: Port<In, Out>,
        to: Endpoint<In, Out>,
    ) -> Result<(), Failure> {
        let relate = async {
            if to.owner.is_none() {
                return Err(format!(
                    "`{}` can be mapped only to a port of a subsystem",
                    own.name
                ));
            }
            let (outer, inner) = (self.address(own.into(), false)?, self.address(to, false)?);
            self.relate(
                verb,
                change,
                [(outer, Relation::Outer), (inner, Relation::Inner)],
            )
            .await
        };
        relate.await.map_err(|reason| self.0.id.failure(reason))
    }

    /// Tells each of two ports about the other. Each comes with the relation that it has to the other.
    pub(super) async fn relate(
        &self,
        verb: &str,
        change: Change,
        [a, b]: [(Address, Relation); 2],
    ) -> Result<(), String> {
        let step = Step::new(format!("{verb} {} {}", a.0.port.name, b.0.port.name));
        let orders = [(a.0.clone(), b.clone()), (b.0, a)]
            .map(|(at, (other, relation))| (at.entity.node, change(at, Link { relation, other })));
        self.interact(step, async |live: &Live| live.order(orders).await)
            .await
    }
}

fn check_side(kind: &Kind, port: &Declaration, must_be_inner: bool) -> Result<(), String> {
    kind.check_port(port)?;
    let (kind, name) = (kind.name, port.name);
    match (port.is_inner, must_be_inner) {
        (true, false) => Err(format!(
            "`{name}` is an inner port of `{kind}`, and this takes an interface port"
        )),
        (false, true) => Err(format!(
            "`{name}` is an interface port of `{kind}`, which only its parent connects"
        )),
        _ => Ok(()),
    }
}
