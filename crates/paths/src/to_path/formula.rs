//! Conditions on a node, which are simplified as they are built.

use std::{rc::Rc, sync::Arc};

use pleach_ir::{Axis, Expr, Symbol};
use pleach_patterns::Labels;

use super::Translator;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Formula {
    Is(Labels),
    /// A predicate that is taken over as it is.
    Test(Arc<Expr>),
    /// Always true.
    Bind(Symbol),
    /// The node's children match the content that is open at this depth.
    Again(usize),
    /// Never around `Is`, `And`, `Or` or itself.
    Not(Rc<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    /// `axis::node()[formula]`
    Step(Axis, Rc<Formula>),
    /// `axis::node()[counted][1][then]`
    First {
        axis: Axis,
        counted: Rc<Formula>,
        then: Rc<Formula>,
    },
    /// A descendant is a `goal`, and each element on the way to it is a `through`.
    Descent {
        through: Rc<Formula>,
        goal: Rc<Formula>,
    },
}

use Formula::*;

pub(super) const TRUE: Formula = Is(Labels::ALL);
pub(super) const FALSE: Formula = Is(Labels::NONE);

impl Formula {
    pub(super) fn contains(&self, test: &impl Fn(&Formula) -> bool) -> bool {
        test(self)
            || match self {
                Is(_) | Test(_) | Bind(_) | Again(_) => false,
                Not(inner) | Step(_, inner) => inner.contains(test),
                And(parts) | Or(parts) => parts.iter().any(|it| it.contains(test)),
                First { counted: a, then: b, .. } | Descent { through: a, goal: b } => {
                    a.contains(test) || b.contains(test)
                }
            }
    }

    /// Whether it matters which nodes make it true, and not only that some do.
    pub(super) fn carries(&self) -> bool {
        self.contains(&|it| matches!(it, Bind(_) | Again(_)))
    }

    pub(super) fn conjuncts(&self) -> &[Formula] {
        match self {
            And(parts) => parts,
            _ if *self == TRUE => &[],
            _ => std::slice::from_ref(self),
        }
    }

    pub(super) fn disjuncts(&self) -> &[Formula] {
        match self {
            Or(parts) => parts,
            _ if *self == FALSE => &[],
            _ => std::slice::from_ref(self),
        }
    }
}

/// The nodes that an axis can lead to.
pub(super) fn labels_on(axis: Axis) -> Labels {
    match axis {
        Axis::Attribute => Labels::ATTRIBUTES,
        Axis::Ancestor | Axis::Parent => Labels::PARENTS,
        _ => Labels::CHILDREN,
    }
}

fn needs_element(axis: Axis) -> bool {
    matches!(axis, Axis::Child | Axis::Descendant | Axis::Attribute)
}

impl Translator<'_> {
    /// A bound on the nodes of which it holds, other than the document node.
    pub(super) fn labels(&mut self, formula: &Formula) -> Labels {
        match formula {
            Is(labels) => *labels,
            And(parts) => parts.iter().fold(Labels::ALL, |all, it| {
                let own = self.labels(it);
                self.store.meet_labels(all, own)
            }),
            Or(parts) => {
                let each: Vec<_> = parts.iter().map(|it| self.labels(it)).collect();
                self.store.unite_labels(each)
            }
            Step(Axis::DescendantOrSelf, inner) => {
                let own = self.labels(inner);
                self.store.unite_labels([own, Labels::ELEMENTS])
            }
            Step(axis, _) | First { axis, .. } if needs_element(*axis) => Labels::ELEMENTS,
            Descent { .. } => Labels::ELEMENTS,
            _ => Labels::ALL,
        }
    }

    pub(super) fn is_within(&mut self, labels: Labels, others: Labels) -> bool {
        self.store.subtract_labels(labels, others) == Labels::NONE
    }

    /// What is left to ask of a node that is known to have one of these labels.
    pub(super) fn given(&mut self, formula: &Formula, known: Labels) -> Formula {
        let own = self.labels(formula);
        match formula {
            _ if !self.store.labels_overlap(own, known) => FALSE,
            Is(labels) if self.is_within(known, *labels) => TRUE,
            Not(_) | And(_) | Or(_) => self.rebuilt(formula, &mut |this, it| this.given(it, known)),
            _ => formula.clone(),
        }
    }

    /// With `new` in the place of each part that passes the test.
    pub(super) fn replaced(
        &mut self,
        formula: &Formula,
        is_old: &impl Fn(&Formula) -> bool,
        new: &Formula,
    ) -> Formula {
        if is_old(formula) {
            new.clone()
        } else if formula.contains(is_old) {
            self.rebuilt(formula, &mut |this, it| this.replaced(it, is_old, new))
        } else {
            formula.clone()
        }
    }

    pub(super) fn without_binders(&mut self, formula: &Formula) -> Formula {
        self.replaced(formula, &|it| matches!(it, Bind(_)), &TRUE)
    }

    fn rebuilt(
        &mut self,
        formula: &Formula,
        change: &mut dyn FnMut(&mut Self, &Formula) -> Formula,
    ) -> Formula {
        match formula {
            Is(_) | Test(_) | Bind(_) | Again(_) => formula.clone(),
            Not(inner) => {
                let inner = change(self, inner);
                self.not(&inner)
            }
            And(parts) | Or(parts) => {
                let parts: Vec<_> = parts.iter().map(|it| change(self, it)).collect();
                if matches!(formula, And(_)) { self.and(parts) } else { self.or(parts) }
            }
            Step(axis, inner) => {
                let inner = change(self, inner);
                self.step(*axis, inner)
            }
            First { axis, counted, then } => {
                let (counted, then) = (change(self, counted), change(self, then));
                self.first(*axis, counted, then)
            }
            Descent { through, goal } => match (change(self, through), change(self, goal)) {
                (_, FALSE) => FALSE,
                (through, goal) => Descent { through: through.into(), goal: goal.into() },
            },
        }
    }

    pub(super) fn not(&mut self, formula: &Formula) -> Formula {
        match formula {
            Is(labels) => Is(self.store.subtract_labels(Labels::ALL, *labels)),
            Not(inner) => (**inner).clone(),
            And(parts) | Or(parts) => {
                let parts: Vec<_> = parts.iter().map(|it| self.not(it)).collect();
                if matches!(formula, And(_)) { self.or(parts) } else { self.and(parts) }
            }
            _ => Not(formula.clone().into()),
        }
    }

    pub(super) fn and(&mut self, all: impl IntoIterator<Item = Formula>) -> Formula {
        let (mut known, mut parts) = (Labels::ALL, Vec::new());
        let mut pending: Vec<_> = all.into_iter().collect();
        // What a label settles in one part may leave another label to be taken in.
        loop {
            let before = known;
            for part in pending.iter().flat_map(Formula::conjuncts) {
                match part {
                    Is(labels) => known = self.store.meet_labels(known, *labels),
                    _ if parts.contains(part) => {}
                    _ => parts.push(part.clone()),
                }
            }
            if known == before || known == Labels::NONE {
                break;
            }
            pending = std::mem::take(&mut parts).iter().map(|it| self.given(it, known)).collect();
        }
        let implied = self.labels(&And(parts.clone()));
        let is_denied = |it: &Formula| matches!(it, Not(inner) if parts.contains(inner));
        if !self.store.labels_overlap(known, implied) || parts.iter().any(is_denied) {
            return FALSE;
        }
        if !self.is_within(implied, known) {
            parts.insert(0, Is(known));
        }
        if parts.len() > 1 { And(parts) } else { parts.pop().unwrap_or(TRUE) }
    }

    pub(super) fn or(&mut self, all: impl IntoIterator<Item = Formula>) -> Formula {
        let mut parts = Vec::new();
        for part in all {
            for part in part.disjuncts() {
                self.add_alternative(&mut parts, part.clone());
            }
        }
        let is_denied = |it: &Formula| matches!(it, Not(inner) if parts.contains(inner));
        if parts.contains(&TRUE) || parts.iter().any(is_denied) {
            return TRUE;
        }
        // `self::a or descendant::a` is `descendant-or-self::a`.
        let below = parts.iter().find_map(|it| match it {
            Step(Axis::Descendant, goal)
                if goal.disjuncts().iter().all(|it| parts.contains(it)) =>
            {
                Some((it.clone(), goal.clone()))
            }
            _ => None,
        });
        if let Some((step, goal)) = below {
            parts.retain(|it| *it != step && !goal.disjuncts().contains(it));
            parts.push(Step(Axis::DescendantOrSelf, goal));
        }
        if parts.len() > 1 { Or(parts) } else { parts.pop().unwrap_or(FALSE) }
    }

    fn add_alternative(&mut self, parts: &mut Vec<Formula>, new: Formula) {
        for index in 0..parts.len() {
            if let Some(merged) = self.merged(&parts[index], &new) {
                parts.remove(index);
                return self.add_alternative(parts, merged);
            }
        }
        parts.push(new);
    }

    /// `a or b` as one alternative, where they differ in one conjunct only.
    fn merged(&mut self, a: &Formula, b: &Formula) -> Option<Formula> {
        let (ours, theirs) = (a.conjuncts(), b.conjuncts());
        let (mut shared, only_ours): (Vec<_>, Vec<_>) =
            ours.iter().cloned().partition(|it| theirs.contains(it));
        let only_theirs: Vec<_> = theirs.iter().filter(|it| !ours.contains(it)).cloned().collect();
        shared.push(match (&only_ours[..], &only_theirs[..]) {
            ([], rest) | (rest, []) if !rest.iter().any(Formula::carries) => TRUE,
            ([Is(a)], [Is(b)]) => Is(self.store.unite_labels([*a, *b])),
            ([Not(a)], [b]) | ([b], [Not(a)]) if **a == *b => TRUE,
            ([Step(axis, a)], [Step(other, b)]) if axis == other => {
                let either = self.or([(**a).clone(), (**b).clone()]);
                self.step(*axis, either)
            }
            ([a], [b]) if !shared.is_empty() => self.or([a.clone(), b.clone()]),
            _ => return None,
        });
        Some(self.and(shared))
    }

    pub(super) fn step(&mut self, axis: Axis, inner: Formula) -> Formula {
        match (axis, self.given(&inner, labels_on(axis))) {
            (_, FALSE) => FALSE,
            (Axis::Child | Axis::Descendant, Step(Axis::DescendantOrSelf, goal)) => {
                Step(Axis::Descendant, goal)
            }
            (_, inner) => Step(axis, inner.into()),
        }
    }

    /// No node on the axis is like this.
    pub(super) fn none(&mut self, axis: Axis, inner: Formula) -> Formula {
        let some = self.step(axis, inner);
        self.not(&some)
    }

    pub(super) fn first(&mut self, axis: Axis, counted: Formula, then: Formula) -> Formula {
        let counted = self.given(&counted, labels_on(axis));
        let known = self.labels(&counted);
        let known = self.store.meet_labels(known, labels_on(axis));
        match self.given(&then, known) {
            FALSE => FALSE,
            TRUE => self.step(axis, counted),
            then => First { axis, counted: counted.into(), then: then.into() },
        }
    }
}
