//! The story of one request, in a screenful.

mod served;
mod steps;

use std::collections::{BTreeMap, HashMap};
use std::io::Write;
use std::sync::{Arc, OnceLock};

use served::Served;
use steps::Steps;

use super::filter::Filter;
use super::occupancy::{Occupancy, serves_queue};
use super::output::{Written, rounded, warn};
use super::record::{Actor, Record, Source};
use super::sink::Sink;
use super::text::{Console, on_one_line};
use super::unmatched::Unmatched;
use crate::kernel::{ServiceState, Time, stop};

/// For how many of the parts that the request waited at the story says who was served.
const MOST_PARTS: usize = 3;

/// Where the story is left for an experiment, or why there is none.
pub(crate) type Story = Arc<OnceLock<Result<String, String>>>;

/// A wait of the request that is in progress.
struct Wait {
    queue: String,
    /// Whether the request is being served, but shares the part with others.
    is_shared: bool,
    served: Served,
}

#[derive(Default)]
pub(super) struct Explanation {
    name: String,
    /// If there is one, the run stops when the request has ended. Otherwise the story is printed.
    story: Option<Story>,
    unmatched: Unmatched,
    occupancy: Occupancy,
    /// The queues that each process is in, by its number.
    queues: HashMap<u64, Vec<String>>,
    /// Up to when the waits are accounted for.
    now: Time,
    arrived: Option<Time>,
    ended: Option<Time>,
    spent: Option<String>,
    steps: Steps,
    waits: Vec<Wait>,
    /// Who was served during the waits that are over, by queue.
    totals: BTreeMap<String, Served>,
}

impl Explanation {
    pub(super) fn new(name: String, story: Option<Story>) -> Explanation {
        let mut unmatched = Unmatched::default();
        unmatched.add(name.clone());
        Explanation {
            name,
            story,
            unmatched,
            ..Explanation::default()
        }
    }

    /// Counts the time since the last record toward those who were served during it.
    fn advance(&mut self, now: Time) {
        let elapsed = now - std::mem::replace(&mut self.now, now);
        for wait in self.waits.iter_mut().filter(|_| !elapsed.is_zero()) {
            let others = (self.occupancy.served_from(&wait.queue))
                .filter(|(_, stay)| stay.name != self.name)
                .map(|(process, stay)| {
                    let queue = self.queues.get(&process).and_then(|queues| queues.last());
                    (stay.name.as_str(), queue.map(String::as_str))
                });
            wait.served.add(elapsed, others);
        }
    }

    fn end_wait(&mut self, index: usize) {
        let Wait { queue, served, .. } = self.waits.remove(index);
        if !served.span.is_zero() {
            (self.steps).annotate(
                self.now,
                format!("meanwhile {queue} served {}", served.in_a_line()),
            );
            self.totals.entry(queue).or_default().merge(served);
        }
    }

    fn change_state(
        &mut self,
        change @ (part, process, state): (&str, u64, ServiceState),
        name: &str,
    ) {
        self.occupancy.apply(change, name, self.now);
        let leaves_queue = !matches!(
            state,
            ServiceState::Waiting | ServiceState::Left | ServiceState::Preempted
        );
        let queues = self.queues.entry(process).or_default();
        let known = queues.iter().position(|queue| serves_queue(part, queue));
        match known {
            None if state == ServiceState::Waiting => queues.push(part.to_owned()),
            Some(index) if leaves_queue => drop(queues.remove(index)),
            _ => {}
        }
        if queues.is_empty() {
            self.queues.remove(&process);
        }
        if name != self.name {
            return;
        }
        let is_over = |wait: &Wait| {
            serves_queue(part, &wait.queue)
                && if wait.is_shared {
                    state == ServiceState::Left
                } else {
                    leaves_queue
                }
        };
        if let Some(index) = self.waits.iter().position(is_over) {
            self.end_wait(index);
        }
        let is_shared = state == ServiceState::Sharing;
        if is_shared || state == ServiceState::Waiting && known.is_none() {
            self.waits.push(Wait {
                queue: part.to_owned(),
                is_shared,
                served: Served::default(),
            });
        }
    }

    fn write_story(&mut self, now: Time) -> Result<String, String> {
        let Some(arrived) = self.arrived else {
            let name = self.unmatched.describe().next();
            let name = name.unwrap_or_else(|| format!("{:?}; add `#` and a number", self.name));
            return Err(format!("the run has no request called {name}"));
        };
        if self.ended.is_none() {
            self.advance(now);
        }
        while !self.waits.is_empty() {
            self.end_wait(0);
        }
        let (name, end) = (&self.name, self.ended.unwrap_or(now));
        let outcome = match self.ended {
            Some(_) => format!("took {}", rounded(end - arrived)),
            None => format!(
                "had not ended when the run did, {} later",
                rounded(end - arrived)
            ),
        };
        let mut lines = vec![format!("{name} arrived at {arrived}, and {outcome}.")];
        lines.extend(self.spent.iter().map(|spent| format!("It spent {spent}.")));
        let mut totals: Vec<(&String, &Served)> = self.totals.iter().collect();
        totals.sort_by_key(|(_, served)| std::cmp::Reverse(served.span));
        for (queue, served) in totals.into_iter().take(MOST_PARTS) {
            let heading = format!(
                "Served by {queue} in the {} that it was held up there",
                rounded(served.span)
            );
            lines.extend([String::new(), heading]);
            lines.extend(
                served
                    .by_class()
                    .into_iter()
                    .map(|line| format!("  {line}")),
            );
        }
        lines.extend([String::new(), "Its steps".to_owned()]);
        lines.extend(self.steps.lines(arrived, end));
        Ok(lines.iter().map(|line| on_one_line(line) + "\n").collect())
    }
}

impl Sink for Explanation {
    fn name(&self) -> &'static str {
        "explanation"
    }

    fn wants(&self, source: Source, _: Time, _: &Filter) -> bool {
        self.ended.is_none() && !matches!(source, Source::Observation | Source::Detail)
    }

    fn selects(&self, _: &Record<'_>, _: &Filter) -> bool {
        true
    }

    fn record(&mut self, record: &Record<'_>, _: &Filter) -> Written {
        self.advance(record.time);
        if let Some(change) = record.state() {
            self.change_state(change, &record.message);
        } else if record.source == Source::Timeline {
            if record.kind == "arrival" && record.message == self.name {
                self.arrived.get_or_insert(record.time);
            }
        } else if let Some(Actor { name, .. }) = record.process {
            self.unmatched.observe(name);
            if *name != self.name {
                return Ok(());
            }
            self.arrived.get_or_insert(record.time);
            match record.message.strip_prefix("has spent ") {
                Some(spent) if record.kind == "spent" => self.spent = Some(spent.to_owned()),
                _ => self.steps.add(record.time, record.message.clone()),
            }
        }
        Ok(())
    }

    fn resume(&mut self, process: &Actor, is_gone: bool, time: Time, _: &Filter) -> Written {
        if is_gone && process.name == self.name && self.ended.is_none() {
            self.advance(time);
            self.ended = Some(time);
            if self.story.is_some() {
                stop();
            }
        }
        Ok(())
    }

    fn finish(&mut self, time: Time, _: &Filter) -> Written {
        match (self.write_story(time), &self.story) {
            (outcome, Some(story)) => drop(story.set(outcome)),
            (Ok(text), None) => Console.write_all(text.as_bytes())?,
            (Err(why), None) => warn(why),
        }
        Ok(())
    }
}
