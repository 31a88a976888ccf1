//! The state of one lowering, and the resolution of prefixes.

use pleach_ir::{Expr, ExprKind, Focus, Name, NameClass, NodeId, Symbol, nearest, normalize_space};
use pleach_syntax::{AstNode, Dialect, Parse, SyntaxNode, TextRange, TextSize, ast};

use crate::{Code, Lowered, MAX_CHAIN, MAX_SUGGESTIONS, Problem, Scope, SourceMap, Target};

pub(crate) struct Context<'a> {
    pub(crate) scope: &'a dyn Scope,
    pub(crate) map: SourceMap,
    pub(crate) locals: Vec<Local>,
    /// How many parts of patterns have been replaced by `any`.
    pub(crate) broken_parts: usize,
    /// How many sequences that may not be in document order have been lowered as node sets.
    pub(crate) unordered: usize,
    pub(crate) in_assertion: bool,
    parse: &'a Parse,
    problems: Vec<Problem>,
    chained: usize,
}

/// A variable of `for`, `some`, `every`, `let` or an inline function.
pub(crate) struct Local {
    pub(crate) name: String,
    pub(crate) range: TextRange,
    /// Whether an [`ExprKind::Bound`] binds it.
    pub(crate) modelled: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum NameKind {
    Element,
    Attribute,
    /// On the namespace axis.
    Prefix,
}

impl<'a> Context<'a> {
    pub(crate) fn run<T>(
        parse: &'a Parse,
        scope: &'a dyn Scope,
        lower: impl FnOnce(&mut Self) -> T,
    ) -> Lowered<T> {
        let mut cx = Context {
            scope,
            map: SourceMap::default(),
            locals: Vec::new(),
            broken_parts: 0,
            unordered: 0,
            in_assertion: false,
            parse,
            problems: parse.errors().iter().map(Problem::from).collect(),
            chained: 0,
        };
        let value = lower(&mut cx);
        let (map, problems) = (cx.map.finish(), cx.problems);
        let has_sequence = cx.unordered > 0;
        Lowered {
            value,
            map,
            problems,
            has_sequence,
            parse: parse.clone(),
            broken_pattern: cx.broken_parts > 0,
        }
    }

    pub(crate) fn is_pure_xpath(&self) -> bool {
        self.scope.dialect() == Dialect::XPath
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

    pub(crate) fn name_class(&mut self, test: &ast::NameTest, kind: NameKind) -> Option<NameClass> {
        let (text, range) = (test.text(), test.range());
        let (namespace, local) = match (braced_name(&text), text.split_once(':')) {
            (Some((uri, local)), _) => (uri.into(), local),
            (_, Some(("*", local))) => return Some(NameClass::Local(local.into())),
            (_, Some((prefix, local))) => (self.namespace(prefix, range.start())?, local),
            _ if text == "*" => return Some(NameClass::Any),
            _ if kind == NameKind::Element => (self.scope.namespaces().default.clone(), &*text),
            _ => (Symbol::default(), &*text),
        };
        if local == "*" {
            return Some(NameClass::Namespace(namespace));
        }
        let name = Name::new(namespace, local);
        match kind {
            NameKind::Element => self.map.refer(range, Target::Element(name.clone())),
            NameKind::Attribute => self.map.refer(range, Target::Attribute(name.clone())),
            NameKind::Prefix => {}
        }
        Some(NameClass::Name(name))
    }

    /// The URI of the prefix that is written at `offset`.
    pub(crate) fn namespace(&mut self, prefix: &str, offset: TextSize) -> Option<Symbol> {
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
        let problem = Problem::new(Code::UndefinedName, range, message);
        if pleach_ir::Axis::ALL.iter().any(|axis| axis.name() == prefix) {
            let fix = crate::Fix::insert(format!("Change to `{prefix}::`"), range.end(), ":");
            return problem.help(format!("an axis ends in two colons: `{prefix}::`")).fix(fix);
        }
        let bound =
            self.known(|it| it.namespaces().prefixes.iter().map(|it| it.0.clone()).collect());
        let problem = match self.scope.dialect() {
            Dialect::Pleach => problem.help(format!("bind it with `namespace {prefix} = \"URI\"`")),
            // How to bind it is for the host language to say.
            Dialect::XPath => problem,
        };
        problem.suggest(nearest(prefix, bound.iter().map(|prefix| &**prefix)))
    }
}

/// The URI and the rest of `Q{uri}local`.
pub(crate) fn braced_name(text: &str) -> Option<(String, &str)> {
    let (uri, local) = text.strip_prefix("Q{")?.split_once('}')?;
    Some((normalize_space(uri), local))
}

/// A construct whose operands all have its own context.
pub(crate) fn unsupported(
    construct: impl Into<Symbol>,
    operands: impl IntoIterator<Item = Expr>,
) -> ExprKind {
    let operands = operands.into_iter().map(|operand| (operand, Focus::Same)).collect();
    ExprKind::Unsupported { construct: construct.into(), operands }
}
