//! A deterministic automaton over a grammar, built as far as documents lead into it.
//!
//! A state is what remains of the content of one open element, for each declaration that it might
//! have. When the element ends, the declarations that accept it move its parent on.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use pleach_ir::{Layout, Name, NameClass};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{
    balance::Filter,
    derive::{Deriver, Step},
};
use crate::{
    arena::id,
    grammar::{Body, Grammar, Leaf, Model, ModelId},
    names::is_wildcard,
    xsd::{Typing, Xsi},
};

id!(StateId);
id!(SetId);
id!(NameId);

impl StateId {
    /// Nothing can follow, not even the end.
    pub(super) const DEAD: StateId = StateId(0);
}

impl SetId {
    pub(super) const EMPTY: SetId = SetId(0);
}

/// Real schemas never need this much, but every count of a large `maxOccurs` is a state.
const ROOM: usize = if cfg!(test) { 200 } else { 2_000_000 };

/// A declaration, as its leaf in the parent's content, and what remains of its body.
type Alternative = (ModelId, Body);

pub(super) struct Automaton {
    pub(super) deriver: Deriver,
    states: IndexMap<Arc<[Alternative]>, State, FxBuildHasher>,
    /// Sorted sets of leaves.
    sets: IndexSet<Arc<[ModelId]>, FxBuildHasher>,
    /// With a DTD, a name has its prefix in place of a namespace.
    names: Vec<Name>,
    name_ids: FxHashMap<Box<str>, Vec<NameId>>,
    openings: FxHashMap<(StateId, NameId), Opening>,
    attributes: FxHashMap<(StateId, NameId), AttributeMove>,
    moves: FxHashMap<(StateId, Step, SetId), StateId>,
    endings: FxHashMap<(StateId, SetId), SetId>,
    /// Roughly how many words the states take up, and how many they may before some are forgotten.
    weight: usize,
    room: usize,
}

/// What has been worked out about a state.
#[derive(Default)]
struct State {
    /// The leaves that can come next and have no name.
    nameless: Option<Arc<[ModelId]>>,
    /// The datatypes and lists that wait for the element's whole value.
    values: Option<Arc<[ModelId]>>,
    after_attributes: Option<StateId>,
    after_text: Option<StateId>,
    after_space: Option<StateId>,
    accepted: Option<SetId>,
}

#[derive(Clone, Copy)]
pub(super) struct Opening {
    pub(super) state: StateId,
    pub(super) typing: Option<Typing>,
}

/// The declarations that an attribute might have.
#[derive(Clone)]
pub(super) enum AttributeMove {
    /// The usual case: the model for its value, and the state that follows if that matches.
    One(ModelId, StateId),
    /// Each leaf with the model for its value.
    Several(Arc<[(ModelId, ModelId)]>),
}

/// A child that is not an element.
#[derive(Clone, Copy)]
pub(super) enum Child<'a> {
    Text,
    Space,
    Comment,
    Instruction(&'a str),
}

impl Automaton {
    pub(super) fn new(grammar: Arc<Grammar>) -> Automaton {
        let mut automaton = Automaton {
            deriver: Deriver::new(grammar),
            states: IndexMap::default(),
            sets: IndexSet::default(),
            names: Vec::new(),
            name_ids: FxHashMap::default(),
            openings: FxHashMap::default(),
            attributes: FxHashMap::default(),
            moves: FxHashMap::default(),
            endings: FxHashMap::default(),
            weight: 0,
            room: ROOM,
        };
        automaton.state(Vec::new());
        automaton.set(Vec::new());
        automaton
    }

    pub(super) fn is_crowded(&self) -> bool {
        self.weight + self.deriver.size() * 10 > self.room && !self.deriver.is_exhausted()
    }

