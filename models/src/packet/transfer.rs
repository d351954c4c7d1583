//! The two ends of a file transfer: open, RFNM, data and acknowledgement.

use std::collections::BTreeMap;
use std::pin::pin;

use sojourn::{Answer, Reply, Stream, Time, hold, now, reply, spawn, timeout};

use super::claims::Claim;
use super::frame::{Frame, Kind, Packet};
use super::meters::{Abort, Outcome};
use super::switch::{State, Switch};
use crate::trace_text::lazy_format;

/// A sending switch, and its number for a transfer.
type Key = (u32, u64);

/// The transfers that a switch takes part in.
#[derive(Default)]
pub(super) struct Transfers {
    started: u64,
    /// Its own that wait for an answer.
    waiting: BTreeMap<u64, Reply<Kind>>,
    reassemblies: BTreeMap<Key, Reassembly>,
}

/// A file that is coming in.
struct Reassembly {
    /// Reserved buffers that no packet has claimed.
    spare: u32,
    /// The sizes of the packets that are here, each in a buffer.
    arrived: Vec<u32>,
    opened: Time,
    /// Dropping this ends the wait for the file.
    _watch: Reply<()>,
}

impl Reassembly {
    fn buffers(&self) -> u32 {
        self.spare + self.arrived.len() as u32
    }
}

/// Sees a file through, from its first open packet to its acknowledgement.
pub(super) async fn send_file(switch: Switch, pattern: Packet, sizes: Box<[u32]>) {
    let (plan, meters, start) = (switch.plan(), switch.with(|state| state.meters), now());
    meters.file_started();
    let mut outcome = attempt(switch, pattern, &sizes).await;
    for _ in 0..plan.retries {
        if outcome == Outcome::Completed {
            break;
        }
        let rng = Stream::new(format!("node.{}.retry_delay", switch.number()));
        hold(rng.draw(&plan.retry_delay)).await;
        meters.file_retried();
        outcome = attempt(switch, pattern, &sizes).await;
    }
    meters.file_ended(outcome, now() - start);
}

async fn attempt(switch: Switch, pattern: Packet, sizes: &[u32]) -> Outcome {
    let (transfer, bytes) = switch.with(|state| {
        state.transfers.started += 1;
        (state.transfers.started, state.plan.control_bytes)
    });
    let pattern = Packet {
        transfer,
        ..pattern
    };
    let open = Packet {
        kind: Kind::Open,
        bytes,
        ..pattern
    };
    match ask(switch, &pattern, [open].into_iter()).await {
        Some(Kind::PositiveRfnm) => {}
        Some(_) => return Outcome::Refused,
        None => return Outcome::Failed,
    }
    let data = sizes.iter().map(|&bytes| Packet { bytes, ..pattern });
    match ask(switch, &pattern, data).await {
        Some(_) => Outcome::Completed,
        None => Outcome::Failed,
    }
}

/// Sends `packets` and waits for the destination's answer. `None` after a timeout or a crash.
async fn ask(
    switch: Switch,
    file: &Packet,
    mut packets: impl Iterator<Item = Packet>,
) -> Option<Kind> {
    let ((asked, answer), plan) = (reply(), switch.plan());
    switch.with(|state| {
        if state.is_up() {
            state.transfers.waiting.insert(file.transfer, asked);
        }
        let at_once = if plan.pacing.is_zero() { usize::MAX } else { 1 };
        packets
            .by_ref()
            .take(at_once)
            .for_each(|packet| state.originate(packet));
    });
    let mut answer = pin!(answer);
    for packet in packets {
        // No answer can come before the last packet, so only a crash cuts this wait short.
        timeout(plan.pacing, &mut answer).await.err()?;
        switch.with(|state| state.originate(packet));
    }
    let answer = timeout(plan.file_timeout(file.packets), answer).await;
    switch.with(|state| state.transfers.waiting.remove(&file.transfer));
    answer.ok()?.ok()
}

