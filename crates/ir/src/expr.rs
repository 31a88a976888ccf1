//! XPath expressions as the engines take them: XPath 1.0 and a little more.
//!
//! They are derived from [`crate::xpath`], and the rest of XPath 3.1 is [`ExprKind::Unsupported`].

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::{Axis, Construct, Definitions, Function, Name, NameClass, NodeId, Pattern, Symbol};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Expr {
    pub id: NodeId,
    pub kind: ExprKind,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ExprKind {
    /// `/` has no steps, `.` is `self::node()`, and `//` is a `descendant-or-self::node()` step.
    Path(Start, Vec<Step>),
    Union(Vec<Expr>),
    Intersect(Box<Expr>, Box<Expr>),
    Except(Box<Expr>, Box<Expr>),
    Or(Vec<Expr>),
    And(Vec<Expr>),
    /// A general comparison, with XPath 1.0's meaning.
    Compare(CompareOp, Box<Expr>, Box<Expr>),
    Is(Box<Expr>, Box<Expr>),
    Arith(ArithOp, Box<Expr>, Box<Expr>),
    Negate(Box<Expr>),
    String(Symbol),
    Number(Number),
    Call(Function, Vec<Expr>),
    If {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    /// `for`, `let`, `some` or `every`, with one variable. `let` cannot be run.
    Bound {
        binding: Binding,
        variable: Symbol,
        source: Box<Expr>,
        body: Box<Expr>,
    },
    /// The variable of an enclosing [`ExprKind::Bound`], or else a parameter.
    Variable(Symbol),
    /// `$q`: a query of [`Definitions`], evaluated at the document node.
    Query(Symbol),
    /// `?x`. It stands only as a whole predicate.
    Binder(Symbol),
    /// Some of the nodes that the expression selects from the document node; which, is not known.
    /// This is what the analysis knows of an XSLT variable or key. It cannot be run.
    SomeOf(Arc<Expr>),
    /// A construct that is parsed and searched for paths, but whose value is unknown. It cannot be
    /// run. It may depend on the context position, and may be a number.
    Unsupported {
        construct: Construct,
        operands: Vec<(Expr, Focus)>,
    },
    /// Source that has been reported as broken. Nothing is known of it.
    Error,
}

/// The context in which an operand of an unsupported construct is evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Focus {
    Same,
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Start {
    Context,
    Root,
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
    /// `(a | b)`, `$q` or `id("x")` as a step. Its predicates count in document order, so
    /// `(//a)[1]` is a path of one such step.
    Expr(Box<Expr>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum NodeTest {
    /// Nodes of the axis's principal kind with such a name.
    Name(NameClass),
    Node,
    Text,
    Comment,
    Instruction(Option<Symbol>),
    /// The node, as a sequence of one, matches the pattern. XPath 2.0's `element(a)`,
    /// `attribute(a)` and `document-node()` are written this way too.
    Pattern(Arc<Pattern>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CompareOp {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ArithOp {
    Add,
    Sub,
    Mul,
    Div,
    Mod,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binding {
    For,
    Let,
    Some,
    Every,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ValueType {
    Nodes,
    String,
    Number,
    Boolean,
}

/// A number literal that can be compared and hashed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Number(u64);

impl Number {
    pub fn new(value: f64) -> Number {
        Number(value.to_bits())
    }

    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

impl From<ExprKind> for Expr {
    fn from(kind: ExprKind) -> Expr {
        Expr { id: NodeId::NONE, kind }
    }
}

impl Expr {
    pub fn path(start: Start, steps: Vec<Step>) -> Expr {
        ExprKind::Path(start, steps).into()
    }

    /// The path that starts at the context node.
    pub fn relative(steps: Vec<Step>) -> Expr {
        Expr::path(Start::Context, steps)
    }

    pub fn number(value: f64) -> Expr {
        ExprKind::Number(Number::new(value)).into()
    }

    /// A lone part is given back as it is.
    pub fn union(mut parts: Vec<Expr>) -> Expr {
        if parts.len() == 1 { parts.remove(0) } else { ExprKind::Union(parts).into() }
    }

    pub fn call(function: Function, arguments: Vec<Expr>) -> Expr {
        ExprKind::Call(function, arguments).into()
    }

    /// The path of one step.
    pub fn step(axis: Axis, test: NodeTest) -> Expr {
        Expr::relative(vec![Step::new(axis, test)])
    }

    /// `.`
    pub fn here() -> Expr {
        Expr::step(Axis::Itself, NodeTest::Node)
    }

    /// `/`
    pub fn root() -> Expr {
        Expr::path(Start::Root, Vec::new())
    }

    /// The local name of a path that is one bare step to the children of that name.
    pub fn as_word(&self) -> Option<&str> {
        let ExprKind::Path(Start::Context, steps) = &self.kind else { return None };
        let [step @ Step { kind: StepKind::Axis(Axis::Child, _), .. }] = &steps[..] else {
            return None;
        };
        step.name().filter(|_| step.predicates.is_empty()).map(|name| &*name.local)
    }

    /// `self = "literal"`, or with another operator.
    pub fn compared(self, operator: CompareOp, literal: &Symbol) -> Expr {
        let literal = Expr::from(ExprKind::String(literal.clone()));
        ExprKind::Compare(operator, self.into(), literal.into()).into()
    }

    pub fn boolean(value: bool) -> Expr {
        Expr::call(if value { Function::True } else { Function::False }, Vec::new())
    }

    /// A flat `and`, without `true()`. A lone condition is given back as it is.
    pub fn all(conditions: Vec<Expr>) -> Expr {
        Expr::connective(conditions, true)
    }

    /// A flat `or`, without `false()`.
    pub fn any(conditions: Vec<Expr>) -> Expr {
        Expr::connective(conditions, false)
    }

    fn connective(conditions: Vec<Expr>, unit: bool) -> Expr {
        let mut flat = Vec::new();
        for condition in conditions {
            match (condition.kind, unit) {
                (ExprKind::And(inner), true) | (ExprKind::Or(inner), false) => flat.extend(inner),
                (kind, _) if kind == Expr::boolean(unit).kind => {}
                (kind, _) if kind == Expr::boolean(!unit).kind => return Expr::boolean(!unit),
                (kind, _) => flat.push(Expr { kind, ..condition }),
            }
        }
        match flat.len() {
            0 | 1 => flat.pop().unwrap_or_else(|| Expr::boolean(unit)),
            _ if unit => ExprKind::And(flat).into(),
            _ => ExprKind::Or(flat).into(),
        }
    }

    /// `not(self)`
    pub fn negated(self) -> Expr {
        Expr::call(Function::Not, vec![self])
    }

    /// The same nodes, under a predicate that does not look at positions.
    pub fn filtered(self, predicate: Expr) -> Expr {
        let (start, mut steps) = self.into_steps();
        if steps.is_empty() {
            steps.push(Step::any(Axis::Itself));
        }
        if let Some(last) = steps.last_mut() {
            last.predicates.push(predicate);
        }
        Expr::path(start, steps)
    }

    /// Some of the same nodes; which, is not known.
    pub fn some(self) -> Expr {
        let unknown = ExprKind::unsupported(Construct::Selection, []).into();
        Expr::relative(vec![Step { predicates: vec![unknown], ..Step::of(self) }])
    }

    /// `self/next`
    pub fn then(&self, next: &Expr) -> Expr {
        let (start, mut steps) = self.clone().into_steps();
        match next.clone().into_steps() {
            (Start::Context, more) => steps.extend(more),
            (Start::Root, _) => steps.push(Step::of(next.clone())),
        }
        Expr::path(start, steps)
    }

    /// Any expression as a path.
    pub fn into_steps(self) -> (Start, Vec<Step>) {
        match self.kind {
            ExprKind::Path(start, steps) => (start, steps),
            _ => (Start::Context, vec![Step::of(self)]),
        }
    }

    /// The expressions directly inside this one, in source order. Patterns are not entered.
    pub fn children(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Path(_, steps) => steps.iter().flat_map(Step::children).collect(),
            ExprKind::Union(all) | ExprKind::Or(all) | ExprKind::And(all) => all.iter().collect(),
            ExprKind::Call(_, arguments) => arguments.iter().collect(),
            ExprKind::Intersect(left, right)
            | ExprKind::Except(left, right)
            | ExprKind::Compare(_, left, right)
            | ExprKind::Is(left, right)
            | ExprKind::Arith(_, left, right)
            | ExprKind::Bound { source: left, body: right, .. } => vec![left, right],
            ExprKind::Negate(operand) => vec![operand],
            ExprKind::If { condition, then, otherwise } => vec![condition, then, otherwise],
            ExprKind::Unsupported { operands, .. } => operands.iter().map(|(e, _)| e).collect(),
            _ => Vec::new(),
        }
    }

    /// In the order of [`Expr::children`].
    pub fn children_mut(&mut self) -> Vec<&mut Expr> {
        match &mut self.kind {
            ExprKind::Path(_, steps) => steps.iter_mut().flat_map(Step::children_mut).collect(),
            ExprKind::Union(all)
            | ExprKind::Or(all)
            | ExprKind::And(all)
            | ExprKind::Call(_, all) => all.iter_mut().collect(),
            ExprKind::Intersect(left, right)
            | ExprKind::Except(left, right)
            | ExprKind::Compare(_, left, right)
            | ExprKind::Is(left, right)
            | ExprKind::Arith(_, left, right)
            | ExprKind::Bound { source: left, body: right, .. } => vec![left, right],
            ExprKind::Negate(operand) => vec![operand],
            ExprKind::If { condition, then, otherwise } => vec![condition, then, otherwise],
            ExprKind::Unsupported { operands, .. } => operands.iter_mut().map(|(e, _)| e).collect(),
            _ => Vec::new(),
        }
    }

    /// Detaches it from its source, so that no finding is placed in it.
    pub fn forget_ids(&mut self) {
        self.id = NodeId::NONE;
        if let ExprKind::Path(_, steps) = &mut self.kind {
            steps.iter_mut().for_each(|step| step.id = NodeId::NONE);
        }
        self.children_mut().into_iter().for_each(Expr::forget_ids);
    }

    /// Whether this expression or one inside it passes the test.
    pub fn contains(&self, test: &impl Fn(&Expr) -> bool) -> bool {
        test(self) || self.children().into_iter().any(|child| child.contains(test))
    }

    /// Visits this expression and all inside it, parents first.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        for child in self.children() {
            child.walk(visit);
        }
    }

    /// The type of the value, where it is known before running.
    pub fn value_type(&self, definitions: &Definitions) -> Option<ValueType> {
        use ExprKind as E;
        // All branches of an `if` must have the same type. Each query is read only once: a chain
        // of queries that each use the last one twice would otherwise take exponential time.
        let (mut next, mut branches, mut queries) = (Some(self), Vec::new(), FxHashSet::default());
        let mut found = None;
        while let Some(expr) = next.take().or_else(|| branches.pop()) {
            match &expr.kind {
                E::Path(_, steps)
                    if let Some(Step { kind: StepKind::Expr(last), .. }) = steps.last() =>
                {
                    next = Some(last);
                }
                E::If { then, otherwise, .. } => branches.extend([&**then, otherwise]),
                E::Bound { binding: Binding::For | Binding::Let, body, .. } => next = Some(body),
                E::Query(name) if queries.insert(name) => next = Some(definitions.query(name)?),
                E::Query(_) => {}
                kind => {
                    let own = kind.own_type()?;
                    (*found.get_or_insert(own) == own).then_some(())?;
                }
            }
        }
        found
    }
}

impl ExprKind {
    /// A construct whose operands all have its own context.
    pub fn unsupported(construct: Construct, operands: impl IntoIterator<Item = Expr>) -> ExprKind {
        let operands = operands.into_iter().map(|operand| (operand, Focus::Same)).collect();
        ExprKind::Unsupported { construct, operands }
    }

    /// The type of a form that does not hand on the value of one of its parts.
    fn own_type(&self) -> Option<ValueType> {
        use ExprKind as E;
        Some(match self {
            E::Path(..) | E::Union(_) | E::Intersect(..) | E::Except(..) | E::SomeOf(_) => {
                ValueType::Nodes
            }
            E::Or(_) | E::And(_) | E::Compare(..) | E::Is(..) | E::Binder(_) | E::Bound { .. } => {
                ValueType::Boolean
            }
            E::Arith(..) | E::Negate(_) | E::Number(_) => ValueType::Number,
            E::String(_) => ValueType::String,
            E::Call(function, _) => function.result(),
            E::If { .. } | E::Query(_) | E::Variable(_) | E::Unsupported { .. } | E::Error => {
                return None;
            }
        })
    }
}

impl Step {
    pub fn new(axis: Axis, test: NodeTest) -> Step {
        Step { id: NodeId::NONE, kind: StepKind::Axis(axis, test), predicates: Vec::new() }
    }

    /// `axis::node()`
    pub fn any(axis: Axis) -> Step {
        Step::new(axis, NodeTest::Node)
    }

    pub fn of(expr: Expr) -> Step {
        Step { id: NodeId::NONE, kind: StepKind::Expr(Box::new(expr)), predicates: Vec::new() }
    }

    pub fn axis(&self) -> Option<Axis> {
        if let StepKind::Axis(axis, _) = self.kind { Some(axis) } else { None }
    }

    /// The one name that its test lets through.
    pub fn name(&self) -> Option<&Name> {
        match &self.kind {
            StepKind::Axis(_, NodeTest::Name(NameClass::Name(name))) => Some(name),
            _ => None,
        }
    }

    /// Whether this is `axis::node()` without predicates, as `.`, `..` and `//` are.
    pub fn is_bare(&self, axis: Axis) -> bool {
        self.kind == StepKind::Axis(axis, NodeTest::Node) && self.predicates.is_empty()
    }

    /// The variable of the first binder among the predicates.
    pub fn binder(&self) -> Option<&Symbol> {
        self.predicates.iter().find_map(|predicate| match &predicate.kind {
            ExprKind::Binder(name) => Some(name),
            _ => None,
        })
    }

    fn children(&self) -> impl Iterator<Item = &Expr> {
        let own = match &self.kind {
            StepKind::Expr(expr) => Some(&**expr),
            StepKind::Axis(..) => None,
        };
        own.into_iter().chain(&self.predicates)
    }

    fn children_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let own = match &mut self.kind {
            StepKind::Expr(expr) => Some(&mut **expr),
            StepKind::Axis(..) => None,
        };
        own.into_iter().chain(&mut self.predicates)
    }
}

impl Binding {
    /// The word that opens it, the one after its variable, and the one before its body.
    pub fn keywords(self) -> [&'static str; 3] {
        match self {
            Binding::For => ["for", "in", "return"],
            Binding::Let => ["let", ":=", "return"],
            Binding::Some => ["some", "in", "satisfies"],
            Binding::Every => ["every", "in", "satisfies"],
        }
    }
}

impl CompareOp {
    pub fn symbol(self) -> &'static str {
        match self {
            CompareOp::Eq => "=",
            CompareOp::Ne => "!=",
            CompareOp::Lt => "<",
            CompareOp::Le => "<=",
            CompareOp::Gt => ">",
            CompareOp::Ge => ">=",
        }
    }

    /// The operator that says the same of swapped operands.
    #[inline]
    pub fn flipped(self) -> CompareOp {
        match self {
            CompareOp::Lt => CompareOp::Gt,
            CompareOp::Le => CompareOp::Ge,
            CompareOp::Gt => CompareOp::Lt,
            CompareOp::Ge => CompareOp::Le,
            same => same,
        }
    }

    #[inline]
    pub fn holds<V: PartialOrd>(self, left: V, right: V) -> bool {
        match self {
            CompareOp::Eq => left == right,
            CompareOp::Ne => left != right,
            CompareOp::Lt => left < right,
            CompareOp::Le => left <= right,
            CompareOp::Gt => left > right,
            CompareOp::Ge => left >= right,
        }
    }
}

impl ArithOp {
    pub fn symbol(self) -> &'static str {
        match self {
            ArithOp::Add => "+",
            ArithOp::Sub => "-",
            ArithOp::Mul => "*",
            ArithOp::Div => "div",
            ArithOp::Mod => "mod",
        }
    }
}
