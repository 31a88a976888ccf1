//! Formulas as XPath 1.0.

use pleach_ir::{
    Axis, CompareOp, Expr, ExprKind, Function, NameClass, NodeTest, Printer, Start, Step,
};
use pleach_patterns::{Kind, Labels};

use super::{
    Guess, NoPath, Translator,
    formula::{Formula, labels_on},
    refuse,
};

/// So many names are written as `a | b`, and more as `*[self::a or self::b]`.
const MAX_UNION: usize = 4;

fn call(function: Function) -> Expr {
    Expr::call(function, Vec::new())
}

impl Translator<'_> {
    /// The formula's conjuncts, at a node that has one of the `known` labels.
    pub(super) fn predicates(&mut self, formula: &Formula, known: Labels) -> Guess<Vec<Expr>> {
        let (mut all, mut binders, mut known) = (Vec::new(), Vec::new(), known);
        for part in self.given(formula, known).conjuncts() {
            match part {
                Formula::Bind(name) => binders.push(ExprKind::Binder(name.clone()).into()),
                _ => all.push(self.condition(part, known)?),
            }
            if let Formula::Is(labels) = part {
                known = self.store.meet_labels(known, *labels);
            }
        }
        Ok([all, binders].concat())
    }

    pub(super) fn condition(&mut self, formula: &Formula, known: Labels) -> Guess<Expr> {
        self.spend()?;
        Ok(match formula {
            Formula::Is(labels) => self.label_test(*labels, known),
            Formula::Test(test) => (**test).clone(),
            Formula::Not(inner) => self.condition(inner, known)?.negated(),
            Formula::Bind(_) | Formula::And(_)
                if formula
                    .conjuncts()
                    .iter()
                    .any(|it| matches!(it, Formula::Is(_) | Formula::Bind(_)))
                    && self.has_node_test(formula, known) =>
            {
                Expr::relative(vec![self.step_among(Axis::Itself, known, formula)?.0])
            }
            Formula::And(parts) => {
                Expr::all(parts.iter().map(|it| self.condition(it, known)).collect::<Guess<_>>()?)
            }
            Formula::Or(parts) => {
                Expr::any(parts.iter().map(|it| self.condition(it, known)).collect::<Guess<_>>()?)
            }
            Formula::Step(axis, inner) => {
                let mut paths = Vec::new();
                for way in self.ways(inner, labels_on(*axis)) {
                    paths.push(Expr::relative(vec![self.plain_step(*axis, &way)?]));
                }
                if paths.len() == 1 {
                    as_comparison(paths.remove(0))
                } else {
                    ExprKind::Union(paths).into()
                }
            }
            Formula::First { axis, counted, then } => {
                Expr::relative(vec![self.first_step(*axis, counted, then)?])
            }
            Formula::Descent { .. } | Formula::Again(_) | Formula::Bind(_) => {
                let content = self.descent.ok_or(NoPath::Unproved)?;
                return refuse(
                    content,
                    "descends through only some elements, which a predicate cannot do",
                );
            }
        })
    }

    /// Whether it is to be written as a step on the self axis: a binder needs one.
    fn has_node_test(&mut self, formula: &Formula, known: Labels) -> bool {
        let labels = self.labels(formula);
        let labels = self.store.meet_labels(labels, known);
        formula.conjuncts().iter().any(|it| matches!(it, Formula::Bind(_)))
            || matches!(self.node_test(Axis::Itself, labels).0, NodeTest::Name(NameClass::Name(_)))
    }

    /// Its alternatives, if each has a step of its own.
    fn ways(&mut self, formula: &Formula, known: Labels) -> Vec<Formula> {
        let mut ways = Vec::new();
        for way in formula.disjuncts() {
            let Formula::Is(labels) = way else {
                ways.push(way.clone());
                continue;
            };
            let labels = self.store.meet_labels(*labels, known);
            let names = self
                .store
                .singletons(labels)
                .filter(|_| !self.store.labels_overlap(labels, Labels::LEAVES));
            let kinds =
                [Labels::ELEMENTS, Labels::TEXT].map(|it| self.store.meet_labels(labels, it));
            let parts = match names {
                Some(names) => names,
                None if self.store.unite_labels(kinds) == labels => kinds.to_vec(),
                None => vec![labels],
            };
            ways.extend(parts.into_iter().filter(|it| *it != Labels::NONE).map(Formula::Is));
        }
        if ways.len() > MAX_UNION || ways.is_empty() { vec![formula.clone()] } else { ways }
    }

    pub(super) fn plain_step(&mut self, axis: Axis, formula: &Formula) -> Guess<Step> {
        Ok(self.step_among(axis, labels_on(axis), formula)?.0)
    }

    /// `axis::counted[1][then]`
    pub(super) fn first_step(
        &mut self,
        axis: Axis,
        counted: &Formula,
        then: &Formula,
    ) -> Guess<Step> {
        let (mut step, known) = self.step_among(axis, labels_on(axis), counted)?;
        step.predicates.push(Expr::number(1.0));
        step.predicates.extend(self.predicates(then, known)?);
        Ok(step)
    }

    /// The step, and a bound on the labels of its nodes.
    fn step_among(
        &mut self,
        axis: Axis,
        known: Labels,
        formula: &Formula,
    ) -> Guess<(Step, Labels)> {
        let labels = self.labels(formula);
        let labels = self.store.meet_labels(labels, known);
        let (test, passing) = self.node_test(axis, labels);
        let passing = self.store.meet_labels(passing, known);
        Ok((
            Step { predicates: self.predicates(formula, passing)?, ..Step::new(axis, test) },
            labels,
        ))
    }

    /// The narrowest test that lets all these through, and all that it does.
    fn node_test(&mut self, axis: Axis, labels: Labels) -> (NodeTest, Labels) {
        let principal = if axis == Axis::Attribute { Kind::Attribute } else { Kind::Element };
        let kinds: Vec<_> = self.store.kinds(labels).collect();
        match kinds[..] {
            [kind] if kind == principal => match self.store.name_class(labels, kind) {
                class @ (NameClass::Name(_) | NameClass::Namespace(_)) => {
                    (NodeTest::Name(class), labels)
                }
                _ => (NodeTest::Name(NameClass::Any), Labels::of(&[kind])),
            },
            [Kind::Text | Kind::Space] | [Kind::Text, Kind::Space] => {
                (NodeTest::Text, Labels::TEXT)
            }
            [Kind::Comment] => (NodeTest::Comment, labels),
            [Kind::Instruction] => match self.store.name_class(labels, Kind::Instruction) {
                NameClass::Local(target) => (NodeTest::Instruction(Some(target)), labels),
                _ => (NodeTest::Instruction(None), Labels::of(&[Kind::Instruction])),
            },
            _ => (NodeTest::Node, Labels::ALL),
        }
    }

    /// The shorter of "it is one of these" and "it is none of the others".
    fn label_test(&mut self, labels: Labels, known: Labels) -> Expr {
        let (inside, outside) =
            (self.store.meet_labels(labels, known), self.store.subtract_labels(known, labels));
        let (positive, negative) =
            (self.one_of(inside, known), self.one_of(outside, known).negated());
        let length = |it: &Expr| Printer::default().expr(it).len();
        if length(&negative) < length(&positive) { negative } else { positive }
    }

    fn one_of(&mut self, labels: Labels, known: Labels) -> Expr {
        let itself = |test| Expr::step(Axis::Itself, test);
        let (kinds, mut ways): (Vec<_>, _) = (self.store.kinds(labels).collect(), Vec::new());
        for &kind in &kinds {
            let is_sure = self.is_within(known, Labels::of(&[kind]));
            ways.push(match kind {
                Kind::Text | Kind::Space => {
                    let words = call(Function::NormalizeSpace);
                    let other = if kind == Kind::Text { Kind::Space } else { Kind::Text };
                    let test = if kind == Kind::Text { words } else { words.negated() };
                    if kinds.contains(&other)
                        || !self.store.labels_overlap(known, Labels::of(&[other]))
                    {
                        itself(NodeTest::Text)
                    } else if self.is_within(known, Labels::TEXT) {
                        test
                    } else {
                        itself(NodeTest::Text).filtered(test)
                    }
                }
                Kind::Comment => itself(NodeTest::Comment),
                Kind::Document => Expr::step(Axis::Parent, NodeTest::Node).negated(),
                _ => named(&self.store.name_class(labels, kind), kind, is_sure),
            });
        }
        ways.dedup();
        Expr::any(ways)
    }
}

