//! The ways to mend a misfit. Each changes the meaning, and only its author knows which is meant.

use pleach_ir::{
    NodeId, Start,
    xpath::{Expr, ExprKind, Operator, StepKind, Version},
};
use pleach_values::{Fault, Misfit, User};

use super::Site;
use crate::{Fix, TextRange, words::quote};

/// The functions that read strings, and those of them that give a boolean.
const READERS: [&str; 13] = [
    "concat",
    "string",
    "string-length",
    "normalize-space",
    "upper-case",
    "lower-case",
    "translate",
    "replace",
    "tokenize",
    "substring",
    "substring-before",
    "substring-after",
    "encode-for-uri",
];
const TESTS: [&str; 4] = ["contains", "starts-with", "ends-with", "matches"];

pub(super) fn all(site: &Site<'_>, id: NodeId, range: TextRange, misfit: &Misfit) -> Vec<Fix> {
    let Some(operand) = site.find(id).filter(|_| id != NodeId::NONE) else { return Vec::new() };
    match &misfit.fault {
        Fault::TooMany if misfit.user != User::Test => [
            Some(first(site, operand, range)),
            joined(site, range, misfit),
            looped(site, range, misfit),
        ]
        .into_iter()
        .flatten()
        .collect(),
        Fault::Operands(_) => Vec::from_iter(unquoted(site, operand)),
        _ => Vec::new(),
    }
}

/// `a[1]`, or `(a/b)[1]`.
fn first(site: &Site<'_>, operand: &Expr, range: TextRange) -> Fix {
    let takes_predicate = match &operand.kind {
        ExprKind::Path(Start::Context, steps) => {
            matches!(&steps[..], [only] if !matches!(only.kind, StepKind::Axis(axis, _) if axis.is_reverse()))
        }
        kind => matches!(
            kind,
            ExprKind::Variable(_) | ExprKind::Local(_) | ExprKind::Call { is_arrow: false, .. }
        ),
    };
    let (before, after) = if takes_predicate { ("", "[1]") } else { ("(", ")[1]") };
    around(site, "to take the first", range, before, after)
}

fn joined(site: &Site<'_>, range: TextRange, misfit: &Misfit) -> Option<Fix> {
    let reads_string = match misfit.user {
        User::Argument(index, _) => function(site, misfit).is_some_and(|it| {
            it == "concat" || index == 0 && (READERS.contains(&it) || TESTS.contains(&it))
        }),
        User::Operator(symbol) => symbol == "||",
        _ => misfit.user == User::SortKey,
    };
    let is_text = misfit.found.items.are_nodes()
        || misfit.found.items.written(site.namespaces) == "xs:string";
    let (before, after) = if is_list(site, range) {
        ("string-join((", "), ' ')")
    } else {
        ("string-join(", ", ' ')")
    };
    (reads_string && is_text).then(|| around(site, "to join them", range, before, after))
}

/// `for $each in a return f($each)`, or with `some` where `f` is a test.
fn looped(site: &Site<'_>, range: TextRange, misfit: &Misfit) -> Option<Fix> {
    let (user, whole) =
        (site.find(misfit.at).filter(|_| misfit.at != NodeId::NONE)?, site.map.range(misfit.at)?);
    if site.tree.version == Version::XPath1
        || !whole.contains_range(range)
        || site.text.contains("$each")
    {
        return None;
    }
    let is_test = matches!(
        user.kind,
        ExprKind::Binary(
            Operator::Value(_) | Operator::Is | Operator::Precedes | Operator::Follows,
            ..
        )
    ) || function(site, misfit).is_some_and(|it| TESTS.contains(&it));
    let (purpose, [keyword, link]) = if is_test {
        ("to test each", ["some", "satisfies"])
    } else {
        ("to go through them", ["for", "return"])
    };
    let [before, after] =
        [TextRange::new(whole.start(), range.start()), TextRange::new(range.end(), whole.end())]
            .map(|it| &site.text[it]);
    let source = if is_list(site, range) {
        format!("({})", &site.text[range])
    } else {
        site.text[range].to_owned()
    };
    let text = format!("{keyword} $each in {source} {link} {before}$each{after}");
    let text = if user.id == site.tree.root.id { text } else { format!("({text})") };
    Some(Fix::replace(format!("{purpose}, write {}", quote(&text)), whole, text))
}

/// `count(a) = '2'` into `count(a) = 2`.
fn unquoted(site: &Site<'_>, comparison: &Expr) -> Option<Fix> {
    let is_number = |text: &str| {
        text.parse::<f64>().is_ok() && text.chars().all(|it| it.is_ascii_digit() || it == '.')
    };
    let literal = comparison
        .children()
        .into_iter()
        .find(|it| it.as_string().is_some_and(|it| is_number(it)))?;
    let number = literal.as_string()?;
    Some(Fix::replace(
        format!("for a number, write `{number}`"),
        site.map.range(literal.id)?,
        &**number,
    ))
}

/// The range of `(a, b)` may or may not take in its parentheses.
fn is_list(site: &Site<'_>, range: TextRange) -> bool {
    let is_here = |part: &Expr| {
        matches!(part.kind, ExprKind::Sequence(_)) && site.map.range(part.id) == Some(range)
    };
    site.tree.root.contains(&is_here) && !site.text[range].starts_with('(')
}

fn function<'a>(site: &'a Site<'_>, misfit: &Misfit) -> Option<&'a str> {
    site.find(misfit.at)?.as_call().map(|(name, _)| &*name.local)
}

fn around(site: &Site<'_>, purpose: &str, range: TextRange, before: &str, after: &str) -> Fix {
    let title =
        format!("{purpose}, write {}", quote(&format!("{before}{}{after}", &site.text[range])));
    let mut fix = Fix::insert(title, range.start(), before).and_insert(range.end(), after);
    fix.edits.retain(|it| !it.1.is_empty());
    fix
}
