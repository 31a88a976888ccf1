//! XPath into AXIL, as plainly as it can be said: every step is a loop that is then sorted.

mod binders;
mod functions;

use pleach_ir::{self as ir, Axis, Binding, CompareOp, Expr, ExprKind, NodeId, Symbol};
use pleach_xml::Kind;
use rustc_hash::FxHashMap;

use super::{
    Among, Axil, Lambda, Membership, Positions, Reducer, ScalarType, Step, Supply, Test, Type, Var,
};
use crate::{Atom, Error, Matcher, StaticContext, error::Result};

/// The passes and the machine recurse on terms, so their depth is bounded here.
const MAX_DEPTH: usize = 1_000;

pub(crate) struct Translator<'a> {
    scope: &'a StaticContext,
    /// How many pattern predicates enclose the expression.
    nesting: usize,
    pub(crate) supply: Supply,
    pub(crate) shared: Vec<(Symbol, Axil)>,
    pub(crate) matchers: Vec<Matcher>,
    /// How often each query is referred to.
    references: FxHashMap<Symbol, usize>,
    /// The variables of `for`, `some` and `every`.
    locals: Vec<(Symbol, Var)>,
    depth: usize,
}

/// XPath's context: a node, a position and a size.
pub(crate) struct Focus {
    node: Axil,
    position: Axil,
    size: Axil,
}

impl Focus {
    pub(crate) fn single(node: Axil) -> Focus {
        let one = Axil::Constant(Atom::Number(1.0));
        Focus { node, position: one.clone(), size: one }
    }
}

