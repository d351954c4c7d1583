//! Hosts, and the lines between them and their switches.

use std::future::poll_fn;

use sojourn::{Flow, Module, Time, now, process, spawn};

use super::frame::{Kind, Packet};
use super::queue::{Places, Queue};
use super::switch::{State, Switch};
use super::transfer;
use crate::network::Wire;
use crate::phase_delays::Origin;
use crate::trace_text::lazy_format;

/// A sender and receiver of messages, homed on a switch.
///
/// A message generator is any process that calls its methods.
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::network::{LinkSpec, Topology};
/// use sojourn_models::packet::{Host, Network};
///
/// async fn nightly_backup(host: Host) {
///     loop {
///         host.send_file(0, 100);
///         hold(1.days()).await;
///     }
/// }
///
/// let design = Network::builder(Topology::ring(5).routes()?, LinkSpec::baud(50_000));
/// let mut sim = Simulation::new();
/// sim.enter(|| spawn(nightly_backup(design.build().host(2))));
/// sim.run_for(36.hours())?;
/// assert_eq!(sim.report()["files.completed"], 2.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Host {
    number: usize,
    switch: Switch,
    pub(super) module: Module,
}

/// What a host has sent, before it is made into packets.
pub(super) struct Message {
    /// What its packets have in common.
    pub(super) pattern: Packet,
    /// The sizes of a file's packets. A single packet has none.
    pub(super) file: Option<Box<[u32]>>,
}

impl Host {
    /// The most packets in a file.
    pub const MOST_PACKETS: u32 = 1_000_000;

    pub(super) fn new(number: usize, switch: Switch, module: Module) -> Host {
        Host {
            number,
            switch,
            module,
        }
    }

    /// Its number, counted from 0.
    pub fn number(self) -> usize {
        self.number
    }

    /// Sends a message of one packet to the host `to`. The caller runs on.
    ///
    /// # Panics
    /// If there is no such host.
    pub fn send_packet(self, to: usize) {
        self.send(to, None, None);
    }

    /// Sends a file of `packets` to the host `to`, once that one's switch has reserved buffers for
    /// it. The caller runs on.
    ///
    /// # Panics
    /// If there is no such host, or `packets` is not from 1 to [`MOST_PACKETS`](Self::MOST_PACKETS).
    #[track_caller]
    pub fn send_file(self, to: usize, packets: u32) {
        assert!(
            (1..=Host::MOST_PACKETS).contains(&packets),
            "a file cannot have {packets} packets"
        );
        self.send(to, Some(packets), None);
    }

    pub(super) fn send(self, to: usize, file: Option<u32>, origin: Option<Origin>) {
        // A generator that runs everywhere sends this in the host's own partition.
        if self.module.is_local() {
            self.module.enter(|| self.send_here(to, file, origin));
        }
    }

    fn send_here(self, to: usize, file: Option<u32>, origin: Option<Origin>) {
        self.switch.with(|state| {
            let homes = &state.plan.homes;
            assert!(
                to < homes.len(),
                "there is no host {to}: the {} hosts are numbered from 0",
                homes.len()
            );
            let size =
                || u32::try_from(state.sizes.draw(&state.plan.packet_bytes)).unwrap_or(u32::MAX);
            let pattern = Packet {
                kind: Kind::Data,
                source: state.number as u32,
                destination: homes[to] as u32,
                host: to as u32,
                hops: 0,
                bytes: if file.is_some() { 0 } else { size() },
                transfer: 0,
                packets: file.unwrap_or(1),
                created: now(),
                sent: now(),
                origin,
            };
            let file = file.map(|packets| (0..packets).map(|_| size()).collect());
            let message = Message { pattern, file };
            state.meters.message_sent();
            match state.line_of(self.number) {
                Some(line) => state.lines[line].up.push(message),
                None => state.take_message(self.switch, message),
            }
        });
    }
}

/// A packet that has a buffer until it has gone down the line to its host.
struct Output {
    bytes: u32,
    /// If it is the last of its message, when that was sent.
    completes: Option<Time>,
    flow: Flow,
}

pub(super) struct AccessLine {
    host: usize,
    up: Queue<Message>,
    down: Queue<Output>,
}

impl AccessLine {
    /// Starts the lines of the hosts of `switch`, if the network has access lines.
    pub(super) fn start_all(switch: Switch, places: Places) -> Vec<AccessLine> {
        let (number, plan) = (switch.number(), switch.plan());
        let Some(spec) = &plan.access_line else {
            return Vec::new();
        };
        let hosts = (0..plan.homes.len()).filter(|host| plan.homes[*host] == number);
        let start = |(line, host): (usize, usize)| {
            let [up, down] = ["up", "down"].map(|way| format!("host.{host}.{way}"));
            process(up.clone()).spawn(carry_up(switch, line, spec.wire(&up, 0)));
            process(down.clone()).spawn(carry_down(switch, line, spec.wire(&down, 0)));
            AccessLine {
                host,
                up: Queue::new(format!("{up}.wait"), places),
                down: Queue::new(format!("{down}.wait"), places),
            }
        };
        hosts.enumerate().map(start).collect()
    }
}

/// Brings each message whole from the host to the switch.
async fn carry_up(switch: Switch, line: usize, wire: Wire) {
    loop {
        let message =
            poll_fn(|context| switch.with(|state| state.lines[line].up.poll_pop(context))).await;
        for bytes in message.file.as_deref().unwrap_or(&[message.pattern.bytes]) {
            let flow = wire
                .track
                .send(lazy_format!("sends {bytes} bytes over {}", wire.track));
            wire.transmit(wire.plan(u64::from(*bytes)), flow).await;
        }
        switch.with(|state| state.take_message(switch, message));
    }
}

/// Empties the output queue.
async fn carry_down(switch: Switch, line: usize, wire: Wire) {
    loop {
        let output =
            poll_fn(|context| switch.with(|state| state.lines[line].down.poll_pop(context))).await;
        let crashes = switch.with(|state| state.crashes);
        wire.transmit(wire.plan(u64::from(output.bytes)), output.flow)
            .await;
        switch.with(|state| {
            state.release(1);
            if let Some(sent) = output.completes.filter(|_| state.crashes == crashes) {
                state.meters.message_received(sent);
            }
        });
    }
}

impl State {
    fn line_of(&self, host: usize) -> Option<usize> {
        self.lines
            .binary_search_by_key(&host, |line| line.host)
            .ok()
    }

    fn take_message(&mut self, switch: Switch, Message { pattern, file }: Message) {
        match file {
            Some(sizes) => drop(spawn(transfer::send_file(switch, pattern, sizes))),
            None => self.originate(pattern),
        }
    }

    /// Passes the message that `last` completes to its host. Its packets, of `sizes`, have a buffer each.
    pub(super) fn pass_to_host(&mut self, last: &Packet, sizes: &[u32]) {
        let Some(line) = self.line_of(last.host as usize) else {
            self.release(sizes.len() as u32);
            return self.meters.message_received(last.sent);
        };
        for (index, &bytes) in sizes.iter().enumerate() {
            let completes = (index + 1 == sizes.len()).then_some(last.sent);
            let flow = self
                .track
                .send(lazy_format!("queues {bytes} bytes for host {}", last.host));
            self.lines[line].down.push(Output {
                bytes,
                completes,
                flow,
            });
        }
    }

    /// Loses what waits in the output queues.
    pub(super) fn drop_output(&mut self) {
        let lost: usize = self
            .lines
            .iter_mut()
            .map(|line| line.down.withdraw_all().len())
            .sum();
        self.release(lost as u32);
    }
}
