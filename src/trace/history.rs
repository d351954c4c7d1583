//! Queue lengths and levels over time, for a report.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::Written;
use super::filter::Filter;
use super::record::{Record, Source};
use super::sink::Sink;
use crate::kernel::Time;
use crate::stats::{Course, History, Report};

#[derive(Default)]
struct Courses {
    places: HashMap<String, usize>,
    /// In the order of their first changes.
    all: Vec<Course>,
}

/// A sink, of which the simulation keeps a clone.
#[derive(Clone, Default)]
pub(crate) struct Recorder {
    courses: Arc<Mutex<Courses>>,
    pub(super) window: (Time, Time),
}

impl Recorder {
    fn courses(&self) -> MutexGuard<'_, Courses> {
        self.courses.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn history(&self, replication: u64, now: Time, report: &Report) -> History {
        let from = self.window.0.as_nanos();
        let to = self.window.1.min(now).as_nanos().max(from);
        let series = self
            .courses()
            .all
            .iter()
            .map(|course| course.clone().until(to))
            .collect();
        History::of_busiest(replication, (from, to), series, report)
    }
}

impl Sink for Recorder {
    fn name(&self) -> &'static str {
        "history"
    }

    fn wants(&self, source: Source, _: bool) -> bool {
        source == Source::Observation
    }

    fn record(&mut self, record: &Record<'_>, filter: &Filter) -> Written {
        let (Some(part), "length" | "level" | "in_use") = (&record.part, record.metric.as_str())
        else {
            return Ok(());
        };
        let name = [part, ": ", &record.metric].concat();
        let Courses { places, all } = &mut *self.courses();
        let place = *places.entry(name).or_insert_with_key(|name| {
            all.push(Course::new(name.clone(), filter.from.as_nanos()));
            all.len() - 1
        });
        let count = all.len();
        all[place].set(record.time.as_nanos(), record.value, count);
        Ok(())
    }

    fn flush(&mut self) -> Written {
        Ok(())
    }
}
