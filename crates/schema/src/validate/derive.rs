//! Derivatives of terms: what may follow once a node, an attribute or a value has been read.

use std::{collections::hash_map::Entry, sync::Arc};

use pleach_datatypes::Context;
use rustc_hash::{FxHashMap, FxHashSet};

use super::balance::{Mentions, Sought};
use crate::{
    grammar::{Grammar, Term, TermId, Terms},
    names::single_name,
};

/// A grammar's terms, and those derived from them.
pub(crate) struct Matcher {
    pub(super) grammar: Arc<Grammar>,
    pub(super) terms: Terms,
    nullable: FxHashMap<TermId, bool>,
    has_attributes: FxHashMap<TermId, bool>,
    /// The branches of a choice, through definitions.
    branches: FxHashMap<TermId, Arc<[TermId]>>,
    pub(super) balanced: Memo,
    pub(super) mentions: FxHashMap<TermId, Arc<Mentions>>,
    /// How many more terms derivatives may visit. Once it is 0 it stays so.
    pub(super) credit: usize,
}

/// What is being read. Which leaves it matches is worked out beforehand.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Step {
    /// A child element, or an item of a list.
    Item,
    /// The same, passing over whatever should have come first.
    ItemAfterGap,
    /// An attribute, which may stand anywhere in a term.
    Attribute,
    /// Text, a comment or an instruction. A datatype waits for the whole value.
    Leaf,
}

/// How many terms may be derived and still needed. Only a very ambiguous content model gets there.
const MOST_TERMS: usize = 500_000;
/// The work allowed for one document, and the more for each derivative, so that time stays linear.
pub(super) const CREDIT: usize = 20_000_000;
const EARNED: usize = 5_000;

type Memo = FxHashMap<TermId, TermId>;

impl Matcher {
    pub(crate) fn new(grammar: Arc<Grammar>) -> Matcher {
        Matcher {
            terms: grammar.terms.clone(),
            grammar,
            nullable: FxHashMap::default(),
            has_attributes: FxHashMap::default(),
            branches: FxHashMap::default(),
            balanced: Memo::default(),
            mentions: FxHashMap::default(),
            credit: CREDIT,
        }
    }

    /// How many terms have been derived.
    pub(super) fn size(&self) -> usize {
        self.terms.len() - self.grammar.terms.len()
    }

    /// A limit has been reached, and derivatives are no longer right.
    pub(super) fn is_exhausted(&self) -> bool {
        self.credit == 0 || self.size() > MOST_TERMS + 2 * self.grammar.terms.len()
    }

    /// The same term as `term` of another matcher for this grammar.
    pub(super) fn import(
        &mut self,
        from: &Matcher,
        term: TermId,
        memo: &mut FxHashMap<TermId, TermId>,
    ) -> TermId {
        if usize::from(term) < self.grammar.terms.len() {
            return term;
        } else if let Some(&known) = memo.get(&term) {
            return known;
        }
        let parts: Vec<_> =
            from.parts(term).into_iter().map(|part| self.import(from, part, memo)).collect();
        let imported = self.with_parts(&from.terms[term], parts);
        self.mentions.extend(from.mentions.get(&term).map(|it| (imported, it.clone())));
        *memo.entry(term).or_insert(imported)
    }

    pub(super) fn parts(&self, term: TermId) -> Vec<TermId> {
        let mut parts = Vec::new();
        match self.terms[term] {
            Term::Then(..) => parts = self.terms.sequence_parts(term),
            ref other => self.grammar.for_each_part(other, |part| parts.push(part)),
        }
        parts
    }

    /// A term like `model`, with other [`Self::parts`].
    pub(super) fn with_parts(&mut self, model: &Term, parts: Vec<TermId>) -> TermId {
        match *model {
            Term::Then(..) => self.terms.sequence(&parts),
            Term::Interleave(_) => self.terms.interleave(parts),
            // Inner choices stay whole, as they may be the nodes of a balanced one.
            Term::Choice(_) if parts.len() > 1 && !parts.contains(&TermId::FAIL) => {
                self.terms.intern(Term::Choice(parts.into()))
            }
            Term::Choice(_) => self.terms.choice(parts),
            Term::Repeat { min, max, .. } => self.terms.repeat(parts[0], min, max),
            Term::Both(..) => self.terms.both(parts[0], parts[1]),
            Term::Except(..) => self.terms.except(parts[0], parts[1]),
            Term::Ref(_) => parts[0],
            _ => self.terms.intern(model.clone()),
        }
    }

