//! From the faithful tree to the one that is run. The standard's static errors arise here.

mod loops;
mod paths;

use std::{cmp::Ordering, sync::Arc};

use pleach_datatypes::{Decimal, regex::Syntax};
use pleach_ir::{
    Binding, FUNCTIONS_NAMESPACE, Name, Namespaces, NodeId,
    xpath::{
        Expr, ExprKind, InlineFunction, ItemType, Literal, Occurrence, Operator, SequenceType,
        Tree, TypeOperator, Version,
    },
};

use crate::{
    AtomicType, Collation, DecimalFormat, ERRORS_NAMESPACE, Error, Result, Type,
    atomic::Arithmetic,
    error::fail,
    library::Callee,
    node::marks::Requirement,
    op::{Cast, Kind, Needs, Op},
    types::Signature,
};

/// The standard's static context, but for the variables.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// For names that are computed, as in `xs:QName("p:a")`.
    pub namespaces: Namespaces,
    /// It is absolute.
    pub base_uri: Option<String>,
    /// The standard's XPath 1.0 compatibility mode.
    pub is_compatible: bool,
    /// Whether regular expressions may use what is common elsewhere, such as `\b`.
    pub has_lenient_regexes: bool,
    /// Whether one evaluator runs the expression on many nodes, so that what does not depend on
    /// the node is worth keeping from one to the next.
    pub is_repeated: bool,
    pub default_collation: Collation,
    /// Further URIs for collations.
    pub collations: Vec<(String, Collation)>,
    /// One without a name is the default.
    pub decimal_formats: Vec<(Option<Name>, DecimalFormat)>,
    /// Those that [`crate::Host::call`] answers. They hide the library's.
    pub functions: Vec<HostFunction>,
}

#[derive(Clone, Debug)]
pub struct HostFunction {
    pub name: Name,
    pub arity: usize,
    /// Whether it reads the context item. It may not read the position or the size.
    pub uses_focus: bool,
    /// Whether the same arguments and focus give the same result, for as long as an evaluator lives.
    pub is_pure: bool,
}

/// An expression that is ready to run.
#[derive(Debug)]
pub struct Expression {
    pub(crate) root: Op,
    /// For `not(path)`, what the path requires. Most tests in large rule sets are of that form.
    pub(crate) required_to_fail: Box<[Requirement]>,
    pub(crate) slots: usize,
    pub(crate) settings: Arc<Settings>,
}

impl Settings {
    /// Binds those of `xs`, `fn`, `map`, `array`, `math` and `err` that are not bound.
    pub fn bind_standard_prefixes(namespaces: &mut Namespaces) {
        for prefix in ["xs", "fn", "map", "array", "math", "err"] {
            if namespaces.uri(prefix).is_none() {
                let uri = pleach_ir::standard_namespace(prefix).unwrap_or(ERRORS_NAMESPACE);
                namespaces.bind(prefix, uri);
            }
        }
    }

    pub(crate) fn regex_syntax(&self) -> Syntax {
        if self.has_lenient_regexes { Syntax::Lenient } else { Syntax::Standard }
    }
}

impl Expression {
    /// `is_variable` says which free variables the host will supply.
    pub fn new(
        tree: &Tree,
        settings: Arc<Settings>,
        is_variable: &dyn Fn(&Name) -> bool,
    ) -> Result<Expression> {
        Expression::with_constants(tree, settings, is_variable, &|_| false)
    }

    /// `is_constant` says which of the variables keep their values for as long as an evaluator lives.
    pub fn with_constants(
        tree: &Tree,
        settings: Arc<Settings>,
        is_variable: &dyn Fn(&Name) -> bool,
        is_constant: &dyn Fn(&Name) -> bool,
    ) -> Result<Expression> {
        let plain = Expression::compile(tree, settings, is_variable, is_constant)?;
        Ok(Expression { root: loops::optimize(plain.root, plain.settings.is_repeated), ..plain })
    }

    /// Without memos and joins.
    #[cfg(test)]
    pub(crate) fn plain(
        tree: &Tree,
        settings: Arc<Settings>,
        is_variable: &dyn Fn(&Name) -> bool,
    ) -> Result<Expression> {
        Expression::compile(tree, settings, is_variable, &|_| false)
    }

    fn compile(
        tree: &Tree,
        settings: Arc<Settings>,
        is_variable: &dyn Fn(&Name) -> bool,
        is_constant: &dyn Fn(&Name) -> bool,
    ) -> Result<Expression> {
        let (version, locals) = (tree.version, Vec::new());
        let mut compiler =
            Compiler { settings: &settings, version, is_variable, is_constant, locals };
        let root = compiler.expr(&tree.root)?;
        let slots = compiler.next_slot();
        let required_to_fail = match (&root.kind, &root.operands[..]) {
            (Kind::Not, [path]) => path.required.clone(),
            _ => Box::default(),
        };
        Ok(Expression { root, required_to_fail, slots, settings })
    }

