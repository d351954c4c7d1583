//! A `[jobs.NAME]` table.

use sojourn::{Dist, Span};

use super::cpu::CpuSpec;
use super::limits::MOST_DEVICES;
use super::memory::{MOST_PAGES, MemorySpec};
use super::steps::{self, LockSpec};
use crate::computer::{Hardware, JobClass, ThreadPolicy};
use crate::scenario::arrivals;
use crate::scenario::context::Context;
use crate::scenario::declaration::{Declaration, Shape, declare};
use crate::scenario::error::KeyError;
use crate::scenario::field::{Field, Table};
use crate::scenario::key;
use crate::scenario::plugins::Plugins;
use crate::scenario::traces::column_keys;
use crate::scenario::traces::columns::{Column, Kind};
use crate::scenario::traces::requests::{Cells, Requests};
use crate::scenario::traces::stream::TraceFile;

const MOST_USERS: usize = 1_000_000;

const THREAD_POLICIES: [(&str, ThreadPolicy); 5] = [
    ("normal", ThreadPolicy::Normal),
    ("batch", ThreadPolicy::Batch),
    ("idle", ThreadPolicy::Idle),
    ("fifo", ThreadPolicy::Fifo),
    ("round-robin", ThreadPolicy::RoundRobin),
];

const COLUMNS: [Column; 8] = [
    Column::new("burst", Kind::Time),
    Column::new("instructions", Kind::Whole(0, 1 << 53)),
    Column::new("loops", Kind::Whole(0, 1 << 53)),
    Column::new("priority", Kind::Whole(i32::MIN as i64, i32::MAX as i64)),
    Column::new("weight", Kind::Whole(1, u32::MAX as i64)),
    Column::new("deadline", Kind::Time),
    Column::new("pages", Kind::Whole(1, MOST_PAGES as i64)),
    Column::new("working_set", Kind::Whole(1, MOST_PAGES as i64)),
];

pub(super) fn keys(plugins: &Plugins) -> Vec<Declaration> {
    let core = Shape::Whole(0, MOST_DEVICES as i128 - 1);
    let keys = [
declare![
        key::whole("users", 0..=MOST_USERS, "Makes the class closed: how many users each think, make a request and wait for it. A periodic class has 1 by default")
            .otherwise("")
            .excludes(&["trace"]),
        key::drawn_time("think", "A user's time between requests")
            .default("0s")
            .excludes(&["interarrival", "trace", "period"])],
arrivals::optional_keys("Makes the class open: the time between requests from outside. The first comes after one interarrival, so a constant one starts a period late and can hide the worst case; use `period` for that", &["users", "trace", "period", "think"]),
declare![
        key::positive_time("period", "Makes the class periodic: the time between the requests of each user. A request waits for its user's last, and its response counts from when it was due")
            .otherwise("")
            .excludes(&["trace"]),
        key::time("offset", "When the class begins, which is the time of a periodic class's first requests")
            .default("0s")
            .excludes(&["trace"])
            .sets(JobClass::offset),
        key::text("trace", "A CSV file of arrivals and demands, in place of users").otherwise(""),
        column_keys::key(),
        key::drawn_count("loops", "How many times a request does a CPU burst and, if there are disks, an I/O on one picked at random")
            .default("1")
            .sets(JobClass::loops),
        key::drawn_time("burst", "The CPU time of a burst")
            .otherwise("required, or one of the next three")
            .sets(JobClass::burst),
        key::drawn_count("instructions", "The instructions of a burst, in place of its time")
            .otherwise("")
            .excludes(&["burst"])
            .sets(JobClass::instructions),
        key::raw("steps", Shape::list_of(Shape::Text), "What a loop does, in place of a burst and an I/O: a list of `run`, `sleep`, `io`, `lock` and `unlock`")
            .otherwise("")
            .excludes(&["burst", "instructions"]),
        plugins.profiles
            .choice("profile", "A profile that is written in Rust, in place of those")
            .otherwise("")
            .excludes(&["burst", "instructions", "steps", "loops", "pages"]),
        key::whole("priority", i32::MIN..=i32::MAX, "Higher goes first at disks, the channel, memory and locks, and under the two priority policies")
            .default("0")
            .sets(JobClass::priority),
        key::whole("weight", 1..=u32::MAX, "A request's claim on the CPU under `lottery` and `weighted-fair`")
            .default("1")
            .sets(JobClass::weight),
        key::whole("nice", -20..=19, "Its nice level under `linux`. Higher gets less of the CPU")
            .default("0")
            .sets(JobClass::nice),
        key::choice("thread_policy", &THREAD_POLICIES, "How `linux` treats its threads. `fifo` and `round-robin` are real time, and go by `priority`")
            .default("normal")
            .sets(JobClass::thread_policy),
        key::drawn_time("deadline", "How long after its arrival a request should be done")
            .otherwise("the period, or none")
            .sets(JobClass::deadline),
        key::raw("cpus", Shape::list_of(core), "The cores that it may use, numbered from 0")
            .otherwise("all"),
        key::text("quota", "The quota that it joins").otherwise("none"),
        key::drawn_count("pages", "The size of a request in memory. A job, or in virtual memory a segment, that might not fit is refused")
            .otherwise("it takes no memory")
            .sets(JobClass::pages),
        key::drawn_count("working_set", "The pages that it uses at any one time")
            .otherwise("all its pages")
            .sets(JobClass::working_set),
        key::drawn_count("segment", "The size of each of its segments")
            .otherwise("all its pages")
            .sets(JobClass::segment)],
].concat();
    [keys, plugins.profiles.keys()].concat()
}

