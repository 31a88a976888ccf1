//! Functions and comparisons, with XPath's implicit conversions made explicit.

use pleach_ir::{
    Axis, CompareOp, Expr, Function, Name, NameClass, NodeId, NodeTest, Step, XML_NAMESPACE,
};

use super::{Focus, Translator};
use crate::{
    Atom, Error,
    axil::{Axil, Lambda, Reducer, ScalarType, Type, signature},
    error::Result,
};

impl Translator<'_> {
    pub(super) fn call(
        &mut self,
        id: NodeId,
        function: Function,
        arguments: &[Expr],
        focus: &Focus,
    ) -> Result<Axil> {
        use Function as F;
        if !function.arity().contains(&arguments.len()) {
            let (name, count) = (function.name(), arguments.len());
            return Err(Error::new(id, format!("`{name}` does not take {count} arguments")));
        }
        let context_string = || focus.node.clone().coerce(Type::String);
        Ok(match (function, arguments) {
            (F::Last, _) => focus.size.clone(),
            (F::Position, _) => focus.position.clone(),
            (F::True, _) => Axil::TRUE,
            (F::False, _) => Axil::FALSE,
            (F::Boolean, [one]) => self.scalar(one, focus, Type::Boolean)?,
            (F::Not, [one]) => Axil::Not(Box::new(self.scalar(one, focus, Type::Boolean)?)),
            (F::String, []) => context_string(),
            (F::String, [one]) => self.scalar(one, focus, Type::String)?,
            (F::Number, []) => context_string().coerce(Type::Number),
            (F::Number, [one]) => self.scalar(one, focus, Type::Number)?,
            (F::StringLength | F::NormalizeSpace, []) => {
                Axil::Call(function, vec![context_string()])
            }
            (F::LocalName | F::NamespaceUri | F::Name, []) => {
                Axil::Call(function, vec![focus.node.clone()])
            }
            (F::LocalName | F::NamespaceUri | F::Name, [one]) => {
                let nodes = self.nodes(one, focus)?;
                self.map(nodes, |node| Axil::Call(function, vec![node])).fold(Reducer::First)
            }
            (F::Lang, [one]) => self.language(one, focus)?,
            (F::Count, [one]) => self.sequence(one, focus)?.fold(Reducer::Count),
            (F::Exists, [one]) => self.sequence(one, focus)?.fold(Reducer::Exists),
            (F::Empty, [one]) => {
                Axil::Not(Box::new(self.sequence(one, focus)?.fold(Reducer::Exists)))
            }
            (F::Sum, [one]) => self.aggregate(Reducer::Sum, one, focus)?,
            (F::Min, [one]) => self.aggregate(Reducer::Min, one, focus)?,
            (F::Max, [one]) => self.aggregate(Reducer::Max, one, focus)?,
            (F::Avg, [one]) => self.aggregate(Reducer::Avg, one, focus)?,
            _ => self.builtin(function, arguments, focus)?,
        })
    }

    fn builtin(&mut self, function: Function, arguments: &[Expr], focus: &Focus) -> Result<Axil> {
        let types = signature(function);
        let mut terms = Vec::new();
        for (index, argument) in arguments.iter().enumerate() {
            terms.push(match types[index.min(types.len() - 1)] {
                Type::List(scalar) => {
                    let term = self.term(argument, focus)?;
                    self.list(term, scalar)
                }
                scalar => self.scalar(argument, focus, scalar)?,
            });
        }
        if function == Function::StringJoin && terms.len() == 1 {
            terms.push(Axil::Constant(Atom::String(String::new())));
        }
        let call = Axil::Call(function, terms);
        Ok(if function == Function::Id { call.normalized() } else { call })
    }

    /// A test of `ancestor-or-self::*[@xml:lang][1]/@xml:lang`.
    fn language(&mut self, wanted: &Expr, focus: &Focus) -> Result<Axil> {
        let name = NodeTest::Name(NameClass::Name(Name::new(XML_NAMESPACE, "lang")));
        let attribute = Expr::step(Axis::Attribute, name);
        let nearest = Step {
            predicates: vec![attribute.clone(), Expr::number(1.0)],
            ..Step::new(Axis::AncestorOrSelf, NodeTest::Name(NameClass::Any))
        };
        let declared = self.term(&Expr::relative(vec![nearest]).then(&attribute), focus)?;
        let node = self.supply.fresh();
        let arguments =
            vec![Axil::node(node).coerce(Type::String), self.scalar(wanted, focus, Type::String)?];
        Ok(declared
            .filter(Lambda::new(node, Axil::Call(Function::Lang, arguments)))
            .fold(Reducer::Exists))
    }

    /// Nodes or a list; a scalar counts as a list of one.
    fn sequence(&mut self, expr: &Expr, focus: &Focus) -> Result<Axil> {
        let term = self.term(expr, focus)?;
        Ok(match term.ty().scalar() {
            Some(scalar) => term.coerce(Type::List(scalar)),
            None => term,
        })
    }

    fn aggregate(&mut self, reducer: Reducer, expr: &Expr, focus: &Focus) -> Result<Axil> {
        let term = self.term(expr, focus)?;
        Ok(self.list(term, ScalarType::Number).fold(reducer))
    }

    fn map(&mut self, nodes: Axil, body: impl FnOnce(Axil) -> Axil) -> Axil {
        let node = self.supply.fresh();
        Axil::Map(Box::new(nodes), Box::new(Lambda::new(node, body(Axil::node(node)))))
    }

    /// Each member of a value, converted.
    pub(super) fn list(&mut self, term: Axil, to: ScalarType) -> Axil {
        match term.ty() {
            Type::Nodes => self.map(term, |node| node.coerce(Type::String).coerce(to.into())),
            Type::List(_) => term.coerce(Type::List(to)),
            _ => term.coerce(to.into()).coerce(Type::List(to)),
        }
    }

    /// `boolean()`, `number()` or `string()`.
    pub(super) fn convert(&mut self, term: Axil, to: Type) -> Axil {
        match (term.ty(), to) {
            (Type::Nodes, Type::Boolean) => term.fold(Reducer::Exists),
            (Type::List(_), Type::Boolean) => {
                // Its first member decides, as that of a list of one does in XPath 2.0.
                let first = term.coerce(Type::List(ScalarType::Boolean)).fold(Reducer::First);
                let truth = Axil::Constant(Atom::String(true.to_string()));
                Axil::Compare(CompareOp::Eq, Box::new(first), Box::new(truth))
            }
            (Type::Nodes | Type::List(_), _) => {
                self.list(term, ScalarType::String).fold(Reducer::First).coerce(to)
            }
            _ => term.coerce(to),
        }
    }

    /// XPath 1.0, section 3.4.
    pub(super) fn compare(&mut self, op: CompareOp, left: Axil, right: Axil) -> Axil {
        let has = |scalar| [&left, &right].iter().any(|term| term.ty().scalar() == Some(scalar));
        let is_equality = matches!(op, CompareOp::Eq | CompareOp::Ne);
        let has_boolean = has(ScalarType::Boolean);
        let common = match (is_equality, has_boolean, has(ScalarType::Number)) {
            (true, true, _) => ScalarType::Boolean,
            (true, false, false) => ScalarType::String,
            _ => ScalarType::Number,
        };
        let [left, right] = [left, right].map(|term| match term.ty() {
            Type::Nodes if has_boolean => term.fold(Reducer::Exists),
            _ => term,
        });
        // The side to prepare as a table, or to evaluate once, goes on the right.
        let rank = |term: &Axil| (term.free().is_empty(), term.ty().is_scalar());
        let (op, left, right) = if rank(&left) > rank(&right) {
            (op.flipped(), right, left)
        } else {
            (op, left, right)
        };
        let scalars = |left: Axil, right: Axil| {
            let [left, right] = [left, right].map(|term| Box::new(term.coerce(common.into())));
            Axil::Compare(op, left, right)
        };
        match (left.ty(), right.ty().is_scalar()) {
            (ty, true) if ty.is_scalar() => scalars(left, right),
            (Type::Nodes, true) => {
                let node = self.supply.fresh();
                let holds = scalars(Axil::node(node).coerce(Type::String), right);
                left.filter(Lambda::new(node, holds)).fold(Reducer::Exists)
            }
            _ => {
                let table = self.list(right, common).coerce(Type::Table(common));
                Axil::Join(op, Box::new(self.list(left, common)), Box::new(table))
            }
        }
    }
}
