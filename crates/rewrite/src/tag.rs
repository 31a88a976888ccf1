//! The parts of an element's tags, as they are written in a well-formed file.

use std::{iter::successors, ops::Range};

use pleach_xml::{Document, Node};

pub(crate) struct Tag<'a> {
    /// All of the start tag.
    pub(crate) text: &'a str,
    pub(crate) name: &'a str,
    /// Each with the space before it.
    pub(crate) attributes: &'a str,
    /// In the file.
    pub(crate) attributes_end: usize,
    /// `>` or `/>`, with the space before it.
    pub(crate) close: &'a str,
    /// In the file.
    pub(crate) content: Range<usize>,
    /// What follows the name in the end tag.
    pub(crate) end_tail: &'a str,
}

/// An attribute or a namespace declaration.
#[derive(Clone, Copy)]
pub(crate) struct Written<'a> {
    pub(crate) lead: &'a str,
    /// From the name to the closing quote.
    pub(crate) text: &'a str,
    pub(crate) name: &'a str,
    /// With the space around it.
    pub(crate) equals: &'a str,
    pub(crate) quote: char,
}

/// What lies between a node's tags in the file.
pub(crate) fn content_span(document: &Document, node: Node) -> Range<usize> {
    let span = document.span(node);
    if node == Node::ROOT { span } else { Tag::new(document.text(), span).content }
}

impl<'a> Tag<'a> {
    pub(crate) const NEW: Tag<'static> = Tag {
        text: "",
        name: "",
        attributes: "",
        attributes_end: 0,
        close: "/>",
        content: 0..0,
        end_tail: ">",
    };

    pub(crate) fn new(source: &'a str, element: Range<usize>) -> Tag<'a> {
        let all = &source[element.clone()];
        let name_end =
            position(all, |byte| byte.is_ascii_whitespace() || matches!(byte, b'/' | b'>'));
        let attributes_end =
            name_end + attributes(&all[name_end..]).map(|it| it.length()).sum::<usize>();
        let end = attributes_end + position(&all[attributes_end..], |byte| byte == b'>') + 1;
        let end_tag = all[end..].rfind('<').map(|at| end + at);
        Tag {
            text: &all[..end],
            name: &all[1..name_end],
            attributes: &all[name_end..attributes_end],
            attributes_end: element.start + attributes_end,
            close: &all[attributes_end..end],
            content: element.start + end..element.start + end_tag.unwrap_or(end),
            end_tail: end_tag.map_or(">", |at| &all[at + 1 + name_end..]),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.close.ends_with("/>")
    }

    pub(crate) fn attributes(&self) -> impl Iterator<Item = Written<'a>> + use<'a> {
        attributes(self.attributes)
    }

    /// The quote for a new attribute: the last one's.
    pub(crate) fn quote(&self) -> char {
        self.attributes.chars().next_back().unwrap_or('"')
    }
}

fn attributes(text: &str) -> impl Iterator<Item = Written<'_>> {
    let first = Written::parse(text).map(|it| (it, it.length()));
    let next = |&(_, end): &(Written, usize)| {
        Written::parse(&text[end..]).map(|it| (it, end + it.length()))
    };
    successors(first, next).map(|(written, _)| written)
}

impl<'a> Written<'a> {
    /// The pattern for a new attribute.
    pub(crate) fn new(lead: &'a str, quote: char) -> Written<'a> {
        Written { lead, text: "", name: "", equals: "=", quote }
    }

    /// The attribute that `text` starts with, after any space.
    pub(crate) fn parse(text: &'a str) -> Option<Written<'a>> {
        let (lead, rest) = text.split_at(position(text, |byte| !byte.is_ascii_whitespace()));
        if rest.is_empty() || rest.starts_with(['/', '>']) {
            return None;
        }
        let name_end = position(rest, |byte| byte.is_ascii_whitespace() || byte == b'=');
        let open = position(rest, |byte| matches!(byte, b'"' | b'\''));
        let quote = rest[open..].chars().next()?;
        let close = open + 1 + rest[open + 1..].find(quote)?;
        Some(Written {
            lead,
            text: &rest[..=close],
            name: &rest[..name_end],
            equals: &rest[name_end..open],
            quote,
        })
    }

    pub(crate) fn declared_prefix(&self) -> Option<&'a str> {
        let rest = self.name.strip_prefix("xmlns")?;
        if rest.is_empty() { Some(rest) } else { rest.strip_prefix(':') }
    }

    fn length(&self) -> usize {
        self.lead.len() + self.text.len()
    }
}

fn position(text: &str, is_wanted: impl Fn(u8) -> bool) -> usize {
    text.bytes().position(is_wanted).unwrap_or(text.len())
}
