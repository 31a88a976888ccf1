//! All the nodes of a document that pass a step, arranged so that those on the step's axis from
//! any node are found by a binary search.

use std::{iter::successors, ops::Range};

use pleach_ir::Axis;
use pleach_xml::{Node, Tree};

pub(super) struct Index {
    axis: Axis,
    /// In document order; on the axes within one parent, grouped by parent first.
    nodes: Vec<Node>,
    /// On the axes that must tell ancestors apart, one for each of `nodes`.
    links: Vec<Link>,
    /// On those axes, for each node id, the nearest of `nodes` at or above it.
    nearest: Vec<Option<usize>>,
    /// How many of the first `nodes` each lie inside the one before.
    opening_chain: usize,
    /// On an `-or-self` axis, the attributes and namespace nodes that pass, in `Ord`'s order.
    selves: Vec<Node>,
}

/// Places in [`Index::nodes`].
#[derive(Clone, Copy)]
struct Link {
    /// The nearest ancestor.
    up: Option<usize>,
    /// The farthest ancestor, or the node itself.
    top: usize,
    /// How many there are from the node to `top`.
    depth: usize,
    /// The last before the node that is not its ancestor.
    before: Option<usize>,
}

impl Index {
    pub(super) fn new(tree: &impl Tree, axis: Axis, mut passes: impl FnMut(Node) -> bool) -> Index {
        let all = || Some(Node::ROOT).into_iter().chain(tree.descendants(Node::ROOT));
        let mut nodes: Vec<_> = match axis {
            Axis::Attribute => {
                all().flat_map(|node| tree.attributes(node)).filter(|&n| passes(n)).collect()
            }
            _ => all().filter(|&node| passes(node)).collect(),
        };
        let mut selves = Vec::new();
        if matches!(axis, Axis::AncestorOrSelf | Axis::DescendantOrSelf) {
            let owned = all().flat_map(|node| tree.namespaces(node).chain(tree.attributes(node)));
            selves.extend(owned.filter(|&node| passes(node)));
            selves.sort_unstable();
        }
        if matches!(
            axis,
            Axis::Child | Axis::Attribute | Axis::FollowingSibling | Axis::PrecedingSibling
        ) {
            nodes.sort_by_key(|&node| tree.parent(node));
        }
        let mut index =
            Index { axis, nodes, links: Vec::new(), nearest: Vec::new(), opening_chain: 0, selves };
        if matches!(axis, Axis::Ancestor | Axis::AncestorOrSelf | Axis::Preceding) {
            index.link(tree, all());
        }
        index
    }

    fn link(&mut self, tree: &impl Tree, all: impl Iterator<Item = Node>) {
        self.nearest = vec![None; tree.id_bound()];
        for node in all {
            let (up, place) = (self.above(tree, node), self.links.len());
            let is_indexed = self.nodes.get(place) == Some(&node);
            self.nearest[node.id as usize] = if is_indexed { Some(place) } else { up };
            if is_indexed {
                let previous = place.checked_sub(1);
                self.opening_chain += usize::from(self.opening_chain == place && up == previous);
                self.links.push(Link {
                    up,
                    top: up.map_or(place, |up| self.links[up].top),
                    depth: self.depth(up) + 1,
                    before: if up == previous {
                        up.and_then(|up| self.links[up].before)
                    } else {
                        previous
                    },
                });
            }
        }
    }

