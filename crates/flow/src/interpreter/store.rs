//! What an item shares with the rest of the program.

use std::sync::Arc;

use pleach_ir::{Axis, Name, Symbol, xpath::NodeTest};
use rustc_hash::FxHashMap;

use crate::{
    code::{ModeId, Program},
    nodes::{Atomic, Axes, Builder, Doubt, Forest, Graph, ItemId, Kind, Kinds, NodeType, Value},
};

/// A value that several items add to or read.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Cell {
    /// The context items of a template or function, or the documents in which a key is looked up.
    Context(ItemId),
    /// The same in one current mode, for an item that depends on that.
    ContextIn(ItemId, Option<ModeId>),
    Parameter(ItemId, Name),
    ModeParameter(ModeId, Name),
    Tunnel(Name),
    /// What unseen callers may pass for any parameter of the item, and for any tunnel parameter.
    AnyParameter(ItemId),
    AnyTunnel,
    /// An item's result, without the copies of its context node, and those copies.
    Output(ItemId),
    Copies(ItemId),
    /// The nodes that a mode is applied to, and those of them that no template need take.
    Applied(ModeId),
    Unmatched(ModeId),
    /// The nodes for which a template may be chosen in a mode.
    Fired(ItemId, ModeId),
    /// All documents that are read.
    Documents,
    GlobalContext,
}

pub(crate) trait Store {
    fn read(&mut self, cell: &Cell) -> Value;

    fn write(&mut self, cell: Cell, value: &Value);

    /// Has the item run on this context.
    fn call(&mut self, item: ItemId, mode: Option<ModeId>, context: &Value);

    /// Asks for the item's result to be worked out. False if it is too late for that.
    fn want(&mut self, item: ItemId) -> bool;

    /// `None` if it is too late for a new kind, or there are too many.
    fn build(&mut self, builder: Builder) -> Option<Kind>;

    fn add_children(&mut self, parent: Kind, children: &Kinds);

    fn forest(&self) -> &Forest;

    /// To take a step from these kinds.
    fn axes(&mut self, from: &Kinds, axis: Axis) -> (&Forest, &mut Axes);

    /// The templates that applying a mode to these nodes may fire, each with the nodes that it gets,
    /// and any doubt about that.
    fn fired(
        &mut self,
        program: &Program,
        mode: ModeId,
        nodes: &Value,
    ) -> (Vec<(ItemId, Kinds)>, Option<Doubt>) {
        // A built-in template goes on to the children.
        let (mut all, unmatched) = (nodes.clone(), self.read(&Cell::Unmatched(mode)).nodes);
        loop {
            let passed = all.with(all.nodes.intersection(&unmatched));
            if passed.nodes.is_empty() || !all.add(&self.along(&passed, Axis::Child)) {
                break;
            }
        }
        let (candidates, mut found) = (self.forest().expanded(&all.nodes), Vec::new());
        for &rule in program.rules(mode) {
            let fired = self.read(&Cell::Fired(rule, mode));
            let taken = fired.nodes.intersection(&candidates);
            all.doubt = all.doubt.or(fired.doubt);
            if !taken.is_empty() || fired.atomic != Atomic::None && all.atomic != Atomic::None {
                found.push((rule, taken));
            }
        }
        (found, all.doubt)
    }

    fn along(&mut self, from: &Value, axis: Axis) -> Value {
        self.step(from, axis, None)
    }

    fn step(&mut self, from: &Value, axis: Axis, test: Option<&NodeTest>) -> Value {
        let temporary = self.forest().temporary();
        let descends = matches!(axis, Axis::Child | Axis::Descendant | Axis::DescendantOrSelf);
        if descends && from.nodes.contains(temporary) {
            // The value knows its own temporary documents better than their one kind does.
            let others = from.with(from.nodes.without(&Kinds::one(temporary)));
            let inner = if axis == Axis::Child { Axis::Itself } else { Axis::DescendantOrSelf };
            let content =
                from.content.without(&self.forest().of_type(&from.content, NodeType::Attribute));
            let mut value =
                self.step(&others, axis, test).union(&self.step(&from.with(content), inner, test));
            if axis == Axis::DescendantOrSelf {
                value.add(&self.step(from, Axis::Itself, test));
            }
            return value;
        }
        let (forest, axes) = self.axes(&from.nodes, axis);
        let reached = axes.along(forest, &from.nodes, axis);
        let nodes =
            test.map_or_else(|| reached.clone(), |test| forest.passing(reached, axis, test));
        let mut content = Kinds::default();
        if nodes.contains(temporary) {
            content.add(&from.content);
            if axis != Axis::Itself && from.nodes != Kinds::one(temporary) {
                content.add(&forest.node(temporary).children);
            }
        }
        Value { content, doubt: from.doubt, ..Value::of(nodes) }
    }
}

/// The documents that a program can read.
#[derive(Debug)]
pub struct Documents {
    pub graph: Arc<Graph>,
    /// For a module and a URI in it, the index of the document among those of the graph.
    pub literal: FxHashMap<(usize, Symbol), usize>,
    /// The index of the schema that documents with computed URIs are said to follow.
    pub computed: Option<usize>,
}
