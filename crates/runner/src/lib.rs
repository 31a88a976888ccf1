//! Internal to Pleach: running Schematron rules on documents.
//!
//! ```text
//! RuleSet --Rules::new--> Rules --run--> Outcome --Svrl--> text
//! ```
//!
//! [`Rules`] compiles each expression once, and can be shared between threads. A run walks the
//! document once. It finds the rules that may match a node by the node's name, and tries each
//! pattern from its last step upwards. One evaluator serves the whole run, so a part of a test that
//! does not depend on the context node, such as `//cac:TaxTotal`, is evaluated once.

mod compile;
mod outcome;
mod run;
mod shelf;
mod svrl;
#[cfg(test)]
mod tests;
mod trees;

pub use pleach_embedded::rules::{self as model, RuleSet};

pub use crate::{
    compile::{Choices, Rules},
    outcome::{Failure, Firing, Outcome, Probed, Severity, Spot, Trouble, Words},
    run::Options,
    shelf::Shelf,
    svrl::Svrl,
    trees::document_of,
};
