//! Lines as editors count them: a carriage return ends one by itself too.

use std::sync::Arc;

use line_index::LineIndex;
use pleach_hir::{Db, File};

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

#[salsa::tracked(returns(clone))]
fn lines(db: &dyn Db, file: File) -> Arc<LineIndex> {
    Arc::new(index_lines(file.text(db)))
}
