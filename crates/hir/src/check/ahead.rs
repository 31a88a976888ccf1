//! Sharing the analysis of a large file among the processors.
//!
//! One thread goes through the items from the first on, and collects their diagnostics. Helpers
//! start from the last and only fill salsa's cache, so the first thread finds their answers ready.

use std::{
    sync::atomic::{AtomicUsize, Ordering},
    time::Duration,
};

use pleach_system::Work;

use crate::base::{Database, Db};

/// After an edit nearly every answer is known, and a pass ends sooner than this.
const PATIENCE: Duration = Duration::from_millis(30);

/// The clock is read, and a thread is worth starting, for so many items.
const BATCH: usize = 16;

/// Visits `count` items in order. If that lasts, other threads `prepare` the last ones meanwhile.
pub(crate) fn for_each(
    db: &dyn Db,
    count: usize,
    prepare: &(dyn Fn(&dyn Db, usize) + Sync),
    mut visit: impl FnMut(usize),
) {
    let system = db.system();
    let start = system.now();
    let mut remaining = 0..count;
    while !remaining.len().is_multiple_of(BATCH) || system.now() - start < PATIENCE {
        let Some(item) = remaining.next() else { return };
        visit(item);
    }
    let unclaimed = AtomicUsize::new(count);
    let helper = |_| {
        let (snapshot, unclaimed) = (db.snapshot(), &unclaimed);
        Box::new(move || prepare_from_the_end(snapshot, prepare, unclaimed)) as Work<'_>
    };
    let helpers = (0..(system.cores() - 1).min(remaining.len() / BATCH)).map(helper).collect();
    let visit_the_rest = || {
        remaining.for_each(visit);
        unclaimed.store(0, Ordering::Relaxed);
    };
    system.alongside(helpers, Box::new(visit_the_rest));
}

fn prepare_from_the_end(db: Database, prepare: &dyn Fn(&dyn Db, usize), unclaimed: &AtomicUsize) {
    let claim =
        || unclaimed.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |n| n.checked_sub(1));
    // The visiting thread is cancelled too, and speaks for both.
    _ = salsa::Cancelled::catch(std::panic::AssertUnwindSafe(|| {
        while let Ok(end) = claim() {
            prepare(&db, end - 1);
        }
    }));
}
