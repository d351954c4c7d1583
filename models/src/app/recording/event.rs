//! The lines of a recording, and their writer.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sojourn::Time;

use crate::app::error::AppError;
use crate::app::notice::{Ending, Link, PortName, Raised};
use crate::app::select::Received;
use crate::app::slot::Slot;

pub(super) const FORMAT: u32 = 1;

pub(super) fn file_of(directory: &Path, node: usize) -> PathBuf {
    directory.join(format!("node-{node}.jsonl"))
}

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    pub(super) sojourn_recording: u32,
    pub(super) node: usize,
    pub(super) nodes: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Entry {
    pub(super) ns: u64,
    pub(super) entity: String,
    #[serde(flatten)]
    pub(super) event: Event,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(in crate::app) enum Event {
    Created(Creation),
    Linked(PortName, Link),
    Unlinked(PortName, Link),
    Step(Step),
    Exception(Raised),
    Ended(String),
}

#[derive(Debug, Serialize, Deserialize)]
pub(in crate::app) struct Creation {
    pub(super) kind: String,
    pub(super) is_virtual: bool,
    pub(super) parent: Option<String>,
    #[serde(with = "hex")]
    pub(super) argument: Vec<u8>,
}

impl Event {
    pub(in crate::app) fn created(slot: &Slot, argument: &[u8]) -> Event {
        Event::Created(Creation {
            kind: slot.kind.name.into(),
            is_virtual: slot.kind.is_virtual,
            parent: slot.parent.as_ref().map(|parent| parent.path.clone()),
            argument: argument.to_vec(),
        })
    }

    pub(in crate::app) fn ended(ending: &Ending) -> Event {
        Event::Ended(match ending {
            Ending::Exited(_) => "exits".into(),
            Ending::Terminated => "is terminated".into(),
            Ending::Failed(failure) => format!("fails: {}", failure.reason),
        })
    }
}

/// One interaction.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(in crate::app) struct Step {
    pub(in crate::app) what: String,
    /// The value that the entity handed over, as text for people and as it was encoded.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(in crate::app) text: String,
    #[serde(with = "hex", skip_serializing_if = "Vec::is_empty")]
    pub(in crate::app) value: Vec<u8>,
    /// The number of the letter that it sent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(in crate::app) sent: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(in crate::app) got: Option<Got>,
    #[serde(with = "hex", skip_serializing_if = "Vec::is_empty")]
    pub(in crate::app) answer: Vec<u8>,
}

impl Step {
    pub(in crate::app) fn new(what: impl Into<String>) -> Step {
        Step {
            what: what.into(),
            ..Step::default()
        }
    }
}

/// Which letter a get took.
#[derive(Debug, Serialize, Deserialize)]
pub(in crate::app) struct Got {
    pub(super) from: String,
    pub(super) number: u64,
    pub(in crate::app) port: PortName,
    pub(in crate::app) kind: String,
}

impl From<&Received> for Got {
    fn from(Received { port, letter }: &Received) -> Got {
        Got {
            from: letter.from.entity.path.clone(),
            number: letter.number,
            port: port.clone(),
            kind: letter.kind.clone(),
        }
    }
}

pub(in crate::app) struct Recorder {
    path: PathBuf,
    file: BufWriter<File>,
    /// Whether each line is written at once, for a process that may be killed.
    is_eager: bool,
    /// The first error, after which nothing more is written.
    error: Option<io::Error>,
}

impl Recorder {
    pub(in crate::app) fn create(
        directory: &Path,
        node: usize,
        nodes: usize,
        is_eager: bool,
    ) -> Result<Recorder, AppError> {
        let path = file_of(directory, node);
        let file = fs::create_dir_all(directory).and_then(|()| File::create(&path));
        let file = BufWriter::new(file.map_err(|cause| AppError::file(&path, cause))?);
        let mut recorder = Recorder {
            path,
            file,
            is_eager,
            error: None,
        };
        recorder.write_line(&Header {
            sojourn_recording: FORMAT,
            node,
            nodes,
        });
        recorder.flush().map(|()| recorder)
    }

    pub(in crate::app) fn write(&mut self, time: Time, entity: &str, event: Event) {
        self.write_line(&Entry {
            ns: time.as_nanos(),
            entity: entity.into(),
            event,
        });
    }

    fn write_line(&mut self, line: &impl Serialize) {
        self.attempt(|recorder| {
            serde_json::to_writer(&mut recorder.file, line)?;
            recorder.file.write_all(b"\n")?;
            if recorder.is_eager {
                recorder.file.flush()
            } else {
                Ok(())
            }
        });
    }

    fn attempt(&mut self, write: impl FnOnce(&mut Recorder) -> io::Result<()>) {
        if self.error.is_none() {
            self.error = write(self).err();
        }
    }

    pub(in crate::app) fn flush(&mut self) -> Result<(), AppError> {
        self.attempt(|recorder| recorder.file.flush());
        self.error
            .as_ref()
            .map_or(Ok(()), |cause| Err(AppError::file(&self.path, cause)))
    }
}
