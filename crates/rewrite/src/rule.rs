//! A well-formed rule, with its conditions compiled.

use std::borrow::Cow;

use pleach_eval::{Plan, StaticContext};
use pleach_ir::{Axis, Expr, ExprKind, NodeTest, Start, Step, StepKind, Symbol, xpath::Version};
use pleach_xml::{Fragment, Node};

use crate::{
    Error, Fault, Options,
    computed::Computed,
    draft::{Draft, Refusal},
    footprint::Footprint,
    shape::{CONTEXT, Left, Link, Placement, Shape, Target, is_constant},
};

pub(crate) struct Rule {
    pub(crate) name: Symbol,
    pub(crate) is_absolute: bool,
    /// A match is one node for each. [`Target::kept`] indexes these.
    pub(crate) probes: Vec<Probe>,
    pub(crate) targets: Vec<Target>,
    /// Beside the targets.
    pub(crate) values: Vec<Option<Value>>,
    /// The probes that are bound only on the left.
    pub(crate) deleted: Vec<usize>,
    /// Pairs of probes that cannot both have their way with one node.
    pub(crate) conflicts: Vec<(usize, usize)>,
    /// That of its conditions.
    pub(crate) footprint: Footprint,
}

/// What `. = value` gives a node.
pub(crate) enum Value {
    Constant(String),
    /// It is evaluated at that node, once the node stands in its place.
    Computed(Plan),
    /// The same for one that AXIL cannot run, or that has the meaning of XPath 2.0 or later.
    Standard(Box<Computed>),
}

/// A step of the left side whose node a match must find.
pub(crate) struct Probe {
    pub(crate) origin: usize,
    pub(crate) access: Access,
    pub(crate) condition: Option<Plan>,
}

pub(crate) enum Access {
    Context,
    Root,
    /// An axis that the search walks itself, so that it can go on where it left off. A node must
    /// pass one of the tests.
    Walk(Axis, Vec<NodeTest>),
    Plan(Plan),
}

impl Rule {
    pub(crate) fn new(
        rule: &pleach_ir::Rule,
        scope: &StaticContext,
        options: &Options,
    ) -> Result<Rule, Error> {
        let ill_formed = |faults: Vec<Fault>| match faults.into_iter().next() {
            Some(Fault { message, help, .. }) => {
                Error::of_rule(&rule.name, &format!("is ill-formed: {message}"), help)
            }
            None => Error::of_rule(&rule.name, "has a syntax error", None),
        };
        let Shape { left, mut targets } = Shape::new(rule).map_err(ill_formed)?;
        let unrunnable = |error| Error::unrunnable(&rule.name, error);
        let needed: Vec<usize> =
            (0..left.steps.len()).filter(|&it| left.steps[it].is_needed).collect();
        let renumber = |step: usize| needed.partition_point(|&it| it < step);
        let probes =
            needed.iter().map(|&step| probe(&left, step, renumber(left.steps[step].origin), scope));
        let values = targets.iter().map(|target| {
            target.value.as_ref().map(|it| Value::new(it, rule, scope, options)).transpose()
        });

        let is_bound = |step: &usize| !left.steps[*step].variables.is_empty();
        // The context is there on the right whether it is named or not.
        let kept: Vec<usize> =
            targets.iter().filter_map(|it| it.kept).filter(|&it| it != CONTEXT).collect();
        let is_kept = |step: &usize| {
            kept.iter().any(|it| is_bound(it) && left.canonical(*it) == left.canonical(*step))
        };
        let deleted: Vec<usize> =
            needed.iter().copied().filter(|it| is_bound(it) && !is_kept(it)).collect();
        let mut conflicts = Vec::new();
        for (at, &one) in kept.iter().enumerate() {
            let bound = kept[..at].iter().filter(|it| is_bound(it) && is_bound(&one));
            conflicts.extend(bound.chain(&deleted).map(|&other| (renumber(one), renumber(other))));
        }
        let (probes, values) = (probes.collect::<Result<_, _>>(), values.collect::<Result<_, _>>());
        let mut footprint = Footprint::default();
        left.steps
            .iter()
            .flat_map(|it| &it.conditions)
            .for_each(|it| footprint.add_condition(&it.expr));
        // These nodes are not among the match, so what they were before an edit is not looked at.
        let is_unmatched = |it: &&Target| matches!(it.place, Placement::Parent | Placement::Root);
        footprint.is_everything |= targets
            .iter()
            .filter(is_unmatched)
            .any(|it| it.value.is_some() || it.test != NodeTest::Node);
        targets.iter_mut().for_each(|target| target.kept = target.kept.map(renumber));
        Ok(Rule {
            name: rule.name.clone(),
            is_absolute: left.is_absolute,
            probes: probes.map_err(unrunnable)?,
            values: values?,
            targets,
            deleted: deleted.into_iter().map(renumber).collect(),
            conflicts,
            footprint,
        })
    }

