//! Projection: marks the nodes that a plan can read, so that no others need be kept.

use pleach_ir::{Axis, Function};
use rustc_hash::FxHashMap;

use super::{
    Reading,
    routes::{Hole, Routes, VertexId, merged},
    spine::Stage,
    split::{Channel, Outlet},
};
use crate::{
    Plan,
    axil::{Axil, Lambda, Step, Test, Type, Var},
    plan::{Code, Output},
};

/// Adds the routes of a plan that is evaluated on the whole document.
pub(super) fn add_plan(routes: &mut Routes, plan: &Plan, reading: Reading) {
    let mut reach = Reach::new(routes, &plan.code, reading);
    for (_, shared) in &plan.code.shared {
        let vertices = reach.kept(shared);
        reach.shared.push(vertices);
    }
    reach.results(&plan.term, plan.output == Output::Nodes);
}

/// Adds the spines of a channel, and the routes of what it evaluates on their records.
pub(super) fn add_channel(
    routes: &mut Routes,
    plan: &Plan,
    channel: &Channel,
    reading: Reading,
    hole: impl Fn(Var) -> Hole,
) {
    let mut reach = Reach::new(routes, &plan.code, reading);
    for (spine, var) in &channel.spines {
        let mut vertex = Routes::ROOT;
        for link in &spine.0 {
            vertex = reach.routes.link(vertex, link, hole(*var).task);
            for stage in &link.stages {
                if let Stage::Filter(filter) = stage {
                    reach.body(filter, &[vertex]);
                }
            }
        }
        reach.routes.keep(&[vertex], Reading::Presence);
        reach.routes.vertices[vertex.0].holes.push(hole(*var));
        reach.vertices.insert(*var, vec![vertex]);
    }
    reach.results(
        &channel.term,
        matches!((channel.outlet, plan.output), (Outlet::Results, Output::Nodes)),
    );
}

struct Reach<'a> {
    routes: &'a mut Routes,
    code: &'a Code,
    reading: Reading,
    vertices: FxHashMap<Var, Vec<VertexId>>,
    shared: Vec<Vec<VertexId>>,
}

impl<'a> Reach<'a> {
    fn new(routes: &'a mut Routes, code: &'a Code, reading: Reading) -> Reach<'a> {
        Reach { routes, code, reading, vertices: FxHashMap::default(), shared: Vec::new() }
    }

    fn results(&mut self, term: &Axil, are_read: bool) {
        let vertices = self.kept(term);
        if are_read {
            self.routes.keep(&vertices, self.reading);
        }
    }

    /// The vertices of a term's nodes, all of which must be there.
    fn kept(&mut self, term: &Axil) -> Vec<VertexId> {
        let vertices = self.vertices(term);
        self.routes.keep(&vertices, Reading::Presence);
        vertices
    }

    /// The vertices of a term's nodes. Whether those must be kept is left to the caller: a node
    /// from which the plan only goes down is not missed if nothing is found below it.
    fn vertices(&mut self, term: &Axil) -> Vec<VertexId> {
        match term {
            Axil::Root => vec![Routes::ROOT],
            Axil::Var(var, _) => self.vertices.get(var).cloned().unwrap_or_default(),
            Axil::Shared(index, _) => self.shared[*index].clone(),
            Axil::Let(var, value, body) => {
                let vertices = self.kept(value);
                self.vertices.insert(*var, vertices);
                self.vertices(body)
            }
            Axil::Coerce(Type::String, node) if node.is_node() => {
                let vertices = self.vertices(node);
                self.routes.keep(&vertices, Reading::StringValue);
                Vec::new()
            }
            Axil::Walk(step, source) | Axil::Sweep(step, source) => {
                let from =
                    if goes_down(step.axis) { self.vertices(source) } else { self.kept(source) };
                self.step(step, &from)
            }
            Axil::Filter(source, lambda) => {
                let counts = lambda.position.is_some();
                let vertices = if counts { self.kept(source) } else { self.vertices(source) };
                self.body(lambda, &vertices);
                vertices
            }
            Axil::Guard(source, lambda) => {
                let is_passed =
                    lambda.position.is_none() && only_goes_down(&lambda.body, lambda.node);
                let from = if is_passed { self.vertices(source) } else { self.kept(source) };
                self.body(lambda, &from)
            }
            Axil::Map(source, lambda) => {
                let from = self.kept(source);
                self.body(lambda, &from)
            }
            Axil::Order(source) | Axil::Nub(source) | Axil::Coerce(Type::Nodes, source) => {
                self.vertices(source)
            }
            Axil::Bind(_, node) => {
                let vertices = self.vertices(node);
                self.routes.keep(&vertices, self.reading);
                vertices
            }
            _ => {
                let mut vertices = Vec::new();
                term.for_each_part(|part| vertices.extend(self.kept(part)));
                match term {
                    Axil::Call(Function::Id, _) => {
                        vec![self.routes.identified()]
                    }
                    _ if matches!(term.ty(), Type::Nodes | Type::Cache) => merged(vertices),
                    _ => Vec::new(),
                }
            }
        }
    }

    fn body(&mut self, lambda: &Lambda, vertices: &[VertexId]) -> Vec<VertexId> {
        self.vertices.insert(lambda.node, vertices.to_vec());
        self.vertices(&lambda.body)
    }

    fn step(&mut self, step: &Step, from: &[VertexId]) -> Vec<VertexId> {
        let (routes, test) = (&mut *self.routes, &step.test);
        let vertices = match step.axis {
            Axis::Parent => routes.parents(from, test),
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                let parents = routes.parents(from, &Test::Any);
                vec![routes.step(&parents, Axis::Child, test)]
            }
            Axis::AncestorOrSelf => {
                merged(vec![routes.above(test), routes.step(from, Axis::Itself, test)])
            }
            Axis::Ancestor => vec![routes.above(test)],
            Axis::Following | Axis::Preceding => vec![routes.anywhere(test)],
            axis => vec![routes.step(from, axis, test)],
        };
        if let Test::Pattern(index) = step.test {
            let read = if self.code.matchers[index].looks_outside() {
                &[Routes::ROOT]
            } else {
                &vertices[..]
            };
            routes.keep(read, Reading::Subtree);
        }
        if let Some(filter) = &step.filter {
            self.body(filter, &vertices);
        }
        vertices
    }
}

fn goes_down(axis: Axis) -> bool {
    matches!(axis, Axis::Child | Axis::Descendant | Axis::Attribute)
}

/// Whether all the term's nodes lie below `node`.
fn only_goes_down(term: &Axil, node: Var) -> bool {
    match term {
        Axil::Walk(step, from) => goes_down(step.axis) && **from == Axil::node(node),
        Axil::Filter(source, _) | Axil::Slice(_, source) | Axil::Last(source) => {
            only_goes_down(source, node)
        }
        _ => false,
    }
}
