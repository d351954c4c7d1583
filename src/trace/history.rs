//! Queue lengths and levels over time, for a report.

use std::collections::HashMap;

use super::filter::Filter;
use super::output::Written;
use super::record::{Record, Source};
use super::sink::Sink;
use crate::kernel::Time;
use crate::stats::{Course, History, Report};

#[derive(Default)]
pub(super) struct HistoryRecorder {
    places: HashMap<String, usize>,
    /// In the order of their first changes.
    courses: Vec<Course>,
}

impl Sink for HistoryRecorder {
    fn name(&self) -> &'static str {
        "history"
    }

    fn wants(&self, source: Source, _: Time, _: &Filter) -> bool {
        source == Source::Observation
    }

    // A value means nothing unless every process's changes count.
    fn selects(&self, record: &Record<'_>, filter: &Filter) -> bool {
        (record.part.as_deref()).is_some_and(|part| filter.has_part(part))
    }

    fn record(&mut self, record: &Record<'_>, filter: &Filter) -> Written {
        let (Some(part), "length" | "level" | "in_use") = (&record.part, record.metric.as_str())
        else {
            return Ok(());
        };
        let name = [part, ": ", &record.metric].concat();
        let HistoryRecorder { places, courses } = self;
        let place = *places.entry(name).or_insert_with_key(|name| {
            courses.push(Course::new(name.clone(), filter.from.as_nanos()));
            courses.len() - 1
        });
        let count = courses.len();
        courses[place].set(record.time.as_nanos(), record.value, count);
        Ok(())
    }

    fn is_for_report(&self) -> bool {
        true
    }

    fn add_to(&self, report: &mut Report, replication: u64, now: Time, filter: &Filter) {
        let from = filter.from.as_nanos();
        let to = filter.to.min(now).as_nanos().max(from);
        let series = self.courses.iter().map(|course| course.clone().until(to));
        let history = History::of_busiest(replication, (from, to), series.collect(), report);
        report.history = Some(history);
    }
}
