//! AXIL, the typed functional language that paths are compiled to.
//!
//! It follows Reichenbach, Burke, Peshansky, Raghavachari and Bordawekar (2006), in their list
//! semantics: a set of nodes is a lazy stream, and sorting and the removal of duplicates are
//! operations that an optimiser can take away. [`translate`] produces the plainest term that has an
//! expression's meaning, [`optimize`] improves it, and [`check`] holds after every pass.

pub(crate) mod check;
pub(crate) mod optimize;
pub(crate) mod print;
pub(crate) mod translate;

use pleach_ir::{ArithOp, Axis, CompareOp, Function, NameClass, Symbol, ValueType};
use pleach_xml::Kind;
use smallvec::SmallVec;

use crate::Atom;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Axil {
    Constant(Atom),
    Var(Var, Type),
    /// The value of a `$query` that is used more than once.
    Shared(usize, Type),
    /// `◇`, the document node.
    Root,
    /// No nodes.
    Nothing,
    /// Gathers the first term's nodes in a cache, which the second reads through the variable.
    Let(Var, Box<Axil>, Box<Axil>),
    /// A value that is computed again only when one of these inputs has changed. This is how a
    /// term is hoisted out of a loop.
    Once(Var, Vec<Input>, Box<Axil>),
    If(Box<[Axil; 3]>),
    /// An explicit conversion to the type.
    Coerce(Type, Box<Axil>),

    All(Vec<Axil>),
    Any(Vec<Axil>),
    Not(Box<Axil>),
    /// Between two values of one type: a scalar or a node.
    Compare(CompareOp, Box<Axil>, Box<Axil>),
    /// Whether the comparison holds between some member of a list and some member of a table.
    Join(CompareOp, Box<Axil>, Box<Axil>),
    /// Whether a node is in a sorted cache.
    Member(Box<Axil>, Box<Axil>),
    Arith(ArithOp, Box<Axil>, Box<Axil>),
    Negate(Box<Axil>),
    Call(Function, Vec<Axil>),
    CacheSize(Box<Axil>),

    /// A closure of arrows from one node, in the order of its axis.
    Walk(Box<Step>, Box<Axil>),
    /// The same from every node of a sorted set at once, in document order and in linear time.
    Sweep(Box<Step>, Box<Axil>),
    Filter(Box<Axil>, Box<Lambda>),
    /// The nodes of the body for each node of the source, one run after another.
    Guard(Box<Axil>, Box<Lambda>),
    /// The same for a body that gives scalars.
    Map(Box<Axil>, Box<Lambda>),
    Fold(Reducer, Box<Axil>),
    Slice(Positions, Box<Axil>),
    Last(Box<Axil>),
    Concat(Vec<Axil>),
    /// The nodes of the first term that are, or are not, among those of the second.
    Restrict(Membership, Box<Axil>, Box<Axil>),
    /// Sorts into document order.
    Order(Box<Axil>),
    /// Removes duplicates.
    Nub(Box<Axil>),
    /// One row, in which this column holds the node.
    Bind(usize, Box<Axil>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Boolean,
    Number,
    String,
    Node,
    Nodes,
    Cache,
    List(ScalarType),
    /// A list, prepared for comparisons.
    Table(ScalarType),
    /// Nodes, each with an assignment of binders. Only the checker tells it from `Nodes`.
    Rows,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ScalarType {
    Boolean,
    Number,
    String,
}

/// A variable. No two binders that are in scope together share one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Var(pub(crate) usize);

/// What a hoisted value depends on: the node in a variable, or only that node's parent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Input {
    pub(crate) var: Var,
    pub(crate) is_parent: bool,
}

/// Hands out fresh variables. The first is [`Var::CONTEXT`].
#[derive(Clone, Debug)]
pub(crate) struct Supply(usize);

/// The body of a loop over nodes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Lambda {
    pub(crate) node: Var,
    pub(crate) position: Option<Var>,
    pub(crate) body: Axil,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Step {
    pub(crate) axis: Axis,
    pub(crate) test: Test,
    /// A filter that deforestation has moved into the walk. It never reads the position.
    pub(crate) filter: Option<Lambda>,
    /// A descent does not enter the elements that pass this test.
    pub(crate) prune: Option<Test>,
    /// Of a sweep: no node of its source lies inside another.
    pub(crate) flat: bool,
    /// The filter depends on its own node alone, so its verdicts may be kept in an index.
    pub(crate) closed: bool,
    /// Where the machine keeps what it learns about this step.
    pub(crate) slot: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Test {
    Any,
    Kind(Kind),
    Name(Kind, NameClass),
    Instruction(Symbol),
    /// One of the plan's matchers.
    Pattern(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reducer {
    /// Stops at the first member.
    Exists,
    /// Stops at the first member, and gives it as a string.
    First,
    Count,
    Sum,
    Min,
    Max,
    Avg,
}

/// The positions `first..=last`, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Positions {
    pub(crate) first: u64,
    pub(crate) last: u64,
    pub(crate) among: Among,
}

/// Which nodes a position is counted among. A variable holds the counts so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Among {
    /// Those of the source.
    Source,
    /// Those of the source in this and all earlier records of a stream.
    Records(Var),
    /// Those of the source with the same parent, in this and all earlier records.
    Siblings(Var),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Membership {
    Inside,
    Outside,
}

/// Writes the one description of a term's parts for both kinds of reference.
macro_rules! for_each_part {
    ($term:expr, $visit:ident, $($reference:tt)+) => {
        match $term {
            Axil::Constant(_) | Axil::Var(..) | Axil::Shared(..) | Axil::Root | Axil::Nothing => {}
            Axil::Once(_, _, one)
            | Axil::Coerce(_, one)
            | Axil::Not(one)
            | Axil::Negate(one)
            | Axil::CacheSize(one)
            | Axil::Fold(_, one)
            | Axil::Slice(_, one)
            | Axil::Last(one)
            | Axil::Order(one)
            | Axil::Nub(one)
            | Axil::Bind(_, one) => $visit(one),
            Axil::Let(_, left, right)
            | Axil::Compare(_, left, right)
            | Axil::Join(_, left, right)
            | Axil::Member(left, right)
            | Axil::Arith(_, left, right)
            | Axil::Restrict(_, left, right) => {
                $visit(left);
                $visit(right);
            }
            Axil::If(parts) => ($($reference)+ **parts).into_iter().for_each($visit),
            Axil::All(parts) | Axil::Any(parts) | Axil::Call(_, parts) | Axil::Concat(parts) => {
                parts.into_iter().for_each($visit);
            }
            Axil::Walk(step, source) | Axil::Sweep(step, source) => {
                $visit(source);
                if let Some(filter) = $($reference)+ step.filter {
                    $visit($($reference)+ filter.body);
                }
            }
            Axil::Filter(source, lambda) | Axil::Guard(source, lambda) | Axil::Map(source, lambda) => {
                $visit(source);
                $visit($($reference)+ lambda.body);
            }
        }
    };
}

impl Axil {
    pub(crate) const TRUE: Axil = Axil::Constant(Atom::Boolean(true));
    pub(crate) const FALSE: Axil = Axil::Constant(Atom::Boolean(false));

    pub(crate) fn node(var: Var) -> Axil {
        Axil::Var(var, Type::Node)
    }

    /// The conjunction of one or more conditions.
    pub(crate) fn all(mut conditions: Vec<Axil>) -> Axil {
        if conditions.len() == 1 { conditions.remove(0) } else { Axil::All(conditions) }
    }

    pub(crate) fn conjuncts(self) -> Vec<Axil> {
        match self {
            Axil::All(conditions) => conditions,
            single => vec![single],
        }
    }

    pub(crate) fn coerce(self, to: Type) -> Axil {
        if self.ty() == to { self } else { Axil::Coerce(to, Box::new(self)) }
    }

    pub(crate) fn fold(self, reducer: Reducer) -> Axil {
        Axil::Fold(reducer, Box::new(self))
    }

    pub(crate) fn filter(self, lambda: Lambda) -> Axil {
        Axil::Filter(Box::new(self), Box::new(lambda))
    }

    pub(crate) fn guard(self, lambda: Lambda) -> Axil {
        Axil::Guard(Box::new(self), Box::new(lambda))
    }

    /// A stream as a set: in document order, each node once.
    pub(crate) fn normalized(self) -> Axil {
        Axil::Order(Box::new(Axil::Nub(Box::new(self))))
    }

    /// The term beneath any sorting and removal of duplicates.
    pub(crate) fn unordered(self) -> Axil {
        match self {
            Axil::Order(inner) | Axil::Nub(inner) => inner.unordered(),
            other => other,
        }
    }

    /// Moves the term out, leaving a placeholder.
    pub(crate) fn take(&mut self) -> Axil {
        std::mem::replace(self, Axil::Nothing)
    }

    /// The type that a well-formed term has.
    pub(crate) fn ty(&self) -> Type {
        match self {
            Axil::Constant(Atom::Boolean(_)) => Type::Boolean,
            Axil::Constant(Atom::Number(_)) => Type::Number,
            Axil::Constant(Atom::String(_)) => Type::String,
            Axil::Var(_, ty) | Axil::Shared(_, ty) | Axil::Coerce(ty, _) => *ty,
            Axil::Root => Type::Node,
            Axil::Let(_, _, body) | Axil::Once(_, _, body) => body.ty(),
            Axil::If(parts) => parts[1].ty(),
            Axil::All(_) | Axil::Any(_) | Axil::Not(_) => Type::Boolean,
            Axil::Compare(..) | Axil::Join(..) | Axil::Member(..) => Type::Boolean,
            Axil::Arith(..) | Axil::Negate(_) | Axil::CacheSize(_) => Type::Number,
            Axil::Call(function, _) => function.result().into(),
            Axil::Map(_, lambda) => lambda.body.ty().scalar().map_or(Type::Nodes, Type::List),
            Axil::Fold(Reducer::Exists, _) => Type::Boolean,
            Axil::Fold(Reducer::First, _) => Type::String,
            Axil::Fold(..) => Type::Number,
            Axil::Nothing
            | Axil::Walk(..)
            | Axil::Sweep(..)
            | Axil::Filter(..)
            | Axil::Guard(..)
            | Axil::Slice(..)
            | Axil::Last(_)
            | Axil::Concat(_)
            | Axil::Restrict(..)
            | Axil::Order(_)
            | Axil::Nub(_)
            | Axil::Bind(..) => Type::Nodes,
        }
    }

    #[inline]
    pub(crate) fn is_node(&self) -> bool {
        matches!(self, Axil::Root | Axil::Var(_, Type::Node))
    }

    /// The loop body that this term runs, if it has one.
    pub(crate) fn lambda(&self) -> Option<&Lambda> {
        match self {
            Axil::Walk(step, _) | Axil::Sweep(step, _) => step.filter.as_ref(),
            Axil::Filter(_, lambda) | Axil::Guard(_, lambda) | Axil::Map(_, lambda) => Some(lambda),
            _ => None,
        }
    }

    /// Visits the terms directly inside this one. A loop's body comes last.
    pub(crate) fn for_each_part<'a>(&'a self, mut visit: impl FnMut(&'a Axil)) {
        for_each_part!(self, visit, &);
    }

    pub(crate) fn for_each_part_mut(&mut self, mut visit: impl FnMut(&mut Axil)) {
        for_each_part!(self, visit, &mut);
    }

    /// Visits this term and all inside it, parents first.
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Axil)) {
        visit(self);
        self.for_each_part(|part| part.walk(visit));
    }

    /// Replaces each term by its image, innermost first.
    pub(crate) fn rewrite(&mut self, rule: &mut impl FnMut(Axil) -> Axil) {
        self.for_each_part_mut(|part| part.rewrite(rule));
        *self = rule(self.take());
    }

    pub(crate) fn contains(&self, mut test: impl FnMut(&Axil) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |term| found = found || test(term));
        found
    }

    pub(crate) fn mentions(&self, var: Var) -> bool {
        self.contains(|term| matches!(term, Axil::Var(used, _) if *used == var))
    }

    /// Whether it uses the variable only to go to its parent, as `../a` does.
    pub(crate) fn reads_only_parent(&self, var: Var) -> bool {
        let (mut uses, mut climbs) = (0, 0);
        self.walk(&mut |term| match term {
            Axil::Var(used, _) => uses += usize::from(*used == var),
            Axil::Walk(step, from) => {
                climbs += usize::from(step.axis == Axis::Parent && **from == Axil::node(var))
            }
            _ => {}
        });
        uses == climbs
    }

    /// The variables that it uses and does not bind.
    pub(crate) fn free(&self) -> SmallVec<[(Var, Type); 4]> {
        let mut free = SmallVec::new();
        if let Axil::Var(var, ty) = self {
            free.push((*var, *ty));
        }
        self.for_each_part(|part| free.extend(part.free()));
        let is_bound = |var: Var| match self {
            Axil::Let(bound, ..) => var == *bound,
            _ => self.lambda().is_some_and(|lambda| lambda.binds(var)),
        };
        free.retain(|&mut (var, _)| !is_bound(var));
        free.sort_by_key(|&(var, _)| var);
        free.dedup();
        free
    }
}

