//! The `[memory]` table.

use sojourn::{Span, Stream};

use super::disks::{drive, drive_keys};
use crate::computer::memory::{
    Drain, Fit, Horning, Layout, Local, Memory, MemoryBuilder, Program, ThrowOut,
};
use crate::computer::{Disk, Drive};
use crate::scenario::context::Context;
use crate::scenario::declaration::{Declaration, Shape, declare};
use crate::scenario::error::KeyError;
use crate::scenario::field::{Field, Table};
use crate::scenario::key;
use crate::scenario::plugins::Plugins;

pub(super) const MOST_PAGES: u64 = 1 << 40;
const MOST_PARTITIONS: u64 = 100_000;

type ReadLayout = fn(&Table<'_>) -> Result<Layout, KeyError>;
type SetAllocation = fn(MemoryBuilder) -> MemoryBuilder;
type SetControl = fn(MemoryBuilder, &MemorySpec) -> MemoryBuilder;

const LAYOUTS: [(&str, ReadLayout); 3] = [
    ("pages", |memory| Ok(Layout::pages(size(memory)?))),
    ("segments", |memory| {
        Ok(Layout::segments(size(memory)?, memory.value("fit")?))
    }),
    ("partitions", partitions),
];
const ALLOCATIONS: [(&str, SetAllocation); 3] = [
    ("wharton", |memory| memory),
    ("horning", |memory| {
        memory.allocation(Horning::new(Stream::new("memory.victims")))
    }),
    ("local", |memory| memory.allocation(Local)),
];
const CONTROLS: [(&str, SetControl); 3] = [
    ("none", |memory, _| memory),
    ("drain", |memory, spec| memory.load_control(spec.drain)),
    ("throw-out", |memory, spec| {
        memory.load_control(spec.throw_out)
    }),
];

/// The keys of every layout and load control are accepted and checked, so that one `--set` can switch between them.
pub(super) fn keys(plugins: &Plugins) -> Vec<Declaration> {
    let fits = [
        ("first", Fit::First),
        ("best", Fit::Best),
        ("worst", Fit::Worst),
    ];
    let period = |help: &str| key::positive_time("period", help).default("100ms");
    let drain = declare![
        period("How often the drain takes pages"),
        key::whole(
            "pages",
            1..=1_000_000,
            "How many pages the drain takes from each job"
        )
        .default("1")
        .sets(Drain::pages),
        key::number(
            "sleeps_below",
            0.0..=1.0,
            "The drain rests while less than this share of memory is in use"
        )
        .default("0")
        .sets(Drain::sleeps_below),
    ];
    let throw_out = declare![
        period("How often the paging queue is looked at"),
        key::whole(
            "longest_queue",
            0..=1_000_000_usize,
            "A longer paging queue throws a job out"
        )
        .default("3"),
    ];
    let page_transfer = key::positive_drawn_time("transfer", "The time to move one page");
    declare![
        key::choice("layout", &LAYOUTS, "How memory is divided").default("pages"),
        key::whole("pages", 1..=MOST_PAGES, "The size of memory")
            .otherwise("required, unless partitions are listed"),
        key::raw("partitions", Shape::one_or_more(Shape::Whole(1, MOST_PAGES.into())), "How many equal partitions there are, or the size of each")
            .otherwise(""),
        key::choice("fit", &fits, "Which hole a segment goes into").default("first"),
        key::flag("virtual", "Whether jobs start with nothing, and fault for what they need. That needs a backing store")
            .default("false"),
        key::whole("multiprogramming", 1..=1_000_000_usize, "The most jobs in memory at once")
            .otherwise("no limit"),
        key::number("dirty", 0.0..=1.0, "The chance that what is evicted has to be written out")
            .default("1"),
        key::choice("allocation", &ALLOCATIONS, "Whose page goes when none is free")
            .default("wharton"),
        key::choice("load_control", &CONTROLS, "What keeps memory from thrashing").default("none"),
        key::table("drain", drain).otherwise(""),
        key::table("throw_out", throw_out).otherwise(""),
        key::positive_time("core_map", "The time between the lines of a core map. In a partition, `-` is wasted")
            .otherwise("no map"),
        key::table("backing_store", drive_keys(page_transfer, plugins))
            .help("The disk that programs are loaded from")
            .otherwise("loading takes no time"),
    ]
}

fn size(memory: &Table<'_>) -> Result<u64, KeyError> {
    memory.value("pages")
}

/// Reads `partitions`: a list of sizes, or how many equal partitions to cut `pages` into.
fn partitions(memory: &Table<'_>) -> Result<Layout, KeyError> {
    let field = memory.need("partitions")?;
    let Ok(items) = field.list() else {
        let pages = size(memory)?;
        let count = field.whole(1, pages.min(MOST_PARTITIONS))?;
        return Ok(Layout::partitions(
            (0..count).map(|index| (pages + index) / count),
        ));
    };
    if !(1..=MOST_PARTITIONS).contains(&(items.len() as u64)) {
        return Err(field.expected(format!("1 to {MOST_PARTITIONS} sizes")));
    }
    let sizes = items.iter().map(|size| size.whole(1, MOST_PAGES));
    let layout = Layout::partitions(sizes.collect::<Result<Vec<u64>, KeyError>>()?);
    match memory.get("pages") {
        Some(_) if size(memory)? != layout.size() => {
            Err(field.error(format!("they add up to {}, not to `pages`", layout.size())))
        }
        _ => Ok(layout),
    }
}

pub(super) struct MemorySpec {
    layout: Layout,
    is_virtual: bool,
    backing_store: Option<Drive>,
    multiprogramming: usize,
    dirty: f64,
    allocation: SetAllocation,
    control: SetControl,
    drain: Drain,
    throw_out: ThrowOut,
    core_map: Option<Span>,
}

impl MemorySpec {
    pub(super) fn read(field: &Field<'_>, context: &mut Context) -> Result<MemorySpec, KeyError> {
        let memory = field.table()?;
        memory.optional("partitions", |_| partitions(&memory))?;
        let is_virtual: bool = memory.value("virtual")?;
        let backing_store =
            memory.optional("backing_store", |store| drive(&store.table()?, context))?;
        if is_virtual && backing_store.is_none() {
            return Err((memory.need("virtual")?).error("it needs `[memory.backing_store]`"));
        }
        let (drain, throw_out) = (memory.table("drain")?, memory.table("throw_out")?);
        let control = memory.get("load_control");
        for (name, table) in [("drain", &drain), ("throw-out", &throw_out)] {
            if control.as_ref().is_some_and(|control| control.is(name)) {
                context.warn_if_frequent(table, "period", table.value("period")?, 1);
            }
        }
        if let Some(interval) = memory.maybe("core_map")? {
            context.warn_if_frequent(&memory, "core_map", interval, 1);
        }
        Ok(MemorySpec {
            layout: memory.value::<ReadLayout>("layout")?(&memory)?,
            is_virtual,
            backing_store,
            multiprogramming: memory.maybe("multiprogramming")?.unwrap_or(usize::MAX),
            dirty: memory.value("dirty")?,
            allocation: memory.value("allocation")?,
            control: memory.value("load_control")?,
            drain: drain.configure(Drain::new(drain.value("period")?))?,
            throw_out: ThrowOut::new(
                throw_out.value("period")?,
                throw_out.value("longest_queue")?,
            ),
            core_map: memory.maybe("core_map")?,
        })
    }

    /// Whether every program of up to `pages`, in segments of up to `segment`, can run. `None` is no limit.
    pub(super) fn can_run(&self, pages: Option<u64>, segment: Option<u64>) -> Result<(), String> {
        let largest = Program::new(pages.unwrap_or(u64::MAX).max(1), Span::ZERO)
            .segment(segment.unwrap_or(u64::MAX));
        self.layout
            .can_run(&largest, self.is_virtual)
            .map_err(|why| match pages.or(segment.filter(|_| self.is_virtual)) {
                Some(_) => why,
                None => {
                    "it has no upper limit, so a job could be larger than the memory".to_owned()
                }
            })
    }

    pub(super) fn build(&self) -> Memory {
        let mut memory = Memory::builder("memory", self.layout.clone())
            .multiprogramming(self.multiprogramming)
            .dirty(self.dirty);
        if let Some(drive) = &self.backing_store {
            let disk = Disk::new("backing_store", drive.clone());
            memory = if self.is_virtual {
                memory.virtual_on(disk)
            } else {
                memory.loaded_from(disk)
            };
        }
        if let Some(interval) = self.core_map {
            memory = memory.core_map_every(interval);
        }
        (self.control)((self.allocation)(memory), self).build()
    }
}
