//! The patterns of an element's children, as formulas.
//!
//! A sequence becomes a [`Run`]: a condition on the siblings from some place on, in the manner of
//! temporal logic. XPath can say each of its forms. "Only `a`s, until a `b`" is
//! `following-sibling::*[not(self::a)][1][self::b]`.

use std::rc::Rc;

use pleach_ir::{Axis, Layout, Pattern, Symbol};
use pleach_patterns::{Kind, Labels};

use super::{
    Guess, NoPath, Translator,
    formula::{FALSE, Formula, TRUE},
    refuse,
};

/// Counts are spelt out, step by step.
const MAX_COUNT: u32 = 24;

#[derive(Clone, PartialEq)]
pub(super) enum Run {
    /// There are no more siblings.
    End,
    /// The next one is like this, and the rest follows.
    Next(Formula, Rc<Run>),
    /// Any number are like this, and the rest follows.
    Until(Formula, Rc<Run>),
    And(Vec<Run>),
    Or(Vec<Run>),
    Not(Rc<Run>),
    /// The definition that is being read starts again.
    Again(Symbol),
}

const ANYTHING: Run = Run::And(Vec::new());
const NOTHING: Run = Run::Or(Vec::new());

/// One list of children, as it is being read.
pub(super) struct Siblings {
    /// Those that the pattern sees.
    pub(super) seen: Labels,
    is_backward: bool,
    /// The definitions that are being read, each with what follows it.
    open: Vec<(Symbol, Run)>,
}

impl Siblings {
    fn new(seen: Labels, is_backward: bool) -> Siblings {
        Siblings { seen, is_backward, open: Vec::new() }
    }
}

impl Run {
    fn next(node: Formula, rest: Run) -> Run {
        if node == FALSE || rest == NOTHING { NOTHING } else { Run::Next(node, rest.into()) }
    }

    pub(super) fn until(node: Formula, rest: Run) -> Run {
        match rest {
            _ if node == FALSE || rest == NOTHING || rest == ANYTHING => rest,
            Run::End if node == TRUE => ANYTHING,
            Run::Until(other, rest) if node == TRUE || node == other => {
                Run::until(node, (*rest).clone())
            }
            Run::Until(TRUE, _) => rest,
            _ => Run::Until(node, rest.into()),
        }
    }

    pub(super) fn or(parts: Vec<Run>) -> Run {
        let flat = |it| if let Run::Or(inner) = it { inner } else { vec![it] };
        let mut parts: Vec<_> = parts.into_iter().flat_map(flat).collect();
        if parts.len() == 1 { parts.remove(0) } else { Run::Or(parts) }
    }

    /// Whether it holds where there are no siblings left.
    fn may_end(&self) -> bool {
        match self {
            Run::End => true,
            Run::Next(..) | Run::Again(_) => false,
            Run::Until(_, rest) => rest.may_end(),
            Run::And(parts) => parts.iter().all(Run::may_end),
            Run::Or(parts) => parts.iter().any(Run::may_end),
            Run::Not(inner) => !inner.may_end(),
        }
    }

    pub(super) fn contains(&self, test: &impl Fn(&Run) -> bool) -> bool {
        test(self)
            || match self {
                Run::End | Run::Again(_) => false,
                Run::Next(_, rest) | Run::Until(_, rest) | Run::Not(rest) => rest.contains(test),
                Run::And(parts) | Run::Or(parts) => parts.iter().any(|it| it.contains(test)),
            }
    }

    fn carries(&self) -> bool {
        self.contains(&|it| matches!(it, Run::Next(node, _) if node.carries()))
    }
}

impl<'p> Translator<'p> {
    /// The children of the document node, of which just one is an element.
    pub(super) fn top_level(&mut self, content: &'p Pattern, layout: Layout) -> Guess<Formula> {
        if layout == Layout::Seen || !self.is_single(content) {
            return self.content(content, layout);
        }
        let root = self.node(content)?;
        let root = self.and([Formula::Is(Labels::ELEMENTS), root]);
        Ok(self.step(Axis::Child, root))
    }

