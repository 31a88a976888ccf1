//! The tree that is run: the faithful tree with its names looked up and its loops made plain.

use std::sync::Arc;

use pleach_datatypes::Decimal;
use pleach_ir::{Axis, Binding, CompareOp, Name, NodeId, Pattern, Symbol, xpath::Sign};
use smallvec::SmallVec;

use crate::{
    AtomicType, Focus, Item, Type,
    atomic::Arithmetic,
    library::Callee,
    node::{Test, marks},
    types::Signature,
};

#[derive(Clone, Debug)]
pub(crate) struct Op {
    pub(crate) id: NodeId,
    pub(crate) kind: Kind,
    pub(crate) operands: Vec<Op>,
    pub(crate) needs: Needs,
    pub(crate) shape: Shape,
    /// Whether it gives only nodes, and all from the tree of the context node.
    pub(crate) stays_in_tree: bool,
    /// It gives nothing in a tree that lacks one of these.
    pub(crate) required: Box<[marks::Requirement]>,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    String(Symbol),
    Decimal(AtomicType, Decimal),
    Double(f64),
    Boolean(bool),
    /// One of the host's.
    Variable {
        name: Name,
        is_constant: bool,
    },
    Local {
        slot: usize,
        is_one_item: bool,
    },
    Context,
    Root,
    Position,
    Size,
    /// The nodes of an axis, nearest first.
    Walk(Axis, Test),
    Reverse,
    /// Whether the context node passes a pattern test.
    Passes(Arc<Pattern>),
    /// In these three, the second operand runs with each item of the first as its focus.
    Slash {
        is_in_order: bool,
    },
    SimpleMap,
    Filter {
        is_positional: bool,
    },
    Sequence,
    Range,
    Union,
    Intersect,
    Except,
    Or,
    And,
    Not,
    Exists,
    Count,
    If,
    Bound(Binding, usize),
    Concat,
    General(CompareOp),
    Value(CompareOp),
    /// `is`, `<<` or `>>`
    NodeOrder(std::cmp::Ordering),
    Arithmetic(Arithmetic),
    Unary(Sign),
    InstanceOf(Box<Type>),
    TreatAs(Box<Type>),
    Cast(Cast),
    Castable(Cast),
    Call(Arc<Callee>),
    FunctionRef(Arc<Callee>),
    /// The first operand is the function.
    DynamicCall,
    Placeholder,
    /// Its parameters take the slots from `first` on, and its body uses none from `end` on.
    Lambda {
        signature: Arc<Signature>,
        first: usize,
        end: usize,
    },
    /// Keys and values in turn.
    Map,
    SquareArray,
    CurlyArray,
    /// Without a second operand it is `?*`.
    Lookup,
    /// Its operand's value is kept for as long as what that needs stays the same.
    Memo,
    /// A filter on a memo by an equality, which an index answers. It says which side is the key.
    Join {
        key: usize,
    },
    /// `probe = axis::a/key`, by an index. The operands are a memo of every `a` that the axis can
    /// reach, the key, the probe, and the comparison as it was.
    AxisJoin(Axis),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cast {
    pub(crate) target: AtomicType,
    /// To a list of such values, such as `xs:NMTOKENS`.
    pub(crate) is_list: bool,
    pub(crate) allows_none: bool,
}

/// What a value depends on.
#[derive(Clone, Debug)]
pub(crate) struct Needs {
    /// Only the ancestor so many levels above the context item matters. Zero is the item itself.
    pub(crate) level: u32,
    pub(crate) position: bool,
    pub(crate) size: bool,
    /// In order. A variable has a higher slot than those whose scope it is declared in.
    pub(crate) slots: SmallVec<[usize; 2]>,
}

/// What is known of the order of a value's nodes. Each says more than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Shape {
    Unknown,
    /// Nodes in document order, each once.
    Sorted,
    /// And none of them lies within another.
    Apart,
    /// At most one item, of any kind.
    Single,
}

