//! Internal to Pleach: editor features, in editor terms.
//!
//! Each feature is a method of [`Ide`] in a file of its own. It takes byte offsets and returns
//! plain structs, and it unwinds when the database changes: see [`Interrupted::catch`].

mod actions;
mod completion;
mod definition;
mod diagnostics;
#[cfg(test)]
mod fixture;
mod folding;
mod format;
mod functions;
mod hover;
mod inlay_hints;
mod lens;
mod links;
mod markup;
mod names;
mod railroad;
mod references;
mod rename;
mod schema;
mod selection;
mod signature_help;
mod symbols;
mod tokens;
mod types;
mod unit;
mod views;
mod workspace;

use std::{
    panic::{self, AssertUnwindSafe},
    path::{Path, PathBuf},
    sync::Arc,
};

use line_index::LineIndex;
use pleach_hir::Db;
pub use pleach_hir::{
    Code, Database, Diagnostic, File, FileKind, Location, STACK_SIZE, Severity, TextRange,
    TextSize, normalize,
};
use salsa::Database as _;

pub use crate::{
    actions::{Action, ActionKind, Effect},
    completion::{Completion, CompletionKind, Completions},
    definition::Jump,
    folding::{Fold, FoldKind},
    hover::{Hover, HoverOptions},
    inlay_hints::{InlayHint, InlayOptions},
    lens::Lens,
    links::Link,
    markup::{Language, Markup},
    railroad::railroad,
    references::Reference,
    signature_help::SignatureHelp,
    symbols::{Symbol, SymbolKind},
    tokens::{Token, TokenKind},
    views::{View, ViewKind},
};

/// A snapshot of the database, and of the files that the user works on.
pub struct Ide {
    db: Database,
    folders: Vec<PathBuf>,
    open: Vec<Arc<Path>>,
}

/// Why a question got no answer.
#[derive(Debug, PartialEq, Eq)]
pub enum Interrupted {
    Cancelled,
    Panicked(String),
}

/// Cancels a snapshot's work when it is dropped.
pub struct CancelOnDrop(salsa::CancellationToken);

impl Ide {
    pub fn new(db: Database, folders: Vec<PathBuf>, open: Vec<Arc<Path>>) -> Ide {
        Ide { db, folders, open }
    }

    pub fn cancel_on_drop(&self) -> CancelOnDrop {
        CancelOnDrop(self.db.cancellation_token())
    }

    pub fn file(&self, path: &Path) -> File {
        self.db.file(path)
    }

    pub fn path(&self, file: File) -> Arc<Path> {
        file.path(&self.db).clone()
    }

    pub fn text(&self, file: File) -> Arc<str> {
        file.text(&self.db).clone()
    }

    pub fn lines(&self, file: File) -> Arc<LineIndex> {
        lines(&self.db, file)
    }
}

impl Interrupted {
    pub fn catch<T>(work: impl FnOnce() -> T) -> Result<T, Interrupted> {
        panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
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

/// Lines as editors count them: a carriage return ends one by itself too.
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

#[test]
fn a_panic_is_contained() {
    let outcome = Interrupted::catch(|| panic!("at {}", 1 + 1));
    assert_eq!(outcome, Err::<(), _>(Interrupted::Panicked("at 2".to_owned())));
}
