//! A file is either whole or untouched, whatever happens while it is written. Its links and its mode survive.

use std::fs::{File, Metadata};
use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;

use super::target::{Target, followed};
use crate::{Error, Result};

fn temporary_in(folder: &Path) -> io::Result<tempfile::NamedTempFile> {
    let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    if !folder.is_dir() {
        std::fs::create_dir_all(followed(folder)?)?;
    }
    let mut builder = tempfile::Builder::new();
    builder.prefix(".mgrun-").suffix(".tmp");
    // Temporary files are private by default; results should follow the umask.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    builder.tempfile_in(folder)
}

fn temporary_beside(path: &Path) -> io::Result<tempfile::NamedTempFile> {
    temporary_in(path.parent().unwrap_or(Path::new(".")))
}

fn failed(path: &Path) -> impl FnOnce(io::Error) -> Error {
    |source| Error::Write { path: path.to_owned(), source }
}

/// Creates `folder` and checks that it takes files, so that a long run does not fail at its end.
pub fn prepare_folder(folder: &Path) -> Result<()> {
    temporary_in(folder).map(drop).map_err(failed(folder))
}

/// As [`prepare_folder`], for the folder where `path` will really be written. A device needs none.
pub fn prepare_file(path: &Path) -> Result<()> {
    let prepare = |target| match target {
        Target::File(file, _) => temporary_beside(&file).map(drop),
        Target::Stream => Ok(()),
    };
    Target::of(path).and_then(prepare).map_err(failed(path))
}

/// Lets `fill` write a temporary file, which then replaces `path`, or the file that `path` is a link to. A device
/// or a pipe is written directly.
pub fn write_atomically(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    write(path, true, fill).map_err(failed(path))
}

/// As [`write_atomically`], but does not wait for the disk. A power cut may damage the file, so its reader must
/// be able to tell, and to do without it.
pub fn write_cache(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    write(path, false, fill).map_err(failed(path))
}

fn write(path: &Path, syncs: bool, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let buffered = |file: &File| {
        let mut writer = BufWriter::with_capacity(1 << 16, file);
        fill(&mut writer).and_then(|()| writer.flush())
    };
    let Target::File(path, old) = Target::of(path)? else { return buffered(&Target::open_stream(path)?) };
    let mut file = temporary_beside(&path)?;
    if let Some(old) = &old {
        inherit(file.as_file(), old);
    }
    buffered(file.as_file())?;
    if syncs {
        file.as_file().sync_data()?;
    }
    if old.as_ref().is_some_and(has_other_names) {
        // Renaming would part the file from its hard links, so the finished content is copied into it.
        file.rewind()?;
        return io::copy(file.as_file_mut(), &mut File::create(&path)?).map(drop);
    }
    file.persist(path).map(drop).map_err(|failure| failure.error)
}

/// Gives `file` the owner and mode of the one that it replaces, as far as the user and the file system may.
fn inherit(file: &File, old: &Metadata) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        fchown(file, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(file, None, Some(old.gid()))).ok();
    }
    file.set_permissions(old.permissions()).ok();
}

#[cfg(unix)]
fn has_other_names(file: &Metadata) -> bool {
    std::os::unix::fs::MetadataExt::nlink(file) > 1
}

#[cfg(not(unix))]
fn has_other_names(_: &Metadata) -> bool {
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result.csv");
        write_atomically(&path, |out| out.write_all(b"old")).unwrap();
        let failed = write_atomically(&path, |out| {
            out.write_all(b"half")?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(matches!(failed, Err(Error::Write { .. })));
        assert_eq!(std::fs::read(&path).unwrap(), b"old");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    #[cfg(unix)]
    fn links_and_modes_survive() {
        use std::fs;
        use std::os::unix::fs::{PermissionsExt, symlink};
        let folder = tempfile::tempdir().unwrap();
        let [outer, inner, real, twin, circle] =
            ["outer", "inner", "data/real", "twin", "circle"].map(|name| folder.path().join(name));
        let save = |path: &Path, text: &str| write_atomically(path, |out| out.write_all(text.as_bytes()));
        symlink("inner", &outer).unwrap();
        symlink("data/real", &inner).unwrap();
        save(&outer, "dangling").unwrap();
        fs::set_permissions(&real, PermissionsExt::from_mode(0o640)).unwrap();
        save(&outer, "second").unwrap();
        assert_eq!(fs::read_to_string(&real).unwrap(), "second");
        fs::hard_link(&real, &twin).unwrap();
        save(&outer, "third").unwrap();
        assert!(outer.is_symlink() && inner.is_symlink());
        assert_eq!(fs::read_to_string(&twin).unwrap(), "third");
        assert_eq!(fs::metadata(&real).unwrap().permissions().mode() & 0o777, 0o640);

        symlink("circle", &circle).unwrap();
        assert!(save(&circle, "").is_err() && circle.is_symlink());
    }
}
