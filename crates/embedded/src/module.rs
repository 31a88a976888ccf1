//! The expressions of one stylesheet module or rule set, and how contexts pass between them.

use std::sync::Arc;

use pleach_ir::{Namespaces, Symbol};

use crate::{
    Compiled, Document, Language, Place, Text, builder::Builder, schematron, scopes::Scopes, xslt,
};

#[derive(Debug, Default, PartialEq)]
pub struct Module {
    pub expressions: Vec<Expression>,
    /// The templates that have a `match`.
    pub templates: Vec<Template>,
    /// The rules of each Schematron pattern, in order.
    pub rule_groups: Vec<Vec<Rule>>,
    /// The modes that declare that the last of several matching templates wins.
    pub lenient_modes: Vec<Symbol>,
    /// Faults in value templates.
    pub errors: Vec<(Place, &'static str)>,
    /// Something that it includes or uses cannot be seen.
    pub(crate) has_gap: bool,
    /// It names a collation or imports a schema, so values that are written differently may be equal.
    pub(crate) compares_loosely: bool,
    pub(crate) strips_space: bool,
    pub(crate) variables: Vec<Declared>,
    pub(crate) scopes: Scopes,
    pub(crate) globals: Vec<usize>,
    pub(crate) units: Vec<Unit>,
    pub(crate) transfers: Vec<(Focus, Port)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Expression {
    pub text: Text,
    pub role: Role,
    pub compiled: Arc<Compiled>,
    pub namespaces: Arc<Namespaces>,
    /// Whatever includes it may bind more prefixes and variables.
    pub is_fragment: bool,
    /// A processor may never read it as XPath: it is conditional, or belongs to an extension.
    pub is_tentative: bool,
    pub(crate) focus: Focus,
    /// The innermost local variable.
    pub(crate) scope: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Value,
    /// A match pattern or a rule's context.
    Pattern,
    /// The test of a `report`, which a good document fails.
    Absence,
    /// Not written, but what an instruction selects by default.
    Implied,
    /// The nothing between the braces of `{}`, where something may yet be typed.
    Blank,
}

/// A variable or parameter.
#[derive(Clone, Debug, PartialEq)]
pub struct Declared {
    /// As it is written.
    pub name: Symbol,
    /// That of the name.
    pub place: Place,
    /// It is neither a parameter nor global, so all its uses stand beside it.
    pub is_local_variable: bool,
    pub(crate) key: Symbol,
    /// The expression that gives its value, unless that can come from elsewhere.
    pub(crate) value: Option<usize>,
    pub(crate) outer: Option<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Template {
    pub pattern: usize,
    /// Empty for `#all`.
    pub modes: Vec<Symbol>,
    pub priority: Option<f64>,
    /// It may be left out, or have another priority, for reasons that are not known.
    pub is_conditional: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    pub context: usize,
}

/// Where a context node comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Focus {
    Document,
    /// The nodes that a [`Unit`] is run on.
    Unit(usize),
    /// The nodes that an expression selects.
    Selected(usize),
    Unknown,
}

/// A template, key or rule: code that is run on nodes that it does not select itself.
#[derive(Debug, PartialEq)]
pub(crate) struct Unit {
    pub(crate) pattern: Option<usize>,
    pub(crate) entries: Vec<Port>,
}

/// A way into units.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Port {
    Mode(Symbol),
    Template(Symbol),
    Key(Symbol),
    /// What any mode is applied to.
    SomeMode,
    /// Leads to every mode.
    EveryMode,
    /// Leads to every key.
    EveryKey,
    /// Callers that are not followed.
    Unseen,
}

impl Expression {
    /// Another text, compiled as if it stood here.
    pub fn compile_instead(&self, text: &str) -> Compiled {
        crate::compile::compile(text, &self.namespaces, self.role == Role::Pattern)
    }
}

impl Module {
    /// `include` gives the document that an `href` in another one names. Only Schematron uses it:
    /// its includes are textual, while each XSLT file is a module of its own.
    pub fn new<'a>(
        document: &'a Document,
        include: &dyn Fn(&Document, &str) -> Option<&'a Document>,
    ) -> Module {
        let mut builder = Builder::default();
        match (document.language(), document.root()) {
            (Some(Language::Xslt), Some(root)) => xslt::stylesheet(&mut builder, root),
            (Some(Language::Schematron), Some(root)) => {
                schematron::schema(&mut builder, root, include)
            }
            _ => {}
        }
        builder.module.has_gap |= document.has_gap;
        Module { scopes: Scopes::of(&builder.module.variables), ..builder.module }
    }

    /// The local variable of this key around an expression.
    pub(crate) fn local(&self, expression: usize, key: &str) -> Option<&Declared> {
        Some(&self.variables[self.scopes.find(self.expressions[expression].scope?, key)?])
    }

    /// The local variables around an expression, innermost first.
    pub(crate) fn locals(&self, expression: usize) -> impl Iterator<Item = &Declared> {
        let innermost = self.expressions[expression].scope.map(|index| &self.variables[index]);
        std::iter::successors(innermost, |inner| inner.outer.map(|index| &self.variables[index]))
    }
}
