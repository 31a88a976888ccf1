//! The functions in the `array` namespace.

use super::{Builtin, Call, functions, give};
use crate::{Array, Item, Result, Sequence, error::fail, limits::Visits, value::Builder};

pub(super) fn find(name: &str) -> Option<Builtin> {
    Some(match name {
        "size" => |c| give(c.array(0).len()),
        "get" => |c| c.array(0).get(c.integer(1)).cloned(),
        "head" => |c| c.array(0).get(1).cloned(),
        "tail" => |c| of(c.array(0).iter().skip(c.array(0).index(1, 0)? + 1)),
        "put" => |c| changed(c, |array| array.set(c.integer(1), c.items(2).clone())),
        "append" => |c| changed(c, |array| array.push(c.items(1).clone())),
        "subarray" => subarray,
        "remove" => |c| {
            let array = c.array(0);
            let indexes = c.items(1).atomics().map(|position| array.index(position.clamped(), 0));
            let indexes = indexes.collect::<Result<rustc_hash::FxHashSet<_>>>()?;
            of(array.iter().enumerate().filter(|it| !indexes.contains(&it.0)).map(|it| it.1))
        },
        "insert-before" => |c| {
            let array = c.array(0);
            let index = array.index(c.integer(1), 1)?;
            of(array.iter().take(index).chain([c.items(2)]).chain(array.iter().skip(index)))
        },
        "reverse" => |c| of(c.array(0).iter().rev()),
        "join" => |c| {
            let rest = c
                .items(0)
                .iter()
                .skip(1)
                .filter_map(|it| if let Item::Array(it) = it { Some(it) } else { None });
            changed(c, |array| rest.flat_map(Array::iter).try_for_each(|it| array.push(it.clone())))
        },
        "for-each" => |c| computed(c.array(0).iter().map(|it| c.apply(1, [it.clone()]))),
        "for-each-pair" => |c| {
            computed(
                c.array(0)
                    .iter()
                    .zip(c.array(1).iter())
                    .map(|(a, b)| c.apply(2, [a.clone(), b.clone()])),
            )
        },
        "filter" => |c| computed(functions::filter(c, c.array(0).iter().cloned())),
        "fold-left" => |c| functions::fold_left(c, c.array(0).iter().cloned()),
        "fold-right" => |c| functions::fold_right(c, c.array(0).iter().cloned()),
        "sort" => |c| {
            let array = c.array(0);
            let order = functions::sort(c, array.iter().cloned())?;
            computed(order.into_iter().map(|index| array.get(index as i64 + 1).cloned()))
        },
        "flatten" => |c| {
            let mut flat = Builder::default();
            flatten(c.items(0), &mut flat)?;
            Ok(flat.finish())
        },
        _ => return None,
    })
}

fn of<'c, 'a: 'c>(members: impl Iterator<Item = &'c Sequence<'a>>) -> Result<Sequence<'a>> {
    give(Array::new(members.cloned())?)
}

fn computed<'a>(members: impl Iterator<Item = Result<Sequence<'a>>>) -> Result<Sequence<'a>> {
    give(Array::new(members.collect::<Result<Vec<_>>>()?)?)
}

fn changed<'a>(
    call: &Call<'_, 'a>,
    change: impl FnOnce(&mut Array<'a>) -> Result<()>,
) -> Result<Sequence<'a>> {
    let mut array = call.array(0);
    change(&mut array)?;
    give(array)
}

fn subarray<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let array = call.array(0);
    let start = array.index(call.integer(1), 1)?;
    let end = match call.atomic(2).map(|it| it.clamped()) {
        Some(..0) => fail!("FOAY0002", "a length cannot be negative"),
        Some(length) => array.index(call.integer(1).saturating_add(length), 1)?,
        None => array.len(),
    };
    of(array.iter().take(end).skip(start))
}

pub(super) fn flatten<'a>(items: &[Item<'a>], flat: &mut Builder<'a>) -> Result<()> {
    let mut visits = Visits::default();
    items.iter().try_for_each(|item| item.flatten(&mut visits, &mut |it| flat.push(it.clone())))
}
