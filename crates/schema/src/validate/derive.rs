//! Derivatives of models: what may follow once a node, an attribute or a value has been read.

use std::{collections::hash_map::Entry, sync::Arc};

use pleach_datatypes::Context;
use rustc_hash::{FxHashMap, FxHashSet};

use super::balance::{Filter, Mentions};
use crate::{
    grammar::{Grammar, Model, ModelId, Models},
    names::single_name,
};

/// A grammar's models, and those derived from them.
pub(crate) struct Deriver {
    pub(super) grammar: Arc<Grammar>,
    pub(super) models: Models,
    nullable: FxHashMap<ModelId, bool>,
    has_attributes: FxHashMap<ModelId, bool>,
    /// The branches of a choice, through definitions.
    branches: FxHashMap<ModelId, Arc<[ModelId]>>,
    pub(super) balanced: Memo,
    pub(super) mentions: FxHashMap<ModelId, Arc<Mentions>>,
    /// How many more models derivatives may visit. Once it is 0 it stays so.
    pub(super) credit: usize,
}

/// What is being read. Which leaves it matches is worked out beforehand.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Step {
    /// A child element, or an item of a list.
    Item,
    /// The same, as if the required items before it were optional. It recovers from an error.
    ItemAfterGap,
    /// An attribute, which may stand anywhere in a model.
    Attribute,
    /// Text, a comment or an instruction. A datatype waits for the whole value.
    Leaf,
}

/// How many models may be derived and still needed. Only a very ambiguous content model gets there.
const MOST_MODELS: usize = 500_000;
/// A document starts with `CREDIT` steps, and earns `EARNED` for each derivative that it needs, so
/// the work is at most linear in its size.
pub(super) const CREDIT: usize = 20_000_000;
const EARNED: usize = 5_000;

type Memo = FxHashMap<ModelId, ModelId>;

impl Deriver {
    pub(crate) fn new(grammar: Arc<Grammar>) -> Deriver {
        Deriver {
            models: grammar.models.clone(),
            grammar,
            nullable: FxHashMap::default(),
            has_attributes: FxHashMap::default(),
            branches: FxHashMap::default(),
            balanced: Memo::default(),
            mentions: FxHashMap::default(),
            credit: CREDIT,
        }
    }

    /// How many models have been derived.
    pub(super) fn size(&self) -> usize {
        self.models.len() - self.grammar.models.len()
    }

    /// A limit has been reached, and derivatives are no longer right.
    pub(super) fn is_exhausted(&self) -> bool {
        self.credit == 0 || self.size() > MOST_MODELS + 2 * self.grammar.models.len()
    }

    /// The same model as `model` of another deriver for this grammar.
    pub(super) fn import(
        &mut self,
        from: &Deriver,
        model: ModelId,
        memo: &mut FxHashMap<ModelId, ModelId>,
    ) -> ModelId {
        if usize::from(model) < self.grammar.models.len() {
            return model;
        } else if let Some(&known) = memo.get(&model) {
            return known;
        }
        let parts: Vec<_> =
            from.parts(model).into_iter().map(|part| self.import(from, part, memo)).collect();
        let imported = self.with_parts(&from.models[model], parts);
        self.mentions.extend(from.mentions.get(&model).map(|it| (imported, it.clone())));
        *memo.entry(model).or_insert(imported)
    }

    pub(super) fn parts(&self, model: ModelId) -> Vec<ModelId> {
        let mut parts = Vec::new();
        match self.models[model] {
            Model::Then(..) => parts = self.models.sequence_parts(model),
            ref other => self.grammar.for_each_part(other, |part| parts.push(part)),
        }
        parts
    }

    /// A model like `like`, with other [`Self::parts`].
    pub(super) fn with_parts(&mut self, like: &Model, parts: Vec<ModelId>) -> ModelId {
        match *like {
            Model::Then(..) => self.models.sequence(&parts),
            Model::Interleave(_) => self.models.interleave(parts),
            // Inner choices stay whole, as they may be the nodes of a balanced one.
            Model::Choice(_) if parts.len() > 1 && !parts.contains(&ModelId::FAIL) => {
                self.models.intern(Model::Choice(parts.into()))
            }
            Model::Choice(_) => self.models.choice(parts),
            Model::Repeat { min, max, .. } => self.models.repeat(parts[0], min, max),
            Model::Both(..) => self.models.both(parts[0], parts[1]),
            Model::Except(..) => self.models.except(parts[0], parts[1]),
            Model::Ref(_) => parts[0],
            _ => self.models.intern(like.clone()),
        }
    }

