//! Internal to Pleach: the incremental database of files, names, types and diagnostics.
//!
//! A file's text is split into [`Item`]s. Each is parsed, lowered and checked by itself, with ranges
//! that count from its own start, so an edit costs what it changes. The engines are reached only
//! through an [`Environment`], which holds nothing undefined, irregular or non-linear.
//!
//! The modules are layers. From the bottom up they are `base`, `item_tree`, `names`, `inputs`, `run`,
//! `findings`, `check`, `embedded` and `diagnostics`, and none imports one above it.

mod base;
mod check;
mod diagnostics;
pub mod embedded;
pub mod findings;
mod inputs;
mod item_tree;
mod names;
mod run;
#[cfg(test)]
mod tests;

pub use pleach_values::Type as SequenceType;
pub use rowan::{TextRange, TextSize};

pub use crate::{
    base::*,
    check::results::{Validity, result_type, validity},
    diagnostics::{Fingerprint, all_diagnostics, baseline, diagnostics, fingerprints, schemas_of},
    inputs::*,
    item_tree::{Item, ItemKind, item_at, items, parse},
    names::*,
    run::*,
};
