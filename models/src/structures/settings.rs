//! The parameters of parts.

use std::collections::BTreeMap;

use sojourn::{Dist, Span};

use super::part_type::PartType;

/// Parameters for the nodes, links or memories that a [`DesignBuilder`](super::DesignBuilder) picks by a pattern.
///
/// Each one that is left out comes from a less specific pattern, or has its default.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Settings {
    pub(super) servers: Option<u64>,
    pub(super) service: Option<Dist<Span>>,
    pub(super) forwarding: Option<Dist<Span>>,
    pub(super) waits: Option<bool>,
    pub(super) baud: Option<f64>,
    pub(super) propagation: Option<Span>,
    pub(super) capacity: Option<u64>,
    pub(super) values: BTreeMap<String, f64>,
}

impl Settings {
    /// No settings yet.
    pub fn new() -> Settings {
        Settings::default()
    }

    /// How many items a node handles or a link carries at once, or how many can hold a memory. The default is 1.
    pub fn servers(mut self, servers: u64) -> Settings {
        self.servers = Some(servers);
        self
    }

    /// The time that a node spends on an item that is addressed to it, or that a link adds to any. The default is none.
    pub fn service(mut self, time: impl Into<Dist<Span>>) -> Settings {
        self.service = Some(time.into());
        self
    }

    /// The time that a node spends on an item that it only sends or passes on. The default is none.
    pub fn forwarding(mut self, time: impl Into<Dist<Span>>) -> Settings {
        self.forwarding = Some(time.into());
        self
    }

    /// Whether a node stays busy with an item until the next node has stored it. By default it does not.
    pub fn waits(mut self, waits: bool) -> Settings {
        self.waits = Some(waits);
        self
    }

    /// The bits per second of each of a link's servers. By default an item's length takes no time.
    pub fn baud(mut self, bits_per_second: impl Into<f64>) -> Settings {
        self.baud = Some(bits_per_second.into());
        self
    }

    /// The time from leaving a link to arriving. The link is free meanwhile.
    pub fn propagation(mut self, time: Span) -> Settings {
        self.propagation = Some(time);
        self
    }

    /// How many items a memory holds, in place of what its [`MemorySpec`](super::MemorySpec) says.
    pub fn capacity(mut self, items: u64) -> Settings {
        self.capacity = Some(items);
        self
    }

    /// A number of your own, for [`Part::value`](super::Part::value).
    pub fn value(mut self, key: impl Into<String>, value: f64) -> Settings {
        self.values.insert(key.into(), value);
        self
    }

    pub(super) fn server_count(&self) -> u64 {
        self.servers.unwrap_or(1)
    }

    /// These settings, with those of `weaker` where these give none.
    pub(super) fn over(&self, weaker: &Settings) -> Settings {
        let (own, mut weaker) = (self.clone(), weaker.clone());
        weaker.values.extend(own.values);
        Settings {
            servers: own.servers.or(weaker.servers),
            service: own.service.or(weaker.service),
            forwarding: own.forwarding.or(weaker.forwarding),
            waits: own.waits.or(weaker.waits),
            baud: own.baud.or(weaker.baud),
            propagation: own.propagation.or(weaker.propagation),
            capacity: own.capacity.or(weaker.capacity),
            values: weaker.values,
        }
    }

    /// Why the settings cannot be given to this type of part, if they cannot.
    pub(super) fn why_invalid(&self, part_type: PartType) -> Option<String> {
        let strays = [
            (
                "service",
                self.service.is_some() && part_type == PartType::Memory,
            ),
            (
                "forwarding",
                self.forwarding.is_some() && part_type != PartType::Node,
            ),
            ("waits", self.waits.is_some() && part_type != PartType::Node),
            ("baud", self.baud.is_some() && part_type != PartType::Link),
            (
                "propagation",
                self.propagation.is_some() && part_type != PartType::Link,
            ),
            (
                "capacity",
                self.capacity.is_some() && part_type != PartType::Memory,
            ),
        ];
        if let Some((key, _)) = strays.iter().find(|(_, is_stray)| *is_stray) {
            return Some(format!("a {} has no `{key}`", part_type.noun()));
        }
        let is_slow = self
            .baud
            .is_some_and(|baud| !(baud.is_finite() && baud > 0.0));
        (is_slow || self.servers == Some(0) || self.capacity == Some(0))
            .then(|| "servers, capacities and rates must be above zero".to_owned())
    }
}
