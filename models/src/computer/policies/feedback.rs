//! The multilevel feedback queue.

use std::collections::{HashMap, HashSet, VecDeque};

use sojourn::{Span, Time, now};

use super::{checked_quantum, take_first_for};
use crate::computer::{Burst, Core, JobId, Policy, Reason};

const MOST_LEVELS: usize = 32;

/// Multilevel feedback: jobs start at the top, and sink as they use the CPU.
///
/// Each level's quantum is twice that of the one above. A job drops a level when it has used that
/// much there, in however many bursts, and the bottom level is round robin. A higher level preempts
/// a lower, whose job then resumes first in its own.
#[derive(Debug)]
pub struct Feedback {
    quantum: Span,
    queues: Vec<VecDeque<Burst>>,
    /// Each job's level, and the time that it has used there.
    standing: HashMap<JobId, (usize, Span)>,
    boost: Option<Span>,
    next_boost: Time,
    /// The jobs whose slices a boost has cut short at this instant.
    cut_short: HashSet<JobId>,
}

impl Feedback {
    /// `levels` levels, the top one with `quantum`.
    ///
    /// # Panics
    /// If `quantum` is zero, or `levels` is not from 1 to 32.
    #[track_caller]
    pub fn new(quantum: Span, levels: usize) -> Feedback {
        assert!(
            (1..=MOST_LEVELS).contains(&levels),
            "feedback takes 1 to {MOST_LEVELS} levels, not {levels}"
        );
        Feedback {
            quantum: checked_quantum(quantum),
            queues: (0..levels).map(|_| VecDeque::new()).collect(),
            standing: HashMap::new(),
            boost: None,
            next_boost: Time::MAX,
            cut_short: HashSet::new(),
        }
    }

    /// Lifts every job to the top at each multiple of `period`, so that none starves.
    ///
    /// A job that is running then starts a quantum of the top level.
    ///
    /// # Panics
    /// If `period` is zero.
    #[must_use]
    #[track_caller]
    pub fn boost(self, period: Span) -> Feedback {
        assert!(
            !period.is_zero(),
            "the period of a boost must be above zero"
        );
        Feedback {
            boost: Some(period),
            next_boost: period.into(),
            ..self
        }
    }

    fn standing(&self, burst: &Burst) -> (usize, Span) {
        self.standing.get(&burst.job()).copied().unwrap_or_default()
    }

    fn quantum_at(&self, level: usize) -> Span {
        Span::from_nanos(self.quantum.as_nanos().saturating_mul(1 << level))
    }

    fn boost_if_due(&mut self) {
        if let Some(period) = self.boost.map(Span::as_nanos)
            && now() >= self.next_boost
        {
            let periods = now().as_nanos() / period + 1;
            self.next_boost = Span::from_nanos(periods.saturating_mul(period)).into();
            self.standing.clear();
            self.queues[0] = self
                .queues
                .iter_mut()
                .flat_map(|queue| queue.drain(..))
                .collect();
        }
    }
}

impl Policy for Feedback {
    fn push(&mut self, burst: Burst) {
        // What arrives at the very time of a boost goes ahead of those that it lifts.
        if self.boost.is_some() && now() > self.next_boost {
            self.boost_if_due();
        }
        let (level, used) = self.standing(&burst);
        let is_at_a_quantums_start = used.is_zero() && !burst.ran().is_zero();
        let was_cut_short = !self.cut_short.is_empty() && self.cut_short.remove(&burst.job());
        let resumes_first = match burst.reason() {
            Reason::Preempted => !is_at_a_quantums_start,
            Reason::SliceEnded => was_cut_short,
            _ => false,
        };
        if resumes_first {
            self.queues[level].push_front(burst);
        } else {
            self.queues[level].push_back(burst);
        }
    }

    fn pop(&mut self) -> Option<Burst> {
        self.boost_if_due();
        self.queues.iter_mut().find_map(VecDeque::pop_front)
    }

    fn pop_for(&mut self, core: Core) -> Option<Burst> {
        self.boost_if_due();
        (self.queues.iter_mut()).find_map(|queue| take_first_for(queue, core))
    }

    fn uses_priority(&self) -> bool {
        false
    }

    fn slice(&mut self, burst: &Burst) -> Option<Span> {
        self.boost_if_due();
        let (level, used) = self.standing(burst);
        Some((self.quantum_at(level) - used).min(self.next_boost - now()))
    }

    fn preempts(&self, arrival: &Burst, running: &Burst) -> bool {
        self.standing(arrival).0 < self.standing(running).0
    }

    fn charge(&mut self, burst: &Burst, span: Span) {
        let (level, used) = self.standing(burst);
        let standing = if used + span < self.quantum_at(level) {
            if now() == self.next_boost {
                self.cut_short.insert(burst.job());
            }
            (level, used + span)
        } else {
            ((level + 1).min(self.queues.len() - 1), Span::ZERO)
        };
        self.standing.insert(burst.job(), standing);
    }

    fn forget(&mut self, job: JobId) {
        self.standing.remove(&job);
        self.cut_short.remove(&job);
    }
}
