//! Who had each core, disk or lock, for a Gantt chart in the report.

use std::collections::{BTreeMap, HashMap};

use super::filter::Filter;
use super::occupancy::{Occupancy, Stay, split_server};
use super::output::Written;
use super::record::{Record, Source};
use super::sink::Sink;
use crate::kernel::{ServiceState, Time};
use crate::stats::schedule::{Lane, Schedule, Turn};
use crate::stats::{Report, Warning};

/// It stops after this many turns and marks, so that memory stays bounded.
const MOST_ENTRIES: usize = 10_000;
const MOST_LANES: usize = 256;

#[derive(Default)]
pub(super) struct ScheduleRecorder {
    occupancy: Occupancy,
    chart: Chart,
    lane_places: HashMap<String, usize>,
    /// The deadlines of the requests that have arrived and not ended, in nanoseconds.
    deadlines: BTreeMap<String, u64>,
    /// When recording stopped, if `MOST_ENTRIES` was reached.
    full_at: Option<Time>,
}

/// A schedule in the making.
#[derive(Clone, Default)]
struct Chart {
    schedule: Schedule,
    job_places: HashMap<String, usize>,
    entries: usize,
}

impl Chart {
    /// The index of a job, for a new entry.
    fn job(&mut self, name: &str) -> usize {
        self.entries += 1;
        *self.job_places.entry(name.to_owned()).or_insert_with(|| {
            self.schedule.jobs.push(name.to_owned());
            self.schedule.jobs.len() - 1
        })
    }

    fn add_turn(&mut self, lane: usize, stay: &Stay, end: Time, filter: &Filter) {
        let start = stay.since.max(filter.from);
        if start < end {
            let job = self.job(&stay.name);
            let turn = Turn(start.as_nanos(), end.as_nanos(), job, stay.is_setup);
            self.schedule.lanes[lane].turns.push(turn);
        }
    }

    fn add_miss(&mut self, request: &str, deadline: u64, filter: &Filter) {
        if deadline >= filter.from.as_nanos() {
            let job = self.job(request);
            self.schedule.misses.push((deadline, job));
        }
    }
}

impl ScheduleRecorder {
    fn lane(&mut self, part: &str) -> Option<usize> {
        let lanes = &mut self.chart.schedule.lanes;
        if !self.lane_places.contains_key(part) && lanes.len() < MOST_LANES {
            self.lane_places.insert(part.to_owned(), lanes.len());
            lanes.push(Lane {
                name: part.to_owned(),
                ..Lane::default()
            });
        }
        self.lane_places.get(part).copied()
    }

    fn record_request(&mut self, record: &Record<'_>, filter: &Filter) {
        let (name, now) = (&record.message, record.time.as_nanos());
        if record.kind == "arrival" && filter.covers(record.time) {
            let job = self.chart.job(name);
            self.chart.schedule.arrivals.push((now, job));
        }
        match (record.kind.as_str(), record.flow) {
            ("arrival" | "deadline", Some(deadline)) => {
                self.deadlines.insert(name.clone(), deadline);
            }
            ("departure", _) => {
                if let Some(deadline) = self.deadlines.remove(name).filter(|due| *due < now) {
                    self.chart.add_miss(name, deadline, filter);
                }
            }
            _ => {}
        }
    }
}

impl Sink for ScheduleRecorder {
    fn name(&self) -> &'static str {
        "schedule"
    }

    // A turn that began before the window can reach into it.
    fn wants(&self, source: Source, time: Time, _: &Filter) -> bool {
        source == Source::Timeline && self.full_at.is_none_or(|full_at| time <= full_at)
    }

    fn selects(&self, record: &Record<'_>, filter: &Filter) -> bool {
        (record.part.as_deref()).is_none_or(|part| filter.has_part(part))
    }

    fn record(&mut self, record: &Record<'_>, filter: &Filter) -> Written {
        match record.state() {
            None => self.record_request(record, filter),
            Some((_, _, ServiceState::Waiting | ServiceState::Withdrawn)) => {}
            Some(change @ (part, _, state)) => {
                let Some(lane) = self.lane(part) else {
                    return Ok(());
                };
                if let Some(stay) = self.occupancy.apply(change, &record.message, record.time) {
                    self.chart.add_turn(lane, &stay, record.time, filter);
                }
                if state == ServiceState::Preempted && filter.covers(record.time) {
                    let mark = (record.time.as_nanos(), self.chart.job(&record.message));
                    self.chart.schedule.lanes[lane].preemptions.push(mark);
                }
            }
        }
        if self.chart.entries >= MOST_ENTRIES {
            self.full_at.get_or_insert(record.time);
        }
        Ok(())
    }

    fn is_for_report(&self) -> bool {
        true
    }

    fn add_to(&self, report: &mut Report, replication: u64, now: Time, filter: &Filter) {
        let end = self.full_at.unwrap_or(now).min(filter.to);
        if self.lane_places.is_empty() || end <= filter.from {
            let why = match end <= filter.from {
                true => format!("its window is empty: the run ends at {now}"),
                false => "no chosen core, disk, resource or lock served a process".to_owned(),
            };
            return report.warnings.push(Warning {
                text: format!("there is no schedule, since {why}"),
                is_decisive: true,
                ..Warning::default()
            });
        }
        let mut chart = self.chart.clone();
        for (lane, Lane { name, .. }) in self.chart.schedule.lanes.iter().enumerate() {
            for (_, stay) in self.occupancy.at(name) {
                chart.add_turn(lane, stay, end, filter);
            }
        }
        for (request, &deadline) in &self.deadlines {
            if deadline <= end.as_nanos() {
                chart.add_miss(request, deadline, filter);
            }
        }
        let mut schedule = Schedule {
            replication,
            from: filter.from.as_nanos(),
            to: end.as_nanos(),
            has_end: filter.to != Time::MAX,
            is_cut: self.full_at.is_some(),
            ..chart.schedule
        };
        for lane in &mut schedule.lanes {
            lane.turns.sort_by_key(|turn| turn.0);
        }
        // The servers of one pool go together, by number.
        let mut pools: HashMap<String, usize> = HashMap::new();
        schedule.lanes.sort_by_cached_key(|lane| {
            let (pool, number) = split_server(&lane.name).unwrap_or((&lane.name, 0));
            let next = pools.len();
            (*pools.entry(pool.to_owned()).or_insert(next), number)
        });
        report.schedules = vec![schedule];
    }
}
