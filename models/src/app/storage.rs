//! The records of an open file, in memory or on a disk.

use std::cell::RefCell;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::{Component, Path};
use std::rc::Rc;

/// One use of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileAccess {
    /// Reads so many bytes.
    Read(u64),
    /// Appends so many bytes.
    Write(u64),
    /// Waits until all that was written is on the disk.
    Sync,
}

pub(super) type Records = Rc<RefCell<Vec<String>>>;

pub(super) enum Storage {
    Memory {
        records: Records,
        next: usize,
    },
    /// Two handles, so that appending does not move the reader.
    Disk {
        writer: File,
        reader: BufReader<File>,
    },
}

pub(super) fn check_file_name(name: &str) -> io::Result<()> {
    let mut parts = Path::new(name).components();
    if name.is_empty() || !parts.all(|part| matches!(part, Component::Normal(_))) {
        return Err(io::Error::other(
            "a file's name is a relative path, without `.` or `..`",
        ));
    }
    Ok(())
}

impl Storage {
    /// Opens or makes a file among those of `node`.
    pub(super) fn on_disk(directory: &Path, node: usize, name: &str) -> io::Result<Storage> {
        let path = directory.join(format!("node-{node}")).join(name);
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let mut writer = File::options()
            .read(true)
            .append(true)
            .create(true)
            .open(&path)?;
        let mut last = [b'\n'];
        if writer.metadata()?.len() > 0 {
            writer.seek(io::SeekFrom::End(-1))?;
            writer.read_exact(&mut last)?;
        }
        // Otherwise the next record would run into the last.
        if last != [b'\n'] {
            writer.write_all(b"\n")?;
        }
        Ok(Storage::Disk {
            writer,
            reader: BufReader::new(File::open(path)?),
        })
    }

    pub(super) fn put(&mut self, record: String) -> io::Result<()> {
        if record.contains(['\n', '\r']) {
            return Err(io::Error::other("a record cannot hold a line break"));
        }
        match self {
            Storage::Memory { records, .. } => records.borrow_mut().push(record),
            Storage::Disk { writer, .. } => writer.write_all((record + "\n").as_bytes())?,
        }
        Ok(())
    }

    /// The next record, which may have at most `limit` bytes.
    pub(super) fn next(&mut self, limit: usize) -> io::Result<Option<String>> {
        match self {
            Storage::Memory { records, next } => {
                let record = records.borrow().get(*next).cloned();
                *next += usize::from(record.is_some());
                Ok(record)
            }
            Storage::Disk { reader, .. } => read_line(reader, limit),
        }
    }

    pub(super) fn rewind(&mut self) -> io::Result<()> {
        match self {
            Storage::Memory { next, .. } => *next = 0,
            Storage::Disk { reader, .. } => reader.rewind()?,
        }
        Ok(())
    }

    pub(super) fn clear(&mut self) -> io::Result<()> {
        match self {
            Storage::Memory { records, .. } => records.borrow_mut().clear(),
            Storage::Disk { writer, .. } => writer.set_len(0)?,
        }
        self.rewind()
    }

    /// Another handle of the real file, if there is one.
    pub(super) fn file(&self) -> io::Result<Option<File>> {
        match self {
            Storage::Memory { .. } => Ok(None),
            Storage::Disk { writer, .. } => writer.try_clone().map(Some),
        }
    }
}

/// A line of at most `limit` bytes, without its ending.
pub(super) fn read_line(reader: &mut impl BufRead, limit: usize) -> io::Result<Option<String>> {
    let mut line = Vec::new();
    if reader.take(limit as u64 + 2).read_until(b'\n', &mut line)? == 0 {
        return Ok(None);
    }
    for ending in [b'\n', b'\r'] {
        line.pop_if(|last| *last == ending);
    }
    if line.len() > limit {
        return Err(io::Error::other(format!(
            "a line is over the limit of {limit} bytes"
        )));
    }
    String::from_utf8(line)
        .map(Some)
        .map_err(|_| io::Error::other("a line is not UTF-8"))
}
