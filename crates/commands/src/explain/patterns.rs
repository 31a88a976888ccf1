//! Finds the part of a pattern that a document does not fit.

use std::collections::HashSet;

use pleach_eval::{Matcher, StaticContext};
use pleach_hir::{TextRange, words};
use pleach_ir::{Element, Name, NameClass, NodeId, Pattern};
use pleach_lower::Target;
use pleach_xml::{Fragment, Kind, Node, Tree};

use super::{
    Explanation, SourceText,
    names::{Names, whole_name},
};

pub(super) fn explain(
    pattern: &Pattern,
    source: &SourceText<'_>,
    scope: &StaticContext,
    tree: &Fragment,
) -> Option<Explanation> {
    let elements = elements(pattern, scope);
    unknown_name(&elements, source, tree)
        .or_else(|| below_the_root(pattern, source, scope, tree))
        .or_else(|| unmatched_element(&elements, source, scope, tree))
}

/// The element patterns that it reaches, outer ones first.
fn elements<'a>(pattern: &'a Pattern, scope: &'a StaticContext) -> Vec<(&'a Pattern, &'a Element)> {
    let (mut found, mut pending, mut seen) = (Vec::new(), vec![pattern], HashSet::new());
    while let Some(pattern) = pending.pop() {
        match pattern {
            Pattern::Element(element) => found.push((pattern, &**element)),
            Pattern::Named(name, _) if seen.insert(name) => {
                pending.extend(scope.definitions.pattern(name))
            }
            // What may be absent is not to blame.
            Pattern::Repeat { min: 0, .. } => continue,
            Pattern::Difference(kept, _) => {
                pending.push(kept);
                continue;
            }
            _ => {}
        }
        let start = pending.len();
        pending.extend(pattern.children());
        pending[start..].reverse();
    }
    found
}

/// Where the source writes an element name, if it does.
fn place(source: &SourceText<'_>, name: &Name) -> Option<TextRange> {
    let reference = source
        .map
        .references()
        .iter()
        .find(|reference| reference.target == Target::Element(name.clone()))?;
    Some(whole_name(source, reference.range))
}

fn unknown_name(
    elements: &[(&Pattern, &Element)],
    source: &SourceText<'_>,
    tree: &Fragment,
) -> Option<Explanation> {
    let names = Names::of(
        tree,
        tree.descendants(Node::ROOT).filter(|&node| tree.kind(node) == Kind::Element),
    );
    let written = elements.iter().find_map(|(_, element)| match &element.name {
        NameClass::Name(name) if !names.contains(name) => Some(name),
        _ => None,
    })?;
    let (range, renaming) = (
        place(source, written),
        names.same(written, source).or_else(|| names.nearest(written, source)),
    );
    let mut edits = Vec::new();
    if let Some((range, renaming)) = range.zip(renaming.as_ref()) {
        edits = names.edits_into(&renaming.name.namespace, source);
        edits.extend(renaming.text.clone().map(|text| (range, text)));
    }
    Some(Explanation {
        range: range.unwrap_or(source.range(NodeId::NONE)),
        label: format!("the document has no such `{}`", written.local),
        notes: vec![format!("its elements are {}", names.list("and"))],
        help: renaming.map(|renaming| renaming.help),
        edits,
    })
}

fn below_the_root(
    pattern: &Pattern,
    source: &SourceText<'_>,
    scope: &StaticContext,
    tree: &Fragment,
) -> Option<Explanation> {
    let matcher = Matcher::new(pattern, scope).ok()?;
    let node =
        tree.descendants(Node::ROOT).find(|&node| matcher.is_match(tree, &[node]) == Ok(true))?;
    let root = tree.qualified_name(matcher.subject(tree));
    let levels = std::iter::successors(tree.parent(node), |&node| tree.parent(node)).count() - 1;
    let range = source.range(NodeId::NONE);
    let wrapped =
        format!("{}{}{}", "*{any, ".repeat(levels), source.written(range), ", any}".repeat(levels));
    Some(Explanation {
        range,
        label: format!("this does not match the root element, `{root}`"),
        notes: vec![format!("it does match `{}`", pleach_eval::location(tree, node))],
        help: Some("a pattern describes the document from its root element down".to_owned()),
        edits: if source.is_argument && levels <= 8 { vec![(range, wrapped)] } else { Vec::new() },
    })
}

/// The innermost element pattern that no element matches.
fn unmatched_element(
    elements: &[(&Pattern, &Element)],
    source: &SourceText<'_>,
    scope: &StaticContext,
    tree: &Fragment,
) -> Option<Explanation> {
    /// A schema has too many to try each.
    const TRIED: usize = 32;
    elements.iter().take(TRIED).rev().find_map(|(pattern, element)| {
        let matcher = Matcher::new(pattern, scope).ok()?;
        let is_named = |&node: &Node| tree.kind(node) == Kind::Element && element.name.contains(tree.namespace(node), tree.local_name(node));
        let named = || tree.descendants(Node::ROOT).filter(is_named);
        let example = named().next().filter(|_| named().all(|node| matcher.is_match(tree, &[node]) == Ok(false)))?;
        let range = if let NameClass::Name(name) = &element.name { place(source, name) } else { None };
        Some(Explanation {
            range: range.unwrap_or(source.range(NodeId::NONE)),
            label: format!("no `{}` has such attributes and content", tree.qualified_name(example)),
            notes: vec![format!("`{}` holds {}", pleach_eval::location(tree, example), holdings(tree, example))],
            help: Some("braces describe all of the content, in order: write `any` where other nodes may stand".to_owned()),
            edits: Vec::new(),
        })
    })
}

fn holdings(tree: &Fragment, element: Node) -> String {
    let attributes =
        tree.attributes(element).map(|node| format!("`@{}`", tree.qualified_name(node)));
    let children = tree.children(element).filter_map(|node| match tree.kind(node) {
        Kind::Element => Some(format!("`{}`", tree.qualified_name(node))),
        Kind::Text if !pleach_xml::is_space(tree.value(node)) => {
            Some(format!("the text {}", words::quote(tree.value(node))))
        }
        _ => None,
    });
    let all: Vec<_> = attributes.chain(children).collect();
    if all.is_empty() { "nothing".to_owned() } else { words::list(&all, "and") }
}
