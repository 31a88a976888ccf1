//! Paths and steps, with their abbreviations expanded.

use std::{mem, sync::Arc};

use pleach_ir::{
    Axis, NodeId, Start,
    xpath::{Expr, ExprKind, KindTest, NodeTest, Step, StepKind},
};
use pleach_syntax::{AstNode, SyntaxKind, TextRange, ast};

use crate::context::{Context, NameKind};

impl Context<'_> {
    pub(crate) fn path(&mut self, path: &ast::PathExpr) -> Expr {
        let (first, links) = (path.first_step(), path.links());
        if first.is_some() && links.is_empty() {
            return self.expr(first);
        }
        let start = if first.is_some() { Start::Context } else { Start::Root };
        let mut steps = Vec::with_capacity(links.len() + 1);
        steps.extend(first.map(|first| self.step(first)));
        let count = links.len();
        for (slash, step) in links {
            if slash.kind() == SyntaxKind::SLASH2 {
                let kind = StepKind::Axis(Axis::DescendantOrSelf, NodeTest::Kind(KindTest::Node));
                steps.push(Step { id: self.id(slash.text_range()), kind, predicates: Vec::new() });
            }
            match step {
                Some(step) => steps.push(self.step(step)),
                None if steps.is_empty() && count == 1 => {}
                None => {
                    let kind = StepKind::Expr(Expr::MISSING.into());
                    steps.push(Step { id: NodeId::NONE, kind, predicates: Vec::new() });
                }
            }
        }
        self.node(path.range(), ExprKind::Path(start, steps))
    }

    pub(crate) fn lone_step(&mut self, source: &ast::AxisStep) -> Expr {
        let step = self.axis_step(source);
        self.node(source.range(), ExprKind::Path(Start::Context, vec![step]))
    }

    pub(crate) fn postfix(&mut self, source: &ast::PostfixExpr) -> Expr {
        let (base, predicates) = self.base_and_predicates(source);
        self.filtered(source.range(), base, predicates)
    }

    fn step(&mut self, source: ast::Expr) -> Step {
        let range = source.range();
        let (base, predicates) = match source {
            ast::Expr::Step(step) => return self.axis_step(&step),
            ast::Expr::Postfix(postfix) => self.base_and_predicates(&postfix),
            other => (self.expr(Some(other)), Vec::new()),
        };
        self.expr_step(range, base, predicates)
    }

    fn expr_step(&mut self, range: TextRange, base: Expr, predicates: Vec<Expr>) -> Step {
        let focus = self.map.range(base.id).unwrap_or(range);
        Step {
            id: self.map.add(range, focus, focus),
            kind: StepKind::Expr(base.into()),
            predicates,
        }
    }

    fn filtered(&mut self, range: TextRange, base: Expr, predicates: Vec<Expr>) -> Expr {
        if predicates.is_empty() {
            return base;
        }
        let step = self.expr_step(range, base, predicates);
        self.node(range, ExprKind::Path(Start::Context, vec![step]))
    }

    /// Splits `$f[1](2)[3][4]` after its last call or lookup.
    fn base_and_predicates(&mut self, source: &ast::PostfixExpr) -> (Expr, Vec<Expr>) {
        let mut base = self.expr(source.base());
        let (mut predicates, whole) = (Vec::new(), source.range());
        let applied = source.postfixes().filter(|it| !matches!(it, ast::Postfix::Predicate(_)));
        let base = self.chained_expr(applied.count(), whole, |cx| {
            for part in source.postfixes() {
                let before = TextRange::new(whole.start(), part.range().start());
                let kind = match &part {
                    ast::Postfix::Predicate(predicate) => {
                        predicates.push(cx.whole_expr(predicate.expr()));
                        continue;
                    }
                    ast::Postfix::Arguments(list) => {
                        let function = cx.filtered(before, base, mem::take(&mut predicates)).into();
                        let arguments = cx.exprs(list.exprs());
                        ExprKind::DynamicCall { function, arguments, is_arrow: false }
                    }
                    ast::Postfix::Lookup(lookup) => {
                        let base = cx.filtered(before, base, mem::take(&mut predicates));
                        cx.lookup(Some(base), lookup)
                    }
                };
                base = cx.node(before.cover(part.range()), kind);
            }
            base
        });
        (base, predicates)
    }

    fn axis_step(&mut self, step: &ast::AxisStep) -> Step {
        let test = step.test();
        let kind = match &test {
            Some(test) => self.axis_and_test(step.axis(), test),
            None if step.is_dot() => Some(StepKind::ContextItem),
            None if step.is_dot_dot() => {
                Some(StepKind::Axis(Axis::Parent, NodeTest::Kind(KindTest::Node)))
            }
            None => None,
        };
        let predicates = step.predicates().map(|it| self.whole_expr(it.expr())).collect();

        let whole = step.range();
        let end = match &test {
            Some(test) => test.range().end(),
            None => step.syntax().first_child_or_token().map_or(whole, |it| it.text_range()).end(),
        };
        let focus = TextRange::new(whole.start(), end);
        let name = test.map_or(focus, |test| name_range(&test));
        let kind = kind.unwrap_or_else(|| StepKind::Expr(Expr::MISSING.into()));
        Step { id: self.map.add(whole, focus, name), kind, predicates }
    }

    fn axis_and_test(&mut self, axis: Option<ast::Axis>, test: &ast::NodeTest) -> Option<StepKind> {
        let axis = match (axis.map(|axis| axis.text()).as_deref(), test) {
            (Some("@"), _) => Axis::Attribute,
            (Some("desc"), _) => Axis::Descendant,
            (Some("dos"), _) => Axis::DescendantOrSelf,
            (Some(name), _) => Axis::ALL.into_iter().find(|axis| axis.name() == name)?,
            (None, ast::NodeTest::Kind(kind)) => match &*kind.keyword() {
                "attribute" | "schema-attribute" => Axis::Attribute,
                "namespace-node" => Axis::Namespace,
                _ => Axis::Child,
            },
            (None, _) => Axis::Child,
        };
        let test = match test {
            ast::NodeTest::Name(name) => {
                let kind = match axis {
                    Axis::Attribute => NameKind::Attribute,
                    Axis::Namespace => NameKind::Prefix,
                    _ => NameKind::Element,
                };
                NodeTest::Name(self.name_class(name, kind)?)
            }
            ast::NodeTest::Kind(kind) => NodeTest::Kind(self.kind_test(kind)?),
            ast::NodeTest::Pattern(test) => {
                let broken_before = self.broken_parts;
                let pattern = self.pattern(test.pattern());
                // Only this step becomes an error, so the rest of the path can still be checked.
                let broken = mem::replace(&mut self.broken_parts, broken_before);
                if broken > broken_before || self.has_syntax_error_in(test.syntax()) {
                    return None;
                }
                NodeTest::Pattern(Arc::new(pattern))
            }
        };
        Some(StepKind::Axis(axis, test))
    }
}

/// The part of a node test that a spelling fix replaces.
fn name_range(test: &ast::NodeTest) -> TextRange {
    let name = match test {
        ast::NodeTest::Name(_) => None,
        ast::NodeTest::Kind(kind) => kind.name(),
        ast::NodeTest::Pattern(test) => match test.pattern() {
            Some(ast::Pattern::Element(element)) => element.name(),
            Some(ast::Pattern::Attribute(attribute)) => attribute.name(),
            _ => None,
        },
    };
    name.map_or(test.range(), |name| name.range())
}
