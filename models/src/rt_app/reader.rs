//! Reads a workload file. What is not modelled is refused, unless it cannot matter.

use std::collections::{BTreeSet, HashMap};

use sojourn::Span;

use super::json::{self, Node, Value};
use super::program::{Event, Phase, Program, Scheduling, Task};
use crate::computer::{Core, ThreadPolicy};
use crate::input::names::nearest;
use crate::input::{FileError, quoted};

const MOST_THREADS: usize = 10_000;
const MOST_CORES: i64 = 10_000;
/// The most of any count, and of microseconds in an event.
const MOST: i64 = i32::MAX as i64;
/// Events that take no time and never wait may be repeated this often.
const MOST_IDLE_LOOPS: u64 = 100_000;

/// A key is an event if it begins with one of these. `runtime` comes before `run`, as `memrun` does before `mem`.
const EVENTS: [&str; 18] = [
    "runtime", "run", "sleep", "timer", "lock", "unlock", "wait", "signal", "broad", "sync",
    "barrier", "suspend", "resume", "memrun", "mem", "iorun", "yield", "fork",
];
const PROPERTIES: [&str; 7] = [
    "loop", "policy", "priority", "cpus", "instance", "delay", "phases",
];
/// These steer frequencies, memory or `SCHED_DEADLINE`, none of which is modelled.
const WITHOUT_EFFECT: [&str; 8] = [
    "util_min",
    "util_max",
    "membind_nodes",
    "nodes_membind",
    "dl-period",
    "dl-deadline",
    "period",
    "deadline",
];
/// These concern only calibration and logs.
const GLOBALS_OF_THE_TOOL: [&str; 11] = [
    "calibration",
    "lock_pages",
    "logdir",
    "log_basename",
    "log_size",
    "ftrace",
    "gnuplot",
    "io_device",
    "mem_buffer_size",
    "cumulative_slack",
    "frag",
];

