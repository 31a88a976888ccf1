//! Internal to Pleach: running paths and patterns on documents.
//!
//! ```text
//! Expr --translate--> AXIL --optimize--> Plan --+--> machine, on any Tree
//!                                               +--> Program: many plans in one pass over events
//! Pattern --> Matcher
//! ```
//!
//! A path of steps and predicates takes time linear in the document for each of its steps,
//! whatever their axes, times a logarithm where nodes are sorted or searched. A pattern takes time
//! linear in the document and in its matches. Nothing recurses on the depth of a document.

mod axil;
mod error;
mod machine;
mod matcher;
mod nodes;
mod plan;
mod regexes;
mod room;
mod serialize;
mod stream;
mod strings;
#[cfg(test)]
mod tests;
mod value;

pub use crate::{
    error::Error,
    machine::Memory,
    matcher::{Match, Matcher},
    nodes::{location, namespaces},
    plan::{Plan, StaticContext},
    serialize::{Role, serialize, write_xml},
    stream::{
        Consumer, Containment, Description, Pass, Program, Reading, Strategy, View, Workspace,
    },
    value::{Atom, Item, Value},
};
