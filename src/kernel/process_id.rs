//! Referring to a process without owning its result.

use std::any::Any;
use std::cell::Cell;
use std::fmt;
use std::marker::PhantomData;
use std::rc::Rc;

use super::calendar::{Calendar, ProcessSlot, Status};
use super::context::{self, SimId, with_current};
use super::executor::{Kernel, NOBODY};

/// A process within one simulation. The serial number tells it from later users of its slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ProcessKey {
    pub(super) slot: u32,
    pub(super) serial: u32,
}

/// The key of the running process, in one word: two stored halves that are read whole stall the processor.
pub(super) struct Running(Cell<u64>);

impl Running {
    pub(super) fn nobody() -> Running {
        Running(Cell::new(NOBODY.into()))
    }

    #[inline]
    pub(super) fn set(&self, slot: u32, serial: u32) {
        self.0.set(u64::from(serial) << 32 | u64::from(slot));
    }

    #[inline]
    pub(super) fn clear(&self) {
        self.set(NOBODY, 0);
    }

    #[inline]
    pub(super) fn slot(&self) -> u32 {
        self.0.get() as u32
    }

    #[inline]
    fn key(&self) -> ProcessKey {
        ProcessKey {
            slot: self.slot(),
            serial: (self.0.get() >> 32) as u32,
        }
    }
}

impl Calendar {
    /// The process, unless it has ended.
    pub(super) fn alive(&mut self, key: ProcessKey) -> Option<&mut ProcessSlot> {
        let process = self.processes.get_mut(key.slot as usize)?;
        (process.serial == key.serial && process.status != Status::Ended).then_some(process)
    }
}

impl Kernel {
    /// The running process. Between processes it is one that does not exist.
    #[inline]
    pub(crate) fn running_key(&self) -> ProcessKey {
        self.running.key()
    }

    pub(crate) fn running_id(&self) -> Option<ProcessId> {
        self.id_of(self.running_key())
    }

    pub(crate) fn id_of(&self, key: ProcessKey) -> Option<ProcessId> {
        (key.slot != NOBODY).then(|| ProcessId::new(self.id, key))
    }
}

/// Names a process, to [`interrupt`](Self::interrupt) or [`activate`](Self::activate) it.
///
/// It can be copied freely, and stays harmless after the process has ended. It prints as the name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ProcessId {
    sim: SimId,
    key: ProcessKey,
    not_send: PhantomData<*const ()>,
}

/// The calling process.
///
/// # Panics
/// Outside a process.
#[inline]
#[track_caller]
pub fn current_process() -> ProcessId {
    with_current("current_process", Kernel::running_id)
        .expect("`current_process` was used outside a process")
}

impl ProcessId {
    pub(super) fn new(sim: SimId, key: ProcessKey) -> ProcessId {
        let not_send = PhantomData;
        ProcessId { sim, key, not_send }
    }

    /// Whether it has ended.
    pub fn is_finished(self) -> bool {
        self.enter(|kernel| kernel.calendar.borrow_mut().alive(self.key).is_none())
    }

    pub(crate) fn key(self) -> ProcessKey {
        self.key
    }

    /// Runs `action` in the process's simulation.
    pub(crate) fn enter<R>(self, action: impl FnOnce(&Kernel) -> R) -> R {
        context::in_sim(self.sim, action)
    }

    /// The process's own `T`, as a thread has thread-locals. `None` once the process has ended.
    ///
    /// The value is made on first use, and the process lets go of it when it ends. So a part can
    /// remember something about each of its callers without a table that only grows.
    ///
    /// ```
    /// use std::cell::Cell;
    ///
    /// use sojourn::prelude::*;
    ///
    /// #[derive(Default)]
    /// struct Visits(Cell<u32>);
    ///
    /// fn visit() -> u32 {
    ///     let visits = current_process().local::<Visits>().expect("the caller is alive");
    ///     visits.0.update(|count| count + 1);
    ///     visits.0.get()
    /// }
    ///
    /// Simulation::new().block_on(async {
    ///     assert_eq!((visit(), visit()), (1, 2));
    ///     assert_eq!(spawn(async { visit() }).await, 1);
    /// })?;
    /// # Ok::<(), RunError>(())
    /// ```
    pub fn local<T: Any + Default>(self) -> Option<Rc<T>> {
        if let Some(local) = self.with_locals(|locals| find_local(locals))? {
            return Some(local);
        }
        // `default` is the modeller's code, so the calendar is not borrowed while it runs.
        let local = Rc::new(T::default());
        let kept = Rc::clone(&local);
        self.with_locals(|locals| locals.push(kept))?;
        Some(local)
    }

    /// `None` if the process has ended. It works in destructors.
    fn with_locals<R>(self, action: impl FnOnce(&mut Vec<Rc<dyn Any>>) -> R) -> Option<R> {
        context::try_in_sim(self.sim, |kernel| {
            let mut calendar = kernel.calendar.borrow_mut();
            calendar.alive(self.key)?;
            Some(action(calendar.locals(self.key.slot)))
        })?
    }
}

fn find_local<T: Any>(locals: &[Rc<dyn Any>]) -> Option<Rc<T>> {
    let local = locals.iter().find(|local| local.is::<T>())?;
    Rc::clone(local).downcast().ok()
}

impl fmt::Display for ProcessId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = context::try_in_sim(self.sim, |kernel| {
            let mut calendar = kernel.calendar.borrow_mut();
            calendar.alive(self.key)?;
            Some(calendar.name_of(self.key.slot))
        });
        match name.flatten() {
            Some(name) => f.pad(&name),
            None => write!(f, "the finished process #{}", self.key.serial),
        }
    }
}