impl Needs {
    pub(crate) const ROOT: u32 = u32::MAX - 1;
    pub(crate) const NO_ITEM: u32 = u32::MAX;
    /// It stands for all that the host supplies, and is bound anew by each evaluation.
    pub(crate) const HOST_SLOT: usize = 0;

    pub(crate) fn uses_place(&self) -> bool {
        self.position || self.size
    }

    fn of(kind: &Kind, operands: &[Op]) -> Needs {
        let mut needs =
            Needs { level: Needs::NO_ITEM, position: false, size: false, slots: SmallVec::new() };
        match kind {
            Kind::Walk(Axis::Parent, _) => needs.level = 1,
            Kind::Context | Kind::Walk(..) | Kind::Passes(_) => needs.level = 0,
            Kind::Root => needs.level = Needs::ROOT,
            Kind::Position => needs.position = true,
            Kind::Size => needs.size = true,
            Kind::Variable { is_constant: false, .. } => needs.slots.push(Needs::HOST_SLOT),
            Kind::Local { slot, .. } => needs.slots.push(*slot),
            Kind::Call(callee) | Kind::FunctionRef(callee) => callee.add_needs(&mut needs),
            _ => {}
        }
        for (index, operand) in operands.iter().enumerate() {
            needs.slots.extend_from_slice(&operand.needs.slots);
            if !kind.changes_focus(index) {
                needs.level = needs.level.min(operand.needs.level);
                needs.position |= operand.needs.position;
                needs.size |= operand.needs.size;
            }
        }
        match kind {
            Kind::Bound(_, bound) => needs.slots.retain(|slot| slot != bound),
            Kind::Lambda { first, .. } => needs.slots.retain(|slot| *slot < *first),
            Kind::Slash { .. } if operands.iter().all(Op::only_climbs) => needs.level += 1,
            _ => {}
        }
        needs.slots.sort_unstable();
        needs.slots.dedup();
        needs
    }
}

impl Kind {
    /// Whether this operand has another focus than the whole.
    pub(crate) fn changes_focus(&self, operand: usize) -> bool {
        match self {
            Kind::Slash { .. } | Kind::SimpleMap | Kind::Filter { .. } => operand == 1,
            Kind::Join { .. } | Kind::AxisJoin(_) => operand == 1,
            Kind::Lambda { .. } => true,
            _ => false,
        }
    }
}

impl Op {
    pub(crate) fn new(id: NodeId, kind: Kind, operands: impl Into<Vec<Op>>) -> Op {
        let operands = operands.into();
        let (needs, shape) = (Needs::of(&kind, &operands), shape(&kind, &operands));
        let stays_in_tree = match kind {
            Kind::Walk(..) | Kind::Root => true,
            Kind::Slash { .. } | Kind::Union => operands.iter().all(|it| it.stays_in_tree),
            Kind::Reverse | Kind::Filter { .. } | Kind::Memo => operands[0].stays_in_tree,
            _ => false,
        };
        let required = marks::required(&kind, &operands);
        Op { id, kind, operands, needs, shape, stays_in_tree, required }
    }

    /// Whether an index shows that it gives nothing, so that it need not be walked.
    #[inline]
    pub(crate) fn is_empty_at(&self, focus: &Focus) -> bool {
        !self.required.is_empty()
            && matches!(&focus.item, Some(Item::Node(it)) if it.tree_lacks(&self.required))
    }

    /// Whether it is `..`, `../..` and so on.
    fn only_climbs(&self) -> bool {
        match self.kind {
            Kind::Walk(Axis::Parent, _) => true,
            Kind::Slash { .. } => self.operands.iter().all(Op::only_climbs),
            _ => false,
        }
    }

    /// The axis of a step that has no predicates.
    pub(crate) fn as_walk(&self) -> Option<(Axis, &Test)> {
        match &self.kind {
            Kind::Walk(axis, test) => Some((*axis, test)),
            Kind::Reverse if matches!(self.operands[0].kind, Kind::Walk(..)) => {
                self.operands[0].as_walk()
            }
            _ => None,
        }
    }

