//! How far an element of the result has got in its declaration.

use pleach_ir::{Name, Symbol};
use rustc_hash::FxHashMap;

use super::{
    Grammar, Problem,
    grammar::{TEXT, may_hold, sorted},
};
use crate::nodes::{Kind, Kinds};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct State(u32);

#[derive(Clone, PartialEq, Eq, Hash)]
struct Progress {
    /// The declarations that the element may have.
    declarations: Kinds,
    /// Those that still fit, each with a state of its model. `None` if children came that are not
    /// known, after which only names are checked.
    places: Option<Vec<(Kind, usize)>>,
    /// The required attributes that it lacks so far.
    missing: Vec<Name>,
    /// It stands for all the elements with this content model, so attributes are not checked.
    is_shared: bool,
}

pub(super) struct Contents<'a> {
    pub(super) grammar: &'a Grammar,
    states: Vec<Progress>,
    numbers: FxHashMap<Progress, State>,
    by_children: FxHashMap<Kinds, Kinds>,
    steps: FxHashMap<(State, Option<Name>), Result<State, Problem>>,
}

impl<'a> Contents<'a> {
    pub(super) fn new(grammar: &'a Grammar) -> Contents<'a> {
        Contents {
            grammar,
            states: Vec::new(),
            numbers: FxHashMap::default(),
            by_children: FxHashMap::default(),
            steps: FxHashMap::default(),
        }
    }

    pub(super) fn start(&mut self, declarations: &Kinds) -> State {
        let all = || self.grammar.all(declarations);
        let mut missing = all().next().map(|it| it.required.clone()).unwrap_or_default();
        missing.retain(|name| all().all(|it| it.required.contains(name)));
        let is_free = declarations.len() == 1 && all().all(|it| it.model.is_free());
        let places = (!is_free).then(|| declarations.iter().map(|kind| (kind, 0)).collect());
        self.intern(Progress {
            declarations: declarations.clone(),
            places,
            missing,
            is_shared: false,
        })
    }

    /// After something that is not known.
    pub(super) fn lost(&mut self, state: State) -> State {
        self.intern(Progress { places: None, missing: Vec::new(), ..self.get(state).clone() })
    }

    /// For a state that no child can change: one for all the elements that allow the same children.
    pub(super) fn shared(&mut self, state: State) -> Option<State> {
        let own = Some(self.get(state).clone())
            .filter(|it| it.places.is_none() && it.missing.is_empty())?;
        let first = self.by_children.entry(self.grammar.children(&own.declarations));
        let declarations = first.or_insert_with(|| own.declarations.clone()).clone();
        Some(self.intern(Progress { declarations, is_shared: true, ..own }))
    }

    /// After an element, or after text.
    pub(super) fn child(&mut self, state: State, name: Option<&Name>) -> Result<State, Problem> {
        let key = (state, name.cloned());
        if let Some(known) = self.steps.get(&key) {
            return known.clone();
        }
        let next = self.step(state, name);
        self.steps.entry(key).or_insert(next).clone()
    }

    fn step(&mut self, state: State, name: Option<&Name>) -> Result<State, Problem> {
        let (grammar, progress) = (self.grammar, self.get(state).clone());
        let kinds = name.map_or_else(|| Kinds::one(TEXT), |it| grammar.named(it));
        if !grammar.children(&progress.declarations).overlaps(&kinds) {
            return Err(Problem::Forbidden(name.cloned()));
        }
        let Some(places) = &progress.places else { return Ok(state) };
        let models =
            || places.iter().filter_map(|&(kind, at)| Some((kind, &grammar.get(kind)?.model, at)));
        let next = models()
            .flat_map(|(kind, model, at)| model.after(at, &kinds).map(move |it| (kind, it)));
        let mut next: Vec<_> = next.collect();
        if !next.is_empty() {
            // Text joins the text beside it.
            next.extend(places.iter().filter(|_| name.is_none()));
            return Ok(self.intern(Progress { places: Some(sorted(next)), ..progress.clone() }));
        }
        let mut before = Kinds::default();
        for (_, model, at) in models() {
            before.add(&model.ways_to(at, |it| model.after(it, &kinds).next().is_some()));
        }
        let was_last = models().any(|(_, model, at)| {
            (0..model.states.len()).any(|from| model.after(from, &kinds).any(|it| it == at))
        });
        Err(match name {
            Some(name) if was_last => Problem::TooMany(name.clone()),
            _ if before.is_empty() => Problem::Late(name.cloned()),
            _ => Problem::Early(name.cloned(), grammar.names(&before)),
        })
    }

    /// After an attribute. `values` are those that it is known to have in some run.
    pub(super) fn attribute(
        &mut self,
        state: State,
        name: Option<&Name>,
        values: &[Symbol],
    ) -> (State, Option<Problem>) {
        let mut progress = self.get(state).clone();
        progress.missing.retain(|it| name.is_some_and(|name| it != name));
        let problem = name
            .filter(|_| !progress.is_shared)
            .and_then(|name| self.value(&progress.declarations, Some(name), values));
        (self.intern(progress), problem)
    }

    /// For an attribute, or for the element's whole text.
    pub(super) fn value(
        &self,
        declarations: &Kinds,
        attribute: Option<&Name>,
        values: &[Symbol],
    ) -> Option<Problem> {
        let allowed: Vec<_> =
            self.grammar.all(declarations).flat_map(|it| it.values(attribute)).collect();
        if allowed.is_empty() {
            return attribute.cloned().map(Problem::ForbiddenAttribute);
        }
        let wrong = values.iter().find(|text| !allowed.iter().any(|it| may_hold(it, text)))?;
        Some(Problem::Value(attribute.cloned(), wrong.clone()))
    }

    /// What is wrong with ending here.
    pub(super) fn end(&self, state: State) -> Vec<Problem> {
        let Progress { places, missing, .. } = self.get(state);
        let mut problems: Vec<_> = missing.iter().cloned().map(Problem::MissingAttribute).collect();
        let mut wanted = Kinds::default();
        for &(kind, at) in places.iter().flatten() {
            let Some(model) = self.grammar.get(kind).map(|it| &it.model) else { continue };
            // Text that may be blank has not been counted.
            let text = Kinds::one(TEXT);
            let can_end = |at: usize| {
                [at].into_iter().chain(model.after(at, &text)).any(|it| model.states[it].is_final)
            };
            if can_end(at) {
                return problems;
            }
            wanted.add(&model.ways_to(at, can_end));
        }
        problems.extend(places.as_ref().map(|_| Problem::Incomplete(self.grammar.names(&wanted))));
        problems
    }

    fn get(&self, state: State) -> &Progress {
        &self.states[state.0 as usize]
    }

    fn intern(&mut self, progress: Progress) -> State {
        *self.numbers.entry(progress).or_insert_with_key(|progress| {
            self.states.push(progress.clone());
            State(self.states.len() as u32 - 1)
        })
    }
}
