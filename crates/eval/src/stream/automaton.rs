//! The routes, made deterministic as far as one document needs: an element costs one look-up,
//! however many queries there are.
//!
//! This is the subset construction, done lazily. A state is the set of vertices that a node is at,
//! with the descendant edges that its ancestors have opened. Take `/r/a` and `//b[@k]`, which give
//! the routes `0 -r-> 1 -a-> 2` and `0 =b[@k]=> 3`, where `=>` is a descendant edge:
//!
//! ```text
//! document   at {0}, opens =b=>
//! <r>        at {1}, keeps =b=>    worked out, and stored under the label `r` in the state above
//! <a>        at {2}, keeps =b=>    the first query has a record here
//! <b k="">   has the question `@k`; a yes leads on to the state at {3}, and a no to the one at {}
//! </b></a>   the pass pops its stack of states
//! <a>        one look-up in the state of `r`
//! ```

use pleach_ir::Axis;
use pleach_xml::Kind;
use rustc_hash::FxHashMap;

use super::{
    Program,
    containment::may_pass,
    routes::{EdgeId, Hole, Routes, VertexId, merged},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct StateId(u32);

/// What a transition depends on.
#[derive(Clone, Copy)]
pub(super) struct Name<'a> {
    pub(super) kind: Kind,
    pub(super) namespace: &'a str,
    pub(super) local: &'a str,
}

#[derive(Default)]
pub(super) struct Automaton {
    states: Vec<State>,
    ids: FxHashMap<Key, StateId>,
}

/// What is known of a node.
pub(super) struct State {
    key: Key,
    /// An edge whose condition must be decided before the state can be used.
    pub(super) question: Option<EdgeId>,
    pub(super) holes: Vec<Hole>,
    pub(super) is_kept: bool,
    /// Nothing below the node matters.
    pub(super) is_dead_end: bool,
    /// Nor does the node itself.
    pub(super) is_idle: bool,
    pub(super) wants_text: bool,
    pub(super) wants_attributes: bool,
    /// By label, the states of children and the verdicts on attributes.
    children: Vec<Option<StateId>>,
    attributes: Vec<Option<bool>>,
    /// The state that each [`Answer`] leads to, once that is known.
    answers: [Option<StateId>; 3],
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Key {
    vertices: Vec<VertexId>,
    /// The descendant edges of ancestors, and of the node once it has no questions.
    descents: Vec<EdgeId>,
    questions: Vec<EdgeId>,
    /// The node's label, while there are questions.
    label: Option<u32>,
}

/// What has been found out about a node, beyond its name.
#[derive(Clone, Copy)]
pub(super) enum Answer {
    No,
    Yes,
    HasId,
}

impl Automaton {
    /// The state of the document node.
    pub(super) const ROOT: StateId = StateId(0);

    pub(super) fn new(program: &Program) -> Automaton {
        let name = Name { kind: Kind::Document, namespace: "", local: "" };
        let (mut automaton, mut key) = (Automaton::default(), Key::default());
        enter(&program.routes, &mut key, Routes::ROOT, name);
        automaton.intern(program, key, pleach_xml::DOCUMENT_LABEL, name);
        automaton
    }

    #[inline]
    pub(super) fn state(&self, id: StateId) -> &State {
        &self.states[id.0 as usize]
    }

    #[inline]
    pub(super) fn child<'a>(
        &mut self,
        program: &Program,
        parent: StateId,
        label: u32,
        name: impl FnOnce() -> Name<'a>,
    ) -> StateId {
        match self.state(parent).children.get(label as usize) {
            Some(&Some(known)) => known,
            _ => self.find_child(program, parent, label, name()),
        }
    }

