//! The table of processes.

use std::any::Any;
use std::borrow::Cow;
use std::rc::Rc;

use super::timers::UNUSED;
use super::token::{START, Target, Token, WAKE};
use super::{Calendar, Due};
use crate::kernel::inheritance::Inheritance;
use crate::kernel::request::RequestState;
use crate::kernel::task::Task;
use crate::kernel::time::Time;
use crate::kernel::waiting::WaitNote;
use crate::kernel::waker::Wakeup;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::kernel) enum Status {
    Unstarted,
    Waiting,
    /// Waiting, with a wake in the ready queue.
    Woken,
    Ended,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::kernel) enum Role {
    Plain,
    /// A helper that only the most detailed traces show.
    Unlisted,
    /// The process serves the request that `Calendar::requests` has at its slot.
    Request,
}

pub(in crate::kernel) struct ProcessSlot {
    pub(in crate::kernel) task: Task,
    pub(in crate::kernel) extras: Option<Box<Extras>>,
    /// The process's number, counted from 1.
    pub(in crate::kernel) serial: u32,
    pub(in crate::kernel) priority: i32,
    pub(super) timer: u32,
    pub(in crate::kernel) status: Status,
    /// Whether its [`Process`](crate::Process) handle still exists.
    pub(in crate::kernel) has_handle: bool,
    pub(in crate::kernel) role: Role,
    /// Whether the process's own timer wakes `Extras::timer_wakeup` instead of the process.
    pub(super) timer_redirected: bool,
}

/// Whoever awaits a process.
pub(in crate::kernel) struct Joiner {
    pub(in crate::kernel) wakeup: Wakeup,
    pub(in crate::kernel) _note: Option<WaitNote>,
}

/// Fields that most processes lack, boxed to keep a slot small.
#[derive(Default)]
pub(in crate::kernel) struct Extras {
    pub(in crate::kernel) name: Option<Cow<'static, str>>,
    pub(in crate::kernel) joiner: Option<Joiner>,
    pub(in crate::kernel) output: Option<Box<dyn Any>>,
    pub(in crate::kernel) span: Option<tracing::Span>,
    /// See `ProcessId::local`. No two have the same type.
    pub(in crate::kernel) locals: Vec<Rc<dyn Any>>,
    pub(in crate::kernel) inheritance: Option<Box<Inheritance>>,
    pub(super) timer_wakeup: Option<Wakeup>,
}

impl Extras {
    pub(in crate::kernel) fn with_locals(locals: Vec<Rc<dyn Any>>) -> Extras {
        Extras {
            locals,
            ..Extras::default()
        }
    }
}

impl ProcessSlot {
    /// Whether it has started and not yet ended.
    #[inline]
    pub(in crate::kernel) fn has_started(&self) -> bool {
        matches!(self.status, Status::Waiting | Status::Woken)
    }

    /// Whether `token` starts or wakes this process, which can then be woken again.
    #[inline(always)]
    pub(in crate::kernel) fn take_wake(&mut self, token: Token) -> bool {
        let resumes = token.target().kind() <= START
            && self.serial == token.stamp()
            && self.status != Status::Ended;
        if resumes {
            self.status = Status::Waiting;
        }
        resumes
    }

    #[inline]
    fn is_referred_to(&self) -> bool {
        self.has_handle || self.timer != UNUSED
    }

    pub(in crate::kernel) fn extras(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }
}

impl Calendar {
    /// The name that the process was given, or its request's, or its function's and its number.
    pub(in crate::kernel) fn name_of(&self, slot: u32) -> String {
        let process = &self.processes[slot as usize];
        let given = process
            .extras
            .as_ref()
            .and_then(|extras| extras.name.as_ref());
        match (given, self.request_of(slot)) {
            (Some(name), _) => name.to_string(),
            (None, Some(request)) => request.to_string(),
            (None, None) => format!("{}#{}", process.task.function_name(), process.serial),
        }
    }

    #[inline]
    pub(in crate::kernel) fn request_of(&self, slot: u32) -> Option<&Rc<RequestState>> {
        (self.processes.get(slot as usize)).filter(|process| process.role == Role::Request)?;
        self.requests[slot as usize].as_ref()
    }

    #[inline]
    pub(in crate::kernel) fn locals(&mut self, slot: u32) -> &mut Vec<Rc<dyn Any>> {
        let extras = &mut self.processes[slot as usize].extras;
        &mut (extras.get_or_insert_with(|| self.spare_extras.pop().unwrap_or_default())).locals
    }

    /// Returns the request that the slot had before.
    #[inline]
    pub(in crate::kernel) fn set_request(
        &mut self,
        slot: u32,
        request: Rc<RequestState>,
        priority: i32,
    ) -> Option<Rc<RequestState>> {
        let slot = slot as usize;
        let process = &mut self.processes[slot];
        (process.role, process.priority) = (Role::Request, priority);
        if self.requests.len() <= slot {
            self.requests.resize(slot + 1, None);
        }
        self.requests[slot].replace(request)
    }

    #[inline(always)]
    pub(in crate::kernel) fn add_process(&mut self, task: Task, start: Time, now: Time) -> u32 {
        let serial = self.last_serial.wrapping_add(1);
        self.last_serial = serial;
        let slot = self.processes.insert_with(|| ProcessSlot {
            task,
            extras: None,
            serial,
            priority: 0,
            timer: UNUSED,
            status: Status::Unstarted,
            has_handle: true,
            role: Role::Plain,
            timer_redirected: false,
        });
        self.schedule(Target::new(START, slot), serial, Due::At(start), now);
        slot as u32
    }

    /// Ends and frees a process in one step if nothing else knows of it, as is usual.
    #[inline(always)]
    pub(in crate::kernel) fn free_if_unreferenced(&mut self, slot: u32, running: u32) -> bool {
        let process = &self.processes[slot as usize];
        let is_unreferenced = process.extras.is_none()
            && process.has_started()
            && !process.is_referred_to()
            && slot != running;
        if is_unreferenced {
            // The slot holds nothing that needs dropping.
            std::mem::forget(self.processes.remove(slot as usize));
        }
        is_unreferenced
    }

    /// Marks a process as ended, and returns whoever awaits it.
    #[inline]
    pub(in crate::kernel) fn end_process(&mut self, slot: u32) -> Option<Joiner> {
        let process = &mut self.processes[slot as usize];
        let joiner = process
            .extras
            .as_mut()
            .and_then(|extras| extras.joiner.take());
        if std::mem::replace(&mut process.status, Status::Ended) == Status::Unstarted {
            self.note_cancelled();
        }
        joiner
    }

    /// Frees the slot if nothing refers to it any more. The caller drops what is returned.
    #[inline]
    #[must_use]
    pub(in crate::kernel) fn free_if_unused(
        &mut self,
        slot: u32,
        running: u32,
    ) -> Option<Box<Extras>> {
        let process = self.processes.get(slot as usize)?;
        if process.status != Status::Ended || process.is_referred_to() || slot == running {
            return None;
        }
        self.processes.remove(slot as usize).extras
    }

    #[inline(always)]
    pub(in crate::kernel) fn wake(&mut self, slot: u32) {
        if let Some(process) = self.processes.get_mut(slot as usize)
            && process.status == Status::Waiting
        {
            process.status = Status::Woken;
            self.ready
                .push_back(Token::new(Target::new(WAKE, slot as usize), process.serial));
        }
    }
}
