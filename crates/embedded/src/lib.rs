//! Internal to Pleach: the XPath in XSLT and Schematron, and the nodes that it starts from.
//!
//! A [`Document`] is XML read tolerantly. A [`Module`] lists its expressions, each with a symbolic
//! context. A [`Program`] joins modules and finds which contexts may hold nodes that are not the
//! input's. A [`Resolver`] then gives each expression as plain paths over the input.

mod builder;
mod compile;
mod document;
mod module;
mod overlap;
mod program;
mod reader;
mod resolve;
mod schematron;
mod scopes;
#[cfg(test)]
mod tests;
mod text;
mod xslt;

pub use crate::{
    compile::Compiled,
    document::{Document, Entities, Include, IncludeKind, Language},
    module::{Declared, Expression, Module, Role, Rule, Template},
    overlap::{Overlaps, alternatives, default_priority, may_overlap},
    program::Program,
    resolve::{Resolved, Resolver, Stance},
    text::{Place, Text},
};
