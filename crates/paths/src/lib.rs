//! Internal to Pleach: static analysis of paths, by translation into patterns.
//!
//! An expression gets its [`meaning`] as a relation of the zipper [`calculus`]. A question about
//! it becomes a condition on the document node, the condition becomes a term of the pattern
//! engine, and the engine intersects that with the input type. "Impossible" is always a proof.

mod analysis;
mod answer;
mod calculus;
mod check;
mod content;
mod describe;
mod input;
mod kinds;
pub mod laws;
mod locate;
mod meaning;
mod nodes;
mod preimage;
mod simplify;
mod summary;
mod to_path;
mod translate;

pub use crate::{
    analysis::{
        Analysis, DEFAULT_BUDGET,
        edits::Editing,
        parents::Parents,
        rows::{Pair, binds, columns},
    },
    answer::*,
    content::{Automaton, AutomatonState, Contents},
    input::Input,
    kinds::{ElementKind, ElementKinds},
    preimage::Accepts,
    summary::{Listing, Member, NodeKind, Summary},
    to_path::NoPath,
};
