//! Projection: marks the nodes that a plan can read, so that no others need be kept.

use pleach_ir::{Axis, Function};
use rustc_hash::FxHashMap;

use super::{
    Reading,
    routes::{Hole, PlaceId, Routes, merged},
    spine::Stage,
    split::{Channel, Outlet},
};
use crate::{
    Plan,
    axil::{Lambda, Step, Term, Test, Type, Var},
    plan::{Code, Output},
};

/// Adds the routes of a plan that is evaluated on the whole document.
pub(super) fn add_plan(routes: &mut Routes, plan: &Plan, reading: Reading) {
    let mut reach = Reach::new(routes, &plan.code, reading);
    for (_, shared) in &plan.code.shared {
        let places = reach.kept(shared);
        reach.shared.push(places);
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
        let mut place = Routes::ROOT;
        for link in &spine.0 {
            place = reach.routes.link(place, link, hole(*var).task);
            for stage in &link.stages {
                if let Stage::Filter(filter) = stage {
                    reach.body(filter, &[place]);
                }
            }
        }
        reach.routes.keep(&[place], Reading::Presence);
        reach.routes.places[place.0].holes.push(hole(*var));
        reach.places.insert(*var, vec![place]);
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
    places: FxHashMap<Var, Vec<PlaceId>>,
    shared: Vec<Vec<PlaceId>>,
}

impl<'a> Reach<'a> {
    fn new(routes: &'a mut Routes, code: &'a Code, reading: Reading) -> Reach<'a> {
        Reach { routes, code, reading, places: FxHashMap::default(), shared: Vec::new() }
    }

    fn results(&mut self, term: &Term, are_read: bool) {
        let places = self.kept(term);
        if are_read {
            self.routes.keep(&places, self.reading);
        }
    }

    /// The places of a term's nodes, all of which must be there.
    fn kept(&mut self, term: &Term) -> Vec<PlaceId> {
        let places = self.places(term);
        self.routes.keep(&places, Reading::Presence);
        places
    }

    /// The places of a term's nodes. Whether those must be kept is left to the caller: a node
    /// from which the plan only goes down is not missed if nothing is found below it.
    fn places(&mut self, term: &Term) -> Vec<PlaceId> {
        match term {
            Term::Root => vec![Routes::ROOT],
            Term::Var(var, _) => self.places.get(var).cloned().unwrap_or_default(),
            Term::Shared(index, _) => self.shared[*index].clone(),
            Term::Let(var, value, body) => {
                let places = self.kept(value);
                self.places.insert(*var, places);
                self.places(body)
            }
            Term::Coerce(Type::String, node) if node.is_node() => {
                let places = self.places(node);
                self.routes.keep(&places, Reading::StringValue);
                Vec::new()
            }
            Term::Walk(step, source) | Term::Sweep(step, source) => {
                let from =
                    if goes_down(step.axis) { self.places(source) } else { self.kept(source) };
                self.step(step, &from)
            }
            Term::Filter(source, lambda) => {
                let places =
                    if lambda.position.is_none() { self.places(source) } else { self.kept(source) };
                self.body(lambda, &places);
                places
            }
            Term::Guard(source, lambda) => {
                let is_passed =
                    lambda.position.is_none() && only_goes_down(&lambda.body, lambda.node);
                let from = if is_passed { self.places(source) } else { self.kept(source) };
                self.body(lambda, &from)
            }
            Term::Map(source, lambda) => {
                let from = self.kept(source);
                self.body(lambda, &from)
            }
            Term::Order(source) | Term::Nub(source) | Term::Coerce(Type::Nodes, source) => {
                self.places(source)
            }
            Term::Bind(_, node) => {
                let places = self.places(node);
                self.routes.keep(&places, self.reading);
                places
            }
            _ => {
                let mut places = Vec::new();
                term.for_each_part(|part| places.extend(self.kept(part)));
                match term {
                    Term::Call(Function::Id, _) => {
                        vec![self.routes.identified()]
                    }
                    _ if matches!(term.ty(), Type::Nodes | Type::Cache) => merged(places),
                    _ => Vec::new(),
                }
            }
        }
    }

    fn body(&mut self, lambda: &Lambda, places: &[PlaceId]) -> Vec<PlaceId> {
        self.places.insert(lambda.node, places.to_vec());
        self.places(&lambda.body)
    }

    fn step(&mut self, step: &Step, from: &[PlaceId]) -> Vec<PlaceId> {
        let (routes, test) = (&mut *self.routes, &step.test);
        let places = match step.axis {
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
                &places[..]
            };
            routes.keep(read, Reading::Subtree);
        }
        if let Some(filter) = &step.filter {
            self.body(filter, &places);
        }
        places
    }
}

fn goes_down(axis: Axis) -> bool {
    matches!(axis, Axis::Child | Axis::Descendant | Axis::Attribute)
}

/// Whether all the term's nodes lie below `node`.
fn only_goes_down(term: &Term, node: Var) -> bool {
    match term {
        Term::Walk(step, from) => goes_down(step.axis) && **from == Term::node(node),
        Term::Filter(source, _) | Term::Slice(_, source) | Term::Last(source) => {
            only_goes_down(source, node)
        }
        _ => false,
    }
}
