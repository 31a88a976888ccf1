//! What the analysis knows of a value, for hover and completion.

use pleach_embedded::{Callee, ExprId, Instruction, ItemKind, SiteId, VariableId};
use pleach_ir::{Axis, NodeId, Symbol};
use pleach_paths::Label;

use super::Analysis;
use crate::{
    interpreter::{Cell, Store},
    nodes::{Atomic, Doubt, Graph, ItemId, Kinds, Source, Value},
};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Described {
    /// The nodes, by where they come from. Opaque ones are left out.
    pub nodes: Vec<(Source, Vec<Label>)>,
    /// The children and the attributes of those that are not the input's.
    pub content: Vec<Label>,
    /// It may hold nodes of which nothing is known.
    pub is_opaque: bool,
    /// It may hold strings, numbers or the like.
    pub is_atomic: bool,
    /// The one string that it can be.
    pub literal: Option<Symbol>,
    pub doubt: Option<Doubt>,
}

/// An instruction that applies templates.
#[derive(Debug, PartialEq)]
pub struct Application {
    pub site: SiteId,
    /// Those that it may fire.
    pub rules: Vec<ItemId>,
    /// Those of them that it may get to through a built-in rule.
    pub(super) indirect: Vec<ItemId>,
}

impl Analysis<'_> {
    /// The value of a step or of another part of an expression.
    pub fn part(&self, expression: ExprId, part: NodeId) -> Option<Described> {
        Some(self.describe(self.trace.values.get(&(expression, part))?))
    }

    pub(crate) fn value(&self, expression: ExprId, part: NodeId) -> Option<&Value> {
        self.trace.values.get(&(expression, part))
    }

    pub(crate) fn context_kinds(&self, expression: ExprId) -> Kinds {
        self.trace.foci.get(&expression).map(|it| it.0.value.nodes.clone()).unwrap_or_default()
    }

    /// For a parameter, what its callers pass and its default.
    pub fn variable(&self, variable: VariableId) -> Described {
        self.describe(&self.trace.variables[variable.index()])
    }

    /// What the item is called on, and the nodes for which it may be chosen.
    pub fn reached_by(&self) -> Described {
        let mut store = self.store();
        let ItemKind::Template(template) = &self.routine.signature.kind else {
            return self.describe(&self.trace.context);
        };
        if template.name.is_some() {
            return self.describe(&store.read(&Cell::Context(self.item)));
        }
        let fired = self
            .program
            .modes_of(template)
            .into_iter()
            .map(|mode| store.read(&Cell::Fired(self.item, mode)));
        self.describe(&fired.fold(Value::default(), |all, it| all.union(&it)))
    }

    /// Those of its instructions that apply templates.
    pub fn applications(&self) -> Vec<Application> {
        let (mut all, mut store) = (Vec::new(), self.store());
        Instruction::walk(&self.routine.body, &mut |instruction| {
            let Instruction::Call {
                callee: Callee::Apply { .. } | Callee::NextMatch, site, ..
            } = instruction
            else {
                return;
            };
            let (mut rules, mut indirect) = (Vec::new(), Vec::new());
            for (mode, nodes) in self.trace.applied.get(site).into_iter().flatten() {
                let unmatched = store.read(&Cell::Unmatched(*mode)).nodes;
                let below =
                    store.along(&nodes.with(nodes.nodes.intersection(&unmatched)), Axis::Child);
                for (found, nodes) in [(&mut rules, nodes), (&mut indirect, &below)] {
                    found.extend(store.fired(self.program, *mode, nodes).0.iter().map(|it| it.0));
                }
            }
            rules.sort();
            rules.dedup();
            all.push(Application { site: *site, rules, indirect });
        });
        all
    }

    /// The template rules that a run can get to before any instruction has applied templates.
    pub(super) fn first_rules(&self) -> Vec<ItemId> {
        let (program, mut store) = (self.program, self.store());
        let document = Value::of(Kinds::one(self.forest().graph.input_document()));
        let modes = program.modules.iter().flat_map(|it| &it.traits.initial_mode);
        let fired = modes.flat_map(|it| store.fired(program, program.mode(it), &document).0);
        fired.map(|it| it.0).collect()
    }

    fn describe(&self, value: &Value) -> Described {
        let (forest, mut store) = (self.forest(), self.store());
        let known = value.nodes.without(&Graph::unknown());
        let others = value.with(known.without(forest.graph.input()).without(forest.graph.copies()));
        let content =
            store.along(&others, Axis::Child).union(&store.along(&others, Axis::Attribute));
        let literal = match &value.atomic {
            Atomic::Literal(text) => Some(text.clone()),
            _ => None,
        };
        Described {
            nodes: forest
                .graph
                .split(&known)
                .into_iter()
                .map(|(source, kinds)| (source, forest.labels(&kinds)))
                .collect(),
            content: forest.labels(&content.nodes),
            is_opaque: value.nodes.overlaps(&Graph::unknown()),
            is_atomic: value.atomic != Atomic::None,
            literal,
            doubt: value.doubt,
        }
    }
}
