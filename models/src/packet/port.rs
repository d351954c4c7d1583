//! A switch's end of a link, with its modem queue.

use std::cell::OnceCell;

use sojourn::{Channel, Dist, Flow, ProcessBuilder, Span, Stream, Time, now};

use super::frame::Frame;
use super::journey::Server;
use super::meters::Abort;
use super::network::Network;
use super::queue::{Places, ServerQueue};
use super::switch::{State, Switch};
use crate::network::{Sending, TransmissionPlan, Wire};
use crate::trace_text::lazy_format;

pub(super) struct Port {
    pub(super) neighbour: usize,
    pub(super) link: usize,
    /// Whether another link leads to the same neighbour.
    has_twin: bool,
    pub(super) queue: ServerQueue<(Frame, Flow)>,
    wire: Wire,
    channel: Channel<Ahead>,
    /// The neighbour, unless it is in another partition. That is known only once the run has begun.
    far_end: OnceCell<Option<Switch>>,
    network: Network,
    /// How long a packet keeps its buffer after it has left.
    confirmation: Option<Box<(Dist<Span>, Stream)>>,
    /// While it transmits, whether that is a packet.
    sending: Option<bool>,
    /// Nanoseconds; see `Plan::hop_times`.
    transmission: u64,
    rest_of_hop: u64,
    /// The switch's `forwarded` when this was last chosen.
    last_used: u64,
    /// How many failures of the link and its ends last now.
    faults: u32,
    /// When each has begun. Both ends of the link have the same list.
    cuts: Vec<Time>,
}

/// A frame for another partition, sent as its transmission begins: with the number of cuts so far,
/// and the time at which the transmission ends. The receiver works out whether a cut spoilt it.
type Ahead = (Frame, usize, Time);

/// A frame on its way out.
pub(super) struct Transmission {
    pub(super) plan: TransmissionPlan,
    sending: Sending,
    /// How many cuts there were before it began.
    cuts: usize,
}

/// Where and when a frame that has left arrives.
pub(super) struct FarEnd {
    pub(super) switch: Switch,
    pub(super) propagation: Span,
    pub(super) rank: u64,
}

impl Port {
    #[inline(always)]
    fn far_end(&self) -> Option<Switch> {
        *self.far_end.get_or_init(|| {
            (!self.channel.crosses()).then(|| self.network.any_switch(self.neighbour))
        })
    }

    #[inline(always)]
    pub(super) fn begin(&mut self, frame: &Frame, flow: Flow) -> Transmission {
        self.sending = Some(frame.is_packet());
        let (plan, cuts) = (self.wire.plan(frame.bytes()), self.cuts.len());
        if self.far_end().is_none() && plan.is_intact {
            self.channel
                .send((frame.clone(), cuts, now() + plan.transmission), plan.delay);
        }
        let sending = self.wire.begin(&plan, flow);
        Transmission {
            plan,
            sending,
            cuts,
        }
    }

