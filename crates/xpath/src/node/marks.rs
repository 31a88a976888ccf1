//! Numbers that stand for names, and for pairs of a parent's name and a child's.
//!
//! An index knows the marks that its tree has, and a path knows those without which it selects
//! nothing. So `not(a/b/c)` holds at once where no `b` has a `c`. Marks are hashes of local names:
//! a collision only means that a path is walked after all.

use std::hash::BuildHasher;

use pleach_ir::{Axis, NameClass};
use pleach_xml::Kind;
use rustc_hash::FxBuildHasher;

use super::Test;
use crate::op::{Kind as OpKind, Op};

pub(crate) type Mark = u64;

/// A tree must have one of the two.
pub(crate) type Requirement = [Mark; 2];

/// The last ones of a path are the most telling.
const MOST: usize = 4;

pub(super) fn of_name(kind: Kind, local: &str) -> Mark {
    FxBuildHasher.hash_one((kind, local))
}

pub(super) fn of_pair(parent: Mark, child: Mark) -> Mark {
    FxBuildHasher.hash_one((parent, child))
}

fn of_test(test: &Test) -> Option<Mark> {
    match (test.kind?, &test.name) {
        (kind @ (Kind::Element | Kind::Attribute), NameClass::Name(name)) => {
            Some(of_name(kind, &name.local))
        }
        _ => None,
    }
}

/// What the tree of the context node must have, for the operation to give any item.
pub(crate) fn required(kind: &OpKind, operands: &[Op]) -> Box<[Requirement]> {
    let mut all = Vec::new();
    match (kind, operands) {
        (OpKind::Slash { .. }, [left, right]) if left.stays_in_tree => {
            if let OpKind::Walk(Axis::Child | Axis::Attribute, test) = &right.kind
                && let Some((parents, child)) = names(left).zip(of_test(test))
            {
                all.push(parents.map(|parent| of_pair(parent, child)));
            } else if let Some(own) = names(right).filter(|_| right.stays_in_tree) {
                all.push(own);
            }
            all.extend(left.required.iter());
        }
        (OpKind::Filter { .. } | OpKind::Memo | OpKind::Reverse, [base, ..]) => {
            all.extend(base.required.iter())
        }
        _ => {}
    }
    all.truncate(MOST);
    all.into()
}

/// Each node that the operation gives has one of these names.
fn names(op: &Op) -> Option<Requirement> {
    match (&op.kind, &op.operands[..]) {
        (OpKind::Walk(_, test), _) => of_test(test).map(|it| [it; 2]),
        (OpKind::Filter { .. } | OpKind::Memo | OpKind::Reverse, [base, ..]) => names(base),
        (OpKind::Slash { .. }, [_, last]) => names(last),
        (OpKind::Union, [left, right]) => {
            let ([a, b], [c, d]) = (names(left)?, names(right)?);
            (a == b && c == d).then_some([a, c])
        }
        _ => None,
    }
}
