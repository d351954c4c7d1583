//! `model = "computer"`.

mod cpu;
mod disks;
mod jobs;
mod memory;
mod quotas;
mod steps;

use std::sync::Arc;

use cpu::CpuSpec;
pub(super) use cpu::speed;
use disks::DiskSpec;
use jobs::{ClassSpec, Hardware};
use memory::MemorySpec;
use sojourn::Lock;
use steps::LockSpec;

use super::error::Fault;
use super::field::Table;
use super::{Build, Context, Model};
use crate::computer::Computer;

const MOST_DEVICES: usize = 10_000;

pub(super) const MODEL: Model = Model {
    name: "computer",
    sections: &["cpu", "disks", "memory", "quotas", "locks", "jobs"],
    ends_by_itself: false,
    read,
};

fn read(root: &Table<'_>, context: &mut Context) -> Result<Build, Fault> {
    let cpu = root.optional("cpu", |cpu| CpuSpec::read(cpu, &mut context.warnings))?;
    let cpu = cpu.unwrap_or_default();
    let disks = root.optional("disks", DiskSpec::read)?;
    let memory = root.optional("memory", MemorySpec::read)?;
    let jobs = root.need("jobs")?.open_table()?;
    let mut locks = LockSpec::read_all(root)?;
    let hardware = Hardware {
        cpu: &cpu,
        disks: disks.as_ref().map_or(0, |disks| disks.count),
        memory: memory.as_ref(),
    };
    let classes = (jobs.fields())
        .map(|(name, class)| ClassSpec::read(name, &class, hardware, &mut locks, context));
    let classes = classes.collect::<Result<Vec<ClassSpec>, Fault>>()?;
    if classes.is_empty() {
        return Err(jobs.fault("it needs a class of jobs, such as `[jobs.user]`"));
    }
    for LockSpec { name, .. } in locks.iter().filter(|lock| lock.ceiling.is_none()) {
        context
            .warnings
            .push(format!("no step takes the lock `{name}`"));
    }
    if cpu.policy.is_by_time() && locks.iter().any(LockSpec::lends_priority) {
        context.warnings.push(
            "a lock's `protocol` lends `priority`, which this `cpu.policy` ignores: \
             use `priority-preemptive`, with higher priorities for shorter periods"
                .to_owned(),
        );
    }
    let quotas = quotas::read(root, &jobs, &cpu, &mut context.warnings)?;
    Ok(Arc::new(move || {
        let computer = Computer::new(cpu.build(&quotas))
            .disks(disks.as_ref().map(DiskSpec::build))
            .memory(memory.as_ref().map(MemorySpec::build));
        let locks: Vec<Lock> = locks.iter().map(LockSpec::build).collect();
        classes
            .iter()
            .for_each(|class| class.start(computer, &locks));
    }))
}
