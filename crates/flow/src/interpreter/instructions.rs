//! Bodies, variables and declared types.

use pleach_embedded::{Binding, ExprId, Instruction as I, ItemKind, VariableId, VariableKind};
use pleach_ir::xpath::ItemType;

use super::{Cell, Focus, Interpreter, Origin, Output};
use crate::nodes::{Atomic, Reason, Value};

impl Interpreter<'_> {
    pub(super) fn block(&mut self, body: &[I], focus: &Focus, out: &mut Output) {
        for instruction in body {
            self.instruction(instruction, focus, out);
        }
    }

    fn instruction(&mut self, instruction: &I, focus: &Focus, out: &mut Output) {
        match instruction {
            I::Evaluate(expression) => self.evaluate_for_effects(*expression, focus),
            I::Match(pattern) => {
                let nodes = self.or_unreached(focus.value.clone());
                self.matches_in(*pattern, &nodes);
            }
            I::Sequence(expression) | I::CopyOf(expression) if !out.is_wanted => {
                self.evaluate_for_effects(*expression, focus);
            }
            I::Sequence(expression) => _ = out.items.add(&self.evaluate(*expression, focus)),
            I::Let(variable, binding) => {
                self.variables[variable.index()] = self.variable(*variable, binding, focus)
            }
            I::ForEach { select, group, body } => {
                let value = self.evaluate(*select, focus);
                if let Some(group) = group {
                    self.variables[group.index()] = value.clone();
                }
                self.block(body, &Focus { value, origin: Origin::Selected(*select) }, out);
            }
            I::Choose(branches) => {
                let outer = self.guard;
                for branch in branches {
                    if let Some(test) = branch.test {
                        self.evaluate_for_effects(test, focus);
                        self.guard = Some(test);
                    }
                    self.block(&branch.body, focus, out);
                    self.guard = outer;
                }
            }
            I::Discard(body) => self.block(body, focus, &mut Output::new(false)),
            I::Detach { site, body } => {
                let value = self.opaque(*site, Reason::Instruction);
                self.block(body, &Focus { value, origin: Origin::Other }, out);
            }
            I::Call { callee, site, arguments } => self.call(callee, *site, arguments, focus, out),
            I::Unforeseen => {}
            I::Opaque(site) => _ = out.items.add(&self.opaque(*site, Reason::Instruction)),
            I::CopyOf(_)
            | I::ValueOf(_)
            | I::Leaf(_)
            | I::Attribute(..)
            | I::Element { .. }
            | I::Document(_)
            | I::Copy { .. } => self.construct(instruction, focus, out),
        }
    }

    pub(super) fn evaluate_for_effects(&mut self, expression: ExprId, focus: &Focus) {
        if self.trace.is_some() || self.routine.code(expression).has_effects() {
            self.evaluate(expression, focus);
        }
    }

    pub(super) fn binding(&mut self, binding: &Binding, focus: &Focus) -> Value {
        let mut output = Output::new(true);
        self.block(&binding.body, focus, &mut output);
        self.conform(output.into_value(), binding.declared)
    }

    fn variable(&mut self, id: VariableId, binding: &Binding, focus: &Focus) -> Value {
        let variable = &self.routine.variables[id.index()];
        let (name, site) = (&variable.name.name, variable.name.site);
        let mut value = self.binding(binding, focus);
        if variable.is_uncertain {
            value.add(&self.opaque(site, Reason::Variable));
        }
        match (variable.kind, &self.routine.signature.kind) {
            (VariableKind::Variable | VariableKind::Implicit, _) if !variable.is_uncertain => {
                return value;
            }
            (VariableKind::Variable | VariableKind::Implicit, _) => {}
            (_, ItemKind::Global(global)) if global.site == site => {
                _ = value.add(&self.opaque(site, Reason::Parameter))
            }
            (VariableKind::Parameter { is_tunnel: true }, _) => {
                value.add(&self.store.read(&Cell::Tunnel(name.clone())));
                value.add(&self.store.read(&Cell::AnyTunnel));
            }
            (_, kind) => {
                value.add(&self.store.read(&Cell::Parameter(self.item, name.clone())));
                value.add(&self.store.read(&Cell::AnyParameter(self.item)));
                if let ItemKind::Template(template) = kind {
                    for mode in self.program.modes_of(template) {
                        value.add(&self.store.read(&Cell::ModeParameter(mode, name.clone())));
                    }
                }
            }
        }
        self.conform(value, binding.declared)
    }

    /// The part of a value that has the declared type. Any other would stop the program.
    pub(super) fn conform(&self, value: Value, declared: Option<ExprId>) -> Value {
        match declared.and_then(|it| self.routine.code(it).parsed.declared.as_ref()) {
            Some(declared) => self.conform_to(value, declared.item()),
            None => value,
        }
    }

    pub(super) fn conform_to(&self, value: Value, item: Option<&ItemType>) -> Value {
        match item {
            None => Value::default(),
            Some(ItemType::Item) => value,
            Some(ItemType::Node(test)) => {
                value.with(self.forest().of_kind_test(&value.nodes, test))
            }
            Some(ItemType::Atomic(name)) if &*name.local == "string" => value.atomized(),
            Some(_) => Value::atomic(Atomic::Any),
        }
    }
}
