//! Goes through an expression, and notes how each dead name or value in it is used.

use pleach_embedded::{ExprId, Role};
use pleach_ir::{
    Axis, CompareOp, NodeId,
    xpath::{Expr, ExprKind, Literal, NodeTest, Operator, Step, StepKind},
};
use pleach_paths::{Cause, Dead, Finding, FindingKind, Mistake, View};

use super::{Analysis, Coverage, Finished, Suspect};
use crate::{
    code::{Subject, class_token, is_equality},
    nodes::{Doubt, Forest, Kinds, Reason, Value},
};

pub(super) struct Judge<'a> {
    pub(super) analysis: &'a Analysis<'a>,
    pub(super) store: Finished<'a>,
    pub(super) coverage: Coverage,
    /// The rest is about the expression under way.
    pub(super) expression: ExprId,
    found: Vec<Suspect>,
    /// The part under way stands in a test of absence.
    is_negated: bool,
    /// It only goes down by names, so the exact engine would find no more in it.
    pub(super) is_plain: bool,
    /// A step in it is meant for what lies in a schema's wildcard.
    pub(super) enters_wildcard: bool,
    /// A step in it finds something that the program builds, of which the exact engine knows nothing.
    pub(super) finds_built: bool,
    has_doubt: bool,
}

/// A name or a value that was looked for among some nodes in vain.
pub(super) struct Miss<'v> {
    pub(super) id: NodeId,
    pub(super) subject: Subject,
    pub(super) among: &'v Kinds,
    pub(super) doubt: Option<Doubt>,
    pub(super) view: View,
    pub(super) cause: Cause,
}

