//! Takes the typer through an item's instructions.

use pleach_embedded::{
    Argument, Binding, Branch, Callee, ExprId, Instruction as I, ItemKind, Leaf, Role, VariableId,
    VariableKind,
};
use pleach_ir::{
    NodeId,
    xpath::{ExprKind, SequenceType, StepKind, Tree, Version},
};
use pleach_values::{Count, NodeKinds, Type, Typer, Value};

use super::{Call, Neighbours, Target, Types, ValueFault, ValueSuspect, site::Site};
use crate::{
    check::{Analysis, Suspect},
    nodes::ItemId,
};

#[derive(Clone, Copy)]
pub(super) enum Purpose<'a> {
    /// With the item's dead steps.
    Check(&'a [Suspect]),
    Summary,
    Display,
}

pub(super) struct Walker<'a> {
    pub(super) analysis: &'a Analysis<'a>,
    pub(super) typer: Typer<Site<'a>>,
    pub(super) purpose: Purpose<'a>,
    pub(super) suspects: Vec<ValueSuspect>,
    parts: Vec<((ExprId, NodeId), Type)>,
}

impl<'a> Walker<'a> {
    pub(super) fn new(
        analysis: &'a Analysis<'a>,
        neighbours: &'a dyn Neighbours,
        purpose: Purpose<'a>,
    ) -> Walker<'a> {
        let site = Site::new(analysis, neighbours, matches!(purpose, Purpose::Summary));
        let mut typer = Typer::new(site, None);
        typer.parts = matches!(purpose, Purpose::Display).then(Default::default);
        Walker { analysis, typer, purpose, suspects: Vec::new(), parts: Vec::new() }
    }

    /// Gives the type of the item's result.
    pub(super) fn run(&mut self) -> Type {
        let routine = self.analysis.routine;
        if !matches!(routine.signature.kind, ItemKind::Function { keeps_focus: false, .. }) {
            let context = self.context();
            _ = self.typer.enter(&context);
        }
        let result = self.binding(
            &routine.body,
            routine.declared(routine.signature.result),
            routine.signature.result,
        );
        match (&routine.signature.kind, routine.body.last()) {
            (ItemKind::Global(_), Some(I::Let(id, _))) => {
                self.typer.host.variables[id.index()].take().map_or_else(Type::any, |it| it.ty)
            }
            // What is not its `func:result` is thrown away, and no result at all is a string.
            (ItemKind::Function { keeps_focus: true, .. }, _) => Type::any(),
            _ => result.ty,
        }
    }

    pub(super) fn into_calls(self) -> Vec<Call> {
        self.typer.host.calls.unwrap_or_default()
    }

    pub(super) fn into_types(self) -> Types {
        let variables = self.typer.host.variables.into_iter().map(|it| Some(it?.ty.detached()));
        (self.parts, variables.collect())
    }

    fn context(&mut self) -> Value {
        let signature = &self.analysis.routine.signature;
        let given = self.typer.host.type_of(&self.analysis.trace.context);
        let Some(mut matched) = signature.pattern().and_then(|it| self.typed(it, Typer::pattern))
        else {
            return self.typer.opaque(given);
        };
        if signature.name().is_some() && matches!(signature.kind, ItemKind::Template(_)) {
            return self.typer.opaque(given);
        }
        let nodes = given.items.nodes.intersection(&matched.ty.items.nodes);
        if !nodes.is_empty() {
            (matched.ty.items.nodes, matched.ty.is_assumed) = (nodes, given.is_assumed);
        }
        matched
    }

    /// Has the typer work on an expression, unless nothing can be made of that.
    pub(super) fn typed<R>(
        &mut self,
        id: ExprId,
        work: fn(&mut Typer<Site<'a>>, &Tree) -> R,
    ) -> Option<R> {
        let code = self.analysis.routine.code(id);
        let lowered = &code.parsed.lowered;
        if code.role == Role::Blank
            || code.has_unknown_names
            || !lowered.parse().errors().is_empty()
        {
            return None;
        }
        self.typer.host.expression = id;
        let result = work(&mut self.typer, &lowered.value);
        self.collect(id, None);
        if let Some(parts) = &self.typer.parts {
            self.parts.extend(parts.iter().map(|(part, ty)| ((id, *part), ty.detached())));
        }
        Some(result)
    }

    fn collect(&mut self, expression: ExprId, declared: Option<&SequenceType>) {
        let (findings, code) = (self.typer.take_findings(), self.analysis.routine.code(expression));
        // An error that has been reported leaves the rest in doubt.
        if code.role != Role::Implied && code.parsed.lowered.problems.is_empty() {
            self.suspects.extend(findings.into_iter().map(|it| ValueSuspect {
                expression,
                part: it.id,
                fault: ValueFault::Typed(it.kind),
                declared: declared.cloned(),
            }));
        }
    }

    fn value(&mut self, id: ExprId) -> Value {
        self.typed(id, Typer::expression).unwrap_or_else(|| self.typer.opaque(Type::any()))
    }

    /// For an expression whose value nothing receives.
    fn evaluate(&mut self, id: ExprId) {
        let code = self.analysis.routine.code(id);
        let is_idle = match self.purpose {
            Purpose::Summary => !code.has_effects(),
            Purpose::Check(_) => code.role != Role::SortKey && code.parsed.is_plain(),
            Purpose::Display => false,
        };
        if is_idle {
            return;
        }
        let value = self.value(id);
        if code.role == Role::SortKey {
            self.typer.sort_key(&value, code.parsed.root().id);
            self.collect(id, None);
        }
    }

    /// What a body gives, as `declared` converts it. `written` is where that type stands, if it does so here.
    fn binding(
        &mut self,
        body: &[I],
        declared: Option<&SequenceType>,
        written: Option<ExprId>,
    ) -> Value {
        let is_whole = std::ptr::eq(body, &self.analysis.routine.body[..]);
        let value = match body {
            [I::Sequence(select)] => self.value(*select),
            _ => {
                let is_wanted =
                    declared.is_some() || !matches!(self.purpose, Purpose::Check(_)) || !is_whole;
                let ty = self.block(body, is_wanted);
                self.typer.opaque(ty)
            }
        };
        let Some(declared) = declared else { return value };
        let mut results = body.iter().filter(|it| {
            !matches!(it, I::Let(..) | I::Evaluate(_) | I::Discard(_) | I::Unforeseen)
        });
        let (expression, part) = match (results.next(), results.next()) {
            (Some(I::Sequence(select)), None) => {
                (Some(*select), self.analysis.routine.code(*select).parsed.root().id)
            }
            // An empty template or function is there to be replaced, or to stop the run.
            (None, _) if is_whole => (None, NodeId::NONE),
            _ => (written, NodeId::NONE),
        };
        let value = self.typer.declare(value, part, declared);
        match expression {
            Some(expression) => self.collect(expression, Some(declared)),
            None => _ = self.typer.take_findings(),
        }
        value
    }

    /// With `is_wanted` false, the type is not worked out.
    pub(super) fn block(&mut self, body: &[I], is_wanted: bool) -> Type {
        let mut ty = Type::empty();
        for instruction in body {
            let Some(next) = self.instruction(instruction, is_wanted).filter(|_| is_wanted) else {
                continue;
            };
            // Text that stands side by side may be one node.
            let may_merge = ty.items.nodes.kinds == NodeKinds::TEXT
                && matches!(instruction, I::Leaf(Leaf::Text | Leaf::AnyText));
            let merged = if may_merge { ty.count } else { Count::NEVER };
            ty = self.typer.concatenation(&ty, &next);
            let count = ty.count | merged;
            ty = ty.with_count(count);
        }
        ty
    }

    /// `None` if it gives nothing.
    fn instruction(&mut self, instruction: &I, is_wanted: bool) -> Option<Type> {
        let node = |kinds| Some(Type::node(kinds, None));
        match instruction {
            I::Sequence(id) | I::CopyOf(id) if is_wanted => {
                let ty = self.value(*id).ty;
                return Some(if matches!(instruction, I::CopyOf(_)) { ty.detached() } else { ty });
            }
            I::Evaluate(id) | I::Sequence(id) | I::CopyOf(id) => self.evaluate(*id),
            I::Match(id) => _ = self.typed(*id, Typer::pattern),
            I::ValueOf(id) => {
                self.evaluate(*id);
                return node(NodeKinds::TEXT);
            }
            I::Leaf(Leaf::Text | Leaf::AnyText) => return node(NodeKinds::TEXT),
            I::Leaf(Leaf::Comment) => return node(NodeKinds::COMMENT),
            I::Leaf(Leaf::Instruction) => return node(NodeKinds::INSTRUCTION),
            // It stands for `xsl:namespace` too.
            I::Attribute(..) => {
                return node(NodeKinds::ATTRIBUTE.union(NodeKinds::NAMESPACE)).map(Type::vague);
            }
            I::Element { name, body, .. } => {
                self.block(body, false);
                return Some(Type::node(NodeKinds::ELEMENT, name.clone()));
            }
            I::Document(body) => {
                self.block(body, false);
                return node(NodeKinds::DOCUMENT);
            }
            I::Copy { body, .. } => {
                self.block(body, false);
                return Some(self.typer.context().map_or_else(Type::any, |it| it.ty.detached()));
            }
            I::Let(id, binding) => {
                self.typer.host.variables[id.index()] = Some(self.variable(*id, binding))
            }
            I::ForEach { select, group, body } => {
                return Some(self.repetition(*select, *group, body, is_wanted));
            }
            I::Choose(branches) => return Some(self.choice(branches, is_wanted)),
            I::Discard(body) => _ = self.block(body, false),
            I::Detach { body, .. } => {
                let any = self.typer.opaque(Type::any());
                let scope = self.typer.enter(&any);
                let each = self.block(body, is_wanted);
                self.typer.leave(scope);
                // `xsl:perform-sort` has its keys there, and gives its items outside.
                return (each.count != Count::NONE).then(|| Typer::<()>::repeated(&any.ty, &each));
            }
            I::Call { callee, arguments, .. } => {
                return Some(self.call(callee, arguments, is_wanted));
            }
            I::Opaque(_) => return Some(Type::any()),
            // It may stop the run.
            I::Unforeseen => return Some(Type::empty().vague()),
        }
        None
    }

    fn repetition(
        &mut self,
        select: ExprId,
        group: Option<VariableId>,
        body: &[I],
        is_wanted: bool,
    ) -> Type {
        let source = self.value(select);
        if let Some(group) = group {
            let count = source.ty.count.distinct() & Count::SOME;
            let members = self.typer.opaque(source.ty.clone().with_count(count).vague());
            self.typer.host.variables[group.index()] = Some(members);
        }
        let scope = self.typer.enter(&source);
        let each = self.block(body, is_wanted);
        self.typer.leave(scope);
        // There may be fewer groups than items, and `xsl:break` may end the rounds.
        let rounds = source.ty.clone().with_count(source.ty.count.distinct());
        let is_implied = self.analysis.routine.code(select).role == Role::Implied;
        Typer::<()>::repeated(
            &if is_implied || group.is_some() { rounds.vague() } else { rounds },
            &each,
        )
    }

    fn choice(&mut self, branches: &[Branch], is_wanted: bool) -> Type {
        let (outer, mut ty) = (self.typer.mark(), Type::never());
        let mut falls_through = true;
        for (index, Branch { test, body }) in branches.iter().enumerate() {
            let judged = test.and_then(|id| self.judged(id));
            let mark = self.typer.mark();
            if let Some((test, truth)) = judged {
                self.typer.assume(test, truth);
            }
            let own = self.block(body, is_wanted);
            self.typer.restore(mark);
            if let Some((test, truth)) = judged {
                self.typer.assume(test, !truth);
            }
            if is_wanted {
                ty = self.typer.union(&ty, &own);
            }
            let is_last = index + 1 == branches.len();
            falls_through &= !(is_last && test.is_none());
            ty.is_vague |= judged.is_none() && !is_last;
        }
        self.typer.restore(outer);
        // The tests may well cover every case, though nothing here can tell.
        if falls_through { ty.union(&Type::empty()).vague() } else { ty }
    }

    fn variable(&mut self, id: VariableId, binding: &Binding) -> Value {
        let routine = self.analysis.routine;
        let (variable, declared) =
            (&routine.variables[id.index()], routine.declared(binding.declared));
        let is_parameter = matches!(variable.kind, VariableKind::Parameter { .. });
        let default = match &binding.body[..] {
            // A parameter without a default must be passed, if its type says so.
            [] if is_parameter && declared.is_some() => self.typer.opaque(Type::any()),
            [] if binding.declared.is_none() => self.typer.opaque(Type::string()),
            body => self.binding(body, declared, binding.declared),
        };
        let ty = match declared {
            _ if !is_parameter && !variable.is_uncertain => {
                return if is_tree(binding) { default.as_tree() } else { default };
            }
            Some(declared) => Type::declared(declared),
            None if binding.declared.is_some() || variable.is_uncertain => Type::any(),
            // A command line gives text, and a default shows what else is expected.
            None if matches!(&routine.signature.kind, ItemKind::Global(it) if *it == variable.name)
                && !binding.body.is_empty() =>
            {
                Type { is_assumed: true, ..default.ty.detached().union(&Type::untyped()).vague() }
            }
            None => self
                .typer
                .host
                .passed(variable, &default.ty, !binding.body.is_empty())
                .unwrap_or_else(Type::any),
        };
        // The solution knows the nodes of a parameter, however far away they come from.
        let flowing = self.typer.host.type_of(&self.analysis.trace.variables[id.index()]);
        let nodes = flowing.items.nodes.intersection(&ty.items.nodes);
        let mut ty = ty;
        if !nodes.is_empty() {
            if flowing.items.are_nodes() && !ty.is_informative() && !binding.body.is_empty() {
                ty = flowing.clone();
            }
            (ty.items.nodes, ty.is_assumed) = (nodes, ty.is_assumed || flowing.is_assumed);
        }
        self.typer.opaque(ty)
    }

    /// Whether the argument only gives a parameter back what that has been given, as in a recursion.
    fn hands_on(&self, template: Option<ItemId>, argument: &Argument) -> bool {
        let Analysis { routine, item, .. } = self.analysis;
        let [I::Sequence(select)] = argument.value.body[..] else { return false };
        let code = routine.code(select);
        let is_own = |id: VariableId| {
            routine.variables[id.index()].kind == VariableKind::Parameter { is_tunnel: false }
        };
        template == Some(*item)
            && !argument.is_tunnel
            && argument.value.declared.is_none()
            && matches!(&code.parsed.root().kind, ExprKind::Variable(name) if *name == argument.name.name && code.local(name).is_some_and(is_own))
    }

    fn call(&mut self, callee: &Callee, arguments: &[Argument], is_wanted: bool) -> Type {
        let (program, neighbours) = (self.analysis.program, self.typer.host.neighbours);
        let template = match callee {
            Callee::Template(name) if let &[only] = program.templates(&name.name) => Some(only),
            Callee::Apply { select, sorts, .. } if sorts.is_empty() => {
                self.evaluate(*select);
                None
            }
            Callee::Apply { select, sorts, .. } => {
                self.repetition(*select, None, sorts, false);
                None
            }
            _ => None,
        };
        let mut named = Vec::new();
        for argument in arguments {
            let Binding { body, declared: written } = &argument.value;
            let theirs = template.filter(|_| !argument.is_tunnel).and_then(|template| {
                let index = program
                    .signature(template)
                    .parameters
                    .iter()
                    .position(|it| it.name.name == argument.name.name && !it.is_tunnel)?;
                neighbours.interface(template).parameters.get(index)?.as_ref()
            });
            let value = match (&body[..], written) {
                ([], None) => self.typer.opaque(Type::string()),
                _ => self.binding(
                    body,
                    self.analysis.routine.declared(*written).or(theirs),
                    *written,
                ),
            };
            let is_handed_on = self.hands_on(template, argument);
            if let Some(calls) = &mut self.typer.host.calls {
                let ty = if is_handed_on { Type::never() } else { value.ty.detached() };
                let passed = (Some(argument.name.name.clone()), ty);
                match unnamed_target(callee, argument) {
                    Some(target) => calls.push(Call { target, arguments: vec![passed] }),
                    None => named.push(passed),
                }
            }
        }
        let Callee::Template(name) = callee else { return Type::any() };
        if let Some(calls) = &mut self.typer.host.calls {
            calls.push(Call { target: Target::Template(name.name.clone()), arguments: named });
        }
        if is_wanted {
            self.typer
                .host
                .result(program.templates(&name.name).iter().copied())
                .unwrap_or_else(Type::any)
        } else {
            Type::any()
        }
    }
}

impl crate::code::Parsed {
    /// Whether it is a literal, a variable or a path without predicates, in XPath 1.0. Nothing can go
    /// wrong with such a value that is not a dead step, and most expressions are like that.
    fn is_plain(&self) -> bool {
        self.context.version == Version::XPath1
            && match &self.root().kind {
                ExprKind::Path(_, steps) => steps
                    .iter()
                    .all(|it| it.predicates.is_empty() && !matches!(it.kind, StepKind::Expr(_))),
                kind => matches!(kind, ExprKind::Literal(_) | ExprKind::Variable(_)),
            }
    }
}

pub(super) fn is_tree(binding: &Binding) -> bool {
    binding.declared.is_none() && matches!(binding.body[..], [I::Document(_)])
}

/// Who takes an argument, if that is not just the template that is named.
pub(super) fn unnamed_target(callee: &Callee, argument: &Argument) -> Option<Target> {
    let is_named =
        !argument.is_tunnel && matches!(callee, Callee::Template(_) | Callee::NextIteration);
    (!is_named).then(|| Target::Parameter(argument.name.name.clone(), argument.is_tunnel))
}
