//! Internal to Pleach: schemas and samples into patterns, and validation.
//!
//! Every kind of schema is read into one grammar. From it come the schema's [`Types`], which hold
//! every valid document and are exact wherever patterns can say so, and its [`Validator`], which
//! also checks what patterns cannot say. Validation takes constant time for each node, apart from
//! the first visit to each state of a content model, and memory only for open elements and keys.

mod arena;
mod dtd;
mod export;
mod grammar;
mod learn;
mod load;
mod names;
mod native;
mod own;
mod problem;
mod proofs;
mod relaxng;
#[cfg(test)]
mod tests;
mod validate;
mod versions;
mod xsd;

use std::sync::Arc;

use pleach_datatypes::words;
use pleach_ir::{Definitions, Pattern, Symbol};

use crate::grammar::{Dialect, ElementId, Grammar};
pub use crate::{
    export::Types,
    learn::Learner,
    load::{Loaded, load, load_all},
    own::{NamedRules, Reference},
    problem::{Declaration, FileRange, Problem},
    validate::{Invalid, Validator},
};

/// A schema, cheap to clone. Two are equal only if they come from the same load.
#[derive(Clone)]
pub struct Schema {
    grammar: Arc<Grammar>,
    /// The declarations that the root must have, if the user chose one.
    roots: Option<Vec<ElementId>>,
    /// The local name that the root must have, besides.
    root_name: Option<Symbol>,
    /// It is the DTD that the documents themselves declare, which puts more demands on them.
    is_doctype: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Dtd,
    Xsd,
    RelaxNg,
    Pleach,
}

impl Schema {
    /// The schema whose documents are those of a type: that of the root element, or a
    /// `document-node(..)`.
    pub fn from_pattern(root: &Pattern, definitions: &Definitions) -> Schema {
        Schema::new(native::grammar(root, definitions))
    }

    fn new(grammar: Grammar) -> Schema {
        Schema { grammar: Arc::new(grammar), roots: None, root_name: None, is_doctype: false }
    }

    pub fn kind(&self) -> Kind {
        match self.grammar.dialect {
            Dialect::Dtd(_) => Kind::Dtd,
            Dialect::Xsd(_) => Kind::Xsd,
            Dialect::RelaxNg => Kind::RelaxNg,
            Dialect::Pleach => Kind::Pleach,
        }
    }

    /// The schema as patterns whose names start with `alias`. `root` is as for [`Self::with_root`].
    pub fn types(&self, alias: &str, root: Option<&str>) -> Result<Types, String> {
        if self.kind() == Kind::Pleach {
            return Err("a Pleach type is not imported as a schema".to_owned());
        }
        let rooted = root.map(|root| self.with_root(root)).transpose()?;
        Ok(export::types(rooted.as_ref().unwrap_or(self), alias, export::Purpose::Paths))
    }

    /// The same schema with only this root: a local name, `prefix:name` or `{uri}name`.
    pub fn with_root(&self, root: &str) -> Result<Schema, String> {
        let Grammar { elements, namespaces, start, .. } = &*self.grammar;
        let braced = root.strip_prefix('{').and_then(|rest| rest.split_once('}'));
        let (namespace, local) = match (braced, root.split_once(':')) {
            (Some((uri, local)), _) => (Some(uri.into()), local),
            (None, Some((prefix, local))) => (namespaces.uri(prefix), local),
            (None, None) => (None, root),
        };
        let is_named = |&element: &ElementId| {
            let class = &elements[element].name;
            names::local_names(class).iter().any(|name| &***name == local)
                && namespace.as_ref().is_none_or(|namespace| class.contains(namespace, local))
        };
        let mut roots: Vec<_> = self.grammar.elements_in(*start).filter(is_named).collect();
        if roots.is_empty() {
            roots = elements.iter().map(|(element, _)| element).filter(is_named).collect();
        }
        if roots.is_empty() {
            let declared =
                elements.iter().flat_map(|(_, element)| names::local_names(&element.name));
            let suggestion = words::suggestion(local, declared.map(|name| &**name));
            return Err(format!("the schema declares no element `{root}`{suggestion}"));
        }
        // A bare name that several namespaces have means the one without a prefix.
        let is_default =
            |&element: &ElementId| elements[element].name.contains(&namespaces.default, local);
        if namespace.is_none() && roots.iter().any(is_default) {
            roots.retain(is_default);
        }
        Ok(Schema { roots: Some(roots), ..self.clone() })
    }

    /// The declarations that the root may have.
    fn root_elements(&self) -> Vec<ElementId> {
        if let Some(roots) = &self.roots {
            return roots.clone();
        }
        // An element that a DTD gives no `xmlns` cannot be in its namespace and be the root too.
        let all = self.grammar.elements_in(self.grammar.start);
        let (able, others): (Vec<_>, _) = all.partition(|&it| dtd::can_be_root(&self.grammar, it));
        if able.is_empty() { others } else { able }
    }

    /// The same schema, for those of its documents whose root has the local name of `root`.
    pub fn with_root_name(&self, root: &str) -> Schema {
        Schema { root_name: root.rsplit([':', '}']).next().map(Symbol::from), ..self.clone() }
    }

    /// Whether the validator finds fault with an example that was made from the types. It cannot
    /// judge a DTD's root that may not declare its own namespace.
    pub fn refuses_example(&self, example: &pleach_xml::Document) -> bool {
        self.roots.iter().flatten().all(|&root| dtd::can_be_root(&self.grammar, root))
            && !self.validator().validate(example).is_empty()
    }

    /// What the schema uses and the validator does not check.
    pub fn unchecked(&self) -> &[Problem] {
        &self.grammar.unchecked
    }

    /// The one of [`Schema::unchecked`] that points at the first Schematron in it.
    pub fn embedded_rules(&self) -> Option<&Problem> {
        self.unchecked().iter().find(|it| it.message == load::SCHEMATRON_UNCHECKED)
    }

    /// Mistakes in a DTD that XML counts against the validity of every document.
    pub fn faults(&self) -> Vec<Problem> {
        self.grammar.dtd().map(|dtd| dtd::faults(dtd)).unwrap_or_default()
    }

    /// A validator, which gets faster as it sees more documents.
    pub fn validator(&self) -> Validator {
        Validator::new(self.clone())
    }
}

impl PartialEq for Schema {
    fn eq(&self, other: &Schema) -> bool {
        Arc::ptr_eq(&self.grammar, &other.grammar)
            && (&self.roots, &self.root_name) == (&other.roots, &other.root_name)
    }
}

impl Eq for Schema {}

impl std::fmt::Debug for Schema {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Schema").field(&self.kind()).finish()
    }
}