    /// The node's children match.
    pub(super) fn content(&mut self, pattern: &'p Pattern, layout: Layout) -> Guess<Formula> {
        self.spend()?;
        let has_literal = self.store.holds_literal(pattern, self.definitions);
        let seen = match layout {
            Layout::Seen => Labels::CHILDREN,
            Layout::Skipped if self.hopes.no_mixed_content && !self.may_hold_text(pattern) => {
                Labels::ELEMENTS
            }
            Layout::Skipped => Labels::of(&[Kind::Element, Kind::Text]),
        };
        match pattern {
            Pattern::Value(value) => {
                let parts = [
                    self.none(Axis::Child, Formula::Is(Labels::ELEMENTS)),
                    self.value(pattern, value)?,
                ];
                Ok(self.and(parts))
            }
            Pattern::Bind(inner, variable, _) if has_literal && self.variables.len() == 1 => {
                let parts = [
                    self.content(inner, layout)?,
                    self.step(Axis::Child, Formula::Bind(variable.clone())),
                ];
                Ok(self.and(parts))
            }
            Pattern::Repeat { pattern: inner, min: 0, max: Some(1) } if has_literal => {
                let ways =
                    [self.content(inner, layout)?, self.none(Axis::Child, Formula::Is(seen))];
                Ok(self.or(ways))
            }
            Pattern::Named(name, _) if has_literal => self.content(self.definition(name), layout),
            Pattern::Union(_) | Pattern::Intersection(_) | Pattern::Difference(..)
                if !self.is_single(pattern) =>
            {
                Ok(self
                    .combined(pattern, |this, it| this.recursive_content(it, layout))?
                    .unwrap_or(FALSE))
            }
            Pattern::Interleave(parts) => self.interleaving(pattern, parts, seen),
            _ => self.children(pattern, seen),
        }
    }

    fn may_hold_text(&mut self, pattern: &'p Pattern) -> bool {
        let labels = self.outermost_labels(pattern);
        // `any` does not ask for text, but what it binds would be text too.
        let binds_run =
            |it: &Pattern| matches!(it, Pattern::Bind(inner, ..) if !self.is_single(inner));
        binds_run(pattern)
            || pattern.children().any(binds_run)
            || labels != Labels::ALL && self.store.labels_overlap(labels, Labels::TEXT)
    }

    /// Where no two parts share a name, each is matched against its own nodes alone.
    fn interleaving(
        &mut self,
        whole: &Pattern,
        parts: &'p [Pattern],
        seen: Labels,
    ) -> Guess<Formula> {
        let (mut others, mut all) = (seen, Vec::new());
        for part in parts {
            let own = self.outermost_labels(part);
            let own = self.store.meet_labels(own, seen);
            if !self.is_within(own, others) {
                return refuse(whole, "interleaves parts that share a name");
            }
            others = self.store.subtract_labels(others, own);
            all.push(self.children(part, own)?);
        }
        all.push(self.none(Axis::Child, Formula::Is(others)));
        Ok(self.and(all))
    }

    /// What lies before the first variable is read backward from there. `&` and `-` are then at the
    /// end of what is read, as they must be.
    fn children(&mut self, pattern: &'p Pattern, seen: Labels) -> Guess<Formula> {
        let mut forward = Siblings::new(seen, false);
        if let Pattern::Sequence(parts) = pattern
            && let Some(first) =
                parts.iter().position(|it| !it.variables(self.definitions).is_empty())
            && let Ok(past) =
                self.sequence(&parts[..first], Run::End, &mut Siblings::new(seen, true))
        {
            let rest = self.sequence(&parts[first..], Run::End, &mut forward)?;
            return self.anchored(&rest, past, seen);
        }
        let run = self.run(pattern, Run::End, &mut forward)?;
        if run.carries() {
            self.anchored(&run, Run::End, seen)
        } else {
            self.along(Axis::Child, &run, seen)
        }
    }

    /// A pattern of sequences where one node is expected, as in `anyone - (a{}, any)`.
    pub(super) fn sole_node(&mut self, pattern: &'p Pattern) -> Guess<Formula> {
        let run = self.run(pattern, Run::End, &mut Siblings::new(Labels::CHILDREN, false))?;
        Ok(self.alone(&run))
    }

    fn alone(&mut self, run: &Run) -> Formula {
        match run {
            Run::Next(node, rest) if rest.may_end() => node.clone(),
            Run::End | Run::Next(..) | Run::Again(_) => FALSE,
            Run::Until(node, rest) => {
                let ways = [self.alone(rest), if rest.may_end() { node.clone() } else { FALSE }];
                self.or(ways)
            }
            Run::And(parts) | Run::Or(parts) => {
                let parts: Vec<_> = parts.iter().map(|it| self.alone(it)).collect();
                if matches!(run, Run::And(_)) { self.and(parts) } else { self.or(parts) }
            }
            Run::Not(inner) => {
                let inner = self.alone(inner);
                self.not(&inner)
            }
        }
    }

