//! The hardware, operating system and users of a node.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use sojourn::{Arrivals, Span, Time, TimeUnits};

use super::files::{FileIo, FileModule, Files, erase};
use super::load::{Load, OpenLoad};
use crate::computer::{Cpu, Disk, Drive, ProcessorSharing};

/// A modelled node: CPUs that all its work shares, main memory, files and workloads.
#[derive(Clone)]
#[must_use]
pub struct Machine {
    pub(super) cpus: usize,
    pub(super) speed: f64,
    pub(super) memory_bytes: Option<u64>,
    pub(super) slowdown: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
    pub(super) message_time: Option<Span>,
    pub(super) file_module: Arc<dyn Fn(usize) -> Files + Send + Sync>,
    pub(super) file_io: FileIo,
    pub(super) files: BTreeMap<String, Vec<String>>,
    pub(super) loads: Vec<OpenLoad>,
    pub(super) typed: Vec<(Time, String)>,
    pub(super) commands: Vec<(Time, String)>,
    pub(super) crash: Option<Time>,
}

impl Default for Machine {
    fn default() -> Machine {
        Machine::new()
    }
}

fn disk_of(drive: Drive) -> impl Fn(usize) -> Disk {
    move |node| Disk::new(format!("node.{node}.disk"), drive.clone())
}

impl Machine {
    /// One CPU of speed 1, unlimited memory, and a disk that takes 100 µs for a block.
    pub fn new() -> Machine {
        let disk = disk_of(Drive::new(100.micros()));
        Machine {
            cpus: 1,
            speed: 1.0,
            memory_bytes: None,
            slowdown: Arc::new(|overcommitment| overcommitment),
            message_time: None,
            file_module: Arc::new(move |node| erase(disk(node))),
            file_io: FileIo::Modelled,
            files: BTreeMap::new(),
            loads: Vec::new(),
            typed: Vec::new(),
            commands: Vec::new(),
            crash: None,
        }
    }

    pub(super) fn build_cpu(&self, name: &str) -> Cpu {
        let cpu = Cpu::builder(name).count(self.cpus).speed(self.speed);
        cpu.policy(ProcessorSharing::default()).build()
    }

    /// The number of CPUs. An entity uses one at a time.
    ///
    /// # Panics
    /// If `cpus` is zero.
    #[track_caller]
    pub fn cpus(self, cpus: usize) -> Machine {
        assert!(cpus > 0, "a machine needs at least one CPU");
        Machine { cpus, ..self }
    }

    /// How many times as fast it is as the machine that was calibrated.
    ///
    /// # Panics
    /// Unless `speed` is finite and above zero.
    #[track_caller]
    pub fn speed(self, speed: f64) -> Machine {
        assert!(
            speed > 0.0 && speed.is_finite(),
            "a machine's speed cannot be {speed}"
        );
        Machine { speed, ..self }
    }

    /// The size of main memory. When entities and loads want more, computing [slows down](Self::slowdown).
    ///
    /// # Panics
    /// If `bytes` is zero.
    #[track_caller]
    pub fn memory_bytes(self, bytes: u64) -> Machine {
        assert!(bytes > 0, "a machine needs some memory");
        Machine {
            memory_bytes: Some(bytes),
            ..self
        }
    }

    /// How many times as long a phase takes, given the memory wanted over the memory there is, when
    /// that is above 1 at its start. The default is that ratio itself. Less than 1 counts as 1.
    pub fn slowdown(self, slowdown: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Machine {
        Machine {
            slowdown: Arc::new(slowdown),
            ..self
        }
    }

    /// The CPU work of sending a parcel, and of receiving one. The default is the calibration's.
    pub fn message_time(self, work: Span) -> Machine {
        Machine {
            message_time: Some(work),
            ..self
        }
    }

    /// Keeps its files on one such disk.
    pub fn disk(self, drive: Drive) -> Machine {
        self.file_module(disk_of(drive))
    }

    /// Models its files with what `make` builds, in the simulation, for the node of that number.
    pub fn file_module<M: FileModule>(
        self,
        make: impl Fn(usize) -> M + Send + Sync + 'static,
    ) -> Machine {
        Machine {
            file_module: Arc::new(move |node| erase(make(node))),
            ..self
        }
    }

    /// Whether file I/O is modelled, which is the default, real, or both.
    pub fn file_io(self, file_io: FileIo) -> Machine {
        Machine { file_io, ..self }
    }

    /// What a [modelled](FileIo::Modelled) file holds at the start.
    pub fn file(
        mut self,
        name: impl Into<String>,
        records: impl IntoIterator<Item = impl Into<String>>,
    ) -> Machine {
        self.files
            .insert(name.into(), records.into_iter().map(Into::into).collect());
        self
    }

    /// Adds an arrival process: a new `load` after each `interarrival`, until the root ends.
    pub fn load(
        mut self,
        name: impl Into<String>,
        interarrival: impl Into<Arrivals>,
        load: Load,
    ) -> Machine {
        self.loads.push(OpenLoad {
            name: name.into(),
            interarrival: interarrival.into(),
            load,
        });
        self
    }

    /// Has a line typed at its [`terminal`](crate::app::terminal). The input ends after the last.
    pub fn types(mut self, at: impl Into<Time>, line: impl Into<String>) -> Machine {
        self.typed.push((at.into(), line.into()));
        self
    }

    /// Has it given one of its [`commands`](crate::app::commands).
    pub fn command(mut self, at: impl Into<Time>, command: impl Into<String>) -> Machine {
        self.commands.push((at.into(), command.into()));
        self
    }

    /// Has its entities vanish at a time. The other nodes hear of that over the network, which
    /// goes on working.
    pub fn crash_at(self, time: impl Into<Time>) -> Machine {
        Machine {
            crash: Some(time.into()),
            ..self
        }
    }
}

impl fmt::Debug for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Machine")
            .field("cpus", &self.cpus)
            .field("speed", &self.speed)
            .field("memory_bytes", &self.memory_bytes)
            .finish_non_exhaustive()
    }
}
