//! Wide content models as shallow trees, whose nodes know the names below them.
//!
//! A child then costs the depth of the tree, where it would cost the width of the model in each of
//! as many states. What is derived from a node has no more leaves than the node, and takes over
//! what is known of it.

use std::sync::Arc;

use pleach_ir::Symbol;
use rustc_hash::FxHashSet;

use super::derive::Matcher;
use crate::{
    grammar::{Term, TermId},
    names::single_name,
};

/// The most parts of one node. Tests have few, so that their small schemas become trees too.
const WIDTH: usize = if cfg!(test) { 2 } else { 16 };

/// At least the leaves that a term has.
#[derive(Default)]
pub(super) struct Mentions {
    local_names: FxHashSet<Symbol>,
    /// Wildcards, text and values.
    has_nameless: bool,
}

/// The leaves that a search is for. It may find others as well.
#[derive(Clone, Copy)]
pub(super) enum Sought<'a> {
    All,
    /// Those that can match something of this local name.
    Name(&'a str),
    Nameless,
}

impl Matcher {
    /// An equal term, in which no sequence, choice or interleaving is wide.
    pub(super) fn balance(&mut self, term: TermId) -> TermId {
        if let Some(&known) = self.balanced.get(&term) {
            return known;
        }
        // A definition that reaches itself does so as it was written.
        self.balanced.insert(term, term);
        let (model, parts) = (self.terms[term].clone(), self.parts(term));
        let mut new: Vec<_> = parts.iter().map(|&part| self.balance(part)).collect();
        while new.len() > WIDTH {
            new = new.chunks(WIDTH).map(|chunk| self.node(&model, chunk)).collect();
        }
        let balanced = match new == parts {
            true => term,
            false if parts.len() > WIDTH => self.node(&model, &new),
            false => self.with_parts(&model, new),
        };
        self.balanced.insert(term, balanced);
        balanced
    }

    fn node(&mut self, model: &Term, parts: &[TermId]) -> TermId {
        let node = self.with_parts(model, parts.to_vec());
        let mut mentions = Mentions::default();
        for leaf in self.grammar.leaves(&self.terms, node) {
            match self.local_name(leaf) {
                Some(name) => _ = mentions.local_names.insert(name.clone()),
                None => mentions.has_nameless = true,
            }
        }
        self.mentions.insert(node, Arc::new(mentions));
        node
    }

    /// The one local name that a leaf matches, if it has one.
    pub(super) fn local_name(&self, leaf: TermId) -> Option<&Symbol> {
        let (elements, attributes) = (&self.grammar.elements, &self.grammar.attributes);
        let (class, written) = match self.terms[leaf] {
            Term::Element(it) => (&elements[it].name, &elements[it].written),
            Term::Attribute(it) => (&attributes[it].name, &attributes[it].written),
            _ => return None,
        };
        Some(&written.as_ref().or(single_name(class))?.local)
    }

    pub(super) fn may_hold(&self, term: TermId, sought: Sought) -> bool {
        self.mentions.get(&term).is_none_or(|mentions| match sought {
            Sought::All => true,
            Sought::Name(name) => mentions.has_nameless || mentions.local_names.contains(name),
            Sought::Nameless => mentions.has_nameless,
        })
    }

    /// Notes that `derived` has none but the leaves of `term`.
    pub(super) fn inherit(&mut self, derived: TermId, term: TermId) {
        if let Some(mentions) = self.mentions.get(&term).cloned() {
            self.mentions.entry(derived).or_insert(mentions);
        }
    }
}
