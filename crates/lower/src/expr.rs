//! Operators, variables and the other expressions that are neither paths nor calls.

use pleach_ir::{
    ArithOp, Binding, CompareOp, Name, Number, nearest,
    xpath::{Expr, ExprKind, InlineFunction, Literal, Local, Operator, Sign, TypeOperator},
};
use pleach_syntax::{AstNode, Fix, SyntaxKind, TextRange, ast};

use crate::{
    Code, Problem, Target, Undefined, Variable,
    context::{Context, NameKind},
};

impl Context<'_> {
    /// An expression that nothing encloses.
    pub(crate) fn whole_expr(&mut self, source: Option<ast::Expr>) -> Expr {
        let cut_short = source.as_ref().filter(|it| is_cut_short(it.syntax())).map(AstNode::range);
        let expr = self.expr(source);
        match cut_short {
            Some(range) => self.node(range, ExprKind::Error(vec![expr])),
            None => expr,
        }
    }

    pub(crate) fn expr(&mut self, source: Option<ast::Expr>) -> Expr {
        use ast::Expr as E;
        let Some(source) = source else { return Expr::MISSING };
        let kind = match &source {
            E::Paren(paren) if paren.inner().is_some() => return self.whole_expr(paren.inner()),
            E::Paren(paren) if self.has_syntax_error_in(paren.syntax()) => ExprKind::BROKEN,
            E::Paren(_) => ExprKind::Sequence(Vec::new()),
            E::Path(path) => return self.path(path),
            E::Step(step) => return self.lone_step(step),
            E::Postfix(postfix) => return self.postfix(postfix),
            E::Chain(chain) => return self.chain(chain),
            E::Unary(unary) => {
                let sign = if unary.sign() == "+" { Sign::Plus } else { Sign::Minus };
                ExprKind::Unary(sign, self.expr(unary.operand()).into())
            }
            E::Literal(literal) if literal.is_string() => {
                ExprKind::Literal(Literal::String(literal.value().into()))
            }
            E::Literal(literal) => ExprKind::Literal(number(&literal.value())),
            E::Variable(variable) => match variable.name() {
                Some(name) => {
                    let kind = self.variable(&name).unwrap_or(ExprKind::BROKEN);
                    return self.named_node(source.range(), name.range(), kind);
                }
                None => ExprKind::BROKEN,
            },
            E::Call(call) => return self.call(call),
            E::Arrow(arrow) => return self.arrow(arrow),
            E::If(conditional) => {
                let mut parts = conditional.parts();
                let [condition, then, otherwise] =
                    [(); 3].map(|()| Box::new(self.expr(parts.next())));
                ExprKind::If { condition, then, otherwise }
            }
            E::Binding(binding) => return self.binding(binding),
            E::Binder(binder) => return self.binder(binder),
            E::Type(typed) => self.typed(typed),
            E::Map(map) => self.map_constructor(map),
            E::Array(array) if array.opening() == "[" => {
                ExprKind::SquareArray(self.exprs(array.members()))
            }
            E::Array(array) => {
                ExprKind::CurlyArray(self.enclosed(array.members().next(), array.range()).into())
            }
            E::Lookup(lookup) => self.lookup(None, lookup),
            E::Function(function) => self.inline_function(function),
            E::FunctionRef(reference) => return self.function_ref(reference),
            E::Placeholder(_) => ExprKind::Placeholder,
        };
        self.node(source.range(), kind)
    }

    pub(crate) fn exprs(&mut self, sources: impl IntoIterator<Item = ast::Expr>) -> Vec<Expr> {
        sources.into_iter().map(|source| self.expr(Some(source))).collect()
    }

    /// What stands between the braces that end at `range`, where nothing means `()`.
    fn enclosed(&mut self, source: Option<ast::Expr>, range: TextRange) -> Expr {
        match source {
            Some(source) => self.expr(Some(source)),
            None => self.node(TextRange::empty(range.end()), ExprKind::Sequence(Vec::new())),
        }
    }

    fn chain(&mut self, chain: &ast::ChainExpr) -> Expr {
        let links = chain.links();
        let flat = match links.first().map_or("", |(operator, _)| operator.text()) {
            "or" | "OR" => ExprKind::Or,
            "and" | "AND" | "&" | "∩" => ExprKind::And,
            "|" | "∪" | "union" => ExprKind::Union,
            "," => ExprKind::Sequence,
            "!" => ExprKind::SimpleMap,
            "||" => ExprKind::Concat,
            _ => return self.binary_chain(chain, links),
        };
        let sources = [chain.first()].into_iter().chain(links.into_iter().map(|(_, it)| it));
        let operands = sources.map(|source| self.expr(source)).collect();
        self.node(chain.range(), flat(operands))
    }

    /// `a - b + c` is `(a - b) + c`.
    fn binary_chain(&mut self, chain: &ast::ChainExpr, links: Vec<ast::Link<ast::Expr>>) -> Expr {
        self.refuse_chained_comparisons(chain, &links);
        self.chained_expr(links.len(), chain.range(), |cx| {
            let mut left = cx.expr(chain.first());
            for (token, right) in links {
                let end = right.as_ref().map_or(token.text_range(), AstNode::range).end();
                let right = cx.expr(right);
                let kind = match operator(token.text()) {
                    Some(operator) => ExprKind::Binary(operator, left.into(), right.into()),
                    None => ExprKind::Error(vec![left, right]),
                };
                let range = TextRange::new(chain.range().start(), end);
                left = cx.named_node(range, token.text_range(), kind);
            }
            left
        })
    }

    /// XPath 1.0 reads `a = b = c` as `(a = b) = c`, and later versions not at all.
    fn refuse_chained_comparisons(
        &mut self,
        chain: &ast::ChainExpr,
        links: &[ast::Link<ast::Expr>],
    ) {
        let compares = |links: &[ast::Link<ast::Expr>]| {
            use Operator as O;
            let first = links.first().and_then(|link| operator(link.0.text()));
            matches!(first, Some(O::General(_) | O::Value(_) | O::Is | O::Precedes | O::Follows))
        };
        let mut inner = chain.syntax().children().filter_map(ast::ChainExpr::cast);
        if self.is_pure_xpath()
            && self.version != pleach_ir::xpath::Version::XPath1
            && compares(links)
            && (links.len() > 1 || inner.any(|it| compares(&it.links())))
        {
            let problem = Problem::new(Code::Syntax, chain.range(), "comparisons do not chain");
            self.report(problem.help("join them with `and`, or put one in parentheses"));
        }
    }

    fn typed(&mut self, source: &ast::TypeExpr) -> ExprKind {
        let operator = match &*source.keyword() {
            "instance" => TypeOperator::InstanceOf,
            "treat" => TypeOperator::TreatAs,
            "castable" => TypeOperator::CastableAs,
            _ => TypeOperator::CastAs,
        };
        let operand = self.expr(source.operand());
        match source.target().and_then(|target| self.sequence_type(&target)) {
            Some(target) => ExprKind::Typed(operator, operand.into(), target),
            None => ExprKind::Error(vec![operand]),
        }
    }

    fn map_constructor(&mut self, source: &ast::MapExpr) -> ExprKind {
        let parts = self.exprs(source.parts());
        if parts.len() % 2 == 1 || self.has_syntax_error_in(source.syntax()) {
            return ExprKind::Error(parts);
        }
        let mut parts = parts.into_iter();
        ExprKind::Map(std::iter::from_fn(|| parts.next().zip(parts.next())).collect())
    }

    pub(crate) fn lookup(&mut self, base: Option<Expr>, source: &ast::Lookup) -> ExprKind {
        let key = match source.token() {
            Some(token) if token.kind() == SyntaxKind::STAR => None,
            Some(token) => {
                let is_fraction =
                    token.kind() == SyntaxKind::NUMBER && token.text().contains(['.', 'e', 'E']);
                if is_fraction || token.text().starts_with("Q{") {
                    let problem = Problem::new(
                        Code::Syntax,
                        token.text_range(),
                        "a key after `?` is a name or an integer",
                    );
                    self.report(problem.help("put any other key in parentheses"));
                }
                let key = match token.kind() {
                    SyntaxKind::NUMBER => number(token.text()),
                    _ => Literal::String(token.text().into()),
                };
                Some(self.node(token.text_range(), ExprKind::Literal(key)))
            }
            None => Some(self.expr(source.key())),
        };
        ExprKind::Lookup { base: base.map(Box::new), key: key.map(Box::new) }
    }

    fn variable(&mut self, source: &ast::NameRef) -> Option<ExprKind> {
        let (text, range) = (source.text(), source.range());
        let name = self.variable_name(&text, range)?;
        if let Some((local, _)) = self.locals.iter().rfind(|(local, _)| local.name == name) {
            self.map.refer(range, Target::Local(self.map.range(local.id)?));
            return Some(ExprKind::Local(local.clone()));
        }
        let target = match self.scope.variable(&text) {
            Some(Variable::Query(key)) => Target::Query(key),
            Some(Variable::Param) => Target::Param(text.into()),
            None => {
                self.report(self.undefined_variable(&text, range));
                return None;
            }
        };
        self.map.refer(range, target);
        Some(ExprKind::Variable(name))
    }

    fn variable_name(&mut self, text: &str, range: TextRange) -> Option<Name> {
        if self.is_pure_xpath() {
            self.name(text, range, NameKind::Variable)
        } else {
            Some(Name::new("", text))
        }
    }

    fn undefined_variable(&self, name: &str, range: TextRange) -> Problem {
        let problem = Problem::new(Code::UndefinedName, range, format!("`${name}` is not defined"))
            .of(Undefined::Variable(name.into()));
        let outer = self.known(crate::Scope::variable_names);
        let known = || {
            let locals = self.locals.iter().map(|(local, _)| &*local.name.local);
            locals.chain(outer.iter().map(|name| &**name))
        };
        if let Some((left, right)) = name.rsplit_once('-')
            && known().any(|known| known == left)
        {
            let spaced = format!("{left} - {right}");
            let help = format!("a name can hold `-`, so a subtraction needs spaces: `${spaced}`");
            return problem.help(help).fix(Fix::replace(range, &spaced));
        }
        let help = format!("declare it with `param {name}` or `query {name} = ...`");
        problem.help(help).suggest(nearest(name, known()))
    }

    fn binder(&mut self, binder: &ast::Binder) -> Expr {
        let Some(name) = binder.name() else { return Expr::MISSING };
        self.map.refer(name.range(), Target::Binding(name.text().into()));
        let id = self.map.add(binder.range(), name.range(), name.range());
        Expr { id, kind: ExprKind::Binder(name.text().into()) }
    }

    fn binding(&mut self, source: &ast::BindingExpr) -> Expr {
        let binding = match &*source.keyword() {
            "for" => Binding::For,
            "let" => Binding::Let,
            "some" => Binding::Some,
            _ => Binding::Every,
        };
        let (outer, range) = (self.locals.len(), source.range());
        let lowered = self.chained_expr(source.bindings().count(), range, |cx| {
            let mut clauses = Vec::new();
            for clause in source.bindings() {
                let value = cx.expr(clause.value());
                let start = if clauses.is_empty() { range } else { clause.range() }.start();
                clauses.push((start, cx.declare(&clause, binding != Binding::Let), value));
            }
            let mut body = cx.expr(source.body());
            for (start, variable, value) in clauses.into_iter().rev() {
                let kind =
                    ExprKind::Bound { binding, variable, source: value.into(), body: body.into() };
                body = cx.node(TextRange::new(start, range.end()), kind);
            }
            body
        });
        self.locals.truncate(outer);
        lowered
    }

    fn inline_function(&mut self, source: &ast::FunctionExpr) -> ExprKind {
        let outer = self.locals.len();
        let mut parameters = Vec::new();
        for parameter in source.parameters() {
            let declared = parameter.declared().and_then(|it| self.sequence_type(&it));
            parameters.push((self.declare(&parameter, false), declared));
        }
        let result = source.result().and_then(|it| self.sequence_type(&it));
        let body = self.enclosed(source.body(), source.range());
        self.locals.truncate(outer);
        ExprKind::InlineFunction(Box::new(InlineFunction { parameters, result, body }))
    }

    fn declare(&mut self, source: &ast::VarBinding, is_one_item: bool) -> Local {
        let (text, range) = match source.name() {
            Some(name) => (name.text(), name.range()),
            None => (String::new(), TextRange::empty(source.range().end())),
        };
        let name = self.variable_name(&text, range).unwrap_or_else(|| Name::new("", &*text));
        let local = Local { id: self.id(range), name };
        if !text.is_empty() {
            self.map.refer(range, Target::Local(range));
            self.locals.push((local.clone(), is_one_item));
        }
        local
    }
}

