//! Operators, variables and function calls.

use pleach_embedded::{ExprId, ItemKind, Role, current_group};
use pleach_ir::{
    Axis, Binding, Name, NodeId, Symbol,
    xpath::{Expr, ExprKind, Literal, Operator, TypeOperator},
};

use super::{Cell, Focus, Interpreter};
use crate::{
    code::{Builtin, builtin},
    nodes::{Atomic, Kinds, NodeType, Reason, Value},
};

impl Interpreter<'_> {
    pub(super) fn evaluate(&mut self, expression: ExprId, focus: &Focus) -> Value {
        let root = self.routine.code(expression).parsed.root();
        self.enter(expression, focus).unwrap_or_else(|| self.expr(root, &focus.value))
    }

    /// Starts on an expression. If nothing can be made of it, gives its value at once.
    pub(super) fn enter(&mut self, expression: ExprId, focus: &Focus) -> Option<Value> {
        let code = self.routine.code(expression);
        self.expression = expression;
        if code.parsed.uses_current {
            self.current.clone_from(&focus.value);
        }
        if code.role == Role::Blank || code.has_unknown_names && !code.has_effects() {
            return Some(Value::opaque(self.doubt(code.parsed.root().id, Reason::Expression)));
        }
        if let Some(trace) = &mut self.trace {
            trace.foci.insert(expression, (focus.clone(), self.guard));
        }
        None
    }

    pub(super) fn record(&mut self, part: NodeId, value: &Value) {
        if let Some(trace) = &mut self.trace {
            trace.values.insert((self.expression, part), value.clone());
        }
    }

    pub(super) fn expr(&mut self, expr: &Expr, focus: &Value) -> Value {
        use ExprKind as E;
        let value = match &expr.kind {
            E::Literal(Literal::String(text)) => {
                return Value::atomic(Atomic::Literal(text.clone()));
            }
            E::Literal(_) => return Value::atomic(Atomic::Any),
            E::Path(..) if self.routine.code(self.expression).has_unknown_names => {
                self.opaque_result(expr, focus)
            }
            E::Path(start, steps) => self.path(*start, steps, focus, false),
            E::Variable(name) => self.host_variable(name, expr.id),
            E::Local(local) => {
                let bound = self.locals.iter().rfind(|(id, _)| *id == local.id);
                bound.map_or_else(
                    || Value::opaque(self.doubt(expr.id, Reason::Expression)),
                    |it| it.1.clone(),
                )
            }
            E::Sequence(all) | E::Union(all) => all
                .iter()
                .fold(Value::default(), |value, part| value.union(&self.expr(part, focus))),
            E::SimpleMap(all) => {
                all.iter().fold(focus.clone(), |focus, part| self.expr(part, &focus))
            }
            E::Binary(Operator::Intersect | Operator::Except, left, right) => {
                self.expr(right, focus);
                self.expr(left, focus)
            }
            E::Typed(TypeOperator::TreatAs, operand, declared) => {
                let value = self.expr(operand, focus);
                self.conform_to(value, declared.item())
            }
            E::If { condition, then, otherwise } => {
                self.expr(condition, focus);
                self.expr(then, focus).union(&self.expr(otherwise, focus))
            }
            E::Bound { binding, variable, source, body } => {
                let source = self.expr(source, focus);
                self.locals.push((variable.id, source));
                let body = self.expr(body, focus);
                self.locals.pop();
                if matches!(binding, Binding::For | Binding::Let) {
                    body
                } else {
                    Value::atomic(Atomic::Any)
                }
            }
            E::Call { name, arguments, .. } => {
                let values: Vec<Value> = arguments.iter().map(|it| self.expr(it, focus)).collect();
                if expr.as_call().is_some() {
                    self.function(expr.id, name, arguments, values, focus)
                } else {
                    self.function_item(expr.id, name, values.len())
                }
            }
            E::FunctionRef(name, arity) => self.function_item(expr.id, name, *arity),
            E::InlineFunction(function) => {
                for (parameter, declared) in &function.parameters {
                    let any = Value::opaque(self.doubt(parameter.id, Reason::UnseenCaller));
                    let value =
                        declared.as_ref().map_or(any.clone(), |it| self.conform_to(any, it.item()));
                    self.locals.push((parameter.id, value));
                }
                self.expr(&function.body, &Value::default());
                self.locals.truncate(self.locals.len() - function.parameters.len());
                Value::atomic(Atomic::Any)
            }
            E::DynamicCall { .. } | E::Lookup { .. } | E::Error(_) => {
                self.opaque_result(expr, focus)
            }
            _ => {
                for part in expr.children() {
                    self.expr(part, focus);
                }
                Value::atomic(Atomic::Any)
            }
        };
        self.record(expr.id, &value);
        value
    }

    fn opaque_result(&mut self, expr: &Expr, focus: &Value) -> Value {
        let opaque = Value::opaque(self.doubt(expr.id, Reason::Expression));
        let is_path = matches!(expr.kind, ExprKind::Path(..));
        for part in expr.children() {
            self.expr(part, if is_path { &opaque } else { focus });
        }
        opaque
    }

    fn host_variable(&mut self, name: &Name, id: NodeId) -> Value {
        if let Some(local) = self.routine.code(self.expression).local(name) {
            return self.variables.get(local.index()).cloned().unwrap_or_default();
        }
        let mut value: Option<Value> = None;
        for global in self.program.globals(name, self.item) {
            value.get_or_insert_default().add(&self.store.read(&Cell::Output(global)));
        }
        value.unwrap_or_else(|| Value::opaque(self.doubt(id, Reason::Variable)))
    }

    /// Whoever gets hold of a function may call it with anything.
    fn function_item(&mut self, id: NodeId, name: &Name, arity: usize) -> Value {
        let anything = Value::opaque(self.doubt(id, Reason::UnseenCaller));
        let keys =
            if builtin(name) == Some(Builtin::Key) { self.program.keys(None) } else { Vec::new() };
        for item in self.program.functions(name, arity).chain(keys) {
            self.store.write(Cell::AnyParameter(item), &anything);
            self.store.call(item, None, &anything);
        }
        Value::atomic(Atomic::Any)
    }

    fn function(
        &mut self,
        id: NodeId,
        name: &Name,
        arguments: &[Expr],
        values: Vec<Value>,
        focus: &Value,
    ) -> Value {
        let own = self.user_function(name, &values, focus);
        let Some(builtin) = builtin(name) else {
            return own.unwrap_or_else(|| Value::opaque(self.doubt(id, Reason::Expression)));
        };
        let literal = arguments.first().and_then(Expr::as_string);
        let argument = |index: usize| values.get(index).unwrap_or(focus);
        let value = match builtin {
            Builtin::Current => self.current.clone(),
            Builtin::CurrentGroup => self.host_variable(&current_group(), id),
            Builtin::Key => self.key(id, literal, argument(2)),
            Builtin::Id => {
                let all = self.trees(argument(1));
                let types = [NodeType::Element, NodeType::Attribute];
                let types = if &*name.local == "idref" { &types[..] } else { &types[..1] };
                all.with(types.iter().fold(Kinds::default(), |found, &it| {
                    found.union(&self.forest().of_type(&all.nodes, it))
                }))
            }
            Builtin::Root => {
                // Outside the documents that are read, a tree need not have a document node.
                let above = self.store.along(argument(0), Axis::AncestorOrSelf);
                let loose = above.nodes.without(&self.forest().graph.documents_of(&above.nodes));
                self.root(argument(0)).union(&above.with(loose))
            }
            Builtin::Document => self.read_document(id, literal.filter(|_| arguments.len() == 1)),
            Builtin::Copy => Value {
                nodes: self.forest().graph.copied(&argument(0).nodes),
                ..argument(0).clone()
            },
            Builtin::NodeSet if argument(0).atomic == Atomic::None => argument(0).clone(),
            Builtin::NodeSet => {
                argument(0).with(argument(0).nodes.clone().union(&self.forest().built_text()))
            }
            Builtin::Name => Value {
                doubt: argument(0).doubt,
                ..Value::atomic(Atomic::NameOf(argument(0).nodes.clone().into()))
            },
            Builtin::StringValue => match argument(0).clone().atomized() {
                Value { atomic: Atomic::Literal(_), .. } => Value::atomic(Atomic::Any),
                value => value,
            },
            Builtin::PassesOn(bits) => {
                let passed = values.iter().zip(0..8).filter(|(_, index)| bits & (1 << index) != 0);
                passed.fold(Value::default(), |all, (value, _)| all.union(value))
            }
            Builtin::Atomic => Value::atomic(Atomic::Any),
            Builtin::Error => Value::default(),
            Builtin::Evaluate | Builtin::Opaque => {
                Value::opaque(self.doubt(id, Reason::Expression))
            }
        };
        value.union(&own.unwrap_or_default())
    }

    /// `None` if the program defines no such function.
    fn user_function(&mut self, name: &Name, arguments: &[Value], focus: &Value) -> Option<Value> {
        let mut result: Option<Value> = None;
        for function in self.program.functions(name, arguments.len()) {
            let signature = self.program.signature(function);
            for (parameter, value) in signature.parameters.iter().zip(arguments) {
                self.store.write(Cell::Parameter(function, parameter.name.name.clone()), value);
            }
            let keeps_focus =
                matches!(signature.kind, ItemKind::Function { keeps_focus: true, .. });
            self.store.call(
                function,
                None,
                &if keeps_focus { focus.clone() } else { Default::default() },
            );
            result.get_or_insert_default().add(&self.result(function));
        }
        result
    }

    fn key(&mut self, id: NodeId, name: Option<&Symbol>, within: &Value) -> Value {
        let context = &self.routine.code(self.expression).parsed.context;
        let keys = self.program.keys(name.map(|it| context.expand(it)).as_ref());
        if keys.is_empty() {
            return Value::opaque(self.doubt(id, Reason::Expression));
        }
        let trees = self.trees(within);
        let mut found = Value { doubt: trees.doubt, ..Value::default() };
        for key in keys {
            self.store.call(key, None, &trees);
            found.add(&self.store.read(&Cell::Output(key)));
        }
        found.with(found.nodes.intersection(&self.forest().expanded(&trees.nodes)))
    }

    fn read_document(&mut self, id: NodeId, uri: Option<&Symbol>) -> Value {
        let module = self.program.position(self.item).0;
        let index = match uri {
            Some(uri) => self.documents.literal.get(&(module, uri.clone())).copied(),
            None => self.documents.computed,
        };
        let value = match index {
            Some(index) => Value::of(Kinds::one(self.forest().graph.other_document(index))),
            None => {
                // A fragment identifier may pick any node.
                let any = Value::opaque(self.doubt(id, Reason::Document));
                Value { atomic: Atomic::None, ..any }
            }
        };
        self.store.write(Cell::Documents, &value);
        value
    }
}