    /// Whether the term matches the empty sequence. A datatype does not, until it is settled.
    pub(super) fn is_nullable(&mut self, term: TermId) -> bool {
        let compound = match self.terms[term] {
            Term::Empty | Term::Text | Term::Repeat { min: 0, .. } => return true,
            Term::Fail | Term::Leaf(_) | Term::Element(_) | Term::Attribute(_) => return false,
            Term::Data(_) | Term::List(_) => return false,
            ref compound => compound,
        };
        if let Some(&known) = self.nullable.get(&term) {
            return known;
        }
        let nullable = match compound.clone() {
            Term::Ref(define) => self.is_nullable(self.grammar.defines[define].term),
            Term::Then(first, _) => {
                self.is_nullable(first)
                    && self.terms.sequence_parts(term).into_iter().all(|it| self.is_nullable(it))
            }
            Term::Interleave(parts) => parts.iter().all(|&part| self.is_nullable(part)),
            Term::Choice(parts) => parts.iter().any(|&part| self.is_nullable(part)),
            Term::Repeat { term, .. } => self.is_nullable(term),
            Term::Both(left, right) => self.is_nullable(left) && self.is_nullable(right),
            Term::Except(left, right) => self.is_nullable(left) && !self.is_nullable(right),
            _ => false,
        };
        self.nullable.insert(term, nullable);
        nullable
    }

    /// The leaves that can come first in any of the terms, in the schema's order.
    pub(super) fn first(&mut self, terms: &[TermId], sought: Sought) -> Vec<TermId> {
        self.leaves(terms, sought, false)
    }

    /// Those that can come at all.
    pub(super) fn remaining(&mut self, terms: &[TermId], sought: Sought) -> Vec<TermId> {
        self.leaves(terms, sought, true)
    }

    fn leaves(&mut self, terms: &[TermId], sought: Sought, with_later: bool) -> Vec<TermId> {
        let mut pending: Vec<_> = terms.iter().rev().copied().collect();
        let (mut seen, mut leaves) = (FxHashSet::default(), Vec::new());
        while let Some(term) = pending.pop() {
            if !self.may_hold(term, sought) || !seen.insert(term) {
                continue;
            }
            let before = pending.len();
            if let Term::Then(first, _) = self.terms[term]
                && !(with_later || self.is_nullable(first))
            {
                pending.push(first);
            } else {
                self.grammar.for_each_part(&self.terms[term], |part| pending.push(part));
            }
            pending[before..].reverse();
            if pending.len() == before {
                leaves.push(term);
            }
        }
        leaves
    }

    /// What remains of `term` after something that matches exactly the sorted leaves `matched`.
    pub(super) fn derive(&mut self, term: TermId, step: Step, matched: &[TermId]) -> TermId {
        let name = matched.iter().find_map(|&leaf| self.local_name(leaf)).cloned();
        let sought = name.as_deref().map_or(Sought::Nameless, Sought::Name);
        if self.credit > 0 {
            self.credit += EARNED;
        }
        self.derivative(term, step, (matched, sought), &mut Memo::default())
    }

