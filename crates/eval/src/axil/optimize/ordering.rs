//! Removes the sorting and the duplicate elimination that change nothing or that nobody sees.

use pleach_ir::Axis;
use pleach_xml::Kind;
use rustc_hash::FxHashMap;

use crate::axil::{Axil, Lambda, Reducer, Step, Supply, Test, Type, Var};

/// What is known of a stream before running it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Shape {
    pub(crate) sorted: bool,
    pub(crate) distinct: bool,
    /// No node lies inside another.
    flat: bool,
    /// There is one node at most.
    single: bool,
    /// There are no attributes or namespace nodes.
    in_tree: bool,
}

const SINGLE: Shape =
    Shape { sorted: true, distinct: true, flat: true, single: true, in_tree: false };

pub(crate) fn shape(term: &Axil) -> Shape {
    Shapes::default().improve(&mut term.clone())
}

pub(super) fn drop_needless(term: &mut Axil, _: &mut Supply) {
    Shapes::default().improve(term);
}

/// Whether the loops of a term with binders give its rows in order, each once.
pub(crate) fn rows_are_sorted(term: &Axil) -> bool {
    let (mut rows, mut next_column) = (term, 0);
    while let Axil::Guard(source, lambda) = rows {
        let is_set = |shape: Shape| shape.sorted && shape.distinct;
        if source.contains(|term| matches!(term, Axil::Bind(..))) || !is_set(shape(source)) {
            return false;
        }
        let bind = Axil::Bind(next_column, Box::new(Axil::node(lambda.node)));
        match &lambda.body {
            body if *body == bind => return true,
            Axil::Guard(first, rest) if **first == bind => rows = &rest.body,
            _ => return false,
        }
        next_column += 1;
    }
    false
}

#[derive(Default)]
struct Shapes {
    caches: FxHashMap<Var, Shape>,
}

impl Shapes {
    /// Improves the term, and returns its shape if it is a stream.
    fn improve(&mut self, term: &mut Axil) -> Shape {
        match term {
            Axil::Nothing | Axil::Root => Shape { in_tree: true, ..SINGLE },
            Axil::Var(_, Type::Node) => SINGLE,
            Axil::Var(var, _) => self.caches.get(var).copied().unwrap_or_default(),
            Axil::Once(_, _, inner) | Axil::Coerce(_, inner) => self.improve(inner),
            Axil::Let(var, value, body) => {
                let shape = self.improve(value);
                self.caches.insert(*var, shape);
                self.improve(body)
            }
            Axil::If(parts) => {
                let [_, a, b] = parts.each_mut().map(|part| self.improve(part));
                let (sorted, distinct) = (a.sorted && b.sorted, a.distinct && b.distinct);
                Shape { sorted, distinct, ..Shape::default() }
            }
            Axil::Walk(step, from) => {
                self.improve_filter(step);
                let from = self.improve(from);
                let single =
                    matches!(step.axis, Axis::Itself | Axis::Parent) || is_one_attribute(step);
                Shape {
                    sorted: single || !step.axis.is_reverse(),
                    single,
                    ..after_step(step, from)
                }
            }
            Axil::Sweep(step, source) => {
                self.improve_filter(step);
                let source = self.improve(source);
                step.flat = source.flat;
                after_step(step, source)
            }
            Axil::Filter(source, lambda) => {
                self.improve(&mut lambda.body);
                self.improve(source)
            }
            Axil::Restrict(_, source, other) => {
                **other = other.take().unordered();
                self.improve(other);
                self.improve(source)
            }
            Axil::Slice(positions, source) => {
                let source = self.improve(source);
                if positions.first == positions.last {
                    Shape { in_tree: source.in_tree, ..SINGLE }
                } else {
                    source
                }
            }
            Axil::Last(source) => Shape { in_tree: self.improve(source).in_tree, ..SINGLE },
            Axil::Guard(source, lambda) => self.guard(source, lambda),
            Axil::Concat(parts) => {
                let mut in_tree = true;
                parts.iter_mut().for_each(|part| in_tree &= self.improve(part).in_tree);
                Shape { in_tree, ..Shape::default() }
            }
            Axil::Nub(source) => {
                let shape = self.improve(source);
                if shape.distinct {
                    *term = source.take();
                }
                Shape { distinct: true, ..shape }
            }
            Axil::Order(source) => {
                let shape = self.improve(source);
                match source.take() {
                    sorted if shape.sorted => *term = sorted,
                    // A sweep goes in document order whatever its axis.
                    Axil::Walk(step, from) => {
                        *term = Axil::Sweep(step, Box::new(from.coerce(Type::Nodes)))
                    }
                    other => **source = other,
                }
                Shape { sorted: true, ..shape }
            }
            _ => {
                forget_order(term);
                term.for_each_part_mut(|part| _ = self.improve(part));
                Shape::default()
            }
        }
    }

