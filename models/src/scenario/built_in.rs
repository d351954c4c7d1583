//! The models and scenarios that ship inside the library.

use super::model::Model;
use super::{batch, computer, hpc, packet, phold, queueing, servers};

pub(super) const MODELS: [Model; 7] = [
    computer::MODEL,
    hpc::MODEL,
    packet::MODEL,
    batch::MODEL,
    phold::MODEL,
    queueing::MODEL,
    servers::MODEL,
];

macro_rules! scenarios {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../scenarios/", $name, ".toml")))),*]
    };
}

pub(super) const SCENARIOS: &[(&str, &str)] = scenarios![
    "terminals",
    "time-sharing",
    "interactive-mix",
    "disk-scheduling",
    "thrashing",
    "wharton",
    "star",
    "branch-offices",
    "process-switching",
    "remote-request",
    "store-and-forward",
    "network-expansion",
    "four-nodes",
    "packsim",
    "rerouting",
    "message-sources",
    "phold",
    "three-tiers",
    "central-server",
    "mixed-classes",
    "balancers",
    "intranet",
];

/// The names that [`Source::built_in`](super::Source::built_in) takes.
pub fn built_in_names() -> impl Iterator<Item = &'static str> {
    SCENARIOS.iter().map(|(name, _)| *name)
}
