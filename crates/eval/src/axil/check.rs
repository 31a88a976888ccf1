//! AXIL's typing rules. They hold of the translation and after every pass of the optimiser.

use pleach_ir::CompareOp;

use super::{Axil, Lambda, Reducer, ScalarType, Step, Type, Var, signature};

/// The type of a term whose free variables are `scope`, or the rule that it breaks.
pub(crate) fn check(term: &Axil, scope: &[(Var, Type)]) -> Result<Type, String> {
    Checker { scope: scope.to_vec() }.infer(term)
}

struct Checker {
    scope: Vec<(Var, Type)>,
}

impl Checker {
    fn infer(&mut self, term: &Axil) -> Result<Type, String> {
        match term {
            Axil::Constant(_) | Axil::Shared(..) | Axil::Root | Axil::Nothing => {}
            Axil::Var(var, ty) => require(self.scope.contains(&(*var, *ty)), "unbound variable")?,
            Axil::Let(var, value, body) => {
                self.expect(value, Type::Nodes)?;
                return self.infer_with(&[(*var, Type::Cache)], body);
            }
            Axil::Once(_, key, value) => {
                let is_keyed = |&(var, ty): &(Var, Type)| {
                    ty == Type::Node
                        && key.iter().any(|it| {
                            it.var == var && (!it.is_parent || value.reads_only_parent(var))
                        })
                };
                require(value.free().iter().all(is_keyed), "a hoisted value outlives a variable")?;
                let ty = self.infer(value)?;
                require(!matches!(ty, Type::Node | Type::Nodes | Type::Rows), "a stream is kept")?;
            }
            Axil::If(parts) => {
                self.expect(&parts[0], Type::Boolean)?;
                let (then, otherwise) = (self.infer(&parts[1])?, self.infer(&parts[2])?);
                return if then == otherwise { Ok(then) } else { stream_of(then, otherwise) };
            }
            Axil::Coerce(to, operand) => {
                let from = self.infer(operand)?;
                require(converts(from, *to), &format!("no coercion from {from:?} to {to:?}"))?;
            }
            Axil::All(parts) | Axil::Any(parts) => {
                parts.iter().try_for_each(|part| self.expect(part, Type::Boolean))?;
            }
            Axil::Not(operand) => self.expect(operand, Type::Boolean)?,
            Axil::Compare(op, left, right) => {
                let ty = self.infer(left)?;
                self.expect(right, ty)?;
                require(ty.is_scalar() || ty == Type::Node, "a comparison of collections")?;
                require(is_equality(*op) || ty == Type::Number, "only numbers are ordered")?;
            }
            Axil::Join(op, list, table) => {
                let Type::List(scalar) = self.infer(list)? else {
                    return Err("a join without a list".to_owned());
                };
                self.expect(table, Type::Table(scalar))?;
                require(is_equality(*op) || scalar == ScalarType::Number, "an ordered join")?;
            }
            Axil::Member(node, cache) => {
                self.expect(node, Type::Node)?;
                self.expect(cache, Type::Cache)?;
            }
            Axil::Arith(_, left, right) => {
                self.expect(left, Type::Number)?;
                self.expect(right, Type::Number)?;
            }
            Axil::Negate(operand) => self.expect(operand, Type::Number)?,
            Axil::Call(function, arguments) => {
                let types = signature(*function);
                for (index, argument) in arguments.iter().enumerate() {
                    self.expect(argument, types[index.min(types.len() - 1)])?;
                }
            }
            Axil::CacheSize(cache) => self.expect(cache, Type::Cache)?,
            Axil::Walk(step, from) => self.step(step, from, Type::Node)?,
            Axil::Sweep(step, from) => self.step(step, from, Type::Nodes)?,
            Axil::Filter(source, lambda) => {
                require(self.body(lambda)? == Type::Boolean, "a filter that is no condition")?;
                return stream_of(self.infer(source)?, Type::Nodes);
            }
            Axil::Guard(source, lambda) => {
                return stream_of(self.infer(source)?, self.body(lambda)?);
            }
            Axil::Map(source, lambda) => {
                self.expect(source, Type::Nodes)?;
                require(self.body(lambda)?.scalar().is_some(), "a map that gives no scalars")?;
            }
            Axil::Fold(reducer, source) => {
                let fits = match (reducer, self.infer(source)?) {
                    (Reducer::Exists | Reducer::Count, Type::Nodes | Type::List(_)) => true,
                    (Reducer::First, ty) => matches!(ty, Type::List(_)),
                    (_, ty) => ty == Type::List(ScalarType::Number),
                };
                require(fits, &format!("{reducer:?} folds the wrong type"))?;
            }
            Axil::Slice(_, source)
            | Axil::Last(source)
            | Axil::Order(source)
            | Axil::Nub(source) => {
                self.expect(source, Type::Nodes)?;
            }
            Axil::Concat(parts) => {
                return parts
                    .iter()
                    .try_fold(Type::Nodes, |ty, part| stream_of(ty, self.infer(part)?));
            }
            Axil::Restrict(_, left, right) => {
                self.expect(left, Type::Nodes)?;
                self.expect(right, Type::Nodes)?;
            }
            Axil::Bind(_, node) => return self.expect(node, Type::Node).map(|()| Type::Rows),
        }
        Ok(term.ty())
    }

    fn expect(&mut self, term: &Axil, expected: Type) -> Result<(), String> {
        let found = self.infer(term)?;
        if found == expected {
            Ok(())
        } else {
            Err(format!("expected {expected:?}, found {found:?}"))
        }
    }

    fn step(&mut self, step: &Step, from: &Axil, source: Type) -> Result<(), String> {
        self.expect(from, source)?;
        let Some(filter) = &step.filter else { return Ok(()) };
        require(filter.position.is_none(), "a step's filter reads the position")?;
        require(self.body(filter)? == Type::Boolean, "a filter that is no condition")
    }

    fn body(&mut self, lambda: &Lambda) -> Result<Type, String> {
        let mut bound = vec![(lambda.node, Type::Node)];
        bound.extend(lambda.position.map(|position| (position, Type::Number)));
        self.infer_with(&bound, &lambda.body)
    }

    fn infer_with(&mut self, bound: &[(Var, Type)], body: &Axil) -> Result<Type, String> {
        require(!bound.iter().any(|entry| self.scope.contains(entry)), "a variable is shadowed")?;
        self.scope.extend(bound);
        let ty = self.infer(body);
        self.scope.truncate(self.scope.len() - bound.len());
        ty
    }
}

fn require(holds: bool, fault: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(fault.to_owned()) }
}

fn is_equality(op: CompareOp) -> bool {
    matches!(op, CompareOp::Eq | CompareOp::Ne)
}

/// The type of a stream that draws on two others.
fn stream_of(left: Type, right: Type) -> Result<Type, String> {
    match (left, right) {
        (Type::Nodes, Type::Nodes) => Ok(Type::Nodes),
        (Type::Nodes | Type::Rows, Type::Nodes | Type::Rows) => Ok(Type::Rows),
        _ => Err(format!("expected two streams, found {left:?} and {right:?}")),
    }
}

fn converts(from: Type, to: Type) -> bool {
    match (from, to) {
        (Type::Node, Type::String | Type::Nodes) => true,
        (Type::Nodes, Type::Cache) | (Type::Cache, Type::Nodes) => true,
        (Type::List(listed), Type::Table(tabled)) => listed == tabled,
        (Type::List(_), Type::List(_)) => true,
        (_, Type::List(listed)) => from == listed.into(),
        _ => from.is_scalar() && to.is_scalar(),
    }
}
