//! Dead paths and pitfalls, and which of them are mistakes.

use std::path::Path;

use pleach_embedded::{Language, Resolved, Resolver, Role, Stance};
use pleach_ir::{Expr, ExprKind, NodeId, Part, Step, StepKind};
use pleach_paths::{At, Cause, Dead, Finding, FindingKind, Mend, Pitfall};
use rustc_hash::FxHashMap;

use super::{
    Embedded,
    check::placed,
    files,
    idioms::{asks_for_no_text, is_counted_to_a_limit, is_idiom},
    input::{self, Input, Vocabulary, is_slip, vocabulary},
};
use crate::{
    Code, Db, Diagnostic, File, Location, Origin, Severity,
    findings::{self, Host, Site},
};

pub(super) fn check(db: &dyn Db, file: File, expressions: &[Embedded]) -> Vec<Diagnostic> {
    let program = &files::linked(db, file).program;
    let input = input::of(db, file);
    let strips_space = program.strips_space();
    let checker = Checker { db, file, input, vocabulary: vocabulary(db, input), strips_space };
    let [mut proved, mut presumed] =
        [Stance::Proved, Stance::Presumed].map(|it| Resolver::new(program, it));
    let mut all = Vec::new();
    for &expression in expressions {
        let lowered = &expression.compiled().lowered;
        let steps = lowered.value.steps();
        if steps.is_empty() || !lowered.parse().errors().is_empty() {
            continue;
        }
        let certain = proved.resolve(expression.module, expression.index);
        let found = checker.diagnostics(expression, &certain);
        let is_suspect = |step: &&Step| {
            checker
                .vocabulary
                .lacks(step)
                .is_some_and(|it| checker.vocabulary.nearly_has(&it.local))
        };
        let likely = steps
            .iter()
            .any(is_suspect)
            .then(|| presumed.resolve(expression.module, expression.index));
        let mut hints = likely
            .filter(|it| *it != certain)
            .map_or_else(Vec::new, |it| checker.misspellings(expression, &it));
        hints.retain(|hint| found.iter().all(|it| it.location != hint.location));
        all.extend(found.into_iter().chain(hints).map(|it| placed(expression.text(), it)));
    }
    if files::language(db, file) == Some(Language::Schematron) {
        excuse_shared(&mut all, expressions, file.path(db));
    }
    all
}

/// An abstract rule or pattern serves several contexts, and need not fit each.
fn excuse_shared(all: &mut [Diagnostic], expressions: &[Embedded], path: &Path) {
    let parts = expressions.iter().flat_map(|it| it.text().written_in(path));
    let (mut starts, mut ends): (Vec<_>, Vec<_>) = parts.map(|it| (it.start(), it.end())).unzip();
    starts.sort_unstable();
    ends.sort_unstable();
    let uses = |offset| {
        starts.partition_point(|&it| it <= offset) - ends.partition_point(|&it| it <= offset)
    };
    let mut dead: FxHashMap<Location, usize> = FxHashMap::default();
    for diagnostic in
        all.iter().filter(|it| matches!(it.code, Code::NeverMatches | Code::Undeclared))
    {
        *dead.entry(diagnostic.location.clone()).or_default() += 1;
    }
    for diagnostic in all.iter_mut().filter(|it| it.severity == Severity::Warning) {
        let place = &diagnostic.location;
        if dead.get(place).is_some_and(|&dead| dead < uses(place.range.start())) {
            diagnostic.severity = Severity::Hint;
            diagnostic
                .notes
                .push("that is so in only some of the places where this is used".to_owned());
        }
    }
}

#[salsa::tracked(returns(deref))]
fn analysis<'db>(db: &'db dyn Db, input: Input<'db>, resolved: Resolved) -> Vec<Finding> {
    input.environment(db).analyze(db, |analysis| analysis.check_paths(&resolved.at, &resolved.expr))
}

struct Checker<'db> {
    db: &'db dyn Db,
    file: File,
    input: Input<'db>,
    vocabulary: &'db Vocabulary,
    strips_space: bool,
}

