//! Writing a file so that it is always whole.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{self, Path},
    thread,
    time::Duration,
};

use tempfile::{Builder, TempPath};

use super::{IN_USE, SHARING_VIOLATION};

/// Gives an existing file new content in one step: after a kill or on a full disk, it holds either
/// the old bytes or the new ones. A symbolic link is followed, and permissions are kept.
pub(super) fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // Some drives of Windows have no canonical paths, so only a link is asked for one.
    let target = if path.is_symlink() { fs::canonicalize(path)? } else { path::absolute(path)? };
    let metadata = fs::metadata(&target)?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    // Renaming needs no leave to write the file, but its owner meant it to stay.
    if metadata.permissions().readonly() {
        return Err(io::Error::new(io::ErrorKind::PermissionDenied, "the file is read-only"));
    }
    let original = File::options().write(true).open(&target)?;
    let mut draft = draft(target.parent().unwrap_or(&target), |mut draft| {
        draft.write_all(bytes)?;
        #[cfg(unix)]
        keep_owner(draft, &metadata);
        #[cfg(target_os = "linux")]
        keep_extended_attributes(draft, &original);
        draft.set_permissions(metadata.permissions())?;
        draft.sync_all()
    })?;
    drop(original);
    rename(&draft, &target)?;
    draft.disable_cleanup(true);
    Ok(())
}

/// Windows refuses while most programs have either file open. Virus scanners and indexers open each
/// new file for a moment, so it is worth waiting a little.
fn rename(from: &Path, to: &Path) -> io::Result<()> {
    const ACCESS_DENIED: i32 = 5;
    for pause in [10, 40, 150, 400, 0] {
        match fs::rename(from, to) {
            Err(error)
                if cfg!(windows)
                    && matches!(error.raw_os_error(), Some(ACCESS_DENIED | SHARING_VIOLATION)) =>
            {
                thread::sleep(Duration::from_millis(pause));
            }
            outcome => return outcome,
        }
    }
    let cause = format!("{IN_USE}, or it may not be replaced");
    Err(io::Error::new(io::ErrorKind::ResourceBusy, cause))
}

/// A file in `folder` that `fill` has written. Where the system allows, it has no name until then,
/// so that a kill leaves nothing behind.
fn draft(folder: &Path, fill: impl Fn(&File) -> io::Result<()>) -> io::Result<TempPath> {
    let mut names = Builder::new();
    names.prefix(".pleach-").suffix(".tmp");
    #[cfg(target_os = "linux")]
    {
        use std::os::fd::AsRawFd;

        use rustix::fs::{AtFlags, CWD, linkat};
        let unnamed = tempfile::tempfile_in(folder)?;
        fill(&unnamed)?;
        let handle = format!("/proc/self/fd/{}", unnamed.as_raw_fd());
        let link = |name: &Path| Ok(linkat(CWD, &handle, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
        if let Ok(linked) = names.make_in(folder, link) {
            return Ok(linked.into_temp_path());
        }
    }
    let named = names.tempfile_in(folder)?;
    fill(named.as_file())?;
    Ok(named.into_temp_path())
}

/// Only root may give a file away. Others keep the group if they can, and own the result.
#[cfg(unix)]
fn keep_owner(file: &File, original: &fs::Metadata) {
    use std::os::unix::fs::{MetadataExt, fchown};
    let group = Some(original.gid());
    _ = fchown(file, Some(original.uid()), group).or_else(|_| fchown(file, None, group));
}

/// The access control list is one. Without it, the group would get all that it grants to anyone.
#[cfg(target_os = "linux")]
fn keep_extended_attributes(file: &File, original: &File) {
    use rustix::fs::{XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr};
    // A new file takes the list that its folder hands down.
    _ = fremovexattr(file, "system.posix_acl_access");
    const LONGEST: usize = 64 << 10;
    let (mut names, mut value) = (vec![0; LONGEST], vec![0; LONGEST]);
    let length = flistxattr(original, &mut names[..]).unwrap_or(0);
    for name in names[..length].split(|&byte| byte == 0) {
        if let Ok(length) = fgetxattr(original, name, &mut value[..]) {
            _ = fsetxattr(file, name, &value[..length], XattrFlags::empty());
        }
    }
}

#[cfg(all(test, target_os = "linux"))]
#[test]
fn the_access_control_list_is_kept() {
    use rustix::fs::{XattrFlags, getxattr, setxattr};
    // Version 2; then the owner, user 1234, the group, the mask and the others.
    let entries = [(1u16, 6u16, !0u32), (2, 6, 1234), (4, 0, !0), (16, 6, !0), (32, 0, !0)];
    let bytes = entries.map(|(tag, rights, id)| {
        [&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat()
    });
    let (name, list) = ("system.posix_acl_access", [vec![2, 0, 0, 0], bytes.concat()].concat());
    let file = tempfile::NamedTempFile::new().unwrap();
    // A file system without such lists gives the same error before and after.
    _ = setxattr(file.path(), name, &list, XattrFlags::empty());
    let read = || {
        let mut found = [0; 64];
        getxattr(file.path(), name, &mut found[..]).map(|length| found[..length].to_vec())
    };
    let before = read();
    replace_file(file.path(), b"new").unwrap();
    assert_eq!((read(), fs::read(file.path()).unwrap()), (before, b"new".to_vec()));
}
