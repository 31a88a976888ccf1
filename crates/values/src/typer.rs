//! Goes through expressions, and gives each part a type.
//!
//! A host language drives it: it hands over each expression, and says which tests hold and which
//! items are in focus on the way there.

mod calls;
mod demands;
mod library;
mod operators;
mod paths;
mod suspicious;

use pleach_ir::{
    Binding, NodeId, Number,
    xpath::{Expr, ExprKind, Literal, SequenceType, Tree, Version},
};
use pleach_xpath::AtomicType as T;
use rustc_hash::FxHashMap;
use smallvec::smallvec;

pub(crate) use self::library::reads_focus;
use crate::{
    Atomics, Count, Finding, FindingKind, Host, NodeKinds, Type, User, Variable,
    terms::{Shape, Term, Terms, decided, either},
};

/// Each finding costs a walk through its expression, or a run of it.
const MAX_FINDINGS: usize = 100;

pub struct Typer<H> {
    pub host: H,
    terms: Terms,
    /// `None` in the body of a function.
    focus: Option<Focus>,
    /// The items at which the loops around are.
    loops: Vec<Term>,
    /// The context item of the whole expression.
    current: Option<Value>,
    locals: Vec<(NodeId, Value)>,
    version: Version,
    /// Something in the expression under way is only assumed.
    is_assumed: bool,
    findings: Vec<Finding>,
    /// The type of each part of the last expression, if that is wanted.
    pub parts: Option<FxHashMap<NodeId, Type>>,
}

/// What is known of an expression's value.
#[derive(Clone, Debug)]
pub struct Value {
    pub ty: Type,
    term: Term,
    detail: Detail,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Detail {
    None,
    Truth(bool),
    /// It is the length of a sequence with this count.
    Length(Count),
    /// Each item passes `test`, in which it is called `item`.
    Filtered {
        item: Term,
        test: Term,
    },
    Tree,
}

/// An expression as a condition.
#[derive(Clone, Copy, Debug)]
pub struct Test {
    term: Term,
    /// Its outcome, if types and conditions decide that.
    pub truth: Option<bool>,
}

#[derive(Clone)]
struct Focus {
    item: Value,
    sequence: Term,
}

/// What is assumed at some point.
#[derive(Clone, Copy)]
pub struct Mark(usize);

/// What it takes to come back from a loop.
#[must_use]
pub struct Scope {
    focus: Option<Focus>,
    mark: Mark,
    loops: usize,
}

impl Value {
    /// Says that it is a temporary tree.
    pub fn as_tree(self) -> Value {
        Value { detail: Detail::Tree, ..self }
    }
}

impl<H: Host> Typer<H> {
    /// `context` is the type of the context item, if there is one.
    pub fn new(host: H, context: Option<Type>) -> Typer<H> {
        let mut typer = Typer {
            host,
            terms: Terms::default(),
            focus: None,
            loops: Vec::new(),
            current: None,
            locals: Vec::new(),
            version: Version::XPath31,
            is_assumed: false,
            findings: Vec::new(),
            parts: None,
        };
        if let Some(context) = context {
            let context = typer.opaque(context);
            _ = typer.enter(&context);
        }
        typer
    }

    pub fn expression(&mut self, tree: &Tree) -> Value {
        self.start(tree);
        self.expr(&tree.root)
    }

    /// The nodes that a match pattern matches.
    pub fn pattern(&mut self, tree: &Tree) -> Value {
        let any = self.opaque(Type::any());
        let scope = self.enter(&any);
        self.start(tree);
        self.current = None;
        let matched = self.matched(&tree.root);
        self.leave(scope);
        // However many there are in a document, the pattern is about one at a time.
        Value { detail: matched.detail, ..self.opaque(matched.ty.with_count(Count::ANY)) }
    }

    pub fn test(&mut self, tree: &Tree) -> Test {
        self.start(tree);
        self.condition(&tree.root)
    }

    /// The same for a test that chooses a branch.
    pub fn branch(&mut self, tree: &Tree) -> Test {
        self.start(tree);
        self.branch_condition(&tree.root)
    }

    /// Whether what was said of the last expression rests on an assumption.
    pub fn is_assumed(&self) -> bool {
        self.is_assumed
    }

    /// A value that is like no other.
    pub fn opaque(&mut self, ty: Type) -> Value {
        Value { ty, term: self.terms.fresh(), detail: Detail::None }
    }

    pub fn context(&self) -> Option<&Value> {
        self.focus.as_ref().map(|it| &it.item)
    }

    /// Of too many, the certain ones are kept first.
    pub fn take_findings(&mut self) -> Vec<Finding> {
        let mut all = std::mem::take(&mut self.findings);
        if all.len() > MAX_FINDINGS {
            all.sort_by_key(|it| matches!(&it.kind, FindingKind::Misfit(it) if it.needs_example()));
            all.truncate(MAX_FINDINGS);
        }
        all
    }

