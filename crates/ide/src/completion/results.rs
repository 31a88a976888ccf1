//! The elements, attributes and values that the output's schema allows in a stylesheet.

use pleach_hir::{
    File, TextRange, TextSize,
    embedded::{self, Output, Tag},
};
use pleach_ir::{Name, XML_NAMESPACE};
use pleach_syntax::is_name_char;

use super::{Completion, CompletionKind, Completions};
use crate::Ide;

impl Ide {
    pub(super) fn result_completions(&self, file: File, cursor: TextSize) -> Option<Completions> {
        let output = embedded::output_schema(&self.db, file)?;
        let text = self.text(file);
        let (before, after) = text.split_at_checked(cursor.into())?;
        let is_in_word = |it: char| is_name_char(it) || it == ':';
        let head = before.trim_end_matches(is_in_word);
        let end = before.len() + after.len() - after.trim_start_matches(is_in_word).len();
        let open = head.rfind('<')?;
        let tag = |text: &str| embedded::last_tag(&self.db, file, text);
        let items = match open_quote(&head[open..])? {
            None if head.ends_with('<') => {
                let tag = tag(head)?;
                elements(output, &tag)
            }
            None if head.ends_with(char::is_whitespace) => {
                let tag = tag(head).filter(|it| it.instruction.is_none())?;
                attributes(output, &tag, tag.name.as_ref(), &tag.attributes, true)
            }
            Some(quote) if open + quote + 1 == head.len() => {
                let named = head[..open + quote].trim_end().strip_suffix('=')?.trim_end();
                let rest = named.trim_end_matches(is_in_word);
                let tag = tag(rest)?;
                match (tag.instruction.as_deref(), &named[rest.len()..]) {
                    (Some("element"), "name") => elements(output, &tag),
                    (Some("attribute"), "name") => {
                        attributes(output, &tag, tag.parent.as_ref(), &[], false)
                    }
                    (None, attribute) => values(output, &tag, attribute),
                    _ => return None,
                }
            }
            _ => return None,
        };
        let range = TextRange::new(TextSize::of(head), end.try_into().ok()?);
        (!items.is_empty()).then_some(Completions { range, items, is_partial: false })
    }
}

/// In the start of a tag, the offset of a quote that is still open. `None` if the tag has ended.
fn open_quote(tag: &str) -> Option<Option<usize>> {
    let mut open: Option<(usize, char)> = None;
    for (index, character) in tag.char_indices() {
        match (open, character) {
            (None, '>') => return None,
            (None, '"' | '\'') => open = Some((index, character)),
            (Some((_, quote)), _) if quote == character => open = None,
            _ => {}
        }
    }
    Some(open.map(|it| it.0))
}

/// A DTD knows no namespaces, so an element in none may be one of its own.
fn in_schema(output: Output<'_>, name: &Name) -> Name {
    let default = output.default_namespace.filter(|_| name.namespace.is_empty());
    Name::new(default.unwrap_or(&name.namespace).clone(), name.local.clone())
}

fn elements(output: Output<'_>, tag: &Tag) -> Vec<Completion> {
    let parent = tag.parent.as_ref().map(|it| in_schema(output, it));
    let before: Option<Vec<Name>> =
        tag.before.as_ref().map(|all| all.iter().map(|it| in_schema(output, it)).collect());
    let item = |name: Name| {
        let is_default =
            in_schema(output, &Name::new(tag.namespaces.default.clone(), name.local.clone()))
                == name;
        let label = if is_default { name.local.to_string() } else { prefixed(tag, &name)? };
        Some(Completion::new(CompletionKind::Element, label).detail("element of the output"))
    };
    output
        .grammar
        .elements(parent.as_ref(), before.as_deref())
        .into_iter()
        .filter_map(item)
        .collect()
}

/// The required ones come first.
fn attributes(
    output: Output<'_>,
    tag: &Tag,
    element: Option<&Name>,
    given: &[String],
    is_literal: bool,
) -> Vec<Completion> {
    let element = element.map(|it| in_schema(output, it));
    if is_literal && element.as_ref().is_none_or(|it| !output.grammar.has_element(it)) {
        return Vec::new();
    }
    let mut all = output.grammar.attributes(element.as_ref());
    all.sort_by_key(|it| !it.1);
    let item = |(name, is_required): (Name, bool)| {
        let label =
            if name.namespace.is_empty() { name.local.to_string() } else { prefixed(tag, &name)? };
        let detail = if is_required { "required attribute" } else { "attribute of the output" };
        let mut item = Completion::new(CompletionKind::Attribute, label).detail(detail);
        if is_literal {
            item = item.followed_by("=\"", "\"");
        }
        (!given.contains(&item.label)).then_some(item)
    };
    all.into_iter().filter_map(item).collect()
}

fn values(output: Output<'_>, tag: &Tag, attribute: &str) -> Vec<Completion> {
    let name = match attribute.split_once(':') {
        Some((prefix, local)) => {
            Name::new(tag.namespaces.uri(prefix).unwrap_or(XML_NAMESPACE.into()), local)
        }
        None => Name::new("", attribute),
    };
    let listed = tag.name.iter().flat_map(|it| {
        output.grammar.values(&in_schema(output, it), Some(&name)).unwrap_or_default()
    });
    listed
        .map(|it| Completion::new(CompletionKind::Value, &*it).detail("value of the output"))
        .collect()
}

fn prefixed(tag: &Tag, name: &Name) -> Option<String> {
    Some(format!("{}:{}", tag.namespaces.prefix(&name.namespace)?, name.local))
}
