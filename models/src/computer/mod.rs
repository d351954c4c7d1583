//! CPUs, disks and the jobs that use them, after Barker and Birtwistle's Green (1982).
//!
//! A job profile is an async function over the parts:
//!
//! ```
//! use sojourn::prelude::*;
//! use sojourn_models::computer::{Cpu, DiskGroup, Drive};
//!
//! async fn query(cpu: Cpu, disks: DiskGroup) {
//!     cpu.execute(20_000).await;
//!     disks.io(3).await;
//! }
//!
//! let mut sim = Simulation::new();
//! sim.block_on(async {
//!     let cpu = Cpu::builder("cpu").instruction_time(100.nanos()).build();
//!     let disks = DiskGroup::new("disk", 8, Drive::new(10.millis()));
//!     query(cpu, disks).await;
//! })?;
//! assert_eq!(sim.now(), 12.millis().into());
//! # Ok::<(), RunError>(())
//! ```

mod check;
mod cpu;
mod disk;
mod job_class;
pub mod memory;
mod policies;
mod schedulers;

pub use check::{SchedulerCheck, check_scheduler};
pub use cpu::{
    Burst, Core, Cores, Cpu, CpuBuilder, CpuUsage, Dispatch, Fault, Faults, Job, JobId, PerCore,
    Policy, Reason, Scheduler, Sharing, ThreadPolicy, Timer,
};
pub use disk::{
    CLook, Disk, DiskFcfs, DiskGroup, DiskPolicy, Drive, Head, Io, Look, Move, Scan, Sstf,
};
pub use job_class::{Computer, Hardware, JobClass, Jobs};
#[cfg(feature = "scenario")]
pub(crate) use job_class::{Profile, Step};
pub use policies::{
    EarliestDeadline, Fcfs, Feedback, HpcPolicy, LcfsPreemptive, Lottery, PreemptivePriority,
    Priority, ProcessorSharing, RateMonotonic, RoundRobin, Sjf, Srpt, WeightedFair,
};
#[cfg(feature = "scenario")]
pub(crate) use schedulers::weight_of;
pub use schedulers::{
    IntoScheduler, Linux, PerCoreQueues, Placement, Quota, Quotas, SharedQueue, Stealing,
    SystemFirst,
};
