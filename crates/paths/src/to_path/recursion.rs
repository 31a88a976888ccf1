//! Recursive definitions, as the equations that they are.
//!
//! `X = base | step, X` has the solution `step*, base`. Along siblings that is a [`Run::Until`], and
//! downward it is the descendant axis. Each definition is solved as soon as it has been read, with
//! those around it as unknowns.

use pleach_ir::{Axis, Expr, ExprKind, Layout, NameClass, NodeTest, Pattern, Symbol};
use pleach_patterns::Labels;

use super::{
    Guess, Translator,
    formula::{FALSE, Formula, TRUE},
    refuse,
    runs::{Run, Siblings},
};
use crate::{Analysis, At, Input};

/// The work for a question that only shapes the guess.
const SIDE_BUDGET: u64 = 300_000;

pub(super) const TANGLED: &str =
    "recurs through a sequence, and a path can repeat only single steps";

/// One way for a formula to lead back to itself: `own and axis::node()[target and X]`.
struct Loop {
    own: Formula,
    axis: Axis,
    target: Formula,
}

impl<'p> Translator<'p> {
    /// The run of a definition, without the places where that starts again.
    pub(super) fn closed_loop(
        &mut self,
        whole: &Pattern,
        name: &Symbol,
        body: Run,
        list: &Siblings,
    ) -> Guess<Run> {
        let again = Run::Again(name.clone());
        let recurs = |run: &Run| run.contains(&|it| *it == again);
        if !recurs(&body) {
            return Ok(body);
        }
        let (mut passed, mut pending, mut exits) = (Vec::new(), Vec::new(), Vec::new());
        match body {
            Run::Until(node, rest) => {
                passed.push(node);
                pending.push((*rest).clone());
            }
            _ => pending.push(body),
        }
        while let Some(way) = pending.pop() {
            match way {
                _ if !recurs(&way) => exits.push(way),
                Run::Or(parts) => pending.extend(parts),
                Run::Next(node, rest) => match &*rest {
                    _ if *rest == again => passed.push(node),
                    Run::Or(parts) => pending
                        .extend(parts.iter().map(|it| Run::Next(node.clone(), it.clone().into()))),
                    // What else is asked of the later siblings is a condition on this one.
                    Run::And(parts) if parts.contains(&again) => {
                        let others =
                            Run::And(parts.iter().filter(|it| **it != again).cloned().collect());
                        let after = self.along(Axis::FollowingSibling, &others, list.seen)?;
                        passed.push(self.and([node, after]));
                    }
                    _ => return refuse(whole, TANGLED),
                },
                _ => return refuse(whole, TANGLED),
            }
        }
        exits.reverse();
        let passed = self.or(passed);
        Ok(Run::until(self.given(&passed, list.seen), Run::or(exits)))
    }

    /// The node's children match a content that may hold itself again.
    pub(super) fn recursive_content(
        &mut self,
        content: &'p Pattern,
        layout: Layout,
    ) -> Guess<Formula> {
        let is_same = |it: &(&Pattern, Layout)| match (it.0, content) {
            _ if it.1 != layout => false,
            (Pattern::Named(a, _), Pattern::Named(b, _)) => a == b,
            _ => std::ptr::eq(it.0, content),
        };
        if let Some(depth) = self.open.iter().position(is_same) {
            return Ok(Formula::Again(depth));
        }
        let again = Formula::Again(self.open.len());
        self.open.push((content, layout));
        let body = self.content(content, layout);
        self.open.pop();
        let body = body?;
        if !body.contains(&|it| *it == again) {
            return Ok(body);
        }
        let descent = self.descent;
        let direct = self.solved(&body, &again, content);
        let is_plain = |it: &Formula| !it.contains(&|it| matches!(it, Formula::Descent { .. }));
        if let Some(solution) = direct.as_ref().filter(|it| is_plain(it) || it.carries()) {
            return Ok(solution.clone());
        }
        // "All children are so" is "no descendant is otherwise".
        let denied = self.not(&again);
        let denial = self.replaced(&body, &|it| *it == again, &denied);
        let denial = self.not(&denial);
        let solution = if let Some(it) = self.solved(&denial, &again, content).filter(is_plain) {
            self.not(&it)
        } else if let Some(it) = self.searched(&body, &again) {
            it
        } else if let Some(it) = self.searched(&denial, &again) {
            self.not(&it)
        } else {
            return direct
                .map_or_else(|| refuse(content, "recurs in a way that no descent follows"), Ok);
        };
        self.descent = descent;
        Ok(solution)
    }

    /// For a body without binders that is too tangled to be taken apart: the guess that its base
    /// holds here or anywhere below. On finite trees the equation has one solution, so a guess that
    /// is proved to satisfy it is that one.
    fn searched(&mut self, body: &Formula, again: &Formula) -> Option<Formula> {
        let base = self.replaced(body, &|it| it == again, &FALSE);
        let mut ways = Vec::new();
        for way in base.disjuncts() {
            if let Formula::Step(Axis::Child | Axis::Descendant, goal) = way {
                ways.push(self.step(Axis::Descendant, (**goal).clone()));
            } else {
                let goal = self.and([Formula::Is(Labels::ELEMENTS), way.clone()]);
                ways.extend([way.clone(), self.step(Axis::Descendant, goal)]);
            }
        }
        let guess = self.or(ways);
        let unfolded = self.replaced(body, &|it| it == again, &guess);
        (!unfolded.carries() && self.implies(&unfolded, &guess) && self.implies(&guess, &unfolded))
            .then_some(guess)
    }

