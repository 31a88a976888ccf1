//! Positional predicates as relations: a walk along the axis that counts what it passes.

use pleach_ir::Axis;
use rustc_hash::FxHashMap;

use super::{Calculus, Condition, Move, Relation};

/// Which of the nodes on an axis a predicate keeps. Positions start at 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Position {
    At(usize),
    After(usize),
    Last,
    NotLast,
}

/// How far along a line of siblings or ancestors, and through whole subtrees, we count.
const MAX_IN_LINE: usize = 200;
const MAX_IN_TREE: usize = 12;

/// Counts the nodes at which `counted` holds.
struct Counter<'c, 'a, 'b> {
    calculus: &'c mut Calculus<'a, 'b>,
    counted: Condition,
    hit: Relation,
    miss: Relation,
    down: Relation,
    right: Relation,
    walks: FxHashMap<(Walk, usize), Relation>,
    at_least: Vec<Condition>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Walk {
    /// Through the node, its later siblings and all below them, in document order.
    Onward,
    /// Through the same nodes, from the end.
    Backward,
    Following,
    Preceding,
}

impl Calculus<'_, '_> {
    /// `axis::node()[counted][position]`, from a node that is not an attribute, or from one.
    pub(crate) fn positioned(
        &mut self,
        axis: Axis,
        from_attribute: bool,
        counted: Condition,
        position: Position,
    ) -> Option<Relation> {
        let uncounted = self.not(counted);
        let (hit, miss) = (self.check(counted), self.check(uncounted));
        let [down, right] = [Move::Down, Move::Right].map(|step| self.go(step));
        let (walks, at_least) = (FxHashMap::default(), vec![Condition::TRUE]);
        let mut counter =
            Counter { calculus: self, counted, hit, miss, down, right, walks, at_least };
        let limit = if line_of(axis).is_some() { MAX_IN_LINE } else { MAX_IN_TREE };
        match position {
            Position::At(0) => Some(Relation::NONE),
            Position::At(n) | Position::After(n) if n > limit => None,
            Position::At(n) => Some(counter.nth(axis, from_attribute, n)),
            Position::Last => Some(counter.last(axis, from_attribute)),
            Position::After(n) => {
                let onward = counter.whole(line_of(axis)?, from_attribute);
                let parts = [counter.nth(axis, from_attribute, n), onward, hit];
                Some(self.then(parts))
            }
            Position::NotLast => {
                let (all, onward) = (
                    counter.whole(axis, from_attribute),
                    counter.whole(line_of(axis)?, from_attribute),
                );
                let more = self.domain(onward, counted);
                let kept = self.and([counted, more]);
                Some(self.filter(all, kept))
            }
        }
    }
}

/// The axis that goes on from a node of `axis` to the later ones, if they lie on one line.
fn line_of(axis: Axis) -> Option<Axis> {
    match axis {
        Axis::Child | Axis::FollowingSibling => Some(Axis::FollowingSibling),
        Axis::PrecedingSibling => Some(Axis::PrecedingSibling),
        Axis::Ancestor | Axis::AncestorOrSelf => Some(Axis::Ancestor),
        _ => None,
    }
}

