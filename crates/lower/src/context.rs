//! The state of one lowering, and the resolution of prefixes.

use pleach_ir::{
    FUNCTIONS_NAMESPACE, Name, NameClass, NodeId, Symbol, nearest, normalize_space,
    standard_namespace,
    xpath::{Expr, ExprKind, Local, Version},
};
use pleach_syntax::{AstNode, Parse, SyntaxNode, TextRange, TextSize, ast};

use crate::{
    Approximator, Code, Host, Lowered, MAX_CHAIN, MAX_SUGGESTIONS, Problem, Scope, SourceMap,
    Target, Undefined, Variable,
};

pub(crate) struct Context<'a> {
    pub(crate) scope: &'a dyn Scope,
    pub(crate) map: SourceMap,
    /// The variables in scope, innermost last, each with whether it takes one item at a time.
    pub(crate) locals: Vec<(Local, bool)>,
    /// How many parts of patterns have been replaced by `any`.
    pub(crate) broken_parts: usize,
    pub(crate) in_assertion: bool,
    pub(crate) version: Version,
    parse: &'a Parse,
    problems: Vec<Problem>,
    chained: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum NameKind {
    Element,
    Attribute,
    /// On the namespace axis.
    Prefix,
    Variable,
    Function,
    Type,
}

impl<'a> Context<'a> {
    pub(crate) fn run<T>(
        parse: &'a Parse,
        scope: &'a dyn Scope,
        version: Version,
        lower: impl FnOnce(&mut Self) -> T,
    ) -> Lowered<T> {
        let mut cx = Context {
            scope,
            map: SourceMap::default(),
            locals: Vec::new(),
            broken_parts: 0,
            version,
            in_assertion: false,
            parse,
            problems: parse.errors().iter().map(Problem::from).collect(),
            chained: 0,
        };
        let value = lower(&mut cx);
        let (map, problems) = (cx.map.finish(), cx.problems);
        Lowered { value, map, problems, parse: parse.clone(), broken_pattern: cx.broken_parts > 0 }
    }

    pub(crate) fn is_pure_xpath(&self) -> bool {
        self.version != Version::Pleach
    }

    pub(crate) fn has_syntax_errors(&self) -> bool {
        !self.parse.errors().is_empty()
    }

    pub(crate) fn has_syntax_error_in(&self, node: &SyntaxNode) -> bool {
        let errors = self.parse.errors();
        let range = node.text_range();
        let first = errors.partition_point(|error| error.range.start() < range.start());
        errors.get(first).is_some_and(|error| error.range.start() < range.end())
    }

    pub(crate) fn report(&mut self, problem: Problem) {
        self.problems.push(problem);
    }

