//! `model = "computer"`.

use std::sync::Arc;

use sojourn::{Dist, Rate, Resource, Span};

use super::error::Fault;
use super::field::{Field, Table};
use super::{Build, Model};
use crate::computer::{Cpu, CpuBuilder, DiskGroup, Drive, Fcfs, HpcPolicy, JobClass, RoundRobin};

const MOST_DEVICES: usize = 10_000;
const MOST_USERS: usize = 1_000_000;

pub(super) const MODEL: Model = Model {
    name: "computer",
    sections: &["cpu", "disks", "jobs"],
    read,
};

fn read(root: &Table<'_>) -> Result<Build, Fault> {
    let cpu = root.optional("cpu", CpuSpec::read)?.unwrap_or_default();
    let disks = root.optional("disks", DiskSpec::read)?;
    let jobs = root.need("jobs")?.open_table()?;
    let classes = jobs
        .fields()
        .map(|(name, class)| Ok((name.to_owned(), job_class(&class, &cpu)?)));
    let classes = classes.collect::<Result<Vec<(String, JobClass)>, Fault>>()?;
    if classes.is_empty() {
        return Err(jobs.fault("it needs a class of jobs, such as `[jobs.user]`"));
    }
    Ok(Arc::new(move || {
        let (cpu, disks) = (cpu.build(), disks.as_ref().map(DiskSpec::build));
        classes
            .iter()
            .for_each(|(name, class)| class.start(name, cpu, disks));
    }))
}

/// Gives a CPU its policy.
type SetPolicy = Box<dyn Fn(CpuBuilder) -> CpuBuilder + Send + Sync>;
type ReadPolicy = fn(&Table<'_>) -> Result<SetPolicy, Fault>;

const POLICIES: [(&str, ReadPolicy); 3] = [
    ("fcfs", |_| Ok(Box::new(|cpu| cpu.policy(Fcfs::default())))),
    ("round-robin", |cpu| {
        let quantum = cpu.need("quantum")?.positive_span()?;
        Ok(Box::new(move |cpu| cpu.policy(RoundRobin::new(quantum))))
    }),
    ("hpc", |cpu| {
        let quantum = cpu.need("quantum")?.positive_span()?;
        Ok(Box::new(move |cpu| cpu.policy(HpcPolicy::new(quantum))))
    }),
];

#[derive(Default)]
struct CpuSpec {
    count: Option<usize>,
    speed: Option<f64>,
    instruction_time: Option<Rate>,
    switch_cost: Option<Span>,
    policy: Option<SetPolicy>,
}

impl CpuSpec {
    fn read(field: &Field<'_>) -> Result<CpuSpec, Fault> {
        let cpu = field.table(&[
            "count",
            "speed",
            "instruction_time",
            "switch_cost",
            "policy",
            "quantum",
        ])?;
        // Checked under any policy, so that `--set cpu.policy=...` finds no surprise.
        cpu.optional("quantum", Field::positive_span)?;
        Ok(CpuSpec {
            count: cpu.optional("count", |count| count.whole(1, MOST_DEVICES))?,
            speed: cpu.optional("speed", speed)?,
            instruction_time: cpu.optional("instruction_time", Field::time_each)?,
            switch_cost: cpu.optional("switch_cost", Field::span)?,
            policy: cpu.optional("policy", |policy| policy.choice(&POLICIES)?(&cpu))?,
        })
    }

    fn build(&self) -> Cpu {
        let mut cpu = Cpu::builder("cpu")
            .count(self.count.unwrap_or(1))
            .speed(self.speed.unwrap_or(1.0));
        if let Some(time) = self.instruction_time {
            cpu = cpu.instruction_time(time);
        }
        if let Some(cost) = self.switch_cost {
            cpu = cpu.switch_cost(cost);
        }
        if let Some(set_policy) = &self.policy {
            cpu = set_policy(cpu);
        }
        cpu.build()
    }
}

/// The speed of a CPU, as a factor.
pub(super) fn speed(field: &Field<'_>) -> Result<f64, Fault> {
    field.real(1e-3, 1e9)
}

struct DiskSpec {
    count: usize,
    drive: Drive,
    has_channel: bool,
}

impl DiskSpec {
    fn read(field: &Field<'_>) -> Result<DiskSpec, Fault> {
        let disks = field.table(&["count", "shared_channel", "seek", "latency", "transfer"])?;
        let time = |key: &str| {
            Ok::<_, Fault>(
                disks
                    .optional(key, Field::dist)?
                    .unwrap_or(Dist::constant(Span::ZERO)),
            )
        };
        Ok(DiskSpec {
            count: disks
                .optional("count", |count| count.whole(1, MOST_DEVICES))?
                .unwrap_or(1),
            drive: Drive::new(time("transfer")?)
                .seek(time("seek")?)
                .latency(time("latency")?),
            has_channel: disks
                .optional("shared_channel", Field::flag)?
                .unwrap_or(false),
        })
    }

    fn build(&self) -> DiskGroup {
        if self.has_channel {
            DiskGroup::on_channel(
                "disk",
                self.count,
                self.drive.clone(),
                Resource::new("channel", 1),
            )
        } else {
            DiskGroup::new("disk", self.count, self.drive.clone())
        }
    }
}

fn job_class(field: &Field<'_>, cpu: &CpuSpec) -> Result<JobClass, Fault> {
    let job = field.table(&[
        "users",
        "think",
        "interarrival",
        "loops",
        "burst",
        "instructions",
        "priority",
    ])?;
    job.exclusive("users", "interarrival")?;
    job.exclusive("interarrival", "think")?;
    job.exclusive("burst", "instructions")?;
    let class = match (job.get("users"), job.get("interarrival")) {
        (Some(users), _) => {
            let think = job
                .optional("think", Field::dist)?
                .unwrap_or(Dist::constant(Span::ZERO));
            JobClass::closed(users.whole(0, MOST_USERS)?, think)
        }
        (_, Some(interarrival)) => JobClass::open(interarrival.positive_dist()?),
        _ => {
            return Err(
                job.fault("it needs `users` (a closed class) or `interarrival` (an open one)")
            );
        }
    };
    let class = match (job.get("burst"), job.get("instructions")) {
        (Some(burst), _) => class.burst(burst.dist()?),
        (_, Some(count)) if cpu.instruction_time.is_none() => {
            return Err(count.fault("it needs `cpu.instruction_time`"));
        }
        (_, Some(count)) => class.instructions(count.dist()?),
        _ => return Err(job.fault("it needs `burst` or `instructions`")),
    };
    let class = job.apply(class, "loops", Field::dist::<u64>, JobClass::loops)?;
    job.apply(
        class,
        "priority",
        |priority| priority.whole(i32::MIN, i32::MAX),
        JobClass::priority,
    )
}
