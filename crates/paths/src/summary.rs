//! What a type holds, for someone who knows only XPath: each kind of node with how often it occurs.
//!
//! A summary leaves out order and most dependence. `title, (para+ | sect1+)` becomes one `title`,
//! any number of `para` and any number of `sect1`. Every count is a true bound.

mod text;

use std::rc::Rc;

use indexmap::IndexMap;
use pleach_ir::{
    Attribute, Attributes, Definitions, Element, NameClass, Pattern, Symbol, Value, XSI_NAMESPACE,
};
use rustc_hash::{FxBuildHasher, FxHashMap};

pub use self::text::Listing;
use crate::{Described, Precision};

/// A repeated choice among more than this is a large class.
const SHORT_CHOICE: usize = 8;
/// Up to this many kinds of result each have their content worked out.
pub(crate) const FEW_KINDS: usize = 4;

/// The results of a path, as hovers and `pleach type` show them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Summary {
    pub nodes: Vec<Member>,
    /// The type in a form that is easy to read.
    pub shown: Described,
    /// For that, `shown` holds more than the inferred type.
    pub is_shown_wider: bool,
    /// That of the inferred type, given that `nodes` names the datatypes which a pattern cannot.
    pub precision: Precision,
    /// Words for the part of the path that is not analysed exactly.
    pub approximated: Option<Symbol>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum NodeKind {
    Element(NameClass),
    Attribute(NameClass),
    Text,
    Comment,
    Instruction,
    Document,
}

/// The nodes of one kind among some results, or in an element.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member {
    pub kind: NodeKind,
    pub min: u32,
    pub max: Option<u32>,
    /// Its string value is in one of these. There are none if it can hold elements.
    pub values: Vec<Value>,
    /// An element's children, then its attributes, where they were asked for.
    pub content: Option<Vec<Member>>,
    /// The definitions in which a result is written; for an attribute, its element is.
    pub definitions: Vec<Symbol>,
    /// It belongs to a large class, such as "all inlines" or the attributes of every element, and
    /// so says little about this one.
    is_common: bool,
}

impl Member {
    pub(crate) fn one(kind: NodeKind, values: Vec<Value>) -> Member {
        let (content, definitions) = (None, Vec::new());
        Member { kind, min: 1, max: Some(1), values, content, definitions, is_common: false }
    }

    /// The nodes that match the pattern. If they are of few kinds, each has its content.
    pub fn all_in(pattern: &Pattern, definitions: &Definitions) -> Vec<Member> {
        let mut counter = Counter::new(definitions);
        let mut members = counter.finish(&[pattern], Counter::nodes);
        if members.len() <= FEW_KINDS {
            let elements = top_elements(pattern, definitions);
            for member in &mut members {
                let is_own = |it: &&Element| member.kind == NodeKind::Element(it.name.clone());
                let own: Vec<_> = elements.iter().copied().filter(is_own).collect();
                member.content = (!own.is_empty()).then(|| counter.content(&own));
            }
        }
        members
    }

    pub(crate) fn add_values(&mut self, values: &[Value]) {
        for value in values {
            if !self.values.contains(value) {
                self.values.push(value.clone());
            }
        }
    }
}

type Members = IndexMap<NodeKind, Member, FxBuildHasher>;

/// Counts the nodes of patterns from their syntax.
pub(crate) struct Counter<'a> {
    definitions: &'a Definitions,
    /// `None` while a name is being counted.
    known: FxHashMap<&'a str, Option<Rc<Members>>>,
    /// A name reached itself outside any element, so no upper bound can be trusted.
    is_recursive: bool,
}

