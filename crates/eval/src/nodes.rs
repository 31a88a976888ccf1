//! Naming and ordering nodes.

use std::{cmp::Ordering, fmt::Write, iter::successors};

use pleach_ir::Namespaces;
use pleach_xml::{Kind, Node, Tree};

/// A path that leads to the node, like `/contacts[1]/person[2]/@id`.
pub fn location(tree: &impl Tree, node: Node) -> String {
    location_by(tree, node, |node| {
        let name = |node| (tree.kind(node), tree.local_name(node), tree.namespace(node));
        let up_to = successors(Some(node), |&node| tree.previous_sibling(node));
        up_to.filter(|&sibling| name(sibling) == name(node)).count() as u64
    })
}

/// `ordinal` gives a node's place among its siblings of the same kind and name.
pub(crate) fn location_by(tree: &impl Tree, node: Node, ordinal: impl Fn(Node) -> u64) -> String {
    let way: Vec<_> = successors(Some(node), |&node| tree.parent(node)).collect();
    let mut path = String::new();
    for &node in way.iter().rev() {
        let name = tree.qualified_name(node);
        _ = match tree.kind(node) {
            Kind::Document => Ok(()),
            Kind::Element => write!(path, "/{name}[{}]", ordinal(node)),
            Kind::Attribute => write!(path, "/@{name}"),
            Kind::Namespace if name.is_empty() => write!(path, "/namespace::*[not(name())]"),
            Kind::Namespace => write!(path, "/namespace::{name}"),
            Kind::Text => write!(path, "/text()[{}]", ordinal(node)),
            Kind::Comment => write!(path, "/comment()[{}]", ordinal(node)),
            Kind::Instruction => {
                write!(path, "/processing-instruction('{name}')[{}]", ordinal(node))
            }
        };
    }
    if path.is_empty() { "/".to_owned() } else { path }
}

/// An element's bindings as a scope for paths. The empty prefix gives the default namespace.
pub fn namespaces<'a>(bindings: impl IntoIterator<Item = (&'a str, &'a str)>) -> Namespaces {
    let mut namespaces = Namespaces::default();
    for (prefix, uri) in bindings {
        match prefix {
            "" => namespaces.default = uri.into(),
            _ => namespaces.bind(prefix, uri),
        }
    }
    namespaces
}

/// Compares node by node in document order. A sequence comes before those that extend it.
pub(crate) fn order_sequences(tree: &impl Tree, a: &[Node], b: &[Node]) -> Ordering {
    let mut orders = a.iter().zip(b).map(|(&a, &b)| tree.order(a, b));
    orders.find(|order| order.is_ne()).unwrap_or(a.len().cmp(&b.len()))
}
