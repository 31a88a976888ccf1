//! Any [`Tree`] behind one pointer. A whole axis is one call, so that its loop stays specialised.

use std::{borrow::Cow, cmp::Ordering, iter::successors};

use pleach_ir::{Axis, NameClass};
use pleach_xml::{Kind, Node, Position, Tree, dtd::Dtd};

/// The part of a node test that needs only a node's kind and name.
#[derive(Clone, Debug)]
pub(crate) struct Test {
    pub(crate) kind: Option<Kind>,
    pub(crate) name: NameClass,
}

impl Test {
    pub(crate) const ANY: Test = Test { kind: None, name: NameClass::Any };

    #[inline]
    fn admits(&self, tree: &impl Tree, node: Node) -> bool {
        self.kind.is_none_or(|kind| tree.kind(node) == kind)
            && match &self.name {
                NameClass::Any => true,
                NameClass::Name(name) => {
                    tree.local_name(node) == &*name.local
                        && tree.namespace(node) == &*name.namespace
                }
                class => class.contains(tree.namespace(node), tree.local_name(node)),
            }
    }
}

pub(crate) trait AnyTree {
    fn kind(&self, node: Node) -> Kind;
    /// The prefix, the namespace and the local name.
    fn name(&self, node: Node) -> (&str, &str, &str);
    fn local(&self, node: Node) -> &str;
    fn uri(&self, node: Node) -> &str;
    fn qualified_name(&self, node: Node) -> Cow<'_, str>;
    fn string_value(&self, node: Node) -> Cow<'_, str>;
    fn parent(&self, node: Node) -> Option<Node>;
    fn is_ancestor(&self, ancestor: Node, node: Node) -> bool;
    fn after(&self, node: Node) -> Option<Node>;
    fn order(&self, a: Node, b: Node) -> Ordering;
    fn bindings(&self, node: Node) -> Vec<(&str, &str)>;
    fn element_by_id(&self, id: &str) -> Option<Node>;
    fn dtd(&self) -> Option<&Dtd>;
    fn position(&self, node: Node) -> Option<Position>;
    fn walk(&self, from: Node, axis: Axis, test: &Test, visit: &mut dyn FnMut(Node) -> bool);
}

impl<T: Tree> AnyTree for T {
    fn kind(&self, node: Node) -> Kind {
        Tree::kind(self, node)
    }

    fn name(&self, node: Node) -> (&str, &str, &str) {
        (self.prefix(node), self.namespace(node), self.local_name(node))
    }

    fn local(&self, node: Node) -> &str {
        self.local_name(node)
    }

    fn uri(&self, node: Node) -> &str {
        self.namespace(node)
    }

    fn qualified_name(&self, node: Node) -> Cow<'_, str> {
        Tree::qualified_name(self, node)
    }

    fn string_value(&self, node: Node) -> Cow<'_, str> {
        Tree::string_value(self, node)
    }

    fn parent(&self, node: Node) -> Option<Node> {
        Tree::parent(self, node)
    }

    fn is_ancestor(&self, ancestor: Node, node: Node) -> bool {
        Tree::is_ancestor(self, ancestor, node)
    }

    fn after(&self, node: Node) -> Option<Node> {
        Tree::after(self, node)
    }

    fn order(&self, a: Node, b: Node) -> Ordering {
        Tree::order(self, a, b)
    }

    fn bindings(&self, node: Node) -> Vec<(&str, &str)> {
        Tree::bindings(self, node)
    }

    fn element_by_id(&self, id: &str) -> Option<Node> {
        Tree::element_by_id(self, id)
    }

    fn dtd(&self) -> Option<&Dtd> {
        Tree::dtd(self)
    }

    fn position(&self, node: Node) -> Option<Position> {
        Tree::position(self, node)
    }

    fn walk(&self, from: Node, axis: Axis, test: &Test, visit: &mut dyn FnMut(Node) -> bool) {
        walk(self, from, axis, |node| !test.admits(self, node) || visit(node));
    }
}

/// Says whether it came to the end of the axis.
fn walk(tree: &impl Tree, from: Node, axis: Axis, mut go: impl FnMut(Node) -> bool) -> bool {
    let ancestors = |node| successors(Tree::parent(tree, node), |&it| Tree::parent(tree, it));
    let later = |node| successors(tree.next_sibling(node), |&it| tree.next_sibling(it));
    let earlier = |node| successors(tree.previous_sibling(node), |&it| tree.previous_sibling(it));
    match axis {
        Axis::Itself => go(from),
        Axis::Child => tree.children(from).all(go),
        Axis::Descendant => tree.descendants(from).all(go),
        Axis::DescendantOrSelf => go(from) && tree.descendants(from).all(go),
        Axis::Attribute => tree.attributes(from).all(go),
        Axis::Namespace => tree.namespaces(from).all(go),
        Axis::Parent => Tree::parent(tree, from).is_none_or(go),
        Axis::Ancestor => ancestors(from).all(go),
        Axis::AncestorOrSelf => go(from) && ancestors(from).all(go),
        Axis::FollowingSibling => later(from).all(go),
        Axis::PrecedingSibling => earlier(from).all(go),
        Axis::Following => successors(Tree::after(tree, from), |&it| Tree::after(tree, it))
            .all(|top| go(top) && tree.descendants(top).all(&mut go)),
        Axis::Preceding => {
            let last_within = |node| successors(Some(node), |&it| tree.last_child(it)).last();
            let ancestry = std::iter::once(from.owner()).chain(ancestors(from.owner()));
            ancestry.flat_map(earlier).all(|top| {
                let before = |&node: &Node| match tree.previous_sibling(node) {
                    _ if node == top => None,
                    Some(sibling) => last_within(sibling),
                    None => Tree::parent(tree, node),
                };
                successors(last_within(top), before).all(&mut go)
            })
        }
    }
}
