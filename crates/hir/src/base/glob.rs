//! Globs, as `sample` and `pleach.toml` write them.

use std::path::{Path, PathBuf};

use globset::{GlobBuilder, GlobMatcher};
use pleach_system::{EntryKind, Walk, slashed};

use crate::base::{Db, File, Settings, relative_to};

/// `*` stays within one folder, and `**` does not.
#[derive(Debug)]
pub(crate) struct Glob {
    /// The part before the first wildcard. It is kept apart, as a folder's name may hold `[`.
    base: PathBuf,
    rest: GlobMatcher,
}

impl Glob {
    pub(crate) fn is_pattern(written: &str) -> bool {
        written.contains(['*', '?', '[', '{'])
    }

    /// `written` counts from the folder of the file at `holder`.
    pub(crate) fn new(db: &dyn Db, holder: &Path, written: &str) -> Result<Glob, String> {
        // A backslash separates folders on Windows, and escapes the next character elsewhere.
        let written = &*slashed(Path::new(written));
        let plain = written.find(['*', '?', '[', '{']).map_or(written, |wild| &written[..wild]);
        let (base, rest) = written.split_at(plain.rfind('/').map_or(0, |slash| slash + 1));
        Glob::below(relative_to(db, holder, base), rest)
    }

    pub(crate) fn below(base: PathBuf, rest: &str) -> Result<Glob, String> {
        let glob = GlobBuilder::new(rest).literal_separator(true).build();
        let glob = glob.map_err(|error| format!("`{rest}` is no valid glob: {}", error.kind()))?;
        Ok(Glob { base, rest: glob.compile_matcher() })
    }

    pub(crate) fn matches(&self, path: &Path) -> bool {
        path.strip_prefix(&self.base).is_ok_and(|rest| self.rest.is_match(rest))
    }

    /// The files on disk that it matches, in sorted order. The folders that it looks into become
    /// known paths, so that they are watched for new files.
    pub(crate) fn files(&self, db: &dyn Db) -> Vec<File> {
        let rest = self.rest.glob().glob();
        let depth = (!rest.contains("**")).then(|| rest.split('/').count());
        db.file(&self.base);
        let mut files = Vec::new();
        for entry in db.system().walk(&self.base, Walk::to_depth(depth)).flatten() {
            db.unwind_if_revision_cancelled();
            if entry.kind == EntryKind::Folder && Some(entry.depth) != depth {
                db.file(&entry.path);
            } else if entry.kind == EntryKind::File && self.matches(&entry.path) {
                files.push(db.file(&entry.path));
            }
        }
        files
    }
}

impl PartialEq for Glob {
    fn eq(&self, other: &Glob) -> bool {
        self.base == other.base && self.rest.glob() == other.rest.glob()
    }
}

/// The files that a name, a folder or a glob in the file at `holder` stands for.
pub(crate) fn expand(db: &dyn Db, holder: &Path, written: &str) -> Result<Vec<File>, String> {
    Settings::get(db).listing(db);
    let plain = relative_to(db, holder, written);
    let glob = if written.is_empty() {
        return Err("the name of the sample is empty".to_owned());
    } else if db.system().is_folder(&plain) {
        Glob::below(plain, "**/*.xml")?
    } else if Glob::is_pattern(written) && !db.system().is_file(&plain) {
        Glob::new(db, holder, written)?
    } else {
        return Ok(vec![db.file(&plain)]);
    };
    let files = glob.files(db);
    if files.is_empty() { Err(format!("no sample matches `{written}`")) } else { Ok(files) }
}
