//! What the typer is told of the nodes, variables and functions around an expression.

use pleach_embedded::{ExprId, ItemKind, current_group};
use pleach_ir::{
    Axis, Name, NodeId,
    xpath::{NodeTest, Step, StepKind},
};
use pleach_values::{Content, Count, Host, Items, NodeSet, Reached, Type, Value, Variable};

use super::{Call, Neighbours, Sets, Target};
use crate::{
    check::Analysis,
    nodes::{self, Atomic, ItemId},
};

/// A parameter that more items pass than this is not worth the work.
const MAX_CALLERS: usize = 200;

/// Answers the typer for the expression under way.
pub(super) struct Site<'a> {
    analysis: &'a Analysis<'a>,
    pub(super) neighbours: &'a dyn Neighbours,
    sets: Sets<'a>,
    pub(super) expression: ExprId,
    pub(super) variables: Vec<Option<Value>>,
    /// `None` if they are not wanted.
    pub(super) calls: Option<Vec<Call>>,
    compares_loosely: bool,
}

impl<'a> Site<'a> {
    pub(super) fn new(
        analysis: &'a Analysis<'a>,
        neighbours: &'a dyn Neighbours,
        notes_calls: bool,
    ) -> Site<'a> {
        Site {
            analysis,
            neighbours,
            sets: Sets::new(analysis.forest(), neighbours.declarations()),
            expression: ExprId(0),
            variables: vec![None; analysis.routine.variables.len()],
            calls: notes_calls.then(Vec::new),
            compares_loosely: analysis.program.any(|it| it.compares_loosely),
        }
    }

    /// What the solution says of a value, which is nothing of its count.
    pub(super) fn type_of(&mut self, value: &nodes::Value) -> Type {
        let nodes = self.sets.nodes(value.nodes.clone(), None).nodes;
        let mut items = Items::any();
        if !nodes.is_empty() {
            items = if value.atomic == Atomic::None { nodes.clone().into() } else { items };
            items.nodes = nodes;
        }
        let ty = Type::new(items, Count::ANY).vague();
        Type { is_assumed: value.doubt.is_some(), ..ty }
    }

    /// Whether the schema lets these steps on axes lead from the document node to several nodes.
    pub(super) fn may_be_several(&mut self, steps: &[Step]) -> bool {
        let mut from = self.sets.document();
        steps.iter().any(|step| {
            let StepKind::Axis(axis, test) = &step.kind else { return false };
            let reached = self.sets.step(from, *axis, test);
            from = reached.nodes.set.unwrap_or(from);
            reached.count.overlaps(Count::MANY) && !reached.is_vague
        })
    }

    /// What any of these items gives. `None` if there is none.
    pub(super) fn result(&self, items: impl Iterator<Item = ItemId>) -> Option<Type> {
        let of = |item| {
            let interface = self.neighbours.interface(item);
            let inferred =
                || self.neighbours.typed(item).map(|it| self.crossing(it.result.clone()));
            match &interface.result {
                Some(declared) => Type::declared(declared),
                None => inferred().unwrap_or_else(Type::any),
            }
        };
        items.map(of).reduce(|all, it| all.union(&it))
    }

    /// The type of a parameter without an `as`, from all that is passed for it.
    pub(super) fn passed(
        &self,
        parameter: &pleach_embedded::Variable,
        default: &Type,
        has_default: bool,
    ) -> Option<Type> {
        let signature = &self.analysis.routine.signature;
        let index = signature.parameters.iter().position(|it| it.name == parameter.name)?;
        let (name, is_tunnel) = (&parameter.name.name, signature.parameters[index].is_tunnel);
        let mut targets = Vec::new();
        let mut takes_default = false;
        match &signature.kind {
            ItemKind::Function { name, keeps_focus: false } => {
                targets.push(Target::Function(name.name.clone(), signature.parameters.len()));
            }
            ItemKind::Template(template) if !template.is_initial => {
                takes_default = is_tunnel || template.pattern.is_some();
                targets.extend(takes_default.then(|| Target::Parameter(name.clone(), is_tunnel)));
                targets.extend(
                    template
                        .name
                        .as_ref()
                        .filter(|_| !is_tunnel)
                        .map(|it| Target::Template(it.name.clone())),
                );
            }
            _ => return None,
        }
        let mut all = Type::never();
        for target in &targets {
            for &caller in self.neighbours.callers(target).filter(|it| it.len() <= MAX_CALLERS)? {
                for call in
                    self.neighbours.typed(caller)?.calls.iter().filter(|it| it.target == *target)
                {
                    let mut arguments = call.arguments.iter().enumerate();
                    match arguments.find(|(position, it)| {
                        it.0.as_ref().map_or(*position == index, |it| it == name)
                    }) {
                        Some((_, (_, ty))) => all = all.union(ty),
                        None => takes_default = true,
                    }
                }
            }
        }
        // What nothing here passes is there for callers that are out of sight.
        if all.count == Count::NEVER && !(takes_default && has_default) {
            return None;
        }
        if takes_default && (has_default || !signature.parameters[index].is_required) {
            // Which callers rely on the default is often told by the other arguments.
            all = all.union(&default.detached()).vague();
        }
        Some(Type { is_assumed: true, ..all })
    }

    /// An unseen stylesheet may replace any item.
    fn crossing(&self, ty: Type) -> Type {
        // Several instructions that each may give an item seldom do so together.
        let is_vague = ty.is_vague || ty.count.overlaps(Count::MANY) && ty.repetition.is_none();
        Type { is_vague, is_assumed: ty.is_assumed || !self.analysis.program.is_whole(), ..ty }
    }
}

