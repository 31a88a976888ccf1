//! What a place asks of a value, and whether the value's type has it.

use pleach_ir::{
    NodeId, Sample,
    xpath::{Expr, ItemType, SequenceType},
};
use pleach_xpath::{Atomic, AtomicType as T};
use smallvec::smallvec;

use super::{Typer, Value};
use crate::{
    Atomics, Content, Count, Fault, FindingKind, Host, Items, Misfit, Type, User,
    atomics::{is_castable, promoted},
    terms::Shape,
};

/// Strings that tell the usual datatypes apart.
const PROBES: [&str; 7] = ["", "a", "1.5", "-1", "0", "INF", "99999999999"];

/// How many of the item types that a value can have are right for its place.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fit {
    All,
    Some,
    None,
}

impl Fit {
    pub(super) fn of(has_right: bool, has_wrong: bool) -> Fit {
        match (has_right, has_wrong) {
            (_, false) => Fit::All,
            (true, true) => Fit::Some,
            (false, true) => Fit::None,
        }
    }
}

/// A place that asks something of the part `operand`.
pub(super) struct Demand {
    pub(super) operand: NodeId,
    pub(super) user: User,
    pub(super) at: NodeId,
    pub(super) count: Count,
}

impl Demand {
    /// What the operator `symbol`, at `at`, asks of an operand.
    pub(super) fn of(symbol: &'static str, at: NodeId, operand: NodeId, count: Count) -> Demand {
        Demand { operand, user: User::Operator(symbol), at, count }
    }

    /// What the call `at` asks of its first argument.
    pub(super) fn of_first(at: NodeId, arguments: &[Expr], count: Count) -> Demand {
        Demand { operand: arguments[0].id, user: User::Argument(0, arguments.len()), at, count }
    }
}

impl<H: Host> Typer<H> {
    /// Reports each way in which `found` can fail the demand. `needed` words the item type.
    pub(super) fn judge(
        &mut self,
        found: &Type,
        demand: &Demand,
        fit: Fit,
        needed: impl FnOnce() -> String,
    ) {
        let has_items = found.count.overlaps(Count::SOME);
        let wrong = found.count.without(demand.count);
        if wrong == Count::NEVER && (fit == Fit::All || !has_items) {
            return;
        }
        if fit == Fit::None && has_items {
            let is_certain = !(found.count & demand.count).overlaps(Count::NONE);
            return self.misfit(demand, found, Fault::WrongType(needed().into()), is_certain);
        }
        let is_certain = wrong == found.count;
        if found.is_vague && !(is_certain && wrong == Count::MANY) {
            return;
        }
        for (count, fault) in [(Count::MANY, Fault::TooMany), (Count::NONE, Fault::Missing)] {
            if wrong.overlaps(count) {
                self.misfit(demand, found, fault, is_certain);
            }
        }
        if fit == Fit::Some && found.items.atomics != Atomics::all() {
            self.misfit(demand, found, Fault::WrongType(needed().into()), false);
        }
    }

    pub(super) fn misfit(&mut self, demand: &Demand, found: &Type, fault: Fault, is_certain: bool) {
        let (user, at, found) = (demand.user.clone(), demand.at, found.detached());
        let misfit = Misfit { user, at, found, fault, is_certain };
        self.report(demand.operand, FindingKind::Misfit(misfit.into()));
    }

