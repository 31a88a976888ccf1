//! Function calls, and the errors of those that the library has no function for.

use pleach_ir::{
    FUNCTIONS_NAMESPACE, Function, Library, Name, Signature, nearest, standard_prefix,
    xpath::{Expr, ExprKind, Tree},
};
use pleach_syntax::{AstNode, TextRange, ast};

use crate::{
    Code, Lowered, Problem, Target,
    context::{Context, NameKind},
    expr::is_cut_short,
};

impl Context<'_> {
    pub(crate) fn call(&mut self, call: &ast::CallExpr) -> Expr {
        let (Some(name), Some(list)) = (call.name(), call.arguments()) else {
            return self.node(call.range(), ExprKind::BROKEN);
        };
        let arguments = self.exprs(list.exprs());
        let is_broken = self.has_syntax_error_in(list.syntax())
            || list.exprs().last().is_some_and(|last| is_cut_short(last.syntax()));
        let kind = if is_broken {
            ExprKind::Error(arguments)
        } else {
            self.apply(&name, arguments, false)
        };
        self.named_node(call.range(), name.range(), kind)
    }

    /// `a => f(b)` is `f(a, b)`.
    pub(crate) fn arrow(&mut self, arrow: &ast::ArrowExpr) -> Expr {
        let parts: Vec<_> = arrow.syntax().children().skip(1).collect();
        self.chained_expr(parts.len() / 2, arrow.range(), |cx| {
            let mut value = cx.expr(arrow.operand());
            for pair in parts.chunks(2) {
                let (target, list) = (&pair[0], pair.get(1).cloned().and_then(ast::ArgList::cast));
                let function = ast::Expr::cast(target.clone()).map(|it| cx.expr(Some(it)));
                let mut arguments = vec![value];
                arguments.extend(cx.exprs(list.iter().flat_map(ast::ArgList::exprs)));
                let kind = match (ast::NameRef::cast(target.clone()), function) {
                    (Some(name), _) if !cx.has_syntax_errors() => cx.apply(&name, arguments, true),
                    (_, Some(function)) => ExprKind::DynamicCall {
                        function: function.into(),
                        arguments,
                        is_arrow: true,
                    },
                    _ => ExprKind::Error(arguments),
                };
                let end = pair[pair.len() - 1].text_range().end();
                let range = TextRange::new(arrow.range().start(), end);
                value = cx.named_node(range, target.text_range(), kind);
            }
            value
        })
    }

    pub(crate) fn function_ref(&mut self, source: &ast::FunctionRef) -> Expr {
        let (Some(written), Some(arity)) = (source.name(), source.arity()) else {
            let message = "`#` must be followed by a number of arguments";
            self.report(Problem::new(Code::Syntax, source.range(), message));
            return self.node(source.range(), ExprKind::BROKEN);
        };
        let name = self.unchecked_name(&written.text(), written.range(), NameKind::Function);
        let kind = name.map_or(ExprKind::BROKEN, |name| ExprKind::FunctionRef(name, arity));
        self.named_node(source.range(), written.range(), kind)
    }

    fn apply(&mut self, written: &ast::NameRef, arguments: Vec<Expr>, is_arrow: bool) -> ExprKind {
        let (text, range) = (written.text(), written.range());
        let Some(name) = self.name(&text, range, NameKind::Function) else {
            return ExprKind::Error(arguments);
        };
        if let Some(function) = runnable(&name) {
            self.map.refer(range, Target::Function(function));
        }
        let problem = match standard_prefix(&name.namespace) {
            _ if self.is_pure_xpath() => None,
            None => Some(no_function(&text, range).help("Pleach has no extension functions")),
            Some("fn") => check_call(&name, arguments.len(), &name.local, range, false),
            // None of these can be run, and that is what `run` says of them.
            Some(_) => None,
        };
        if let Some(problem) = problem {
            self.report(problem);
        }
        ExprKind::Call { name, arguments, is_arrow }
    }
}

