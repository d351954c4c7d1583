//! Creating, connecting and ending subsystems.

use std::cell::OnceCell;
use std::fmt;
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::Arc;

use futures::FutureExt;
use futures::future::LocalBoxFuture;

use super::{Entity, Live};
use crate::app::application::EntityFn;
use crate::app::error::Failure;
use crate::app::kind::{Kind, check_name};
use crate::app::message::{Message, decode, encode};
use crate::app::notice::{
    Address, Ending, EntityId, MAX_PATH_BYTES, Notice, Order, PortName, Relation,
};
use crate::app::port::{AnyPort, Declaration, Port};
use crate::app::recording::Step;
use crate::app::slot::Child;

/// An entity that this one has created, whose result is an `R`. Dropping it leaves the entity running.
pub struct Subsystem<R = ()> {
    child: Rc<Child>,
    pub(super) kind: Arc<Kind>,
    result: PhantomData<fn() -> R>,
}

impl<R> Subsystem<R> {
    /// Its path, which is also the `entity` of its [`Failure`].
    pub fn path(&self) -> &str {
        &self.id().path
    }

    /// The node that it runs on.
    pub fn node(&self) -> usize {
        self.id().node
    }

    pub(super) fn id(&self) -> &EntityId {
        &self.child.id
    }
}

impl<R> Clone for Subsystem<R> {
    fn clone(&self) -> Self {
        Subsystem {
            child: Rc::clone(&self.child),
            kind: Arc::clone(&self.kind),
            result: PhantomData,
        }
    }
}

impl<R> fmt::Debug for Subsystem<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Subsystem").field(&self.path()).finish()
    }
}

/// A subsystem that is created when this is awaited; see [`Entity::create`].
#[must_use = "nothing is created until this is awaited"]
pub struct Create<'a, R> {
    parent: &'a Entity,
    /// The subsystem's type and its encoded argument, or why it cannot be created.
    plan: Result<(Arc<Kind>, Vec<u8>), String>,
    node: usize,
    name: Option<String>,
    /// The parent's port to connect it to.
    opened_at: Option<(Declaration, PortName)>,
    result: PhantomData<fn() -> R>,
}

impl<R> Create<'_, R> {
    /// Places it on a node. The default is its parent's.
    pub fn on(self, node: usize) -> Self {
        Create { node, ..self }
    }

    /// Names it, without `.` or `#`. The default is the name of its type. Repeats get `#2`, `#3` and so on.
    pub fn named(self, name: impl Into<String>) -> Self {
        Create {
            name: Some(name.into()),
            ..self
        }
    }

    async fn run(self) -> Result<Subsystem<R>, String> {
        let (me, (kind, argument)) = (self.parent, self.plan?);
        if self.node >= me.nodes() {
            return Err(format!(
                "there is no node {}: the {} nodes are numbered from 0",
                self.node,
                me.nodes()
            ));
        }
        let opening = self
            .opened_at
            .map(|(own, port)| me.check_opening(&own, &kind).map(|other| (port, other)));
        let opening = opening.transpose()?;
        let path = me.path_for(self.name.unwrap_or(kind.name.into()))?;
        let id = EntityId {
            node: self.node,
            path,
        };
        let child = Rc::new(Child {
            id: id.clone(),
            ending: OnceCell::new(),
        });

        let step = me.step_with(format!("create {}", kind.name), &id, &argument);
        let create = async |live: &Live| {
            live.admin.check_reachable(id.node)?;
            live.slot
                .state
                .borrow_mut()
                .children
                .insert(id.path.clone(), Rc::clone(&child));
            let order = Order::Create {
                path: id.path.clone(),
                kind: kind.name.into(),
                argument,
            };
            live.order([(id.node, order)]).await
        };
        me.interact(step, create).await?;
        if let Some((own, port)) = opening {
            let own = Address {
                entity: me.0.id.clone(),
                port: own,
            };
            me.relate(
                "connect",
                Order::Link,
                [
                    (own, Relation::Peer),
                    (Address { entity: id, port }, Relation::Peer),
                ],
            )
            .await?;
        }
        Ok(Subsystem {
            child,
            kind,
            result: PhantomData,
        })
    }
}

