//! Workload generators, and the types of load that they start.

use std::any::{TypeId, type_name};
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

use futures::FutureExt;
use sojourn::{
    Arrivals, Counter, Dist, Draws, Histogram, Requests, Shared, Span, Stream, Workload,
    current_request, now, on_report, process,
};

use super::kernel::Kernel;
use crate::app::admin::{Admin, Root};
use crate::app::application::{Application, EntityFn};
use crate::app::host::Task;
use crate::app::kind::{Kind, check_name};
use crate::app::message::{Message, encode};
use crate::app::notice::{Address, Ending, EntityId, Link, PortName, Relation};
use crate::app::port::{AnyPort, Declaration, Port};
use crate::app::storage::FileAccess;

/// What each arrival of a [workload](super::Machine::load) does.
#[derive(Clone)]
pub struct Load(LoadType);

#[derive(Clone)]
enum LoadType {
    System(Arc<dyn Fn(System) -> Task + Send + Sync>),
    User(Arc<User>),
}

struct User {
    function: (TypeId, &'static str),
    /// Its own port, and the root's.
    ports: [(Declaration, PortName); 2],
}

impl Load {
    /// System load: a burst of CPU work.
    pub fn cpu(work: impl Into<Dist<Span>>) -> Load {
        let work = work.into();
        Load::system(move |system| {
            let work = system.rng().paired(|rng| rng.draw(&work));
            async move { system.compute(work).await }
        })
    }

    /// System load: a read of a file called `load`.
    pub fn io(bytes: impl Into<Dist<u64>>) -> Load {
        let bytes = bytes.into();
        Load::system(move |system| {
            let access = FileAccess::Read(system.rng().paired(|rng| rng.draw(&bytes)));
            async move { system.access("load", access).await }
        })
    }

    /// System load of your own: a process that competes with the application for the node.
    pub fn system<F: Future<Output = ()> + 'static>(
        job: impl Fn(System) -> F + Send + Sync + 'static,
    ) -> Load {
        Load(LoadType::System(Arc::new(move |system| {
            job(system).boxed_local()
        })))
    }

    /// Application load: one of the node's [`commands`](crate::app::commands).
    pub fn command(command: impl Into<String>) -> Load {
        let command = command.into();
        Load::system(move |system| {
            system.kernel.commands.send(command.clone());
            async {}
        })
    }

    /// Application load of your own: an entity outside the tree, which the application declares.
    ///
    /// Its argument counts the arrivals, from 1. What it transmits at `port` goes to `root_port`,
    /// an interface port of the root, and it is answered by [`reply`](crate::app::Entity::reply).
    pub fn user<F: EntityFn<u64, ()>, In: Message, Out: Message>(
        _entity: F,
        port: Port<In, Out>,
        root_port: Port<Out, In>,
    ) -> Load {
        Load(LoadType::User(Arc::new(User {
            function: (TypeId::of::<F>(), type_name::<F>()),
            ports: [
                (port.declaration(), port.full_name()),
                (root_port.declaration(), root_port.full_name()),
            ],
        })))
    }
}

impl fmt::Debug for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Load").finish_non_exhaustive()
    }
}

/// A node, as a [system load](Load::system) uses it.
pub struct System {
    kernel: Rc<Kernel>,
    rng: Stream,
    memory: u64,
}

impl System {
    /// The stream of this workload at this node. Draws after a wait should be [`paired`](Stream::paired).
    pub fn rng(&self) -> Stream {
        self.rng
    }

    /// Shares the CPUs for what takes `work` at speed 1.
    pub async fn compute(&self, work: Span) {
        self.kernel.work(work).await;
    }

    /// Uses the node's file module.
    pub async fn access(&self, file: &str, access: FileAccess) {
        (self.kernel.files)(file, access).await;
    }

    /// Takes `bytes` of main memory, instead of what it had, until it is dropped.
    pub fn occupy(&mut self, bytes: u64) {
        let before = std::mem::replace(&mut self.memory, bytes);
        self.kernel.memory.add(bytes as f64 - before as f64);
    }
}

impl Drop for System {
    fn drop(&mut self) {
        self.occupy(0);
    }
}

impl fmt::Debug for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("System")
            .field("memory", &self.memory)
            .finish_non_exhaustive()
    }
}

#[derive(Clone)]
pub(super) struct OpenLoad {
    pub(super) name: String,
    pub(super) interarrival: Arrivals,
    pub(super) load: Load,
}

