//! A file of finished runs, from which an interrupted sweep goes on, or shards are merged.
//!
//! Each line is a checksum, a space and JSON. The first is the header. A line that is torn or damaged
//! is passed over, and its run made again.

use std::collections::{BTreeMap, HashMap};
use std::fs::{File, TryLockError};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::error::{ExperimentError, SentFailure};
use super::plan::Plan;
use super::pool::RunOutcome;
use super::summary::sum_up_run;
use crate::checksum::checksum;
use crate::stats::Report;
use crate::stats::stored::{Layout, Values};
use crate::version::VERSION;

const FORMAT: u64 = 2;
const LONGEST_HEADER: u64 = 4096;
const LONGEST_LINE_MEBIBYTES: u64 = 256;
/// How often the file is flushed to the disk, against a power cut. Every run is written at once in any case.
const SYNC_INTERVAL: Duration = Duration::from_secs(2);

/// A shard's number from 1, and how many shards there are.
pub(super) type Shard = (u64, u64);

#[derive(Serialize, Deserialize)]
struct Header {
    sojourn_journal: u64,
    #[serde(default)]
    version: String,
    /// The checksum of the sweep's identity.
    #[serde(default)]
    sweep: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    shard: Option<Shard>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Record {
    /// Written once for all the runs that share it, which name it by its checksum.
    Layout(String, Layout),
    /// A replication has one report. Earlier versions also wrote a run in batches so, with a report for each batch.
    Run {
        point: usize,
        replication: u64,
        reports: Vec<(String, Values)>,
    },
    /// The final report of a point that is one run in batches.
    Batches {
        point: usize,
        report: Box<(String, Values)>,
    },
    /// Only for a merge: whoever goes on from the journal tries the run again.
    Failure(usize, SentFailure),
    Note(String),
}

/// Where a line begins, and its length.
type Extent = (u64, usize);

/// An index of the file. Each run may have a layout of its own, so layouts stay on the disk as runs do.
#[derive(Default)]
struct Contents {
    /// The file stays open only for writing, since a merge may read thousands.
    file: Option<File>,
    /// The end of the last whole line.
    length: u64,
    /// Whether the last line has lost its line feed, and nothing else.
    lacks_end: bool,
    /// By checksum.
    layouts: HashMap<String, Extent>,
    /// By point and replication.
    runs: HashMap<(usize, u64), Extent>,
    failures: HashMap<(usize, u64), SentFailure>,
    note: String,
    synced: Option<Instant>,
}

pub(super) struct Journal {
    path: PathBuf,
    header: Header,
    contents: Mutex<Contents>,
}

fn encode(value: &impl Serialize) -> String {
    let json = serde_json::to_string(value).expect("records are plain data");
    format!("{} {json}\n", checksum(json.as_bytes()))
}

fn decode<T: for<'de> Deserialize<'de>>(line: &[u8]) -> Option<T> {
    let line = str::from_utf8(line).ok()?.trim_start_matches('\u{feff}');
    let (sum, json) = line.trim_end().split_once(' ')?;
    (checksum(json.as_bytes()) == sum).then(|| serde_json::from_str(json).ok())?
}

/// Runs are found by their bytes and added in place, so a journal that was saved in another form is not read.
fn why_no_header(line: &[u8]) -> &'static str {
    let name = b"sojourn_journal";
    match line {
        [] => "it is empty",
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => {
            "it has been saved as UTF-16: use an exact copy, or save it as UTF-8"
        }
        [0x1f, 0x8b, ..] => "it is gzipped: unpack it",
        _ if !line.windows(name.len()).any(|part| part == name) => "it is not a journal",
        _ if line.trim_ascii_end().contains(&b'\r') => {
            "its lines end in carriage returns alone: use an exact copy, or save it with line feeds"
        }
        _ => "line 1 has been changed, and does not fit its checksum",
    }
}

fn refusal(path: &Path, why: impl Into<String>) -> ExperimentError {
    ExperimentError::JournalRefused {
        path: path.to_owned(),
        why: why.into(),
    }
}

fn failure(path: &Path, error: &io::Error) -> ExperimentError {
    ExperimentError::JournalFailed {
        path: path.to_owned(),
        why: error.to_string(),
    }
}

impl Journal {
    /// Indexes `file`. A file that is empty, or holds only the start of the header `fresh`, gets that header.
    fn read(path: &Path, file: &File, fresh: Option<Header>) -> Result<Journal, ExperimentError> {
        let (mut line, mut contents) = (Vec::new(), Contents::default());
        BufReader::new(file.take(LONGEST_HEADER))
            .read_until(b'\n', &mut line)
            .map_err(|error| failure(path, &error))?;
        let header = match decode::<Header>(&line) {
            Some(header) if header.sojourn_journal > FORMAT => {
                return Err(refusal(
                    path,
                    "a later version of sojourn wrote it: upgrade",
                ));
            }
            Some(header) => contents
                .index(file, &line)
                .map(|()| header)
                .map_err(|error| match error.kind() {
                    io::ErrorKind::InvalidData => refusal(path, error.to_string()),
                    _ => failure(path, &error),
                })?,
            None => fresh
                .filter(|fresh| encode(fresh).as_bytes().starts_with(&line))
                .ok_or_else(|| refusal(path, why_no_header(&line)))?,
        };
        Ok(Journal {
            path: path.to_owned(),
            header,
            contents: Mutex::new(contents),
        })
    }

