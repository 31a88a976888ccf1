//! The prefixes in scope in the text that is being written.

use std::borrow::Cow;

use pleach_xml::{Document, Kind, Node, Tree, XML_NAMESPACE};

use super::tag::Tag;
use crate::draft::Draft;

#[derive(Default)]
pub(super) struct Scope<'a> {
    /// Outermost first, and only those that change something. The default has the empty prefix.
    bindings: Vec<(Cow<'a, str>, &'a str)>,
    /// The bindings that the current start tag must still declare.
    pending: Vec<usize>,
    /// Where the current start tag's own bindings begin.
    own: usize,
}

impl<'a> Scope<'a> {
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
    pub(super) fn enter(&mut self, document: &'a Document, element: Node, tag: &Tag<'a>) {
        self.own = self.bindings.len();
        let declared = document.doctype().map_or(&[][..], |it| it.dtd.attributes(tag.name));
        let defaulted =
            declared.iter().filter(|it| it.default.value().is_some()).filter_map(|it| {
                match &*it.name {
                    "xmlns" => Some(""),
                    name => name.strip_prefix("xmlns:"),
                }
            });
        let mut bindings = None;
        for prefix in tag.attributes().filter_map(|it| it.declared_prefix()).chain(defaulted) {
            let bindings = bindings.get_or_insert_with(|| document.bindings(element));
            let uri = bindings.iter().find(|it| it.0 == prefix).map_or("", |it| it.1);
            if self.uri(prefix) != uri {
                self.bindings.push((prefix.into(), uri));
            }
        }
    }

    pub(super) fn declare(&mut self, prefix: Cow<'a, str>, uri: &'a str) {
        self.pending.retain(|&index| self.bindings[index].0 != prefix);
        self.pending.push(self.bindings.len());
        self.bindings.push((prefix, uri));
    }

    /// A prefix for a name in `uri`: the one it had, one in scope, or one that is declared for it.
    pub(super) fn prefix(
        &mut self,
        draft: &Draft<'a>,
        uri: &'a str,
        former: &'a str,
        kind: Kind,
    ) -> Cow<'a, str> {
        let may_be_bare = kind == Kind::Element;
        let fits = |prefix: &str| (may_be_bare || !prefix.is_empty()) && self.uri(prefix) == uri;
        if uri == XML_NAMESPACE {
            return "xml".into();
        }
        if uri.is_empty() {
            if may_be_bare && !fits("") {
                self.declare("".into(), "");
            }
            return "".into();
        }
        let in_scope = self.bindings.iter().rev().map(|it| it.0.clone());
        if let Some(prefix) =
            [former.into(), "".into()].into_iter().chain(in_scope).find(|it: &Cow<str>| fits(it))
        {
            return prefix;
        }
        // Only the default namespace is ever declared anew: names on this tag may use the others.
        let is_free = |prefix: &str| {
            self.uri(prefix).is_empty()
                && prefix.chars().all(|c| draft.document.encoding().can_encode(c))
        };
        let wished =
            draft.prefixes.prefixes.iter().rev().filter(|it| *it.1 == *uri).map(|it| &*it.0);
        let own = Some(former).filter(|it| kind == Kind::Attribute && !it.is_empty());
        let prefix = match wished.chain(own).find(|it| is_free(it)) {
            _ if may_be_bare && *draft.prefixes.default == *uri => "".into(),
            Some(prefix) => prefix.into(),
            None if may_be_bare => "".into(),
            None => {
                (1..).map(|n| format!("ns{n}")).find(|it| is_free(it)).unwrap_or_default().into()
            }
        };
        self.declare(Cow::clone(&prefix), uri);
        prefix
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
        Some(self.uri(prefix)).filter(|&uri| uri != uri_in(&self.bindings[..self.own], prefix))
    }

    pub(super) fn next_pending(&mut self) -> Option<(Cow<'a, str>, &'a str)> {
        self.has_pending().then(|| self.bindings[self.pending.remove(0)].clone())
    }
}

fn uri_in<'a>(bindings: &[(Cow<str>, &'a str)], prefix: &str) -> &'a str {
    bindings.iter().rev().find(|it| it.0 == prefix).map_or("", |it| it.1)
}
