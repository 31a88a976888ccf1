//! Comparisons, arithmetic, and the operators on types.

use pleach_ir::{
    CompareOp, NodeId, Number,
    xpath::{Expr, ItemType, Operator, SequenceType, Sign, TypeOperator, Version},
};
use pleach_xpath::AtomicType as T;
use smallvec::smallvec;

use super::{
    Detail, Test, Typer, Value,
    demands::{Demand, Fit},
};
use crate::{
    Atomics, Constant, Count, Fault, FindingKind, Host, Type, User,
    atomics::{are_comparable, arithmetic},
    terms::{Shape, counts, decided},
};

impl<H: Host> Typer<H> {
    pub(super) fn binary(&mut self, id: NodeId, operator: Operator, sides: [&Expr; 2]) -> Value {
        let values = sides.map(|it| self.expr(it));
        let demand = |side: usize, count| Demand::of(operator.symbol(), id, sides[side].id, count);
        let shape = Shape::Other(operator.symbol(), values.iter().map(|it| it.term).collect());
        let ty = match operator {
            Operator::General(comparison) | Operator::Value(comparison) => {
                return self.comparison(id, operator, comparison, sides, &values);
            }
            Operator::Arith(_) | Operator::IntegerDivide => {
                let operands =
                    [0, 1].map(|it| self.number(&values[it], &demand(it, Count::OPTIONAL)));
                self.arithmetic(id, operator, &operands)
            }
            Operator::Range => return self.range(id, sides, values),
            Operator::Is | Operator::Precedes | Operator::Follows => {
                let nodes = [0, 1].map(|it| {
                    self.require_nodes_within(values[it].clone(), &demand(it, Count::OPTIONAL)).ty
                });
                of_both(Atomics::only(T::Boolean), &nodes)
            }
            Operator::Intersect | Operator::Except => {
                let [left, right] = [0, 1].map(|it| {
                    self.require_nodes_within(values[it].clone(), &demand(it, Count::ANY)).ty
                });
                let mut count = left.count.filtered();
                if operator == Operator::Intersect {
                    count = count & right.count.filtered();
                }
                // How many are left depends on which nodes they are.
                left.with_count(count).vague()
            }
        };
        self.value(ty, shape)
    }

    fn range(&mut self, id: NodeId, sides: [&Expr; 2], values: [Value; 2]) -> Value {
        let bound = super::library::optional(T::Integer);
        let ends = values.each_ref().map(|it| self.number_of(it));
        let shape = Shape::Other("to", values.iter().map(|it| it.term).collect());
        for (side, value) in sides.into_iter().zip(values) {
            self.convert(value, side.id, &bound, User::Operator("to"), id);
        }
        let ty = match ends {
            [Some(first), Some(last)] => {
                Type::new(Atomics::only(T::Integer), Count::of((last - first + 1.0) as usize))
            }
            _ => Type::new(Atomics::only(T::Integer), Count::ANY).vague(),
        };
        self.value(ty, shape)
    }

    pub(super) fn number_of(&self, value: &Value) -> Option<f64> {
        if let Shape::Number(number) = self.terms.shape(value.term) {
            Some(number.get())
        } else {
            None
        }
    }

    /// An operand of arithmetic, which may also be a date or a duration.
    fn number(&mut self, value: &Value, demand: &Demand) -> Type {
        if self.version == Version::XPath1 {
            return Type::atomic(T::Double);
        }
        let ty = self.single(value, demand.operand, demand.user.clone(), demand.at);
        if !self.is_compatible() {
            self.suspect_cast(value, demand.operand, T::Double);
            return ty.with_items(ty.items.atomics.replaced(Atomics::only(T::Untyped), T::Double));
        }
        ty.with_items(ty.items.atomics.replaced(Atomics::testable(), T::Double))
    }

    fn arithmetic(&mut self, id: NodeId, operator: Operator, operands: &[Type; 2]) -> Type {
        let results =
            self.pairs(id, operator, operands, |left, right| arithmetic(left, operator, right));
        self.or_not_a_number(of_both(results, operands))
    }

    /// XPath 1.0 makes NaN of a missing operand.
    fn or_not_a_number(&self, ty: Type) -> Type {
        if !self.is_compatible() || !ty.count.overlaps(Count::NONE) {
            return ty;
        }
        Type::new(ty.items.atomics | Atomics::only(T::Double), Count::ONE).resting_on(&ty)
    }

