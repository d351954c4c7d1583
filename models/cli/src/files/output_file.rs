//! Writing one output: to a draft that then takes the file's place, or to a device. `.gz` compresses it.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use flate2::Compression;
use flate2::write::GzEncoder;

use super::paths::{
    has_extension, is_device, is_folder, is_standard_output, resolved, with_suffix,
};
use crate::failure::Failure;

static IS_STANDARD_OUTPUT_TAKEN: AtomicBool = AtomicBool::new(false);

/// Whether an output goes there, so that nothing else may.
pub(crate) fn is_standard_output_taken() -> bool {
    IS_STANDARD_OUTPUT_TAKEN.load(Ordering::Relaxed)
}

/// An output whose reader may leave once it has seen enough, as `head` does. The rest is dropped.
pub(crate) struct Outlet<W>(pub(crate) W);

fn unless_closed<T>(outcome: io::Result<T>, dropped: T) -> io::Result<T> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(dropped),
        other => other,
    }
}

impl<W: Write> Write for Outlet<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        unless_closed(self.0.write(bytes), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        unless_closed(self.0.flush(), ())
    }
}

enum Encoder {
    Plain(Box<dyn Write + Send>),
    Gzip(Box<GzEncoder<Box<dyn Write + Send>>>),
}

/// An output that is being written. Its [`OutputFile`] keeps a clone, with which to finish it.
#[derive(Clone)]
pub(crate) struct Stream(Arc<Mutex<Encoder>>);

impl Stream {
    fn encoder(&self) -> MutexGuard<'_, Encoder> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn finish(&self) -> io::Result<()> {
        match &mut *self.encoder() {
            Encoder::Plain(out) => out.flush(),
            Encoder::Gzip(out) => out.try_finish().and_then(|()| out.get_mut().flush()),
        }
    }
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut *self.encoder() {
            Encoder::Plain(out) => out.write(bytes),
            Encoder::Gzip(out) => out.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match &mut *self.encoder() {
            Encoder::Plain(out) => out.flush(),
            Encoder::Gzip(out) => out.flush(),
        }
    }
}

enum Target {
    StandardOutput,
    Device,
    /// Where the file goes, at the end of any links.
    File(PathBuf),
}

/// A file is written as a draft, which is renamed when it is complete and removed if it never is.
pub(crate) struct OutputFile {
    path: PathBuf,
    target: Target,
    draft: Option<PathBuf>,
    stream: Option<Stream>,
}

impl OutputFile {
    pub(crate) fn new(path: &Path) -> Result<OutputFile, Failure> {
        let refusal = |why: &dyn std::fmt::Display| {
            Failure::BadInput(format!("cannot create `{}`: {why}", path.display()))
        };
        let target = if is_standard_output(path) {
            if IS_STANDARD_OUTPUT_TAKEN.swap(true, Ordering::Relaxed) {
                return Err(Failure::BadInput(
                    "two outputs would be mixed in standard output: give one a file of its own"
                        .to_owned(),
                ));
            }
            Target::StandardOutput
        } else if is_folder(path) {
            return Err(refusal(&"that names a folder, and not a file in one"));
        } else if is_device(path) {
            Target::Device
        } else {
            let place = resolved(path);
            check_writable(&place).map_err(|error| refusal(&error))?;
            Target::File(place)
        };
        Ok(OutputFile {
            path: path.to_owned(),
            target,
            draft: None,
            stream: None,
        })
    }

    pub(crate) fn is_standard_output(&self) -> bool {
        matches!(self.target, Target::StandardOutput)
    }

    pub(crate) fn failure(&self, error: &io::Error) -> Failure {
        Failure::Failed(match self.target {
            Target::StandardOutput => format!("cannot write the results: {error}"),
            _ => format!("cannot write `{}`: {error}", self.path.display()),
        })
    }

    /// For what is streamed. It appears on [`complete`](Self::complete).
    pub(crate) fn open(&mut self) -> Result<Stream, Failure> {
        self.start(true).map_err(|error| self.failure(&error))
    }

    /// For what must outlive a run that is killed: it goes straight into the file.
    pub(crate) fn open_in_place(&mut self) -> Result<Stream, Failure> {
        self.start(false).map_err(|error| self.failure(&error))
    }

    fn start(&mut self, has_draft: bool) -> io::Result<Stream> {
        let out: Box<dyn Write + Send> = match &self.target {
            Target::StandardOutput => Box::new(Outlet(io::stdout())),
            Target::Device => Box::new(Outlet(File::options().append(true).open(&self.path)?)),
            Target::File(place) if has_draft => {
                let (draft, file) = create_draft(place)?;
                self.draft = Some(draft);
                Box::new(file)
            }
            Target::File(place) => Box::new(File::create(place)?),
        };
        let encoder = match has_extension(&self.path, "gz") {
            true => Encoder::Gzip(Box::new(GzEncoder::new(out, Compression::default()))),
            false => Encoder::Plain(out),
        };
        Ok((self.stream.insert(Stream(Arc::new(Mutex::new(encoder))))).clone())
    }

    pub(crate) fn complete(mut self) -> Result<(), Failure> {
        self.finish().map_err(|error| self.failure(&error))
    }

    fn finish(&mut self) -> io::Result<()> {
        self.stream
            .take()
            .map_or(Ok(()), |stream| stream.finish())?;
        if let (Some(draft), Target::File(place)) = (&self.draft, &self.target) {
            let file = File::options().append(true).open(draft)?;
            file.sync_all()?;
            if let Ok(old) = place.metadata() {
                file.set_permissions(old.permissions())?;
            }
            fs::rename(draft, place)?;
        }
        self.draft = None;
        Ok(())
    }

    pub(crate) fn write(mut self, text: &str) -> Result<(), Failure> {
        self.open()?
            .write_all(text.as_bytes())
            .map_err(|error| self.failure(&error))?;
        self.complete()
    }
}

impl Drop for OutputFile {
    fn drop(&mut self) {
        if let Some(draft) = &self.draft {
            let _ = fs::remove_file(draft);
        }
    }
}

fn check_writable(place: &Path) -> io::Result<()> {
    if place.symlink_metadata().is_ok() {
        File::options().append(true).open(place)?;
    }
    fs::remove_file(create_draft(place)?.0)
}

/// A new file beside `place`. It never takes the name of one that is there.
fn create_draft(place: &Path) -> io::Result<(PathBuf, File)> {
    let mut number = u64::from(std::process::id());
    loop {
        let draft = with_suffix(place, &format!(".{number}.partial"));
        match File::create_new(&draft) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => number += 1,
            outcome => return outcome.map(|file| (draft, file)),
        }
    }
}
