//! The draft as text. What has not changed is copied from the file, a subtree at a time.

mod prefixes;

use std::{borrow::Cow, ops::Range};

use pleach_xml::{Document, Kind, Node, Provenance, Tree, escape_attribute, is_ncname};

use self::prefixes::Prefixes;
use crate::{
    Error,
    draft::{Attribute, Draft},
    tag::{Tag, Written},
};

pub(crate) fn document(draft: &Draft) -> Result<String, Error> {
    let source = draft.document.text();
    if !draft.is_dirty(Node::ROOT) {
        return Ok(source.to_owned());
    }
    let out = String::with_capacity(source.len() + source.len() / 8);
    let mut writer = Writer {
        draft,
        document: draft.document,
        source,
        out,
        prefixes: Prefixes::default(),
        open: Vec::new(),
        entity_end: 0,
    };
    let mut next = draft.first_piece(Node::ROOT);
    loop {
        next = match next {
            Some(node) if writer.start(node)? => draft.first_piece(node),
            Some(node) => draft.next_piece(node),
            None => match writer.end() {
                Some(element) => draft.next_piece(element),
                None => return Ok(writer.out),
            },
        };
    }
}

struct Writer<'a> {
    draft: &'a Draft<'a>,
    document: &'a Document,
    source: &'a str,
    out: String,
    prefixes: Prefixes<'a>,
    open: Vec<Open<'a>>,
    /// The end of the entity references that were just copied. Several nodes may share one.
    entity_end: usize,
}

struct Open<'a> {
    element: Node,
    /// In the output.
    name: Range<usize>,
    /// What follows the name in the end tag.
    tail: &'a str,
    scope_length: usize,
    /// Whether a prefix may mean something else in it than it did in the file.
    is_rescoped: bool,
}

impl<'a> Writer<'a> {
    /// Writes a node, or only its start tag, and says whether its children are still to come.
    fn start(&mut self, node: Node) -> Result<bool, Error> {
        let entity_end = std::mem::take(&mut self.entity_end);
        if let Some(markup) = self.draft.edited_markup(node) {
            self.out.push_str(markup);
            return Ok(false);
        }
        let is_displaced =
            self.draft.is_moved(node) || self.open.last().is_some_and(|it| it.is_rescoped);
        if self.draft.is_dirty(node) {
            return Ok(self.start_tag(node, is_displaced));
        }
        let mut span = self.document.span(node);
        if self.document.origin(node) == Provenance::Entity {
            if is_displaced && self.changes_namespace(node) {
                return Err(Error {
 cause: crate::Cause::Other,
                    message: "the rules would change the namespace of an element that comes from an entity".to_owned(),
                    help: Some("declare its namespace inside the entity, or replace the reference with its content".to_owned()),
                    span: Some(span),
                });
            }
            (span.start, self.entity_end) = (span.start.max(entity_end), span.end);
        } else if is_displaced && self.draft.kind(node) == Kind::Element {
            let (tag, scope_length) = (Tag::new(self.source, span.clone()), self.prefixes.len());
            self.out.push_str(&self.source[span.start..tag.attributes_end]);
            let elements = std::iter::once(node).chain(self.document.descendants(node));
            self.restore(node, &tag, &self.source[span.clone()], elements);
            self.declare_pending(tag.quote());
            self.prefixes.truncate(scope_length);
            span.start = tag.attributes_end;
        }
        self.out.push_str(&self.source[span]);
        Ok(false)
    }

    /// Whether a node that can take no declaration relies on a default namespace that is gone.
    fn changes_namespace(&self, node: Node) -> bool {
        let document = self.document;
        let Some(parent) = document.parent(node) else { return false };
        let former = default_namespace(&document.bindings(parent));
        let inherits = |it: Node| is_unprefixed(document, it) && document.namespace(it) == former;
        self.prefixes.uri("") != former
            && std::iter::once(node).chain(document.descendants(node)).any(inherits)
    }

    fn start_tag(&mut self, element: Node, is_displaced: bool) -> bool {
        let (draft, scope_length) = (self.draft, self.prefixes.len());
        let tag = if draft.is_new(element) {
            Tag::NEW
        } else {
            Tag::new(self.source, self.document.span(element))
        };
        if !draft.is_new(element) {
            self.prefixes.enter(draft, element, &tag);
            if is_displaced {
                let named = Some(element).filter(|&it| !draft.is_renamed(it));
                self.restore(element, &tag, tag.text, named.into_iter());
            }
        }
        self.out.push('<');
        let start = self.out.len();
        if draft.is_renamed(element) {
            let former = if draft.is_new(element) { "" } else { self.document.prefix(element) };
            let prefix =
                self.prefixes.element_prefix(draft, draft.namespace(element), former, &tag);
            push_name(&mut self.out, &prefix, draft.local_name(element));
        } else {
            self.out.push_str(tag.name);
        }
        let name = start..self.out.len();
        if draft.is_renamed(element) {
            self.prefixes.resist_defaults(draft, &self.out[name.clone()], &tag);
        }
        let is_rescoped = self.prefixes.has_pending() || is_displaced;
        self.attributes(element, &tag);
        self.declare_pending(tag.quote());

        if tag.is_empty() && draft.first_piece(element).is_none() {
            self.out.push_str(tag.close);
            self.prefixes.truncate(scope_length);
            return false;
        }
        self.out.push_str(if tag.is_empty() { ">" } else { tag.close });
        self.open.push(Open { element, name, tail: tag.end_tail, scope_length, is_rescoped });
        true
    }

