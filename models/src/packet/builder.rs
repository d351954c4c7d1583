//! Describing a network.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, OnceLock};

use sojourn::{Dist, Span, TimeUnits};

use super::failure::{Failure, Part};
use super::histogram::round_up;
use super::network::Network;
use super::routing::{FewestHops, Routing};
use super::switch_spec::SwitchSpec;
use crate::network::{LinkSpec, Routes, Topology};

/// The default timeout is this many times what an idle network could need.
const PATIENCE: u64 = 20;

/// What every switch may know: all that is settled before the run.
#[derive(Clone)]
pub(super) struct Plan {
    pub(super) routes: Routes,
    link: LinkSpec,
    special_links: BTreeMap<usize, LinkSpec>,
    switch: SwitchSpec,
    special_switches: BTreeMap<usize, SwitchSpec>,
    /// The switch of each host.
    pub(super) homes: Vec<usize>,
    pub(super) access_line: Option<LinkSpec>,
    pub(super) routing: Arc<dyn Routing>,
    pub(super) failures: BTreeMap<Part, Vec<Failure>>,
    pub(super) packet_bytes: Dist<u64>,
    pub(super) control_bytes: u32,
    pub(super) max_hops: u32,
    file_timeout: Option<Span>,
    pub(super) pacing: Span,
    pub(super) retries: u32,
    pub(super) retry_delay: Dist<Span>,
    pub(super) monitor: Option<Span>,
    pub(super) bins: usize,
    packet_bin: Option<Span>,
    file_bin: Option<Span>,
    /// The longest of the [`idle_delay`](Self::idle_delay)s, from `build` on.
    slowest_hop: Span,
    /// For distance-vector routing: what each switch starts from, once that has been worked out.
    pub(super) idle_vectors: Vec<OnceLock<Arc<[u64]>>>,
}

impl Plan {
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