    fn derivative(
        &mut self,
        term: TermId,
        step: Step,
        (matched, sought): (&[TermId], Sought),
        memo: &mut Memo,
    ) -> TermId {
        let is_match = |leaf: TermId| matched.binary_search(&leaf).is_ok();
        let compound = match self.terms[term] {
            Term::Data(_) | Term::List(_) if step == Step::Leaf => return term,
            Term::Text if is_match(term) => return term,
            Term::Fail | Term::Empty | Term::Text => return TermId::FAIL,
            Term::Leaf(_)
            | Term::Element(_)
            | Term::Attribute(_)
            | Term::Data(_)
            | Term::List(_) => {
                return if is_match(term) { TermId::EMPTY } else { TermId::FAIL };
            }
            // No element has an attribute twice, so the term can stay, which saves a state for
            // every subset of an element's optional attributes.
            Term::Repeat { term: inner, min: 0, .. } if self.is_named_attribute(inner) => {
                return if is_match(inner) { term } else { TermId::FAIL };
            }
            ref compound => compound.clone(),
        };
        self.credit = self.credit.saturating_sub(1);
        if self.is_exhausted()
            || !self.may_hold(term, sought)
            || (step == Step::Attribute && !self.has_attributes(term))
        {
            return TermId::FAIL;
        }
        // A definition that is met again inside itself, after a gap, adds nothing.
        match memo.entry(term) {
            Entry::Occupied(known) => return *known.get(),
            Entry::Vacant(entry) => entry.insert(TermId::FAIL),
        };
        let mut derive =
            |this: &mut Matcher, part: TermId| this.derivative(part, step, (matched, sought), memo);
        let derived = match compound {
            Term::Ref(define) => derive(self, self.grammar.defines[define].term),
            Term::Then(..) if step == Step::Attribute => {
                let parts = self.terms.sequence_parts(term);
                self.in_any_part(&parts, derive, |terms, parts| terms.sequence(&parts))
            }
            Term::Then(..) => {
                let (mut branches, mut next) = (Vec::new(), Some(term));
                while let Some(current) = next {
                    let (first, rest) = match self.terms[current] {
                        Term::Then(first, rest) => (first, rest),
                        _ => (current, TermId::EMPTY),
                    };
                    let derived = derive(self, first);
                    branches.push(self.terms.then(derived, rest));
                    let passes = step == Step::ItemAfterGap || self.is_nullable(first);
                    next = (passes && rest != TermId::EMPTY).then_some(rest);
                }
                self.choice(branches)
            }
            Term::Interleave(parts) => self.in_any_part(&parts, derive, Terms::interleave),
            Term::Choice(parts) => {
                let branches = parts.iter().map(|&part| derive(self, part)).collect();
                self.choice(branches)
            }
            Term::Repeat { term, min, max } => match derive(self, term) {
                TermId::FAIL => TermId::FAIL,
                derived => {
                    let rest =
                        self.terms.repeat(term, min.saturating_sub(1), max.map(|max| max - 1));
                    match step {
                        Step::Attribute => self.terms.interleave(vec![derived, rest]),
                        _ => self.terms.then(derived, rest),
                    }
                }
            },
            Term::Both(left, right) => {
                let (left, right) = (derive(self, left), derive(self, right));
                self.terms.both(left, right)
            }
            Term::Except(left, right) => {
                let (left, right) = (derive(self, left), derive(self, right));
                self.terms.except(left, right)
            }
            _ => TermId::FAIL,
        };
        self.inherit(derived, term);
        memo.insert(term, derived);
        derived
    }

    fn in_any_part(
        &mut self,
        parts: &[TermId],
        mut derive: impl FnMut(&mut Matcher, TermId) -> TermId,
        join: fn(&mut Terms, Vec<TermId>) -> TermId,
    ) -> TermId {
        let mut branches = Vec::new();
        for (index, &part) in parts.iter().enumerate() {
            let derived = derive(self, part);
            if derived != TermId::FAIL {
                let mut parts = parts.to_vec();
                parts[index] = derived;
                branches.push(join(&mut self.terms, parts));
            }
        }
        self.choice(branches)
    }

    /// A choice in a normal form, so that a term has finitely many derivatives.
    fn choice(&mut self, branches: Vec<TermId>) -> TermId {
        let mut flat = Vec::new();
        for branch in branches {
            match &self.terms[branch] {
                Term::Fail => {}
                Term::Choice(parts) => flat.extend_from_slice(parts),
                _ => flat.push(branch),
            }
        }
        self.credit = self.credit.saturating_sub(flat.len());
        flat.sort_unstable();
        flat.dedup();
        // Ambiguous counts would otherwise leave a branch for every way to have counted so far.
        if flat.len() <= 64 {
            let all = flat.clone();
            flat.retain(|&small| {
                !all.iter().any(|&large| large != small && self.includes(large, small))
            });
        }
        self.terms.choice(flat)
    }

    /// A quick and partial test: the two differ only in counts, and those of `large` are wider.
    fn includes(&self, mut large: TermId, mut small: TermId) -> bool {
        while large != small {
            match (&self.terms[large], &self.terms[small]) {
                (&Term::Then(a, a_rest), &Term::Then(b, b_rest)) if self.includes(a, b) => {
                    (large, small) = (a_rest, b_rest)
                }
                (
                    &Term::Repeat { term, min, max },
                    &Term::Repeat { term: other, min: least, max: most },
                ) => {
                    return term == other
                        && min <= least
                        && max.is_none_or(|max| most.is_some_and(|most| most <= max));
                }
                _ => return false,
            }
        }
        true
    }

