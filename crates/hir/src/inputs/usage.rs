//! How often names and values occur in the samples, which tells completion what is likely.

use std::cmp::Reverse;

use pleach_ir::{Name, Namespaces, Symbol};
use pleach_paths::Label;
use pleach_xml::{Kind, Node, Tree};
use rustc_hash::FxHashMap;

use crate::{
    base::{Db, File, config},
    inputs::{document, samples},
};

/// The start of a large sample tells as much as all of it.
const MAX_ELEMENTS: usize = 50_000;
const MAX_SAMPLES: usize = 100;
/// The different values that are kept for one name in one sample, and their length.
const MAX_VALUES: usize = 50;
const MAX_VALUE_LENGTH: usize = 80;

/// Of one sample.
#[derive(Default, PartialEq)]
pub(crate) struct Usage {
    pub(crate) namespaces: Namespaces,
    /// Each name, by the element that it stands in or on.
    seen: FxHashMap<Label, FxHashMap<Label, Seen>>,
}

#[derive(Default, PartialEq)]
struct Seen {
    count: usize,
    values: FxHashMap<Symbol, usize>,
}

/// What the samples of a file hold in or on some elements.
pub struct Usages<'db> {
    all: Vec<&'db Usage>,
    parents: &'db [Label],
}

impl<'db> Usages<'db> {
    /// Without any `parents`, any will do.
    pub fn new(db: &'db dyn Db, file: File, parents: &'db [Label]) -> Usages<'db> {
        Usages { all: usages(db, file).collect(), parents }
    }

    pub fn count(&self, label: &Label) -> usize {
        self.seen(label).map(|seen| seen.count).sum()
    }

    /// The values of attributes, and of elements without children, each with how often it occurs.
    /// The most frequent come first.
    pub fn values(&self, labels: &[Label]) -> Vec<(Symbol, usize)> {
        let mut counts = FxHashMap::<Symbol, usize>::default();
        for (value, count) in labels.iter().flat_map(|it| self.seen(it)).flat_map(|it| &it.values) {
            *counts.entry(value.clone()).or_default() += count;
        }
        let mut values: Vec<_> = counts.into_iter().collect();
        values.sort_by_cached_key(|(value, count)| (Reverse(*count), value.clone()));
        values.truncate(MAX_VALUES);
        values
    }

    fn seen(&self, label: &Label) -> impl Iterator<Item = &Seen> {
        let all = self.all.iter().filter_map(move |usage| usage.seen.get(label)).flatten();
        let fits = |parent| self.parents.is_empty() || self.parents.binary_search(parent).is_ok();
        all.filter(move |(parent, _)| fits(parent)).map(|(_, seen)| seen)
    }
}

/// Of the file's own samples, or else those that `pleach.toml` gives it.
pub(crate) fn usages(db: &dyn Db, file: File) -> impl Iterator<Item = &Usage> {
    let all = match (samples(db, file), config::input_of(db, file)) {
        ([], Some(configured)) => &configured.like[..],
        (own, _) => own,
    };
    all.iter().take(MAX_SAMPLES).map(move |&sample| usage(db, sample))
}

#[salsa::tracked]
fn usage(db: &dyn Db, sample: File) -> Usage {
    let mut usage = Usage::default();
    let Some(tree) = document(db, sample) else { return usage };
    let label = |node| {
        let name = Name::new(tree.namespace(node), tree.local_name(node));
        match tree.kind(node) {
            Kind::Element => Label::Element(name),
            Kind::Attribute => Label::Attribute(name),
            _ => Label::Document,
        }
    };
    let is_element = |node: &Node| tree.kind(*node) == Kind::Element;
    for element in tree.descendants(Node::ROOT).filter(is_element).take(MAX_ELEMENTS) {
        for node in [element].into_iter().chain(tree.attributes(element)) {
            let prefix = tree.prefix(node);
            if !prefix.is_empty() && usage.namespaces.uri(prefix).is_none() {
                usage.namespaces.bind(prefix, tree.namespace(node));
            }
            let parent = label(tree.parent(node).unwrap_or(Node::ROOT));
            let seen = usage.seen.entry(label(node)).or_default().entry(parent).or_default();
            seen.count += 1;
            if !tree.children(node).any(|child| is_element(&child)) {
                seen.add(&tree.string_value(node));
            }
        }
    }
    usage
}

impl Seen {
    fn add(&mut self, value: &str) {
        let is_short = value.len() <= MAX_VALUE_LENGTH && !value.contains(['\n', '\r']);
        if let Some(count) = self.values.get_mut(value) {
            *count += 1;
        } else if is_short && !value.is_empty() && self.values.len() < MAX_VALUES {
            self.values.insert(value.into(), 1);
        }
    }
}