    fn sequence(&mut self, parts: &'p [Pattern], mut rest: Run, list: &mut Siblings) -> Guess<Run> {
        for index in 0..parts.len() {
            let index = if list.is_backward { index } else { parts.len() - 1 - index };
            rest = self.run(&parts[index], rest, list)?;
        }
        Ok(rest)
    }

    fn seen_node(&mut self, pattern: &'p Pattern, list: &Siblings) -> Guess<Formula> {
        let node = self.node(pattern)?;
        Ok(self.given(&node, list.seen))
    }

    /// A match of the pattern, and then `rest`.
    fn run(&mut self, pattern: &'p Pattern, rest: Run, list: &mut Siblings) -> Guess<Run> {
        use Pattern as P;
        self.spend()?;
        if self.is_single(pattern) {
            return Ok(Run::next(self.seen_node(pattern, list)?, rest));
        }
        Ok(match pattern {
            P::Empty => rest,
            P::Any | P::Text => Run::until(self.seen_node(pattern, list)?, rest),
            P::Sequence(parts) => self.sequence(parts, rest, list)?,
            P::Union(parts) => Run::or(
                parts.iter().map(|it| self.run(it, rest.clone(), list)).collect::<Guess<_>>()?,
            ),
            P::Repeat { pattern: inner, min, max } => {
                self.repeated(pattern, inner, (*min, *max), rest, list)?
            }
            P::Bind(..) if self.variables.len() > 1 => {
                return refuse(
                    pattern,
                    "binds a sequence, and a path's row has one node for each variable",
                );
            }
            P::Bind(inner, variable, _) => self.marked(inner, variable, rest, list)?,
            P::Intersection(parts) if rest == Run::End => {
                Run::And(parts.iter().map(|it| self.run(it, Run::End, list)).collect::<Guess<_>>()?)
            }
            P::Difference(left, right) if rest == Run::End => Run::And(vec![
                self.run(left, Run::End, list)?,
                Run::Not(self.run(right, Run::End, list)?.into()),
            ]),
            P::Intersection(_) | P::Difference(..) => {
                let alone = self.run(pattern, Run::End, list)?;
                let Some((node, is_required)) = self.as_repetition(&alone) else {
                    let why = "combines sequences in the middle of a content, where no step finds their end";
                    return refuse(pattern, why);
                };
                let more = Run::until(node.clone(), rest);
                if is_required { Run::next(node, more) } else { more }
            }
            P::Named(name, _) => match list.open.iter().find(|it| it.0 == *name) {
                Some((_, known)) if *known == rest => Run::Again(name.clone()),
                Some(_) => return refuse(pattern, "cannot be read backward"),
                None => {
                    list.open.push((name.clone(), rest.clone()));
                    let body = self.run(self.definition(name), rest, list);
                    list.open.pop();
                    self.closed_loop(pattern, name, body?, list)?
                }
            },
            _ => return refuse(pattern, "has a path only as the whole content of an element"),
        })
    }

    /// What each node must be like, and whether there must be one, if that is all that the run says.
    fn as_repetition(&mut self, run: &Run) -> Option<(Formula, bool)> {
        Some(match run {
            Run::Until(node, rest) if **rest == Run::End => (node.clone(), false),
            Run::Next(node, rest) if **rest == Run::until(node.clone(), Run::End) => {
                (node.clone(), true)
            }
            Run::Not(inner) if **inner == Run::End => (TRUE, true),
            // `any - (any, a{}, any)`
            Run::Not(inner)
                if let Run::Until(TRUE, rest) = &**inner
                    && let Run::Next(node, rest) = &**rest
                    && **rest == ANYTHING =>
            {
                (self.not(node), false)
            }
            Run::And(parts) => {
                let parts: Vec<_> =
                    parts.iter().map(|it| self.as_repetition(it)).collect::<Option<_>>()?;
                let is_required = parts.iter().any(|it| it.1);
                (self.and(parts.into_iter().map(|it| it.0)), is_required)
            }
            _ => return None,
        })
    }

