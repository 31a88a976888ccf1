//! The symmetries between forward and reverse axes, as rewrites that remove the reverse ones.
//!
//! They are the equalities of section 4 of Ikeda and Nishimura's paper, and their like for the
//! other axes. A rewritten path is a guess until the engine has proved it equal to the original.

use pleach_ir::{Axis, Definitions, Expr, ExprKind, Function, NodeTest, Start, Step, StepKind};

use crate::{
    Analysis, At, Input, View, binds,
    meaning::{Unknowns, depends_on_position, strides},
};

/// A forward axis leads from the context to `n`, and a reverse axis from `n` to `m`. This is one
/// way to reach `m` without that detour: `child::n/parent::m` is `self::m[child::n]`.
enum Way {
    /// `m` lies on the first axis of the context, and `n` on the second axis of `m`.
    Through(Axis, Axis),
    /// `m` lies on the same reverse axis of the context.
    Aside,
}

struct Rewriter<'a> {
    definitions: &'a Definitions,
    /// How many more paths may be looked at. Each law can double their number.
    room: usize,
}

/// The work that is worth spending on a query that is about to be run.
pub(crate) const PROOF_BUDGET: u64 = 2_000_000;

/// An equal expression without reverse axes, for evaluation at the document node.
pub fn forward(expr: &Expr, definitions: &Definitions) -> Option<Expr> {
    if !looks_back(expr) {
        return Some(expr.clone());
    }
    let any = Input::any();
    let mut analysis = Analysis::new(&any, definitions).with_budget(PROOF_BUDGET);
    analysis.begin(Unknowns::FlagsWithParameters, View::Full);
    (!binds(expr))
        .then(|| analysis.turned_forward(&At::Document, expr))
        .filter(|turned| !looks_back(turned))
}

pub(crate) fn looks_back(expr: &Expr) -> bool {
    expr.contains(
        &|part| matches!(&part.kind, ExprKind::Path(_, steps) if steps.iter().any(is_reverse)),
    )
}

/// With each `following` step of the path spelt out, so that the laws can remove its way up.
pub(crate) fn without_following(path: &Expr, definitions: &Definitions) -> Expr {
    let (rewriter, (start, steps)) = (Rewriter { definitions, room: 0 }, path.clone().into_steps());
    let is_plain = |step: &Step| step.axis() == Some(Axis::Following) && !rewriter.counts(step);
    // From an attribute, the axis also leads into its element.
    if !steps.iter().any(is_plain) || steps.iter().any(|it| it.axis() == Some(Axis::Attribute)) {
        return path.clone();
    }
    let spelt = |step: Step| if is_plain(&step) { expanded(&step).concat() } else { vec![step] };
    Expr::path(start, steps.into_iter().flat_map(spelt).collect())
}

/// The path after as many laws as apply. `at_document` says where a relative one starts.
pub(crate) fn apply(expr: &Expr, at_document: bool, definitions: &Definitions) -> Option<Expr> {
    let paths = Rewriter { definitions, room: 2_000 }.paths(expr, at_document)?;
    let path = |(start, steps)| Expr::path(start, abbreviated(start, steps));
    Some(Expr::union(paths.into_iter().map(path).collect()))
}

/// The ways from `forward::n` to `reverse::m`.
fn ways(forward: Axis, reverse: Axis) -> Option<&'static [Way]> {
    use {Axis::*, Way::*};
    Some(match (forward, reverse) {
        (Child, Parent) => &[Through(Itself, Child)],
        (Attribute, Parent) => &[Through(Itself, Attribute)],
        (Descendant, Parent) => &[Through(DescendantOrSelf, Child)],
        (FollowingSibling, Parent | Ancestor) => &[Aside],
        (Child, Ancestor) => &[Through(Itself, Child), Aside],
        (Attribute, Ancestor) => &[Through(Itself, Attribute), Aside],
        (Descendant, Ancestor) => &[Through(DescendantOrSelf, Descendant), Aside],
        (Child, PrecedingSibling) => &[Through(Child, FollowingSibling)],
        (Descendant, PrecedingSibling) => &[Through(Descendant, FollowingSibling)],
        (Attribute, PrecedingSibling) => &[],
        (FollowingSibling, PrecedingSibling) => {
            &[Through(FollowingSibling, FollowingSibling), Through(Itself, FollowingSibling), Aside]
        }
        _ => return None,
    })
}

