//! The statistics of a workload.

use std::rc::Rc;

use slab::Slab;

use crate::kernel::{RequestState, Shared, now};
use crate::stats::{Counter, Histogram, Level, Row, Unit, on_report};

#[derive(Clone, Copy)]
pub(super) struct Meters {
    counts: Counts,
    response: Histogram,
}

#[derive(Clone, Copy)]
struct Counts {
    /// The requests that have arrived and not ended.
    unfinished: Shared<Slab<Rc<RequestState>>>,
    population: Level,
    completed: Counter,
    failed: Counter,
    late: Counter,
}

impl Meters {
    pub(super) fn new(name: &str, has_deadline: bool) -> Meters {
        let counter = |what: &str| Counter::new(format!("{name}.{what}")).unlisted();
        let counts = Counts {
            unfinished: Shared::new(Slab::new()),
            population: Level::new(format!("{name}.population"), 0.0).unlisted(),
            completed: counter("completed"),
            failed: counter("failed"),
            late: counter("late"),
        };
        let row = Row::new("Workloads", name);
        on_report(move |report| report.add(counts.fill(row.clone(), has_deadline)));
        let response = Histogram::new(format!("{name}.response")).headline();
        Meters { counts, response }
    }

    /// Returns the key for [`end`](Self::end).
    #[inline]
    pub(super) fn arrive(&self, request: &Rc<RequestState>) -> usize {
        self.counts.population.add(1.0);
        self.counts
            .unfinished
            .with(|all| all.insert(Rc::clone(request)))
    }

    /// It works in a destructor.
    #[inline]
    pub(super) fn end(&self, key: usize, has_succeeded: bool) {
        self.counts.unfinished.try_with(|all| {
            let request = all.remove(key);
            self.counts.population.add(-1.0);
            if has_succeeded {
                self.counts.completed.add(1);
                self.response.record(now() - request.arrived);
            } else {
                self.counts.failed.add(1);
            }
            if request
                .deadline
                .get()
                .is_some_and(|deadline| now() > deadline)
            {
                self.counts.late.add(1);
            }
        });
    }
}

impl Counts {
    fn fill(&self, row: Row, has_deadline: bool) -> Row {
        let overdue = self.unfinished.with(|all| {
            let deadlines = all.iter().filter_map(|(_, request)| request.deadline.get());
            deadlines.filter(|deadline| *deadline <= now()).count() as f64
        });
        let [completed, failed, late] =
            [self.completed, self.failed, self.late].map(|counter| counter.count() as f64);
        let row = row
            .with("completed", completed, Unit::Number)
            .with("throughput", self.completed.rate(), Unit::PerSecond)
            .headline("throughput")
            .with("population.mean", self.population.mean(), Unit::Number)
            .with("population.max", self.population.max(), Unit::Number)
            .with("population.at_end", self.population.get(), Unit::Number);
        let shares = [
            (
                "late",
                late + overdue,
                completed + failed + overdue,
                has_deadline,
            ),
            ("failed", failed, completed + failed, false),
        ];
        shares
            .into_iter()
            .fold(row, |row, (key, some, all, is_expected)| {
                let add = if is_expected || some > 0.0 {
                    Row::with
                } else {
                    Row::with_detail
                };
                add(row, key, some / all, Unit::Fraction).weighted(all)
            })
    }
}
