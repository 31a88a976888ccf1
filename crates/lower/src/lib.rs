//! Internal to Pleach: syntax trees to plain data.
//!
//! Lowering looks at one declaration and asks a [`Scope`] about names. The result holds no
//! offsets; a [`SourceMap`] beside it does. The checks that unfold names come afterwards, in
//! [`Lowered::check`], so that lowering one declaration never needs another's.
//!
//! An expression is lowered to the faithful tree of [`pleach_ir::xpath`], from which
//! [`approximate()`] derives what the engines take.

mod approximate;
mod attributes;
mod call;
mod check;
mod context;
mod declaration;
mod depth;
mod expr;
pub mod fixture;
mod path;
mod pattern;
mod problem;
mod source_map;
mod summary;
#[cfg(test)]
mod tests;
mod types;

use pleach_ir::{
    Definitions, Expr, Namespaces, Pattern, Symbol,
    xpath::{SequenceType, Tree, Version},
};
pub use pleach_syntax::Fix;
use pleach_syntax::{AstNode, Dialect, Parse, ast};

use crate::context::Context;
pub use crate::{
    approximate::{Approximation, Approximator, Host, approximate},
    check::{Sources, Tightness},
    declaration::{Item, Relation, Sides},
    problem::{Anchor, Code, Problem, Related, Undefined},
    source_map::{Reference, SourceMap, Target},
    summary::{Summary, summarize},
};

/// How many operators such as `+`, `=` and `except` may stand over one another. Unlike `|`, `,`,
/// `and` and `or`, each of them is a level of the lowered tree.
pub const MAX_CHAIN: usize = 1000;

/// Each "did you mean" reads every name in scope, so only so many errors of a file get one.
pub const MAX_SUGGESTIONS: usize = 100;

/// What the names in the source stand for.
pub trait Scope {
    fn namespaces(&self) -> &Namespaces;

    /// The key in [`Definitions`] of a type, a pattern or a schema's definition.
    fn pattern(&self, name: &str) -> Option<Symbol>;

    /// That of queries, and of expressions that stand by themselves.
    fn version(&self) -> Version {
        Version::Pleach
    }

    fn variable(&self, name: &str) -> Option<Variable>;

    /// Whether `match name` exists.
    fn is_match(&self, _name: &str) -> bool {
        false
    }

    /// The source of a type, for an attribute's value that names it.
    fn definition(&self, _name: &str) -> Option<ast::Pattern> {
        None
    }

    /// For suggestions, after a failed look-up.
    fn pattern_names(&self) -> Vec<Symbol> {
        Vec::new()
    }

    /// For suggestions, after a failed look-up.
    fn variable_names(&self) -> Vec<Symbol> {
        Vec::new()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Variable {
    Query(Symbol),
    Param,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lowered<T> {
    pub value: T,
    pub map: SourceMap,
    /// Syntax errors first.
    pub problems: Vec<Problem>,
    pub parse: Parse,
    broken_pattern: bool,
}

/// The first declaration of `parse`, if it has one.
pub fn declaration(parse: &Parse, scope: &dyn Scope) -> Lowered<Option<Item>> {
    let first = parse.declarations().next();
    Context::run(parse, scope, Version::Pleach, |cx| first.map(|item| cx.declaration(&item)))
}

/// An expression in Pleach's dialect, as the engines take it.
pub fn expr(parse: &Parse, scope: &dyn Scope) -> Lowered<Expr> {
    Context::run(parse, scope, scope.version(), |cx| cx.engine_expr(parse.expr(), None))
}

pub fn pattern(parse: &Parse, scope: &dyn Scope) -> Lowered<Pattern> {
    Context::run(parse, scope, Version::Pleach, |cx| cx.whole_pattern(parse.pattern()))
}

/// The faithful tree of an expression. All of XPath 3.1 is read, whatever the version.
///
/// Free variables and unknown functions are no problems here: the host resolves and reports them,
/// with the help of [`Lowered::check_calls`].
pub fn xpath(text: &str, namespaces: &Namespaces, version: Version) -> Lowered<Tree> {
    let dialect = if version == Version::Pleach { Dialect::Pleach } else { Dialect::XPath };
    let parse = pleach_syntax::parse_expr(text, dialect);
    Context::run(&parse, &Open(namespaces), version, |cx| {
        let root = cx.whole_expr(parse.expr());
        // This finds type errors that hold for every host, such as `"a"/b`.
        cx.approximated(&root, None);
        Tree { version, root }
    })
}

/// A sequence type, such as the value of an `as` attribute.
pub fn sequence_type(text: &str, namespaces: &Namespaces) -> Lowered<Option<SequenceType>> {
    let parse = pleach_syntax::parse_sequence_type(text);
    let source = parse.syntax().children().find_map(ast::SequenceType::cast);
    let source = source.filter(|_| parse.errors().is_empty());
    Context::run(&parse, &Open(namespaces), Version::XPath31, |cx| cx.sequence_type(&source?))
}

/// The scope in which every variable exists, and no pattern has a name.
struct Open<'a>(&'a Namespaces);

impl Scope for Open<'_> {
    fn namespaces(&self) -> &Namespaces {
        self.0
    }

    fn pattern(&self, _: &str) -> Option<Symbol> {
        None
    }

    fn variable(&self, _: &str) -> Option<Variable> {
        Some(Variable::Param)
    }
}

impl<T> Lowered<T> {
    /// Regularity, linearity, variables in types, and where string literals stand.
    ///
    /// A fault is reported only where it lies, and not in the declarations that use the faulty one.
    pub fn check(&self, summaries: &dyn Fn(&Symbol) -> Summary, sources: Sources) -> Vec<Problem> {
        if self.broken_pattern || !self.parse.errors().is_empty() {
            return Vec::new();
        }
        check::all(&self.parse, &self.map, summaries, sources)
    }

    /// The same for a text that is checked alone, so that no summary is worth keeping.
    pub fn check_among(&self, definitions: &Definitions) -> Vec<Problem> {
        self.check_with_sources(definitions, &|_| None)
    }

    fn check_with_sources(&self, definitions: &Definitions, sources: Sources) -> Vec<Problem> {
        let own = check::defined_name(&self.parse).map(|name| Symbol::from(name.text()));
        let used = self.map.references().iter().filter_map(|it| match &it.target {
            Target::Pattern(name) => Some(name),
            _ => None,
        });
        let summaries = summarize(&definitions.reached(own.iter().chain(used)));
        self.check(&|name| summaries.get(name).cloned().unwrap_or_default(), sources)
    }

    /// Whether `any` stands in for a part of a pattern that had an error. Nothing follows from
    /// such a pattern. A broken part of a path becomes an error node, and the rest holds.
    pub fn has_broken_pattern(&self) -> bool {
        self.broken_pattern
    }

    /// The same places and problems, for a value that is derived from this one.
    pub fn with<U>(self, value: U) -> Lowered<U> {
        let Lowered { map, problems, parse, broken_pattern, .. } = self;
        Lowered { value, map, problems, parse, broken_pattern }
    }

    pub fn parse(&self) -> &Parse {
        &self.parse
    }
}
