//! All that is settled about a network before it runs.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use sojourn::{Dist, Span, TimeUnits};

use super::failure::{Failure, Part};
use super::histogram::round_up;
use super::routing::{FewestHops, Routing};
use super::switch_spec::SwitchSpec;
use crate::network::{LinkSpec, Routes, Topology};

/// The default timeout is this many times what an idle network could need.
const PATIENCE: u64 = 20;

/// All that is settled before the run. Every switch may read it, since it never changes.
#[derive(Clone)]
pub(super) struct Plan {
    pub(super) routes: Routes,
    pub(super) link: LinkSpec,
    pub(super) special_links: BTreeMap<usize, LinkSpec>,
    pub(super) switch: SwitchSpec,
    pub(super) special_switches: BTreeMap<usize, SwitchSpec>,
    /// The switch of each host.
    pub(super) homes: Vec<usize>,
    pub(super) access_line: Option<LinkSpec>,
    pub(super) routing: Arc<dyn Routing>,
    pub(super) failures: BTreeMap<Part, Vec<Failure>>,
    pub(super) packet_bytes: Dist<u64>,
    pub(super) control_bytes: u32,
    pub(super) max_hops: u32,
    pub(super) file_timeout: Option<Span>,
    pub(super) pacing: Span,
    pub(super) retries: u32,
    pub(super) retry_delay: Dist<Span>,
    pub(super) monitor: Option<Span>,
    pub(super) bins: usize,
    pub(super) packet_bin: Option<Span>,
    pub(super) file_bin: Option<Span>,
    /// The longest of the [`idle_delay`](Self::idle_delay)s, from `build` on.
    pub(super) slowest_hop: Span,
    /// For distance-vector routing: what each switch starts from, once that has been worked out.
    pub(super) idle_vectors: Vec<OnceLock<Arc<[u64]>>>,
}

impl Plan {
    /// The plan with every default.
    pub(super) fn new(routes: Routes, link: LinkSpec) -> Plan {
        let nodes = routes.topology().nodes();
        Plan {
            routes,
            link,
            special_links: BTreeMap::new(),
            switch: SwitchSpec::default(),
            special_switches: BTreeMap::new(),
            homes: (0..nodes).collect(),
            access_line: None,
            routing: Arc::new(FewestHops),
            failures: BTreeMap::new(),
            packet_bytes: Dist::constant(128),
            control_bytes: 16,
            max_hops: (2 * nodes as u32).max(16),
            file_timeout: None,
            pacing: Span::ZERO,
            retries: 0,
            retry_delay: Span::ZERO.into(),
            monitor: None,
            bins: 20,
            packet_bin: None,
            file_bin: None,
            slowest_hop: Span::ZERO,
            idle_vectors: vec![OnceLock::new(); nodes],
        }
    }

    pub(super) fn topology(&self) -> &Topology {
        self.routes.topology()
    }

    pub(super) fn link(&self, index: usize) -> &LinkSpec {
        self.special_links.get(&index).unwrap_or(&self.link)
    }

    pub(super) fn switch(&self, node: usize) -> &SwitchSpec {
        self.special_switches.get(&node).unwrap_or(&self.switch)
    }

    /// The mean transmission time of a data packet on `link`, and the mean time from its end until
    /// an idle switch `to` has handled the packet.
    pub(super) fn hop_times(&self, link: usize, to: usize) -> (u64, u64) {
        let (transmission, propagation) = self.link(link).mean_times(self.packet_bytes.mean());
        let cpu_time = self.switch(to).mean_cpu_time();
        // A hop is never free, so that least delay also means no detour.
        (
            transmission.as_nanos(),
            propagation
                .as_nanos()
                .saturating_add(cpu_time.as_nanos())
                .max(1),
        )
    }

    /// The nanoseconds of a hop over `link` to `to`, with nothing in the way.
    pub(super) fn idle_delay(&self, link: usize, to: usize) -> u64 {
        let (transmission, rest) = self.hop_times(link, to);
        transmission.saturating_add(rest)
    }

    /// The smallest size of anything that crosses a link.
    pub(super) fn least_bytes(&self) -> u64 {
        let small = match self.routing.least_update_bytes() {
            Some(update_bytes) => update_bytes.min(self.control_bytes),
            None => self.control_bytes,
        };
        self.packet_bytes.min().min(small.into())
    }

    /// How long either end of a transfer of `packets` waits for the other.
    pub(super) fn file_timeout(&self, packets: u32) -> Span {
        let hops = PATIENCE * (self.topology().nodes() as u64 + u64::from(packets));
        let generous = Span::from_nanos(self.slowest_hop.as_nanos().saturating_mul(hops));
        self.file_timeout
            .unwrap_or(generous.clamp(1.secs(), 3650.days()))
    }

    /// How long a destination keeps its buffers for a file of `packets`.
    pub(super) fn reservation_time(&self, packets: u32) -> Span {
        let sending = self
            .pacing
            .as_nanos()
            .saturating_mul(u64::from(packets) - 1);
        Span::from_nanos(sending.saturating_add(self.file_timeout(packets).as_nanos()))
    }

    /// The most hops from node 0 to any node of its island, which is at least half that island's diameter.
    pub(super) fn reach(&self) -> usize {
        let hops = (0..self.topology().nodes()).map(|node| self.routes.path(node, 0).len() - 1);
        hops.max().unwrap_or(0).max(1)
    }

    /// The widths of the bins for the delays of packets and of files.
    pub(super) fn bin_widths(&self) -> (Span, Span) {
        let crossing = self.slowest_hop.as_secs() * (self.reach() + 1) as f64;
        let covering = |crossings: f64| round_up(crossings * crossing / self.bins as f64);
        (
            self.packet_bin.unwrap_or(covering(2.0)),
            self.file_bin.unwrap_or(covering(8.0)),
        )
    }
}
