//! The outline of the input as plain data, for an analysis that needs no order and no counts.

use std::sync::Arc;

use pleach_ir::{Definitions, Element, Name, NameClass, Pattern, Symbol, Value};
use pleach_patterns::{Atoms, Guard, Kind, Labels, Outline, Store};
use rustc_hash::FxHashMap;

use crate::Input;

/// The kinds of element that the input can have. Each is known by its index.
pub struct ElementKinds {
    pub roots: Arc<[u32]>,
    pub all: Vec<ElementKind>,
}

pub struct ElementKind {
    pub name: NameClass,
    /// It stands for a schema's wildcard.
    pub is_wildcard: bool,
    /// Kinds with the same content share this list.
    pub children: Arc<[u32]>,
    /// Each with its values, if they are listed.
    pub attributes: Vec<(NameClass, Option<Vec<Symbol>>)>,
    /// The values of its text, if they are listed.
    pub values: Option<Vec<Symbol>>,
    /// The definitions that declare it.
    pub definitions: Vec<Symbol>,
}

/// How many names are followed in the search for a list of values.
const MAX_UNFOLDINGS: usize = 8;

impl Input {
    /// `None` if the type is too intricate to have an outline.
    pub fn element_kinds(&self, definitions: &Definitions) -> Option<ElementKinds> {
        let (outline, mut store) = (self.outline.as_ref()?, self.store.clone());
        let elements = self.element_atoms();
        let indexes = |atoms: Atoms| -> Arc<[u32]> {
            atoms
                .iter()
                .filter_map(|atom| Some(elements.binary_search(&atom).ok()? as u32))
                .collect()
        };
        let mut by_content = FxHashMap::default();
        let mut all = Vec::new();
        for &atom in &elements {
            let data = store.guard(atom);
            let children = by_content
                .entry(data.content)
                .or_insert_with(|| indexes(outline.children(&Atoms::from_iter([atom]))));
            let values = store
                .source(atom)
                .and_then(|it| text_values(&it.as_element()?.content, definitions));
            all.push(ElementKind {
                name: store.name_class(data.test.labels, Kind::Element),
                is_wildcard: data.wildcard,
                children: children.clone(),
                attributes: attributes(&mut store, outline, atom),
                values,
                definitions: store.holders_of(atom).to_vec(),
            });
        }
        Some(ElementKinds { roots: indexes(outline.children(outline.roots())), all })
    }

    /// For each of the [`ElementKinds`], a pattern that all its elements match, if one is known.
    pub fn element_declarations(&self) -> Vec<Option<Arc<Element>>> {
        let declaration = |atom| self.store.source(atom)?.as_element().cloned();
        self.element_atoms().into_iter().map(declaration).collect()
    }

    pub(crate) fn element_atoms(&self) -> Vec<Guard> {
        let Some(outline) = &self.outline else { return Vec::new() };
        let mut store = self.store.clone();
        let is_element =
            |&atom: &Guard| store.labels_overlap(store.guard(atom).test.labels, Labels::ELEMENTS);
        outline.all().iter().filter(is_element).collect()
    }
}

fn attributes(
    store: &mut Store,
    outline: &Outline,
    atom: Guard,
) -> Vec<(NameClass, Option<Vec<Symbol>>)> {
    let (possible, named) = (outline.attributes(atom), store.named_attributes(atom));
    let (named, others) =
        (store.meet_labels(possible, named), store.subtract_labels(possible, named));
    let mut values: FxHashMap<&Name, Option<Vec<Symbol>>> = FxHashMap::default();
    let mut classes = Vec::new();
    if let Some(Pattern::Element(element)) = store.source(atom) {
        for item in &element.attributes {
            item.walk(&mut |attribute, _| match &attribute.name {
                NameClass::Name(name) => {
                    let all = values.entry(name).or_insert(Some(Vec::new()));
                    *all = all.take().zip(listed(&attribute.value)).map(|(a, b)| [&a, b].concat());
                }
                class => classes.push(class),
            });
        }
    }
    let with_values = |name: Name| {
        let is_also_open = classes.iter().any(|it| it.contains(&name.namespace, &name.local));
        let listed = values.remove(&name).flatten().filter(|_| !is_also_open);
        (NameClass::Name(name), listed)
    };
    let mut all: Vec<_> = store.names(named).into_iter().flatten().map(with_values).collect();
    if others != Labels::NONE {
        match store.name_class(others, Kind::Attribute) {
            NameClass::Union(classes) => all.extend(classes.into_iter().map(|it| (it, None))),
            class => all.push((class, None)),
        }
    }
    all
}

fn listed(value: &Value) -> Option<&[Symbol]> {
    match value {
        Value::Strings(all) | Value::Tokens(all) => Some(all),
        Value::Any | Value::Data(_) => None,
    }
}

fn text_values<'a>(mut content: &'a Pattern, definitions: &'a Definitions) -> Option<Vec<Symbol>> {
    for _ in 0..MAX_UNFOLDINGS {
        match content {
            Pattern::Value(value) => return listed(value).map(<[_]>::to_vec),
            Pattern::Named(name, _) => content = definitions.pattern(name)?,
            _ => break,
        }
    }
    None
}