#[derive(Default)]
struct Reader {
    program: Program,
    /// The number of each mutex, condition, barrier and timer, by its kind and name.
    numbers: HashMap<(&'static str, String), usize>,
    warnings: Vec<FileError>,
    warned: BTreeSet<String>,
}

/// The program, and any warnings.
pub(super) fn read(text: &str) -> Result<(Program, Vec<FileError>), FileError> {
    let (root, mut reader) = (json::parse(text)?, Reader::default());
    let mut policy = ThreadPolicy::Normal;
    for entry in root.entries()? {
        match entry.key.as_str() {
            "global" => policy = reader.read_global(root.need("global")?)?,
            "tasks" | "resources" => {}
            _ => reader.pass_over(entry, "is unknown, and is left out"),
        }
    }
    let (tasks, mut threads, mut names) = (root.need("tasks")?, 0, BTreeSet::new());
    for node in tasks.entries()? {
        let task = reader.read_task(node, policy)?;
        threads += task.instances;
        if threads > MOST_THREADS {
            return Err(node.error(format_args!(
                "takes the threads over the limit of {MOST_THREADS}"
            )));
        } else if !names.insert(&node.key) {
            return Err(node.error("is the name of an earlier task too"));
        }
        reader
            .program
            .tasks
            .extend(Some(task).filter(|task| task.instances > 0));
    }
    if threads == 0 {
        return Err(tasks.error("has no threads"));
    }
    Ok((reader.program, reader.warnings))
}

fn micros(node: &Node) -> Result<Span, FileError> {
    Ok(Span::from_nanos(1000 * node.whole(0, MOST)? as u64))
}

fn loops(node: &Node, usual: Option<u64>) -> Result<Option<u64>, FileError> {
    let count = node
        .get("loop")?
        .map(|count| count.whole(-1, MOST))
        .transpose()?;
    Ok(count.map_or(usual, |count| u64::try_from(count).ok()))
}

fn policy_of(node: &Node) -> Result<ThreadPolicy, FileError> {
    match node.text()? {
        "SCHED_OTHER" | "SCHED_NORMAL" => Ok(ThreadPolicy::Normal),
        "SCHED_BATCH" => Ok(ThreadPolicy::Batch),
        "SCHED_IDLE" => Ok(ThreadPolicy::Idle),
        "SCHED_FIFO" => Ok(ThreadPolicy::Fifo),
        "SCHED_RR" => Ok(ThreadPolicy::RoundRobin),
        other => Err(node.error(format_args!(
            "is {}, which is not modelled; SCHED_OTHER, SCHED_BATCH, SCHED_IDLE, SCHED_FIFO and SCHED_RR are",
            quoted(other)
        ))),
    }
}

/// The policy and priority that `node` sets, if it sets either. `policy` is in force before it.
fn scheduling(node: &Node, policy: ThreadPolicy) -> Result<Option<Scheduling>, FileError> {
    let (own_policy, priority) = (node.get("policy")?, node.get("priority")?);
    let mut scheduling = usual_scheduling(own_policy.map_or(Ok(policy), policy_of)?);
    if let Some(priority) = priority {
        let (least, most) = if scheduling.is_real_time() {
            (1, 99)
        } else {
            (-20, 19)
        };
        scheduling.priority = priority.whole(least, most)? as i32;
    }
    Ok(own_policy.or(priority).map(|_| scheduling))
}

fn usual_scheduling(policy: ThreadPolicy) -> Scheduling {
    let scheduling = Scheduling {
        policy,
        priority: 0,
    };
    let priority = if scheduling.is_real_time() { 10 } else { 0 };
    Scheduling {
        priority,
        ..scheduling
    }
}

fn cores(node: &Node) -> Result<Option<Vec<Core>>, FileError> {
    match node.get("cpus")? {
        None => Ok(None),
        Some(Node {
            value: Value::List(items),
            ..
        }) if !items.is_empty() => {
            let cores = items
                .iter()
                .map(|item| Ok(item.whole(0, MOST_CORES - 1)? as Core));
            cores.collect::<Result<_, FileError>>().map(Some)
        }
        Some(other) => Err(other.error("must be a list of cores, such as [0, 1]")),
    }
}

impl Reader {
    /// Warns that `node` is left out, once for each key.
    fn pass_over(&mut self, node: &Node, why: &str) {
        if self.warned.insert(node.key.clone()) {
            self.warnings.push(node.error(why));
        }
    }

    /// Reads the `global` section, and returns the default policy.
    fn read_global(&mut self, global: &Node) -> Result<ThreadPolicy, FileError> {
        let mut policy = ThreadPolicy::Normal;
        for entry in global.entries()? {
            match (entry.key.as_str(), &entry.value) {
                (key, _) if GLOBALS_OF_THE_TOOL.contains(&key) => {}
                ("duration", _) => {
                    let seconds = global.need("duration")?.whole(-1, MOST)?;
                    self.program.duration =
                        (seconds > 0).then(|| Span::from_nanos(seconds as u64 * 1_000_000_000));
                }
                ("default_policy", _) => policy = policy_of(global.need("default_policy")?)?,
                ("pi_enabled", Value::Flag(flag)) => self.program.has_inheritance = *flag,
                ("pi_enabled", _) => return Err(entry.error("must be true or false")),
                _ => self.pass_over(entry, "is unknown, and is left out"),
            }
        }
        Ok(policy)
    }

