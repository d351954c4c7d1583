//! `model = "computer"`.

mod cpu;
mod disks;
mod jobs;
mod limits;
mod memory;
mod quotas;
mod steps;

use std::sync::Arc;

use cpu::CpuSpec;
use disks::DiskSpec;
use jobs::{ClassSpec, Parts};
use memory::MemorySpec;
use steps::LockSpec;

use super::context::{Build, Context};
use super::declaration::{Declaration, declare};
use super::error::KeyError;
use super::field::{Field, Table};
use super::key;
use super::model::Model;
use super::plugins::Plugins;
use crate::computer::{Computer, Hardware};
use crate::input::reading::Reading;
use crate::rt_app::RtApp;

pub(super) const MODEL: Model = Model {
    name: "computer",
    help: "CPUs, disks and memory, with classes of jobs",
    keys,
    needs_duration: false,
    read,
};

fn keys(plugins: &Plugins) -> Vec<Declaration> {
    declare![
        key::table("cpu", cpu::keys(plugins)).otherwise(""),
        key::table("disks", disks::keys(plugins)).otherwise(""),
        key::table("memory", memory::keys(plugins)).otherwise(""),
        key::tables("quotas", quotas::keys()).otherwise(""),
        key::tables("locks", steps::lock_keys()).otherwise(""),
        key::tables("jobs", jobs::keys(plugins)).otherwise("required, or `workload`"),
        key::text("workload", "A workload file of rt-app, which gives threads, a duration, and the cores that it names")
            .otherwise("")
            .stands_for(&["jobs", "run.duration"]),
    ]
}

fn read(root: &Table<'_>, context: &mut Context) -> Result<Build, KeyError> {
    let workload = root.optional("workload", |path| read_workload(path, context))?;
    let least_cores = workload.as_ref().map_or(1, RtApp::cores);
    let cpu = CpuSpec::read(&root.table("cpu")?, least_cores, context)?;
    match &workload {
        Some(workload) => check_workload(workload, root, &cpu, context)?,
        None => drop(root.need("run")?.open_table()?.need("duration")?),
    }
    let disks = root.optional("disks", |disks| DiskSpec::read(disks, context))?;
    let memory = root.optional("memory", |memory| MemorySpec::read(memory, context))?;
    let jobs = match &workload {
        Some(_) if root.get("jobs").is_none() => root.table("jobs")?,
        _ => root.need("jobs")?.open_table()?,
    };
    let mut locks = LockSpec::read_all(root)?;
    let parts = Parts {
        cpu: &cpu,
        disks: disks.as_ref().map_or(0, |disks| disks.count),
        memory: memory.as_ref(),
    };
    let classes = (jobs.fields())
        .map(|(name, class)| ClassSpec::read(name, &class, parts, &mut locks, context));
    let classes = classes.collect::<Result<Vec<ClassSpec>, KeyError>>()?;
    if classes.is_empty() && workload.is_none() {
        return Err(jobs.error("it needs a class of jobs, such as `[jobs.user]`"));
    }
    warn_of_short_periods(&jobs, context)?;
    // A profile written in Rust may take any lock, so with one no lock is known to be unused.
    let has_profile = classes.iter().any(|class| class.has_profile);
    for LockSpec { name, .. } in locks
        .iter()
        .filter(|lock| lock.ceiling.is_none() && !has_profile)
    {
        context
            .warnings
            .push(format!("no step takes the lock `{name}`"));
    }
    if cpu.policy.ranks_by_time() && locks.iter().any(LockSpec::lends_priority) {
        context.warnings.push(
            "a lock's `protocol` lends `priority`, which this `cpu.policy` ignores: \
             use `priority-preemptive`, with higher priorities for shorter periods"
                .to_owned(),
        );
    }
    let quotas = quotas::read(root, &jobs, &cpu, context)?;
    Ok(Arc::new(move || {
        let computer = Computer::new(cpu.build(&quotas))
            .disks(disks.as_ref().map(DiskSpec::build))
            .memory(memory.as_ref().map(MemorySpec::build));
        let locks = locks.iter().map(|lock| (lock.name.clone(), lock.build()));
        let hardware = Hardware::new(computer, locks.collect());
        classes.iter().for_each(|class| class.start(hardware));
        if let Some(workload) = &workload {
            workload.start(hardware.cpu());
        }
    }))
}

fn warn_of_short_periods(jobs: &Table<'_>, context: &mut Context) -> Result<(), KeyError> {
    for (_, field) in jobs.fields() {
        let class = field.table()?;
        if let Some(period) = class.maybe("period")? {
            let users = class.maybe("users")?.unwrap_or(1);
            context.warn_if_frequent(&class, "period", period, users);
        }
    }
    Ok(())
}

fn read_workload(field: &Field<'_>, context: &mut Context) -> Result<RtApp, KeyError> {
    let path = context.folder.join(field.text()?);
    let workload = RtApp::open(&path).map_err(|why| field.error(why))?;
    context.record_input(
        &path,
        Reading::of(&path, "a workload of rt-app"),
        Vec::new(),
    );
    context.warnings.extend_from_slice(workload.warnings());
    context.duration = context.duration.or(workload.duration());
    Ok(workload)
}

fn check_workload(
    workload: &RtApp,
    root: &Table<'_>,
    cpu: &CpuSpec,
    context: &Context,
) -> Result<(), KeyError> {
    let (field, needed, count) = (root.need("workload")?, workload.cores(), cpu.count());
    if needed > count {
        let error = field.error(format!(
            "it names core {}, and the cores are numbered 0 to {}",
            needed - 1,
            count - 1
        ));
        Err(error.help(format!("set `cpu.count` to at least {needed}")))
    } else if cpu.shares_all_cores() && workload.confines(count) {
        Err(field.error(format!(
            "it confines threads to some cores: {}",
            cpu::NEEDS_OWN_QUEUES
        )))
    } else if context.duration.is_none() && (workload.is_endless() || root.get("jobs").is_some()) {
        let error = field.error("it gives no duration, and the run would never end");
        Err(error.help("add `--set run.duration=10s`, or that key"))
    } else {
        Ok(())
    }
}
