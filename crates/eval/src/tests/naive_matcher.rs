//! The matching relation of Gapeyev and Pierce (section 3), by trying every split.

use std::collections::BTreeMap;

use pleach_ir::{Attribute, Attributes, Element, Layout, Pattern, Symbol, Value, normalize_space};
use pleach_xml::{Kind, Node, Tree, is_space};

use super::naive::{Naive, set};

pub(super) type Environment = BTreeMap<Symbol, Vec<Node>>;

pub(super) fn matches(naive: Naive<'_>, pattern: &Pattern, nodes: &[Node]) -> Vec<Environment> {
    Rules { naive, value: None }.of(pattern, nodes)
}

#[derive(Clone, Copy)]
struct Rules<'a> {
    naive: Naive<'a>,
    /// The string value, where the nodes are a whole content without elements.
    value: Option<&'a str>,
}

impl Rules<'_> {
    fn of(self, pattern: &Pattern, nodes: &[Node]) -> Vec<Environment> {
        let tree = self.naive.tree;
        let only = if let [only] = *nodes { Some(only) } else { None };
        let of_kind = |kind| only.filter(|&node| tree.kind(node) == kind);
        let unless_empty = |test: bool, rest: &dyn Fn() -> Vec<Environment>| {
            if test { rest() } else { Vec::new() }
        };
        set(match pattern {
            Pattern::None => Vec::new(),
            Pattern::Empty => holds(nodes.is_empty()),
            Pattern::Any => holds(true),
            Pattern::AnyElement => holds(of_kind(Kind::Element).is_some()),
            Pattern::Text => holds(nodes.iter().all(|&node| tree.kind(node) == Kind::Text)),
            Pattern::TextNode => holds(of_kind(Kind::Text).is_some()),
            Pattern::Space => {
                holds(of_kind(Kind::Text).is_some_and(|node| is_space(tree.value(node))))
            }
            Pattern::Comment => holds(of_kind(Kind::Comment).is_some()),
            Pattern::Instruction(target) => holds(of_kind(Kind::Instruction).is_some_and(|node| {
                target.as_deref().is_none_or(|name| name == tree.local_name(node))
            })),
            Pattern::Node => holds(only.is_some()),
            Pattern::Value(value) => holds(self.value.is_some_and(|text| is_member(value, text))),
            Pattern::Element(element) => {
                of_kind(Kind::Element).map_or(Vec::new(), |node| self.element(element, node))
            }
            Pattern::Attribute(attribute) => {
                holds(of_kind(Kind::Attribute).is_some_and(|node| self.fits(attribute, node)))
            }
            Pattern::Document(content, layout) => of_kind(Kind::Document)
                .map_or(Vec::new(), |node| self.content(content, node, *layout)),
            Pattern::Named(name, _) => {
                self.of(self.naive.scope.definitions.pattern(name).unwrap(), nodes)
            }
            Pattern::Filter(inner, predicate) => unless_empty(
                only.is_some_and(|node| self.naive.satisfies(predicate, node)),
                &|| self.of(inner, nodes),
            ),
            Pattern::Repeat { pattern, min, max } => {
                holds(self.repeats(pattern, *min, *max, nodes))
            }
            Pattern::Bind(inner, name, _) => {
                combine(&self.of(inner, nodes), &[[(name.clone(), nodes.to_vec())].into()])
            }
            Pattern::Sequence(parts) => self.split(parts, nodes, &|nodes| {
                (0..=nodes.len()).map(|at| (nodes[..at].to_vec(), nodes[at..].to_vec())).collect()
            }),
            Pattern::Interleave(parts) => self.split(parts, nodes, &|nodes| {
                let side = |mask: usize, bit| {
                    (0..nodes.len())
                        .filter(|at| mask >> at & 1 == bit)
                        .map(|at| nodes[at])
                        .collect()
                };
                (0..1 << nodes.len()).map(|mask| (side(mask, 0), side(mask, 1))).collect()
            }),
            Pattern::Intersection(parts) => parts
                .iter()
                .fold(holds(true), |so_far, part| combine(&so_far, &self.of(part, nodes))),
            Pattern::Difference(kept, without) => {
                unless_empty(self.of(without, nodes).is_empty(), &|| self.of(kept, nodes))
            }
            Pattern::Union(parts) => parts.iter().flat_map(|part| self.of(part, nodes)).collect(),
        })
    }

    fn split(self, parts: &[Pattern], nodes: &[Node], splits: &Splits) -> Vec<Environment> {
        let Some((first, rest)) = parts.split_first() else { return holds(nodes.is_empty()) };
        let ways = splits(nodes).into_iter().flat_map(|(own, others)| match self.of(first, &own) {
            none if none.is_empty() => none,
            found => combine(&found, &self.split(rest, &others, splits)),
        });
        set(ways.collect())
    }

    fn repeats(self, pattern: &Pattern, min: u32, max: Option<u32>, nodes: &[Node]) -> bool {
        let fits = |nodes| !self.of(pattern, nodes).is_empty();
        let goes_on =
            |rest| self.repeats(pattern, min.saturating_sub(1), max.map(|max| max - 1), rest);
        match nodes {
            [] => min == 0 || fits(nodes),
            _ => {
                max != Some(0)
                    && (1..=nodes.len()).any(|at| fits(&nodes[..at]) && goes_on(&nodes[at..]))
            }
        }
    }

    fn element(self, element: &Element, node: Node) -> Vec<Environment> {
        let tree = self.naive.tree;
        let is_named =
            |attribute| element.attributes.iter().any(|item| self.mentions(item, attribute));
        if !element.name.contains(tree.namespace(node), tree.local_name(node))
            || element.closed && !tree.attributes(node).all(is_named)
        {
            return Vec::new();
        }
        let own = self.attributes(&Attributes::Group(element.attributes.clone()), node);
        combine(&own, &self.content(&element.content, node, element.layout))
    }

    fn content(self, pattern: &Pattern, node: Node, layout: Layout) -> Vec<Environment> {
        let tree = self.naive.tree;
        let is_element = |&node: &Node| tree.kind(node) == Kind::Element;
        let is_words = |&node: &Node| tree.kind(node) == Kind::Text && !is_space(tree.value(node));
        let seen: Vec<_> = tree
            .children(node)
            .filter(|node| layout == Layout::Seen || is_element(node) || is_words(node))
            .collect();
        let value = tree.string_value(node);
        Rules { naive: self.naive, value: (!seen.iter().any(is_element)).then_some(&value) }
            .of(pattern, &seen)
    }

    fn attributes(self, item: &Attributes, element: Node) -> Vec<Environment> {
        let all = || self.naive.tree.attributes(element);
        match item {
            Attributes::One(attribute) => holds(all().any(|node| self.fits(attribute, node))),
            Attributes::Bind(attribute, name, _) => all()
                .filter(|&node| self.fits(attribute, node))
                .map(|node| [(name.clone(), vec![node])].into())
                .collect(),
            Attributes::Optional(inner) if let Attributes::Bind(attribute, name, _) = &**inner => {
                let present: Vec<_> = all().filter(|&node| self.mentions(inner, node)).collect();
                match present[..] {
                    [] => vec![[(name.clone(), Vec::new())].into()],
                    _ if present.iter().all(|&node| self.fits(attribute, node)) => {
                        self.attributes(inner, element)
                    }
                    _ => Vec::new(),
                }
            }
            Attributes::Optional(inner) => {
                let mut present = all().filter(|&node| self.mentions(inner, node));
                holds(match &**inner {
                    Attributes::One(attribute) => present.all(|node| self.fits(attribute, node)),
                    group => {
                        present.next().is_none() || !self.attributes(group, element).is_empty()
                    }
                })
            }
            Attributes::Group(items) => items.iter().fold(holds(true), |so_far, item| {
                combine(&so_far, &self.attributes(item, element))
            }),
            Attributes::Choice(items) => {
                let is_alone = |own: &&Attributes| {
                    all().all(|node| self.mentions(own, node) || !self.mentions(item, node))
                };
                items
                    .iter()
                    .filter(is_alone)
                    .flat_map(|own| self.attributes(own, element))
                    .collect()
            }
        }
    }

    fn mentions(self, item: &Attributes, node: Node) -> bool {
        let mut found = false;
        item.walk(&mut |attribute, _| {
            found |= self.fits(&Attribute { name: attribute.name.clone(), value: Value::Any }, node)
        });
        found
    }

    fn fits(self, attribute: &Attribute, node: Node) -> bool {
        let tree = self.naive.tree;
        attribute.name.contains(tree.namespace(node), tree.local_name(node))
            && is_member(&attribute.value, tree.value(node))
    }
}

type Splits = dyn Fn(&[Node]) -> Vec<(Vec<Node>, Vec<Node>)>;

fn is_member(value: &Value, text: &str) -> bool {
    match value {
        Value::Any | Value::Data(_) => true,
        Value::Strings(strings) => strings.contains(&text.into()),
        Value::Tokens(tokens) => tokens.contains(&normalize_space(text).into()),
    }
}

fn holds(test: bool) -> Vec<Environment> {
    test.then(Environment::new).into_iter().collect()
}

fn combine(left: &[Environment], right: &[Environment]) -> Vec<Environment> {
    left.iter()
        .flat_map(|a| right.iter().map(move |b| a.clone().into_iter().chain(b.clone()).collect()))
        .collect()
}
