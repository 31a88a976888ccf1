//! From the faithful tree to the expressions that the engines take. Nothing else approximates.
//!
//! The engines know sets of nodes and XPath 1.0's three other types. Whatever else there is becomes
//! `Unsupported`: its value is unknown, and its operands are kept so that their paths get checked.
//!
//! Pleach's own dialect is run as well as checked, so it is either exact or unsupported. Pure XPath
//! is only checked, so an upper bound will do. Thus `reverse(a)[1]/b` becomes, in effect,
//! `(a)[unknown][1]/b`. The unknown condition hides which `a` is first, and `b` is still checked.

mod call;
mod path;

use pleach_ir::{
    Binding, CompareOp, Construct, Definitions, Expr, ExprKind, Focus, NodeId, Number, Step,
    ValueType,
    xpath::{self, Literal, Operator, Sign, Tree, TypeOperator, Version},
};
use rustc_hash::FxHashMap;

use crate::{Code, Problem, SourceMap};

/// `a = ("x", "y")` repeats `a` for each value, so there may be only so many values, and only so
/// many parts in `a`.
const MAX_ALTERNATIVES: usize = 32;

/// The language around an expression, which knows its free variables and some of its functions.
pub trait Host {
    /// What stands for `expr`, if the host knows better than the approximator. It is asked about
    /// every expression, parents first. The parts of one that it answers for are its own to pass to
    /// [`Approximator::expr`].
    ///
    /// Under a negation the engines also rely on what is selected, and not only on what is not. So
    /// an answer that is only an upper bound must say so, as [`Expr::some`] does.
    fn answer(&self, expr: &xpath::Expr, approximator: &mut Approximator) -> Option<ExprKind>;
}

/// The host that knows nothing.
impl Host for () {
    fn answer(&self, _: &xpath::Expr, _: &mut Approximator) -> Option<ExprKind> {
        None
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Approximation {
    /// Its parts have the ids of those that they stand for. An id may occur more than once.
    pub expr: Expr,
    /// The real value may repeat nodes or be out of document order, although `expr` is a set.
    pub is_sequence: bool,
}

pub fn approximate(tree: &Tree, host: &dyn Host) -> Approximation {
    let mut approximator = Approximator::new(tree.version, host);
    let (expr, is_sequence) = approximator.watched(&tree.root);
    Approximation { expr, is_sequence }
}

pub struct Approximator<'a> {
    host: &'a dyn Host,
    /// Whether an upper bound will do.
    is_pure_xpath: bool,
    /// The variables that an [`ExprKind::Bound`] binds, each with whether it may hold several nodes.
    pub(crate) bound: FxHashMap<NodeId, bool>,
    /// Whether the expression under way has a sequence that is written as a set.
    is_sequence: bool,
    /// Type errors, each still without the range of its node.
    mismatches: Vec<(NodeId, Problem)>,
}

impl<'a> Approximator<'a> {
    pub(crate) fn new(version: Version, host: &'a dyn Host) -> Approximator<'a> {
        Approximator {
            host,
            is_pure_xpath: version != Version::Pleach,
            bound: FxHashMap::default(),
            is_sequence: false,
            mismatches: Vec::new(),
        }
    }

    /// The host's answer for `source`, or else its approximation.
    pub fn expr(&mut self, source: &xpath::Expr) -> Expr {
        let host = self.host;
        let kind = host.answer(source, self).unwrap_or_else(|| self.kind(source));
        Expr { id: source.id, kind }
    }

    /// Says that the expression under way may repeat nodes or be out of document order, so that
    /// nothing is concluded from positions in it or from its length.
    pub fn note_sequence(&mut self) {
        self.is_sequence = true;
    }

    /// The places where something that is not nodes was used as nodes.
    pub(crate) fn problems(self, map: &SourceMap) -> Vec<Problem> {
        let placed =
            |(id, problem)| Problem { range: map.range(id).unwrap_or_default(), ..problem };
        self.mismatches.into_iter().map(placed).collect()
    }

    /// The approximation of `source`, and whether it stands for a sequence.
    fn watched(&mut self, source: &xpath::Expr) -> (Expr, bool) {
        let earlier = std::mem::take(&mut self.is_sequence);
        let (expr, is_sequence) = (self.expr(source), self.is_sequence);
        self.is_sequence |= earlier;
        (expr, is_sequence)
    }

    fn exprs<'e>(&mut self, sources: impl IntoIterator<Item = &'e xpath::Expr>) -> Vec<Expr> {
        sources.into_iter().map(|source| self.expr(source)).collect()
    }

