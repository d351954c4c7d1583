//! The `[memory]` table.

use sojourn::{Span, Stream, TimeUnits};

use super::disks::{DRIVE_KEYS, drive};
use crate::computer::memory::{
    Drain, Fit, Horning, Layout, Local, Memory, MemoryBuilder, Program, ThrowOut,
};
use crate::computer::{Disk, Drive};
use crate::scenario::error::Fault;
use crate::scenario::field::{Field, Table};

pub(super) const MOST_PAGES: u64 = 1 << 40;
const MOST_PARTITIONS: u64 = 100_000;

type ReadLayout = fn(&Table<'_>) -> Result<Layout, Fault>;
type SetAllocation = fn(MemoryBuilder) -> MemoryBuilder;
type SetControl = fn(MemoryBuilder, &MemorySpec) -> MemoryBuilder;

const LAYOUTS: [(&str, ReadLayout); 3] = [
    ("pages", |memory| Ok(Layout::pages(size(memory)?))),
    ("segments", |memory| {
        Ok(Layout::segments(size(memory)?, fit(memory)?))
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

fn size(memory: &Table<'_>) -> Result<u64, Fault> {
    memory.need("pages")?.whole(1, MOST_PAGES)
}

fn fit(memory: &Table<'_>) -> Result<Fit, Fault> {
    let fits = [
        ("first", Fit::First),
        ("best", Fit::Best),
        ("worst", Fit::Worst),
    ];
    Ok(memory
        .optional("fit", |fit| fit.choice(&fits))?
        .unwrap_or(Fit::First))
}

/// A list of sizes, or how many equal partitions to cut `pages` into.
fn partitions(memory: &Table<'_>) -> Result<Layout, Fault> {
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
    let layout = Layout::partitions(sizes.collect::<Result<Vec<u64>, Fault>>()?);
    match memory.get("pages") {
        Some(_) if size(memory)? != layout.size() => {
            Err(field.fault(format!("they add up to {}, not to `pages`", layout.size())))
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
    pub(super) fn read(field: &Field<'_>) -> Result<MemorySpec, Fault> {
        let memory = field.table(&[
            "layout",
            "pages",
            "partitions",
            "fit",
            "virtual",
            "backing_store",
            "multiprogramming",
            "dirty",
            "allocation",
            "load_control",
            "drain",
            "throw_out",
            "core_map",
        ])?;
        // What another layout would use is checked too, so that one `--set` swaps layouts.
        fit(&memory)?;
        memory.optional("partitions", |_| partitions(&memory))?;
        let is_virtual = memory.optional("virtual", Field::flag)?.unwrap_or(false);
        let backing_store = memory.optional("backing_store", |store| {
            let store = store.table(&DRIVE_KEYS)?;
            store.need("transfer")?.positive_dist()?;
            drive(&store)
        })?;
        if is_virtual && backing_store.is_none() {
            return Err(memory
                .need("virtual")?
                .fault("it needs `[memory.backing_store]`"));
        }
        Ok(MemorySpec {
            layout: memory
                .optional("layout", |layout| layout.choice(&LAYOUTS))?
                .unwrap_or(LAYOUTS[0].1)(&memory)?,
            is_virtual,
            backing_store,
            multiprogramming: memory
                .optional("multiprogramming", |level| level.whole(1, 1_000_000))?
                .unwrap_or(usize::MAX),
            dirty: memory
                .optional("dirty", |chance| chance.real(0.0, 1.0))?
                .unwrap_or(1.0),
            allocation: memory
                .optional("allocation", |name| name.choice(&ALLOCATIONS))?
                .unwrap_or(ALLOCATIONS[0].1),
            control: memory
                .optional("load_control", |name| name.choice(&CONTROLS))?
                .unwrap_or(CONTROLS[0].1),
            drain: memory
                .optional("drain", drain)?
                .unwrap_or(Drain::new(default_period())),
            throw_out: memory
                .optional("throw_out", throw_out)?
                .unwrap_or(ThrowOut::new(default_period(), LONGEST_QUEUE)),
            core_map: memory.optional("core_map", Field::positive_span)?,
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
        let memory = self
            .core_map
            .into_iter()
            .fold(memory, MemoryBuilder::core_map_every);
        (self.control)((self.allocation)(memory), self).build()
    }
}

const LONGEST_QUEUE: usize = 3;

fn default_period() -> Span {
    100.millis()
}

fn period(control: &Table<'_>) -> Result<Span, Fault> {
    Ok(control
        .optional("period", Field::positive_span)?
        .unwrap_or(default_period()))
}

fn drain(field: &Field<'_>) -> Result<Drain, Fault> {
    let table = field.table(&["period", "pages", "sleeps_below"])?;
    let drain = table.apply(
        Drain::new(period(&table)?),
        "pages",
        |pages| pages.whole(1, 1_000_000),
        Drain::pages,
    )?;
    table.apply(
        drain,
        "sleeps_below",
        |share| share.real(0.0, 1.0),
        Drain::sleeps_below,
    )
}

fn throw_out(field: &Field<'_>) -> Result<ThrowOut, Fault> {
    let table = field.table(&["period", "longest_queue"])?;
    let longest = table.optional("longest_queue", |length| length.whole(0, 1_000_000))?;
    Ok(ThrowOut::new(
        period(&table)?,
        longest.unwrap_or(LONGEST_QUEUE),
    ))
}
