//! `unique`, `key` and `keyref`, with the small part of XPath that they use.

use pleach_ir::{Name, NameClass};

use super::{Builder, sources::Item};
use crate::{arena::id, datatype::Context, words::suggestion};

id!(ConstraintId for Constraint);

#[derive(Debug)]
pub(crate) struct Constraint {
    pub(crate) name: Name,
    pub(crate) kind: ConstraintKind,
    /// The branches of a union.
    pub(crate) selector: Vec<Path>,
    /// Each as it is written, and its branches.
    pub(crate) fields: Vec<(String, Vec<Path>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ConstraintKind {
    Unique,
    Key,
    Reference(ConstraintId),
}

/// `.//a/b/@c`, with each part optional.
#[derive(Debug)]
pub(crate) struct Path {
    pub(crate) is_descendant: bool,
    pub(crate) steps: Vec<NameClass>,
    pub(crate) attribute: Option<NameClass>,
}

impl<'a> Builder<'a, '_> {
    pub(super) fn constraint(&mut self, item: Item<'a>) -> Option<ConstraintId> {
        let kind = match item.tag() {
            "key" => ConstraintKind::Key,
            "unique" | "keyref" => ConstraintKind::Unique,
            _ => return None,
        };
        let name = Name::new(item.source.target.clone(), item.get("name")?);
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
            let Some(name) = self.name(item, "refer", item.get("refer").unwrap_or("")) else {
                continue;
            };
            let constraints = &mut self.rules.constraints;
            let key = constraints
                .iter()
                .find(|(_, it)| it.name == name)
                .map(|(key, it)| (key, it.fields.len()));
            let message = match key {
                Some((key, fields)) if fields == constraints[id].fields.len() => {
                    constraints[id].kind = ConstraintKind::Reference(key);
                    continue;
                }
                Some(_) => format!("`{}` has a different number of fields", name.local),
                None => {
                    let suggestion =
                        suggestion(&name.local, constraints.iter().map(|(_, it)| &*it.name.local));
                    format!(
                        "there is no key `{}` in the namespace \"{}\"{suggestion}",
                        name.local, name.namespace
                    )
                }
            };
            self.error(item, "refer", message);
        }
    }

    fn paths(&mut self, item: Item) -> Option<Vec<Path>> {
        let compact: String = item.get("xpath")?.split_ascii_whitespace().collect();
        let paths: Option<Vec<_>> = compact.split('|').map(|branch| path(branch, item)).collect();
        if paths.is_none() {
            let message = "a key's path must have the form `a/b`, `.//a` or `a/@b`, and its prefixes must be bound";
            self.error(item, "xpath", message);
        }
        paths
    }
}

fn path(text: &str, item: Item) -> Option<Path> {
    let below = text.strip_prefix(".//");
    let mut path = Path { is_descendant: below.is_some(), steps: Vec::new(), attribute: None };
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
        .or_else(|| item.source.root().get("xpathDefaultNamespace"))
    {
        Some("##targetNamespace") => &item.source.target,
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
