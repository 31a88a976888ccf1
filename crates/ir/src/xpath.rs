//! XPath 3.1 as it was written, with Pleach's binders and pattern tests.
//!
//! This tree loses only what has no meaning: spaces, comments, parentheses, prefixes and
//! abbreviations. [`crate::Expr`] is derived from it, and keeps just what the type engine can use.

mod print;
mod rewrite;
mod types;
mod version;

use std::sync::Arc;

pub(crate) use self::print::function_name;
pub use self::{
    types::{FunctionType, ItemType, KindTest, Occurrence, SequenceType},
    version::Version,
};
use crate::{
    Axis, Binding, CompareOp, FUNCTIONS_NAMESPACE, Name, NameClass, NodeId, Number, Pattern, Start,
    Symbol,
};

/// A whole expression, and the language that gives it its meaning.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Tree {
    pub version: Version,
    pub root: Expr,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Expr {
    pub id: NodeId,
    pub kind: ExprKind,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ExprKind {
    Literal(Literal),
    /// A variable that the expression does not bind itself. In Pleach's dialect a variable has no
    /// namespace, and a colon is part of its local name.
    Variable(Name),
    /// A use of a variable that the expression binds. It equals the [`Local`] that declares it.
    Local(Local),
    /// `a, b`, or `()`. It never has just one member.
    Sequence(Vec<Expr>),
    /// `/` has no steps, and `//` is a `descendant-or-self::node()` step.
    ///
    /// Only a slash sorts nodes and drops repeats. So `.` and `$items[1]`, which are relative paths
    /// of one step, give that step's items as they come, and these need not be nodes.
    Path(Start, Vec<Step>),
    /// `a ! b ! c`
    SimpleMap(Vec<Expr>),
    Union(Vec<Expr>),
    Or(Vec<Expr>),
    And(Vec<Expr>),
    /// `a || b || c`
    Concat(Vec<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    Unary(Sign, Box<Expr>),
    /// `a instance of T`, `a cast as T` and the like. A cast's type is a name, perhaps with `?`.
    Typed(TypeOperator, Box<Expr>, SequenceType),
    If {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    /// `for`, `let`, `some` or `every`. Several variables make several of these, nested.
    Bound {
        binding: Binding,
        variable: Local,
        source: Box<Expr>,
        body: Box<Expr>,
    },
    /// `f(a, b)`, or with `is_arrow`, `a => f(b)`. A name without a prefix is in
    /// [`crate::FUNCTIONS_NAMESPACE`]. Nothing says that the function exists.
    Call {
        name: Name,
        arguments: Vec<Expr>,
        is_arrow: bool,
    },
    /// `$f(a, b)`, or with `is_arrow`, `a => $f(b)`.
    DynamicCall {
        function: Box<Expr>,
        arguments: Vec<Expr>,
        is_arrow: bool,
    },
    /// `?` as an argument, which makes its call a partial application.
    Placeholder,
    /// `f#2`
    FunctionRef(Name, usize),
    InlineFunction(Box<InlineFunction>),
    /// `map { key: value }`
    Map(Vec<(Expr, Expr)>),
    /// `[a, b]`: each expression is one member.
    SquareArray(Vec<Expr>),
    /// `array { a }`: each item is one member.
    CurlyArray(Box<Expr>),
    /// `base?key`. Without a base it looks in the context item, and without a key it is `?*`.
    /// `?name` has the key `"name"`.
    Lookup {
        base: Option<Box<Expr>>,
        key: Option<Box<Expr>>,
    },
    /// Pleach's `?x`. It stands only as a whole predicate.
    Binder(Symbol),
    /// Source that has been reported as broken, with the parts of it that could be read. They have
    /// the same context item as the whole.
    Error(Vec<Expr>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Literal {
    String(Symbol),
    /// Digits without leading zeros, however many.
    Integer(Symbol),
    /// Digits on both sides of a point, with no zero to spare: `.50` is `0.5`, and `1.` is `1.0`.
    Decimal(Symbol),
    Double(Number),
}

/// A variable of `for`, `let`, `some`, `every` or an inline function.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Local {
    /// That of its name where it is declared, which tells it from others of the same name.
    pub id: NodeId,
    pub name: Name,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    pub id: NodeId,
    pub kind: StepKind,
    pub predicates: Vec<Expr>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum StepKind {
    Axis(Axis, NodeTest),
    /// `.`, which unlike `self::node()` may be any item.
    ContextItem,
    /// `(a | b)`, `$items` or `f()`. Its predicates count in the order of its value.
    Expr(Box<Expr>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum NodeTest {
    /// Nodes of the axis's principal kind with such a name.
    Name(NameClass),
    Kind(KindTest),
    /// Pleach's `a{P}` or `{P}`.
    Pattern(Arc<Pattern>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// `=`, `<` and the like, which hold if they do for some pair of items.
    General(CompareOp),
    /// `eq`, `lt` and the like, which compare single items.
    Value(CompareOp),
    Is,
    /// `<<`
    Precedes,
    /// `>>`
    Follows,
    Arith(crate::ArithOp),
    /// `idiv`
    IntegerDivide,
    /// `to`
    Range,
    Intersect,
    Except,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sign {
    Plus,
    Minus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TypeOperator {
    InstanceOf,
    TreatAs,
    CastableAs,
    CastAs,
}

/// `function($a as T) as U { body }`. The body has no context item.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct InlineFunction {
    pub parameters: Vec<(Local, Option<SequenceType>)>,
    pub result: Option<SequenceType>,
    pub body: Expr,
}

impl ExprKind {
    pub const BROKEN: ExprKind = ExprKind::Error(Vec::new());
}

impl Expr {
    /// Stands where the source lacks an expression. Only this, and a step that holds it, can have
    /// no place in the source.
    pub const MISSING: Expr = Expr { id: NodeId::NONE, kind: ExprKind::BROKEN };

    /// The expressions directly inside this one, in source order. Patterns are not entered.
    pub fn children(&self) -> Vec<&Expr> {
        use ExprKind as E;
        match &self.kind {
            E::Path(_, steps) => steps.iter().flat_map(Step::children).collect(),
            E::Sequence(all)
            | E::SimpleMap(all)
            | E::Union(all)
            | E::Or(all)
            | E::And(all)
            | E::Concat(all)
            | E::Call { arguments: all, .. }
            | E::SquareArray(all)
            | E::Error(all) => all.iter().collect(),
            E::Binary(_, first, second) | E::Bound { source: first, body: second, .. } => {
                vec![first, second]
            }
            E::Unary(_, operand) | E::Typed(_, operand, _) | E::CurlyArray(operand) => {
                vec![operand]
            }
            E::If { condition, then, otherwise } => vec![condition, then, otherwise],
            E::DynamicCall { function, arguments, is_arrow } => {
                let mut all: Vec<_> = arguments.iter().collect();
                all.insert(usize::from(*is_arrow).min(all.len()), function);
                all
            }
            E::InlineFunction(function) => vec![&function.body],
            E::Map(entries) => entries.iter().flat_map(|(key, value)| [key, value]).collect(),
            E::Lookup { base, key } => base.iter().chain(key).map(|part| &**part).collect(),
            E::Literal(_)
            | E::Variable(_)
            | E::Local(_)
            | E::Placeholder
            | E::FunctionRef(..)
            | E::Binder(_) => Vec::new(),
        }
    }

    /// Visits this expression and all inside it, parents first.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        for child in self.children() {
            child.walk(visit);
        }
    }

    /// Whether this expression or one inside it passes the test.
    pub fn contains(&self, test: &impl Fn(&Expr) -> bool) -> bool {
        test(self) || self.children().into_iter().any(|child| child.contains(test))
    }

    /// The value of a string literal.
    pub fn as_string(&self) -> Option<&Symbol> {
        match &self.kind {
            ExprKind::Literal(Literal::String(text)) => Some(text),
            _ => None,
        }
    }

    /// The name and arity of the function that this calls or refers to.
    pub fn function(&self) -> Option<(&Name, usize)> {
        match &self.kind {
            ExprKind::Call { name, arguments, .. } => Some((name, arguments.len())),
            ExprKind::FunctionRef(name, arity) => Some((name, *arity)),
            _ => None,
        }
    }

    /// The name and the arguments of a call, unless it is a partial application.
    pub fn as_call(&self) -> Option<(&Name, &[Expr])> {
        let ExprKind::Call { name, arguments, .. } = &self.kind else { return None };
        let is_partial = arguments.iter().any(|it| it.kind == ExprKind::Placeholder);
        (!is_partial).then_some((name, arguments))
    }

    /// Whether this is a call of XPath's or XSLT's function `local`.
    pub fn calls(&self, local: &str) -> bool {
        self.as_call()
            .is_some_and(|(it, _)| *it.local == *local && *it.namespace == *FUNCTIONS_NAMESPACE)
    }
}

impl Step {
    fn children(&self) -> impl Iterator<Item = &Expr> {
        let own = match &self.kind {
            StepKind::Expr(expr) => Some(&**expr),
            StepKind::Axis(..) | StepKind::ContextItem => None,
        };
        own.into_iter().chain(&self.predicates)
    }
}

impl Operator {
    /// What a general comparison or a value comparison asks.
    pub fn comparison(self) -> Option<CompareOp> {
        if let Operator::General(it) | Operator::Value(it) = self { Some(it) } else { None }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Operator::General(comparison) => comparison.symbol(),
            Operator::Value(CompareOp::Eq) => "eq",
            Operator::Value(CompareOp::Ne) => "ne",
            Operator::Value(CompareOp::Lt) => "lt",
            Operator::Value(CompareOp::Le) => "le",
            Operator::Value(CompareOp::Gt) => "gt",
            Operator::Value(CompareOp::Ge) => "ge",
            Operator::Is => "is",
            Operator::Precedes => "<<",
            Operator::Follows => ">>",
            Operator::Arith(operator) => operator.symbol(),
            Operator::IntegerDivide => "idiv",
            Operator::Range => "to",
            Operator::Intersect => "intersect",
            Operator::Except => "except",
        }
    }
}

impl TypeOperator {
    pub fn keywords(self) -> &'static str {
        match self {
            TypeOperator::InstanceOf => "instance of",
            TypeOperator::TreatAs => "treat as",
            TypeOperator::CastableAs => "castable as",
            TypeOperator::CastAs => "cast as",
        }
    }
}
