//! What the typer asks of the language and the schema around an expression.

use pleach_ir::{
    Axis, Name, NodeId,
    xpath::{NodeTest, SequenceType},
};

use crate::{Count, Nodes, Type, Value};

/// Some kinds of node, by a number that only the host can read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeSet(pub u32);

/// Where a step leads, by the schema.
pub struct Reached {
    pub nodes: Nodes,
    /// For each node that it starts from, and before any predicate.
    pub count: Count,
    /// The count is so wide for want of knowledge.
    pub is_vague: bool,
    pub is_assumed: bool,
}

/// What the nodes of a set hold.
pub enum Content {
    Unknown,
    /// Elements and no text. There is a name if each child has that.
    Elements(Option<Name>),
    /// A string of one of these sets.
    Text(Vec<pleach_ir::Value>),
}

pub enum Variable {
    /// The typer gave this value, and so knows what conditions say of it.
    Bound(Value),
    /// It has the same value wherever it is used.
    Global(Type),
    /// The same, and it holds one temporary tree.
    GlobalTree,
    /// Something may change it.
    Volatile(Type),
}

/// A function that the program defines.
pub struct Callee {
    /// Empty if they are not known.
    pub parameters: Vec<Option<SequenceType>>,
    pub result: Type,
}

/// `()` is the host that knows nothing.
pub trait Host {
    /// The step with the id `step`, from each of some nodes.
    fn step(&mut self, _from: NodeSet, _: Axis, _: &NodeTest, _step: NodeId) -> Option<Reached> {
        None
    }

    /// The document nodes above these.
    fn root(&mut self, _: NodeSet) -> Option<NodeSet> {
        None
    }

    fn union(&mut self, _: NodeSet, _: NodeSet) -> Option<NodeSet> {
        None
    }

    /// The nodes that a part of the expression can give, where the typer has not followed them.
    fn nodes_of(&mut self, _part: NodeId) -> Option<Reached> {
        None
    }

    fn content(&mut self, _: NodeSet) -> Content {
        Content::Unknown
    }

    fn variable(&mut self, _: &Name) -> Variable {
        Variable::Global(Type::any())
    }

    /// `None` leaves the function to the library.
    fn function(&mut self, _: &Name, _arity: usize) -> Option<Callee> {
        None
    }

    /// Tells of a call of one of the program's functions. With `None`, it may be given anything.
    fn pass(&mut self, _: &Name, _arity: usize, _arguments: Option<Vec<Type>>) {}

    /// The value of `current-group()`.
    fn group(&mut self) -> Option<Value> {
        None
    }

    /// Whether strings that differ may be equal, and nodes may have typed values.
    fn compares_loosely(&self) -> bool {
        false
    }
}

impl Host for () {}