impl<'a> Judge<'a> {
    pub(super) fn new(analysis: &'a Analysis<'a>) -> Judge<'a> {
        Judge {
            analysis,
            store: analysis.store(),
            coverage: Coverage::default(),
            expression: ExprId(0),
            found: Vec::new(),
            is_negated: false,
            is_plain: true,
            enters_wildcard: false,
            finds_built: false,
            has_doubt: false,
        }
    }

    pub(super) fn expression(&mut self, id: ExprId) -> Vec<Suspect> {
        let code = self.analysis.routine.code(id);
        (self.expression, self.is_negated) = (id, code.role == Role::Absence);
        (self.is_plain, self.enters_wildcard, self.finds_built, self.has_doubt) =
            (true, false, false, false);
        if self.is_readable() {
            self.visit(code.parsed.root());
        } else {
            self.coverage.unchecked +=
                code.parsed.subjects.iter().filter(|(it, _)| it.name().is_some()).count();
        }
        std::mem::take(&mut self.found)
    }

    /// What is half typed is no path yet.
    fn is_readable(&self) -> bool {
        let code = self.analysis.routine.code(self.expression);
        code.parsed.lowered.parse().errors().is_empty() && !code.has_unknown_names
    }

    /// Whether the exact engine may add to what was `found` in the last expression.
    pub(super) fn needs_engine(&self, found: &[Suspect]) -> bool {
        let is_unknown = |it: &Suspect| it.mistake() == Some(Mistake::UnknownName);
        self.is_readable()
            && !(self.has_doubt && (self.finds_built || found.iter().any(is_unknown)))
    }

    pub(super) fn forest(&self) -> &'a Forest {
        self.analysis.forest()
    }

    pub(super) fn value(&self, part: &Expr) -> Option<&'a Value> {
        self.analysis.trace.values.get(&(self.expression, part.id))
    }

    fn visit(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Path(_, steps) => {
                for (index, step) in steps.iter().enumerate() {
                    self.visit_step(
                        step,
                        index.checked_sub(1).map(|before| &steps[before]),
                        steps.len(),
                    );
                }
            }
            ExprKind::Union(all) | ExprKind::Or(all) => self.alternatives(all),
            ExprKind::Sequence(all) => {
                let start = self.found.len();
                self.alternatives(all);
                // Each member of a list is wanted, so a name that exists nowhere is no fallback.
                for suspect in &mut self.found[start..] {
                    if suspect.mistake() == Some(Mistake::UnknownName)
                        && let FindingKind::Dead(dead) = &mut suspect.finding.kind
                        && all.iter().any(|it| matches!(&it.kind, ExprKind::Path(_, steps) if steps.iter().any(|it| it.id == suspect.finding.id)))
                    {
                        dead.beside_live = false;
                    }
                }
            }
            ExprKind::Call { name, arguments, .. } if matches!(&*name.local, "not" | "empty") => {
                self.negated(arguments.iter());
            }
            ExprKind::Binary(Operator::Except, left, right) => {
                self.is_plain = false;
                self.visit(left);
                self.negated([&**right]);
            }
            ExprKind::Binary(operator, left, right) if limits_a_count(*operator, left, right) => {
                self.negated([&**left, right]);
            }
            kind => {
                self.is_plain &= !has_pitfalls(kind);
                for part in expr.children() {
                    self.visit(part);
                }
                match kind {
                    ExprKind::Binary(operator, left, right) if is_equality(*operator) => {
                        self.comparison(left, right);
                        self.comparison(right, left);
                    }
                    _ if let Some((attribute, literal, token)) = class_token(expr) => {
                        self.class(attribute, literal, token)
                    }
                    _ => {}
                }
            }
        }
    }

    fn visit_step(&mut self, step: &Step, before: Option<&Step>, length: usize) {
        let is_descent = |step: &Step| {
            matches!(step.kind, StepKind::Axis(Axis::DescendantOrSelf, NodeTest::Kind(_)))
        };
        self.is_plain &= step.predicates.is_empty();
        match &step.kind {
            // `(a, b)[1]` is XPath's way to say "`a`, or else `b`".
            StepKind::Expr(inner) if let ExprKind::Sequence(all) = &inner.kind => {
                self.alternatives(all)
            }
            StepKind::Expr(inner) => self.visit(inner),
            StepKind::ContextItem => {}
            StepKind::Axis(axis, _) => match (
                Subject::of(step),
                self.analysis.trace.steps.get(&(self.expression, step.id)),
            ) {
                (Some(subject), Some(taken)) => {
                    self.is_plain &= axis.is_downward();
                    self.has_doubt |= taken.from.doubt.is_some();
                    let is_word = length == 1 && step.predicates.is_empty();
                    let is_judged = self.step(
                        step.id,
                        *axis,
                        subject,
                        taken,
                        before.is_some_and(is_descent),
                        is_word,
                    );
                    self.count(is_judged, taken.from.doubt);
                }
                _ => self.is_plain &= is_descent(step),
            },
        }
        for predicate in &step.predicates {
            self.visit(predicate);
        }
    }

    fn negated<'e>(&mut self, parts: impl IntoIterator<Item = &'e Expr>) {
        self.is_negated = !self.is_negated;
        parts.into_iter().for_each(|part| self.visit(part));
        self.is_negated = !self.is_negated;
    }

    fn alternatives(&mut self, all: &[Expr]) {
        let (start, mut has_live) = (self.found.len(), false);
        for part in all {
            let before = self.found.len();
            self.visit(part);
            has_live |= self.found.len() == before && !matches!(part.kind, ExprKind::Literal(_));
        }
        self.mark_beside_live(start, has_live);
    }

    pub(super) fn found_count(&self) -> usize {
        self.found.len()
    }

    /// For the findings from `start` on.
    pub(super) fn mark_beside_live(&mut self, start: usize, has_live: bool) {
        for suspect in &mut self.found[start..] {
            if let FindingKind::Dead(dead) = &mut suspect.finding.kind {
                dead.beside_live |= has_live;
            }
        }
    }

    pub(super) fn report(&mut self, miss: Miss) {
        let Miss { id, subject, among, doubt, view, cause } = miss;
        let dead = Dead { view, cause, negated: self.is_negated, beside_live: false };
        self.found.push(Suspect {
            expression: self.expression,
            finding: Finding { id, kind: FindingKind::Dead(dead) },
            doubt,
            subject: Some(subject),
            sources: self
                .forest()
                .graph
                .split(among)
                .into_iter()
                .map(|(source, _)| source)
                .collect(),
            is_guarded: false,
        });
    }

    fn count(&mut self, is_judged: bool, doubt: Option<Doubt>) {
        let coverage = &mut self.coverage;
        *match (is_judged, doubt) {
            (true, None) => &mut coverage.proved,
            (true, Some(_)) => &mut coverage.assumed,
            (false, _) => &mut coverage.unchecked,
        } += 1;
        if let Some(doubt) = doubt.filter(|it| it.reason != Reason::Unreached) {
            match coverage.doubts.iter_mut().find(|(known, _)| *known == doubt) {
                Some((_, count)) => *count += 1,
                None => coverage.doubts.push((doubt, 1)),
            }
        }
    }
}

/// Whether the exact engine may have more to say of it than that a name is dead.
fn has_pitfalls(kind: &ExprKind) -> bool {
    const READ_ONE_NODE: [&str; 10] = [
        "contains",
        "starts-with",
        "ends-with",
        "matches",
        "normalize-space",
        "string-length",
        "substring",
        "substring-before",
        "substring-after",
        "translate",
    ];
    match kind {
        ExprKind::Binary(operator, left, right) if is_equality(*operator) => {
            [left, right].iter().any(|side| side.contains(&|it| it.as_string().is_some()))
        }
        ExprKind::Binary(operator, ..) => *operator == Operator::Intersect,
        ExprKind::Call { name, .. } => READ_ONE_NODE.contains(&&*name.local),
        _ => false,
    }
}

/// Whether it is `count(..) = 0` or `count(..) <= n`, which no nodes at all satisfy.
fn limits_a_count(operator: Operator, left: &Expr, right: &Expr) -> bool {
    let Some(comparison) = operator.comparison() else { return false };
    [(comparison, left, right), (comparison.flipped(), right, left)].into_iter().any(
        |(comparison, count, limit)| {
            let ExprKind::Literal(Literal::Integer(limit)) = &limit.kind else { return false };
            count.as_call().is_some_and(|(name, _)| &*name.local == "count")
                && (matches!(comparison, CompareOp::Lt | CompareOp::Le)
                    || comparison == CompareOp::Eq && &**limit == "0")
        },
    )
}