    /// Whether it can match only from a node that has children or attributes.
    pub(crate) fn needs_parent(&self) -> bool {
        let goes_down = |probe: &Probe| {
            use Axis::{Attribute, Child, Descendant};
            matches!(probe.access, Access::Walk(Child | Attribute | Descendant, _))
        };
        self.is_absolute
            || self.probes.iter().any(|probe| probe.origin == CONTEXT && goes_down(probe))
    }
}

fn probe(
    left: &Left,
    index: usize,
    origin: usize,
    scope: &StaticContext,
) -> Result<Probe, pleach_eval::Error> {
    let step = &left.steps[index];
    let untested =
        step.conditions.iter().filter(|it| it.branch.is_none_or(|it| !left.steps[it].is_needed));
    let mut conditions: Vec<Expr> = untested.map(|it| it.expr.clone()).collect();
    let access = match &step.link {
        Link::Context => Access::Context,
        Link::Root => Access::Root,
        Link::Step(own) => match as_walk(own).filter(|_| !step.counts_positions()) {
            Some((axis, tests)) => {
                if let [test @ NodeTest::Pattern(_)] = &tests[..] {
                    let itself = Step::new(Axis::Itself, test.clone());
                    conditions.push(Expr::relative(vec![itself]));
                }
                Access::Walk(axis, tests)
            }
            None => Access::Plan(Plan::new(&Expr::relative(vec![own.clone()]), scope)?),
        },
    };
    let condition = match conditions.len() {
        0 => None,
        _ => Some(Plan::repeated_predicate(&ExprKind::And(conditions).into(), scope)?),
    };
    Ok(Probe { origin, access, condition })
}

/// The axis and the tests of `a` or of `(a | b)`, if the search can walk it.
pub(crate) fn as_walk(step: &Step) -> Option<(Axis, Vec<NodeTest>)> {
    let alternatives = match &step.kind {
        StepKind::Axis(axis, test) => {
            return is_walkable(*axis).then(|| (*axis, vec![test.clone()]));
        }
        StepKind::Expr(expr) if let ExprKind::Union(all) = &expr.kind => all,
        StepKind::Expr(_) => return None,
    };
    let (mut common, mut all) = (None, Vec::new());
    for alternative in alternatives {
        let ExprKind::Path(Start::Context, steps) = &alternative.kind else { return None };
        let [only] = &steps[..] else { return None };
        let (axis, tests) = as_walk(only).filter(|_| only.predicates.is_empty())?;
        if *common.get_or_insert(axis) != axis || matches!(tests[..], [NodeTest::Pattern(_)]) {
            return None;
        }
        all.extend(tests);
    }
    Some((common?, all))
}

fn is_walkable(axis: Axis) -> bool {
    use Axis as A;
    matches!(
        axis,
        A::Itself
            | A::Child
            | A::Attribute
            | A::FollowingSibling
            | A::Descendant
            | A::DescendantOrSelf
    )
}

impl Value {
    fn new(
        expr: &Expr,
        rule: &pleach_ir::Rule,
        scope: &StaticContext,
        options: &Options,
    ) -> Result<Value, Error> {
        let (unrunnable, nothing) =
            (|error| Error::unrunnable(&rule.name, error), Fragment::default());
        let (plan, right) = (Plan::new(expr, scope), &rule.faithful_right);
        let is_standard = right.version != Version::Pleach && !is_constant(expr);
        if plan.as_ref().map_or_else(|it| it.is_beyond_axil, |_| is_standard) {
            let refuse = |it: pleach_xpath::Error| {
                Error::of_rule(&rule.name, &format!("cannot be run: {it}"), it.help.clone())
            };
            return Ok(Value::Standard(
                Computed::new(right, expr.id, scope, options).map_err(refuse)?.into(),
            ));
        }
        let plan = plan.map_err(unrunnable)?;
        if !is_constant(expr) {
            return Ok(Value::Computed(plan));
        }
        Ok(Value::Constant(
            plan.evaluate(&nothing, Node::ROOT).map_err(unrunnable)?.string(&nothing),
        ))
    }

    pub(crate) fn constant(&self) -> Option<&str> {
        if let Value::Constant(text) = self { Some(text) } else { None }
    }

    pub(crate) fn at(&self, draft: &Draft, node: Node) -> Result<Cow<'_, str>, Refusal> {
        let computed = match self {
            Value::Constant(text) => return Ok(text.into()),
            Value::Standard(computed) => computed.at(draft, node).map_err(|it| it.to_string()),
            Value::Computed(plan) => {
                plan.evaluate(draft, node).map(|it| it.string(draft)).map_err(|it| it.to_string())
            }
        };
        computed
            .map(Cow::from)
            .map_err(|why| Refusal::new(node, format!("cannot compute a value: {why}")))
    }
}
