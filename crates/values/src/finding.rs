//! What the typer finds.

use pleach_ir::{Name, NodeId, Symbol};
use pleach_xpath::AtomicType;

use crate::Type;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Finding {
    /// The part of the expression that it is about.
    pub id: NodeId,
    pub kind: FindingKind,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum FindingKind {
    Misfit(Box<Misfit>),
    /// It needs a context item, in a function that has none.
    NoContext,
    /// Text from a document is cast, and the schema allows text that cannot be.
    UnsafeCast {
        target: AtomicType,
        name: Option<Name>,
    },
    Constant(Constant),
    /// `<` or the like between two untyped values, which are these parts.
    StringOrder([NodeId; 2]),
    /// A literal that is compared with nodes whose datatype, which is described, lacks it.
    ImpossibleValue {
        nodes: NodeId,
        datatype: Symbol,
        is_assumed: bool,
    },
    /// Elements that hold only elements are compared with text.
    ElementOnly {
        child: Option<Name>,
    },
    /// The conditions on the way here decide that this test fails.
    NeverTrue,
}

impl FindingKind {
    /// Whether the expression may well be as its author wants it.
    pub fn is_hint(&self) -> bool {
        matches!(self, FindingKind::UnsafeCast { .. } | FindingKind::ElementOnly { .. })
    }
}

/// A test whose outcome does not depend on the document.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    /// `'y'` in `a = 'x' or 'y'`, with the comparison.
    LoneAlternative(NodeId),
    /// `@a != 'x' or @a != 'y'`
    EitherDiffers,
    String,
    /// A variable that holds one temporary tree, whatever its text.
    Tree,
    /// `count(a) >= 0`, with its outcome.
    Count(bool),
}

/// A value that does not fit, or may not fit, the place where it is used.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Misfit {
    pub user: User,
    /// The call or the operator. For a declaration or a sort key it is [`NodeId::NONE`].
    pub at: NodeId,
    pub found: Type,
    pub fault: Fault,
    /// It fails whenever it is evaluated.
    pub is_certain: bool,
}

impl Misfit {
    /// Whether it is only a suspicion until a document bears it out.
    pub fn needs_example(&self) -> bool {
        !self.is_certain || self.found.is_assumed
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Fault {
    TooMany,
    Missing,
    /// With the type that is needed, in the standard's notation or in words.
    WrongType(Symbol),
    /// The operator is not defined for `found` and this.
    Operands(Type),
    /// A literal that is no value of the type.
    Literal(AtomicType),
}

/// What asks for a value of some type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum User {
    /// With its index, and the number of arguments.
    Argument(usize, usize),
    Operator(&'static str),
    Test,
    /// An `as`.
    Declaration,
    SortKey,
    Key,
}
