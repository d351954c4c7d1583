//! The `[cpu]` table.

use sojourn::{Rate, Span};

use super::limits::MOST_DEVICES;
use crate::computer::{
    Core, Cpu, CpuBuilder, PerCoreQueues, Placement, Quota, Quotas, Scheduler, SharedQueue,
    Stealing,
};
use crate::scenario::context::Context;
use crate::scenario::declaration::{Declaration, declare};
use crate::scenario::error::KeyError;
use crate::scenario::field::{Field, Table};
use crate::scenario::key;
use crate::scenario::plugins::Plugins;
use crate::scenario::plugins::cpu_policies::Scheduling;
use crate::scenario::policy::PolicySpec;

pub(super) const NEEDS_OWN_QUEUES: &str =
    "under `processor-sharing` it needs `cpu.queues = \"per-core\"`";

pub(super) fn keys(plugins: &Plugins) -> Vec<Declaration> {
    let placements = [
        ("shortest-queue", Placement::ShortestQueue),
        ("random", Placement::Random),
    ];
    let stealing = [("none", Stealing::None), ("random", Stealing::Random)];
    let cores = declare![
        key::whole("count", 1..=MOST_DEVICES, "How many cores there are").default("1"),
        key::speed("speeds", "A speed for each core, which sets the count")
            .list()
            .otherwise("all 1"),
        key::speed("speed", "Divides every burst")
            .default("1")
            .stores(|cpu: &mut CpuSpec, speed| cpu.speed = speed),
        key::time_each(
            "instruction_time",
            "The time of one instruction, which `instructions` needs. It may be under 1 ns"
        )
        .otherwise("")
        .stores(|cpu: &mut CpuSpec, time| cpu.instruction_time = Some(time)),
        key::time("switch_cost", "The time of each launch of a job")
            .default("0s")
            .stores(|cpu: &mut CpuSpec, cost| cpu.switch_cost = cost),
        key::time(
            "migration_cost",
            "The time added to a launch when the job last ran on another core"
        )
        .default("0s")
        .stores(|cpu: &mut CpuSpec, cost| cpu.migration_cost = cost),
        key::choice(
            "queues",
            &[("shared", false), ("per-core", true)],
            "Whether the cores share a queue, or each has its own copy of the policy"
        )
        .default("shared")
        .stores(|cpu: &mut CpuSpec, is_own| cpu.has_own_queues = is_own),
        key::choice("placement", &placements, "Which core's queue a burst joins")
            .default("shortest-queue")
            .stores(|cpu: &mut CpuSpec, placement| cpu.placement = placement),
        key::choice(
            "stealing",
            &stealing,
            "Whether a core that runs out of work looks for some at one other core"
        )
        .default("none")
        .stores(|cpu: &mut CpuSpec, stealing| cpu.stealing = stealing),
        plugins
            .policies
            .choice("policy", "Who runs next")
            .default("fcfs"),
    ];
    [cores, plugins.policies.keys()].concat()
}

#[derive(Default)]
pub(super) struct CpuSpec {
    /// The speed of each core.
    speeds: Vec<f64>,
    speed: f64,
    pub(super) instruction_time: Option<Rate>,
    switch_cost: Span,
    migration_cost: Span,
    pub(super) policy: PolicySpec,
    has_own_queues: bool,
    placement: Placement,
    stealing: Stealing,
}

