//! Operators, variables and the other expressions that are neither paths nor calls.

use pleach_ir::{
    ArithOp, Binding, CompareOp, Definitions, Expr, ExprKind, Focus, Number, Start, Step,
    ValueType, nearest,
};
use pleach_syntax::{AstNode, SyntaxKind, TextRange, ast};

use crate::{
    Code, Problem, Target, Variable,
    context::{Context, Local, unsupported},
};

impl Context<'_> {
    /// An expression that nothing encloses.
    pub(crate) fn whole_expr(&mut self, source: Option<ast::Expr>) -> Expr {
        let followed_by_junk = source.as_ref().is_some_and(|it| is_cut_short(it.syntax()));
        let expr = self.expr(source);
        if followed_by_junk { unsupported("broken source", [expr]).into() } else { expr }
    }

    pub(crate) fn expr(&mut self, source: Option<ast::Expr>) -> Expr {
        use ast::Expr as E;
        let Some(source) = source else { return ExprKind::Error.into() };
        let kind = match &source {
            E::Paren(paren) if paren.inner().is_some() => return self.whole_expr(paren.inner()),
            E::Paren(paren) if self.has_syntax_error_in(paren.syntax()) => ExprKind::Error,
            E::Paren(_) if self.is_pure_xpath() => unsupported("the empty sequence", []),
            E::Paren(_) => ExprKind::Union(Vec::new()),
            E::Path(path) => self.path(path),
            E::Step(_) | E::Postfix(_) => self.lone_step(source.clone()),
            E::Chain(chain) => self.chain(chain),
            E::Unary(unary) => self.unary(unary),
            E::Literal(literal) if literal.is_string() => ExprKind::String(literal.value().into()),
            E::Literal(literal) => literal
                .value()
                .parse()
                .map_or(ExprKind::Error, |n| ExprKind::Number(Number::new(n))),
            E::Variable(variable) => variable.name().map_or(ExprKind::Error, |n| self.variable(&n)),
            E::Call(call) => self.call(call),
            E::Arrow(arrow) => self.arrow(arrow),
            E::If(conditional) => {
                let mut parts = conditional.parts();
                let [condition, then, otherwise] =
                    [(); 3].map(|()| Box::new(self.expr(parts.next())));
                ExprKind::If { condition, then, otherwise }
            }
            E::Binding(binding) => self.binding(binding),
            E::Binder(binder) => return self.binder(binder),
            E::Type(cast) => {
                let link = if cast.keyword() == "instance" { "of" } else { "as" };
                unsupported(format!("`{} {link}`", cast.keyword()), [self.expr(cast.operand())])
            }
            E::Map(map) => unsupported("a map", self.exprs(map.parts())),
            E::Array(array) => unsupported("an array", self.exprs(array.members())),
            E::Lookup(lookup) => unsupported("a lookup", self.exprs(lookup.key())),
            E::Function(function) => self.inline_function(function),
            E::FunctionRef(_) => unsupported("a function reference", []),
            E::Placeholder(_) => unsupported("a partial function application", []),
        };
        self.node(source.range(), kind)
    }

    pub(crate) fn exprs(&mut self, sources: impl IntoIterator<Item = ast::Expr>) -> Vec<Expr> {
        sources.into_iter().map(|source| self.expr(Some(source))).collect()
    }

    /// An expression that `user` needs to give nodes.
    pub(crate) fn nodes(&mut self, source: Option<ast::Expr>, user: &str) -> Expr {
        let expr = self.whole_expr(source);
        self.require_nodes(expr, user)
    }

    pub(crate) fn require_nodes(&mut self, expr: Expr, user: &str) -> Expr {
        let found = match value_type(&expr) {
            Some(ValueType::String) => "a string",
            Some(ValueType::Number) => "a number",
            Some(ValueType::Boolean) => "a boolean",
            Some(ValueType::Nodes) | None => return expr,
        };
        let range = self.map.range(expr.id).unwrap_or_default();
        let message = format!("{user} needs nodes, but this is {found}");
        let problem = Problem::new(Code::TypeMismatch, range, message);
        self.report(match &expr.kind {
            ExprKind::String(_) => problem.help("a path is written without quotes"),
            ExprKind::Compare(..) => problem.help("a condition goes in a predicate: `a[. = 1]`"),
            _ if user == "`|`" => problem.help("conditions are joined by `or`"),
            _ => problem,
        });
        self.node(range, unsupported("broken source", [expr]))
    }

    fn chain(&mut self, chain: &ast::ChainExpr) -> ExprKind {
        let links = chain.links();
        let Some((operator, _)) = links.first().cloned() else { return ExprKind::Error };
        let sources = [chain.first()].into_iter().chain(links.iter().map(|(_, it)| it.clone()));
        let mut all = || sources.clone().map(|source| self.expr(source)).collect::<Vec<_>>();
        match operator.text() {
            "or" | "OR" => ExprKind::Or(all()),
            "and" | "AND" | "&" | "∩" => ExprKind::And(all()),
            "|" | "∪" | "union" => {
                let all = all().into_iter();
                ExprKind::Union(all.map(|operand| self.require_nodes(operand, "`|`")).collect())
            }
            "," => {
                let all = all();
                self.sequence(all)
            }
            "!" => {
                let all = all();
                self.simple_map(all)
            }
            text @ ("||" | "to") => unsupported(format!("the operator `{text}`"), all()),
            _ => {
                let nested = self.chained(links.len(), chain.range(), |cx| {
                    let mut left = cx.expr(chain.first());
                    for (index, (operator, right)) in links.iter().enumerate() {
                        let end =
                            right.as_ref().map_or(operator.text_range(), AstNode::range).end();
                        let right = cx.expr(right.clone());
                        let kind = cx.binary(operator.text(), left, right);
                        left = match index + 1 == links.len() {
                            true => kind.into(),
                            false => cx.node(TextRange::new(chain.range().start(), end), kind),
                        };
                    }
                    left.kind
                });
                nested.unwrap_or(ExprKind::Error)
            }
        }
    }

    fn binary(&mut self, operator: &str, left: Expr, right: Expr) -> ExprKind {
        let comparison = match operator {
            "=" | "==" | "eq" => CompareOp::Eq,
            "!=" | "ne" => CompareOp::Ne,
            "<" => CompareOp::Lt,
            "<=" => CompareOp::Le,
            ">" => CompareOp::Gt,
            ">=" => CompareOp::Ge,
            "+" => return ExprKind::Arith(ArithOp::Add, left.into(), right.into()),
            "-" => return ExprKind::Arith(ArithOp::Sub, left.into(), right.into()),
            "*" => return ExprKind::Arith(ArithOp::Mul, left.into(), right.into()),
            "div" => return ExprKind::Arith(ArithOp::Div, left.into(), right.into()),
            "mod" => return ExprKind::Arith(ArithOp::Mod, left.into(), right.into()),
            "is" | "intersect" | "except" => {
                let user = format!("`{operator}`");
                let [left, right] = [left, right].map(|it| self.require_nodes(it, &user).into());
                return match operator {
                    "is" => ExprKind::Is(left, right),
                    "intersect" => ExprKind::Intersect(left, right),
                    _ => ExprKind::Except(left, right),
                };
            }
            _ => return unsupported(format!("the operator `{operator}`"), [left, right]),
        };
        let types = [value_type(&left), value_type(&right)];
        let modelled = match (matches!(operator, "eq" | "ne"), self.is_pure_xpath()) {
            // Where it raises no error, `a eq "x"` is true just when `a = "x"` is.
            (true, true) => {
                types.contains(&Some(ValueType::String)) && types.contains(&Some(ValueType::Nodes))
            }
            (true, false) => false,
            // `a = false()` asks for no `a` in XPath 1.0, and for a false one in 2.0.
            (false, true) => !types.contains(&Some(ValueType::Boolean)),
            (false, false) => true,
        };
        match modelled {
            true => ExprKind::Compare(comparison, left.into(), right.into()),
            false => unsupported(format!("the operator `{operator}`"), [left, right]),
        }
    }

    fn unary(&mut self, unary: &ast::UnaryExpr) -> ExprKind {
        let operand = self.expr(unary.operand());
        match &*unary.sign() {
            "+" => unsupported("a unary `+`", [operand]),
            _ => ExprKind::Negate(operand.into()),
        }
    }

    /// `a, b` holds the same nodes as `a | b`, which is all that analysis asks.
    fn sequence(&mut self, members: Vec<Expr>) -> ExprKind {
        if self.is_pure_xpath() && members.iter().all(is_nodes) {
            self.unordered += 1;
            return ExprKind::Union(members);
        }
        unsupported("a sequence built with `,`", members)
    }

    /// `a ! b` looks from the same nodes as `a/b`.
    fn simple_map(&mut self, operands: Vec<Expr>) -> ExprKind {
        const CONSTRUCT: &str = "the operator `!`";
        let all_nodes = operands.iter().all(is_nodes);
        let steps = operands.into_iter().map(|operand| match is_nodes(&operand) {
            true => Step::of(operand),
            false => Step::of(unsupported(CONSTRUCT, [operand]).into()),
        });
        let path = Expr::path(Start::Context, steps.collect());
        if self.is_pure_xpath() && all_nodes {
            self.unordered += 1;
            return path.kind;
        }
        unsupported(CONSTRUCT, [path])
    }

    fn variable(&mut self, source: &ast::NameRef) -> ExprKind {
        let (name, range) = (source.text(), source.range());
        if let Some(local) = self.locals.iter().rev().find(|local| local.name == name) {
            self.map.refer(range, Target::Local(local.range));
            return match local.modelled {
                true => ExprKind::Variable(name.into()),
                false => unsupported(format!("the variable `${name}`"), []),
            };
        }
        let (target, kind) = match self.scope.variable(&name) {
            Some(Variable::Query(key)) => (Target::Query(key.clone()), ExprKind::Query(key)),
            Some(Variable::Param) => {
                (Target::Param((*name).into()), ExprKind::Variable(name.into()))
            }
            Some(Variable::Value(value)) => (Target::Param(name.into()), value),
            None => {
                self.report(self.undefined_variable(&name, range));
                return ExprKind::Error;
            }
        };
        self.map.refer(range, target);
        kind
    }

    fn undefined_variable(&self, name: &str, range: TextRange) -> Problem {
        let problem = Problem::new(Code::UndefinedName, range, format!("`${name}` is not defined"));
        let outer = self.known(crate::Scope::variable_names);
        let known = || {
            let locals = self.locals.iter().map(|local| &*local.name);
            locals.chain(outer.iter().map(|name| &**name))
        };
        if let Some((left, right)) = name.rsplit_once('-')
            && known().any(|known| known == left)
        {
            let spaced = format!("{left} - {right}");
            let help = format!("a name can hold `-`, so a subtraction needs spaces: `${spaced}`");
            return problem.help(help).fix(crate::Fix::replace(range, &spaced));
        }
        let problem = match self.is_pure_xpath() {
            true => problem,
            false => {
                problem.help(format!("declare it with `param {name}` or `query {name} = ...`"))
            }
        };
        problem.suggest(nearest(name, known()))
    }

    fn binder(&mut self, binder: &ast::Binder) -> Expr {
        let Some(name) = binder.name() else { return ExprKind::Error.into() };
        self.map.refer(name.range(), Target::Binding(name.text().into()));
        let id = self.map.add(binder.range(), name.range(), name.range());
        Expr { id, kind: ExprKind::Binder(name.text().into()) }
    }

    fn binding(&mut self, source: &ast::BindingExpr) -> ExprKind {
        let binding = match &*source.keyword() {
            "for" => Some(Binding::For),
            "some" => Some(Binding::Some),
            "every" => Some(Binding::Every),
            _ => None,
        };
        let outer = self.locals.len();
        let lowered = self.chained(source.bindings().count(), source.range(), |cx| {
            let mut sources = Vec::new();
            for variable in source.bindings() {
                let value = cx.expr(variable.value());
                let modelled = binding.is_some() && !is_atomic(&value);
                sources.push((cx.declare(variable.name(), modelled), value, modelled));
            }
            let mut body = cx.expr(source.body());
            for (variable, value, modelled) in sources.into_iter().rev() {
                let construct = format!("a `{}` expression", source.keyword());
                let kind = match binding.filter(|_| modelled) {
                    Some(binding) => {
                        // XPath 3.1's sequences of values are beyond the analysis.
                        let atomic =
                            cx.is_pure_xpath() && binding == Binding::For && is_atomic(&body);
                        let (source, body) = (value.into(), body.into());
                        let bound =
                            ExprKind::Bound { binding, variable: variable.into(), source, body };
                        match atomic {
                            true => unsupported("a `for` that gives no nodes", [bound.into()]),
                            false => bound,
                        }
                    }
                    None => unsupported(construct, [value, body]),
                };
                body = kind.into();
            }
            body.kind
        });
        self.locals.truncate(outer);
        self.unordered += usize::from(self.is_pure_xpath());
        lowered.unwrap_or(ExprKind::Error)
    }

    fn inline_function(&mut self, function: &ast::FunctionExpr) -> ExprKind {
        let outer = self.locals.len();
        function.parameters().for_each(|parameter| _ = self.declare(parameter.name(), false));
        let operands = function.body().map(|body| (self.expr(Some(body)), Focus::Unknown));
        self.locals.truncate(outer);
        let operands = operands.into_iter().collect();
        ExprKind::Unsupported { construct: "an inline function".into(), operands }
    }

    fn declare(&mut self, name: Option<ast::Name>, modelled: bool) -> String {
        let Some(name) = name else { return String::new() };
        self.map.refer(name.range(), Target::Local(name.range()));
        self.locals.push(Local { name: name.text(), range: name.range(), modelled });
        name.text()
    }
}

fn value_type(expr: &Expr) -> Option<ValueType> {
    expr.value_type(&Definitions::default())
}

pub(crate) fn is_nodes(expr: &Expr) -> bool {
    value_type(expr) == Some(ValueType::Nodes)
}

/// Whether it is known to be a string, a number or a boolean.
pub(crate) fn is_atomic(expr: &Expr) -> bool {
    value_type(expr).is_some_and(|found| found != ValueType::Nodes)
}

/// Whether the parser skipped tokens right after this node, which were probably meant as part of it.
pub(crate) fn is_cut_short(node: &pleach_syntax::SyntaxNode) -> bool {
    node.next_sibling().is_some_and(|next| next.kind() == SyntaxKind::ERROR)
}
