//! The elements and attributes that a stylesheet builds, as they are written.

use std::{path::Path, sync::Arc};

use pleach_ir::{Name, Namespaces, Symbol};
use pleach_syntax::{TextRange, TextSize};

use super::constructors::{constructed_name, expand};
use crate::{
    markup::{Child, Document, Node},
    model::{Place, Text, text_range},
};

/// An element or an attribute of the result.
pub struct Written {
    /// Its name, with any prefix.
    pub name: TextRange,
    /// Its value or its text, if all of that is literal.
    pub value: Option<(Symbol, TextRange)>,
}

/// What lies around the last start tag of a text.
pub struct Tag {
    pub namespaces: Arc<Namespaces>,
    /// The local name, if it is one of XSLT's.
    pub instruction: Option<String>,
    /// Its own name, if it is a literal element, and the names of its attributes as written.
    pub name: Option<Name>,
    pub attributes: Vec<String>,
    /// The element of the result that it adds to, if that is built in the same template.
    pub parent: Option<Name>,
    /// The elements before it in that parent, if all are literal.
    pub before: Option<Vec<Name>>,
}

impl Document {
    /// What the element at a site builds, or that one's attribute. `source` is the document's text.
    pub fn written(&self, source: &str, site: &Place, attribute: Option<&Name>) -> Option<Written> {
        let start = site.range.start();
        let index = self.elements.partition_point(|it| it.name_range.start() < start);
        let node = (index < self.elements.len()).then(|| self.node(index))?;
        // An element from an entity has the place of the reference.
        if site.path != self.path
            || source.get(std::ops::Range::from(site.range))? != &*node.element.name
        {
            return None;
        }
        if let Some(wanted) = attribute.filter(|_| !node.is_xslt()) {
            let mut all = node.element.attributes.iter();
            let (name, value) = all.find(|it| expand(node, &it.0, "").as_ref() == Some(wanted))?;
            let before = &source[..value.whole().range.start().into()];
            let end = before.trim_end_matches(['"', '\'', '=', ' ', '\t', '\r', '\n']).len();
            let name = text_range(end.checked_sub(name.len())?..end);
            let is_literal = !value.has_gap && !value.as_str().contains(['{', '}']);
            let value = is_literal.then(|| (value.as_str().into(), value.whole().range));
            return Some(Written { name, value });
        }
        let name = match node.attribute("name") {
            Some(name) if node.is_xslt() => name.trimmed_place().range,
            _ => site.range,
        };
        Some(Written { name, value: literal_content(node, source) })
    }

    /// For a text that is cut off in a start tag, or after its `<`. `None` outside a template.
    pub fn last_tag(path: Arc<Path>, source: &str) -> Option<Tag> {
        let closer = if source.ends_with('<') { "_/>" } else { "/>" };
        let document = Document::read(path, &format!("{source}{closer}"), &|_| None);
        let chain = std::iter::successors(document.root(), |it| it.children().last());
        let chain: Vec<Node> = chain.collect();
        let (&own, above) = chain.split_last()?;
        let start = TextSize::new(source.rfind('<')? as u32 + 1);
        if own.element.name_range.start() != start || above.last()?.is_xslt() && above.len() == 1 {
            return None;
        }
        let literal =
            |node: Node| (!node.is_xslt()).then(|| Name::new(node.namespace(), node.local()));
        let passes_on = |node: &&Node| {
            node.is_xslt()
                && matches!(
                    node.local(),
                    "if" | "choose"
                        | "when"
                        | "otherwise"
                        | "for-each"
                        | "for-each-group"
                        | "iterate"
                        | "try"
                        | "catch"
                        | "where-populated"
                        | "on-empty"
                        | "on-non-empty"
                        | "analyze-string"
                        | "matching-substring"
                        | "non-matching-substring"
                )
        };
        let holder = *above.iter().rfind(|it| !passes_on(it))?;
        let parent = if holder.is_xslt() && holder.local() == "element" {
            constructed_name(holder)
        } else {
            literal(holder)
        };
        let earlier = holder.children().take_while(|it| !std::ptr::eq(it.element, own.element));
        let is_child = |it: &Node| !it.is_xslt() || !matches!(it.local(), "attribute" | "variable");
        Some(Tag {
            namespaces: own.element.in_scope.clone(),
            instruction: own.is_xslt().then(|| own.local().to_owned()),
            name: if own.is_xslt() { constructed_name(own) } else { literal(own) },
            attributes: own.element.attributes.iter().map(|it| it.0.to_string()).collect(),
            parent,
            before: earlier.filter(is_child).map(literal).collect(),
        })
    }
}

/// The one piece of text that an element holds or selects.
fn literal_content(node: Node, source: &str) -> Option<(Symbol, TextRange)> {
    if let Some(select) = node.attribute("select").filter(|_| node.is_xslt()) {
        return quoted(select);
    }
    match &node.element.children[..] {
        [Child::Element(_)] => {
            let only = node
                .children()
                .next()
                .filter(|it| it.is_xslt() && matches!(it.local(), "text" | "value-of"))?;
            literal_content(only, source)
        }
        [Child::Text(None)] => {
            let last = node.element.attributes.last().map(|it| it.1.whole().range);
            let after = usize::from(last.unwrap_or(node.element.name_range).end());
            let start = after + source.get(after..)?.find('>')? + 1;
            let (text, rest) = source[start..].split_once('<')?;
            (rest.starts_with('/') && !text.contains('&'))
                .then(|| (text.into(), text_range(start..start + text.len())))
        }
        _ => None,
    }
}

fn quoted(select: &Text) -> Option<(Symbol, TextRange)> {
    let text = select.as_str();
    let quote = text.chars().next().filter(|it| matches!(it, '"' | '\''))?;
    let inside = text[1..].strip_suffix(quote).filter(|it| !it.contains(quote))?;
    Some((inside.into(), select.place(text_range(1..text.len() - 1)).range))
}
