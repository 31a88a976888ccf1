//! Wide content models as shallow trees, whose nodes know the names below them.
//!
//! A sequence of 1,000 optional elements has 1,000 states, and the derivative of each would look at
//! all that remain. Grouped by sixteens, with the set of names in each group, a derivative enters
//! only the groups that mention the child's name. Deriving adds no names, so a group's derivative
//! keeps its set.

use std::sync::Arc;

use pleach_ir::Symbol;
use rustc_hash::FxHashSet;

use super::derive::Deriver;
use crate::{
    grammar::{Model, ModelId},
    names::single_name,
};

/// The most parts of one node. Tests have few, so that their small schemas become trees too.
const WIDTH: usize = if cfg!(test) { 2 } else { 16 };

/// The names in a model, and perhaps some that a derivative has since removed.
#[derive(Default)]
pub(super) struct Mentions {
    local_names: FxHashSet<Symbol>,
    /// Wildcards, text and values.
    has_nameless: bool,
}

/// The leaves that a search is for. It may find others as well.
#[derive(Clone, Copy)]
pub(super) enum Filter<'a> {
    All,
    /// Those that can match something of this local name.
    Name(&'a str),
    Nameless,
}

impl Deriver {
    /// An equal model, in which no sequence, choice or interleaving is wide.
    pub(super) fn balance(&mut self, model: ModelId) -> ModelId {
        if let Some(&known) = self.balanced.get(&model) {
            return known;
        }
        // If a definition refers to itself, this entry ends the recursion.
        self.balanced.insert(model, model);
        let (like, parts) = (self.models[model].clone(), self.parts(model));
        let mut new: Vec<_> = parts.iter().map(|&part| self.balance(part)).collect();
        while new.len() > WIDTH {
            new = new.chunks(WIDTH).map(|chunk| self.node(&like, chunk)).collect();
        }
        let balanced = if new == parts {
            model
        } else if parts.len() > WIDTH {
            self.node(&like, &new)
        } else {
            self.with_parts(&like, new)
        };
        self.balanced.insert(model, balanced);
        balanced
    }

    fn node(&mut self, like: &Model, parts: &[ModelId]) -> ModelId {
        let node = self.with_parts(like, parts.to_vec());
        let mut mentions = Mentions::default();
        for leaf in self.grammar.leaves(&self.models, node) {
            match self.local_name(leaf) {
                Some(name) => _ = mentions.local_names.insert(name.clone()),
                None => mentions.has_nameless = true,
            }
        }
        self.mentions.insert(node, Arc::new(mentions));
        node
    }

    /// The one local name that a leaf matches, if it has one.
    pub(super) fn local_name(&self, leaf: ModelId) -> Option<&Symbol> {
        let (elements, attributes) = (&self.grammar.elements, &self.grammar.attributes);
        let (class, written) = match self.models[leaf] {
            Model::Element(it) => (&elements[it].name, &elements[it].written),
            Model::Attribute(it) => (&attributes[it].name, &attributes[it].written),
            _ => return None,
        };
        Some(&written.as_ref().or(single_name(class))?.local)
    }

    pub(super) fn may_hold(&self, model: ModelId, filter: Filter) -> bool {
        self.mentions.get(&model).is_none_or(|mentions| match filter {
            Filter::All => true,
            Filter::Name(name) => mentions.has_nameless || mentions.local_names.contains(name),
            Filter::Nameless => mentions.has_nameless,
        })
    }

    /// Notes that `derived` has none but the leaves of `model`.
    pub(super) fn inherit(&mut self, derived: ModelId, model: ModelId) {
        if let Some(mentions) = self.mentions.get(&model).cloned() {
            self.mentions.entry(derived).or_insert(mentions);
        }
    }
}
