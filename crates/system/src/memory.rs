//! A world of files in memory, with one thread and a clock that stands still.

use std::{
    collections::BTreeMap,
    ffi::OsString,
    io::{self, Cursor, ErrorKind},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    time::Duration,
};

use crate::{Entry, EntryKind, Metadata, Stream, System, Walk, Work, lock};

/// The current folder is the root, and a folder exists for as long as a file lies below it. There
/// are no links and no environment variables, no file is ignored, and standard input is empty.
#[derive(Debug, Default)]
pub struct MemorySystem {
    files: Mutex<BTreeMap<PathBuf, Arc<[u8]>>>,
}

impl MemorySystem {
    /// One with these files, each a path and a text.
    pub fn with_files(files: &[(&str, &str)]) -> MemorySystem {
        let system = MemorySystem::default();
        for (path, text) in files {
            lock(&system.files).insert(system.normalize(Path::new(path)), text.as_bytes().into());
        }
        system
    }

    pub fn remove(&self, path: &Path) {
        lock(&self.files).remove(&self.normalize(path));
    }
}

impl System for MemorySystem {
    fn open(&self, path: Option<&Path>) -> io::Result<Stream> {
        let Some(path) = path else {
            return Ok(Stream { reader: Box::new(io::empty()), size: None });
        };
        let bytes = lock(&self.files).get(&self.normalize(path)).cloned();
        match bytes {
            Some(it) => {
                Ok(Stream { size: Some(it.len() as u64), reader: Box::new(Cursor::new(it)) })
            }
            None if self.is_folder(path) => Err(ErrorKind::IsADirectory.into()),
            None => Err(ErrorKind::NotFound.into()),
        }
    }

    fn write(&self, path: &Path, bytes: &[u8]) -> io::Result<()> {
        if self.is_folder(path) {
            return Err(ErrorKind::IsADirectory.into());
        }
        lock(&self.files).insert(self.normalize(path), bytes.into());
        Ok(())
    }

    fn metadata(&self, path: &Path) -> Option<Metadata> {
        let (path, files) = (self.normalize(path), lock(&self.files));
        // Paths are ordered part by part, so the files below a folder come straight after it.
        match files.range(path.clone()..).next() {
            Some((file, bytes)) if *file == path => {
                Some(Metadata { kind: EntryKind::File, size: bytes.len() as u64 })
            }
            next => (path.parent().is_none() || next?.0.starts_with(&path))
                .then_some(Metadata { kind: EntryKind::Folder, size: 0 }),
        }
    }

    fn is_link(&self, _: &Path) -> bool {
        false
    }

    fn canonicalize(&self, path: &Path) -> Option<PathBuf> {
        self.exists(path).then(|| self.normalize(path))
    }

    fn absolute(&self, path: &Path) -> PathBuf {
        Path::new("/").join(path)
    }

    fn walk(&self, folder: &Path, walk: Walk) -> Box<dyn Iterator<Item = io::Result<Entry>>> {
        let (root, mut entries) = (self.normalize(folder), BTreeMap::new());
        for below in lock(&self.files).keys().filter_map(|it| it.strip_prefix(&root).ok()) {
            let shown = below.iter().take_while(|name| !name.as_encoded_bytes().starts_with(b"."));
            let mut path = folder.to_owned();
            for (name, depth) in shown.zip(1..=walk.max_depth.unwrap_or(usize::MAX)) {
                path.push(name);
                let is_last = depth == below.iter().count();
                let kind = if is_last { EntryKind::File } else { EntryKind::Folder };
                entries.insert(path.clone(), Entry { path: path.clone(), kind, depth });
            }
        }
        Box::new(entries.into_values().map(Ok))
    }

    fn variable(&self, _: &str) -> Option<OsString> {
        None
    }

    fn now(&self) -> Duration {
        Duration::ZERO
    }

    fn cores(&self) -> usize {
        1
    }

    fn spawn(&self, work: Work<'static>) {
        work();
    }

    fn alongside(&self, _: Vec<Work<'_>>, own: Box<dyn FnOnce() + '_>) {
        own();
    }
}