fn operator(text: &str) -> Option<Operator> {
    use {CompareOp as C, Operator as O};
    let comparisons = [C::Eq, C::Ne, C::Lt, C::Le, C::Gt, C::Ge];
    let arithmetic = [ArithOp::Add, ArithOp::Sub, ArithOp::Mul, ArithOp::Div, ArithOp::Mod];
    let others =
        [O::Is, O::Precedes, O::Follows, O::IntegerDivide, O::Range, O::Intersect, O::Except];
    let comparisons = comparisons.map(O::General).into_iter().chain(comparisons.map(O::Value));
    // The parser has reported `==`, and what it means is plain.
    let text = if text == "==" { "=" } else { text };
    comparisons.chain(arithmetic.map(O::Arith)).chain(others).find(|it| it.symbol() == text)
}

fn number(text: &str) -> Literal {
    if text.contains(['e', 'E']) {
        return Literal::Double(Number::new(text.parse().unwrap_or(f64::NAN)));
    }
    fn or_zero(digits: &str) -> &str {
        if digits.is_empty() { "0" } else { digits }
    }
    match text.trim_start_matches('0').split_once('.') {
        Some((whole, fraction)) => {
            let (whole, fraction) = (or_zero(whole), or_zero(fraction.trim_end_matches('0')));
            Literal::Decimal(format!("{whole}.{fraction}").into())
        }
        None => Literal::Integer(or_zero(text.trim_start_matches('0')).into()),
    }
}

/// Whether the parser skipped tokens right after this node, which were probably meant as part of it.
pub(crate) fn is_cut_short(node: &pleach_syntax::SyntaxNode) -> bool {
    node.next_sibling().is_some_and(|next| next.kind() == SyntaxKind::ERROR)
}
