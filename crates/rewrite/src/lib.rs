//! Internal to Pleach: rewrite rules, after Vion-Dury's "XPath on left and right sides of rules".
//!
//! A rule's two paths become a `shape`: steps to `search` for, and targets to `apply`. They work
//! on a `draft`, a mutable tree laid over the document, on which the evaluator runs the
//! predicates. `write` then copies every byte that no edit has touched.

mod apply;
mod computed;
mod draft;
mod effect;
mod footprint;
mod rule;
mod search;
mod shape;
mod strategy;
mod tag;
#[cfg(test)]
mod tests;
mod write;

use std::{fmt, ops::Range};

use pleach_eval::StaticContext;
use pleach_ir::{Namespaces, NodeId, Symbol};
use pleach_xml::Document;

pub use crate::effect::{Change, Effect, application_order, are_independent};
use crate::{draft::Draft, rule::Rule, shape::Shape};

/// Why a rule is ill-formed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub side: Side,
    pub node: NodeId,
    pub message: String,
    pub help: Option<String>,
    pub related: Option<(NodeId, String)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

/// All that keeps a rule from meaning one change, whatever the document.
pub fn check(rule: &pleach_ir::Rule) -> Vec<Fault> {
    Shape::new(rule).err().unwrap_or_default()
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// One pass, in which no rule is applied to what another has just made at the same context.
    pub once: bool,
    /// The prefixes to declare for namespaces that a document does not have in scope.
    pub namespaces: Namespaces,
    /// How many changes may be made, in place of limits that follow the size of the document.
    pub max_steps: Option<u64>,
    /// What a computed value may read. They also give it the time.
    pub files: Option<pleach_xpath::Files>,
}

/// Rules that are ready to run.
pub struct Rewriter {
    rules: Vec<Rule>,
    options: Options,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    /// All of the new document. Its encoding can hold every character.
    pub text: String,
    /// For each rule, whether its left side matched, even if nothing was left to change.
    pub matched: Vec<bool>,
    /// For each rule, how many changes it made.
    pub applied: Vec<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    /// It names the rule, if one is to blame.
    pub message: String,
    pub help: Option<String>,
    /// Bytes of the document.
    pub span: Option<Range<usize>>,
    pub cause: Cause,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The rules do not end. For each, how many changes it had made.
    Endless(Vec<u64>),
    /// The rule of this index would make the document ill-formed.
    Refused(usize),
    Other,
}

impl Rewriter {
    pub fn new(
        rules: &[pleach_ir::Rule],
        scope: &StaticContext,
        options: Options,
    ) -> Result<Rewriter, Error> {
        let rules =
            rules.iter().map(|rule| Rule::new(rule, scope, &options)).collect::<Result<_, _>>()?;
        Ok(Rewriter { rules, options })
    }

    pub fn rewrite(&self, document: &Document) -> Result<Outcome, Error> {
        self.run(document, &self.options)
    }

    /// The same with another [`Options::max_steps`].
    pub fn rewrite_within(&self, document: &Document, max_steps: u64) -> Result<Outcome, Error> {
        self.run(document, &Options { max_steps: Some(max_steps), ..self.options.clone() })
    }

    fn run(&self, document: &Document, options: &Options) -> Result<Outcome, Error> {
        let mut draft = Draft::new(document, &options.namespaces);
        let (matched, applied) = strategy::run(&self.rules, options, &mut draft)?;
        Ok(Outcome { text: write::document(&draft)?, matched, applied })
    }
}

impl Error {
    /// `predicate` goes on from "the rule `name`".
    fn of_rule(name: &Symbol, predicate: &str, help: Option<String>) -> Error {
        let message = format!("the rule `{name}` {predicate}");
        Error { message, help, span: None, cause: Cause::Other }
    }

    fn unrunnable(name: &Symbol, error: pleach_eval::Error) -> Error {
        Error::of_rule(name, &format!("cannot be run: {}", error.message), error.help)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