    /// Whether the model matches the empty sequence. A datatype does not: at the end tag it
    /// is replaced by `EMPTY` if it accepts the value.
    pub(super) fn is_nullable(&mut self, model: ModelId) -> bool {
        let compound = match self.models[model] {
            Model::Empty | Model::Text | Model::Repeat { min: 0, .. } => return true,
            Model::Fail | Model::Leaf(_) | Model::Element(_) | Model::Attribute(_) => return false,
            Model::Data(_) | Model::List(_) => return false,
            ref compound => compound,
        };
        if let Some(&known) = self.nullable.get(&model) {
            return known;
        }
        let nullable = match compound.clone() {
            Model::Ref(define) => self.is_nullable(self.grammar.defines[define].model),
            Model::Then(first, _) => {
                self.is_nullable(first)
                    && self.models.sequence_parts(model).into_iter().all(|it| self.is_nullable(it))
            }
            Model::Interleave(parts) => parts.iter().all(|&part| self.is_nullable(part)),
            Model::Choice(parts) => parts.iter().any(|&part| self.is_nullable(part)),
            Model::Repeat { model, .. } => self.is_nullable(model),
            Model::Both(left, right) => self.is_nullable(left) && self.is_nullable(right),
            Model::Except(left, right) => self.is_nullable(left) && !self.is_nullable(right),
            _ => false,
        };
        self.nullable.insert(model, nullable);
        nullable
    }

    /// The leaves that can come first in any of the models, in the schema's order.
    pub(super) fn first(&mut self, models: &[ModelId], filter: Filter) -> Vec<ModelId> {
        self.leaves(models, filter, false)
    }

    /// Those that can come at all.
    pub(super) fn remaining(&mut self, models: &[ModelId], filter: Filter) -> Vec<ModelId> {
        self.leaves(models, filter, true)
    }

    fn leaves(&mut self, models: &[ModelId], filter: Filter, with_later: bool) -> Vec<ModelId> {
        let mut pending: Vec<_> = models.iter().rev().copied().collect();
        let (mut seen, mut leaves) = (FxHashSet::default(), Vec::new());
        while let Some(model) = pending.pop() {
            if !self.may_hold(model, filter) || !seen.insert(model) {
                continue;
            }
            let before = pending.len();
            if let Model::Then(first, _) = self.models[model]
                && !(with_later || self.is_nullable(first))
            {
                pending.push(first);
            } else {
                self.grammar.for_each_part(&self.models[model], |part| pending.push(part));
            }
            pending[before..].reverse();
            if pending.len() == before {
                leaves.push(model);
            }
        }
        leaves
    }

    /// What remains of `model` after something that matches exactly the sorted leaves `matched`.
    pub(super) fn derive(&mut self, model: ModelId, step: Step, matched: &[ModelId]) -> ModelId {
        let name = matched.iter().find_map(|&leaf| self.local_name(leaf)).cloned();
        let filter = name.as_deref().map_or(Filter::Nameless, Filter::Name);
        if self.credit > 0 {
            self.credit += EARNED;
        }
        self.derivative(model, step, (matched, filter), &mut Memo::default())
    }

