//! Distributed applications, by topic. What does not depend on time is run in both runtimes.

#![cfg(feature = "app")]

mod costs;
mod devices;
mod messages;
mod partitions;
#[cfg(feature = "real")]
mod real;
mod recordings;
mod structure;
mod support;
mod workloads;
