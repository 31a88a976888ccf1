//! Terms: patterns without variables, hash-consed.
//!
//! The constructors keep these normal forms, so that a term has finitely many derivatives:
//! - a union or intersection is flat, sorted, and without duplicates, units or `t` beside `not t`;
//! - a concatenation leans to the right and holds no empty sequence;
//! - a complement holds neither a complement nor an intersection.

use std::sync::Arc;

use pleach_ir::{Expr, Pattern, Symbol, Value};

use crate::{
    Labels, Marking, Record, Store, Test,
    table::{is_subset, sorted},
};

/// A set of node sequences.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TermData {
    None,
    Any,
    Empty,
    Node(Guard),
    Sequence(Term, Term),
    Union(Arc<[Term]>),
    Intersection(Arc<[Term]>),
    Not(Term),
    Repeat {
        term: Term,
        min: u32,
        max: Option<u32>,
    },
    Interleave(Arc<[Term]>),
    /// The sequences that are in the term once layout is left out.
    Skip(Term),
    /// A name, through which terms recurse.
    Reference(u32),
    /// A set of non-empty sequences that a [`crate::Unfolder`] works out when it is needed.
    Deferred(u32),
}

/// A set of nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Guard(pub(crate) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct GuardData {
    pub test: Test,
    pub record: Record,
    pub content: Term,
    /// It comes from a schema's wildcard. This does not change which nodes are members.
    pub wildcard: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Entry {
    data: TermData,
    /// It may ask for a node with [`crate::Flag::Mark`].
    marked: bool,
    /// Roughly how many nodes it asks for. The solver tries light terms first.
    weight: u8,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Reference {
    Name(Symbol, Option<Marking>),
    Predicate(Arc<Expr>),
    /// Content without elements that has such a string value.
    Value(Value),
}

/// No path that is modelled counts this far, so to a path a larger upper bound looks unbounded.
const LARGE_BOUND: u32 = 256;

impl Term {
    pub const NONE: Term = Term(0);
    pub const ANY: Term = Term(1);
    pub const EMPTY: Term = Term(2);

    pub(crate) fn constants() -> [Entry; 3] {
        [TermData::None, TermData::Any, TermData::Empty].map(|data| Entry {
            data,
            marked: false,
            weight: 0,
        })
    }
}

impl Guard {
    pub const ANY: Guard = Guard(0);
}

impl GuardData {
    pub const ANY: GuardData = GuardData::of(Test::ANY);

    pub const fn of(test: Test) -> GuardData {
        GuardData { test, record: Record::ANY, content: Term::ANY, wildcard: false }
    }

    pub fn is_only_labels(self) -> bool {
        self == GuardData::of(Test::of(self.test.labels))
    }
}

impl Store {
    pub fn term(&self, term: Term) -> &TermData {
        &self.terms.get(term.0).data
    }

    pub fn guard(&self, guard: Guard) -> GuardData {
        *self.guards.get(guard.0)
    }

    pub fn intern_guard(&mut self, data: GuardData) -> Guard {
        Guard(self.guards.intern(data))
    }

    /// The pattern that the guard was lowered from.
    pub fn source(&self, guard: Guard) -> Option<&Pattern> {
        self.guard_sources.get(&guard)
    }

    /// The definitions that are just this guard.
    pub fn definitions_of(&self, guard: Guard) -> &[Symbol] {
        self.guard_names.get(&guard).map_or(&[], Vec::as_slice)
    }

    /// The definitions in which the guard is written: as the whole, or as a part at any depth.
    pub fn holders_of(&self, guard: Guard) -> &[Symbol] {
        self.guard_holders.get(&guard).map_or(&[], Vec::as_slice)
    }

    pub fn node(&mut self, data: GuardData) -> Term {
        if data.content == Term::NONE || data.record == Record::NONE || !self.is_possible(data.test)
        {
            return Term::NONE;
        }
        let guard = self.intern_guard(data);
        self.intern(TermData::Node(guard), self.marks(data), self.guard_weight(data))
    }

    /// One node with such a label.
    pub fn labelled(&mut self, labels: Labels) -> Term {
        self.node(GuardData::of(Test::of(labels)))
    }

    /// Any number of nodes with such labels.
    pub fn run_of(&mut self, labels: Labels) -> Term {
        let one = self.labelled(labels);
        self.repeat(one, 0, None)
    }

    pub fn then(&mut self, first: Term, rest: Term) -> Term {
        match (first, rest) {
            (Term::NONE, _) | (_, Term::NONE) => Term::NONE,
            (Term::EMPTY, other) | (other, Term::EMPTY) => other,
            (Term::ANY, Term::ANY) => Term::ANY,
            _ => {
                let (mut heads, mut last) = (Vec::new(), first);
                while let &TermData::Sequence(head, tail) = self.term(last) {
                    heads.push(head);
                    last = tail;
                }
                let pair = |store: &mut Store, head: Term, tail: Term| {
                    let marked = store.is_marked(head) || store.is_marked(tail);
                    let weight = store.weight(head).saturating_add(store.weight(tail));
                    store.intern(TermData::Sequence(head, tail), marked, weight)
                };
                let end = pair(self, last, rest);
                heads.into_iter().rev().fold(end, |tail, head| pair(self, head, tail))
            }
        }
    }

    pub fn sequence(&mut self, parts: &[Term]) -> Term {
        parts.iter().rev().fold(Term::EMPTY, |rest, &first| self.then(first, rest))
    }

    pub fn union(&mut self, parts: impl IntoIterator<Item = Term>) -> Term {
        let mut flat = Vec::new();
        for part in parts {
            match self.term(part) {
                TermData::None => {}
                TermData::Union(inner) => flat.extend_from_slice(inner),
                _ => flat.push(part),
            }
        }
        let flat = sorted(flat);
        match flat[..] {
            [] => Term::NONE,
            [only] => only,
            [Term::ANY, ..] => Term::ANY,
            _ if self.holds_opposites(&flat) => Term::ANY,
            _ => {
                let weight = flat.iter().map(|&part| self.weight(part)).min().unwrap_or(0);
                let marked = flat.iter().any(|&part| self.is_marked(part));
                self.intern(TermData::Union(flat.into()), marked, weight)
            }
        }
    }

    pub fn intersection(&mut self, parts: impl IntoIterator<Item = Term>) -> Term {
        let mut flat = Vec::new();
        parts.into_iter().for_each(|part| flat.extend_from_slice(self.conjuncts(&part)));
        let flat = sorted(flat);
        match flat[..] {
            [] => Term::ANY,
            [only] => only,
            [Term::NONE, ..] => Term::NONE,
            _ if self.holds_opposites(&flat) => Term::NONE,
            _ => self.intern_all(flat, TermData::Intersection),
        }
    }

    pub fn and(&mut self, a: Term, b: Term) -> Term {
        match (a, b) {
            (Term::ANY, other) | (other, Term::ANY) => other,
            _ => self.intersection([a, b]),
        }
    }

    pub fn not(&mut self, term: Term) -> Term {
        match self.term(term).clone() {
            TermData::None => Term::ANY,
            TermData::Any => Term::NONE,
            TermData::Not(inner) => inner,
            TermData::Intersection(parts) => {
                let parts: Vec<_> = parts.iter().map(|&part| self.not(part)).collect();
                self.union(parts)
            }
            _ => self.intern(TermData::Not(term), false, 1),
        }
    }

    pub fn repeat(&mut self, term: Term, min: u32, max: Option<u32>) -> Term {
        match (term, min, max) {
            (_, min, Some(max)) if max < min => Term::NONE,
            (Term::EMPTY, ..) | (_, _, Some(0)) | (Term::NONE, 0, _) => Term::EMPTY,
            (Term::NONE | Term::ANY, ..) | (_, 1, Some(1)) => term,
            _ => {
                self.has_large_bound |= max > Some(LARGE_BOUND);
                let weight = if min == 0 { 0 } else { self.weight(term) };
                self.intern(TermData::Repeat { term, min, max }, self.is_marked(term), weight)
            }
        }
    }

    pub fn interleave(&mut self, parts: impl IntoIterator<Item = Term>) -> Term {
        let mut parts: Vec<_> = parts.into_iter().filter(|&part| part != Term::EMPTY).collect();
        parts.sort_unstable();
        match parts[..] {
            [] => Term::EMPTY,
            [only] => only,
            [Term::NONE, ..] => Term::NONE,
            _ => self.intern_all(parts, TermData::Interleave),
        }
    }

    pub fn skip(&mut self, term: Term) -> Term {
        match term {
            Term::NONE | Term::ANY => term,
            _ => self.intern(TermData::Skip(term), self.is_marked(term), self.weight(term)),
        }
    }

    /// A superset, without the large upper bounds that derivatives would count down one by one.
    pub(crate) fn loosened(&mut self, term: Term) -> Term {
        match self.term(term).clone() {
            TermData::Repeat { term, min, max } if max > Some(LARGE_BOUND) => {
                self.repeat(term, min, None)
            }
            TermData::Skip(inner) => {
                let inner = self.loosened(inner);
                self.skip(inner)
            }
            TermData::Sequence(..) => {
                let (mut parts, mut rest) = (Vec::new(), term);
                while let TermData::Sequence(head, tail) = *self.term(rest) {
                    parts.push(self.loosened(head));
                    rest = tail;
                }
                parts.push(self.loosened(rest));
                self.sequence(&parts)
            }
            TermData::Interleave(parts) => {
                let parts: Vec<_> = parts.iter().map(|&part| self.loosened(part)).collect();
                self.interleave(parts)
            }
            _ => term,
        }
    }

    pub fn deferred(&mut self, key: u32, marked: bool, weight: u8) -> Term {
        self.intern(TermData::Deferred(key), marked, weight)
    }

    pub(crate) fn reference(&mut self, reference: Reference) -> Term {
        let marked = matches!(&reference, Reference::Name(_, Some(Marking::Capture(_))));
        let id = self.references.intern(reference);
        self.intern(TermData::Reference(id), marked, 1)
    }

    /// What a reference stands for; any other term, itself.
    pub fn resolve(&self, term: Term) -> Term {
        self.bodies.get(&term).copied().unwrap_or(term)
    }

    pub fn conjuncts<'a>(&'a self, term: &'a Term) -> &'a [Term] {
        match self.term(*term) {
            TermData::Any => &[],
            TermData::Intersection(parts) => parts,
            _ => std::slice::from_ref(term),
        }
    }

    /// Whether `a` is plainly a subset of `b`, and asks for the same marks.
    pub(crate) fn implies(&self, a: Term, b: Term) -> bool {
        a == b
            || is_subset(self.conjuncts(&b), self.conjuncts(&a))
                && self.is_marked(a) == self.is_marked(b)
    }

    pub fn is_marked(&self, term: Term) -> bool {
        self.terms.get(term.0).marked
    }

    pub(crate) fn weight(&self, term: Term) -> u8 {
        self.terms.get(term.0).weight
    }

    pub(crate) fn guard_weight(&self, data: GuardData) -> u8 {
        self.weight(data.content).saturating_add(1)
    }

    /// Whether the node, one of its attributes or something inside it is marked.
    pub(crate) fn marks(&self, data: GuardData) -> bool {
        self.is_mark(data.test)
            || self.is_marked(data.content)
            || self.marked_attribute(data.record).is_some()
    }

    /// Whether the empty sequence is a member.
    pub fn is_nullable(&mut self, term: Term) -> bool {
        match self.term(term) {
            TermData::None | TermData::Node(_) | TermData::Deferred(_) => return false,
            TermData::Any | TermData::Empty | TermData::Repeat { min: 0, .. } => return true,
            _ => {}
        }
        if let Some(&known) = self.nullables.get(&term) {
            return known;
        }
        // Regular definitions never come back here; this keeps others from looping.
        self.nullables.insert(term, false);
        let nullable = match self.term(term).clone() {
            TermData::Sequence(..) => {
                let mut rest = term;
                while let &TermData::Sequence(head, tail) = self.term(rest)
                    && self.is_nullable(head)
                {
                    rest = tail;
                }
                !matches!(self.term(rest), TermData::Sequence(..)) && self.is_nullable(rest)
            }
            TermData::Union(parts) => parts.iter().any(|&part| self.is_nullable(part)),
            TermData::Intersection(parts) | TermData::Interleave(parts) => {
                parts.iter().all(|&part| self.is_nullable(part))
            }
            TermData::Not(inner) => !self.is_nullable(inner),
            TermData::Repeat { term: inner, .. } | TermData::Skip(inner) => self.is_nullable(inner),
            _ => self.is_nullable(self.resolve(term)),
        };
        self.nullables.insert(term, nullable)
    }

    fn holds_opposites(&self, sorted: &[Term]) -> bool {
        sorted.iter().any(|&part| {
            matches!(self.term(part), TermData::Not(inner) if sorted.binary_search(inner).is_ok())
        })
    }

    fn intern_all(&mut self, parts: Vec<Term>, data: fn(Arc<[Term]>) -> TermData) -> Term {
        let weight = parts.iter().fold(0u8, |sum, &part| sum.saturating_add(self.weight(part)));
        let marked = parts.iter().any(|&part| self.is_marked(part));
        self.intern(data(parts.into()), marked, weight)
    }

    fn intern(&mut self, data: TermData, marked: bool, weight: u8) -> Term {
        Term(self.terms.intern(Entry { data, marked, weight }))
    }
}
