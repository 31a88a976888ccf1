//! XML Schema into grammars.
//!
//! What a grammar cannot hold, such as `xsi:type` and keys, goes into [`Rules`].

mod assertions;
mod attributes;
mod conditions;
mod constraints;
mod documents;
mod elements;
mod forms;
mod rules;
mod shape;
mod types;
mod versions;
mod wildcards;

use std::path::Path;

use pleach_datatypes::words::suggestion;
use pleach_ir::{Name, Symbol};
use rustc_hash::FxHashMap;

pub(crate) use self::{
    assertions::Test,
    constraints::{Constraint, ConstraintId, ConstraintKind, KeyPath},
    forms::{Form, FormKey, any_naming, forbid_unnamed},
    rules::{Rules, TypeId, Typing, Xsi},
    wildcards::Process,
};
use self::{
    attributes::Uses,
    documents::{Components, Item, ItemKey, Space},
    types::Content,
};
use crate::{
    grammar::{DEEPEST, Dialect, ElementId, Grammar, ModelId},
    load::{Files, too_deep},
};

pub(crate) const NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema";

pub(crate) fn load(paths: &[&Path], files: &mut Files) -> Option<Grammar> {
    let documents = documents::read(paths, files);
    let main = documents.first()?;
    let mut grammar = Grammar::new(Dialect::RelaxNg);
    grammar.namespaces = documents::prefixes(&documents);
    grammar.namespaces.default = main.target.clone();
    for document in &documents {
        shape::check(document.root(), files);
    }
    let components = Components::new(&documents, files);
    let (rules, contents) = Rules::new(&mut grammar);
    let mut builder = Builder {
        files,
        components: &components,
        grammar,
        rules,
        depth: 0,
        types: FxHashMap::default(),
        definitions: Vec::new(),
        contents,
        elements: FxHashMap::default(),
        untyped: Vec::new(),
        members: FxHashMap::default(),
        substitutions: FxHashMap::default(),
        groups: FxHashMap::default(),
        attribute_groups: FxHashMap::default(),
        references: Vec::new(),
        current_type: None,
        shared_constraints: Vec::new(),
    };
    builder.build();
    builder.assertions();
    Some(Grammar { dialect: Dialect::Xsd(Box::new(builder.rules)), ..builder.grammar })
}

/// In each table of what has been built, `None` marks what is being built, and so finds cycles.
struct Builder<'a, 'f> {
    files: &'a mut Files<'f>,
    components: &'a Components<'a>,
    grammar: Grammar,
    rules: Rules,
    depth: usize,
    /// The type whose content model is being built.
    current_type: Option<TypeId>,
    types: FxHashMap<ItemKey, Option<TypeId>>,
    /// Each type that the schema defines. A base comes before what derives from it.
    definitions: Vec<(TypeId, Item<'a>)>,
    contents: FxHashMap<TypeId, Content>,
    elements: FxHashMap<ItemKey, Option<ElementId>>,
    /// Every element declaration, until the content of its type is known.
    untyped: Vec<(ElementId, Item<'a>)>,
    /// The elements that name each element as their `substitutionGroup`.
    members: FxHashMap<ElementId, Vec<ElementId>>,
    substitutions: FxHashMap<ElementId, ModelId>,
    groups: FxHashMap<ItemKey, Option<ModelId>>,
    attribute_groups: FxHashMap<ItemKey, Option<Uses>>,
    /// Each `keyref`, until every key is known.
    references: Vec<(ConstraintId, Item<'a>)>,
    /// Likewise each `ref` to a constraint, with the element that it stands in.
    shared_constraints: Vec<(ElementId, Item<'a>)>,
}

impl<'a> Builder<'a, '_> {
    /// Elements and types may refer to each other in a cycle, so each gets its number before any
    /// gets its content.
    fn build(&mut self) {
        let components = self.components;
        let globals: Vec<_> =
            components.all(Space::Element).filter_map(|it| self.element(it)).collect();
        let roots: Vec<_> = globals.into_iter().map(|it| self.element_model(it)).collect();
        self.grammar.start = self.grammar.models.choice(roots);
        for item in components.all(Space::Type) {
            self.defined_type(item);
        }
        for item in components.all(Space::Group) {
            self.group(item);
        }
        for item in components.all(Space::AttributeGroup) {
            self.attribute_group(item);
        }
        for item in components.all(Space::Attribute) {
            self.global_attribute(item);
        }
        let mut next = 0;
        while let Some(&(id, _)) = self.definitions.get(next) {
            self.content(id);
            next += 1;
        }
        self.label_elements();
        for (id, item) in std::mem::take(&mut self.untyped) {
            self.complete_element(id, item);
        }
        self.resolve_references();
    }

    fn error(&mut self, item: Item, attribute: &str, message: impl Into<String>) {
        self.files.report(item.place(attribute).problem(message));
    }

    /// Runs one level of a recursion through references, unless there are too many.
    fn nested<T>(&mut self, item: Item, build: impl FnOnce(&mut Self) -> T) -> Option<T> {
        if self.depth >= DEEPEST {
            self.error(item, "name", too_deep());
            return None;
        }
        self.depth += 1;
        let built = build(self);
        self.depth -= 1;
        Some(built)
    }

    fn cycle<T>(&mut self, item: Item) -> Option<T> {
        let message =
            format!("`{}` is defined in terms of itself", item.get("name").unwrap_or(item.tag()));
        self.error(item, "name", message);
        None
    }

    /// Expands a QName that `attribute` holds.
    fn name(&mut self, item: Item, attribute: &str, written: &str) -> Option<Name> {
        let name = item.resolve(written);
        if name.is_none() {
            self.error(
                item,
                attribute,
                match written.split_once(':') {
                    Some((prefix, _)) if item.node.lookup_namespace_uri(Some(prefix)).is_none() => {
                        format!("the prefix `{prefix}` is not bound; declare `xmlns:{prefix}`")
                    }
                    _ => format!("`{written}` is not a name"),
                },
            );
        }
        name
    }

    /// The global component that `attribute` names.
    fn referenced(&mut self, item: Item<'a>, attribute: &str, space: Space) -> Option<Item<'a>> {
        let name = self.name(item, attribute, item.get(attribute)?)?;
        self.component(item, attribute, space, &name)
    }

    fn component(
        &mut self,
        item: Item<'a>,
        attribute: &str,
        space: Space,
        name: &Name,
    ) -> Option<Item<'a>> {
        let found = self.components.find(space, name, item, attribute);
        if found.is_none()
            && !self.files.is_full()
            && !self.components.is_incomplete(&name.namespace)
        {
            let builtins = self.rules.type_names.keys().filter(|_| space == Space::Type);
            let known: Vec<_> = self.components.names(space).chain(builtins).collect();
            let place = |uri: &Symbol| {
                if uri.is_empty() { "no namespace".to_owned() } else { format!("`{uri}`") }
            };
            let mend = match known.iter().find(|other| other.local == name.local) {
                Some(other) => format!(
                    " in {}, but there is one in {}",
                    place(&name.namespace),
                    place(&other.namespace)
                ),
                None if !known.iter().any(|other| other.namespace == name.namespace)
                    && name.namespace != item.document.target =>
                {
                    format!(
                        " in {}; import that namespace with a `schemaLocation`",
                        place(&name.namespace)
                    )
                }
                None => suggestion(&name.local, known.iter().map(|other| &*other.local)),
            };
            self.error(
                item,
                attribute,
                format!("there is no {} `{}`{mend}", space.noun(), name.local),
            );
        }
        found
    }
}