impl User {
    fn kind(&self, app: &Application) -> Result<Arc<Kind>, String> {
        app.kind_with(self.function.0, self.function.1)
    }

    /// Makes the entity, connected to the root.
    fn create(
        &self,
        admin: &Rc<Admin>,
        root: &EntityId,
        path: String,
        number: u64,
    ) -> Task<Ending> {
        let kind = self.kind(&admin.app).expect("the loads were checked");
        let argument = encode(&number, usize::MAX).expect("a number can be encoded");
        let life = admin.create(path.clone(), kind, None, argument);
        let [own, roots] = self.ports.clone().map(|(_, port)| port);
        let at = Address {
            entity: EntityId {
                node: admin.node,
                path,
            },
            port: own,
        };
        admin.link(
            at,
            Link {
                relation: Relation::Peer,
                other: Address {
                    entity: root.clone(),
                    port: roots,
                },
            },
        );
        life
    }
}

pub(super) fn check(loads: &[OpenLoad], app: &Application, root: &Root) -> Result<(), String> {
    for (
        place,
        OpenLoad {
            name,
            interarrival,
            load,
        },
    ) in loads.iter().enumerate()
    {
        check_name(name)?;
        if loads[..place].iter().any(|other| other.name == *name) {
            return Err(format!("a machine has two loads called `{name}`"));
        }
        if interarrival
            .interarrival()
            .is_some_and(|gap| gap.mean().is_zero())
        {
            return Err(format!(
                "the arrivals of the load `{name}` need time between them"
            ));
        }
        if let LoadType::User(user) = &load.0 {
            let [(own, _), (roots, _)] = &user.ports;
            user.kind(app)?.check_port(own)?;
            root.kind.check_port(roots)?;
            if own.is_inner || roots.is_inner {
                return Err(format!(
                    "the load `{name}` can connect only interface ports"
                ));
            }
        }
    }
    Ok(())
}

impl OpenLoad {
    /// Starts the load, which ends with the application.
    pub(super) fn start(self, kernel: Rc<Kernel>, admin: Rc<Admin>, root: EntityId) {
        let name = format!("node.{}.load.{}", admin.node, self.name);
        let workload = Workload::open(&name, self.interarrival.clone()).unmeasured();
        let is_user = matches!(self.load.0, LoadType::User(_));
        let running = Rc::new(Running {
            rng: Stream::new(&name),
            response: Histogram::new(format!("{name}.response")),
            failed: is_user.then(|| Counter::new(format!("{name}.failed"))),
            requests: Shared::new(None),
            arrivals: self,
            kernel,
            admin,
            root,
        });
        let requests = running.requests;
        requests.set(Some(
            workload.start(move |_: Draws| Rc::clone(&running).arrive()),
        ));
    }
}

/// A load at work on one node.
struct Running {
    arrivals: OpenLoad,
    kernel: Rc<Kernel>,
    admin: Rc<Admin>,
    root: EntityId,
    requests: Shared<Option<Requests>>,
    rng: Stream,
    response: Histogram,
    failed: Option<Counter>,
}

impl Running {
    async fn arrive(self: Rc<Running>) {
        if self.admin.is_finished() {
            if let Some(requests) = self.requests.get() {
                requests.stop();
            }
            return;
        }
        let arrived = now();
        let has_succeeded = match &self.arrivals.load.0 {
            LoadType::System(job) => {
                let system = System {
                    kernel: Rc::clone(&self.kernel),
                    rng: self.rng,
                    memory: 0,
                };
                job(system).await;
                true
            }
            LoadType::User(user) => self.run_entity(user).await,
        };
        if has_succeeded {
            self.response.record(now() - arrived);
        }
    }

    /// True if the entity exits by itself.
    async fn run_entity(&self, user: &User) -> bool {
        let number = current_request().map_or(0, |request| request.number());
        let path = format!("{}@{}#{number}", self.arrivals.name, self.admin.node);
        let life = user.create(&self.admin, &self.root, path.clone(), number);
        match (process(path).spawn(life).await, self.failed) {
            (Ending::Exited(_), _) => return true,
            (Ending::Failed(failure), Some(failed)) => {
                if failed.count() == 0 {
                    on_report(move |report| report.warn(failure.to_string()));
                }
                failed.add(1);
            }
            _ => {}
        }
        false
    }
}
