//! Declarations that nothing uses.

use pleach_syntax::AstNode;
use rustc_hash::FxHashSet;

use crate::{
    Code, Db, Diagnostic, File, Fix, Item, ItemKind, TextRange, graph, items, visible_files,
};

pub(super) fn check(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    use ItemKind as K;
    let (mut candidates, mut is_library) = (Vec::new(), true);
    let mut used = FxHashSet::default();
    for &item in items(db, file) {
        // What is half typed may be about to use anything.
        if !crate::faults::faults(db, item).diagnostics.is_empty() {
            return Vec::new();
        }
        match item.kind(db) {
            Some(K::Type | K::Pattern | K::Param | K::Schema) => candidates.push(item),
            Some(K::Query | K::Match | K::Rule | K::Assert | K::Input) => is_library = false,
            _ => {}
        }
        used.extend(graph::references(db, item).iter().copied().filter(|&other| other != item));
    }
    // A file that only defines things is there to be imported.
    if is_library || visible_files(db, file).iter().any(|it| it.fault(db).is_some()) {
        return Vec::new();
    }
    let duplicates = &crate::scope::names(db, file).duplicates;
    used.extend(duplicates.iter().flat_map(|&(second, first)| [second, first]));
    candidates
        .into_iter()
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
