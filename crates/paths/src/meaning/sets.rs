//! `intersect` and `except`.

use pleach_ir::{Axis, Expr, ExprKind, NodeTest, Start, Step, StepKind};

use super::{Extent, Meaning, Selection, depends_on_position, only_step};
use crate::calculus::Condition;

impl<'a> Meaning<'_, 'a> {
    /// `left intersect right` if `inside`, else `left except right`.
    pub(super) fn narrow(
        &mut self,
        left: &Expr,
        right: &Expr,
        inside: bool,
        from: Option<&Extent<'a>>,
    ) -> Option<Selection<'a>> {
        let (mut kept, mut other) = (self.select(left, from)?, self.select(right, from));
        if inside
            && kept.rooted
            && let Some(other) = other.as_mut().filter(|other| !other.rooted)
        {
            std::mem::swap(&mut kept, other);
        }
        let member = match other {
            Some(other) if other.rooted => self.calculus.selected_by(other.relation),
            _ if let Some(member) = self.same_axis_filter(left, right, &kept.extent) => member,
            Some(other)
                if self.compares()
                    && !kept.rooted
                    && let Some(relation) =
                        self.calculus.product(kept.relation, other.relation, inside) =>
            {
                // Its walks count the siblings that they pass.
                self.notes.ordered = true;
                return Some(Selection { relation, plain: false, ..kept });
            }
            _ => {
                self.notes.needs_one_context = true;
                let operator = if inside { "intersect" } else { "except" };
                let which =
                    if self.compares() { "paths that go different ways" } else { "relative paths" };
                self.inexact(right.id, &format!("`{operator}` between {which}"))
            }
        };
        let condition = self.calculus.signed(member, inside);
        Some(self.filtered(kept, condition))
    }

    /// For `* except a` and the like: what the right side asks of a node on the shared axis.
    fn same_axis_filter(
        &mut self,
        left: &Expr,
        right: &Expr,
        extent: &Extent<'a>,
    ) -> Option<Condition> {
        if let ExprKind::Union(all) = &right.kind {
            let all: Option<Vec<_>> =
                all.iter().map(|right| self.same_axis_filter(left, right, extent)).collect();
            return Some(self.calculus.or(all?));
        }
        let ((axis, ..), (other_axis, test, predicates)) = (only_step(left)?, only_step(right)?);
        if axis != other_axis || predicates.iter().any(|p| depends_on_position(p, self.definitions))
        {
            return None;
        }
        let labels = self.labels(axis, test);
        let mut parts = vec![self.calculus.is(labels)];
        if let NodeTest::Pattern(pattern) = test {
            parts.push(self.matches(pattern, extent));
        }
        parts.extend(predicates.iter().map(|predicate| self.condition(predicate, Some(extent))));
        Some(self.calculus.and(parts))
    }

    /// What the expression selects from the context, from the document node. If the context is one
    /// node, every operand of its outermost `intersect` and `except` is thereby a rooted path.
    pub(crate) fn at_one_node(
        &mut self,
        expr: &Expr,
        context: &Selection<'a>,
    ) -> Option<Selection<'a>> {
        match &expr.kind {
            ExprKind::Union(all) => {
                let all: Option<Vec<_>> =
                    all.iter().map(|it| self.at_one_node(it, context)).collect();
                Some(self.unite(all?, None))
            }
            ExprKind::Intersect(left, right) | ExprKind::Except(left, right) => {
                let (kept, other) =
                    (self.at_one_node(left, context)?, self.at_one_node(right, context)?);
                let member = self.calculus.selected_by(other.relation);
                let condition =
                    self.calculus.signed(member, matches!(expr.kind, ExprKind::Intersect(..)));
                Some(self.filtered(kept, condition))
            }
            ExprKind::Path(Start::Context, steps)
                if let Some((Step { kind: StepKind::Expr(inner), predicates, .. }, rest)) =
                    steps.split_first()
                    && !predicates.iter().any(|it| depends_on_position(it, self.definitions)) =>
            {
                let first = self.at_one_node(inner, context)?;
                let filter = Step { predicates: predicates.clone(), ..Step::any(Axis::Itself) };
                let rest = Expr::relative([&[filter], rest].concat());
                let rest = self.select(&rest, Some(&first.extent))?;
                Some(self.compose(Some(&first), rest, None))
            }
            _ => {
                let own = self.select(expr, Some(&context.extent))?;
                Some(self.compose(Some(context), own, None))
            }
        }
    }
}
