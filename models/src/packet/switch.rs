//! A switch: its buffers, its CPU and its failures.

use std::sync::Arc;

use sojourn::{Dist, Mailbox, Shared, Span, Stream, Track, now, spawn};

use super::buffers::Buffers;
use super::claims::{Claim, Claims};
use super::frame::{Bulletin, Frame, Kind, Packet, Update};
use super::host::AccessLine;
use super::journey::{self, Server};
use super::meters::{Abort, Meters};
use super::network::Network;
use super::plan::Plan;
use super::port::{self, Port};
use super::queue::{Places, Queue, ServerQueue};
use super::routing::Router;
use super::transfer::Transfers;
use crate::computer::{Cpu, Job};
use crate::network::Routes;
use crate::trace_text::lazy_format;

/// One switch of a running network, as a [`Routing`](super::Routing) sees it.
#[derive(Clone, Copy, Debug)]
pub struct Switch(Shared<State>);

pub(super) struct State {
    /// Itself, from the moment that it is made.
    handle: Option<Switch>,
    pub(super) number: usize,
    pub(super) network: Network,
    pub(super) plan: Arc<Plan>,
    pub(super) meters: Meters,
    pub(super) track: Track,
    pub(super) buffers: Buffers,
    /// Packets that wait for a buffer, if any may, and how many.
    input: Option<(Queue<Box<Packet>>, usize)>,
    pub(super) claims: Claims,
    /// What waits for the CPU.
    pub(super) tasks: ServerQueue<Frame>,
    cpu: Cpu,
    /// The one job that all tasks are to the CPU, while none has it.
    job: Option<Job>,
    /// By kind.
    cpu_times: [Dist<Span>; Kind::ALL.len()],
    cpu_draws: Stream,
    /// Apart, since it looks at the switch.
    pub(super) router: Shared<Box<dyn Router>>,
    /// The kind of what the CPU has, and `crashes` when it got that.
    in_hand: Option<(Kind, u32)>,
    /// In the order of their neighbours.
    pub(super) ports: Vec<Port>,
    /// In the order of their hosts.
    pub(super) lines: Vec<AccessLine>,
    pub(super) transfers: Transfers,
    pub(super) sizes: Stream,
    pub(super) updates: Mailbox<Update>,
    /// The neighbours for which an update is in this switch.
    pub(super) being_updated: Vec<u32>,
    /// Packets put on links less those taken from them. Over all switches, those on links.
    pub(super) exported: i64,
    /// Counts what is queued on ports, so that parallel links can take turns.
    pub(super) forwarded: u64,
    /// How many of its failures last now, and how many there have been.
    faults: u32,
    pub(super) crashes: u32,
}

impl Switch {
    pub(super) fn start(network: Network, number: usize, meters: Meters, places: Places) -> Switch {
        let (plan, name) = (network.plan(), format!("node.{number}"));
        let spec = plan.switch(number);
        let cpu = Cpu::builder(format!("{name}.cpu"))
            .without_queue_meter()
            .build();
        let input = (spec.input_queue > 0).then(|| {
            (
                Queue::new(format!("{name}.input_queue"), places),
                spec.input_queue,
            )
        });
        let router = Shared::<Box<dyn Router>>::new(Box::new(|_| None));
        let switch = Switch(Shared::new(State {
            handle: None,
            number,
            network,
            meters,
            track: Track::new(&name),
            buffers: Buffers::new(format!("{name}.buffers"), spec.buffers),
            input,
            claims: Claims::default(),
            tasks: ServerQueue::new(format!("{name}.task_queue"), places),
            cpu,
            job: None,
            cpu_times: spec.cpu_times.clone(),
            cpu_draws: Stream::new(format!("{name}.cpu_time")),
            router,
            in_hand: None,
            ports: Vec::new(),
            lines: Vec::new(),
            transfers: Transfers::default(),
            sizes: Stream::new(format!("{name}.packet_bytes")),
            updates: Mailbox::new(format!("{name}.updates")).unlisted(),
            being_updated: Vec::new(),
            exported: 0,
            forwarded: 0,
            faults: 0,
            crashes: 0,
            plan: Arc::clone(&plan),
        }));
        let (ports, lines) = (
            port::start_all(switch, places),
            AccessLine::start_all(switch, places),
        );
        switch
            .with(|state| (state.handle, state.ports, state.lines) = (Some(switch), ports, lines));
        router.set(plan.routing.start(switch));
        switch
    }

