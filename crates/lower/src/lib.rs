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
#[cfg(test)]
mod tests;

use pleach_ir::{Definitions, Expr, ExprKind, Namespaces, Pattern, Symbol};
use pleach_syntax::{Dialect, Parse, ast};
pub use pleach_syntax::{Fix, nearest};

use crate::context::Context;
pub use crate::{
    declaration::{Item, Relation, Sides},
    library::{FUNCTIONS_NAMESPACE, is_xslt_function},
    problem::{Code, Place, Problem, Related},
    source_map::{Reference, SourceMap, Target},
};

/// How many operators such as `+`, `=` and `except` may stand over one another. Unlike `|`, `,`,
/// `and` and `or`, each of them is a level of the lowered tree.
pub const MAX_CHAIN: usize = 1000;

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
    /// `definitions` holds the patterns that this one reaches, itself included. An absent name
    /// counts as a well-formed element type. A fault is reported only where it lies, and not in
    /// the declarations that use the faulty one.
    pub fn check(&self, definitions: &Definitions) -> Vec<Problem> {
        check::all(&self.parse, &self.map, definitions, self.broken_pattern)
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
