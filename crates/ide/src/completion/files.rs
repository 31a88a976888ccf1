//! File names, in `import`, `schema` and `sample`.

use pleach_hir::{ItemKind, TextRange, TextSize, relative_to};
use pleach_system::{Entry, Walk};

use super::{Completion, CompletionKind};
use crate::unit::Unit;

/// `inside` is the range between the string's quotes.
pub(super) fn complete(
    unit: &Unit<'_>,
    inside: TextRange,
    offset: TextSize,
) -> Option<(TextRange, Vec<Completion>)> {
    let extensions: &[&str] = match unit.item()?.kind(unit.db)? {
        ItemKind::Import => &["pleach"],
        ItemKind::Schema => &["dtd", "xsd", "rng", "rnc"],
        ItemKind::Sample => &[],
        _ => return None,
    };
    let typed = &unit.text()[TextRange::new(inside.start(), offset)];
    let folder = typed.trim_end_matches(|c| c != '/');
    let own = unit.file.path(unit.db);

    let entries = unit
        .db
        .system()
        .walk(&relative_to(unit.db, own, folder), Walk::to_depth(Some(1)))
        .flatten();
    let item = |Entry { path, .. }| {
        let name = path.file_name()?.to_str()?.to_owned();
        let extension = path.extension().unwrap_or_default().to_str()?;
        // XML goes by many extensions.
        let fits =
            extensions.contains(&extension) || (extensions.is_empty() && extension != "pleach");
        match unit.db.system().is_folder(&path) {
            _ if *path == **own => None,
            true => Some(Completion::new(CompletionKind::Folder, name + "/")),
            false => fits.then(|| Completion::new(CompletionKind::File, name)),
        }
    };
    let mut items: Vec<_> = entries.filter_map(item).collect();
    items.sort_by_key(|item| (item.kind == CompletionKind::Folder, item.label.clone()));
    Some((TextRange::new(inside.start() + TextSize::of(folder), inside.end()), items))
}