impl Lambda {
    pub(crate) fn new(node: Var, body: Axil) -> Lambda {
        Lambda { node, position: None, body }
    }

    pub(crate) fn binds(&self, var: Var) -> bool {
        self.node == var || self.position == Some(var)
    }

    /// Whether the body depends on no other loop or cache.
    pub(crate) fn is_closed(&self) -> bool {
        self.body.free().iter().all(|&(var, _)| self.binds(var))
    }

    /// The body, said of another node.
    pub(crate) fn apply(self, node: &Axil) -> Axil {
        let mut body = self.body;
        body.rewrite(&mut |term| match term {
            Axil::Var(var, _) if var == self.node => node.clone(),
            other => other,
        });
        body
    }

    /// The conjunction of two filters.
    pub(crate) fn and(self, other: Lambda) -> Lambda {
        let other = other.apply(&Axil::node(self.node));
        let conjuncts = [self.body, other].into_iter().flat_map(Axil::conjuncts);
        Lambda { body: Axil::All(conjuncts.collect()), ..self }
    }
}

impl Step {
    pub(crate) fn new(axis: Axis, test: Test) -> Step {
        Step { axis, test, filter: None, prune: None, flat: false, closed: false, slot: 0 }
    }

    pub(crate) fn add_filter(&mut self, filter: Lambda) {
        self.filter = Some(match self.filter.take() {
            Some(first) => first.and(filter),
            None => filter,
        });
    }

