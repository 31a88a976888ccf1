//! Terms back into patterns, with helper names for those that recurse.

mod attributes;

use std::sync::Arc;

use pleach_ir::{
    CompareOp, Definitions, Element, Expr, Layout, NameClass, NodeId, Pattern, Symbol,
};
use rustc_hash::FxHashMap;

use crate::{
    Engine, Flag, GuardData, Kind, Labels, Record, Solver, State, Store, Term, TermData, Test,
    Values, Work, term::Reference,
};

pub struct Renderer<'a> {
    definitions: &'a Definitions,
    /// The variable that marked nodes are bound to.
    variable: Symbol,
    names: FxHashMap<Term, Symbol>,
    pending: Vec<Term>,
    helpers: Vec<(Symbol, Pattern)>,
    solver: Solver,
    /// Some condition had no pattern and was left out.
    pub lossy: bool,
}

impl<'a> Renderer<'a> {
    pub fn new(definitions: &'a Definitions, variable: Symbol) -> Self {
        let (names, pending, helpers) = (FxHashMap::default(), Vec::new(), Vec::new());
        Renderer {
            definitions,
            variable,
            names,
            pending,
            helpers,
            solver: Solver::default(),
            lossy: false,
        }
    }

    /// The nodes of the guard that have one of `labels`.
    pub fn guard(
        &mut self,
        engine: &mut Engine<'_, '_>,
        guard: GuardData,
        labels: Labels,
    ) -> Work<Pattern> {
        let store = &mut *engine.store;
        let labels = store.meet_labels(guard.test.labels, labels);
        self.lossy |=
            store.flags_of(guard.test).any(|(flag, _)| matches!(flag, Flag::Condition { .. }));
        let others = store.subtract_labels(Labels::CHILDREN, labels);
        let mut parts = Vec::new();
        let plain = guard.record == Record::ANY && guard.content == Term::ANY;
        if plain && labels != Labels::CHILDREN && store.names(others).is_some_and(|n| !n.is_empty())
        {
            let excluded = Pattern::element(store.name_class(others, Kind::Element), Pattern::Any);
            parts.push(Pattern::Difference(Pattern::Node.into(), excluded.into()));
        } else if plain && labels == Labels::CHILDREN {
            parts.push(Pattern::Node);
        } else {
            let mut guard = guard;
            guard.test.labels = labels;
            let guard = store.intern_guard(guard);
            for (kind, atom) in engine.atoms(guard)? {
                let part = match kind {
                    Kind::Document => self.document(engine, engine.store.guard(guard).content)?,
                    _ => self.atom(engine, kind, engine.store.guard(atom))?,
                };
                parts.push(part);
            }
        }
        let mut node = union(parts);
        for (flag, set) in engine.store.flags_of(guard.test) {
            if let Flag::Equals(text) = flag {
                let operator = if set { CompareOp::Eq } else { CompareOp::Ne };
                node = Pattern::Filter(node.into(), Expr::here().compared(operator, text).into());
            }
        }
        let variables = self.variables(engine.store, guard.test);
        Ok(variables
            .into_iter()
            .fold(node, |node, name| Pattern::Bind(node.into(), name, NodeId::NONE)))
    }

    /// The variables that a node that passes the test is bound to.
    fn variables(&self, store: &Store, test: Test) -> Vec<Symbol> {
        let variables = store.flags_of(test).filter_map(|(flag, _)| match flag {
            Flag::Mark => Some(self.variable.clone()),
            Flag::Bound(name) => Some(name.clone()),
            _ => None,
        });
        variables.collect()
    }

    /// Whether the term holds any children at all. One that does not is not worth writing.
    pub fn is_viable(&mut self, engine: &mut Engine<'_, '_>, term: Term) -> Work<bool> {
        Ok(self.solver.solve(engine, State::children(Term::ANY), term)?.is_some())
    }

    pub fn has_helpers(&self) -> bool {
        !self.names.is_empty()
    }

