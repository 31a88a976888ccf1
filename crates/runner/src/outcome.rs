//! What a run finds. None of it borrows from the document.

use std::fmt::Write;

use pleach_embedded::{
    Place,
    rules::{Assertion, RuleSet},
};
use pleach_xml::Kind;
use pleach_xpath::{Error, Node};

#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The index of the phase that ran, if one did.
    pub phase: Option<usize>,
    /// In the order of the patterns, and then of the nodes.
    pub firings: Vec<Firing>,
    pub troubles: Vec<Trouble>,
    pub probed: Vec<Probed>,
}

/// A rule that has taken a node.
#[derive(Clone, Debug)]
pub struct Firing {
    /// Its pattern, and its index there.
    pub rule: (usize, usize),
    pub node: pleach_xml::Node,
    /// The URI of the node's document, unless that is the input.
    pub document: Option<String>,
    pub failures: Vec<Failure>,
}

/// An `assert` that is false, or a `report` that is true.
#[derive(Clone, Debug)]
pub struct Failure {
    pub assertion: usize,
    pub spot: Spot,
    pub message: Words,
    /// Beside those of the assertion.
    pub diagnostics: Vec<Words>,
    pub properties: Vec<Words>,
}

/// A node, and how to find it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spot {
    pub node: pleach_xml::Node,
    /// The URI of its document, unless that is the input.
    pub document: Option<String>,
    /// With the document's own prefixes.
    pub path: String,
    /// The same in XPath that needs no prefixes, as SVRL has it.
    pub location: String,
}

/// A message with its values filled in.
#[derive(Clone, Debug, Default)]
pub struct Words {
    pub text: String,
    /// The same as XML, if it holds elements.
    pub markup: Option<String>,
}

/// A dynamic error.
#[derive(Clone, Debug)]
pub struct Trouble {
    pub error: Error,
    /// The part of the rule set that raised it.
    pub place: Place,
    pub rule: Option<(usize, usize)>,
    pub assertion: Option<usize>,
    pub spot: Spot,
    /// It arose in a rule's context, which XSLT then takes not to match.
    pub is_in_context: bool,
    /// How many more nodes raised an error in the same assertion.
    pub more: usize,
}

/// One item of the value of a probed expression.
#[derive(Clone, Debug)]
pub enum Probed {
    /// One of the input's.
    Node(pleach_xml::Node),
    /// With the context node from which it was computed.
    Value(String, pleach_xml::Node),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
    Information,
}

impl Outcome {
    pub fn failures(&self) -> impl Iterator<Item = &Failure> {
        self.firings.iter().flat_map(|it| &it.failures)
    }

    /// Whether an error has left a question open.
    pub fn is_incomplete(&self) -> bool {
        self.troubles.iter().any(|it| !it.is_in_context)
    }
}

impl Severity {
    /// The first known word among `severity`, `flag` and `role` decides: the assertion's, and then
    /// its rule's.
    pub fn of(assertion: &Assertion, rules: &RuleSet) -> Severity {
        let labels = [&assertion.labels, &rules.rule(assertion.rule).labels];
        let attributes = labels.into_iter().flat_map(|it| [&it.severity, &it.flag, &it.role]);
        let mut words = attributes.flatten().flat_map(|it| it.split_whitespace());
        let known = |word: &str| match &*word.to_lowercase() {
            "fatal" | "error" => Some(Severity::Error),
            "warning" | "warn" | "nonfatal" | "caution" => Some(Severity::Warning),
            "information" | "informational" | "info" | "hint" | "notice" => {
                Some(Severity::Information)
            }
            _ => None,
        };
        words.find_map(known).unwrap_or(Severity::Error)
    }
}

impl Spot {
    /// `location` is written as the usual implementations write it, in XPath 1.0 or else in 2.0.
    pub(crate) fn of(node: Node, is_first_version: bool) -> Spot {
        let mut location = String::new();
        for node in node.ancestry().collect::<Vec<_>>().into_iter().rev() {
            let (local, ordinal) = (node.local_name(), node.ordinal());
            let quote = if node.namespace().contains('\'') { '"' } else { '\'' };
            let uri = format_args!("namespace-uri()={quote}{}{quote}", node.namespace());
            _ = match (node.kind(), node.namespace().is_empty()) {
                (Kind::Document, _) => Ok(()),
                (Kind::Element, true) => write!(location, "/{local}[{ordinal}]"),
                (Kind::Element, false) if is_first_version => {
                    write!(location, "/*[local-name()='{local}' and {uri}][{ordinal}]")
                }
                (Kind::Element, false) => write!(location, "/*:{local}[{uri}][{ordinal}]"),
                (Kind::Attribute, true) => write!(location, "/@{local}"),
                (Kind::Attribute, false) => {
                    write!(location, "/@*[local-name()='{local}' and {uri}]")
                }
                (Kind::Namespace, _) => write!(location, "/namespace::*[name()='{local}']"),
                (Kind::Text, _) => write!(location, "/text()[{ordinal}]"),
                (Kind::Comment, _) => write!(location, "/comment()[{ordinal}]"),
                (Kind::Instruction, _) => {
                    write!(location, "/processing-instruction('{local}')[{ordinal}]")
                }
            };
        }
        if location.is_empty() {
            location.push('/');
        }
        let document = node.document().loaded_from().map(str::to_owned);
        Spot { node: node.id(), document, path: node.location(), location }
    }
}
