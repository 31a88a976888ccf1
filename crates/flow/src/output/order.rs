//! Attributes that are written after a child, which is an error whatever the schema.

use pleach_embedded::{Callee, ExprId, Instruction as I, ItemKind, Leaf};
use pleach_ir::{
    Axis,
    xpath::{Expr, ExprKind, KindTest, NodeTest, StepKind},
};

use crate::{code::Routine, nodes::Anchor};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LateAttribute {
    pub attribute: Anchor,
    /// What writes the child. Literal text and comments have no place.
    pub child: Option<Anchor>,
    /// There is a child whenever the attribute is written.
    pub is_certain: bool,
}

#[derive(Clone, Copy)]
struct Child {
    at: Option<Anchor>,
    is_certain: bool,
}

impl Routine {
    pub fn late_attributes(&self) -> Vec<LateAttribute> {
        let mut found = Vec::new();
        // Any other item gives a sequence, which may have any order.
        if matches!(self.signature.kind, ItemKind::Template(_)) && self.signature.result.is_none() {
            self.content(&self.body, None, &mut found);
        }
        I::walk(&self.body, &mut |instruction| {
            if let I::Element { body, .. } | I::Copy { body, .. } = instruction {
                self.content(body, None, &mut found);
            }
        });
        found
    }

    /// Gives the child that has been written by the end of the body.
    fn content(
        &self,
        body: &[I],
        mut child: Option<Child>,
        found: &mut Vec<LateAttribute>,
    ) -> Option<Child> {
        for instruction in body {
            let anchor = |id: ExprId| Anchor::Part(id, self.code(id).parsed.root().id);
            let selects = |id: ExprId| selects_attributes(self.code(id).parsed.root());
            let (sure, maybe) = (
                |at| Some(Child { at, is_certain: true }),
                |at| Some(Child { at, is_certain: false }),
            );
            let mut late = |attribute| {
                found.extend(child.map(|it| LateAttribute {
                    attribute,
                    child: it.at,
                    is_certain: it.is_certain,
                }));
                None
            };
            let written = match instruction {
                I::Attribute(_, site) => late(Anchor::Site(*site)),
                I::CopyOf(id) | I::Sequence(id) => match selects(*id) {
                    Some(true) => late(anchor(*id)),
                    Some(false) => maybe(Some(anchor(*id))),
                    None => None,
                },
                I::Element { site, .. } => sure(Some(Anchor::Site(*site))),
                I::Leaf(Leaf::Text | Leaf::Comment | Leaf::Instruction) => sure(None),
                I::ValueOf(id) => maybe(Some(anchor(*id))),
                // A mode of its own, or chosen nodes, are often there to write attributes.
                I::Call {
                    callee: Callee::Apply { select, mode: Some(mode), .. }, site, ..
                } if self.code(*select).role == pleach_embedded::Role::Implied
                    && mode.name == pleach_embedded::unnamed_mode() =>
                {
                    maybe(Some(Anchor::Site(*site)))
                }
                I::Choose(branches) => {
                    let ends: Vec<_> =
                        branches.iter().map(|it| self.content(&it.body, child, found)).collect();
                    let is_whole = branches.last().is_some_and(|it| it.test.is_none());
                    let is_certain =
                        is_whole && ends.iter().all(|it| it.is_some_and(|it| it.is_certain));
                    ends.into_iter().flatten().next().map(|it| Child { is_certain, ..it })
                }
                I::ForEach { body, .. } => {
                    self.content(body, child, found).and_then(|it| maybe(it.at))
                }
                _ => None,
            };
            if child.is_none_or(|it| !it.is_certain && written.is_some_and(|it| it.is_certain)) {
                child = written;
            }
        }
        child
    }
}

/// Whether it selects only attributes, or only children. `None` if that is not plain.
fn selects_attributes(expr: &Expr) -> Option<bool> {
    match &expr.kind {
        ExprKind::Union(parts) => {
            let first = selects_attributes(parts.first()?)?;
            parts.iter().all(|it| selects_attributes(it) == Some(first)).then_some(first)
        }
        ExprKind::Path(_, steps) => match &steps.last()?.kind {
            StepKind::Axis(Axis::Attribute, _) => Some(true),
            StepKind::Axis(_, NodeTest::Kind(KindTest::Attribute { .. })) => None,
            StepKind::Axis(Axis::Child | Axis::Descendant, _) => Some(false),
            _ => None,
        },
        _ => None,
    }
}
