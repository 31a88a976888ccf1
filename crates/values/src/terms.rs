//! Names for values, and what the conditions in force say of them.
//!
//! Expressions that must have the same value get the same *term*: `a`, `./a`, and a variable that is
//! bound to either. A test is a term too, so assuming it is a matter of taking it apart. Thus
//! `not(count(a) > 1)` leaves the term of `a` with no item or one.

use pleach_ir::{Axis, CompareOp, Name, Number, Symbol, xpath::NodeTest};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::{Atomics, Count};

/// So many terms are looked at to assume or decide one test. Variables can make a test huge.
const FUEL: usize = 400;
/// Each filter copies the tests before it. With so many terms, those are forgotten instead.
const MAX_TERMS: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Term(u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Shape {
    /// A value that is like no other.
    Fresh(u32),
    Global(Name),
    String(Symbol),
    Number(Number),
    /// The item at which a loop over the term is.
    Each(Term),
    Step(Term, Axis, NodeTest),
    /// The second term, for each item of the first.
    Then(Term, Term),
    /// The items of `source` for which `test` holds, where it calls them `item`.
    Filter {
        source: Term,
        item: Term,
        test: Term,
    },
    /// `a[2]`
    Nth(Term, u32),
    Count(Term),
    /// A string, a length or a test that is empty, zero or false if the first term has no item.
    /// The second is for all the arguments.
    Reading(Symbol, Term, Term),
    Exists(Term),
    Not(Term),
    And(SmallVec<[Term; 4]>),
    Or(SmallVec<[Term; 4]>),
    /// It is false if a side has no item. A literal stands on the right.
    Compare(CompareOp, Term, Term),
    /// `=`, or `!=`, between at most one string and a literal.
    Is(bool, Term, Symbol),
    /// If it holds, the term has such a count, and can be cast to such types.
    Castable(Term, Count, Atomics),
    /// It holds just if the term has such a count and, where there are any, such atomic items.
    Instance(Term, Count, Atomics),
    Call(Name, SmallVec<[Term; 4]>),
    Other(&'static str, SmallVec<[Term; 4]>),
}

/// What is known of a term.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Known {
    pub(crate) truth: Option<bool>,
    pub(crate) count: Count,
    /// All its items are atomic, and of these types.
    pub(crate) atomics: Option<Atomics>,
    pub(crate) castable: Atomics,
    equals: Option<Symbol>,
}

const NOTHING: Known =
    Known { truth: None, count: Count::ANY, atomics: None, castable: Atomics::NONE, equals: None };

#[derive(Default)]
pub(crate) struct Terms {
    shapes: Vec<Shape>,
    numbers: FxHashMap<Shape, Term>,
    /// For each term, what [`Terms::item`] gives.
    items: Vec<Term>,
    known: Vec<Known>,
    /// What was known before each change.
    undo: Vec<(Term, Known)>,
    fuel: usize,
}

impl Terms {
    pub(crate) fn of(&mut self, shape: Shape) -> Term {
        *self.numbers.entry(shape).or_insert_with_key(|shape| {
            let term = Term(self.shapes.len() as u32);
            self.items.push(match *shape {
                Shape::Filter { source, item, .. } if self.items[source.0 as usize] == item => {
                    self.items[item.0 as usize]
                }
                _ => term,
            });
            self.shapes.push(shape.clone());
            self.known.push(NOTHING);
            term
        })
    }

    pub(crate) fn fresh(&mut self) -> Term {
        self.of(Shape::Fresh(self.shapes.len() as u32))
    }

    pub(crate) fn shape(&self, term: Term) -> &Shape {
        &self.shapes[term.0 as usize]
    }

    pub(crate) fn known(&self, term: Term) -> &Known {
        &self.known[term.0 as usize]
    }

    pub(crate) fn mark(&self) -> usize {
        self.undo.len()
    }

    /// Forgets all that has been assumed since the mark.
    pub(crate) fn restore(&mut self, mark: usize) {
        for (term, known) in self.undo.drain(mark..).rev() {
            self.known[term.0 as usize] = known;
        }
    }

    /// The one item of a term that has at most one: `a[b]` is then `a` itself.
    pub(crate) fn item(&self, term: Term) -> Term {
        self.items[term.0 as usize]
    }

    /// The term with `new` in place of `old`.
    pub(crate) fn renamed(&mut self, term: Term, old: Term, new: Term) -> Term {
        self.fuel = if self.shapes.len() < MAX_TERMS { FUEL } else { 0 };
        self.rename(term, old, new)
    }

    fn rename(&mut self, term: Term, old: Term, new: Term) -> Term {
        // A term comes after its parts.
        if term.0 <= old.0 || old == new {
            return if term == old { new } else { term };
        }
        if !self.spend() {
            return self.fresh();
        }
        let mut shape = self.shape(term).clone();
        for part in shape.parts() {
            *part = self.rename(*part, old, new);
        }
        self.of(shape)
    }

    pub(crate) fn assume(&mut self, test: Term, truth: bool) {
        self.fuel = FUEL;
        self.learn(test, truth);
    }

    pub(crate) fn assume_count(&mut self, term: Term, count: Count) {
        self.fuel = FUEL;
        self.limit(term, count);
    }

    fn learn(&mut self, test: Term, truth: bool) {
        if !self.spend() {
            return;
        }
        self.change(test).truth = Some(truth);
        match self.shape(test).clone() {
            Shape::Not(inner) => self.learn(inner, !truth),
            Shape::And(all) if truth => all.into_iter().for_each(|it| self.learn(it, true)),
            Shape::Or(all) if !truth => all.into_iter().for_each(|it| self.learn(it, false)),
            Shape::And(all) | Shape::Or(all) => self.learn_of_one(&all, truth),
            Shape::Exists(term) => self.limit(term, if truth { Count::SOME } else { Count::NONE }),
            Shape::Compare(operator, left, right) => self.compared(operator, left, right, truth),
            Shape::Reading(_, term, _) if truth => self.limit(term, Count::SOME),
            Shape::Is(is_equal, term, text) => {
                if truth {
                    self.limit(term, Count::SOME);
                    self.change(term).equals = Some(text.clone()).filter(|_| is_equal);
                }
                if let Shape::Reading(_, read, _) = *self.shape(term)
                    && (truth == is_equal) != text.is_empty()
                {
                    self.limit(read, Count::SOME);
                }
            }
            Shape::Castable(term, count, types) if truth => {
                self.limit(term, count);
                let known = self.change(term);
                known.castable = known.castable | types;
            }
            Shape::Instance(term, count, types) if truth => {
                self.limit(term, count);
                if !types.is_empty() {
                    self.change(term).atomics = Some(types);
                }
            }
            // A text that is held to a regular expression is as its author wants it.
            Shape::Call(name, arguments)
                if truth && &*name.local == "matches" && arguments.len() > 1 =>
            {
                let read = match *self.shape(arguments[0]) {
                    Shape::Reading(_, read, _) => read,
                    _ => arguments[0],
                };
                self.change(read).castable = Atomics::all();
            }
            _ => {}
        }
    }

    /// Keeps what follows whichever of the tests has this truth.
    fn learn_of_one(&mut self, tests: &[Term], truth: bool) {
        let mut common: Option<Vec<(Term, Known)>> = None;
        for &test in tests {
            if self.truth(test) == Some(!truth) {
                continue;
            }
            let mark = self.mark();
            self.learn(test, truth);
            let all = common.get_or_insert_with(|| {
                self.undo[mark..].iter().map(|it| (it.0, self.known(it.0).clone())).collect()
            });
            for (term, known) in all {
                known.widen(self.known(*term));
            }
            self.restore(mark);
        }
        for (term, known) in common.into_iter().flatten() {
            *self.change(term) = known;
        }
    }

    fn compared(&mut self, operator: CompareOp, left: Term, right: Term, truth: bool) {
        match (self.shape(left), self.shape(right)) {
            (&Shape::Count(term), Shape::Number(bound)) => {
                self.limit(term, counts(operator, bound.get(), truth));
            }
            (&Shape::Reading(_, term, _), Shape::Number(bound))
                if operator.holds(0.0, bound.get()) != truth =>
            {
                self.limit(term, Count::SOME);
            }
            _ if truth => {
                self.limit(left, Count::SOME);
                self.limit(right, Count::SOME);
            }
            _ => {}
        }
    }

    fn limit(&mut self, term: Term, count: Count) {
        if self.known(term).count.is_within(count) || !self.spend() {
            return;
        }
        let known = self.change(term);
        known.count = known.count & count;
        let (count, has_item) = (known.count, known.count.is_within(Count::SOME));
        match *self.shape(term) {
            Shape::Step(source, ..) | Shape::Then(source, _) if has_item => {
                self.limit(source, Count::SOME);
            }
            Shape::Filter { source, item, test } if has_item => {
                self.limit(source, Count::SOME);
                if self.item(source) == item {
                    self.learn(test, true);
                }
            }
            Shape::Nth(source, position) if has_item => {
                self.limit(source, if position == 1 { Count::SOME } else { Count::MANY });
            }
            Shape::Nth(source, position @ 1..=2) if count == Count::NONE => {
                self.limit(source, if position == 1 { Count::NONE } else { Count::OPTIONAL });
            }
            _ => {}
        }
    }

    /// The truth of a test, if the conditions in force decide it without any type.
    pub(crate) fn decide(&mut self, test: Term) -> Option<bool> {
        self.fuel = FUEL;
        self.truth(test)
    }

    fn truth(&mut self, test: Term) -> Option<bool> {
        if self.known(test).truth.is_some() || !self.spend() {
            return self.known(test).truth;
        }
        match self.shape(test).clone() {
            Shape::Not(inner) => self.truth(inner).map(|it| !it),
            Shape::And(all) => either(all.iter().map(|&it| self.truth(it)), false),
            Shape::Or(all) => either(all.iter().map(|&it| self.truth(it)), true),
            Shape::Exists(term) => decided(self.count(term), Count::SOME, Count::NONE),
            Shape::Compare(operator, left, right) => match (self.shape(left), self.shape(right)) {
                (&Shape::Count(term), Shape::Number(bound)) => {
                    let [yes, no] = [true, false].map(|it| counts(operator, bound.get(), it));
                    decided(self.count(term), yes, no)
                }
                _ => [left, right].iter().any(|&it| self.count(it) == Count::NONE).then_some(false),
            },
            Shape::Is(_, term, _) if self.count(term) == Count::NONE => Some(false),
            Shape::Is(is_equal, term, text) => {
                self.known(term).equals.as_ref().map(|it| (*it == text) == is_equal)
            }
            _ => None,
        }
    }

    fn count(&mut self, term: Term) -> Count {
        let own = self.known(term).count;
        if !self.spend() {
            return own;
        }
        match *self.shape(term) {
            Shape::Step(source, ..) | Shape::Then(source, _) => {
                own & self.count(source).times(Count::ANY)
            }
            Shape::Filter { source, .. } => own & self.count(source).filtered(),
            Shape::Nth(source, position) => own & nth(self.count(source), position),
            _ => own,
        }
    }

    fn change(&mut self, term: Term) -> &mut Known {
        self.undo.push((term, self.known(term).clone()));
        &mut self.known[term.0 as usize]
    }

    fn spend(&mut self) -> bool {
        self.fuel = self.fuel.saturating_sub(1);
        self.fuel > 0
    }
}

impl Shape {
    fn parts(&mut self) -> SmallVec<[&mut Term; 4]> {
        use Shape as S;
        match self {
            S::Fresh(_) | S::Global(_) | S::String(_) | S::Number(_) => SmallVec::new(),
            S::Each(only)
            | S::Step(only, ..)
            | S::Nth(only, _)
            | S::Count(only)
            | S::Exists(only)
            | S::Not(only)
            | S::Is(_, only, _)
            | S::Castable(only, ..)
            | S::Instance(only, ..) => SmallVec::from_iter([only]),
            S::Reading(_, first, second)
            | S::Then(first, second)
            | S::Compare(_, first, second) => SmallVec::from_iter([first, second]),
            S::Filter { source, item, test } => SmallVec::from_iter([source, item, test]),
            S::And(all) | S::Or(all) | S::Call(_, all) | S::Other(_, all) => {
                all.iter_mut().collect()
            }
        }
    }
}

impl Known {
    fn widen(&mut self, other: &Known) {
        self.truth = self.truth.filter(|_| self.truth == other.truth);
        self.count = self.count | other.count;
        self.atomics = self.atomics.zip(other.atomics).map(|(left, right)| left | right);
        self.castable = self.castable & other.castable;
        self.equals = self.equals.take().filter(|it| Some(it) == other.equals.as_ref());
    }
}

/// The truth of an `or`, where `decisive` is true, or of an `and`.
pub(crate) fn either(all: impl Iterator<Item = Option<bool>>, decisive: bool) -> Option<bool> {
    let mut truth = Some(!decisive);
    for part in all {
        if part == Some(decisive) {
            return part;
        }
        truth = truth.and(part);
    }
    truth
}

/// The truth of a test that can hold with the lengths `yes`, and fail with the lengths `no`.
pub(crate) fn decided(count: Count, yes: Count, no: Count) -> Option<bool> {
    (count.overlaps(yes) != count.overlaps(no)).then(|| count.overlaps(yes))
}

/// The lengths with which `count(..) OPERATOR bound` can have this truth.
pub(crate) fn counts(operator: CompareOp, bound: f64, truth: bool) -> Count {
    // Above 1, the outcome changes only around the bound.
    let lengths = [0.0, 1.0, 2.0, bound.floor(), bound.floor() + 1.0];
    let fitting = lengths.into_iter().filter(|&it| it >= 0.0 && operator.holds(it, bound) == truth);
    fitting.fold(Count::NEVER, |all, length| all | Count::of(length as usize))
}

/// That of the item at a position, from 1 on.
pub(crate) fn nth(count: Count, position: u32) -> Count {
    match position {
        1 => count.first(),
        2 => {
            Count::NONE.when(count.overlaps(Count::OPTIONAL))
                | Count::ONE.when(count.overlaps(Count::MANY))
        }
        _ => count.filtered() & (Count::NONE | Count::ONE.when(count.overlaps(Count::MANY))),
    }
}
