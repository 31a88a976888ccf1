//! The operations that need the whole values of their operands.

use pleach_ir::{Name, xpath::Sign};
use pleach_xml::Kind as NodeKind;

use super::{Focus, Run, items::Order, sorted};
use crate::{
    Array, Atomic, AtomicType, Item, Map, Node, Result, Sequence, Settings, Type,
    atomic::{SCHEMA_NAMESPACE, holds},
    error::fail,
    limits,
    op::{Cast, Kind, Op},
    types::as_integer,
    types::atomic_type,
    value::Builder,
};

impl<'a> Run<'_, 'a> {
    pub(super) fn operate(self, op: &'a Op, focus: &Focus<'a>) -> Result<Sequence<'a>> {
        let operands = &op.operands;
        let value = |index: usize| self.value(&operands[index], focus);
        Ok(match &op.kind {
            Kind::Root => match focus.node()?.root() {
                root if root.kind() == NodeKind::Document => root.into(),
                _ => fail!("XPDY0050", "`/` needs a document node, and this tree has none"),
            },
            Kind::Reverse => value(0)?.iter().rev().cloned().collect(),
            Kind::Count => self.count(&operands[0], focus)?.into(),
            Kind::Union | Kind::Intersect | Kind::Except => self.combine(op, focus)?,
            Kind::Concat => {
                let mut text = String::new();
                for operand in operands {
                    text +=
                        &self.operand(operand, focus)?.map(|it| it.string()).unwrap_or_default();
                    limits::check_string(text.len())?;
                }
                limits::check_memory()?;
                let text = Sequence::from(text);
                self.evaluator.take_steps_for(std::slice::from_ref(&text))?;
                text
            }
            Kind::Value(operator) => {
                let sides = self
                    .one_atomic(&operands[0], focus)?
                    .zip(self.one_atomic(&operands[1], focus)?);
                let Some((left, right)) = sides else { return Ok(Sequence::EMPTY) };
                let order = left.compare(
                    &right,
                    self.settings.default_collation,
                    super::comparisons::needs_order(*operator),
                )?;
                holds(*operator, order).into()
            }
            Kind::NodeOrder(order) => {
                let sides = one_node(&value(0)?)?.zip(one_node(&value(1)?)?);
                sides.map(|(left, right)| left.cmp(&right) == *order).into()
            }
            Kind::Arithmetic(operator) => {
                match self.number(&operands[0], focus)?.zip(self.number(&operands[1], focus)?) {
                    Some((left, right)) => operator.apply(&left, &right)?.into(),
                    None => self.settings.is_compatible.then_some(f64::NAN).into(),
                }
            }
            Kind::Unary(sign) => match self.number(&operands[0], focus)? {
                Some(number) => signed(*sign, number)?.into(),
                None => self.settings.is_compatible.then_some(f64::NAN).into(),
            },
            Kind::TreatAs(ty) => match value(0)? {
                value if ty.matches(&value) => value,
                value => fail!("XPDY0050", "{} cannot be treated as `{ty}`", value.describe()),
            },
            Kind::Cast(cast) => cast.apply(&value(0)?.atomized()?, self.settings)?,
            Kind::Map => self.map(operands, focus)?.into(),
            Kind::SquareArray => {
                Array::new((0..operands.len()).map(value).collect::<Result<Vec<_>>>()?)?.into()
            }
            Kind::CurlyArray => Array::new(value(0)?.iter().cloned().map(Sequence::from))?.into(),
            Kind::Lookup => self.lookup(op, focus)?,
            _ => self.function_operation(op, focus)?,
        })
    }

    fn count(self, op: &'a Op, focus: &Focus<'a>) -> Result<i64> {
        if matches!(op.kind, Kind::Range) {
            return Ok(self.range(op, focus)?.1);
        }
        if !super::items::is_loop(op) {
            return Ok(self.value(op, focus)?.len() as i64);
        }
        let mut count = 0;
        self.each(op, focus, Order::Kept, &mut |_| {
            count += 1;
            Ok(true)
        })?;
        Ok(count)
    }

    fn one_atomic(self, op: &'a Op, focus: &Focus<'a>) -> Result<Option<Atomic<'a>>> {
        let value = self.value(op, focus)?.atomized()?;
        if value.len() > 1 {
            fail!("XPTY0004", "an operand must be at most one item, but is {}", value.describe());
        }
        Ok(first_atomic(value))
    }

    /// The same, but XPath 1.0 takes the first of many.
    fn operand(self, op: &'a Op, focus: &Focus<'a>) -> Result<Option<Atomic<'a>>> {
        if self.settings.is_compatible {
            return Ok(first_atomic(self.value(op, focus)?.atomized()?));
        }
        self.one_atomic(op, focus)
    }

    /// An operand of arithmetic, which may also be a date or a duration.
    fn number(self, op: &'a Op, focus: &Focus<'a>) -> Result<Option<Atomic<'a>>> {
        match self.operand(op, focus)? {
            Some(
                it @ (Atomic::Text(..)
                | Atomic::Boolean(_)
                | Atomic::Decimal(..)
                | Atomic::Float(_)),
            ) if self.settings.is_compatible => Ok(Some(it.number().into())),
            operand => operand.map(Atomic::or_double).transpose(),
        }
    }

    fn combine(self, op: &'a Op, focus: &Focus<'a>) -> Result<Sequence<'a>> {
        let nodes = |operand| -> Result<Vec<Node<'a>>> {
            let as_node = |item: &Item<'a>| match item {
                Item::Node(node) => Ok(*node),
                _ => fail!("XPTY0004", "only nodes can be combined, and not {}", item.describe()),
            };
            self.value(operand, focus)?.iter().map(as_node).collect()
        };
        let mut result = nodes(&op.operands[0])?;
        for operand in &op.operands[1..] {
            let mut others = nodes(operand)?;
            if matches!(op.kind, Kind::Union) {
                result.append(&mut others);
            } else {
                others.sort();
                result.retain(|node| {
                    others.binary_search(node).is_ok() == matches!(op.kind, Kind::Intersect)
                });
            }
        }
        Ok(sorted(result))
    }

    fn map(self, operands: &'a [Op], focus: &Focus<'a>) -> Result<Map<'a>> {
        let mut map = Map::default();
        for entry in operands.chunks(2) {
            let Some(key) = self.one_atomic(&entry[0], focus)? else {
                fail!("XPTY0004", "a map's key is the empty sequence")
            };
            if map.get(&key).is_some() {
                fail!("XQDY0137", "{} is a key of this map twice", key.describe());
            }
            map.insert(key, self.value(&entry[1], focus)?)?;
        }
        Ok(map)
    }

    fn lookup(self, op: &'a Op, focus: &Focus<'a>) -> Result<Sequence<'a>> {
        let bases = self.value(&op.operands[0], focus)?;
        let keys = op.operands.get(1).filter(|_| !bases.is_empty());
        let keys = keys.map(|keys| self.value(keys, focus)?.atomized()).transpose()?;
        let keys = if self.settings.is_compatible { keys.map(as_integer) } else { keys };
        if let ([base @ (Item::Map(_) | Item::Array(_))], Some(key)) =
            (&*bases, keys.as_ref().filter(|it| it.len() == 1))
        {
            return look_up(base, key.clone());
        }
        let mut found = Builder::default();
        for base in bases.iter() {
            match (base, &keys) {
                (Item::Map(map), None) => {
                    map.entries().iter().try_for_each(|it| found.extend(it.1))?
                }
                (Item::Array(array), None) => array.iter().try_for_each(|it| found.extend(it))?,
                (Item::Map(_) | Item::Array(_), Some(keys)) => {
                    keys.iter()
                        .try_for_each(|key| found.extend(&look_up(base, key.clone().into())?))?;
                }
                _ => fail!("XPTY0004", "`?` needs a map or an array, and not {}", base.describe()),
            }
        }
        Ok(found.finish())
    }
}

