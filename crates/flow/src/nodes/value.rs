//! All that an expression may give.

use pleach_embedded::{ExprId, SiteId};
use pleach_ir::{NodeId, Symbol};

use super::{Graph, Kinds};

/// An item of a program, by its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ItemId(pub u32);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Value {
    pub(crate) nodes: Kinds,
    /// All temporary documents are of one kind. These are the children of those among `nodes`.
    pub(crate) content: Kinds,
    pub(crate) atomic: Atomic,
    /// Without a doubt, the real value has nothing but what is listed here.
    pub(crate) doubt: Option<Doubt>,
}

/// The items of a value that are not nodes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Atomic {
    #[default]
    None,
    Literal(Symbol),
    /// The name of one of these nodes, or the empty string.
    NameOf(Box<Kinds>),
    /// The string value of one of these nodes, or the empty string.
    ValueOf(Box<Kinds>),
    Any,
}

/// Where nodes came in whose type is only assumed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Doubt {
    pub item: ItemId,
    pub at: Anchor,
    pub reason: Reason,
}

/// A place within an item.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Anchor {
    Site(SiteId),
    Part(ExprId, NodeId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Reason {
    /// A function, a lookup or the like whose result is not followed.
    Expression,
    /// An instruction whose result or context is not followed.
    Instruction,
    /// A document whose URI is computed, or that cannot be read.
    Document,
    /// A parameter of the whole stylesheet.
    Parameter,
    /// A variable that is not defined, or may be replaced.
    Variable,
    /// It may be called, or its mode applied, from somewhere out of sight.
    UnseenCaller,
    /// A stylesheet that is not a part of the program includes it too.
    OtherIncluder,
    /// A part of the program cannot be read.
    Gap,
    ComputedName,
    /// What the templates of a large mode or program write is not worked out.
    TooMuch,
    /// An element is taken to have the `class` that its schema gives it by default.
    DefaultClass,
    /// No node gets here, so the code is checked as if any could.
    Unreached,
    /// The analysis reached its work limit.
    Limit,
}

impl Value {
    pub(crate) fn of(nodes: Kinds) -> Value {
        Value { nodes, ..Value::default() }
    }

    pub(crate) fn atomic(atomic: Atomic) -> Value {
        Value { atomic, ..Value::default() }
    }

    /// Anything at all.
    pub(crate) fn opaque(doubt: Doubt) -> Value {
        Value { atomic: Atomic::Any, doubt: Some(doubt), ..Value::of(Graph::unknown()) }
    }

    /// Other nodes, found from these.
    pub(crate) fn with(&self, nodes: Kinds) -> Value {
        Value { nodes, content: self.content.clone(), atomic: Atomic::None, doubt: self.doubt }
    }

    /// The strings that its items come to.
    pub(crate) fn atomized(self) -> Value {
        let atomic = match self.atomic {
            atomic if self.nodes.is_empty() => atomic,
            Atomic::None => Atomic::ValueOf(self.nodes.into()),
            _ => Atomic::Any,
        };
        Value { doubt: self.doubt.filter(|_| atomic != Atomic::Any), ..Value::atomic(atomic) }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.nodes.is_empty() && self.atomic == Atomic::None && self.doubt.is_none()
    }

    /// Whether it grew.
    pub(crate) fn add(&mut self, other: &Value) -> bool {
        let gains_doubt = self.doubt.is_none() && other.doubt.is_some();
        self.doubt = self.doubt.or(other.doubt);
        self.nodes.add(&other.nodes)
            | self.content.add(&other.content)
            | self.atomic.add(&other.atomic)
            | gains_doubt
    }

    pub(crate) fn union(mut self, other: &Value) -> Value {
        self.add(other);
        self
    }
}

impl Atomic {
    fn add(&mut self, other: &Atomic) -> bool {
        match (&mut *self, other) {
            (_, Atomic::None) | (Atomic::Any, _) => false,
            (Atomic::NameOf(own), Atomic::NameOf(more))
            | (Atomic::ValueOf(own), Atomic::ValueOf(more)) => own.add(more),
            (Atomic::Literal(own), Atomic::Literal(other)) if own == other => false,
            (Atomic::None, _) => {
                self.clone_from(other);
                true
            }
            _ => {
                *self = Atomic::Any;
                true
            }
        }
    }
}
