//! What a rewrite rule does to one node, as plain data for the type engine.

use crate::{Expr, Name, NameClass, NodeTest, Symbol};

/// A change to one child node, to its attributes, and to the two ends of its content.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    /// The nodes that it is made to, from the document node.
    pub nodes: Expr,
    /// A test on the child axis that all of those pass.
    pub test: NodeTest,
    /// What stands in the node's place afterwards. Without [`Piece::Itself`], it is deleted.
    pub replacement: Vec<Piece>,
    /// Its new name, or the part of it that is new.
    pub name: Option<NameClass>,
    pub attributes: Vec<AttributeEdit>,
    /// It takes the place of the content.
    pub value: Option<NewValue>,
    pub first: Vec<Piece>,
    pub last: Vec<Piece>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    /// The node that is edited.
    Itself,
    /// One of the nodes that the path selects from the document node.
    Moved(Expr),
    Element(NewElement),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NewElement {
    pub name: Name,
    pub attributes: Vec<(Name, NewValue)>,
    pub value: Option<NewValue>,
    pub children: Vec<Piece>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AttributeEdit {
    Delete(Name),
    Rename {
        old: Name,
        new: Name,
    },
    /// An attribute that is there gets this name and this value.
    Set {
        old: Name,
        new: Name,
        value: NewValue,
    },
    Create(Name, NewValue),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NewValue {
    Literal(Symbol),
    /// It is computed, or comes from a parameter.
    Unknown,
}

impl Edit {
    /// The edit that changes nothing.
    pub fn new(nodes: Expr, test: NodeTest) -> Edit {
        Edit {
            nodes,
            test,
            replacement: vec![Piece::Itself],
            name: None,
            attributes: Vec::new(),
            value: None,
            first: Vec::new(),
            last: Vec::new(),
        }
    }

    /// All that it puts in place, at any depth.
    pub fn pieces(&self) -> Vec<&Piece> {
        let mut all: Vec<_> =
            self.replacement.iter().chain(&self.first).chain(&self.last).collect();
        let mut next = 0;
        while let Some(&piece) = all.get(next) {
            if let Piece::Element(element) = piece {
                all.extend(&element.children);
            }
            next += 1;
        }
        all
    }

    pub fn moves(&self) -> bool {
        self.pieces().iter().any(|piece| matches!(piece, Piece::Moved(_)))
    }
}

impl AttributeEdit {
    pub fn old_name(&self) -> Option<&Name> {
        match self {
            Self::Delete(old) | Self::Rename { old, .. } | Self::Set { old, .. } => Some(old),
            Self::Create(..) => None,
        }
    }

    pub fn new_name(&self) -> Option<&Name> {
        match self {
            Self::Create(new, _) | Self::Rename { new, .. } | Self::Set { new, .. } => Some(new),
            Self::Delete(_) => None,
        }
    }

    pub fn value(&self) -> Option<&NewValue> {
        match self {
            Self::Create(_, value) | Self::Set { value, .. } => Some(value),
            Self::Delete(_) | Self::Rename { .. } => None,
        }
    }
}
