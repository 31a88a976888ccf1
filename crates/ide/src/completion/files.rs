//! File names, in `import`, `schema` and `sample`.

use std::fs;

use pleach_hir::{ItemKind, TextRange, TextSize, relative_to};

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

    let entries = fs::read_dir(relative_to(own, folder)).into_iter().flatten().flatten();
    let item = |entry: fs::DirEntry| {
        let (name, path) = (entry.file_name().into_string().ok()?, entry.path());
        let extension = path.extension().unwrap_or_default().to_str()?;
        // XML goes by many extensions.
        let fits =
            extensions.contains(&extension) || (extensions.is_empty() && extension != "pleach");
        match path.is_dir() {
            _ if name.starts_with('.') || *path == **own => None,
            true => Some(Completion::new(CompletionKind::Folder, name + "/")),
            false => fits.then(|| Completion::new(CompletionKind::File, name)),
        }
    };
    let mut items: Vec<_> = entries.filter_map(item).collect();
    items.sort_by_key(|item| (item.kind == CompletionKind::Folder, item.label.clone()));
    Some((TextRange::new(inside.start() + TextSize::of(folder), inside.end()), items))
}
