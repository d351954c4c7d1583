//! A `[jobs.NAME]` table.

use sojourn::{Dist, Lock, Span};

use super::cpu::CpuSpec;
use super::memory::{MOST_PAGES, MemorySpec};
use super::steps::{self, LockSpec};
use crate::computer::{Computer, JobClass};
use crate::scenario::Context;
use crate::scenario::error::Fault;
use crate::scenario::field::{Field, Table};
use crate::scenario::traces::TraceFile;
use crate::scenario::traces::table::{self, Cells, Column};

const MOST_USERS: usize = 1_000_000;

const COLUMNS: [Column; 8] = [
    ("burst", None),
    ("instructions", Some((0, 1 << 53))),
    ("loops", Some((0, 1 << 53))),
    ("priority", Some((i32::MIN as i64, i32::MAX as i64))),
    ("weight", Some((1, u32::MAX as i64))),
    ("deadline", None),
    ("pages", Some((1, MOST_PAGES as i64))),
    ("working_set", Some((1, MOST_PAGES as i64))),
];

/// What the classes run on.
#[derive(Clone, Copy)]
pub(super) struct Hardware<'a> {
    pub(super) cpu: &'a CpuSpec,
    pub(super) disks: usize,
    pub(super) memory: Option<&'a MemorySpec>,
}

pub(super) struct ClassSpec {
    name: String,
    class: JobClass,
    trace: Option<TraceFile<table::Table>>,
}

impl ClassSpec {
    pub(super) fn read(
        name: &str,
        field: &Field<'_>,
        Hardware { cpu, disks, memory }: Hardware<'_>,
        locks: &mut [LockSpec],
        context: &mut Context,
    ) -> Result<ClassSpec, Fault> {
        let keys = [
            "users",
            "think",
            "interarrival",
            "period",
            "offset",
            "trace",
            "cpus",
            "quota",
            "steps",
            "segment",
        ]
        .into_iter()
        .chain(COLUMNS.map(|(key, _)| key));
        let job = field.table(&keys.collect::<Vec<&str>>())?;
        job.exclusive("burst", "instructions")?;
        job.exclusive("burst", "steps")?;
        job.exclusive("instructions", "steps")?;
        let class = source(&job)?;
        let class = job.apply(class, "offset", Field::span, JobClass::offset)?;
        let class = job.apply(class, "cpus", |cpus| cpu.cores(cpus), JobClass::cores)?;
        let class = job.apply(class, "burst", Field::dist::<Span>, JobClass::burst)?;
        let class = job.apply(
            class,
            "instructions",
            Field::dist::<u64>,
            JobClass::instructions,
        )?;
        let class = job.apply(class, "loops", Field::dist::<u64>, JobClass::loops)?;
        let priority = job.optional("priority", |priority| priority.whole(i32::MIN, i32::MAX))?;
        let priority = priority.unwrap_or(0);
        let steps = |field: &Field<'_>| steps::read(field, priority, disks, locks);
        let class = job.apply(class.priority(priority), "steps", steps, JobClass::steps)?;
        let class = job.apply(
            class,
            "weight",
            |weight| weight.whole(1, u32::MAX),
            JobClass::weight,
        )?;
        let class = job.apply(class, "deadline", Field::dist::<Span>, JobClass::deadline)?;
        let class = job.apply(class, "pages", Field::dist::<u64>, JobClass::pages)?;
        let class = job.apply(
            class,
            "working_set",
            Field::dist::<u64>,
            JobClass::working_set,
        )?;
        let class = job.apply(class, "segment", Field::dist::<u64>, JobClass::segment)?;

        const NO_INSTRUCTION_TIME: &str = "it needs `cpu.instruction_time`";
        if let Some(count) = job
            .get("instructions")
            .filter(|_| cpu.instruction_time.is_none())
        {
            return Err(count.fault(NO_INSTRUCTION_TIME));
        }
        let segment = job
            .optional("segment", Field::dist::<u64>)?
            .and_then(|segment| segment.max());
        let fits =
            |pages: Option<u64>| memory.map_or(Ok(()), |memory| memory.can_run(pages, segment));
        job.optional("pages", |pages| {
            fits(pages.dist::<u64>()?.max()).map_err(|why| pages.fault(why))
        })?;

        let has_demand = ["burst", "instructions", "steps"]
            .iter()
            .any(|key| job.get(key).is_some());
        let check_row =
            |cells: &Cells| match (cells.time("burst"), cells.whole::<u64>("instructions")) {
                (None, None) if !has_demand => {
                    Err("it has no `burst` or `instructions`, and nor has its class".to_owned())
                }
                (Some(_), _) | (_, Some(_)) if job.get("steps").is_some() => {
                    Err("it has a `burst` or `instructions`, but its class has `steps`".to_owned())
                }
                (Some(_), Some(_)) => Err("it has both `burst` and `instructions`".to_owned()),
                (_, Some(_)) if cpu.instruction_time.is_none() => {
                    Err(NO_INSTRUCTION_TIME.to_owned())
                }
                _ => cells
                    .whole("pages")
                    .map_or(Ok(()), |pages| fits(Some(pages))),
            };
        let trace = job.optional("trace", |trace| {
            table::Table::checked(trace, context, &COLUMNS, check_row)
        })?;
        if trace.is_none() && !has_demand {
            return Err(job.fault("it needs `burst` or `instructions`, or `steps`"));
        }
        if trace.is_none() && memory.is_some() && job.get("pages").is_none() {
            context.warnings.push(format!(
                "`jobs.{name}` has no `pages`, so it takes no memory"
            ));
        }
        let name = name.to_owned();
        Ok(ClassSpec { name, class, trace })
    }

