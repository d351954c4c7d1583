//! A run in the JSON array form of the Trace Event Format.
//!
//! Slices on one track must nest. So a process's track shows each stretch from one resumption to
//! the next as one slice, named after all that it then waited for, and its deeds as slices of no length.

use std::collections::{BTreeMap, HashMap};
use std::io::Write;

use serde_json::Value;

use super::filter::Filter;
use super::output::Written;
use super::record::{Actor, Record, Source};
use super::sink::Sink;
use crate::kernel::Time;

/// The groups of tracks, which the format calls processes.
const PARTS: u64 = 1;
const QUEUES: u64 = 2;
const PROCESSES: u64 = 3;
/// A process that waits for more things at once shows only these first ones.
const LONGEST_LABEL: usize = 200;

/// A group and a track in it.
type Lane = (u64, u64);

struct Track {
    /// The track's name, until it has been written out.
    name: Option<String>,
    /// The start and name of the slice in progress.
    open: Option<(Time, String)>,
}

pub(super) struct Timeline<W> {
    out: W,
    has_begun: bool,
    tracks: BTreeMap<Lane, Track>,
    part_numbers: HashMap<String, u64>,
    /// The values of counters before the window, to be written at its start.
    carried: BTreeMap<String, f64>,
}

/// Microseconds, with every digit.
fn micros(nanos: u64) -> String {
    format!("{}.{:03}", nanos / 1000, nanos % 1000)
}

fn quoted(text: &str) -> Value {
    Value::from(text)
}

impl<W: Write> Timeline<W> {
    pub(super) fn new(out: W) -> Timeline<W> {
        Timeline {
            out,
            has_begun: false,
            tracks: BTreeMap::new(),
            part_numbers: HashMap::new(),
            carried: BTreeMap::new(),
        }
    }

    fn begin(&mut self) -> Written {
        if !std::mem::replace(&mut self.has_begun, true) {
            for (group, name) in [
                (PARTS, "Parts"),
                (QUEUES, "Queues and levels"),
                (PROCESSES, "Processes"),
            ] {
                let before = if group == PARTS { "[" } else { "," };
                write!(
                    self.out,
                    "{before}\n{{\"ph\":\"M\",\"pid\":{group},\"name\":\"process_name\",\"args\":{{\"name\":\"{name}\"}}}}"
                )?;
            }
        }
        Ok(())
    }

    /// Writes an event with these further fields.
    fn event(
        &mut self,
        phase: char,
        (group, track): Lane,
        time: Time,
        name: &str,
        fields: &str,
    ) -> Written {
        self.begin()?;
        let place = format!("\"pid\":{group},\"tid\":{track}");
        if let Some(title) = self
            .tracks
            .get_mut(&(group, track))
            .and_then(|track| track.name.take())
        {
            write!(
                self.out,
                ",\n{{\"ph\":\"M\",{place},\"name\":\"thread_name\",\"args\":{{\"name\":{}}}}}",
                quoted(&title)
            )?;
        }
        let (time, name) = (micros(time.as_nanos()), quoted(name));
        write!(
            self.out,
            ",\n{{\"ph\":\"{phase}\",{place},\"ts\":{time},\"cat\":\"sojourn\",\"name\":{name}{fields}}}"
        )
    }

    /// Writes the part of a slice that is in the window, with the end of a flow if it has one.
    fn slice(
        &mut self,
        lane: Lane,
        (start, end): (Time, Time),
        name: &str,
        flow: &str,
        filter: &Filter,
    ) -> Written {
        let (from, to) = (start.max(filter.from), end.min(filter.to));
        if from > to || (from == to && start != end) {
            return Ok(());
        }
        self.event(
            'X',
            lane,
            from,
            name,
            &format!(",\"dur\":{}{flow}", micros((to - from).as_nanos())),
        )
    }

    fn close(&mut self, lane: Lane, time: Time, filter: &Filter) -> Written {
        match self
            .tracks
            .get_mut(&lane)
            .and_then(|track| track.open.take())
        {
            Some((start, name)) if start < time => {
                self.slice(lane, (start, time), &name, "", filter)
            }
            _ => Ok(()),
        }
    }

    fn track(&mut self, lane: Lane, name: &str) -> &mut Track {
        self.tracks.entry(lane).or_insert_with(|| Track {
            name: Some(name.to_owned()),
            open: None,
        })
    }

