//! What the analysis computes with: kinds of node, the axes between them, and sets of them.

mod forest;
mod graph;
mod kinds;
mod shape;
mod value;

pub(crate) use self::{
    forest::{Axes, Builder, Forest, principal},
    graph::{Node, NodeType, Openness},
    kinds::{Kind, Kinds},
    value::{Atomic, Value},
};
pub use self::{
    graph::{Graph, Source},
    shape::Shape,
    value::{Anchor, Doubt, ItemId, Reason},
};