impl<'a, R: 'a> IntoFuture for Create<'a, R> {
    type Output = Result<Subsystem<R>, Failure>;
    type IntoFuture = LocalBoxFuture<'a, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        let id = &self.parent.0.id;
        self.run()
            .map(|created| created.map_err(|reason| id.failure(reason)))
            .boxed_local()
    }
}

impl<R> fmt::Debug for Create<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Create")
            .field("node", &self.node)
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

/// Subsystems. Each of these returns when the node concerned has done it.
impl Entity {
    /// Starts an entity that the application declares, as a subsystem of this one.
    pub fn create<A: Message, R: Message, F: EntityFn<A, R>>(
        &self,
        _entity: F,
        argument: A,
    ) -> Create<'_, R> {
        let kind = self.0.app.kind_of::<F>();
        Create {
            parent: self,
            plan: kind.and_then(|kind| Ok((kind, encode(&argument, self.message_limit())?))),
            node: self.node(),
            name: None,
            opened_at: None,
            result: PhantomData,
        }
    }

    /// Creates a subsystem, as a rule a virtual entity, and connects its first port to an inner
    /// port of this one. To close it, [`terminate`](Self::terminate) it.
    pub fn open<In: Message, Out: Message, A: Message, R: Message>(
        &self,
        port: Port<In, Out>,
        entity: impl EntityFn<A, R>,
        argument: A,
    ) -> Create<'_, R> {
        Create {
            opened_at: Some((port.declaration(), port.full_name())),
            ..self.create(entity, argument)
        }
    }

    /// Waits for a subsystem's result. If it has failed, [`FAILED`](crate::app::FAILED) is raised first.
    pub async fn join<R: Message>(&self, subsystem: &Subsystem<R>) -> Result<R, Failure> {
        let join = async |live: &Live| {
            live.slot
                .until(|_| subsystem.child.ending.get().cloned())
                .await
        };
        let what = format!("join {}", subsystem.kind.name);
        match self.interact(Step::new(what), join).await {
            Ending::Exited(result) => {
                decode(&result).map_err(|cause| subsystem.id().failure(cause))
            }
            Ending::Terminated => Err(subsystem.id().failure("it was terminated")),
            Ending::Failed(failure) => Err(failure),
        }
    }

    /// Ends a subsystem and all below it, and waits for that. An entity's own end does so too.
    pub async fn terminate<R>(&self, subsystem: &Subsystem<R>) {
        let terminate = async |Live { admin, slot }: &Live| {
            if subsystem.child.ending.get().is_none() {
                admin.send(subsystem.node(), Notice::Terminate(subsystem.path().into()));
            }
            slot.until(|_| subsystem.child.ending.get().map(drop)).await;
        };
        self.interact(
            Step::new(format!("terminate {}", subsystem.kind.name)),
            terminate,
        )
        .await;
    }

    fn path_for(&self, name: String) -> Result<String, String> {
        check_name(&name)?;
        let path = format!("{}.{name}", self.path());
        if path.len() > MAX_PATH_BYTES {
            return Err(format!("a path has at most {MAX_PATH_BYTES} bytes"));
        }
        Ok(
            match self
                .0
                .names
                .borrow_mut()
                .entry(name)
                .and_modify(|uses| *uses += 1)
                .or_insert(1)
            {
                1 => path,
                uses => format!("{path}#{uses}"),
            },
        )
    }
}

impl Live {
    /// Gives each node its order, and waits until all are done or lost.
    pub(super) async fn order<const N: usize>(
        &self,
        orders: [(usize, Order); N],
    ) -> Result<(), String> {
        let nodes = orders.each_ref().map(|(node, _)| *node);
        let check = || {
            nodes
                .iter()
                .try_for_each(|node| self.admin.check_reachable(*node))
        };
        check()?;
        let numbers = orders.map(|(node, order)| {
            let number = self.slot.change(|state| {
                state.orders_given += 1;
                state.orders.insert(state.orders_given, node);
                state.orders_given
            });
            self.admin.send(
                node,
                Notice::Order {
                    asker: self.slot.id.clone(),
                    number,
                    order,
                },
            );
            number
        });
        let all_done = self.slot.until(|state| {
            numbers
                .iter()
                .all(|number| !state.orders.contains_key(number))
                .then_some(())
        });
        all_done.await;
        check()
    }
}