    /// `pattern` and the helpers that it needs, those that are used once written in place.
    pub fn finish(
        &mut self,
        engine: &mut Engine<'_, '_>,
        mut pattern: Pattern,
    ) -> Work<(Pattern, Vec<(Symbol, Pattern)>)> {
        while let Some(term) = self.pending.pop() {
            engine.budget.spend(1_000)?;
            let body = self.helper(engine, term)?;
            self.helpers.push((self.names[&term].clone(), body));
        }
        let mut helpers = std::mem::take(&mut self.helpers);
        let mut uses: FxHashMap<Symbol, usize> = FxHashMap::default();
        for body in helpers.iter().map(|(_, body)| body).chain([&pattern]) {
            body.walk(&mut |part| {
                if let Pattern::Named(name, _) = part {
                    *uses.entry(name.clone()).or_default() += 1;
                }
            });
        }
        let (once, many) = helpers.into_iter().partition(|(name, _)| uses.get(name) == Some(&1));
        let mut once: FxHashMap<_, _> = Vec::into_iter(once).collect();
        helpers = many;
        let fresh = (1..).map(|n| Symbol::from(format!("P{n}")));
        let fresh = fresh.filter(|name| self.definitions.pattern(name).is_none());
        let renamed: FxHashMap<_, _> =
            helpers.iter().map(|(name, _)| name.clone()).zip(fresh).collect();
        substitute(&mut pattern, &mut once, &renamed);
        for (name, body) in &mut helpers {
            substitute(body, &mut once, &renamed);
            *name = renamed[name].clone();
        }
        Ok((pattern, helpers))
    }

    fn atom(&mut self, engine: &mut Engine<'_, '_>, kind: Kind, guard: GuardData) -> Work<Pattern> {
        let class = engine.store.name_class(guard.test.labels, kind);
        self.lossy |= kind != Kind::Attribute && guard.test.values != Values::ALL;
        Ok(match kind {
            Kind::Text => Pattern::Difference(Pattern::TextNode.into(), Pattern::Space.into()),
            Kind::Space => Pattern::Space,
            Kind::Comment => Pattern::Comment,
            Kind::Instruction => instructions(&class),
            Kind::Attribute => engine.store.attribute_pattern(guard.test),
            Kind::Element | Kind::Document => {
                let (attributes, predicate) = self.record(engine.store, guard.record);
                let mut shell = Element { attributes, ..Element::new(class, Pattern::Any) };
                let element = self.element(engine, &mut shell, guard.content)?;
                match predicate {
                    Some(predicate) => Pattern::Filter(element.into(), Arc::new(predicate)),
                    None => element,
                }
            }
        })
    }

    /// `shell` with this content. An intersection gives the attributes to its first part only.
    fn element(
        &mut self,
        engine: &mut Engine<'_, '_>,
        shell: &mut Element,
        content: Term,
    ) -> Work<Pattern> {
        let with = |shell: &Element, layout: Layout, content: Pattern| {
            Pattern::Element(Arc::new(Element { layout, content, ..shell.clone() }))
        };
        if !is_whole_content(engine, content) {
            return Ok(with(shell, Layout::Seen, self.term(engine, content)?));
        }
        Ok(match engine.store.term(content).clone() {
            TermData::Skip(inner) => with(shell, Layout::Skipped, self.term(engine, inner)?),
            TermData::Union(parts) => {
                let parts =
                    parts.iter().map(|&part| self.element(engine, &mut shell.clone(), part));
                union(parts.collect::<Work<Vec<_>>>()?)
            }
            TermData::Intersection(parts) => {
                let parts = parts.iter().map(|&part| {
                    let element = self.element(engine, shell, part);
                    *shell = Element::new(NameClass::Any, Pattern::Any);
                    element
                });
                Pattern::intersection(parts.collect::<Work<Vec<_>>>()?)
            }
            TermData::Not(inner) => {
                let mut any = Element::new(NameClass::Any, Pattern::Any);
                let excluded = self.element(engine, &mut any, inner)?;
                Pattern::Difference(
                    with(shell, Layout::Skipped, Pattern::Any).into(),
                    excluded.into(),
                )
            }
            _ => with(shell, Layout::Skipped, self.term(engine, content)?),
        })
    }

