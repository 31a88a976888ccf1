//! Types learned from sample documents.
//!
//! As in a DTD, there is one type for each element name. It accepts every sample, and says no more
//! than which attributes and children occur, how often, and in what order.

mod order;

use indexmap::{IndexMap, IndexSet};
use pleach_ir::{Attributes, Element, Name, NameClass, Namespaces, Pattern, Symbol, Table, Value};
use pleach_xml::Document;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use self::order::Sequences;
use crate::Types;

#[derive(Default)]
pub struct Learner {
    /// By namespace and local name, in the order of first appearance.
    elements: IndexMap<Name, Seen, FxBuildHasher>,
    roots: IndexSet<usize>,
    namespaces: Namespaces,
}

/// What the elements of one name were seen to hold.
#[derive(Default)]
struct Seen {
    count: usize,
    /// With how many of the elements have each.
    attributes: IndexMap<Name, usize, FxBuildHasher>,
    has_text: bool,
    children: Sequences,
}

/// A name to look up without allocating. It hashes as a [`Name`] does.
#[derive(Hash)]
struct Borrowed<'a>(&'a str, &'a str);

impl indexmap::Equivalent<Name> for Borrowed<'_> {
    fn equivalent(&self, name: &Name) -> bool {
        self.1 == &*name.local && self.0 == &*name.namespace
    }
}

fn index<V: Default>(
    map: &mut IndexMap<Name, V, FxBuildHasher>,
    namespace: Option<&str>,
    local: &str,
) -> usize {
    let namespace = namespace.unwrap_or("");
    let known = map.get_index_of(&Borrowed(namespace, local));
    known.unwrap_or_else(|| map.insert_full(Name::new(namespace, local), V::default()).0)
}

impl Learner {
    pub fn add(&mut self, document: &Document) {
        let root = document.tree().root_element();
        if self.roots.is_empty() {
            self.namespaces.default = root.tag_name().namespace().unwrap_or("").into();
        }
        let root_index = self.element(root);
        self.roots.insert(root_index);
        let mut children = Vec::new();
        for element in root.descendants().filter(|node| node.is_element()) {
            let own = self.element(element);
            children.clear();
            children.extend(
                element.children().filter(|it| it.is_element()).map(|child| self.element(child)),
            );
            let seen = &mut self.elements[own];
            let mut texts =
                element.children().filter(|child| child.is_text()).filter_map(|child| child.text());
            seen.has_text = seen.has_text || texts.any(|text| !pleach_xml::is_space(text));
            seen.children.add(&children);
            seen.count += 1;
            let known = seen.attributes.len();
            for attribute in element.attributes() {
                let attribute =
                    index(&mut seen.attributes, attribute.namespace(), attribute.name());
                seen.attributes[attribute] += 1;
            }
            if seen.count == 1 || seen.attributes.len() > known {
                self.learn_prefixes(element);
            }
        }
    }

    /// `ALIAS` is the type of the root, and `ALIAS.person` that of each `person`. With the empty
    /// alias the names are like `Person`.
    pub fn finish(self, alias: &str) -> Types {
        let names = self.names(alias);
        let reference = |index: usize| Pattern::named(names[index].clone());
        let mut root = Pattern::union(self.roots.iter().copied().map(reference));
        let mut table = Table::default();
        if !alias.is_empty() {
            table.define(alias, std::mem::replace(&mut root, Pattern::named(alias)));
        }
        for ((name, seen), definition) in self.elements.iter().zip(&names) {
            let attributes = seen.attributes.iter().map(|(name, &count)| {
                let attribute = Attributes::one(NameClass::Name(name.clone()), Value::Any);
                if count == seen.count { attribute } else { attribute.optional() }
            });
            let content = match (seen.has_text, seen.children.members()) {
                (false, _) => seen.children.pattern(&reference),
                (true, members) if members.is_empty() => Pattern::Text,
                (true, members) => Pattern::union(
                    [Pattern::TextNode].into_iter().chain(members.into_iter().map(reference)),
                )
                .star(),
            };
            let element = Element {
                attributes: attributes.collect(),
                closed: true,
                ..Element::new(NameClass::Name(name.clone()), content)
            };
            table.define(definition.clone(), element.into());
        }
        Types::without_schema(table, self.namespaces, root)
    }

    fn element(&mut self, element: roxmltree::Node) -> usize {
        index(&mut self.elements, element.tag_name().namespace(), element.tag_name().name())
    }

    fn learn_prefixes(&mut self, element: roxmltree::Node) {
        let used = element
            .attributes()
            .filter_map(|it| it.namespace())
            .chain(element.tag_name().namespace());
        for uri in used {
            if let Some(prefix) = element.lookup_prefix(uri) {
                self.namespaces.suggest(prefix, uri);
            }
        }
    }

    fn names(&self, alias: &str) -> Vec<Symbol> {
        let (mut taken, mut numbers) = (FxHashSet::default(), FxHashMap::default());
        let spell = |name: &str| {
            if alias.is_empty() { capitalized(name) } else { format!("{alias}.{name}") }
        };
        let names = self.elements.keys().map(|name| {
            let prefixed = self
                .namespaces
                .prefix(&name.namespace)
                .map(|prefix| format!("{prefix}.{}", name.local));
            let numbers = numbers.entry(&name.local).or_insert(2..);
            let numbered = numbers.map(|number| format!("{}.{number}", name.local));
            let mut choices = [name.local.to_string()]
                .into_iter()
                .chain(prefixed)
                .chain(numbered)
                .map(|it| spell(&it));
            choices.find(|choice| taken.insert(choice.clone())).unwrap_or_default().into()
        });
        names.collect()
    }
}

/// `first-name` as `FirstName`.
fn capitalized(name: &str) -> String {
    let words = name.split(['-', '_', '.']).flat_map(|word| {
        let mut letters = word.chars();
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters)
    });
    Some(words.collect::<String>())
        .filter(|joined| pleach_xml::is_ncname(joined))
        .unwrap_or_else(|| name.to_owned())
}
