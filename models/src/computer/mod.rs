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

mod cpu;
mod disk;
mod job_class;
mod policies;

pub use cpu::{Burst, Cpu, CpuBuilder, CpuUsage, Job, JobId, Policy, Reason};
pub use disk::{Disk, DiskGroup, Drive};
pub use job_class::JobClass;
pub use policies::{Fcfs, HpcPolicy, RoundRobin};
