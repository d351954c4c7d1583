//! Dropping what a simulation owns, while it is current and its handles still work.
//!
//! Processes, their results and unread messages go first. Then go the modeller's shared values, newest
//! first, as local variables do. Whatever runs no code of the modeller's, such as a statistic or a
//! resource, stays until the kernel itself is dropped.

use std::any::type_name;
use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;

use super::calendar::Status;
use super::context;
use super::executor::Kernel;
use super::limits::panic_message;
use super::parts::Handle;

/// Destructors may add this many steps of work, and [`WORK_PER_ITEM`] for each thing that was there.
const SPARE_WORK: usize = 200_000;
const WORK_PER_ITEM: usize = 8;

/// Takes the modeller's values out of a part, and drops them.
type Emptier = Rc<dyn Fn(&mut Teardown<'_>)>;

/// The parts that hold a modeller's values.
#[derive(Default)]
pub(super) struct ModelValues {
    /// Parts that still work once they are emptied, such as mailboxes.
    containers: RefCell<Vec<Emptier>>,
    /// The indices of parts that are dropped whole, oldest first.
    values: RefCell<Vec<u32>>,
}

impl<P: 'static> Handle<P> {
    /// At teardown, this part, which holds a modeller's `T`, is dropped while other handles still work.
    pub(crate) fn drop_early<T>(self) {
        if std::mem::needs_drop::<T>() && !is_plain_data(type_name::<T>()) {
            self.with(|_, kernel| kernel.model_values.values.borrow_mut().push(self.index()));
        }
    }

    /// At teardown, `take` empties the part, and the items are dropped while every handle still works.
    pub(crate) fn empty_early<I: IntoIterator + 'static>(self, take: fn(&mut P, &Kernel) -> I) {
        let empty: Emptier = Rc::new(move |teardown| {
            let items = teardown.attempt(|| self.with(take));
            teardown.drop_all(items.into_iter().flatten());
        });
        self.with(|_, kernel| kernel.model_values.containers.borrow_mut().push(empty));
    }
}

/// Whether the type with this name is made only of standard types and times, as a log or a table is.
/// No destructor of such a value uses a handle, so it can outlast those that may use it.
///
/// Names of types are not promised to stay as they are, but only the order of dropping rests on this.
fn is_plain_data(name: &str) -> bool {
    const PLAIN: [&str; 4] = ["core::", "alloc::", "std::", "sojourn::kernel::time::"];
    let mut words = name.split(|c: char| !(c.is_alphanumeric() || c == '_' || c == ':'));
    words.all(|word| {
        word != "dyn" && (!word.contains("::") || PLAIN.iter().any(|path| word.starts_with(path)))
    }) && !name.contains('{')
}

/// Drops the items one by one, since a second panic within one drop would abort the program.
///
/// The first panic goes on afterwards, unless the thread is unwinding already.
pub(crate) fn drop_each(items: impl IntoIterator) {
    let mut first = None;
    for item in items {
        first = first.or(panic::catch_unwind(AssertUnwindSafe(|| drop(item))).err());
    }
    if let Some(payload) = first.filter(|_| !std::thread::panicking()) {
        panic::resume_unwind(payload)
    }
}

/// A value that may be dropped in the unwinding from another's destructor; see [`drop_each`].
pub(super) struct DropApart<T>(pub(super) Option<T>);

impl<T> Drop for DropApart<T> {
    fn drop(&mut self) {
        if self.0.is_some() {
            drop_each(self.0.take());
        }
    }
}

struct Teardown<'a> {
    kernel: &'a Kernel,
    /// How many things have been looked at or dropped.
    work: usize,
    /// What `additions` gave when the last sweep began.
    swept: Option<(u32, u64, bool)>,
    first_panic: Option<String>,
}

impl Teardown<'_> {
    fn attempt<R>(&mut self, action: impl FnOnce() -> R) -> Option<R> {
        self.work += 1;
        let outcome = panic::catch_unwind(AssertUnwindSafe(action));
        let note = |payload: Box<_>| {
            (self.first_panic).get_or_insert_with(|| panic_message(&*payload));
        };
        outcome.map_err(note).ok()
    }

    fn drop_all(&mut self, items: impl IntoIterator) {
        for item in items {
            self.attempt(|| drop(item));
        }
    }

    /// Changes when a process is spawned, a message is sent or a check is added.
    fn additions(&self) -> (u32, u64, bool) {
        let kernel = self.kernel;
        let has_checks = !kernel.idle_checks.borrow().is_empty();
        (kernel.last_serial(), kernel.flows.get(), has_checks)
    }

    fn is_swept(&self) -> bool {
        self.swept == Some(self.additions())
    }

    /// Drops the processes, results, checks and messages that there are now.
    fn sweep(&mut self) {
        let (kernel, (serial, flows, _)) = (self.kernel, self.additions());
        self.swept = Some((serial, flows, false));
        let slots = kernel.calendar.borrow().processes.places();
        self.work += slots;
        for slot in 0..slots {
            let mut calendar = kernel.calendar.borrow_mut();
            let Some(process) = calendar.processes.get_mut(slot) else {
                continue;
            };
            let output = process
                .extras
                .as_mut()
                .and_then(|extras| extras.output.take());
            let has_ended = process.status == Status::Ended;
            drop(calendar);
            if !has_ended {
                self.attempt(|| kernel.cancel(slot as u32));
            }
            self.drop_all(output);
        }
        self.drop_all(kernel.idle_checks.take());
        let containers = kernel.model_values.containers.borrow().clone();
        containers.iter().for_each(|empty| empty(self));
    }

    fn drop_value(&mut self, index: u32) {
        let kernel = self.kernel;
        self.attempt(|| kernel.parts.drop_value(index));
    }

    /// Drops everything, and says whether that came to an end.
    fn run(&mut self) -> bool {
        let values = &self.kernel.model_values.values;
        self.sweep();
        let most_work = SPARE_WORK + WORK_PER_ITEM * (self.work + self.kernel.parts.len());
        while self.work < most_work {
            let newest = self.is_swept().then(|| values.borrow_mut().pop());
            match newest.flatten() {
                Some(index) => self.drop_value(index),
                None if self.sweep_last() => return true,
                None => {}
            }
        }
        // A destructor that never stops does not keep the other values from being dropped.
        for index in values.take().into_iter().rev() {
            self.drop_value(index);
        }
        self.sweep_last()
    }

    /// Sweeps, and says whether nothing is left after that.
    fn sweep_last(&mut self) -> bool {
        self.sweep();
        self.is_swept() && self.kernel.model_values.values.borrow().is_empty()
    }
}

impl Kernel {
    /// Drops every value of the model that the simulation owns, and returns what went wrong. It never panics.
    pub(crate) fn shut_down(self: &Rc<Self>) -> Vec<String> {
        self.set_process_limit(usize::MAX);
        let mut teardown = Teardown {
            kernel: self,
            work: 0,
            swept: None,
            first_panic: None,
        };
        let is_complete = self.enter(|| {
            self.traced.set(false);
            teardown.run()
        });
        let mut troubles = Vec::from_iter((teardown.first_panic).map(|message| {
            format!("a destructor panicked as its simulation was dropped: {message}")
        }));
        if !is_complete {
            // To drop the rest would run the same destructors again, outside their simulation.
            std::mem::forget(Rc::clone(self));
            context::unregister(self.id);
            troubles.push(
                "destructors kept spawning or sending as their simulation was dropped, \
                 so its memory is not freed"
                    .to_owned(),
            );
        }
        troubles
    }
}