    fn read_task(&mut self, node: &Node, policy: ThreadPolicy) -> Result<Task, FileError> {
        let mut task = Task {
            name: node.key.clone(),
            instances: node
                .get("instance")?
                .map_or(Ok(1), |count| count.whole(0, MOST_THREADS as i64))?
                as usize,
            delay: node.get("delay")?.map_or(Ok(Span::ZERO), micros)?,
            loops: loops(node, None)?,
            scheduling: scheduling(node, policy)?.unwrap_or(usual_scheduling(policy)),
            phases: Vec::new(),
        };
        let (events, task_cores) = (
            self.read_events(node, &task.name, &PROPERTIES)?,
            cores(node)?,
        );
        match (node.get("phases")?, events.first()) {
            (Some(_), Some((_, line))) => {
                return Err(FileError::at(
                    *line,
                    "this event stands beside `phases`, where it would never happen",
                ));
            }
            (Some(phases), None) => {
                let mut policy = task.scheduling.policy;
                for phase in phases.entries()? {
                    let own = scheduling(phase, policy)?;
                    policy = own.map_or(policy, |own| own.policy);
                    task.phases.push(Phase {
                        loops: loops(phase, Some(1))?,
                        scheduling: own,
                        cores: cores(phase)?.or(task_cores.clone()),
                        events: self.read_events(phase, &task.name, &PROPERTIES[..4])?,
                    });
                }
            }
            (None, _) => task.phases.push(Phase {
                loops: Some(1),
                scheduling: None,
                cores: task_cores,
                events,
            }),
        }
        task.phases.retain(|phase| phase.loops != Some(0));
        check_time_passes(&task).map_err(|why| node.error(why))?;
        self.check_mutexes(&task)?;
        Ok(task)
    }

    fn read_events(
        &mut self,
        node: &Node,
        task: &str,
        properties: &[&str],
    ) -> Result<Vec<(Event, usize)>, FileError> {
        let mut events = Vec::new();
        for entry in node.entries()? {
            let key = entry.key.as_str();
            let is_nothing = matches!(&entry.value, Value::Number(0.0))
                || entry.text().is_ok_and(|text| ["", "/"].contains(&text));
            match EVENTS
                .into_iter()
                .find(|event| key.starts_with(event) && key != "membind_nodes")
            {
                _ if properties.contains(&key) => {}
                Some("mem" | "iorun") if is_nothing => {}
                Some(kind) => events.extend(
                    self.read_event(kind, entry, task)?
                        .map(|event| (event, entry.line)),
                ),
                None if WITHOUT_EFFECT.contains(&key) => {
                    self.pass_over(entry, "changes nothing that is modelled, and is left out")
                }
                None if ["taskgroup", "dl-runtime"].contains(&key) && is_nothing => {}
                None if ["taskgroup", "dl-runtime", "exec"].contains(&key) => {
                    return Err(entry.error("is not modelled"));
                }
                None => {
                    let error = entry.error("is not an event or a property that can stand here");
                    return Err(
                        match nearest(key, EVENTS.into_iter().chain(properties.iter().copied())) {
                            Some(similar) => error.hint(&format!("did you mean `{similar}`?")),
                            None => error,
                        },
                    );
                }
            }
        }
        Ok(events)
    }

    /// The number of the thing of this `kind` and `name`, which is new if it has not been named before.
    fn number(&mut self, kind: &'static str, name: &str) -> usize {
        let names = match kind {
            "mutex" => &mut self.program.mutexes,
            "condition" => &mut self.program.conditions,
            "barrier" => &mut self.program.barriers,
            _ => &mut self.program.timers,
        };
        *self
            .numbers
            .entry((kind, name.to_owned()))
            .or_insert_with(|| {
                names.push(name.to_owned());
                names.len() - 1
            })
    }

