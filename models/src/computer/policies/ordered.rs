//! Policies that run the burst with the least key. Equals go in order of arrival.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use sojourn::{Span, Time};

use super::take_least_for;
use crate::computer::{Burst, Core, Policy};

macro_rules! ordered_policy {
    ($(#[$doc:meta])* $name:ident, preemptive: $preemptive:literal, key: $key:ty = $key_of:expr) => {
        $(#[$doc])*
        #[derive(Debug, Default)]
        pub struct $name(BTreeMap<($key, u64), Burst>);

        impl $name {
            fn place(burst: &Burst) -> ($key, u64) {
                let key_of: fn(&Burst) -> $key = $key_of;
                (key_of(burst), burst.first_number())
            }
        }

        impl Policy for $name {
            fn push(&mut self, burst: Burst) {
                self.0.insert(Self::place(&burst), burst);
            }

            fn pop(&mut self) -> Option<Burst> {
                self.0.pop_first().map(|(_, burst)| burst)
            }

            fn pop_for(&mut self, core: Core) -> Option<Burst> {
                take_least_for(&mut self.0, core).map(|(_, burst)| burst)
            }

            fn is_preemptive(&self) -> bool {
                $preemptive
            }

            fn preempts(&self, arrival: &Burst, running: &Burst) -> bool {
                $preemptive && Self::place(arrival) < Self::place(running)
            }
        }
    };
}

ordered_policy! {
    /// The highest priority first, each burst to its end.
    Priority, preemptive: false, key: Reverse<i32> = |burst| Reverse(burst.priority())
}

ordered_policy! {
    /// The highest priority first, at once. A preempted burst resumes ahead of its later equals.
    PreemptivePriority, preemptive: true, key: Reverse<i32> = |burst| Reverse(burst.priority())
}

ordered_policy! {
    /// Shortest job first: the smallest burst, to its end.
    Sjf, preemptive: false, key: Span = Burst::size
}

ordered_policy! {
    /// Shortest remaining processing time first, at once.
    Srpt, preemptive: true, key: Span = Burst::remaining
}

ordered_policy! {
    /// Last come, first served, at once.
    LcfsPreemptive, preemptive: true, key: Reverse<u64> = |burst| Reverse(burst.number())
}

ordered_policy! {
    /// The earliest deadline first, at once. Jobs without one come last.
    EarliestDeadline, preemptive: true, key: Time = |burst| burst.deadline().unwrap_or(Time::MAX)
}

ordered_policy! {
    /// The shortest [period](Burst::period) first, at once. Jobs without one come last.
    RateMonotonic, preemptive: true, key: Span = |burst| burst.period().unwrap_or(Span::MAX)
}
