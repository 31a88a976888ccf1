//! Streams of nodes.

use pleach_xml::{Node, Tree};
use rustc_hash::FxHashSet;

use super::{Flow, GO_ON, Machine, STOP, Slot};
use crate::{
    axil::{Among, Axil, Lambda, Membership, Positions},
    value::SPACE,
};

/// Takes the nodes of a stream, until it has had enough.
pub(super) type Sink<'k, M> = dyn FnMut(&mut M, Node) -> Flow + 'k;

impl<'a, T: Tree> Machine<'a, '_, T> {
    /// Gives each node to the sink. It breaks only if the sink did.
    pub(crate) fn each(&mut self, term: &'a Axil, sink: &mut Sink<'_, Self>) -> Flow {
        match term {
            Axil::Walk(step, from) => self.walk(step, self.node(from), sink),
            Axil::Sweep(step, source) => self.sweep(step, source, sink),
            Axil::Nothing => GO_ON,
            Axil::Coerce(_, node) if node.is_node() => {
                let node = self.node(node);
                sink(self, node)
            }
            Axil::Coerce(_, cache) => {
                self.cache(cache).iter().try_for_each(|&node| sink(self, node))
            }
            Axil::Filter(source, lambda) => self.each_round(source, lambda, |this, node| {
                if this.boolean(&lambda.body) { sink(this, node) } else { GO_ON }
            }),
            Axil::Guard(source, lambda) => {
                self.each_round(source, lambda, |this, _| this.each(&lambda.body, sink))
            }
            Axil::Slice(positions, source) => self.slice(positions, source, sink),
            Axil::Last(source) => self.last(source).map_or(GO_ON, |node| sink(self, node)),
            Axil::Concat(parts) => parts.iter().try_for_each(|part| self.each(part, sink)),
            Axil::Restrict(side, source, other) => {
                let other: FxHashSet<_> = self.collect(other).into_iter().collect();
                self.each(source, &mut |this, node| {
                    let is_kept = other.contains(&node) == (*side == Membership::Inside);
                    if is_kept { sink(this, node) } else { GO_ON }
                })
            }
            Axil::Order(_) => self.collect(term).into_iter().try_for_each(|node| sink(self, node)),
            Axil::Nub(source) => {
                let mut seen = FxHashSet::default();
                self.each(source, &mut |this, node| {
                    if seen.insert(node) { sink(this, node) } else { GO_ON }
                })
            }
            Axil::Bind(column, node) => {
                let node = self.node(node);
                self.state.row[*column] = node;
                sink(self, node)
            }
            Axil::Call(_, ids) => self.each_scalar(&ids[0], &mut |this, ids| {
                let (tree, ids) = (this.tree, ids.string());
                let ids = ids.split(SPACE).filter(|id| !id.is_empty());
                ids.filter_map(|id| tree.element_by_id(id)).try_for_each(|node| sink(this, node))
            }),
            Axil::If(_) | Axil::Let(..) => {
                let body = self.enter(term);
                self.each(body, sink)
            }
            _ => unreachable!("a checked term is a stream here"),
        }
    }

    pub(crate) fn collect(&mut self, term: &'a Axil) -> Vec<Node> {
        let mut nodes = Vec::new();
        let mut push = |_: &mut Self, node| {
            nodes.push(node);
            GO_ON
        };
        match term {
            Axil::Order(source) => {
                let (source, is_set) = match &**source {
                    Axil::Nub(source) => (&**source, true),
                    source => (source, false),
                };
                nodes = self.collect(source);
                self.sort(&mut nodes);
                if is_set {
                    nodes.dedup();
                }
            }
            // Without the indirect call, this is the loop that one would write by hand.
            Axil::Walk(step, from) => _ = self.walk(step, self.node(from), push),
            _ => _ = self.each(term, &mut push),
        }
        nodes
    }

    /// A stable sort merges sorted runs, which is what most streams consist of.
    pub(super) fn sort(&self, nodes: &mut [Node]) {
        nodes.sort_by(|&a, &b| self.tree.order(a, b));
    }

    pub(super) fn first_node(&mut self, term: &'a Axil) -> Option<Node> {
        let mut first = None;
        _ = self.each(term, &mut |_, node| {
            first = Some(node);
            STOP
        });
        first
    }

    /// Calls `round` for each node, with the lambda's variables set.
    pub(super) fn each_round(
        &mut self,
        source: &'a Axil,
        lambda: &'a Lambda,
        mut round: impl FnMut(&mut Self, Node) -> Flow,
    ) -> Flow {
        let mut position = 0.0;
        self.each(source, &mut |this, node| {
            this.state.nodes[lambda.node.0] = node;
            if let Some(var) = lambda.position {
                position += 1.0;
                this.state.slots[var.0] = Slot::Number(position);
            }
            round(this, node)
        })
    }

    fn slice(
        &mut self,
        positions: &Positions,
        source: &'a Axil,
        sink: &mut Sink<'_, Self>,
    ) -> Flow {
        let (counter, mut position) = match positions.among {
            Among::Source => (None, 0),
            Among::Records(var) => (Some(var), *self.state.count(var, Node::ROOT)),
            Among::Siblings(var) => {
                return self.each(source, &mut |this, node| {
                    let count = this.state.count(var, this.tree.parent(node).unwrap_or(node));
                    *count += 1;
                    if (positions.first..=positions.last).contains(count) {
                        sink(this, node)
                    } else {
                        GO_ON
                    }
                });
            }
        };
        let mut flow = GO_ON;
        if position < positions.last {
            _ = self.each(source, &mut |this, node| {
                position += 1;
                if position >= positions.first {
                    flow = sink(this, node);
                }
                if position < positions.last { flow } else { STOP }
            });
        }
        if let Some(var) = counter {
            *self.state.count(var, Node::ROOT) = position;
        }
        flow
    }

    fn last(&mut self, source: &'a Axil) -> Option<Node> {
        if let Axil::Walk(step, from) = source
            && let Some(index) = self.index(step)
        {
            return index.last(self.tree, self.node(from));
        }
        let mut last = None;
        _ = self.each(source, &mut |_, node| {
            last = Some(node);
            GO_ON
        });
        last
    }
}
