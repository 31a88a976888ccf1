//! Grammars into patterns.
//!
//! The patterns hold every valid document. They hold more only where a datatype or a wildcard
//! stands, where attributes and children depend on each other in very many ways, or where counts
//! demand very many children.

mod attributes;
mod content;
mod naming;

use std::sync::Arc;

use indexmap::IndexMap;
use pleach_ir::{
    Attributes, Element, Layout, Name, NameClass, Namespaces, Pattern, Symbol, Table, Value,
};
use rustc_hash::FxHashMap;

use self::{
    attributes::{Shape, Traits},
    naming::Naming,
};
use crate::{
    Declaration, Schema,
    grammar::{self, Body, DefineId, ElementId, Grammar, Model, ModelId, PerModel},
    names::{is_wildcard, single_name},
    validate::Deriver,
    xsd::{Form, FormKey, Rules, any_naming, forbid_unnamed},
};

/// A schema, or what was learned from samples, as named patterns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Types {
    /// `ALIAS` is the type of the root element, and `ALIAS.chapter` that of all `chapter` elements.
    pub table: Arc<Table>,
    /// The schema's own prefixes, as a suggestion. The default is the root's namespace.
    pub namespaces: Namespaces,
    root: Pattern,
    /// No dependence between an element's attributes and its children has been given up.
    pub is_exact: bool,
    schema: Option<Schema>,
    components: Arc<FxHashMap<Symbol, Component>>,
}

/// What a definition stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Component {
    Elements(Vec<ElementId>),
    Define(DefineId),
}

impl Types {
    pub(crate) fn without_schema(table: Table, namespaces: Namespaces, root: Pattern) -> Types {
        let (table, components) = (Arc::new(table), Arc::default());
        Types { table, namespaces, root, is_exact: true, schema: None, components }
    }

    /// The type of the root element.
    pub fn root(&self) -> Pattern {
        self.root.clone()
    }

    /// Where the schema declares what a name of the table stands for.
    pub fn declarations(&self, definition: &str) -> Vec<Declaration> {
        let Some((grammar, component)) = self.component(definition) else { return Vec::new() };
        match component {
            Component::Elements(all) => {
                all.iter().filter_map(|&it| grammar.elements[it].declaration.clone()).collect()
            }
            Component::Define(define) => {
                grammar.defines[*define].declaration.iter().cloned().collect()
            }
        }
    }

    /// Where the schema declares an attribute of the elements that `definition` names.
    pub fn attribute(&self, definition: &str, attribute: &Name) -> Option<Declaration> {
        let declared = self.attributes(definition).into_iter();
        let matching =
            declared.filter(|it| it.name.contains(&attribute.namespace, &attribute.local));
        matching.min_by_key(|it| is_wildcard(&it.name))?.declaration.clone()
    }

    /// The default and fixed values of the attributes of the elements that `definition` names.
    pub fn attribute_defaults(&self, definition: &str) -> Vec<(Name, Symbol)> {
        let named = self.attributes(definition).into_iter();
        named.filter_map(|it| Some((single_name(&it.name)?.clone(), it.default.clone()?))).collect()
    }

    /// The names of the attributes that have such a value on some element.
    pub fn defaulted_attributes(&self) -> impl Iterator<Item = &Name> {
        let all = self.schema.iter().flat_map(|schema| schema.grammar.attributes.iter());
        all.filter(|(_, it)| it.default.is_some()).filter_map(|(_, it)| single_name(&it.name))
    }

    fn attributes(&self, definition: &str) -> Vec<&grammar::Attribute> {
        let Some((grammar, Component::Elements(elements))) = self.component(definition) else {
            return Vec::new();
        };
        let bodies = elements.iter().flat_map(|&element| bodies(grammar, element));
        let leaves = bodies.flat_map(|body| grammar.leaves(&grammar.models, body.model));
        let declared = leaves.filter_map(|leaf| match grammar.models[leaf] {
            Model::Attribute(declared) => Some(&grammar.attributes[declared]),
            _ => None,
        });
        declared.collect()
    }

    /// Whether any [`Self::note`] exists.
    pub fn has_notes(&self) -> bool {
        self.schema.as_ref().and_then(|it| it.grammar.xsd()).is_some_and(Rules::has_notes)
    }

    /// What an XSD says of a global element where the elements that `parent` names refer to it.
    /// UBL documents most of its elements only there, since their meaning depends on the place.
    pub fn note(&self, parent: &str, child: &Name) -> Option<Arc<str>> {
        let (grammar, Component::Elements(parents)) = self.component(parent)? else { return None };
        parents.iter().find_map(|&it| grammar.xsd()?.note(it, child)).cloned()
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
        let Component::Elements(roots) = self.components.get(definition)? else { return None };
        Some(Schema { roots: Some(roots.clone()), ..self.schema.clone()? })
    }

    fn component(&self, definition: &str) -> Option<(&Grammar, &Component)> {
        Some((&*self.schema.as_ref()?.grammar, self.components.get(definition)?))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Paths,
    /// Far more derived types are kept apart, and values are as written, not as a DTD tidies them.
    Comparison,
}

pub(crate) fn types(schema: &Schema, alias: &str, purpose: Purpose) -> Types {
    let grammar = &schema.grammar;
    let mut form_keys = FxHashMap::default();
    for form_key in grammar.elements.iter().filter_map(|(it, _)| grammar.xsd()?.form_key(it)) {
        *form_keys.entry(form_key).or_default() += 1;
    }
    let mut exporter = Exporter {
        grammar,
        naming: Naming::new(grammar, alias),
        traits: grammar.bottom_up(|model, known| Traits::of(grammar, model, known)),
        lengths: grammar.lengths(|min| min.max(1) as usize),
        shared: IndexMap::new(),
        defines: FxHashMap::default(),
        values: FxHashMap::default(),
        items: FxHashMap::default(),
        anything: None,
        deriver: None,
        form_keys,
        purpose,
        derived: FxHashMap::default(),
        is_exact: true,
    };
    let mut table = Table::default();
    table.define(alias, exporter.naming.any_of(&schema.root_elements()));
    for (element, _) in grammar.elements.iter().filter(|&(it, _)| !grammar.is_xsd_wildcard(it)) {
        table.define(exporter.naming.element(element).clone(), exporter.element(element));
    }
    for (name, members) in &exporter.naming.unions {
        table.define(name.clone(), exporter.naming.any_of(members));
    }
    for (name, pattern) in exporter.shared {
        table.define(name, pattern);
    }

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
        is_exact: exporter.is_exact,
        schema: Some(schema.clone()),
        components: Arc::new(exporter.naming.components),
    }
}