impl Checker<'_> {
    fn diagnostics(&self, expression: Embedded, resolved: &Resolved) -> Vec<Diagnostic> {
        if !can_have_findings(resolved) {
            return Vec::new();
        }
        let role = expression.source().role;
        let describe = |finding: &Finding| {
            let diagnostic = self.describe(expression, resolved, finding)?;
            Some(match &finding.kind {
                FindingKind::Dead(_) if is_idiom(&resolved.expr, finding.id) => return None,
                FindingKind::Dead(Dead {
                    cause: Cause::Predicate | Cause::Value { .. } | Cause::Disjoint,
                    ..
                }) if self.strips_space && asks_for_no_text(&resolved.expr) => {
                    return None;
                }
                FindingKind::Dead(dead) => {
                    self.weigh(diagnostic, role, &resolved.expr, finding.id, dead)
                }
                // A pattern is matched against each node, so that is what its author means.
                FindingKind::Pitfall(Pitfall::PositionPerParent) if role == Role::Pattern => {
                    return None;
                }
                FindingKind::TooComplex => diagnostic.severity(Severity::Hint),
                _ => diagnostic,
            })
        };
        analysis(self.db, self.input, resolved.clone()).iter().filter_map(describe).collect()
    }

    /// The steps that would be misspelt if the context were known to be the input's.
    fn misspellings(&self, expression: Embedded, presumed: &Resolved) -> Vec<Diagnostic> {
        let describe = |finding: &Finding| {
            let FindingKind::Dead(Dead { cause, .. }) = &finding.kind else { return None };
            let Cause::Step { name_exists: false, mend: Some(Mend::Spelling(meant)), .. } = cause
            else {
                return None;
            };
            let step = presumed.expr.steps().into_iter().find(|it| it.id == finding.id)?;
            let name = self.vocabulary.lacks(step)?;
            if name.namespace != meant.namespace || !is_slip(&name.local, &meant.local) {
                return None;
            }
            let dead = self.describe(expression, presumed, finding)?;
            let written = &expression.text().as_str()[dead.location.range];
            let message = format!("{} never matches in the input", crate::words::quote(written));
            let hint = Diagnostic::new(Code::PossibleMisspelling, dead.location, message)
                .note("the nodes here may come from another document, so this may be meant");
            Some(dead.fixes.into_iter().fold(hint, |hint, fix| hint.fix(fix.optional())))
        };
        analysis(self.db, self.input, presumed.clone()).iter().filter_map(describe).collect()
    }

    fn describe(
        &self,
        expression: Embedded,
        resolved: &Resolved,
        finding: &Finding,
    ) -> Option<Diagnostic> {
        let site = Site {
            path: self.file.path(self.db),
            text: expression.text().as_str(),
            expr: &resolved.expr,
            map: &expression.compiled().lowered.map,
            namespaces: &expression.source().namespaces,
            origin: self.input.environment(self.db).input.origin,
            host: Host::Xml,
        };
        findings::describe(&site, finding)
    }

    /// Makes a hint of a dead path that may be deliberate. One with a name that the schema lacks
    /// never is.
    fn weigh(
        &self,
        found: Diagnostic,
        role: Role,
        expr: &Expr,
        id: NodeId,
        dead: &Dead,
    ) -> Diagnostic {
        let excuse = match dead.cause {
            Cause::Value { .. } => return found,
            _ if dead.negated || role == Role::Absence || is_counted_to_a_limit(expr, id) => {
                "this only asks for what the schema already ensures"
            }
            _ if dead.beside_live => {
                "an alternative does match, so this may be for another version of the schema"
            }
            _ => return found,
        };
        let origin = self.input.environment(self.db).input.origin;
        let lacking = |step: &Step| Some((step.id, self.vocabulary.lacks(step)?.local.clone()));
        let lacking = steps_from(expr, id).into_iter().find_map(lacking);
        match lacking.filter(|_| matches!(origin, Origin::Declared | Origin::Samples)) {
            Some((step, _)) if step == id => found,
            Some((_, name)) => found.note(format!("and `{name}`, further on, is declared nowhere")),
            None => found.severity(Severity::Hint).note(excuse),
        }
    }
}

/// Without a context, only a variable's nodes or a position can be judged.
fn can_have_findings(resolved: &Resolved) -> bool {
    let mut found = resolved.at != At::Unknown;
    Part::Expr(&resolved.expr).walk(&mut |part| {
        found |= match part {
            Part::Expr(expr) => matches!(expr.kind, ExprKind::SomeOf(_)),
            Part::Step(step) => step.predicates.iter().any(|predicate| match predicate.kind {
                ExprKind::Number(position) => position.get() < 1.0,
                _ => matches!(predicate.kind, ExprKind::Negate(_)),
            }),
            Part::Pattern(_) => false,
        };
    });
    found
}

/// The step `id` and all that is reached only through it.
fn steps_from(expr: &Expr, id: NodeId) -> Vec<&Step> {
    let mut found = Vec::new();
    expr.walk(&mut |part| {
        let ExprKind::Path(_, steps) = &part.kind else { return };
        for step in steps.iter().skip_while(|step| step.id != id) {
            found.extend(matches!(step.kind, StepKind::Axis(..)).then_some(step));
            let inner = if let StepKind::Expr(inner) = &step.kind { Some(&**inner) } else { None };
            found.extend(inner.into_iter().chain(&step.predicates).flat_map(Expr::steps));
        }
    });
    found
}