    fn kind(&mut self, source: &xpath::Expr) -> ExprKind {
        use {Construct as C, xpath::ExprKind as X};
        let construct = match &source.kind {
            X::Literal(literal) => return constant(literal),
            X::Local(local) => match self.bound.get(&local.id) {
                Some(is_sequence) => {
                    self.is_sequence |= is_sequence;
                    return ExprKind::Variable(local.name.to_string().into());
                }
                None => C::Variable(local.name.clone()),
            },
            X::Sequence(members) => return self.sequence(members),
            X::Path(start, steps) => return self.path(*start, steps),
            X::SimpleMap(operands) => return self.simple_map(operands),
            X::Union(all) => {
                return ExprKind::Union(all.iter().map(|it| self.nodes(it, "`|`")).collect());
            }
            X::Or(all) => return ExprKind::Or(self.exprs(all)),
            X::And(all) => return ExprKind::And(self.exprs(all)),
            X::Binary(operator, left, right) => {
                let operands = [self.expr(left), self.expr(right)];
                return self.binary(source.id, *operator, operands);
            }
            X::Unary(Sign::Minus, operand) => return ExprKind::Negate(self.expr(operand).into()),
            X::Typed(TypeOperator::TreatAs, operand, _) if self.is_pure_xpath => {
                return self.expr(operand).kind;
            }
            X::If { condition, then, otherwise } => {
                let [condition, then, otherwise] =
                    [condition, then, otherwise].map(|part| Box::new(self.expr(part)));
                return ExprKind::If { condition, then, otherwise };
            }
            X::Bound { binding, variable, source, body } => {
                return self.binding(*binding, variable, source, body);
            }
            X::Call { is_arrow, .. } => match source.as_call() {
                Some((name, arguments)) if *is_arrow && !self.is_pure_xpath => {
                    let call = Expr { id: source.id, kind: self.call(name, arguments) };
                    return ExprKind::unsupported(C::Arrow, [call]);
                }
                Some((name, arguments)) => return self.call(name, arguments),
                None => C::PartialApplication,
            },
            X::InlineFunction(function) => {
                let operands = vec![(self.expr(&function.body), Focus::Unknown)];
                return ExprKind::Unsupported { construct: C::InlineFunction, operands };
            }
            X::Binder(name) => return ExprKind::Binder(name.clone()),
            X::Error(parts) if parts.is_empty() => return ExprKind::Error,
            X::Error(_) => C::Broken,
            X::Variable(name) => C::Variable(name.clone()),
            X::Concat(_) => C::Concat,
            X::Unary(Sign::Plus, _) => C::UnaryPlus,
            X::Typed(operator, ..) => C::TypeOperator(*operator),
            X::DynamicCall { is_arrow: true, .. } => C::Arrow,
            X::DynamicCall { .. } => C::DynamicCall,
            X::Placeholder => C::PartialApplication,
            X::FunctionRef(..) => C::FunctionRef,
            X::Map(_) => C::Map,
            X::SquareArray(_) | X::CurlyArray(_) => C::Array,
            X::Lookup { .. } => C::Lookup,
        };
        ExprKind::unsupported(construct, self.exprs(source.children()))
    }

    /// An expression that `user` needs to give nodes.
    pub(crate) fn nodes(&mut self, source: &xpath::Expr, user: &str) -> Expr {
        let expr = self.expr(source);
        self.require_nodes(expr, user)
    }

    fn require_nodes(&mut self, expr: Expr, user: &str) -> Expr {
        let found = match value_type(&expr) {
            Some(ValueType::String) => "a string",
            Some(ValueType::Number) => "a number",
            Some(ValueType::Boolean) => "a boolean",
            Some(ValueType::Nodes) | None => return expr,
        };
        let message = format!("{user} needs nodes, but this is {found}");
        let problem = Problem::new(Code::TypeMismatch, Default::default(), message);
        let problem = match &expr.kind {
            ExprKind::String(_) => problem.help("a path is written without quotes"),
            ExprKind::Compare(..) => problem.help("a condition goes in a predicate: `a[. = 1]`"),
            _ if user == "`|`" => problem.help("conditions are joined by `or`"),
            _ => problem,
        };
        self.mismatches.push((expr.id, problem));
        hidden(Construct::Broken, expr)
    }

    fn binary(&mut self, id: NodeId, operator: Operator, operands: [Expr; 2]) -> ExprKind {
        let build = match operator {
            Operator::Is => ExprKind::Is,
            Operator::Intersect => ExprKind::Intersect,
            Operator::Except => ExprKind::Except,
            Operator::Arith(operator) => {
                let [left, right] = operands.map(Box::new);
                return ExprKind::Arith(operator, left, right);
            }
            _ => return self.comparison(id, operator, operands),
        };
        let user = format!("`{}`", operator.symbol());
        let [left, right] = operands.map(|operand| self.require_nodes(operand, &user).into());
        build(left, right)
    }