    fn improve_filter(&mut self, step: &mut Step) {
        if let Some(filter) = &mut step.filter {
            self.improve(&mut filter.body);
        }
    }

    fn guard(&mut self, source: &mut Axil, lambda: &mut Lambda) -> Shape {
        let (source, body) = (self.improve(source), self.improve(&mut lambda.body));
        if source.single {
            return body;
        }
        let axis = only_axis(&lambda.body, lambda.node);
        let is_owned = matches!(axis, Some(Axis::Itself | Axis::Attribute | Axis::Namespace));
        let is_apart = source.flat && axis.is_some_and(Axis::is_downward);
        Shape {
            sorted: source.sorted && source.distinct && body.sorted && (is_owned || is_apart),
            distinct: source.distinct
                && body.distinct
                && (is_owned || is_apart || axis == Some(Axis::Child)),
            flat: is_apart && body.flat,
            single: false,
            in_tree: body.in_tree,
        }
    }
}

/// The shape of the set that a step selects from a set.
fn after_step(step: &Step, source: Shape) -> Shape {
    let keeps_self =
        matches!(step.axis, Axis::Itself | Axis::DescendantOrSelf | Axis::AncestorOrSelf);
    let in_tree = match step.axis {
        Axis::Attribute | Axis::Namespace => false,
        _ => !keeps_self || source.in_tree || !matches!(step.test, Test::Any | Test::Pattern(_)),
    };
    let flat = match step.axis {
        Axis::Attribute | Axis::Namespace => true,
        Axis::Itself | Axis::Child => source.flat,
        Axis::Parent | Axis::FollowingSibling | Axis::PrecedingSibling => source.single,
        _ => false,
    };
    Shape {
        // An attribute is its own `descendant-or-self`, but comes out only after the whole descent
        // from its element, which is too late for document order.
        sorted: step.axis != Axis::DescendantOrSelf || in_tree || source.flat,
        distinct: true,
        flat: flat
            || matches!(step.test, Test::Kind(Kind::Text | Kind::Comment | Kind::Instruction)),
        single: source.single && matches!(step.axis, Axis::Itself | Axis::Parent),
        in_tree,
    }
}

fn is_one_attribute(step: &Step) -> bool {
    matches!(step.test, Test::Name(Kind::Attribute, pleach_ir::NameClass::Name(_)))
}

/// The axis from `node` on which all the term's nodes lie.
fn only_axis(term: &Axil, node: Var) -> Option<Axis> {
    match term {
        Axil::Walk(step, from) if **from == Axil::node(node) => Some(step.axis),
        Axil::Filter(source, _) | Axil::Slice(_, source) | Axil::Last(source) => {
            only_axis(source, node)
        }
        Axil::Let(cache, value, body) => match &**body {
            Axil::Filter(source, _)
                if **source == Axil::Var(*cache, Type::Cache).coerce(Type::Nodes) =>
            {
                only_axis(value, node)
            }
            _ => None,
        },
        _ => None,
    }
}

/// Drops the order of an operand whose order the term does not see.
fn forget_order(term: &mut Axil) {
    match term {
        Axil::Fold(Reducer::Exists, source) => **source = source.take().unordered(),
        Axil::Fold(Reducer::Count, source) => {
            if let Axil::Order(inner) = &mut **source {
                **source = inner.take();
            }
        }
        _ => {}
    }
}
