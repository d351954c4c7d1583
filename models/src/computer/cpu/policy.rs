//! The short way to schedule: ordering one queue.

use sojourn::Span;

use super::burst::{Burst, Core, JobId};

/// Decides which burst gets a CPU, and for how long. It is the ready queue.
///
/// A CPU asks only once everything else at the instant has happened, so the policy has all the
/// simultaneous arrivals to choose from. To choose cores or set timers, write a
/// [`Scheduler`](super::Scheduler).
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

    /// Like [`pop`](Self::pop), among the bursts that [may use](Burst::may_use) `core`.
    ///
    /// It is called only once some job is confined to some cores. If the first burst will not do,
    /// the default pops them all, and pushes the others back in the order in which they came.
    fn pop_for(&mut self, core: Core) -> Option<Burst> {
        let first = self.pop()?;
        if first.may_use(core) {
            return Some(first);
        }
        let mut bursts = vec![first];
        bursts.extend(std::iter::from_fn(|| self.pop()));
        let found = bursts.iter().position(|burst| burst.may_use(core));
        let found = found.map(|index| bursts.swap_remove(index));
        bursts.sort_by_key(|burst| burst.0.state.serial);
        bursts.into_iter().for_each(|burst| self.push(burst));
        found
    }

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

    /// `false` promises that [`preempts`](Self::preempts) is never true, which saves asking. It is asked once.
    fn is_preemptive(&self) -> bool {
        true
    }

    /// Whether a burst whose priority is [changed](super::Cpu::set_priority) is pushed anew. By default it is.
    fn uses_priority(&self) -> bool {
        true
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

    fn pop_for(&mut self, core: Core) -> Option<Burst> {
        (**self).pop_for(core)
    }

    fn is_preemptive(&self) -> bool {
        (**self).is_preemptive()
    }

    fn uses_priority(&self) -> bool {
        (**self).uses_priority()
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
