//! Branches that are never taken, and assertions that cannot do their job.

use pleach_embedded::{ExprId, ItemKind, Role};
use pleach_ir::{
    Axis, NameClass, NodeId, Start,
    xpath::{Expr, ExprKind, NodeTest, Step, StepKind},
};
use pleach_paths::Mistake;
use pleach_values::{Test, Typer};

use super::{
    ValueFault, ValueSuspect,
    body::{Purpose, Walker},
};
use crate::{
    check::Suspect,
    code::{Subject, alternatives, last_step},
    nodes::{Axes, Kinds, NodeType},
};

/// A name lies nearby if it is a child of something so many levels above or below.
const NEARBY: usize = 2;

impl Walker<'_> {
    /// The test of a branch, with the truth for which its body runs.
    pub(super) fn judged(&mut self, id: ExprId) -> Option<(Test, bool)> {
        let code = self.analysis.routine.code(id);
        let earlier = self.suspects.len();
        let is_rule = matches!(code.role, Role::Assertion | Role::Absence);
        let test = self.typed(id, if is_rule { Typer::test } else { Typer::branch })?;
        let runs_if = code.role != Role::Assertion;
        let Purpose::Check(all) = self.purpose else { return Some((test, runs_if)) };
        let (root, first) = (code.parsed.root(), all.partition_point(|it| it.expression < id));
        let dead: Vec<_> = all[first..]
            .iter()
            .take_while(|it| it.expression == id)
            .filter(|it| it.dead().is_some())
            .collect();
        let is_open = self.suspects.len() == earlier && code.parsed.lowered.problems.is_empty();
        let mut faults = Vec::new();
        match (code.role, test.truth) {
            (Role::Assertion, Some(true)) | (Role::Absence, Some(false)) => {
                faults.extend(
                    dead.iter()
                        .find(|it| it.dead().is_some_and(|it| it.negated) && self.lies_nearby(it))
                        .map(|it| (it.finding.id, ValueFault::NeverFails)),
                );
            }
            _ if !is_open || !dead.is_empty() || is_deliberate(root) => {}
            (Role::Assertion, Some(false)) => {
                faults.push((
                    root.id,
                    ValueFault::AlwaysFails { is_assumed: self.typer.is_assumed() },
                ));
            }
            (Role::Assertion, None) if relates_nodes(root) => {
                faults.push((root.id, ValueFault::MayAlwaysFail))
            }
            (Role::Value, Some(false)) if !self.typer.is_assumed() => {
                faults.push((root.id, ValueFault::NeverTaken))
            }
            _ => {}
        }
        if is_rule && dead.is_empty() {
            self.through_context(root, &mut faults);
        }
        self.suspects.extend(faults.into_iter().map(|(part, fault)| ValueSuspect {
            expression: id,
            part,
            fault,
            declared: None,
        }));
        Some((test, runs_if))
    }

    /// Whether the name of a dead step could have been reached with a step or two more, or fewer.
    fn lies_nearby(&self, suspect: &Suspect) -> bool {
        let (forest, mut axes) = (self.analysis.forest(), Axes::default());
        let named = match &suspect.subject {
            _ if suspect.mistake() != Some(Mistake::Misplaced) => return false,
            Some(Subject::Element(name)) => forest.named(NodeType::Element, name),
            Some(Subject::Attribute(name)) => forest.named(NodeType::Attribute, name),
            _ => return false,
        };
        let Some(taken) = self.analysis.trace.steps.get(&(suspect.expression, suspect.finding.id))
        else {
            return false;
        };
        let holders = Kinds::union_of(named.iter().map(|it| &forest.node(it).parents));
        [Axis::Child, Axis::Parent].into_iter().any(|axis| {
            let mut around = taken.from.nodes.without(&forest.open(&taken.from.nodes));
            (0..NEARBY).any(|_| {
                around = axes.along(forest, &around, axis).clone();
                around = around.without(&forest.open(&around));
                around.overlaps(&holders)
            })
        })
    }

    /// `/shop/item/tag` in a rule for `item` asks about any `item`, and not about this one.
    fn through_context(&mut self, expr: &Expr, faults: &mut Vec<(NodeId, ValueFault)>) {
        let routine = self.analysis.routine;
        let ItemKind::Rule(rule) = &routine.signature.kind else { return };
        let is_context = |step: &Step| {
            let contexts = alternatives(routine.code(rule.context).parsed.root());
            matches!(&step.kind, StepKind::Axis(Axis::Child, test @ NodeTest::Name(NameClass::Name(_)))
                if contexts.into_iter().all(|it| last_step(it) == Some((Axis::Child, test))))
        };
        match &expr.kind {
            // One that starts with `//`, or that chooses among such elements, means to look further.
            ExprKind::Path(Start::Root, steps) => {
                let plain = steps.iter().take_while(|it| {
                    it.predicates.is_empty() && matches!(it.kind, StepKind::Axis(Axis::Child, _))
                });
                let Some(index) = plain.skip(1).position(is_context).map(|it| it + 1) else {
                    return;
                };
                if let Some(next) = steps.get(index + 1).filter(|it| {
                    matches!(it.kind, StepKind::Axis(Axis::Child | Axis::Attribute, _))
                }) && self.typer.host.may_be_several(&steps[..=index])
                {
                    faults.push((
                        expr.id,
                        ValueFault::ThroughContext { step: steps[index].id, rest: next.id },
                    ));
                }
            }
            ExprKind::And(all) | ExprKind::Or(all) => {
                all.iter().for_each(|it| self.through_context(it, faults))
            }
            ExprKind::Call { name, arguments, .. }
                if matches!(&*name.local, "not" | "exists" | "empty" | "boolean") =>
            {
                arguments.iter().for_each(|it| self.through_context(it, faults));
            }
            ExprKind::Binary(_, left, right) if matches!(right.kind, ExprKind::Literal(_)) => {
                self.through_context(left, faults)
            }
            _ => {}
        }
    }
}

/// `false()` and a variable are ways to switch something off, or to forbid whatever gets there.
fn is_deliberate(test: &Expr) -> bool {
    let is_dot = |steps: &[Step]| {
        steps
            .iter()
            .all(|it| matches!(it.kind, StepKind::ContextItem | StepKind::Axis(Axis::Itself, _)))
    };
    test.contains(&|part| match &part.kind {
        ExprKind::Variable(_) => true,
        ExprKind::Call { name, .. } => matches!(&*name.local, "true" | "false"),
        ExprKind::Path(_, steps) => is_dot(steps) && !matches!(test.kind, ExprKind::And(_)),
        _ => false,
    })
}

/// Whether it is all about which nodes there are, and asks more than counts can answer.
fn relates_nodes(test: &Expr) -> bool {
    let is_other = |part: &Expr| match &part.kind {
        ExprKind::Path(..) | ExprKind::And(_) | ExprKind::Or(_) | ExprKind::Union(_) => false,
        ExprKind::Call { name, .. } => !matches!(&*name.local, "not" | "exists" | "empty"),
        _ => true,
    };
    let looks_around = |part: &Expr| match &part.kind {
        ExprKind::Path(_, steps) => {
            steps.iter().any(|it| matches!(it.kind, StepKind::Axis(axis, _) if !axis.is_downward()))
        }
        _ => false,
    };
    !test.contains(&is_other)
        && (matches!(test.kind, ExprKind::And(_)) || test.contains(&looks_around))
}
