//! The real machine.

mod case;
mod replace;

use std::{
    env,
    ffi::OsString,
    fs::{self, File, FileType},
    io::{self, BufReader, Read},
    path::{Component, Path, PathBuf, Prefix},
    sync::{Arc, LazyLock, Mutex},
    thread,
    time::{Duration, Instant},
};

use crate::{Entry, EntryKind, Metadata, Stream, System, Walk, Work, lock};

/// The stack of every thread that works on users' input, since work on trees recurses. Only the
/// part in use takes memory.
pub const STACK_SIZE: usize = 256 << 20;

/// The error of Windows for a file that another program keeps to itself, and our words for it.
const SHARING_VIOLATION: i32 = 32;
const IN_USE: &str = "another program has the file open";

#[derive(Clone, Copy, Debug)]
pub struct OsSystem;

impl System for OsSystem {
    fn open(&self, path: Option<&Path>) -> io::Result<Stream> {
        let Some(path) = path else {
            return Ok(Stream { reader: Box::new(io::stdin()), size: None });
        };
        // Windows denies access to a folder, as if permissions were at fault.
        let file = File::open(path).map_err(|it| {
            if path.is_dir() { io::ErrorKind::IsADirectory.into() } else { in_use(it) }
        })?;
        let metadata = file.metadata()?;
        let size = metadata.is_file().then_some(metadata.len());
        // A small file takes one `read`. One that claims to be empty may not be, in `/proc`.
        let end = size.filter(|&size| size > 0).unwrap_or(u64::MAX);
        let reader = BufReader::with_capacity(end.min(32 << 10) as usize, file.take(end));
        Ok(Stream { reader: Box::new(reader), size })
    }

    fn write(&self, path: &Path, bytes: &[u8]) -> io::Result<()> {
        if path.exists() {
            replace::replace_file(path, bytes).map_err(in_use)
        } else {
            fs::write(path, bytes)
        }
    }

    fn metadata(&self, path: &Path) -> Option<Metadata> {
        let metadata = path.metadata().ok()?;
        Some(Metadata { kind: kind(metadata.file_type()), size: metadata.len() })
    }

    fn is_link(&self, path: &Path) -> bool {
        path.is_symlink()
    }

    fn canonicalize(&self, path: &Path) -> Option<PathBuf> {
        path.canonicalize().ok().map(with_plain_prefix)
    }

    fn absolute(&self, path: &Path) -> PathBuf {
        with_plain_prefix(std::path::absolute(path).unwrap_or_else(|_| path.to_owned()))
    }

    fn stored_case(&self, path: PathBuf) -> PathBuf {
        if cfg!(any(windows, target_os = "macos")) { case::stored(&path) } else { path }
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

/// `\\?\c:\a` is `C:\a`, and `\\?\UNC\server\share` is `\\server\share`. No other program shows the
/// long forms, and the standard library puts them back where a path is too long to do without.
fn with_plain_prefix(path: PathBuf) -> PathBuf {
    let mut components = path.components();
    let Some(Component::Prefix(prefix)) = components.next() else { return path };
    let mut plain = PathBuf::from(match prefix.kind() {
        Prefix::Disk(drive) | Prefix::VerbatimDisk(drive) => format!("{}:", char::from(drive)),
        Prefix::VerbatimUNC(host, share) => format!(r"\\{}\{}", host.display(), share.display()),
        _ => return path,
    });
    plain.extend(components);
    plain
}

fn in_use(error: io::Error) -> io::Error {
    if cfg!(windows) && error.raw_os_error() == Some(SHARING_VIOLATION) {
        return io::Error::new(io::ErrorKind::ResourceBusy, IN_USE);
    }
    error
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
