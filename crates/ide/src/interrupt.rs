//! Questions that end without an answer: cancelled by the client or by an edit, or in a panic.

use std::panic::{self, AssertUnwindSafe};

use salsa::Database;

use crate::Ide;

#[derive(Debug, PartialEq, Eq)]
pub enum Interrupted {
    /// Also if it waited for another thread, which unwound. Asking again is safe: if that was a
    /// panic, the next attempt has it first-hand.
    Cancelled,
    Panicked(String),
}

/// Cancels a snapshot's work when it is dropped.
pub struct CancelOnDrop(salsa::CancellationToken);

impl Ide {
    pub fn cancel_on_drop(&self) -> CancelOnDrop {
        CancelOnDrop(self.db.cancellation_token())
    }

    /// Runs `work`, which asks this snapshot.
    pub fn catch<T>(&self, work: impl FnOnce() -> T) -> Result<T, Interrupted> {
        // Salsa forgets a cancellation when the outermost call on a thread returns. This makes one
        // call of the many queries in a request.
        let attached = AssertUnwindSafe(|| self.db.attach(|_| work()));
        panic::catch_unwind(attached).map_err(|payload| {
            if payload.is::<salsa::Cancelled>() {
                return Interrupted::Cancelled;
            }
            let message = payload.downcast_ref::<String>().map(String::as_str);
            let message = message.or_else(|| payload.downcast_ref::<&str>().copied());
            Interrupted::Panicked(message.unwrap_or("a panic").to_owned())
        })
    }
}

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixture::Fixture;

    #[salsa::tracked]
    fn cancelled_at_its_end(db: &dyn pleach_hir::Db) {
        db.cancellation_token().cancel();
    }

    #[test]
    fn a_cancellation_outlasts_the_query_that_it_arrives_in() {
        let Fixture { ide, file, .. } = &Fixture::new("query q = 1");
        let outcome = ide.catch(|| {
            cancelled_at_its_end(&ide.db);
            ide.diagnostics(*file)
        });
        assert_eq!(outcome, Err(Interrupted::Cancelled));
    }
}
