//! One step from one node: the closures of AXIL's arrows, and node tests.

use std::{iter::successors, rc::Rc};

use pleach_ir::Axis;
use pleach_xml::{Node, Tree};

use super::{Flow, GO_ON, Machine, index::Index};
use crate::axil::{Step, Test};

/// What the machine learns about a step.
#[derive(Default)]
pub(super) struct StepState {
    /// For each label of the tree, whether it passes the node test, once that is known.
    verdicts: Vec<Option<bool>>,
    /// The nodes that its walks have passed so far.
    visited: usize,
    index: Option<Rc<Index>>,
}

impl StepState {
    pub(super) fn forget_tree(&mut self) {
        self.visited = 0;
        self.index = None;
    }
}

impl<'a, T: Tree> Machine<'a, '_, T> {
    /// The step's nodes in the order of its axis.
    pub(super) fn walk(
        &mut self,
        step: &'a Step,
        from: Node,
        mut sink: impl FnMut(&mut Self, Node) -> Flow,
    ) -> Flow {
        let tree = self.tree;
        if let Some(index) = self.index(step) {
            return index.nodes(tree, from).try_for_each(|node| sink(self, node));
        }
        match step.axis {
            Axis::Child => self.scan(step, tree.children(from), sink),
            Axis::Attribute => self.scan(step, tree.attributes(from), sink),
            Axis::Descendant | Axis::DescendantOrSelf if step.prune.is_none() => {
                if step.axis == Axis::DescendantOrSelf && self.passes(step, from) {
                    sink(self, from)?;
                }
                self.scan(step, tree.descendants(from), sink)
            }
            _ => self.walk_other_axis(step, from, &mut sink),
        }
    }

    /// Kept apart, so that only the common axes are compiled for each kind of sink.
    fn walk_other_axis(
        &mut self,
        step: &'a Step,
        from: Node,
        sink: &mut dyn FnMut(&mut Self, Node) -> Flow,
    ) -> Flow {
        let tree = self.tree;
        let up = |&node: &Node| tree.parent(node);
        let left = |&node: &Node| tree.previous_sibling(node);
        let right = |&node: &Node| tree.next_sibling(node);
        match step.axis {
            Axis::Itself => self.scan(step, Some(from).into_iter(), sink),
            Axis::Parent => self.scan(step, up(&from).into_iter(), sink),
            Axis::Ancestor => self.scan(step, successors(up(&from), up), sink),
            Axis::AncestorOrSelf => self.scan(step, successors(Some(from), up), sink),
            Axis::FollowingSibling => self.scan(step, successors(right(&from), right), sink),
            Axis::PrecedingSibling => self.scan(step, successors(left(&from), left), sink),
            Axis::Following => {
                let next = |&node: &Node| tree.first_child(node).or_else(|| tree.after(node));
                self.scan(step, successors(tree.after(from), next), sink)
            }
            Axis::Preceding => self.walk_preceding(step, from, sink),
            Axis::Namespace => self.scan(step, tree.namespaces(from), sink),
            // Only a descent from the root is pruned, so it ends where the document does.
            _ => {
                let is_pruned =
                    |node| step.prune.as_ref().is_some_and(|test| admits(test, tree, node));
                let next = |&node: &Node| {
                    tree.first_child(node).filter(|_| !is_pruned(node)).or_else(|| tree.after(node))
                };
                let first = if step.axis == Axis::Descendant { next(&from) } else { Some(from) };
                self.scan(step, successors(first, next), sink)
            }
        }
    }

    /// Goes backwards through the document: to the last leaf of the sibling on the left, or else
    /// up. So it needs no sort.
    fn walk_preceding(
        &mut self,
        step: &'a Step,
        from: Node,
        sink: &mut dyn FnMut(&mut Self, Node) -> Flow,
    ) -> Flow {
        let tree = self.tree;
        let back = |&node: &Node| match tree.previous_sibling(node) {
            Some(left) => successors(Some(left), |&node| tree.last_child(node)).last(),
            None => tree.parent(node),
        };
        let (mut ancestor, mut climbed) = (tree.parent(from), 0);
        let nodes = successors(back(&from), back).filter(|&node| {
            let is_ancestor = Some(node) == ancestor;
            if is_ancestor {
                ancestor = tree.parent(node);
                climbed += 1;
            }
            !is_ancestor
        });
        let flow = self.scan(step, nodes, sink);
        self.state.steps[step.slot].visited += climbed;
        flow
    }

    #[inline]
    fn scan(
        &mut self,
        step: &'a Step,
        mut nodes: impl Iterator<Item = Node>,
        mut sink: impl FnMut(&mut Self, Node) -> Flow,
    ) -> Flow {
        let mut visited = 0;
        let flow = if step.test == Test::Any && step.filter.is_none() {
            nodes.try_for_each(|node| {
                visited += 1;
                sink(self, node)
            })
        } else {
            nodes.try_for_each(|node| {
                visited += 1;
                if self.passes(step, node) { sink(self, node) } else { GO_ON }
            })
        };
        self.state.steps[step.slot].visited += visited;
        flow
    }

    /// Whether the node passes the step's test and its filter.
    #[inline]
    pub(super) fn passes(&mut self, step: &'a Step, node: Node) -> bool {
        let verdicts = &self.state.steps[step.slot].verdicts;
        let known = self.tree.label(node).and_then(|label| *verdicts.get(label as usize)?);
        if !known.unwrap_or_else(|| self.test(step, node)) {
            return false;
        }
        step.filter.as_ref().is_none_or(|filter| {
            self.state.nodes[filter.node.0] = node;
            self.boolean(&filter.body)
        })
    }

    #[inline(never)]
    fn test(&mut self, step: &'a Step, node: Node) -> bool {
        if let Test::Pattern(index) = step.test {
            let matcher = &self.code.matchers[index];
            self.state.remembers = true;
            let session = self.state.sessions[index].get_or_insert_with(|| matcher.session());
            return matcher.accepts(session, self.tree, &[node]).unwrap_or_else(|error| {
                self.state.error.get_or_insert(error);
                false
            });
        }
        let verdict = admits(&step.test, self.tree, node);
        if let Some(label) = self.tree.label(node) {
            let verdicts = &mut self.state.steps[step.slot].verdicts;
            verdicts.resize(verdicts.len().max(label as usize + 1), None);
            verdicts[label as usize] = Some(verdict);
        }
        verdict
    }

    /// The step's index, once its walks have cost more than building one does. So all the walks
    /// of a step together take time linear in the document, from however many nodes they start.
    #[inline]
    pub(super) fn index(&mut self, step: &'a Step) -> Option<Rc<Index>> {
        let is_overdue = self.state.steps[step.slot].visited > 2 * self.tree.id_bound();
        if is_overdue { self.build_index(step) } else { None }
    }

    #[cold]
    fn build_index(&mut self, step: &'a Step) -> Option<Rc<Index>> {
        if !step.closed || matches!(step.axis, Axis::Itself | Axis::Parent | Axis::Namespace) {
            return None;
        }
        if self.state.steps[step.slot].index.is_none() {
            let index = Index::new(self.tree, step.axis, |node| self.passes(step, node));
            self.state.steps[step.slot].index = Some(Rc::new(index));
        }
        self.state.steps[step.slot].index.clone()
    }
}

fn admits(test: &Test, tree: &impl Tree, node: Node) -> bool {
    match test {
        Test::Kind(kind) => tree.kind(node) == *kind,
        _ => test.admits(tree.kind(node), tree.namespace(node), tree.local_name(node)),
    }
}
