//! `never-matches` and `undeclared`: what is dead, and what could stand there.

use pleach_ir::{
    Axis, CompareOp, Expr, ExprKind, Function, Name, Namespaces, NodeId, NodeTest, Printer, Step,
    StepKind, Symbol, XSI_NAMESPACE,
};
use pleach_paths::{Cause, Dead, Label, View};

use super::{Site, mends};
use crate::{Code, Diagnostic, Fix, Location, Origin, TextRange, words};

pub(super) fn describe(site: &Site<'_>, id: NodeId, dead: &Dead) -> Option<Diagnostic> {
    let range = match dead.cause {
        Cause::Step { .. } => site.map.focus(id)?,
        _ => site.map.range(id)?,
    };
    let subject = site.quote(range);
    let (code, verdict) = match (dead.view, &dead.cause) {
        (View::Declared, Cause::Step { .. }) => (Code::Undeclared, "is not declared here"),
        (View::Declared, _) => (Code::Undeclared, "never matches in declared content"),
        (View::Full, Cause::Predicate) => (Code::NeverMatches, "is never true here"),
        (View::Full, Cause::Disjoint) => (Code::NeverMatches, "never selects anything"),
        (View::Full, _) => (Code::NeverMatches, "never matches here"),
    };
    let mut diagnostic = site.diagnostic(code, range, format!("{subject} {verdict}"));
    match &dead.cause {
        Cause::Step { ruled_out_by: Some(predicate), .. }
            if let Some(predicate) = site.map.range(*predicate) =>
        {
            diagnostic = diagnostic
                .label(format!("{} rules it out", site.quote(predicate)))
                .related(Location::new(site.path.clone(), predicate), "the predicate is here");
        }
        Cause::Step { axis, context, found, name_exists, is_narrowed, mend, .. } => {
            // The outline knows no order, so only going down does it tell of narrowing.
            let goes_down = matches!(axis, Axis::Child | Axis::Attribute | Axis::Descendant);
            let is_narrowed = *is_narrowed && goes_down || follows_predicate(site, id);
            diagnostic.label = what_is_there(site, id, *axis, context, found, is_narrowed);
            match mend {
                Some(mend) => diagnostic = mends::offer(site, id, *axis, mend, diagnostic),
                None if !name_exists && site.origin == Origin::Declared && has_name(site, id) => {
                    diagnostic = diagnostic.note("the schema has this name nowhere");
                }
                None => {}
            }
            if !name_exists && diagnostic.fixes.is_empty() {
                diagnostic.fixes.extend(forgotten_quotes(site, id, range));
            }
        }
        Cause::Value { allowed, nearest, .. } => {
            diagnostic = value(site, allowed, nearest.as_ref(), diagnostic)
        }
        Cause::Predicate => {
            diagnostic = diagnostic.label("no node that gets this far satisfies it")
        }
        Cause::Disjoint => {}
    }
    if dead.view == View::Declared {
        diagnostic = diagnostic.note("it could match only inside a wildcard of the schema");
    }
    Some(diagnostic)
}

/// `@a = yes` for `@a = "yes"`, which compares with the children of that name.
fn forgotten_quotes(site: &Site<'_>, id: NodeId, step: TextRange) -> Option<Fix> {
    let word = &site.text[step];
    let is_word = |it: &Expr| it.as_word() == Some(word) && it.steps()[0].id == id;
    site.find(|expr| match &expr.kind {
        ExprKind::Compare(CompareOp::Eq | CompareOp::Ne, _, right) => is_word(right),
        ExprKind::Call(Function::Contains | Function::StartsWith | Function::EndsWith, all) => {
            all.get(1).is_some_and(is_word)
        }
        _ => false,
    })?;
    let quoted = if site.host.is_xml() { format!("'{word}'") } else { Printer::literal(word) };
    Some(Fix::replace(format!("if this is text, write `{quoted}`"), step, quoted).optional())
}

fn has_name(site: &Site<'_>, id: NodeId) -> bool {
    site.step(id).and_then(Step::name).is_some()
}

