//! A switch's end of a link: the modem queue, and the process that empties it.

use std::future::poll_fn;
use std::task::{Context, Poll, ready};

use sojourn::{Flow, Stream, process, spawn_after};

use super::frame::Frame;
use super::meters::Abort;
use super::queue::{Places, Queue};
use super::switch::{State, Switch};
use crate::network::Wire;

pub(super) struct Port {
    pub(super) neighbour: usize,
    pub(super) link: usize,
    queue: Queue<(Frame, Flow)>,
    /// While it transmits, whether that is a packet.
    sending: Option<bool>,
    /// Nanoseconds; see `Plan::hop_times`.
    transmission: u64,
    rest_of_hop: u64,
    /// The switch's `forwarded` when this was last chosen.
    last_used: u64,
    /// How many failures of the link and its ends last now.
    faults: u32,
    /// Whether one has begun since the last transmission did.
    was_cut: bool,
}

impl Port {
    #[inline]
    fn start_next(&mut self, context: &Context<'_>) -> Poll<(Frame, Flow)> {
        let next = ready!(self.queue.poll_pop(context));
        (self.sending, self.was_cut) = (Some(next.0.is_packet()), false);
        Poll::Ready(next)
    }

    /// Ends a transmission, and says whether a failure spoilt it.
    fn finish(&mut self) -> bool {
        self.sending = None;
        self.was_cut
    }

    fn backlog(&self) -> u64 {
        self.queue.len() as u64 + u64::from(self.sending.is_some())
    }

    pub(super) fn works(&self) -> bool {
        self.faults == 0
    }

    /// Nanoseconds; see [`Switch::delay_to`].
    pub(super) fn delay(&self) -> u64 {
        self.transmission
            .saturating_mul(self.backlog() + 1)
            .saturating_add(self.rest_of_hop)
    }

    /// The delay with `bias` idle hops added, scaled so that an idle port has its true one.
    pub(super) fn biased_delay(&self, bias: u64) -> u64 {
        let idle = self.transmission.saturating_add(self.rest_of_hop);
        idle + (self.delay() - idle) / (bias + 1)
    }

    pub(super) fn packets(&self) -> usize {
        self.queue
            .iter()
            .filter(|(frame, _)| frame.is_packet())
            .count()
            + usize::from(self.sending == Some(true))
    }

    /// Ends one of its failures.
    pub(super) fn mend(&mut self) {
        self.faults -= 1;
    }
}

/// Makes the ports of `switch`, and starts their modems.
pub(super) fn start_all(switch: Switch, places: Places) -> Vec<Port> {
    let (number, plan) = (switch.number(), switch.plan());
    let topology = plan.topology();
    let mut ports = Vec::new();
    for neighbour in topology.neighbours(number) {
        for link in topology.links_between(number, neighbour) {
            let side = topology.side_of(link, number);
            let name = topology.direction_name(link, side);
            let wire = Wire::new(&name, plan.link(link), 2 * link as u64 + side as u64);
            let (transmission, rest_of_hop) = plan.hop_times(link, neighbour);
            let queue = Queue::new(format!("{name}.wait"), places);
            process(name).spawn(modem(switch, ports.len(), wire));
            ports.push(Port {
                neighbour,
                link,
                queue,
                sending: None,
                transmission,
                rest_of_hop,
                last_used: 0,
                faults: 0,
                was_cut: false,
            });
        }
    }
    ports
}

/// Transmits what is queued at one port.
async fn modem(switch: Switch, port: usize, wire: Wire) {
    let (plan, network) = (switch.plan(), switch.network());
    let neighbour = switch.with(|state| state.ports[port].neighbour);
    let confirmation = plan.switch(switch.number()).confirmation_delay.as_ref();
    let confirmation =
        confirmation.map(|delay| (delay, Stream::new(format!("{}.confirmation", wire.track))));
    loop {
        let (frame, flow) =
            poll_fn(|context| switch.with(|state| state.ports[port].start_next(context))).await;
        let is_intact = wire.transmit(frame.bytes(), flow).await;
        let has_left = switch.with(|state| {
            let was_cut = state.ports[port].finish();
            if was_cut || !is_intact {
                state.discard(
                    frame.clone(),
                    if was_cut { Abort::Failure } else { Abort::Lost },
                );
                return false;
            }
            state.exported += i64::from(frame.is_packet());
            match confirmation {
                _ if !frame.is_packet() => state
                    .being_updated
                    .retain(|other| *other as usize != neighbour),
                Some((delay, rng)) => drop(spawn_after(rng.draw(delay), confirmed(switch))),
                None => state.release(1),
            }
            true
        });
        if has_left {
            wire.hand_over(move || network.deliver(neighbour, frame))
                .await;
        }
    }
}

async fn confirmed(switch: Switch) {
    switch.with(|state| state.release(1));
}

impl State {
    /// Of the working ports to `neighbour` the quickest, and then the one that has rested longest.
    #[inline]
    pub(super) fn best_port(&self, neighbour: usize) -> Option<usize> {
        let first = self
            .ports
            .partition_point(|port| port.neighbour < neighbour);
        let parallel =
            (first..self.ports.len()).take_while(|port| self.ports[*port].neighbour == neighbour);
        let cost = |port: usize| (self.ports[port].delay(), self.ports[port].last_used);
        parallel
            .filter(|port| self.ports[*port].works())
            .reduce(|best, other| {
                if cost(other) < cost(best) {
                    other
                } else {
                    best
                }
            })
    }

    /// Queues `frame` for the neighbour `via`, if there is one that can be reached.
    #[inline]
    pub(super) fn forward(&mut self, frame: Frame, via: Option<usize>) {
        let Some(port) = via.and_then(|via| self.best_port(via)) else {
            if let Some(via) = via {
                let is_neighbour = self.ports.iter().any(|port| port.neighbour == via);
                assert!(
                    is_neighbour,
                    "the routing chose node {via}, to which node {} has no link",
                    self.number
                );
            }
            return self.discard(frame, Abort::NoRoute);
        };
        let port = &mut self.ports[port];
        let flow = self
            .track
            .send(format_args!("queues {frame} for node {}", port.neighbour));
        self.forwarded += 1;
        port.last_used = self.forwarded;
        port.queue.push((frame, flow));
    }

    /// Begins a failure of a port. What waits there goes back to the CPU, to be routed anew.
    pub(super) fn cut(&mut self, port: usize) {
        let port = &mut self.ports[port];
        port.faults += 1;
        port.was_cut = true;
        for (frame, _) in port.queue.withdraw_all() {
            self.tasks.push(frame);
        }
    }
}
