//! Main memory in partitions, segments or pages, with or without virtual memory.
//!
//! A job profile loads a [`Program`], and computes through the [`Image`] that it gets. It stays the
//! same whatever the memory under it. Sizes are in pages under every layout.
//!
//! ```
//! use sojourn::prelude::*;
//! use sojourn_models::computer::memory::{Layout, Memory, Program};
//! use sojourn_models::computer::{Cpu, Disk, Drive};
//!
//! async fn compile(cpu: Cpu, memory: Memory) {
//!     let image = memory.load(Program::new(30, 2.secs()).working_set(10)).await;
//!     image.run(&mut cpu.job(), 2.secs()).await;
//! }
//!
//! let mut sim = Simulation::new();
//! sim.enter(|| {
//!     let drum = Disk::new("drum", Drive::new(10.millis()));
//!     let memory = Memory::builder("memory", Layout::pages(20)).virtual_on(drum).build();
//!     spawn(compile(Cpu::new("cpu"), memory));
//! });
//! sim.run()?;
//! assert!(sim.report()["memory.faults"] > 20.0);
//! # Ok::<(), RunError>(())
//! ```

mod allocation;
mod free_list;
mod image;
mod load_control;
mod program;
mod state;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

pub use allocation::{Horning, Local, PageAllocation, Resident, Status, Wharton};
pub use free_list::{Fit, Layout};
pub use image::Image;
pub use load_control::{Drain, LoadControl, Pager, ThrowOut};
pub use program::Program;
use sojourn::{Shared, Span, hold, now, on_report, process};

use self::free_list::FreeList;
use self::state::{FaultInterval, MemoryState, Parts};
use super::Disk;

/// A recorded core map has at most this many lines.
const MOST_MAP_LINES: usize = 500;

/// The memory of a computer. See the [module](self) for an example.
#[derive(Clone, Copy, Debug)]
pub struct Memory(Shared<MemoryState>);

impl Memory {
    /// Describes a real memory: a program is loaded whole, at no cost, as soon as there is room.
    pub fn builder(name: impl Into<String>, layout: Layout) -> MemoryBuilder {
        MemoryBuilder {
            name: name.into(),
            layout,
            backing_store: None,
            is_virtual: false,
            limit: usize::MAX,
            dirty: 1.0,
            allocation: Box::new(Wharton),
            fault_interval: Box::new(Program::fault_interval),
            load_control: None,
            map_interval: None,
        }
    }

    /// Waits until `program` is let in and, in a real memory, read in. It leaves when the image is dropped.
    ///
    /// Programs are let in by the priority of their processes, and then in order. One that does not
    /// fit holds up none that do.
    ///
    /// # Panics
    /// If it can never fit.
    pub async fn load(self, program: Program) -> Image {
        Image::load(self.0, program).await
    }

    /// What each page holds: a program's letter, `*` in transit, `-` wasted in a partition, `.` free.
    ///
    /// Pages are grouped by program in a paged memory, and otherwise in order of address. A memory of
    /// more than 100 pages is scaled down to that many characters.
    pub fn core_map(self) -> String {
        self.0.with(|state| state.map())
    }
}

/// A [`Memory`] that has not been built yet.
#[must_use = "there is no memory until `build` is called"]
pub struct MemoryBuilder {
    name: String,
    layout: Layout,
    backing_store: Option<Disk>,
    is_virtual: bool,
    limit: usize,
    dirty: f64,
    allocation: Box<dyn PageAllocation>,
    fault_interval: FaultInterval,
    load_control: Option<Box<dyn FnOnce(Pager)>>,
    map_interval: Option<Span>,
}

impl MemoryBuilder {
    /// Reads each program in from `disk`, a block for each page, before it runs.
    pub fn loaded_from(mut self, disk: Disk) -> Self {
        (self.backing_store, self.is_virtual) = (Some(disk), false);
        self
    }

    /// Makes the memory virtual: programs start with nothing, and fault for what they need on `disk`.
    ///
    /// Under partitions a program pages within its own. Under segments it faults for a segment at a time.
    pub fn virtual_on(mut self, disk: Disk) -> Self {
        (self.backing_store, self.is_virtual) = (Some(disk), true);
        self
    }

