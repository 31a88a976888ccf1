//! Noticing changes on disk.
//!
//! A client that can watch files tells us at once, but only of its workspace, and many cannot.
//! So the files that the analysis has read, and the folders that its globs reach, are also polled.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    time::{Duration, Instant, SystemTime},
};

use pleach_system::lock;
use rustc_hash::FxHashMap;
use serde_json::json;
use tower_lsp_server::ls_types::Registration;

use crate::server::Server;

const INTERVAL: Duration = Duration::from_millis(500);
/// File systems date a change by a clock that may be this far behind the system's.
const CLOCK_LAG: Duration = Duration::from_millis(20);

pub(crate) struct Watcher(Mutex<Stamps>);

/// What the disk held when it was last looked at.
struct Stamps {
    seen: FxHashMap<PathBuf, Seen>,
    looked_at: SystemTime,
}

#[derive(PartialEq)]
enum Seen {
    Missing,
    /// A folder changes when an entry comes or goes.
    Present {
        changed: SystemTime,
        size: u64,
    },
    /// It changed so lately that the analysis may have read it before that.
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

pub(crate) async fn poll(server: Arc<Server>) {
    let mut pause = INTERVAL;
    loop {
        tokio::time::sleep(pause).await;
        let (start, scanner) = (Instant::now(), server.clone());
        let known = server.state().db.known_paths();
        let changed = tokio::task::spawn_blocking(move || scanner.watcher.scan(known)).await;
        // With very many files or a slow disk, look less often.
        pause = (start.elapsed() * 50).clamp(INTERVAL, INTERVAL * 10);
        server.reload(&changed.unwrap_or_default());
    }
}

impl Watcher {
    pub(crate) fn new() -> Watcher {
        Watcher(Mutex::new(Stamps { seen: FxHashMap::default(), looked_at: SystemTime::now() }))
    }

    /// Starts to watch those of the paths that are new.
    pub(crate) fn adopt(&self, known: Vec<PathBuf>) {
        let Stamps { seen, looked_at } = &mut *lock(&self.0);
        for path in known {
            seen.entry(path).or_insert_with_key(|path| match look(path) {
                Seen::Present { changed, .. } if changed + CLOCK_LAG >= *looked_at => {
                    Seen::Unsettled
                }
                settled => settled,
            });
        }
    }

    /// Of the paths that the client reports, those whose change is news. A save is reported twice,
    /// and polling may have seen it too.
    pub(crate) fn news(&self, reported: impl IntoIterator<Item = PathBuf>) -> Vec<PathBuf> {
        let seen = &mut lock(&self.0).seen;
        let is_news = |path: &PathBuf| seen.get_mut(path).is_none_or(|seen| seen.update(path));
        reported.into_iter().filter(is_news).collect()
    }

    /// The paths that have changed.
    fn scan(&self, known: Vec<PathBuf>) -> Vec<PathBuf> {
        self.adopt(known);
        let Stamps { seen, looked_at } = &mut *lock(&self.0);
        *looked_at = SystemTime::now();
        seen.iter_mut().filter_map(|(path, seen)| seen.update(path).then(|| path.clone())).collect()
    }
}

impl Seen {
    /// Says whether the path has changed.
    fn update(&mut self, path: &Path) -> bool {
        std::mem::replace(self, look(path)) != *self
    }
}

fn look(path: &Path) -> Seen {
    fs::metadata(path)
        .map_or(Seen::Missing, |it| Seen::Present { changed: changed(&it), size: it.len() })
}

/// Unlike the time of modification, this one also tells of `mv`, `cp -p` and `chmod`.
#[cfg(unix)]
fn changed(metadata: &fs::Metadata) -> SystemTime {
    use std::os::unix::fs::MetadataExt;
    let seconds = metadata.ctime().try_into().unwrap_or_default();
    SystemTime::UNIX_EPOCH + Duration::new(seconds, metadata.ctime_nsec() as u32)
}

#[cfg(not(unix))]
fn changed(metadata: &fs::Metadata) -> SystemTime {
    metadata.modified().unwrap_or(SystemTime::UNIX_EPOCH)
}