impl CpuSpec {
    /// `least_cores` is how many cores a workload file names, which is the default count.
    pub(super) fn read(
        cpu: &Table<'_>,
        least_cores: usize,
        context: &mut Context,
    ) -> Result<CpuSpec, KeyError> {
        let speeds = speeds(cpu, least_cores)?;
        let spec = cpu.configure(CpuSpec {
            policy: PolicySpec::read_for_cores(&[cpu], speeds.len(), context)?.unwrap_or_default(),
            speeds,
            ..CpuSpec::default()
        })?;
        if spec.shares_all_cores() && spec.speeds.iter().any(|speed| *speed != spec.speeds[0]) {
            return Err(cpu.need("speeds")?.error(NEEDS_OWN_QUEUES));
        } else if spec.has_own_queues && matches!(spec.policy.scheduling, Scheduling::Scheduler(_))
        {
            let why = format!(
                "`{}` is a scheduler, which keeps its own queues",
                spec.policy.name
            );
            return Err(cpu.need("queues")?.error(why));
        }
        // A scenario that gives `queues` may be sweeping it, and then needs these keys at other points.
        for key in ["placement", "stealing"] {
            if cpu.get(key).is_some() && cpu.get("queues").is_none() {
                let warning =
                    format!("`cpu.{key}` does nothing without `cpu.queues = \"per-core\"`");
                context.warnings.push(warning);
            }
        }
        Ok(spec)
    }

    pub(super) fn count(&self) -> usize {
        self.speeds.len()
    }

    /// Whether one pool shares all cores among all bursts, so that no burst can be confined to some.
    pub(super) fn shares_all_cores(&self) -> bool {
        self.policy.is_processor_sharing() && !self.has_own_queues
    }

    /// Reads a list of core numbers, such as a class's `cpus`.
    pub(super) fn cores(&self, field: &Field<'_>) -> Result<Vec<Core>, KeyError> {
        let (mut cores, count) = (Vec::new(), self.speeds.len());
        for item in field.list()? {
            let core: Core = item.whole(0, usize::MAX)?;
            if core >= count {
                let last = count - 1;
                return Err(item.error(format!(
                    "there is no core {core}: they are numbered 0 to {last}"
                )));
            } else if cores.contains(&core) {
                return Err(item.error(format!("core {core} is listed already")));
            }
            cores.push(core);
        }
        if cores.is_empty() {
            Err(field.error("it needs at least one core"))
        } else if self.shares_all_cores() && cores.len() < count {
            Err(field.error(NEEDS_OWN_QUEUES))
        } else {
            Ok(cores)
        }
    }

    pub(super) fn build(&self, quotas: &[Quota]) -> Cpu {
        let mut cpu = Cpu::builder("cpu")
            .speeds(self.speeds.iter().copied())
            .speed(self.speed)
            .switch_cost(self.switch_cost)
            .migration_cost(self.migration_cost);
        if let Some(time) = self.instruction_time {
            cpu = cpu.instruction_time(time);
        }
        let cpu = match self.policy.scheduling.clone() {
            Scheduling::Policy(make) if self.has_own_queues => {
                let queues = PerCoreQueues::new(move || make("cpu"));
                schedule(
                    cpu,
                    queues.placement(self.placement).stealing(self.stealing),
                    quotas,
                )
            }
            Scheduling::Policy(make) => schedule(cpu, SharedQueue::new(make("cpu")), quotas),
            Scheduling::Scheduler(make) => schedule(cpu, make(), quotas),
        };
        cpu.build()
    }
}

fn schedule(cpu: CpuBuilder, scheduler: impl Scheduler, quotas: &[Quota]) -> CpuBuilder {
    if quotas.is_empty() {
        return cpu.scheduler(scheduler);
    }
    let mut scheduler = Quotas::new(scheduler);
    for quota in quotas {
        scheduler = scheduler.quota(quota.clone());
    }
    cpu.scheduler(scheduler)
}

fn speeds(cpu: &Table<'_>, usual_count: usize) -> Result<Vec<f64>, KeyError> {
    let count: usize = cpu
        .get("count")
        .map_or(Ok(usual_count), |_| cpu.value("count"))?;
    let Some(speeds) = cpu.maybe::<Vec<f64>>("speeds")? else {
        return Ok(vec![1.0; count]);
    };
    let (field, listed) = (cpu.need("speeds")?, speeds.len());
    if !(1..=MOST_DEVICES).contains(&listed) {
        Err(field.error(format!("it needs 1 to {MOST_DEVICES} speeds")))
    } else if cpu.get("count").is_some() && count != listed {
        Err(field.error(format!("it lists {listed}, but `cpu.count` is {count}")))
    } else {
        Ok(speeds)
    }
}