impl<'a> Translator<'a> {
    pub(crate) fn new(expr: &Expr, scope: &'a StaticContext, nesting: usize) -> Translator<'a> {
        let mut references = FxHashMap::default();
        let mut pending = vec![expr];
        while let Some(expr) = pending.pop() {
            if let ExprKind::Query(name) = &expr.kind {
                let count = references.entry(name.clone()).or_default();
                *count += 1;
                pending.extend(scope.definitions.query(name).filter(|_| *count == 1));
            }
            pending.extend(expr.children());
        }
        let (shared, matchers, locals) = Default::default();
        let supply = Supply::new();
        Translator { scope, nesting, supply, shared, matchers, references, locals, depth: 0 }
    }

    /// A scalar, a list or nodes.
    pub(crate) fn term(&mut self, expr: &Expr, focus: &Focus) -> Result<Axil> {
        let depth = self.depth;
        self.descend(expr.id, 1)?;
        let term = self.translate(expr, focus);
        self.depth = depth;
        term
    }

    /// The expression, converted to a scalar type.
    pub(crate) fn scalar(&mut self, expr: &Expr, focus: &Focus, to: Type) -> Result<Axil> {
        if let ExprKind::If { condition, then, otherwise } = &expr.kind {
            // Each branch converts in its own way.
            let condition = self.scalar(condition, focus, Type::Boolean)?;
            let parts =
                [condition, self.scalar(then, focus, to)?, self.scalar(otherwise, focus, to)?];
            return Ok(Axil::If(Box::new(parts)));
        }
        let term = self.term(expr, focus)?;
        Ok(self.convert(term, to))
    }

    fn descend(&mut self, id: NodeId, levels: usize) -> Result<()> {
        self.depth += levels;
        if self.depth <= MAX_DEPTH {
            return Ok(());
        }
        let message = format!("the expression is more than {MAX_DEPTH} steps and predicates deep");
        Err(Error::new(id, message).help("split it into several queries"))
    }

    fn translate(&mut self, expr: &Expr, focus: &Focus) -> Result<Axil> {
        use ExprKind as E;
        Ok(match &expr.kind {
            // Even the `/` at the start of `/(for …)` makes a set of a sequence.
            E::Path(ir::Start::Root, steps)
                if let [ir::Step { kind: ir::StepKind::Expr(_), .. }] = steps[..] =>
            {
                let result = self.path(Axil::Root, steps, &Focus::single(Axil::Root))?;
                if result.ty() == Type::Nodes { result.normalized() } else { result }
            }
            E::Path(start, steps) => self.path(Self::origin(*start, focus), steps, focus)?,
            E::Union(parts) if parts.is_empty() => Axil::Nothing,
            E::Union(parts) => {
                let parts = parts.iter().map(|part| self.nodes(part, focus));
                Axil::Concat(parts.collect::<Result<_>>()?).normalized()
            }
            E::Intersect(left, right) => self.restrict(Membership::Inside, left, right, focus)?,
            E::Except(left, right) => self.restrict(Membership::Outside, left, right, focus)?,
            E::Or(parts) => Axil::Any(self.conditions(parts, focus)?),
            E::And(parts) => Axil::All(self.conditions(parts, focus)?),
            E::Compare(op, left, right) => {
                let (left, right) = (self.term(left, focus)?, self.term(right, focus)?);
                self.compare(*op, left, right)
            }
            E::Is(left, right) => self.same_node(left, right, focus)?,
            E::Arith(op, left, right) => {
                let left = self.scalar(left, focus, Type::Number)?;
                Axil::Arith(*op, Box::new(left), Box::new(self.scalar(right, focus, Type::Number)?))
            }
            E::Negate(operand) => {
                Axil::Negate(Box::new(self.scalar(operand, focus, Type::Number)?))
            }
            E::String(text) => Axil::Constant(Atom::String(text.to_string())),
            E::Number(number) => Axil::Constant(Atom::Number(number.get())),
            E::Call(function, arguments) => self.call(expr.id, *function, arguments, focus)?,
            E::If { condition, then, otherwise } => {
                self.choice(condition, then, otherwise, focus)?
            }
            E::Bound { binding, variable, source, body } => {
                self.quantified(*binding, variable, source, body, focus)?
            }
            E::Variable(name) => self.variable(expr.id, name)?,
            E::Query(name) => self.query(expr.id, name)?,
            E::Binder(_) => Axil::TRUE,
            E::Unsupported { construct, .. } => {
                let help = "beside a binder, in a rule and in a pattern, Pleach runs XPath 1.0 and a few additions";
                return Err(Error::new(expr.id, format!("{construct} cannot be run"))
                    .help(help)
                    .beyond_axil());
            }
            E::SomeOf(_) | E::Error => {
                return Err(Error::new(expr.id, "this expression cannot be run"));
            }
        })
    }

    fn conditions(&mut self, parts: &[Expr], focus: &Focus) -> Result<Vec<Axil>> {
        parts.iter().map(|part| self.scalar(part, focus, Type::Boolean)).collect()
    }

    fn nodes(&mut self, expr: &Expr, focus: &Focus) -> Result<Axil> {
        let term = self.term(expr, focus)?;
        require_nodes(term, expr.id)
    }

    fn origin(start: ir::Start, focus: &Focus) -> Axil {
        match start {
            ir::Start::Context => focus.node.clone(),
            ir::Start::Root => Axil::Root,
        }
    }

    /// The steps from `from`, which is one node or a sorted set of them.
    fn path(&mut self, mut from: Axil, steps: &[ir::Step], focus: &Focus) -> Result<Axil> {
        for (index, step) in steps.iter().enumerate() {
            self.descend(step.id, 1 + step.predicates.len())?;
            from = if from.is_node() {
                let own = Focus::single(from);
                let focus = if own.node == focus.node { focus } else { &own };
                let result = self.step(step, focus)?;
                // `(for …)[2]` keeps the order of the loop; a further step makes a set of it.
                let is_path = steps.len() > 1 || matches!(step.kind, ir::StepKind::Axis(..));
                if is_path && result.ty() == Type::Nodes { result.normalized() } else { result }
            } else {
                let source = require_nodes(from, steps[index.saturating_sub(1)].id)?;
                let build = |source: Axil, lambda: Lambda| match lambda.body.ty() {
                    Type::Nodes => source.guard(lambda),
                    _ => Axil::Map(Box::new(source), Box::new(lambda)),
                };
                let result = self.focused(source, |this, focus| this.step(step, focus), build)?;
                if result.ty() == Type::Nodes { result.normalized() } else { result }
            };
        }
        Ok(if from.is_node() { from.coerce(Type::Nodes) } else { from })
    }

    /// One step from one node, in the order in which its positions count.
    fn step(&mut self, step: &ir::Step, focus: &Focus) -> Result<Axil> {
        let mut result = match &step.kind {
            ir::StepKind::Axis(Axis::Itself, ir::NodeTest::Node) => {
                focus.node.clone().coerce(Type::Nodes)
            }
            ir::StepKind::Axis(axis, test) => {
                let mut step = Step::new(*axis, self.test(*axis, test)?);
                if let ir::NodeTest::Pattern(pattern) = test
                    && let Some(name) = self.element_name(pattern)
                {
                    // The name is quicker to test, and tells a stream which elements to hold.
                    let test = std::mem::replace(&mut step.test, Test::Name(Kind::Element, name));
                    let node = self.supply.fresh();
                    let itself = Axil::Walk(
                        Box::new(Step::new(Axis::Itself, test)),
                        Box::new(Axil::node(node)),
                    );
                    step.filter = Some(Lambda::new(node, itself.fold(Reducer::Exists)));
                }
                Axil::Walk(Box::new(step), Box::new(focus.node.clone()))
            }
            ir::StepKind::Expr(expr) => self.term(expr, focus)?,
        };
        for predicate in &step.predicates {
            let source = require_nodes(result, step.id)?;
            result =
                self.focused(source, |this, focus| this.predicate(predicate, focus), Axil::filter)?;
        }
        Ok(result)
    }

    fn test(&mut self, axis: Axis, test: &ir::NodeTest) -> Result<Test> {
        let principal = match axis {
            Axis::Attribute => Kind::Attribute,
            Axis::Namespace => Kind::Namespace,
            _ => Kind::Element,
        };
        Ok(match test {
            ir::NodeTest::Name(ir::NameClass::Any) => Test::Kind(principal),
            ir::NodeTest::Name(class) => Test::Name(principal, class.clone()),
            ir::NodeTest::Node => Test::Any,
            ir::NodeTest::Text => Test::Kind(Kind::Text),
            ir::NodeTest::Comment => Test::Kind(Kind::Comment),
            ir::NodeTest::Instruction(None) => Test::Kind(Kind::Instruction),
            ir::NodeTest::Instruction(Some(target)) => Test::Instruction(target.clone()),
            ir::NodeTest::Pattern(pattern) => {
                self.matchers.push(Matcher::nested(pattern, self.scope, self.nesting)?);
                Test::Pattern(self.matchers.len() - 1)
            }
        })
    }

    /// The names that a node must have to match a pattern, where that is plain to see.
    fn element_name(&self, pattern: &ir::Pattern) -> Option<ir::NameClass> {
        match pattern {
            ir::Pattern::Element(element) => Some(element.name.clone()),
            ir::Pattern::Filter(inner, _) | ir::Pattern::Difference(inner, _) => {
                self.element_name(inner)
            }
            ir::Pattern::Named(name, _) => self.element_name(self.scope.definitions.pattern(name)?),
            _ => None,
        }
    }

    fn predicate(&mut self, expr: &Expr, focus: &Focus) -> Result<Axil> {
        if let ExprKind::If { condition, then, otherwise } = &expr.kind {
            let condition = self.scalar(condition, focus, Type::Boolean)?;
            let parts =
                [condition, self.predicate(then, focus)?, self.predicate(otherwise, focus)?];
            return Ok(Axil::If(Box::new(parts)));
        }
        let term = self.term(expr, focus)?;
        Ok(match term.ty() {
            Type::Number => {
                Axil::Compare(CompareOp::Eq, Box::new(focus.position.clone()), Box::new(term))
            }
            _ => self.convert(term, Type::Boolean),
        })
    }

    /// A loop over `source` whose body has each node as its focus. The source is gathered in a
    /// cache only if the body asks for `last()`.
    fn focused(
        &mut self,
        source: Axil,
        body: impl FnOnce(&mut Self, &Focus) -> Result<Axil>,
        build: impl FnOnce(Axil, Lambda) -> Axil,
    ) -> Result<Axil> {
        let [node, position, cache] = std::array::from_fn(|_| self.supply.fresh());
        let focus = Focus {
            node: Axil::node(node),
            position: Axil::Var(position, Type::Number),
            size: Axil::CacheSize(Box::new(Axil::Var(cache, Type::Cache))),
        };
        let body = body(self, &focus)?;
        let lambda = Lambda { node, position: body.mentions(position).then_some(position), body };
        if !lambda.body.mentions(cache) {
            return Ok(build(source, lambda));
        }
        let stream = Axil::Var(cache, Type::Cache).coerce(Type::Nodes);
        Ok(Axil::Let(cache, Box::new(source), Box::new(build(stream, lambda))))
    }

    fn restrict(
        &mut self,
        side: Membership,
        left: &Expr,
        right: &Expr,
        focus: &Focus,
    ) -> Result<Axil> {
        let left = self.nodes(left, focus)?.normalized();
        Ok(Axil::Restrict(side, Box::new(left), Box::new(self.nodes(right, focus)?)))
    }

    fn same_node(&mut self, left: &Expr, right: &Expr, focus: &Focus) -> Result<Axil> {
        let first = |nodes| {
            Axil::Slice(Positions { first: 1, last: 1, among: Among::Source }, Box::new(nodes))
        };
        let (left, right) = (first(self.nodes(left, focus)?), first(self.nodes(right, focus)?));
        let (one, other) = (self.supply.fresh(), self.supply.fresh());
        let same =
            Axil::Compare(CompareOp::Eq, Box::new(Axil::node(one)), Box::new(Axil::node(other)));
        let inner = right.filter(Lambda::new(other, same)).fold(Reducer::Exists);
        Ok(left.filter(Lambda::new(one, inner)).fold(Reducer::Exists))
    }

    fn choice(
        &mut self,
        condition: &Expr,
        then: &Expr,
        otherwise: &Expr,
        focus: &Focus,
    ) -> Result<Axil> {
        let condition = self.scalar(condition, focus, Type::Boolean)?;
        let (then, otherwise) = (self.term(then, focus)?, self.term(otherwise, focus)?);
        let parts = match (then.ty(), otherwise.ty()) {
            (one, other) if one == other => [condition, then, otherwise],
            (one, other) if one.is_scalar() && other.is_scalar() => {
                [condition, then.coerce(Type::String), otherwise.coerce(Type::String)]
            }
            (one, other) => {
                // Beside `()`, a number stays a number.
                let scalar = match (then == Axil::Nothing, otherwise == Axil::Nothing) {
                    (true, _) => other.scalar(),
                    (_, true) => one.scalar(),
                    _ => None,
                };
                let scalar = scalar.unwrap_or(ScalarType::String);
                [condition, self.list(then, scalar), self.list(otherwise, scalar)]
            }
        };
        Ok(Axil::If(Box::new(parts)))
    }

    fn quantified(
        &mut self,
        binding: Binding,
        variable: &Symbol,
        source: &Expr,
        body: &Expr,
        focus: &Focus,
    ) -> Result<Axil> {
        let (source, node) = (self.nodes(source, focus)?, self.supply.fresh());
        self.locals.push((variable.clone(), node));
        let body = match binding {
            Binding::Let => Err(Error::new(body.id, "a `let` expression cannot be run")),
            Binding::For => self.term(body, focus),
            Binding::Some | Binding::Every => self.scalar(body, focus, Type::Boolean),
        }?;
        self.locals.pop();
        Ok(match binding {
            Binding::For if body.ty() == Type::Nodes => source.guard(Lambda::new(node, body)),
            Binding::For | Binding::Let => {
                Axil::Map(Box::new(source), Box::new(Lambda::new(node, body)))
            }
            Binding::Some => source.filter(Lambda::new(node, body)).fold(Reducer::Exists),
            Binding::Every => {
                let fails = Lambda::new(node, Axil::Not(Box::new(body)));
                Axil::Not(Box::new(source.filter(fails).fold(Reducer::Exists)))
            }
        })
    }

    fn variable(&mut self, id: NodeId, name: &Symbol) -> Result<Axil> {
        if let Some(&(_, var)) = self.locals.iter().rev().find(|(local, _)| local == name) {
            return Ok(Axil::node(var).coerce(Type::Nodes));
        }
        match self.scope.parameters.iter().rev().find(|(parameter, _)| parameter == name) {
            Some((_, value)) => Ok(Axil::Constant(value.clone())),
            None => Err(Error::new(id, format!("`${name}` has no value"))
                .help(format!("give it one with `--var {name}=VALUE`"))),
        }
    }

    /// A query that is used once is written in place, where it can be optimised with its use.
    fn query(&mut self, id: NodeId, name: &Symbol) -> Result<Axil> {
        let known = self.shared.iter().position(|(shared, _)| shared == name);
        let index = match known {
            Some(index) => index,
            None => {
                let expr = self.scope.definitions.query(name);
                let expr =
                    expr.ok_or_else(|| Error::new(id, format!("there is no query `{name}`")))?;
                let locals = std::mem::take(&mut self.locals);
                // Its ids belong to another declaration.
                let term =
                    self.term(expr, &Focus::single(Axil::Root)).map_err(|e| Error { id, ..e })?;
                self.locals = locals;
                if self.references.get(name) == Some(&1) {
                    return Ok(term);
                }
                let term = if term.ty() == Type::Nodes { term.coerce(Type::Cache) } else { term };
                self.shared.push((name.clone(), term));
                self.shared.len() - 1
            }
        };
        let shared = Axil::Shared(index, self.shared[index].1.ty());
        Ok(if shared.ty() == Type::Cache { shared.coerce(Type::Nodes) } else { shared })
    }
}

fn require_nodes(term: Axil, id: NodeId) -> Result<Axil> {
    let found = match term.ty().scalar() {
        None => return Ok(term),
        Some(ScalarType::Boolean) => "a boolean",
        Some(ScalarType::Number) => "a number",
        Some(ScalarType::String) => "a string",
    };
    Err(Error::new(id, format!("nodes are needed here, but this is {found}")).beyond_axil())
}