    /// `term`, with each leaf that `replacement` answers for replaced by `EMPTY` or `FAIL`.
    pub(super) fn substitute(
        &mut self,
        term: TermId,
        replacement: &dyn Fn(TermId, &Term) -> Option<TermId>,
    ) -> TermId {
        self.substituted(term, replacement, &mut Memo::default())
    }

    fn substituted(
        &mut self,
        term: TermId,
        replacement: &dyn Fn(TermId, &Term) -> Option<TermId>,
        memo: &mut Memo,
    ) -> TermId {
        if let Some(known) =
            replacement(term, &self.terms[term]).or_else(|| memo.get(&term).copied())
        {
            return known;
        }
        let parts = self.parts(term);
        if parts.is_empty() {
            return term;
        }
        // What is replaced never stands in a definition that reaches itself.
        memo.insert(term, term);
        let new: Vec<_> =
            parts.iter().map(|&part| self.substituted(part, replacement, memo)).collect();
        let substituted =
            if new == parts { term } else { self.with_parts(&self.terms[term].clone(), new) };
        self.inherit(substituted, term);
        memo.insert(term, substituted);
        substituted
    }

    /// The part of `term` that accepts `text` as a whole value.
    pub(crate) fn accepting(
        &mut self,
        term: TermId,
        text: &str,
        context: &dyn Context,
    ) -> Option<TermId> {
        let accepts = match self.terms[term] {
            Term::Text => true,
            Term::Empty => pleach_xml::is_space(text),
            Term::Data(datatype) => self.grammar.datatypes[datatype].accepts(text, context),
            Term::List(items) => self.accepts_items(items, text, context),
            Term::Ref(_) | Term::Choice(_) => {
                return self
                    .branches(term)
                    .iter()
                    .find_map(|&it| self.accepting(it, text, context));
            }
            Term::Repeat { term, min, .. } => {
                let blank = || (min == 0 && pleach_xml::is_space(text)).then_some(TermId::EMPTY);
                return self.accepting(term, text, context).or_else(blank);
            }
            Term::Except(left, right) => {
                return self
                    .accepting(left, text, context)
                    .filter(|_| self.accepting(right, text, context).is_none());
            }
            // Only text can be put together with anything else in a value.
            Term::Then(..) | Term::Interleave(_) => {
                let rest = self.derive(term, Step::Leaf, &[TermId::TEXT]);
                self.is_nullable(rest)
            }
            _ => false,
        };
        accepts.then_some(term)
    }

    fn accepts_items(&mut self, mut items: TermId, text: &str, context: &dyn Context) -> bool {
        for item in text.split_ascii_whitespace() {
            let mut matched = self.first(&[items], Sought::All);
            matched.retain(|&leaf| self.accepting(leaf, item, context).is_some());
            matched.sort_unstable();
            items = self.derive(items, Step::Item, &matched);
        }
        self.is_nullable(items)
    }

    pub(super) fn branches(&mut self, choice: TermId) -> Arc<[TermId]> {
        let Matcher { grammar, terms, branches, .. } = self;
        let found = branches.entry(choice).or_insert_with(|| {
            let (mut pending, mut seen, mut found) =
                (vec![choice], FxHashSet::default(), Vec::new());
            while let Some(term) = pending.pop() {
                match terms[term] {
                    _ if !seen.insert(term) => {}
                    Term::Ref(define) => pending.push(grammar.defines[define].term),
                    Term::Choice(ref parts) => pending.extend(parts.iter().rev()),
                    _ => found.push(term),
                }
            }
            found.into()
        });
        found.clone()
    }

    fn is_named_attribute(&self, term: TermId) -> bool {
        let Term::Attribute(attribute) = self.terms[term] else { return false };
        let attribute = &self.grammar.attributes[attribute];
        attribute.written.is_some() || single_name(&attribute.name).is_some()
    }

    fn has_attributes(&mut self, term: TermId) -> bool {
        if let Some(&known) = self.has_attributes.get(&term) {
            return known;
        }
        let is_attribute = |&leaf: &TermId| matches!(self.terms[leaf], Term::Attribute(_));
        // Only the grammar's own terms can reach themselves.
        let has = match usize::from(term) < self.grammar.terms.len() {
            true => self.grammar.leaves(&self.terms, term).iter().any(is_attribute),
            false => self.parts(term).into_iter().any(|part| self.has_attributes(part)),
        };
        *self.has_attributes.entry(term).or_insert(has)
    }
}
