//! Rules that do not describe one well-formed change.

use pleach_ir::{Expr, ExprKind, Rule};
use pleach_lower as lower;

use crate::{
    base::{Code, Db, Diagnostic, Fix},
    item_tree::Item,
};

pub(crate) fn rule<'db>(db: &'db dyn Db, item: Item<'db>) -> Option<&'db Rule> {
    match item.value(db)? {
        lower::Item::Rule(rule) => Some(rule),
        _ => None,
    }
}

/// Its ranges count from the start of the item.
#[salsa::tracked(returns(deref))]
pub(crate) fn faults<'db>(db: &'db dyn Db, item: Item<'db>) -> Vec<Diagnostic> {
    let lowered = item.lowered(db);
    let Some(rule) = rule(db, item).filter(|_| lowered.problems.is_empty()) else {
        return Vec::new();
    };
    let location =
        |id| item.location(db, lowered.map.focus(id).unwrap_or(item.local_name_range(db)));
    let diagnostic = |fault: pleach_rewrite::Fault| {
        let mut error = Diagnostic::new(Code::IllFormedRule, location(fault.node), fault.message);
        error.related.extend(fault.related.map(|(id, message)| (location(id), message)));
        error.notes.extend(fault.help);
        error
    };
    let faults = pleach_rewrite::check(rule).into_iter().map(diagnostic);
    faults.chain(respelt(db, item, rule)).collect()
}

/// `[. = 1.10]` would write `1.1`, which no one means by a version or a postcode.
fn respelt(db: &dyn Db, item: Item<'_>, rule: &Rule) -> Vec<Diagnostic> {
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