fn what_is_there(
    site: &Site<'_>,
    id: NodeId,
    axis: Axis,
    context: &[Label],
    found: &[Label],
    is_narrowed: bool,
) -> Option<String> {
    // Layout can stand anywhere, and so can `xsi:type` and its kin: they say nothing.
    let is_telling = |label: &&Label| match label {
        Label::Element(_) => true,
        Label::Attribute(name) => &*name.namespace != XSI_NAMESPACE,
        _ => false,
    };
    let named: Vec<&Label> = found.iter().filter(is_telling).collect();
    let mut printer = Printer::new(site.namespaces);
    let here = match context {
        [Label::Document] => "the document".to_owned(),
        [_] | [_, _] | [_, _, _] => {
            let names: Vec<String> =
                context.iter().map(|it| noun(site.namespaces, &mut printer, it)).collect();
            let such = if is_narrowed { "such " } else { "" };
            format!("{such}{}", words::indefinite(&words::list(&names, "or")))
        }
        _ if named.len() > 6 => return None,
        _ => "a node here".to_owned(),
    };
    let mut names: Vec<String> =
        named.iter().map(|it| noun(site.namespaces, &mut printer, it)).collect();
    if names.len() > 9 {
        let written = site.map.name(id).map_or("", |range| &site.text[range]);
        let distance = |name: &String| strsim::osa_distance(written, name.trim_matches(['`', '@']));
        // A long list is cut, so those most like the written name go into the part that is shown.
        names.sort_by_cached_key(distance);
        names[..words::SHOWN].sort();
    }
    let (all, any) = (words::list(&names, "and"), words::list(&names, "or"));
    let wanted = match site.step(id).map(|step| &step.kind) {
        Some(StepKind::Axis(_, NodeTest::Node)) => Some("children"),
        Some(StepKind::Axis(_, NodeTest::Text)) => Some("text"),
        Some(StepKind::Axis(_, NodeTest::Comment)) => Some("comments"),
        Some(StepKind::Axis(_, NodeTest::Instruction(_))) => Some("such instruction"),
        _ => None,
    };
    let is_open = site.origin == Origin::Unknown || site.origin == Origin::Broken;
    let may_hold_anything =
        context.is_empty() || context.iter().any(|it| matches!(it, Label::Element(_)));
    Some(match (axis, names.is_empty()) {
        (_, true) if is_open && may_hold_anything => return None,
        (Axis::Child | Axis::Descendant | Axis::DescendantOrSelf, _)
            if let Some(wanted) = wanted =>
        {
            format!("{here} has no {wanted}")
        }
        (Axis::Child, false) if context == [Label::Document] => {
            format!("the root element is {any}")
        }
        (Axis::Child, false) => format!("{here} holds {all}"),
        (Axis::Descendant | Axis::DescendantOrSelf, false)
            if context.contains(&Label::Document) || context.is_empty() =>
        {
            return None;
        }
        (Axis::Descendant | Axis::DescendantOrSelf, false) => {
            format!("below {here} there can be {all}")
        }
        (Axis::Child | Axis::Descendant | Axis::DescendantOrSelf, true) => {
            format!("{here} holds no elements")
        }
        (Axis::Attribute, false) => format!("{here} has {all}"),
        (Axis::Attribute, true) if found.is_empty() => format!("{here} has no attributes"),
        (Axis::Attribute, true) => format!("{here} has no attributes of its own"),
        (Axis::Itself, _) if !(1..=3).contains(&context.len()) => return None,
        (Axis::Itself, _) => format!("the node here is {here}"),
        (Axis::Parent, false) => format!("the parent of {here} is {any}"),
        (Axis::Ancestor | Axis::AncestorOrSelf, false) => format!("{here} lies within {all}"),
        (Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf, true) => {
            format!("no element holds {here}")
        }
        (Axis::FollowingSibling | Axis::Following, false) => {
            format!("only {all} can follow {here}")
        }
        (Axis::FollowingSibling | Axis::Following, true) => format!("no element follows {here}"),
        (Axis::PrecedingSibling | Axis::Preceding, false) => {
            format!("only {all} can precede {here}")
        }
        (Axis::PrecedingSibling | Axis::Preceding, true) => format!("no element precedes {here}"),
        (Axis::Namespace, _) => return None,
    })
}

/// Then what is found there holds only of the nodes that passed it.
fn follows_predicate(site: &Site<'_>, id: NodeId) -> bool {
    let is_pair = |pair: &[Step]| pair[1].id == id && !pair[0].predicates.is_empty();
    site.find(
        |expr| matches!(&expr.kind, ExprKind::Path(_, steps) if steps.windows(2).any(is_pair)),
    )
    .is_some()
}

/// A name is shown with its prefix only if the user has one for it.
pub fn noun(namespaces: &Namespaces, printer: &mut Printer, label: &Label) -> String {
    let is_bound = |name: &Name| namespaces.prefix(&name.namespace).is_some();
    match label {
        Label::Element(name) if is_bound(name) => format!("`{}`", printer.element_name(name)),
        Label::Element(name) => format!("`{}`", name.local),
        Label::Attribute(name) => format!("`@{}`", printer.attribute_name(name)),
        Label::Text => "text node".to_owned(),
        Label::Comment => "comment".to_owned(),
        Label::Instruction => "processing instruction".to_owned(),
        Label::Document => "document node".to_owned(),
    }
}

fn value(
    site: &Site<'_>,
    allowed: &[Symbol],
    nearest: Option<&Symbol>,
    diagnostic: Diagnostic,
) -> Diagnostic {
    let range = diagnostic.location.range;
    // The user's own quotes are kept, as the other kind may delimit an XML attribute.
    let literal = |value: &Symbol| {
        let is_single = site.text[range].starts_with('\'') && !value.contains('\'');
        if is_single { format!("'{value}'") } else { Printer::literal(value) }
    };
    let values: Vec<String> = allowed.iter().map(|it| format!("`{}`", literal(it))).collect();
    let diagnostic = match values.len() {
        0 => diagnostic,
        1 => diagnostic.label(format!("the only value is {}", values[0])),
        _ => diagnostic.label(format!("the values are {}", words::list(&values, "and"))),
    };
    match nearest.map(literal) {
        Some(near) => diagnostic.fix(Fix::suggest(&near, range, &near)),
        None => diagnostic,
    }
}
