//! Pulls the steps that lead to a binder out of a formula: `a[b[?x]][c]` becomes `a[c]/b`.

use std::rc::Rc;

use pleach_ir::{Axis, Expr, ExprKind, NameClass, NodeTest, Start, Step};
use pleach_patterns::Labels;

use super::{
    Guess, NoPath, Translator,
    formula::{Formula, TRUE},
};

/// XPath 1.0 has unions only of whole paths.
const MAX_ROUTES: usize = 64;

/// One way to the binder: what holds of the node where it starts, and its steps.
struct Route {
    here: Formula,
    hops: Vec<Hop>,
}

#[derive(Clone)]
struct Hop {
    axis: Axis,
    /// It takes the first of these.
    counted: Option<Rc<Formula>>,
    /// It descends only through these.
    through: Option<Rc<Formula>>,
    there: Formula,
}

impl Translator<'_> {
    /// The path to the last variable.
    pub(super) fn path(&mut self, formula: &Formula) -> Guess<Expr> {
        let last = self.variables.last().ok_or(NoPath::NoVariable)?;
        let mut paths = Vec::new();
        for Route { here, hops } in self.routes(formula, &Formula::Bind(last.clone()))? {
            let mut steps = Vec::new();
            if here != TRUE {
                let predicates = self.predicates(&here, Labels::PARENTS)?;
                steps.push(Step { predicates, ..Step::any(Axis::Itself) });
            }
            for index in 0..hops.len() {
                steps.extend(self.hop(&hops[index], &hops[..index])?);
            }
            let mut path = Expr::path(Start::Root, steps);
            if self.variables.len() > 1 {
                path = path.filtered(ExprKind::Binder(last.clone()).into());
            }
            if !paths.contains(&path) {
                paths.push(path);
            }
        }
        Ok(match paths.len() {
            0 => Expr::path(Start::Root, vec![Step::any(Axis::Parent)]),
            _ => Expr::union(paths),
        })
    }

    fn routes(&mut self, formula: &Formula, binder: &Formula) -> Guess<Vec<Route>> {
        let binds = |it: &Formula| it.contains(&|it| it == binder);
        let (axis, counted, through, inner) = match formula {
            _ if formula == binder => return Ok(vec![Route { here: TRUE, hops: Vec::new() }]),
            Formula::Or(parts) => {
                let (mut ends_here, mut all) = (Vec::new(), Vec::new());
                for part in parts {
                    for route in self.routes(part, binder)? {
                        if route.hops.is_empty() {
                            ends_here.push(route.here)
                        } else {
                            all.push(route)
                        }
                    }
                }
                if !ends_here.is_empty() {
                    all.insert(0, Route { here: self.or(ends_here), hops: Vec::new() });
                }
                return if all.len() > MAX_ROUTES { Err(NoPath::TooLong) } else { Ok(all) };
            }
            Formula::And(parts) if let Some(index) = parts.iter().position(binds) => {
                let mut all = self.routes(&parts[index], binder)?;
                for route in &mut all {
                    let others =
                        parts[..index].iter().chain([&route.here]).chain(&parts[index + 1..]);
                    route.here = self.and(others.cloned());
                }
                return Ok(all);
            }
            Formula::Step(axis, inner) => (*axis, None, None, inner),
            Formula::First { axis, counted, then } => (*axis, Some(counted), None, then),
            Formula::Descent { through, goal } => (Axis::Descendant, None, Some(through), goal),
            _ => return Ok(Vec::new()),
        };
        let mut all = self.routes(inner, binder)?;
        for route in &mut all {
            let there = std::mem::replace(&mut route.here, TRUE);
            route.hops.insert(
                0,
                Hop { axis, counted: counted.cloned(), through: through.cloned(), there },
            );
        }
        Ok(all)
    }

    fn hop(&mut self, hop: &Hop, before: &[Hop]) -> Guess<Vec<Step>> {
        if let Some(counted) = &hop.counted {
            return Ok(vec![self.first_step(hop.axis, counted, &hop.there)?]);
        }
        if hop.axis == Axis::DescendantOrSelf && before.is_empty() {
            // `*` would leave out the document node.
            let predicates = self.predicates(&hop.there, Labels::ALL)?;
            return Ok(vec![Step { predicates, ..Step::any(hop.axis) }]);
        }
        let axis = if hop.axis == Axis::Descendant { Axis::Child } else { hop.axis };
        let mut step = self.plain_step(axis, &hop.there)?;
        if let Some(through) = &hop.through {
            step.predicates.push(self.way_down(through, before)?);
        }
        let deep = (hop.axis == Axis::Descendant).then(|| Step::any(Axis::DescendantOrSelf));
        Ok(deep.into_iter().chain([step]).collect())
    }

    /// A descendant cannot name the node that the descent started from. So it checks its ancestors
    /// as far as a known depth, or as far as one that the steps before could have led to.
    fn way_down(&mut self, through: &Formula, before: &[Hop]) -> Guess<Expr> {
        let other = self.not(through);
        let other = self.and([Formula::Is(Labels::ELEMENTS), other]);
        if before.iter().all(|it| !matches!(it.axis, Axis::Descendant | Axis::DescendantOrSelf)) {
            let mut step = self.plain_step(Axis::Ancestor, &other)?;
            let above = Expr::step(Axis::Ancestor, NodeTest::Name(NameClass::Any));
            match before.iter().filter(|it| it.axis == Axis::Child).count() {
                0 => {}
                1 => step.predicates.push(Expr::step(Axis::Parent, NodeTest::Name(NameClass::Any))),
                depth => step.predicates.push(above.filtered(Expr::number(depth as f64))),
            }
            return Ok(Expr::relative(vec![step]).negated());
        }
        let start = self.arrival(before)?;
        let stop = self.or([other, start.clone()]);
        let stop = self.and([Formula::Is(Labels::ELEMENTS), stop]);
        Ok(Expr::relative(vec![self.first_step(Axis::Ancestor, &stop, &start)?]))
    }

    /// The hops lead to the node.
    fn arrival(&mut self, hops: &[Hop]) -> Guess<Formula> {
        let Some((last, before)) = hops.split_last() else { return Ok(TRUE) };
        let back = match last.axis {
            _ if last.counted.is_some() || last.through.is_some() => return Err(NoPath::Unproved),
            Axis::Child => Axis::Parent,
            Axis::Descendant => Axis::Ancestor,
            Axis::DescendantOrSelf => Axis::AncestorOrSelf,
            Axis::FollowingSibling => Axis::PrecedingSibling,
            _ => return Err(NoPath::Unproved),
        };
        let from = match (before, back) {
            ([], Axis::Parent) => self.none(back, Formula::Is(Labels::ELEMENTS)),
            ([], _) => TRUE,
            _ => {
                let earlier = self.arrival(before)?;
                self.step(back, earlier)
            }
        };
        let own = self.without_binders(&last.there);
        Ok(self.and([own, from]))
    }
}
