//! Declarations.

use pleach_ir::{Expr, ExprKind, Number, Pattern, Rule, Symbol, xpath};
use pleach_syntax::{AstNode, DeclarationKind, SyntaxKind, ast};

use crate::{Code, Problem, context::Context};

/// One declaration. A missing name or string is empty.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Item {
    Type { name: Symbol, pattern: Pattern },
    Pattern { name: Symbol, pattern: Pattern },
    Match { name: Symbol, pattern: Pattern },
    Query { name: Symbol, annotation: Option<Pattern>, at: Option<Expr>, body: Expr },
    Rule(Rule),
    Assert { negated: bool, relation: Relation, sides: Sides },
    Input(Pattern),
    Output(Pattern),
    Sample(Symbol),
    Schema { name: Symbol, file: Symbol },
    Import(Symbol),
    Namespace { prefix: Option<Symbol>, uri: Symbol },
    Param { name: Symbol, default: Option<Expr> },
    Xpath,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    /// `<:`
    Subset,
    /// `==`
    Equal,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Sides {
    Types(Pattern, Pattern),
    Paths(Expr, Expr),
}

impl Context<'_> {
    pub(crate) fn declaration(&mut self, item: &ast::Declaration) -> Item {
        let given = item.name().map(|name| Symbol::from(name.text()));
        let name = given.clone().unwrap_or_default();
        let string = || item.string().map(|it| Symbol::from(it.value())).unwrap_or_default();
        let (mut patterns, mut exprs) = (item.patterns(), item.exprs());
        match item.kind() {
            DeclarationKind::Type => Item::Type { name, pattern: self.definition(item) },
            DeclarationKind::Pattern => Item::Pattern { name, pattern: self.definition(item) },
            DeclarationKind::Match => {
                Item::Match { name, pattern: self.whole_pattern(patterns.next()) }
            }
            DeclarationKind::Query => Item::Query {
                name,
                annotation: item.annotation().map(|it| self.whole_pattern(Some(it))),
                at: item.at().map(|it| self.query_expr(Some(it), Some("`at`"))),
                body: self.query_expr(exprs.next(), None),
            },
            DeclarationKind::Rule => {
                let [left, right] =
                    [exprs.next(), exprs.next()].map(|it| self.engine_expr(it, Some("a rule")));
                let root =
                    self.map.faithful.last().map_or(xpath::Expr::MISSING, |it| it.root.clone());
                let faithful_right = xpath::Tree { version: self.scope.version(), root };
                Item::Rule(Rule { name, left, right, faithful_right })
            }
            DeclarationKind::Assert => self.assertion(item),
            DeclarationKind::Output => Item::Output(self.whole_pattern(patterns.next())),
            DeclarationKind::Input => Item::Input(self.whole_pattern(patterns.next())),
            DeclarationKind::Sample => Item::Sample(string()),
            DeclarationKind::Schema => Item::Schema { name, file: string() },
            DeclarationKind::Import => Item::Import(string()),
            DeclarationKind::Namespace => Item::Namespace { prefix: given, uri: string() },
            DeclarationKind::Xpath => Item::Xpath,
            DeclarationKind::Param => {
                Item::Param { name, default: exprs.next().map(|it| self.default(it)) }
            }
        }
    }

    fn query_expr(&mut self, source: Option<ast::Expr>, user: Option<&str>) -> Expr {
        self.version = self.scope.version();
        self.engine_expr(source, user)
    }

    fn definition(&mut self, item: &ast::Declaration) -> Pattern {
        if let Some(name) = item.name()
            && matches!(&*name.text(), "any" | "anyone" | "text" | "none")
        {
            let message = format!("`{}` is already a built-in pattern", name.text());
            let problem = Problem::new(Code::DuplicateName, name.range(), message);
            self.report(problem.help("choose another name"));
        }
        self.whole_pattern(item.patterns().next())
    }

    fn assertion(&mut self, item: &ast::Declaration) -> Item {
        self.in_assertion = true;
        let (mut patterns, mut exprs) = (item.patterns(), item.exprs());
        let sides = match exprs.next() {
            Some(left) => {
                let [left, right] = [Some(left), exprs.next()]
                    .map(|it| self.engine_expr(it, Some("an assertion on paths")));
                Sides::Paths(left, right)
            }
            None => {
                let [left, right] = [patterns.next(), patterns.next()];
                Sides::Types(self.whole_pattern(left), self.whole_pattern(right))
            }
        };
        let equal = item.has_token(SyntaxKind::EQ2);
        let relation = if equal { Relation::Equal } else { Relation::Subset };
        Item::Assert { negated: item.is_negated(), relation, sides }
    }

    fn default(&mut self, literal: ast::Expr) -> Expr {
        let faithful = self.expr(Some(literal));
        let mut expr = self.approximated(&faithful, None);
        if let ExprKind::Negate(operand) = &expr.kind
            && let ExprKind::Number(number) = operand.kind
        {
            expr.kind = ExprKind::Number(Number::new(-number.get()));
        }
        expr
    }
}
