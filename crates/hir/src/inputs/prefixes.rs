//! The prefixes that a file's schemas and samples use, and how to declare one in the file.

use pleach_ir::{Namespaces, Printer};
use pleach_syntax::AstNode;
use rowan::{TextRange, TextSize};

use crate::{
    base::{Db, File},
    inputs::{configured_input, usage},
    item_tree::{Item, ItemKind, items},
    names::{namespaces, visible_schemas},
};

/// Those that the file does not bind itself. A schema's come before a sample's.
pub fn undeclared_prefixes(db: &dyn Db, file: File) -> Namespaces {
    let configured = configured_input(db, file).map(|input| input.namespaces);
    let of_schemas = visible_schemas(db, file).iter().map(|schema| &schema.types.namespaces);
    let of_samples = usage::usages(db, file).map(|usage| &usage.namespaces);
    let mut found = Namespaces::default();
    for known in of_schemas.chain(&configured).chain(of_samples) {
        for (prefix, uri) in &known.prefixes {
            if namespaces(db, file).uri(prefix).is_none() && found.uri(prefix).is_none() {
                found.bind(prefix.clone(), uri.clone());
            }
        }
    }
    found
}

/// The edit that adds `namespace prefix = "uri"` somewhere above `user`: below the last
/// `namespace`, `schema` or `import`, or else right above it.
pub fn prefix_declaration(
    db: &dyn Db,
    user: Item<'_>,
    prefix: &str,
    uri: &str,
) -> (TextRange, String) {
    let text = user.file(db).text(db);
    let is_heading = |item: &&Item<'_>| {
        matches!(item.kind(db), Some(ItemKind::Namespace | ItemKind::Schema | ItemKind::Import))
    };
    let earlier = items(db, user.file(db)).iter().take_while(|&&item| item != user);
    let below = |item: &Item<'_>| {
        let end = item.offset(db) + item.syntax(db)?.range().end();
        let rest = text[end.into()..].split_inclusive('\n').next()?;
        // A comment that starts there may go on for lines.
        Some(end + TextSize::of(rest)).filter(|&it| !rest.contains("(:") && it <= user.offset(db))
    };
    let offset = earlier.filter(is_heading).last().and_then(below).unwrap_or(user.offset(db));
    let line_end = if text.contains("\r\n") { "\r\n" } else { "\n" };
    (TextRange::empty(offset), format!("namespace {prefix} = {}{line_end}", Printer::literal(uri)))
}