    /// The names to suggest from, unless too much is wrong already.
    pub(crate) fn known(&self, names: impl FnOnce(&'a dyn Scope) -> Vec<Symbol>) -> Vec<Symbol> {
        if self.problems.len() < MAX_SUGGESTIONS { names(self.scope) } else { Vec::new() }
    }

    pub(crate) fn id(&mut self, range: TextRange) -> NodeId {
        self.map.add(range, range, range)
    }

    pub(crate) fn node(&mut self, range: TextRange, kind: ExprKind) -> Expr {
        Expr { id: self.id(range), kind }
    }

    /// A node with a part that messages about its name point at.
    pub(crate) fn named_node(&mut self, range: TextRange, name: TextRange, kind: ExprKind) -> Expr {
        Expr { id: self.map.add(range, range, name), kind }
    }

    /// Runs `lower` under `links` more levels, unless the tree would get too deep to walk.
    pub(crate) fn chained<T>(
        &mut self,
        links: usize,
        range: TextRange,
        lower: impl FnOnce(&mut Self) -> T,
    ) -> Option<T> {
        if self.chained + links > MAX_CHAIN {
            let message = format!("more than {MAX_CHAIN} operators stand over one another here");
            self.report(Problem::new(Code::Syntax, range, message).help("give parts a name"));
            return None;
        }
        self.chained += links;
        let lowered = lower(self);
        self.chained -= links;
        Some(lowered)
    }

    /// The same for an expression, which becomes an error if it is too deep.
    pub(crate) fn chained_expr(
        &mut self,
        links: usize,
        range: TextRange,
        lower: impl FnOnce(&mut Self) -> Expr,
    ) -> Expr {
        self.chained(links, range, lower).unwrap_or_else(|| self.node(range, ExprKind::BROKEN))
    }

    /// An expression as the engines take it. `user` is what needs it to give nodes, if anything.
    pub(crate) fn approximated(&mut self, source: &Expr, user: Option<&str>) -> pleach_ir::Expr {
        let mut approximator = Approximator::new(self.version, &self.scope);
        // A pattern's predicate is approximated before the `for` around the pattern is.
        let loops = self.locals.iter().filter(|(_, is_one_item)| *is_one_item);
        approximator.bound.extend(loops.map(|(local, _)| (local.id, false)));
        let expr = match user {
            Some(user) => approximator.nodes(source, user),
            None => approximator.expr(source),
        };
        self.problems.extend(approximator.problems(&self.map));
        expr
    }

    /// Lowers and approximates an expression that nothing encloses.
    pub(crate) fn engine_expr(
        &mut self,
        source: Option<ast::Expr>,
        user: Option<&str>,
    ) -> pleach_ir::Expr {
        let faithful = self.whole_expr(source);
        let expr = self.approximated(&faithful, user);
        self.map.faithful.push(pleach_ir::xpath::Tree { version: self.version, root: faithful });
        expr
    }

    pub(crate) fn name_class(&mut self, test: &ast::NameTest, kind: NameKind) -> Option<NameClass> {
        let (text, range) = (test.text(), test.range());
        if text == "*" {
            return Some(NameClass::Any);
        }
        if let Some(local) = text.strip_prefix("*:") {
            return Some(NameClass::Local(local.into()));
        }
        let name = self.name(&text, range, kind)?;
        match kind {
            _ if &*name.local == "*" => return Some(NameClass::Namespace(name.namespace)),
            NameKind::Element => self.map.refer(range, Target::Element(name.clone())),
            NameKind::Attribute => self.map.refer(range, Target::Attribute(name.clone())),
            _ => {}
        }
        Some(NameClass::Name(name))
    }

    /// Expands `a`, `p:a` or `Q{uri}a`.
    pub(crate) fn name(&mut self, text: &str, range: TextRange, kind: NameKind) -> Option<Name> {
        if let Some((uri, local)) = text.strip_prefix("Q{").and_then(|rest| rest.split_once('}')) {
            return Some(Name::new(normalize_space(uri), local));
        }
        let Some((prefix, local)) = text.split_once(':') else {
            let namespace = match kind {
                NameKind::Element | NameKind::Type => self.scope.namespaces().default.clone(),
                NameKind::Function => FUNCTIONS_NAMESPACE.into(),
                _ => Symbol::default(),
            };
            return Some(Name::new(namespace, text));
        };
        // Most processors bind `xs`, `map` and the like unasked.
        if matches!(kind, NameKind::Function | NameKind::Type)
            && self.scope.namespaces().uri(prefix).is_none()
            && let Some(uri) = standard_namespace(prefix)
        {
            return Some(Name::new(uri, local));
        }
        Some(Name::new(self.namespace(prefix, range.start())?, local))
    }

    /// The same for a name that Pleach's dialect never looks up, and where it therefore lets an
    /// unbound prefix pass as a part of the local name.
    pub(crate) fn unchecked_name(
        &mut self,
        text: &str,
        range: TextRange,
        kind: NameKind,
    ) -> Option<Name> {
        let reported = self.problems.len();
        let name = self.name(text, range, kind);
        if name.is_some() || self.is_pure_xpath() {
            return name;
        }
        self.problems.truncate(reported);
        Some(Name::new("", text))
    }

    /// The URI of the prefix that is written at `offset`.
    fn namespace(&mut self, prefix: &str, offset: TextSize) -> Option<Symbol> {
        let range = TextRange::at(offset, TextSize::of(prefix));
        self.map.refer(range, Target::Prefix(prefix.into()));
        let uri = self.scope.namespaces().uri(prefix);
        if uri.is_none() {
            self.report(self.unbound(prefix, range));
        }
        uri
    }

    fn unbound(&self, prefix: &str, range: TextRange) -> Problem {
        let message = format!("the prefix `{prefix}` is not bound");
        let mut problem =
            Problem::new(Code::UndefinedName, range, message).of(Undefined::Prefix(prefix.into()));
        if pleach_ir::Axis::ALL.iter().any(|axis| axis.name() == prefix) {
            let fix = crate::Fix::insert(format!("Change to `{prefix}::`"), range.end(), ":");
            return problem.help(format!("an axis ends in two colons: `{prefix}::`")).fix(fix);
        }
        let bound =
            self.known(|it| it.namespaces().prefixes.iter().map(|it| it.0.clone()).collect());
        // In pure XPath, how to bind it is for the host language to say.
        if !self.is_pure_xpath() {
            problem = problem.help(format!("bind it with `namespace {prefix} = \"URI\"`"));
        }
        problem.suggest(nearest(prefix, bound.iter().map(|prefix| &**prefix)))
    }
}

/// In Pleach's dialect a free variable is a query or a parameter.
impl Host for &dyn Scope {
    fn answer(&self, expr: &Expr, _: &mut Approximator) -> Option<pleach_ir::ExprKind> {
        let ExprKind::Variable(name) = &expr.kind else { return None };
        Some(match self.variable(&name.local)? {
            Variable::Query(key) => pleach_ir::ExprKind::Query(key),
            Variable::Param => pleach_ir::ExprKind::Variable(name.local.clone()),
        })
    }
}
