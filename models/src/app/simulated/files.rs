//! File modules: how long a node's file I/O takes.

use std::path::PathBuf;
use std::rc::Rc;

use futures::FutureExt;

use crate::app::host::Task;
use crate::app::storage::FileAccess;
use crate::computer::Disk;

const BLOCK_BYTES: u64 = 4096;

/// A model of a node's file system; see [`Machine::file_module`](super::Machine::file_module).
///
/// It only takes time. The records themselves are kept for it.
pub trait FileModule: 'static {
    /// Returns when an access to the file called `file` is done. Those to other files may overlap it.
    fn access(&self, file: &str, access: FileAccess) -> impl Future<Output = ()>;
}

/// The standard module has no cache: each read or write is one I/O of 4 KiB blocks.
impl FileModule for Disk {
    async fn access(&self, _file: &str, access: FileAccess) {
        if let FileAccess::Read(bytes) | FileAccess::Write(bytes) = access {
            self.io_of(bytes.div_ceil(BLOCK_BYTES)).await;
        }
    }
}

pub(super) type Files = Rc<dyn Fn(&str, FileAccess) -> Task>;

pub(super) fn erase(module: impl FileModule) -> Files {
    let module = Rc::new(module);
    Rc::new(move |file, access| {
        let (module, file) = (Rc::clone(&module), file.to_owned());
        async move { module.access(&file, access).await }.boxed_local()
    })
}

/// What a simulation does with file I/O. Node N's real files are in `node-N` under the directory.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileIo {
    /// The records are kept in memory, and the [`FileModule`] takes its time.
    #[default]
    Modelled,
    /// The files are real, and take no simulated time.
    Real(PathBuf),
    /// The files are real, and the [`FileModule`] takes its time.
    Both(PathBuf),
}