    /// Opens or creates a journal, to add runs.
    pub(super) fn open(
        path: &Path,
        identity: &str,
        shard: Option<Shard>,
        note: &str,
    ) -> Result<Journal, ExperimentError> {
        let failed = |error: io::Error| failure(path, &error);
        if path.metadata().is_ok_and(|file| !file.is_file()) {
            return Err(refusal(path, "it is not a plain file"));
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
            return Err(refusal(path, "another sweep is writing it"));
        }
        let sweep = checksum(identity.as_bytes());
        let journal = Journal::read(
            path,
            &file,
            Some(Header {
                sojourn_journal: FORMAT,
                version: VERSION.to_owned(),
                sweep: sweep.clone(),
                shard,
            }),
        )?;
        if (&journal.header.sweep, journal.header.shard) != (&sweep, shard) {
            return Err(refusal(
                path,
                "it belongs to another scenario, sweep or shard: remove it, or name another",
            ));
        }
        let mut contents = journal.contents();
        file.set_len(contents.length).map_err(failed)?;
        contents.file = Some(file);
        if contents.length == 0 {
            contents.append(&encode(&journal.header)).map_err(failed)?;
        }
        if contents.lacks_end {
            contents.append("\n").map_err(failed)?;
        }
        if contents.note != note {
            contents
                .append(&encode(&Record::Note(note.to_owned())))
                .map_err(failed)?;
        }
        drop(contents);
        Ok(journal)
    }

    pub(super) fn read_shard(path: &Path) -> Result<Journal, ExperimentError> {
        let unreadable = |error: io::Error| refusal(path, error.to_string());
        let file = path
            .metadata()
            .map_err(unreadable)?
            .is_file()
            .then(|| File::open(path))
            .ok_or_else(|| refusal(path, "it is not a plain file"))?;
        let journal = Journal::read(path, &file.map_err(unreadable)?, None)?;
        match journal.header.shard {
            Some((number, count)) if (1..=count).contains(&number) => Ok(journal),
            _ => Err(refusal(path, "it is not that of a shard")),
        }
    }

    /// Every shard of one experiment, in order.
    pub(super) fn read_shards(
        paths: &[PathBuf],
        identity: &str,
    ) -> Result<Vec<Journal>, ExperimentError> {
        let (sweep, mut shards, mut expected) = (
            checksum(identity.as_bytes()),
            BTreeMap::<u64, Journal>::new(),
            None,
        );
        for path in paths {
            let journal = Journal::read_shard(path)?;
            let (number, count) = journal.header.shard.unwrap_or_default();
            let expected = *expected.get_or_insert(count);
            if journal.header.sweep != sweep {
                return Err(refusal(
                    path,
                    "it is a shard of another scenario, or of other inputs or options",
                ));
            } else if count != expected {
                return Err(refusal(
                    path,
                    format!("it is one of {count} shards, and the first is one of {expected}"),
                ));
            } else if let Some(twin) = shards.insert(number, journal) {
                return Err(refusal(
                    path,
                    format!(
                        "it repeats shard {number}, which is `{}`",
                        twin.path.display()
                    ),
                ));
            }
        }
        let count = expected.unwrap_or(1);
        let missing: Vec<String> = (1..=count)
            .filter(|number| !shards.contains_key(number))
            .take(20)
            .map(|number| number.to_string())
            .collect();
        match count - shards.len() as u64 {
            0 => Ok(shards.into_values().collect()),
            lacking => Err(ExperimentError::Invalid(format!(
                "{lacking} of the {count} shards are missing: {}",
                missing.join(", ")
            ))),
        }
    }

    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn note(&self) -> String {
        self.contents().note.clone()
    }

    pub(super) fn warnings(&self) -> Option<String> {
        let version = &self.header.version;
        (version != VERSION).then(|| {
            format!(
                "the runs in the journal were begun by version {version}, and this is {VERSION}"
            )
        })
    }

    /// `None` if the journal lacks the run, or if a line of the run is damaged.
    fn recall(&self, point: usize, replication: u64, plan: &Plan) -> RunOutcome {
        let contents = self.contents();
        let read = |extent: Option<&Extent>| match extent {
            Some(extent) => {
                (contents.read(&self.path, *extent)).map_err(|error| failure(&self.path, &error))
            }
            None => Ok(None),
        };
        let restore = |(layout, values): (String, Values)| -> RunOutcome {
            Ok(match read(contents.layouts.get(&layout))? {
                Some(Record::Layout(_, layout)) => values.into_report(&layout),
                _ => None,
            })
        };
        match read(contents.runs.get(&(point, replication)))? {
            Some(Record::Run { reports, .. }) => {
                let mut setback = None;
                let reports = reports
                    .into_iter()
                    .map_while(|stored| match restore(stored) {
                        Ok(Some(report)) => Some(report),
                        other => {
                            setback = Some(other);
                            None
                        }
                    });
                let report = sum_up_run(reports, plan);
                setback.unwrap_or(Ok(report))
            }
            Some(Record::Batches { report, .. }) => restore(*report),
            _ => Ok(None),
        }
    }

