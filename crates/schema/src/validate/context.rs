//! What a document has declared so far: prefixes, entities and IDs.

use std::{ops::Range, sync::Arc};

use pleach_datatypes::{Context, Role, SimpleType, words::excerpt};
use pleach_xml::dtd::{Dtd, EntityValue};
use rustc_hash::FxHashSet;

use super::Invalid;

#[derive(Default)]
pub(super) struct DocumentContext {
    /// Prefixes with their namespaces, innermost last.
    pub(super) bindings: Vec<(Box<str>, Box<str>)>,
    /// Where unparsed entities may be declared.
    pub(super) dtds: Vec<Arc<Dtd>>,
}

impl DocumentContext {
    /// A prefix that stands for the namespace here. The empty one counts only for elements.
    pub(super) fn prefix(&self, namespace: &str, attribute: bool) -> Option<&str> {
        match namespace {
            pleach_ir::XML_NAMESPACE => return Some("xml"),
            "" if attribute || self.namespace("").is_none_or(str::is_empty) => return Some(""),
            _ => {}
        }
        let prefixes = self.bindings.iter().map(|(prefix, _)| &**prefix);
        let usable = prefixes
            .filter(|it| !(attribute && it.is_empty()) && self.namespace(it) == Some(namespace));
        usable.min_by_key(|prefix| prefix.len())
    }
}

impl Context for DocumentContext {
    fn namespace(&self, prefix: &str) -> Option<&str> {
        self.bindings.iter().rev().find(|binding| &*binding.0 == prefix).map(|binding| &*binding.1)
    }

    fn has_unparsed_entity(&self, name: &str) -> bool {
        let mut declared = self.dtds.iter().filter_map(|dtd| dtd.entity(name));
        declared.any(|entity| matches!(entity.value, EntityValue::Unparsed { .. }))
    }
}

#[derive(Default)]
pub(super) struct Ids {
    seen: FxHashSet<Box<str>>,
    /// References to IDs that had not been seen yet.
    forward: Vec<(Box<str>, Range<usize>)>,
}

impl Ids {
    /// Takes note of a valid value, and says if it repeats an ID.
    pub(super) fn record(
        &mut self,
        datatype: &SimpleType,
        text: &str,
        context: &DocumentContext,
        range: &Range<usize>,
    ) -> Option<String> {
        let mut repeated = None;
        datatype.roles(text, context, &mut |role, name| match role {
            Role::Id if !self.seen.insert(name.into()) => {
                repeated = Some(format!("the ID \"{}\" is already in use", excerpt(name)));
            }
            Role::Reference if !self.seen.contains(name) => {
                self.forward.push((name.into(), range.clone()))
            }
            Role::Id | Role::Reference => {}
        });
        repeated
    }

    pub(super) fn dangling(&self) -> impl Iterator<Item = Invalid> {
        self.forward.iter().filter(|(name, _)| !self.seen.contains(name)).map(|(name, range)| {
            Invalid {
                message: format!("no element has the ID \"{}\"", excerpt(name)),
                range: range.clone(),
            }
        })
    }
}
