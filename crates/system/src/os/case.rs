//! One spelling for each file, where the file system ignores case.
//!
//! Files are told apart by their paths. If `Main.xsl` and `main.xsl` were two, `pleach.toml` would
//! not apply to the one, and an editor's unsaved text would not reach the other. Canonical paths
//! cannot serve, since they also resolve links and mapped drives, which editors do not.

use std::{
    collections::HashMap,
    ffi::{OsStr, OsString},
    fs,
    path::{Component, Path, PathBuf},
    sync::{LazyLock, Mutex},
};

use crate::lock;

/// The stored spelling of the last name in each path that was found to exist.
static KNOWN: LazyLock<Mutex<HashMap<PathBuf, OsString>>> = LazyLock::new(Mutex::default);

/// Names that do not exist stay as they are.
pub(super) fn stored(path: &Path) -> PathBuf {
    let mut stored = PathBuf::new();
    for component in path.components() {
        match component {
            Component::Normal(name) if let Some(name) = stored_name(&stored, name) => {
                stored.push(name)
            }
            other => stored.push(other),
        }
    }
    stored
}

fn stored_name(folder: &Path, name: &OsStr) -> Option<OsString> {
    let path = folder.join(name);
    if let Some(known) = lock(&KNOWN).get(&path) {
        return Some(known.clone());
    }
    // Only the system knows whether this folder ignores case.
    path.symlink_metadata().ok()?;
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let names: Vec<OsString> = entries.map(|entry| entry.file_name()).collect();
    let stored = closest(&names, name).to_owned();
    // One listing serves all the files of a folder.
    let mut known = lock(&KNOWN);
    known.extend(names.into_iter().map(|name| (folder.join(&name), name)));
    known.insert(path, stored.clone());
    Some(stored)
}

fn closest<'a>(names: &'a [OsString], name: &'a OsStr) -> &'a OsStr {
    if names.iter().any(|it| it == name) {
        return name;
    }
    let folded = |name: &OsStr| name.to_string_lossy().to_lowercase();
    let wanted = folded(name);
    names.iter().find(|it| folded(it) == wanted).map_or(name, |it| it)
}

#[test]
fn a_name_takes_the_stored_case_unless_it_is_there_as_written() {
    let names = ["Bücher.xsl", "a.xml", "A.xml"].map(OsString::from);
    let pairs =
        [("BÜCHER.XSL", "Bücher.xsl"), ("A.xml", "A.xml"), ("BUCHER~1.XSL", "BUCHER~1.XSL")];
    for (written, stored) in pairs {
        assert_eq!(closest(&names, written.as_ref()), stored);
    }
}