    /// Whether an index answers one of its equalities, other than against the whole document.
    pub fn has_join(&self) -> bool {
        loops::has_join(&self.root)
    }

    /// Whether it asks for the context position or size.
    pub fn uses_place(&self) -> bool {
        self.root.needs.uses_place()
    }

    /// Whether, as a predicate, it may depend on where an item stands.
    pub fn is_positional(&self) -> bool {
        self.root.is_positional()
    }

    /// Whether its value may depend on the context item.
    pub fn uses_focus(&self) -> bool {
        self.root.needs.level != Needs::NO_ITEM || self.root.needs.uses_place()
    }
}

struct Compiler<'c> {
    settings: &'c Settings,
    version: Version,
    is_variable: &'c dyn Fn(&Name) -> bool,
    is_constant: &'c dyn Fn(&Name) -> bool,
    /// All that have been declared so far, each with whether it holds one item.
    locals: Vec<(NodeId, bool)>,
}

impl Compiler<'_> {
    fn next_slot(&self) -> usize {
        Needs::HOST_SLOT + 1 + self.locals.len()
    }

    fn expr(&mut self, expr: &Expr) -> Result<Op> {
        self.unplaced(expr).map_err(|error| error.placed(expr.id))
    }

    fn all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Result<Vec<Op>> {
        exprs.into_iter().map(|expr| self.expr(expr)).collect()
    }

    fn unplaced(&mut self, expr: &Expr) -> Result<Op> {
        use ExprKind as E;
        let (id, since) = (expr.id, expr.since());
        if since > self.version {
            let message = format!("this needs {}, and not {}", since.name(), self.version.name());
            return Err(Error::new("XPST0003", message));
        }
        let kind = match &expr.kind {
            E::Literal(literal) => constant(literal),
            E::Variable(name) if (self.is_variable)(name) => {
                Kind::Variable { name: name.clone(), is_constant: (self.is_constant)(name) }
            }
            E::Variable(name) => fail!("XPST0008", "there is no variable `${name}`"),
            E::Local(local) => {
                let Some(index) = self.locals.iter().rposition(|it| it.0 == local.id) else {
                    fail!("XPST0008", "there is no variable `${}`", local.name)
                };
                Kind::Local {
                    slot: Needs::HOST_SLOT + 1 + index,
                    is_one_item: self.locals[index].1,
                }
            }
            E::Path(start, steps) => return self.path(id, *start, steps),
            E::SimpleMap(parts) => {
                let joined = self.all(parts)?.into_iter();
                let joined =
                    joined.reduce(|left, right| Op::new(id, Kind::SimpleMap, [left, right]));
                return Ok(joined.unwrap_or_else(|| Op::new(id, Kind::Sequence, [])));
            }
            E::Bound { binding, variable, source, body } => {
                let (source, slot) = (self.expr(source)?, self.next_slot());
                self.locals.push((variable.id, *binding != Binding::Let));
                return Ok(Op::new(id, Kind::Bound(*binding, slot), [source, self.expr(body)?]));
            }
            E::Call { name, arguments, .. } => return self.call(expr, name, arguments),
            E::DynamicCall { function, arguments, .. } => {
                let operands = self.all([&**function].into_iter().chain(arguments))?;
                return Ok(Op::new(id, Kind::DynamicCall, operands));
            }
            E::InlineFunction(function) => return self.lambda(id, function),
            E::Lookup { base: None, key } => {
                let mut operands = self.all(key.as_deref())?;
                operands.insert(0, Op::new(id, Kind::Context, []));
                return Ok(Op::new(id, Kind::Lookup, operands));
            }
            E::Sequence(_) => Kind::Sequence,
            E::Union(_) => Kind::Union,
            E::Or(_) => Kind::Or,
            E::And(_) => Kind::And,
            E::Concat(_) => Kind::Concat,
            E::Binary(operator, ..) => binary(*operator),
            E::Unary(sign, _) => Kind::Unary(*sign),
            E::Typed(TypeOperator::InstanceOf, _, ty) => Kind::InstanceOf(Type::new(ty)?.into()),
            E::Typed(TypeOperator::TreatAs, _, ty) => Kind::TreatAs(Type::new(ty)?.into()),
            E::Typed(TypeOperator::CastAs, _, ty) => Kind::Cast(cast(ty)?),
            E::Typed(TypeOperator::CastableAs, _, ty) => Kind::Castable(cast(ty)?),
            E::If { .. } => Kind::If,
            E::Placeholder => Kind::Placeholder,
            E::FunctionRef(name, arity) => Kind::FunctionRef(self.callee(name, *arity)?),
            E::Map(_) => Kind::Map,
            E::SquareArray(_) => Kind::SquareArray,
            E::CurlyArray(_) => Kind::CurlyArray,
            E::Lookup { .. } => Kind::Lookup,
            // What is selected does not depend on what is bound on the way.
            E::Binder(_) => Kind::Boolean(true),
            E::Error(_) => fail!("XPST0003", "this is not XPath"),
        };
        Ok(Op::new(id, kind, self.all(expr.children())?))
    }

    fn callee(&self, name: &Name, arity: usize) -> Result<Arc<Callee>> {
        const RESERVED: &str = "array attribute comment document-node element empty-sequence function if item map \
            namespace-node node processing-instruction schema-attribute schema-element switch text typeswitch";
        if &*name.namespace == FUNCTIONS_NAMESPACE
            && RESERVED.split(' ').any(|it| it == &*name.local)
        {
            fail!("XPST0003", "`{}` is a keyword, and no function", name.local);
        }
        Callee::find(name, arity, self.settings, self.version).map(Arc::new)
    }

    fn call(&mut self, expr: &Expr, name: &Name, arguments: &[Expr]) -> Result<Op> {
        let (id, mut operands) = (expr.id, self.all(arguments)?);
        let callee = self.callee(name, arguments.len())?;
        if expr.as_call().is_none() {
            operands.insert(0, Op::new(id, Kind::FunctionRef(callee), []));
            return Ok(Op::new(id, Kind::DynamicCall, operands));
        }
        // These need not hold their arguments, or else tell what an expression depends on.
        let kind = match &*name.local {
            _ if &*name.namespace != FUNCTIONS_NAMESPACE || callee.is_hosts() => Kind::Call(callee),
            "true" => Kind::Boolean(true),
            "false" => Kind::Boolean(false),
            "position" => Kind::Position,
            "last" => Kind::Size,
            "boolean" => Kind::And,
            "not" => Kind::Not,
            "exists" => Kind::Exists,
            "empty" => return Ok(Op::new(id, Kind::Not, [Op::new(id, Kind::Exists, operands)])),
            "count" => Kind::Count,
            _ => Kind::Call(callee),
        };
        Ok(Op::new(id, kind, operands))
    }

    fn lambda(&mut self, id: NodeId, function: &InlineFunction) -> Result<Op> {
        let declared = |ty: &Option<_>| ty.as_ref().map_or_else(|| Ok(Type::any()), Type::new);
        let parameters = function.parameters.iter().map(|it| declared(&it.1));
        let (parameters, result) =
            (parameters.collect::<Result<_>>()?, declared(&function.result)?);
        for (index, (local, _)) in function.parameters.iter().enumerate() {
            if function.parameters[..index].iter().any(|it| it.0.name == local.name) {
                fail!("XQST0039", "there are two parameters `${}`", local.name);
            }
        }
        let first = self.next_slot();
        self.locals.extend(function.parameters.iter().map(|it| (it.0.id, false)));
        let (signature, body) =
            (Arc::new(Signature { parameters, result }), self.expr(&function.body)?);
        Ok(Op::new(id, Kind::Lambda { signature, first, end: self.next_slot() }, [body]))
    }
}

