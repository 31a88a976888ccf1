//! XPath that is well-formed, but not allowed where it stands: in a pattern, or in an older version.

use pleach_embedded::{ExprId, Language, Role};
use pleach_flow::Parsed;
use pleach_ir::{
    Axis, FUNCTIONS_NAMESPACE, NodeId, Signature, Start,
    xpath::{Expr, ExprKind, Operator, StepKind, Version},
};

use crate::{
    Code, Db, Diagnostic, File, Severity,
    embedded::{
        files, includers,
        items::{self, Declaration},
        program::Linked,
    },
};

#[derive(PartialEq)]
enum Fault {
    NoPattern,
    /// A function that has no value while a pattern is matched, with the code of that error.
    InPattern(&'static str),
    Newer(Version),
}

pub(super) fn check<'db>(db: &'db dyn Db, linked: Linked<'db>, file: File) -> Vec<Diagnostic> {
    let is_rules = files::language(db, file) == Some(Language::Schematron);
    let mut roots = includers::roots(db, file).iter();
    let binding = roots.find_map(|&it| files::read(db, it).document.query_binding());
    let has_patterns = !is_rules || binding.is_some_and(|it| it.to_lowercase().contains("xslt"));
    let mut all = Vec::new();
    for declaration in linked.declarations_with(db, file) {
        for (id, part, fault) in faults(db, declaration) {
            let parsed = &items::routine(db, declaration).code(*id).parsed;
            let text = declaration.map(db).text(*id);
            let range = parsed.lowered.map.range(*part);
            let place = range.map_or_else(|| text.whole(), |it| text.place(it));
            let error =
                |message: String| Diagnostic::new(Code::Syntax, place.clone().into(), message);
            let own = parsed.context.version;
            all.push(match fault {
                Fault::Newer(needed) => {
                    let error = error(format!("this needs {}", needed.name()));
                    if !is_rules {
                        let note = format!("a processor that has only {} refuses it", own.name());
                        error.severity(Severity::Hint).note(note)
                    } else if let Some(binding) = binding {
                        // The processors of XSLT 2.0 that are in use have since learnt 3.0.
                        let is_refused = own == Version::XPath1;
                        error
                            .severity(if is_refused { Severity::Error } else { Severity::Warning })
                            .note(format!(
                                "the `queryBinding` is `{binding}`, which has {}",
                                own.name()
                            ))
                    } else {
                        continue;
                    }
                }
                _ if !has_patterns => continue,
                Fault::NoPattern => error("this cannot stand in a pattern (XTSE0340)".to_owned())
                    .note("a pattern is a path that only goes down; a predicate may hold anything"),
                Fault::InPattern(code) => error(format!("a pattern cannot call this ({code})")),
            });
        }
    }
    all
}

#[salsa::tracked(returns(deref))]
fn faults<'db>(db: &'db dyn Db, declaration: Declaration<'db>) -> Vec<(ExprId, NodeId, Fault)> {
    let mut all = Vec::new();
    let sources = &declaration.item(db).expressions;
    for ((id, code), source) in items::routine(db, declaration).expressions().zip(sources) {
        let parsed = &code.parsed;
        if source.is_tentative
            || !matches!(source.role, Role::Value | Role::Absence | Role::Pattern)
            || !parsed.lowered.problems.is_empty()
        {
            continue;
        }
        let mut push = |part: NodeId, fault| all.push((id, part, fault));
        if source.role == Role::Pattern {
            if let Some(part) = outside_patterns(parsed.root(), true) {
                push(part, Fault::NoPattern);
            }
            parsed.root().walk(&mut |part| {
                let name = part.as_call().map(|(name, _)| (&*name.namespace, &*name.local));
                let code = match name {
                    Some((FUNCTIONS_NAMESPACE, "current-group")) => "XTSE1060",
                    Some((FUNCTIONS_NAMESPACE, "current-grouping-key")) => "XTSE1070",
                    Some((FUNCTIONS_NAMESPACE, "current-merge-group")) => "XTSE3470",
                    Some((FUNCTIONS_NAMESPACE, "current-merge-key")) => "XTSE3500",
                    _ => return,
                };
                push(part.id, Fault::InPattern(code));
            });
        }
        if let Some((version, part)) = newest(parsed) {
            push(part, Fault::Newer(version));
        }
    }
    all
}

/// The part that needs the latest version, if that is later than the expression's own.
fn newest(parsed: &Parsed) -> Option<(Version, NodeId)> {
    let (mut version, mut found) = (parsed.context.version, None);
    if version >= Version::XPath31 {
        return None;
    }
    parsed.root().walk(&mut |part| {
        let function = part.as_call().and_then(|(name, arguments)| {
            let signature =
                Signature::find(name).filter(|it| it.namespace == FUNCTIONS_NAMESPACE)?;
            signature.xslt_since.or(signature.overload(arguments.len()).map(|it| it.since))
        });
        let needed = part.since().max(function.unwrap_or(Version::XPath1));
        if needed > version {
            (version, found) = (needed, Some(part.id));
        }
    });
    Some((version, found?))
}

/// The first part that XSLT 3.0's grammar of patterns lacks. Only a path's start may leave the axes.
fn outside_patterns(expr: &Expr, is_start: bool) -> Option<NodeId> {
    match &expr.kind {
        ExprKind::Union(_) | ExprKind::Binary(Operator::Intersect | Operator::Except, ..) => {
            expr.children().into_iter().find_map(|it| outside_patterns(it, true))
        }
        ExprKind::Path(start, steps) => {
            steps.iter().enumerate().find_map(|(index, step)| match &step.kind {
                StepKind::Axis(axis, _) => (!goes_down(*axis)).then_some(step.id),
                StepKind::ContextItem => None,
                StepKind::Expr(inner) => {
                    outside_patterns(inner, index == 0 && *start != Start::Root)
                }
            })
        }
        ExprKind::Variable(_) if is_start => None,
        ExprKind::Call { name, arguments, .. }
            if is_start
                && &*name.namespace == FUNCTIONS_NAMESPACE
                && matches!(&*name.local, "doc" | "id" | "element-with-id" | "key" | "root") =>
        {
            let is_plain =
                |it: &&Expr| matches!(it.kind, ExprKind::Literal(_) | ExprKind::Variable(_));
            arguments.iter().find(|it| !is_plain(it)).map(|it| it.id)
        }
        _ => Some(expr.id),
    }
}

fn goes_down(axis: Axis) -> bool {
    !matches!(
        axis,
        Axis::Parent
            | Axis::Ancestor
            | Axis::AncestorOrSelf
            | Axis::Following
            | Axis::FollowingSibling
            | Axis::Preceding
            | Axis::PrecedingSibling
    )
}
