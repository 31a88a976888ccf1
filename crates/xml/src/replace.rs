//! Writing a file so that it is always whole.

use std::{
    fs,
    io::{self, Write},
    path::Path,
};

/// Gives an existing file new content in one step: after a kill or on a full disk, it holds either
/// the old bytes or the new ones. A symbolic link is followed, and permissions are kept.
pub fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let target = fs::canonicalize(path)?;
    let metadata = fs::metadata(&target)?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    // Renaming needs no leave to write the file, but its owner meant it to stay.
    if metadata.permissions().readonly() {
        return Err(io::Error::new(io::ErrorKind::PermissionDenied, "the file is read-only"));
    }
    let folder = target.parent().unwrap_or(&target);
    let mut draft =
        tempfile::Builder::new().prefix(".pleach-").suffix(".tmp").tempfile_in(folder)?;
    draft.as_file_mut().write_all(bytes)?;
    keep_owner(draft.as_file(), &metadata);
    draft.as_file().set_permissions(metadata.permissions())?;
    draft.as_file().sync_all()?;
    draft.persist(&target).map(drop).map_err(|failure| failure.error)
}

/// Only root may give a file away. Others keep the group if they can, and own the result.
#[cfg(unix)]
fn keep_owner(file: &fs::File, original: &fs::Metadata) {
    use std::os::unix::fs::{MetadataExt, fchown};
    let group = Some(original.gid());
    _ = fchown(file, Some(original.uid()), group).or_else(|_| fchown(file, None, group));
}

#[cfg(not(unix))]
fn keep_owner(_: &fs::File, _: &fs::Metadata) {}
