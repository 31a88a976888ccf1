//! Fixes that declare what is missing: a prefix that the input knows, or a type.

use pleach_ir::Printer;
use pleach_lower::{MAX_SUGGESTIONS, Undefined};
use pleach_syntax::{AstNode, SyntaxKind, ast};

use crate::{
    TextRange,
    base::{Code, Db, Diagnostic, File, Fix},
    inputs::{prefix_declaration, undeclared_prefixes},
    item_tree::{Item, item_at},
};

/// `errors` are the file's [`source_errors`](crate::source_errors), which know no input.
pub(super) fn add_fixes(db: &dyn Db, file: File, errors: &mut [Diagnostic]) {
    let is_ours = |error: &&mut Diagnostic| {
        error.code == Code::UndefinedName && error.location.path == *file.path(db)
    };
    for error in errors.iter_mut().filter(is_ours).take(MAX_SUGGESTIONS) {
        let Some(item) = item_at(db, file, error.location.range.start()) else { continue };
        let range = error.location.range - item.offset(db);
        let problem = item.lowered(db).problems.iter().find(|problem| problem.range == range);
        match problem.and_then(|problem| problem.undefined.as_ref()) {
            Some(Undefined::Prefix(prefix)) => {
                let Some(uri) = undeclared_prefixes(db, file).uri(prefix) else { continue };
                let title = format!("declare `namespace {prefix} = {}`", Printer::literal(&uri));
                let (at, text) = prefix_declaration(db, item, prefix, &uri);
                // This is surer than a guess at another spelling, and says what the note would.
                (error.fixes, error.notes) = (vec![Fix::replace(title, at, text)], Vec::new());
            }
            // A name with a dot is meant to be a schema's, and one in lower case an element's.
            Some(Undefined::Pattern(name))
                if !name.contains(['.', ':']) && !name.starts_with(char::is_lowercase) =>
            {
                error.fixes.extend(create_type(db, item, name, range));
            }
            _ => {}
        }
    }
}

/// Declares the type right above its use, as an element of that name or as an attribute's value.
fn create_type(db: &dyn Db, user: Item<'_>, name: &str, range: TextRange) -> Option<Fix> {
    let token = user.parse(db).syntax().covering_element(range);
    let is_value = token.ancestors().any(|node| {
        node.kind() == SyntaxKind::ATTRIBUTE_PAT
            || ast::KindPat::cast(node).is_some_and(|kind| kind.keyword() == "token")
    });
    let mut letters = name.chars();
    let element = format!("{}{}{{any}}", letters.next()?.to_lowercase(), letters.as_str());
    let declaration = format!("type {name} = {}", if is_value { "text" } else { &element });
    let line_end = if user.file(db).text(db).contains("\r\n") { "\r\n" } else { "\n" };
    let title = format!("create `{declaration}`");
    Some(Fix::insert(title, user.offset(db), declaration + line_end).optional())
}
