//! The forms of a path that give the best patterns.
//!
//! What lies behind a reverse axis becomes a fact, which every helper of the pattern must hand on,
//! and a fact cannot hold a binder. So each form here has fewer facts than the path as it is written.

use pleach_ir::{Axis, Expr, ExprKind, Start, Step, StepKind};
use pleach_patterns::Flag;

use super::RESULT;
use crate::{
    Analysis, At, binds,
    calculus::Condition,
    laws,
    meaning::{Selection, Stride, depends_on_position, strides},
};

impl<'a> Analysis<'a> {
    /// Paths with the same results and rows, the most promising first.
    pub(super) fn forms(&mut self, path: &Expr) -> Vec<Expr> {
        let mut forms = vec![path.clone()];
        let spelt_out = if binds(path) {
            laws::without_following(path, self.definitions)
        } else {
            path.clone()
        };
        if laws::looks_back(&spelt_out) {
            self.begin_briefly(laws::PROOF_BUDGET);
            let turned = self.turned_forward(&At::Document, &spelt_out);
            forms.insert(usize::from(laws::looks_back(&turned)), turned);
            forms.extend(into_last_predicate(path));
        }
        forms.dedup();
        forms
    }

    /// The condition on the document node that the path leads to a marked node.
    pub(super) fn marking(&mut self, path: &Expr) -> Option<Condition> {
        if let ExprKind::Union(all) = &path.kind {
            let all: Option<Vec<_>> = all.iter().map(|it| self.marking(it)).collect();
            return Some(self.calculus().or(all?));
        }
        let selection = match &path.kind {
            ExprKind::Path(_, steps) => self.with_local_detours(steps)?,
            _ => self.selection(&At::Document, path)?,
        };
        let is_bound =
            path.contains(&|it| matches!(&it.kind, ExprKind::Binder(name) if &**name == RESULT));
        let mut calculus = self.calculus();
        let goal = if is_bound { Condition::TRUE } else { calculus.flag(Flag::Mark, true) };
        Some(calculus.reaching(selection.relation, goal))
    }

    /// The steps from the document node. A detour among siblings, as in `a/preceding-sibling::b`, is
    /// read as a step to the children that it leads to. It then needs no fact about their ancestors.
    fn with_local_detours(&mut self, steps: &[Step]) -> Option<Selection<'a>> {
        let (definitions, mut meaning) = (self.definitions, self.meaning());
        let (all, mut so_far, mut next) = (strides(steps), meaning.document(), 0);
        while let Some(&stride) = all.get(next) {
            let is_sideways = |step: &Step| {
                matches!(
                    step.axis(),
                    Some(Axis::Itself | Axis::FollowingSibling | Axis::PrecedingSibling)
                )
            };
            let later = all[next + 1..].iter().take_while(|it| !it.deep && is_sideways(it.step));
            let mut detour: Vec<_> = later.map(|it| it.step.clone()).collect();
            let counts = stride.predicates.iter().any(|it| depends_on_position(it, definitions));
            let selection = match &stride.step.kind {
                StepKind::Axis(axis @ (Axis::Child | Axis::Descendant), test)
                    if !(counts && *axis == Axis::Descendant)
                        && detour.iter().any(|it| it.axis() == Some(Axis::PrecedingSibling)) =>
                {
                    next += detour.len();
                    let is_deep = stride.deep || *axis == Axis::Descendant;
                    let step = Step::any(Axis::Child);
                    let down = Stride { step: &step, deep: is_deep, predicates: &[] };
                    let down = meaning.stride(down, Some(&so_far.extent))?;
                    let kind = StepKind::Axis(Axis::Child, test.clone());
                    detour.insert(0, Step { kind, ..stride.step.clone() });
                    let parents = meaning.anywhere().extent;
                    let detour = meaning.select(&Expr::relative(detour), Some(&parents))?;
                    let back = meaning.calculus.converse(detour.relation);
                    let arrives = meaning.calculus.domain(back, Condition::TRUE);
                    Selection { extent: detour.extent, ..meaning.filtered(down, arrives) }
                }
                _ => meaning.stride(stride, Some(&so_far.extent))?,
            };
            so_far = meaning.compose(Some(&so_far), selection, None);
            next += 1;
        }
        Some(so_far)
    }
}

/// `a[ancestor::b[1][?v]]` binds what `a[?x]/ancestor::b[1][?v]` does, whose converse goes forward.
fn into_last_predicate(path: &Expr) -> Option<Expr> {
    let (start, mut steps) = path.clone().into_steps();
    let last = steps.last_mut()?;
    let ExprKind::Path(Start::Context, more) = last.predicates.pop().filter(binds)?.kind else {
        return None;
    };
    last.predicates.push(ExprKind::Binder(RESULT.into()).into());
    Some(Expr::path(start, [steps, more].concat()))
}
