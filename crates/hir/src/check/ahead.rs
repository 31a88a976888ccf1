//! Sharing the first analysis of a large file among the processors.
//!
//! One thread goes through the items from the first on, and collects their diagnostics. Helpers
//! start from the last and only fill salsa's cache, so the first thread finds their answers ready.

use std::{
    sync::atomic::{AtomicUsize, Ordering},
    time::Duration,
};

use pleach_system::Work;

use crate::{
    base::{Database, Db, File},
    item_tree::{Item, items},
};

/// After an edit nearly every answer is known, and a pass ends sooner than this.
const PATIENCE: Duration = Duration::from_millis(30);

/// The clock is read, and a thread is worth starting, for so many items.
const BATCH: usize = 16;

/// Visits the items in order. If that lasts, other threads analyse the last ones meanwhile.
pub(super) fn for_each_item<'db>(db: &'db dyn Db, file: File, mut visit: impl FnMut(Item<'db>)) {
    let (all, system) = (items(db, file), db.system());
    let start = system.now();
    let mut remaining = all.iter().copied();
    while !remaining.len().is_multiple_of(BATCH) || system.now() - start < PATIENCE {
        let Some(item) = remaining.next() else { return };
        visit(item);
    }
    let unclaimed = AtomicUsize::new(all.len());
    let helper = |_| {
        let (snapshot, unclaimed) = (db.snapshot(), &unclaimed);
        Box::new(move || analyse_from_the_end(snapshot, file, unclaimed)) as Work<'_>
    };
    let helpers = (0..(system.cores() - 1).min(remaining.len() / BATCH)).map(helper).collect();
    let visit_the_rest = || {
        remaining.for_each(visit);
        unclaimed.store(0, Ordering::Relaxed);
    };
    system.alongside(helpers, Box::new(visit_the_rest));
}

fn analyse_from_the_end(db: Database, file: File, unclaimed: &AtomicUsize) {
    let claim =
        || unclaimed.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |n| n.checked_sub(1));
    // The visiting thread is cancelled too, and speaks for both.
    _ = salsa::Cancelled::catch(std::panic::AssertUnwindSafe(|| {
        while let Ok(end) = claim() {
            super::analysis(&db, items(&db, file)[end - 1]);
        }
    }));
}
