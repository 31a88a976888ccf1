//! Patterns over one sequence of nodes, hash-consed, with their derivatives.
//!
//! Normal forms: unions and intersections are flat, sorted and without repeats; sequences nest to
//! the right; `none`, `()` and `any` are simplified away where they are units or zeros.

use std::sync::Arc;

use pleach_ir::{Attribute, Element, Layout, NameClass, Symbol, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct TermId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct LeafId(pub(super) usize);

/// The leaves that one node matches, in a fixed order.
pub(super) type Leaves = SmallVec<[LeafId; 4]>;

/// A pattern for exactly one node.
pub(super) enum Leaf {
    Node,
    Text,
    Space,
    Comment,
    Instruction(Option<Symbol>),
    Attribute(Arc<Attribute>),
    AnyElement,
    Element(Arc<Element>, TermId),
    Document(Layout, TermId),
    /// The node alone matches the term, and satisfies one of the matcher's predicates.
    Filter(TermId, usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Term {
    None,
    Empty,
    Any,
    Leaf(LeafId),
    /// A whole content, which [`Terms::with_values`] decides before any node is read.
    Value(Value),
    /// A name, by its place in [`Terms::definitions`].
    Named(usize),
    Bind(TermId, usize),
    Sequence(TermId, TermId),
    Interleave(TermId, TermId),
    Repeat(TermId, u32, Option<u32>),
    Union(Arc<[TermId]>),
    Intersection(Arc<[TermId]>),
    Difference(TermId, TermId),
}

/// The leaves that the first node of a sequence is tried against.
#[derive(Default)]
pub(super) struct Heads {
    /// Element patterns with one name, by its local part.
    pub(super) named: FxHashMap<Symbol, Vec<LeafId>>,
    pub(super) others: Vec<LeafId>,
    pub(super) has_values: bool,
}

/// One way to read a node.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Move {
    pub(super) rest: TermId,
    /// The variables that take the node.
    pub(super) variables: SmallVec<[usize; 2]>,
    /// The leaves that the node matches and whose own variables count.
    pub(super) inside: Leaves,
}

#[derive(Clone, Default)]
pub(super) struct Terms {
    entries: Vec<Entry>,
    ids: FxHashMap<Term, TermId>,
    /// The body of each name, and whether it binds variables.
    pub(super) definitions: Vec<(TermId, bool)>,
    /// Whether each leaf binds variables.
    pub(super) binding_leaves: Vec<bool>,
    moves: FxHashMap<(TermId, Leaves, bool), Arc<[Move]>>,
}

#[derive(Clone)]
struct Entry {
    term: Term,
    binds: bool,
    nullable: Option<bool>,
    heads: Option<Arc<Heads>>,
}

impl Terms {
    pub(super) const NONE: TermId = TermId(0);
    pub(super) const EMPTY: TermId = TermId(1);
    pub(super) const ANY: TermId = TermId(2);

    pub(super) fn new() -> Terms {
        let mut terms = Terms::default();
        for term in [Term::None, Term::Empty, Term::Any] {
            terms.intern(term);
        }
        terms
    }

    pub(super) fn term(&self, id: TermId) -> &Term {
        &self.entries[id.0 as usize].term
    }

    pub(super) fn binds(&self, id: TermId) -> bool {
        self.entries[id.0 as usize].binds
    }

    /// The id of a term, once it is in normal form.
    pub(super) fn make(&mut self, term: Term) -> TermId {
        use Term as T;
        match term {
            T::Sequence(a, b) | T::Interleave(a, b) if a == Self::NONE || b == Self::NONE => {
                Self::NONE
            }
            T::Sequence(Self::EMPTY, only) | T::Sequence(only, Self::EMPTY) => only,
            T::Interleave(Self::EMPTY, only) | T::Interleave(only, Self::EMPTY) => only,
            T::Sequence(first, last) if let T::Sequence(a, b) = *self.term(first) => {
                let rest = self.make(T::Sequence(b, last));
                self.intern(T::Sequence(a, rest))
            }
            T::Repeat(_, _, Some(0)) | T::Repeat(Self::EMPTY, ..) | T::Repeat(Self::NONE, 0, _) => {
                Self::EMPTY
            }
            T::Bind(only @ (Self::NONE | Self::EMPTY), _) | T::Repeat(only @ Self::NONE, ..) => {
                only
            }
            T::Difference(Self::NONE, _) | T::Difference(_, Self::ANY) => Self::NONE,
            T::Difference(only, Self::NONE) => only,
            T::Union(parts) => self.flatten(&parts, true),
            T::Intersection(parts) => self.flatten(&parts, false),
            other => self.intern(other),
        }
    }

    fn flatten(&mut self, parts: &[TermId], is_union: bool) -> TermId {
        let (unit, zero) = if is_union { (Self::NONE, Self::ANY) } else { (Self::ANY, Self::NONE) };
        let mut flat = Vec::new();
        for &part in parts {
            match (self.term(part), is_union) {
                (Term::Union(inner), true) | (Term::Intersection(inner), false) => {
                    flat.extend(inner.iter())
                }
                _ if part != unit => flat.push(part),
                _ => {}
            }
        }
        flat.sort_unstable();
        flat.dedup();
        // `any` covers the other branches of a union, but not their assignments.
        let is_absorbed =
            flat.contains(&zero) && !(is_union && flat.iter().any(|&part| self.binds(part)));
        match flat[..] {
            _ if is_absorbed => zero,
            [] => unit,
            [only] => only,
            _ if is_union => self.intern(Term::Union(flat.into())),
            _ => self.intern(Term::Intersection(flat.into())),
        }
    }

    fn intern(&mut self, term: Term) -> TermId {
        if let Some(&id) = self.ids.get(&term) {
            return id;
        }
        let binds = match &term {
            Term::None | Term::Empty | Term::Any | Term::Value(_) => false,
            Term::Leaf(leaf) => self.binding_leaves[leaf.0],
            Term::Named(name) => self.definitions[*name].1,
            Term::Bind(..) => true,
            Term::Sequence(a, b) | Term::Interleave(a, b) => self.binds(*a) || self.binds(*b),
            Term::Repeat(inner, ..) | Term::Difference(inner, _) => self.binds(*inner),
            Term::Union(parts) | Term::Intersection(parts) => {
                parts.iter().any(|&part| self.binds(part))
            }
        };
        let id = TermId(self.entries.len() as u32);
        self.entries.push(Entry { term: term.clone(), binds, nullable: None, heads: None });
        self.ids.insert(term, id);
        id
    }

    /// Whether it matches the empty sequence.
    pub(super) fn nullable(&mut self, id: TermId) -> bool {
        if let Some(known) = self.entries[id.0 as usize].nullable {
            return known;
        }
        // Regular names never come back here; this keeps an irregular one from looping.
        self.entries[id.0 as usize].nullable = Some(false);
        let nullable = match self.term(id).clone() {
            Term::None | Term::Leaf(_) | Term::Value(_) => false,
            Term::Empty | Term::Any | Term::Repeat(_, 0, _) => true,
            Term::Named(name) => self.nullable(self.definitions[name].0),
            Term::Bind(inner, _) | Term::Repeat(inner, ..) => self.nullable(inner),
            Term::Sequence(a, b) | Term::Interleave(a, b) => self.nullable(a) && self.nullable(b),
            Term::Union(parts) => parts.iter().any(|&part| self.nullable(part)),
            Term::Intersection(parts) => parts.iter().all(|&part| self.nullable(part)),
            Term::Difference(a, b) => self.nullable(a) && !self.nullable(b),
        };
        self.entries[id.0 as usize].nullable = Some(nullable);
        nullable
    }

    /// The terms inside this one that can read the first node.
    pub(super) fn first_parts(&mut self, id: TermId) -> SmallVec<[TermId; 2]> {
        match self.term(id).clone() {
            Term::None | Term::Empty | Term::Any | Term::Leaf(_) | Term::Value(_) => smallvec![],
            Term::Named(name) => smallvec![self.definitions[name].0],
            Term::Bind(inner, _) | Term::Repeat(inner, ..) => smallvec![inner],
            Term::Sequence(first, _) if !self.nullable(first) => smallvec![first],
            Term::Sequence(a, b) | Term::Interleave(a, b) | Term::Difference(a, b) => {
                smallvec![a, b]
            }
            Term::Union(parts) | Term::Intersection(parts) => parts.iter().copied().collect(),
        }
    }

    pub(super) fn heads(&mut self, id: TermId, leaves: &[Leaf]) -> &Heads {
        if self.entries[id.0 as usize].heads.is_none() {
            let (mut heads, mut seen, mut pending) =
                (Heads::default(), FxHashSet::default(), vec![id]);
            while let Some(term) = pending.pop() {
                match *self.term(term) {
                    _ if !seen.insert(term) => {}
                    Term::Leaf(leaf) => match &leaves[leaf.0] {
                        Leaf::Element(element, _) if let NameClass::Name(name) = &element.name => {
                            heads.named.entry(name.local.clone()).or_default().push(leaf);
                        }
                        _ => heads.others.push(leaf),
                    },
                    Term::Value(_) => heads.has_values = true,
                    _ => pending.extend(self.first_parts(term)),
                }
            }
            self.entries[id.0 as usize].heads = Some(Arc::new(heads));
        }
        self.entries[id.0 as usize].heads.get_or_insert_default()
    }

    /// The content pattern, with each set of strings replaced by `any` or `none`.
    pub(super) fn with_values(
        &mut self,
        id: TermId,
        leaves: &[Leaf],
        holds: &dyn Fn(&Value) -> bool,
    ) -> TermId {
        if !self.heads(id, leaves).has_values {
            return id;
        }
        let term = self.term(id).clone();
        let mut inner = |id| self.with_values(id, leaves, holds);
        let decided = match term {
            Term::Value(value) => return if holds(&value) { Self::ANY } else { Self::NONE },
            Term::Named(name) => return self.with_values(self.definitions[name].0, leaves, holds),
            Term::Bind(part, variable) => Term::Bind(inner(part), variable),
            Term::Repeat(part, min, max) => Term::Repeat(inner(part), min, max),
            Term::Union(parts) => Term::Union(parts.iter().copied().map(inner).collect()),
            Term::Intersection(parts) => {
                Term::Intersection(parts.iter().copied().map(inner).collect())
            }
            Term::Difference(a, b) => Term::Difference(inner(a), inner(b)),
            other => other,
        };
        self.make(decided)
    }

    /// What is left after a node that matches these leaves, whatever is bound.
    pub(super) fn derivative(&mut self, id: TermId, matched: &Leaves) -> TermId {
        self.moves(id, matched, false).first().map_or(Self::NONE, |only| only.rest)
    }

    /// The ways to read a node that matches these leaves. Those that bind alike are merged, so
    /// without `binding` there is one at most.
    pub(super) fn moves(&mut self, id: TermId, matched: &Leaves, binding: bool) -> Arc<[Move]> {
        let key = (id, matched.clone(), binding && self.binds(id));
        if let Some(known) = self.moves.get(&key) {
            return known.clone();
        }
        let mut moves = self.find_moves(id, matched, key.2);
        moves.retain(|candidate| candidate.rest != Self::NONE);
        moves.sort_by(|a, b| (&a.variables, &a.inside).cmp(&(&b.variables, &b.inside)));
        let alike = moves.chunk_by(|a, b| a.variables == b.variables && a.inside == b.inside);
        let merged = alike.map(|run| {
            let rest = self.make(Term::Union(run.iter().map(|one| one.rest).collect()));
            Move { rest, ..run[0].clone() }
        });
        let merged: Arc<[Move]> = merged.collect();
        self.moves.insert(key, merged.clone());
        merged
    }

    fn find_moves(&mut self, id: TermId, matched: &Leaves, binding: bool) -> Vec<Move> {
        let plain = |rest| Move { rest, variables: smallvec![], inside: smallvec![] };
        // The moves of a part, each with its rest put back in the whole.
        let within = |terms: &mut Terms, part, whole: &dyn Fn(TermId) -> Term| -> Vec<Move> {
            let moves = terms.moves(part, matched, binding);
            moves
                .iter()
                .map(|one| Move { rest: terms.make(whole(one.rest)), ..one.clone() })
                .collect()
        };
        match self.term(id).clone() {
            Term::Any => vec![plain(id)],
            Term::Leaf(leaf) if matched.contains(&leaf) => {
                vec![Move {
                    inside: binding.then_some(leaf).into_iter().collect(),
                    ..plain(Self::EMPTY)
                }]
            }
            Term::None | Term::Empty | Term::Leaf(_) | Term::Value(_) => Vec::new(),
            Term::Named(name) => self.moves(self.definitions[name].0, matched, binding).to_vec(),
            Term::Bind(inner, _) if !binding => self.moves(inner, matched, false).to_vec(),
            Term::Bind(inner, variable) => {
                let mut moves = within(self, inner, &|rest| Term::Bind(rest, variable));
                moves.iter_mut().for_each(|one| one.variables.push(variable));
                moves
            }
            Term::Sequence(first, last) => {
                let mut moves = within(self, first, &|rest| Term::Sequence(rest, last));
                if self.nullable(first) {
                    moves.extend_from_slice(&self.moves(last, matched, binding));
                }
                moves
            }
            Term::Interleave(a, b) => {
                let mut moves = within(self, a, &|rest| Term::Interleave(rest, b));
                moves.extend(within(self, b, &|rest| Term::Interleave(a, rest)));
                moves
            }
            Term::Repeat(inner, min, max) => {
                let min = if self.nullable(inner) { 0 } else { min.saturating_sub(1) };
                let again = self.make(Term::Repeat(inner, min, max.map(|max| max - 1)));
                within(self, inner, &|rest| Term::Sequence(rest, again))
            }
            Term::Union(parts) => {
                parts.iter().flat_map(|&part| self.moves(part, matched, binding).to_vec()).collect()
            }
            Term::Intersection(parts) => {
                parts.iter().fold(vec![plain(Self::ANY)], |so_far, &part| {
                    let moves = self.moves(part, matched, binding);
                    let pairs = so_far.iter().flat_map(|a| moves.iter().map(move |b| (a, b)));
                    let both = pairs.map(|(a, b)| Move {
                        rest: self.make(Term::Intersection([a.rest, b.rest].into())),
                        variables: a.variables.iter().chain(&b.variables).copied().collect(),
                        inside: a.inside.iter().chain(&b.inside).copied().collect(),
                    });
                    both.collect()
                })
            }
            Term::Difference(kept, without) => {
                let without = self.derivative(without, matched);
                within(self, kept, &|rest| Term::Difference(rest, without))
            }
        }
    }
}
