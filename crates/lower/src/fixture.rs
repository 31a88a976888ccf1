//! Source text to plain data without a database, for the tests of other crates.
//!
//! The functions without `try_` panic on any [`Problem`].

use pleach_ir::{Definitions, Expr, Namespaces, Pattern, Rule, Symbol, Table};
use pleach_syntax::{DeclarationKind, Dialect, Parse, ast};

use crate::{Item, Lowered, Problem, Scope, Variable};

/// Any pattern name is accepted, and `$x` is a parameter.
pub fn expr(text: &str) -> Expr {
    File::default().expr(text)
}

pub fn pattern(text: &str) -> Pattern {
    File::default().pattern(text)
}

/// `text` is the two sides, as in `a[?x] -> b[?x]`.
pub fn rule(text: &str) -> Rule {
    File::new(&format!("rule rule = {text}")).rules().remove(0)
}

pub fn definitions(source: &str) -> Definitions {
    File::new(source).definitions
}

pub fn try_expr(text: &str, namespaces: &Namespaces) -> Result<Expr, Vec<Problem>> {
    File { namespaces: namespaces.clone(), ..File::default() }.try_expr(text)
}

pub fn try_pattern(text: &str, namespaces: &Namespaces) -> Result<Pattern, Vec<Problem>> {
    File { namespaces: namespaces.clone(), ..File::default() }.try_pattern(text)
}

/// A whole `.pleach` text. Its imports and schemas are not read.
#[derive(Default)]
pub struct File {
    pub items: Vec<Item>,
    pub namespaces: Namespaces,
    /// Its types, patterns, matches and queries.
    pub definitions: Definitions,
    parses: Vec<Parse>,
}

impl File {
    #[track_caller]
    pub fn new(source: &str) -> File {
        accept(source, File::try_new(source))
    }

    /// The ranges of the problems are relative to their declarations.
    pub fn try_new(source: &str) -> Result<File, Vec<Problem>> {
        let chunks = pleach_syntax::split(source).into_iter();
        let parses = chunks.map(|chunk| pleach_syntax::parse_declaration(&source[chunk])).collect();
        let mut file = File { parses, ..File::default() };
        for item in file.lower().into_iter().filter_map(|lowered| lowered.value) {
            match item {
                Item::Namespace { prefix: Some(prefix), uri } => file.namespaces.bind(prefix, uri),
                Item::Namespace { prefix: None, uri } => file.namespaces.default = uri,
                _ => {}
            }
        }
        let lowered = file.lower();
        file.items = lowered.iter().filter_map(|lowered| lowered.value.clone()).collect();
        let mut table = Table::default();
        for item in file.items.iter().cloned() {
            match item {
                Item::Type { name, pattern }
                | Item::Pattern { name, pattern }
                | Item::Match { name, pattern } => table.define(name, pattern),
                Item::Query { name, at: Some(at), body, .. } => {
                    table.define_query(name, at.then(&body))
                }
                Item::Query { name, body, .. } => table.define_query(name, body),
                _ => {}
            }
        }
        file.definitions = table.into();
        let problems: Vec<_> = lowered.iter().flat_map(|lowered| file.problems(lowered)).collect();
        if problems.is_empty() { Ok(file) } else { Err(problems) }
    }

    #[track_caller]
    pub fn expr(&self, text: &str) -> Expr {
        accept(text, self.try_expr(text))
    }

    #[track_caller]
    pub fn pattern(&self, text: &str) -> Pattern {
        accept(text, self.try_pattern(text))
    }

    pub fn try_expr(&self, text: &str) -> Result<Expr, Vec<Problem>> {
        self.checked(crate::expr(&pleach_syntax::parse_expr(text, Dialect::Pleach), self))
    }

    pub fn try_pattern(&self, text: &str) -> Result<Pattern, Vec<Problem>> {
        self.checked(crate::pattern(&pleach_syntax::parse_pattern(text), self))
    }

    pub fn rules(&self) -> Vec<Rule> {
        let rule =
            |item: &Item| if let Item::Rule(rule) = item { Some(rule.clone()) } else { None };
        self.items.iter().filter_map(rule).collect()
    }

    pub fn input(&self) -> Option<&Pattern> {
        self.items.iter().find_map(|item| if let Item::Input(it) = item { Some(it) } else { None })
    }

    fn lower(&self) -> Vec<Lowered<Option<Item>>> {
        self.parses.iter().map(|parse| crate::declaration(parse, self)).collect()
    }

    fn problems<T>(&self, lowered: &Lowered<T>) -> Vec<Problem> {
        let source = |name: &Symbol| {
            self.definition(name)
                .or(self.find(DeclarationKind::Pattern, name).and_then(|it| it.patterns().next()))
        };
        [lowered.problems.clone(), lowered.check_with_sources(&self.definitions, &source)].concat()
    }

    fn checked<T>(&self, lowered: Lowered<T>) -> Result<T, Vec<Problem>> {
        let problems = self.problems(&lowered);
        if problems.is_empty() { Ok(lowered.value) } else { Err(problems) }
    }

    fn find(&self, kind: DeclarationKind, name: &str) -> Option<ast::Declaration> {
        let mut declarations = self.parses.iter().flat_map(Parse::declarations);
        declarations.find(|it| it.kind() == kind && it.name().is_some_and(|it| it.text() == name))
    }
}

impl Scope for File {
    fn namespaces(&self) -> &Namespaces {
        &self.namespaces
    }

    fn pattern(&self, name: &str) -> Option<Symbol> {
        Some(name.into())
    }

    fn variable(&self, name: &str) -> Option<Variable> {
        let query = self.find(DeclarationKind::Query, name);
        Some(query.map_or(Variable::Param, |_| Variable::Query(name.into())))
    }

    fn is_match(&self, name: &str) -> bool {
        self.find(DeclarationKind::Match, name).is_some()
    }

    fn definition(&self, name: &str) -> Option<ast::Pattern> {
        self.find(DeclarationKind::Type, name)?.patterns().next()
    }
}

#[track_caller]
fn accept<T>(text: &str, result: Result<T, Vec<Problem>>) -> T {
    match result {
        Ok(value) => value,
        Err(problems) => panic!("the fixture `{text}` has problems: {problems:#?}"),
    }
}