    fn document(&mut self, engine: &mut Engine<'_, '_>, content: Term) -> Work<Pattern> {
        let mut pattern =
            self.element(engine, &mut Element::new(NameClass::Any, Pattern::Any), content)?;
        into_documents(&mut pattern);
        Ok(pattern)
    }

    pub fn term(&mut self, engine: &mut Engine<'_, '_>, term: Term) -> Work<Pattern> {
        engine.budget.enter()?;
        let pattern = match engine.store.term(term).clone() {
            TermData::None => Pattern::None,
            TermData::Any => Pattern::Any,
            TermData::Empty => Pattern::Empty,
            TermData::Node(guard) => match engine.store.source(guard).filter(|source| {
                engine.store.guard_sources.is_frozen(&guard) || !self.binds(source)
            }) {
                Some(source) => source.clone(),
                None => self.guard(engine, engine.store.guard(guard), Labels::CHILDREN)?,
            },
            TermData::Sequence(head, tail) => Pattern::sequence(self.terms(engine, &[head, tail])?),
            TermData::Union(parts) if parts[0] == Term::EMPTY => {
                if is_deferred(engine, parts[1]) {
                    self.name(term)
                } else {
                    union(self.terms(engine, &parts[1..])?).optional()
                }
            }
            TermData::Union(parts) => union(self.terms(engine, &parts)?),
            TermData::Intersection(parts) => Pattern::intersection(self.terms(engine, &parts)?),
            TermData::Interleave(parts) => Pattern::Interleave(self.terms(engine, &parts)?),
            TermData::Not(inner) => {
                Pattern::Difference(Pattern::Any.into(), self.term(engine, inner)?.into())
            }
            TermData::Repeat { term, min, max } => self.term(engine, term)?.repeat(min, max),
            TermData::Reference(id) => match engine.store.references.get(id).clone() {
                Reference::Value(value) => Pattern::Value(value),
                Reference::Name(name, _)
                    if engine.store.bodies.is_frozen(&term)
                        || !self.binds(&Pattern::named(name.clone())) =>
                {
                    Pattern::named(name)
                }
                Reference::Name(..) => self.name(term),
                Reference::Predicate(predicate) => Pattern::sequence([
                    Pattern::Filter(Pattern::Node.into(), predicate),
                    Pattern::Any,
                ]),
            },
            TermData::Skip(_) | TermData::Deferred(_) => self.name(term),
        };
        engine.budget.leave();
        Ok(pattern)
    }

    fn terms(&mut self, engine: &mut Engine<'_, '_>, parts: &[Term]) -> Work<Vec<Pattern>> {
        parts.iter().map(|&part| self.term(engine, part)).collect()
    }

    /// This reads all that the pattern reaches, so the input type, which binds nothing, is spared it.
    fn binds(&self, pattern: &Pattern) -> bool {
        !pattern.variables(self.definitions).is_empty()
    }

    fn name(&mut self, term: Term) -> Pattern {
        let count = self.names.len();
        let name = self.names.entry(term).or_insert_with(|| {
            self.pending.push(term);
            // No definition can be called this, and `finish` renames it.
            format!(" {count}").into()
        });
        Pattern::named(name.clone())
    }

