//! The matches of a rule from one context node, in document order, while the tree changes.

use std::{iter::successors, ops::ControlFlow};

use pleach_eval::{Error, Item, Memory};
use pleach_ir::{Axis, NodeTest};
use pleach_xml::{Kind, Node, Tree};

use crate::{
    draft::{Draft, Gap},
    rule::{Access, Rule},
};

/// Remembers the last match and the gap before each of its nodes. The next search starts from those
/// gaps, which outlast the nodes, so a million matches under one parent take a million steps.
#[derive(Default)]
pub(crate) struct Search {
    last: Vec<(Node, Option<Gap>)>,
    /// Whether a node has been taken out since the last match. A gap may then no longer lie on its
    /// axis.
    has_removals: bool,
    /// One for each probe.
    pub(crate) nodes: Vec<Node>,
    /// What the conditions have worked out about the whole tree. See [`crate::footprint`].
    pub(crate) memory: Memory,
}

impl Search {
    pub(crate) fn restart(&mut self) {
        self.last.clear();
    }

    /// Finds the first match, from the last one on, that `accept` takes.
    pub(crate) fn next(
        &mut self,
        rule: &Rule,
        draft: &Draft,
        context: Node,
        accept: &mut dyn FnMut(&[Node]) -> bool,
    ) -> Result<bool, Error> {
        self.nodes.clear();
        let is_resumed = !self.last.is_empty();
        let mut walk = Walk {
            rule,
            draft,
            last: &self.last,
            has_removals: std::mem::take(&mut self.has_removals),
            nodes: &mut self.nodes,
            memory: &mut self.memory,
            accept,
        };
        let is_found = walk.try_node(context, is_resumed)?;
        self.last.clear();
        self.last.extend(self.nodes.iter().map(|&node| (node, draft.gap_before(node))));
        Ok(is_found)
    }

    /// Takes note that `node` has been taken out, leaving `gap`.
    pub(crate) fn mend(&mut self, node: Node, gap: Gap) {
        self.has_removals = true;
        for (_, own) in &mut self.last {
            if own.is_some_and(|own| own.after == Some(node)) {
                *own = Some(gap);
            }
        }
    }
}

struct Walk<'a, 'd> {
    rule: &'a Rule,
    draft: &'a Draft<'d>,
    last: &'a [(Node, Option<Gap>)],
    has_removals: bool,
    nodes: &'a mut Vec<Node>,
    memory: &'a mut Memory,
    accept: &'a mut dyn FnMut(&[Node]) -> bool,
}

impl Walk<'_, '_> {
    /// Tries `node` for the next probe. `is_resumed` says that all before it are as in the last match.
    fn try_node(&mut self, node: Node, is_resumed: bool) -> Result<bool, Error> {
        let index = self.nodes.len();
        if let Some(condition) = &self.rule.probes[index].condition
            && !condition.holds(self.draft, node, self.memory)?
        {
            return Ok(false);
        }
        self.nodes.push(node);
        let is_found = self.complete(is_resumed && self.last[index].0 == node)?;
        if !is_found {
            self.nodes.pop();
        }
        Ok(is_found)
    }

    fn complete(&mut self, is_resumed: bool) -> Result<bool, Error> {
        let (rule, draft, index) = (self.rule, self.draft, self.nodes.len());
        let Some(probe) = rule.probes.get(index) else {
            let clashes = rule.conflicts.iter().any(|&(a, b)| self.nodes[a] == self.nodes[b]);
            return Ok(!clashes && (self.accept)(self.nodes));
        };
        let origin = self.nodes[probe.origin];
        match &probe.access {
            Access::Context | Access::Root => self.try_node(Node::ROOT, is_resumed),
            Access::Walk(axis, tests) => {
                let last = self.last.get(index).filter(|last| is_resumed && last.0 != origin);
                let gap = last.and_then(|last| last.1);
                let gap =
                    gap.filter(|&gap| !self.has_removals || is_on_axis(draft, *axis, origin, gap));
                let first = first_on_axis(draft, *axis, origin, gap);
                for node in successors(first, |&node| next_on_axis(draft, *axis, origin, node)) {
                    if tests.iter().any(|test| passes(draft, node, test, *axis == Axis::Attribute))
                        && self.try_node(node, is_resumed)?
                    {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
            Access::Plan(plan) => {
                let mut result = Ok(false);
                plan.for_each(draft, origin, |item| {
                    if let Item::Node(node) = item {
                        result = self.try_node(node, is_resumed);
                    }
                    if matches!(result, Ok(false)) {
                        ControlFlow::Continue(())
                    } else {
                        ControlFlow::Break(())
                    }
                })?;
                result
            }
        }
    }
}

fn is_on_axis(draft: &Draft, axis: Axis, origin: Node, gap: Gap) -> bool {
    draft.is_open(gap)
        && match axis {
            Axis::Child => gap.parent == origin,
            Axis::FollowingSibling => {
                draft.parent(origin) == Some(gap.parent)
                    && gap.after.is_some_and(|it| draft.order(origin, it).is_le())
            }
            _ => gap.parent == origin || draft.is_ancestor(origin, gap.parent),
        }
}

/// The first node on the axis after `gap`, or else the very first.
fn first_on_axis(draft: &Draft, axis: Axis, origin: Node, gap: Option<Gap>) -> Option<Node> {
    match (gap, axis) {
        (Some(gap), Axis::Child | Axis::FollowingSibling) => draft.node_after(gap),
        (Some(gap), _) => draft.node_after(gap).or_else(|| draft.after_within(gap.parent, origin)),
        (None, Axis::Itself | Axis::DescendantOrSelf) => Some(origin),
        (None, Axis::Attribute) => draft.attributes(origin).next(),
        (None, Axis::FollowingSibling) => draft.next_sibling(origin),
        (None, _) => draft.first_child(origin),
    }
}

#[inline]
fn next_on_axis(draft: &Draft, axis: Axis, origin: Node, node: Node) -> Option<Node> {
    match axis {
        Axis::Itself => None,
        Axis::Child | Axis::FollowingSibling => draft.next_sibling(node),
        Axis::Attribute => draft.attributes(origin).find(|it| it.slot > node.slot),
        _ => draft.first_child(node).or_else(|| draft.after_within(node, origin)),
    }
}

/// A pattern passes here: it is among the conditions.
#[inline]
pub(crate) fn passes(draft: &Draft, node: Node, test: &NodeTest, is_attribute: bool) -> bool {
    let kind = draft.kind(node);
    match test {
        NodeTest::Name(class) => {
            kind == (if is_attribute { Kind::Attribute } else { Kind::Element })
                && class.contains(draft.namespace(node), draft.local_name(node))
        }
        NodeTest::Text => kind == Kind::Text,
        NodeTest::Comment => kind == Kind::Comment,
        NodeTest::Instruction(target) => {
            kind == Kind::Instruction
                && target.as_deref().is_none_or(|it| it == draft.local_name(node))
        }
        NodeTest::Node | NodeTest::Pattern(_) => true,
    }
}
