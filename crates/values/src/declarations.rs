//! What the declaration of an element says of its children, its attributes and its text.

use pleach_ir::{Attributes, Definitions, Element, Name, NameClass, Pattern, Symbol, Value};
use rustc_hash::FxHashMap;

use crate::Count;

/// How many names are followed, one inside the other.
const MAX_DEPTH: usize = 200;

/// Counts the child elements of some names. It remembers the definitions that it has been through.
pub struct Counter<'a> {
    class: &'a NameClass,
    definitions: &'a Definitions,
    known: FxHashMap<&'a Symbol, Count>,
    depth: usize,
}

impl<'a> Counter<'a> {
    pub fn new(class: &'a NameClass, definitions: &'a Definitions) -> Counter<'a> {
        Counter { class, definitions, known: FxHashMap::default(), depth: 0 }
    }

    /// How many such elements a sequence that matches the pattern can have.
    pub fn count(&mut self, pattern: &'a Pattern) -> Count {
        match pattern {
            Pattern::None => Count::NEVER,
            Pattern::Any => Count::ANY,
            Pattern::AnyElement | Pattern::Node => Count::OPTIONAL,
            Pattern::Element(element) => match (&element.name, self.class) {
                (NameClass::Name(name), class) => {
                    Count::of(class.contains(&name.namespace, &name.local).into())
                }
                (_, NameClass::Any) => Count::ONE,
                (own, NameClass::Name(it)) if !own.contains(&it.namespace, &it.local) => {
                    Count::NONE
                }
                _ => Count::OPTIONAL,
            },
            Pattern::Named(name, _) => self.named(name),
            Pattern::Filter(inner, _)
            | Pattern::Bind(inner, ..)
            | Pattern::Difference(inner, _) => self.count(inner),
            Pattern::Repeat { pattern, min, max } => {
                let rounds =
                    (*min.min(&2)..=max.unwrap_or(2).min(2)).map(|it| Count::of(it as usize));
                rounds.fold(Count::NEVER, |all, it| all | it).times(self.count(pattern))
            }
            Pattern::Sequence(all) | Pattern::Interleave(all) => {
                all.iter().fold(Count::NONE, |sum, it| sum.plus(self.count(it)))
            }
            Pattern::Union(all) => all.iter().fold(Count::NEVER, |any, it| any | self.count(it)),
            Pattern::Intersection(all) => {
                all.iter().fold(Count::ANY, |each, it| each & self.count(it))
            }
            _ => Count::NONE,
        }
    }

    fn named(&mut self, name: &'a Symbol) -> Count {
        if let Some(&count) = self.known.get(name) {
            return count;
        }
        let Some(body) = self.definitions.pattern(name).filter(|_| self.depth < MAX_DEPTH) else {
            return Count::ANY;
        };
        // A definition may end in itself.
        self.known.insert(name, Count::ANY);
        self.depth += 1;
        let count = self.count(body);
        self.depth -= 1;
        self.known.insert(name, count);
        count
    }
}

/// Whether each such element has the attribute.
pub fn requires(element: &Element, name: &Name) -> bool {
    fn has(item: &Attributes, name: &Name) -> bool {
        match item {
            Attributes::One(it) | Attributes::Bind(it, ..) => {
                matches!(&it.name, NameClass::Name(own) if own == name)
            }
            Attributes::Optional(_) => false,
            Attributes::Group(all) => all.iter().any(|it| has(it, name)),
            Attributes::Choice(all) => all.iter().all(|it| has(it, name)),
        }
    }
    element.attributes.iter().any(|it| has(it, name))
}

/// The sets of strings that an attribute's value is in one of.
pub fn attribute_values(element: &Element, name: &Name) -> Vec<Value> {
    let mut all = Vec::new();
    for item in &element.attributes {
        item.walk(&mut |attribute, _| {
            if attribute.name.contains(&name.namespace, &name.local) {
                all.push(attribute.value.clone());
            }
        });
    }
    if all.is_empty() { vec![Value::Any] } else { all }
}

/// The same for an element's text. It is empty if the element holds elements and no text.
pub fn text_values(element: &Element, definitions: &Definitions) -> Vec<Value> {
    let (mut all, mut has_elements) = (Vec::new(), false);
    // Each with whether it is all of the content.
    let (mut pending, mut seen) =
        (vec![(&element.content, true)], rustc_hash::FxHashSet::default());
    while let Some((pattern, is_whole)) = pending.pop() {
        match pattern {
            Pattern::Value(value) => all.push(value.clone()),
            Pattern::Any | Pattern::Text | Pattern::TextNode | Pattern::Node => {
                return vec![Value::Any];
            }
            Pattern::Element(_) | Pattern::AnyElement => has_elements = true,
            Pattern::Named(name, _) if seen.insert(name) => {
                pending.extend(definitions.pattern(name).map(|it| (it, is_whole)));
            }
            Pattern::Union(_) | Pattern::Bind(..) | Pattern::Named(..) => {
                pending.extend(pattern.children().map(|it| (it, is_whole)));
            }
            _ => {
                let may_be_empty =
                    matches!(pattern, Pattern::Empty | Pattern::Repeat { min: 0, .. });
                all.extend((is_whole && may_be_empty).then(|| Value::Tokens(vec!["".into()])));
                pending.extend(pattern.children().map(|it| (it, false)));
            }
        }
    }
    let is_blank =
        |value: &Value| matches!(value, Value::Tokens(all) if all.iter().all(|it| it.is_empty()));
    match (has_elements, all.iter().all(is_blank)) {
        (true, true) => Vec::new(),
        (false, false) => all,
        _ => vec![Value::Any],
    }
}
