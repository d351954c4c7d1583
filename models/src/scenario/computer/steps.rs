//! A class's `steps`, and the `[locks.NAME]` tables.

use sojourn::{Lock, Span};

use crate::computer::Step;
use crate::scenario::declaration::{Declaration, declare};
use crate::scenario::error::KeyError;
use crate::scenario::field::{Field, Table};
use crate::scenario::key;

const VERBS: [&str; 5] = ["run", "sleep", "io", "lock", "unlock"];

#[derive(Clone, Copy, PartialEq)]
enum Protocol {
    None,
    Inherit,
    Ceiling,
}

pub(super) fn lock_keys() -> Vec<Declaration> {
    let protocols = [
        ("none", Protocol::None),
        ("inherit", Protocol::Inherit),
        ("ceiling", Protocol::Ceiling),
    ];
    declare![
        key::choice(
            "protocol",
            &protocols,
            "Whether its holder takes the priority of a more urgent job"
        )
        .default("none"),
        key::whole(
            "ceiling",
            i32::MIN..=i32::MAX,
            "The least priority of its holder under that protocol"
        )
        .otherwise("the highest of the classes whose steps take it"),
    ]
}

pub(super) struct LockSpec {
    pub(super) name: String,
    protocol: Protocol,
    given_ceiling: Option<i32>,
    /// The highest priority of the classes that take the lock. `None` if no class does.
    pub(super) ceiling: Option<i32>,
}

impl LockSpec {
    pub(super) fn read_all(root: &Table<'_>) -> Result<Vec<LockSpec>, KeyError> {
        let read = |(name, field): (&str, Field<'_>)| {
            let lock = field.table()?;
            Ok(LockSpec {
                name: name.to_owned(),
                protocol: lock.value("protocol")?,
                given_ceiling: lock.maybe("ceiling")?,
                ceiling: None,
            })
        };
        root.named("locks")?.into_iter().map(read).collect()
    }

    pub(super) fn lends_priority(&self) -> bool {
        self.protocol != Protocol::None
    }

    pub(super) fn build(&self) -> Lock {
        let lock = Lock::new(format!("locks.{}", self.name));
        match (self.protocol, self.given_ceiling.or(self.ceiling)) {
            (Protocol::Inherit, _) | (Protocol::Ceiling, None) => lock.inheriting(),
            (Protocol::Ceiling, Some(ceiling)) => lock.ceiling(ceiling),
            _ => lock,
        }
    }
}

/// Reads the steps of a class, and raises the ceiling of each lock that they take to the class's `priority`.
pub(super) fn read(
    field: &Field<'_>,
    priority: i32,
    disks: usize,
    locks: &mut [LockSpec],
) -> Result<Vec<Step>, KeyError> {
    let (items, mut steps) = (field.list()?, Vec::new());
    let mut held: Vec<(usize, &Field<'_>)> = Vec::new();
    for item in &items {
        let step = read_step(item, disks, locks)?;
        let place_of = |lock: usize| held.iter().position(|(other, _)| *other == lock);
        match step {
            Step::Lock(lock, _) if place_of(lock).is_some() => {
                return Err(item.error(format!("it holds `{}` already", locks[lock].name)));
            }
            Step::Lock(lock, _) => {
                // A ceiling works by keeping other jobs off the CPU, so a job must have the CPU when it takes the lock.
                let has_cpu = matches!(steps.last(), Some(Step::Run(_)));
                if locks[lock].protocol == Protocol::Ceiling && !has_cpu {
                    steps.push(Step::Run(Span::ZERO.into()));
                }
                held.push((lock, item));
                locks[lock].ceiling = locks[lock].ceiling.max(Some(priority));
            }
            Step::Unlock(lock) => {
                let why = || item.error(format!("it does not hold `{}` here", locks[lock].name));
                held.remove(place_of(lock).ok_or_else(why)?);
            }
            _ => {}
        }
        steps.push(step);
    }
    if let Some((lock, item)) = held.first() {
        let name = &locks[*lock].name;
        let error = item.error(format!("the steps end while holding `{name}`"));
        return Err(error.help(format!("add \"unlock {name}\"")));
    } else if steps.is_empty() {
        return Err(field.error("it needs at least one step, such as \"run 1ms\""));
    }
    Ok(steps)
}

fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim();
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim_start())
}

fn read_step(item: &Field<'_>, disks: usize, locks: &[LockSpec]) -> Result<Step, KeyError> {
    let (verb, rest) = first_word(item.text()?);
    let time = |word: &str, text: &str| match text {
        "" => Err(item.error(format!("`{word}` needs a time, as in `{word} 5ms`"))),
        _ => item.dist_in(text),
    };
    match verb {
        "run" => time(verb, rest).map(Step::Run),
        "sleep" => time(verb, rest).map(Step::Sleep),
        "io" => read_disk(item, rest, disks).map(Step::Io),
        "unlock" => find_lock(item, rest, locks).map(Step::Unlock),
        "lock" => {
            let (name, limit) = first_word(rest);
            match first_word(limit) {
                ("timeout", limit) => {
                    let lock = find_lock(item, name, locks)?;
                    Ok(Step::Lock(lock, Some(time("timeout", limit)?)))
                }
                _ => Ok(Step::Lock(find_lock(item, rest, locks)?, None)),
            }
        }
        _ => {
            let error = item.error(format!("a step starts with one of {}", VERBS.join(", ")));
            Err(error.suggest(verb, VERBS.into_iter()))
        }
    }
}

fn find_lock(item: &Field<'_>, name: &str, locks: &[LockSpec]) -> Result<usize, KeyError> {
    let names = locks.iter().map(|lock| lock.name.as_str());
    names
        .clone()
        .position(|other| other == name)
        .ok_or_else(|| {
            if name.is_empty() {
                item.error("it needs the name of a lock")
            } else if name.contains(char::is_whitespace) {
                item.expected("`lock NAME`, `lock NAME timeout TIME` or `unlock NAME`")
            } else {
                (item.error(format!("there is no `[locks.{name}]`"))).suggest(name, names)
            }
        })
}

fn read_disk(item: &Field<'_>, text: &str, disks: usize) -> Result<Option<usize>, KeyError> {
    let Some(last) = disks.checked_sub(1) else {
        return Err(item.error("`io` needs `[disks]`"));
    };
    match text.parse::<usize>() {
        _ if text.is_empty() => Ok(None),
        Ok(disk) if disk <= last => Ok(Some(disk)),
        _ => Err(item.expected(format!("`io`, or `io N` with a disk from 0 to {last}"))),
    }
}