    #[inline(always)]
    pub(super) fn with<R>(self, action: impl FnOnce(&mut State) -> R) -> R {
        self.0.with(action)
    }

    pub(super) fn plan(self) -> Arc<Plan> {
        self.with(|state| Arc::clone(&state.plan))
    }

    /// Its node in the topology.
    pub fn number(self) -> usize {
        self.with(|state| state.number)
    }

    /// The network that it is in. Looking at its other switches is knowledge that no real one has.
    pub fn network(self) -> Network {
        self.with(|state| state.network)
    }

    /// The topology, with the routes that the network was built from.
    pub fn routes(self) -> Routes {
        self.plan().routes.clone()
    }

    /// Whether it works.
    pub fn is_up(self) -> bool {
        self.with(|state| state.is_up())
    }

    /// How many packets and updates wait for its CPU or have it.
    pub fn tasks(self) -> usize {
        self.with(|state| state.tasks.waiting.len() + usize::from(state.in_hand.is_some()))
    }

    /// How long a data packet can expect to take from here until an idle `neighbour` has handled it:
    /// a mean transmission for itself and for each packet ahead, propagation, and a mean CPU time.
    ///
    /// `None` if no link to that node works.
    pub fn delay_to(self, neighbour: usize) -> Option<Span> {
        self.with(|state| {
            Some(Span::from_nanos(
                state.ports[state.best_port(neighbour)?].delay(),
            ))
        })
    }

    /// Sends `words` to `neighbour`, as a message of `bytes` that queues for both CPUs and the link
    /// like a packet, but takes no buffer.
    ///
    /// Nothing is sent if no link to that node works, or if the last update for it has yet to leave.
    pub fn send_update(self, neighbour: usize, words: Arc<[u64]>, bytes: u32) {
        self.with(|state| {
            let (from, to) = (state.number, neighbour as u32);
            if state.best_port(neighbour).is_some() && !state.being_updated.contains(&to) {
                state.being_updated.push(to);
                state.meters.update_sent();
                state.add_task(Frame::Update(Box::new(Bulletin {
                    update: Update { from, words },
                    to,
                    bytes,
                })));
            }
        });
    }

    /// Waits for the next update from any neighbour.
    pub async fn next_update(self) -> Update {
        self.with(|state| state.updates).recv().await
    }
}

impl State {
    pub(super) fn is_up(&self) -> bool {
        self.faults == 0
    }

    pub(super) fn handle(&self) -> Switch {
        self.handle.expect("the switch has been made")
    }

    /// Starts a process for the first frame that waits for `server`.
    #[inline(never)]
    pub(super) fn attend(&self, server: Server) {
        spawn(journey::frame(self.handle(), server));
    }

    /// Queues a frame for the CPU.
    pub(super) fn add_task(&mut self, frame: Frame) {
        if self.tasks.push(frame) {
            self.attend(Server::Cpu);
        }
    }

    #[inline(always)]
    pub(super) fn leave_cpu(&mut self) {
        if self.tasks.leave() {
            self.attend(Server::Cpu);
        }
    }

    /// Begins a task, and says how long the CPU needs for it.
    #[inline(always)]
    pub(super) fn pick_up(&mut self, kind: Kind) -> (Job, Span) {
        self.in_hand = Some((kind, self.crashes));
        (
            self.job.take().unwrap_or_else(|| self.cpu.job()),
            self.cpu_draws.draw(&self.cpu_times[kind as usize]),
        )
    }

    /// Ends the CPU's task, and says whether the switch has crashed meanwhile.
    #[inline]
    pub(super) fn put_down(&mut self, job: Job) -> bool {
        self.job = Some(job);
        self.in_hand
            .take()
            .is_some_and(|(_, crashes)| crashes != self.crashes)
    }

    /// Takes what comes off a link, and returns it if it is now a task for the CPU.
    #[inline(always)]
    pub(super) fn receive(&mut self, frame: Frame) -> Option<Frame> {
        self.track
            .note(lazy_format!("brings {frame} to {}", self.track));
        match frame {
            Frame::Packet(mut packet) => {
                self.exported -= 1;
                packet.hops += 1;
                self.admit(packet)
            }
            update => self.is_up().then_some(update),
        }
    }