impl Rewriter<'_> {
    /// A union of paths, in which reverse axes are left only where no law applies.
    fn paths(&mut self, expr: &Expr, at_document: bool) -> Option<Vec<(Start, Vec<Step>)>> {
        let (start, steps) = match &expr.kind {
            ExprKind::Union(all) => {
                let each: Option<Vec<_>> =
                    all.iter().map(|it| self.paths(it, at_document)).collect();
                return Some(each?.concat());
            }
            ExprKind::Path(start, steps) => (*start, steps),
            _ => return None,
        };
        let mut plain = Vec::new();
        for stride in strides(steps) {
            match &stride.step.kind {
                StepKind::Axis(Axis::Child, test) if stride.deep && !self.counts(stride.step) => {
                    plain.push(Step {
                        kind: StepKind::Axis(Axis::Descendant, test.clone()),
                        ..stride.step.clone()
                    });
                }
                _ if stride.deep => {
                    plain.extend([Step::any(Axis::DescendantOrSelf), stride.step.clone()])
                }
                _ => plain.push(stride.step.clone()),
            }
        }
        let (mut pending, mut done) = (vec![plain], Vec::new());
        while let Some(steps) = pending.pop() {
            self.room = self.room.checked_sub(1)?;
            match self.rewrite(&steps, at_document || start == Start::Root) {
                Some(alternatives) => pending.extend(alternatives.into_iter().rev()),
                None if done.contains(&(start, steps.clone())) => {}
                None => done.push((start, steps)),
            }
        }
        Some(done)
    }

    /// Applies one law at the first step that looks back, if one applies.
    fn rewrite(&mut self, steps: &[Step], at_document: bool) -> Option<Vec<Vec<Step>>> {
        let index =
            steps.iter().position(|step| looks_back(&Expr::relative(vec![step.clone()])))?;
        let (step, after) = (&steps[index], &steps[index + 1..]);
        let splice = |from: usize, alternatives: Vec<Vec<Step>>| {
            Some(alternatives.iter().map(|new| [&steps[..from], new, after].concat()).collect())
        };
        if self.counts(step) {
            return None;
        }
        let axis = match &step.kind {
            StepKind::Axis(axis, _) => *axis,
            StepKind::Expr(inner) => {
                let parts = if let ExprKind::Union(all) = &inner.kind {
                    all.clone()
                } else {
                    vec![(**inner).clone()]
                };
                let inline = |part: Expr| match part.kind {
                    ExprKind::Path(start, steps)
                        if start == Start::Context || index == 0 && at_document =>
                    {
                        Some(
                            [
                                steps,
                                vec![Step { kind: Step::any(Axis::Itself).kind, ..step.clone() }],
                            ]
                            .concat(),
                        )
                    }
                    _ => None,
                };
                return splice(index, parts.into_iter().map(inline).collect::<Option<_>>()?);
            }
        };
        let from_document = |index: usize| {
            at_document && steps[..index].iter().all(|step| step.axis() == Some(Axis::Itself))
        };
        if !axis.is_reverse() {
            if axis == Axis::Itself && index > 0 {
                return splice(index - 1, vec![vec![fused(&steps[index - 1], step)?]])
                    .filter(|_| !self.counts(&steps[index - 1]));
            }
            return splice(index, self.predicate_law(step, from_document(index))?);
        }
        if axis == Axis::AncestorOrSelf {
            return splice(
                index,
                vec![vec![on(Axis::Itself, step)], vec![on(Axis::Ancestor, step)]],
            );
        }
        if from_document(index) {
            return Some(Vec::new());
        }
        let before = steps[..index].last().filter(|before| !self.counts(before))?;
        let alternatives = match (before.axis()?, axis) {
            (Axis::Itself, _) => {
                let earlier = steps[..index - 1].last().filter(|earlier| !self.counts(earlier))?;
                return splice(index - 2, vec![vec![fused(earlier, before)?, step.clone()]]);
            }
            (Axis::Descendant, Axis::Preceding) if from_document(index - 1) => {
                vec![vec![having(on(Axis::Descendant, step), vec![on(Axis::Following, before)])]]
            }
            (Axis::DescendantOrSelf | Axis::Following, _) => expanded(before)
                .into_iter()
                .map(|first| [first, vec![step.clone()]].concat())
                .collect(),
            (_, Axis::Preceding) => return splice(index, expanded(step)),
            (forward, _) => {
                let way = |way: &Way| match *way {
                    Way::Through(to, from) => vec![having(on(to, step), vec![on(from, before)])],
                    Way::Aside => {
                        vec![having(Step::any(Axis::Itself), vec![before.clone()]), step.clone()]
                    }
                };
                ways(forward, axis)?.iter().map(way).collect()
            }
        };
        splice(index - 1, alternatives)
    }

    /// Applies one law to a forward step with a predicate that looks back.
    fn predicate_law(&mut self, step: &Step, from_document: bool) -> Option<Vec<Vec<Step>>> {
        let (axis, at) = (step.axis()?, step.predicates.iter().position(looks_back)?);
        let with = |predicates: Vec<Expr>| {
            let predicates =
                [&step.predicates[..at], &predicates, &step.predicates[at + 1..]].concat();
            Step { predicates, ..step.clone() }
        };
        let each =
            |all: Vec<Expr>| Some(all.into_iter().map(|part| vec![with(vec![part])]).collect());
        let predicate = &step.predicates[at];
        let steps = match &predicate.kind {
            ExprKind::And(all) => return Some(vec![vec![with(all.clone())]]),
            ExprKind::Or(all) | ExprKind::Union(all) => return each(all.clone()),
            ExprKind::Call(Function::Not, arguments) => {
                return each(vec![self.negation(&arguments[0], axis, from_document)?]);
            }
            ExprKind::Compare(operator, nodes, constant)
                if matches!(constant.kind, ExprKind::String(_) | ExprKind::Number(_)) =>
            {
                let own = ExprKind::Compare(*operator, Expr::here().into(), constant.clone());
                return each(vec![(**nodes).clone().filtered(own.into())])
                    .filter(|_| matches!(nodes.kind, ExprKind::Path(..)));
            }
            ExprKind::Path(Start::Context, steps) if steps.first().is_some_and(is_reverse) => steps,
            ExprKind::Path(Start::Context, steps)
                if steps[0].axis() == Some(Axis::Itself) && !self.counts(&steps[0]) =>
            {
                let rest = Some(Expr::relative(steps[1..].to_vec())).filter(|_| steps.len() > 1);
                return Some(vec![vec![fused(&with(rest.into_iter().collect()), &steps[0])?]]);
            }
            _ => return each(self.changed(predicate)?),
        };
        let (back, node) = (having(steps[0].clone(), steps[1..].to_vec()), with(Vec::new()));
        let reverse = back.axis().filter(|_| !self.counts(&back))?;
        match (axis, reverse) {
            (_, Axis::AncestorOrSelf) => each(
                [Axis::Itself, Axis::Ancestor]
                    .map(|axis| Expr::relative(vec![on(axis, &back)]))
                    .to_vec(),
            ),
            (Axis::Itself, _) => from_document.then(Vec::new),
            (Axis::Descendant, Axis::Preceding) if from_document => {
                Some(vec![vec![on(Axis::Descendant, &back), on(Axis::Following, &node)]])
            }
            (Axis::DescendantOrSelf | Axis::Following, _) => Some(expanded(step)),
            (_, Axis::Preceding) => each(expanded(&back).into_iter().map(Expr::relative).collect()),
            _ => {
                let way = |way: &Way| match *way {
                    Way::Through(to, from) => vec![on(to, &back), on(from, &node)],
                    Way::Aside => {
                        vec![having(Step::any(Axis::Itself), vec![back.clone()]), node.clone()]
                    }
                };
                Some(ways(axis, reverse)?.iter().map(way).collect())
            }
        }
    }

    /// `not(condition)` with the negation further in, at a node on `axis`.
    fn negation(&mut self, condition: &Expr, axis: Axis, from_document: bool) -> Option<Expr> {
        let each = |all: &[Expr]| all.iter().cloned().map(Expr::negated).collect();
        match &condition.kind {
            ExprKind::Or(all) | ExprKind::Union(all) => Some(Expr::all(each(all))),
            ExprKind::And(all) => Some(Expr::any(each(all))),
            ExprKind::Call(Function::Not, inner) => Some(inner[0].clone()),
            ExprKind::Path(Start::Context, steps) if steps.first().is_some_and(is_reverse) => {
                match (axis, steps[0].axis()?) {
                    (Axis::Itself, back) if from_document && back != Axis::AncestorOrSelf => {
                        Some(Expr::boolean(true))
                    }
                    // There is exactly one parent, so it is one that fails.
                    (
                        Axis::Child | Axis::Descendant | Axis::Attribute | Axis::FollowingSibling,
                        Axis::Parent,
                    ) => {
                        let fails =
                            Expr::relative([&[on(Axis::Itself, &steps[0])], &steps[1..]].concat())
                                .negated();
                        Some(Expr::step(Axis::Parent, NodeTest::Node).filtered(fails))
                    }
                    _ => None,
                }
            }
            _ => Some(Expr::any(self.changed(condition)?).negated()),
        }
    }

    /// The paths of a predicate after the laws, unless none applied.
    fn changed(&mut self, predicate: &Expr) -> Option<Vec<Expr>> {
        let paths = self
            .paths(predicate, false)?
            .into_iter()
            .map(|(start, steps)| Expr::path(start, steps));
        Some(paths.collect()).filter(
            |paths: &Vec<Expr>| !matches!(&paths[..], [only] if only.kind == predicate.kind),
        )
    }

    fn counts(&self, step: &Step) -> bool {
        step.predicates.iter().any(|predicate| depends_on_position(predicate, self.definitions))
    }
}

