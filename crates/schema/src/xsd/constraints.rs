//! `unique`, `key` and `keyref`, with the small part of XPath that they use.

use pleach_datatypes::{Context, words::suggestion};
use pleach_ir::{Name, NameClass};

use super::{Builder, documents::Item};
use crate::{arena::id, grammar::ElementId};

id!(ConstraintId for Constraint);

#[derive(Debug)]
pub(crate) struct Constraint {
    pub(crate) name: Name,
    pub(crate) kind: ConstraintKind,
    /// The branches of a union.
    pub(crate) selector: Vec<KeyPath>,
    /// Each as it is written, and its branches.
    pub(crate) fields: Vec<(String, Vec<KeyPath>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ConstraintKind {
    Unique,
    Key,
    Reference(ConstraintId),
}

/// `.//a/b/@c`, with each part optional.
#[derive(Debug)]
pub(crate) struct KeyPath {
    pub(crate) is_descendant: bool,
    pub(crate) steps: Vec<NameClass>,
    pub(crate) attribute: Option<NameClass>,
}

impl<'a> Builder<'a, '_> {
    /// The constraint that `item` declares on `owner`. One that it only names is added later.
    pub(super) fn constraint(&mut self, item: Item<'a>, owner: ElementId) -> Option<ConstraintId> {
        let kind = match item.tag() {
            "key" => ConstraintKind::Key,
            "unique" | "keyref" => ConstraintKind::Unique,
            _ => return None,
        };
        if item.raw("ref").is_some() {
            self.shared_constraints.push((owner, item));
            return None;
        }
        let name = Name::new(item.document.target.clone(), item.get("name")?);
        let selector = self.paths(item.child(&["selector"])?)?;
        let fields = item.children().filter(|child| child.tag() == "field");
        let fields = fields.map(|field| Some((field.get("xpath")?.to_owned(), self.paths(field)?)));
        let fields = fields.collect::<Option<_>>()?;
        let id = self.rules.constraints.push(Constraint { name, kind, selector, fields });
        if item.tag() == "keyref" {
            self.references.push((id, item));
        }
        Some(id)
    }

    pub(super) fn resolve_references(&mut self) {
        for (id, item) in std::mem::take(&mut self.references) {
            let Some(key) = self.named_constraint(item, "refer") else { continue };
            let constraints = &mut self.rules.constraints;
            if constraints[key].fields.len() == constraints[id].fields.len() {
                constraints[id].kind = ConstraintKind::Reference(key);
            } else {
                let name = &constraints[key].name.local;
                let message = format!("`{name}` has a different number of fields");
                self.error(item, "refer", message);
            }
        }
        for (owner, item) in std::mem::take(&mut self.shared_constraints) {
            let Some(id) = self.named_constraint(item, "ref") else { continue };
            let Constraint { name, kind, .. } = &self.rules.constraints[id];
            let tag = match kind {
                ConstraintKind::Unique => "unique",
                ConstraintKind::Key => "key",
                ConstraintKind::Reference(_) => "keyref",
            };
            if tag != item.tag() {
                self.error(item, "ref", format!("`{}` is a `{tag}`; write that here", name.local));
            } else if let Some(declared) = self.rules.declarations.get_mut(&owner) {
                declared.constraints.push(id);
            }
        }
    }

    fn named_constraint(&mut self, item: Item, attribute: &str) -> Option<ConstraintId> {
        let name = self.name(item, attribute, item.get(attribute).unwrap_or(""))?;
        let constraints = &self.rules.constraints;
        if let Some((id, _)) = constraints.iter().find(|(_, it)| it.name == name) {
            return Some(id);
        }
        let suggestion = suggestion(&name.local, constraints.iter().map(|(_, it)| &*it.name.local));
        let Name { namespace, local } = name;
        let message =
            format!("there is no key `{local}` in the namespace \"{namespace}\"{suggestion}");
        self.error(item, attribute, message);
        None
    }

    fn paths(&mut self, item: Item) -> Option<Vec<KeyPath>> {
        let compact: String = item.get("xpath")?.split_ascii_whitespace().collect();
        let paths: Option<Vec<_>> = compact.split('|').map(|branch| path(branch, item)).collect();
        if paths.is_none() {
            let message = "a key's path must have the form `a/b`, `.//a` or `a/@b`, and its prefixes must be bound";
            self.error(item, "xpath", message);
        }
        paths
    }
}

fn path(text: &str, item: Item) -> Option<KeyPath> {
    let below = text.strip_prefix(".//");
    let mut path = KeyPath { is_descendant: below.is_some(), steps: Vec::new(), attribute: None };
    for step in below.unwrap_or(text).split('/').filter(|&step| step != ".") {
        path.attribute.is_none().then_some(())?;
        match step.strip_prefix('@').or_else(|| step.strip_prefix("attribute::")) {
            Some(test) => path.attribute = Some(name_test(test, "", item)?),
            None => path.steps.push(name_test(
                step.strip_prefix("child::").unwrap_or(step),
                default_namespace(&item),
                item,
            )?),
        }
    }
    Some(path)
}

/// Only XSD 1.1 can give one to the names in a path.
fn default_namespace<'a>(item: &'a Item) -> &'a str {
    match item
        .get("xpathDefaultNamespace")
        .or_else(|| item.document.root().get("xpathDefaultNamespace"))
    {
        Some("##targetNamespace") => &item.document.target,
        Some("##defaultNamespace") => item.namespace("").unwrap_or(""),
        Some("##local") | None => "",
        Some(uri) => uri,
    }
}

fn name_test(text: &str, default: &str, item: Item) -> Option<NameClass> {
    let (namespace, local) = match text.split_once(':') {
        None if text == "*" => return Some(NameClass::Any),
        None => (default, text),
        Some(("xml", local)) => (pleach_ir::XML_NAMESPACE, local),
        Some((prefix, local)) => (item.namespace(prefix)?, local),
    };
    match local {
        "*" => Some(NameClass::Namespace(namespace.into())),
        _ => pleach_xml::is_ncname(local).then(|| NameClass::Name(Name::new(namespace, local))),
    }
}
