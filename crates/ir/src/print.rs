//! Patterns and paths back into source text.

mod expr;
mod pattern;

use rustc_hash::FxHashMap;

use crate::{Name, NameClass, Namespaces, Symbol};

/// Prints in the prefixes of one scope, and invents a prefix for a namespace that has none.
#[derive(Default)]
pub struct Printer {
    namespaces: Namespaces,
    invented: Vec<(Symbol, Symbol)>,
    /// The prefix of each URI that was printed.
    prefixes: FxHashMap<Symbol, Symbol>,
    /// For each stem of an invented prefix, the last number that was tried.
    numbers: FxHashMap<&'static str, usize>,
}

impl Printer {
    pub fn new(namespaces: &Namespaces) -> Printer {
        Printer { namespaces: namespaces.clone(), ..Printer::default() }
    }

    /// The prefixes invented so far, with their URIs. What was printed needs them in scope.
    pub fn invented(&self) -> &[(Symbol, Symbol)] {
        &self.invented
    }

    pub fn element_name(&mut self, name: &Name) -> String {
        self.name(name, name.namespace == self.namespaces.default)
    }

    /// Without the `@`.
    pub fn attribute_name(&mut self, name: &Name) -> String {
        self.name(name, name.namespace.is_empty())
    }

    /// A string literal. A quote inside it is doubled, as in XPath 2.0, only if both kinds occur.
    pub fn literal(text: &str) -> String {
        if text.contains('"') && !text.contains('\'') {
            format!("'{text}'")
        } else {
            format!("\"{}\"", text.replace('"', "\"\""))
        }
    }

    fn name(&mut self, name: &Name, unprefixed: bool) -> String {
        if unprefixed {
            return name.local.to_string();
        }
        format!("{}:{}", self.prefix(&name.namespace), name.local)
    }

    /// One of the four forms that a name test can take, or `None` for a union or a difference.
    fn name_test(&mut self, class: &NameClass, attribute: bool) -> Option<String> {
        Some(match class {
            NameClass::Name(name) if attribute => self.attribute_name(name),
            NameClass::Name(name) => self.element_name(name),
            NameClass::Any => "*".to_owned(),
            NameClass::Namespace(uri) => format!("{}:*", self.prefix(uri)),
            NameClass::Local(local) => format!("*:{local}"),
            NameClass::Union(_) | NameClass::Except(..) => return None,
        })
    }

    fn prefix(&mut self, uri: &Symbol) -> Symbol {
        if let Some(prefix) = self.prefixes.get(uri) {
            return prefix.clone();
        }
        let prefix = self.namespaces.prefix(uri).unwrap_or_else(|| self.invent(uri));
        self.prefixes.insert(uri.clone(), prefix.clone());
        prefix
    }

    fn invent(&mut self, uri: &Symbol) -> Symbol {
        let stem = match &**uri {
            "" => "local",
            crate::XSI_NAMESPACE => "xsi",
            "http://www.w3.org/1999/xlink" => "xlink",
            _ => "ns",
        };
        let number = self.numbers.entry(stem).or_default();
        loop {
            *number += 1;
            let prefix = if *number == 1 { stem.to_owned() } else { format!("{stem}{number}") };
            if self.namespaces.uri(&prefix).is_none() {
                self.invented.push((prefix.as_str().into(), uri.clone()));
                return prefix.into();
            }
        }
    }
}

/// Wraps `text`, which binds as tightly as `own`, for a place that needs `needed`.
fn parenthesized<P: Ord>(text: String, own: P, needed: P) -> String {
    if own < needed { format!("({text})") } else { text }
}