    /// The nodes on the axis from `from`, in its order.
    pub(super) fn nodes<'a>(
        &'a self,
        tree: &'a impl Tree,
        from: Node,
    ) -> Box<dyn Iterator<Item = Node> + 'a> {
        let (itself, at) = (self.itself(from).into_iter(), |place: usize| self.nodes[place]);
        match self.axis {
            Axis::Ancestor | Axis::AncestorOrSelf => {
                let places = successors(self.lowest(tree, from), |&place| self.links[place].up);
                Box::new(itself.chain(places.map(at)))
            }
            Axis::Preceding => {
                let previous = move |place: usize| match place.checked_sub(1) {
                    Some(last) if tree.is_ancestor(self.nodes[last], from) => {
                        self.links[last].before
                    }
                    last => last,
                };
                Box::new(
                    successors(previous(self.range(tree, from).end), move |&place| previous(place))
                        .map(at),
                )
            }
            Axis::PrecedingSibling => Box::new(self.range(tree, from).rev().map(at)),
            _ => Box::new(itself.chain(self.range(tree, from).map(at))),
        }
    }

    pub(super) fn count(&self, tree: &impl Tree, from: Node) -> usize {
        let others = match self.axis {
            Axis::Ancestor | Axis::AncestorOrSelf => self.depth(self.lowest(tree, from)),
            Axis::Preceding => self.range(tree, from).len() - self.depth(self.above(tree, from)),
            _ => self.range(tree, from).len(),
        };
        others + usize::from(self.itself(from).is_some())
    }

    /// The last in the order of the axis.
    pub(super) fn last(&self, tree: &impl Tree, from: Node) -> Option<Node> {
        let place = match self.axis {
            Axis::Ancestor | Axis::AncestorOrSelf => {
                self.lowest(tree, from).map(|place| self.links[place].top)
            }
            Axis::Preceding => {
                let chain = &self.nodes[..self.opening_chain];
                let ancestors = chain.partition_point(|&node| tree.is_ancestor(node, from));
                self.range(tree, from).nth(ancestors)
            }
            Axis::PrecedingSibling => self.range(tree, from).next(),
            _ => self.range(tree, from).next_back(),
        };
        place.map(|place| self.nodes[place]).or(self.itself(from))
    }

    /// The run of `nodes` on the axis; for `preceding`, with the ancestors among them.
    fn range(&self, tree: &impl Tree, from: Node) -> Range<usize> {
        let split = |range: Range<usize>, is_before: &dyn Fn(Node) -> bool| {
            range.start + self.nodes[range].partition_point(|&node| is_before(node))
        };
        let all = || 0..self.nodes.len();
        let children_of = |parent: Option<Node>| {
            split(all(), &|node| tree.parent(node) < parent)..split(all(), &|node| {
                tree.parent(node) <= parent
            })
        };
        let before = |node| tree.order(node, from).is_lt();
        let up_to = |node| tree.order(node, from).is_le();
        let within = |node| up_to(node) || tree.is_ancestor(from, node);
        match self.axis {
            Axis::Child | Axis::Attribute => children_of(Some(from)),
            Axis::FollowingSibling | Axis::PrecedingSibling if from.slot != 0 => 0..0,
            Axis::FollowingSibling => {
                let siblings = children_of(tree.parent(from));
                split(siblings.clone(), &up_to)..siblings.end
            }
            Axis::PrecedingSibling => {
                let siblings = children_of(tree.parent(from));
                siblings.start..split(siblings, &before)
            }
            Axis::Descendant => split(all(), &up_to)..split(all(), &within),
            Axis::DescendantOrSelf => split(all(), &before)..split(all(), &within),
            Axis::Following => split(all(), &within)..self.nodes.len(),
            _ => 0..split(all(), &before),
        }
    }

    fn itself(&self, from: Node) -> Option<Node> {
        self.selves.binary_search(&from).is_ok().then_some(from)
    }

    /// The first of `nodes` on an ancestor axis.
    fn lowest(&self, tree: &impl Tree, from: Node) -> Option<usize> {
        if self.axis == Axis::AncestorOrSelf {
            self.nearest[from.id as usize]
        } else {
            self.above(tree, from)
        }
    }

    fn above(&self, tree: &impl Tree, node: Node) -> Option<usize> {
        self.nearest[tree.parent(node)?.id as usize]
    }

    fn depth(&self, place: Option<usize>) -> usize {
        place.map_or(0, |place| self.links[place].depth)
    }
}