    pub fn mark(&self) -> Mark {
        Mark(self.terms.mark())
    }

    pub fn assume(&mut self, test: Test, truth: bool) {
        self.terms.assume(test.term, truth);
    }

    /// Forgets what has been assumed since the mark.
    pub fn restore(&mut self, mark: Mark) {
        self.terms.restore(mark.0);
    }

    /// Puts each item of the value in focus.
    pub fn enter(&mut self, source: &Value) -> Scope {
        let (mark, loops) = (self.mark(), self.loops.len());
        let focus = Focus { item: self.each(source), sequence: source.term };
        Scope { focus: self.focus.replace(focus), mark, loops }
    }

    pub fn leave(&mut self, scope: Scope) {
        self.restore(scope.mark);
        self.loops.truncate(scope.loops);
        self.focus = scope.focus;
    }

    /// The value as an `as` converts it. A finding gets the id `part`.
    pub fn declare(&mut self, value: Value, part: NodeId, declared: &SequenceType) -> Value {
        let is_unknown = !value.ty.is_informative();
        let mut value = self.convert(value, part, declared, User::Declaration, NodeId::NONE);
        // Where nothing else is known, its author's word is a reason to expect each case.
        if is_unknown {
            value.ty.is_vague = Type::declared(declared).is_vague;
        }
        value
    }

    /// Checks that the last expression can be a sort key.
    pub fn sort_key(&mut self, value: &Value, part: NodeId) {
        self.single(value, part, User::SortKey, NodeId::NONE);
    }

    /// Either of two values.
    pub fn union(&mut self, left: &Type, right: &Type) -> Type {
        let mut union = left.union(right);
        if let (None, Some(left), Some(right)) =
            (union.items.nodes.set, left.items.nodes.set, right.items.nodes.set)
        {
            union.items.nodes.set = self.host.union(left, right);
        }
        union
    }

    /// One value after the other.
    pub fn concatenation(&mut self, left: &Type, right: &Type) -> Type {
        self.union(left, right)
            .with_count(left.count.plus(right.count))
            .resting_on(left)
            .resting_on(right)
    }

    /// The whole, if each item of `source` gives `each`.
    pub fn repeated(source: &Type, each: &Type) -> Type {
        let whole = Type::new(each.items.clone(), source.count.times(each.count)).resting_on(each);
        // Whatever else is unknown about one item, its count is not.
        let is_vague = whole.is_vague || source.is_vague && source.count != Count::ONE;
        Type { is_vague, ..whole.resting_on(source) }
    }

    fn start(&mut self, tree: &Tree) {
        (self.version, self.is_assumed) = (tree.version, false);
        self.current = self.context().cloned();
        if let Some(parts) = &mut self.parts {
            parts.clear();
        }
    }

    /// Whether it runs as XPath 1.0, or in the standard's mode for that.
    fn is_compatible(&self) -> bool {
        matches!(self.version, Version::XPath1 | Version::Pleach)
    }

    fn report(&mut self, id: NodeId, kind: FindingKind) {
        self.findings.push(Finding { id, kind });
    }

    fn value(&mut self, ty: Type, shape: Shape) -> Value {
        Value { ty, term: self.terms.of(shape), detail: Detail::None }
    }

    /// One item of the source, with what is known of each.
    fn each(&mut self, source: &Value) -> Value {
        let mut term = self.terms.item(source.term);
        if source.ty.count.overlaps(Count::MANY) {
            term = self.terms.of(Shape::Each(source.term));
            // Two loops over one sequence need not be at the same item.
            if self.loops.contains(&term) {
                term = self.terms.fresh();
            }
            self.loops.push(term);
        }
        self.terms.assume_count(source.term, Count::SOME);
        if let Detail::Filtered { item, test } = source.detail {
            let test = self.terms.renamed(test, item, term);
            self.terms.assume(test, true);
        }
        // What follows a dead step is typed as if anything could get there.
        let ty = if source.ty.items.is_empty() { Type::any() } else { source.ty.clone() };
        Value { ty: ty.with_count(Count::ONE), term, detail: Detail::None }
    }

    fn expr(&mut self, expr: &Expr) -> Value {
        let value = self.unnarrowed(expr);
        self.finish(expr.id, value)
    }

