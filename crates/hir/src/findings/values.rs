//! The words for what the types of values show.

mod mends;
mod misfit;

use std::{path::Path, sync::Arc};

use pleach_ir::{
    Namespaces, NodeId, Printer,
    xpath::{Expr, ExprKind, Tree, Version},
};
use pleach_lower::SourceMap;
use pleach_values::{Constant, FindingKind};

use super::mention_samples;
use crate::{
    Checked, Code, Diagnostic, Fix, Location, Origin, Outcome, Severity, TextRange, words,
};

/// An expression in its source text. The ranges of its diagnostics are those of `text`.
pub struct Site<'a> {
    pub path: &'a Arc<Path>,
    pub text: &'a str,
    pub tree: &'a Tree,
    pub map: &'a SourceMap,
    pub namespaces: &'a Namespaces,
    pub origin: Origin,
}

/// Adds an expression's findings to those about its paths, so that one mistake has one of them.
pub fn add_to(found: &mut Vec<Diagnostic>, site: &Site<'_>, checked: &[Checked]) {
    let Some(whole) = site.map.range(site.tree.root.id) else { return };
    if !matches!(site.tree.version, Version::Pleach | Version::XPath1) {
        found.retain(|it| {
            it.code != Code::FirstNodeOnly || !whole.contains_range(it.location.range)
        });
    }
    let has_dead_step = found
        .iter()
        .any(|it| it.code.is_about_dead_step() && whole.contains_range(it.location.range));
    for (finding, outcome) in checked.iter().filter(|it| !(has_dead_step && it.0.kind.is_hint())) {
        let Some(new) = describe(site, finding.id, &finding.kind, outcome.as_ref()) else {
            continue;
        };
        let repeats = |old: &Diagnostic| match (old.code, new.code) {
            (
                Code::AlwaysTrue | Code::NeverMatches,
                Code::ConstantTest | Code::ImpossibleValue | Code::UnreachableBranch,
            ) => old.location.range.intersect(new.location.range).is_some(),
            (Code::TooManyItems, Code::MissingItem) => {
                old.location == new.location && old.severity <= new.severity
            }
            _ => (&old.location, old.code) == (&new.location, new.code),
        };
        if !found.iter().any(repeats) {
            found.push(new);
        }
    }
}

/// `None` if it is about a part that has no text of its own. With [`NodeId::NONE`], it is about a body
/// whose declared type is the text.
pub fn describe(
    site: &Site<'_>,
    id: NodeId,
    kind: &FindingKind,
    outcome: Option<&Outcome>,
) -> Option<Diagnostic> {
    let range = if id == NodeId::NONE {
        TextRange::up_to(crate::TextSize::of(site.text))
    } else {
        site.map.range(id)?
    };
    let subject = site.quote(range);
    let at = |code, message: String| site.diagnostic(code, range, message);
    Some(match kind {
        FindingKind::Misfit(found) => misfit::describe(site, id, range, found, outcome),
        FindingKind::NoContext => {
            at(Code::TypeError, format!("{subject} needs a context item, and a function has none"))
                .label("XPDY0002")
                .note("pass the node as an argument")
        }
        FindingKind::UnsafeCast { target, .. } => {
            let hint = at(
                Code::UnsafeCast,
                format!("{subject} is cast to `{target}`, and the schema allows other text there"),
            )
            .note(format!(
                "such text stops the run with FORG0001; test it with `castable as {target}` first"
            ));
            mention_samples(hint, site.origin)
        }
        FindingKind::Constant(constant) => constant_test(site, range, constant)?,
        FindingKind::StringOrder(sides) => {
            let warning = at(
                Code::StringOrder,
                format!("{subject} compares strings, as both sides are untyped"),
            )
            .label("so `10` comes before `9`");
            let [left, right] = [site.map.range(sides[0])?, site.map.range(sides[1])?];
            let wrap = |title: &str, function: &str| {
                let fix = Fix::insert(
                    format!("{title}, use `{function}()`"),
                    left.start(),
                    format!("{function}("),
                );
                fix.and_insert(left.end(), ")")
                    .and_insert(right.start(), format!("{function}("))
                    .and_insert(right.end(), ")")
                    .optional()
            };
            warning
                .fix(wrap("to compare numbers", "number"))
                .fix(wrap("if strings are meant", "string"))
        }
        FindingKind::ImpossibleValue { nodes, datatype, is_assumed } => {
            let warning = at(
                Code::ImpossibleValue,
                format!("{} can never be {subject}", site.quote(site.map.range(*nodes)?)),
            )
            .label(format!("its datatype is {}", words::quote(datatype)));
            mention_samples(if *is_assumed { warning.note(ASSUMED) } else { warning }, site.origin)
        }
        FindingKind::ElementOnly { child } => {
            let mut hint = at(
                Code::ElementOnlyContent,
                format!("{subject} holds only elements, and is compared with text"),
            )
            .label("its string value takes in the space between them");
            if let Some(child) = child
                .as_ref()
                .filter(|_| site.find(id).is_some_and(|it| matches!(it.kind, ExprKind::Path(..))))
            {
                let mut printer = Printer::new(site.namespaces);
                let step = format!("/{}", printer.element_name(child));
                let title = format!(
                    "to compare its child, write {}",
                    words::quote(&format!("{}{step}", &site.text[range]))
                );
                hint.fixes.extend(
                    printer
                        .invented()
                        .is_empty()
                        .then(|| Fix::insert(title, range.end(), step).optional()),
                );
            }
            mention_samples(hint, site.origin)
        }
        FindingKind::NeverTrue => {
            at(Code::UnreachableBranch, "this branch can never be taken".to_owned())
                .label("the conditions on the way here rule it out")
        }
    })
}