    /// The value as the standard's rules for arguments convert it.
    pub(super) fn convert(
        &mut self,
        mut value: Value,
        operand: NodeId,
        declared: &SequenceType,
        user: User,
        at: NodeId,
    ) -> Value {
        let wanted = Type::declared(declared);
        let atomic = match declared.item() {
            Some(ItemType::Atomic(name)) => Some(T::named(name).unwrap_or(T::Any)),
            _ => None,
        };
        let is_loose = self.is_compatible() && user != User::Declaration;
        if is_loose && !wanted.count.overlaps(Count::MANY) {
            let first = value.ty.clone().with_count(value.ty.count.first());
            let term = value.term;
            match atomic {
                Some(T::String) => {
                    return self.value(Type::string(), Shape::Other("string", smallvec![term]));
                }
                Some(ty @ (T::Double | T::Numeric)) => {
                    let kept = first.items.atomics & Atomics::of(ty);
                    let number = Type::new(
                        kept | Atomics::only(T::Double),
                        Count::ONE | (first.count & wanted.count),
                    );
                    return self.value(number, Shape::Other("number", smallvec![term]));
                }
                _ if first.count != value.ty.count => {
                    value = self.value(first, Shape::Nth(term, 1))
                }
                _ => {}
            }
        }

        let (mut found, items) = (value.ty.clone(), &value.ty.items);
        let (fitting, has_wrong) = match (atomic, declared.item()) {
            (Some(target), _) => {
                let atomized = self.atomized(&value.ty);
                let (mut fitting, mut has_wrong) =
                    (Atomics::NONE, items.map.is_present() || items.function.is_present());
                for (family, part) in atomized.items.atomics.families() {
                    let new = promoted(family, target);
                    fitting = fitting | new.map_or(part & Atomics::of(target), Atomics::only);
                    has_wrong |= new.is_none() && !part.is_within(Atomics::of(target));
                    if let (T::Untyped, Some(target), false) = (family, new, is_loose) {
                        self.suspect_cast(&value, operand, target);
                    }
                }
                if items.array.is_present() || atomized.is_vague {
                    found = Type { items: found.items, ..atomized };
                }
                (fitting.into(), has_wrong)
            }
            (None, Some(ItemType::Function(Some(function)))) => {
                let arity = function.parameters.len();
                let is_callable = items
                    .function
                    .known()
                    .map_or(items.function.is_present(), |it| it.0.len() == arity)
                    || arity == 1 && (items.map.is_present() || items.array.is_present());
                let coerced = || {
                    Items::of_function(
                        function.parameters.clone(),
                        Type::declared(&function.result),
                    )
                };
                (if is_callable { coerced() } else { Items::default() }, !is_callable)
            }
            _ => {
                let fitting = items.intersection(&wanted.items);
                let has_wrong = fitting.atomics != items.atomics
                    || !items.nodes.is_within(&wanted.items.nodes)
                    || fitting.is_empty();
                (fitting, has_wrong)
            }
        };
        // XPath 1.0 turns any value into a string or a number, and only nodes cannot be made.
        if !(is_loose && atomic.is_some()) {
            let demand = Demand { operand, user, at, count: wanted.count };
            let needed =
                || declared.item().map_or_else(|| declared.to_string(), ToString::to_string);
            self.judge(&found, &demand, Fit::of(!fitting.is_empty(), has_wrong), needed);
        }
        let ty = Type::new(fitting, found.count & wanted.count).resting_on(&found);
        if ty.count == Count::NEVER && found.count != Count::NEVER
            || is_loose && has_wrong && atomic.is_some()
        {
            return self.opaque(wanted.vague());
        }
        if atomic.is_none() && !ty.items.has_functions() || ty.items == value.ty.items {
            return Value { ty, ..value };
        }
        let shape = match atomic {
            Some(atomic) => Shape::Other(atomic.name(), smallvec![value.term]),
            None => return self.opaque(ty),
        };
        self.value(ty, shape)
    }

    /// Where a schema has been imported, a node's typed value may be any.
    pub(super) fn atomized(&self, ty: &Type) -> Type {
        if !ty.items.nodes.is_empty() && self.host.compares_loosely() {
            return Type::new(Atomics::all(), ty.count.times(Count::ANY)).vague();
        }
        ty.atomized()
    }

    /// The typed value of an operand that may have at most one item.
    pub(super) fn single(
        &mut self,
        value: &Value,
        operand: NodeId,
        user: User,
        at: NodeId,
    ) -> Type {
        let atomized = self.atomized(&value.ty);
        if self.is_compatible() {
            let count = atomized.count.first();
            return atomized.with_count(count);
        }
        self.require_values(
            &value.ty,
            &atomized,
            &Demand { operand, user, at, count: Count::OPTIONAL },
        )
    }

    /// Gives what is left of the typed values once the demand is met.
    pub(super) fn require_values(
        &mut self,
        found: &Type,
        atomized: &Type,
        demand: &Demand,
    ) -> Type {
        let has_wrong = found.items.map.is_present() || found.items.function.is_present();
        let fit = Fit::of(!atomized.items.is_empty() || found.items.array.is_present(), has_wrong);
        let counted = if fit == Fit::None {
            found.clone()
        } else {
            Type { items: found.items.clone(), ..atomized.clone() }
        };
        self.judge(&counted, demand, fit, || "a string, a number or the like".to_owned());
        match atomized.count & demand.count {
            Count::NEVER if found.count != Count::NEVER => {
                Type::new(Atomics::all(), demand.count).vague()
            }
            count => atomized.clone().with_count(count),
        }
    }

    pub(super) fn require_nodes(
        &mut self,
        value: Value,
        operand: NodeId,
        user: User,
        at: NodeId,
    ) -> Value {
        self.require_nodes_within(value, &Demand { operand, user, at, count: Count::ANY })
    }

    pub(super) fn require_nodes_within(&mut self, value: Value, demand: &Demand) -> Value {
        let items = &value.ty.items;
        let fit = Fit::of(!items.nodes.is_empty(), !items.are_nodes());
        self.judge(&value.ty, demand, fit, || "node()".to_owned());
        match fit {
            Fit::All => value,
            Fit::Some => Value { ty: value.ty.with_items(items.nodes.clone()), ..value },
            Fit::None => self.opaque(Type::new(Items::any().nodes, Count::ANY).vague()),
        }
    }

