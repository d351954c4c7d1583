//! The built-in CPU policies, as entries.

use std::sync::Arc;

use sojourn::{Span, Stream};

use super::entry::Entry;
use crate::computer::{
    EarliestDeadline, Fcfs, Feedback, HpcPolicy, LcfsPreemptive, Linux, Lottery, Policy,
    PreemptivePriority, Priority, ProcessorSharing, RateMonotonic, RoundRobin, Scheduler, Sjf,
    Srpt, WeightedFair,
};
use crate::scenario::key::{self, Parameters};

pub(in crate::scenario) const LINUX_TICK: Span = Span::from_nanos(4_000_000);

/// Makes a policy, given the name of its CPU, which names any random stream that it uses.
pub(in crate::scenario) type MakePolicy = Arc<dyn Fn(&str) -> Box<dyn Policy> + Send + Sync>;

/// What a `policy` key can choose: the order of one queue, or a whole scheduler.
#[derive(Clone)]
pub(in crate::scenario) enum Scheduling {
    Policy(MakePolicy),
    Scheduler(Arc<dyn Fn() -> Box<dyn Scheduler> + Send + Sync>),
}

/// An entry for a policy. `make` is given the values of `keys`, and the name of the CPU.
pub(in crate::scenario) fn entry<K: Parameters, P: Policy>(
    name: &str,
    help: &str,
    keys: K,
    make: impl Fn(K::Values, &str) -> P + Send + Sync + 'static,
) -> Entry<Scheduling> {
    let make = Arc::new(make);
    Entry::new(name, help, keys, move |values| {
        let make = Arc::clone(&make);
        Scheduling::Policy(Arc::new(move |cpu| Box::new(make(values.clone(), cpu))))
    })
}

fn plain<P: Policy + Default>(name: &str, help: &str) -> Entry<Scheduling> {
    entry(name, help, (), |(), _| P::default())
}

pub(super) fn built_in() -> Vec<Entry<Scheduling>> {
    let quantum = || {
        key::positive_time(
            "quantum",
            "The time slice, under the policies that have one",
        )
    };
    let levels = key::whole("levels", 1..=32, "The queues of `multilevel-feedback`").default("3");
    let boost = key::positive_time(
        "boost",
        "How often `multilevel-feedback` lifts every job to the top",
    )
    .optional("never");
    let tick = key::positive_time("tick", "The period of the timer under `linux`")
        .default(&LINUX_TICK.to_string());
    vec![
        plain::<Fcfs>("fcfs", "Each burst to its end, in order of arrival"),
        entry(
            "round-robin",
            "Turns of one `quantum`",
            quantum(),
            |quantum, _| RoundRobin::new(quantum),
        ),
        plain::<Priority>(
            "priority",
            "The highest priority first, each burst to its end",
        ),
        plain::<PreemptivePriority>("priority-preemptive", "The highest priority first, at once"),
        plain::<Sjf>("sjf", "The smallest burst first, to its end"),
        plain::<Srpt>("srpt", "The least remaining time first, at once"),
        plain::<LcfsPreemptive>("lcfs-preemptive", "The latest arrival first, at once"),
        plain::<ProcessorSharing>(
            "processor-sharing",
            "All bursts at once, each at the same rate",
        ),
        entry(
            "multilevel-feedback",
            "Jobs sink through `levels` as they use the CPU",
            (quantum(), levels, boost),
            |(quantum, levels, boost), _| match boost {
                Some(period) => Feedback::new(quantum, levels).boost(period),
                None => Feedback::new(quantum, levels),
            },
        ),
        entry(
            "lottery",
            "Each `quantum` is drawn, in proportion to `weight`",
            quantum(),
            |quantum, cpu| Lottery::new(quantum, Stream::new(format!("{cpu}.lottery"))),
        ),
        entry(
            "weighted-fair",
            "Each `quantum` goes to the job with the least time for its `weight`",
            quantum(),
            |quantum, _| WeightedFair::new(quantum),
        ),
        plain::<EarliestDeadline>(
            "earliest-deadline-first",
            "The earliest deadline first, at once",
        ),
        plain::<RateMonotonic>("rate-monotonic", "The shortest period first, at once"),
        entry(
            "hpc",
            "System work first, and users in turns of at least a `quantum`",
            quantum(),
            |quantum, _| HpcPolicy::new(quantum),
        ),
        Entry::new(
            "linux",
            "Linux's scheduler: EEVDF by `nice`, with real-time threads above it",
            (quantum().optional("Linux's own"), tick),
            |(quantum, tick)| {
                Scheduling::Scheduler(Arc::new(move || {
                    let linux = Linux::new().tick(tick);
                    Box::new(match quantum {
                        Some(slice) => linux.slice(slice),
                        None => linux,
                    })
                }))
            },
        ),
    ]
}
