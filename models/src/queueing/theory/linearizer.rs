//! Approximate mean-value analysis, for populations that are too large to solve exactly.
//!
//! An arrival finds the network as it would be with one customer of its own chain less. Bard and Schweitzer
//! take each chain to be spread over the stations in the same proportions then. The Linearizer of Chandy and
//! Neuse solves the network with each such customer left out, to learn how those proportions change.
//!
//! At several servers, the chance that an arrival finds them all busy is taken from Erlang's delay formula.

use super::product_form::{Answer, Centre, CentreAnswer, Problem};
use crate::queueing::formulas::erlang_c;

const REFINEMENTS: usize = 3;
/// The limit on rounds times chains times centres, for each of the two methods. That much work takes some seconds.
const MOST_WORK: f64 = 5e7;

/// The method's name, and the answer.
pub(super) fn solve(problem: &Problem) -> (&'static str, Answer) {
    let customers: Vec<f64> = problem
        .customers
        .iter()
        .map(|count| *count as f64)
        .collect();
    let mut solver = Solver {
        problem,
        changes: Vec::new(),
        rounds_left: 0,
    };
    let mut rough = Estimate {
        throughputs: vec![0.0; customers.len()],
        slowdowns: vec![vec![1.0; customers.len()]; problem.centres.len()],
        customers,
    };
    solver.renew_budget();
    // If it has not quite settled, what is left is a slow drift between stations that are about as busy.
    solver.settle(&mut rough);
    solver.renew_budget();
    match solver.refine(rough.clone()) {
        Some(refined) => (
            "the Linearizer of Chandy and Neuse",
            refined.answer(problem),
        ),
        None => (
            "the mean-value analysis of Bard and Schweitzer",
            rough.answer(problem),
        ),
    }
}

/// Mean numbers of closed customers at a centre.
#[derive(Clone, Copy, Default)]
struct Present {
    busy: f64,
    waiting: f64,
}

impl Present {
    fn plus(self, other: Present, factor: f64) -> Present {
        Present {
            busy: self.busy + factor * other.busy,
            waiting: self.waiting + factor * other.waiting,
        }
    }

    /// The mean time of a visit over that of its service, for an arrival that finds these.
    fn slowdown(self, centre: &Centre) -> f64 {
        let (servers, busy) = (centre.servers as f64, self.busy.max(0.0) + centre.open_load);
        let all_busy = if busy < servers {
            erlang_c(busy, centre.servers)
        } else {
            1.0
        };
        1.0 + (self.waiting.max(0.0) + all_busy) / (servers - centre.open_load)
    }
}

/// The network at one population.
#[derive(Clone)]
struct Estimate {
    customers: Vec<f64>,
    throughputs: Vec<f64>,
    /// The mean time of a visit over that of its service, by centre and chain.
    slowdowns: Vec<Vec<f64>>,
}

impl Estimate {
    /// The share of one chain's customers that is at the centre `at`.
    fn share(&self, problem: &Problem, at: usize, chain: usize) -> Present {
        let busy = self.throughputs[chain] * problem.centres[at].demands[chain]
            / self.customers[chain].max(1.0);
        let waiting = busy * (self.slowdowns[at][chain] - 1.0);
        Present { busy, waiting }
    }

    fn present(&self, problem: &Problem, at: usize) -> Present {
        (self.customers.iter().enumerate()).fold(Present::default(), |sum, (chain, count)| {
            sum.plus(self.share(problem, at, chain), *count)
        })
    }

    fn cycle_time(&self, problem: &Problem, chain: usize) -> f64 {
        let centres = problem.centres.iter().zip(&self.slowdowns);
        let stays = centres.map(|(centre, slowdowns)| centre.demands[chain] * slowdowns[chain]);
        problem.delays[chain] + stays.sum::<f64>()
    }

    /// Lengthens the waits at any centre that would otherwise do more work than it can.
    fn keep_within_capacity(&mut self, problem: &Problem) {
        for (at, centre) in problem.centres.iter().enumerate() {
            let excess =
                self.present(problem, at).busy / (centre.servers as f64 - centre.open_load);
            for chain in (0..self.customers.len())
                .filter(|chain| excess > 1.0 && centre.demands[*chain] > 0.0)
            {
                self.slowdowns[at][chain] +=
                    (excess - 1.0) * self.cycle_time(problem, chain) / centre.demands[chain];
                self.throughputs[chain] /= excess;
            }
        }
    }

