//! Grammars into patterns.
//!
//! The patterns hold every valid document. They hold more only where a datatype or a wildcard
//! stands, or where attributes and children depend on each other in very many ways.

mod attributes;
mod content;
mod naming;

use std::sync::Arc;

use indexmap::IndexMap;
use pleach_ir::{Attributes, Element, Name, NameClass, Namespaces, Pattern, Symbol, Table, Value};
use rustc_hash::FxHashMap;

use self::{attributes::Holds, naming::Naming};
use crate::{
    Declaration, Schema,
    grammar::{Body, DefineId, ElementId, Facts, Grammar, Term, TermId},
    names::{is_wildcard, single_name},
    validate::Matcher,
};

/// A schema, or what was learned from samples, as named patterns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Types {
    /// `ALIAS` is the type of the root element, and `ALIAS.chapter` that of all `chapter` elements.
    pub table: Arc<Table>,
    /// The schema's own prefixes, as a suggestion. The default is the root's namespace.
    pub namespaces: Namespaces,
    root: Pattern,
    schema: Option<Schema>,
    origins: Arc<FxHashMap<Symbol, Origin>>,
}

/// What a definition stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Origin {
    Elements(Vec<ElementId>),
    Define(DefineId),
}

impl Types {
    pub(crate) fn without_schema(table: Table, namespaces: Namespaces, root: Pattern) -> Types {
        Types { table: Arc::new(table), namespaces, root, schema: None, origins: Arc::default() }
    }

    /// The type of the root element.
    pub fn root(&self) -> Pattern {
        self.root.clone()
    }

    /// Where the schema declares what a name of the table stands for.
    pub fn declarations(&self, definition: &str) -> Vec<Declaration> {
        let Some((grammar, origin)) = self.origin(definition) else { return Vec::new() };
        match origin {
            Origin::Elements(all) => {
                all.iter().filter_map(|&it| grammar.elements[it].declaration.clone()).collect()
            }
            Origin::Define(define) => {
                grammar.defines[*define].declaration.iter().cloned().collect()
            }
        }
    }

    /// Where the schema declares an attribute of the elements that `definition` names.
    pub fn attribute(&self, definition: &str, attribute: &Name) -> Option<Declaration> {
        let (grammar, Origin::Elements(elements)) = self.origin(definition)? else { return None };
        let bodies = elements.iter().flat_map(|&element| forms(grammar, element));
        let leaves = bodies.flat_map(|(_, body)| grammar.leaves(&grammar.terms, body.term));
        let declared = leaves.filter_map(|leaf| match grammar.terms[leaf] {
            Term::Attribute(declared) => Some(&grammar.attributes[declared]),
            _ => None,
        });
        let matching =
            declared.filter(|it| it.name.contains(&attribute.namespace, &attribute.local));
        matching.min_by_key(|it| is_wildcard(&it.name))?.declaration.clone()
    }

    /// Every declaration of an element with this name.
    pub fn elements(&self, name: &Name) -> Vec<Declaration> {
        let all = self.schema.iter().flat_map(|schema| schema.grammar.elements.iter());
        let named = all.filter(|(_, it)| {
            !is_wildcard(&it.name) && it.name.contains(&name.namespace, &name.local)
        });
        named.filter_map(|(_, element)| element.declaration.clone()).collect()
    }

    /// The schema whose documents are the elements that `definition` names, such as `s.book`.
    pub fn schema_for(&self, definition: &str) -> Option<Schema> {
        let Origin::Elements(roots) = self.origins.get(definition)? else { return None };
        Some(Schema { roots: Some(roots.clone()), ..self.schema.clone()? })
    }

    fn origin(&self, definition: &str) -> Option<(&Grammar, &Origin)> {
        Some((&*self.schema.as_ref()?.grammar, self.origins.get(definition)?))
    }
}

