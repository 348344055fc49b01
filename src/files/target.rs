//! What a path that is to be written really names.

use std::fs::{File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

/// Linux gives up after as many.
const MOST_LINKS: usize = 40;

pub enum Target {
    /// An ordinary file at the end of any links, with its metadata if it exists.
    File(PathBuf, Option<Metadata>),
    /// A device, a pipe, or a file that this process was handed open. It must not be replaced.
    Stream,
}

impl Target {
    pub fn of(path: &Path) -> io::Result<Self> {
        let (end, old) = (followed(path)?, std::fs::metadata(path).ok());
        match old {
            Some(old) if old.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
            Some(old) if !old.is_file() || is_descriptor(&end) => Ok(Self::Stream),
            old => Ok(Self::File(end, old)),
        }
    }

    pub fn open_stream(path: &Path) -> io::Result<File> {
        // Opened anew, a redirected output would have a second position, and the two would overwrite each other.
        #[cfg(unix)]
        if let Some(end) = followed(path).ok().filter(|end| is_descriptor(end)) {
            use std::os::fd::AsFd;
            if end.ends_with("1") {
                return Ok(io::stdout().as_fd().try_clone_to_owned()?.into());
            } else if end.ends_with("2") {
                return Ok(io::stderr().as_fd().try_clone_to_owned()?.into());
            }
        }
        File::options().append(true).open(path)
    }
}

fn is_descriptor(path: &Path) -> bool {
    path.starts_with("/dev/fd") || path.starts_with("/proc/self/fd")
}

/// The end of a chain of symbolic links, which need not exist.
pub fn followed(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        match std::fs::read_link(&path) {
            Ok(next) if !is_descriptor(&path) => path = path.parent().unwrap_or(Path::new("")).join(next),
            _ => return Ok(path),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}
