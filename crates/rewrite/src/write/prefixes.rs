//! The prefixes in scope in the text that is being written.

use std::borrow::Cow;

use pleach_xml::{Document, Node, Tree, XML_NAMESPACE};

use crate::{draft::Draft, tag::Tag};

#[derive(Default)]
pub(super) struct Prefixes<'a> {
    /// Outermost first, and only those that change something. The default has the empty prefix.
    bindings: Vec<(Cow<'a, str>, &'a str)>,
    /// The bindings that the current start tag must still declare.
    pending: Vec<usize>,
    /// Where the current start tag's own bindings begin.
    own: usize,
    /// The prefixes that the start tag must declare even if they are inherited, because the DTD
    /// would otherwise bind them to something else.
    overridden: Vec<&'a str>,
}

impl<'a> Prefixes<'a> {
    pub(super) fn len(&self) -> usize {
        self.bindings.len()
    }

    pub(super) fn truncate(&mut self, length: usize) {
        self.bindings.truncate(length);
    }

    /// Empty for none.
    pub(super) fn uri(&self, prefix: &str) -> &'a str {
        uri_in(&self.bindings, prefix)
    }

    /// Takes in what an element of the document declares, itself or by the DTD's defaults.
    pub(super) fn enter(&mut self, draft: &Draft<'a>, element: Node, tag: &Tag<'a>) {
        let document = draft.document;
        self.own = self.bindings.len();
        self.overridden.clear();
        let defaulted = defaults(document, tag.name).into_iter().map(|it| it.0);
        let mut bindings = None;
        let written =
            tag.attributes.contains("xmlns").then(|| tag.attributes()).into_iter().flatten();
        let written = written.filter_map(|it| it.declared_prefix()).map(|it| (it, false));
        // The DTD declares a prefix on elements of one name, so a renamed element has to declare it
        // in its tag.
        for (prefix, is_lost) in written.chain(defaulted.map(|it| (it, draft.is_renamed(element))))
        {
            let bindings = bindings.get_or_insert_with(|| document.bindings(element));
            let uri = bindings.iter().find(|it| it.0 == prefix).map_or("", |it| it.1);
            match is_lost {
                _ if self.uri(prefix) == uri => {}
                true => self.declare(prefix.into(), uri),
                false => self.bindings.push((prefix.into(), uri)),
            }
        }
    }

    /// Keeps what the DTD declares on elements of this new name from changing what a prefix means.
    pub(super) fn resist_defaults(&mut self, draft: &Draft<'a>, name: &str, tag: &Tag) {
        for (prefix, default) in defaults(draft.document, name) {
            let uri = self.uri(prefix);
            if uri == default || uri.is_empty() && !prefix.is_empty() {
                continue;
            }
            self.overridden.push(prefix);
            if !tag.attributes().any(|it| it.declared_prefix() == Some(prefix)) {
                self.declare(prefix.into(), uri);
            }
        }
    }

    pub(super) fn declare(&mut self, prefix: Cow<'a, str>, uri: &'a str) {
        self.pending.retain(|&index| self.bindings[index].0 != prefix);
        self.pending.push(self.bindings.len());
        self.bindings.push((prefix, uri));
    }

    /// The prefix that the element had, one in scope, or one that is declared for it. Only the
    /// default namespace is ever bound anew, since attributes may be using the others.
    pub(super) fn element_prefix(
        &mut self,
        draft: &Draft<'a>,
        uri: &'a str,
        former: &'a str,
        tag: &Tag,
    ) -> Cow<'a, str> {
        if let Some(prefix) = self.bound_to(uri, &[former, ""]) {
            return prefix;
        }
        let owns_default = || former.is_empty() && tag.attributes().any(|it| it.name == "xmlns");
        let is_bare = uri.is_empty() || *draft.prefixes.default == *uri || owns_default();
        let prefix = self.free_prefix(draft, uri).filter(|_| !is_bare).unwrap_or_default();
        self.declare(prefix.into(), uri);
        prefix.into()
    }

    pub(super) fn attribute_prefix(
        &mut self,
        draft: &Draft<'a>,
        uri: &'a str,
        former: &'a str,
    ) -> Cow<'a, str> {
        if uri.is_empty() {
            return "".into();
        }
        let own = Some(former).filter(|it| !it.is_empty());
        self.bound_to(uri, own.as_slice()).unwrap_or_else(|| {
            let invented = || (1..).map(|n| format!("ns{n}")).find(|it| self.uri(it).is_empty());
            let own = own.filter(|it| self.uri(it).is_empty());
            let free = self.free_prefix(draft, uri).or(own).map(Cow::Borrowed);
            let prefix = free.unwrap_or_else(|| invented().unwrap_or_default().into());
            self.declare(prefix.clone(), uri);
            prefix
        })
    }

    /// One of `preferred` that stands for `uri`, or else the innermost prefix that is not empty.
    fn bound_to(&self, uri: &str, preferred: &[&'a str]) -> Option<Cow<'a, str>> {
        if uri == XML_NAMESPACE {
            return Some("xml".into());
        }
        let others = self.bindings.iter().rev().map(|it| it.0.clone()).filter(|it| !it.is_empty());
        let mut candidates = preferred.iter().map(|&it| Cow::Borrowed(it)).chain(others);
        candidates.find(|it| self.uri(it) == uri && (it.is_empty() || !uri.is_empty()))
    }

    /// A prefix that the rules' file has for `uri`, and that can be declared here.
    fn free_prefix(&self, draft: &Draft<'a>, uri: &str) -> Option<&'a str> {
        let encoding = draft.document.encoding();
        let wished = draft.prefixes.prefixes.iter().rev().filter(|it| *it.1 == *uri);
        wished
            .map(|it| &*it.0)
            .find(|it| self.uri(it).is_empty() && it.chars().all(|c| encoding.can_encode(c)))
    }

    pub(super) fn has_pending(&self) -> bool {
        !self.pending.is_empty()
    }

    pub(super) fn is_pending(&self, prefix: &str) -> bool {
        self.pending.iter().any(|&index| self.bindings[index].0 == prefix)
    }

    /// The namespace to write in place of the tag's own declaration, unless it is inherited anyway.
    pub(super) fn take_pending(&mut self, prefix: &str) -> Option<&'a str> {
        self.pending.retain(|&index| self.bindings[index].0 != prefix);
        let inherited = uri_in(&self.bindings[..self.own], prefix);
        Some(self.uri(prefix)).filter(|&uri| uri != inherited || self.overridden.contains(&prefix))
    }

    pub(super) fn next_pending(&mut self) -> Option<(Cow<'a, str>, &'a str)> {
        self.has_pending().then(|| self.bindings[self.pending.remove(0)].clone())
    }
}

/// The prefixes that the DTD binds on elements of this name, each with its namespace.
fn defaults<'a>(document: &'a Document, element: &str) -> Vec<(&'a str, &'a str)> {
    let declared = document.doctype().map_or(&[][..], |it| it.dtd.attributes(element));
    let bindings = declared.iter().filter_map(|it| {
        let prefix = if &*it.name == "xmlns" { "" } else { it.name.strip_prefix("xmlns:")? };
        Some((prefix, it.default.value()?))
    });
    bindings.collect()
}

fn uri_in<'a>(bindings: &[(Cow<str>, &'a str)], prefix: &str) -> &'a str {
    bindings.iter().rev().find(|it| it.0 == prefix).map_or("", |it| it.1)
}
