//! Putting nodes and links together.

use std::collections::HashMap;
use std::rc::Rc;

use futures::FutureExt;
use futures::future::LocalBoxFuture;
use sojourn::{Flow, Module, Shared, Span, TimeUnits, process};

use super::machine::Machine;
use super::message::{Message, Service};
use super::node::Node;
use super::results;
use super::user::User;
use crate::network::{Link, LinkSpec, Routes, Side};
use crate::phase_delays::PhaseDelays;

type Serve = Rc<dyn Fn(User) -> LocalBoxFuture<'static, u64>>;

struct State {
    routes: Routes,
    nodes: Vec<Node>,
    links: Vec<Link<(Message, Flow)>>,
    forwarded: u64,
    /// For each side of each link, the value of `forwarded` at its last message, so that parallel links take turns.
    last_used: Vec<[u64; 2]>,
    services: Vec<Serve>,
    /// How many loads each node has been given, which names their streams.
    loads: Vec<usize>,
    phase_delays: PhaseDelays,
}

/// A running network of computers. See the [module](super) for an example.
#[derive(Clone, Copy, Debug)]
pub struct Network(Shared<State>);

impl Network {
    /// Describes a network whose links are all like `link`, and whose nodes are the default [`Machine`].
    pub fn builder(routes: Routes, link: LinkSpec) -> NetworkBuilder {
        NetworkBuilder {
            routes,
            link,
            special_links: HashMap::new(),
            machine: Machine::default(),
            special_machines: HashMap::new(),
            transaction_time: 250.millis(),
            least_message_bytes: 0,
        }
    }

    /// How many nodes there are.
    pub fn nodes(self) -> usize {
        self.0.with(|state| state.nodes.len())
    }

    pub(super) fn with_phase_delays<R>(self, action: impl FnOnce(&mut PhaseDelays) -> R) -> R {
        self.0.with(|state| action(&mut state.phase_delays))
    }

    /// Counts a new load of `node`, and returns its number among that node's loads.
    pub(super) fn next_load_number(self, node: usize) -> usize {
        self.0.with(|state| {
            state.loads[node] += 1;
            state.loads[node] - 1
        })
    }

    /// The module of `node`, in which to spawn its hand-written processes if the run may be split.
    ///
    /// # Panics
    /// If there is no such node.
    #[track_caller]
    pub fn module(self, node: usize) -> Module {
        self.node(node).module
    }

    /// A new user process on `node`, to hand to an async function of your own.
    ///
    /// # Panics
    /// If there is no such node.
    #[track_caller]
    pub fn user(self, node: usize) -> User {
        User::new(self, self.node(node), None)
    }

    /// Defines work that can be [requested](User::request). Each request runs `serve` as a user
    /// process on the node asked. It returns the size of the response, in bytes.
    pub fn service<F: Future<Output = u64> + 'static>(
        self,
        serve: impl Fn(User) -> F + 'static,
    ) -> Service {
        self.0.with(|state| {
            state
                .services
                .push(Rc::new(move |user| serve(user).boxed_local()));
            Service(state.services.len() - 1)
        })
    }

    #[track_caller]
    pub(super) fn node(self, index: usize) -> Node {
        let Some(node) = self.0.with(|state| state.nodes.get(index).copied()) else {
            panic!(
                "there is no node {index}: the {} nodes are numbered from 0",
                self.nodes()
            )
        };
        node
    }

    pub(super) fn serve(self, service: Service, user: User) -> LocalBoxFuture<'static, u64> {
        self.0.with(|state| Rc::clone(&state.services[service.0]))(user)
    }

    /// Queues a message on the link that leads from node `at` toward its destination.
    pub(super) fn forward(self, at: usize, message: Message, flow: Flow) {
        self.0.with(|state| {
            let topology = state.routes.topology();
            let via = state.routes.next_hop(at, message.destination);
            let parallel = topology.links_between(at, via.expect("the nodes are on one island"));
            // Of parallel links the least loaded, and then the one that has rested longest.
            let load = |link: &usize| {
                let side = topology.side_of(*link, at);
                (
                    state.links[*link].backlog(side),
                    state.last_used[*link][side as usize],
                )
            };
            let link = parallel.min_by_key(load).expect("routes follow links");
            let side = topology.side_of(link, at);
            state.forwarded += 1;
            state.last_used[link][side as usize] = state.forwarded;
            state.links[link].send(side, (message, flow), message.bytes);
        });
    }
}