    /// Writes the innermost open element's end tag, and gives the element.
    fn end(&mut self) -> Option<Node> {
        let open = self.open.pop()?;
        self.out.push_str("</");
        self.out.extend_from_within(open.name);
        self.out.push_str(open.tail);
        self.prefixes.truncate(open.scope_length);
        self.entity_end = 0;
        Some(open.element)
    }

    /// Declares the prefixes that a displaced element inherited, where they now mean something else
    /// and it may use them. Values count too, since they may hold qualified names.
    fn restore(
        &mut self,
        element: Node,
        tag: &Tag<'a>,
        markup: &str,
        mut named: impl Iterator<Item = Node>,
    ) {
        let document = self.document;
        let bindings = document.bindings(element);
        let own = |prefix: &str| tag.attributes().any(|it| it.declared_prefix() == Some(prefix));
        let default = default_namespace(&bindings);
        let mut uses_default = || {
            named.any(|it| is_unprefixed(document, it))
                || self.draft.is_moved(element)
                    && !self.draft.is_renamed(element)
                    && holds_a_bare_name(document, element)
        };
        if self.prefixes.uri("") != default && !own("") && uses_default() {
            self.prefixes.declare(Cow::Borrowed(""), default);
        }
        for (prefix, uri) in bindings.into_iter().filter(|it| !it.0.is_empty()) {
            if self.prefixes.uri(prefix) != uri && !own(prefix) && may_use(markup, prefix) {
                self.prefixes.declare(prefix.into(), uri);
            }
        }
    }

    fn attributes(&mut self, element: Node, tag: &Tag<'a>) {
        let list = self.draft.attribute_list(element);
        if list.is_none() && !self.prefixes.has_pending() {
            return self.out.push_str(tag.attributes);
        }
        let (mut index, mut lead) = (0, " ");
        for written in tag.attributes() {
            lead = if written.lead.contains(['\n', '\r']) { written.lead } else { " " };
            match (written.declared_prefix(), list) {
                (Some(prefix), _) if self.prefixes.is_pending(prefix) => {
                    if let Some(uri) = self.prefixes.take_pending(prefix) {
                        self.push_attribute(&written, written.name, uri);
                    }
                }
                (None, Some(list)) => {
                    self.attribute(element.attribute(index), &list[index], written);
                    index += 1;
                }
                _ => self.out.extend([written.lead, written.text]),
            }
        }
        for (index, attribute) in list.into_iter().flatten().enumerate().skip(index) {
            let is_default = attribute
                .original
                .is_some_and(|it| self.document.origin(it) == Provenance::Default);
            if !is_default {
                self.attribute(
                    element.attribute(index),
                    attribute,
                    Written::new(lead, tag.quote()),
                );
            }
        }
    }

    /// `place` is what stood where it goes.
    fn attribute(&mut self, node: Node, attribute: &Attribute, place: Written<'a>) {
        if attribute.is_deleted {
            return;
        }
        let draft = self.draft;
        let own =
            attribute.original.and_then(|it| Written::parse(&self.source[self.document.span(it)]));
        let written = Written { lead: place.lead, ..own.unwrap_or(place) };
        let mut name = String::new();
        let former = attribute.original.map_or("", |it| self.document.prefix(it));
        let prefix = self.prefixes.attribute_prefix(draft, draft.namespace(node), former);
        push_name(&mut name, &prefix, draft.local_name(node));
        match own.filter(|_| attribute.value.is_none()) {
            Some(own) => self.out.extend([written.lead, &name, &own.text[own.name.len()..]]),
            None => self.push_attribute(&written, &name, draft.value(node)),
        }
    }

    fn push_attribute(&mut self, like: &Written, name: &str, value: &str) {
        self.out.extend([like.lead, name, like.equals]);
        self.out.push(like.quote);
        self.out.push_str(&self.draft.encode(&escape_attribute(value, like.quote)));
        self.out.push(like.quote);
    }

    fn declare_pending(&mut self, quote: char) {
        while let Some((prefix, uri)) = self.prefixes.next_pending() {
            let name =
                if prefix.is_empty() { "xmlns".to_owned() } else { format!("xmlns:{prefix}") };
            self.push_attribute(&Written::new(" ", quote), &name, uri);
        }
    }
}

fn default_namespace<'a>(bindings: &[(&str, &'a str)]) -> &'a str {
    bindings.iter().find(|it| it.0.is_empty()).map_or("", |it| it.1)
}

fn is_unprefixed(document: &Document, node: Node) -> bool {
    document.kind(node) == Kind::Element && document.prefix(node).is_empty()
}

/// Whether a value in it may be a name in the default namespace, as in an XSD's `type="T"`.
fn holds_a_bare_name(document: &Document, element: Node) -> bool {
    let nodes = std::iter::once(element).chain(document.descendants(element));
    let mut values = nodes.flat_map(|it| document.attributes(it).chain([it]));
    values.any(|it| match document.kind(it) {
        Kind::Attribute => document.value(it).split_whitespace().any(is_ncname),
        Kind::Text => is_ncname(document.value(it).trim()),
        _ => false,
    })
}

fn push_name(out: &mut String, prefix: &str, local: &str) {
    if !prefix.is_empty() {
        out.extend([prefix, ":"]);
    }
    out.push_str(local);
}

/// Whether `prefix:` starts a word, or an entity could hide one.
fn may_use(markup: &str, prefix: &str) -> bool {
    let is_use = |(at, _): (usize, &str)| {
        markup[at + prefix.len()..].starts_with(':')
            && !markup[..at].ends_with(pleach_xml::is_name_char)
    };
    let is_plain = |rest: &str| {
        ["#", "lt;", "gt;", "amp;", "apos;", "quot;"].iter().any(|it| rest.starts_with(it))
    };
    markup.match_indices(prefix).any(is_use) || !markup.split('&').skip(1).all(is_plain)
}