impl<'a> Counter<'a> {
    pub(crate) fn new(definitions: &'a Definitions) -> Counter<'a> {
        Counter { definitions, known: FxHashMap::default(), is_recursive: false }
    }

    /// What an element holds that matches any of these.
    pub(crate) fn content(&mut self, elements: &[&'a Element]) -> Vec<Member> {
        let mut members = self.finish(elements, |this, element| this.nodes(&element.content));
        // They are allowed nearly everywhere, and say nothing of this element.
        members.retain(|it| !matches!(it.kind, NodeKind::Comment | NodeKind::Instruction));
        let attributes = elements.iter().map(|it| all_of(it.attributes.iter().map(attributes)));
        let mut attributes: Vec<_> =
            one_of(attributes).into_values().filter(|it| !is_xsi(&it.kind)).collect();
        if attributes.len() > SHORT_CHOICE {
            self.find_common(&mut attributes);
            attributes.sort_by_key(|it| it.is_common);
        }
        members.extend(attributes);
        members
    }

    /// An attribute is common if most elements of an even sample of the definitions have it.
    fn find_common(&self, attributes: &mut [Member]) {
        const SAMPLE: usize = 16;
        let all = self.definitions.tables().iter().flat_map(|table| table.patterns());
        let elements: Vec<_> = all.filter_map(|(_, it)| it.as_element()).collect();
        let sample: Vec<_> = elements.iter().step_by(elements.len() / SAMPLE + 1).collect();
        let mut counts = FxHashMap::<&NameClass, usize>::default();
        for item in sample.iter().flat_map(|element| &element.attributes) {
            item.walk(&mut |attribute, _| *counts.entry(&attribute.name).or_default() += 1);
        }
        for member in attributes.iter_mut().filter(|_| sample.len() > 2) {
            let NodeKind::Attribute(name) = &member.kind else { continue };
            member.is_common = counts.get(name).is_some_and(|&count| 2 * count > sample.len());
        }
    }

    fn finish<T: Copy>(
        &mut self,
        all: &[T],
        count: fn(&mut Self, T) -> Rc<Members>,
    ) -> Vec<Member> {
        let mut members: Vec<_> =
            one_of(all.iter().map(|&it| count(self, it))).into_values().collect();
        let wildcards = members.iter().filter_map(|it| match &it.kind {
            NodeKind::Element(class) if !matches!(class, NameClass::Name(_)) => Some(class.clone()),
            _ => None,
        });
        let wildcards: Vec<_> = wildcards.collect();
        for member in &mut members {
            // In `a{}, any` there is no limit to the `a`s.
            let is_admitted = matches!(&member.kind, NodeKind::Element(NameClass::Name(name))
                if wildcards.iter().any(|it| it.contains(&name.namespace, &name.local)));
            if self.is_recursive || is_admitted {
                member.max = None;
            }
        }
        members
    }

    fn nodes(&mut self, pattern: &'a Pattern) -> Rc<Members> {
        let any = || NodeKind::Element(NameClass::Any);
        let text = || single(Member::one(NodeKind::Text, vec![Value::Any]));
        let plain = |kind| single(Member::one(kind, Vec::new()));
        match pattern {
            Pattern::None | Pattern::Empty | Pattern::Space => Rc::default(),
            Pattern::Any => repeated(&all_of([text(), plain(any())]), 0, None),
            Pattern::Node => one_of([text(), plain(any())]).into(),
            Pattern::AnyElement => plain(any()),
            Pattern::Text | Pattern::TextNode => text(),
            Pattern::Value(value) => single(Member::one(NodeKind::Text, vec![value.clone()])),
            Pattern::Comment => plain(NodeKind::Comment),
            Pattern::Instruction(_) => plain(NodeKind::Instruction),
            Pattern::Document(..) => plain(NodeKind::Document),
            Pattern::Attribute(one) => attribute(one),
            Pattern::Element(element) => {
                let values = self.values(&element.content);
                let kinds = alternatives(&element.name).iter().cloned().map(NodeKind::Element);
                one_of(kinds.map(|kind| single(Member::one(kind, values.clone())))).into()
            }
            Pattern::Named(name, _) => self.named(name),
            Pattern::Repeat { pattern, min, max } => repeated(&self.nodes(pattern), *min, *max),
            Pattern::Sequence(parts) | Pattern::Interleave(parts) => {
                all_of(parts.iter().map(|it| self.nodes(it))).into()
            }
            Pattern::Union(parts) => {
                let possible = parts.iter().filter(|it| **it != Pattern::None);
                one_of(possible.map(|it| self.nodes(it))).into()
            }
            // Each of these matches only what its first part does.
            Pattern::Filter(..)
            | Pattern::Bind(..)
            | Pattern::Intersection(_)
            | Pattern::Difference(..) => {
                pattern.children().next().map(|first| self.nodes(first)).unwrap_or_default()
            }
        }
    }

    fn named(&mut self, name: &'a str) -> Rc<Members> {
        if let Some(known) = self.known.get(name) {
            self.is_recursive |= known.is_none();
            return known.clone().unwrap_or_default();
        }
        self.known.insert(name, None);
        let members = self.nodes(self.definitions.pattern(name).unwrap_or(&Pattern::Any));
        self.known.insert(name, Some(members.clone()));
        members
    }

    /// The sets of strings that a content is, or none if it can hold anything but text.
    pub(crate) fn values(&self, content: &'a Pattern) -> Vec<Value> {
        let (mut values, mut pending, mut seen) = (Vec::new(), vec![content], Vec::new());
        while let Some(pattern) = pending.pop() {
            match pattern {
                Pattern::Text | Pattern::TextNode => values.push(Value::Any),
                Pattern::Value(value) => values.push(value.clone()),
                Pattern::Named(name, _) if seen.contains(&name) => {}
                Pattern::Named(name, _) => {
                    seen.push(name);
                    pending.extend(self.definitions.pattern(name));
                }
                Pattern::Any | Pattern::AnyElement | Pattern::Node | Pattern::Element(_) => {
                    return Vec::new();
                }
                Pattern::Difference(left, _) => pending.push(left),
                _ => pending.extend(pattern.children().collect::<Vec<_>>().into_iter().rev()),
            }
        }
        values.dedup();
        values
    }
}

/// The element patterns that stand outside every other.
fn top_elements<'a>(pattern: &'a Pattern, definitions: &'a Definitions) -> Vec<&'a Element> {
    let (mut elements, mut pending, mut seen) = (Vec::new(), vec![pattern], Vec::new());
    while let Some(pattern) = pending.pop() {
        match pattern {
            Pattern::Element(element) => elements.push(&**element),
            Pattern::Named(name, _) if !seen.contains(&name) => {
                seen.push(name);
                pending.extend(definitions.pattern(name));
            }
            Pattern::Difference(left, _) => pending.push(left),
            Pattern::Intersection(parts) => pending.extend(parts.first()),
            Pattern::Document(..) => {}
            _ => pending.extend(pattern.children().collect::<Vec<_>>().into_iter().rev()),
        }
    }
    elements
}

fn attributes(item: &Attributes) -> Rc<Members> {
    match item {
        Attributes::One(one) | Attributes::Bind(one, ..) => attribute(one),
        Attributes::Optional(inner) => repeated(&attributes(inner), 0, Some(1)),
        Attributes::Group(items) => all_of(items.iter().map(attributes)).into(),
        Attributes::Choice(items) => one_of(items.iter().map(attributes)).into(),
    }
}

fn attribute(Attribute { name, value }: &Attribute) -> Rc<Members> {
    let member = |class: &NameClass| {
        let max = matches!(class, NameClass::Name(_) | NameClass::Local(_)).then_some(1);
        single(Member {
            max,
            ..Member::one(NodeKind::Attribute(class.clone()), vec![value.clone()])
        })
    };
    one_of(alternatives(name).iter().map(member)).into()
}

pub(crate) fn alternatives(class: &NameClass) -> &[NameClass] {
    match class {
        NameClass::Union(all) => all,
        other => std::slice::from_ref(other),
    }
}

/// Every element of an XSD may have these attributes.
pub(crate) fn is_xsi(kind: &NodeKind) -> bool {
    match kind {
        NodeKind::Attribute(NameClass::Name(name)) => &*name.namespace == XSI_NAMESPACE,
        NodeKind::Attribute(NameClass::Namespace(uri)) => &**uri == XSI_NAMESPACE,
        _ => false,
    }
}

fn single(member: Member) -> Rc<Members> {
    Rc::new(Members::from_iter([(member.kind.clone(), member)]))
}

fn repeated(members: &Members, min: u32, max: Option<u32>) -> Rc<Members> {
    let mut members = if max == Some(0) { Members::default() } else { members.clone() };
    let is_large_class = max.is_none() && members.len() > SHORT_CHOICE;
    for member in members.values_mut() {
        member.is_common |= is_large_class;
        member.min = member.min.saturating_mul(min);
        member.max = member.max.zip(max).and_then(|(a, b)| a.checked_mul(b));
    }
    members.into()
}

/// One match of each part: the counts add up.
fn all_of(parts: impl IntoIterator<Item = Rc<Members>>) -> Members {
    let mut all = Members::default();
    for part in parts {
        merge(&mut all, &part, |known, new| {
            known.min = known.min.saturating_add(new.min);
            known.max = known.max.zip(new.max).and_then(|(a, b)| a.checked_add(b));
        });
    }
    all
}

/// A match of any one part: what some part lacks is optional.
fn one_of<M: std::borrow::Borrow<Members>>(parts: impl IntoIterator<Item = M>) -> Members {
    let (mut all, mut required) = (Members::default(), None::<Vec<NodeKind>>);
    for part in parts {
        let part = part.borrow();
        merge(&mut all, part, |known, new| {
            known.min = known.min.min(new.min);
            known.max = known.max.zip(new.max).map(|(a, b)| a.max(b));
        });
        let own = || part.values().filter(|it| it.min > 0).map(|it| it.kind.clone()).collect();
        required.get_or_insert_with(own).retain(|kind| part.contains_key(kind));
    }
    for member in all.values_mut() {
        if !required.iter().flatten().any(|kind| *kind == member.kind) {
            member.min = 0;
        }
    }
    all
}

fn merge(all: &mut Members, part: &Members, count: impl Fn(&mut Member, &Member)) {
    for (kind, new) in part {
        let Some(known) = all.get_mut(kind) else {
            all.insert(kind.clone(), new.clone());
            continue;
        };
        count(known, new);
        known.is_common &= new.is_common;
        if new.values.is_empty() {
            known.values.clear();
        } else if !known.values.is_empty() {
            known.add_values(&new.values);
        }
    }
}