    fn derivative(
        &mut self,
        model: ModelId,
        step: Step,
        (matched, filter): (&[ModelId], Filter),
        memo: &mut Memo,
    ) -> ModelId {
        let is_match = |leaf: ModelId| matched.binary_search(&leaf).is_ok();
        let compound = match self.models[model] {
            Model::Data(_) | Model::List(_) if step == Step::Leaf => return model,
            Model::Text if is_match(model) => return model,
            Model::Fail | Model::Empty | Model::Text => return ModelId::FAIL,
            Model::Leaf(_)
            | Model::Element(_)
            | Model::Attribute(_)
            | Model::Data(_)
            | Model::List(_) => {
                return if is_match(model) { ModelId::EMPTY } else { ModelId::FAIL };
            }
            // No element has an attribute twice, so the model can stay, which saves a state for
            // every subset of an element's optional attributes.
            Model::Repeat { model: inner, min: 0, .. } if self.is_named_attribute(inner) => {
                return if is_match(inner) { model } else { ModelId::FAIL };
            }
            ref compound => compound.clone(),
        };
        self.credit = self.credit.saturating_sub(1);
        if self.is_exhausted()
            || !self.may_hold(model, filter)
            || (step == Step::Attribute && !self.has_attributes(model))
        {
            return ModelId::FAIL;
        }
        // `ItemAfterGap` can reach a recursive definition again, which then counts as failing.
        match memo.entry(model) {
            Entry::Occupied(known) => return *known.get(),
            Entry::Vacant(entry) => entry.insert(ModelId::FAIL),
        };
        let mut derive = |this: &mut Deriver, part: ModelId| {
            this.derivative(part, step, (matched, filter), memo)
        };
        let derived = match compound {
            Model::Ref(define) => derive(self, self.grammar.defines[define].model),
            Model::Then(..) if step == Step::Attribute => {
                let parts = self.models.sequence_parts(model);
                self.in_any_part(&parts, derive, |models, parts| models.sequence(&parts))
            }
            Model::Then(..) => {
                let (mut branches, mut next) = (Vec::new(), Some(model));
                while let Some(current) = next {
                    let (first, rest) = match self.models[current] {
                        Model::Then(first, rest) => (first, rest),
                        _ => (current, ModelId::EMPTY),
                    };
                    let derived = derive(self, first);
                    branches.push(self.models.then(derived, rest));
                    let passes = step == Step::ItemAfterGap || self.is_nullable(first);
                    next = (passes && rest != ModelId::EMPTY).then_some(rest);
                }
                self.choice(branches)
            }
            Model::Interleave(parts) => self.in_any_part(&parts, derive, Models::interleave),
            Model::Choice(parts) => {
                let branches = parts.iter().map(|&part| derive(self, part)).collect();
                self.choice(branches)
            }
            Model::Repeat { model, min, max } => match derive(self, model) {
                ModelId::FAIL => ModelId::FAIL,
                derived => {
                    let rest =
                        self.models.repeat(model, min.saturating_sub(1), max.map(|max| max - 1));
                    match step {
                        Step::Attribute => self.models.interleave(vec![derived, rest]),
                        _ => self.models.then(derived, rest),
                    }
                }
            },
            Model::Both(left, right) => {
                let (left, right) = (derive(self, left), derive(self, right));
                self.models.both(left, right)
            }
            Model::Except(left, right) => {
                let (left, right) = (derive(self, left), derive(self, right));
                self.models.except(left, right)
            }
            _ => ModelId::FAIL,
        };
        self.inherit(derived, model);
        memo.insert(model, derived);
        derived
    }

    fn in_any_part(
        &mut self,
        parts: &[ModelId],
        mut derive: impl FnMut(&mut Deriver, ModelId) -> ModelId,
        join: fn(&mut Models, Vec<ModelId>) -> ModelId,
    ) -> ModelId {
        let mut branches = Vec::new();
        for (index, &part) in parts.iter().enumerate() {
            let derived = derive(self, part);
            if derived != ModelId::FAIL {
                let mut parts = parts.to_vec();
                parts[index] = derived;
                branches.push(join(&mut self.models, parts));
            }
        }
        self.choice(branches)
    }

    /// A choice in a normal form, so that a model has finitely many derivatives.
    fn choice(&mut self, branches: Vec<ModelId>) -> ModelId {
        let mut flat = Vec::new();
        for branch in branches {
            match &self.models[branch] {
                Model::Fail => {}
                Model::Choice(parts) => flat.extend_from_slice(parts),
                _ => flat.push(branch),
            }
        }
        self.credit = self.credit.saturating_sub(flat.len());
        flat.sort_unstable();
        flat.dedup();
        // In `(a^1..9)^1..9`, each `a` may go on with a round or begin one. Dropping the branches
        // that another includes keeps their number small.
        if flat.len() <= 64 {
            let all = flat.clone();
            flat.retain(|&small| {
                !all.iter().any(|&large| large != small && self.includes(large, small))
            });
        }
        self.models.choice(flat)
    }

    /// A quick and partial test: the two differ only in counts, and those of `large` are wider.
    fn includes(&self, mut large: ModelId, mut small: ModelId) -> bool {
        while large != small {
            match (&self.models[large], &self.models[small]) {
                (&Model::Then(a, a_rest), &Model::Then(b, b_rest)) if self.includes(a, b) => {
                    (large, small) = (a_rest, b_rest)
                }
                (
                    &Model::Repeat { model, min, max },
                    &Model::Repeat { model: other, min: least, max: most },
                ) => {
                    return model == other
                        && min <= least
                        && max.is_none_or(|max| most.is_some_and(|most| most <= max));
                }
                _ => return false,
            }
        }
        true
    }

