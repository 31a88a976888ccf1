//! Walks that pass from paths into their patterns, and from patterns into their predicates.

use crate::{Expr, ExprKind, NodeTest, Pattern, Step, StepKind, Symbol};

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

    /// The definitions that it mentions.
    pub fn names(self) -> Vec<&'a Symbol> {
        self.gather(|part, names| {
            if let Part::Pattern(Pattern::Named(name, _)) = part {
                names.push(name);
            }
        })
    }

    /// The variables that it binds without help from a definition.
    pub fn variables(self) -> Vec<&'a Symbol> {
        self.gather(|part, variables| match part {
            Part::Expr(Expr { kind: ExprKind::Binder(name), .. }) => variables.push(name),
            Part::Pattern(pattern) => variables.extend(pattern.bound_here()),
            _ => {}
        })
    }

    /// Whether its printed form is source that means the same.
    pub fn is_printable(self) -> bool {
        use ExprKind as E;
        !self.any(|part| match part {
            Part::Expr(it) => matches!(it.kind, E::Error | E::Unsupported { .. } | E::SomeOf(_)),
            _ => false,
        })
    }

    /// Whether this or any part inside it passes the test.
    pub fn any(self, test: impl Fn(Part<'a>) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |part| found = found || test(part));
        found
    }

    fn gather<T>(self, add: impl Fn(Part<'a>, &mut Vec<T>)) -> Vec<T> {
        let mut found = Vec::new();
        self.walk(&mut |part| add(part, &mut found));
        found
    }
}

impl Expr {
    /// All the steps in it, in source order.
    pub fn steps(&self) -> Vec<&Step> {
        Part::Expr(self).gather(|part, steps| {
            if let Part::Step(step) = part {
                steps.push(step);
            }
        })
    }
}
