//! Calling and applying templates.

use pleach_embedded::{Argument, Callee, ItemKind, SiteId};

use super::{Cell, Focus, Interpreter, Origin, Output};
use crate::{
    code::ModeId,
    nodes::{ItemId, Reason, Value},
};

/// What a mode with more templates than this writes is opaque. Such a mode is a whole
/// transformation, whose result is costly to type and seldom looked into.
const MAX_RULES: usize = 64;

impl Interpreter<'_> {
    pub(super) fn call(
        &mut self,
        callee: &Callee,
        site: SiteId,
        arguments: &[Argument],
        focus: &Focus,
        out: &mut Output,
    ) {
        let program = self.program;
        let (items, modes, nodes) = match callee {
            Callee::Template(it) => (program.templates(&it.name), Vec::new(), None),
            Callee::AttributeSet(it) => (program.attribute_sets(&it.name), Vec::new(), None),
            Callee::NextIteration => (&[][..], Vec::new(), None),
            Callee::NextMatch => (&[][..], self.current_modes(), None),
            Callee::Apply { mode, select, sorts } => {
                let nodes = Focus {
                    value: self.evaluate(*select, focus),
                    origin: Origin::Selected(*select),
                };
                self.block(sorts, &nodes, &mut Output::new(false));
                let modes = mode
                    .as_ref()
                    .map_or_else(|| self.current_modes(), |it| vec![program.mode(&it.name)]);
                (&[][..], modes, Some(nodes.value))
            }
        };
        for Argument { name, is_tunnel, value } in arguments {
            let (name, value) = (&name.name, self.binding(value, focus));
            if *is_tunnel {
                self.store.write(Cell::Tunnel(name.clone()), &value);
                continue;
            }
            let own = matches!(callee, Callee::NextIteration).then_some(self.item);
            for item in items.iter().copied().chain(own) {
                self.store.write(Cell::Parameter(item, name.clone()), &value);
            }
            for &mode in &modes {
                self.store.write(Cell::ModeParameter(mode, name.clone()), &value);
            }
        }
        // In a large program, nearly every template would be wanted, for trees that are seldom read.
        let is_wanted = out.is_wanted && !program.is_large();
        if out.is_wanted && !is_wanted {
            out.items.add(&self.opaque(site, Reason::TooMuch));
        }
        for &item in items {
            self.store.call(item, self.mode, &focus.value);
            if is_wanted {
                out.items.add(&self.result(item));
            }
        }
        if items.is_empty() && matches!(callee, Callee::Template(_) | Callee::AttributeSet(_)) {
            out.items.add(&self.opaque(site, Reason::Instruction));
        }
        let nodes = nodes.as_ref().unwrap_or(&focus.value);
        for mode in modes {
            self.store.write(Cell::Applied(mode), nodes);
            if let Some(trace) = &mut self.trace {
                trace.applied.entry(site).or_default().push((mode, nodes.clone()));
            }
            if is_wanted {
                out.items.add(&self.written(mode, nodes, site));
            }
        }
    }

    fn current_modes(&self) -> Vec<ModeId> {
        match (self.mode, &self.routine.signature.kind) {
            (Some(mode), _) => vec![mode],
            (None, ItemKind::Template(template)) if template.name.is_none() => {
                self.program.modes_of(template)
            }
            (None, _) => self.program.modes().collect(),
        }
    }

    /// All that an item may give, whoever calls it.
    pub(super) fn result(&mut self, item: ItemId) -> Value {
        if !self.store.want(item) {
            return self.opaque(SiteId::DECLARATION, Reason::Unreached);
        }
        self.store.read(&Cell::Output(item)).union(&self.store.read(&Cell::Copies(item)))
    }

    /// What applying a mode to these nodes gives.
    fn written(&mut self, mode: ModeId, nodes: &Value, site: SiteId) -> Value {
        if self.program.rules(mode).len() > MAX_RULES {
            return self.opaque(site, Reason::TooMuch);
        }
        let (fired, doubt) = self.store.fired(self.program, mode, nodes);
        let doubt = doubt.or(self.program.doubt(self.item));
        let mut written = Value { doubt, ..Value::of(self.forest().built_text()) };
        for (rule, taken) in fired {
            if !self.store.want(rule) {
                return self.opaque(site, Reason::Unreached);
            }
            written.add(&self.store.read(&Cell::Output(rule)));
            let copies = self.store.read(&Cell::Copies(rule)).nodes;
            if !copies.is_empty() {
                written.nodes.add(&copies.intersection(&self.images(rule, &taken)));
            }
        }
        written
    }
}
