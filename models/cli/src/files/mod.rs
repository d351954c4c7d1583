//! The files that a command reads and writes. Outputs appear whole or not at all.

mod output_file;
mod paths;

use std::path::{Path, PathBuf};

pub(crate) use output_file::{Outlet, OutputFile, Stream, is_standard_output_taken};
use paths::Identity;
pub(crate) use paths::{has_extension, is_device, with_suffix, without_gz};

use crate::failure::Failure;

/// The files that a command reads and writes, so that it writes over none of them.
pub(crate) struct Files(Vec<PathBuf>);

impl Files {
    pub(crate) fn reading<'a>(inputs: impl IntoIterator<Item = &'a PathBuf>) -> Files {
        let inputs = inputs.into_iter().filter(|input| input.is_file());
        Files(inputs.cloned().collect())
    }

    fn claim(&mut self, path: &Path) -> Result<(), Failure> {
        let identity = Identity::of(path);
        // The others are looked up anew, since the inode of a file that has been replaced is used again.
        if self.0.iter().any(|other| Identity::of(other) == identity) && !is_device(path) {
            return Err(Failure::BadInput(format!(
                "`{}` is an input or another output, and would be overwritten",
                path.display()
            )));
        }
        self.0.push(path.to_owned());
        Ok(())
    }

    /// Claims `path`, and makes sure that it can be written before any time is spent.
    pub(crate) fn reserve(&mut self, path: &Path) -> Result<OutputFile, Failure> {
        self.claim(path)?;
        OutputFile::new(path)
    }

    /// Claims `path` for a journal or a shard, which is read and added to where it lies.
    pub(crate) fn claim_journal(&mut self, path: &Path) -> Result<(), Failure> {
        let why = if is_device(path) || paths::is_folder(path) {
            "it must be a plain file"
        } else if has_extension(path, "gz") {
            "it cannot be compressed: leave out `.gz`"
        } else {
            return self.claim(path);
        };
        Err(Failure::BadInput(format!(
            "`{}` would be a journal, which is added to run by run, so {why}",
            path.display()
        )))
    }
}
