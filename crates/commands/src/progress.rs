//! Tells the listener how far reading has got, once it has taken a while.

use std::{
    sync::atomic::{AtomicU64, Ordering},
    time::Duration,
};

use crate::{Context, documents::Documents};

/// How long work goes on before there is a sign of it.
pub(crate) const PATIENCE: Duration = Duration::from_millis(400);

pub(crate) struct Progress<'a> {
    cx: Context<'a>,
    documents: &'a Documents,
    started: Duration,
    read: AtomicU64,
}

impl<'a> Progress<'a> {
    pub(crate) fn new(cx: Context<'a>, documents: &'a Documents) -> Progress<'a> {
        Progress { cx, documents, started: cx.system.now(), read: AtomicU64::new(0) }
    }

    /// Notes that `bytes` of one document have been read, and moves `noted` up to that.
    pub(crate) fn advance(&self, noted: &mut u64, bytes: u64) {
        let more = bytes.saturating_sub(std::mem::replace(noted, bytes));
        let read = self.read.fetch_add(more, Ordering::Relaxed) + more;
        if self.cx.system.now() - self.started > PATIENCE {
            self.cx.listener.progress(read, &|| self.documents.size(self.cx));
        }
    }
}
