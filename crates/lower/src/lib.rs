//! Internal to Pleach: syntax trees to plain data.
//!
//! Lowering looks at one declaration and asks a [`Scope`] about names. The result holds no
//! offsets; a [`SourceMap`] beside it does. The checks that unfold names come afterwards, in
//! [`Lowered::check`], so that lowering one declaration never needs another's.

mod attributes;
mod call;
mod check;
mod context;
mod declaration;
mod depth;
mod expr;
pub mod fixture;
mod library;
mod path;
mod pattern;
mod problem;
mod source_map;
mod summary;
#[cfg(test)]
mod tests;

use pleach_ir::{Definitions, Expr, ExprKind, Namespaces, Pattern, Symbol};
pub use pleach_syntax::Fix;
use pleach_syntax::{Dialect, Parse, ast};

use crate::context::Context;
pub use crate::{
    declaration::{Item, Relation, Sides},
    library::{FUNCTIONS_NAMESPACE, is_xslt_function},
    problem::{Code, Place, Problem, Related},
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

    /// Pure XPath is only analysed, never run, and may mean what either XPath 1.0 or 3.1 says.
    fn dialect(&self) -> Dialect {
        Dialect::Pleach
    }

    /// The value of a call to an unprefixed function of the host language, such as `current()`.
    fn function(&self, _name: &str, _arguments: &[Expr]) -> Option<ExprKind> {
        None
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Variable {
    Query(Symbol),
    Param,
    /// What is known of a host language's variable.
    Value(ExprKind),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lowered<T> {
    pub value: T,
    pub map: SourceMap,
    /// Syntax errors first.
    pub problems: Vec<Problem>,
    /// It has a sequence that may repeat nodes or be out of order, which the value has as a set.
    pub has_sequence: bool,
    parse: Parse,
    broken_pattern: bool,
}

/// The first declaration of `parse`, if it has one.
pub fn declaration(parse: &Parse, scope: &dyn Scope) -> Lowered<Option<Item>> {
    Context::run(parse, scope, |cx| parse.declarations().next().map(|item| cx.declaration(&item)))
}

pub fn expr(parse: &Parse, scope: &dyn Scope) -> Lowered<Expr> {
    Context::run(parse, scope, |cx| cx.whole_expr(parse.expr()))
}

pub fn pattern(parse: &Parse, scope: &dyn Scope) -> Lowered<Pattern> {
    Context::run(parse, scope, |cx| cx.whole_pattern(parse.pattern()))
}

impl<T> Lowered<T> {
    /// Regularity, linearity, variables in types, and where string literals stand.
    ///
    /// A fault is reported only where it lies, and not in the declarations that use the faulty one.
    pub fn check(&self, summaries: &dyn Fn(&Symbol) -> Summary) -> Vec<Problem> {
        if self.broken_pattern || !self.parse.errors().is_empty() {
            return Vec::new();
        }
        check::all(&self.parse, &self.map, summaries)
    }

    /// The same for a text that is checked alone, so that no summary is worth keeping.
    pub fn check_among(&self, definitions: &Definitions) -> Vec<Problem> {
        let own = check::defined_name(&self.parse).map(|name| Symbol::from(name.text()));
        let used = self.map.references().iter().filter_map(|it| match &it.target {
            Target::Pattern(name) => Some(name),
            _ => None,
        });
        let summaries = summarize(&definitions.reached(own.iter().chain(used)));
        self.check(&|name| summaries.get(name).cloned().unwrap_or_default())
    }

    /// Whether `any` stands in for a part of a pattern that had an error. Nothing follows from
    /// such a pattern. A broken part of a path becomes [`ExprKind::Error`], and the rest holds.
    pub fn has_broken_pattern(&self) -> bool {
        self.broken_pattern
    }

    pub fn parse(&self) -> &Parse {
        &self.parse
    }
}