    fn answer(mut self, problem: &Problem) -> Answer {
        self.keep_within_capacity(problem);
        let centres = problem
            .centres
            .iter()
            .enumerate()
            .map(|(at, centre)| CentreAnswer {
                slowdowns: self.slowdowns[at].clone(),
                open_slowdown: self.present(problem, at).slowdown(centre),
                chances: Vec::new(),
            });
        Answer {
            centres: centres.collect(),
            throughputs: self.throughputs,
            pairs: Vec::new(),
        }
    }
}

struct Solver<'a> {
    problem: &'a Problem,
    /// By the chain that has a customer less, the centre, and a chain: how that chain's share there changes.
    changes: Vec<Vec<Vec<Present>>>,
    rounds_left: usize,
}

impl Solver<'_> {
    fn renew_budget(&mut self) {
        // Erlang's formula takes some steps for each root of the number of servers.
        let centres: f64 = (self.problem.centres.iter())
            .map(|centre| (centre.servers as f64).sqrt())
            .sum();
        self.rounds_left =
            (MOST_WORK / ((centres + 1.0) * self.problem.customers.len() as f64)) as usize;
    }

    /// Improves an estimate by the Linearizer. `None` if that would take too long.
    fn refine(&mut self, mut whole: Estimate) -> Option<Estimate> {
        let (problem, chains) = (self.problem, whole.customers.len());
        for _ in 0..REFINEMENTS {
            let mut changes = Vec::new();
            for absent in 0..chains {
                let mut fewer = whole.clone();
                fewer.customers[absent] -= 1.0;
                self.settle(&mut fewer).then_some(())?;
                let change = |at, chain| {
                    fewer
                        .share(problem, at, chain)
                        .plus(whole.share(problem, at, chain), -1.0)
                };
                let centres = 0..problem.centres.len();
                changes.push(
                    centres
                        .map(|at| (0..chains).map(|chain| change(at, chain)).collect())
                        .collect(),
                );
            }
            self.changes = changes;
            self.settle(&mut whole).then_some(())?;
        }
        Some(whole)
    }

    /// What an arrival of a chain finds at a centre, beyond what unchanged shares would give.
    fn correction(&self, customers: &[f64], at: usize, arriving: usize) -> Present {
        let changes = self
            .changes
            .get(arriving)
            .into_iter()
            .flat_map(|changes| &changes[at]);
        changes
            .enumerate()
            .fold(Present::default(), |sum, (chain, change)| {
                sum.plus(
                    *change,
                    (customers[chain] - f64::from(chain == arriving)).max(0.0),
                )
            })
    }

    /// Iterates `estimate` toward its fixed point. False if the budget runs out first.
    fn settle(&mut self, estimate: &mut Estimate) -> bool {
        let (problem, chains) = (self.problem, estimate.customers.len());
        let corrections: Vec<Vec<Present>> = (0..problem.centres.len())
            .map(|at| {
                (0..chains)
                    .map(|chain| self.correction(&estimate.customers, at, chain))
                    .collect()
            })
            .collect();
        // A round can close as little as one part in `total` of the gap, and rounding grows with `total`.
        let total: f64 = estimate.customers.iter().sum();
        let tolerance = (1e-6 / total.max(1.0)).max(1e-14 * total);
        let mut change = f64::INFINITY;
        loop {
            for chain in 0..chains {
                estimate.throughputs[chain] =
                    estimate.customers[chain] / estimate.cycle_time(problem, chain);
            }
            if change < tolerance || self.rounds_left == 0 {
                return change < tolerance;
            }
            (change, self.rounds_left) = (0.0, self.rounds_left - 1);
            for (at, centre) in problem.centres.iter().enumerate() {
                let present = estimate.present(problem, at);
                for chain in (0..chains).filter(|chain| centre.demands[*chain] > 0.0) {
                    let found = present.plus(estimate.share(problem, at, chain), -1.0);
                    let slowdown = found.plus(corrections[at][chain], 1.0).slowdown(centre);
                    let before = std::mem::replace(&mut estimate.slowdowns[at][chain], slowdown);
                    change = change.max((slowdown - before).abs());
                }
            }
        }
    }
}
