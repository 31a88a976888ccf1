//! Slow work that cannot be interrupted, such as loading a schema.
//!
//! A change to the database waits until every query has unwound. So such work runs on a thread of
//! its own while the query only waits for it, and a cancelled query's successor takes the result.

use std::{
    any::{Any, TypeId},
    hash::{BuildHasher, Hash},
    panic::{self, AssertUnwindSafe},
    path::Path,
    sync::{
        Arc, Condvar, Mutex, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use pleach_system::lock;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::Db;

const POLL_INTERVAL: Duration = Duration::from_millis(1);

/// The file, and the kind of result.
type Key = (Arc<Path>, TypeId);
type Observer = Arc<dyn Fn(&Path, bool) + Send + Sync>;

#[derive(Default)]
pub(crate) struct Background {
    jobs: Mutex<FxHashMap<Key, Arc<Job>>>,
    observer: Mutex<Option<Observer>>,
}

#[derive(Default)]
struct Job {
    /// A hash of what the result depends on, beside the disk.
    inputs: u64,
    is_started: AtomicBool,
    /// `Some(None)` after a panic.
    result: Mutex<Option<Option<Box<dyn Any + Send>>>>,
    finished: Condvar,
}

impl Background {
    pub(crate) fn observe(&self, observer: Observer) {
        *lock(&self.observer) = Some(observer);
    }

    /// Gives up the work that is under way, as it may have read files that have changed since.
    pub(crate) fn forget(&self) {
        lock(&self.jobs).clear();
    }
}

/// Does `work` on the file at `path`, or waits for the same work that a cancelled query began.
/// Its result may depend only on the disk and on `inputs`, by which the same work is recognised.
pub(crate) fn run<T: Clone + Send + 'static>(
    db: &dyn Db,
    path: &Arc<Path>,
    inputs: impl Hash,
    work: impl FnOnce() -> T + Send + 'static,
) -> T {
    let background = &db.shared().background;
    let (key, inputs) = ((path.clone(), TypeId::of::<T>()), FxBuildHasher.hash_one(inputs));
    let job = {
        let mut jobs = lock(&background.jobs);
        jobs.retain(|other, job| *other != key || job.inputs == inputs);
        let new = || Arc::new(Job { inputs, ..Job::default() });
        jobs.entry(key.clone()).or_insert_with(new).clone()
    };
    // A host without threads does the work at once, so no lock may be held here.
    if !job.is_started.swap(true, Ordering::Relaxed) {
        let (job, path, observer) = (job.clone(), path.clone(), lock(&background.observer).clone());
        db.system().spawn(Box::new(move || {
            let tell = |started| observer.as_ref().map(|observe| observe(&path, started));
            tell(true);
            let result = panic::catch_unwind(AssertUnwindSafe(|| Box::new(work()) as Box<_>));
            tell(false);
            *lock(&job.result) = Some(result.ok());
            job.finished.notify_all();
        }));
    }

    let mut result = lock(&job.result);
    while result.is_none() {
        db.unwind_if_revision_cancelled();
        let waited = job.finished.wait_timeout(result, POLL_INTERVAL);
        result = waited.unwrap_or_else(PoisonError::into_inner).0;
    }
    lock(&background.jobs).remove(&key);
    let value = result.as_ref().and_then(|result| result.as_ref()?.downcast_ref::<T>());
    value.cloned().unwrap_or_else(|| panic!("loading {} failed", path.display()))
}
