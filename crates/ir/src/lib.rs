//! Internal to Pleach: paths and patterns as plain data.
//!
//! Every other crate speaks in these terms. They carry no text offsets: a [`NodeId`] is a key
//! into a side table that whoever lowered them keeps.

mod axis;
mod construct;
mod definitions;
mod edit;
mod expr;
mod function;
mod library;
mod name;
mod pattern;
mod position;
mod print;
mod spelling;
mod walk;
pub mod xpath;

pub use crate::{
    axis::Axis,
    construct::Construct,
    definitions::{Definitions, Table},
    edit::{AttributeEdit, Edit, NewElement, NewValue, Piece},
    expr::{
        ArithOp, Binding, CompareOp, Expr, ExprKind, Focus, NodeTest, Number, Start, Step,
        StepKind, ValueType,
    },
    function::Function,
    library::{
        FUNCTIONS_NAMESPACE, Library, Overload, Parameter, Signature, standard_namespace,
        standard_prefix,
    },
    name::{Name, NameClass, Namespaces, XML_NAMESPACE, XSI_NAMESPACE},
    pattern::{
        Attribute, Attributes, Datatype, Element, Layout, Lexical, Members, Pattern, Sample, Value,
    },
    position::{depends_on_position, reads_position},
    print::Printer,
    spelling::{is_slip, nearest},
    walk::Part,
};

/// A string that is cheap to clone.
pub type Symbol = std::sync::Arc<str>;

/// Identifies an expression, a step, a name or a binder within one declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(pub u32);

impl NodeId {
    /// For nodes that no source text stands behind.
    pub const NONE: NodeId = NodeId(u32::MAX);
}

/// A rewrite rule.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rule {
    pub name: Symbol,
    pub left: Expr,
    pub right: Expr,
    /// For the values that `right` cannot express. Its version gives them their meaning.
    pub faithful_right: crate::xpath::Tree,
}

/// XPath's `normalize-space`, which is also XSD's and RELAX NG's `token` normalisation.
pub fn normalize_space(text: &str) -> String {
    let words = text.split([' ', '\t', '\r', '\n']).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join(" ")
}
