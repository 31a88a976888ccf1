//! Patterns and paths back into source text.

mod expr;
mod pattern;

use crate::{Name, NameClass, Namespaces, Symbol};

/// Prints in the prefixes of one scope, and invents a prefix for a namespace that has none.
pub struct Printer {
    namespaces: Namespaces,
    given: usize,
}

impl Printer {
    pub fn new(namespaces: &Namespaces) -> Printer {
        Printer { namespaces: namespaces.clone(), given: namespaces.prefixes.len() }
    }

    /// The prefixes invented so far, with their URIs. What was printed needs them in scope.
    pub fn invented(&self) -> &[(Symbol, Symbol)] {
        &self.namespaces.prefixes[self.given..]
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
        if let Some(prefix) = self.namespaces.prefix(uri) {
            return prefix;
        }
        let stem = match &**uri {
            "" => "local",
            crate::XSI_NAMESPACE => "xsi",
            "http://www.w3.org/1999/xlink" => "xlink",
            _ => "ns",
        };
        let mut prefix = stem.to_owned();
        for number in 2.. {
            if self.namespaces.uri(&prefix).is_none() {
                break;
            }
            prefix = format!("{stem}{number}");
        }
        self.namespaces.bind(prefix.as_str(), uri.clone());
        prefix.into()
    }
}

/// Wraps `text`, which binds as tightly as `own`, for a place that needs `needed`.
fn parenthesized<P: Ord>(text: String, own: P, needed: P) -> String {
    if own < needed { format!("({text})") } else { text }
}
