//! What a scheduling policy is, and what it sees.

use sojourn::{Span, Time};

/// Decides which burst gets a CPU, and for how long. It is the ready queue.
///
/// A CPU asks only once everything else at the instant has happened, so the policy has all the
/// simultaneous arrivals to choose from.
///
/// ```
/// use sojourn_models::computer::{Burst, Policy};
///
/// /// Shortest remaining time first.
/// #[derive(Default)]
/// struct Shortest(Vec<Burst>);
///
/// impl Policy for Shortest {
///     fn push(&mut self, burst: Burst) {
///         self.0.push(burst);
///     }
///
///     fn pop(&mut self) -> Option<Burst> {
///         let index = (0..self.0.len()).min_by_key(|&index| self.0[index].remaining())?;
///         Some(self.0.remove(index))
///     }
///
///     fn preempts(&self, arrival: &Burst, running: &Burst) -> bool {
///         arrival.remaining() < running.remaining()
///     }
/// }
/// ```
pub trait Policy: 'static {
    /// Takes a burst that is ready to run; [`Burst::reason`] says why.
    fn push(&mut self, burst: Burst);

    /// Gives up the burst to run next. `None` means that it holds none.
    fn pop(&mut self) -> Option<Burst>;

    /// How long `burst`, which is about to run, may do so. `None`, the default, is to its end.
    ///
    /// When the slice is over the burst is pushed back. If it is also the next to be popped, it runs
    /// on without a switch.
    fn slice(&mut self, burst: &Burst) -> Option<Span> {
        let _ = burst;
        None
    }

    /// Whether `arrival` should take the CPU from `running` at once. By default, never.
    ///
    /// It also orders bursts among themselves: with several CPUs, the victim is the one that the
    /// others would preempt.
    fn preempts(&self, arrival: &Burst, running: &Burst) -> bool {
        let _ = (arrival, running);
        false
    }

    /// Learns that `burst` has just run for `span`, whether or not it is done, unless it was withdrawn.
    fn charge(&mut self, burst: &Burst, span: Span) {
        let _ = (burst, span);
    }

    /// Learns that a job has ended, so that what is kept for it can go.
    fn forget(&mut self, job: JobId) {
        let _ = job;
    }

    /// How many bursts may be in service at once, sharing the CPUs equally. `None`, the default,
    /// gives each CPU one burst.
    ///
    /// It is asked once. Bursts that share run to their ends, so `slice` and `preempts` are not used.
    fn sharing(&self) -> Option<usize> {
        None
    }
}

/// For a policy that is chosen at run time.
impl Policy for Box<dyn Policy> {
    fn push(&mut self, burst: Burst) {
        (**self).push(burst);
    }

    fn pop(&mut self) -> Option<Burst> {
        (**self).pop()
    }

    fn slice(&mut self, burst: &Burst) -> Option<Span> {
        (**self).slice(burst)
    }

    fn preempts(&self, arrival: &Burst, running: &Burst) -> bool {
        (**self).preempts(arrival, running)
    }

    fn charge(&mut self, burst: &Burst, span: Span) {
        (**self).charge(burst, span);
    }

    fn forget(&mut self, job: JobId) {
        (**self).forget(job);
    }

    fn sharing(&self) -> Option<usize> {
        (**self).sharing()
    }
}

/// Why a burst is in the ready queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// Its job has just asked for it, or has had a fault put right.
    Arrived,
    /// It used up its slice.
    SliceEnded,
    /// Another burst took its CPU.
    Preempted,
}

/// Tells the [`Job`](super::Job)s of one CPU pool apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct JobId(pub(super) u64);

/// A job's request for CPU time. Its times are at the speed of this CPU.
#[derive(Debug)]
pub struct Burst(pub(super) Facts);

/// Kept apart so that the pool can copy what a policy cannot.
#[derive(Clone, Copy, Debug)]
pub(super) struct Facts {
    /// Where the pool keeps the request. `number` tells whether that is still this one.
    pub(super) slot: usize,
    pub(super) number: u64,
    pub(super) job: JobId,
    pub(super) priority: i32,
    pub(super) weight: u32,
    pub(super) deadline: Option<Time>,
    pub(super) is_system: bool,
    pub(super) reason: Reason,
    pub(super) arrived: Time,
    pub(super) size: Span,
    pub(super) remaining: Span,
    pub(super) ran: Span,
}

impl Burst {
    /// Its place in the order of arrival. No two bursts of a pool share one, so it breaks ties.
    pub fn number(&self) -> u64 {
        self.0.number
    }

    /// The job that it belongs to.
    pub fn job(&self) -> JobId {
        self.0.job
    }

    /// The job's priority. Higher is more urgent.
    pub fn priority(&self) -> i32 {
        self.0.priority
    }

    /// The job's claim on the CPU relative to others'. It is at least 1.
    pub fn weight(&self) -> u32 {
        self.0.weight
    }

    /// When the job should be done, if it has a deadline.
    pub fn deadline(&self) -> Option<Time> {
        self.0.deadline
    }

    /// Whether it is the operating system's work.
    pub fn is_system(&self) -> bool {
        self.0.is_system
    }

    /// Why it was last pushed.
    pub fn reason(&self) -> Reason {
        self.0.reason
    }

    /// When it was asked for.
    pub fn arrived(&self) -> Time {
        self.0.arrived
    }

    /// The CPU time that it needs in all.
    pub fn size(&self) -> Span {
        self.0.size
    }

    /// The CPU time that it still needs.
    pub fn remaining(&self) -> Span {
        self.0.remaining
    }

    /// How long its job has run since it was last put on a CPU.
    pub fn ran(&self) -> Span {
        self.0.ran
    }
}
