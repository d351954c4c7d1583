//! Computers and networks for the [`sojourn`] simulator, written as sequential async code on its
//! public API.
//!
//! | Module | Holds |
//! | --- | --- |
//! | [`computer`] | CPUs with replaceable scheduling policies, disks, memory, and classes of jobs |
//! | [`batch`] | A cluster that runs parallel jobs from a queue |
//! | [`network`] | Topologies, routes, and links with replaceable protocols |
//! | [`hpc`] | The minicomputer networks of MNSS, built from those parts |
//! | [`packet`] | The packet-switched networks of PACKSIM, with adaptive routing and failures |
//! | [`phold`] | The usual benchmark of parallel simulators |
//! | [`queueing`] | Networks of queues, simulated and solved |
//! | [`structures`] | Large systems as nodes within nodes, with nets and memories |
//! | [`servers`] | Clusters, load balancers, proxies and sessions, on such a structure |
//! | [`groups`] | The modelling discipline of MNSS: entities, groups and transitions |
//! | [`scenario`] | The same models, described in TOML files |
//! | [`app`] | Distributed applications that run both simulated and for real |

#[cfg(feature = "app")]
pub mod app;
pub mod batch;
mod busy_share;
pub mod computer;
mod graph_search;
mod graphviz;
pub mod groups;
pub mod hpc;
#[cfg(any(feature = "app", feature = "scenario"))]
mod input;
pub mod network;
pub mod packet;
mod patience;
mod phase_delays;
pub mod phold;
pub mod queueing;

#[cfg(feature = "scenario")]
pub mod rt_app;
#[cfg(feature = "scenario")]
pub mod scenario;
pub mod servers;
mod service_trace;
pub mod structures;
mod trace_text;

/// Ranks for `settle`: the order of decisions within one instant.
mod rank {
    /// An arrival takes a place that a departure has just left, in time for a free CPU to choose it.
    pub(crate) const EARLY_ADMISSION: u64 = 0;
    /// Free CPUs choose before any is preempted, since that may make the preemption needless.
    pub(crate) const CPU_CHOOSES: u64 = 1;
    pub(crate) const SLICE_ENDS: u64 = 2;
    pub(crate) const PREEMPTION: u64 = 3;
    /// After the CPUs, whose bursts of no length lead to more I/O.
    pub(crate) const DEVICE_CHOOSES: u64 = 4;
    /// After every choice, so that one whose service begins just in time stays.
    pub(crate) const PATIENCE_ENDS: u64 = 5;
    /// After every departure, those who give up included.
    pub(crate) const ADMISSION: u64 = 6;
    /// Plus the number of the part that fails or is repaired.
    pub(crate) const FAILURE: u64 = 1 << 16;
    /// Messages of a source that serves a whole network, and new packets that found no buffer.
    pub(crate) const TRAFFIC: u64 = 1 << 31;
    /// Plus the link's number. Deliveries follow local events however a network is split up.
    pub(crate) const DELIVERY: u64 = 1 << 32;
    /// After deliveries, so that an immediate answer is seen.
    pub(crate) const LINE_TURNS: u64 = u64::MAX - 1;
    pub(crate) const MONITOR: u64 = u64::MAX;
}
