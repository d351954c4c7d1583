//! A run's messages and structure, kept in a file for each node.

mod drawing;
mod event;
mod playback;
mod script;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use sojourn::Time;

use event::{Entry, FORMAT, Header, file_of};
pub(super) use event::{Event, Got, Recorder, Step};
pub(super) use script::{Cue, Script};

use super::error::AppError;
use super::notice::MAX_PATH_BYTES;
use crate::input::FileError;
use crate::input::text::{CodePage, Lines};

/// A step can hold two messages of 16 MiB, in hexadecimal.
const LONGEST_LINE_MEBIBYTES: usize = 256;

/// All that the entities of a run, simulated or real, did and were told. It is held in memory.
#[derive(Debug)]
pub struct Recording {
    nodes: usize,
    lives: BTreeMap<String, Life>,
}

#[derive(Debug)]
struct Life {
    node: usize,
    born: Time,
    creation: event::Creation,
    events: Vec<(Time, Event)>,
}

impl Life {
    fn steps(&self) -> impl Iterator<Item = (Time, &Step)> {
        self.events.iter().filter_map(|(time, event)| match event {
            Event::Step(step) => Some((*time, step)),
            _ => None,
        })
    }

    fn ended(&self) -> Option<Time> {
        let last = self.events.last();
        last.filter(|(_, event)| matches!(event, Event::Ended(_)))
            .map(|(time, _)| *time)
    }
}

/// A message that an entity got; see [`Recording::messages`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RecordedMessage<'a> {
    /// The sender's path.
    pub from: &'a str,
    /// The receiver's path.
    pub to: &'a str,
    /// The name of the receiver's port.
    pub port: &'a str,
    /// Its `Debug` text, cut after 200 bytes.
    pub text: &'a str,
    /// When it was transmitted, or when its delay began.
    pub sent: Time,
    /// When it was taken.
    pub got: Time,
}

impl Recording {
    /// Reads the files `node-0.jsonl`, `node-1.jsonl` and so on, which a run wrote to `directory`.
    ///
    /// A last line that a killed node left unfinished is passed over.
    pub fn read(directory: impl AsRef<Path>) -> Result<Recording, AppError> {
        let mut recording = Recording {
            nodes: 1,
            lives: BTreeMap::new(),
        };
        let mut node = 0;
        while node < recording.nodes {
            let path = file_of(directory.as_ref(), node);
            recording
                .read_node(&path, node)
                .map_err(|cause| AppError::file(&path, cause))?;
            node += 1;
        }
        Ok(recording)
    }

    fn read_node(&mut self, path: &Path, node: usize) -> Result<(), FileError> {
        let mut lines = Lines::open(path, LONGEST_LINE_MEBIBYTES, CodePage::Refuse)?;
        let header = lines.next_line()?.map(|line| line.text).unwrap_or_default();
        self.read_header(&header, node)
            .map_err(|cause| FileError::at(1, cause))?;
        while let Some(line) = lines.next_line()? {
            let read = match serde_json::from_str(&line.text) {
                Ok(entry) => self.add(entry, node),
                Err(_) if line.text.trim().is_empty() => Ok(()),
                Err(error) if error.is_eof() && !line.has_end => Ok(()),
                Err(error) => Err(without_place(&error)),
            };
            read.map_err(|cause| FileError::at(line.number, cause))?;
        }
        Ok(())
    }

    fn read_header(&mut self, line: &str, node: usize) -> Result<(), String> {
        let header: Header = serde_json::from_str(line)
            .map_err(|error| format!("this is no recording: {}", without_place(&error)))?;
        if header.sojourn_recording != FORMAT {
            return Err(format!(
                "its format is {}, and only {FORMAT} is known",
                header.sojourn_recording
            ));
        }
        if node == 0 {
            self.nodes = header.nodes;
        }
        if (header.node, header.nodes) != (node, self.nodes) || node >= self.nodes {
            return Err(format!(
                "it is of node {} of {}, not node {node} of {}",
                header.node, header.nodes, self.nodes
            ));
        }
        Ok(())
    }

    fn add(&mut self, Entry { ns, entity, event }: Entry, node: usize) -> Result<(), String> {
        let time = Time::from_nanos(ns);
        match (event, self.lives.get_mut(&entity)) {
            (Event::Created(creation), None) => {
                let parent = entity.rsplit_once('.').map(|(parent, _)| parent);
                if creation.parent.as_deref() != parent || entity.len() > 2 * MAX_PATH_BYTES {
                    return Err(format!(
                        "`{entity}` is no path for a subsystem of its parent"
                    ));
                }
                self.lives.insert(
                    entity,
                    Life {
                        node,
                        born: time,
                        creation,
                        events: Vec::new(),
                    },
                );
            }
            (Event::Created(_), Some(_)) => return Err(format!("`{entity}` is created twice")),
            (event, Some(life)) => life.events.push((time, event)),
            (_, None) => return Err(format!("`{entity}` has not been created")),
        }
        Ok(())
    }

    /// The path of each entity, in alphabetical order.
    pub fn entities(&self) -> impl Iterator<Item = &str> {
        self.lives.keys().map(String::as_str)
    }

    /// Each message that an entity took, in the order in which they were taken.
    pub fn messages(&self) -> Vec<RecordedMessage<'_>> {
        let steps = || {
            let lives = self.lives.iter();
            lives.flat_map(|(path, life)| {
                life.steps()
                    .map(move |(time, step)| (path.as_str(), time, step))
            })
        };
        let sent: HashMap<_, _> = steps()
            .filter_map(|(path, time, step)| Some(((path, step.sent?), (time, step.text.as_str()))))
            .collect();
        let messages = steps().filter_map(|(to, time, step)| {
            let Got {
                from,
                number,
                port,
                kind,
            } = step.got.as_ref()?;
            // A sender that was killed may not have got to write its side down.
            let (sent, text) = sent.get(&(from, *number)).copied().unwrap_or((time, kind));
            Some(RecordedMessage {
                from,
                to,
                port: &port.name,
                text,
                sent,
                got: time,
            })
        });
        let mut messages: Vec<_> = messages.collect();
        messages.sort_by_key(|message| message.got);
        messages
    }
}

/// A parser's error without its line and column, which mislead since each line is parsed alone.
fn without_place(error: &serde_json::Error) -> String {
    let text = error.to_string();
    text.rsplit_once(" at line ")
        .map_or(&*text, |(cause, _)| cause)
        .to_owned()
}