    /// The results for each pair of families. It reports the pairs that have none.
    fn pairs(
        &mut self,
        id: NodeId,
        operator: Operator,
        operands: &[Type; 2],
        result: impl Fn(T, T) -> Option<T>,
    ) -> Atomics {
        let (mut results, mut has_wrong) = (Atomics::NONE, false);
        let [left, right] = operands;
        for (one, _) in left.items.atomics.families() {
            for (other, _) in right.items.atomics.families() {
                let result = result(one, other);
                has_wrong |= result.is_none();
                results = results | result.map_or(Atomics::NONE, Atomics::only);
            }
        }
        let fit = Fit::of(!results.is_empty(), has_wrong);
        let is_unknown = |it: &Type| it.is_vague || it.items.atomics == Atomics::all();
        if fit == Fit::None || fit == Fit::Some && !operands.iter().any(is_unknown) {
            let demand = Demand::of(operator.symbol(), id, id, Count::ANY);
            let is_certain =
                fit == Fit::None && operands.iter().all(|it| it.count.is_within(Count::SOME));
            self.misfit(
                &demand,
                &left.clone().resting_on(right),
                Fault::Operands(right.detached()),
                is_certain,
            );
        }
        if fit == Fit::None { Atomics::all() } else { results }
    }

    pub(super) fn unary(&mut self, id: NodeId, sign: Sign, operand: &Expr) -> Value {
        let value = self.expr(operand);
        let symbol = if sign == Sign::Plus { "+" } else { "-" };
        let demand = Demand::of(symbol, id, operand.id, Count::OPTIONAL);
        let found = self.number(&value, &demand);
        let numbers = found.items.atomics & Atomics::of(T::Numeric);
        let fit = Fit::of(!numbers.is_empty(), numbers != found.items.atomics);
        self.judge(&found, &demand, fit, || "xs:numeric".to_owned());
        if fit == Fit::None {
            return self.opaque(Type::any());
        }
        let results = numbers | numbers.replaced(Atomics::of(T::Integer), T::Integer);
        let shape = match self.number_of(&value) {
            Some(number) => {
                Shape::Number(Number::new(if sign == Sign::Plus { number } else { -number }))
            }
            None => Shape::Other(symbol, smallvec![value.term]),
        };
        self.value(self.or_not_a_number(found.with_items(results)), shape)
    }

    fn comparison(
        &mut self,
        id: NodeId,
        operator: Operator,
        comparison: CompareOp,
        sides: [&Expr; 2],
        values: &[Value; 2],
    ) -> Value {
        let is_general = matches!(operator, Operator::General(_));
        let mut ty = Type::atomic(T::Boolean);
        if !(is_general && self.is_compatible()) {
            let count = if is_general { Count::ANY } else { Count::OPTIONAL };
            let operands = [0, 1].map(|side| {
                let demand = Demand::of(operator.symbol(), id, sides[side].id, count);
                let atomized = self.atomized(&values[side].ty);
                self.require_values(&values[side].ty, &atomized, &demand)
            });
            let needs_order = !matches!(comparison, CompareOp::Eq | CompareOp::Ne);
            self.pairs(id, operator, &operands, |left, right| {
                let is_cast = is_general && [left, right].contains(&T::Untyped);
                (is_cast || are_comparable(left, right, needs_order)).then_some(T::Boolean)
            });
            if is_general {
                for (side, other) in [(0, &operands[1]), (1, &operands[0])] {
                    match other.items.atomics.common() {
                        _ if other.items.is_empty() => {}
                        T::Any => {}
                        ty if ty.derives_from(T::Numeric) => {
                            self.suspect_cast(&values[side], sides[side].id, T::Double)
                        }
                        ty if ty.derives_from(T::String) => {}
                        ty => self.suspect_cast(&values[side], sides[side].id, ty),
                    }
                }
            } else {
                ty = of_both(ty.items.atomics, &operands);
            }
            if needs_order {
                self.suspect_order(id, sides, values, &operands);
            }
        }
        if matches!(comparison, CompareOp::Eq | CompareOp::Ne) {
            self.suspect_literals(sides[0], &values[0], sides[1]);
            self.suspect_literals(sides[1], &values[1], sides[0]);
        }
        let mut test = self.compared(id, comparison, values);
        if !is_general {
            // As a value it differs from `=`, for it may be empty.
            test.term = self.terms.of(Shape::Or(smallvec![test.term]));
        }
        Value { ty, ..self.boolean(test) }
    }

