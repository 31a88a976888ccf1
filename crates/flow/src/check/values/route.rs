//! The ways from the input's document node to an expression of the program.

use pleach_embedded::{
    Binding, Callee, ExprId, Instruction as I, ItemKind, Role, SiteId, VariableKind,
};
use pleach_ir::{
    Name, NameClass,
    xpath::{Expr, NodeTest},
};
use pleach_values::{Code, Route, Stage};

use super::{Neighbours, Target, ValueFault, ValueSuspect};
use crate::{
    check::Analysis,
    code::{Program, Routine, alternatives, default_priority, last_step},
    nodes::{ItemId, Reason},
};

/// So many calls are followed back, and so many ways are tried.
const MAX_CALLS: usize = 3;
const MAX_ROUTES: usize = 3;
/// So many rules that come first are kept clear of.
const MAX_RIVALS: usize = 12;
const MAX_GLOBALS: usize = 40;

struct Router<'a> {
    program: &'a Program,
    neighbours: &'a dyn Neighbours,
    heeds_rivals: bool,
    /// The rules at which a run may start, if ways are to go through the instructions that fire the others.
    first_rules: Option<Vec<ItemId>>,
    /// Whether the ways that have been found are all that there are.
    is_complete: bool,
}

impl Analysis<'_> {
    /// Some of the ways to an expression, and whether they are all. A template rule is taken to get
    /// every node that it matches, unless `heeds_applications`, which costs a look at all that may fire it.
    pub fn routes(
        &self,
        neighbours: &dyn Neighbours,
        suspect: &ValueSuspect,
        heeds_applications: bool,
    ) -> (Vec<Route>, bool) {
        // An assertion that fails on just what the rules before it leave is meant to.
        let heeds_rivals = suspect.fault != ValueFault::MayAlwaysFail;
        let first_rules =
            (heeds_applications && !self.program.has_global_context).then(|| self.first_rules());
        let mut router = Router {
            program: self.program,
            neighbours,
            heeds_rivals,
            first_rules,
            is_complete: true,
        };
        let expression = suspect.expression;
        let mut end = code(self.routine, expression);
        end.declared.clone_from(&suspect.declared);
        if self.routine.code(expression).role == Role::Pattern {
            return (vec![router.finish(self.item, Vec::new(), end)], true);
        }
        let Some(own) = stages_to(self.routine, &self.routine.body, expression) else {
            return (Vec::new(), false);
        };
        let starts = router.ways_into(self.item, MAX_CALLS);
        let routes = starts.into_iter().map(|(mut stages, passed)| {
            stages
                .extend(own.iter().filter(|it| !is_default_of(it, &passed)).map(|it| it.0.clone()));
            router.finish(self.item, stages, end.clone())
        });
        (routes.collect(), router.is_complete)
    }

    /// Whether the input's own nodes get to the item, or it has no context.
    pub fn is_reached(&self) -> bool {
        let context = &self.trace.context;
        matches!(self.routine.signature.kind, ItemKind::Function { .. })
            || context.nodes.overlaps(self.forest().graph.input())
                && context.doubt.is_none_or(|it| it.reason != Reason::Unreached)
    }
}

/// A stage, and whether it gives a parameter its default.
type Staged = (Stage, bool);

fn is_default_of((stage, is_default): &Staged, passed: &[Name]) -> bool {
    *is_default && matches!(stage, Stage::Let(name, _) if passed.contains(name))
}

