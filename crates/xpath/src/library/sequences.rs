//! Functions on sequences of any items.

use pleach_ir::Axis;
use pleach_xml::Kind;

use super::{Builtin, Call, give, strings::window};
use crate::{
    Atomic, Collation, Error, Item, Node, Result, Sequence, atomic::ValueSet, error::fail,
    limits::Visits, value::Builder,
};

pub(super) fn find(name: &str) -> Option<Builtin> {
    Some(match name {
        "true" => |_| give(true),
        "false" => |_| give(false),
        "position" => |c| give(c.focus.item().map(|_| c.focus.position)?),
        "last" => |c| give(c.focus.item().map(|_| c.focus.size)?),
        "boolean" => |c| give(c.items(0).boolean()?),
        "not" => |c| give(!c.items(0).boolean()?),
        "count" => |c| give(c.items(0).len()),
        "empty" => |c| give(c.items(0).is_empty()),
        "exists" => |c| give(!c.items(0).is_empty()),
        "data" => |c| c.items(0).clone().atomized(),
        "head" => |c| give(c.item(0).cloned()),
        "tail" => |c| Ok(c.items(0).slice(c.items(0).len().min(1)..c.items(0).len())),
        "subsequence" => |c| Ok(c.items(0).slice(window(c, c.items(0).len()))),
        "reverse" => |c| Ok(c.items(0).iter().rev().cloned().collect()),
        "unordered" => |c| Ok(c.items(0).clone()),
        "insert-before" => |c| {
            let (before, after) =
                c.items(0).split_at((c.integer(1).max(1) as usize - 1).min(c.items(0).len()));
            concatenate([before, c.items(2), after])
        },
        "remove" => |c| {
            let numbered = (1..).zip(c.items(0).iter());
            Ok(numbered.filter(|it| it.0 != c.integer(1)).map(|it| it.1.clone()).collect())
        },
        "distinct-values" => |c| {
            let mut seen = ValueSet::new(c.collation(1)?);
            Ok(c.items(0).atomics().filter(|it| seen.insert(it)).cloned().collect())
        },
        "index-of" => |c| {
            let collation = c.collation(2)?;
            let is_wanted =
                |it: &Atomic<'_>| c.atomic(1).is_some_and(|wanted| it.equals(wanted, collation));
            Ok((1_i64..)
                .zip(c.items(0).atomics())
                .filter(|it| is_wanted(it.1))
                .map(|it| it.0)
                .collect())
        },
        "deep-equal" => |c| give(deep_equal(c.items(0), c.items(1), c.collation(2)?)?),
        "zero-or-one" => |c| counted(c, c.items(0).len() <= 1, "FORG0003"),
        "one-or-more" => |c| counted(c, !c.items(0).is_empty(), "FORG0004"),
        "exactly-one" => |c| counted(c, c.items(0).len() == 1, "FORG0005"),
        "error" => |c| {
            let message = c.optional_text(1).unwrap_or("`error` was called".into()).to_string();
            Err(match c.atomic(0) {
                Some(Atomic::QName(code)) => Error::named(code.name.clone(), message),
                _ => Error::new("FOER0000", message),
            })
        },
        "trace" => |c| {
            c.evaluator.host.trace(&c.text(1), c.items(0));
            Ok(c.items(0).clone())
        },
        _ => return None,
    })
}

pub(super) fn concatenate<'c, 'a: 'c>(
    parts: impl IntoIterator<Item = &'c [Item<'a>]>,
) -> Result<Sequence<'a>> {
    let mut all = Builder::default();
    parts.into_iter().try_for_each(|part| all.extend(part))?;
    Ok(all.finish())
}

fn counted<'a>(call: &Call<'_, 'a>, is_right: bool, code: &str) -> Result<Sequence<'a>> {
    if !is_right {
        fail!(code, "`{}` was given {}", call.name, call.items(0).describe());
    }
    Ok(call.items(0).clone())
}

/// XPath's `deep-equal`.
pub fn deep_equal<'a>(left: &[Item<'a>], right: &[Item<'a>], collation: Collation) -> Result<bool> {
    are_equal(left, right, collation, &mut Visits::default())
}

fn are_equal<'a>(
    left: &[Item<'a>],
    right: &[Item<'a>],
    collation: Collation,
    visits: &mut Visits,
) -> Result<bool> {
    if left.len() != right.len() {
        return Ok(false);
    }
    visits.add(left.len().max(1))?;
    for pair in left.iter().zip(right) {
        let is_equal = match pair {
            (Item::Function(_), _) | (_, Item::Function(_)) => {
                fail!("FOTY0015", "functions cannot be compared")
            }
            (Item::Atomic(a), Item::Atomic(b)) => {
                a.equals(b, collation) || a.is_nan() && b.is_nan()
            }
            (Item::Node(a), Item::Node(b)) => same_nodes(*a, *b, collation),
            (Item::Array(a), Item::Array(b)) if a.len() == b.len() => {
                all_equal(a.iter().zip(b.iter().map(Some)), collation, visits)?
            }
            (Item::Map(a), Item::Map(b)) if a.len() == b.len() => all_equal(
                a.entries().into_iter().map(|(key, value)| (value, b.get(key))),
                collation,
                visits,
            )?,
            _ => false,
        };
        if !is_equal {
            return Ok(false);
        }
    }
    Ok(true)
}

fn all_equal<'c, 'a: 'c>(
    pairs: impl Iterator<Item = (&'c Sequence<'a>, Option<&'c Sequence<'a>>)>,
    collation: Collation,
    visits: &mut Visits,
) -> Result<bool> {
    for (left, right) in pairs {
        if !right.map_or(Ok(false), |right| are_equal(left, right, collation, visits))? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// A document may be deeper than the stack, so this keeps a list of what is left to compare.
fn same_nodes<'a>(left: Node<'a>, right: Node<'a>, collation: Collation) -> bool {
    let name = |node: &Node<'a>| (node.kind(), node.namespace(), node.local_name());
    let parts = |node: Node<'a>| {
        let mut parts = node.axis(Axis::Attribute);
        parts.sort_by_key(|it| (it.namespace(), it.local_name()));
        let children = node.axis(Axis::Child).into_iter();
        parts.extend(children.filter(|it| matches!(it.kind(), Kind::Element | Kind::Text)));
        parts
    };
    let mut pending = vec![(left, right)];
    while let Some((left, right)) = pending.pop() {
        let (of_left, of_right) = (parts(left), parts(right));
        let has_own_text = !matches!(left.kind(), Kind::Element | Kind::Document);
        if name(&left) != name(&right)
            || of_left.len() != of_right.len()
            || has_own_text && collation.compare(&left.string(), &right.string()).is_ne()
        {
            return false;
        }
        pending.extend(of_left.into_iter().zip(of_right));
    }
    true
}