    /// Makes a new packet, like `packet` but starting here and now.
    pub(super) fn originate(&mut self, packet: Packet) {
        let packet = Box::new(self.fresh(packet));
        if self.must_defer(1) {
            self.defer(Claim::Packet(packet));
        } else {
            self.admit_as_task(packet);
        }
    }

    pub(super) fn admit_as_task(&mut self, packet: Box<Packet>) {
        if let Some(task) = self.admit(packet) {
            self.add_task(task);
        }
    }

    pub(super) fn fresh(&self, packet: Packet) -> Packet {
        let packet = Packet {
            source: self.number as u32,
            hops: 0,
            created: now(),
            ..packet
        };
        self.track.note(lazy_format!("makes {packet}"));
        self.meters.created();
        packet
    }

    /// Finds a buffer for a packet and returns it as a task, or else a place to wait for one.
    #[inline(always)]
    fn admit(&mut self, packet: Box<Packet>) -> Option<Frame> {
        if !self.is_up() {
            self.abort(&packet, Abort::Failure);
        } else if self.claim_reserved_buffer(&packet) || self.buffers.take(1) {
            return Some(Frame::Packet(packet));
        } else if let Some((input, room)) = &mut self.input
            && input.len() < *room
        {
            input.push(packet);
        } else {
            self.abort(&packet, Abort::NoBuffer);
        }
        None
    }

    /// Frees buffers, for the packets in the input queue first.
    #[inline(always)]
    pub(super) fn release(&mut self, count: u32) {
        self.buffers.give_back(count);
        if self.input.is_some() {
            self.admit_waiting();
        }
    }

    #[inline(never)]
    fn admit_waiting(&mut self) {
        while let Some((input, _)) = &mut self.input
            && input.len() > 0
            && self.buffers.take(1)
            && let Some(packet) = input.pop()
        {
            self.add_task(Frame::Packet(packet));
        }
    }

    /// Gives up a packet that has no buffer.
    #[inline(never)]
    pub(super) fn abort(&self, packet: &Packet, why: Abort) {
        self.track.note(lazy_format!(
            "aborts {packet} at {}: {}",
            self.track,
            why.key()
        ));
        self.meters.aborted(packet, why);
    }

    /// Gives up something that is in the switch.
    #[inline(never)]
    pub(super) fn discard(&mut self, frame: Frame, why: Abort) {
        match frame {
            Frame::Packet(packet) => {
                self.abort(&packet, why);
                self.release(1);
            }
            Frame::Update(bulletin) => self
                .being_updated
                .retain(|neighbour| *neighbour != bulletin.to),
        }
    }

    /// Begins a failure. The switch loses all that it holds.
    pub(super) fn fail(&mut self) {
        self.track.note(lazy_format!("takes {} down", self.track));
        self.faults += 1;
        self.crashes += 1;
        let waiting = self.input.as_mut().map(|(input, _)| input.withdraw_all());
        for packet in waiting.unwrap_or_default() {
            self.abort(&packet, Abort::Failure);
        }
        self.drop_claims();
        for port in 0..self.ports.len() {
            self.cut(port);
        }
        for frame in self.tasks.waiting.withdraw_all() {
            self.discard(frame, Abort::Failure);
        }
        self.drop_output();
        self.drop_transfers();
    }

    /// Ends a failure.
    pub(super) fn repair(&mut self) {
        self.track.note(lazy_format!("repairs {}", self.track));
        self.faults -= 1;
        self.ports.iter_mut().for_each(Port::mend);
    }

    /// Its part of the network's packets in flight.
    pub(super) fn in_flight(&self) -> i64 {
        let waiting = self.input.as_ref().map_or(0, |(input, _)| input.len());
        let tasks = self
            .tasks
            .waiting
            .iter()
            .filter(|frame| frame.is_packet())
            .count();
        let in_hand = usize::from(self.in_hand.is_some_and(|(kind, _)| kind != Kind::Update));
        let leaving: usize = self.ports.iter().map(Port::packets).sum();
        (self.claims.packets() + waiting + tasks + in_hand + leaving) as i64 + self.exported
    }
}