    pub(crate) fn mentions(&self, var: Var) -> bool {
        self.filter.as_ref().is_some_and(|filter| filter.body.mentions(var))
    }

    /// Whether this is `axis::node()` without a filter.
    pub(crate) fn is_bare(&self, axis: Axis) -> bool {
        self.axis == axis && self.test == Test::Any && self.filter.is_none()
    }
}

impl Test {
    /// Whether a node of this kind and name passes. Every node may match a pattern.
    pub(crate) fn admits(&self, kind: Kind, namespace: &str, local: &str) -> bool {
        match self {
            Test::Any | Test::Pattern(_) => true,
            Test::Kind(wanted) => kind == *wanted,
            Test::Name(wanted, class) => kind == *wanted && class.contains(namespace, local),
            Test::Instruction(target) => kind == Kind::Instruction && local == &**target,
        }
    }
}

impl Type {
    /// The scalar that it is, or that it lists.
    pub(crate) fn scalar(self) -> Option<ScalarType> {
        match self {
            Type::Boolean => Some(ScalarType::Boolean),
            Type::Number => Some(ScalarType::Number),
            Type::String => Some(ScalarType::String),
            Type::List(scalar) => Some(scalar),
            Type::Node | Type::Nodes | Type::Cache | Type::Table(_) | Type::Rows => None,
        }
    }