impl Counter<'_, '_, '_> {
    fn nth(&mut self, axis: Axis, from_attribute: bool, n: usize) -> Relation {
        let (down, right) = (self.down, self.right);
        let owner = if from_attribute { self.calculus.go(Move::Owner) } else { Relation::NONE };
        match axis {
            Axis::Itself | Axis::Parent | Axis::Attribute | Axis::Namespace => {
                let all = if n == 1 { self.whole(axis, from_attribute) } else { Relation::NONE };
                self.calculus.then([all, self.hit])
            }
            Axis::Child => self.line(down, right, n),
            Axis::FollowingSibling => self.line(right, right, n),
            Axis::PrecedingSibling => {
                let left = self.calculus.go(Move::Left);
                self.line(left, left, n)
            }
            Axis::Ancestor => {
                let parent = self.calculus.axis(Axis::Parent);
                let first = self.calculus.either([parent, owner]);
                self.line(first, parent, n)
            }
            Axis::AncestorOrSelf => self.or_self(Axis::Ancestor, from_attribute, n),
            Axis::DescendantOrSelf => self.or_self(Axis::Descendant, false, n),
            Axis::Descendant => self.after(down, Walk::Onward, n),
            Axis::Preceding => {
                let start = self.calculus.either([Relation::IDENTITY, owner]);
                self.after(start, Walk::Preceding, n)
            }
            Axis::Following => {
                let mut from_owner = vec![self.after(down, Walk::Onward, n)];
                for count in 0..n {
                    let below = self.exactly(down, count);
                    from_owner.push(self.after(below, Walk::Following, n - count));
                }
                let from_owner = self.calculus.either(from_owner);
                let ways = [self.walk(Walk::Following, n), self.calculus.then([owner, from_owner])];
                self.calculus.either(ways)
            }
        }
    }

    fn last(&mut self, axis: Axis, from_attribute: bool) -> Relation {
        let later: &[Axis] = match axis {
            Axis::Descendant => return self.after(self.down, Walk::Backward, 1),
            Axis::DescendantOrSelf => return self.last_in_subtree(1),
            Axis::Preceding => {
                // To the earliest subtree that is wholly before the node and holds one.
                let owner =
                    if from_attribute { self.calculus.go(Move::Owner) } else { Relation::NONE };
                let start = self.calculus.either([Relation::IDENTITY, owner]);
                let [up, before, preceding] =
                    [Axis::AncestorOrSelf, Axis::PrecedingSibling, Axis::Preceding]
                        .map(|a| self.calculus.axis(a));
                let earliest = self.calculus.never(preceding, self.counted);
                let (earliest, first) =
                    (self.calculus.check(earliest), self.nth(Axis::DescendantOrSelf, false, 1));
                return self.calculus.then([start, up, before, earliest, first]);
            }
            Axis::Following => &[Axis::Descendant, Axis::Following],
            _ => &Vec::from_iter(line_of(axis)),
        };
        let later: Vec<_> = later.iter().map(|&later| self.whole(later, from_attribute)).collect();
        let later = self.calculus.either(later);
        let none_later = self.calculus.never(later, self.counted);
        let (all, kept) =
            (self.whole(axis, from_attribute), self.calculus.and([self.counted, none_later]));
        self.calculus.filter(all, kept)
    }

    fn whole(&mut self, axis: Axis, from_attribute: bool) -> Relation {
        let more =
            if from_attribute { self.calculus.axis_from_attribute(axis) } else { Relation::NONE };
        let usual = self.calculus.axis(axis);
        self.calculus.either([usual, more])
    }

    /// Takes `first`, and then `next` until `n` nodes are counted.
    fn line(&mut self, first: Relation, next: Relation, n: usize) -> Relation {
        let pass = self.calculus.then([self.miss, next]);
        let (pass, hit) = (self.calculus.star(pass), self.hit);
        let later = std::iter::repeat_n([next, pass, hit], n - 1).flatten();
        self.calculus.then([first, pass, hit].into_iter().chain(later))
    }

    fn or_self(&mut self, axis: Axis, from_attribute: bool, n: usize) -> Relation {
        let after_hit =
            if n == 1 { Relation::IDENTITY } else { self.nth(axis, from_attribute, n - 1) };
        let after_miss = self.nth(axis, from_attribute, n);
        let ways =
            [[self.hit, after_hit], [self.miss, after_miss]].map(|way| self.calculus.then(way));
        self.calculus.either(ways)
    }

    fn after(&mut self, first: Relation, walk: Walk, n: usize) -> Relation {
        let walk = self.walk(walk, n);
        self.calculus.then([first, walk])
    }

    /// Moves that pass nothing that counts, then one of the ways to arrive or to count something.
    fn walk(&mut self, walk: Walk, n: usize) -> Relation {
        if let Some(&known) = self.walks.get(&(walk, n)) {
            return known;
        }
        let (down, right, hit) = (self.down, self.right, self.hit);
        let (mut idle, mut ways) = (Vec::new(), Vec::new());
        match walk {
            Walk::Onward => {
                idle = vec![vec![self.miss, down], vec![self.subtree_has(0), right]];
                let below = if n == 1 { Relation::IDENTITY } else { self.after(down, walk, n - 1) };
                ways.push(vec![hit, below]);
                ways.extend(
                    (1..n).map(|c| vec![self.subtree_has(c), self.after(right, walk, n - c)]),
                );
            }
            Walk::Backward => {
                idle = vec![vec![right], vec![self.exactly(right, 0), down]];
                ways.extend(
                    (0..n)
                        .map(|c| vec![self.exactly(right, c), hit, self.exactly(down, n - c - 1)]),
                );
                ways.extend(
                    (1..n).map(|c| vec![self.exactly(right, c), self.after(down, walk, n - c)]),
                );
            }
            Walk::Following => {
                let parent = self.calculus.axis(Axis::Parent);
                idle.push(vec![self.exactly(right, 0), parent]);
                ways.push(vec![self.after(right, Walk::Onward, n)]);
                ways.extend(
                    (1..n).map(|c| vec![self.exactly(right, c), self.after(parent, walk, n - c)]),
                );
            }
            Walk::Preceding => {
                let [up, left] = [Move::Up, Move::Left].map(|step| self.calculus.go(step));
                idle = vec![vec![up], vec![left, self.subtree_has(0)]];
                ways.push(vec![left, self.last_in_subtree(n)]);
                ways.extend(
                    (1..n).map(|c| vec![left, self.subtree_has(c), self.walk(walk, n - c)]),
                );
            }
        }
        let [idle, ways] = [idle, ways].map(|options| {
            let options: Vec<_> =
                options.into_iter().map(|parts| self.calculus.then(parts)).collect();
            self.calculus.either(options)
        });
        let idle = self.calculus.star(idle);
        let relation = self.calculus.then([idle, ways]);
        self.walks.insert((walk, n), relation);
        relation
    }

    /// To the `n`th from the end among the node and its descendants.
    fn last_in_subtree(&mut self, n: usize) -> Relation {
        let below = self.exactly(self.down, n - 1);
        let ways =
            [self.after(self.down, Walk::Backward, n), self.calculus.then([self.hit, below])];
        self.calculus.either(ways)
    }

    /// Checks that exactly `count` lie onward of where `step` leads.
    fn exactly(&mut self, step: Relation, count: usize) -> Relation {
        let bounds = [count, count + 1].map(|count| self.beyond(step, count));
        self.between(bounds)
    }

    /// Checks that the node and its descendants hold exactly `count`.
    fn subtree_has(&mut self, count: usize) -> Relation {
        let bounds = [count, count + 1].map(|count| self.in_subtree(count));
        self.between(bounds)
    }

    fn between(&mut self, [enough, too_many]: [Condition; 2]) -> Relation {
        let few_enough = self.calculus.not(too_many);
        let both = self.calculus.and([enough, few_enough]);
        self.calculus.check(both)
    }

    /// At least `count` lie onward of where `step` leads.
    fn beyond(&mut self, step: Relation, count: usize) -> Condition {
        if count == 0 {
            return Condition::TRUE;
        }
        while self.at_least.len() <= count {
            let total = self.at_least.len();
            let below = self.beyond(self.down, total - 1);
            let mut splits = vec![self.calculus.and([self.counted, below])];
            for own in 1..total {
                let parts = [self.in_subtree(own), self.beyond(self.right, total - own)];
                splits.push(self.calculus.and(parts));
            }
            let (onward, split) = (self.calculus.onward(), self.calculus.or(splits));
            self.at_least.push(self.calculus.domain(onward, split));
        }
        self.calculus.domain(step, self.at_least[count])
    }

    /// The node and its descendants hold at least `count`.
    fn in_subtree(&mut self, count: usize) -> Condition {
        let Some(fewer) = count.checked_sub(1) else { return Condition::TRUE };
        let [fewer, all] = [fewer, count].map(|count| self.beyond(self.down, count));
        let with_self = self.calculus.and([self.counted, fewer]);
        self.calculus.or([with_self, all])
    }
}
