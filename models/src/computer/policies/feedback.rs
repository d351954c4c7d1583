//! The multilevel feedback queue.

use std::collections::{HashMap, VecDeque};

use sojourn::{Span, Time, now};

use super::checked_quantum;
use crate::computer::{Burst, JobId, Policy, Reason};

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
    last_boost: Time,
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
            last_boost: Time::ZERO,
        }
    }

    /// Lifts every job to the top at the first choice after each multiple of `period`, so that none starves.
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
        let boost = Some(period);
        Feedback { boost, ..self }
    }

    fn standing(&self, burst: &Burst) -> (usize, Span) {
        self.standing.get(&burst.job()).copied().unwrap_or_default()
    }

    fn quantum_at(&self, level: usize) -> Span {
        Span::from_nanos(self.quantum.as_nanos().saturating_mul(1 << level))
    }

    fn boost_if_due(&mut self) {
        let periods = |time: Time| self.boost.map(|period| time.as_nanos() / period.as_nanos());
        if periods(now()) > periods(self.last_boost) {
            self.last_boost = now();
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
        let (level, used) = self.standing(&burst);
        let is_at_a_quantums_start = used.is_zero() && !burst.ran().is_zero();
        if burst.reason() == Reason::Preempted && !is_at_a_quantums_start {
            self.queues[level].push_front(burst);
        } else {
            self.queues[level].push_back(burst);
        }
    }

    fn pop(&mut self) -> Option<Burst> {
        self.boost_if_due();
        self.queues.iter_mut().find_map(VecDeque::pop_front)
    }

    fn slice(&mut self, burst: &Burst) -> Option<Span> {
        let (level, used) = self.standing(burst);
        Some(self.quantum_at(level) - used)
    }

    fn preempts(&self, arrival: &Burst, running: &Burst) -> bool {
        self.standing(arrival).0 < self.standing(running).0
    }

    fn charge(&mut self, burst: &Burst, span: Span) {
        let (level, used) = self.standing(burst);
        let standing = if used + span < self.quantum_at(level) {
            (level, used + span)
        } else {
            ((level + 1).min(self.queues.len() - 1), Span::ZERO)
        };
        self.standing.insert(burst.job(), standing);
    }

    fn forget(&mut self, job: JobId) {
        self.standing.remove(&job);
    }
}
