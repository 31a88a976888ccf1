//! A nondeterministic automaton over the names on the way from the root to a node. It says which
//! nodes the spines find, and which nodes the plans can reach.

use pleach_ir::Axis;
use pleach_xml::Kind;
use rustc_hash::FxHashMap;

use super::{
    Reading,
    spine::{Link, Stage},
};
use crate::axil::{Test, Var};

/// A state of this automaton, which stands for the nodes that some steps lead to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct VertexId(pub(super) usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct EdgeId(pub(super) usize);

pub(super) struct Routes {
    pub(super) vertices: Vec<Vertex>,
    pub(super) edges: Vec<Edge>,
    /// The vertex of the elements that have an ID, if a plan looks for one. No edge leads to it.
    pub(super) identified: Option<VertexId>,
    /// How many stages the conditions have in all.
    pub(super) stages: usize,
    known: FxHashMap<(Vec<VertexId>, Axis, Test), VertexId>,
}

#[derive(Default)]
pub(super) struct Vertex {
    pub(super) edges: Vec<EdgeId>,
    /// Its nodes are needed for their own sake. Others stay only as ancestors of such nodes.
    pub(super) is_kept: bool,
    is_ancestral: bool,
    pub(super) holes: Vec<Hole>,
    /// The vertices of its nodes' parents, where those are known.
    parents: Option<Vec<VertexId>>,
}

/// The variable of a channel that takes the nodes of a vertex.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hole {
    pub(super) task: usize,
    pub(super) channel: usize,
    /// `None` where the channel only counts them.
    pub(super) var: Option<Var>,
}

pub(super) struct Edge {
    /// Self, child, descendant, attribute or namespace.
    pub(super) axis: Axis,
    pub(super) test: Test,
    pub(super) prune: Option<Test>,
    pub(super) condition: Option<Condition>,
    pub(super) target: VertexId,
}

#[derive(Clone)]
pub(super) struct Condition {
    /// The task whose plan the stages are part of.
    pub(super) task: usize,
    pub(super) stages: Vec<Stage>,
    /// The number of its first stage among all.
    pub(super) first_stage: usize,
}

impl Routes {
    pub(super) const ROOT: VertexId = VertexId(0);

    pub(super) fn new() -> Routes {
        let root = Vertex { parents: Some(Vec::new()), ..Vertex::default() };
        Routes {
            vertices: vec![root],
            edges: Vec::new(),
            identified: None,
            stages: 0,
            known: FxHashMap::default(),
        }
    }

    /// The vertex that a step on a downward axis leads to. Equal steps share one.
    pub(super) fn step(&mut self, from: &[VertexId], axis: Axis, test: &Test) -> VertexId {
        let key = (from.to_vec(), axis, test.clone());
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let target = self.add(
            from,
            &Link { axis, test: test.clone(), prune: None, stages: Vec::new() },
            None,
        );
        self.known.insert(key, target);
        target
    }

    /// The vertex that a step of a task's spine leads to.
    pub(super) fn link(&mut self, from: VertexId, link: &Link, task: usize) -> VertexId {
        if link.stages.is_empty() && link.prune.is_none() {
            return self.step(&[from], link.axis, &link.test);
        }
        let condition = Condition { task, stages: link.stages.clone(), first_stage: self.stages };
        self.stages += link.stages.len();
        self.add(&[from], link, Some(condition).filter(|_| !link.stages.is_empty()))
    }

    /// The vertex of every node that passes the test, attributes aside.
    pub(super) fn anywhere(&mut self, test: &Test) -> VertexId {
        self.step(&[Routes::ROOT], Axis::DescendantOrSelf, test)
    }

    /// The same for nodes that are found from below, and so are there as ancestors.
    pub(super) fn above(&mut self, test: &Test) -> VertexId {
        let vertex = self.step(&[Routes::ROOT], Axis::Ancestor, test);
        self.vertices[vertex.0].is_ancestral = true;
        vertex
    }

    pub(super) fn identified(&mut self) -> VertexId {
        // This keeps a pass from skipping any element.
        self.anywhere(&Test::Kind(Kind::Element));
        *self.identified.get_or_insert_with(|| {
            self.vertices.push(Vertex { is_kept: true, ..Vertex::default() });
            VertexId(self.vertices.len() - 1)
        })
    }

    /// Places that hold those parents of the nodes that pass the test.
    pub(super) fn parents(&mut self, vertices: &[VertexId], test: &Test) -> Vec<VertexId> {
        self.known_parents(vertices).unwrap_or_else(|| vec![self.above(test)])
    }

    fn known_parents(&self, vertices: &[VertexId]) -> Option<Vec<VertexId>> {
        let known: Option<Vec<_>> =
            vertices.iter().map(|vertex| self.vertices[vertex.0].parents.clone()).collect();
        known.map(|parents| merged(parents.concat()))
    }

    pub(super) fn keep(&mut self, vertices: &[VertexId], reading: Reading) {
        let mut kept = vertices.to_vec();
        match reading {
            Reading::Presence => {}
            Reading::StringValue => {
                kept.push(self.step(vertices, Axis::Descendant, &Test::Kind(Kind::Text)))
            }
            Reading::Subtree => {
                let inside = self.step(vertices, Axis::DescendantOrSelf, &Test::Any);
                kept.extend([inside, self.step(&[inside], Axis::Attribute, &Test::Any)]);
            }
        }
        for vertex in kept {
            let vertex = &mut self.vertices[vertex.0];
            vertex.is_kept = !vertex.is_ancestral;
        }
    }

    fn add(&mut self, from: &[VertexId], link: &Link, condition: Option<Condition>) -> VertexId {
        let parents = match link.axis {
            Axis::Child | Axis::Attribute | Axis::Namespace => Some(from.to_vec()),
            Axis::Itself => self.known_parents(from),
            _ => None,
        };
        let target = VertexId(self.vertices.len());
        self.vertices.push(Vertex { parents, ..Vertex::default() });
        let axes = match &link.axis {
            Axis::DescendantOrSelf | Axis::Ancestor => &[Axis::Itself, Axis::Descendant],
            other => std::slice::from_ref(other),
        };
        for &axis in axes {
            let edge = EdgeId(self.edges.len());
            let (test, prune, condition) =
                (link.test.clone(), link.prune.clone(), condition.clone());
            self.edges.push(Edge { axis, test, prune, condition, target });
            from.iter().for_each(|vertex| self.vertices[vertex.0].edges.push(edge));
        }
        target
    }
}

/// Sorted, each once.
pub(super) fn merged<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}
