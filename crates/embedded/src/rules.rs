//! A rule set as something to run.
//!
//! The checker's [`crate::Instruction`]s keep only where nodes go. These [`Instruction`]s keep all
//! of their meaning, and so cover only a part of XSLT. The rest becomes [`Instruction::Refused`].

mod instructions;
mod probe;
mod reader;
mod stylesheet;

use std::sync::Arc;

use pleach_ir::{Name, Namespaces};

pub(crate) use self::{reader::read_schematron, stylesheet::read_stylesheet};
use crate::model::{Place, StaticContext, Text};

#[derive(Clone, Debug, Default)]
pub struct RuleSet {
    pub title: Option<String>,
    pub schema_version: Option<String>,
    pub default_phase: Option<String>,
    /// Those of its `ns` elements.
    pub namespaces: Namespaces,
    pub phases: Vec<Phase>,
    pub patterns: Vec<Pattern>,
    pub assertions: Vec<Assertion>,
    /// Of two with one name and one owner, the first counts. The same goes for functions.
    pub globals: Vec<(Owner, Variable)>,
    pub functions: Vec<Function>,
    pub keys: Vec<Key>,
    /// Every expression, pattern and type in it.
    pub sources: Vec<Source>,
    /// What is wrong with its elements.
    pub faults: Vec<Fault>,
    /// Each [`Instruction::Refused`].
    pub refusals: Vec<Fault>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub place: Place,
    pub message: String,
    pub owner: Owner,
}

/// Where something is declared. Phases and patterns go by their index in the rule set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    Schema,
    Phase(usize),
    Pattern(usize),
}

/// An index into [`RuleSet::sources`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SourceId(pub usize);

#[derive(Clone, Debug)]
pub struct Source {
    pub text: Text,
    pub context: Arc<StaticContext>,
    pub kind: SourceKind,
    pub owner: Owner,
    locals: Option<Arc<Local>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SourceKind {
    Expression,
    Pattern,
    Type,
}

/// A local variable in scope, and those around it.
#[derive(Debug)]
struct Local {
    name: Name,
    outer: Option<Arc<Local>>,
}

#[derive(Clone, Debug)]
pub struct Phase {
    pub id: String,
    pub active: Vec<String>,
    /// The condition on which `#ANY` chooses it.
    pub when: Option<SourceId>,
    /// The nodes to which it confines the rules, with all below them.
    pub from: Option<SourceId>,
}

#[derive(Clone, Debug, Default)]
pub struct Pattern {
    pub id: Option<String>,
    pub title: Option<String>,
    pub role: Option<String>,
    /// The URIs of the documents that it checks instead of the input.
    pub documents: Option<SourceId>,
    /// A node fires only the first of its rules that matches.
    pub is_exclusive: bool,
    pub rules: Vec<Rule>,
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub place: Place,
    pub labels: Labels,
    pub context: SourceId,
    pub body: Vec<Instruction>,
}

/// The attributes by which people and programs know a rule or an assertion.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Labels {
    pub id: Option<String>,
    pub flag: Option<String>,
    pub role: Option<String>,
    pub severity: Option<String>,
    pub see: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Assertion {
    pub place: Place,
    /// Its pattern, and its rule there.
    pub rule: (usize, usize),
    /// A `report` speaks where its test holds, and an `assert` where it does not.
    pub is_report: bool,
    pub labels: Labels,
    pub test: SourceId,
    /// The node to point at instead of the context node.
    pub subject: Option<SourceId>,
    pub message: Message,
    pub diagnostics: Vec<Message>,
    pub properties: Vec<Message>,
}

#[derive(Clone, Debug, Default)]
pub struct Message {
    pub id: Option<String>,
    pub role: Option<String>,
    pub scheme: Option<String>,
    pub language: Option<String>,
    pub body: Vec<Instruction>,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: Name,
    pub place: Place,
    pub declared: Option<SourceId>,
    pub body: Vec<Instruction>,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub name: Name,
    pub parameters: Vec<Variable>,
    pub declared: Option<SourceId>,
    pub body: Vec<Instruction>,
}

#[derive(Clone, Debug)]
pub struct Key {
    pub name: Name,
    pub pattern: SourceId,
    pub body: Vec<Instruction>,
}

/// A list of these gives a sequence, as in XSLT. Where a string is wanted, as for a name or a
/// separator, the string values of that sequence are put together.
#[derive(Clone, Debug)]
pub enum Instruction {
    Text(String),
    Sequence(SourceId),
    CopyOf(SourceId),
    /// Gives one text node. XSLT 1.0 has no separator, and takes the first item alone.
    ValueOf {
        body: Vec<Instruction>,
        separator: Option<Vec<Instruction>>,
    },
    /// Binds a variable for the instructions that follow.
    Let(Box<Variable>),
    /// Runs the first branch whose test holds.
    Choose(Vec<(Option<SourceId>, Vec<Instruction>)>),
    ForEach(SourceId, Vec<Instruction>),
    AnalyzeString(Box<AnalyzeString>),
    Document(Vec<Instruction>),
    Element(Box<NodeName>, Vec<Instruction>),
    Attribute(Box<NodeName>, Vec<Instruction>),
    /// By its index in [`RuleSet::assertions`].
    Assertion(usize),
    /// Notes the value, for an editor. See [`RuleSet::probing`].
    Probe(SourceId),
    /// An error if it is reached, by its index in [`RuleSet::refusals`]. In a stylesheet it holds
    /// those of its parts that would run with the same context, so that they can be probed.
    Refused(usize, Vec<Instruction>),
}

#[derive(Clone, Debug)]
pub struct AnalyzeString {
    pub select: SourceId,
    pub regex: Vec<Instruction>,
    pub flags: Vec<Instruction>,
    pub matching: Vec<Instruction>,
    pub non_matching: Vec<Instruction>,
}

/// The name of an element or an attribute that is built.
#[derive(Clone, Debug)]
pub struct NodeName {
    pub written: Vec<Instruction>,
    pub namespace: Option<Vec<Instruction>>,
    pub in_scope: Arc<Namespaces>,
}

impl RuleSet {
    pub fn source(&self, id: SourceId) -> &Source {
        &self.sources[id.0]
    }

    pub fn rule(&self, (pattern, rule): (usize, usize)) -> &Rule {
        &self.patterns[pattern].rules[rule]
    }
}

impl Source {
    pub fn has_local(&self, name: &Name) -> bool {
        let mut locals = std::iter::successors(self.locals.as_deref(), |it| it.outer.as_deref());
        locals.any(|it| it.name == *name)
    }
}