    /// The axis of a step, whatever its predicates.
    pub(crate) fn axis(&self) -> Option<Axis> {
        match self.kind {
            Kind::Walk(axis, _) => Some(axis),
            Kind::Reverse | Kind::Filter { .. } | Kind::Join { .. } | Kind::Memo => {
                self.operands[0].axis()
            }
            _ => None,
        }
    }

    pub(crate) fn gives_nodes(&self) -> bool {
        match self.kind {
            Kind::Walk(..) | Kind::Root | Kind::Union | Kind::Intersect | Kind::Except => true,
            Kind::Reverse | Kind::Filter { .. } | Kind::Join { .. } | Kind::Memo => {
                self.operands[0].gives_nodes()
            }
            Kind::Slash { .. } => self.operands[1].gives_nodes(),
            _ => false,
        }
    }

    pub(crate) fn gives_atomics(&self) -> bool {
        match &self.kind {
            Kind::Call(callee) => callee.signature.result.is_atomic(),
            Kind::Arithmetic(_) | Kind::Unary(_) | Kind::Cast(_) | Kind::Count | Kind::Concat => {
                true
            }
            _ => self.is_condition(),
        }
    }

    /// Whether it gives exactly one boolean.
    pub(crate) fn is_condition(&self) -> bool {
        use Kind as K;
        matches!(self.kind, K::Or | K::And | K::Not | K::Exists | K::General(_) | K::AxisJoin(_))
            || matches!(self.kind, K::InstanceOf(_) | K::Castable(_) | K::Passes(_) | K::Boolean(_))
            || matches!(self.kind, K::Bound(Binding::Some | Binding::Every, _))
    }

    /// Whether, as a predicate, it may depend on where an item stands.
    pub(crate) fn is_positional(&self) -> bool {
        let is_no_number = match &self.kind {
            Kind::Value(_) | Kind::NodeOrder(_) | Kind::String(_) | Kind::Concat => true,
            Kind::Call(callee) => !callee.signature.result.may_be_number(),
            _ => self.is_condition() || self.gives_nodes(),
        };
        self.needs.uses_place() || !is_no_number
    }
}

fn shape(kind: &Kind, operands: &[Op]) -> Shape {
    match kind {
        Kind::Context | Kind::Root | Kind::Local { is_one_item: true, .. } => Shape::Single,
        Kind::String(_) | Kind::Decimal(..) | Kind::Double(_) => Shape::Single,
        Kind::Walk(axis, _) => match axis {
            Axis::Itself | Axis::Parent => Shape::Single,
            Axis::Child | Axis::Attribute | Axis::Namespace | Axis::FollowingSibling => {
                Shape::Apart
            }
            Axis::Descendant | Axis::DescendantOrSelf | Axis::Following => Shape::Sorted,
            _ => Shape::Unknown,
        },
        Kind::Reverse | Kind::Union | Kind::Intersect | Kind::Except => Shape::Sorted,
        Kind::Filter { .. } | Kind::Join { .. } | Kind::Memo => operands[0].shape,
        Kind::Slash { .. } => match shape_in_order(&operands[0], &operands[1]) {
            Shape::Unknown if operands[1].gives_nodes() => Shape::Sorted,
            shape => shape,
        },
        _ => Shape::Unknown,
    }
}

/// The shape of `left/right` before it is sorted.
pub(crate) fn shape_in_order(left: &Op, right: &Op) -> Shape {
    match (left.shape, right.axis()) {
        (Shape::Single, _) => right.shape,
        (shape, Some(Axis::Itself)) => shape,
        (Shape::Sorted, Some(Axis::Attribute)) => Shape::Apart,
        (Shape::Apart, Some(axis)) if axis.is_downward() => right.shape,
        _ => Shape::Unknown,
    }
}