impl Router<'_> {
    /// The stages up to the item's body, each time with the parameters that are passed.
    fn ways_into(&mut self, item: ItemId, calls: usize) -> Vec<(Vec<Stage>, Vec<Name>)> {
        let (routine, mut all) = (self.neighbours.routine(item), Vec::new());
        let signature = &routine.signature;
        if let Some(pattern) = signature.pattern() {
            let matched = self
                .rivals(item, routine, pattern)
                .iter()
                .fold(pattern_code(routine, pattern), Code::except);
            // Whoever applies it may pass any of its parameters.
            let is_passed = |it: &&pleach_embedded::Parameter| {
                let target = Target::Parameter(it.name.name.clone(), it.is_tunnel);
                self.neighbours.callers(&target) != Some(&[])
            };
            let passed: Vec<_> = signature
                .parameters
                .iter()
                .filter(is_passed)
                .map(|it| it.name.name.clone())
                .collect();
            let call = Stage::Call(passed.iter().map(|it| (it.clone(), None)).collect());
            if let Some(ways) = self.guarded_applications(item, calls) {
                let rest = [call, Stage::Holds(matched.has_context(), true)];
                all.extend(ways.into_iter().map(|it| ([&it[..], &rest].concat(), passed.clone())));
            } else {
                all.push((vec![Stage::Each(matched), call], passed));
            }
        }
        let target = match &signature.kind {
            ItemKind::Global(_) | ItemKind::Start | ItemKind::EveryDocument => {
                return vec![Default::default()];
            }
            ItemKind::Template(template) if let Some(name) = &template.name => {
                Target::Template(name.name.clone())
            }
            ItemKind::Function { name, .. } => {
                Target::Function(name.name.clone(), signature.parameters.len())
            }
            _ => {
                self.is_complete &= (1..=MAX_ROUTES).contains(&all.len());
                all.truncate(MAX_ROUTES);
                return all;
            }
        };
        let callers = self.neighbours.callers(&target).unwrap_or_default();
        self.is_complete &= !callers.is_empty() && calls > 0 && self.program.is_whole();
        for &caller in callers.iter().filter(|_| calls > 0) {
            if caller == item || all.len() >= MAX_ROUTES {
                self.is_complete = false;
                continue;
            }
            let sites = self.call_sites(self.neighbours.routine(caller), &target, routine);
            self.is_complete &= !sites.is_empty();
            for (start, outer) in self.ways_into(caller, calls - 1) {
                for (stages, passed) in &sites {
                    let own = stages
                        .iter()
                        .filter(|it| !is_default_of(it, &outer))
                        .map(|it| it.0.clone());
                    all.push((start.iter().cloned().chain(own).collect(), passed.clone()));
                }
            }
        }
        self.is_complete &= all.len() <= MAX_ROUTES;
        all.truncate(MAX_ROUTES);
        all
    }

    /// The ways to the nodes that instructions give a template rule, if each has a condition on it.
    /// Otherwise the rule's own pattern says as much, and more briefly.
    fn guarded_applications(&mut self, rule: ItemId, calls: usize) -> Option<Vec<Vec<Stage>>> {
        let (neighbours, calls) = (self.neighbours, calls.checked_sub(1)?);
        let ItemKind::Template(template) = &self.program.signature(rule).kind else { return None };
        if self.first_rules.as_ref()?.contains(&rule) || template.modes.is_empty() {
            return None;
        }
        let modes = template.modes.iter().map(|it| Some(it.name.clone())).chain([None]);
        let mut callers: Vec<ItemId> =
            modes.flat_map(|it| neighbours.callers(&Target::Mode(it))).flatten().copied().collect();
        callers.sort();
        callers.dedup();
        let mut all = Vec::new();
        for caller in callers {
            let routine = neighbours.routine(caller);
            for application in
                neighbours.applications(caller).iter().filter(|it| it.rules.contains(&rule))
            {
                if application.indirect.contains(&rule) {
                    return None;
                }
                let own = stages_through(routine, application.site)?;
                // Beyond the ways that are tried, it only matters whether each has a condition.
                let calls = if all.len() < MAX_ROUTES { calls } else { 0 };
                let starts = self.ways_into(caller, calls);
                if starts.is_empty() && !own.iter().any(|it| it.0.is_conditional()) {
                    return None;
                }
                for (mut stages, passed) in starts {
                    stages.extend(
                        own.iter().filter(|it| !is_default_of(it, &passed)).map(|it| it.0.clone()),
                    );
                    all.push(stages.iter().any(Stage::is_conditional).then_some(stages)?);
                }
            }
        }
        (!all.is_empty()).then_some(all)
    }

    /// The stages within `caller` up to each call of `callee`, and the parameters that it passes.
    fn call_sites(
        &mut self,
        caller: &Routine,
        target: &Target,
        callee: &Routine,
    ) -> Vec<(Vec<Staged>, Vec<Name>)> {
        let (mut all, parameters) = (Vec::new(), &callee.signature.parameters);
        let declared = callee.interface().parameters;
        let mut add = |mut stages: Vec<Staged>, mut arguments: Vec<(Name, Option<Code>)>| {
            for (parameter, declared) in parameters.iter().zip(&declared) {
                match arguments.iter_mut().find(|it| it.0 == parameter.name.name) {
                    Some((_, Some(code))) => {
                        code.declared = declared.clone().or(code.declared.take())
                    }
                    None if parameter.is_tunnel => {
                        arguments.push((parameter.name.name.clone(), None))
                    }
                    _ => {}
                }
            }
            let passed = arguments.iter().map(|it| it.0.clone()).collect();
            stages.push((Stage::Call(arguments), false));
            all.push((stages, passed));
        };
        if let Target::Function(name, arity) = target {
            for (id, own) in caller.expressions().filter(|it| it.1.has_effects()) {
                own.parsed.root().walk(&mut |part| {
                    let Some((_, arguments)) =
                        part.as_call().filter(|it| it.0 == name && it.1.len() == *arity)
                    else {
                        return;
                    };
                    let whole = code(caller, id);
                    let Some((mut stages, (inner, _))) =
                        stages_to(caller, &caller.body, id).zip(whole.stages_to(part.id))
                    else {
                        return self.is_complete = false;
                    };
                    stages.extend(inner.into_iter().map(|it| (it, false)));
                    add(
                        stages,
                        parameters
                            .iter()
                            .zip(arguments)
                            .map(|(it, value)| (it.name.name.clone(), Some(whole.part(value))))
                            .collect(),
                    );
                });
            }
        }
        I::walk(&caller.body, &mut |instruction| {
            if let I::Call { callee: Callee::Template(name), arguments, .. } = instruction
                && matches!(target, Target::Template(it) if *it == name.name)
            {
                let Some(stages) =
                    stages_until(caller, &caller.body, &|it| std::ptr::eq(it, instruction), None)
                else {
                    return self.is_complete = false;
                };
                add(
                    stages,
                    arguments
                        .iter()
                        .map(|it| (it.name.name.clone(), bound(caller, &it.value)))
                        .collect(),
                );
            }
        });
        all
    }

    /// The patterns that take some of the same elements first.
    fn rivals(&self, item: ItemId, routine: &Routine, pattern: ExprId) -> Vec<Code> {
        let (program, own) = (self.program, routine.code(pattern).parsed.root());
        let rank = |item: ItemId, pattern: &Expr, pick: fn(f64, f64) -> f64| {
            let ItemKind::Template(template) = &program.signature(item).kind else { return None };
            let default =
                || alternatives(pattern).into_iter().filter_map(default_priority).reduce(pick);
            Some((
                program.modules[program.position(item).0].precedence,
                template.priority.map(|it| it.get()).or_else(default)?,
            ))
        };
        let candidates: Vec<ItemId> = match &routine.signature.kind {
            _ if !self.heeds_rivals => Vec::new(),
            ItemKind::Rule(rule) if rule.is_exclusive => {
                let is_rival = |&it: &ItemId| {
                    program.position(it).0 == program.position(item).0
                        && program.signature(it).group == routine.signature.group
                };
                (0..item.0).rev().map(ItemId).take_while(is_rival).collect()
            }
            ItemKind::Template(template) if let [mode] = program.modes_of(template)[..] => {
                program.rules(mode).to_vec()
            }
            _ => Vec::new(),
        };
        let names =
            |pattern| alternatives(pattern).into_iter().filter_map(last_step).map(|it| it.1);
        let rival = |other: ItemId| {
            let theirs = self.neighbours.routine(other);
            let id = theirs
                .signature
                .pattern()
                .filter(|&it| other != item && theirs.code(it).role == Role::Pattern)?;
            let root = theirs.code(id).parsed.root();
            let is_rule = matches!(theirs.signature.kind, ItemKind::Rule(_));
            let is_shared = |test: &NodeTest| match test {
                NodeTest::Name(NameClass::Name(_)) => {
                    alternatives(own).into_iter().filter_map(last_step).any(|it| it.1 == test)
                }
                _ => is_rule,
            };
            let comes_first = is_rule
                || rank(other, root, f64::min) > rank(item, own, f64::max)
                    && !theirs.uses.contains(&crate::code::Use::NextMatch);
            (comes_first && names(root).any(is_shared)).then(|| pattern_code(theirs, id))
        };
        candidates.into_iter().filter_map(rival).take(MAX_RIVALS).collect()
    }

    /// Drops the variables that nothing reads, and adds the global ones that something does.
    fn finish(&self, user: ItemId, stages: Vec<Stage>, end: Code) -> Route {
        let mut read: Vec<Name> = end.variables().into_iter().cloned().collect();
        let mut kept = Vec::new();
        for mut stage in stages.into_iter().rev() {
            match &mut stage {
                Stage::Let(name, _) if !read.contains(name) => continue,
                Stage::Call(arguments) => arguments.retain(|it| read.contains(&it.0)),
                _ => {}
            }
            read.extend(stage.codes().into_iter().flat_map(Code::variables).cloned());
            kept.push(stage);
        }
        kept.reverse();
        let (mut globals, mut seen) = (Vec::new(), Vec::new());
        for name in read {
            self.add_global(name, user, &mut seen, &mut globals);
        }
        Route { globals, stages: kept, end }
    }

    /// A global parameter has its default, as it does in a run that sets none.
    fn add_global(
        &self,
        name: Name,
        user: ItemId,
        seen: &mut Vec<Name>,
        globals: &mut Vec<(Name, Code)>,
    ) {
        if seen.contains(&name) || seen.len() == MAX_GLOBALS {
            return;
        }
        seen.push(name.clone());
        let [global] = self.program.globals(&name, user).collect::<Vec<_>>()[..] else { return };
        let routine = self.neighbours.routine(global);
        let Some(I::Let(_, binding)) = routine.body.last() else { return };
        let Some(code) = bound(routine, binding) else { return };
        for used in code.variables() {
            self.add_global(used.clone(), global, seen, globals);
        }
        globals.push((name, code));
    }
}

