//! Sources of messages, with which the communications submodel runs without user processes.

use sojourn::{Arrivals, Dist, Draws, Workload, current_request, now};

use super::destinations::{choose_destination, others_of};
use super::message::Message;
use super::network::Network;
use crate::phase_delays::Origin;

/// Messages that no process sends or answers. They are generated and routed like any other, and end at their destination.
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::hpc::{Messages, Network};
/// use sojourn_models::network::{LinkSpec, Topology};
///
/// let routes = Topology::chain(2).routes()?;
/// let mut sim = Simulation::new();
/// sim.enter(|| {
///     let network = Network::builder(routes, LinkSpec::baud(8000)).build();
///     network.add_messages(0, &Messages::new(10.secs()).bytes(700));
/// });
/// sim.run_for(60.secs())?;
/// // Generation takes 0.2 s, the link 0.7 s and routing 0.1 s.
/// assert_eq!(sim.report()["network.messages.delay"], 1.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Messages {
    interarrival: Arrivals,
    bytes: Dist<u64>,
    destination: Option<Dist<u64>>,
}

impl Messages {
    /// Messages of 100 bytes for any other node, with `interarrival` between them.
    pub fn new(interarrival: impl Into<Arrivals>) -> Messages {
        Messages {
            interarrival: interarrival.into(),
            bytes: 100.into(),
            destination: None,
        }
    }

    /// The size of each.
    pub fn bytes(self, bytes: impl Into<Dist<u64>>) -> Messages {
        let bytes = bytes.into();
        Messages { bytes, ..self }
    }

    /// Where they go, as for [`Load::destination`](super::Load::destination).
    pub fn destination(self, node: impl Into<Dist<u64>>) -> Messages {
        let destination = Some(node.into());
        Messages {
            destination,
            ..self
        }
    }

    #[cfg(feature = "scenario")]
    pub(crate) fn least_bytes(&self) -> u64 {
        self.bytes.min()
    }

    /// The destinations from `node`, or why there are none. `None` is any other node.
    pub(crate) fn destinations_from(
        &self,
        node: usize,
        nodes: usize,
    ) -> Result<Option<Dist<u64>>, String> {
        match &self.destination {
            _ if nodes == 1 => Err("messages need a second node to go to".into()),
            given => given
                .as_ref()
                .map(|given| others_of(given, node, nodes))
                .transpose(),
        }
    }
}

impl Network {
    /// Starts a source of `messages` on `node`.
    ///
    /// # Panics
    /// If there is no such node, or the messages have no other node to go to.
    #[track_caller]
    pub fn add_messages(self, node: usize, messages: &Messages) {
        let (node, messages) = (self.node(node), messages.clone());
        let destinations = match messages.destinations_from(node.index, self.nodes()) {
            Ok(destinations) => destinations,
            Err(why) => panic!("{why}"),
        };
        let number = node.meters.with(|meters| {
            meters.sources += 1;
            meters.sources - 1
        });
        let name = format!("node.{}.messages.{number}", node.index);
        let source = self.with_phase_delays(|delays| delays.add(&name, &messages.interarrival));
        let send = move |mut rng: Draws| {
            let phase = current_request().and_then(|request| request.phase());
            let others = destinations.as_ref();
            let message = Message {
                source: node.index,
                destination: choose_destination(others, node.index, self.nodes(), &mut rng),
                bytes: rng.draw(&messages.bytes),
                service: None,
                asker: 0,
                unanswered_since: Some(now()),
                origin: phase.map(|phase| Origin {
                    source,
                    phase: phase as u32,
                }),
                seed: 0,
            };
            node.generate(self, message)
        };
        let workload = Workload::open(name, messages.interarrival).unmeasured();
        node.module.enter(|| workload.start(send));
    }
}
