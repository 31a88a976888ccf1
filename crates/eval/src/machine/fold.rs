//! Lists of scalars, and folds over them and over nodes.

use pleach_xml::{Node, Tree};

use super::{Flow, GO_ON, Machine, STOP, Slot};
use crate::{
    Atom,
    axil::{Axil, Reducer, ScalarType, Step, Type},
    value::Scalar,
};

/// A fold in progress, which can take its source in instalments.
pub(crate) struct Accumulator {
    /// `None` keeps the whole list.
    reducer: Option<Reducer>,
    count: u64,
    number: f64,
    atoms: Vec<Atom>,
}

impl Accumulator {
    pub(crate) fn new(reducer: Option<Reducer>) -> Accumulator {
        Accumulator { reducer, count: 0, number: 0.0, atoms: Vec::new() }
    }

    /// Whether nothing further can change the result.
    pub(crate) fn is_settled(&self) -> bool {
        self.count > 0 && matches!(self.reducer, Some(Reducer::Exists | Reducer::First))
    }

    /// Takes a node, of a fold that only counts.
    #[inline]
    pub(crate) fn count_one(&mut self) {
        self.count += 1;
    }

    /// The result of the reducer, or else the list.
    pub(crate) fn finish(mut self) -> Result<Atom, Vec<Atom>> {
        Ok(match self.reducer {
            None => return Err(self.atoms),
            Some(Reducer::Exists) => Atom::Boolean(self.count > 0),
            Some(Reducer::First) => {
                Atom::String(self.atoms.pop().map(|atom| atom.to_string()).unwrap_or_default())
            }
            Some(_) => Atom::Number(self.number()),
        })
    }

    pub(super) fn number(&self) -> f64 {
        match self.reducer {
            Some(Reducer::Count) => self.count as f64,
            Some(Reducer::Avg) => self.number / self.count as f64,
            Some(Reducer::Min | Reducer::Max) if self.count == 0 => f64::NAN,
            _ => self.number,
        }
    }

    fn add(&mut self, scalar: Scalar<'_>) -> Flow {
        self.count += 1;
        match self.reducer {
            None | Some(Reducer::First) => self.atoms.push(scalar.into()),
            Some(Reducer::Exists | Reducer::Count) => {}
            Some(Reducer::Sum | Reducer::Avg) => self.number += scalar.number(),
            Some(extreme @ (Reducer::Min | Reducer::Max)) => {
                let value = scalar.number();
                let is_beyond =
                    if extreme == Reducer::Min { value < self.number } else { value > self.number };
                if self.count == 1 || is_beyond || value.is_nan() {
                    self.number = value;
                }
            }
        }
        if self.is_settled() { STOP } else { GO_ON }
    }
}

impl<'a, T: Tree> Machine<'a, '_, T> {
    pub(crate) fn accumulate(&mut self, accumulator: &mut Accumulator, source: &'a Axil) {
        if source.ty() != Type::Nodes {
            _ = self.each_scalar(source, &mut |_, scalar| accumulator.add(scalar));
        } else if accumulator.reducer == Some(Reducer::Exists) {
            accumulator.count += u64::from(self.exists(source));
        } else {
            accumulator.count += self.count(source) as u64;
        }
    }

    pub(super) fn exists(&mut self, source: &'a Axil) -> bool {
        match source {
            Axil::Walk(step, from) => self.walk(step, self.node(from), |_, _| STOP).is_break(),
            _ if source.ty() == Type::Nodes => self.each(source, &mut |_, _| STOP).is_break(),
            _ => self.each_scalar(source, &mut |_, _| STOP).is_break(),
        }
    }

    fn count(&mut self, source: &'a Axil) -> usize {
        match source {
            Axil::Walk(step, from) => self.count_walk(step, self.node(from)),
            // What lies below one context does not lie below another, so the counts add up.
            Axil::Sweep(step, contexts) if step.flat && step.axis.is_downward() => {
                let mut count = 0;
                _ = self.each(contexts, &mut |this, from| {
                    count += this.count_walk(step, from);
                    GO_ON
                });
                count
            }
            Axil::Coerce(_, cache) if cache.ty() == Type::Cache => self.cache(cache).len(),
            _ => {
                let mut count = 0;
                _ = self.each(source, &mut |_, _| {
                    count += 1;
                    GO_ON
                });
                count
            }
        }
    }

    fn count_walk(&mut self, step: &'a Step, from: Node) -> usize {
        if let Some(index) = self.index(step) {
            return index.count(self.tree, from);
        }
        let mut count = 0;
        _ = self.walk(step, from, |_, _| {
            count += 1;
            GO_ON
        });
        count
    }

    pub(super) fn first(&mut self, list: &'a Axil) -> Option<Scalar<'a>> {
        if let Axil::Map(source, lambda) = list
            && lambda.position.is_none()
            && lambda.body.ty().is_scalar()
        {
            self.state.nodes[lambda.node.0] = self.first_node(source)?;
            return Some(self.scalar(&lambda.body));
        }
        let mut first = None;
        _ = self.each_scalar(list, &mut |_, scalar| {
            first = Some(scalar);
            STOP
        });
        first
    }

    pub(crate) fn atoms(&mut self, list: &'a Axil) -> Vec<Atom> {
        let mut accumulator = Accumulator::new(None);
        self.accumulate(&mut accumulator, list);
        accumulator.atoms
    }

    /// Gives each member of a list, or a lone scalar, to the sink.
    pub(crate) fn each_scalar(
        &mut self,
        term: &'a Axil,
        sink: &mut dyn FnMut(&mut Self, Scalar<'a>) -> Flow,
    ) -> Flow {
        if term.ty().is_scalar() {
            let scalar = self.scalar(term);
            return sink(self, scalar);
        }
        match term {
            Axil::Map(source, lambda) => {
                self.each_round(source, lambda, |this, _| this.each_scalar(&lambda.body, sink))
            }
            Axil::Coerce(Type::List(to), operand) => {
                self.each_scalar(operand, &mut |this, scalar| {
                    let converted = match to {
                        ScalarType::Boolean => Scalar::Boolean(scalar.boolean()),
                        ScalarType::Number => Scalar::Number(scalar.number()),
                        ScalarType::String => Scalar::String(scalar.string()),
                    };
                    sink(this, converted)
                })
            }
            Axil::If(_) | Axil::Let(..) => {
                let body = self.enter(term);
                self.each_scalar(body, sink)
            }
            _ => match self.slot(term) {
                Slot::List(atoms) => atoms.iter().try_for_each(|atom| sink(self, atom.into())),
                _ => unreachable!("a checked term is a list here"),
            },
        }
    }
}