    fn repeated(
        &mut self,
        whole: &Pattern,
        inner: &'p Pattern,
        (min, max): (u32, Option<u32>),
        rest: Run,
        list: &mut Siblings,
    ) -> Guess<Run> {
        if max.unwrap_or(min) > MAX_COUNT {
            return refuse(whole, "counts too far to be spelt out");
        }
        let mut run = match max {
            None if self.is_flat(inner) => Run::until(self.seen_node(inner, list)?, rest.clone()),
            None => {
                return refuse(
                    whole,
                    "repeats a sequence, and a path can repeat only single nodes",
                );
            }
            Some(_) => rest.clone(),
        };
        for _ in min..max.unwrap_or(min) {
            run = Run::or(vec![rest.clone(), self.run(inner, run, list)?]);
        }
        for _ in 0..min {
            run = self.run(inner, run, list)?;
        }
        Ok(run)
    }

    /// A match of the pattern with the binder on any one of its nodes, and then `rest`.
    fn marked(
        &mut self,
        pattern: &'p Pattern,
        variable: &Symbol,
        rest: Run,
        list: &mut Siblings,
    ) -> Guess<Run> {
        use Pattern as P;
        self.spend()?;
        if self.is_single(pattern) || matches!(pattern, P::Any | P::Text) {
            let node = self.seen_node(pattern, list)?;
            let bound = self.and([node.clone(), Formula::Bind(variable.clone())]);
            let around = if self.is_single(pattern) { FALSE } else { node };
            return Ok(Run::until(around.clone(), Run::next(bound, Run::until(around, rest))));
        }
        let mut ways = Vec::new();
        match pattern {
            P::Empty => {}
            P::Union(parts) => {
                for part in parts {
                    ways.push(self.marked(part, variable, rest.clone(), list)?);
                }
            }
            P::Sequence(parts) => {
                for (index, part) in parts.iter().enumerate() {
                    let after = self.sequence(&parts[index + 1..], rest.clone(), list)?;
                    let own = self.marked(part, variable, after, list)?;
                    ways.push(self.sequence(&parts[..index], own, list)?);
                }
            }
            P::Repeat { pattern: inner, min, max } => {
                let rounds = max.unwrap_or((*min).max(1));
                for round in 1..=rounds {
                    let left = (min.saturating_sub(round), max.map(|it| it - round));
                    let after = self.repeated(pattern, inner, left, rest.clone(), list)?;
                    let own = self.marked(inner, variable, after, list)?;
                    let done = (round - 1, (round < rounds || max.is_some()).then_some(round - 1));
                    ways.push(self.repeated(pattern, inner, done, own, list)?);
                }
            }
            P::Named(name, _) if !list.open.iter().any(|it| it.0 == *name) => {
                list.open.push((name.clone(), NOTHING));
                ways.push(self.marked(self.definition(name), variable, rest, list)?);
                list.open.pop();
            }
            _ if rest == Run::End => {
                let anywhere = self.marked(&P::Any, variable, Run::End, list)?;
                ways.push(Run::And(vec![anywhere, self.run(pattern, Run::End, list)?]));
            }
            _ => return refuse(pattern, "is bound as a whole, and no step finds its end"),
        }
        Ok(Run::or(ways))
    }

    /// The run holds from some place among the children on, and `past` holds backward from there.
    /// The result has one step to the first child that carries a binder, and says the rest from it.
    fn anchored(&mut self, run: &Run, past: Run, seen: Labels) -> Guess<Formula> {
        self.spend()?;
        let ways = match run {
            Run::Next(node, rest)
                if node.carries() && !(self.starts_from_last && rest.carries()) =>
            {
                let before = self.along(Axis::PrecedingSibling, &past, seen)?;
                let after = self.along(Axis::FollowingSibling, rest, seen)?;
                let child = self.and([Formula::Is(seen), node.clone(), before, after]);
                vec![self.step(Axis::Child, child)]
            }
            Run::Next(node, rest) if rest.carries() => {
                vec![self.anchored(rest, Run::next(node.clone(), past), seen)?]
            }
            Run::Until(node, rest) if rest.carries() => {
                vec![self.anchored(rest, Run::until(node.clone(), past), seen)?]
            }
            Run::Or(parts) => parts
                .iter()
                .map(|it| self.anchored(it, past.clone(), seen))
                .collect::<Guess<_>>()?,
            Run::And(parts) if let Some(index) = parts.iter().position(Run::carries) => {
                let others = Run::And([&parts[..index], &parts[index + 1..]].concat());
                vec![self.beside(&parts[index], &others, &past, seen)?]
            }
            _ => vec![self.beside(&ANYTHING, run, &past, seen)?],
        };
        Ok(self.or(ways))
    }

