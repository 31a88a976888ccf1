//! Calls, function items, maps and arrays.

use pleach_ir::{
    Name, NodeId,
    xpath::{Expr, ExprKind, InlineFunction, ItemType, Occurrence, SequenceType},
};

use super::{Typer, Value, demands::Demand, library};
use crate::{Atomics, Callee, Count, Fault, Host, Items, Type, User, terms::Shape};

const ANYTHING: SequenceType = SequenceType::Of(ItemType::Item, Occurrence::ZeroOrMore);

impl<H: Host> Typer<H> {
    pub(super) fn call(&mut self, call: &Expr, name: &Name, arguments: &[Expr]) -> Value {
        if call.as_call().is_none() {
            let whole = self.function_reference(name, arguments.len());
            return self.apply(call.id, &whole.ty, arguments);
        }
        if let Some(Callee { parameters, result }) = self.host.function(name, arguments.len()) {
            let (mut terms, mut types) = (smallvec::SmallVec::new(), Vec::new());
            for (index, argument) in arguments.iter().enumerate() {
                let value = self.expr(argument);
                terms.push(value.term);
                types.push(value.ty.detached());
                if let Some(Some(declared)) = parameters.get(index) {
                    let user = User::Argument(index, arguments.len());
                    self.convert(value, argument.id, declared, user, call.id);
                }
            }
            self.host.pass(name, arguments.len(), Some(types));
            // A function of XSLT 1.0's extensions sees its caller's focus.
            terms.extend(self.context().filter(|_| self.is_compatible()).map(|it| it.term));
            return self.value(result, Shape::Call(name.clone(), terms));
        }
        match library::find(name, arguments.len()) {
            Some(function) => self.library_call(call.id, name, function, arguments),
            None => {
                for argument in arguments {
                    self.expr(argument);
                }
                self.opaque(Type::any())
            }
        }
    }

    pub(super) fn function_reference(&mut self, name: &Name, arity: usize) -> Value {
        let items = match (self.host.function(name, arity), library::find(name, arity)) {
            (Some(Callee { parameters, result }), _) => {
                self.host.pass(name, arity, None);
                let declared = |index| parameters.get(index).cloned().flatten().unwrap_or(ANYTHING);
                Items::of_function((0..arity).map(declared).collect(), result)
            }
            (None, Some(function)) if arity <= library::MAX_ARITY => {
                let parameters = (0..arity).map(|it| function.parameter(it).clone());
                Items::of_function(parameters.collect(), function.result.clone().vague())
            }
            _ => Items::any_function(),
        };
        self.opaque(Type::new(items, Count::ONE))
    }

    pub(super) fn inline_function(&mut self, function: &InlineFunction) -> Value {
        let mut parameters = Vec::new();
        for (local, declared) in &function.parameters {
            let value = self.opaque(declared.as_ref().map_or_else(Type::any, Type::declared));
            self.locals.push((local.id, value));
            parameters.push(declared.clone().unwrap_or(ANYTHING));
        }
        let focus = self.focus.take();
        let mut result = self.expr(&function.body);
        if let Some(declared) = &function.result {
            result = self.declare(result, function.body.id, declared);
        }
        self.focus = focus;
        self.locals.truncate(self.locals.len() - parameters.len());
        self.opaque(Type::new(Items::of_function(parameters, result.ty), Count::ONE))
    }

    pub(super) fn dynamic_call(
        &mut self,
        id: NodeId,
        function: &Expr,
        arguments: &[Expr],
    ) -> Value {
        let callee = self.expr(function).ty;
        let demand = Demand::of("a call", id, function.id, Count::ONE);
        self.require_functions(&callee, &demand, true);
        let items = &callee.items;
        if let Some((parameters, _)) =
            items.function.known().filter(|it| it.0.len() != arguments.len())
            && !(items.map.is_present() || items.array.is_present())
        {
            let needed =
                format!("a function of arity {}, not {}", arguments.len(), parameters.len());
            self.misfit(&demand, &callee, Fault::WrongType(needed.into()), true);
        }
        self.apply(id, &callee, arguments)
    }