fn code(routine: &Routine, id: ExprId) -> Code {
    let parsed = &routine.code(id).parsed;
    if routine.code(id).role == Role::Pattern {
        return pattern_code(routine, id);
    }
    Code::new(&parsed.lowered.value, &parsed.context.namespaces)
}

fn pattern_code(routine: &Routine, id: ExprId) -> Code {
    let parsed = &routine.code(id).parsed;
    Code::of_pattern(&parsed.lowered.value, &parsed.context.namespaces)
}

/// The one expression that gives a variable its value.
fn bound(routine: &Routine, binding: &Binding) -> Option<Code> {
    let [I::Sequence(select)] = binding.body[..] else { return None };
    let mut code = code(routine, select);
    code.declared = routine.declared(binding.declared).cloned();
    Some(code)
}

fn stages_to(routine: &Routine, body: &[I], expression: ExprId) -> Option<Vec<Staged>> {
    stages_until(routine, body, &|it| it.expressions().contains(&expression), Some(expression))
}

/// The stages up to each node that the instruction at `site` applies templates to.
fn stages_through(routine: &Routine, site: SiteId) -> Option<Vec<Staged>> {
    let is_end = |it: &I| matches!(it, I::Call { site: own, .. } if *own == site);
    let mut stages = stages_until(routine, &routine.body, &is_end, None)?;
    I::walk(&routine.body, &mut |instruction| {
        if let I::Call { callee: Callee::Apply { select, .. }, .. } = instruction
            && is_end(instruction)
        {
            stages.push((Stage::Each(code(routine, *select)), false));
        }
    });
    Some(stages)
}

