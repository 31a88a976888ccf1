//! Internal to Pleach: editor features, in editor terms.
//!
//! Each feature is a method of [`Ide`] in a file of its own. It takes byte offsets and returns
//! plain structs, and it unwinds when the database changes: see [`Ide::catch`].

mod actions;
mod completion;
mod declarations;
mod definition;
mod diagnostics;
#[cfg(test)]
mod fixture;
mod folding;
mod format;
mod functions;
mod host;
mod hover;
mod inlay_hints;
mod interrupt;
mod lens;
mod lines;
mod links;
mod markup;
mod names;
mod outcomes;
mod railroad;
mod references;
mod rename;
mod samples;
mod schema;
mod selection;
mod signature_help;
mod symbols;
mod tokens;
mod type_definition;
mod types;
mod unit;
mod views;
mod workspace;

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use pleach_hir::Db;
pub use pleach_hir::{
    Code, Database, Diagnostic, File, FileKind, Location, Severity, TextRange, TextSize,
    embedded::{Call, Callable},
    is_listed,
};

pub use crate::{
    actions::{Action, ActionKind, Effect},
    completion::{Completion, CompletionKind, Completions},
    definition::Jump,
    folding::{Fold, FoldKind},
    hover::{Hover, HoverOptions},
    inlay_hints::{InlayHint, InlayOptions},
    interrupt::{CancelOnDrop, Interrupted},
    lens::Lens,
    lines::index_lines,
    links::Link,
    markup::{Language, Markup, Target},
    outcomes::Outcome,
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

impl Ide {
    pub fn new(db: Database, folders: Vec<PathBuf>, open: Vec<Arc<Path>>) -> Ide {
        Ide { db, folders, open }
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
}
