//! Function calls.

use std::ops::RangeInclusive;

use pleach_ir::{Binding, Expr, ExprKind, Function, Symbol, nearest};
use pleach_syntax::{AstNode, TextRange, ast};

use crate::{
    Code, Problem, Target,
    context::{Context, braced_name, unsupported},
    expr::{is_atomic, is_cut_short},
    library::{self, FUNCTIONS_NAMESPACE},
};

impl Context<'_> {
    pub(crate) fn call(&mut self, call: &ast::CallExpr) -> ExprKind {
        let (Some(name), Some(list)) = (call.name(), call.arguments()) else {
            return ExprKind::Error;
        };
        let arguments = self.exprs(list.exprs());
        let partial = list.exprs().any(|it| matches!(it, ast::Expr::Placeholder(_)));
        let broken = self.has_syntax_error_in(list.syntax())
            || list.exprs().last().is_some_and(|last| is_cut_short(last.syntax()));
        match partial || broken {
            true => unsupported("a partial function application", arguments),
            false => self.apply(&name, arguments),
        }
    }

    /// `a => f(b)` is `f(a, b)`.
    pub(crate) fn arrow(&mut self, arrow: &ast::ArrowExpr) -> ExprKind {
        const CONSTRUCT: &str = "the operator `=>`";
        let parts: Vec<_> = arrow.syntax().children().skip(1).collect();
        let lowered = self.chained(parts.len() / 2, arrow.range(), |cx| {
            let mut value = cx.expr(arrow.operand());
            for pair in parts.chunks_exact(2) {
                let list = ast::ArgList::cast(pair[1].clone());
                let mut arguments = vec![value];
                arguments.extend(cx.exprs(list.iter().flat_map(ast::ArgList::exprs)));
                let kind = match ast::NameRef::cast(pair[0].clone()) {
                    Some(name) if !cx.has_syntax_errors() => cx.apply(&name, arguments),
                    _ => {
                        arguments.extend(cx.exprs(ast::Expr::cast(pair[0].clone())));
                        unsupported(CONSTRUCT, arguments)
                    }
                };
                let range = TextRange::new(arrow.range().start(), pair[1].text_range().end());
                value = cx.node(range, kind);
            }
            unsupported(CONSTRUCT, [value])
        });
        lowered.unwrap_or(ExprKind::Error)
    }

    fn apply(&mut self, name: &ast::NameRef, arguments: Vec<Expr>) -> ExprKind {
        let (text, range) = (name.text(), name.range());
        let opaque = |arguments| unsupported(format!("the function `{text}`"), arguments);
        let Some(local) = self.standard_name(&text, range) else { return opaque(arguments) };
        if let Some(value) = self.scope.function(local, &arguments) {
            return value;
        }
        let modelled = Function::from_name(local);
        if let Some(function) = modelled {
            self.map.refer(range, Target::Function(function));
            if function.arity().contains(&arguments.len()) {
                return self.modelled(function, arguments);
            }
        }
        let standard = library::arity(local, self.is_pure_xpath());
        match standard.or(modelled.map(Function::arity)) {
            None => self.report(self.unknown_function(local, range)),
            Some(arity) if !arity.contains(&arguments.len()) => {
                // Pleach's own users are told what it can run.
                let runnable = modelled.filter(|_| !self.is_pure_xpath()).map(Function::arity);
                let expected = describe(runnable.unwrap_or(arity));
                let message = format!("`{local}` takes {expected}, not {}", arguments.len());
                self.report(Problem::new(Code::TypeMismatch, range, message));
            }
            Some(_) if modelled.is_some() => {
                let given = describe(arguments.len()..=arguments.len());
                return unsupported(format!("the function `{text}` with {given}"), arguments);
            }
            Some(_) => {}
        }
        opaque(arguments)
    }

    fn modelled(&mut self, function: Function, mut arguments: Vec<Expr>) -> ExprKind {
        use Function as F;
        let needs_nodes = match function {
            F::LocalName | F::NamespaceUri | F::Name => true,
            F::Count | F::Sum => !self.is_pure_xpath(),
            F::Exists | F::Empty | F::Min | F::Max | F::Avg | F::StringJoin => false,
            _ => return ExprKind::Call(function, arguments),
        };
        let is_list = |it: &Expr| matches!(it.kind, ExprKind::Bound { binding: Binding::For, .. });
        let takes_list = !matches!(function, F::LocalName | F::NamespaceUri | F::Name);
        if arguments.first().is_none_or(|it| !is_atomic(it) || takes_list && is_list(it)) {
            return ExprKind::Call(function, arguments);
        }
        if needs_nodes {
            let user = format!("`{}`", function.name());
            arguments = arguments.into_iter().map(|it| self.require_nodes(it, &user)).collect();
        }
        unsupported(format!("`{}` of something other than nodes", function.name()), arguments)
    }

    /// The local name of a function in the standard namespace, and `None` for any other.
    fn standard_name<'t>(&mut self, text: &'t str, range: TextRange) -> Option<&'t str> {
        let (uri, local): (Symbol, _) = match (braced_name(text), text.split_once(':')) {
            (Some((uri, local)), _) => (uri.into(), local),
            (_, Some((prefix, local))) => {
                let bound = self.scope.namespaces().uri(prefix).is_some();
                match library::conventional_namespace(prefix).filter(|_| !bound) {
                    Some(uri) => (uri.into(), local),
                    None => (self.namespace(prefix, range.start())?, local),
                }
            }
            _ => return Some(text),
        };
        if !self.is_pure_xpath() && !library::is_standard_namespace(&uri) {
            let message = format!("there is no function `{text}`");
            let problem = Problem::new(Code::UndefinedName, range, message);
            self.report(problem.help("Pleach has no extension functions"));
        }
        (&*uri == FUNCTIONS_NAMESPACE).then_some(local)
    }

    fn unknown_function(&self, name: &str, range: TextRange) -> Problem {
        let message = format!("there is no function `{name}`");
        let problem = Problem::new(Code::UndefinedName, range, message);
        if library::is_xslt_function(name) {
            return problem.help(format!("`{name}` exists only in XSLT"));
        }
        let modelled = Function::ALL.iter().map(|function| function.name());
        let close = nearest(name, modelled.chain(["text", "node", "comment"]));
        let meant = close.or_else(|| nearest(name, library::names(self.is_pure_xpath())));
        problem.suggest(meant.or(library::foreign(name)))
    }
}

fn describe(arity: RangeInclusive<usize>) -> String {
    match arity.into_inner() {
        (0, 0) => "no arguments".to_owned(),
        (1, 1) => "1 argument".to_owned(),
        (min, usize::MAX) => format!("at least {min} arguments"),
        (min, max) if min == max => format!("{min} arguments"),
        (min, max) if min + 1 == max => format!("{min} or {max} arguments"),
        (min, max) => format!("{min} to {max} arguments"),
    }
}
