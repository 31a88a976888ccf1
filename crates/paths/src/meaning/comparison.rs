//! Comparisons and tests of strings. Those with a literal on one side are mostly exact.

use pleach_ir::{
    Axis, CompareOp, Expr, ExprKind, Function, NameClass, NodeId, NodeTest, Symbol, Value,
    ValueType,
};
use pleach_patterns::{Flag, GuardData, Kind, Labels, Test};

use super::{
    Extent, Meaning, Unknowns, only_step,
    position::{is_constant, number},
};
use crate::calculus::Condition;

impl<'a> Meaning<'_, 'a> {
    pub(super) fn comparison(
        &mut self,
        whole: &Expr,
        operator: CompareOp,
        left: &Expr,
        right: &Expr,
        from: Option<&Extent<'a>>,
    ) -> Condition {
        if is_constant(left) && !is_constant(right) {
            return self.comparison(whole, operator.flipped(), right, left, from);
        }
        let types = [left, right].map(|side| side.value_type(self.definitions));
        let equal = match operator {
            CompareOp::Eq => Some(true),
            CompareOp::Ne => Some(false),
            _ => None,
        };
        let exact = match (&left.kind, &right.kind, equal) {
            (ExprKind::String(a), ExprKind::String(b), Some(equal)) => {
                Some(Condition::constant((a == b) == equal))
            }
            (_, ExprKind::String(text), Some(equal)) if types[0] == Some(ValueType::Nodes) => {
                Some(self.some_node(whole, left, from, |meaning, extent| {
                    let is = meaning.string_value_is(
                        &Value::Strings(vec![text.clone()]),
                        whole.id,
                        extent,
                    );
                    meaning.calculus.signed(is, equal)
                }))
            }
            (ExprKind::Call(function, arguments), ExprKind::String(text), Some(equal)) => {
                let is = self.function_is(whole, *function, arguments, text, from);
                is.map(|is| self.calculus.signed(is, equal))
            }
            (ExprKind::Call(Function::Count, arguments), ..) => {
                number(right).and_then(|bound| self.count(&arguments[0], operator, bound, from))
            }
            _ if types[0] == Some(ValueType::Nodes) && is_constant(right) => {
                let own = ExprKind::Compare(operator, Expr::here().into(), right.clone().into());
                let (own, hint) = (Expr { id: whole.id, kind: own }, satisfying(operator, right));
                Some(self.some_node(whole, left, from, |meaning, extent| {
                    meaning.unknown(&own, hint, Some(extent))
                }))
            }
            (.., Some(equal)) if types == [Some(ValueType::Boolean); 2] => {
                let [a, b] = [left, right].map(|side| self.condition(side, from));
                let (not_a, like_b, unlike_b) = (
                    self.calculus.not(a),
                    self.calculus.signed(b, equal),
                    self.calculus.signed(b, !equal),
                );
                let cases = [[a, like_b], [not_a, unlike_b]].map(|case| self.calculus.and(case));
                Some(self.calculus.or(cases))
            }
            _ => number(left)
                .zip(number(right))
                .map(|(a, b)| Condition::constant(operator.holds(a, b))),
        };
        exact.unwrap_or_else(|| {
            // Against a boolean, even no nodes at all can compare as true.
            let needs_nodes =
                types.iter().all(|kind| kind.is_some_and(|kind| kind != ValueType::Boolean));
            let mut parts = vec![self.unknown(whole, None, from)];
            for (side, kind) in [left, right].into_iter().zip(types) {
                if needs_nodes && kind == Some(ValueType::Nodes) {
                    parts.push(self.condition(side, from));
                }
            }
            self.calculus.and(parts)
        })
    }

    /// `contains(a, "x")` and its kin need an `a`. Any other expression is simply unknown.
    pub(super) fn string_test(&mut self, expr: &Expr, from: Option<&Extent<'a>>) -> Condition {
        let ExprKind::Call(
            function @ (Function::Contains | Function::StartsWith | Function::EndsWith),
            arguments,
        ) = &expr.kind
        else {
            return self.unknown(expr, None, from);
        };
        let (nodes, ExprKind::String(text)) = (&arguments[0], &arguments[1].kind) else {
            return self.unknown(expr, None, from);
        };
        if text.is_empty() || nodes.value_type(self.definitions) != Some(ValueType::Nodes) {
            return self.unknown(expr, None, from);
        }
        let own =
            Expr { id: expr.id, ..Expr::call(*function, vec![Expr::here(), arguments[1].clone()]) };
        let some = self.some_node(expr, nodes, from, |meaning, extent| {
            meaning.unknown(&own, Some(text.clone()), Some(extent))
        });
        // Only the first node is read, so of several it is not enough that some node passes.
        let first = if is_single(nodes) { Condition::TRUE } else { self.unknown(expr, None, from) };
        self.calculus.and([some, first])
    }

    /// The string value of a node of the extent is in `value`, a set of one string or token.
    fn string_value_is(&mut self, value: &Value, id: NodeId, extent: &Extent<'a>) -> Condition {
        let store = &mut *self.calculus.store;
        let (values, literal) = match value {
            Value::Strings(all) => (store.strings(all), Some(&all[0])),
            Value::Tokens(all) => (store.tokens(all), None),
            Value::Any | Value::Data(_) => return Condition::TRUE,
        };
        if self.has_datatype(extent) {
            self.inexact(id, "a datatype");
        }
        let translating = self.notes.unknowns == Unknowns::Translation;
        let (nodes, store) = (&extent.full, &mut *self.calculus.store);
        let nested = nodes.along(store, Axis::Child, false).may_be(store, Labels::ELEMENTS);
        let [attributes, parents, leaves] = [Labels::ATTRIBUTES, Labels::PARENTS, Labels::LEAVES]
            .map(|kinds| nodes.may_be(store, kinds));

        let mut cases = Vec::new();
        if attributes {
            cases.push(self.calculus.test(Test::of(Labels::ATTRIBUTES).with_values(values)));
        }
        // Where the structure does not tell: at a leaf, or where the text is spread over elements.
        let mut open = Vec::new();
        if leaves {
            open.push(self.calculus.is(Labels::LEAVES));
        }
        if parents && translating {
            open.push(self.calculus.is(Labels::PARENTS));
        } else if parents {
            let content = self.calculus.store.value_content(value);
            let node = self
                .calculus
                .store
                .node(GuardData { content, ..GuardData::of(Test::of(Labels::PARENTS)) });
            cases.push(self.calculus.matches(node));
            if let Some(literal) = literal.filter(|_| !nested) {
                self.notes
                    .origins
                    .insert(cases[cases.len() - 1], Expr::here().compared(CompareOp::Eq, literal));
            }
            if nested {
                let (child, element) =
                    (self.calculus.axis(Axis::Child), self.calculus.is(Labels::ELEMENTS));
                open.push(self.calculus.domain(child, element));
            }
        }
        if !open.is_empty() {
            let unknown = self.equals_flag(literal, id);
            let open = self.calculus.or(open);
            cases.push(self.calculus.and([open, unknown]));
        }
        self.calculus.or(cases)
    }

    fn equals_flag(&mut self, literal: Option<&Symbol>, id: NodeId) -> Condition {
        if literal.is_none() || self.notes.unknowns != Unknowns::Translation {
            self.inexact(id, "the string value of mixed content");
        }
        let Some(literal) = literal.filter(|_| self.notes.unknowns != Unknowns::Bounds) else {
            return Condition::MAYBE;
        };
        self.calculus.flag(Flag::Equals(literal.clone()), true)
    }

    fn has_datatype(&mut self, extent: &Extent<'a>) -> bool {
        let (nodes, store) = (&extent.full, &mut *self.calculus.store);
        let atoms = nodes.along(store, Axis::Child, false).atoms.union(&nodes.atoms);
        let tests = nodes.value_tests(store, &atoms);
        tests
            .into_iter()
            .any(|test| store.flags_of(test).any(|it| matches!(it.0, Flag::Datatype(_))))
    }

    /// `function(arguments) = "text"`, for the functions that read one node's name or value.
    fn function_is(
        &mut self,
        whole: &Expr,
        function: Function,
        arguments: &[Expr],
        text: &Symbol,
        from: Option<&Extent<'a>>,
    ) -> Option<Condition> {
        let here = Expr::here();
        let node = arguments.first().unwrap_or(&here);
        // No node at all reads as the empty string.
        if !is_single(node) || text.is_empty() || from.is_none() {
            return None;
        }
        let equality = Expr::call(function, arguments.to_vec()).compared(CompareOp::Eq, text);
        let equality = Expr { id: whole.id, ..equality };
        let local: Symbol = text.split_once(':').map_or(&**text, |(_, local)| local).into();
        let (class, kinds): (_, &[Kind]) = match function {
            Function::LocalName => (
                NameClass::Local(text.clone()),
                &[Kind::Element, Kind::Attribute, Kind::Instruction],
            ),
            Function::Name => {
                (NameClass::Local(local), &[Kind::Element, Kind::Attribute, Kind::Instruction])
            }
            Function::NamespaceUri => {
                (NameClass::Namespace(text.clone()), &[Kind::Element, Kind::Attribute])
            }
            Function::String | Function::NormalizeSpace => {
                let value = match function {
                    Function::String => Value::Strings(vec![text.clone()]),
                    _ if pleach_ir::normalize_space(text) != **text => {
                        return Some(Condition::FALSE);
                    }
                    _ => Value::Tokens(vec![text.clone()]),
                };
                return Some(self.some_node(&equality, node, from, |meaning, extent| {
                    meaning.string_value_is(&value, whole.id, extent)
                }));
            }
            _ => return None,
        };
        Some(self.some_node(&equality, node, from, |meaning, extent| {
            let store = &mut *meaning.calculus.store;
            let labels: Vec<_> = kinds.iter().map(|&kind| store.labels(kind, &class)).collect();
            let labels = store.unite_labels(labels);
            let mut parts = vec![meaning.calculus.is(labels)];
            if function == Function::Name {
                // Which prefix a document uses is not known.
                let own = Expr::call(function, Vec::new()).compared(CompareOp::Eq, text);
                parts.push(meaning.unknown(&Expr { id: whole.id, ..own }, None, Some(extent)));
            }
            meaning.calculus.and(parts)
        }))
    }

    /// `count(nodes)` compared with a number. There are `n` or more if there is an `n`th.
    fn count(
        &mut self,
        nodes: &Expr,
        operator: CompareOp,
        bound: f64,
        from: Option<&Extent<'a>>,
    ) -> Option<Condition> {
        const MAX_COUNT: f64 = 12.0;
        let countable =
            only_step(nodes).is_some_and(|(axis, ..)| axis != Axis::Attribute) || is_single(nodes);
        let is_nodes = nodes.value_type(self.definitions) == Some(ValueType::Nodes);
        let mut at_least = |count: f64| match count {
            ..=0.0 => Some(Condition::TRUE),
            1.0 => Some(self.condition(nodes, from)),
            _ if !countable || count > MAX_COUNT => None,
            _ => Some(self.condition(&nodes.clone().filtered(Expr::number(count)), from)),
        };
        let (reaching, beyond) = (bound.ceil(), bound.floor() + 1.0);
        let (low, high, inside) = match operator {
            _ if !is_nodes => return None,
            CompareOp::Eq | CompareOp::Ne => {
                (at_least(reaching)?, at_least(beyond)?, operator == CompareOp::Eq)
            }
            CompareOp::Ge | CompareOp::Lt => {
                (at_least(reaching)?, Condition::FALSE, operator == CompareOp::Ge)
            }
            CompareOp::Gt | CompareOp::Le => {
                (at_least(beyond)?, Condition::FALSE, operator == CompareOp::Gt)
            }
        };
        let not_high = self.calculus.not(high);
        let between = self.calculus.and([low, not_high]);
        Some(self.calculus.signed(between, inside))
    }
}

/// Whether the expression plainly selects at most one node.
fn is_single(nodes: &Expr) -> bool {
    matches!(
        only_step(nodes),
        Some(
            (Axis::Itself | Axis::Parent, ..)
                | (Axis::Attribute, NodeTest::Name(NameClass::Name(_)), _)
        )
    )
}

/// A number that compares so with the constant.
fn satisfying(operator: CompareOp, constant: &Expr) -> Option<Symbol> {
    let bound = number(constant)?;
    let found = [bound, bound + 1.0, bound - 1.0]
        .into_iter()
        .find(|&value| operator.holds(value, bound))?;
    Some(found.to_string().into())
}