pub(crate) fn types(schema: &Schema, alias: &str) -> Types {
    let grammar = &schema.grammar;
    let mut exporter = Exporter {
        grammar,
        naming: Naming::new(grammar, alias),
        holds: grammar.bottom_up(|term, known| Holds::of(grammar, term, known)),
        shared: IndexMap::new(),
        defines: FxHashMap::default(),
        values: FxHashMap::default(),
        items: FxHashMap::default(),
        anything: None,
        matcher: None,
    };
    let roots =
        schema.roots.clone().unwrap_or_else(|| grammar.elements_in(grammar.start).collect());
    let mut table = Table::default();
    table.define(alias, Pattern::union(roots.iter().map(|&root| exporter.naming.reference(root))));
    for (element, _) in grammar.elements.iter().filter(|&(it, _)| !grammar.is_xsd_wildcard(it)) {
        table.define(exporter.naming.element(element).clone(), exporter.element(element));
    }
    for (name, members) in exporter.naming.unions() {
        table.define(
            name.clone(),
            Pattern::union(members.iter().map(|&it| exporter.naming.reference(it))),
        );
    }
    exporter.shared.into_iter().for_each(|(name, pattern)| table.define(name, pattern));

    let mut namespaces = grammar.namespaces.clone();
    let root_name =
        schema.roots.iter().flatten().find_map(|&it| single_name(&grammar.elements[it].name));
    if let Some(name) = root_name {
        namespaces.default = name.namespace.clone();
    }
    Types {
        table: Arc::new(table),
        namespaces,
        root: Pattern::named(alias),
        schema: Some(schema.clone()),
        origins: Arc::new(exporter.naming.into_origins()),
    }
}

/// Whether the patterns keep every dependence between an element's attributes and its children.
pub(crate) fn is_exact(grammar: &Grammar) -> bool {
    let holds = grammar.bottom_up(|term, known| Holds::of(grammar, term, known));
    grammar.elements.iter().all(|(_, element)| holds[element.body.term].is_exact())
}

struct Exporter<'a> {
    grammar: &'a Arc<Grammar>,
    naming: Naming,
    holds: Facts<Holds>,
    /// The definitions that are not elements.
    shared: IndexMap<Symbol, Pattern>,
    defines: FxHashMap<DefineId, Pattern>,
    values: FxHashMap<TermId, Value>,
    items: FxHashMap<TermId, Vec<Attributes>>,
    /// The name of the element that stands for all that lies in a wildcard.
    anything: Option<Symbol>,
    matcher: Option<Matcher>,
}

impl Exporter<'_> {
    fn element(&mut self, element: ElementId) -> Pattern {
        let name = &self.grammar.elements[element].name;
        let has_default = self.grammar.xsd().is_some_and(|it| it.default_value(element).is_some());
        let mut alternatives = Vec::new();
        for (instance_attributes, body) in forms(self.grammar, element) {
            for mut shape in self.shapes(body.term) {
                shape.attributes.extend(instance_attributes.iter().cloned());
                if has_default && self.is_value(&shape.content) {
                    shape.content = Pattern::union([
                        shape.content,
                        Pattern::Value(Value::Strings(vec!["".into()])),
                    ]);
                }
                alternatives.push(Pattern::Element(Arc::new(Element {
                    name: name.clone(),
                    attributes: shape.attributes,
                    closed: true,
                    layout: body.layout,
                    content: shape.content,
                    wildcard: is_wildcard(name),
                })));
            }
        }
        Pattern::union(alternatives)
    }

    fn is_value(&self, content: &Pattern) -> bool {
        match content {
            Pattern::Named(name, _) => self.shared.get(name).is_some_and(|it| self.is_value(it)),
            other => matches!(other, Pattern::Value(_)),
        }
    }

    /// An XSD's wildcard, inside which anything may stand.
    fn wildcard(&mut self, class: &NameClass) -> Pattern {
        let flagged = |name: NameClass, anything: &Symbol| {
            let content =
                Pattern::union([Pattern::TextNode, Pattern::named(anything.clone())]).star();
            Pattern::Element(Arc::new(Element { wildcard: true, ..Element::new(name, content) }))
        };
        let anything = self.anything.get_or_insert_with(|| {
            let name = self.naming.fresh("wildcard");
            self.shared.insert(name.clone(), flagged(NameClass::Any, &name));
            name
        });
        match class {
            NameClass::Any => Pattern::named(anything.clone()),
            _ => flagged(class.clone(), anything),
        }
    }
}

/// The bodies that an element can have, each with the `xsi:` attributes that go with it.
fn forms(grammar: &Grammar, element: ElementId) -> Vec<(Vec<Attributes>, Body)> {
    let body = grammar.elements[element].body;
    grammar.xsd().map_or_else(|| vec![(Vec::new(), body)], |rules| rules.forms(element, body))
}
