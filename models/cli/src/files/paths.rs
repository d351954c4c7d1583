//! What a path names: a file, a folder, a device or standard output.

use std::path::{self, Path, PathBuf};

/// As many as Linux follows. A loop of links is then left for the system to refuse.
const MOST_LINKS: usize = 40;

/// The same for all names of one file, whether or not it exists yet.
#[derive(PartialEq)]
pub(super) enum Identity {
    /// A device and an inode, which hard links share.
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

impl Identity {
    pub(super) fn of(path: &Path) -> Identity {
        #[cfg(unix)]
        if let Ok(file) = path.metadata() {
            return Identity::inode(&file);
        }
        Identity::Path(resolved(path))
    }

    #[cfg(unix)]
    fn inode(file: &std::fs::Metadata) -> Identity {
        use std::os::unix::fs::MetadataExt;
        Identity::Inode(file.dev(), file.ino())
    }

    fn of_standard_output() -> Option<Identity> {
        #[cfg(unix)]
        {
            use std::os::fd::AsFd;
            let descriptor = std::io::stdout().as_fd().try_clone_to_owned().ok()?;
            let file = std::fs::File::from(descriptor).metadata().ok()?;
            Some(Identity::inode(&file))
        }
        #[cfg(not(unix))]
        None
    }
}

/// `path`, and each that its symbolic links lead to in turn. The last need not exist.
fn chain_of_links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MOST_LINKS)
}

/// Where the file is, or would be made.
pub(super) fn resolved(path: &Path) -> PathBuf {
    let end = chain_of_links(path).last().unwrap_or_default();
    let in_its_folder = || {
        let folder = path::absolute(&end).ok()?.parent()?.canonicalize().ok()?;
        Some(folder.join(end.file_name()?))
    };
    (end.canonicalize().ok().or_else(in_its_folder)).unwrap_or(end)
}

/// Whether it is a folder, or is written as one.
pub(super) fn is_folder(path: &Path) -> bool {
    let text = path.to_string_lossy();
    path.is_dir()
        || matches!(
            text.rsplit(path::is_separator).next(),
            Some("" | "." | "..")
        )
}

/// Whether it is `-`, a name of standard output, or the plain file to which that has been sent.
pub(super) fn is_standard_output(path: &Path) -> bool {
    const NAMES: [&str; 3] = ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"];
    path.as_os_str() == "-"
        || chain_of_links(path).any(|step| NAMES.iter().any(|name| step == Path::new(name)))
        || !is_descriptor(path)
            && path.is_file()
            && Identity::of_standard_output() == Some(Identity::of(path))
}

/// Whether it is such as `/dev/stderr`, which must not be replaced even where it leads to a plain file.
fn is_descriptor(path: &Path) -> bool {
    const STARTS: [&str; 4] = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"];
    chain_of_links(path).any(|step| STARTS.iter().any(|start| step.starts_with(start)))
}

/// Whether it is a pipe, a terminal or the like, which is written and never replaced.
pub(crate) fn is_device(path: &Path) -> bool {
    path.as_os_str() == "-"
        || is_descriptor(path)
        || (path.metadata()).is_ok_and(|file| !file.is_file() && !file.is_dir())
}

pub(crate) fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// The name that it has once it is unpacked.
pub(crate) fn without_gz(path: &Path) -> PathBuf {
    match has_extension(path, "gz") {
        true => path.with_extension(""),
        false => path.to_owned(),
    }
}

pub(crate) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
