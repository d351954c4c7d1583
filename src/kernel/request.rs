//! The request that a process serves, as parts and traces see it.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::rc::Rc;

use super::context::{try_current, with_current};
use super::executor::Kernel;
use super::time::{Span, Time};
use super::time_log::TimeLog;

/// What the requests of one workload have in common.
pub(crate) struct RequestClass {
    pub(crate) name: String,
    pub(crate) period: Option<Span>,
}

pub(crate) struct RequestState {
    pub(crate) class: Rc<RequestClass>,
    pub(crate) number: u64,
    /// Whether it was submitted to a workload that also makes its own, and so is numbered apart.
    pub(crate) is_extra: bool,
    pub(crate) user: Option<usize>,
    pub(crate) phase: Option<u32>,
    pub(crate) arrived: Time,
    pub(crate) deadline: Cell<Option<Time>>,
    /// What its random numbers follow from.
    pub(crate) key: u64,
    /// How often each stream has drawn for it, in order of the streams' keys.
    pub(crate) uses: RefCell<Vec<(u64, u64)>>,
    /// While it runs, if there is to be a breakdown.
    pub(crate) time_log: RefCell<Option<Box<TimeLog>>>,
}

impl RequestState {
    pub(crate) fn blank(class: &Rc<RequestClass>) -> Rc<RequestState> {
        Rc::new(RequestState {
            class: Rc::clone(class),
            number: 0,
            is_extra: false,
            user: None,
            phase: None,
            arrived: Time::ZERO,
            deadline: Cell::new(None),
            key: 0,
            uses: RefCell::default(),
            time_log: RefCell::default(),
        })
    }

    /// Makes it the record of a new request, and keeps its memory.
    #[inline]
    pub(crate) fn renew(&mut self, class: &Rc<RequestClass>, number: u64, key: u64, arrived: Time) {
        if !Rc::ptr_eq(&self.class, class) {
            self.class = Rc::clone(class);
        }
        (self.number, self.key, self.arrived) = (number, key, arrived);
        (self.is_extra, self.user, self.phase) = (false, None, None);
        self.deadline.set(None);
        self.uses.get_mut().clear();
        *self.time_log.get_mut() = None;
    }

    /// Its key, and how often the stream has drawn for it now.
    pub(crate) fn count_use(&self, stream: u64) -> (u64, u64) {
        let mut uses = self.uses.borrow_mut();
        let found = uses.binary_search_by_key(&stream, |(stream, _)| *stream);
        let index = found.unwrap_or_else(|index| {
            uses.insert(index, (stream, 0));
            index
        });
        uses[index].1 += 1;
        (self.key, uses[index].1)
    }
}

impl fmt::Display for RequestState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let extra = if self.is_extra { ".submitted" } else { "" };
        write!(f, "{}{extra}#{}", self.class.name, self.number)
    }
}

/// A request of a [`Workload`](crate::Workload); see [`current_request`]. It prints as `order#17`.
#[derive(Clone)]
pub struct RequestInfo(Rc<RequestState>);

/// The request that the calling process serves, if a [`Workload`](crate::Workload) started it.
///
/// Branches within the process belong to the request. Processes that it spawns do not.
#[inline]
#[track_caller]
pub fn current_request() -> Option<RequestInfo> {
    with_current("current_request", |kernel| {
        kernel.with_request(|request| RequestInfo(Rc::clone(request)))
    })
}

impl RequestInfo {
    /// The name of its workload.
    #[inline]
    pub fn class(&self) -> &str {
        &self.0.class.name
    }

    /// Its number in its workload, from 1. No policy changes it.
    pub fn number(&self) -> u64 {
        self.0.number
    }

    /// Which user of a closed or periodic workload made it, from 0.
    pub fn user(&self) -> Option<usize> {
        self.0.user
    }

    /// In which phase of its [`Arrivals`](crate::Arrivals) it came, from 0, if its workload is open.
    pub fn phase(&self) -> Option<usize> {
        self.0.phase.map(|phase| phase as usize)
    }

    /// When it arrived, or was due to.
    pub fn arrived(&self) -> Time {
        self.0.arrived
    }

    /// The period of its workload, if that is periodic.
    #[inline]
    pub fn period(&self) -> Option<Span> {
        self.0.class.period
    }

    /// When it should be done, if it has a deadline.
    #[inline]
    pub fn deadline(&self) -> Option<Time> {
        self.0.deadline.get()
    }

    /// Gives it a deadline of its own, in place of any from its workload.
    pub fn set_deadline(&self, deadline: Time) {
        self.0.deadline.set(Some(deadline));
        try_current(|kernel| {
            if kernel.is_traced() {
                kernel.trace_request(&self.0, "deadline");
            }
        });
    }
}

impl fmt::Display for RequestInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.to_string())
    }
}

impl fmt::Debug for RequestInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RequestInfo({self})")
    }
}

impl Kernel {
    /// Looks at the running process's request, if it has one.
    #[inline]
    pub(crate) fn with_request<R>(&self, look: impl FnOnce(&Rc<RequestState>) -> R) -> Option<R> {
        self.calendar
            .borrow()
            .request_of(self.running.slot())
            .map(look)
    }
}
