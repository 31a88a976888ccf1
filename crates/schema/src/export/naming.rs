//! Names for a grammar's definitions. Each is an NCName that starts with the alias.

use indexmap::IndexMap;
use pleach_ir::{Pattern, Symbol};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Component;
use crate::{
    grammar::{DefineId, ElementId, Grammar},
    names::{local_names, single_name},
};

#[derive(Default)]
pub(super) struct Naming {
    alias: Symbol,
    taken: FxHashSet<Symbol>,
    /// The last number that was tried after each name.
    numbers: FxHashMap<String, usize>,
    elements: FxHashMap<ElementId, Symbol>,
    /// The names that stand for several declarations.
    pub(super) unions: Vec<(Symbol, Vec<ElementId>)>,
    pub(super) components: FxHashMap<Symbol, Component>,
}

type Groups<K> = IndexMap<K, Vec<ElementId>, FxBuildHasher>;

impl Naming {
    pub(super) fn new(grammar: &Grammar, alias: &str) -> Naming {
        let mut naming = Naming { alias: alias.into(), ..Naming::default() };
        let mut by_local = Groups::default();
        for (id, element) in grammar.elements.iter() {
            for local in local_names(&element.name) {
                let members = by_local.entry(&**local).or_default();
                if members.last() != Some(&id) {
                    members.push(id);
                }
            }
        }
        // The plain names go first, so that nothing else can take one.
        let mut prefixed = Groups::default();
        for (local, members) in by_local {
            let mut by_prefix = Groups::default();
            for &member in &members {
                by_prefix.entry(prefix(grammar, member)).or_default().push(member);
            }
            naming.group(grammar, local, by_prefix.get(&None).cloned().unwrap_or(members));
            if by_prefix.len() > 1 {
                prefixed.extend(
                    by_prefix
                        .into_iter()
                        .filter_map(|(it, all)| Some((format!("{}.{local}", it?), all))),
                );
            }
        }
        for (name, members) in prefixed {
            naming.group(grammar, &name, members);
        }
        for (id, element) in grammar.elements.iter() {
            if !naming.elements.contains_key(&id) && !grammar.is_xsd_wildcard(id) {
                let local = || local_names(&element.name).first().map(|&local| local.clone());
                let name =
                    naming.fresh(element.label.clone().or_else(local).as_deref().unwrap_or("any"));
                naming.components.insert(name.clone(), Component::Elements(vec![id]));
                naming.elements.insert(id, name);
            }
        }
        naming
    }

    pub(super) fn element(&self, element: ElementId) -> &Symbol {
        &self.elements[&element]
    }

    pub(super) fn reference(&self, element: ElementId) -> Pattern {
        Pattern::named(self.element(element).clone())
    }

    pub(super) fn any_of(&self, elements: &[ElementId]) -> Pattern {
        Pattern::union(elements.iter().map(|&it| self.reference(it)))
    }

    pub(super) fn define(&mut self, name: &str, define: DefineId) -> Symbol {
        let name = if self.taken.contains(&*format!("{}.{name}", self.alias)) {
            self.fresh(&format!("{name}.content"))
        } else {
            self.fresh(name)
        };
        self.components.insert(name.clone(), Component::Define(define));
        name
    }

    /// `ALIAS.name`, with a number if that is taken.
    pub(super) fn fresh(&mut self, name: &str) -> Symbol {
        let plain = format!("{}.{name}", self.alias)
            .replace(|it| it == ':' || !pleach_xml::is_name_char(it), "_");
        let mut name = Symbol::from(&*plain);
        while !self.taken.insert(name.clone()) {
            let number = self.numbers.entry(plain.clone()).or_insert(1);
            *number += 1;
            name = format!("{plain}.{number}").into();
        }
        name
    }

    /// Names the type of all the elements with one name.
    fn group(&mut self, grammar: &Grammar, name: &str, members: Vec<ElementId>) {
        let name = self.fresh(name);
        let is_all_named_so = |&member: &ElementId| {
            let class = &grammar.elements[member].name;
            !crate::names::is_wildcard(class)
                && local_names(class).windows(2).all(|pair| pair[0] == pair[1])
        };
        match members[..] {
            [only] if is_all_named_so(&only) && !self.elements.contains_key(&only) => {
                self.elements.insert(only, name.clone());
            }
            _ => self.unions.push((name.clone(), members.clone())),
        }
        self.components.insert(name, Component::Elements(members));
    }
}

/// The schema's prefix for an element, or `None` if it needs none.
fn prefix(grammar: &Grammar, element: ElementId) -> Option<Symbol> {
    let element = &grammar.elements[element];
    if let Some(written) = &element.written {
        return Some(written.namespace.clone()).filter(|prefix| !prefix.is_empty());
    }
    let namespace = &single_name(&element.name)?.namespace;
    let fallback = if namespace.is_empty() { "local" } else { "ns" };
    (*namespace != grammar.namespaces.default)
        .then(|| grammar.namespaces.prefix(namespace).unwrap_or_else(|| fallback.into()))
}
