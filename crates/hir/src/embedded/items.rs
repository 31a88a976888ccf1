//! The item tree of a stylesheet or rule set.
//!
//! Items hold no offsets, so after a keystroke all but the edited one come out equal, and nothing
//! that was computed from them runs again.

use std::{
    hash::{BuildHasher, Hash},
    sync::Arc,
};

use pleach_embedded::{
    ExprId, Expression, Item, ItemKind, ItemMap, Language, Module, Role, Signature, StaticContext,
    Text, Traits,
};
use pleach_flow::{Code, Parsed, Routine};
use pleach_ir::Symbol;
use rustc_hash::FxBuildHasher;

use super::{
    files::{included, language, read},
    sources,
};
use crate::{Db, Diagnostic, File, TextRange};

/// A template, function, global variable, key or rule.
#[salsa::tracked(debug)]
pub(super) struct Declaration<'db> {
    /// The module. A rule set's includes are parts of its own module.
    #[returns(copy)]
    pub(super) file: File,
    /// With `file`, its identity. It is made from the head alone, and so outlives an edit of the body.
    #[returns(copy)]
    head: u64,
    #[tracked]
    pub(super) item: Arc<Item>,
    /// Its number in the module.
    #[tracked]
    #[returns(copy)]
    pub(super) index: usize,
}

#[salsa::tracked(no_eq)]
pub(super) fn module(db: &dyn Db, file: File) -> Module {
    if language(db, file) == Some(Language::Program) {
        return sources::module(db, file);
    }
    read(db, file).document.module(&|holder, href| included(db, holder, href))
}

#[salsa::tracked(returns(deref))]
pub(super) fn declarations<'db>(db: &'db dyn Db, file: File) -> Vec<Declaration<'db>> {
    let declaration = |(index, (item, _)): (usize, &(Arc<Item>, ItemMap))| {
        Declaration::new(db, file, FxBuildHasher.hash_one(head(item)), item.clone(), index)
    };
    module(db, file).items.iter().enumerate().map(declaration).collect()
}

fn head(item: &Item) -> impl Hash {
    let modes = match &item.signature.kind {
        ItemKind::Template(template) => &template.modes[..],
        _ => &[],
    };
    let pattern = item.signature.pattern().map(|it| &item.expressions[it.index()].text);
    (item.signature.name().map(|it| &it.name), modes.first().map(|it| &it.name), pattern)
}

/// All that linking reads of a module.
#[salsa::tracked]
pub(super) fn signatures(db: &dyn Db, file: File) -> (Arc<[Signature]>, Traits) {
    let module = module(db, file);
    (module.items.iter().map(|(item, _)| item.signature.clone()).collect(), module.traits.clone())
}

/// All that solving reads of a module.
#[salsa::tracked(returns(deref))]
pub(super) fn summaries(db: &dyn Db, file: File) -> Vec<Arc<Routine>> {
    declarations(db, file).iter().map(|&it| summary(db, it).clone()).collect()
}

#[salsa::tracked]
fn summary<'db>(db: &'db dyn Db, declaration: Declaration<'db>) -> Arc<Routine> {
    Arc::new(routine(db, declaration).summary())
}

#[salsa::tracked]
pub(super) fn routine<'db>(db: &'db dyn Db, declaration: Declaration<'db>) -> Routine {
    Routine::new(declaration.item(db), |_, expression| parse(db, expression))
}

pub(super) fn parse(db: &dyn Db, expression: &Expression) -> Arc<Parsed> {
    parsed(db, expression.text.clone(), expression.context.clone(), expression.role == Role::Type)
        .clone()
}

/// Stylesheets repeat themselves a great deal, so each text is parsed once for all its places.
#[salsa::tracked]
fn parsed(db: &dyn Db, text: Symbol, context: Arc<StaticContext>, is_type: bool) -> Arc<Parsed> {
    let _ = db;
    Arc::new(if is_type {
        Parsed::sequence_type(&text, context)
    } else {
        Parsed::expression(&text, context)
    })
}

impl<'db> Declaration<'db> {
    /// Where its parts are written. This changes with each edit of the file.
    pub(super) fn map(self, db: &'db dyn Db) -> &'db ItemMap {
        &module(db, self.file(db)).items[self.index(db)].1
    }

    /// Each expression, as it is compiled and as it is written.
    pub(super) fn expressions(
        self,
        db: &'db dyn Db,
    ) -> impl Iterator<Item = (ExprId, &'db Code, &'db Expression)> {
        let all = routine(db, self).expressions().zip(&self.item(db).expressions);
        all.map(|((id, code), source)| (id, code, source))
    }
}

/// Moves a diagnostic from an expression's text to where that is written.
pub(super) fn placed(text: &Text, mut diagnostic: Diagnostic) -> Diagnostic {
    diagnostic.location = text.place(diagnostic.location.range).into();
    for (location, _) in &mut diagnostic.related {
        *location = text.place(location.range).into();
    }
    for mut fix in std::mem::take(&mut diagnostic.fixes) {
        let edit = |(range, new): &(TextRange, String)| {
            let (place, new) = text.edit(*range, new)?;
            (place.path == diagnostic.location.path).then_some((place.range, new))
        };
        let Some(edits) = fix.edits.iter().map(edit).collect() else {
            diagnostic.notes.push(fix.title);
            continue;
        };
        fix.edits = edits;
        diagnostic.fixes.push(fix);
    }
    diagnostic
}