    /// Lets at most `programs` in at once. By default there is no limit.
    ///
    /// # Panics
    /// If `programs` is zero.
    #[track_caller]
    pub fn multiprogramming(self, programs: usize) -> Self {
        assert!(
            programs > 0,
            "the level of multiprogramming must be at least 1"
        );
        MemoryBuilder {
            limit: programs,
            ..self
        }
    }

    /// The chance that what is taken from a program has to be written out first. The default is 1.
    ///
    /// # Panics
    /// Unless it is from 0 to 1.
    #[track_caller]
    pub fn dirty(self, chance: f64) -> Self {
        assert!(
            (0.0..=1.0).contains(&chance),
            "a probability is from 0 to 1, not {chance}"
        );
        MemoryBuilder {
            dirty: chance,
            ..self
        }
    }

    /// Whose pages or segments go when none are free. The default is [`Wharton`].
    pub fn allocation(self, allocation: impl PageAllocation) -> Self {
        let allocation = Box::new(allocation);
        MemoryBuilder { allocation, ..self }
    }

    /// What keeps virtual pages or segments from thrashing. By default nothing does.
    pub fn load_control(mut self, control: impl LoadControl) -> Self {
        let name = format!("{}.control", self.name);
        self.load_control = Some(Box::new(|pager| {
            drop(process(name).unlisted().spawn(control.run(pager)))
        }));
        self
    }

    /// The work between faults of a program with a number of pages in memory, or `None` for no
    /// more. The default is [`Program::fault_interval`].
    pub fn fault_interval(
        self,
        interval: impl Fn(&Program, u64) -> Option<Span> + 'static,
    ) -> Self {
        let fault_interval = Box::new(interval);
        MemoryBuilder {
            fault_interval,
            ..self
        }
    }

    /// Puts the [core map](Memory::core_map) of every `interval` in the report, up to 500 lines.
    /// The simulation is not idle until it has them all.
    ///
    /// # Panics
    /// If `interval` is zero.
    #[track_caller]
    pub fn core_map_every(self, interval: Span) -> Self {
        assert!(
            !interval.is_zero(),
            "the interval of a core map must be above zero"
        );
        let map_interval = Some(interval);
        MemoryBuilder {
            map_interval,
            ..self
        }
    }

    /// Makes the memory in the current simulation.
    pub fn build(self) -> Memory {
        let parts = Parts::new(
            &self.name,
            self.layout.size(),
            self.backing_store,
            self.dirty,
            self.is_virtual,
        );
        let state = Shared::new(MemoryState {
            free_list: FreeList::new(&self.layout),
            layout: self.layout,
            is_virtual: self.is_virtual,
            limit: self.limit,
            level: self.limit,
            allocation: self.allocation,
            fault_interval: self.fault_interval,
            programs: BTreeMap::new(),
            inside: BTreeSet::new(),
            outside: BTreeMap::new(),
            holders: BTreeSet::new(),
            blocked: BTreeMap::new(),
            in_transit: BTreeSet::new(),
            arrivals: 0,
            parts,
        });
        if let Some(start) = self
            .load_control
            .filter(|_| state.with(|state| state.is_shared_on_demand()))
        {
            start(Pager(state));
        }
        if let Some(interval) = self.map_interval {
            record_maps(Memory(state), &self.name, interval);
        }
        Memory(state)
    }
}

fn record_maps(memory: Memory, name: &str, interval: Span) {
    let (lines, title) = (Shared::new(String::new()), format!("Core map of {name}"));
    on_report(move |report| report.add_note(&title, lines.get()));
    process(format!("{name}.map")).unlisted().spawn(async move {
        for _ in 0..MOST_MAP_LINES {
            hold(interval).await;
            lines.with(|lines| *lines += &format!("{}  {}\n", memory.core_map(), now()));
        }
    });
}

impl fmt::Debug for MemoryBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryBuilder")
            .field("name", &self.name)
            .field("layout", &self.layout)
            .field("is_virtual", &self.is_virtual)
            .finish_non_exhaustive()
    }
}
