//! Attribute lists and attribute values, which are parsed as patterns but are less than that.

use pleach_ir::{Attribute, Attributes, NameClass, Symbol, Value, normalize_space};
use pleach_syntax::{AstNode, SyntaxKind, ast};
use rustc_hash::FxHashSet;

use crate::{
    Code, Problem,
    context::{Context, NameKind},
};

impl Context<'_> {
    /// One item of an attribute list.
    pub(crate) fn attributes(&mut self, source: &ast::Pattern) -> Option<Attributes> {
        use ast::Pattern as P;
        let mut all = |chain: &ast::ChainPat| {
            let items: Vec<_> = chain.operands().map(|item| self.attributes(&item)).collect();
            items.into_iter().collect::<Option<Vec<_>>>()
        };
        match source.clone().without_parens() {
            P::Chain(chain) if chain.operator() == SyntaxKind::COMMA => {
                all(&chain).map(Attributes::Group)
            }
            P::Chain(chain) if chain.operator() == SyntaxKind::PIPE => {
                all(&chain).map(Attributes::Choice)
            }
            P::Paren(_) => Some(Attributes::Group(Vec::new())),
            P::Postfix(postfix) => {
                let inner = self.attributes(&postfix.base()?)?;
                let Some(wrong) = postfix.postfixes().find(|it| !is_optional(it)) else {
                    return Some(Attributes::Optional(inner.into()));
                };
                let problem =
                    Problem::new(Code::Syntax, wrong.range(), "only `?` can follow an attribute");
                self.report(problem.help("a condition goes after the element: `a{any}[@b > 1]`"));
                None
            }
            P::Bind(bind) if bind.names().count() == 1 => {
                let (inner, may_lack) = match bind.inner()?.without_parens() {
                    P::Postfix(postfix) if postfix.postfixes().all(|it| is_optional(&it)) => {
                        (postfix.base()?, true)
                    }
                    _ => (bind.inner()?, false),
                };
                let attribute = self.one_attribute(&inner, "`as`")?;
                let (variable, id) = self.bound_variable(&bind, &bind.names().next()?);
                let bound = Attributes::Bind(attribute, variable, id);
                Some(if may_lack { Attributes::Optional(bound.into()) } else { bound })
            }
            other => self.one_attribute(&other, "this place").map(Attributes::One),
        }
    }

    pub(crate) fn attribute(&mut self, source: &ast::AttributePat) -> Option<Attribute> {
        let name = self.name_class(&source.name()?, NameKind::Attribute);
        let value = match source.value() {
            Some(value) => self.value(value)?,
            None if source.has_braces() => Value::Strings(vec![Symbol::default()]),
            None => Value::Any,
        };
        Some(Attribute { name: name?, value })
    }

    /// One attribute whose name may be a union or a difference, as in `(@* - @p:*)`.
    fn one_attribute(&mut self, source: &ast::Pattern, user: &str) -> Option<Attribute> {
        let attribute = match source.clone().without_parens() {
            ast::Pattern::Attribute(attribute) => return self.attribute(&attribute),
            ast::Pattern::Chain(chain) if chain.operator() != SyntaxKind::COMMA => {
                let parts: Vec<_> =
                    chain.operands().map(|part| self.one_attribute(&part, user)).collect();
                combine(&chain, parts.into_iter().collect::<Option<_>>()?)
            }
            _ => None,
        };
        if attribute.is_none() {
            let problem =
                Problem::new(Code::Syntax, source.range(), format!("{user} needs one attribute"));
            let help = "write `@a`, `@*`, or a union or difference of names with one value";
            self.report(problem.help(help));
        }
        attribute
    }

    /// A set of strings: literals, `token(..)` and `text`, through `|`, `?` and names.
    pub(crate) fn value(&mut self, source: ast::Pattern) -> Option<Value> {
        let names = source.syntax().descendants().filter_map(ast::NamePat::cast);
        let keys: Vec<_> = names.map(|name| self.resolve_pattern(&name.name()?)).collect();
        keys.into_iter().collect::<Option<Vec<_>>>()?;
        let value = self.strings(source.clone());
        if value.is_none() && !self.has_syntax_errors() {
            let problem =
                Problem::new(Code::TypeMismatch, source.range(), "this is not a set of strings");
            let help =
                "write `text`, a union of string literals, or `token(...)` around such a union";
            self.report(problem.help(help));
        }
        value
    }

    fn strings(&self, source: ast::Pattern) -> Option<Value> {
        use ast::Pattern as P;
        let (mut exact, mut tokens, mut any) = (Vec::new(), Vec::new(), false);
        let mut unfolded = FxHashSet::default();
        let mut pending = vec![(source, false)];
        while let Some((pattern, normalized)) = pending.pop() {
            let found: &mut Vec<Symbol> = if normalized { &mut tokens } else { &mut exact };
            match pattern.without_parens() {
                P::Literal(literal) => {
                    let text = literal.literal()?.value();
                    found.push(if normalized { normalize_space(&text) } else { text }.into());
                }
                P::Paren(_) => found.push(Symbol::default()),
                P::Keyword(keyword) if keyword.keyword() == "anyone" => return None,
                P::Keyword(keyword) => any |= keyword.keyword() != "none",
                P::Postfix(postfix) if postfix.postfixes().all(|it| is_optional(&it)) => {
                    found.push(Symbol::default());
                    pending.push((postfix.base()?, normalized));
                }
                P::Chain(chain) if chain.operator() == SyntaxKind::PIPE => {
                    let parts: Vec<_> = chain.operands().collect();
                    pending.extend(parts.into_iter().rev().map(|part| (part, normalized)));
                }
                P::Kind(kind) if kind.keyword() == "token" => {
                    pending.push((kind.operands().next()?, true));
                }
                P::Name(name) => {
                    let name = name.name()?.text();
                    if unfolded.insert((name.clone(), normalized)) {
                        pending.push((self.scope.definition(&name)?, normalized));
                    }
                }
                _ => return None,
            }
        }
        match (any, exact.is_empty(), tokens.is_empty()) {
            (true, ..) => Some(Value::Any),
            (_, _, true) => Some(Value::Strings(exact)),
            (_, true, _) => Some(Value::Tokens(tokens)),
            _ => None,
        }
    }
}

pub(crate) fn is_optional(postfix: &ast::PatternPostfix) -> bool {
    matches!(postfix, ast::PatternPostfix::Repetition(it) if it.bounds() == Some((0, Some(1))))
}

fn combine(chain: &ast::ChainPat, parts: Vec<Attribute>) -> Option<Attribute> {
    let (first, rest) = parts.split_first()?;
    let names = |parts: &[Attribute]| match parts {
        [only] => only.name.clone(),
        _ => NameClass::Union(parts.iter().map(|part| part.name.clone()).collect()),
    };
    let is_difference = chain.links().iter().all(|(it, _)| it.kind() == SyntaxKind::MINUS);
    let name = match chain.operator() {
        SyntaxKind::PIPE if rest.iter().all(|part| part.value == first.value) => names(&parts),
        _ if is_difference && rest.iter().all(|part| part.value == Value::Any) => {
            NameClass::Except(first.name.clone().into(), names(rest).into())
        }
        _ => return None,
    };
    Some(Attribute { name, value: first.value.clone() })
}