pub(crate) const ASSUMED: &str =
    "this assumes that the nodes which cannot be traced follow the schema too";

fn constant_test(site: &Site<'_>, range: TextRange, constant: &Constant) -> Option<Diagnostic> {
    let subject = site.quote(range);
    let warning = |message: String| site.diagnostic(Code::ConstantTest, range, message);
    Some(match constant {
        Constant::LoneAlternative(comparison) => {
            let ExprKind::Binary(_, _, value) = &site.find(*comparison)?.kind else { return None };
            let before = TextRange::new(
                site.map.range(*comparison)?.start(),
                site.map.range(value.id)?.start(),
            );
            let meant = words::quote(&format!("{}{}", &site.text[before], &site.text[range]));
            warning(format!("{subject} is a test of its own, and is not compared with anything"))
                .label("`or` joins whole conditions")
                .fix(
                    Fix::insert(
                        format!("to compare it too, write {meant}"),
                        range.start(),
                        &site.text[before],
                    )
                    .optional(),
                )
        }
        Constant::EitherDiffers => warning(format!("{subject} holds of every value"))
            .label("no value equals both")
            .note("to rule out both, join them with `and`"),
        Constant::String if site.text[range].starts_with('$') => {
            warning(format!("{subject} is a string, and so always true"))
                .note("a boolean is written `false()`, without quotes")
        }
        Constant::String => warning(format!("{subject} is a string, and so always true"))
            .note("a path or a condition is written without quotes"),
        Constant::Tree => warning(format!("{subject} is a temporary tree, and so always true"))
            .label("a tree is one node, whatever it holds")
            .note("compare it with a string, or give the variable a `select`"),
        Constant::Count(outcome) => warning(format!("{subject} is always {outcome}"))
            .label("a count is a whole number, and never below 0"),
    })
}

impl Site<'_> {
    pub(crate) fn diagnostic(
        &self,
        code: Code,
        range: TextRange,
        message: impl Into<String>,
    ) -> Diagnostic {
        Diagnostic::new(code, Location::new(self.path.clone(), range), message)
    }

    pub(crate) fn quote(&self, range: TextRange) -> String {
        words::quote(&self.text[range])
    }

    fn find(&self, id: NodeId) -> Option<&Expr> {
        let mut found = None;
        self.tree.root.walk(&mut |part| found = found.or((part.id == id).then_some(part)));
        found
    }
}

pub(crate) fn as_hint(diagnostic: Diagnostic, why: &str) -> Diagnostic {
    diagnostic.severity(Severity::Hint).note(why)
}
