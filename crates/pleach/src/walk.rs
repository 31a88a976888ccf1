//! Folders on the command line into the files below them.

use std::path::{Path, PathBuf};

use anyhow::anyhow;
use pleach_system::{EntryKind, OsSystem, System, Walk};

/// The named files, and in the place of each folder those below it that `keep` accepts, in sorted
/// order. Hidden files, and those that git ignores, are passed over in folders.
pub fn files(paths: &[PathBuf], keep: impl Fn(&Path) -> bool) -> Vec<anyhow::Result<PathBuf>> {
    let mut found = Vec::new();
    for path in paths {
        if !path.is_dir() {
            found.push(Ok(path.clone()));
            continue;
        }
        for entry in OsSystem.walk(path, Walk::PROJECT) {
            match entry {
                Ok(entry) if entry.kind == EntryKind::File && keep(&entry.path) => {
                    let path = &entry.path;
                    found.push(Ok(path.strip_prefix(".").unwrap_or(path).to_owned()));
                }
                Ok(_) => {}
                Err(error) => found.push(Err(anyhow!("cannot read a folder: {error}"))),
            }
        }
    }
    found
}

/// Whether a file in a folder counts as a document.
pub fn is_xml(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.ends_with(".xml") || name.ends_with(".xml.gz")
}

pub fn no_xml_in(folder: &Path) -> anyhow::Error {
    anyhow!(
        "there is no `.xml` file in `{}`; name files of other kinds themselves",
        folder.display()
    )
}
