//! What a user process can do.

use sojourn::{Span, Time, hold, now, reply, spawn};

use super::message::{Message, Service};
use super::network::Network;
use super::node::Node;
use crate::computer::Job;

/// A user process on a node: the argument of a hand-written job profile. It ends when dropped.
///
/// It keeps the CPU from one [`compute`](Self::compute) or [`short_wait`](Self::short_wait) to the
/// next. Anything else that takes time makes it queue, and pay for a launch, again.
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::hpc::{Network, Service, User};
/// use sojourn_models::network::{LinkSpec, Topology};
///
/// async fn look_up(mut server: User) -> u64 {
///     server.compute(500.millis()).await;
///     100 // bytes in the response
/// }
///
/// async fn enquiry(mut clerk: User, database: Service) {
///     clerk.compute(500.millis()).await;
///     clerk.request(1, database, 100).await;
/// }
///
/// let routes = Topology::chain(2).routes()?;
/// let mut sim = Simulation::new();
/// sim.block_on(async {
///     let network = Network::builder(routes, LinkSpec::baud(8000)).build();
///     enquiry(network.user(0), network.service(look_up)).await;
/// })?;
/// assert_eq!(sim.now(), 2.secs().into());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct User {
    network: Network,
    node: Node,
    job: Job,
    /// The node whose request it serves.
    client: Option<usize>,
    started: Time,
    /// For a process that serves a request, the seed of the random numbers that came with the request.
    pub(super) seed: u64,
}

impl User {
    pub(super) fn new(network: Network, node: Node, client: Option<usize>) -> User {
        let account = match client {
            Some(client) => network.node(client).meters.get().remote_work,
            None => node.meters.get().local_user,
        };
        User {
            network,
            node,
            job: node.cpu.job().charge_to(account),
            client,
            started: now(),
            seed: 0,
        }
    }

    /// The node that it runs on.
    pub fn node(&self) -> usize {
        self.node.index
    }

    /// The node whose request it serves, if it was started by one.
    pub fn client(&self) -> Option<usize> {
        self.client
    }

    /// Sets the memory that it needs, which is swapped in at its next launch. At first it needs none.
    ///
    /// # Panics
    /// If that is more than the node has.
    pub fn set_memory_bytes(&mut self, bytes: u64) {
        self.node
            .memory
            .with(|memory| memory.set_size(self.job.id(), bytes));
    }

    /// Sets its priority, for a [policy](super::Machine::user_policy) that heeds one. Higher goes
    /// first. Until then it has that of the simulated process.
    pub fn set_priority(&mut self, priority: i32) {
        self.node.cpu.set_priority(self.job.id(), priority);
    }

    /// Computes for the time that `work` takes at speed 1.
    pub async fn compute(&mut self, work: Span) {
        self.job.run(work).await;
    }

    /// Waits without giving up the CPU, as for a disk. It counts as user time, and can be preempted.
    pub async fn short_wait(&mut self, time: Span) {
        self.job.occupy(time).await;
    }

    /// Gives up the CPU and waits, as for a terminal.
    pub async fn long_wait(&mut self, time: Span) {
        self.job.leave();
        hold(time).await;
    }

    /// Gives up the CPU, sends a request of `bytes` to another node, and waits for the response.
    /// Returns the size of the response.
    ///
    /// If the future is dropped, the work is still done and the response ignored.
    ///
    /// # Panics
    /// If `destination` is this node, or not a node.
    pub async fn request(&mut self, destination: usize, service: Service, bytes: u64) -> u64 {
        let (source, sent) = (self.node.index, now());
        assert!(
            self.network.node(destination).index != source,
            "node {source} cannot send a request to itself"
        );
        self.job.leave();
        let (restart, response) = reply();
        let request = Message {
            source,
            destination,
            bytes,
            service: Some(service),
            asker: self.node.remote_waits.with(|waits| waits.insert(restart)),
            unanswered_since: None,
            origin: None,
            seed: self.node.remote_rng.paired(|rng| rng.between(0, u64::MAX)),
        };
        spawn(self.node.generate(self.network, request));
        (self.node.track).wait(format_args!("waits for the response of node {destination}"));
        let bytes = response
            .unlisted()
            .await
            .expect("the node keeps the reply until the response comes");
        self.node.meters.get().requests.record(now() - sent);
        bytes
    }
}

impl Drop for User {
    fn drop(&mut self) {
        self.node
            .memory
            .try_with(|memory| memory.set_size(self.job.id(), 0));
        self.node.meters.try_with(|meters| {
            let lives = if self.client.is_some() {
                meters.remote_lives
            } else {
                meters.local_lives
            };
            lives.record(now() - self.started);
        });
    }
}
