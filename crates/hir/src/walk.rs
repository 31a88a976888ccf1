//! Walks that pass from paths into their patterns, and from patterns into their predicates.

use pleach_ir::{Expr, ExprKind, NodeTest, Pattern, Step, StepKind, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy)]
pub enum Part<'a> {
    Expr(&'a Expr),
    Step(&'a Step),
    Pattern(&'a Pattern),
}

impl<'a> Part<'a> {
    /// Visits this part and all inside it, parents first. Names are not unfolded.
    pub fn walk(self, visit: &mut dyn FnMut(Part<'a>)) {
        visit(self);
        match self {
            Part::Expr(Expr { kind: ExprKind::Path(_, steps), .. }) => {
                steps.iter().for_each(|step| Part::Step(step).walk(visit));
            }
            Part::Expr(expr) => {
                expr.children().into_iter().for_each(|it| Part::Expr(it).walk(visit))
            }
            Part::Step(step) => {
                match &step.kind {
                    StepKind::Axis(_, NodeTest::Pattern(pattern)) => {
                        Part::Pattern(pattern).walk(visit)
                    }
                    StepKind::Axis(..) => {}
                    StepKind::Expr(expr) => Part::Expr(expr).walk(visit),
                }
                step.predicates.iter().for_each(|predicate| Part::Expr(predicate).walk(visit));
            }
            Part::Pattern(pattern) => {
                pattern.children().for_each(|child| Part::Pattern(child).walk(visit));
                if let Pattern::Filter(_, predicate) = pattern {
                    Part::Expr(predicate).walk(visit);
                }
            }
        }
    }
}

/// Visits the definitions' names that the pattern mentions.
pub fn names<'a>(pattern: &'a Pattern, visit: &mut dyn FnMut(&'a Symbol)) {
    Part::Pattern(pattern).walk(&mut |part| {
        if let Part::Pattern(Pattern::Named(name, _)) = part {
            visit(name);
        }
    });
}

/// All the steps in the expression, in source order.
pub fn steps(expr: &Expr) -> Vec<&Step> {
    let mut steps = Vec::new();
    Part::Expr(expr).walk(&mut |part| {
        if let Part::Step(step) = part {
            steps.push(step);
        }
    });
    steps
}

/// The variables that the pattern binds without help from a definition.
pub fn own_variables(pattern: &Pattern) -> Vec<&Symbol> {
    variables(Part::Pattern(pattern))
}

/// The definitions that bind a variable, themselves or through others of the list.
pub(crate) fn binding_names<'a>(
    definitions: impl Iterator<Item = (&'a Symbol, &'a Pattern)>,
) -> FxHashSet<&'a Symbol> {
    let (mut users, mut pending) = (FxHashMap::<_, Vec<_>>::default(), Vec::new());
    for (name, pattern) in definitions {
        names(pattern, &mut |used| users.entry(used).or_default().push(name));
        pending.extend((!own_variables(pattern).is_empty()).then_some(name));
    }
    let mut binding = FxHashSet::default();
    while let Some(name) = pending.pop() {
        binding.insert(name);
        pending.extend(users.remove(name).into_iter().flatten());
    }
    binding
}

/// The variables that are bound in it, without unfolding names.
pub fn variables(whole: Part<'_>) -> Vec<&Symbol> {
    let mut found = Vec::new();
    whole.walk(&mut |part| match part {
        Part::Expr(Expr { kind: ExprKind::Binder(name), .. }) => found.push(name),
        Part::Pattern(pattern) => found.extend(pattern.bound_here()),
        _ => {}
    });
    found
}
