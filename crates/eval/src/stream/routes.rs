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

/// A state: a set of nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct PlaceId(pub(super) usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct EdgeId(pub(super) usize);

pub(super) struct Routes {
    pub(super) places: Vec<Place>,
    pub(super) edges: Vec<Edge>,
    /// The place of the elements that have an ID, if a plan looks for one. No edge leads to it.
    pub(super) identified: Option<PlaceId>,
    /// How many stages the conditions have in all.
    pub(super) stages: usize,
    known: FxHashMap<(Vec<PlaceId>, Axis, Test), PlaceId>,
}

#[derive(Default)]
pub(super) struct Place {
    pub(super) edges: Vec<EdgeId>,
    /// Its nodes are needed for their own sake. Others stay only as ancestors of such nodes.
    pub(super) is_kept: bool,
    is_ancestral: bool,
    pub(super) holes: Vec<Hole>,
    /// The places of its nodes' parents, where those are known.
    parents: Option<Vec<PlaceId>>,
}

/// The variable of a channel that takes the nodes of a place.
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
    pub(super) target: PlaceId,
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
    pub(super) const ROOT: PlaceId = PlaceId(0);

    pub(super) fn new() -> Routes {
        let root = Place { parents: Some(Vec::new()), ..Place::default() };
        Routes {
            places: vec![root],
            edges: Vec::new(),
            identified: None,
            stages: 0,
            known: FxHashMap::default(),
        }
    }

    /// The place that a step on a downward axis leads to. Equal steps share one.
    pub(super) fn step(&mut self, from: &[PlaceId], axis: Axis, test: &Test) -> PlaceId {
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

    /// The place that a step of a task's spine leads to.
    pub(super) fn link(&mut self, from: PlaceId, link: &Link, task: usize) -> PlaceId {
        if link.stages.is_empty() && link.prune.is_none() {
            return self.step(&[from], link.axis, &link.test);
        }
        let condition = Condition { task, stages: link.stages.clone(), first_stage: self.stages };
        self.stages += link.stages.len();
        self.add(&[from], link, Some(condition).filter(|_| !link.stages.is_empty()))
    }

    /// The place of every node that passes the test, attributes aside.
    pub(super) fn anywhere(&mut self, test: &Test) -> PlaceId {
        self.step(&[Routes::ROOT], Axis::DescendantOrSelf, test)
    }

    /// The same for nodes that are found from below, and so are there as ancestors.
    pub(super) fn above(&mut self, test: &Test) -> PlaceId {
        let place = self.step(&[Routes::ROOT], Axis::Ancestor, test);
        self.places[place.0].is_ancestral = true;
        place
    }

    pub(super) fn identified(&mut self) -> PlaceId {
        // This keeps a pass from skipping any element.
        self.anywhere(&Test::Kind(Kind::Element));
        *self.identified.get_or_insert_with(|| {
            self.places.push(Place { is_kept: true, ..Place::default() });
            PlaceId(self.places.len() - 1)
        })
    }

    /// Places that hold those parents of the nodes that pass the test.
    pub(super) fn parents(&mut self, places: &[PlaceId], test: &Test) -> Vec<PlaceId> {
        self.known_parents(places).unwrap_or_else(|| vec![self.above(test)])
    }

    fn known_parents(&self, places: &[PlaceId]) -> Option<Vec<PlaceId>> {
        let known: Option<Vec<_>> =
            places.iter().map(|place| self.places[place.0].parents.clone()).collect();
        known.map(|parents| merged(parents.concat()))
    }

    pub(super) fn keep(&mut self, places: &[PlaceId], reading: Reading) {
        let mut kept = places.to_vec();
        match reading {
            Reading::Presence => {}
            Reading::StringValue => {
                kept.push(self.step(places, Axis::Descendant, &Test::Kind(Kind::Text)))
            }
            Reading::Subtree => {
                let inside = self.step(places, Axis::DescendantOrSelf, &Test::Any);
                kept.extend([inside, self.step(&[inside], Axis::Attribute, &Test::Any)]);
            }
        }
        for place in kept {
            let place = &mut self.places[place.0];
            place.is_kept = !place.is_ancestral;
        }
    }

    fn add(&mut self, from: &[PlaceId], link: &Link, condition: Option<Condition>) -> PlaceId {
        let parents = match link.axis {
            Axis::Child | Axis::Attribute | Axis::Namespace => Some(from.to_vec()),
            Axis::Itself => self.known_parents(from),
            _ => None,
        };
        let target = PlaceId(self.places.len());
        self.places.push(Place { parents, ..Place::default() });
        let axes = match &link.axis {
            Axis::DescendantOrSelf | Axis::Ancestor => &[Axis::Itself, Axis::Descendant],
            other => std::slice::from_ref(other),
        };
        for &axis in axes {
            let edge = EdgeId(self.edges.len());
            let (test, prune, condition) =
                (link.test.clone(), link.prune.clone(), condition.clone());
            self.edges.push(Edge { axis, test, prune, condition, target });
            from.iter().for_each(|place| self.places[place.0].edges.push(edge));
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
