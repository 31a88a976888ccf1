//! A query's paths, and its annotation.

use pleach_ir::{Expr, Pattern, ValueType};
use pleach_paths::{At, Finding, FindingKind, View};
use pleach_syntax::AstNode;

use super::Checker;
use crate::{
    TextRange,
    base::{Code, Diagnostic, Fix},
    findings,
    inputs::{Standalone, Verdict},
    names::{Def, resolve_pattern},
};

pub(super) fn check(
    checker: &Checker<'_>,
    annotation: Option<&Pattern>,
    context: Option<&Expr>,
    body: &Expr,
) -> Vec<Diagnostic> {
    let (db, env) = (checker.db, &checker.env);
    let mut diagnostics = Vec::new();
    if let Some(context) = context {
        let findings = env.analyze(db, |analysis| analysis.check(&At::Document, context));
        diagnostics = checker.describe(context, &findings);
        if findings.iter().any(is_fatal) {
            return diagnostics;
        }
    }
    let at = checker.item.at(db);
    let findings = env.analyze(db, |analysis| analysis.check(&at, body));
    diagnostics.extend(checker.describe(body, &findings));
    if checker.item.lowered(db).problems.is_empty() {
        diagnostics = with_values(checker, context, body, diagnostics);
    }
    let place = checker.item.syntax(db).and_then(|it| it.annotation()).map(|it| it.range());
    if let Some((annotation, place)) = annotation.zip(place).filter(|_| checker.can_decide()) {
        diagnostics.extend(check_annotation(checker, annotation, place, &at, body));
    }
    diagnostics
}

/// Adds what the types of its values show to what has been `found` of its paths.
fn with_values(
    checker: &Checker<'_>,
    context: Option<&Expr>,
    body: &Expr,
    mut found: Vec<Diagnostic>,
) -> Vec<Diagnostic> {
    let (db, item, env) = (checker.db, checker.item, &checker.env);
    let queries = crate::run::queries_reached_by(db, item);
    let tree = |expr: &Expr| item.lowered(db).map.faithful(expr.id);
    for (at, body) in context.map(|it| (None, it)).into_iter().chain([(context, body)]) {
        let Some(body) = tree(body) else { continue };
        let site = findings::values::Site {
            path: checker.path(),
            text: item.text(db),
            tree: body,
            map: &item.lowered(db).map,
            namespaces: &env.namespaces,
            origin: env.input.origin,
        };
        let checked =
            env.check_values(db, &Standalone { at: at.and_then(tree), body, queries: &queries });
        findings::values::add_to(&mut found, &site, &checked);
    }
    found
}

/// Whether it leaves nothing for the rest of the path to start from.
fn is_fatal(finding: &Finding) -> bool {
    matches!(&finding.kind, FindingKind::Dead(dead) if !dead.negated && !dead.beside_live)
}

fn check_annotation(
    checker: &Checker<'_>,
    annotation: &Pattern,
    place: TextRange,
    at: &At,
    body: &Expr,
) -> Option<Diagnostic> {
    let (db, env) = (checker.db, &checker.env);
    let wanted = checker.quote(place);
    let unproved = format!("it cannot be proved that every result is of type {wanted}");
    let Some(found) = body.value_type(&env.definitions) else {
        let note = "what kind of value the query gives is not known before it runs";
        return Some(checker.diagnostic(Code::Unproved, place, unproved).note(note));
    };
    if found != value_type(checker, annotation) {
        let message = format!("this query gives {}, not {wanted}", findings::kind_of_value(found));
        return Some(checker.diagnostic(Code::TypeMismatch, place, message));
    }
    if found != ValueType::Nodes {
        return None;
    }

    let diagnostic = match env.result_outside(db, at, body, annotation) {
        Verdict::Impossible => return None,
        Verdict::TooComplex => return Some(checker.too_complex(Code::Unproved, place, &unproved)),
        Verdict::Unknown => {
            checker.diagnostic(Code::Unproved, place, unproved).note(findings::UNKNOWN_CONDITION)
        }
        Verdict::Found(witness) => checker
            .diagnostic(Code::TypeMismatch, place, format!("not every result is of type {wanted}"))
            .label(format!("the result `{}` in the example is not", witness.node))
            .example(witness.document),
    };
    let diagnostic = findings::mention_samples(diagnostic, env.input.origin);
    let inferred =
        env.print(&env.analyze(db, |analysis| analysis.infer(at, body, View::Full)).described);
    if !inferred.definitions.is_empty() || inferred.text.len() > 100 {
        return Some(diagnostic);
    }
    let title = format!("the inferred type is `{}`", inferred.text);
    Some(diagnostic.fix(Fix::replace(title, place, inferred.text).optional()))
}

/// `string`, `number` and `boolean` stand for themselves, and every other type for nodes.
pub(super) fn value_type(checker: &Checker<'_>, ty: &Pattern) -> ValueType {
    let Pattern::Named(name, _) = ty else { return ValueType::Nodes };
    match resolve_pattern(checker.db, checker.item.file(checker.db), name) {
        Some(Def::Atomic(atomic)) => atomic,
        _ => ValueType::Nodes,
    }
}
