//! A guard as an XPath predicate: the way back from the calculus, where it is plain.

use pleach_ir::{Axis, Expr, ExprKind, NameClass, NodeTest, Start, Step};
use pleach_patterns::{GuardData, Kind, Labels, Record, State, Term, TermData, Work};

use super::{Describer, Part};
use crate::{
    Analysis, View,
    calculus::{Condition, ConditionData, Move, RelationData},
};

struct Reader<'r, 'a> {
    analysis: &'r mut Analysis<'a>,
    /// What is known to hold at the first child.
    facts: Vec<Condition>,
    /// A fact was taken to be the same everywhere, so the result needs checking.
    guessed: bool,
    /// How many more conditions may be read before the predicate is too long to help.
    room: usize,
}

const MAX_CONDITIONS: usize = 200;

impl Describer<'_, '_> {
    /// A predicate for as much of the guard as it can say about these parts, and the rest.
    pub(super) fn predicate(
        &mut self,
        parts: &[&Part],
        guard: GuardData,
    ) -> Work<(Expr, GuardData)> {
        let (mut predicates, mut rest) =
            (vec![self.analysis.store.record_predicate(guard.record)], Vec::new());
        let store = &self.analysis.store;
        self.loose |= store
            .record_tests(guard.record)
            .iter()
            .any(|&(test, _)| store.flags_of(test).next().is_some());
        for content in store.conjuncts(&guard.content).to_vec() {
            let (facts, room) = (Vec::new(), MAX_CONDITIONS);
            let mut reader = Reader { analysis: self.analysis, facts, guessed: false, room };
            match (reader.content(content), reader.guessed) {
                (Some(predicate), guessed)
                    if !guessed || self.says_the_same(parts, &predicate, content)? =>
                {
                    predicates.push(predicate);
                }
                _ => rest.push(content),
            }
        }
        let content = self.analysis.store.intersection(rest);
        Ok((Expr::all(predicates), GuardData { record: Record::ANY, content, ..guard }))
    }

