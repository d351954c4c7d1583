//! One computer, and the system processes that handle its messages.

use slab::Slab;
use sojourn::{Flow, Level, Mailbox, Module, Reply, Shared, Span, Stream, Track, now, spawn};

use super::machine::Machine;
use super::memory::Memory;
use super::message::{Message, Service};
use super::meters::NodeMeters;
use super::network::Network;
use super::results::NodeReading;
use super::user::User;
use crate::computer::Cpu;

#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub(super) index: usize,
    pub(super) module: Module,
    pub(super) cpu: Cpu,
    pub(super) memory: Shared<Memory>,
    pub(super) inbox: Mailbox<(Message, Flow)>,
    /// User processes that wait for a response, and are told its size.
    pub(super) remote_waits: Shared<Slab<Reply<u64>>>,
    pub(super) meters: Shared<NodeMeters>,
    /// Gives each request of this node the seed of its remote work.
    pub(super) remote_rng: Stream,
    pub(super) track: Track,
    message_generation: Span,
    message_routing: Span,
}

impl Node {
    pub(super) fn new(index: usize, machine: &Machine) -> Node {
        // This is made outside the node's module, since the other nodes add to it.
        let remote_work = Level::new(format!("node.{index}.remote_work"), 0.0).unlisted();
        let module = Module::new();
        module.enter(|| Node::within(module, index, machine, remote_work))
    }

    fn within(module: Module, index: usize, machine: &Machine, remote_work: Level) -> Node {
        let name = format!("node.{index}");
        let memory = Shared::new(Memory::new(machine));
        let cpu = Cpu::builder(format!("{name}.cpu"))
            .speed(machine.speed)
            .switch_cost_by(move |burst| memory.with(|memory| memory.switch_to(burst.job())));
        Node {
            index,
            module,
            cpu: machine.schedule(cpu).build(),
            memory,
            inbox: Mailbox::new(format!("{name}.inbox")).unlisted(),
            remote_waits: Shared::new(Slab::new()),
            meters: Shared::new(NodeMeters::new(&name, remote_work)),
            remote_rng: Stream::new(format!("{name}.remote")),
            track: Track::new(&name),
            message_generation: machine.message_generation,
            message_routing: machine.message_routing,
        }
    }

    pub(super) fn reading(self) -> NodeReading {
        NodeReading {
            index: self.index,
            cpu: self.cpu,
            meters: self.meters.get(),
            requests_in_flight: self.remote_waits.with(|waits| waits.len()),
        }
    }

    /// Starts a system process for each message that arrives.
    pub(super) async fn receive(self, network: Network) {
        loop {
            spawn(self.route(network, self.inbox.recv().await));
        }
    }

    /// The system process that sends a request or a response on its way.
    pub(super) async fn generate(self, network: Network, message: Message) {
        self.cpu.job().system().run(self.message_generation).await;
        self.meters.get().generated.add(1);
        self.forward(network, message);
    }

    /// The system process that passes a message on, or acts on it if it is for this node.
    async fn route(self, network: Network, (message, flow): (Message, Flow)) {
        self.track
            .receive(flow, format_args!("takes in {message} at {}", self.track));
        self.cpu.job().system().run(self.message_routing).await;
        self.meters.get().routed.add(1);
        if message.destination != self.index {
            self.forward(network, message);
        } else if let Some(sent) = message.unanswered_since {
            self.meters.get().delays.record(now() - sent);
            network.with_phase_delays(|delays| delays.record(message.origin, now() - sent));
        } else if let Some(service) = message.service {
            spawn(self.remote_process(network, service, message));
        } else {
            self.remote_waits
                .with(|waits| waits.remove(message.asker))
                .send(message.bytes);
        }
    }

    fn forward(self, network: Network, message: Message) {
        let flow = self
            .track
            .send(format_args!("sends {message} on from {}", self.track));
        network.forward(self.index, message, flow);
    }

    /// The user process that serves a request from another node.
    async fn remote_process(self, network: Network, service: Service, request: Message) {
        let mut user = User::new(network, self, Some(request.source));
        user.seed = request.seed;
        let bytes = network.serve(service, user).await;
        let response = Message {
            source: self.index,
            destination: request.source,
            bytes,
            service: None,
            asker: request.asker,
            unanswered_since: None,
            origin: None,
            seed: 0,
        };
        spawn(self.generate(network, response));
    }
}
