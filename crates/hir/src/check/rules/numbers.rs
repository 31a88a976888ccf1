//! `[. = 1.10]` would write `1.1`, which no one means by a version or a postcode.

use pleach_ir::{Expr, ExprKind, Rule};
use pleach_lower as lower;

use crate::{Code, Db, Diagnostic, Fix, Item};

pub(super) fn respelt(db: &dyn Db, item: Item<'_>, rule: &Rule) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    rule.right.walk(&mut |part| {
        let ExprKind::Compare(_, _, value) = &part.kind else { return };
        let default = |&other: &Item<'_>| match (other.value(db), &value.kind) {
            (Some(lower::Item::Param { name, default }), ExprKind::Variable(used))
                if name == used =>
            {
                respelling(db, other, default.as_ref()?)
            }
            _ => None,
        };
        let found =
            respelling(db, item, value).or_else(|| item.references(db).iter().find_map(default));
        let (Some((written, number)), Some(range)) = (found, item.lowered(db).map.range(value.id))
        else {
            return;
        };
        let message = format!("`{written}` is a number, and would be written as `{number}`");
        let error = Diagnostic::new(Code::IllFormedRule, item.location(db, range), message);
        let mend = format!("write `\"{written}\"`");
        errors.push(match value.kind {
            ExprKind::Number(_) => error.fix(Fix::replace(mend, range, format!("\"{written}\""))),
            _ => error.note(mend + " where the parameter is declared"),
        });
    });
    errors
}

/// A number literal as it is written and as XPath would write it, if those differ.
fn respelling(db: &dyn Db, item: Item<'_>, expr: &Expr) -> Option<(String, String)> {
    let ExprKind::Number(number) = expr.kind else { return None };
    let written = &item.text(db)[item.lowered(db).map.range(expr.id)?];
    Some((written.to_owned(), number.get().to_string())).filter(|(one, other)| one != other)
}
