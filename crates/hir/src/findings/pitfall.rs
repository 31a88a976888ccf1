//! Valid XPath that seldom means what its author thinks. Each mend changes the meaning.

use pleach_ir::{Expr, ExprKind, NodeId, NodeTest, StepKind};
use pleach_paths::Pitfall;

use super::Site;
use crate::{Code, Diagnostic, Fix, TextRange, TextSize, words::quote};

pub(super) fn describe(site: &Site<'_>, id: NodeId, pitfall: &Pitfall) -> Option<Diagnostic> {
    let range = site.map.range(id)?;
    let shown = site.brackets(range).filter(|_| is_position(pitfall)).unwrap_or(range);
    let subject = site.quote(shown);
    let (code, claim, label, fix) = match pitfall {
        Pitfall::PositionPerParent => (
            Code::PositionPerParent,
            format!("{subject} counts within each parent"),
            Some("so there can be several results"),
            parenthesize(site, id, range, "to count in the whole result"),
        ),
        Pitfall::ReversePosition => (
            Code::ReversePosition,
            format!("{subject} counts backwards on this axis"),
            Some("1 is the nearest node"),
            parenthesize(site, id, range, "to count in document order"),
        ),
        Pitfall::AbsoluteInPredicate => (
            Code::AbsoluteInPredicate,
            format!("{subject} searches the whole document"),
            Some("it is the same for every node that is tested"),
            Some(make_relative(site, range)),
        ),
        Pitfall::FirstNodeOnly if site.host.is_xml() => (
            Code::FirstNodeOnly,
            format!("{subject} can be several nodes, where one string is expected"),
            Some("XPath 1.0 reads only the first, and later versions stop with an error"),
            whole_text(site, id, range),
        ),
        Pitfall::FirstNodeOnly => (
            Code::FirstNodeOnly,
            format!("only the first node of {subject} is read"),
            Some("there can be several"),
            whole_text(site, id, range),
        ),
        Pitfall::NotEqual { absent } => {
            let claim = match absent {
                true => format!("{subject} is false where there is no such node"),
                false => format!("{subject} is true as soon as one of the nodes differs"),
            };
            (Code::NotEqual, claim, None, negate_equality(site, id, range))
        }
        Pitfall::ImpossiblePosition { negative } => (
            Code::ImpossiblePosition,
            format!("{subject} selects nothing"),
            Some("positions start at 1"),
            possible_position(site, range, *negative),
        ),
    };
    let (label, fixes) = (label.map(str::to_owned), fix.map(Fix::optional).into_iter().collect());
    Some(Diagnostic { label, fixes, ..site.diagnostic(code, shown, claim) })
}

/// `//a` into `.//a`
fn make_relative(site: &Site<'_>, range: TextRange) -> Fix {
    let relative = quote(&format!(".{}", &site.text[range]));
    Fix::insert(format!("to search below the node, write {relative}"), range.start(), ".")
}

fn is_position(pitfall: &Pitfall) -> bool {
    matches!(
        pitfall,
        Pitfall::PositionPerParent | Pitfall::ReversePosition | Pitfall::ImpossiblePosition { .. }
    )
}

/// `//a[1]` into `(//a)[1]`
fn parenthesize(site: &Site<'_>, id: NodeId, predicate: TextRange, purpose: &str) -> Option<Fix> {
    let holds_it = |expr: &Expr| match &expr.kind {
        ExprKind::Path(_, steps) => {
            steps.iter().flat_map(|step| &step.predicates).any(|it| it.id == id)
        }
        _ => false,
    };
    let (start, brackets) =
        (site.map.range(site.find(holds_it)?.id)?.start(), site.brackets(predicate)?);
    let path = &site.text[TextRange::new(start, brackets.start())];
    let title = format!("{purpose}, write {}", quote(&format!("({path}){}", &site.text[brackets])));
    Some(Fix::insert(title, start, "(").and_insert(brackets.start(), ")"))
}

/// `text()` into `.`
fn whole_text(site: &Site<'_>, id: NodeId, range: TextRange) -> Option<Fix> {
    let ExprKind::Path(_, steps) = &site.find(|expr| expr.id == id)?.kind else { return None };
    let is_own_text =
        matches!(&steps[..], [step] if matches!(step.kind, StepKind::Axis(_, NodeTest::Text)));
    is_own_text.then(|| Fix::replace("to read all the text, write `.`", range, "."))
}

/// `a != b` into `not(a = b)`
fn negate_equality(site: &Site<'_>, id: NodeId, range: TextRange) -> Option<Fix> {
    let ExprKind::Compare(_, left, right) = &site.find(|expr| expr.id == id)?.kind else {
        return None;
    };
    let between = TextRange::new(site.map.range(left.id)?.end(), site.map.range(right.id)?.start());
    let bang = between.start() + TextSize::try_from(site.text[between].find("!=")?).ok()?;
    let (left, right) = (
        &site.text[TextRange::new(range.start(), bang)],
        &site.text[TextRange::new(bang, range.end())],
    );
    let title =
        format!("for the opposite of `=`, write {}", quote(&format!("not({left}{})", &right[1..])));
    let mut fix = Fix::insert(title, range.start(), "not(");
    fix.edits.push((TextRange::at(bang, 1.into()), String::new()));
    Some(fix.and_insert(range.end(), ")"))
}

fn possible_position(site: &Site<'_>, range: TextRange, negative: bool) -> Option<Fix> {
    let written = site.text[range].replace(' ', "");
    let (which, position) = match (negative, written.strip_prefix('-').map(str::parse::<u32>)) {
        (false, _) => ("for the first node", "1".to_owned()),
        (true, Some(Ok(from_end @ 2..))) => {
            ("to count from the end", format!("last() - {}", from_end - 1))
        }
        (true, _) => ("for the last node", "last()".to_owned()),
    };
    site.brackets(range)?;
    Some(Fix::replace(format!("{which}, write `[{position}]`"), range, position))
}
