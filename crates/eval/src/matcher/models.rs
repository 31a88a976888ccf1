//! Patterns over one sequence of nodes, hash-consed, with their derivatives.
//!
//! Normal forms: unions and intersections are flat, sorted and without repeats; sequences nest to
//! the right; `none`, `()` and `any` are simplified away where they are units or zeros.

use std::sync::Arc;

use pleach_ir::{Attribute, Element, Layout, NameClass, Symbol, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct ModelId(u32);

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
    Element(Arc<Element>, ModelId),
    Document(Layout, ModelId),
    /// The node alone matches the model, and satisfies one of the matcher's predicates.
    Filter(ModelId, usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Model {
    None,
    Empty,
    Any,
    Leaf(LeafId),
    /// A whole content, which [`Models::with_values`] decides before any node is read.
    Value(Value),
    /// A name, by its place in [`Models::definitions`].
    Named(usize),
    Bind(ModelId, usize),
    Sequence(ModelId, ModelId),
    Interleave(ModelId, ModelId),
    Repeat(ModelId, u32, Option<u32>),
    Union(Arc<[ModelId]>),
    Intersection(Arc<[ModelId]>),
    Difference(ModelId, ModelId),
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
    pub(super) rest: ModelId,
    /// The variables that take the node.
    pub(super) variables: SmallVec<[usize; 2]>,
    /// The leaves that the node matches and whose own variables count.
    pub(super) inside: Leaves,
}

#[derive(Clone, Default)]
pub(super) struct Models {
    entries: Vec<Entry>,
    ids: FxHashMap<Model, ModelId>,
    /// The body of each name, and whether it binds variables.
    pub(super) definitions: Vec<(ModelId, bool)>,
    /// Whether each leaf binds variables.
    pub(super) binding_leaves: Vec<bool>,
    moves: FxHashMap<(ModelId, Leaves, bool), Arc<[Move]>>,
}

#[derive(Clone)]
struct Entry {
    model: Model,
    binds: bool,
    nullable: Option<bool>,
    heads: Option<Arc<Heads>>,
}

impl Models {
    pub(super) const NONE: ModelId = ModelId(0);
    pub(super) const EMPTY: ModelId = ModelId(1);
    pub(super) const ANY: ModelId = ModelId(2);

    pub(super) fn new() -> Models {
        let mut models = Models::default();
        for model in [Model::None, Model::Empty, Model::Any] {
            models.intern(model);
        }
        models
    }

    pub(super) fn model(&self, id: ModelId) -> &Model {
        &self.entries[id.0 as usize].model
    }

    pub(super) fn binds(&self, id: ModelId) -> bool {
        self.entries[id.0 as usize].binds
    }

    /// The id of a model, once it is in normal form.
    pub(super) fn make(&mut self, model: Model) -> ModelId {
        use Model as T;
        match model {
            T::Sequence(a, b) | T::Interleave(a, b) if a == Self::NONE || b == Self::NONE => {
                Self::NONE
            }
            T::Sequence(Self::EMPTY, only) | T::Sequence(only, Self::EMPTY) => only,
            T::Interleave(Self::EMPTY, only) | T::Interleave(only, Self::EMPTY) => only,
            T::Sequence(first, last) if let T::Sequence(a, b) = *self.model(first) => {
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

    fn flatten(&mut self, parts: &[ModelId], is_union: bool) -> ModelId {
        let (unit, zero) = if is_union { (Self::NONE, Self::ANY) } else { (Self::ANY, Self::NONE) };
        let mut flat = Vec::new();
        for &part in parts {
            match (self.model(part), is_union) {
                (Model::Union(inner), true) | (Model::Intersection(inner), false) => {
                    flat.extend(inner.iter())
                }
                _ if part != unit => flat.push(part),
                _ => {}
            }
        }
        flat.sort_unstable();
        flat.dedup();
        // `any | P` is `any` only if `P` binds nothing: its assignments would be lost.
        let is_absorbed =
            flat.contains(&zero) && !(is_union && flat.iter().any(|&part| self.binds(part)));
        match flat[..] {
            _ if is_absorbed => zero,
            [] => unit,
            [only] => only,
            _ if is_union => self.intern(Model::Union(flat.into())),
            _ => self.intern(Model::Intersection(flat.into())),
        }
    }

    fn intern(&mut self, model: Model) -> ModelId {
        if let Some(&id) = self.ids.get(&model) {
            return id;
        }
        let binds = match &model {
            Model::None | Model::Empty | Model::Any | Model::Value(_) => false,
            Model::Leaf(leaf) => self.binding_leaves[leaf.0],
            Model::Named(name) => self.definitions[*name].1,
            Model::Bind(..) => true,
            Model::Sequence(a, b) | Model::Interleave(a, b) => self.binds(*a) || self.binds(*b),
            Model::Repeat(inner, ..) | Model::Difference(inner, _) => self.binds(*inner),
            Model::Union(parts) | Model::Intersection(parts) => {
                parts.iter().any(|&part| self.binds(part))
            }
        };
        let id = ModelId(self.entries.len() as u32);
        self.entries.push(Entry { model: model.clone(), binds, nullable: None, heads: None });
        self.ids.insert(model, id);
        id
    }

    /// Whether it matches the empty sequence.
    pub(super) fn nullable(&mut self, id: ModelId) -> bool {
        if let Some(known) = self.entries[id.0 as usize].nullable {
            return known;
        }
        // Regular names never come back here; this keeps an irregular one from looping.
        self.entries[id.0 as usize].nullable = Some(false);
        let nullable = match self.model(id).clone() {
            Model::None | Model::Leaf(_) | Model::Value(_) => false,
            Model::Empty | Model::Any | Model::Repeat(_, 0, _) => true,
            Model::Named(name) => self.nullable(self.definitions[name].0),
            Model::Bind(inner, _) | Model::Repeat(inner, ..) => self.nullable(inner),
            Model::Sequence(a, b) | Model::Interleave(a, b) => self.nullable(a) && self.nullable(b),
            Model::Union(parts) => parts.iter().any(|&part| self.nullable(part)),
            Model::Intersection(parts) => parts.iter().all(|&part| self.nullable(part)),
            Model::Difference(a, b) => self.nullable(a) && !self.nullable(b),
        };
        self.entries[id.0 as usize].nullable = Some(nullable);
        nullable
    }

    /// The models inside this one that can read the first node.
    pub(super) fn first_parts(&mut self, id: ModelId) -> SmallVec<[ModelId; 2]> {
        match self.model(id).clone() {
            Model::None | Model::Empty | Model::Any | Model::Leaf(_) | Model::Value(_) => {
                smallvec![]
            }
            Model::Named(name) => smallvec![self.definitions[name].0],
            Model::Bind(inner, _) | Model::Repeat(inner, ..) => smallvec![inner],
            Model::Sequence(first, _) if !self.nullable(first) => smallvec![first],
            Model::Sequence(a, b) | Model::Interleave(a, b) | Model::Difference(a, b) => {
                smallvec![a, b]
            }
            Model::Union(parts) | Model::Intersection(parts) => parts.iter().copied().collect(),
        }
    }

    pub(super) fn heads(&mut self, id: ModelId, leaves: &[Leaf]) -> &Heads {
        if self.entries[id.0 as usize].heads.is_none() {
            let (mut heads, mut seen, mut pending) =
                (Heads::default(), FxHashSet::default(), vec![id]);
            while let Some(model) = pending.pop() {
                match *self.model(model) {
                    _ if !seen.insert(model) => {}
                    Model::Leaf(leaf) => match &leaves[leaf.0] {
                        Leaf::Element(element, _) if let NameClass::Name(name) = &element.name => {
                            heads.named.entry(name.local.clone()).or_default().push(leaf);
                        }
                        _ => heads.others.push(leaf),
                    },
                    Model::Value(_) => heads.has_values = true,
                    _ => pending.extend(self.first_parts(model)),
                }
            }
            self.entries[id.0 as usize].heads = Some(Arc::new(heads));
        }
        self.entries[id.0 as usize].heads.get_or_insert_default()
    }

    /// The content pattern, with each set of strings replaced by `any` or `none`.
    pub(super) fn with_values(
        &mut self,
        id: ModelId,
        leaves: &[Leaf],
        holds: &dyn Fn(&Value) -> bool,
    ) -> ModelId {
        if !self.heads(id, leaves).has_values {
            return id;
        }
        let model = self.model(id).clone();
        let mut inner = |id| self.with_values(id, leaves, holds);
        let decided = match model {
            Model::Value(value) => return if holds(&value) { Self::ANY } else { Self::NONE },
            Model::Named(name) => return self.with_values(self.definitions[name].0, leaves, holds),
            Model::Bind(part, variable) => Model::Bind(inner(part), variable),
            Model::Repeat(part, min, max) => Model::Repeat(inner(part), min, max),
            Model::Union(parts) => Model::Union(parts.iter().copied().map(inner).collect()),
            Model::Intersection(parts) => {
                Model::Intersection(parts.iter().copied().map(inner).collect())
            }
            Model::Difference(a, b) => Model::Difference(inner(a), inner(b)),
            other => other,
        };
        self.make(decided)
    }

    /// What is left after a node that matches these leaves, whatever is bound.
    pub(super) fn derivative(&mut self, id: ModelId, matched: &Leaves) -> ModelId {
        self.moves(id, matched, false).first().map_or(Self::NONE, |only| only.rest)
    }

    /// The ways to read a node that matches these leaves. Those that bind alike are merged, so
    /// without `binding` there is one at most.
    pub(super) fn moves(&mut self, id: ModelId, matched: &Leaves, binding: bool) -> Arc<[Move]> {
        let key = (id, matched.clone(), binding && self.binds(id));
        if let Some(known) = self.moves.get(&key) {
            return known.clone();
        }
        let mut moves = self.find_moves(id, matched, key.2);
        moves.retain(|candidate| candidate.rest != Self::NONE);
        moves.sort_by(|a, b| (&a.variables, &a.inside).cmp(&(&b.variables, &b.inside)));
        let alike = moves.chunk_by(|a, b| a.variables == b.variables && a.inside == b.inside);
        let merged = alike.map(|run| {
            let rest = self.make(Model::Union(run.iter().map(|one| one.rest).collect()));
            Move { rest, ..run[0].clone() }
        });
        let merged: Arc<[Move]> = merged.collect();
        self.moves.insert(key, merged.clone());
        merged
    }

    fn find_moves(&mut self, id: ModelId, matched: &Leaves, binding: bool) -> Vec<Move> {
        let plain = |rest| Move { rest, variables: smallvec![], inside: smallvec![] };
        // The moves of a part, each with its rest put back in the whole.
        let within = |models: &mut Models, part, whole: &dyn Fn(ModelId) -> Model| -> Vec<Move> {
            let moves = models.moves(part, matched, binding);
            moves
                .iter()
                .map(|one| Move { rest: models.make(whole(one.rest)), ..one.clone() })
                .collect()
        };
        match self.model(id).clone() {
            Model::Any => vec![plain(id)],
            Model::Leaf(leaf) if matched.contains(&leaf) => {
                vec![Move {
                    inside: binding.then_some(leaf).into_iter().collect(),
                    ..plain(Self::EMPTY)
                }]
            }
            Model::None | Model::Empty | Model::Leaf(_) | Model::Value(_) => Vec::new(),
            Model::Named(name) => self.moves(self.definitions[name].0, matched, binding).to_vec(),
            Model::Bind(inner, _) if !binding => self.moves(inner, matched, false).to_vec(),
            Model::Bind(inner, variable) => {
                let mut moves = within(self, inner, &|rest| Model::Bind(rest, variable));
                moves.iter_mut().for_each(|one| one.variables.push(variable));
                moves
            }
            Model::Sequence(first, last) => {
                let mut moves = within(self, first, &|rest| Model::Sequence(rest, last));
                if self.nullable(first) {
                    moves.extend_from_slice(&self.moves(last, matched, binding));
                }
                moves
            }
            Model::Interleave(a, b) => {
                let mut moves = within(self, a, &|rest| Model::Interleave(rest, b));
                moves.extend(within(self, b, &|rest| Model::Interleave(a, rest)));
                moves
            }
            Model::Repeat(inner, min, max) => {
                let min = if self.nullable(inner) { 0 } else { min.saturating_sub(1) };
                let again = self.make(Model::Repeat(inner, min, max.map(|max| max - 1)));
                within(self, inner, &|rest| Model::Sequence(rest, again))
            }
            Model::Union(parts) => {
                parts.iter().flat_map(|&part| self.moves(part, matched, binding).to_vec()).collect()
            }
            Model::Intersection(parts) => {
                parts.iter().fold(vec![plain(Self::ANY)], |so_far, &part| {
                    let moves = self.moves(part, matched, binding);
                    let pairs = so_far.iter().flat_map(|a| moves.iter().map(move |b| (a, b)));
                    let both = pairs.map(|(a, b)| Move {
                        rest: self.make(Model::Intersection([a.rest, b.rest].into())),
                        variables: a.variables.iter().chain(&b.variables).copied().collect(),
                        inside: a.inside.iter().chain(&b.inside).copied().collect(),
                    });
                    both.collect()
                })
            }
            Model::Difference(kept, without) => {
                let without = self.derivative(without, matched);
                within(self, kept, &|rest| Model::Difference(rest, without))
            }
        }
    }
}