    fn compared(&mut self, id: NodeId, comparison: CompareOp, values: &[Value; 2]) -> Test {
        let is_literal =
            |it: &Value| matches!(self.terms.shape(it.term), Shape::String(_) | Shape::Number(_));
        let (left, comparison, right) = if is_literal(&values[0]) {
            (&values[1], comparison.flipped(), &values[0])
        } else {
            (&values[0], comparison, &values[1])
        };
        // XPath 1.0 compares no nodes with a boolean as it does `false()`.
        if self.is_compatible()
            && values.iter().any(|it| it.ty.items.atomics.has(T::Boolean))
            && !is_literal(right)
        {
            let term =
                self.terms.of(Shape::Other(comparison.symbol(), smallvec![left.term, right.term]));
            return Test { term, truth: None };
        }
        let mut truth = values.iter().any(|it| it.ty.count == Count::NONE).then_some(false);
        let is_one_string = !left.ty.count.overlaps(Count::MANY)
            && left.ty.items.atomics.is_within(Atomics::textual())
            && !left.ty.items.has_functions()
            && !self.host.compares_loosely();
        let shape = match (self.terms.shape(right.term).clone(), left.detail, comparison) {
            (Shape::String(text), _, CompareOp::Eq | CompareOp::Ne) if is_one_string => {
                Shape::Is(comparison == CompareOp::Eq, left.term, text)
            }
            (Shape::Number(bound), Detail::Length(count), _) => {
                let [yes, no] = [true, false].map(|it| counts(comparison, bound.get(), it));
                if let Some(outcome) = decided(Count::ANY, yes, no) {
                    self.report(id, FindingKind::Constant(Constant::Count(outcome)));
                }
                truth = decided(count, yes, no);
                Shape::Compare(comparison, left.term, right.term)
            }
            _ => Shape::Compare(comparison, left.term, right.term),
        };
        let term = self.terms.of(shape);
        Test { term, truth: truth.or_else(|| self.terms.decide(term)) }
    }

    pub(super) fn typed(
        &mut self,
        id: NodeId,
        operator: TypeOperator,
        operand: &Expr,
        declared: &SequenceType,
    ) -> Value {
        let (value, wanted) = (self.expr(operand), Type::declared(declared));
        let target = match declared.item() {
            Some(ItemType::Atomic(name)) => T::named(name),
            _ => None,
        };
        let atomics = target.map_or(Atomics::NONE, Atomics::of);
        let shape = match (operator, target) {
            (TypeOperator::CastAs, Some(target)) => {
                let demand = Demand::of("cast as", id, operand.id, wanted.count);
                return self.cast(&value, target, &demand);
            }
            // A list, or a type of the schema's.
            (TypeOperator::CastAs, None) => {
                return self.opaque(Type::new(Atomics::all(), Count::ANY).vague());
            }
            (TypeOperator::TreatAs, _) => {
                let items = value.ty.items.intersection(&wanted.items);
                let ty = Type::new(items, value.ty.count & wanted.count).resting_on(&value.ty);
                return Value {
                    ty: if ty.count == Count::NEVER { wanted.vague() } else { ty },
                    ..value
                };
            }
            (TypeOperator::CastableAs, Some(_)) => {
                let count =
                    if value.ty.items.array.is_present() { Count::ANY } else { wanted.count };
                self.terms.of(Shape::Castable(value.term, count, atomics))
            }
            (TypeOperator::CastableAs, None) => self.terms.fresh(),
            (TypeOperator::InstanceOf, Some(T::Error) | None) => {
                let parts = smallvec![
                    self.terms.of(Shape::Instance(value.term, wanted.count, Atomics::NONE)),
                    self.terms.fresh()
                ];
                self.terms.of(Shape::And(parts))
            }
            (TypeOperator::InstanceOf, Some(_)) => {
                self.terms.of(Shape::Instance(value.term, wanted.count, atomics))
            }
        };
        self.boolean(Test { term: shape, truth: None })
    }
}

/// One of these values if both operands have an item, and otherwise none.
fn of_both(results: Atomics, operands: &[Type; 2]) -> Type {
    let [left, right] = operands.each_ref().map(|it| it.count.first());
    let ty =
        Type::new(results, left.times(right)).resting_on(&operands[0]).resting_on(&operands[1]);
    // So it is after a mistake.
    if results == Atomics::all() { ty.vague() } else { ty }
}