/// What the classes run on.
#[derive(Clone, Copy)]
pub(super) struct Parts<'a> {
    pub(super) cpu: &'a CpuSpec,
    pub(super) disks: usize,
    pub(super) memory: Option<&'a MemorySpec>,
}

pub(super) struct ClassSpec {
    name: String,
    class: JobClass,
    pub(super) has_profile: bool,
    trace: Option<TraceFile<Requests>>,
}

impl ClassSpec {
    pub(super) fn read(
        name: &str,
        field: &Field<'_>,
        Parts { cpu, disks, memory }: Parts<'_>,
        locks: &mut [LockSpec],
        context: &mut Context,
    ) -> Result<ClassSpec, KeyError> {
        let job = field.table()?;
        let class = job.configure(source(&job)?)?;
        let class = job.apply(class, "cpus", |cpus| cpu.cores(cpus), JobClass::cores)?;
        let steps = |field: &Field<'_>| steps::read(field, job.value("priority")?, disks, locks);
        let mut class = job.apply(class, "steps", steps, JobClass::steps)?;
        let profile = context
            .plugins
            .profiles
            .read("profile", &[&job], &mut context.needs)?;
        let has_profile = profile.is_some();
        if let Some((_, profile)) = profile {
            class = class.profile(profile);
        }

        const NO_INSTRUCTION_TIME: &str = "it needs `cpu.instruction_time`";
        if let Some(count) = job
            .get("instructions")
            .filter(|_| cpu.instruction_time.is_none())
        {
            return Err(count.error(NO_INSTRUCTION_TIME));
        }
        let segment = job
            .maybe::<Dist<u64>>("segment")?
            .and_then(|segment| segment.max());
        let fits =
            |pages: Option<u64>| memory.map_or(Ok(()), |memory| memory.can_run(pages, segment));
        job.optional("pages", |pages| {
            fits(pages.dist::<u64>()?.max()).map_err(|why| pages.error(why))
        })?;

        let has_demand = ["burst", "instructions", "steps", "profile"]
            .iter()
            .any(|key| job.get(key).is_some());
        let check_row =
            |cells: &Cells| {
                match (
            cells.time("burst"),
            cells.whole::<u64>("instructions"),
        ) {
            (None, None) if !has_demand => {
                Err("it has no `burst` or `instructions`, and nor has its class".to_owned())
            }
            _ if has_profile
                && cells
                    .columns()
                    .any(|column| !["priority", "deadline"].contains(&column)) =>
            {
                Err(
                    "its class has a `profile`, so it can give only a `priority` and a `deadline`"
                        .to_owned(),
                )
            }
            (Some(_), _) | (_, Some(_)) if job.get("steps").is_some() => {
                Err("it has a `burst` or `instructions`, but its class has `steps`".to_owned())
            }
            (Some(_), Some(_)) => Err("it has both `burst` and `instructions`".to_owned()),
            (_, Some(_)) if cpu.instruction_time.is_none() => Err(NO_INSTRUCTION_TIME.to_owned()),
            _ => cells
                .whole("pages")
                .map_or(Ok(()), |pages| fits(Some(pages))),
        }
            };
        let trace = Requests::read(&job, context, &COLUMNS, check_row)?;
        if trace.is_none() && !has_demand {
            return Err(job.error("it needs `burst` or `instructions`, or `steps`"));
        }
        if trace.is_none() && memory.is_some() && !has_profile && job.get("pages").is_none() {
            context.warnings.push(format!(
                "`jobs.{name}` has no `pages`, so it takes no memory"
            ));
        }
        let name = name.to_owned();
        Ok(ClassSpec {
            name,
            class,
            has_profile,
            trace,
        })
    }

    pub(super) fn start(&self, hardware: Hardware) {
        let jobs = self.class.start_on(&self.name, hardware);
        if let Some(trace) = &self.trace {
            trace.replay(format!("jobs.{}", self.name), move |cells| {
                jobs.submit(|class| with_cells(class, &cells))
            });
        }
    }
}

/// A class with only its arrivals set: periodic, closed, open, or fed by a trace.
fn source(job: &Table<'_>) -> Result<JobClass, KeyError> {
    let users: Option<usize> = job.maybe("users")?;
    if let Some(period) = job.maybe("period")? {
        return Ok(JobClass::periodic(users.unwrap_or(1), period));
    } else if let Some(users) = users {
        return Ok(JobClass::closed(users, job.value::<Dist<Span>>("think")?));
    }
    let open = arrivals::optional(job)?.map(JobClass::open);
    (open.or(job.get("trace").map(|_| JobClass::submitted()))).ok_or_else(|| {
        job.error(
            "it needs `users` (a closed class), `interarrival` (an open one), `period` or `trace`",
        )
    })
}

/// `class` with the demands that one row of a trace gives.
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
