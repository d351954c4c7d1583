//! Computers and networks for the [`sojourn`] simulator.
//!
//! Start with [`sojourn`]'s own guide, which introduces processes, workloads and reports. This one
//! runs requests on a machine, changes its scheduler, and then turns to models of whole systems.
//!
//! # A job profile on a machine
//!
//! A job profile is an `async fn` that says what one request does. The CPUs and disks of
//! [`computer`] and the links of [`network`] queue the work, and return when it is done.
//!
//! ```
//! use sojourn::prelude::*;
//! use sojourn_models::computer::{Cpu, Disk, Drive};
//! use sojourn_models::network::{Link, LinkSpec};
//!
//! async fn download(cpu: Cpu, disk: Disk, uplink: Link) {
//!     cpu.run(2.millis()).await;
//!     disk.io().await;
//!     uplink.transmit(1_000).await;
//! }
//!
//! let mut sim = Simulation::new();
//! sim.enter(|| {
//!     let (cpu, disk) = (Cpu::new("cpu"), Disk::new("disk", Drive::new(10.millis())));
//!     let uplink = Link::named("uplink", &LinkSpec::baud(1e6));
//!     Workload::periodic("download", 100.millis()).start(move |_| download(cpu, disk, uplink));
//! });
//! sim.run_for(1.secs())?;
//! // 2 ms on the CPU, 10 ms at the disk, and 8 ms for 8,000 bits.
//! assert_eq!(sim.report()["download.response.max"], 0.02);
//! # Ok::<(), RunError>(())
//! ```
//!
//! # Swapping the policy
//!
//! A CPU's [`Policy`](computer::Policy) orders its queue, and the jobs need not know which one it
//! has. Here a job of 2 s arrives one second after a job of 10 s:
//!
//! ```
//! use sojourn::prelude::*;
//! use sojourn_models::computer::{Cpu, Fcfs, Policy, RoundRobin, Srpt};
//!
//! fn end_of_short_job(policy: impl Policy) -> Result<Time, RunError> {
//!     Simulation::new().block_on(async {
//!         let cpu = Cpu::builder("cpu").policy(policy).build();
//!         spawn(cpu.run(10.secs()));
//!         hold(1.secs()).await;
//!         cpu.run(2.secs()).await;
//!         now()
//!     })
//! }
//!
//! assert_eq!(end_of_short_job(Fcfs::default())?, 12.secs().into());
//! assert_eq!(end_of_short_job(RoundRobin::new(1.secs()))?, 4.secs().into());
//! assert_eq!(end_of_short_job(Srpt::default())?, 3.secs().into());
//! # Ok::<(), RunError>(())
//! ```
//!
//! # A policy of your own
//!
//! A policy needs two methods. To choose cores or set timers as well, implement
//! [`Scheduler`](computer::Scheduler). [`check_scheduler`](computer::check_scheduler) tests either
//! on random loads.
//!
//! ```
//! use sojourn_models::computer::{Burst, Policy, check_scheduler};
//!
//! /// The latest arrival goes first.
//! #[derive(Default)]
//! struct Stack(Vec<Burst>);
//!
//! impl Policy for Stack {
//!     fn push(&mut self, burst: Burst) {
//!         self.0.push(burst);
//!     }
//!
//!     fn pop(&mut self) -> Option<Burst> {
//!         self.0.pop()
//!     }
//! }
//!
//! check_scheduler(Stack::default);
//! ```
//!
//! # Models of whole systems
//!
//! Most models of a whole system are plain values that describe it. Start one in a simulation, and
//! read the report. A network of queues can also be solved, which checks the run:
//!
//! ```
//! use sojourn::prelude::*;
//! use sojourn_models::queueing::{Network, Station};
//!
//! let web = Station::new("web", Dist::exp(1.secs())).interarrival(Dist::exp(2.secs()));
//! let network = Network::new([web.next("db", 0.5), Station::new("db", Dist::exp(2.secs()))])?;
//!
//! let mut sim = Simulation::new();
//! sim.enter(|| network.start());
//! sim.run_for(1.days())?;
//! let (simulated, solved) = (sim.report()["response.mean"], network.analyze()?["response.mean"]);
//! assert!((simulated / solved - 1.0).abs() < 0.05);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To model | Use |
//! | --- | --- |
//! | one machine, with classes of jobs, disks and paging | [`computer`] |
//! | the threads of an rt-app workload file | [`rt_app`] |
//! | a network of queues | [`queueing`] |
//! | clusters, load balancers and caches | [`servers`] |
//! | the traffic of a large hierarchy of nodes | [`structures`] |
//! | a cluster that runs parallel jobs from a queue | [`batch`] |
//! | computers that do work for each other, as in MNSS | [`hpc`] |
//! | a packet-switched network with routing and failures, as in PACKSIM | [`packet`] |
//! | a distributed application that also runs for real | [`app`] |
//! | entities that pass from group to group | [`groups`] |
//! | the usual benchmark of parallel simulators | [`phold`] |
//!
//! # Scenario files
//!
//! [`scenario`] builds most of these models from TOML, as the command `sojourn` does. A
//! [`Registry`](scenario::Registry) lets such files name your own policies, profiles and models.
//!
//! ```
//! use sojourn_models::scenario::Source;
//!
//! let source = Source::built_in("remote-request").unwrap().set("run.duration=120s");
//! let report = source.load()?.run()?;
//! assert_eq!(report["network.requests.answered"], 60.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Cargo features
//!
//! | Feature | Gives | On by default |
//! | --- | --- | --- |
//! | `scenario` | [`scenario`] and [`rt_app`] | yes |
//! | `app` | [`app`], with its simulated runtime | yes |
//! | `real` | The runtime that runs an application over TCP, on tokio | no |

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

/// Runs the code in the pages of the manual that need this crate's features, as tests.
#[cfg(all(doctest, feature = "app"))]
mod manual {
    #[doc = include_str!("../../docs/applications.md")]
    struct Applications;
}
