//! One item under the light of the whole program's solution.

mod describe;
mod exact;
mod idioms;
mod judge;
mod literals;
mod steps;
mod values;

use pleach_embedded::{ExprId, Instruction, ItemKind, Role, SiteId};
use pleach_ir::{Axis, Name, xpath::Version};
use pleach_paths::{Cause, Dead, Finding, FindingKind, Mistake, Pitfall, View};
use rustc_hash::FxHashSet;

pub use self::{
    describe::{Application, Described},
    exact::{Alternative, Resolved, pattern_alternatives},
    values::{
        Call, Declarations, InputKinds, Interface, Neighbours, Sets, Target, Typed, ValueFault,
        ValueSuspect,
    },
};
use self::{
    exact::{Resolver, Stance},
    judge::Judge,
};
use crate::{
    code::{ModeId, Program, Routine, Subject},
    interpreter::{Cell, Interpreter, Store, Trace},
    nodes::{Anchor, Axes, Builder, Doubt, Forest, ItemId, Kind, Kinds, Reason, Source, Value},
    solver::Solution,
};

pub struct Analysis<'a> {
    program: &'a Program,
    solution: &'a Solution,
    item: ItemId,
    routine: &'a Routine,
    trace: Trace,
}

/// What is found in one item.
#[derive(Debug, Default, PartialEq)]
pub struct Verdict {
    pub suspects: Vec<Suspect>,
    pub coverage: Coverage,
    pub values: Vec<ValueSuspect>,
}

/// A finding, with what it takes to decide how much it matters.
#[derive(Clone, Debug, PartialEq)]
pub struct Suspect {
    pub expression: ExprId,
    pub finding: Finding,
    /// Without one, the finding is proved.
    pub doubt: Option<Doubt>,
    /// The name or the value that is dead.
    pub subject: Option<Subject>,
    /// Where the nodes come from that it was looked for at.
    pub sources: Vec<Source>,
    /// It stands where a test has already been found to fail for the same reason, or altogether.
    pub is_guarded: bool,
}

/// How many of the steps that ask for a name could be judged.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Coverage {
    pub proved: usize,
    pub assumed: usize,
    pub unchecked: usize,
    /// The expressions whose names were judged, but whose conditions took the engine too much work.
    pub undecided: usize,
    /// How many steps each doubt keeps from being proved.
    pub doubts: Vec<(Doubt, usize)>,
}

/// The solution's cells, which a check reads and never changes.
struct Finished<'a> {
    solution: &'a Solution,
    axes: Axes,
    item: ItemId,
}

