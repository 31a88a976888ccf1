//! The functions in the `map` namespace.

use rustc_hash::FxHashMap;

use super::{Builtin, Call, functions::gather, give};
use crate::{
    Array, Atomic, Item, Map, Result, Sequence, atomic::Key, error::fail, limits::Visits,
    value::Builder,
};

pub(super) fn find(name: &str) -> Option<Builtin> {
    Some(match name {
        "size" => |c| give(c.map(0).len()),
        "keys" => |c| Ok(c.map(0).entries().into_iter().map(|it| it.0.clone()).collect()),
        "contains" => |c| give(c.atomic(1).is_some_and(|key| c.map(0).get(key).is_some())),
        "get" => |c| Ok(c.atomic(1).and_then(|key| c.map(0).get(key).cloned()).unwrap_or_default()),
        "put" => |c| with_entry(c.map(0), c, 1),
        "entry" => |c| with_entry(Map::default(), c, 0),
        "remove" => |c| {
            let mut map = c.map(0);
            c.items(1).atomics().for_each(|key| map.remove(key));
            give(map)
        },
        "merge" => merge,
        "for-each" => |c| {
            gather(
                c.map(0)
                    .entries()
                    .into_iter()
                    .map(|(key, value)| c.apply(1, [key.clone().into(), value.clone()])),
            )
        },
        "find" => |c| {
            let (mut found, mut visits) = (Array::default(), Visits::default());
            c.items(1)
                .atomics()
                .try_for_each(|key| search(c.items(0), key, &mut found, &mut visits))?;
            give(found)
        },
        _ => return None,
    })
}

fn with_entry<'a>(mut map: Map<'a>, call: &Call<'_, 'a>, index: usize) -> Result<Sequence<'a>> {
    if let Some(key) = call.atomic(index) {
        map.insert(key.clone(), call.items(index + 1).clone())?;
    }
    give(map)
}

fn merge<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let policy =
        call.choice(1, "duplicates", &["use-first", "use-last", "use-any", "combine", "reject"])?;
    // Starting from the first map makes `merge(($large, $small))` cost only the small one.
    let mut merged = call.map(0);
    // Combined values grow here, since appending to a sequence would copy it each time.
    let mut combined = FxHashMap::<Key, (Atomic, Builder)>::default();
    for item in call.items(0).iter().skip(1) {
        let Item::Map(map) = item else { continue };
        for (key, value) in map.entries() {
            match (merged.get(key), policy) {
                (None, _) | (_, "use-last") => merged.insert(key.clone(), value.clone())?,
                (Some(_), "reject") => fail!("FOJS0003", "{} is a key of two maps", key.describe()),
                (Some(first), "combine") => {
                    let mut earlier: &[Item] = &[];
                    let (_, values) = combined.entry(Key::same(key)).or_insert_with(|| {
                        earlier = first;
                        (key.clone(), Builder::default())
                    });
                    values.extend(earlier)?;
                    values.extend(value)?;
                }
                _ => {}
            }
        }
    }
    for (key, values) in combined.into_values() {
        merged.insert(key, values.finish())?;
    }
    give(merged)
}

fn search<'a>(
    items: &[Item<'a>],
    key: &Atomic<'a>,
    found: &mut Array<'a>,
    visits: &mut Visits,
) -> Result<()> {
    visits.add(items.len().max(1))?;
    for item in items {
        match item {
            Item::Array(array) => {
                array.iter().try_for_each(|member| search(member, key, found, visits))?
            }
            Item::Map(map) => {
                map.get(key).map_or(Ok(()), |value| found.push(value.clone()))?;
                map.entries().iter().try_for_each(|entry| search(entry.1, key, found, visits))?;
            }
            _ => {}
        }
    }
    Ok(())
}