    /// Takes a run from the journal, or else has `run` make it and records it.
    pub(super) fn recall_or(
        &self,
        point: usize,
        replication: u64,
        plan: &Plan,
        run: impl FnOnce() -> RunOutcome,
    ) -> RunOutcome {
        if let Some(report) = self.recall(point, replication, plan)? {
            return Ok(Some(report));
        }
        let outcome = run();
        let kept = match &outcome {
            Ok(Some(report)) => self.record(point, replication, report),
            Err(ExperimentError::Run(failure)) => self
                .contents()
                .append(&encode(&Record::Failure(point, failure.clone().into()))),
            _ => Ok(()),
        };
        kept.map_err(|error| failure(&self.path, &error))
            .and(outcome)
    }

    /// How a run ended, which a shard must have got to.
    pub(super) fn recall_outcome(&self, point: usize, replication: u64, plan: &Plan) -> RunOutcome {
        if let Some(report) = self.recall(point, replication, plan)? {
            return Ok(Some(report));
        }
        Err(match self.contents().failures.get(&(point, replication)) {
            Some(failure) => ExperimentError::Run(failure.clone().into()),
            None => refusal(
                &self.path,
                format!(
                    "shard {} has not finished: run it again, and it goes on",
                    self.header.shard.unwrap_or_default().0
                ),
            ),
        })
    }

    fn record(&self, point: usize, replication: u64, report: &Report) -> io::Result<()> {
        let layout = Layout::of(report);
        let name = checksum(encode(&layout).as_bytes());
        let stored = (name.clone(), Values::of(report));
        let run = encode(&match report.batches {
            Some(_) => Record::Batches {
                point,
                report: Box::new(stored),
            },
            None => Record::Run {
                point,
                replication,
                reports: vec![stored],
            },
        });
        let mut contents = self.contents();
        if !contents.layouts.contains_key(&name) {
            let line = encode(&Record::Layout(name.clone(), layout));
            let extent = (contents.length, line.len());
            contents.append(&line)?;
            contents.layouts.insert(name, extent);
        }
        contents.append(&run)
    }

    pub(super) fn sync(&self) -> Result<(), ExperimentError> {
        self.contents()
            .file
            .iter()
            .try_for_each(File::sync_data)
            .map_err(|error| failure(&self.path, &error))
    }
}

impl Contents {
    fn index(&mut self, mut file: &File, header: &[u8]) -> io::Result<()> {
        self.length = file.seek(SeekFrom::Start(header.len() as u64))?;
        self.lacks_end = !header.ends_with(b"\n");
        let (mut reader, mut line, longest) = (
            BufReader::new(file),
            Vec::new(),
            LONGEST_LINE_MEBIBYTES << 20,
        );
        for number in 2_u64.. {
            line.clear();
            if reader.by_ref().take(longest).read_until(b'\n', &mut line)? as u64 == longest {
                let why =
                    format!("line {number} is over the limit of {LONGEST_LINE_MEBIBYTES} MiB");
                return Err(io::Error::new(io::ErrorKind::InvalidData, why));
            }
            let (record, lacks_end) = (decode(&line), !line.ends_with(b"\n"));
            if lacks_end && record.is_none() {
                break;
            }
            self.lacks_end = lacks_end;
            let extent = (self.length, line.len());
            match record {
                Some(Record::Layout(name, _)) => drop(self.layouts.insert(name, extent)),
                Some(Record::Run {
                    point, replication, ..
                }) => drop(self.runs.insert((point, replication), extent)),
                Some(Record::Batches { point, .. }) => drop(self.runs.insert((point, 0), extent)),
                Some(Record::Failure(point, failure)) => {
                    drop(self.failures.insert((point, failure.replication), failure))
                }
                Some(Record::Note(note)) => self.note = note,
                None => {}
            }
            self.length += line.len() as u64;
        }
        Ok(())
    }

    /// `None` if the line is damaged.
    fn read(&self, path: &Path, (start, length): Extent) -> io::Result<Option<Record>> {
        let mut file = (self.file.as_ref()).map_or_else(|| File::open(path), File::try_clone)?;
        let mut line = vec![0; length];
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(&mut line)?;
        Ok(decode(&line))
    }

    fn append(&mut self, line: &str) -> io::Result<()> {
        let mut file = self
            .file
            .as_ref()
            .expect("a journal that is written is open");
        file.seek(SeekFrom::Start(self.length))?;
        file.write_all(line.as_bytes())?;
        self.length += line.len() as u64;
        if self.synced.get_or_insert_with(Instant::now).elapsed() >= SYNC_INTERVAL {
            file.sync_data()?;
            self.synced = None;
        }
        Ok(())
    }
}