    pub(super) fn start(&self, computer: Computer, locks: &[Lock]) {
        let jobs = self.class.start_with_locks(&self.name, computer, locks);
        if let Some(trace) = &self.trace {
            trace.replay(format!("jobs.{}", self.name), move |cells| {
                jobs.submit(|class| with_cells(class, &cells))
            });
        }
    }
}

fn source(job: &Table<'_>) -> Result<JobClass, Fault> {
    for (first, second) in [
        ("users", "interarrival"),
        ("interarrival", "think"),
        ("trace", "users"),
        ("trace", "think"),
        ("trace", "interarrival"),
        ("trace", "period"),
        ("trace", "offset"),
        ("period", "interarrival"),
        ("period", "think"),
    ] {
        job.exclusive(first, second)?;
    }
    if let Some(period) = job.optional("period", Field::positive_span)? {
        let users = job.optional("users", |users| users.whole(0, MOST_USERS))?;
        return Ok(JobClass::periodic(users.unwrap_or(1), period));
    }
    if let Some(users) = job.get("users") {
        let think = job
            .optional("think", Field::dist)?
            .unwrap_or(Dist::constant(Span::ZERO));
        return Ok(JobClass::closed(users.whole(0, MOST_USERS)?, think));
    }
    let open = job
        .optional("interarrival", Field::positive_dist)?
        .map(JobClass::open);
    (open.or(job.get("trace").map(|_| JobClass::submitted()))).ok_or_else(|| {
        job.fault(
            "it needs `users` (a closed class), `interarrival` (an open one), `period` or `trace`",
        )
    })
}

fn with_cells(mut class: JobClass, cells: &Cells) -> JobClass {
    if let Some(time) = cells.time("burst") {
        class = class.burst(time);
    }
    if let Some(count) = cells.whole::<u64>("instructions") {
        class = class.instructions(count);
    }
    if let Some(loops) = cells.whole::<u64>("loops") {
        class = class.loops(loops);
    }
    if let Some(priority) = cells.whole("priority") {
        class = class.priority(priority);
    }
    if let Some(weight) = cells.whole("weight") {
        class = class.weight(weight);
    }
    if let Some(after) = cells.time("deadline") {
        class = class.deadline(after);
    }
    if let Some(pages) = cells.whole::<u64>("pages") {
        class = class.pages(pages);
    }
    if let Some(pages) = cells.whole::<u64>("working_set") {
        class = class.working_set(pages);
    }
    class
}
