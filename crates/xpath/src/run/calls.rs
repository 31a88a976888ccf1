//! Making functions, and calling them.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Evaluator, Focus, Run, Slot, operators::look_up};
use crate::{
    Error, Function, Item, Result, Sequence, Settings,
    error::fail,
    library::Callee,
    limits::{self, MAX_DEPTH, MAX_STACK},
    op::{Kind, Op},
    types::Signature,
    types::as_integer,
    value::Body,
};

pub(crate) type Arguments<'a> = SmallVec<[Sequence<'a>; 3]>;

impl<'a> Evaluator<'a> {
    /// Calls a function, a map or an array.
    pub fn apply(
        &self,
        function: &Item<'a>,
        arguments: impl IntoIterator<Item = Sequence<'a>>,
    ) -> Result<Sequence<'a>> {
        let mut arguments: Arguments = arguments.into_iter().collect();
        check_arity(function, arguments.len())?;
        self.take_steps(1)?;
        let Item::Function(function) = function else {
            return look_up(function, arguments.remove(0));
        };
        if !matches!(function.body, Body::Named(..)) {
            for (index, (argument, ty)) in
                arguments.iter_mut().zip(&function.signature.parameters).enumerate()
            {
                *argument = ty.coerce(std::mem::take(argument), &|| role(index))?;
            }
        }
        let result = match &function.body {
            Body::Named(callee, focus, settings) => {
                return callee.call(arguments, focus, settings, self);
            }
            Body::Seeded(body, seed) => return body(*seed, &arguments),
            Body::Coerced(inner) => self.nested(|| self.apply(inner, arguments))?,
            Body::Partial(inner, given) => {
                let mut rest = arguments.into_iter();
                let all = given.iter().filter_map(|given| given.clone().or_else(|| rest.next()));
                let all: Arguments = all.collect();
                self.nested(|| self.apply(inner, all))?
            }
            Body::Inline(lambda, captured, settings) => {
                let Kind::Lambda { first, end, .. } = lambda.kind else {
                    unreachable!("it is a lambda")
                };
                self.in_frame(settings, end, |run| {
                    for (slot, value) in captured {
                        self.slots.borrow_mut()[run.frame + slot] = value.clone();
                    }
                    (first..).zip(arguments).for_each(|(slot, argument)| run.bind(slot, argument));
                    run.value(&lambda.operands[0], &Focus::default())
                })?
            }
        };
        function.signature.result.coerce(result, &|| "the function's result".to_owned())
    }

    pub(super) fn in_frame<T>(
        &self,
        settings: &'a Settings,
        slots: usize,
        body: impl FnOnce(Run<'_, 'a>) -> Result<T>,
    ) -> Result<T> {
        let frame = self.slots.borrow().len();
        self.slots.borrow_mut().resize_with(frame + slots, Slot::default);
        let result = self.nested(|| body(Run { evaluator: self, settings, frame }));
        self.slots.borrow_mut().truncate(frame);
        result
    }

    /// Runs `body` one call deeper, if the stack has room for that.
    fn nested<T>(&self, body: impl FnOnce() -> Result<T>) -> Result<T> {
        let depth = self.calls.get();
        let here = std::ptr::from_ref(&depth).addr();
        if depth == 0 {
            self.stack.set(here);
        }
        if depth > MAX_DEPTH || self.stack.get().abs_diff(here) > MAX_STACK {
            let error =
                Error::new("XPDY0130", format!("functions call one another {} deep", depth - 1));
            return Err(
                error.with_help("`fold-left` goes through a long sequence without recursion")
            );
        }
        self.calls.set(depth + 1);
        let result = body();
        self.calls.set(depth);
        limits::check_memory().and(result)
    }
}

impl<'a> Run<'_, 'a> {
    pub(super) fn call(
        self,
        callee: &Callee,
        operands: &'a [Op],
        focus: &Focus<'a>,
    ) -> Result<Sequence<'a>> {
        callee.call(self.arguments(operands, focus)?, focus, self.settings, self.evaluator)
    }

    #[inline]
    fn arguments(self, operands: &'a [Op], focus: &Focus<'a>) -> Result<Arguments<'a>> {
        let mut arguments = Arguments::new();
        for operand in operands {
            arguments.push(self.value(operand, focus)?);
        }
        Ok(arguments)
    }

    /// A reference, an inline function or a dynamic call.
    pub(super) fn function_operation(self, op: &'a Op, focus: &Focus<'a>) -> Result<Sequence<'a>> {
        match &op.kind {
            Kind::FunctionRef(callee) => Ok(callee.clone().item(focus, self.settings)?.into()),
            Kind::Lambda { signature, .. } => {
                let captured = op.needs.slots.iter().map(|&slot| (slot, self.slot(slot))).collect();
                Ok(Function::new(
                    None,
                    signature.clone(),
                    Body::Inline(op, captured, self.settings),
                )?
                .into())
            }
            Kind::DynamicCall => {
                let (value, operands) = (self.value(&op.operands[0], focus)?, &op.operands[1..]);
                let [function] = &*value else {
                    fail!("XPTY0004", "{} cannot be called", value.describe())
                };
                if operands.iter().any(|it| matches!(it.kind, Kind::Placeholder)) {
                    return self.partial(function, operands, focus);
                }
                let arguments = self.arguments(operands, focus)?;
                if self.settings.is_compatible && matches!(function, Item::Array(_)) {
                    return self.evaluator.apply(function, arguments.into_iter().map(as_integer));
                }
                self.evaluator.apply(function, arguments)
            }
            _ => fail!("XPST0003", "`?` can stand only for an argument"),
        }
    }

    fn partial(
        self,
        function: &Item<'a>,
        operands: &'a [Op],
        focus: &Focus<'a>,
    ) -> Result<Sequence<'a>> {
        check_arity(function, operands.len())?;
        let whole = match function {
            Item::Function(function) => function.signature.clone(),
            _ => Arc::new(Signature::any(1)),
        };
        let (mut given, mut parameters) = (Vec::new(), Vec::new());
        for (index, (operand, ty)) in operands.iter().zip(&whole.parameters).enumerate() {
            if matches!(operand.kind, Kind::Placeholder) {
                parameters.push(ty.clone());
                given.push(None);
                continue;
            }
            let value = self.value(operand, focus)?;
            let value = if self.settings.is_compatible { ty.loosen(value)? } else { value };
            given.push(Some(ty.coerce(value, &|| role(index))?));
        }
        let signature = Arc::new(Signature { parameters, result: whole.result.clone() });
        Ok(Function::new(None, signature, Body::Partial(function.clone(), given))?.into())
    }
}

fn role(index: usize) -> String {
    format!("argument {} of the function", index + 1)
}

fn check_arity(function: &Item, given: usize) -> Result<()> {
    match function.signature_arity() {
        Some(arity) if arity == given => Ok(()),
        Some(arity) => {
            fail!("XPTY0004", "a function of arity {arity} is called with arity {given}")
        }
        None => fail!("XPTY0004", "{} cannot be called", function.describe()),
    }
}
