//! Describing a network.

use std::fmt;
use std::sync::Arc;

use sojourn::{Dist, Span};

use super::failure::{Failure, Part};
use super::network::Network;
use super::plan::Plan;
use super::routing::Routing;
use super::switch_spec::SwitchSpec;
use crate::network::{LinkSpec, Routes};

/// A [`Network`] that has not been built yet. It can be built in any number of simulations.
#[derive(Clone)]
#[must_use = "there is no network until `build` is called"]
pub struct NetworkBuilder(Plan);

impl Network {
    /// Describes a network whose links are all like `link`, with a host on every switch.
    ///
    /// Each direction of a link sends on its own, whatever protocol the link was given.
    pub fn builder(routes: Routes, link: LinkSpec) -> NetworkBuilder {
        NetworkBuilder(Plan::new(routes, link))
    }
}

impl NetworkBuilder {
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
    pub fn link_between(mut self, a: usize, b: usize, link: LinkSpec) -> Self {
        for index in self.0.topology().expect_links_between(a, b) {
            self = self.link_at(index, link.clone());
        }
        self
    }

    /// What one of the topology's [`links`](crate::network::Topology::links) is like.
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

    /// How packets find their way. The default is [`FewestHops`](super::FewestHops).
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

    /// Makes one of the topology's [`links`](crate::network::Topology::links) fail, in both directions.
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