impl<'a> Analysis<'a> {
    pub fn new(
        program: &'a Program,
        solution: &'a Solution,
        item: ItemId,
        routine: &'a Routine,
    ) -> Analysis<'a> {
        let (mut store, mut trace) =
            (Finished { solution, axes: Axes::default(), item }, Trace::default());
        let given = store.read(&Cell::Context(item));
        Interpreter::new(program, &solution.documents, &mut store, item, routine)
            .trace(given, &mut trace);
        Analysis { program, solution, item, routine, trace }
    }

    /// Names and values are judged here, for nodes from any source. `engine` is the exact one, which
    /// also knows order, counts and conditions, but only those of the input.
    pub fn verdict(
        &self,
        engine: &dyn Fn(&Resolved) -> Vec<Finding>,
        neighbours: &dyn Neighbours,
    ) -> Verdict {
        let (mut judge, resolver) = (Judge::new(self), Resolver::new(self, Stance::Checking));
        let (mut suspects, mut idle) = (Vec::new(), Vec::new());
        for (id, code) in self.routine.expressions() {
            if matches!(code.role, Role::Implied | Role::Blank | Role::Type) {
                continue;
            }
            let mut found = judge.expression(id);
            if judge.needs_engine(&found) && self.merge(id, &resolver, engine, &judge, &mut found) {
                idle.push(id);
            }
            suspects.append(&mut found);
        }
        self.mark_guarded(&mut suspects, &idle);
        self.mark_idioms(&mut suspects);
        Verdict {
            values: self.value_suspects(neighbours, &suspects),
            suspects,
            coverage: judge.coverage,
        }
    }

    /// For hover and completion.
    pub fn resolve(&self, expression: ExprId) -> Resolved {
        Resolver::new(self, Stance::Presuming).resolve(expression).0
    }

    /// Adds what the exact engine finds. Where both find a step dead, it has the better advice.
    /// Returns whether the expression is dead in a way that is an idiom, and so not reported.
    fn merge(
        &self,
        id: ExprId,
        resolver: &Resolver,
        engine: &dyn Fn(&Resolved) -> Vec<Finding>,
        judge: &Judge,
        found: &mut Vec<Suspect>,
    ) -> bool {
        if judge.is_plain && found.is_empty() && !resolver.has_conditions(id) {
            return false;
        }
        let (resolved, doubt) = resolver.resolve(id);
        if !resolved.can_have_findings() {
            return false;
        }
        let (role, mut is_idle) = (self.routine.code(id).role, false);
        let version = self.routine.code(id).parsed.context.version;
        for mut finding in engine(&resolved) {
            let map = &self.routine.code(id).parsed.lowered.map;
            let has_dead_value = found.iter().any(|it| {
                let ranges = map.range(finding.id).zip(map.range(it.finding.id));
                matches!(it.subject, Some(Subject::Value(_)))
                    && ranges.is_some_and(|(whole, part)| whole.contains_range(part))
            });
            let own = found.iter_mut().find(|it| it.finding.id == finding.id);
            match (&mut finding.kind, own) {
                (
                    FindingKind::Dead(dead),
                    Some(Suspect { finding: Finding { kind: FindingKind::Dead(own), .. }, .. }),
                ) => {
                    if dead.cause.mistake() != Some(Mistake::UnknownName)
                        || own.cause.mistake() == Some(Mistake::UnknownName)
                    {
                        own.cause = dead.cause.clone();
                    }
                    continue;
                }
                (FindingKind::Dead(Dead { cause: Cause::Predicate, .. }), _) if has_dead_value => {
                    continue;
                }
                (FindingKind::Dead(_), _) if idioms::is_idiom(&resolved.expr, finding.id) => {
                    is_idle = true;
                    continue;
                }
                (FindingKind::Dead(Dead { view: View::Declared, .. }), _)
                    if judge.enters_wildcard =>
                {
                    continue;
                }
                (
                    FindingKind::Dead(Dead {
                        cause: Cause::Predicate | Cause::Value { .. } | Cause::Disjoint,
                        ..
                    }),
                    _,
                ) if self.program.any(|it| it.strips_space)
                    && idioms::asks_for_no_text(&resolved.expr) =>
                {
                    continue;
                }
                (FindingKind::Dead(dead), _) => {
                    dead.negated |= idioms::is_counted_to_a_limit(&resolved.expr, finding.id)
                }
                // A pattern is matched against each node, so that is what its author means.
                (FindingKind::Pitfall(Pitfall::PositionPerParent), _) if role == Role::Pattern => {
                    continue;
                }
                // After XPath 1.0 it is an error, which the typing of values finds.
                (FindingKind::Pitfall(Pitfall::FirstNodeOnly), _) if version != Version::XPath1 => {
                    continue;
                }
                (FindingKind::Pitfall(Pitfall::ImpossiblePosition { .. }), _) => {}
                // Any other hint is not worth an assumption.
                _ if doubt.is_some() => continue,
                _ => {}
            }
            let doubt = doubt.filter(|_| matches!(finding.kind, FindingKind::Dead(_)));
            let (subject, sources) = (None, vec![Source::Input]);
            found.push(Suspect {
                expression: id,
                finding,
                doubt,
                subject,
                sources,
                is_guarded: false,
            });
        }
        is_idle
    }

    fn mark_guarded(&self, suspects: &mut [Suspect], idle: &[ExprId]) {
        let guard = |id: &ExprId| self.trace.foci.get(id)?.1;
        for index in 0..suspects.len() {
            let own = &suspects[index];
            let explains = |test: ExprId| {
                let first = suspects.partition_point(|it| it.expression < test);
                own.subject.is_none() && idle.contains(&test) || suspects[first..].iter().take_while(|it| it.expression == test).any(|it| {
                    matches!(&it.finding.kind, FindingKind::Dead(dead) if it.subject == own.subject || !dead.negated && !dead.beside_live)
                })
            };
            suspects[index].is_guarded =
                std::iter::successors(guard(&own.expression), guard).any(explains);
        }
    }

    /// Generic code asks what its node is with one `xsl:when` for each kind, and those are
    /// alternatives. A parameter's default may be a made-up name, as a way to write "no nodes".
    fn mark_idioms(&self, suspects: &mut Vec<Suspect>) {
        let has_suspect =
            |all: &[Suspect], id: ExprId| all.binary_search_by_key(&id, |it| it.expression).is_ok();
        if suspects.is_empty() {
            return;
        }
        let (mut alternatives, mut defaults) = (FxHashSet::default(), FxHashSet::default());
        Instruction::walk(&self.routine.body, &mut |instruction| match instruction {
            Instruction::Choose(_)
                if let tests = instruction.expressions()
                    && !tests.iter().all(|&it| has_suspect(suspects, it)) =>
            {
                alternatives.extend(tests);
            }
            Instruction::Let(variable, binding)
                if let [Instruction::Sequence(default)] = binding.body[..]
                    && !self.routine.variables[variable.index()].is_settled() =>
            {
                defaults.insert(default);
            }
            _ => {}
        });
        // The names in an `xsl:strip-space` are alternatives too, for several versions of a schema.
        let is_live_list = self.routine.signature.kind == ItemKind::EveryDocument
            && self.routine.expressions().any(|(id, _)| !has_suspect(suspects, id));
        suspects.retain_mut(|suspect| {
            let parsed = &self.routine.code(suspect.expression).parsed;
            let mistake = suspect.mistake();
            if let FindingKind::Dead(dead) = &mut suspect.finding.kind {
                let asks_for_kind = match dead.cause {
                    Cause::Step { axis, .. } => matches!(axis, Axis::Itself | Axis::Parent | Axis::Ancestor),
                    Cause::Value { mistake, .. } => matches!(mistake, Mistake::Misplaced | Mistake::UnknownName),
                    Cause::Predicate | Cause::Disjoint => false,
                };
                dead.beside_live |= is_live_list && mistake == Some(Mistake::UnknownName) || asks_for_kind && alternatives.contains(&suspect.expression);
            }
            let is_made_up = |name: &Name| name.local.to_ascii_lowercase().starts_with("no");
            !(defaults.contains(&suspect.expression)
                && mistake == Some(Mistake::UnknownName)
                && matches!(&parsed.subjects[..], [(Subject::Element(name), _)] if is_made_up(name)))
        });
    }

    fn forest(&self) -> &'a Forest {
        &self.solution.forest
    }

    fn store(&self) -> Finished<'a> {
        Finished { solution: self.solution, axes: Axes::default(), item: self.item }
    }
}

