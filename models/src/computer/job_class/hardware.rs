//! The parts of a scenario's computer, as a job profile gets them.

use std::fmt;
use std::sync::Arc;

use futures::future::LocalBoxFuture;
use sojourn::{Draws, Lock, Shared};

use super::Computer;
use crate::computer::memory::Memory;
use crate::computer::{Cpu, DiskGroup};

/// What a profile that a scenario names can use: its `[cpu]`, `[disks]`, `[memory]` and `[locks]`.
#[derive(Clone, Copy, Debug)]
pub struct Hardware {
    pub(super) computer: Computer,
    locks: Shared<Vec<(String, Lock)>>,
}

impl Hardware {
    pub(crate) fn new(computer: Computer, locks: Vec<(String, Lock)>) -> Hardware {
        let locks = Shared::new(locks);
        Hardware { computer, locks }
    }

    /// The CPU. Bursts on it have the cores, weight and quota of the request's class.
    pub fn cpu(self) -> Cpu {
        self.computer.cpu
    }

    /// The disks.
    ///
    /// # Panics
    /// If the scenario has none.
    #[track_caller]
    pub fn disks(self) -> DiskGroup {
        (self.computer.disks).expect("the profile uses disks, but the scenario has no `[disks]`")
    }

    /// The memory, if the scenario has one.
    pub fn memory(self) -> Option<Memory> {
        self.computer.memory
    }

    /// The lock of `[locks.NAME]`.
    ///
    /// # Panics
    /// If the scenario has no such lock.
    #[track_caller]
    pub fn lock(self, name: &str) -> Lock {
        let found =
            (self.locks).with(|locks| Some(locks.iter().find(|(other, _)| other == name)?.1));
        let Some(lock) = found else {
            panic!("the profile takes a lock, but the scenario has no `[locks.{name}]`")
        };
        lock
    }

    /// By its place among the scenario's.
    pub(super) fn lock_at(self, index: usize) -> Lock {
        self.locks.with(|locks| locks[index].1)
    }
}

type Run = dyn Fn(Hardware, Draws) -> LocalBoxFuture<'static, Result<(), String>> + Send + Sync;

/// A modeller's async function, with the values of its keys. An error is why a request failed.
#[derive(Clone)]
pub(crate) struct Profile(pub(crate) Arc<Run>);

impl fmt::Debug for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Profile").finish_non_exhaustive()
    }
}