    /// The body of a helper: the nodes that it passes over, then its ways to go on.
    fn helper(&mut self, engine: &mut Engine<'_, '_>, term: Term) -> Work<Pattern> {
        if let TermData::Reference(_) = engine.store.term(term) {
            return self.term(engine, engine.store.resolve(term));
        }
        let mut cases = Vec::new();
        for (guard, rest) in engine.cases(term)? {
            if self.is_viable(engine, rest)? && self.is_viable(engine, guard.content)? {
                cases.push((guard, rest));
            }
        }
        // Nodes that settle the matter may as well be passed over too, which reads `any, a, any`.
        let labels_before = |engine: &mut Engine<'_, '_>, next: Term| {
            let plain =
                cases.iter().filter(|(guard, rest)| *rest == next && guard.is_only_labels());
            engine.store.unite_labels(plain.map(|(guard, _)| guard.test.labels))
        };
        let either = [labels_before(engine, term), labels_before(engine, Term::ANY)];
        let either = engine.store.unite_labels(either);
        if engine.store.subtract_labels(Labels::CHILDREN, either) == Labels::NONE
            && !engine.store.is_marked(term)
            && cases.iter().any(|&(_, rest)| rest == term)
        {
            cases.retain(|&(_, rest)| rest != term);
            cases.push((GuardData::ANY, term));
        }
        cases.sort_by_key(|&(_, rest)| rest);
        let (mut passed, mut ways) = (Pattern::Empty, Vec::new());
        for group in cases.chunk_by(|a, b| a.1 == b.1) {
            let nodes = group.iter().map(|&(guard, _)| self.guard(engine, guard, Labels::CHILDREN));
            match union(nodes.collect::<Work<Vec<_>>>()?) {
                Pattern::None => {}
                Pattern::Node if group[0].1 == term => passed = Pattern::Any,
                node if group[0].1 == term => passed = node.star(),
                node => ways.push(Pattern::sequence([node, self.term(engine, group[0].1)?])),
            }
        }
        let ways = match (engine.store.is_nullable(term), union(ways)) {
            (true, Pattern::None) => Pattern::Empty,
            (true, ways) => ways.optional(),
            (false, ways) => ways,
        };
        Ok(Pattern::sequence([passed, ways]))
    }
}

/// A flat union, in which both kinds of text are one again.
pub fn union(parts: impl IntoIterator<Item = Pattern>) -> Pattern {
    let mut parts = match Pattern::union(parts) {
        Pattern::Union(parts) => parts,
        other => return other,
    };
    let words = Pattern::Difference(Pattern::TextNode.into(), Pattern::Space.into());
    if parts.contains(&Pattern::Space)
        && let Some(part) = parts.iter_mut().find(|part| **part == words)
    {
        *part = Pattern::TextNode;
        parts.retain(|part| *part != Pattern::Space);
    }
    Pattern::union(parts)
}

/// Turns the outermost elements into document nodes with the same content.
fn into_documents(pattern: &mut Pattern) {
    match pattern {
        Pattern::Element(element) => {
            *pattern = Pattern::Document(element.content.clone().into(), element.layout);
        }
        _ => pattern.children_mut().for_each(into_documents),
    }
}

fn instructions(class: &NameClass) -> Pattern {
    match class {
        NameClass::Local(target) => Pattern::Instruction(Some(target.clone())),
        NameClass::Union(all) => Pattern::union(all.iter().map(instructions)),
        NameClass::Except(a, b) => {
            Pattern::Difference(instructions(a).into(), instructions(b).into())
        }
        _ => Pattern::Instruction(None),
    }
}

fn is_deferred(engine: &Engine<'_, '_>, term: Term) -> bool {
    matches!(engine.store.term(term), TermData::Deferred(_))
}

/// Whether a part of the term can only be written as the whole content of an element.
fn is_whole_content(engine: &Engine<'_, '_>, term: Term) -> bool {
    match engine.store.term(term) {
        TermData::Any | TermData::Skip(_) => true,
        TermData::Reference(_) => engine.store.as_literal(term).is_some(),
        TermData::Union(parts) | TermData::Intersection(parts) => {
            parts.iter().any(|&part| is_whole_content(engine, part))
        }
        &TermData::Not(inner) => is_whole_content(engine, inner),
        _ => false,
    }
}

fn substitute(
    pattern: &mut Pattern,
    once: &mut FxHashMap<Symbol, Pattern>,
    renamed: &FxHashMap<Symbol, Symbol>,
) {
    if let Pattern::Named(name, _) = pattern {
        if let Some(new) = renamed.get(name) {
            *name = new.clone();
        } else if let Some(body) = once.remove(name) {
            *pattern = body;
            substitute(pattern, once, renamed);
        }
        return;
    }
    pattern.children_mut().for_each(|child| substitute(child, once, renamed));
    if let Pattern::Sequence(parts) = pattern {
        *pattern = Pattern::sequence(std::mem::take(parts));
    }
}
