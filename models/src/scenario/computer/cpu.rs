//! The `[cpu]` table.

use sojourn::{Rate, Span};

use super::MOST_DEVICES;
use crate::computer::{
    Core, Cpu, CpuBuilder, PerCoreQueues, Placement, Quota, Quotas, Scheduler, SharedQueue,
    Stealing,
};
use crate::scenario::error::Fault;
use crate::scenario::field::{Field, Table};
use crate::scenario::policy::{self, PolicySpec};

const KEYS: [&str; 9] = [
    "count",
    "speed",
    "speeds",
    "instruction_time",
    "switch_cost",
    "migration_cost",
    "queues",
    "placement",
    "stealing",
];

const QUEUES: [(&str, bool); 2] = [("shared", false), ("per-core", true)];

const PLACEMENTS: [(&str, Placement); 2] = [
    ("shortest-queue", Placement::ShortestQueue),
    ("random", Placement::Random),
];

const STEALING: [(&str, Stealing); 2] = [("none", Stealing::None), ("random", Stealing::Random)];

const NEEDS_OWN_QUEUES: &str = "under `processor-sharing` it needs `cpu.queues = \"per-core\"`";

pub(super) struct CpuSpec {
    /// One for each core.
    speeds: Vec<f64>,
    speed: f64,
    pub(super) instruction_time: Option<Rate>,
    switch_cost: Option<Span>,
    migration_cost: Span,
    pub(super) policy: PolicySpec,
    per_core: Option<(Placement, Stealing)>,
}

impl Default for CpuSpec {
    fn default() -> CpuSpec {
        CpuSpec {
            speeds: vec![1.0],
            speed: 1.0,
            instruction_time: None,
            switch_cost: None,
            migration_cost: Span::ZERO,
            policy: PolicySpec::default(),
            per_core: None,
        }
    }
}

impl CpuSpec {
    pub(super) fn read(field: &Field<'_>, warnings: &mut Vec<String>) -> Result<CpuSpec, Fault> {
        let cpu = field.table(&[&KEYS[..], &policy::KEYS].concat())?;
        let policy = PolicySpec::default().with_keys_of(&cpu)?;
        if policy.needs_quantum() {
            cpu.need("quantum")?;
        }
        let spec = CpuSpec {
            speeds: speeds(&cpu)?,
            speed: cpu.optional("speed", speed)?.unwrap_or(1.0),
            instruction_time: cpu.optional("instruction_time", Field::time_each)?,
            switch_cost: cpu.optional("switch_cost", Field::span)?,
            migration_cost: (cpu.optional("migration_cost", Field::span)?).unwrap_or_default(),
            policy,
            per_core: per_core(&cpu, warnings)?,
        };
        if spec.shares_all_cores() && spec.speeds.iter().any(|speed| *speed != spec.speeds[0]) {
            return Err(cpu.need("speeds")?.fault(NEEDS_OWN_QUEUES));
        }
        Ok(spec)
    }

    fn shares_all_cores(&self) -> bool {
        self.policy.shares() && self.per_core.is_none()
    }

    /// A list of some of its cores.
    pub(super) fn cores(&self, field: &Field<'_>) -> Result<Vec<Core>, Fault> {
        let (mut cores, count) = (Vec::new(), self.speeds.len());
        for item in field.list()? {
            let core: Core = item.whole(0, usize::MAX)?;
            if core >= count {
                let last = count - 1;
                return Err(item.fault(format!(
                    "there is no core {core}: they are numbered 0 to {last}"
                )));
            } else if cores.contains(&core) {
                return Err(item.fault(format!("core {core} is listed already")));
            }
            cores.push(core);
        }
        if cores.is_empty() {
            Err(field.fault("it needs at least one core"))
        } else if self.shares_all_cores() && cores.len() < count {
            Err(field.fault(NEEDS_OWN_QUEUES))
        } else {
            Ok(cores)
        }
    }

    pub(super) fn build(&self, quotas: &[Quota]) -> Cpu {
        let mut cpu = Cpu::builder("cpu")
            .speeds(self.speeds.iter().copied())
            .speed(self.speed)
            .migration_cost(self.migration_cost);
        if let Some(time) = self.instruction_time {
            cpu = cpu.instruction_time(time);
        }
        if let Some(cost) = self.switch_cost {
            cpu = cpu.switch_cost(cost);
        }
        let policy = self.policy;
        let cpu = match self.per_core {
            Some((placement, stealing)) => {
                let queues = PerCoreQueues::new(move || policy.build("cpu"));
                schedule(cpu, queues.placement(placement).stealing(stealing), quotas)
            }
            None => schedule(cpu, SharedQueue::new(policy.build("cpu")), quotas),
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

fn speeds(cpu: &Table<'_>) -> Result<Vec<f64>, Fault> {
    let count = cpu.optional("count", |count| count.whole(1, MOST_DEVICES))?;
    let Some(field) = cpu.get("speeds") else {
        return Ok(vec![1.0; count.unwrap_or(1)]);
    };
    let speeds = field.list()?;
    let listed = speeds.len();
    if !(1..=MOST_DEVICES).contains(&listed) {
        return Err(field.fault(format!("it needs 1 to {MOST_DEVICES} speeds")));
    } else if let Some(count) = count.filter(|count| *count != listed) {
        return Err(field.fault(format!("it lists {listed}, but `cpu.count` is {count}")));
    }
    speeds.iter().map(speed).collect()
}

fn per_core(
    cpu: &Table<'_>,
    warnings: &mut Vec<String>,
) -> Result<Option<(Placement, Stealing)>, Fault> {
    let placement = cpu.optional("placement", |placement| placement.choice(&PLACEMENTS))?;
    let stealing = cpu.optional("stealing", |stealing| stealing.choice(&STEALING))?;
    if cpu.optional("queues", |queues| queues.choice(&QUEUES))? == Some(true) {
        return Ok(Some((
            placement.unwrap_or_default(),
            stealing.unwrap_or_default(),
        )));
    }
    // If `queues` is given, it is being swept or compared, and the others are left for its sake.
    for key in ["placement", "stealing"] {
        if cpu.get(key).is_some() && cpu.get("queues").is_none() {
            warnings.push(format!(
                "`cpu.{key}` does nothing without `cpu.queues = \"per-core\"`"
            ));
        }
    }
    Ok(None)
}

/// The speed of a CPU, as a factor.
pub(in crate::scenario) fn speed(field: &Field<'_>) -> Result<f64, Fault> {
    field.real(1e-3, 1e9)
}