    /// `model`, with each leaf that `replacement` answers for replaced by `EMPTY` or `FAIL`.
    pub(super) fn substitute(
        &mut self,
        model: ModelId,
        replacement: &dyn Fn(ModelId, &Model) -> Option<ModelId>,
    ) -> ModelId {
        self.substituted(model, replacement, &mut Memo::default())
    }

    fn substituted(
        &mut self,
        model: ModelId,
        replacement: &dyn Fn(ModelId, &Model) -> Option<ModelId>,
        memo: &mut Memo,
    ) -> ModelId {
        if let Some(known) =
            replacement(model, &self.models[model]).or_else(|| memo.get(&model).copied())
        {
            return known;
        }
        let parts = self.parts(model);
        if parts.is_empty() {
            return model;
        }
        // This ends a recursion. Recursive definitions hold no attributes or values to replace.
        memo.insert(model, model);
        let new: Vec<_> =
            parts.iter().map(|&part| self.substituted(part, replacement, memo)).collect();
        let substituted =
            if new == parts { model } else { self.with_parts(&self.models[model].clone(), new) };
        self.inherit(substituted, model);
        memo.insert(model, substituted);
        substituted
    }

    /// The part of `model` that accepts `text` as a whole value.
    pub(crate) fn accepting(
        &mut self,
        model: ModelId,
        text: &str,
        context: &dyn Context,
    ) -> Option<ModelId> {
        let accepts = match self.models[model] {
            Model::Text => true,
            Model::Empty => pleach_xml::is_space(text),
            Model::Data(datatype) => self.grammar.datatypes[datatype].accepts(text, context),
            Model::List(items) => self.accepts_items(items, text, context),
            Model::Ref(_) | Model::Choice(_) => {
                return self
                    .branches(model)
                    .iter()
                    .find_map(|&it| self.accepting(it, text, context));
            }
            Model::Repeat { model, min, .. } => {
                let blank = || (min == 0 && pleach_xml::is_space(text)).then_some(ModelId::EMPTY);
                return self.accepting(model, text, context).or_else(blank);
            }
            Model::Except(left, right) => {
                return self
                    .accepting(left, text, context)
                    .filter(|_| self.accepting(right, text, context).is_none());
            }
            // Only text can be put together with anything else in a value.
            Model::Then(..) | Model::Interleave(_) => {
                let rest = self.derive(model, Step::Leaf, &[ModelId::TEXT]);
                self.is_nullable(rest)
            }
            _ => false,
        };
        accepts.then_some(model)
    }

    fn accepts_items(&mut self, mut items: ModelId, text: &str, context: &dyn Context) -> bool {
        for item in text.split_ascii_whitespace() {
            let mut matched = self.first(&[items], Filter::All);
            matched.retain(|&leaf| self.accepting(leaf, item, context).is_some());
            matched.sort_unstable();
            items = self.derive(items, Step::Item, &matched);
        }
        self.is_nullable(items)
    }

    pub(super) fn branches(&mut self, choice: ModelId) -> Arc<[ModelId]> {
        let Deriver { grammar, models, branches, .. } = self;
        let found = branches.entry(choice).or_insert_with(|| {
            let (mut pending, mut seen, mut found) =
                (vec![choice], FxHashSet::default(), Vec::new());
            while let Some(model) = pending.pop() {
                match models[model] {
                    _ if !seen.insert(model) => {}
                    Model::Ref(define) => pending.push(grammar.defines[define].model),
                    Model::Choice(ref parts) => pending.extend(parts.iter().rev()),
                    _ => found.push(model),
                }
            }
            found.into()
        });
        found.clone()
    }

    fn is_named_attribute(&self, model: ModelId) -> bool {
        let Model::Attribute(attribute) = self.models[model] else { return false };
        let attribute = &self.grammar.attributes[attribute];
        attribute.written.is_some() || single_name(&attribute.name).is_some()
    }

    fn has_attributes(&mut self, model: ModelId) -> bool {
        if let Some(&known) = self.has_attributes.get(&model) {
            return known;
        }
        let is_attribute = |&leaf: &ModelId| matches!(self.models[leaf], Model::Attribute(_));
        // Only the grammar's own models can reach themselves.
        let has = if usize::from(model) < self.grammar.models.len() {
            self.grammar.leaves(&self.models, model).iter().any(is_attribute)
        } else {
            self.parts(model).into_iter().any(|part| self.has_attributes(part))
        };
        *self.has_attributes.entry(model).or_insert(has)
    }
}
