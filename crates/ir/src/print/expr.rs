//! Printing paths and other expressions, abbreviated where XPath allows.

use super::{Printer, parenthesized, pattern::instruction};
use crate::{ArithOp, Axis, Expr, ExprKind, NodeTest, Pattern, Start, Step, StepKind};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tightness {
    Loose,
    Or,
    And,
    Comparison,
    Additive,
    Multiplicative,
    // XPath 1.0 and 2.0 disagree on `-a | b`, so a negation brackets all but a path.
    Negation,
    Union,
    Intersect,
    Path,
    Primary,
}

impl Printer {
    pub fn expr(&mut self, expr: &Expr) -> String {
        self.bare_expr(expr).0
    }

    pub fn step(&mut self, step: &Step) -> String {
        let mut text = match &step.kind {
            _ if step.is_bare(Axis::Itself) => ".".to_owned(),
            _ if step.is_bare(Axis::Parent) => "..".to_owned(),
            StepKind::Axis(Axis::Child, test) => self.node_test(test, false),
            StepKind::Axis(Axis::Attribute, test) if !matches!(test, NodeTest::Pattern(_)) => {
                format!("@{}", self.node_test(test, true))
            }
            StepKind::Axis(axis, test) => {
                format!("{}::{}", axis.name(), self.node_test(test, *axis == Axis::Namespace))
            }
            StepKind::Expr(expr) => self.expr_in(expr, Tightness::Primary),
        };
        for predicate in &step.predicates {
            text += &format!("[{}]", self.expr(predicate));
        }
        text
    }

    fn node_test(&mut self, test: &NodeTest, attribute: bool) -> String {
        match test {
            NodeTest::Name(class) => self.name_test(class, attribute).unwrap_or_else(|| {
                format!("{{{}}}", self.pattern(&Pattern::element(class.clone(), Pattern::Any)))
            }),
            NodeTest::Node => "node()".to_owned(),
            NodeTest::Text => "text()".to_owned(),
            NodeTest::Comment => "comment()".to_owned(),
            NodeTest::Instruction(target) => instruction(target.as_ref()),
            NodeTest::Pattern(pattern) => match &**pattern {
                Pattern::Element(element) if self.name_test(&element.name, false).is_some() => {
                    self.pattern(pattern)
                }
                _ => format!("{{{}}}", self.pattern(pattern)),
            },
        }
    }

    fn expr_in(&mut self, expr: &Expr, needed: Tightness) -> String {
        let (text, own) = self.bare_expr(expr);
        parenthesized(text, own, needed)
    }

    fn exprs<'a>(
        &mut self,
        all: impl IntoIterator<Item = &'a Expr>,
        separator: &str,
        needed: Tightness,
    ) -> String {
        all.into_iter().map(|expr| self.expr_in(expr, needed)).collect::<Vec<_>>().join(separator)
    }

    fn infix(
        &mut self,
        left: &Expr,
        operator: &str,
        right: &Expr,
        needs: [Tightness; 2],
    ) -> String {
        format!("{} {operator} {}", self.expr_in(left, needs[0]), self.expr_in(right, needs[1]))
    }

    fn bare_expr(&mut self, expr: &Expr) -> (String, Tightness) {
        use {ExprKind as E, Tightness as T};
        match &expr.kind {
            // A bare `/` would swallow a following operator name as a step.
            E::Path(Start::Root, steps) if steps.is_empty() => ("/".to_owned(), T::Loose),
            E::Path(start, steps) => (self.path(*start, steps), T::Path),
            E::Union(all) if all.is_empty() => ("()".to_owned(), T::Primary),
            E::Union(all) => (self.exprs(all, " | ", T::Intersect), T::Union),
            E::Intersect(a, b) => {
                (self.infix(a, "intersect", b, [T::Intersect, T::Path]), T::Intersect)
            }
            E::Except(a, b) => (self.infix(a, "except", b, [T::Intersect, T::Path]), T::Intersect),
            E::Or(all) => (self.exprs(all, " or ", T::And), T::Or),
            E::And(all) => (self.exprs(all, " and ", T::Comparison), T::And),
            E::Compare(op, a, b) => {
                (self.infix(a, op.symbol(), b, [T::Additive; 2]), T::Comparison)
            }
            E::Is(a, b) => (self.infix(a, "is", b, [T::Additive; 2]), T::Comparison),
            E::Arith(op @ (ArithOp::Add | ArithOp::Sub), a, b) => {
                (self.infix(a, op.symbol(), b, [T::Additive, T::Multiplicative]), T::Additive)
            }
            E::Arith(op, a, b) => {
                (self.infix(a, op.symbol(), b, [T::Multiplicative, T::Negation]), T::Multiplicative)
            }
            E::Negate(operand) => (format!("-{}", self.expr_in(operand, T::Path)), T::Negation),
            E::String(text) => (Printer::literal(text), T::Primary),
            E::Number(number) => (number.get().to_string(), T::Primary),
            E::Call(function, arguments) => (
                format!("{}({})", function.name(), self.exprs(arguments, ", ", T::Loose)),
                T::Primary,
            ),
            E::If { condition, then, otherwise } => {
                let [a, b, c] = [condition, then, otherwise].map(|part| self.expr_in(part, T::Or));
                (format!("if ({a}) then {b} else {c}"), T::Loose)
            }
            E::Bound { binding, variable, source, body } => {
                let [keyword, link, end] = binding.keywords();
                let (source, body) = (self.expr_in(source, T::Or), self.expr(body));
                (format!("{keyword} ${variable} {link} {source} {end} {body}"), T::Loose)
            }
            E::Variable(name) | E::Query(name) => (format!("${name}"), T::Primary),
            E::Binder(name) => (format!("?{name}"), T::Primary),
            E::SomeOf(nodes) => (format!("(: some of :) {}", self.expr(nodes)), T::Loose),
            E::Unsupported { construct, .. } => (format!("(: {construct} :)"), T::Primary),
            E::Error => ("(: error :)".to_owned(), T::Primary),
        }
    }

    fn path(&mut self, start: Start, steps: &[Step]) -> String {
        let mut text = String::new();
        let mut abbreviated = false;
        for (index, step) in steps.iter().enumerate() {
            let after_slash = index > 0 || start == Start::Root;
            if after_slash {
                text.push('/');
            }
            let between = after_slash && index + 1 < steps.len();
            abbreviated = between && !abbreviated && step.is_bare(Axis::DescendantOrSelf);
            if !abbreviated {
                text += &self.step(step);
            }
        }
        if text.is_empty() { ".".to_owned() } else { text }
    }
}
