//! Functions that take or give functions.

use std::{
    cmp::Ordering,
    hash::{Hash, Hasher},
    sync::Arc,
};

use pleach_ir::xpath::{ItemType, Occurrence, SequenceType, Version};
use rustc_hash::FxHasher;

use super::{Builtin, Call, Callee, give};
use crate::{
    Atomic, AtomicType, Collation, Function, Item, Map, Result, Sequence, Type,
    error::fail,
    types::Signature,
    value::{Body, Builder},
};

pub(super) fn find(name: &str) -> Option<Builtin> {
    Some(match name {
        "function-lookup" => |c| {
            let Some(Atomic::QName(name)) = c.atomic(0) else { return Ok(Sequence::EMPTY) };
            let found =
                Callee::find(&name.name, c.integer(1) as usize, c.settings, Version::XPath31);
            give(found.ok().map(|it| Arc::new(it).item(c.focus, c.settings)).transpose()?)
        },
        "function-name" => |c| match c.item(0) {
            Some(Item::Function(function)) => give(function.name().cloned().map(Atomic::from)),
            _ => Ok(Sequence::EMPTY),
        },
        "function-arity" => |c| give(c.item(0).and_then(Item::signature_arity)),
        "for-each" => |c| gather(members(c, 0).map(|it| c.apply(1, [it]))),
        "for-each-pair" => {
            |c| gather(members(c, 0).zip(members(c, 1)).map(|(a, b)| c.apply(2, [a, b])))
        }
        "filter" => |c| gather(filter(c, members(c, 0))),
        "fold-left" => |c| fold_left(c, members(c, 0)),
        "fold-right" => |c| fold_right(c, members(c, 0)),
        "sort" => |c| {
            let items = c.items(0);
            Ok(sort(c, members(c, 0))?.into_iter().map(|index| items[index].clone()).collect())
        },
        "apply" => |c| {
            let (function, arguments) = (&c.items(0)[0], c.array(1));
            if function.signature_arity() != Some(arguments.len()) {
                fail!("FOAP0001", "the function does not take {} arguments", arguments.len());
            }
            c.evaluator.apply(function, arguments.iter().cloned())
        },
        "random-number-generator" => |c| {
            let mut hasher = FxHasher::default();
            c.atomic(0)
                .cloned()
                .unwrap_or_else(|| c.evaluator.now().into())
                .string()
                .hash(&mut hasher);
            generator(hasher.finish(), &[])
        },
        "transform" => |_| fail!("FOXT0004", "Pleach does not run XSLT, so it has no `transform`"),
        "load-xquery-module" => {
            |_| fail!("FOQM0006", "Pleach does not run XQuery, so it has no `load-xquery-module`")
        }
        _ => return None,
    })
}

/// Each item of an argument by itself, so that sequences and arrays can share their functions.
fn members<'c, 'a>(
    call: &Call<'c, 'a>,
    index: usize,
) -> impl DoubleEndedIterator<Item = Sequence<'a>> + use<'c, 'a> {
    call.items(index).iter().cloned().map(Sequence::from)
}

pub(super) fn gather<'a>(
    parts: impl Iterator<Item = Result<Sequence<'a>>>,
) -> Result<Sequence<'a>> {
    let mut all = Builder::default();
    for part in parts {
        all.extend(&part?)?;
    }
    Ok(all.finish())
}

pub(super) fn filter<'a>(
    call: &Call<'_, 'a>,
    members: impl Iterator<Item = Sequence<'a>>,
) -> impl Iterator<Item = Result<Sequence<'a>>> {
    members.filter_map(|member| {
        let holds = call.apply(1, [member.clone()]).and_then(|it| it.boolean());
        holds.map(|holds| holds.then_some(member)).transpose()
    })
}

pub(super) fn fold_left<'a>(
    call: &Call<'_, 'a>,
    mut members: impl Iterator<Item = Sequence<'a>>,
) -> Result<Sequence<'a>> {
    members.try_fold(call.items(1).clone(), |so_far, member| call.apply(2, [so_far, member]))
}

