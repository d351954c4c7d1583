//! The statistics of a workload.

use std::cell::RefCell;
use std::rc::Rc;

use crate::kernel::{RequestState, Slots, now};
use crate::stats::{Counter, Histogram, Level, Row, Unit, on_report};

pub(super) struct Meters {
    counts: Rc<Counts>,
    response: Histogram,
}

struct Counts {
    /// The requests that have arrived and not ended.
    unfinished: RefCell<Slots<Rc<RequestState>>>,
    population: Level,
    completed: Counter,
    failed: Counter,
    late: Counter,
}

impl Meters {
    pub(super) fn new(name: &str, has_deadline: bool) -> Meters {
        let counter = |what: &str| Counter::new(format!("{name}.{what}")).unlisted();
        let counts = Rc::new(Counts {
            unfinished: RefCell::new(Slots::new()),
            population: Level::new(format!("{name}.population"), 0.0).unlisted(),
            completed: counter("completed"),
            failed: counter("failed"),
            late: counter("late"),
        });
        let (row, reported) = (Row::new("Workloads", name), Rc::clone(&counts));
        on_report(move |report| report.add(reported.fill(row.clone(), has_deadline)));
        let response = Histogram::new(format!("{name}.response")).headline();
        Meters { counts, response }
    }

    /// Returns the key for [`end`](Self::end).
    #[inline]
    pub(super) fn arrive(&self, request: &Rc<RequestState>) -> usize {
        self.counts.population.add(1.0);
        let mut unfinished = self.counts.unfinished.borrow_mut();
        unfinished.insert_with(|| Rc::clone(request))
    }

    #[inline]
    pub(super) fn end(&self, key: usize, has_succeeded: bool) {
        let (counts, now) = (&*self.counts, now());
        let request = counts.unfinished.borrow_mut().remove(key);
        counts.population.add(-1.0);
        if has_succeeded {
            counts.completed.add(1);
            self.response.record(now - request.arrived);
        } else {
            counts.failed.add(1);
        }
        if (request.deadline.get()).is_some_and(|deadline| now > deadline) {
            counts.late.add(1);
        }
    }
}

impl Counts {
    fn fill(&self, row: Row, has_deadline: bool) -> Row {
        let unfinished = self.unfinished.borrow();
        let deadlines = (unfinished.iter()).filter_map(|(_, request)| request.deadline.get());
        let overdue = deadlines.filter(|deadline| *deadline <= now()).count() as f64;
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
