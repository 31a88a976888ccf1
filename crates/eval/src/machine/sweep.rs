//! One step from a whole sorted set, with results in document order and each node once.
//!
//! On most axes the nodes reached from one context cover those reached from others, so only the
//! contexts that add something are walked from.

use pleach_ir::Axis;
use pleach_xml::{Node, Tree};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Flow, GO_ON, Machine, STOP, nodes::Sink};
use crate::axil::{Axil, Step};

impl<'a, T: Tree> Machine<'a, '_, T> {
    pub(super) fn sweep(
        &mut self,
        step: &'a Step,
        source: &'a Axil,
        sink: &mut Sink<'_, Self>,
    ) -> Flow {
        match step.axis {
            Axis::Child if !step.flat => self.sweep_children(step, source, sink),
            Axis::Descendant | Axis::DescendantOrSelf if !step.flat => {
                self.sweep_subtrees(step, source, sink)
            }
            Axis::Ancestor | Axis::AncestorOrSelf => self.sweep_ancestors(step, source, sink),
            Axis::Following => {
                self.earliest_to_end(source).map_or(GO_ON, |from| self.walk(step, from, sink))
            }
            Axis::Preceding => {
                let mut nodes = Vec::new();
                if let Some(&last) = self.collect(source).last() {
                    self.walk_into(step, last, &mut nodes);
                }
                nodes.into_iter().rev().try_for_each(|node| sink(self, node))
            }
            Axis::Parent | Axis::FollowingSibling | Axis::PrecedingSibling => {
                let mut nodes = Vec::new();
                for from in self.one_for_each_parent(step.axis, source) {
                    self.walk_into(step, from, &mut nodes);
                }
                self.sort(&mut nodes);
                nodes.into_iter().try_for_each(|node| sink(self, node))
            }
            _ => self.each(source, &mut |this, from| this.walk(step, from, &mut *sink)),
        }
    }

    fn walk_into(&mut self, step: &'a Step, from: Node, nodes: &mut Vec<Node>) {
        let push: &mut Sink<'_, Self> = &mut |_, node| {
            nodes.push(node);
            GO_ON
        };
        _ = self.walk(step, from, push);
    }

    /// The children of an inner context come between those of an outer one, so the children wait
    /// on a stack, earliest on top, until no context can come before them.
    fn sweep_children(
        &mut self,
        step: &'a Step,
        source: &'a Axil,
        sink: &mut Sink<'_, Self>,
    ) -> Flow {
        let mut waiting = Vec::new();
        self.each(source, &mut |this, from| {
            while let Some(node) = waiting.pop_if(|node| this.tree.order(*node, from).is_le()) {
                sink(this, node)?;
            }
            let start = waiting.len();
            this.walk_into(step, from, &mut waiting);
            waiting[start..].reverse();
            GO_ON
        })?;
        waiting.into_iter().rev().try_for_each(|node| sink(self, node))
    }

    fn sweep_subtrees(
        &mut self,
        step: &'a Step,
        source: &'a Axil,
        sink: &mut Sink<'_, Self>,
    ) -> Flow {
        let mut covered = None;
        self.each(source, &mut |this, from| {
            if from.slot == 0 {
                if covered.is_some_and(|top| this.tree.is_ancestor(top, from)) {
                    return GO_ON;
                }
                covered = Some(from);
            }
            this.walk(step, from, &mut *sink)
        })
    }

    /// Walks up from each context only until it meets a node before the previous context. That node
    /// holds the previous context too, so it and all above it have been given already.
    fn sweep_ancestors(
        &mut self,
        step: &'a Step,
        source: &'a Axil,
        sink: &mut Sink<'_, Self>,
    ) -> Flow {
        let (mut previous, mut fresh) = (None, Vec::new());
        self.each(source, &mut |this, from| {
            let keep: &mut Sink<'_, Self> = &mut |this, node| {
                let is_old = previous.is_some_and(|previous| {
                    let order = this.tree.order(node, previous);
                    order.is_lt() || order.is_eq() && step.axis == Axis::AncestorOrSelf
                });
                if is_old {
                    return STOP;
                }
                fresh.push(node);
                GO_ON
            };
            _ = this.walk(step, from, keep);
            previous = Some(from);
            fresh.drain(..).rev().try_for_each(|node| sink(this, node))
        })
    }

    /// The context that ends first. Whatever follows any of the contexts follows this one.
    fn earliest_to_end(&mut self, source: &'a Axil) -> Option<Node> {
        let mut innermost = None;
        _ = self.each(source, &mut |this, node| {
            if innermost.is_some_and(|outer| !this.tree.is_ancestor(outer, node)) {
                return STOP;
            }
            innermost = Some(node);
            GO_ON
        });
        innermost
    }

    /// Of the contexts that share a parent, the one from which the axis reaches most.
    fn one_for_each_parent(&mut self, axis: Axis, source: &'a Axil) -> Vec<Node> {
        let tree = self.tree;
        let mut contexts = self.collect(source);
        contexts.retain(|node| axis == Axis::Parent || node.slot == 0);
        if axis == Axis::PrecedingSibling {
            let last: FxHashMap<_, _> =
                contexts.iter().map(|&node| (tree.parent(node), node)).collect();
            contexts.retain(|&node| last[&tree.parent(node)] == node);
        } else if contexts.len() > 1 {
            let mut seen = FxHashSet::default();
            contexts.retain(|&node| seen.insert(tree.parent(node)));
        }
        contexts
    }
}
