//! The keys that choose a CPU's policy, in any model.

use sojourn::{Span, Stream};

use super::error::Fault;
use super::field::{Field, Table};
use crate::computer::{
    EarliestDeadline, Fcfs, Feedback, HpcPolicy, LcfsPreemptive, Lottery, Policy,
    PreemptivePriority, Priority, ProcessorSharing, RateMonotonic, RoundRobin, Sjf, Srpt,
    WeightedFair,
};

pub(super) const KEYS: [&str; 4] = ["policy", "quantum", "levels", "boost"];

/// The keys that only some policies use. They are checked under any, so that one `--set` swaps policies.
struct Tuning<'a> {
    cpu: &'a str,
    quantum: Span,
    levels: usize,
    boost: Option<Span>,
}

#[derive(Clone, Copy)]
struct Kind {
    needs_quantum: bool,
    shares: bool,
    /// Whether urgency comes from periods or deadlines, which no lock lends.
    is_by_time: bool,
    puts_system_first: bool,
    make: fn(Tuning<'_>) -> Box<dyn Policy>,
}

const fn plain<P: Policy + Default>() -> Kind {
    Kind {
        needs_quantum: false,
        ..sliced(|_| Box::new(P::default()))
    }
}

const fn sliced(make: fn(Tuning<'_>) -> Box<dyn Policy>) -> Kind {
    Kind {
        needs_quantum: true,
        shares: false,
        is_by_time: false,
        puts_system_first: false,
        make,
    }
}

const fn by_time<P: Policy + Default>() -> Kind {
    Kind {
        is_by_time: true,
        ..plain::<P>()
    }
}

const SHARING: Kind = Kind {
    shares: true,
    ..plain::<ProcessorSharing>()
};

const HPC: Kind = Kind {
    puts_system_first: true,
    ..sliced(|tuning| Box::new(HpcPolicy::new(tuning.quantum)))
};

const POLICIES: [(&str, Kind); 14] = [
    ("fcfs", plain::<Fcfs>()),
    (
        "round-robin",
        sliced(|tuning| Box::new(RoundRobin::new(tuning.quantum))),
    ),
    ("priority", plain::<Priority>()),
    ("priority-preemptive", plain::<PreemptivePriority>()),
    ("sjf", plain::<Sjf>()),
    ("srpt", plain::<Srpt>()),
    ("lcfs-preemptive", plain::<LcfsPreemptive>()),
    ("processor-sharing", SHARING),
    ("multilevel-feedback", sliced(feedback)),
    ("lottery", sliced(lottery)),
    (
        "weighted-fair",
        sliced(|tuning| Box::new(WeightedFair::new(tuning.quantum))),
    ),
    ("earliest-deadline-first", by_time::<EarliestDeadline>()),
    ("rate-monotonic", by_time::<RateMonotonic>()),
    ("hpc", HPC),
];

fn feedback(tuning: Tuning<'_>) -> Box<dyn Policy> {
    let feedback = Feedback::new(tuning.quantum, tuning.levels);
    Box::new(match tuning.boost {
        Some(period) => feedback.boost(period),
        None => feedback,
    })
}

fn lottery(tuning: Tuning<'_>) -> Box<dyn Policy> {
    let rng = Stream::new(format!("{}.lottery", tuning.cpu));
    Box::new(Lottery::new(tuning.quantum, rng))
}

/// What the [`KEYS`] of a table say.
#[derive(Clone, Copy, Default)]
pub(super) struct PolicySpec {
    kind: Option<Kind>,
    quantum: Option<Span>,
    levels: Option<usize>,
    boost: Option<Span>,
}

impl PolicySpec {
    /// This, changed by the keys that `table` has.
    pub(super) fn with_keys_of(self, table: &Table<'_>) -> Result<PolicySpec, Fault> {
        let kind = table.optional("policy", |policy| policy.choice(&POLICIES))?;
        let quantum = table.optional("quantum", Field::positive_span)?;
        let levels = table.optional("levels", |levels| levels.whole(1, 32))?;
        let boost = table.optional("boost", Field::positive_span)?;
        Ok(PolicySpec {
            kind: kind.or(self.kind),
            quantum: quantum.or(self.quantum),
            levels: levels.or(self.levels),
            boost: boost.or(self.boost),
        })
    }

    pub(super) fn or_quantum(self, quantum: Span) -> PolicySpec {
        let quantum = self.quantum.or(Some(quantum));
        PolicySpec { quantum, ..self }
    }

    pub(super) fn is_given(&self) -> bool {
        self.kind.is_some()
    }

    pub(super) fn needs_quantum(&self) -> bool {
        self.kind.is_some_and(|kind| kind.needs_quantum)
    }

    /// Whether bursts share cores.
    pub(super) fn shares(&self) -> bool {
        self.kind.is_some_and(|kind| kind.shares)
    }

    pub(super) fn is_by_time(&self) -> bool {
        self.kind.is_some_and(|kind| kind.is_by_time)
    }

    pub(super) fn puts_system_first(&self) -> bool {
        self.kind.is_some_and(|kind| kind.puts_system_first)
    }

    /// A policy for the CPU named `cpu`. The default is first come, first served.
    pub(super) fn build(&self, cpu: &str) -> Box<dyn Policy> {
        (self.kind.unwrap_or(plain::<Fcfs>()).make)(Tuning {
            cpu,
            quantum: self.quantum.unwrap_or_default(),
            levels: self.levels.unwrap_or(3),
            boost: self.boost,
        })
    }
}
