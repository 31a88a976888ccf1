//! Paths and steps, with their abbreviations expanded.

use std::sync::Arc;

use pleach_ir::{
    Attribute, Axis, Expr, ExprKind, NameClass, NodeTest, Pattern, Start, Step, StepKind, Value,
    normalize_space,
};
use pleach_syntax::{AstNode, SyntaxKind, TextRange, ast};

use crate::{
    context::{Context, NameKind, unsupported},
    expr::is_atomic,
};

impl Context<'_> {
    pub(crate) fn path(&mut self, path: &ast::PathExpr) -> ExprKind {
        let (first, links) = (path.first_step(), path.links());
        let start = if first.is_some() { Start::Context } else { Start::Root };
        let mut steps = Vec::with_capacity(links.len() + 1);
        steps.extend(first.map(|first| self.step(first, !links.is_empty())));
        let count = links.len();
        for (index, (slash, step)) in links.into_iter().enumerate() {
            let double = slash.kind() == SyntaxKind::SLASH2;
            if double {
                let id = self.id(slash.text_range());
                steps.push(Step { id, ..Step::new(Axis::DescendantOrSelf, NodeTest::Node) });
            }
            match step {
                Some(step) => steps.push(self.step(step, index + 1 < count)),
                None if steps.is_empty() && count == 1 => {}
                None => steps.push(Step::of(ExprKind::Error.into())),
            }
        }
        ExprKind::Path(start, steps)
    }

    pub(crate) fn lone_step(&mut self, source: ast::Expr) -> ExprKind {
        match self.step(source, false) {
            Step { kind: StepKind::Expr(expr), predicates, .. } if predicates.is_empty() => {
                expr.kind
            }
            step => ExprKind::Path(Start::Context, vec![step]),
        }
    }

    pub(crate) fn predicate(&mut self, predicate: &ast::Predicate) -> Expr {
        self.whole_expr(predicate.expr())
    }

    /// `followed` says that another step starts from this one's nodes.
    fn step(&mut self, source: ast::Expr, followed: bool) -> Step {
        let range = source.range();
        let (mut base, predicates) = match source {
            ast::Expr::Step(step) => return self.axis_step(&step),
            ast::Expr::Postfix(postfix) => self.postfix(&postfix),
            other => (self.expr(Some(other)), Vec::new()),
        };
        let focus = self.map.range(base.id).unwrap_or(range);
        if followed {
            base = self.require_nodes(base, "`/`");
        } else if is_atomic(&base) {
            base = self.node(focus, unsupported("a step that gives no nodes", [base]));
        }
        Step {
            id: self.map.add(range, focus, focus),
            kind: StepKind::Expr(base.into()),
            predicates,
        }
    }

    /// The base, with all up to its last lookup or call, and the predicates after that.
    fn postfix(&mut self, postfix: &ast::PostfixExpr) -> (Expr, Vec<Expr>) {
        let unordered_before = self.unordered;
        let base = self.expr(postfix.base());
        let mut predicates = Vec::new();
        if self.unordered > unordered_before {
            // Positions after an unknown condition are unknown too.
            predicates.push(unsupported("a sequence's order", []).into());
        }
        let applied = postfix.postfixes().filter(|it| !matches!(it, ast::Postfix::Predicate(_)));
        let lowered = self.chained(applied.count(), postfix.range(), |cx| {
            let mut base = base;
            for part in postfix.postfixes() {
                let (construct, operands) = match &part {
                    ast::Postfix::Predicate(predicate) => {
                        predicates.push(cx.predicate(predicate));
                        continue;
                    }
                    ast::Postfix::Arguments(list) => ("a dynamic call", cx.exprs(list.exprs())),
                    ast::Postfix::Lookup(lookup) => ("a lookup", cx.exprs(lookup.key())),
                };
                if !predicates.is_empty() {
                    let step =
                        Step { predicates: std::mem::take(&mut predicates), ..Step::of(base) };
                    base = Expr::path(Start::Context, vec![step]);
                }
                let range = TextRange::new(postfix.range().start(), part.range().end());
                base = cx.node(range, unsupported(construct, [base].into_iter().chain(operands)));
            }
            base
        });
        (lowered.unwrap_or(ExprKind::Error.into()), predicates)
    }

    fn axis_step(&mut self, step: &ast::AxisStep) -> Step {
        let test = step.test();
        let mut predicates = Vec::new();
        let kind = match &test {
            Some(test) => self.axis_and_test(step.axis(), test, &mut predicates),
            None if step.is_dot() => Some(StepKind::Axis(Axis::Itself, NodeTest::Node)),
            None if step.is_dot_dot() => Some(StepKind::Axis(Axis::Parent, NodeTest::Node)),
            None => None,
        };
        predicates.extend(step.predicates().map(|predicate| self.predicate(&predicate)));

        let whole = step.range();
        let end = match &test {
            Some(test) => test.range().end(),
            None => step.syntax().first_child_or_token().map_or(whole, |it| it.text_range()).end(),
        };
        let focus = TextRange::new(whole.start(), end);
        let name = test.map_or(focus, |test| name_range(&test));
        let kind = kind.unwrap_or_else(|| StepKind::Expr(Box::new(ExprKind::Error.into())));
        Step { id: self.map.add(whole, focus, name), kind, predicates }
    }

    /// What a kind test says beyond kinds and names goes into `conditions`.
    fn axis_and_test(
        &mut self,
        axis: Option<ast::Axis>,
        test: &ast::NodeTest,
        conditions: &mut Vec<Expr>,
    ) -> Option<StepKind> {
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
            ast::NodeTest::Kind(kind) => self.kind_test(axis, kind, conditions)?,
            ast::NodeTest::Pattern(test) => {
                let broken_before = self.broken_parts;
                let pattern = self.pattern(test.pattern());
                // The step becomes an error, which keeps the rest of the path fit for analysis.
                let broken = std::mem::replace(&mut self.broken_parts, broken_before);
                if broken > broken_before || self.has_syntax_error_in(test.syntax()) {
                    return None;
                }
                NodeTest::Pattern(Arc::new(pattern))
            }
        };
        Some(StepKind::Axis(axis, test))
    }

    fn kind_test(
        &mut self,
        axis: Axis,
        test: &ast::KindTest,
        conditions: &mut Vec<Expr>,
    ) -> Option<NodeTest> {
        let keyword = test.keyword();
        Some(match &*keyword {
            "node" => NodeTest::Node,
            "text" => NodeTest::Text,
            "comment" => NodeTest::Comment,
            "processing-instruction" => {
                let quoted = test.target().map(|target| normalize_space(&target.value()));
                NodeTest::Instruction(
                    quoted.or(test.name_ref().map(|it| it.text())).map(Into::into),
                )
            }
            "namespace-node" => {
                if axis != Axis::Namespace {
                    conditions.push(unsupported("`namespace-node()`", []).into());
                }
                NodeTest::Node
            }
            "document-node" => {
                let content = match test.element() {
                    Some(element) => self.element_or_attribute(&element, conditions)?,
                    None => Pattern::Any,
                };
                NodeTest::Pattern(Arc::new(Pattern::document(content)))
            }
            _ => match (self.element_or_attribute(test, conditions)?, axis) {
                (Pattern::Attribute(it), Axis::Attribute) => NodeTest::Name(it.name.clone()),
                (Pattern::Element(it), _) if !matches!(axis, Axis::Attribute | Axis::Namespace) => {
                    NodeTest::Name(it.name.clone())
                }
                (pattern, _) => NodeTest::Pattern(Arc::new(pattern)),
            },
        })
    }

    fn element_or_attribute(
        &mut self,
        test: &ast::KindTest,
        conditions: &mut Vec<Expr>,
    ) -> Option<Pattern> {
        if test.name_ref().is_some() {
            conditions.push(unsupported("a test for a schema's type", []).into());
        }
        let is_element = test.keyword().ends_with("element");
        let kind = if is_element { NameKind::Element } else { NameKind::Attribute };
        let name = test.name().map_or(Some(NameClass::Any), |name| self.name_class(&name, kind))?;
        Some(match is_element {
            true => Pattern::element(name, Pattern::Any),
            false => Pattern::Attribute(Arc::new(Attribute { name, value: Value::Any })),
        })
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