    fn comparison(&self, id: NodeId, operator: Operator, operands: [Expr; 2]) -> ExprKind {
        let types = operands.each_ref().map(value_type);
        let has = |wanted| types.contains(&Some(wanted));
        let comparison = match operator {
            Operator::General(comparison) if !self.is_pure_xpath => comparison,
            // `a = false()` asks for no `a` in XPath 1.0, and for a false one in 2.0. A stylesheet
            // of one version may be run by a processor of the other, so neither is assumed.
            Operator::General(comparison) if !has(ValueType::Boolean) => comparison,
            // Where it raises no error, `a eq "x"` is true just when `a = "x"` is.
            Operator::Value(comparison @ (CompareOp::Eq | CompareOp::Ne))
                if self.is_pure_xpath && has(ValueType::String) && has(ValueType::Nodes) =>
            {
                comparison
            }
            Operator::Value(comparison)
                if self.is_pure_xpath && types == [Some(ValueType::Number); 2] =>
            {
                comparison
            }
            _ => return ExprKind::unsupported(Construct::Operator(operator), operands),
        };
        let [left, right] = operands;
        if self.is_pure_xpath
            && comparison == CompareOp::Eq
            && let Some(all) = alternatives(id, &left, &right).or(alternatives(id, &right, &left))
        {
            return ExprKind::Or(all);
        }
        ExprKind::Compare(comparison, left.into(), right.into())
    }

    /// `a, b` holds the same nodes as `a | b`.
    fn sequence(&mut self, members: &[xpath::Expr]) -> ExprKind {
        let members = self.exprs(members);
        if members.is_empty() {
            return ExprKind::Union(members);
        }
        if !self.is_pure_xpath || !members.iter().all(is_nodes) {
            return ExprKind::unsupported(Construct::Sequence, members);
        }
        self.note_sequence();
        ExprKind::Union(members)
    }

    /// `a ! b` holds the same nodes as `a/b`, and in any case evaluates `b` at the same nodes.
    fn simple_map(&mut self, operands: &[xpath::Expr]) -> ExprKind {
        let operands = self.exprs(operands);
        let all_nodes = operands.iter().all(is_nodes);
        let step = |it| Step::of(if is_nodes(&it) { it } else { hidden(Construct::SimpleMap, it) });
        let path = Expr::relative(operands.into_iter().map(step).collect());
        if !self.is_pure_xpath || !all_nodes {
            return ExprKind::unsupported(Construct::SimpleMap, [path]);
        }
        self.note_sequence();
        path.kind
    }

    fn binding(
        &mut self,
        binding: Binding,
        variable: &xpath::Local,
        source: &xpath::Expr,
        body: &xpath::Expr,
    ) -> ExprKind {
        let source = self.expr(source);
        let is_let = binding == Binding::Let;
        // The engines bind variables to nodes alone, and the evaluator has no `let`.
        let is_modelled = if is_let { self.is_pure_xpath } else { !is_atomic(&source) };
        if is_modelled && !is_atomic(&source) {
            self.bound.insert(variable.id, is_let);
        }
        let body = self.expr(body);
        if !is_modelled {
            return ExprKind::unsupported(Construct::Binding(binding), [source, body]);
        }
        let is_loop = self.is_pure_xpath && binding == Binding::For;
        self.is_sequence |= is_loop;
        // The type of the whole is taken from the body, but several strings are not a string.
        let gives_values = is_loop && is_atomic(&body);
        let variable = variable.name.to_string().into();
        let bound = ExprKind::Bound { binding, variable, source: source.into(), body: body.into() };
        if gives_values {
            ExprKind::unsupported(Construct::ForValues, [bound.into()])
        } else {
            bound
        }
    }
}

fn constant(literal: &Literal) -> ExprKind {
    match literal {
        Literal::String(text) => ExprKind::String(text.clone()),
        Literal::Double(number) => ExprKind::Number(*number),
        Literal::Integer(digits) | Literal::Decimal(digits) => {
            digits.parse().map_or(ExprKind::Error, |value| ExprKind::Number(Number::new(value)))
        }
    }
}

/// `a = "x"` and `a = "y"`, for `a = ("x", "y")`.
fn alternatives(id: NodeId, subject: &Expr, values: &Expr) -> Option<Vec<Expr>> {
    let ExprKind::Unsupported { construct: Construct::Sequence, operands } = &values.kind else {
        return None;
    };
    let mut size = 0;
    subject.walk(&mut |_| size += 1);
    if operands.len().max(size) > MAX_ALTERNATIVES {
        return None;
    }
    let (mut subject, mut all) = (subject.clone(), Vec::new());
    for (value, _) in operands {
        if !matches!(value.kind, ExprKind::String(_) | ExprKind::Number(_)) {
            return None;
        }
        let kind = ExprKind::Compare(CompareOp::Eq, subject.clone().into(), value.clone().into());
        all.push(Expr { id, kind });
        // A mistake in the subject is to be reported once.
        subject.forget_ids();
    }
    Some(all)
}

/// `expr` in its place, with its value made unknown.
fn hidden(construct: Construct, expr: Expr) -> Expr {
    Expr { id: expr.id, kind: ExprKind::unsupported(construct, [expr]) }
}

fn value_type(expr: &Expr) -> Option<ValueType> {
    expr.value_type(&Definitions::default())
}

fn is_nodes(expr: &Expr) -> bool {
    value_type(expr) == Some(ValueType::Nodes)
}

/// Whether it is known to be a string, a number or a boolean.
fn is_atomic(expr: &Expr) -> bool {
    value_type(expr).is_some_and(|found| found != ValueType::Nodes)
}