    /// Adds what the host and the conditions know.
    fn finish(&mut self, id: NodeId, mut value: Value) -> Value {
        let nodes = &value.ty.items.nodes;
        if !nodes.is_empty()
            && nodes.set.is_none()
            && let Some(reached) = self.host.nodes_of(id)
            && let nodes = reached.nodes.intersection(nodes)
            && !nodes.is_empty()
        {
            value.ty.items.nodes = nodes;
            value.ty.is_assumed |= reached.is_assumed;
        }
        let known = self.terms.known(value.term);
        if let Some(atomics) = known.atomics {
            value.ty = value.ty.with_items(value.ty.items.atomics & atomics);
        }
        if !value.ty.count.is_within(known.count) {
            let count = value.ty.count & known.count;
            value.ty = value.ty.with_count(count);
        }
        self.is_assumed |= value.ty.is_assumed;
        if let Some(parts) = &mut self.parts {
            parts.insert(id, value.ty.clone());
        }
        value
    }

    fn unnarrowed(&mut self, expr: &Expr) -> Value {
        use ExprKind as E;
        match &expr.kind {
            E::Literal(literal) => self.literal(literal),
            E::Variable(name) => match self.host.variable(name) {
                Variable::Bound(value) => value,
                Variable::Global(ty) => self.value(ty, Shape::Global(name.clone())),
                Variable::GlobalTree => {
                    let ty = Type::node(NodeKinds::DOCUMENT, None);
                    self.value(ty, Shape::Global(name.clone())).as_tree()
                }
                Variable::Volatile(ty) => self.opaque(ty),
            },
            E::Local(local) => match self.locals.iter().rfind(|it| it.0 == local.id) {
                Some((_, value)) => value.clone(),
                None => self.opaque(Type::any()),
            },
            E::Sequence(all) => {
                let (mut ty, mut terms) = (Type::empty(), smallvec![]);
                for member in all {
                    let member = self.expr(member);
                    // A processor may stop reading before it gets to an `error()`.
                    let is_skipped = member.ty.count == Count::NEVER && ty.count != Count::NONE;
                    if !is_skipped {
                        ty = self.concatenation(&ty, &member.ty);
                    }
                    terms.push(member.term);
                }
                self.value(ty, Shape::Other(",", terms))
            }
            E::Path(start, steps) => self.path(expr.id, *start, steps, false),
            E::SimpleMap(all) => self.simple_map(all),
            E::Union(all) => self.node_union(expr.id, all),
            E::Or(all) => {
                let value = self.connective(all, true);
                self.suspect_alternatives(expr.id, all, &value);
                value
            }
            E::And(all) => self.connective(all, false),
            E::Concat(all) => {
                let terms = all.iter().map(|part| {
                    let value = self.expr(part);
                    self.single(&value, part.id, User::Operator("||"), expr.id);
                    value.term
                });
                let shape = Shape::Other("||", terms.collect());
                self.value(Type::string(), shape)
            }
            E::Binary(operator, left, right) => self.binary(expr.id, *operator, [left, right]),
            E::Unary(sign, operand) => self.unary(expr.id, *sign, operand),
            E::Typed(operator, operand, ty) => self.typed(expr.id, *operator, operand, ty),
            E::If { condition, then, otherwise } => self.conditional(condition, [then, otherwise]),
            E::Bound { binding, variable, source, body } => {
                self.bound(*binding, variable.id, source, body)
            }
            E::Call { name, arguments, .. } => self.call(expr, name, arguments),
            E::DynamicCall { function, arguments, .. } => {
                self.dynamic_call(expr.id, function, arguments)
            }
            E::FunctionRef(name, arity) => self.function_reference(name, *arity),
            E::InlineFunction(function) => self.inline_function(function),
            E::Map(entries) => self.map(expr.id, entries),
            E::SquareArray(all) => {
                let mut members = Type::never();
                for member in all {
                    let member = self.expr(member);
                    members = self.union(&members, &member.ty);
                }
                self.array(members)
            }
            E::CurlyArray(all) => {
                let members = self.expr(all).ty.with_count(Count::ONE);
                self.array(members)
            }
            E::Lookup { base, key } => self.lookup(expr.id, base.as_deref(), key.as_deref()),
            E::Binder(_) => {
                let test = Test { term: self.terms.fresh(), truth: Some(true) };
                self.boolean(test)
            }
            E::Placeholder | E::Error(_) => self.opaque(Type::any()),
        }
    }

    fn literal(&mut self, literal: &Literal) -> Value {
        let (ty, digits) = match literal {
            Literal::String(text) => {
                return self.value(Type::string(), Shape::String(text.clone()));
            }
            Literal::Double(number) => {
                return self.value(Type::atomic(T::Double), Shape::Number(*number));
            }
            Literal::Integer(digits) => (T::Integer, digits),
            Literal::Decimal(digits) => (T::Decimal, digits),
        };
        match digits.parse() {
            // A double tells only so many digits apart.
            Ok(number) if digits.len() <= 15 => {
                self.value(Type::atomic(ty), Shape::Number(Number::new(number)))
            }
            _ => self.opaque(Type::atomic(ty)),
        }
    }

