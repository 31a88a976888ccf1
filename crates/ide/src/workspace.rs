//! The files that a search across files looks into.

use std::{collections::BTreeSet, path::PathBuf};

use pleach_hir::{Db, File, FileKind, visible_files};
use pleach_system::{EntryKind, Walk};
use salsa::Database;

use crate::Ide;

impl Ide {
    /// Every path that was read or looked for so far.
    pub fn known_paths(&self) -> Vec<PathBuf> {
        self.db.known_paths()
    }

    /// The source files that are open or lie in the workspace's folders, and those that they
    /// import, in the order of their paths. What Git ignores is left out.
    pub(crate) fn source_files(&self) -> Vec<File> {
        let is_source =
            |kind| !matches!(kind, FileKind::Config | FileKind::Other | FileKind::Program);
        let mut paths = BTreeSet::from_iter(self.open.iter().map(|path| path.to_path_buf()));
        for entry in
            self.folders.iter().flat_map(|it| self.db.system().walk(it, Walk::PROJECT)).flatten()
        {
            self.db.unwind_if_revision_cancelled();
            let kind = FileKind::of(&entry.path);
            let is_listed =
                || kind == FileKind::Program && pleach_hir::is_listed(&self.db, &entry.path);
            if entry.kind == EntryKind::File && (is_source(kind) || is_listed()) {
                paths.insert(entry.path);
            }
        }
        let importers = paths.iter().filter(|path| FileKind::of(path) == FileKind::Pleach);
        let imported = importers.flat_map(|path| visible_files(&self.db, self.file(path)));
        let imported: Vec<_> = imported.map(|file| file.path(&self.db).to_path_buf()).collect();
        paths.extend(imported);
        paths.iter().map(|path| self.file(path)).collect()
    }
}
