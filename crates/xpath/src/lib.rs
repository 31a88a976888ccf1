//! Internal to Pleach: running all of XPath 3.1.
//!
//! ```text
//! faithful tree --compile--> Expression --Evaluator--> Sequence
//! ```
//!
//! An [`Expression`] is compiled once and can be shared between threads. An [`Evaluator`] runs
//! expressions on one thread, and asks its [`Host`] for variables, further functions and files. The
//! lifetime `'a` of an [`Item`] is that of the documents and expressions that it borrows from.

mod atomic;
mod collation;
mod compile;
mod error;
mod host;
mod library;
pub mod limits;
mod node;
mod op;
mod run;
mod stream;
#[cfg(test)]
mod tests;
mod types;
mod uri;
mod value;

pub use crate::{
    atomic::{Atomic, AtomicType, QName},
    collation::Collation,
    compile::{Expression, HostFunction, Settings},
    error::{Culprit, ERRORS_NAMESPACE, Error, Result},
    host::{Files, Host},
    library::{DecimalFormat, adaptive, deep_equal},
    node::{Document, Documents, Node, SharedTree},
    run::{Evaluator, Focus},
    stream::{Aggregate, Streamed, Tally},
    types::Type,
    value::{Array, Function, Item, Map, Sequence, Text},
};