impl Host for Site<'_> {
    fn step(
        &mut self,
        from: NodeSet,
        axis: Axis,
        test: &NodeTest,
        step: NodeId,
    ) -> Option<Reached> {
        let Some(taken) = self.analysis.trace.steps.get(&(self.expression, step)) else {
            return self.sets.are_inputs(from).then(|| self.sets.step(from, axis, test));
        };
        let reached = self.sets.reached(from, axis, test, taken.to.clone());
        Some(Reached { is_assumed: reached.is_assumed || taken.from.doubt.is_some(), ..reached })
    }

    fn root(&mut self, nodes: NodeSet) -> Option<NodeSet> {
        Some(self.sets.roots(nodes))
    }

    fn union(&mut self, left: NodeSet, right: NodeSet) -> Option<NodeSet> {
        Some(self.sets.union(left, right))
    }

    fn nodes_of(&mut self, part: NodeId) -> Option<Reached> {
        let value = self.analysis.trace.values.get(&(self.expression, part))?;
        Some(Reached {
            is_assumed: value.doubt.is_some(),
            ..self.sets.nodes(value.nodes.clone(), None)
        })
    }

    fn content(&mut self, set: NodeSet) -> Content {
        self.sets.content(set)
    }

    fn variable(&mut self, name: &Name) -> Variable {
        let Analysis { program, routine, item, .. } = self.analysis;
        if let Some(local) = routine.code(self.expression).local(name) {
            return match self.variables[local.index()].clone() {
                Some(value) if routine.variables[local.index()].is_uncertain => {
                    Variable::Volatile(value.ty)
                }
                Some(value) => Variable::Bound(value),
                None => Variable::Volatile(Type::any()),
            };
        }
        let mut globals = program.globals(name, *item).peekable();
        if globals.peek().is_some()
            && program.is_whole()
            && globals.all(|it| self.neighbours.interface(it).is_tree)
        {
            return Variable::GlobalTree;
        }
        Variable::Global(self.result(program.globals(name, *item)).unwrap_or_else(Type::any))
    }

    fn function(&mut self, name: &Name, arity: usize) -> Option<pleach_values::Callee> {
        if *name.namespace == *pleach_ir::FUNCTIONS_NAMESPACE {
            return None;
        }
        let all: Vec<_> = self.analysis.program.functions(name, arity).collect();
        let result = self.result(all.iter().copied())?;
        let declared = |item: &ItemId| &self.neighbours.interface(*item).parameters;
        let agree = all.iter().all(|it| declared(it) == declared(&all[0]));
        Some(pleach_values::Callee {
            parameters: if agree { declared(&all[0]).clone() } else { Vec::new() },
            result,
        })
    }

    fn pass(&mut self, name: &Name, arity: usize, arguments: Option<Vec<Type>>) {
        let Some(calls) = &mut self.calls else { return };
        let arguments =
            arguments.unwrap_or_else(|| vec![Type::any(); arity]).into_iter().map(|it| (None, it));
        calls.push(Call {
            target: Target::Function(name.clone(), arity),
            arguments: arguments.collect(),
        });
    }

    fn group(&mut self) -> Option<Value> {
        self.variables[self.analysis.routine.code(self.expression).local(&current_group())?.index()]
            .clone()
    }

    fn compares_loosely(&self) -> bool {
        self.compares_loosely
    }
}
