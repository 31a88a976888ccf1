//! Changing a tree in place.

use super::{Expr, ExprKind, Step, StepKind};
use crate::Start;

impl Expr {
    /// Changes each part, parents first.
    pub fn rewrite(&mut self, change: &mut impl FnMut(&mut Expr)) {
        change(self);
        for (part, _) in self.parts_mut() {
            part.rewrite(change);
        }
    }

    /// The expressions directly inside it, each with whether it has the same focus.
    pub fn parts_mut(&mut self) -> Vec<(&mut Expr, bool)> {
        use ExprKind as E;
        let same = |part| (part, true);
        match &mut self.kind {
            E::Path(start, steps) => {
                let mut all = Vec::new();
                for (index, Step { kind, predicates, .. }) in steps.iter_mut().enumerate() {
                    if let StepKind::Expr(inner) = kind {
                        all.push((&mut **inner, index == 0 && *start == Start::Context));
                    }
                    all.extend(predicates.iter_mut().map(|it| (it, false)));
                }
                all
            }
            E::SimpleMap(all) => {
                all.iter_mut().enumerate().map(|(index, it)| (it, index == 0)).collect()
            }
            E::Sequence(all)
            | E::Union(all)
            | E::Or(all)
            | E::And(all)
            | E::Concat(all)
            | E::Call { arguments: all, .. }
            | E::SquareArray(all)
            | E::Error(all) => all.iter_mut().map(same).collect(),
            E::Binary(_, first, second) | E::Bound { source: first, body: second, .. } => {
                vec![same(first), same(second)]
            }
            E::Unary(_, operand) | E::Typed(_, operand, _) | E::CurlyArray(operand) => {
                vec![same(operand)]
            }
            E::If { condition, then, otherwise } => {
                vec![same(condition), same(then), same(otherwise)]
            }
            E::DynamicCall { function, arguments, .. } => {
                [&mut **function].into_iter().chain(arguments).map(same).collect()
            }
            E::InlineFunction(function) => vec![(&mut function.body, false)],
            E::Map(entries) => {
                entries.iter_mut().flat_map(|(key, value)| [key, value]).map(same).collect()
            }
            E::Lookup { base, key } => base.iter_mut().chain(key).map(|it| same(it)).collect(),
            E::Literal(_)
            | E::Variable(_)
            | E::Local(_)
            | E::Placeholder
            | E::FunctionRef(..)
            | E::Binder(_) => Vec::new(),
        }
    }
}
