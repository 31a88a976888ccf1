//! Where a run can start: at the input, and at whatever has no caller in sight.

use pleach_embedded::{ItemKind, SiteId};

use super::Solver;
use crate::{
    code::{ModeId, Use},
    interpreter::{Cell, Store},
    nodes::{Anchor, Doubt, ItemId, Kinds, Reason, Value},
};

/// Who calls what, by the names that are written.
struct CallGraph {
    /// For each item, the others that call it.
    callers: Vec<Vec<ItemId>>,
    /// For each mode, whether something that is not one of its own templates applies it.
    is_applied: Vec<bool>,
    /// An item that may call any function or key.
    evaluator: Option<ItemId>,
}

impl Solver<'_> {
    pub(super) fn enter(&mut self) {
        let program = self.program;
        let mut graph = self.call_graph();
        self.passes_on = self.with_callers(&graph, |it| *it == Use::NextMatch);
        self.needs_mode =
            self.with_callers(&graph, |it| matches!(it, Use::NextMatch | Use::CurrentMode));

        // With a context item of its own for globals, it may start at any node.
        let input = &self.forest.graph;
        let input = Value::of(if program.has_global_context {
            input.input().clone()
        } else {
            Kinds::one(input.input_document())
        });
        for name in
            program.modules.iter().filter(|it| it.is_root).flat_map(|it| &it.traits.initial_mode)
        {
            let mode = program.mode(name);
            graph.is_applied[mode.0 as usize] = true;
            self.write(Cell::Applied(mode), &input);
        }
        for item in program.items() {
            self.enter_item(item, &graph);
        }
    }

    fn enter_item(&mut self, item: ItemId, graph: &CallGraph) {
        let program = self.program;
        let unseen =
            Doubt { item, at: Anchor::Site(SiteId::DECLARATION), reason: Reason::UnseenCaller };
        let uncalled = graph.callers[item.0 as usize].is_empty().then_some(unseen);
        let doubt = match &program.signature(item).kind {
            ItemKind::Template(template) => {
                for mode in program.modes_of(template) {
                    // A template for all modes does not make a mode exist.
                    let is_unapplied =
                        !graph.is_applied[mode.0 as usize] && !template.modes.is_empty();
                    if let Some(doubt) = program.doubt(item).or(is_unapplied.then_some(unseen)) {
                        self.enter_mode(mode, doubt);
                    }
                }
                if template.name.is_none() {
                    return;
                }
                program
                    .doubt(item)
                    .or(uncalled.filter(|_| template.pattern.is_none()))
                    .or(template.is_initial.then_some(unseen))
            }
            ItemKind::Function { .. } | ItemKind::Key { .. } => program
                .doubt(item)
                .or(uncalled)
                .or(graph.evaluator.map(|item| Doubt { item, ..unseen })),
            ItemKind::AttributeSet(_) => program.doubt(item).or(uncalled),
            _ => return self.call(item, None, &Value::default()),
        };
        let Some(anything) = doubt.map(Value::opaque) else { return };
        self.write(Cell::AnyParameter(item), &anything);
        if matches!(program.signature(item).kind, ItemKind::Template(_)) {
            self.write(Cell::AnyTunnel, &anything);
        }
        self.call(item, None, &anything);
    }

    fn enter_mode(&mut self, mode: ModeId, doubt: Doubt) {
        let anything = Value::opaque(doubt);
        if self.cells.get(&Cell::Applied(mode)).is_some_and(|it| it.value.doubt.is_some()) {
            return;
        }
        self.write(Cell::Applied(mode), &anything);
        self.write(Cell::AnyTunnel, &anything);
        for &rule in self.program.rules(mode) {
            if !self.program.signature(rule).parameters.is_empty() {
                self.write(Cell::AnyParameter(rule), &anything);
            }
        }
    }

    fn call_graph(&self) -> CallGraph {
        let program = self.program;
        let mut graph = CallGraph {
            callers: vec![Vec::new(); self.summaries.len()],
            is_applied: vec![false; program.modes().count()],
            evaluator: None,
        };
        for (caller, summary) in program.items().zip(self.summaries) {
            let mut add = |callee: ItemId| {
                graph.callers[callee.0 as usize].extend((callee != caller).then_some(caller))
            };
            for used in &summary.uses {
                match used {
                    Use::Template(name) => {
                        program.templates(name).iter().copied().for_each(&mut add)
                    }
                    Use::AttributeSet(name) => {
                        program.attribute_sets(name).iter().copied().for_each(&mut add)
                    }
                    Use::Function(name, arity) => {
                        program.functions(name, *arity).for_each(&mut add)
                    }
                    Use::Key(name) => program.keys(name.as_ref()).into_iter().for_each(&mut add),
                    Use::Mode(name) => {
                        let is_own = matches!(&summary.signature.kind, ItemKind::Template(it)
                            if it.name.is_none() && it.modes.len() == 1 && it.modes[0].name == *name);
                        graph.is_applied[program.mode(name).0 as usize] |= !is_own;
                    }
                    Use::Anything => graph.evaluator = Some(caller),
                    Use::Document(_) | Use::CurrentMode | Use::NextMatch => {}
                }
            }
        }
        graph
    }

    /// For each item, whether it has such a use or calls, however indirectly, a template that does.
    fn with_callers(&self, graph: &CallGraph, is_such: fn(&Use) -> bool) -> Vec<bool> {
        let mut found: Vec<bool> =
            self.summaries.iter().map(|it| it.uses.iter().any(is_such)).collect();
        let mut pending: Vec<ItemId> =
            self.program.items().filter(|it| found[it.0 as usize]).collect();
        while let Some(item) = pending.pop() {
            if matches!(self.program.signature(item).kind, ItemKind::Template(_)) {
                let callers = graph.callers[item.0 as usize].iter();
                pending.extend(
                    callers.filter(|it| !std::mem::replace(&mut found[it.0 as usize], true)),
                );
            }
        }
        found
    }
}
