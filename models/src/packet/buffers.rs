//! The buffer pool of a switch.

use sojourn::{Level, Row, Unit, on_report};

pub(super) struct Buffers {
    capacity: u64,
    in_use: u64,
    level: Level,
}

impl Buffers {
    pub(super) fn new(name: String, capacity: Option<u64>) -> Buffers {
        let level = Level::new(&name, 0.0).unlisted();
        on_report(move |report| {
            let add = if level.max() > 0.0 {
                Row::with
            } else {
                Row::with_detail
            };
            let capacity = capacity.map(|capacity| capacity as f64);
            let figures = [
                ("capacity", capacity, Unit::Number),
                ("peak", Some(level.max()), Unit::Number),
                ("occupancy", Some(level.area()), Unit::Seconds),
                ("mean", level.mean(), Unit::Number),
                (
                    "utilization",
                    level.mean().zip(capacity).map(|(mean, all)| mean / all),
                    Unit::Fraction,
                ),
                ("at_end", Some(level.get()), Unit::Number),
            ];
            let row = Row::new("Buffers", &name);
            report.add(
                figures
                    .into_iter()
                    .fold(row, |row, (key, value, unit)| add(row, key, value, unit)),
            );
        });
        Buffers {
            capacity: capacity.unwrap_or(u64::MAX),
            in_use: 0,
            level,
        }
    }

    pub(super) fn in_use(&self) -> u64 {
        self.in_use
    }

    #[inline(always)]
    pub(super) fn are_free(&self, count: u32) -> bool {
        u64::from(count) <= self.capacity - self.in_use
    }

    /// Takes `count` buffers, if so many are free.
    #[inline(always)]
    pub(super) fn take(&mut self, count: u32) -> bool {
        let are_free = self.are_free(count);
        if are_free {
            self.in_use += u64::from(count);
            self.level.add(f64::from(count));
        }
        are_free
    }

    #[inline(always)]
    pub(super) fn give_back(&mut self, count: u32) {
        self.in_use -= u64::from(count);
        self.level.add(-f64::from(count));
    }
}