    /// Whether a plan may read an attribute of an element in this state, however its questions
    /// are answered.
    #[inline]
    pub(super) fn keeps_attribute<'a>(
        &mut self,
        routes: &Routes,
        id: StateId,
        label: u32,
        name: impl FnOnce() -> Name<'a>,
    ) -> bool {
        let state = &mut self.states[id.0 as usize];
        if let Some(&Some(known)) = state.attributes.get(label as usize) {
            return known;
        }
        let name = name();
        let keeps =
            attribute_edges(routes, &state.key).into_iter().any(|edge| name.passes(routes, edge));
        remember(&mut state.attributes, label, keeps)
    }

    pub(super) fn answer(
        &mut self,
        program: &Program,
        id: StateId,
        answer: Answer,
        label: u32,
        name: Name<'_>,
    ) -> StateId {
        if let Some(known) = self.state(id).answers[answer as usize] {
            return known;
        }
        let (routes, mut key) = (&program.routes, self.state(id).key.clone());
        // Where an answer leads may depend on the name, so it is stored only in a state that stands
        // for one name.
        let is_reusable = key.label.is_some();
        let vertex = match answer {
            Answer::No => key.questions.pop().and(None),
            Answer::Yes => key.questions.pop().map(|edge| routes.edges[edge.0].target),
            Answer::HasId => routes.identified,
        };
        if let Some(vertex) = vertex {
            enter(routes, &mut key, vertex, name);
        }
        let next = self.intern(program, key, label, name);
        self.states[id.0 as usize].answers[answer as usize] = Some(next).filter(|_| is_reusable);
        next
    }

    #[cold]
    fn find_child(
        &mut self,
        program: &Program,
        parent: StateId,
        label: u32,
        name: Name<'_>,
    ) -> StateId {
        let (routes, from) = (&program.routes, &self.state(parent).key);
        let mut key = Key { descents: from.descents.clone(), ..Key::default() };
        let children = edges(routes, &from.vertices, Axis::Child);
        for edge in merged(children.chain(from.descents.iter().copied()).collect()) {
            follow(routes, &mut key, edge, name);
        }
        let child = self.intern(program, key, label, name);
        remember(&mut self.states[parent.0 as usize].children, label, child)
    }

    fn intern(&mut self, program: &Program, mut key: Key, label: u32, name: Name<'_>) -> StateId {
        let routes = &program.routes;
        key.vertices.sort_unstable();
        let may_have_id = routes.identified.is_some();
        key.label = (may_have_id || !key.questions.is_empty()).then_some(label);
        if key.questions.is_empty() {
            key.descents.extend(edges(routes, &key.vertices, Axis::Descendant));
            key.descents = merged(std::mem::take(&mut key.descents));
            narrow(program, &mut key.descents, name);
        }
        if let Some(&known) = self.ids.get(&key) {
            return known;
        }
        let vertices = || key.vertices.iter().map(|vertex| &routes.vertices[vertex.0]);
        let below =
            || edges(routes, &key.vertices, Axis::Child).chain(key.descents.iter().copied());
        let text = Name { kind: Kind::Text, namespace: "", local: "" };
        self.states.push(State {
            question: key.questions.last().copied(),
            holes: vertices().flat_map(|vertex| &vertex.holes).copied().collect(),
            is_kept: vertices().any(|vertex| vertex.is_kept),
            is_dead_end: below().next().is_none(),
            is_idle: key.vertices.is_empty() && key.questions.is_empty() && key.descents.is_empty(),
            wants_text: below().any(|edge| text.passes(routes, edge)),
            wants_attributes: !attribute_edges(routes, &key).is_empty(),
            children: Vec::new(),
            attributes: Vec::new(),
            answers: [None; 3],
            key: key.clone(),
        });
        let id = StateId(self.states.len() as u32 - 1);
        self.ids.insert(key, id);
        id
    }
}

impl Name<'_> {
    fn passes(self, routes: &Routes, edge: EdgeId) -> bool {
        routes.edges[edge.0].test.admits(self.kind, self.namespace, self.local)
    }
}

fn remember<V: Copy>(table: &mut Vec<Option<V>>, label: u32, value: V) -> V {
    table.resize(table.len().max(label as usize + 1), None);
    table[label as usize] = Some(value);
    value
}

fn edges<'a>(
    routes: &'a Routes,
    vertices: &'a [VertexId],
    axis: Axis,
) -> impl Iterator<Item = EdgeId> + 'a {
    let all = vertices.iter().flat_map(|vertex| &routes.vertices[vertex.0].edges).copied();
    all.filter(move |edge| routes.edges[edge.0].axis == axis)
}

/// Takes an edge to the node if its name allows, or notes the question that decides it.
fn follow(routes: &Routes, key: &mut Key, id: EdgeId, name: Name<'_>) {
    let edge = &routes.edges[id.0];
    match edge.condition {
        _ if !name.passes(routes, id) => {}
        Some(_) => key.questions.push(id),
        None => enter(routes, key, edge.target, name),
    }
}

fn enter(routes: &Routes, key: &mut Key, vertex: VertexId, name: Name<'_>) {
    if !key.vertices.contains(&vertex) {
        key.vertices.push(vertex);
        edges(routes, &[vertex], Axis::Itself).for_each(|edge| follow(routes, key, edge, name));
    }
}

/// The attribute edges of every vertex that the node is at, or may turn out to be at.
fn attribute_edges(routes: &Routes, key: &Key) -> Vec<EdgeId> {
    let mut vertices = key.vertices.clone();
    let mut pending: Vec<_> =
        key.questions.iter().map(|edge| routes.edges[edge.0].target).collect();
    while let Some(vertex) = pending.pop() {
        if !vertices.contains(&vertex) {
            vertices.push(vertex);
            pending.extend(
                edges(routes, &[vertex], Axis::Itself).map(|edge| routes.edges[edge.0].target),
            );
        }
    }
    edges(routes, &vertices, Axis::Attribute).collect()
}

/// Drops the descents that are pruned at this element, or can find nothing in a valid one.
fn narrow(program: &Program, descents: &mut Vec<EdgeId>, name: Name<'_>) {
    let edge = |id: &EdgeId| &program.routes.edges[id.0];
    let is_pruned = |id: &EdgeId| {
        edge(id)
            .prune
            .as_ref()
            .is_some_and(|test| test.admits(name.kind, name.namespace, name.local))
    };
    descents.retain(|id| !is_pruned(id));
    if let Some(containment) = program.containment.as_ref().filter(|_| name.kind == Kind::Element)
        && let Some(names) = containment.below(name.namespace, name.local)
    {
        descents.retain(|id| may_pass(&edge(id).test, &names));
    }
}