    fn backlog(&self) -> u64 {
        self.queue.waiting.len() as u64 + u64::from(self.sending.is_some())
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
            .waiting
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

/// Makes the ports of `switch`.
pub(super) fn start_all(switch: Switch, places: Places) -> Vec<Port> {
    let (number, plan, network) = (switch.number(), switch.plan(), switch.network());
    let topology = plan.topology();
    let mut ports = Vec::new();
    for neighbour in topology.neighbours(number) {
        let has_twin = topology.links_between(number, neighbour).nth(1).is_some();
        for link in topology.links_between(number, neighbour) {
            let side = topology.side_of(link, number);
            let name = topology.direction_name(link, side);
            let wire = plan.link(link).wire(&name, 2 * link as u64 + side as u64);
            let (transmission, rest_of_hop) = plan.hop_times(link, neighbour);
            let queue = ServerQueue::new(format!("{name}.wait"), places);
            let receive = move |(frame, cuts, end): Ahead| {
                network.any_switch(neighbour).with(|state| {
                    let port = state
                        .ports
                        .iter()
                        .find(|port| port.link == link)
                        .expect("a link has a port at each end");
                    if port.cuts.get(cuts).is_none_or(|cut| *cut >= end)
                        && let Some(task) = state.receive(frame)
                    {
                        state.add_task(task);
                    }
                });
            };
            let [from, to] = [number, neighbour].map(|node| network.module(node));
            let channel = Channel::new(
                &name,
                from,
                to,
                plan.link(link).least_delay(plan.least_bytes()),
                receive,
            );
            let confirmation = (plan.switch(number).confirmation_delay.clone())
                .map(|delay| Box::new((delay, Stream::new(format!("{name}.confirmation")))));
            ports.push(Port {
                neighbour,
                link,
                has_twin,
                queue,
                wire,
                channel: channel.ranked(wire.rank()),
                far_end: OnceCell::new(),
                network,
                confirmation,
                sending: None,
                transmission,
                rest_of_hop,
                last_used: 0,
                faults: 0,
                cuts: Vec::new(),
            });
        }
    }
    ports
}

async fn confirmed(switch: Switch) {
    switch.with(|state| state.release(1));
}

impl State {
    /// Ends a transmission. `None` if the frame is lost, or arrives in another partition.
    #[inline(always)]
    pub(super) fn end(
        &mut self,
        index: usize,
        frame: &Frame,
        transmission: Transmission,
    ) -> Option<FarEnd> {
        let Transmission {
            plan,
            sending,
            cuts,
        } = transmission;
        let port = &mut self.ports[index];
        port.wire.end(&plan, sending);
        port.sending = None;
        let (was_cut, has_next) = (port.cuts.len() > cuts, port.queue.leave());
        let far_end = port.far_end().map(|switch| FarEnd {
            switch,
            propagation: plan.delay - plan.transmission,
            rank: port.wire.rank(),
        });
        if has_next {
            self.attend(Server::Port(index));
        }
        if was_cut || !plan.is_intact {
            self.discard(
                frame.clone(),
                if was_cut { Abort::Failure } else { Abort::Lost },
            );
            return None;
        }
        self.exported += i64::from(frame.is_packet());
        match (frame, self.ports[index].confirmation.as_deref()) {
            (Frame::Update(bulletin), _) => {
                self.being_updated.retain(|other| *other != bulletin.to)
            }
            (_, Some((delay, rng))) => {
                let helper = ProcessBuilder::default().unlisted().after(rng.draw(delay));
                helper.spawn(confirmed(self.handle()));
            }
            (_, None) => self.release(1),
        }
        far_end
    }

    /// Of the working ports to `neighbour` the quickest, and then the one that has rested longest.
    #[inline(always)]
    pub(super) fn best_port(&self, neighbour: usize) -> Option<usize> {
        let first = self
            .ports
            .partition_point(|port| port.neighbour < neighbour);
        let port = self
            .ports
            .get(first)
            .filter(|port| port.neighbour == neighbour)?;
        if port.has_twin {
            self.best_of_parallel(first, neighbour)
        } else {
            port.works().then_some(first)
        }
    }

    #[inline(never)]
    fn best_of_parallel(&self, first: usize, neighbour: usize) -> Option<usize> {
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

    /// Queues `frame` for the neighbour `via`, if that can be reached. Returns it if the port is free.
    #[inline(always)]
    pub(super) fn forward(&mut self, frame: Frame, via: usize) -> Option<(Frame, usize, Flow)> {
        let Some(index) = self.best_port(via) else {
            assert!(
                self.ports.iter().any(|port| port.neighbour == via),
                "the routing chose node {via}, to which node {} has no link",
                self.number
            );
            self.discard(frame, Abort::NoRoute);
            return None;
        };
        let port = &mut self.ports[index];
        let flow = self
            .track
            .send(lazy_format!("queues {frame} for node {}", port.neighbour));
        self.forwarded += 1;
        port.last_used = self.forwarded;
        let (frame, flow) = port.queue.enter((frame, flow))?;
        Some((frame, index, flow))
    }

    /// Begins a failure of a port. What waits there goes back to the CPU, to be routed anew.
    pub(super) fn cut(&mut self, port: usize) {
        let port = &mut self.ports[port];
        port.faults += 1;
        port.cuts.push(now());
        for (frame, _) in port.queue.waiting.withdraw_all() {
            self.add_task(frame);
        }
    }
}