    /// Whether, of the parts' nodes, the predicate holds of just those with such content.
    fn says_the_same(&mut self, parts: &[&Part], predicate: &Expr, content: Term) -> Work<bool> {
        let subjects: Vec<_> = parts.iter().map(|part| self.unrestricted(part)).collect();
        let by_predicate = self.where_it_holds(parts, predicate)?;
        let analysis = &mut *self.analysis;
        let by_content = analysis.store.node(GuardData { content, ..GuardData::ANY });
        let subject = State::of(analysis.store.union(subjects));
        for (a, b) in [(by_predicate, by_content), (by_content, by_predicate)] {
            let outside = self.analysis.store.not(b);
            let query = self.analysis.store.and(a, outside);
            if !self.are_disjoint(self.analysis.options(View::Full), subject, query)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Reader<'_, '_> {
    /// True of the nodes whose children are in the term.
    fn content(&mut self, content: Term) -> Option<Expr> {
        let (key, positive) = match self.analysis.store.term(content).clone() {
            TermData::Empty => return Some(Expr::step(Axis::Child, NodeTest::Node).negated()),
            TermData::Deferred(key) => (key, true),
            TermData::Union(parts) => match (&parts[..], self.analysis.store.term(parts[1])) {
                ([Term::EMPTY, _], &TermData::Deferred(key)) => (key, false),
                _ => return None,
            },
            _ => return None,
        };
        let (condition, facts) = self.analysis.logic.situation(key);
        self.facts = facts.to_vec();
        let mut calculus = self.analysis.calculus();
        let (down, goal) = (calculus.go(Move::Down), calculus.signed(condition, positive));
        let some = calculus.domain(down, goal);
        let whole = calculus.signed(some, positive);
        self.read(whole, true)
    }

    /// Under an even number of `not`s it is `positive`, and there an unknown condition is true.
    fn read(&mut self, condition: Condition, positive: bool) -> Option<Expr> {
        use ConditionData as C;
        self.room = self.room.checked_sub(1)?;
        if let Some(origin) = self.analysis.notes.origins.get(&condition) {
            return Some(origin.clone());
        }
        if self.analysis.logic.is_fact(condition) {
            self.guessed = true;
            let fact = self.analysis.calculus().signed(condition, positive);
            return Some(Expr::boolean(self.facts.contains(&fact) == positive));
        }
        Some(match self.analysis.logic.condition(condition).clone() {
            C::False => Expr::boolean(false),
            C::True => Expr::boolean(true),
            C::Maybe | C::Declared => Expr::boolean(positive),
            C::And(parts) => Expr::all(self.read_each(&parts, false, positive)?),
            C::Or(parts) => Expr::any(self.read_each(&parts, true, positive)?),
            C::Not(inner) => match self.read(inner, !positive)? {
                constant if constant == Expr::boolean(true) => Expr::boolean(false),
                constant if constant == Expr::boolean(false) => Expr::boolean(true),
                inner => inner.negated(),
            },
            C::Has(test) if self.analysis.store.flags_of(test).next().is_none() => {
                self.analysis.store.attribute_predicate(test)
            }
            C::Test(test) if test.is_only_labels() => self.has_label(test.labels)?,
            C::Step(step @ (Move::Down | Move::Right), goal) => self.path(step, goal, positive)?,
            _ => return None,
        })
    }

    /// If one part is the constant that is `deciding`, the others need not be readable.
    fn read_each(
        &mut self,
        parts: &[Condition],
        deciding: bool,
        positive: bool,
    ) -> Option<Vec<Expr>> {
        let all: Vec<_> = parts.iter().map(|&part| self.read(part, positive)).collect();
        let deciding = Some(Expr::boolean(deciding));
        if all.contains(&deciding) {
            deciding.map(|constant| vec![constant])
        } else {
            all.into_iter().collect()
        }
    }

    /// A step along the child, descendant or following-sibling axis.
    fn path(&mut self, step: Move, goal: Condition, positive: bool) -> Option<Expr> {
        let forward = self.analysis.calculus().forward();
        let logic = &self.analysis.logic;
        let (relation, goal) = match *logic.condition(goal) {
            ConditionData::True => (None, goal),
            ConditionData::Reach(relation, goal) => (Some(relation), goal),
            _ => return None,
        };
        let along_siblings = relation
            .is_none_or(|relation| *logic.relation(relation) == RelationData::Move(Move::Right));
        let mut steps = match (step, along_siblings) {
            (Move::Down, true) => self.steps(Axis::Child, goal, positive)?,
            (_, true) => self.steps(Axis::FollowingSibling, goal, positive)?,
            (Move::Down, false) if relation == Some(forward) => {
                self.steps(Axis::Descendant, goal, positive)?
            }
            _ => return None,
        };
        if steps.iter().any(|step| step.predicates.contains(&Expr::boolean(false))) {
            return Some(Expr::boolean(false));
        }
        // `a[b]` reads better as `a/b`.
        if let Some([predicate]) = steps.last().map(|last| &last.predicates[..])
            && let ExprKind::Path(Start::Context, more) = &predicate.kind
        {
            let more: Vec<_> =
                more.iter().filter(|step| !step.is_bare(Axis::Itself)).cloned().collect();
            steps.last_mut()?.predicates.clear();
            steps.extend(more);
        }
        Some(Expr::relative(steps))
    }

    /// The steps to a node on the axis at which `goal` holds.
    fn steps(&mut self, axis: Axis, goal: Condition, positive: bool) -> Option<Vec<Step>> {
        let parts = match self.analysis.logic.condition(goal) {
            ConditionData::And(parts) => parts.to_vec(),
            _ => vec![goal],
        };
        let (mut before, mut test, mut predicates) = (None, NodeTest::Node, Vec::new());
        for part in parts {
            if let ConditionData::Test(labelled) = *self.analysis.logic.condition(part)
                && labelled.is_only_labels()
                && let Some(found) = self.node_test(labelled.labels)
            {
                test = found;
            } else if let Some(parent) = self
                .asked_of_parent(part)
                .filter(|_| axis == Axis::Descendant && !self.facts.contains(&part))
            {
                // A descendant whose parent is an `a` is a child of a descendant `a`.
                self.guessed = true;
                before = Some(self.steps(axis, parent, positive)?);
            } else {
                predicates.push(self.read(part, positive)?);
            }
        }
        let mut step = Step::new(if axis == Axis::Descendant { Axis::Child } else { axis }, test);
        step.predicates
            .extend(Some(Expr::all(predicates)).filter(|all| *all != Expr::boolean(true)));
        let below = [Axis::Itself, Axis::DescendantOrSelf].map(Step::any);
        let mut steps = before
            .unwrap_or_else(|| if axis == Axis::Descendant { below.to_vec() } else { Vec::new() });
        steps.push(step);
        Some(steps)
    }

    /// The `c` of `parent::node()[c]`.
    fn asked_of_parent(&self, condition: Condition) -> Option<Condition> {
        let logic = &self.analysis.logic;
        let ConditionData::Reach(relation, goal) = *logic.condition(condition) else { return None };
        let ConditionData::Step(Move::Up, parent) = *logic.condition(goal) else { return None };
        (*logic.relation(relation) == RelationData::Move(Move::Left)).then_some(parent)
    }

    fn node_test(&mut self, labels: Labels) -> Option<NodeTest> {
        let store = &mut self.analysis.store;
        let labels = store.meet_labels(labels, Labels::CHILDREN);
        if labels == Labels::TEXT || labels == Labels::of(&[Kind::Comment]) {
            return Some(if labels == Labels::TEXT { NodeTest::Text } else { NodeTest::Comment });
        }
        let class = store.name_class(labels, Kind::Element);
        let is_plain = store.kinds(labels).eq([Kind::Element])
            && !matches!(class, NameClass::Union(_) | NameClass::Except(..));
        is_plain.then_some(NodeTest::Name(class))
    }

    fn has_label(&mut self, labels: Labels) -> Option<Expr> {
        let store = &mut self.analysis.store;
        let labels = store.meet_labels(labels, Labels::CHILDREN);
        let others = store.subtract_labels(Labels::CHILDREN, labels);
        if labels == Labels::NONE || others == Labels::NONE {
            return Some(Expr::boolean(others == Labels::NONE));
        }
        let mut listed = |labels: Labels| {
            let each = self.analysis.store.singletons(labels).unwrap_or(vec![labels]);
            let tests = each
                .into_iter()
                .map(|labels| Some(Expr::step(Axis::Itself, self.node_test(labels)?)));
            tests.collect::<Option<_>>().map(Expr::any)
        };
        listed(labels).or_else(|| listed(others).map(Expr::negated))
    }
}
