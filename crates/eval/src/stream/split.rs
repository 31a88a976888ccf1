//! Cuts a plan into spines, and what is left to evaluate on each record that they find.
//!
//! What is left must distribute over records: its value on the whole document is that on the
//! first record, then that on the second, and so on. A fold takes those values in instalments.

use super::{
    Reading,
    locality::{Locality, Obstacle, climbs},
    spine::{Order, Spine, Stage},
};
use crate::{
    Plan,
    axil::{Among, Axil, Positions, Reducer, Test, Type, Var, optimize},
    plan::{Code, Output},
};

/// How many of its last steps a spine may give up, so that its records are large enough for the
/// rest of the plan: `/r/a/b[../c]` needs each `a` as a record, and not each `b`.
const MAX_RETREAT: usize = 8;

pub(super) struct Streamed {
    pub(super) channels: Vec<Channel>,
    /// Of a plan with a scalar value: what computes it from those of the channels.
    pub(super) finish: Option<Axil>,
}

/// One path of a query, with the paths that it is united with.
pub(super) struct Channel {
    /// Each with the variable through which `term` reads its nodes in the current record.
    pub(super) spines: Vec<(Spine, Var)>,
    pub(super) term: Axil,
    /// Whether a record is held to its end. Otherwise its start tag is enough.
    pub(super) holds: bool,
    pub(super) climbs: bool,
    pub(super) counts_siblings: bool,
    pub(super) outlet: Outlet,
}

/// Where a channel's values go.
#[derive(Clone, Copy)]
pub(super) enum Outlet {
    Results,
    /// Into the variable, folded or else as a list.
    Value(Option<Reducer>, Var),
}

impl Channel {
    /// Whether it does nothing but count the nodes of its one spine.
    pub(super) fn is_tally(&self) -> bool {
        let is_bare =
            matches!(&self.term, Axil::Coerce(Type::Nodes, set) if matches!(**set, Axil::Var(..)));
        is_bare && matches!(self.outlet, Outlet::Value(Some(Reducer::Count | Reducer::Exists), _))
    }
}

impl Streamed {
    /// The tests that the held records pass.
    pub(super) fn held(&self) -> impl Iterator<Item = &Test> {
        let spines = self
            .channels
            .iter()
            .filter(|channel| channel.holds)
            .flat_map(|channel| &channel.spines);
        spines.filter_map(|(spine, _)| Some(&spine.0.last()?.test))
    }
}

pub(super) fn split(plan: &mut Plan, reading: Reading) -> Result<Streamed, Obstacle> {
    let mut splitter =
        Splitter { code: &plan.code, next: plan.code.variables, channels: Vec::new() };
    let mut term = plan.term.clone();
    let finish = if plan.output == Output::Scalar {
        splitter.scalar(&mut term)?;
        Some(term)
    } else {
        let order = if plan.output == (Output::Rows { sorted: false }) {
            Order::Unseen
        } else {
            Order::Seen
        };
        splitter.channel(&term, order, Outlet::Results, reading > Reading::Presence)?;
        None
    };
    let Splitter { next, channels, .. } = splitter;
    plan.code.variables = next;
    Ok(Streamed { channels, finish })
}

struct Splitter<'a> {
    code: &'a Code,
    /// The next free variable.
    next: usize,
    channels: Vec<Channel>,
}

/// One attempt to cut the term of a channel.
#[derive(Default)]
struct Cut {
    spines: Vec<(Spine, Var)>,
    /// The caches that hold a part of a set for each record.
    partial: Vec<Var>,
}