    /// Of anything that crosses a link.
    pub(super) fn least_bytes(&self) -> u64 {
        let small = self
            .routing
            .least_update_bytes()
            .into_iter()
            .fold(self.control_bytes, u32::min);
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

    /// The most hops from node 0, which is at least half the diameter of its island.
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

/// A [`Network`] that has not been built yet. It can be built in any number of simulations.
#[derive(Clone)]
#[must_use = "there is no network until `build` is called"]
pub struct NetworkBuilder(Plan);

impl NetworkBuilder {
    pub(super) fn new(routes: Routes, link: LinkSpec) -> NetworkBuilder {
        let nodes = routes.topology().nodes();
        NetworkBuilder(Plan {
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
        })
    }

    #[track_caller]
    fn check_node(&self, node: usize) {
        if let Err(error) = self.0.topology().check_node(node) {
            panic!("{error}")
        }
    }

    #[track_caller]
    fn check_link(&self, index: usize) {
        assert!(
            index < self.0.topology().links().len(),
            "there is no link {index}"
        );
    }

    /// What every switch is, unless [`switch_at`](Self::switch_at) says otherwise.
    pub fn switch(mut self, switch: SwitchSpec) -> Self {
        self.0.switch = switch;
        self
    }

    /// What one switch is.
    ///
    /// # Panics
    /// If there is no such node.
    #[track_caller]
    pub fn switch_at(mut self, node: usize, switch: SwitchSpec) -> Self {
        self.check_node(node);
        self.0.special_switches.insert(node, switch);
        self
    }

    /// What every link between the nodes `a` and `b` is like.
    ///
    /// # Panics
    /// If there is no such link.
    #[track_caller]
    pub fn link_between(self, a: usize, b: usize, link: LinkSpec) -> Self {
        let links = self.0.topology().expect_links_between(a, b);
        links
            .into_iter()
            .fold(self, |builder, index| builder.link_at(index, link.clone()))
    }

    /// What one of the topology's [`links`](Topology::links) is like.
    ///
    /// # Panics
    /// If there is no such link.
    #[track_caller]
    pub fn link_at(mut self, index: usize, link: LinkSpec) -> Self {
        self.check_link(index);
        self.0.special_links.insert(index, link);
        self
    }

    /// The switch of each host, in the order of the hosts. By default host N is on switch N.
    ///
    /// # Panics
    /// If there is no such node.
    #[track_caller]
    pub fn homes(mut self, homes: impl IntoIterator<Item = usize>) -> Self {
        self.0.homes = homes.into_iter().collect();
        for home in &self.0.homes {
            self.check_node(*home);
        }
        self
    }

    /// Puts a line between every host and its switch. By default access takes no time.
    ///
    /// Only the line's speed counts: it has no propagation delay, and loses nothing.
    pub fn access_line(mut self, line: LinkSpec) -> Self {
        self.0.access_line = Some(line.propagation(Span::ZERO).loss(0.0));
        self
    }

    /// How packets find their way. The default is [`FewestHops`].
    pub fn routing(mut self, routing: impl Routing) -> Self {
        self.0.routing = Arc::new(routing);
        self
    }

    /// Makes a switch fail. It is down while any of its failures lasts.
    ///
    /// # Panics
    /// If there is no such node.
    #[track_caller]
    pub fn switch_failure(mut self, node: usize, failure: Failure) -> Self {
        self.check_node(node);
        self.0
            .failures
            .entry(Part::Switch(node))
            .or_default()
            .push(failure);
        self
    }

    /// Makes one of the topology's [`links`](Topology::links) fail, in both directions.
    ///
    /// # Panics
    /// If there is no such link.
    #[track_caller]
    pub fn link_failure(mut self, index: usize, failure: Failure) -> Self {
        self.check_link(index);
        self.0
            .failures
            .entry(Part::Link(index))
            .or_default()
            .push(failure);
        self
    }

    /// The size of a data packet, drawn once for each, up to 2^32 - 1. The default is 128.
    pub fn packet_bytes(mut self, bytes: impl Into<Dist<u64>>) -> Self {
        self.0.packet_bytes = bytes.into();
        self
    }

    /// The size of the other four kinds of packet. The default is 16.
    pub fn control_bytes(mut self, bytes: u32) -> Self {
        self.0.control_bytes = bytes;
        self
    }

    /// How many links a packet may cross. The default is twice the switches, and at least 16.
    pub fn max_hops(mut self, hops: u32) -> Self {
        self.0.max_hops = hops;
        self
    }

    /// How long the sender of a file waits for each answer, and the destination for all its packets.
    ///
    /// The default is 20 times the slowest idle hop for each switch and each of the file's packets,
    /// and at least a second.
    pub fn file_timeout(mut self, timeout: Span) -> Self {
        self.0.file_timeout = Some(timeout);
        self
    }

    /// Makes the data packets of a file so far apart, each with a delay that counts from then.
    ///
    /// By default they are made at one instant, and their wait for each other at the first CPU is part of their delay.
    pub fn file_pacing(mut self, gap: Span) -> Self {
        self.0.pacing = gap;
        self
    }

    /// Tries a file that was refused or timed out up to `retries` more times, each after `delay`.
    /// The default is never.
    pub fn file_retries(mut self, retries: u32, delay: impl Into<Dist<Span>>) -> Self {
        (self.0.retries, self.0.retry_delay) = (retries, delay.into());
        self
    }

    /// Adds a record of the network's state to the report at every `interval`.
    ///
    /// # Panics
    /// If `interval` is zero.
    #[track_caller]
    pub fn monitor(mut self, interval: Span) -> Self {
        assert!(
            !interval.is_zero(),
            "the monitor's interval must be above zero"
        );
        self.0.monitor = Some(interval);
        self
    }

    /// How many bins a histogram of times has, before the one for all the rest. The default is 20.
    ///
    /// # Panics
    /// If `bins` is zero.
    #[track_caller]
    pub fn bins(mut self, bins: usize) -> Self {
        assert!(bins > 0, "a histogram needs a bin");
        self.0.bins = bins;
        self
    }

    /// The width of a bin for packets' delays and aborts. The default is a round number that suits the network.
    pub fn packet_bin(mut self, width: Span) -> Self {
        self.0.packet_bin = Some(width);
        self
    }

    /// Like [`packet_bin`](Self::packet_bin), for the delays of files.
    pub fn file_bin(mut self, width: Span) -> Self {
        self.0.file_bin = Some(width);
        self
    }

    /// Starts the network, with no traffic yet, in the current simulation.
    pub fn build(&self) -> Network {
        let links = self.0.topology().links().iter().enumerate();
        let hops =
            links.flat_map(|(link, ends)| [ends.0, ends.1].map(|to| self.0.idle_delay(link, to)));
        let slowest_hop =
            Span::from_nanos(hops.max().unwrap_or(0)).max(self.0.switch.mean_cpu_time());
        Network::start(Arc::new(Plan {
            slowest_hop,
            ..self.0.clone()
        }))
    }
}

impl fmt::Debug for NetworkBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NetworkBuilder")
            .field("switches", &self.0.topology().nodes())
            .field("hosts", &self.0.homes.len())
            .finish_non_exhaustive()
    }
}