    pub(crate) fn is_scalar(self) -> bool {
        matches!(self, Type::Boolean | Type::Number | Type::String)
    }
}

impl From<ScalarType> for Type {
    fn from(scalar: ScalarType) -> Type {
        match scalar {
            ScalarType::Boolean => Type::Boolean,
            ScalarType::Number => Type::Number,
            ScalarType::String => Type::String,
        }
    }
}

impl From<ValueType> for Type {
    fn from(ty: ValueType) -> Type {
        match ty {
            ValueType::Nodes => Type::Nodes,
            ValueType::String => Type::String,
            ValueType::Number => Type::Number,
            ValueType::Boolean => Type::Boolean,
        }
    }
}

impl Var {
    /// The node at which a plan is started.
    pub(crate) const CONTEXT: Var = Var(0);
}

impl Supply {
    pub(crate) fn new() -> Supply {
        Supply(Var::CONTEXT.0 + 1)
    }

    pub(crate) fn fresh(&mut self) -> Var {
        self.0 += 1;
        Var(self.0 - 1)
    }

    pub(crate) fn len(&self) -> usize {
        self.0
    }
}

/// The types of a function's arguments in AXIL. The last one repeats.
pub(crate) fn signature(function: Function) -> &'static [Type] {
    use Function as F;
    const STRINGS: Type = Type::List(ScalarType::String);
    match function {
        F::LocalName | F::NamespaceUri | F::Name => &[Type::Node],
        F::Id => &[STRINGS],
        F::StringJoin => &[STRINGS, Type::String],
        F::Substring => &[Type::String, Type::Number],
        F::Floor | F::Ceiling | F::Round => &[Type::Number],
        _ => &[Type::String],
    }
}
