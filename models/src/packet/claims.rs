//! Claims on buffers that arise within a switch, and are put off until the departures of their instant are over.
//!
//! A packet that comes off a link needs none of this, since deliveries follow all local events.

use sojourn::{ProcessBuilder, settle};

use super::frame::Packet;
use super::meters::Abort;
use super::switch::{State, Switch};
use crate::rank;

pub(super) enum Claim {
    /// A new packet needs a buffer.
    Packet(Box<Packet>),
    /// This open packet, which has a buffer itself, asks for those of its file.
    Reservation(Packet),
}

/// The claims of the present instant, in order.
#[derive(Default)]
pub(super) struct Claims(Vec<Claim>);

impl Claims {
    /// How many are packets in flight. An open packet has been delivered.
    pub(super) fn packets(&self) -> usize {
        let claims = self.0.iter();
        claims
            .filter(|claim| matches!(claim, Claim::Packet(_)))
            .count()
    }
}

impl State {
    /// Whether a claim on `count` buffers would fail now, or would overtake an earlier one.
    #[inline(always)]
    pub(super) fn must_defer(&self, count: u32) -> bool {
        (!self.buffers.are_free(count) || !self.claims.0.is_empty()) && self.is_up()
    }

    #[inline(never)]
    pub(super) fn defer(&mut self, claim: Claim) {
        if self.claims.0.is_empty() {
            (ProcessBuilder::default().unlisted()).spawn(decide(self.handle()));
        }
        self.claims.0.push(claim);
    }

    /// Loses the claims, as a switch does when it fails.
    pub(super) fn drop_claims(&mut self) {
        for claim in std::mem::take(&mut self.claims.0) {
            match claim {
                Claim::Packet(packet) => self.abort(&packet, Abort::Failure),
                Claim::Reservation(_) => self.release(1),
            }
        }
    }
}

async fn decide(switch: Switch) {
    settle(rank::TRAFFIC).await;
    switch.with(|state| {
        for claim in std::mem::take(&mut state.claims.0) {
            match claim {
                Claim::Packet(packet) => state.admit_as_task(packet),
                Claim::Reservation(open) => state.answer_open(open),
            }
        }
    });
}
