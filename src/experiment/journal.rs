//! A file of finished runs, from which an interrupted sweep goes on.
//!
//! Each line is a checksum, a space and JSON. The first is the header. A line that is torn or damaged
//! is passed over, and its run made again.

use std::collections::HashMap;
use std::fs::{File, TryLockError};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::error::ExperimentError;
use crate::results::stored::{Layout, Values};
use crate::results::{VERSION, checksum};
use crate::stats::Report;

const FORMAT: u64 = 1;
const LONGEST_HEADER: u64 = 4096;
/// Every run is written at once, which is enough if only the program dies. This is for the machine.
const SYNC_INTERVAL: Duration = Duration::from_secs(2);

#[derive(Serialize, Deserialize)]
struct Header {
    sojourn_journal: u64,
    #[serde(default)]
    version: String,
    /// The checksum of the sweep's identity.
    #[serde(default)]
    sweep: String,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Record {
    /// Written once for all the runs that share it, which name it by its checksum.
    Layout(String, Layout),
    Run {
        point: usize,
        replication: u64,
        reports: Vec<(String, Values)>,
    },
}

struct Contents {
    file: File,
    /// The end of the last whole line.
    length: u64,
    layouts: HashMap<String, Layout>,
    /// Where the line of each point and replication begins, and its length.
    runs: HashMap<(usize, u64), (u64, usize)>,
    synced: Instant,
}

pub(super) struct Journal {
    path: PathBuf,
    version: String,
    contents: Mutex<Contents>,
}

fn encode(value: &impl Serialize) -> String {
    let json = serde_json::to_string(value).expect("records are plain data");
    format!("{} {json}\n", checksum(json.as_bytes()))
}

fn decode<T: for<'de> Deserialize<'de>>(line: &[u8]) -> Option<T> {
    let (sum, json) = str::from_utf8(line)
        .ok()?
        .strip_suffix('\n')?
        .trim_end()
        .split_once(' ')?;
    (checksum(json.as_bytes()) == sum).then(|| serde_json::from_str(json).ok())?
}

impl Journal {
    pub(super) fn open(path: &Path, identity: &str) -> Result<Journal, ExperimentError> {
        let refused = |why: &str| ExperimentError::JournalRefused {
            path: path.to_owned(),
            why: why.to_owned(),
        };
        let failed = |error: io::Error| failure(path, &error);
        if path.metadata().is_ok_and(|file| !file.is_file()) {
            return Err(refused("it is not a plain file"));
        }
        let file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(path)
            .map_err(failed)?;
        // Some file systems have no locks, which is no reason to stop.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(refused("another sweep is writing it"));
        }
        let ours = Header {
            sojourn_journal: FORMAT,
            version: VERSION.to_owned(),
            sweep: checksum(identity.as_bytes()),
        };
        let mut line = Vec::new();
        BufReader::new((&file).take(LONGEST_HEADER))
            .read_until(b'\n', &mut line)
            .map_err(failed)?;
        let mut contents = Contents {
            file,
            length: 0,
            layouts: HashMap::new(),
            runs: HashMap::new(),
            synced: Instant::now(),
        };
        let version = match decode::<Header>(&line) {
            Some(header) if header.sojourn_journal > FORMAT => {
                return Err(refused("a later version of sojourn wrote it: upgrade"));
            }
            Some(header) if header.sweep != ours.sweep => {
                return Err(refused(
                    "it belongs to another scenario or sweep: remove it, or name another",
                ));
            }
            Some(header) => {
                contents.index(line.len() as u64).map_err(failed)?;
                header.version
            }
            None if encode(&ours).as_bytes().starts_with(&line) => {
                contents.append(&encode(&ours)).map_err(failed)?;
                ours.version
            }
            None => return Err(refused("it is not a journal")),
        };
        contents.file.set_len(contents.length).map_err(failed)?;
        Ok(Journal {
            path: path.to_owned(),
            version,
            contents: Mutex::new(contents),
        })
    }

    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn warnings(&self) -> Option<String> {
        (self.version != VERSION).then(|| {
            format!(
                "the runs in the journal were begun by version {}, and this is {VERSION}",
                self.version
            )
        })
    }

    pub(super) fn recall(
        &self,
        point: usize,
        replication: u64,
    ) -> Result<Option<Vec<Report>>, ExperimentError> {
        let mut contents = self.contents();
        let Some(&(start, length)) = contents.runs.get(&(point, replication)) else {
            return Ok(None);
        };
        let mut line = vec![0; length];
        let outcome = contents
            .file
            .seek(SeekFrom::Start(start))
            .and_then(|_| contents.file.read_exact(&mut line));
        outcome.map_err(|error| failure(&self.path, &error))?;
        let Some(Record::Run { reports, .. }) = decode(&line) else {
            return Ok(None);
        };
        Ok(reports
            .into_iter()
            .map(|(layout, values)| values.into_report(contents.layouts.get(&layout)?))
            .collect())
    }

    pub(super) fn record(
        &self,
        point: usize,
        replication: u64,
        reports: &[Report],
    ) -> Result<(), ExperimentError> {
        let layouts: Vec<(String, Layout)> = reports
            .iter()
            .map(Layout::of)
            .map(|layout| (checksum(encode(&layout).as_bytes()), layout))
            .collect();
        let reports = layouts
            .iter()
            .zip(reports)
            .map(|((name, _), report)| (name.clone(), Values::of(report)))
            .collect();
        let run = encode(&Record::Run {
            point,
            replication,
            reports,
        });
        let mut contents = self.contents();
        let write = || {
            for (name, layout) in layouts {
                if !contents.layouts.contains_key(&name) {
                    contents.append(&encode(&Record::Layout(name.clone(), layout.clone())))?;
                    contents.layouts.insert(name, layout);
                }
            }
            contents.append(&run)
        };
        write().map_err(|error| failure(&self.path, &error))
    }
}

fn failure(path: &Path, error: &io::Error) -> ExperimentError {
    ExperimentError::JournalFailed {
        path: path.to_owned(),
        why: error.to_string(),
    }
}

impl Contents {
    fn index(&mut self, start: u64) -> io::Result<()> {
        self.length = self.file.seek(SeekFrom::Start(start))?;
        let (mut reader, mut line) = (BufReader::new(&self.file), Vec::new());
        while reader.read_until(b'\n', &mut line)? > 0 && line.ends_with(b"\n") {
            match decode(&line) {
                Some(Record::Layout(name, layout)) => drop(self.layouts.insert(name, layout)),
                Some(Record::Run {
                    point, replication, ..
                }) => drop(
                    self.runs
                        .insert((point, replication), (self.length, line.len())),
                ),
                None => {}
            }
            self.length += line.len() as u64;
            line.clear();
        }
        Ok(())
    }

    fn append(&mut self, line: &str) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(self.length))?;
        self.file.write_all(line.as_bytes())?;
        self.length += line.len() as u64;
        if self.synced.elapsed() >= SYNC_INTERVAL {
            self.file.sync_data()?;
            self.synced = Instant::now();
        }
        Ok(())
    }
}
