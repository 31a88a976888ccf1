//! Internal to Pleach: the outside world, behind one trait.
//!
//! No other library touches files, the environment, a clock or a thread by itself. It asks a
//! [`System`], which its host has chosen: the command and the server take [`OsSystem`], and a test
//! or a browser takes [`MemorySystem`].

mod memory;
mod os;
#[cfg(test)]
mod tests;

use std::{
    borrow::Cow,
    ffi::OsString,
    fmt::Debug,
    io::{self, Read},
    path::{Component, MAIN_SEPARATOR, Path, PathBuf},
    sync::{
        Mutex, MutexGuard, PoisonError,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

pub use crate::{
    memory::MemorySystem,
    os::{OsSystem, STACK_SIZE},
};

/// Something to do on another thread.
pub type Work<'a> = Box<dyn FnOnce() + Send + 'a>;

pub trait System: Debug + Send + Sync {
    /// Opens a file, or else standard input.
    fn open(&self, path: Option<&Path>) -> io::Result<Stream>;

    /// Creates or replaces a file. After a failure, a file that was there has all its old bytes.
    fn write(&self, path: &Path, bytes: &[u8]) -> io::Result<()>;

    /// Of what a link points to. `None` if nothing is there.
    fn metadata(&self, path: &Path) -> Option<Metadata>;

    fn is_link(&self, path: &Path) -> bool;

    /// The one name that all the paths to an existing file or folder share.
    fn canonicalize(&self, path: &Path) -> Option<PathBuf>;

    /// The path from the root, if it counts from the current folder.
    fn absolute(&self, path: &Path) -> PathBuf;

    /// An absolute path with its names in the case that they are stored in, where case is ignored.
    fn stored_case(&self, path: PathBuf) -> PathBuf {
        path
    }

    /// All that lies below a folder and is not hidden: depth first, and in the order of the names.
    fn walk(&self, folder: &Path, walk: Walk) -> Box<dyn Iterator<Item = io::Result<Entry>>>;

    /// An environment variable.
    fn variable(&self, name: &str) -> Option<OsString>;

    /// The time since some fixed moment. A clock may stand still, so no result depends on it.
    fn now(&self) -> Duration;

    /// The time since the start of 1970 in UTC, for XPath's `current-dateTime()`.
    fn date(&self) -> Duration {
        Duration::ZERO
    }

    /// How many threads can run at once.
    fn cores(&self) -> usize;

    /// Does the work on a thread of its own or, where there is none to be had, before it returns.
    fn spawn(&self, work: Work<'static>);

    /// Runs `own` on this thread and each helper on another, and waits for them all. A helper for
    /// which there is no thread is dropped, so `own` must be able to do without it.
    fn alongside(&self, helpers: Vec<Work<'_>>, own: Box<dyn FnOnce() + '_>);

    fn read(&self, path: Option<&Path>) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.open(path)?.reader.read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn exists(&self, path: &Path) -> bool {
        self.metadata(path).is_some()
    }

    fn is_file(&self, path: &Path) -> bool {
        self.metadata(path).is_some_and(|it| it.kind == EntryKind::File)
    }

    fn is_folder(&self, path: &Path) -> bool {
        self.metadata(path).is_some_and(|it| it.kind == EntryKind::Folder)
    }

    /// The path from the root, without `.` and `..`, and in its stored case. The file need not exist.
    fn normalize(&self, path: &Path) -> PathBuf {
        let mut normal = PathBuf::new();
        for component in self.absolute(path).components() {
            match component {
                Component::CurDir => {}
                // The parent of a link is the parent of what it points to.
                Component::ParentDir => {
                    if self.is_link(&normal) {
                        normal = self.canonicalize(&normal).unwrap_or(normal);
                    }
                    normal.pop();
                }
                other => normal.push(other),
            }
        }
        self.stored_case(normal)
    }
}

/// A path for people and tools, with `/` between its names on every system. Windows takes that too,
/// and git, `patch` and URIs take nothing else.
pub fn slashed(path: &Path) -> Cow<'_, str> {
    let text = path.to_string_lossy();
    if MAIN_SEPARATOR == '/' { text } else { text.replace(MAIN_SEPARATOR, "/").into() }
}

pub struct Stream {
    pub reader: Box<dyn Read + Send>,
    /// The size of a regular file. Reading anything else may block.
    pub size: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Metadata {
    pub kind: EntryKind,
    pub size: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EntryKind {
    File,
    Folder,
    /// A pipe or a device; in a walk also a link to a folder, which is not followed.
    Other,
}

#[derive(Clone, Copy, Debug)]
pub struct Walk {
    /// At depth 1 lie the folder's own entries.
    pub max_depth: Option<usize>,
    /// Whether to pass over what `.gitignore` and `.ignore` files list.
    pub skips_ignored: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    /// It starts with the folder as that was given.
    pub path: PathBuf,
    pub kind: EntryKind,
    pub depth: usize,
}

impl Walk {
    /// The files that belong to a project.
    pub const PROJECT: Walk = Walk { max_depth: None, skips_ignored: true };

    pub fn to_depth(max_depth: Option<usize>) -> Walk {
        Walk { max_depth, skips_ignored: false }
    }
}

impl dyn System + '_ {
    /// Maps the items on all cores, and keeps their order. Each thread gets a `state` of its own.
    pub fn map<T: Sync, S: Send, R: Send>(
        &self,
        items: &[T],
        state: impl Fn() -> S,
        map: impl Fn(&S, &T) -> R + Sync,
    ) -> Vec<R> {
        let (next, results) = (AtomicUsize::new(0), Mutex::new(Vec::with_capacity(items.len())));
        let work = &|state: S| {
            while let index = next.fetch_add(1, Ordering::Relaxed)
                && let Some(item) = items.get(index)
            {
                let result = map(&state, item);
                lock(&results).push((index, result));
            }
        };
        let states = (1..self.cores().min(items.len())).map(|_| state());
        let helpers = states.map(|state| Box::new(move || work(state)) as Work<'_>).collect();
        self.alongside(helpers, Box::new(|| work(state())));
        let mut results = std::mem::take(&mut *lock(&results));
        results.sort_by_key(|(index, _)| *index);
        results.into_iter().map(|(_, result)| result).collect()
    }
}

/// Cancellation unwinds through Pleach's locks, and never leaves what they guard half changed.
pub fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
