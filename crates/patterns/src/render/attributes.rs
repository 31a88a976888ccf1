//! Conditions on attributes, as items of an attribute list or as predicates.

use std::sync::Arc;

use pleach_ir::{
    Attribute, Attributes, Axis, CompareOp, Expr, ExprKind, Function, NameClass, NodeId, NodeTest,
    Pattern, Value,
};

use crate::{Flag, Kind, Record, RecordData, Renderer, Store, Test, Values};

impl Renderer<'_> {
    /// The items that an attribute list can hold, and a predicate for the rest.
    pub(super) fn record(
        &mut self,
        store: &Store,
        record: Record,
    ) -> (Vec<Attributes>, Option<Expr>) {
        let (mut items, mut predicates) = (Vec::new(), Vec::new());
        let unknown = |(flag, _): (&Flag, bool)| matches!(flag, Flag::Condition { .. });
        self.lossy |=
            store.record_tests(record).iter().any(|&(test, _)| store.flags_of(test).any(unknown));
        for &part in store.record_conjuncts(&record) {
            let &RecordData::Has(test) = store.record(part) else {
                predicates.push(store.record_predicate(part));
                continue;
            };
            let (value, variables) = (store.as_value(test.values), self.variables(store, test));
            // Several items, or an item and a predicate, speak of one attribute only by its name.
            let mentions = variables.len() + usize::from(value.is_none());
            self.lossy |= mentions > 1 && !store.is_singleton(test.labels);
            let name = store.name_class(test.labels, Kind::Attribute);
            let attribute = Attribute { name, value: value.clone().unwrap_or(Value::Any) };
            if value.is_none() {
                predicates.push(store.record_predicate(part));
            } else if variables.is_empty() {
                items.push(Attributes::One(attribute.clone()));
            }
            let bind = |name| Attributes::Bind(attribute.clone(), name, NodeId::NONE);
            items.extend(variables.into_iter().map(bind));
        }
        (items, (!predicates.is_empty()).then(|| Expr::all(predicates)))
    }
}

impl Store {
    /// The attributes that pass the test, flags apart.
    pub fn attribute_pattern(&self, test: Test) -> Pattern {
        let of = |value: Value| {
            let name = self.name_class(test.labels, Kind::Attribute);
            Pattern::Attribute(Arc::new(Attribute { name, value }))
        };
        match self.as_value(test.values) {
            Some(value) => of(value),
            None => {
                Pattern::Filter(of(Value::Any).into(), self.value_predicate(test.values).into())
            }
        }
    }

    /// True of the elements whose attributes satisfy the record, flags apart.
    pub fn record_predicate(&self, record: Record) -> Expr {
        let each =
            |parts: &[Record]| parts.iter().map(|&part| self.record_predicate(part)).collect();
        match self.record(record) {
            &RecordData::Has(test) => self.attribute_predicate(test),
            &RecordData::Lacks(test) => self.attribute_predicate(test).negated(),
            RecordData::All(parts) => Expr::all(each(parts)),
            RecordData::OneOf(parts) => Expr::any(each(parts)),
        }
    }

    /// True of the elements that have an attribute that passes the test, flags apart.
    pub fn attribute_predicate(&self, test: Test) -> Expr {
        let attributes = attribute_path(&self.name_class(test.labels, Kind::Attribute));
        match self.value_parts(test.values) {
            _ if test.values == Values::ALL => attributes,
            (default, tokens, strings) if tokens.is_empty() && strings.len() == 1 => {
                let operator = if default { CompareOp::Ne } else { CompareOp::Eq };
                attributes.compared(operator, &strings[0])
            }
            _ => attributes.filtered(self.value_predicate(test.values)),
        }
    }

    /// The set as a pattern writes it, if it can.
    pub fn as_value(&self, values: Values) -> Option<Value> {
        match self.value_parts(values) {
            _ if values == Values::ALL => Some(Value::Any),
            (false, tokens, strings) if tokens.is_empty() => Some(Value::Strings(strings)),
            (false, tokens, strings) if strings.is_empty() => Some(Value::Tokens(tokens)),
            _ => None,
        }
    }

    fn value_predicate(&self, values: Values) -> Expr {
        let (default, tokens, strings) = self.value_parts(values);
        let operator = |member: bool| if member { CompareOp::Eq } else { CompareOp::Ne };
        let normalised = || Expr::call(Function::NormalizeSpace, vec![Expr::here()]);
        let tokens = tokens.iter().map(|token| normalised().compared(operator(!default), token));
        let (added, removed): (Vec<_>, Vec<_>) =
            strings.iter().partition(|s| self.has_value(values, s));
        let mut required: Vec<_> =
            if default { tokens.collect() } else { vec![Expr::any(tokens.collect())] };
        required.extend(removed.into_iter().map(|text| Expr::here().compared(CompareOp::Ne, text)));
        let added = added.into_iter().map(|text| Expr::here().compared(CompareOp::Eq, text));
        Expr::any(std::iter::once(Expr::all(required)).chain(added).collect())
    }
}

fn attribute_path(class: &NameClass) -> Expr {
    match class {
        NameClass::Union(all) => ExprKind::Union(all.iter().map(attribute_path).collect()).into(),
        NameClass::Except(class, without) => {
            ExprKind::Except(attribute_path(class).into(), attribute_path(without).into()).into()
        }
        _ => Expr::step(Axis::Attribute, NodeTest::Name(class.clone())),
    }
}
