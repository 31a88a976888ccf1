//! The namespaces of a DTD's names, from the defaults that it gives to `xmlns` attributes.

use indexmap::{IndexMap, IndexSet};
use pleach_ir::{Name, NameClass, Namespaces, Symbol, XML_NAMESPACE};
use pleach_xml::dtd::{Attribute, Content, Dtd, Particle, ParticleKind};
use rustc_hash::FxHashMap;

use crate::names;

/// The namespaces that a name can be in. `None` is one that each document chooses.
type Candidates = IndexSet<Option<Symbol>>;

pub(super) struct Expansion<'a> {
    dtd: &'a Dtd,
    prefixes: IndexMap<&'a str, Candidates>,
    /// The default namespace at each element, or nothing if it is always the empty one.
    defaults: Vec<Candidates>,
}

impl<'a> Expansion<'a> {
    pub(super) fn new(dtd: &'a Dtd) -> Expansion<'a> {
        let mut prefixes = IndexMap::<_, Candidates>::new();
        prefixes.entry("xml").or_default().insert(Some(XML_NAMESPACE.into()));
        for attribute in dtd.attribute_lists.iter().flat_map(|list| &list.attributes) {
            if let (Some(prefix), Some(uri)) =
                (attribute.name.strip_prefix("xmlns:"), uri(attribute))
            {
                prefixes.entry(prefix).or_default().insert(Some(uri));
            }
        }
        Expansion { dtd, prefixes, defaults: default_namespaces(dtd) }
    }

    /// The name of the element with this index.
    pub(super) fn element(&self, index: usize) -> NameClass {
        let name = &self.dtd.elements[index].name;
        match name.split_once(':') {
            Some((prefix, local)) => class(self.prefixes.get(prefix), local.into()),
            None if self.defaults.is_empty() => {
                NameClass::Name(Name::new(Symbol::default(), name.clone()))
            }
            None => class(self.defaults.get(index), name.clone()),
        }
    }

    /// The empty class for a namespace declaration, which is no attribute to a path.
    pub(super) fn attribute(&self, name: &Symbol) -> NameClass {
        match name.split_once(':') {
            Some(("xmlns", _)) => NameClass::Union(Vec::new()),
            None if &**name == "xmlns" => NameClass::Union(Vec::new()),
            Some((prefix, local)) => match class(self.prefixes.get(prefix), local.into()) {
                // What is said of `*:type` must not bind a plain `type` beside it.
                open @ NameClass::Local(_) => self.without_namesakes(open, local),
                known => known,
            },
            None => NameClass::Name(Name::new(Symbol::default(), name.clone())),
        }
    }

    fn without_namesakes(&self, open: NameClass, local: &str) -> NameClass {
        let all = self.dtd.attribute_lists.iter().flat_map(|list| &list.attributes);
        let namesakes = all.filter_map(|it| match it.name.split_once(':') {
            Some((prefix, other)) if other == local => {
                Some(class(Some(self.prefixes.get(prefix)?), local.into()))
            }
            _ => (&*it.name == local).then(|| NameClass::Name(Name::new("", local))),
        });
        match Vec::from_iter(namesakes.collect::<IndexSet<_>>()) {
            none if none.is_empty() => open,
            known => NameClass::Except(open.into(), names::union(known).into()),
        }
    }

    /// The DTD's prefixes, and the namespace that most of its unprefixed elements are in.
    pub(super) fn suggestion(&self) -> Namespaces {
        let mut counts = IndexMap::<_, usize>::new();
        for (element, candidates) in self.dtd.elements.iter().zip(&self.defaults) {
            for uri in candidates.iter().flatten().filter(|_| !element.name.contains(':')) {
                *counts.entry(uri).or_default() += 1;
            }
        }
        let default = counts.into_iter().rev().max_by_key(|&(_, count)| count);
        let bound = self.prefixes.iter().filter(|(prefix, _)| **prefix != "xml");
        Namespaces {
            default: default.map(|(uri, _)| uri.clone()).unwrap_or_default(),
            prefixes: bound
                .filter_map(|(&prefix, uris)| Some((prefix.into(), uris[0].clone()?)))
                .collect(),
        }
    }
}

fn uri(declaration: &Attribute) -> Option<Symbol> {
    declaration.default.value().map(Symbol::from)
}

fn class(candidates: Option<&Candidates>, local: Symbol) -> NameClass {
    let name = |uri: &Option<Symbol>| Some(NameClass::Name(Name::new(uri.clone()?, local.clone())));
    let known = candidates.and_then(|candidates| candidates.iter().map(name).collect());
    known.map_or(NameClass::Local(local), names::union)
}

/// An element that declares no `xmlns` takes that of each element that can hold it.
fn default_namespaces(dtd: &Dtd) -> Vec<Candidates> {
    let declared =
        |name: &str| dtd.attributes(name).iter().find(|it| &*it.name == "xmlns").map(uri);
    let own: Vec<_> = dtd.elements.iter().map(|element| declared(&element.name)).collect();
    if own.iter().all(Option::is_none) {
        return Vec::new();
    }
    let indices: FxHashMap<_, _> =
        dtd.elements.iter().enumerate().map(|(i, it)| (&*it.name, i)).collect();
    let spread = |starts: Vec<(usize, Option<Symbol>)>, through_any: bool| {
        let (mut found, mut pending) = (vec![Candidates::new(); own.len()], starts);
        pending.reverse();
        while let Some((index, uri)) = pending.pop() {
            let content = &dtd.elements[index].content;
            if found[index].insert(uri.clone()) && (through_any || *content != Content::Any) {
                let children = children(dtd, content).into_iter();
                let children = children.filter_map(|name| indices.get(name).copied());
                let heirs = children.filter(|&child| own[child].is_none());
                pending.extend(heirs.map(|child| (child, uri.clone())));
            }
        }
        found
    };
    let declaring = own.iter().enumerate().filter_map(|(index, uri)| Some((index, uri.clone()?)));
    // What no such element names in its content can stand outside them all, in no namespace.
    let held = spread(declaring.clone().collect(), false);
    let outside = (0..own.len()).filter(|&index| held[index].is_empty());
    spread(declaring.chain(outside.map(|index| (index, Some(Symbol::default())))).collect(), true)
}

fn children<'a>(dtd: &'a Dtd, content: &'a Content) -> Vec<&'a str> {
    fn names(particle: &Particle) -> Vec<&str> {
        match &particle.term {
            ParticleKind::Name(name) => vec![name],
            ParticleKind::Sequence(parts) | ParticleKind::Choice(parts) => {
                parts.iter().flat_map(names).collect()
            }
        }
    }
    match content {
        Content::Empty => Vec::new(),
        Content::Any => dtd.elements.iter().map(|element| &*element.name).collect(),
        Content::Mixed(names) => names.iter().map(|name| &**name).collect(),
        Content::Children(particle) => names(particle),
    }
}