/// A step on a compound axis, as a union of paths on simpler ones.
fn expanded(step: &Step) -> Vec<Vec<Step>> {
    let sideways = |axis: Axis| {
        vec![vec![
            Step::any(Axis::AncestorOrSelf),
            Step::any(axis),
            on(Axis::DescendantOrSelf, step),
        ]]
    };
    match step.axis() {
        Some(Axis::Following) => sideways(Axis::FollowingSibling),
        Some(Axis::Preceding) => sideways(Axis::PrecedingSibling),
        _ => vec![vec![on(Axis::Itself, step)], vec![on(Axis::Descendant, step)]],
    }
}

/// `step/own`, where `own` is on the self axis, as one step.
fn fused(step: &Step, own: &Step) -> Option<Step> {
    let (StepKind::Axis(axis, test), StepKind::Axis(_, own_test)) = (&step.kind, &own.kind) else {
        return None;
    };
    let mut fused = step.clone();
    match test {
        _ if *own_test == NodeTest::Node || own_test == test && *axis != Axis::Attribute => {}
        NodeTest::Node if *axis != Axis::Attribute => {
            fused.kind = StepKind::Axis(*axis, own_test.clone())
        }
        _ => fused.predicates.push(Expr::step(Axis::Itself, own_test.clone())),
    }
    fused.predicates.extend(own.predicates.iter().cloned());
    Some(fused)
}

