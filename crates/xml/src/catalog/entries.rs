//! One catalog file.

use std::path::{Component, Path, PathBuf};

use pleach_system::System;

use crate::{At, Element, Flow, Handler, Loader, XML_NAMESPACE, read_xml_text, uri};

const NAMESPACE: &str = "urn:oasis:names:tc:entity:xmlns:xml:catalog";

#[derive(Debug)]
pub(super) struct Entry {
    pub(super) key: Key,
    pub(super) action: Action,
    /// The identifier, or its start or end, normalised.
    pub(super) text: String,
    /// `None` if the entry points off this machine.
    pub(super) target: Option<PathBuf>,
    pub(super) prefers_public: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Key {
    Public,
    System,
    Uri,
}

/// In order of precedence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Action {
    Exact,
    Rewrite,
    Suffix,
    Delegate,
    Next,
}

impl Key {
    /// Sections 6.2 and 6.3.
    pub(super) fn normalize(self, id: &str) -> String {
        match self {
            Key::Public => id.split_ascii_whitespace().collect::<Vec<_>>().join(" "),
            Key::System | Key::Uri => uri::escape(id),
        }
    }
}

impl Entry {
    pub(super) fn rewrite(start: &str, target: &Path) -> Entry {
        let (key, action, target) = (Key::Uri, Action::Rewrite, Some(target.to_owned()));
        Entry { key, action, text: key.normalize(start), target, prefers_public: true }
    }

    pub(super) fn matches(&self, id: &str) -> bool {
        match self.action {
            Action::Exact => id == self.text,
            Action::Rewrite | Action::Delegate => id.starts_with(&self.text),
            Action::Suffix => id.ends_with(&self.text),
            Action::Next => false,
        }
    }

    pub(super) fn apply(&self, id: &str) -> Option<PathBuf> {
        let mut path = self.target.clone()?;
        if self.action == Action::Rewrite {
            let rest = uri::percent_decode(&id[self.text.len()..]);
            // What a catalog gives is trusted, so a document must not climb out of the prefix.
            if Path::new(&rest).components().any(|part| part == Component::ParentDir) {
                return None;
            }
            path.as_mut_os_string().push(rest);
        }
        Some(path)
    }
}

pub(super) fn read(system: &dyn System, file: &Path) -> Vec<Entry> {
    let folder = Some(system.absolute(file).with_file_name(""));
    let outermost = Group { system, folder, prefers_public: true };
    let mut reader = Reader { entries: Vec::new(), groups: vec![outermost] };
    // Reading its DTD could lead back to this catalog.
    let is_read = system.is_file(file)
        && read_xml_text(system, file).is_ok_and(|it| {
            Loader::isolated().stream(it.text.as_str().into(), &mut reader).is_ok()
        });
    if is_read { reader.entries } else { Vec::new() }
}

struct Reader<'a> {
    entries: Vec<Entry>,
    groups: Vec<Group<'a>>,
}

/// What `xml:base` and `prefer` say here.
#[derive(Clone)]
struct Group<'a> {
    system: &'a dyn System,
    /// `None` if the base is off this machine.
    folder: Option<PathBuf>,
    prefers_public: bool,
}

impl Group<'_> {
    /// A final `/` is kept, since a rewrite appends to it.
    fn resolve(&self, reference: &str) -> Option<PathBuf> {
        let folder = self.folder.as_deref().or(uri::scheme(reference).map(|_| Path::new("")))?;
        let path = uri::to_path(self.system, reference, folder)?;
        Some(if names_folder(reference) { path.join("") } else { path })
    }
}

fn names_folder(reference: &str) -> bool {
    matches!(reference.rsplit('/').next(), Some("" | "." | ".."))
}

impl Handler for Reader<'_> {
    fn start(&mut self, element: &Element) -> Flow {
        let is_known = element.namespace() == NAMESPACE
            && (element.local_name() == "catalog") == (self.groups.len() == 1);
        let Some(mut group) = self.groups.last().filter(|_| is_known).cloned() else {
            return Flow::Skip;
        };
        if let Some(base) = element.attribute(XML_NAMESPACE, "base") {
            let path = group.resolve(&base);
            group.folder =
                path.map(|it| if names_folder(&base) { it } else { it.with_file_name("") });
        }
        if !matches!(element.local_name(), "catalog" | "group") {
            self.entries.extend(entry(element, &group));
            return Flow::Skip;
        }
        match element.attribute("", "prefer").as_deref().map(str::trim_ascii) {
            Some("public") => group.prefers_public = true,
            Some("system") => group.prefers_public = false,
            _ => {}
        }
        self.groups.push(group);
        Flow::Continue
    }

    fn end(&mut self, _: &At) -> Flow {
        self.groups.pop();
        Flow::Continue
    }
}

fn entry(element: &Element, group: &Group) -> Option<Entry> {
    let (key, action, from, to) = match element.local_name() {
        "public" => (Key::Public, Action::Exact, "publicId", "uri"),
        "system" => (Key::System, Action::Exact, "systemId", "uri"),
        "uri" => (Key::Uri, Action::Exact, "name", "uri"),
        "rewriteSystem" => (Key::System, Action::Rewrite, "systemIdStartString", "rewritePrefix"),
        "rewriteURI" => (Key::Uri, Action::Rewrite, "uriStartString", "rewritePrefix"),
        "systemSuffix" => (Key::System, Action::Suffix, "systemIdSuffix", "uri"),
        "uriSuffix" => (Key::Uri, Action::Suffix, "uriSuffix", "uri"),
        "delegatePublic" => (Key::Public, Action::Delegate, "publicIdStartString", "catalog"),
        "delegateSystem" => (Key::System, Action::Delegate, "systemIdStartString", "catalog"),
        "delegateURI" => (Key::Uri, Action::Delegate, "uriStartString", "catalog"),
        "nextCatalog" => (Key::Uri, Action::Next, "catalog", "catalog"),
        _ => return None,
    };
    let text = key.normalize(&element.attribute("", from)?);
    let target = group.resolve(&element.attribute("", to)?);
    Some(Entry { key, action, text, target, prefers_public: group.prefers_public })
}