    /// Maps and arrays, and with `is_call` other functions too.
    pub(super) fn require_functions(&mut self, found: &Type, demand: &Demand, is_call: bool) {
        let items = &found.items;
        let has_right = items.map.is_present()
            || items.array.is_present()
            || is_call && items.function.is_present();
        let fit =
            Fit::of(has_right, !has_right || !items.atomics.is_empty() || !items.nodes.is_empty());
        self.judge(found, demand, fit, || {
            if is_call { "a function" } else { "a map or an array" }.to_owned()
        });
    }

    /// Only nodes, or one string, number or boolean, can be a test.
    pub(super) fn require_testable(&mut self, value: &Value, operand: NodeId) {
        let items = &value.ty.items;
        let has_right = !items.nodes.is_empty() || items.atomics.overlaps(Atomics::testable());
        let has_wrong = items.has_functions() || !items.atomics.is_within(Atomics::testable());
        let count = if items.nodes.is_empty() { Count::OPTIONAL } else { Count::ANY };
        let demand = Demand { operand, user: User::Test, at: operand, count };
        let needed = || "nodes, a string, a number or a boolean".to_owned();
        self.judge(&value.ty, &demand, Fit::of(has_right, has_wrong), needed);
        // Several items are true if the first is a node.
        if count == Count::ANY
            && !items.are_nodes()
            && value.ty.count.overlaps(Count::MANY)
            && !value.ty.is_vague
        {
            self.misfit(&demand, &value.ty, Fault::TooMany, false);
        }
    }

    /// `cast as`, or a constructor function.
    pub(super) fn cast(&mut self, value: &Value, target: T, demand: &Demand) -> Value {
        let mut atomized = self.atomized(&value.ty);
        if self.is_compatible() && matches!(demand.user, User::Argument(..)) {
            let count = atomized.count.first();
            atomized = atomized.with_count(count);
        }
        let found = self.require_values(&value.ty, &atomized, demand);
        let families =
            || found.items.atomics.families().map(|(family, _)| is_castable(family, target));
        let fit = Fit::of(families().any(|it| it), families().any(|it| !it));
        self.judge(&found, demand, fit, || format!("a value that can be cast to {target}"));
        let literal = match self.terms.shape(value.term) {
            Shape::String(text) => Some(Atomic::from(text.to_string())),
            Shape::Number(number) if fit == Fit::All && target.derives_from(T::Integer) => {
                Some(number.get().into())
            }
            _ => None,
        };
        // Which prefixes are bound is not known here.
        if !matches!(target, T::QName | T::Notation)
            && literal.is_some_and(|it| it.cast(target).is_err())
        {
            self.misfit(demand, &found, Fault::Literal(target), true);
        }
        self.suspect_cast(value, demand.operand, target);
        let atomics =
            if target == T::Numeric { Atomics::of(target) } else { Atomics::only(target) };
        let ty = Type {
            is_vague: found.is_vague && found.count != Count::ONE,
            ..found.with_items(atomics)
        };
        self.value(ty, Shape::Other(target.name(), smallvec![value.term]))
    }

    /// Looks for a text that the schema allows in these nodes, and that is no value of the type.
    pub(super) fn suspect_cast(&mut self, value: &Value, operand: NodeId, target: T) {
        let (nodes, known) = (&value.ty.items.nodes, self.terms.known(value.term).castable);
        let numbers = Atomics::of(T::Numeric);
        if matches!(
            target,
            T::Untyped | T::String | T::NormalizedString | T::Token | T::AnyUri | T::QName
        ) || known.overlaps(Atomics::of(target))
            || known.overlaps(numbers) && matches!(target, T::Double | T::Float)
        {
            return;
        }
        let Some(Content::Text(values)) = nodes.set.map(|it| self.host.content(it)) else { return };
        let fails = |text: &str| Atomic::untyped(text).cast(target).is_err();
        let is_unsafe = values.iter().any(|it| match it {
            pleach_ir::Value::Any => true,
            pleach_ir::Value::Strings(all) | pleach_ir::Value::Tokens(all) => {
                all.iter().any(|it| fails(it))
            }
            pleach_ir::Value::Data(datatype) => {
                let is_member =
                    |text| datatype.members.0.as_ref().is_some_and(|it| it.may_be(text));
                matches!(&datatype.sample, Sample::Text(text) if fails(text))
                    || PROBES.into_iter().any(|it| fails(it) && is_member(it))
            }
        });
        if is_unsafe {
            self.report(operand, FindingKind::UnsafeCast { target, name: nodes.name.clone() });
        }
    }
}
