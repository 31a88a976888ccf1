//! Noticing changes on disk.
//!
//! A client that can watch files tells us at once, but only of its workspace, and many cannot.
//! So the files that the analysis has read, and the folders of globs, are also polled.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
    sync::{Arc, MutexGuard, PoisonError},
    time::{Duration, Instant, SystemTime},
};

use rustc_hash::FxHashMap;
use serde_json::json;
use tower_lsp_server::ls_types::Registration;

use crate::server::Server;

const INTERVAL: Duration = Duration::from_millis(500);
/// File systems date a change by a clock that may be this far behind the system's.
const CLOCK_LAG: Duration = Duration::from_millis(20);

/// What the disk held when it was last looked at.
pub(crate) struct Stamps {
    seen: FxHashMap<PathBuf, Seen>,
    looked_at: SystemTime,
}

#[derive(PartialEq)]
enum Seen {
    Missing,
    File {
        modified: SystemTime,
        size: u64,
    },
    /// A file that comes or goes may change what a glob stands for.
    Folder(BTreeSet<PathBuf>),
    /// It was written so lately that the analysis may have read it before that.
    Unsettled,
}

pub(crate) fn registration() -> Registration {
    let sources = "**/*.{pleach,xsl,xslt,sch,dtd,ent,mod,xsd,rng,rnc,xml}";
    let watchers = [sources, "**/pleach.toml"].map(|glob| json!({ "globPattern": glob }));
    Registration {
        id: "files".to_owned(),
        method: "workspace/didChangeWatchedFiles".to_owned(),
        register_options: Some(json!({ "watchers": watchers })),
    }
}

/// The client says that these files have changed.
pub(crate) fn notify(server: &Arc<Server>, mut paths: Vec<PathBuf>) {
    let mut stamps = stamps(server);
    // A save is reported twice, and polling may have seen it too; one reload is enough.
    paths.retain(|path| {
        let seen = stamps.seen.get_mut(path);
        seen.is_none_or(|seen| std::mem::replace(seen, look(path)) != *seen)
    });
    drop(stamps);
    if !paths.is_empty() {
        server.reload(&paths);
    }
}

/// Starts to watch what the analysis has read since the last look.
pub(crate) fn adopt(server: &Server, known: Vec<PathBuf>) {
    stamps(server).adopt(known);
}

pub(crate) async fn poll(server: Arc<Server>) {
    let mut pause = INTERVAL;
    loop {
        tokio::time::sleep(pause).await;
        let (start, known, scanner) =
            (Instant::now(), server.state().db.known_paths(), server.clone());
        let changed = tokio::task::spawn_blocking(move || stamps(&scanner).scan(known)).await;
        // With very many files or a slow disk, look less often.
        pause = (start.elapsed() * 50).clamp(INTERVAL, INTERVAL * 10);
        if let Some(changed) = changed.ok().filter(|changed| !changed.is_empty()) {
            server.reload(&changed);
        }
    }
}

impl Default for Stamps {
    fn default() -> Stamps {
        Stamps { seen: FxHashMap::default(), looked_at: SystemTime::now() }
    }
}

impl Stamps {
    fn adopt(&mut self, mut known: Vec<PathBuf>) {
        known.retain(|path| !self.seen.contains_key(path));
        // A glob's folder comes before its files, and `**` reaches the folders between them.
        known.sort();
        for path in known {
            let is_folder = |path| matches!(self.seen.get(path), Some(Seen::Folder(_)));
            let below_glob = path.ancestors().skip(1).position(is_folder).unwrap_or(0);
            for path in path.ancestors().take(below_glob + 1) {
                let seen = match look(path) {
                    Seen::File { modified, .. } if modified + CLOCK_LAG >= self.looked_at => {
                        Seen::Unsettled
                    }
                    settled => settled,
                };
                self.seen.insert(path.to_owned(), seen);
            }
        }
    }

    /// The paths that have changed.
    fn scan(&mut self, known: Vec<PathBuf>) -> Vec<PathBuf> {
        self.adopt(known);
        self.looked_at = SystemTime::now();
        let mut changed = Vec::new();
        for (path, seen) in &mut self.seen {
            match (std::mem::replace(seen, look(path)), &*seen) {
                (Seen::Folder(old), Seen::Folder(new)) => {
                    changed.extend(old.symmetric_difference(new).cloned());
                }
                (old, new) if old != *new => changed.push(path.clone()),
                _ => {}
            }
        }
        changed
    }
}

fn look(path: &Path) -> Seen {
    match fs::metadata(path) {
        Err(_) => Seen::Missing,
        Ok(found) if found.is_dir() => {
            let entries = fs::read_dir(path).into_iter().flatten().flatten();
            // Globs pass over hidden files, and editors keep their own there.
            let visible = entries.filter(|it| !it.file_name().as_encoded_bytes().starts_with(b"."));
            Seen::Folder(visible.map(|entry| entry.path()).collect())
        }
        Ok(found) => {
            let modified = found.modified().unwrap_or(SystemTime::UNIX_EPOCH);
            Seen::File { modified, size: found.len() }
        }
    }
}

fn stamps(server: &Server) -> MutexGuard<'_, Stamps> {
    server.stamps.lock().unwrap_or_else(PoisonError::into_inner)
}