fn constant(literal: &Literal) -> Kind {
    let number = |ty, digits| Kind::Decimal(ty, Decimal::parse(digits).unwrap_or(Decimal::ZERO));
    match literal {
        Literal::String(text) => Kind::String(text.clone()),
        Literal::Integer(digits) => number(AtomicType::Integer, digits),
        Literal::Decimal(digits) => number(AtomicType::Decimal, digits),
        Literal::Double(number) => Kind::Double(number.get()),
    }
}

fn binary(operator: Operator) -> Kind {
    match operator {
        Operator::General(comparison) => Kind::General(comparison),
        Operator::Value(comparison) => Kind::Value(comparison),
        Operator::Is => Kind::NodeOrder(Ordering::Equal),
        Operator::Precedes => Kind::NodeOrder(Ordering::Less),
        Operator::Follows => Kind::NodeOrder(Ordering::Greater),
        Operator::Arith(operator) => Kind::Arithmetic(operator.into()),
        Operator::IntegerDivide => Kind::Arithmetic(Arithmetic::IntegerDivide),
        Operator::Range => Kind::Range,
        Operator::Intersect => Kind::Intersect,
        Operator::Except => Kind::Except,
    }
}

fn cast(ty: &SequenceType) -> Result<Cast> {
    match ty {
        SequenceType::Of(
            ItemType::Atomic(name),
            count @ (Occurrence::One | Occurrence::Optional),
        ) => Cast::to(name, *count == Occurrence::Optional),
        _ => fail!("XPST0003", "only an atomic type can be cast to, and `{ty}` is none"),
    }
}
