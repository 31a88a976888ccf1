//! Containment of the rows that paths with binders yield.
//!
//! `a[?v]/b` and `a/b[?v]` select the same nodes, but one binds an `a` and the other a `b`. To tell
//! them apart, each binder is read as a test for a flag of its own. The left path has a row that the
//! right one lacks just when the flags can be set so that only the left path selects anything:
//! setting them on the nodes of that row does it.

use pleach_ir::{Definitions, Expr, ExprKind, Step, StepKind, Symbol};
use pleach_patterns::{Exhausted, Term, Work};

use super::searches::is_same;
use crate::{
    Analysis, At, Search, View,
    meaning::{Unknowns, depends_on_position},
};

/// A binder of the left path, and the one of the right path that stands for it.
pub type Pair = (Symbol, Symbol);

/// The binders of a path, in the order of its columns.
pub fn columns(expr: &Expr) -> Vec<Symbol> {
    let mut names = Vec::new();
    expr.walk(&mut |part| match &part.kind {
        ExprKind::Binder(name) if !names.contains(name) => names.push(name.clone()),
        _ => {}
    });
    names
}

impl Analysis<'_> {
    /// A document where, from some context node, `left` yields a row that `right` does not. Only
    /// the paired columns are compared.
    pub fn row_only_left(&mut self, at: &At, left: &Expr, right: &Expr, pairs: &[Pair]) -> Search {
        self.begin(Unknowns::FlagsWithParameters, View::Full);
        let term = self.row_difference(at, left, right, pairs);
        self.find_document(term, View::Full)
    }

    pub(crate) fn row_difference(
        &mut self,
        at: &At,
        left: &Expr,
        right: &Expr,
        pairs: &[Pair],
    ) -> Work<Term> {
        let left = renamed(left, &|name| pairs.iter().find(|pair| pair.0 == *name));
        let right = renamed(right, &|name| pairs.iter().find(|pair| pair.1 == *name));
        if is_same(&left, &right) {
            return Ok(Term::NONE);
        }
        let context = self.context(at).ok_or(Exhausted)?;
        self.notes.binders_are_flags = true;
        let [in_left, in_right] = [left, right].map(|mut side| {
            count_before_binding(&mut side, self.definitions);
            self.meaning().condition(&side, Some(&context.extent))
        });
        self.notes.binders_are_flags = false;
        let mut calculus = self.calculus();
        let outside = calculus.not(in_right);
        let goal = calculus.and([in_left, outside]);
        self.documents(&context, goal)
    }
}

/// Names each binder after the left one of its pair. One that is in no pair becomes `true()`.
fn renamed<'p>(expr: &Expr, pair_of: &dyn Fn(&Symbol) -> Option<&'p Pair>) -> Expr {
    let mut renamed = expr.clone();
    let mut pending = vec![&mut renamed];
    while let Some(part) = pending.pop() {
        match &part.kind {
            ExprKind::Binder(name) => {
                part.kind = match pair_of(name) {
                    Some((left, _)) => ExprKind::Binder(left.clone()),
                    None => Expr::boolean(true).kind,
                };
            }
            _ => pending.extend(part.children_mut()),
        }
    }
    renamed
}

pub fn binds(expr: &Expr) -> bool {
    expr.contains(&|part| matches!(part.kind, ExprKind::Binder(_)))
}

/// A binder never shifts positions, but a test for a flag would. So the binders of a step move
/// behind its positions: `a[b[?x]][2]` becomes `a[b][2][b[?x]]`.
pub(crate) fn count_before_binding(expr: &mut Expr, definitions: &Definitions) {
    for child in expr.children_mut() {
        count_before_binding(child, definitions);
    }
    let ExprKind::Path(_, steps) = &mut expr.kind else { return };
    let unbound = |expr: &Expr| renamed(expr, &|_| None);
    for step in steps {
        let counts = |predicate: &Expr| depends_on_position(predicate, definitions);
        let Some(last) = step.predicates.iter().rposition(counts) else { continue };
        let counted: Vec<_> = step.predicates.drain(..=last).collect();
        for predicate in counted.iter().filter(|predicate| binds(predicate)) {
            // One that also counts cannot move. It cannot be run either, so nothing is claimed.
            let moved = if counts(predicate) { ExprKind::Error.into() } else { predicate.clone() };
            step.predicates.push(moved);
        }
        let counted: Vec<_> = counted.iter().map(unbound).collect();
        match &mut step.kind {
            // `(a[?x]/b)[1]` keeps the rows of `a[?x]/b` that end at `(a/b)[1]`.
            StepKind::Expr(inner) if binds(inner) => {
                let kept = Step { predicates: counted, ..Step::of(unbound(inner)) };
                let kept = Expr::relative(vec![kept]);
                **inner = ExprKind::Intersect(inner.clone(), kept.into()).into();
            }
            _ => _ = step.predicates.splice(..0, counted),
        }
    }
}