/// Frees the buffers of a file that does not come in time.
async fn await_file(switch: Switch, open: Packet, ended: Answer<()>) {
    if timeout(switch.plan().reservation_time(open.packets), ended)
        .await
        .is_err()
    {
        switch.with(|state| {
            if let Some(reassembly) = state.transfers.reassemblies.remove(&key(&open)) {
                state.release(reassembly.buffers());
            }
        });
    }
}

fn key(packet: &Packet) -> Key {
    (packet.source, packet.transfer)
}

impl Switch {
    /// Acts on a packet that has reached its destination and had its CPU time there.
    pub(super) fn accept(self, packet: Packet) {
        self.with(|state| match packet.kind {
            Kind::Data if packet.transfer == 0 => {
                state.delivered(&packet);
                state.pass_to_host(&packet, &[packet.bytes]);
            }
            Kind::Data => state.reassemble(packet),
            Kind::Open => {
                state.delivered(&packet);
                if state.must_defer(packet.packets) {
                    state.defer(Claim::Reservation(packet));
                } else {
                    state.answer_open(packet);
                }
            }
            answer => {
                state.delivered(&packet);
                state.release(1);
                if let Some(asker) = state.transfers.waiting.remove(&packet.transfer) {
                    asker.send(answer);
                }
            }
        });
    }
}

impl State {
    fn delivered(&self, packet: &Packet) {
        self.track.note(lazy_format!("delivers {packet}"));
        self.meters.delivered(packet);
    }

    fn answer_to(&self, packet: Packet, kind: Kind) -> Packet {
        Packet {
            kind,
            destination: packet.source,
            bytes: self.plan.control_bytes,
            ..packet
        }
    }

    /// The answer takes over the open packet's buffer. So a file never gets the last one, which
    /// the paper keeps for single packets.
    pub(super) fn answer_open(&mut self, open: Packet) {
        let kind = if self.buffers.take(open.packets) {
            let (watch, ended) = reply();
            let reassembly = Reassembly {
                spare: open.packets,
                arrived: Vec::new(),
                opened: open.created,
                _watch: watch,
            };
            self.transfers.reassemblies.insert(key(&open), reassembly);
            spawn(await_file(self.handle(), open, ended));
            Kind::PositiveRfnm
        } else {
            Kind::NegativeRfnm
        };
        let answer = self.fresh(self.answer_to(open, kind));
        self.add_task(Frame::Packet(Box::new(answer)));
    }

    /// Gives `packet` one of the buffers that are reserved for it here, if any are.
    #[inline]
    pub(super) fn claim_reserved_buffer(&mut self, packet: &Packet) -> bool {
        packet.transfer != 0
            && packet.kind == Kind::Data
            && packet.destination as usize == self.number
            && (self.transfers.reassemblies.get_mut(&key(packet)))
                .map(|reassembly| reassembly.spare -= 1)
                .is_some()
    }

    fn reassemble(&mut self, packet: Packet) {
        let Some(reassembly) = self.transfers.reassemblies.get_mut(&key(&packet)) else {
            return self.discard(Frame::Packet(Box::new(packet)), Abort::Late);
        };
        reassembly.arrived.push(packet.bytes);
        let is_whole = reassembly.arrived.len() == packet.packets as usize;
        self.delivered(&packet);
        if is_whole && let Some(file) = self.transfers.reassemblies.remove(&key(&packet)) {
            self.meters.file_reassembled(now() - file.opened);
            self.pass_to_host(&packet, &file.arrived);
            self.originate(self.answer_to(packet, Kind::Acknowledgement));
        }
    }

    /// Forgets every transfer, as a switch does when it fails.
    pub(super) fn drop_transfers(&mut self) {
        self.transfers.waiting.clear();
        let lost = std::mem::take(&mut self.transfers.reassemblies);
        lost.values()
            .for_each(|reassembly| self.release(reassembly.buffers()));
    }
}
