//! Paths as walks, filters and slashes, arranged so that little needs sorting or doing twice.

use pleach_ir::{
    Axis, NameClass, NodeId, Pattern, Start,
    xpath::{ItemType, NodeTest, Occurrence, SequenceType, Step, StepKind},
};
use pleach_xml::Kind as NodeKind;

use super::Compiler;
use crate::{
    Result, Type,
    node::Test,
    op::{Kind, Op, Shape, shape_in_order},
    types::NodeType,
};

impl Compiler<'_> {
    pub(super) fn path(&mut self, id: NodeId, start: Start, steps: &[Step]) -> Result<Op> {
        let mut path = (start == Start::Root).then(|| Op::new(id, Kind::Root, []));
        for step in steps {
            let op = self.step(step).map_err(|error| error.placed(step.id))?;
            path = Some(match path {
                Some(left) => slash(left, op),
                None => op,
            });
        }
        Ok(path.unwrap_or_else(|| Op::new(id, Kind::Context, [])))
    }

    fn step(&mut self, step: &Step) -> Result<Op> {
        let (id, mut predicates) = (step.id, Vec::new());
        let base = match &step.kind {
            StepKind::ContextItem => Op::new(id, Kind::Context, []),
            StepKind::Expr(expr) => self.expr(expr)?,
            StepKind::Axis(axis, test) => {
                let (test, further) = node_test(id, *axis, test)?;
                predicates.extend(further);
                Op::new(id, Kind::Walk(*axis, test), [])
            }
        };
        predicates.extend(self.all(&step.predicates)?);
        let is_reverse = matches!(step.kind, StepKind::Axis(axis, _) if axis.is_reverse());
        if !is_reverse || base.shape == Shape::Single {
            return Ok(predicates.into_iter().fold(base, filter));
        }
        // Positions count from the nearest node. The predicates after them need no such order.
        let counted = predicates.iter().rposition(Op::is_positional).map_or(0, |last| last + 1);
        let nearest_first = predicates.drain(..counted).fold(base, filter);
        Ok(predicates.into_iter().fold(Op::new(id, Kind::Reverse, [nearest_first]), filter))
    }
}

/// With a predicate for what a node's kind and name cannot tell.
fn node_test(id: NodeId, axis: Axis, test: &NodeTest) -> Result<(Test, Option<Op>)> {
    let principal = match axis {
        Axis::Attribute => NodeKind::Attribute,
        Axis::Namespace => NodeKind::Namespace,
        _ => NodeKind::Element,
    };
    Ok(match test {
        NodeTest::Name(name) => (Test { kind: Some(principal), name: name.clone() }, None),
        NodeTest::Kind(source) => {
            let NodeType { test, element } = NodeType::new(source)?;
            let ty = Type::new(&SequenceType::Of(ItemType::Node(source.clone()), Occurrence::One))?;
            let context = [Op::new(id, Kind::Context, [])];
            (test, element.map(|_| Op::new(id, Kind::InstanceOf(ty.into()), context)))
        }
        NodeTest::Pattern(pattern) => {
            let test = match &**pattern {
                Pattern::Element(it) => {
                    Test { kind: Some(NodeKind::Element), name: it.name.clone() }
                }
                _ => Test::ANY,
            };
            (test, Some(Op::new(id, Kind::Passes(pattern.clone()), [])))
        }
    })
}

fn filter(base: Op, predicate: Op) -> Op {
    // `a[p and q]` is `a[p][q]`, of which either may become a join.
    if matches!(predicate.kind, Kind::And) && !predicate.operands.iter().any(Op::is_positional) {
        return predicate.operands.into_iter().fold(base, filter);
    }
    let kind = Kind::Filter { is_positional: predicate.is_positional() };
    Op::new(predicate.id, kind, [base, predicate])
}

pub(super) fn slash(mut left: Op, mut right: Op) -> Op {
    // `a/b[p]` is `(a/b)[p]`, which tests no node twice.
    if matches!(right.kind, Kind::Filter { is_positional: false })
        && right.axis().is_some()
        && let Some((predicate, base)) = right.operands.pop().zip(right.operands.pop())
    {
        return filter(slash(left, base), predicate);
    }
    // `a//b` is `a/descendant::b`.
    if let (Kind::Slash { .. }, Kind::Walk(Axis::Child, test)) = (&left.kind, &right.kind)
        && let Kind::Walk(Axis::DescendantOrSelf, Test { kind: None, name: NameClass::Any }) =
            left.operands[1].kind
    {
        let descendants = Op::new(right.id, Kind::Walk(Axis::Descendant, test.clone()), []);
        return slash(left.operands.swap_remove(0), descendants);
    }
    let is_in_order = shape_in_order(&left, &right) != Shape::Unknown;
    Op::new(right.id, Kind::Slash { is_in_order }, [left, right])
}