/// The stages up to the instruction that `is_end` picks. Of an `xsl:choose`, `test` is the one that is meant.
fn stages_until(
    routine: &Routine,
    body: &[I],
    is_end: &dyn Fn(&I) -> bool,
    test: Option<ExprId>,
) -> Option<Vec<Staged>> {
    let holds = |body: &[I]| {
        let mut found = false;
        I::walk(body, &mut |it| found |= is_end(it));
        found
    };
    let index = body.iter().position(|it| holds(std::slice::from_ref(it)))?;
    let mut stages = Vec::new();
    for instruction in &body[..index] {
        if let I::Let(id, binding) = instruction {
            let variable = &routine.variables[id.index()];
            let code = bound(routine, binding).filter(|_| !variable.is_uncertain);
            stages.push((
                Stage::Let(variable.name.name.clone(), code),
                variable.kind != VariableKind::Variable,
            ));
        }
    }
    let instruction = &body[index];
    let inner = instruction.bodies().into_iter().find(|it| holds(it));
    match instruction {
        I::Choose(branches) => {
            for branch in branches.iter().take_while(|it| it.test.is_none() || it.test != test) {
                let is_taken = inner.is_some_and(|it| std::ptr::eq(it, &branch.body[..]));
                if let Some(test) = branch.test {
                    let runs_if = routine.code(test).role != Role::Assertion;
                    stages.push((Stage::Holds(code(routine, test), is_taken == runs_if), false));
                }
                if is_taken {
                    break;
                }
            }
        }
        I::ForEach { select, .. } if inner.is_some() => {
            let own =
                (routine.code(*select).role != Role::Implied).then(|| code(routine, *select))?;
            stages.push((Stage::Each(own), false));
        }
        I::Call { callee: Callee::Apply { select, sorts, .. }, .. } if holds(sorts) => {
            stages.push((Stage::Each(code(routine, *select)), false));
        }
        I::Detach { .. } => return None,
        _ => {}
    }
    if let Some(inner) = inner {
        stages.extend(stages_until(routine, inner, is_end, test)?);
    }
    Some(stages)
}
