//! Slow work that cannot be interrupted, such as loading a schema.
//!
//! A change to the database waits until every query has unwound. So such work runs on a thread of
//! its own while the query only waits for it, and a cancelled query's successor takes the result.

use std::{
    any::{Any, TypeId},
    hash::{BuildHasher, Hash},
    panic::{self, AssertUnwindSafe},
    path::Path,
    sync::{Arc, Condvar, Mutex, PoisonError},
    thread,
    time::Duration,
};

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::{Db, lock};

/// The stack of every thread that works on users' input. Only the part in use takes memory.
pub const STACK_SIZE: usize = 256 << 20;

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
    result: Mutex<Option<thread::Result<Box<dyn Any + Send>>>>,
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

/// Does `work` on the file at `path`. Its result may depend only on the disk and on `inputs`.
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
        let running = jobs.get(&key).filter(|job| job.inputs == inputs).cloned();
        running.unwrap_or_else(|| {
            let job = Arc::new(Job { inputs, ..Job::default() });
            start(job.clone(), path.clone(), lock(&background.observer).clone(), work);
            jobs.insert(key.clone(), job.clone());
            job
        })
    };

    let mut result = lock(&job.result);
    while result.is_none() {
        db.unwind_if_revision_cancelled();
        let waited = job.finished.wait_timeout(result, POLL_INTERVAL);
        result = waited.unwrap_or_else(PoisonError::into_inner).0;
    }
    lock(&background.jobs).remove(&key);
    let value = result.as_ref().and_then(|result| result.as_ref().ok()?.downcast_ref::<T>());
    value.cloned().unwrap_or_else(|| panic!("loading {} failed", path.display()))
}

fn start<T: Send + 'static>(
    job: Arc<Job>,
    path: Arc<Path>,
    observer: Option<Observer>,
    work: impl FnOnce() -> T + Send + 'static,
) {
    let tell = move |started| observer.iter().for_each(|observe| observe(&path, started));
    let thread = thread::Builder::new().name("load".to_owned()).stack_size(STACK_SIZE);
    let spawned = thread.spawn(move || {
        tell(true);
        let result = panic::catch_unwind(AssertUnwindSafe(|| Box::new(work()) as Box<_>));
        tell(false);
        *lock(&job.result) = Some(result);
        job.finished.notify_all();
    });
    spawned.expect("the system should be able to start a thread");
}