    fn solved(&mut self, body: &Formula, again: &Formula, content: &'p Pattern) -> Option<Formula> {
        let loops = self.loops(body, again)?;
        let base = self.replaced(body, &|it| it == again, &FALSE);
        let own = loops.first().map_or(TRUE, |it| it.own.clone());
        if loops.iter().any(|it| it.own != own) {
            return None;
        }
        let [by_child, by_descendant] = [Axis::Child, Axis::Descendant].map(|axis| {
            self.or(loops.iter().filter(|it| it.axis == axis).map(|it| it.target.clone()))
        });
        let through = self.and([by_child.clone(), own.clone()]);
        // Where it only matters that there is a goal, a descent may as well pass through one.
        let mut passable = vec![through.clone()];
        for way in base.disjuncts().iter().filter(|it| own == TRUE && !it.carries()) {
            if let Formula::Step(Axis::Child, goal) = way {
                passable.push((**goal).clone());
            }
        }
        let passable = self.or(passable);
        let is_free = self.holds_of_every_element(&passable);
        if by_child == FALSE {
            let goal = self.and([by_descendant, base.clone()]);
            let below = [own, self.step(Axis::Descendant, goal)];
            let below = self.and(below);
            return Some(self.or([base, below]));
        }
        if !is_free {
            (by_descendant == FALSE).then_some(())?;
            self.descent = Some(content);
        }
        let descent = |this: &mut Self, goal: Formula| match goal {
            _ if is_free || goal == FALSE => this.step(Axis::Descendant, goal),
            _ => Formula::Descent { through: through.clone().into(), goal: goal.into() },
        };
        let mut ways = Vec::new();
        for way in base.disjuncts() {
            match way {
                // `(step)*/child::goal` is one descent.
                Formula::Step(Axis::Child, goal) if own == TRUE => {
                    ways.push(descent(self, (**goal).clone()))
                }
                Formula::Step(Axis::Descendant, _) if own == TRUE => ways.push(way.clone()),
                _ => {
                    let last =
                        if is_free { Formula::Is(Labels::ELEMENTS) } else { by_child.clone() };
                    let goal = self.and([last, way.clone()]);
                    let below = [own.clone(), descent(self, goal)];
                    ways.extend([way.clone(), self.and(below)]);
                }
            }
        }
        Some(self.or(ways))
    }

    fn loops(&mut self, formula: &Formula, again: &Formula) -> Option<Vec<Loop>> {
        match formula {
            _ if !formula.contains(&|it| it == again) => Some(Vec::new()),
            Formula::Or(parts) => {
                let each: Option<Vec<_>> = parts.iter().map(|it| self.loops(it, again)).collect();
                Some(each?.into_iter().flatten().collect())
            }
            Formula::And(parts) => {
                let (recursive, others) = split(parts, again)?;
                let mut loops = self.loops(recursive, again)?;
                for it in &mut loops {
                    it.own = self.and(others.iter().cloned().chain([it.own.clone()]));
                }
                Some(loops)
            }
            Formula::Step(axis @ (Axis::Child | Axis::Descendant), inner) => Some(vec![Loop {
                own: TRUE,
                axis: *axis,
                target: self.beside_recursion(inner, again)?,
            }]),
            _ => None,
        }
    }

    /// What else is asked of a node at which the recursion goes on.
    fn beside_recursion(&mut self, formula: &Formula, again: &Formula) -> Option<Formula> {
        match formula {
            _ if formula == again => Some(TRUE),
            _ if !formula.contains(&|it| it == again) => Some(FALSE),
            Formula::Or(parts) => {
                let each: Option<Vec<_>> =
                    parts.iter().map(|it| self.beside_recursion(it, again)).collect();
                Some(self.or(each?))
            }
            Formula::And(parts) => {
                let (recursive, mut others) = split(parts, again)?;
                others.push(self.beside_recursion(recursive, again)?);
                Some(self.and(others))
            }
            _ => None,
        }
    }

    fn holds_of_every_element(&mut self, formula: &Formula) -> bool {
        let left = self.given(formula, Labels::ELEMENTS);
        if matches!(left, Formula::Is(_)) || left.carries() {
            return left == TRUE;
        }
        // Its cases may be those of a sibling's being there or not.
        self.implies(&TRUE, &left)
    }

    /// Whether that is proved for every element.
    fn implies(&mut self, premise: &Formula, conclusion: &Formula) -> bool {
        let [Ok(left), Ok(right)] =
            [premise, conclusion].map(|it| self.condition(it, Labels::ELEMENTS))
        else {
            return false;
        };
        let anywhere = Expr::step(Axis::Descendant, NodeTest::Name(NameClass::Any));
        let counter_example = anywhere.filtered(left).filtered(right.negated());
        let any = Input::any();
        let mut analysis =
            Analysis::new(&any, self.definitions).with_budget(SIDE_BUDGET.min(self.limit));
        analysis.is_contained(&At::Document, &counter_example, &ExprKind::Union(Vec::new()).into())
    }
}

/// The one conjunct that holds the recursion, and the others.
fn split<'f>(parts: &'f [Formula], again: &Formula) -> Option<(&'f Formula, Vec<Formula>)> {
    let (recursive, others): (Vec<_>, Vec<_>) =
        parts.iter().partition(|it| it.contains(&|it| it == again));
    let [only] = recursive[..] else { return None };
    Some((only, others.into_iter().cloned().collect()))
}