    fn part_lane(&mut self, part: &str) -> Lane {
        let next = self.part_numbers.len() as u64;
        // Viewers take track numbers to be unique across groups, so these are even and processes' odd.
        let lane = (
            PARTS,
            10 + 2 * *self.part_numbers.entry(part.to_owned()).or_insert(next),
        );
        self.track(lane, part);
        lane
    }

    fn counter(&mut self, name: &str, time: Time, value: f64) -> Written {
        self.event(
            'C',
            (QUEUES, QUEUES),
            time,
            name,
            &format!(",\"args\":{{\"value\":{}}}", Value::from(value)),
        )
    }

    fn write_carried(&mut self, filter: &Filter) -> Written {
        std::mem::take(&mut self.carried)
            .iter()
            .try_for_each(|(name, value)| self.counter(name, filter.from, *value))
    }

    fn story(&mut self, record: &Record<'_>, filter: &Filter) -> Written {
        let (time, message) = (record.time, record.message.as_str());
        let flow = |end: &str| {
            record.flow.map_or_else(String::new, |flow| {
                format!(",\"bind_id\":\"{flow:#x}\",\"{end}\":true")
            })
        };
        if let ("begin" | "end", Some(part)) = (record.kind.as_str(), &record.part) {
            let lane = self.part_lane(part);
            self.close(lane, time, filter)?;
            self.track(lane, part).open =
                (record.kind == "begin").then(|| (time, message.to_owned()));
            return record.flow.map_or(Ok(()), |_| {
                self.slice(lane, (time, time), "message", &flow("flow_in"), filter)
            });
        }
        let lane = process_lane(record.process);
        let track = self.track(
            lane,
            record.process.map_or("simulation", |process| &process.name),
        );
        match (record.kind.as_str(), &mut track.open) {
            ("wait", Some((_, label))) if label.len() < LONGEST_LABEL => {
                *label = format!("{label}; {message}")
            }
            ("wait", Some(_)) => {}
            ("wait", open) => *open = Some((time, message.to_owned())),
            ("send", _) => self.slice(lane, (time, time), message, &flow("flow_out"), filter)?,
            _ => self.slice(lane, (time, time), message, &flow("flow_in"), filter)?,
        }
        Ok(())
    }
}

fn process_lane(process: Option<&Actor>) -> Lane {
    (
        PROCESSES,
        11 + 2 * process.map_or(0, |process| process.number),
    )
}

impl<W: Write + Send> Sink for Timeline<W> {
    fn name(&self) -> &'static str {
        "timeline"
    }

    // What began before the window can reach into it.
    fn wants(&self, source: Source, time: Time, filter: &Filter) -> bool {
        filter.covers(time) || !matches!(source, Source::Modeller(_))
    }

    // A helper process draws the activities of parts and the ends of arrows, and nothing else.
    fn selects(&self, record: &Record<'_>, filter: &Filter) -> bool {
        let is_drawn = match record.source {
            Source::Timeline => record.kind == "end",
            Source::Detail => {
                record.kind == "begin" || record.flow.is_some() || filter.shows_detail(record)
            }
            _ => true,
        };
        is_drawn && filter.selects(record)
    }

    fn record(&mut self, record: &Record<'_>, filter: &Filter) -> Written {
        if filter.covers(record.time) {
            self.write_carried(filter)?;
        }
        if record.source != Source::Observation {
            return self.story(record, filter);
        }
        if let Some(part) = record.part.as_ref().filter(|_| record.charted) {
            let name = format!("{part} {}", record.metric.replace('_', " "));
            if filter.covers(record.time) {
                return self.counter(&name, record.time, record.value);
            }
            self.carried.insert(name, record.value);
        }
        Ok(())
    }

    fn resume(&mut self, process: &Actor, is_gone: bool, time: Time, filter: &Filter) -> Written {
        let lane = process_lane(Some(process));
        self.close(lane, time, filter)?;
        if is_gone {
            self.tracks.remove(&lane);
        }
        Ok(())
    }

    fn flush(&mut self) -> Written {
        self.begin()?;
        self.out.flush()
    }

    fn finish(&mut self, time: Time, filter: &Filter) -> Written {
        if time >= filter.from {
            self.write_carried(filter)?;
        }
        let lanes: Vec<Lane> = self.tracks.keys().copied().collect();
        lanes
            .into_iter()
            .try_for_each(|lane| self.close(lane, time, filter))?;
        self.begin()?;
        self.out.write_all(b"\n]\n")?;
        self.out.flush()
    }
}