    /// Reads an event. `None` if it takes no time and does nothing.
    fn read_event(
        &mut self,
        kind: &str,
        node: &Node,
        task: &str,
    ) -> Result<Option<Event>, FileError> {
        let timed = |make: fn(Span) -> Event| {
            Ok(Some(micros(node)?).filter(|span| !span.is_zero()).map(make))
        };
        Ok(Some(match kind {
            "run" => return timed(Event::Run),
            "runtime" => return timed(Event::Runtime),
            "sleep" => return timed(Event::Sleep),
            "timer" => return self.read_timer(node),
            "lock" => Event::Lock(self.number("mutex", node.text()?)),
            "unlock" => Event::Unlock(self.number("mutex", node.text()?)),
            "signal" => Event::Signal(self.number("condition", node.text()?)),
            "broad" | "resume" => Event::Broadcast(self.number("condition", node.text()?)),
            "barrier" => Event::Barrier(self.number("barrier", node.text()?)),
            "wait" | "sync" => Event::Wait {
                condition: self.number("condition", node.need("ref")?.text()?),
                mutex: Some(self.number("mutex", node.need("mutex")?.text()?)),
                signals: kind == "sync",
            },
            "suspend" => {
                let name = if matches!(node.value, Value::Absent) {
                    ""
                } else {
                    node.text()?
                };
                Event::Wait {
                    condition: self.number("condition", if name.is_empty() { task } else { name }),
                    mutex: None,
                    signals: false,
                }
            }
            _ => return Err(node.error("is an event that is not modelled")),
        }))
    }

    fn read_timer(&mut self, node: &Node) -> Result<Option<Event>, FileError> {
        let is_known = |entry: &&Node| ["ref", "period", "mode"].contains(&entry.key.as_str());
        if let Some(other) = node.entries()?.iter().find(|entry| !is_known(entry)) {
            return Err(other.error("is none of a timer's `ref`, `period` and `mode`"));
        }
        let is_relative = match node.get("mode")? {
            None => true,
            Some(mode) if ["relative", "absolute"].contains(&mode.text()?) => {
                mode.text()? == "relative"
            }
            Some(mode) => return Err(mode.error("must be \"relative\" or \"absolute\"")),
        };
        let (timer, period) = (
            self.number("timer", node.need("ref")?.text()?),
            micros(node.need("period")?)?,
        );
        Ok((!period.is_zero()).then_some(Event::Timer {
            timer,
            period,
            is_relative,
        }))
    }

    /// Checks that a thread locks and unlocks its mutexes in turn. Going round each loop twice shows
    /// all that more rounds would.
    fn check_mutexes(&self, task: &Task) -> Result<(), FileError> {
        let rounds = |loops: Option<u64>| 0..loops.unwrap_or(2).min(2);
        let phases = rounds(task.loops).flat_map(|_| &task.phases);
        let mut held = BTreeSet::new();
        for &(event, line) in
            phases.flat_map(|phase| rounds(phase.loops).flat_map(|_| &phase.events))
        {
            let (mutex, why) = match event {
                Event::Lock(mutex) if !held.insert(mutex) => {
                    (mutex, "locks a mutex that it holds already")
                }
                Event::Unlock(mutex) if !held.remove(&mutex) => {
                    (mutex, "unlocks a mutex that it does not hold")
                }
                Event::Wait {
                    mutex: Some(mutex),
                    signals: false,
                    ..
                } if !held.contains(&mutex) => (mutex, "waits with a mutex that it does not hold"),
                _ => continue,
            };
            let (task, mutex) = (quoted(&task.name), quoted(&self.program.mutexes[mutex]));
            return Err(FileError::at(line, format!("{task} {why}: {mutex}")));
        }
        Ok(())
    }
}

fn check_time_passes(task: &Task) -> Result<(), &'static str> {
    let is_instant = |phase: &Phase| {
        let mut events = phase.events.iter();
        events.all(|(event, _)| {
            matches!(
                event,
                Event::Lock(_) | Event::Unlock(_) | Event::Signal(_) | Event::Broadcast(_)
            )
        })
    };
    let outer = if task.phases.iter().all(is_instant) {
        task.loops
    } else {
        Some(1)
    };
    let rounds = |phase: &Phase| {
        phase
            .loops
            .zip(outer)
            .map_or(u64::MAX, |(inner, outer)| inner.saturating_mul(outer))
    };
    if task.events().next().is_none() {
        Err("has no events that do anything")
    } else if task
        .phases
        .iter()
        .any(|phase| is_instant(phase) && rounds(phase) > MOST_IDLE_LOOPS)
    {
        Err("has a loop in which no time passes: give it a `run` or a `sleep`")
    } else {
        Ok(())
    }
}
