//! Where the time of one request goes.
//!
//! Its visits to parts and its holds are noted as they end. Branches overlap, so at the end the log is
//! read backward along the critical path: from each instant to the start of what ended just then.

use std::rc::Rc;

use super::calendar::Target;
use super::executor::Kernel;
use super::time::{Span, Time};

/// A longer log is summed up and emptied, so that an endless request takes bounded memory.
const LONGEST: usize = 4096;

/// Plain holds, outside any resource or lock.
const HOLD: &str = "hold";
/// Waits at no listed part, such as that for a reply or for another process.
pub(crate) const OTHER: &str = "other";
/// A periodic request's wait for its user's last.
const BACKLOG: &str = "backlog";

/// Time spent at one part.
#[derive(Clone)]
pub(crate) struct Spent {
    pub(crate) part: Rc<str>,
    pub(crate) wait: Span,
    pub(crate) service: Span,
}

enum Activity {
    Visit { part: Rc<str>, service: Span },
    Hold { is_whole: bool },
}

struct Interval {
    start: Time,
    end: Time,
    activity: Activity,
}

/// The time for which a request holds a resource or a lock. `end` is `Time::MAX` until the release.
struct Holding {
    key: (u32, u32),
    part: Rc<str>,
    start: Time,
    end: Time,
}

pub(crate) struct TimeLog {
    /// The end of the time that `spent` accounts for.
    summed_until: Time,
    spent: Vec<Spent>,
    /// In the order of their ends.
    intervals: Vec<Interval>,
    holds: Vec<(Target, Time)>,
    holdings: Vec<Holding>,
}

impl TimeLog {
    pub(crate) fn new(arrived: Time, started: Time) -> TimeLog {
        let mut log = TimeLog {
            summed_until: started,
            spent: Vec::new(),
            intervals: Vec::new(),
            holds: Vec::new(),
            holdings: Vec::new(),
        };
        log.add(BACKLOG.into(), started - arrived, Span::ZERO);
        log
    }

    pub(crate) fn visit(&mut self, part: Rc<str>, start: Time, end: Time, service: Span) {
        self.push(start, end, Activity::Visit { part, service });
    }

    pub(super) fn begin_hold(&mut self, timer: Target, now: Time) {
        self.holds.push((timer, now));
    }

    pub(super) fn end_hold(&mut self, timer: Target, now: Time, is_whole: bool) {
        if let Some(place) = self.holds.iter().position(|(other, _)| *other == timer) {
            let (_, start) = self.holds.swap_remove(place);
            self.push(start, now, Activity::Hold { is_whole });
        }
    }

    /// `key` identifies the part, and the holding within that part.
    pub(crate) fn acquire(&mut self, key: (u32, u32), part: &str, now: Time) {
        self.holdings.push(Holding {
            key,
            part: part.into(),
            start: now,
            end: Time::MAX,
        });
    }

    pub(crate) fn release(&mut self, key: (u32, u32), now: Time) {
        let mut holdings = self.holdings.iter_mut().rev();
        if let Some(holding) =
            holdings.find(|holding| holding.key == key && holding.end == Time::MAX)
        {
            holding.end = now;
        }
    }

    /// All of the request's time up to `now`, by part.
    pub(crate) fn finish(mut self, now: Time) -> Vec<Spent> {
        self.sum_up(now);
        self.spent
    }

    fn push(&mut self, start: Time, end: Time, activity: Activity) {
        if start < end {
            self.intervals.push(Interval {
                start,
                end,
                activity,
            });
        }
        if self.intervals.len() >= LONGEST {
            self.sum_up(end);
        }
    }

    fn sum_up(&mut self, now: Time) {
        let (intervals, since) = (std::mem::take(&mut self.intervals), self.summed_until);
        let mut end = now;
        while end > since {
            let earlier = &intervals[..intervals.partition_point(|interval| interval.end <= end)];
            let ending = earlier
                .iter()
                .rev()
                .take_while(|interval| interval.end == end);
            let chosen = ending.min_by_key(|interval| interval.precedence());
            let after_last = earlier.last().map_or(since, |interval| interval.end);
            let start = chosen
                .map_or(after_last, |interval| interval.start)
                .max(since);
            let length = end - start;
            match chosen.map(|interval| &interval.activity) {
                Some(Activity::Visit { part, service }) => {
                    self.add(
                        Rc::clone(part),
                        length.saturating_sub(*service),
                        length.min(*service),
                    );
                }
                Some(Activity::Hold { is_whole }) => match self.held_throughout(start, end) {
                    Some(part) => self.add(part, Span::ZERO, length),
                    None if *is_whole => self.add(HOLD.into(), Span::ZERO, length),
                    None => self.add(OTHER.into(), length, Span::ZERO),
                },
                None => self.add(OTHER.into(), length, Span::ZERO),
            }
            end = start;
        }
        self.summed_until = now;
        self.holdings.retain(|holding| holding.end == Time::MAX);
    }

    /// Of the resources and locks that the request held from `start` to `end`, the one that it took last.
    fn held_throughout(&self, start: Time, end: Time) -> Option<Rc<str>> {
        let earlier = &self.holdings[..self
            .holdings
            .partition_point(|holding| holding.start <= start)];
        let holding = earlier.iter().rev().find(|holding| end <= holding.end)?;
        Some(Rc::clone(&holding.part))
    }

    fn add(&mut self, part: Rc<str>, wait: Span, service: Span) {
        match self.spent.iter_mut().find(|spent| spent.part == part) {
            Some(spent) => {
                (spent.wait, spent.service) = (spent.wait + wait, spent.service + service)
            }
            None if (wait + service).is_zero() => {}
            None => self.spent.push(Spent {
                part,
                wait,
                service,
            }),
        }
    }
}

impl Interval {
    /// Of intervals that end together, the one with the least key counts. That is the outermost visit, since a part has holds
    /// and queues within it; or else the innermost hold, since the limit of a `timeout` is a hold too.
    fn precedence(&self) -> (u8, u64, bool) {
        match self.activity {
            Activity::Visit { .. } => (0, self.start.as_nanos(), false),
            Activity::Hold { is_whole } => (1, !self.start.as_nanos(), !is_whole),
        }
    }
}

impl Kernel {
    /// Whether requests keep a log.
    #[inline]
    pub(crate) fn logs_time(&self) -> bool {
        self.logs_time.get()
    }

    pub(crate) fn start_logging_time(&self) {
        self.logs_time.set(true);
    }

    /// Writes to the log of the running process's request, if it keeps one.
    #[cold]
    pub(crate) fn log_time(&self, write: impl FnOnce(&mut TimeLog)) {
        self.with_request(|request| request.time_log.borrow_mut().as_deref_mut().map(write));
    }
}