struct Exporter<'a> {
    grammar: &'a Arc<Grammar>,
    naming: Naming,
    traits: PerModel<Traits>,
    lengths: PerModel<usize>,
    /// The definitions that are not elements.
    shared: IndexMap<Symbol, Pattern>,
    defines: FxHashMap<DefineId, Pattern>,
    values: FxHashMap<ModelId, Value>,
    items: FxHashMap<ModelId, Vec<Attributes>>,
    /// The name of the element that stands for all that lies in a wildcard.
    anything: Option<Symbol>,
    deriver: Option<Deriver>,
    /// How many elements have each form_key.
    form_keys: FxHashMap<FormKey, usize>,
    purpose: Purpose,
    derived: FxHashMap<FormKey, Vec<(Shape, Layout)>>,
    is_exact: bool,
}

impl Exporter<'_> {
    fn element(&mut self, element: ElementId) -> Pattern {
        let (rules, declared) = (self.grammar.xsd(), &self.grammar.elements[element]);
        let shapes = match rules.map(|rules| (rules, rules.form_key(element))) {
            None => self.shapes_of(vec![(Vec::new(), declared.body)]),
            Some((_, None)) => Vec::new(),
            Some((rules, Some(form_key))) => {
                let mut shapes = self.shapes_of(rules.own_forms(form_key, declared.body));
                shapes.extend(self.derived_shapes(rules, form_key));
                shapes
            }
        };
        let has_default = rules.is_some_and(|rules| rules.default_value(element).is_some());
        Pattern::union(shapes.into_iter().map(|(Shape { mut attributes, mut content }, layout)| {
            if rules.is_some() && self.purpose == Purpose::Comparison {
                forbid_unnamed(&mut attributes);
            }
            if has_default && self.is_value(&content) {
                content =
                    Pattern::union([content, Pattern::Value(Value::Strings(vec!["".into()]))]);
            }
            let (name, wildcard) = (declared.name.clone(), is_wildcard(&declared.name));
            Element { name, attributes, closed: true, layout, content, wildcard }.into()
        }))
    }

    fn shapes_of(&mut self, forms: Vec<Form>) -> Vec<(Shape, Layout)> {
        let mut all = Vec::new();
        for (instance_attributes, body) in forms {
            self.is_exact &= self.traits[body.model].is_exact();
            for mut shape in self.shapes(body.model) {
                shape.attributes.extend(instance_attributes.iter().cloned());
                all.push((shape, body.layout));
            }
        }
        all
    }

    /// What `xsi:type` adds to an element. Where many elements can each take many types, the types
    /// are merged, so that the table stays linear in the schema.
    fn derived_shapes(&mut self, rules: &Rules, form_key: FormKey) -> Vec<(Shape, Layout)> {
        if let Some(known) = self.derived.get(&form_key) {
            return known.clone();
        }
        let forms = rules.derived_forms(form_key);
        let most_forms = if self.purpose == Purpose::Paths { 2_000 } else { 100_000 };
        let shapes = if forms.len() > 2 && forms.len() * self.form_keys[&form_key] > most_forms {
            let bodies: Vec<_> = forms.iter().map(|(_, body)| body.model).collect();
            let name = self.naming.fresh("derived");
            let content = content::choice(self.contents(&bodies));
            self.shared.insert(name.clone(), content);
            self.is_exact = false;
            let attributes = self.any_of(&bodies, false).into_iter().chain(any_naming()).collect();
            vec![(Shape { attributes, content: Pattern::named(name) }, Layout::Skipped)]
        } else {
            self.shapes_of(forms)
        };
        self.derived.entry(form_key).or_insert(shapes).clone()
    }

    /// Whether the content is, or may be, a set of strings.
    fn is_value(&self, content: &Pattern) -> bool {
        match content {
            Pattern::Named(name, _) => self.shared.get(name).is_some_and(|it| self.is_value(it)),
            Pattern::Union(parts) => parts.iter().any(|part| self.is_value(part)),
            other => matches!(other, Pattern::Value(_)),
        }
    }

    /// An XSD's wildcard, inside which anything may stand.
    fn wildcard(&mut self, class: &NameClass) -> Pattern {
        let flagged = |name: NameClass, anything: &Symbol| {
            let content =
                Pattern::union([Pattern::TextNode, Pattern::named(anything.clone())]).star();
            Pattern::from(Element { wildcard: true, ..Element::new(name, content) })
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

/// An element's own body, and those that `xsi:type` can give it.
pub(crate) fn bodies(grammar: &Grammar, element: ElementId) -> impl Iterator<Item = Body> {
    let derived =
        grammar.xsd().and_then(|rules| Some(rules.derived_forms(rules.form_key(element)?)));
    [grammar.elements[element].body]
        .into_iter()
        .chain(derived.into_iter().flatten().map(|(_, body)| body))
}