    /// Forgets every state but these, which get new numbers. Names keep theirs.
    pub(super) fn keep_only<'a>(&mut self, live: impl Iterator<Item = &'a mut StateId>) {
        let mut old = std::mem::replace(self, Automaton::new(self.deriver.grammar.clone()));
        (self.names, self.name_ids) =
            (std::mem::take(&mut old.names), std::mem::take(&mut old.name_ids));
        self.deriver.credit = old.deriver.credit;
        let mut memo = FxHashMap::default();
        for state in live {
            let mut import = |model| self.deriver.import(&old.deriver, model, &mut memo);
            let alternatives = old.alternatives(*state).iter();
            let alternatives = alternatives
                .map(|&(leaf, body)| (import(leaf), Body { model: import(body.model), ..body }))
                .collect();
            *state = self.state(alternatives);
        }
        self.room += 2 * (self.weight + self.deriver.size() * 10);
    }

    pub(super) fn name_id(&mut self, namespace: &str, local: &str) -> NameId {
        let known = self.name_ids.get(local).into_iter().flatten();
        if let Some(&id) = known.into_iter().find(|&&id| &*self.name(id).namespace == namespace) {
            return id;
        }
        let id = self.names.len().into();
        self.names.push(Name::new(namespace, local));
        self.name_ids.entry(local.into()).or_default().push(id);
        id
    }

    pub(super) fn name(&self, id: NameId) -> &Name {
        &self.names[usize::from(id)]
    }

    pub(super) fn state(&mut self, mut alternatives: Vec<Alternative>) -> StateId {
        alternatives.retain(|(_, body)| body.model != ModelId::FAIL);
        let entry = self.states.entry(alternatives.into());
        let id = entry.index().into();
        entry.or_insert_with(|| {
            self.weight += 40;
            State::default()
        });
        id
    }

    pub(super) fn set(&mut self, mut leaves: Vec<ModelId>) -> SetId {
        leaves.sort_unstable();
        self.sets.insert_full(leaves.into()).0.into()
    }

    /// The leaves that can come next.
    pub(super) fn first(&mut self, state: StateId, filter: Filter) -> Vec<ModelId> {
        self.deriver.first(&self.remainders(state), filter)
    }

    /// The leaves that can come, now or later.
    pub(super) fn remaining(&mut self, state: StateId, filter: Filter) -> Vec<ModelId> {
        self.deriver.remaining(&self.remainders(state), filter)
    }

    /// The declarations that a child of this name can have next.
    pub(super) fn candidates(&mut self, parent: StateId, name: NameId) -> Vec<ModelId> {
        let local = self.name(name).local.clone();
        let first = self.first(parent, Filter::Name(&local));
        self.named(&first, name, false)
    }

    pub(super) fn remainders(&self, state: StateId) -> Vec<ModelId> {
        self.alternatives(state).iter().map(|(_, body)| body.model).collect()
    }

    /// The declarations for which the state still has a remainder.
    pub(super) fn declarations(&mut self, state: StateId) -> SetId {
        self.set(self.alternatives(state).iter().map(|&(leaf, _)| leaf).collect())
    }

    /// The start of a child that has no `xsi:` attributes, if it is allowed.
    pub(super) fn open(&mut self, parent: StateId, name: NameId) -> Option<Opening> {
        if let Some(&known) = self.openings.get(&(parent, name)) {
            return Some(known);
        }
        let candidates = self.candidates(parent, name);
        let opening = self.open_as(&candidates, name, &Xsi::default()).ok()?;
        (opening.state != StateId::DEAD)
            .then(|| *self.openings.entry((parent, name)).or_insert(opening))
    }

    /// The start of an element with one of these declarations, or why XSD forbids it.
    pub(super) fn open_as(
        &mut self,
        candidates: &[ModelId],
        name: NameId,
        instance: &Xsi,
    ) -> Result<Opening, String> {
        let Deriver { grammar, models, .. } = &self.deriver;
        let (mut alternatives, mut typing) = (Vec::new(), None);
        for &leaf in candidates {
            let Model::Element(element) = models[leaf] else { continue };
            let mut body = grammar.elements[element].body;
            if let Some(rules) = grammar.xsd() {
                let (typed, chosen) = rules.assess(grammar, element, self.name(name), instance)?;
                (body, typing) = (typed, typing.or(chosen));
            }
            alternatives.push((leaf, body));
        }
        for (_, body) in alternatives.iter_mut() {
            body.model = self.deriver.balance(body.model);
        }
        Ok(Opening { state: self.state(alternatives), typing })
    }

    /// Those of the leaves that are elements, or attributes, of this name.
    pub(super) fn named(&self, leaves: &[ModelId], name: NameId, attribute: bool) -> Vec<ModelId> {
        let name = self.name(name);
        let classes =
            leaves.iter().filter_map(|&leaf| Some((leaf, self.name_of(leaf, attribute)?)));
        let mut found: Vec<_> = classes
            .filter(|(_, (class, written))| match written {
                Some(written) => *written == name,
                None => class.contains(&name.namespace, &name.local),
            })
            .map(|(leaf, (class, _))| (leaf, is_wildcard(class)))
            .collect();
        // In XSD a declaration takes precedence over a wildcard.
        if self.deriver.grammar.xsd().is_some() && found.iter().any(|&(_, wildcard)| !wildcard) {
            found.retain(|&(_, wildcard)| !wildcard);
        }
        found.into_iter().map(|(leaf, _)| leaf).collect()
    }

    /// The names of a leaf that is an element, or an attribute: expanded, and as a DTD has it.
    pub(super) fn name_of(
        &self,
        leaf: ModelId,
        attribute: bool,
    ) -> Option<(&NameClass, Option<&Name>)> {
        let Deriver { grammar, models, .. } = &self.deriver;
        match models[leaf] {
            Model::Element(it) if !attribute => {
                Some((&grammar.elements[it].name, grammar.elements[it].written.as_ref()))
            }
            Model::Attribute(it) if attribute => {
                Some((&grammar.attributes[it].name, grammar.attributes[it].written.as_ref()))
            }
            _ => None,
        }
    }

    pub(super) fn attribute(&mut self, state: StateId, name: NameId) -> AttributeMove {
        if let Some(known) = self.attributes.get(&(state, name)) {
            return known.clone();
        }
        let local = self.name(name).local.clone();
        let remaining = self.remaining(state, Filter::Name(&local));
        let Deriver { grammar, models, .. } = &self.deriver;
        let value = |leaf: ModelId| {
            let Model::Attribute(attribute) = models[leaf] else { return None };
            let by_name =
                grammar.xsd().and_then(|rules| rules.wildcard_value(attribute, self.name(name)));
            Some((leaf, by_name.unwrap_or(grammar.attributes[attribute].value)))
        };
        let mut leaves = self.named(&remaining, name, true);
        leaves.sort_unstable();
        leaves.dedup();
        let candidates: Arc<[_]> = leaves.iter().copied().filter_map(value).collect();
        let found = match candidates[..] {
            [(_, value), ..] if candidates.iter().all(|other| other.1 == value) => {
                let leaves = self.set(leaves);
                AttributeMove::One(value, self.after(state, Step::Attribute, leaves))
            }
            _ => AttributeMove::Several(candidates),
        };
        self.attributes.insert((state, name), found.clone());
        found
    }

    pub(super) fn after(&mut self, state: StateId, step: Step, matched: SetId) -> StateId {
        if let Some(&known) = self.moves.get(&(state, step, matched)) {
            return known;
        }
        let leaves = self.sets[usize::from(matched)].clone();
        let next = self.map(state, |deriver, body| deriver.derive(body.model, step, &leaves));
        self.moves.insert((state, step, matched), next);
        next
    }

    pub(super) fn after_attributes(&mut self, state: StateId) -> StateId {
        if let Some(known) = self.known(state).after_attributes {
            return known;
        }
        let next = self.assuming_attributes(state, ModelId::FAIL);
        *self.known(state).after_attributes.insert(next)
    }

    /// The state in which every attribute that has not been seen is replaced by `model`.
    pub(super) fn assuming_attributes(&mut self, state: StateId, model: ModelId) -> StateId {
        let replacement = |_, leaf: &Model| matches!(leaf, Model::Attribute(_)).then_some(model);
        self.map(state, |deriver, body| deriver.substitute(body.model, &replacement))
    }

    pub(super) fn after_child(&mut self, state: StateId, child: Child) -> StateId {
        match (child, self.known(state)) {
            (Child::Text, &mut State { after_text: Some(known), .. }) => return known,
            (Child::Space, &mut State { after_space: Some(known), .. }) => return known,
            _ => {}
        }
        let is_layout = !matches!(child, Child::Text);
        let skips = |body: Body| is_layout && body.layout == Layout::Skipped;
        let mut next = state;
        if !self.alternatives(state).iter().all(|&(_, body)| skips(body)) {
            let mut matched = self.nameless(state).to_vec();
            matched.retain(|&leaf| match (&self.deriver.models[leaf], child) {
                (Model::Text | Model::Leaf(Leaf::Text), Child::Text | Child::Space) => true,
                (Model::Leaf(Leaf::Space), Child::Space)
                | (Model::Leaf(Leaf::Comment), Child::Comment) => true,
                (Model::Leaf(Leaf::Instruction(wanted)), Child::Instruction(target)) => {
                    wanted.as_deref().is_none_or(|wanted| wanted == target)
                }
                _ => false,
            });
            matched.sort_unstable();
            next = self.map(state, |deriver, body| {
                if skips(body) {
                    body.model
                } else {
                    deriver.derive(body.model, Step::Leaf, &matched)
                }
            });
        }
        match child {
            Child::Text => *self.known(state).after_text.insert(next),
            Child::Space => *self.known(state).after_space.insert(next),
            Child::Comment | Child::Instruction(_) => next,
        }
    }

    /// The leaves that wait for the element's whole value, if there are any.
    pub(super) fn values(&mut self, state: StateId) -> Option<&Arc<[ModelId]>> {
        if self.known(state).values.is_none() {
            let first = self.nameless(state);
            let is_value = |leaf: &ModelId| {
                matches!(self.deriver.models[*leaf], Model::Data(_) | Model::List(_))
            };
            let values = first.iter().copied().filter(is_value).collect();
            self.known(state).values = Some(values);
        }
        self.known(state).values.as_ref().filter(|values| !values.is_empty())
    }

    /// The declarations that let the element end here, given the leaves that accept its value.
    pub(super) fn accepted(&mut self, state: StateId, values: SetId) -> SetId {
        let known = match values {
            SetId::EMPTY => self.known(state).accepted,
            _ => self.endings.get(&(state, values)).copied(),
        };
        if let Some(known) = known {
            return known;
        }
        let values_matched = self.sets[usize::from(values)].clone();
        let replacement =
            |leaf, _: &Model| values_matched.contains(&leaf).then_some(ModelId::EMPTY);
        let ended = self.map(state, |deriver, body| {
            let model = if values == SetId::EMPTY {
                body.model
            } else {
                deriver.substitute(body.model, &replacement)
            };
            if deriver.is_nullable(model) { ModelId::EMPTY } else { ModelId::FAIL }
        });
        let accepted = self.declarations(ended);
        match values {
            SetId::EMPTY => *self.known(state).accepted.insert(accepted),
            _ => *self.endings.entry((state, values)).or_insert(accepted),
        }
    }

    /// The set of one leaf, without allocating once it is known.
    pub(super) fn singleton(&mut self, leaf: ModelId) -> SetId {
        self.sets.get_index_of(&[leaf][..]).map_or_else(|| self.set(vec![leaf]), SetId::from)
    }

    fn nameless(&mut self, state: StateId) -> Arc<[ModelId]> {
        if let Some(known) = &self.known(state).nameless {
            return known.clone();
        }
        let mut leaves = self.first(state, Filter::Nameless);
        leaves.retain(|&leaf| self.deriver.local_name(leaf).is_none());
        self.weight += leaves.len();
        self.known(state).nameless.insert(leaves.into()).clone()
    }

    fn map(
        &mut self,
        state: StateId,
        mut change: impl FnMut(&mut Deriver, Body) -> ModelId,
    ) -> StateId {
        let alternatives = self.alternatives(state).clone();
        let changed = alternatives
            .iter()
            .map(|&(leaf, body)| (leaf, Body { model: change(&mut self.deriver, body), ..body }));
        let changed = changed.collect();
        self.state(changed)
    }

    fn alternatives(&self, state: StateId) -> &Arc<[Alternative]> {
        self.states.get_index(state.into()).expect("a state is never removed").0
    }

    fn known(&mut self, state: StateId) -> &mut State {
        &mut self.states[usize::from(state)]
    }
}