/// A [`Network`] that has not been built yet. It can be built in any number of simulations.
#[derive(Clone, Debug)]
#[must_use = "there is no network until `build` is called"]
pub struct NetworkBuilder {
    routes: Routes,
    link: LinkSpec,
    special_links: HashMap<usize, LinkSpec>,
    machine: Machine,
    special_machines: HashMap<usize, Machine>,
    transaction_time: Span,
    least_message_bytes: u64,
}

impl NetworkBuilder {
    /// What every node is, unless [`machine_at`](Self::machine_at) says otherwise.
    pub fn machine(self, machine: Machine) -> Self {
        NetworkBuilder { machine, ..self }
    }

    /// What one node is.
    ///
    /// # Panics
    /// If there is no such node.
    #[track_caller]
    pub fn machine_at(mut self, node: usize, machine: Machine) -> Self {
        if let Err(error) = self.routes.topology().check_node(node) {
            panic!("{error}")
        }
        self.special_machines.insert(node, machine);
        self
    }

    /// What the links between two nodes are like.
    ///
    /// # Panics
    /// If the topology has no such link.
    #[track_caller]
    pub fn link_between(mut self, a: usize, b: usize, link: LinkSpec) -> Self {
        let links = self.routes.topology().expect_links_between(a, b);
        self.special_links
            .extend(links.into_iter().map(|index| (index, link.clone())));
        self
    }

    /// What one of the topology's [`links`](crate::network::Topology::links) is like.
    ///
    /// # Panics
    /// If the topology has no such link.
    #[track_caller]
    pub fn link_at(mut self, index: usize, link: LinkSpec) -> Self {
        assert!(
            index < self.routes.topology().links().len(),
            "there is no link {index}"
        );
        self.special_links.insert(index, link);
        self
    }

    /// The user time that counts as one transaction in the results. The default is 250 ms.
    pub fn transaction_time(self, transaction_time: Span) -> Self {
        NetworkBuilder {
            transaction_time,
            ..self
        }
    }

    /// Promises that no message is smaller, so that a run can be split along links that have no propagation delay.
    pub fn least_message_bytes(self, least_message_bytes: u64) -> Self {
        NetworkBuilder {
            least_message_bytes,
            ..self
        }
    }

    /// Starts the network, with no user processes yet, in the current simulation.
    pub fn build(&self) -> Network {
        let topology = self.routes.topology();
        let network = Network(Shared::new(State {
            routes: self.routes.clone(),
            nodes: Vec::new(),
            links: Vec::new(),
            forwarded: 0,
            last_used: vec![[0; 2]; topology.links().len()],
            services: Vec::new(),
            loads: vec![0; topology.nodes()],
            phase_delays: PhaseDelays::default(),
        }));
        let readings = move || {
            (0..network.nodes())
                .map(|index| network.node(index).reading())
                .collect()
        };
        results::report_on(readings, topology, self.transaction_time);

        let machine = |index: usize| self.special_machines.get(&index).unwrap_or(&self.machine);
        let nodes: Vec<Node> = (0..topology.nodes())
            .map(|index| Node::new(index, machine(index)))
            .collect();
        let links = topology.links().iter().enumerate().map(|(index, &(a, b))| {
            let spec = self.special_links.get(&index).unwrap_or(&self.link);
            let names = [Side::A, Side::B].map(|side| topology.direction_name(index, side));
            Link::between(
                &spec.clone().number(index as u32),
                &names,
                [a, b].map(|end| (nodes[end].module, nodes[end].inbox)),
                self.least_message_bytes,
            )
        });
        let links = links.collect();
        for node in &nodes {
            node.module.enter(|| {
                process(format!("node.{}", node.index))
                    .unlisted()
                    .spawn(node.receive(network))
            });
        }
        network
            .0
            .with(|state| (state.nodes, state.links) = (nodes, links));
        network
    }
}