/// The node is of the kind, and has such a name. With `is_sure`, its kind is known.
fn named(class: &NameClass, kind: Kind, is_sure: bool) -> Expr {
    let itself = |test| Expr::step(Axis::Itself, test);
    let local_is = |local| call(Function::LocalName).compared(CompareOp::Eq, local);
    let namespace_is = |uri: &pleach_ir::Symbol| {
        let own = call(Function::NamespaceUri);
        if uri.is_empty() { own.negated() } else { own.compared(CompareOp::Eq, uri) }
    };
    match (class, kind) {
        (NameClass::Union(all), _) => {
            Expr::any(all.iter().map(|it| named(it, kind, is_sure)).collect())
        }
        (NameClass::Except(class, without), _) => {
            Expr::all(vec![named(class, kind, is_sure), named(without, kind, true).negated()])
        }
        (NameClass::Any, _) if is_sure => Expr::boolean(true),
        (NameClass::Local(target), Kind::Instruction) => {
            itself(NodeTest::Instruction(Some(target.clone())))
        }
        (_, Kind::Instruction) => itself(NodeTest::Instruction(None)),
        (NameClass::Local(local), _) if is_sure => local_is(local),
        (NameClass::Local(local), _) => {
            itself(NodeTest::Name(NameClass::Any)).filtered(local_is(local))
        }
        // A name on the self axis is an element's.
        (NameClass::Name(name), Kind::Attribute) => {
            Expr::all(vec![local_is(&name.local), namespace_is(&name.namespace)])
        }
        (NameClass::Namespace(uri), Kind::Attribute) => namespace_is(uri),
        _ => itself(NodeTest::Name(class.clone())),
    }
}

/// `@a[. = "x"]` is usually written `@a = "x"`.
fn as_comparison(mut path: Expr) -> Expr {
    if let ExprKind::Path(_, steps) = &mut path.kind
        && let Some(last) = steps.last_mut()
        && let [Expr { kind: ExprKind::Compare(operator, left, right), .. }] = &last.predicates[..]
        && matches!(&left.kind, ExprKind::Path(Start::Context, steps) if steps.len() == 1 && steps[0].is_bare(Axis::Itself))
        && let ExprKind::String(text) = &right.kind
    {
        let (operator, text) = (*operator, text.clone());
        last.predicates.clear();
        return path.compared(operator, &text);
    }
    path
}
