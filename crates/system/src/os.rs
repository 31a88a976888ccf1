//! The real machine.

mod replace;

use std::{
    env,
    ffi::OsString,
    fs::{self, File, FileType},
    io::{self, BufReader, Read},
    path::{Path, PathBuf},
    sync::{Arc, LazyLock, Mutex},
    thread,
    time::{Duration, Instant},
};

use crate::{Entry, EntryKind, Metadata, Stream, System, Walk, Work, lock};

/// The stack of every thread that works on users' input, since work on trees recurses. Only the
/// part in use takes memory.
pub const STACK_SIZE: usize = 256 << 20;

#[derive(Clone, Copy, Debug)]
pub struct OsSystem;

impl System for OsSystem {
    fn open(&self, path: Option<&Path>) -> io::Result<Stream> {
        let Some(path) = path else {
            return Ok(Stream { reader: Box::new(io::stdin()), size: None });
        };
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let size = metadata.is_file().then_some(metadata.len());
        // A small file takes one `read`. One that claims to be empty may not be, in `/proc`.
        let end = size.filter(|&size| size > 0).unwrap_or(u64::MAX);
        let reader = BufReader::with_capacity(end.min(32 << 10) as usize, file.take(end));
        Ok(Stream { reader: Box::new(reader), size })
    }

    fn write(&self, path: &Path, bytes: &[u8]) -> io::Result<()> {
        if path.exists() { replace::replace_file(path, bytes) } else { fs::write(path, bytes) }
    }

    fn metadata(&self, path: &Path) -> Option<Metadata> {
        let metadata = path.metadata().ok()?;
        Some(Metadata { kind: kind(metadata.file_type()), size: metadata.len() })
    }

    fn is_link(&self, path: &Path) -> bool {
        path.is_symlink()
    }

    fn canonicalize(&self, path: &Path) -> Option<PathBuf> {
        path.canonicalize().ok()
    }

    fn absolute(&self, path: &Path) -> PathBuf {
        std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
    }

    fn walk(&self, folder: &Path, walk: Walk) -> Box<dyn Iterator<Item = io::Result<Entry>>> {
        let mut builder = ignore::WalkBuilder::new(folder);
        builder.standard_filters(walk.skips_ignored).hidden(true).max_depth(walk.max_depth);
        builder.sort_by_file_path(|a, b| a.as_os_str().cmp(b.as_os_str()));
        let entry = |entry: ignore::DirEntry| {
            // The listing tells the type of all but a link, which spares a system call for each file.
            let kind = match entry.file_type() {
                Some(it) if it.is_symlink() && entry.path().is_file() => EntryKind::File,
                other => other.map_or(EntryKind::Other, kind),
            };
            Entry { kind, depth: entry.depth(), path: entry.into_path() }
        };
        let below = builder.build().filter(|it| !it.as_ref().is_ok_and(|it| it.depth() == 0));
        Box::new(below.map(move |it| it.map(entry).map_err(io::Error::other)))
    }

    fn variable(&self, name: &str) -> Option<OsString> {
        env::var_os(name)
    }

    fn date(&self) -> Duration {
        std::time::UNIX_EPOCH.elapsed().unwrap_or_default()
    }

    fn now(&self) -> Duration {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        START.elapsed()
    }

    fn cores(&self) -> usize {
        // Linux answers by reading several files.
        static CORES: LazyLock<usize> =
            LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));
        *CORES
    }

    fn spawn(&self, work: Work<'static>) {
        // A thread that fails to start drops what it was given, so the work is only lent to it.
        let work = Arc::new(Mutex::new(Some(work)));
        let run = move || lock(&work).take().map(|work| work());
        if worker().spawn(run.clone()).is_err() {
            run();
        }
    }

    fn alongside(&self, helpers: Vec<Work<'_>>, own: Box<dyn FnOnce() + '_>) {
        thread::scope(|scope| {
            for helper in helpers {
                _ = worker().spawn_scoped(scope, helper);
            }
            own();
        });
    }
}

fn worker() -> thread::Builder {
    thread::Builder::new().stack_size(STACK_SIZE)
}

fn kind(file_type: FileType) -> EntryKind {
    match file_type {
        it if it.is_file() => EntryKind::File,
        it if it.is_dir() => EntryKind::Folder,
        _ => EntryKind::Other,
    }
}