impl Lowered<Tree> {
    /// The calls and references that fit no function of XPath or XSLT, although they are in one of
    /// XPath's namespaces. Those that `is_hosts` accepts, by name and arity, are left alone.
    pub fn check_calls(&self, is_hosts: &dyn Fn(&Name, usize) -> bool) -> Vec<Problem> {
        let mut problems = Vec::new();
        self.value.root.walk(&mut |part| {
            let Some((name, arity)) = part.function() else { return };
            let is_known = Signature::find(name).is_some_and(|it| it.overload(arity).is_some());
            if !is_known && standard_prefix(&name.namespace).is_some() && !is_hosts(name, arity) {
                let range = self.map.name(part.id).unwrap_or_default();
                let written = self.parse.syntax().text().slice(range).to_string();
                problems.extend(check_call(name, arity, &written, range, true));
            }
        });
        problems
    }
}

pub(crate) fn runnable(name: &Name) -> Option<Function> {
    Function::from_name(&name.local).filter(|_| &*name.namespace == FUNCTIONS_NAMESPACE)
}

fn check_call(
    name: &Name,
    arity: usize,
    written: &str,
    range: TextRange,
    in_xslt: bool,
) -> Option<Problem> {
    let signature = match Signature::find(name) {
        None => return Some(unknown_function(name, written, range, in_xslt)),
        Some(signature) if signature.library == Library::Xslt && !in_xslt => {
            let help = format!("`{}` exists only in XSLT", name.local);
            return Some(no_function(written, range).help(help));
        }
        Some(signature) if signature.overload(arity).is_some() => return None,
        Some(signature) => signature,
    };
    let mut arities: Vec<_> = signature.overloads().iter().map(|it| it.arity).collect();
    // Pleach's own users are told what it can run.
    if let Some(function) = runnable(name).filter(|_| !in_xslt) {
        arities.retain(|arity| function.arity().contains(arity));
    }
    let expected = match arities[..] {
        [least] if signature.is_variadic() => format!("at least {least} arguments"),
        [] | [0] => "no arguments".to_owned(),
        [1] => "1 argument".to_owned(),
        [only] => format!("{only} arguments"),
        [least, most] => format!("{least} or {most} arguments"),
        [least, .., most] => format!("{least} to {most} arguments"),
    };
    let message = format!("`{written}` takes {expected}, not {arity}");
    Some(Problem::new(Code::TypeMismatch, range, message))
}

fn no_function(written: &str, range: TextRange) -> Problem {
    Problem::new(Code::UndefinedName, range, format!("there is no function `{written}`"))
}

fn unknown_function(name: &Name, written: &str, range: TextRange, in_xslt: bool) -> Problem {
    let siblings = Signature::all().iter().filter(|it| it.namespace == &*name.namespace);
    let siblings = siblings.filter(|it| in_xslt || it.library != Library::Xslt);
    let mut meant = nearest(&name.local, siblings.map(|it| it.local));
    if &*name.namespace == FUNCTIONS_NAMESPACE {
        // The everyday functions and the kind tests are likelier than the rest of the library.
        let common = Function::ALL.iter().map(|it| it.name()).chain(["text", "node", "comment"]);
        meant = nearest(&name.local, common).or(meant).or(foreign(&name.local));
    }
    let prefix = written.strip_suffix(&*name.local).unwrap_or_default();
    no_function(written, range).suggest(meant.map(|local| format!("{prefix}{local}")).as_deref())
}

/// XPath's word for another language's function.
fn foreign(name: &str) -> Option<&'static str> {
    Some(match name {
        "length" | "len" | "strlen" => "string-length",
        "trim" | "strip" => "normalize-space",
        "lower" | "toLowerCase" => "lower-case",
        "upper" | "toUpperCase" => "upper-case",
        "size" => "count",
        "substr" => "substring",
        "join" => "string-join",
        "ceil" => "ceiling",
        _ => return None,
    })
}