impl Splitter<'_> {
    fn fresh(&mut self) -> Var {
        self.next += 1;
        Var(self.next - 1)
    }

    /// Gives each fold and each list in the term a channel, and leaves a variable in its place.
    fn scalar(&mut self, term: &mut Axil) -> Result<(), Obstacle> {
        let (reducer, source) = match &*term {
            Axil::Root => return Err(Obstacle::Root),
            Axil::Shared(..) => return Err(Obstacle::Shared),
            Axil::Fold(reducer, source) if !is_singleton(source) => (Some(*reducer), &**source),
            list if matches!(list.ty(), Type::List(_)) && !is_singleton(list) => (None, list),
            _ => {
                let mut result = Ok(());
                term.for_each_part_mut(|part| {
                    result = result.clone().and_then(|()| self.scalar(part))
                });
                return result;
            }
        };
        let order = if matches!(reducer, Some(Reducer::Count | Reducer::Exists)) {
            Order::Unseen
        } else {
            Order::Seen
        };
        let var = self.fresh();
        self.channel(source, order, Outlet::Value(reducer, var), false)?;
        *term = Axil::Var(var, term.ty());
        Ok(())
    }

    /// Finds the smallest records on which the rest of the term can be evaluated.
    fn channel(
        &mut self,
        whole: &Axil,
        order: Order,
        outlet: Outlet,
        reads: bool,
    ) -> Result<(), Obstacle> {
        let mut obstacle = None;
        for retreat in 0..=MAX_RETREAT {
            let (mut term, mut cut) = (whole.clone(), Cut::default());
            if let Err(found) = self.cut(&mut term, order, retreat, &mut cut) {
                return Err(obstacle.unwrap_or(found));
            }
            let tops = cut.spines.iter().map(|&(_, var)| var);
            let check = |holds| Locality::new(self.code, tops.clone(), holds).check(&term, reads);
            let holds = check(false).is_err();
            match check(holds) {
                Err(found) => obstacle = obstacle.or(Some(found)),
                Ok(()) if holds && cut.spines.iter().any(|(spine, _)| spine.finds_root()) => break,
                Ok(()) => {
                    let counts_siblings = term.contains(|inner| {
                        matches!(inner, Axil::Slice(Positions { among: Among::Siblings(_), .. }, _))
                    });
                    let (spines, climbs) = (cut.spines, climbs(&term));
                    let channel = Channel { spines, climbs, counts_siblings, term, holds, outlet };
                    self.channels.push(channel);
                    return Ok(());
                }
            }
        }
        Err(obstacle.unwrap_or(Obstacle::Root))
    }

    /// Replaces each spine in the term, less its last `retreat` steps, by a variable.
    fn cut(
        &mut self,
        term: &mut Axil,
        order: Order,
        mut retreat: usize,
        cut: &mut Cut,
    ) -> Result<(), Obstacle> {
        if retreat == 0 && Spine::of(term, order, self.code).is_none() {
            self.lift_predicates(term, order);
        }
        if let Some(spine) = Spine::of(term, order, self.code) {
            if retreat == 0 {
                let var = self.fresh();
                cut.spines.push((spine, var));
                *term = Axil::Var(var, Type::Cache).coerce(Type::Nodes);
                return Ok(());
            }
            retreat -= usize::from(
                term.lambda().is_some() || matches!(term, Axil::Walk(..) | Axil::Sweep(..)),
            );
        }
        let reads_part = |term: &Axil| cut.partial.iter().any(|&cache| term.mentions(cache));
        if term.lambda().is_some_and(|lambda| lambda.position.is_some() || reads_part(&lambda.body))
        {
            return Err(Obstacle::Position);
        }
        match term {
            Axil::Nothing => Ok(()),
            Axil::Var(var, _) if cut.partial.contains(var) => Ok(()),
            Axil::Walk(step, _) if !step.axis.is_downward() => Err(Obstacle::Step(step.clone())),
            Axil::Order(source) => self.cut(source, Order::Unseen, retreat, cut),
            Axil::Nub(source) | Axil::Filter(source, _) => self.cut(source, order, retreat, cut),
            Axil::Coerce(Type::Nodes | Type::List(_), source)
            | Axil::Sweep(_, source)
            | Axil::Guard(source, _)
            | Axil::Map(source, _) => self.cut(source, Order::Seen, retreat, cut),
            Axil::Slice(positions, source) => {
                if positions.among == Among::Source {
                    positions.among = Among::Records(self.fresh());
                }
                self.cut(source, Order::Seen, retreat, cut)
            }
            Axil::Concat(parts) => {
                parts.iter_mut().try_for_each(|part| self.cut(part, order, retreat, cut))
            }
            Axil::Restrict(_, left, right) => {
                self.cut(left, order, retreat, cut)?;
                self.cut(right, Order::Unseen, retreat, cut)
            }
            Axil::Let(cache, value, body) => {
                self.cut(value, Order::Seen, retreat, cut)?;
                cut.partial.push(*cache);
                self.cut(body, order, retreat, cut)
            }
            Axil::Last(_) => Err(Obstacle::Position),
            Axil::If(_) => Err(Obstacle::Choice),
            Axil::Call(..) => Err(Obstacle::Id),
            Axil::Shared(..) => Err(Obstacle::Shared),
            _ => Err(Obstacle::Root),
        }
    }

    /// Takes a predicate that looks below its node, and those after it, out of the step that would
    /// otherwise end a spine.
    fn lift_predicates(&mut self, term: &mut Axil, order: Order) {
        if order == Order::Seen && !optimize::shape(term).sorted {
            return;
        }
        let (mut bare, mut lifted) = (term.clone(), Vec::new());
        while Spine::of(&bare, Order::Unseen, self.code).is_none() {
            match last_predicate(&mut bare) {
                Some(stage) => lifted.push(stage),
                None => return,
            }
        }
        *term =
            lifted.into_iter().rfold(Axil::Order(Box::new(bare)), |source, stage| match stage {
                Stage::Filter(filter) => source.filter(filter),
                Stage::Slice(positions) => Axil::Slice(
                    Positions { among: Among::Siblings(self.fresh()), ..positions },
                    Box::new(source),
                ),
            });
    }
}

/// Removes the last predicate of a step, if it can be applied to the step's results as a whole.
fn last_predicate(term: &mut Axil) -> Option<Stage> {
    let (body, context) = match term {
        Axil::Walk(step, _) | Axil::Sweep(step, _) => return step.filter.take().map(Stage::Filter),
        Axil::Guard(_, each) => (&mut each.body, each.node),
        _ => return None,
    };
    let (rest, stage) = match body.take() {
        Axil::Filter(source, filter) => (*source, Stage::Filter(*filter)),
        Axil::Slice(positions, source) => (*source, Stage::Slice(positions)),
        Axil::Walk(mut step, from) => {
            let filter = step.filter.take()?;
            (Axil::Walk(step, from), Stage::Filter(filter))
        }
        _ => return None,
    };
    *body = rest;
    let is_bound = matches!(&stage, Stage::Filter(filter) if filter.position.is_some() || filter.body.mentions(context));
    (!is_bound).then_some(stage)
}

/// Whether the term is a scalar, made into a list of one.
fn is_singleton(term: &Axil) -> bool {
    matches!(term, Axil::Coerce(Type::List(_), operand) if operand.ty().is_scalar() || is_singleton(operand))
}