    /// A call of a function item, or a partial application.
    fn apply(&mut self, id: NodeId, callee: &Type, arguments: &[Expr]) -> Value {
        let items = &callee.items;
        let is_plain = !(items.map.is_present() || items.array.is_present());
        let declared =
            items.function.known().filter(|it| is_plain && it.0.len() == arguments.len());
        let mut left_open = Vec::new();
        for (index, argument) in arguments.iter().enumerate() {
            let declared = declared.map_or(&ANYTHING, |it| &it.0[index]);
            if argument.kind == ExprKind::Placeholder {
                left_open.push(declared.clone());
            } else {
                let value = self.expr(argument);
                let user = User::Argument(index, arguments.len());
                self.convert(value, argument.id, declared, user, id);
            }
        }
        let result = self.result_of(callee).resting_on(callee);
        let ty = match declared {
            _ if left_open.is_empty() => result,
            Some(_) => Type::new(Items::of_function(left_open, result), Count::ONE),
            None => Type::new(Items::any_function(), Count::ONE),
        };
        self.opaque(ty)
    }

    /// What calling one of these functions, maps or arrays gives.
    pub(super) fn result_of(&mut self, callee: &Type) -> Type {
        let (function, held) = (&callee.items.function, self.held(&callee.items, true));
        match function.known() {
            Some((_, result)) => self.union(&held, result),
            None if function.is_present() || !callee.items.has_functions() => Type::any(),
            None => held,
        }
    }

    /// One value of the maps, or one member of the arrays. With `may_miss`, a map may lack the key.
    pub(super) fn held(&mut self, items: &Items, may_miss: bool) -> Type {
        let mut values = match items.map.known() {
            Some((_, values)) => values.clone(),
            None if items.map.is_present() => return Type::any(),
            None => Type::never(),
        };
        if may_miss && items.map.is_present() {
            values = values.union(&Type::empty());
        }
        let members = match items.array.known() {
            Some(members) => members.clone(),
            None if items.array.is_present() => return Type::any(),
            None => Type::never(),
        };
        // Which of them a key picks is not known.
        self.union(&values, &members).vague()
    }

    /// How many members it has is not kept, and so neither is how many typed values.
    pub(super) fn array(&mut self, members: Type) -> Value {
        self.opaque(Type::new(Items::of_array(members), Count::ONE).vague())
    }

    pub(super) fn map(&mut self, id: NodeId, entries: &[(Expr, Expr)]) -> Value {
        let (mut keys, mut values) = (Atomics::NONE, Type::never());
        for (key, value) in entries {
            let found = self.expr(key).ty;
            let demand = Demand { operand: key.id, user: User::Key, at: id, count: Count::ONE };
            keys =
                keys | self.require_values(&found, &self.atomized(&found), &demand).items.atomics;
            let value = self.expr(value);
            values = self.union(&values, &value.ty);
        }
        self.opaque(Type::new(Items::of_map(keys, values), Count::ONE))
    }

    pub(super) fn lookup(&mut self, id: NodeId, base: Option<&Expr>, key: Option<&Expr>) -> Value {
        let (found, operand) = match base {
            Some(base) => (self.expr(base), base.id),
            None => (self.context_item(id), id),
        };
        let demand = Demand::of("?", id, operand, Count::ANY);
        self.require_functions(&found.ty, &demand, false);
        let key = key.map(|it| self.expr(it));
        let keys = key.as_ref().map_or(Count::ANY, |it| self.atomized(&it.ty).count);
        let items = &found.ty.items;
        let is_wrong = !(items.is_empty() || items.map.is_present() || items.array.is_present());
        let each = if is_wrong { Type::any() } else { self.held(items, key.is_some()) };
        let count = found.ty.count.times(keys).times(each.count);
        let terms = [found.term].into_iter().chain(key.map(|it| it.term)).collect();
        self.value(each.with_count(count), Shape::Other("?", terms))
    }
}