    fn boolean(&self, test: Test) -> Value {
        let detail = test.truth.map_or(Detail::None, Detail::Truth);
        Value { ty: Type::atomic(T::Boolean), term: test.term, detail }
    }

    fn condition(&mut self, expr: &Expr) -> Test {
        let value = self.expr(expr);
        self.suspect_test(expr, &value);
        self.as_test(&value, expr.id)
    }

    fn branch_condition(&mut self, expr: &Expr) -> Test {
        let earlier = self.findings.len();
        let test = self.condition(expr);
        // `false()` is a way to switch a branch off.
        let is_constant =
            expr.as_call().is_some_and(|(name, _)| matches!(&*name.local, "true" | "false"));
        if self.findings.len() == earlier
            && !is_constant
            && self.terms.decide(test.term) == Some(false)
        {
            self.report(expr.id, FindingKind::NeverTrue);
        }
        test
    }

    /// Its effective boolean value.
    fn as_test(&mut self, value: &Value, id: NodeId) -> Test {
        self.require_testable(value, id);
        let (items, count) = (&value.ty.items, value.ty.count);
        let (shape, truth) = match (self.terms.shape(value.term), value.detail) {
            _ if items.are_nodes() => {
                (Shape::Exists(value.term), decided(count, Count::SOME, Count::NONE))
            }
            (&Shape::Count(counted), Detail::Length(count)) => {
                (Shape::Exists(counted), decided(count, Count::SOME, Count::NONE))
            }
            (shape, Detail::Truth(truth)) => (shape.clone(), Some(truth)),
            (shape @ Shape::Reading(..), _) => (shape.clone(), None),
            (shape, _) if items.are_atomic() && items.atomics == Atomics::only(T::Boolean) => {
                (shape.clone(), None)
            }
            _ => {
                let parts =
                    [Shape::Exists(value.term), Shape::Other("boolean", smallvec![value.term])];
                (Shape::And(parts.into_iter().map(|it| self.terms.of(it)).collect()), None)
            }
        };
        let term = self.terms.of(shape);
        Test { term, truth: truth.or(self.terms.known(term).truth) }
    }

    /// `or`, for which `decisive` is true, or `and`. Each operand is reached only if none before it decides.
    fn connective(&mut self, all: &[Expr], decisive: bool) -> Value {
        let (mark, mut tests) = (self.mark(), Vec::new());
        for operand in all {
            let test = self.condition(operand);
            self.assume(test, !decisive);
            tests.push(test);
        }
        self.restore(mark);
        let terms = tests.iter().map(|it| it.term).collect();
        let term = self.terms.of(if decisive { Shape::Or(terms) } else { Shape::And(terms) });
        self.boolean(Test { term, truth: either(tests.iter().map(|it| it.truth), decisive) })
    }

    fn conditional(&mut self, condition: &Expr, branches: [&Expr; 2]) -> Value {
        let (test, mut ty) = (self.branch_condition(condition), Type::never());
        let (mut terms, is_assumed) = (smallvec![test.term], self.is_assumed);
        for (branch, truth) in branches.into_iter().zip([true, false]) {
            let mark = self.mark();
            self.assume(test, truth);
            let value = self.expr(branch);
            self.restore(mark);
            terms.push(value.term);
            if test.truth != Some(!truth) || is_assumed {
                ty = self.union(&ty, &value.ty);
            }
        }
        self.value(ty, Shape::Other("if", terms))
    }

    fn bound(&mut self, binding: Binding, variable: NodeId, source: &Expr, body: &Expr) -> Value {
        let source = self.expr(source);
        let (mark, loops) = (self.mark(), self.loops.len());
        let value = if binding == Binding::Let { source.clone() } else { self.each(&source) };
        self.locals.push((variable, value));
        let value = match binding {
            Binding::Let => self.expr(body),
            Binding::For => {
                let each = self.expr(body);
                self.value(
                    Self::repeated(&source.ty, &each.ty),
                    Shape::Other("for", smallvec![source.term, each.term]),
                )
            }
            Binding::Some | Binding::Every => {
                let shape = Shape::Other(
                    binding.keywords()[0],
                    smallvec![source.term, self.condition(body).term],
                );
                let truth = (source.ty.count == Count::NONE).then_some(binding == Binding::Every);
                let test = Test { term: self.terms.of(shape), truth };
                self.boolean(test)
            }
        };
        self.locals.pop();
        self.loops.truncate(loops);
        self.restore(mark);
        value
    }

    /// The context item, which the part needs.
    fn context_item(&mut self, part: NodeId) -> Value {
        match self.context() {
            Some(item) => item.clone(),
            None => {
                self.report(part, FindingKind::NoContext);
                self.opaque(Type::any().with_count(Count::ONE))
            }
        }
    }
}