/// The steps as people write them: with `//`, and without `self::node()`.
fn abbreviated(start: Start, steps: Vec<Step>) -> Vec<Step> {
    let mut short: Vec<Step> = Vec::new();
    for step in steps.into_iter().filter(|step| !step.is_bare(Axis::Itself)) {
        let is_element_test = matches!(step.kind, StepKind::Axis(_, NodeTest::Name(_)));
        let is_counted = step
            .predicates
            .iter()
            .any(|predicate| depends_on_position(predicate, &Definitions::default()));
        match step.axis() {
            Some(axis @ (Axis::Descendant | Axis::DescendantOrSelf))
                if !is_counted
                    && (start == Start::Root || !short.is_empty())
                    && (axis == Axis::Descendant || short.is_empty() && is_element_test) =>
            {
                short.extend([Step::any(Axis::DescendantOrSelf), on(Axis::Child, &step)]);
            }
            _ => short.push(step),
        }
    }
    if short.is_empty() && start == Start::Context { vec![Step::any(Axis::Itself)] } else { short }
}

fn is_reverse(step: &Step) -> bool {
    step.axis().is_some_and(Axis::is_reverse)
}

/// The step's test and predicates, on another axis.
fn on(axis: Axis, step: &Step) -> Step {
    let mut moved = step.clone();
    if let StepKind::Axis(own, _) = &mut moved.kind {
        *own = axis;
    }
    moved
}

fn having(mut step: Step, path: Vec<Step>) -> Step {
    step.predicates.extend((!path.is_empty()).then(|| Expr::relative(path)));
    step
}
