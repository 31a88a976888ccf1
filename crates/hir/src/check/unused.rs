//! Declarations that nothing uses.

use pleach_syntax::AstNode;
use rustc_hash::FxHashSet;

use crate::{
    TextRange,
    base::{Code, Db, Diagnostic, File, Fix},
    item_tree::{Item, ItemKind, headings},
    names::{graph, scope, visible_files},
};

pub(super) fn check(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    use ItemKind as K;
    let (headings, survey) = (headings(db, file), graph::survey(db, file));
    // A file that only defines things is there to be imported.
    let is_user =
        |kind| matches!(kind, K::Query | K::Match | K::Rule | K::Assert | K::Input | K::Output);
    // What is half typed or missing may be about to use anything.
    let is_whole =
        survey.faulty.is_empty() && visible_files(db, file).iter().all(|it| it.fault(db).is_none());
    if !is_whole || !headings.iter().any(|it| is_user(it.kind)) {
        return Vec::new();
    }
    let mut used = FxHashSet::default();
    for &item in &survey.referring {
        used.extend(item.references(db).iter().copied().filter(|&other| other != item));
    }
    let candidates =
        headings.iter().filter(|it| matches!(it.kind, K::Type | K::Pattern | K::Param | K::Schema));
    let duplicates = &scope::names(db, file).duplicates;
    used.extend(duplicates.iter().flat_map(|&(second, first)| [second, first]));
    candidates
        .map(|it| it.item)
        .filter(|item| !used.contains(item))
        .filter_map(|item| hint(db, item))
        .collect()
}

fn hint(db: &dyn Db, item: Item<'_>) -> Option<Diagnostic> {
    let name = item.name(db).filter(|name| !name.starts_with('_'))?;
    let message = format!("the {} `{name}` is never used", item.kind(db)?.keyword());
    let hint = Diagnostic::new(Code::Unused, item.name_location(db), message);
    // Comments that stand apart, above or below, are not the declaration's own.
    let (text, declaration) = (item.text(db), item.syntax(db)?.range());
    let end = usize::from(declaration.end());
    let end = text[end..].find('\n').map_or(text.len(), |line_end| end + line_end + 1);
    let lines = TextRange::new(declaration.start(), end.try_into().ok()?) + item.offset(db);
    Some(hint.fix(Fix::replace("remove it", lines, "").optional()))
}
