//! The hardware and operating system of a node.

use std::fmt;
use std::sync::Arc;

use sojourn::{Rate, Span, TimeUnits};

use crate::computer::{CpuBuilder, HpcPolicy, IntoScheduler, Policy, SystemFirst};

/// Gives a node's CPU its scheduler.
type Schedule = Arc<dyn Fn(CpuBuilder) -> CpuBuilder + Send + Sync>;

/// The constants of a node. The default is the thesis's computer.
///
/// Launching a user process costs `switch_overhead` of CPU work, more for each byte swapped, and the time
/// to transfer those bytes. A process is swapped in if it is not in memory, and those that ran least
/// recently are swapped out to make room.
#[derive(Clone)]
#[must_use]
pub struct Machine {
    pub(super) switch_overhead: Span,
    pub(crate) user_slice: Span,
    pub(super) message_generation: Span,
    pub(super) message_routing: Span,
    pub(super) speed: f64,
    pub(super) memory_bytes: Option<u64>,
    pub(super) swap_in: Rate,
    pub(super) swap_out: Rate,
    pub(super) transfer: Rate,
    schedule: Option<Schedule>,
}

impl Default for Machine {
    fn default() -> Machine {
        Machine {
            switch_overhead: 100.millis(),
            user_slice: 500.millis(),
            message_generation: 200.millis(),
            message_routing: 100.millis(),
            speed: 1.0,
            memory_bytes: None,
            swap_in: Span::ZERO.into(),
            swap_out: Span::ZERO.into(),
            transfer: Span::ZERO.into(),
            schedule: None,
        }
    }
}

impl Machine {
    /// The thesis's computer.
    pub fn new() -> Machine {
        Machine::default()
    }

    /// The work of every launch of a user process. The default is 100 ms.
    pub fn switch_overhead(self, switch_overhead: Span) -> Machine {
        Machine {
            switch_overhead,
            ..self
        }
    }

    /// How long a user process may run while another waits, at any speed. The default is 500 ms.
    pub fn user_slice(self, user_slice: Span) -> Machine {
        Machine { user_slice, ..self }
    }

    /// The work of the system process that makes a request or a response. The default is 200 ms.
    pub fn message_generation(self, message_generation: Span) -> Machine {
        Machine {
            message_generation,
            ..self
        }
    }

    /// The work of the system process that takes in a message. The default is 100 ms.
    pub fn message_routing(self, message_routing: Span) -> Machine {
        Machine {
            message_routing,
            ..self
        }
    }

    /// Makes all CPU work `speed` times as fast: users', the system's, launching and swapping. The default is 1.
    pub fn speed(self, speed: f64) -> Machine {
        Machine { speed, ..self }
    }

    /// The memory for user processes. By default it holds one at a time, of any size.
    pub fn memory_bytes(self, bytes: u64) -> Machine {
        let memory_bytes = Some(bytes);
        Machine {
            memory_bytes,
            ..self
        }
    }

    /// The work for each byte swapped in. The default is none.
    pub fn swap_in_per_byte(self, work: impl Into<Rate>) -> Machine {
        let swap_in = work.into();
        Machine { swap_in, ..self }
    }

    /// The work for each byte swapped out. The default is none.
    pub fn swap_out_per_byte(self, work: impl Into<Rate>) -> Machine {
        let swap_out = work.into();
        Machine { swap_out, ..self }
    }

    /// How fast bytes move between memory and disk. By default they take no time.
    ///
    /// # Panics
    /// Unless the rate is finite and above zero.
    #[track_caller]
    pub fn transfer_rate(self, bytes_per_second: f64) -> Machine {
        let transfer = Rate::per_second(bytes_per_second);
        Machine { transfer, ..self }
    }

    /// Orders the user processes by a [`Policy`] or scheduler from `make`, instead of the [`HpcPolicy`].
    /// System processes stay [above them](SystemFirst).
    ///
    /// ```
    /// use sojourn_models::computer::PreemptivePriority;
    /// use sojourn_models::hpc::Machine;
    ///
    /// let machine = Machine::new().user_policy(PreemptivePriority::default);
    /// ```
    pub fn user_policy<Kind, S: IntoScheduler<Kind>>(
        self,
        make: impl Fn() -> S + Send + Sync + 'static,
    ) -> Machine {
        let schedule: Option<Schedule> =
            Some(Arc::new(move |cpu| cpu.scheduler(SystemFirst::new(make()))));
        Machine { schedule, ..self }
    }

    /// Like [`user_policy`](Self::user_policy), but the policy orders the system processes too.
    pub fn policy<P: Policy>(self, make: impl Fn() -> P + Send + Sync + 'static) -> Machine {
        let schedule: Option<Schedule> = Some(Arc::new(move |cpu| cpu.policy(make())));
        Machine { schedule, ..self }
    }

    pub(super) fn schedule(&self, cpu: CpuBuilder) -> CpuBuilder {
        match &self.schedule {
            Some(schedule) => schedule(cpu),
            None => cpu.policy(HpcPolicy::new(self.user_slice)),
        }
    }

    /// Whether a process of this size, or of any size if `None`, fits in memory.
    #[cfg(feature = "scenario")]
    pub(crate) fn can_hold(&self, bytes: Option<u64>) -> bool {
        self.memory_bytes
            .is_none_or(|memory| bytes.is_some_and(|bytes| bytes <= memory))
    }
}

impl fmt::Debug for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Machine")
            .field("speed", &self.speed)
            .field("switch_overhead", &self.switch_overhead)
            .field("user_slice", &self.user_slice)
            .field("memory_bytes", &self.memory_bytes)
            .finish_non_exhaustive()
    }
}