    /// The same for two runs from one place. `other` is said from the node before that place.
    fn beside(&mut self, run: &Run, other: &Run, past: &Run, seen: Labels) -> Guess<Formula> {
        let some = |node: &Formula| Run::Next(node.clone(), past.clone().into());
        let cases = match past {
            Run::End => {
                let own = if run.carries() { self.anchored(run, Run::End, seen)? } else { TRUE };
                let other = if other.carries() && run.carries() {
                    self.anchored(other, Run::End, seen)?
                } else {
                    self.along(Axis::Child, other, seen)?
                };
                return Ok(self.and([own, other]));
            }
            Run::Next(node, earlier) => {
                let after = self.along(Axis::FollowingSibling, other, seen)?;
                let node = self.and([node.clone(), after]);
                if run.carries() && !node.carries() {
                    return self.anchored(run, Run::next(node, (**earlier).clone()), seen);
                }
                let parts = [
                    Formula::Is(seen),
                    node,
                    self.along(Axis::PrecedingSibling, earlier, seen)?,
                    self.along(Axis::FollowingSibling, run, seen)?,
                ];
                let child = self.and(parts);
                return Ok(self.step(Axis::Child, child));
            }
            Run::Until(node, earlier) => vec![(**earlier).clone(), some(node)],
            Run::Or(parts) => parts.clone(),
            _ if *past == ANYTHING => vec![Run::End, some(&TRUE)],
            _ => return Err(NoPath::Unproved),
        };
        let ways: Guess<Vec<_>> =
            cases.iter().map(|it| self.beside(run, other, it, seen)).collect();
        Ok(self.or(ways?))
    }

    /// The run holds of the nodes on an axis: the children, or the siblings on one side.
    pub(super) fn along(&mut self, axis: Axis, run: &Run, seen: Labels) -> Guess<Formula> {
        self.spend()?;
        let (is_seen, onward) =
            (Formula::Is(seen), if axis == Axis::Child { Axis::FollowingSibling } else { axis });
        Ok(match run {
            Run::End => self.none(axis, is_seen),
            Run::Next(..) => {
                let then = self.starting(onward, run, seen)?;
                self.first(axis, is_seen, then)
            }
            Run::Until(node, rest) => {
                let (other, start) = (self.not(node), self.starting(onward, rest, seen)?);
                let other = self.and([is_seen.clone(), other]);
                let to_the_end =
                    if rest.may_end() { self.none(axis, other.clone()) } else { FALSE };
                let start = self.and([is_seen, start]);
                let to_a_start = if other == FALSE {
                    self.step(axis, start)
                } else if axis == Axis::Child {
                    let parts = [start, self.none(Axis::PrecedingSibling, other)];
                    let child = self.and(parts);
                    self.step(axis, child)
                } else if self.and([node.clone(), start.clone()]) == FALSE {
                    self.first(axis, other, start)
                } else {
                    let plain = self.without_binders(&start);
                    let stop = self.or([other, plain]);
                    self.first(axis, stop, start)
                };
                self.or([to_the_end, to_a_start])
            }
            _ => self.boolean(run, |this, it| this.along(axis, it, seen))?,
        })
    }

    /// The run holds from this node on, in the direction of the axis.
    fn starting(&mut self, axis: Axis, run: &Run, seen: Labels) -> Guess<Formula> {
        Ok(match run {
            Run::End => FALSE,
            Run::Next(node, rest) => {
                let rest = self.along(axis, rest, seen)?;
                self.and([node.clone(), rest])
            }
            Run::Until(node, rest) => {
                let later = self.along(axis, run, seen)?;
                let ways = [self.starting(axis, rest, seen)?, self.and([node.clone(), later])];
                self.or(ways)
            }
            _ => self.boolean(run, |this, it| this.starting(axis, it, seen))?,
        })
    }

    fn boolean(
        &mut self,
        run: &Run,
        mut read: impl FnMut(&mut Self, &Run) -> Guess<Formula>,
    ) -> Guess<Formula> {
        match run {
            Run::And(parts) | Run::Or(parts) => {
                let parts = parts.iter().map(|it| read(self, it)).collect::<Guess<Vec<_>>>()?;
                Ok(if matches!(run, Run::And(_)) { self.and(parts) } else { self.or(parts) })
            }
            Run::Not(inner) => read(self, inner).map(|it| self.not(&it)),
            Run::Again(name) => refuse(&Pattern::named(name.clone()), super::recursion::TANGLED),
            _ => Err(NoPath::Unproved),
        }
    }
}
