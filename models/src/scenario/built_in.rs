//! The scenarios that ship inside the library.

macro_rules! scenarios {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../scenarios/", $name, ".toml")))),*]
    };
}

pub(super) const BUILT_IN: &[(&str, &str)] = scenarios![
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
    BUILT_IN.iter().map(|(name, _)| *name)
}
