//! Shorter paths that select the same nodes. Each is guessed, and kept only if it is proved equal.

use pleach_ir::{Axis, Expr, ExprKind, Function, Part, Start, Step, StepKind};
use pleach_patterns::Work;

use crate::{
    Analysis, At, Simplified, View, calculus::Condition, columns, laws, meaning::Unknowns,
};

/// A larger path is left as it is: there are as many guesses as parts, and each is a copy.
const MAX_PARTS: usize = 1000;
/// The steps that it takes to copy and read one part of a guess.
const PART_COST: usize = 32;

impl Analysis<'_> {
    /// With `forward`, also without reverse axes, where the laws can remove them.
    pub fn simplify(&mut self, at: &At, expr: &Expr, forward: bool) -> Simplified {
        self.begin(Unknowns::FlagsWithParameters, View::Full);
        let simpler = self.shortened(at, expr.clone());
        if !forward || !laws::looks_back(&simpler) {
            return Simplified::Path(simpler);
        }
        self.begin(Unknowns::FlagsWithParameters, View::Full);
        let rewritten = self.turned_forward(at, &simpler);
        let rewritten = self.shortened(at, rewritten);
        if !laws::looks_back(&rewritten) {
            return Simplified::Path(rewritten);
        }
        // A pattern starts at the document node, so it can stand only for a path that does.
        let is_absolute = self.context(at).is_some_and(|context| {
            self.meaning()
                .select(&simpler, Some(&context.extent))
                .is_some_and(|selection| selection.rooted)
        });
        match is_absolute.then(|| self.translate(&At::Document, &simpler)) {
            Some(Ok(described)) => Simplified::Pattern(described),
            _ => Simplified::NotForward(simpler),
        }
    }

    /// The expression with the laws applied to each path in it, where that is proved to be right.
    pub(crate) fn turned_forward(&mut self, at: &At, expr: &Expr) -> Expr {
        self.with_paths(expr.clone(), &mut |analysis, path| {
            let turned = laws::apply(&path, *at == At::Document, analysis.definitions);
            turned
                .filter(|turned| analysis.are_equal(at, &path, turned) == Ok(true))
                .unwrap_or(path)
        })
    }

    pub(crate) fn shortened(&mut self, at: &At, expr: Expr) -> Expr {
        self.with_paths(expr, &mut |analysis, mut path| {
            let mut parts = 0;
            Part::Expr(&path).walk(&mut |_| parts += 1);
            if parts > MAX_PARTS {
                return path;
            }
            // All dead paths are equal, and the shortest would not help anyone.
            let selection = analysis.selection(at, &path);
            if selection.is_none_or(|selection| {
                analysis.occurs(&selection, Condition::TRUE, View::Full) != Ok(true)
            }) {
                return path;
            }
            let is_better = |analysis: &mut Self, path: &Expr, other: &Expr| {
                analysis.budget.spend(PART_COST * parts).is_ok()
                    && columns(other) == columns(path)
                    && analysis.are_equal(at, path, other) == Ok(true)
            };
            while let Some(shorter) =
                variants(&path).into_iter().find(|other| is_better(analysis, &path, other))
            {
                path = shorter;
            }
            path
        })
    }

    /// Changes each outermost node-valued part that is evaluated at the expression's own context.
    fn with_paths(
        &mut self,
        mut expr: Expr,
        change: &mut impl FnMut(&mut Self, Expr) -> Expr,
    ) -> Expr {
        if self.is_nodes(&expr) {
            return change(self, expr);
        }
        if !matches!(
            expr.kind,
            ExprKind::Path(..) | ExprKind::Bound { .. } | ExprKind::Unsupported { .. }
        ) {
            for child in expr.children_mut() {
                *child = self.with_paths(child.clone(), change);
            }
        }
        expr
    }

    /// Whether they select the same nodes, and yield the same rows.
    fn are_equal(&mut self, at: &At, a: &Expr, b: &Expr) -> Work<bool> {
        let pairs: Vec<_> = columns(a).into_iter().map(|name| (name.clone(), name)).collect();
        for (left, right) in [(b, a), (a, b)] {
            let mut term = self.difference(at, left, right)?;
            if !pairs.is_empty() {
                let rows = self.row_difference(at, left, right, &pairs)?;
                term = self.store.union([term, rows]);
            }
            if self.has_document(term, View::Full)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// Smaller expressions, each one change away.
fn variants(expr: &Expr) -> Vec<Expr> {
    const MAX_VARIANTS: usize = 400;
    let without = |all: &[Expr], index: usize| [&all[..index], &all[index + 1..]].concat();
    let mut found = match &expr.kind {
        ExprKind::Path(start, steps) => step_variants(steps)
            .into_iter()
            .take(MAX_VARIANTS)
            .map(|steps| path(*start, steps))
            .collect(),
        ExprKind::Union(all) if all.len() == 2 => all.clone(),
        ExprKind::Union(all) => {
            (0..all.len()).map(|index| ExprKind::Union(without(all, index)).into()).collect()
        }
        ExprKind::And(all) => (0..all.len()).map(|index| Expr::all(without(all, index))).collect(),
        ExprKind::Or(all) => (0..all.len()).map(|index| Expr::any(without(all, index))).collect(),
        ExprKind::Intersect(left, right) => vec![(**left).clone(), (**right).clone()],
        ExprKind::Except(left, _) => vec![(**left).clone()],
        ExprKind::Call(Function::Boolean | Function::Exists, arguments) => arguments.clone(),
        ExprKind::Call(Function::Not, arguments) => match &arguments[0].kind {
            ExprKind::Call(Function::Not, inner) => inner.clone(),
            _ => Vec::new(),
        },
        _ => Vec::new(),
    };
    for (index, child) in expr.children().into_iter().enumerate() {
        for variant in variants(child).into_iter().take(MAX_VARIANTS.saturating_sub(found.len())) {
            let mut changed = expr.clone();
            *changed.children_mut()[index] = variant;
            found.push(changed);
        }
    }
    found
}

fn step_variants(steps: &[Step]) -> Vec<Vec<Step>> {
    let mut found = Vec::new();
    let mut splice = |range: std::ops::Range<usize>, new: Vec<Step>| {
        found.push([&steps[..range.start], &new, &steps[range.end..]].concat());
    };
    for (index, step) in steps.iter().enumerate() {
        for at in (0..step.predicates.len()).rev() {
            let mut step = step.clone();
            step.predicates.remove(at);
            splice(index..index + 1, vec![step]);
        }
        if let StepKind::Expr(inner) = &step.kind
            && let ExprKind::Path(Start::Context, inner) = &inner.kind
            && step.predicates.is_empty()
        {
            splice(index..index + 1, inner.clone());
        }
    }
    for (index, step) in steps.iter().enumerate() {
        let Some(next) = steps.get(index + 1) else { continue };
        match (&step.kind, &next.kind) {
            // `a/self::b[c]` is `b[c]`, or `a[c]`.
            (StepKind::Axis(axis, own), StepKind::Axis(Axis::Itself, other)) => {
                for test in [own, other] {
                    let predicates = [&step.predicates[..], &next.predicates].concat();
                    splice(
                        index..index + 2,
                        vec![Step { predicates, ..Step::new(*axis, test.clone()) }],
                    );
                }
            }
            // `a/b/..` is `a[b]`.
            (_, StepKind::Axis(Axis::Parent, _)) if index > 0 => {
                let mut before = steps[index - 1].clone();
                before.predicates.push(path(Start::Context, vec![step.clone()]));
                before.predicates.extend(next.predicates.iter().cloned());
                if !steps[index - 1].is_bare(Axis::DescendantOrSelf) {
                    splice(index - 1..index + 2, vec![before]);
                }
            }
            _ => {}
        }
    }
    for (index, step) in steps.iter().enumerate() {
        // Only a schema makes the `//` of `a//b` needless, and the path says more with it.
        let is_usual = step.is_bare(Axis::DescendantOrSelf)
            && steps.get(index + 1).is_some_and(|next| {
                matches!(next.kind, StepKind::Axis(Axis::Child | Axis::Attribute, _))
            });
        if !is_usual && (steps.len() > 1 || !step.is_bare(Axis::Itself)) {
            splice(index..index + 1, Vec::new());
        }
        if index + 1 < steps.len() {
            splice(index..index + 2, Vec::new());
        }
    }
    found
}

fn path(start: Start, mut steps: Vec<Step>) -> Expr {
    if steps.is_empty() && start == Start::Context {
        steps.push(Step::any(Axis::Itself));
    }
    Expr::path(start, steps)
}
