//! Lines as editors count them: a carriage return ends one by itself too.

use std::{sync::Arc, time::Duration};

use line_index::LineIndex;
use pleach_hir::{Db, File};
use similar::TextDiff;

use crate::Ide;

impl Ide {
    pub fn lines(&self, file: File) -> Arc<LineIndex> {
        lines(&self.db, file)
    }
}

pub fn index_lines(text: &str) -> LineIndex {
    if !text.contains('\r') {
        return LineIndex::new(text);
    }
    LineIndex::new(&text.replace("\r\n", " \n").replace('\r', "\n"))
}

/// The next edit waits for this, so past a deadline the changes are larger than they need be.
pub(crate) fn diff<'a>(old: &'a str, new: &'a str) -> TextDiff<'a, 'a, str> {
    let mut config = TextDiff::configure();
    // WebAssembly has no clock, and asking for one panics.
    if !cfg!(target_family = "wasm") {
        config.timeout(Duration::from_millis(100));
    }
    config.diff_lines(old, new)
}

#[salsa::tracked(returns(clone))]
fn lines(db: &dyn Db, file: File) -> Arc<LineIndex> {
    Arc::new(index_lines(file.text(db)))
}