impl Suspect {
    pub fn dead(&self) -> Option<&Dead> {
        if let FindingKind::Dead(dead) = &self.finding.kind { Some(dead) } else { None }
    }

    pub fn mistake(&self) -> Option<Mistake> {
        self.dead()?.cause.mistake()
    }
}

impl Store for Finished<'_> {
    fn read(&mut self, cell: &Cell) -> Value {
        let value = self.solution.cells.get(cell).cloned().unwrap_or_default();
        if !self.solution.is_partial {
            return value;
        }
        value.union(&Value::opaque(Doubt {
            item: self.item,
            at: Anchor::Site(SiteId::DECLARATION),
            reason: Reason::Limit,
        }))
    }

    fn write(&mut self, _: Cell, _: &Value) {}

    fn call(&mut self, _: ItemId, _: Option<ModeId>, _: &Value) {}

    fn want(&mut self, item: ItemId) -> bool {
        self.solution.is_wanted[item.0 as usize]
    }

    fn build(&mut self, builder: Builder) -> Option<Kind> {
        self.solution.forest.find(&builder).filter(|_| !self.solution.is_partial)
    }

    fn add_children(&mut self, _: Kind, _: &Kinds) {}

    fn forest(&self) -> &Forest {
        &self.solution.forest
    }

    fn axes(&mut self, _: &Kinds, _: Axis) -> (&Forest, &mut Axes) {
        (&self.solution.forest, &mut self.axes)
    }
}
