//! Patterns.

use std::sync::Arc;

use pleach_ir::{
    Definitions, Element, Layout, Pattern, Symbol, Value, ValueType, nearest, normalize_space,
};
use pleach_syntax::{AstNode, Fix, SyntaxKind, TextRange, ast};

use crate::{
    Code, Problem, Scope, Target, Undefined, Variable,
    context::{Context, NameKind},
    depth,
    expr::is_cut_short,
};

impl Context<'_> {
    /// A pattern that nothing encloses.
    pub(crate) fn whole_pattern(&mut self, source: Option<ast::Pattern>) -> Pattern {
        self.broken_parts += usize::from(self.has_syntax_errors());
        self.pattern(source)
    }

    pub(crate) fn pattern(&mut self, source: Option<ast::Pattern>) -> Pattern {
        let whole = source.as_ref().is_some_and(|it| !is_cut_short(it.syntax()));
        let pattern = source.and_then(|source| self.try_pattern(&source));
        self.broken_parts += usize::from(!whole || pattern.is_none());
        pattern.unwrap_or(Pattern::Any)
    }

    fn try_pattern(&mut self, source: &ast::Pattern) -> Option<Pattern> {
        use ast::Pattern as P;
        Some(match source {
            P::Element(element) => self.element(element)?,
            P::Attribute(attribute) => Pattern::Attribute(Arc::new(self.attribute(attribute)?)),
            P::Name(name) => self.named(&name.name()?)?,
            P::Keyword(keyword) => match &*keyword.keyword() {
                "any" => Pattern::Any,
                "anyone" => Pattern::AnyElement,
                "text" => Pattern::Text,
                _ => Pattern::None,
            },
            P::Kind(kind) => self.kind(kind)?,
            P::Typeof(query) => self.type_of(query)?,
            P::Literal(literal) => {
                Pattern::Value(Value::Strings(vec![literal.literal()?.value().into()]))
            }
            P::Paren(paren) => paren.inner().map_or(Pattern::Empty, |it| self.pattern(Some(it))),
            P::Postfix(postfix) => self.postfix_pattern(postfix)?,
            P::Bind(bind) => self.chained(bind.names().count(), bind.range(), |cx| {
                let inner = cx.pattern(bind.inner());
                bind.names().fold(inner, |inner, name| {
                    let (variable, id) = cx.bound_variable(bind, &name);
                    Pattern::Bind(inner.into(), variable, id)
                })
            })?,
            P::Chain(chain) => self.pattern_chain(chain)?,
        })
    }

    pub(crate) fn bound_variable(
        &mut self,
        bind: &ast::BindPat,
        name: &ast::Name,
    ) -> (Symbol, pleach_ir::NodeId) {
        let (variable, range) = (Symbol::from(name.text()), name.range());
        self.map.refer(range, Target::Binding(variable.clone()));
        (variable, self.map.add(TextRange::new(bind.range().start(), range.end()), range, range))
    }

    fn element(&mut self, source: &ast::ElementPat) -> Option<Pattern> {
        let name = self.name_class(&source.name()?, NameKind::Element);
        let items = source.attributes().into_iter().flat_map(|list| list.items());
        let attributes: Vec<_> = items.map(|item| self.attributes(&item)).collect();
        let content = source.content().map_or(Pattern::Empty, |it| self.pattern(Some(it)));
        Some(Pattern::Element(Arc::new(Element {
            name: name?,
            attributes: attributes.into_iter().collect::<Option<_>>()?,
            closed: source.is_closed(),
            layout: if source.sees_layout() { Layout::Seen } else { Layout::Skipped },
            content,
            wildcard: false,
        })))
    }

    fn named(&mut self, source: &ast::NameRef) -> Option<Pattern> {
        let key = self.resolve_pattern(source)?;
        Some(Pattern::Named(key, self.id(source.range())))
    }

    pub(crate) fn resolve_pattern(&mut self, source: &ast::NameRef) -> Option<Symbol> {
        let (name, range) = (source.text(), source.range());
        if let Some(key) = self.scope.pattern(&name) {
            self.map.refer(range, Target::Pattern(key.clone()));
            return Some(key);
        }
        let known = self.known(Scope::pattern_names);
        let known = known.iter().map(|name| &**name).chain(["any", "anyone", "text", "none"]);
        let message = format!("there is no type or pattern `{name}`");
        let problem = Problem::new(Code::UndefinedName, range, message)
            .of(Undefined::Pattern((*name).into()));
        let element = format!("{name}{{any}}");
        self.report(match nearest(&name, known) {
            None if name.starts_with(char::is_lowercase) && !name.contains('.') => problem
                .help(format!("a bare word is a name; the element is written `{element}`"))
                .fix(Fix::replace(range, &element)),
            meant => problem.suggest(meant),
        });
        None
    }

    fn kind(&mut self, source: &ast::KindPat) -> Option<Pattern> {
        let mut operands = source.operands();
        Some(match &*source.keyword() {
            "text" => Pattern::TextNode,
            "space" => Pattern::Space,
            "comment" => Pattern::Comment,
            "node" => Pattern::Node,
            "processing-instruction" => Pattern::Instruction(
                source.target().map(|target| normalize_space(&target.value()).into()),
            ),
            "document-node" => {
                let content = operands.next().map_or(Pattern::Any, |it| self.pattern(Some(it)));
                let layout = if source.sees_layout() { Layout::Seen } else { Layout::Skipped };
                Pattern::Document(content.into(), layout)
            }
            "interleave" => {
                let mut parts: Vec<_> = operands.map(|it| self.pattern(Some(it))).collect();
                if parts.len() > 1 {
                    Pattern::Interleave(parts)
                } else {
                    parts.pop().unwrap_or(Pattern::Empty)
                }
            }
            "token" => Pattern::Value(self.value(ast::Pattern::Kind(source.clone()))?),
            _ => return None,
        })
    }

    fn type_of(&mut self, source: &ast::TypeofPat) -> Option<Pattern> {
        let name = source.name()?;
        if !self.in_assertion {
            let problem =
                Problem::new(Code::Syntax, source.range(), "`typeof` stands only in `assert`");
            let why =
                "write the type out, so that better inference cannot change what this selects";
            self.report(problem.help(why));
            return None;
        }
        let text = name.text();
        let is_query = |name: &str| matches!(self.scope.variable(name), Some(Variable::Query(_)));
        let splits = text.match_indices('.').map(|(dot, _)| (&text[..dot], Some(&text[dot + 1..])));
        let found = [(&*text, None)].into_iter().chain(splits).find(|(subject, variable)| {
            is_query(subject) || variable.is_some() && self.scope.is_match(subject)
        });
        let Some((subject, variable)) = found else {
            self.report(self.unknown_subject(&text, name.range()));
            return None;
        };
        let key = Symbol::from(format!("typeof({text})"));
        let (subject, variable) = (subject.into(), variable.map(Into::into));
        self.map.refer(name.range(), Target::Typeof { key: key.clone(), subject, variable });
        Some(Pattern::Named(key, self.id(source.range())))
    }

    fn unknown_subject(&self, text: &str, range: TextRange) -> Problem {
        let problem = |message| Problem::new(Code::UndefinedName, range, message);
        if self.scope.is_match(text) {
            let help = format!("name one of its variables, as in `typeof({text}.x)`");
            return problem(format!("`{text}` is a match, and not a query")).help(help);
        }
        if let Some((subject, _)) = text.split_once('.') {
            return problem(format!("there is no match or query `{subject}`"));
        }
        let known = self.known(Scope::variable_names);
        problem(format!("there is no query `{text}`"))
            .suggest(nearest(text, known.iter().map(|name| &**name)))
    }

    fn postfix_pattern(&mut self, source: &ast::PostfixPat) -> Option<Pattern> {
        self.chained(source.postfixes().count(), source.range(), |cx| {
            let base = cx.pattern(source.base());
            source.postfixes().try_fold(base, |base, postfix| match postfix {
                ast::PatternPostfix::Predicate(predicate) => cx.filter(base, &predicate),
                ast::PatternPostfix::Repetition(repetition) => {
                    let (min, max) = cx.bounds(&repetition)?;
                    Some(base.repeat(min, max))
                }
            })
        })?
    }

    fn bounds(&mut self, repetition: &ast::Repetition) -> Option<(u32, Option<u32>)> {
        let message = match repetition.bounds() {
            Some((min, Some(max))) if min > max => {
                format!("this asks for at least {min} and at most {max}")
            }
            None if self.has_syntax_errors() => return None,
            None => format!("a count is a whole number up to {}", u32::MAX),
            bounds => return bounds,
        };
        self.report(Problem::new(Code::Syntax, repetition.range(), message));
        None
    }

    fn filter(&mut self, base: Pattern, source: &ast::Predicate) -> Option<Pattern> {
        let predicate = self.engine_expr(source.expr(), None);
        let numeric = predicate.value_type(&Definitions::default()) == Some(ValueType::Number);
        let escape = depth::reach(&predicate).escape;
        let Some((id, what)) = numeric.then_some((predicate.id, "a position")).or(escape) else {
            return Some(Pattern::Filter(base.into(), Arc::new(predicate)));
        };
        let message =
            format!("a pattern's predicate sees only its node and below, and {what} looks outside");
        let range = self.map.focus(id).unwrap_or(source.range());
        let help = "describe the surroundings in the enclosing pattern, or use a `query`";
        let title = "Remove the predicate, which makes the pattern wider".to_owned();
        let removal = Fix { title, edits: vec![(source.range(), String::new())] };
        self.report(Problem::new(Code::Irregular, range, message).help(help).alternative(removal));
        None
    }

    fn pattern_chain(&mut self, chain: &ast::ChainPat) -> Option<Pattern> {
        let links = chain.links();
        let differences = links.iter().filter(|(it, _)| it.kind() == SyntaxKind::MINUS).count();
        self.chained(differences, chain.range(), |cx| {
            let mut parts = vec![cx.pattern(chain.operands().next())];
            for (operator, operand) in links {
                let right = cx.pattern(operand);
                if operator.kind() == SyntaxKind::MINUS {
                    let left = Pattern::intersection(parts);
                    parts = vec![Pattern::Difference(left.into(), right.into())];
                } else {
                    parts.push(right);
                }
            }
            match chain.operator() {
                SyntaxKind::COMMA => Pattern::sequence(parts),
                SyntaxKind::PIPE => Pattern::union(merge_strings(parts)),
                _ => Pattern::intersection(parts),
            }
        })
    }
}

/// Makes one value of neighbouring literals.
fn merge_strings(parts: Vec<Pattern>) -> Vec<Pattern> {
    let mut merged = Vec::new();
    for part in parts {
        match (merged.last_mut(), part) {
            (Some(Pattern::Value(Value::Strings(all))), Pattern::Value(Value::Strings(more))) => {
                all.extend(more);
            }
            (_, part) => merged.push(part),
        }
    }
    merged
}