pub(super) fn fold_right<'a>(
    call: &Call<'_, 'a>,
    mut members: impl DoubleEndedIterator<Item = Sequence<'a>>,
) -> Result<Sequence<'a>> {
    members.try_rfold(call.items(1).clone(), |so_far, member| call.apply(2, [member, so_far]))
}

/// The indexes of the members, in their new order.
pub(super) fn sort<'a>(
    call: &Call<'_, 'a>,
    members: impl Iterator<Item = Sequence<'a>>,
) -> Result<Vec<usize>> {
    let collation = call.collation(1)?;
    let key = |member| {
        if call.arguments.len() > 2 { call.apply(2, [member]) } else { Sequence::atomized(member) }
    };
    let mut keys = members.map(key).collect::<Result<Vec<_>>>()?;
    // With one type for all the numbers, their order is total.
    let has = |ty| keys.iter().flat_map(Sequence::atomics).any(|it| it.ty() == ty);
    let widest = [AtomicType::Double, AtomicType::Float].into_iter().find(|&ty| has(ty));
    if widest.is_some() || collation != Collation::Codepoint {
        let plain = |value: &Atomic<'a>| match (value, widest) {
            (Atomic::Text(_, text), _) => Ok(collation.key(text).into()),
            (_, Some(widest)) if value.is_numeric() => value.cast(widest),
            _ => Ok(value.clone()),
        };
        for key in &mut keys {
            *key = key.atomics().map(plain).collect::<Result<_>>()?;
        }
    }
    let (mut order, mut fault): (Vec<_>, _) = (keys.into_iter().zip(0..).collect(), None);
    order.sort_by(|(left, _), (right, _)| {
        let mut orders = left.atomics().zip(right.atomics()).map(|(a, b)| {
            match a.compare(b, Collation::Codepoint, true) {
                Ok(order) => order.unwrap_or_else(|| b.is_nan().cmp(&a.is_nan())),
                Err(error) => {
                    fault.get_or_insert(error);
                    class(a).cmp(&class(b))
                }
            }
        });
        orders.find(|order| *order != Ordering::Equal).unwrap_or(left.len().cmp(&right.len()))
    });
    fault.map_or_else(|| Ok(order.into_iter().map(|it| it.1).collect()), Err)
}

/// Values that can be ordered share it. It keeps the order total until the error is reported.
fn class(value: &Atomic) -> usize {
    match value {
        Atomic::Text(..) => AtomicType::String as usize,
        Atomic::Moment(_, moment) => AtomicType::of_calendar(moment.calendar) as usize,
        _ if value.is_numeric() => AtomicType::Numeric as usize,
        _ => value.ty() as usize,
    }
}

fn generator<'a>(seed: u64, _: &[Sequence<'a>]) -> Result<Sequence<'a>> {
    fn permute<'a>(seed: u64, arguments: &[Sequence<'a>]) -> Result<Sequence<'a>> {
        let mut items = arguments[0].to_vec();
        fastrand::Rng::with_seed(seed).shuffle(&mut items);
        give(items)
    }
    let (mut random, mut map) = (fastrand::Rng::with_seed(seed), Map::default());
    let entries = (
        pleach_ir::Name::new(crate::atomic::SCHEMA_NAMESPACE, "string"),
        SequenceType::Of(ItemType::Item, Occurrence::One),
    );
    let result =
        Type::new(&SequenceType::Of(ItemType::Map(Some(entries.into())), Occurrence::One))?;
    let next = Arc::new(Signature { parameters: Vec::new(), result });
    map.insert("number".into(), random.f64().into())?;
    map.insert(
        "next".into(),
        Function::new(None, next, Body::Seeded(generator, random.u64(..)))?.into(),
    )?;
    let shuffle =
        Function::new(None, Arc::new(Signature::any(1)), Body::Seeded(permute, random.u64(..)))?;
    map.insert("permute".into(), shuffle.into())?;
    give(map)
}