/// Calls a map or an array.
pub(super) fn look_up<'a>(base: &Item<'a>, key: Sequence<'a>) -> Result<Sequence<'a>> {
    let key = key.atomized()?;
    match (base, &*key) {
        (Item::Map(map), [Item::Atomic(key)]) => Ok(map.get(key).cloned().unwrap_or_default()),
        (Item::Array(array), [Item::Atomic(key)]) if key.ty() == AtomicType::Integer => {
            array.get(key.clamped()).cloned()
        }
        (Item::Array(array), _) => {
            let position =
                Type::one(AtomicType::Integer).coerce(key, &|| "a position".to_owned())?;
            array.get(position.atomics().next().map_or(0, Atomic::clamped)).cloned()
        }
        _ => fail!("XPTY0004", "a key must be one item, but is {}", key.describe()),
    }
}

fn first_atomic(value: Sequence<'_>) -> Option<Atomic<'_>> {
    if let Some(Item::Atomic(atomic)) = value.into_first() { Some(atomic) } else { None }
}

fn one_node<'a>(value: &Sequence<'a>) -> Result<Option<Node<'a>>> {
    match &**value {
        [] => Ok(None),
        [Item::Node(node)] => Ok(Some(*node)),
        _ => fail!("XPTY0004", "an operand must be at most one node, but is {}", value.describe()),
    }
}

fn signed(sign: Sign, number: Atomic<'_>) -> Result<Atomic<'_>> {
    Ok(match number {
        _ if sign == Sign::Plus && number.is_numeric() => number,
        Atomic::Decimal(AtomicType::Decimal, number) => number.negated().into(),
        Atomic::Decimal(_, number) => Atomic::Decimal(AtomicType::Integer, number.negated()),
        Atomic::Float(number) => Atomic::Float(-number),
        Atomic::Double(number) => Atomic::Double(-number),
        _ => fail!("XPTY0004", "a sign needs a number, and not {}", number.describe()),
    })
}

impl Cast {
    pub(crate) fn to(name: &Name, allows_none: bool) -> Result<Cast> {
        let (target, is_list) = match (&*name.namespace, &*name.local) {
            (SCHEMA_NAMESPACE, "NMTOKENS") => (AtomicType::NmToken, true),
            (SCHEMA_NAMESPACE, "IDREFS") => (AtomicType::IdRef, true),
            (SCHEMA_NAMESPACE, "ENTITIES") => (AtomicType::Entity, true),
            (SCHEMA_NAMESPACE, "NOTATION" | "anyAtomicType" | "anySimpleType") => {
                fail!("XPST0080", "nothing can be cast to `xs:{}`", name.local)
            }
            _ => (atomic_type(name)?, false),
        };
        Ok(Cast { target, is_list, allows_none })
    }

    /// The value has been atomized.
    pub(crate) fn apply<'a>(
        self,
        value: &Sequence<'a>,
        settings: &Settings,
    ) -> Result<Sequence<'a>> {
        match &**value {
            [] if self.allows_none => Ok(Sequence::EMPTY),
            [Item::Atomic(atomic)] if !self.is_list => {
                Ok(atomic.cast_with(self.target, Some(&settings.namespaces))?.into())
            }
            [Item::Atomic(Atomic::Text(ty, text))] if *ty != AtomicType::AnyUri => {
                let words = pleach_ir::normalize_space(text);
                words
                    .split(' ')
                    .map(|word| Atomic::from(word.to_owned()).cast(self.target))
                    .collect()
            }
            _ => fail!("XPTY0004", "{} cannot be cast to {}", value.describe(), self.target),
        }
    }
}
