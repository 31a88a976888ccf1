//! Internal to Pleach: the sequence type of every expression, and where one can fail.
//!
//! Take this expression, on an `item` that has any number of `tag`s:
//!
//! ```text
//! if (count(tag) = 1) then upper-case(tag) else lower-case(tag)
//! ```
//!
//! The [`Typer`] asks its [`Host`] how many nodes the step gives, and gets `element(tag)*`. Each
//! `tag` here is one *term*, so what the condition says of the first holds of the others. In the first
//! branch the type is thus `element(tag)`, which fits. In the second there are none or several, and
//! that is a [`Finding`].
//!
//! The typer is quick, and knows nothing of how the parts of a document depend on each other. So a
//! finding that only some documents bear out is a suspicion. A [`Route`] leads from the document node
//! to it. That gives the exact engine a [`Goal`] to search for, and then runs on what the engine finds.

mod atomics;
mod count;
pub mod declarations;
mod finding;
mod host;
mod notation;
mod route;
mod terms;
mod typer;
mod types;

pub use crate::{
    atomics::Atomics,
    count::Count,
    finding::{Constant, Fault, Finding, FindingKind, Misfit, User},
    host::{Callee, Content, Host, NodeSet, Reached, Variable},
    route::{Code, Failure, Goal, Route, Stage},
    typer::{Mark, Scope, Test, Typer, Value},
    types::{Items, NodeKinds, Nodes, Repetition, Type},
};
