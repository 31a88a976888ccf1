//! Internal to Pleach: regular tree patterns as sets of node sequences.
//!
//! Every question is one of emptiness: is some sequence in both a *subject*, usually the schema,
//! and a *query*? Both are hash-consed [`Term`]s, whose derivatives are taken on demand, so nothing
//! is ever determinised or complemented as a whole. The worst case is exponential in the query;
//! a [`Budget`] turns it into [`Exhausted`].

mod attributes;
mod automaton;
mod bits;
mod budget;
mod capture;
mod complement;
mod example;
mod label;
mod lower;
mod moves;
mod outline;
mod regex;
mod render;
mod solver;
mod store;
mod table;
mod term;
mod test;
mod value;
mod witness;

pub use crate::{
    attributes::{Record, RecordData},
    automaton::State,
    bits::Atoms,
    budget::{Budget, Exhausted, Work},
    capture::{Captured, Guide, Letter},
    example::Written,
    label::{Kind, Labels},
    lower::Marking,
    moves::{Engine, Move, Unfolder},
    outline::Outline,
    regex::Nfa,
    render::{Renderer, union},
    solver::{Options, Solver},
    store::Store,
    table::{Interner, Memo},
    term::{Guard, GuardData, Term, TermData},
    test::{Flag, Test},
    value::Values,
    witness::Witness,
};
