//! The left side: the steps whose nodes a match must find, and the conditions on them.

use pleach_ir::{
    Axis, Expr, ExprKind, Function, NodeId, NodeTest, Start, Step, StepKind, Symbol, ValueType,
};
use pleach_xml::Kind;

use super::{CONTEXT, Kinds, as_branch, without_parentheses};
use crate::{Fault, Side};

pub(crate) struct Left {
    /// In source order, so each comes after its origin.
    pub(crate) steps: Vec<LeftStep>,
    /// Whether it starts with `/`. Its context is then the document node.
    pub(crate) is_absolute: bool,
    /// The variables of binders that have been reported.
    pub(super) misplaced: Vec<Symbol>,
}

pub(crate) struct LeftStep {
    pub(crate) origin: usize,
    pub(crate) link: Link,
    pub(crate) variables: Vec<(Symbol, NodeId)>,
    /// Whether a match must say which node this is. Otherwise it is only part of a condition.
    pub(crate) is_needed: bool,
    /// Those that do not count positions.
    pub(crate) conditions: Vec<Condition>,
    pub(super) kinds: Kinds,
}

pub(crate) enum Link {
    Context,
    /// The `/` that starts a predicate.
    Root,
    Step(Step),
}

pub(crate) struct Condition {
    pub(crate) expr: Expr,
    /// The first step, if it is a path. Where that step is needed, finding it does the test.
    pub(crate) branch: Option<usize>,
}

impl Left {
    pub(super) fn new(expr: &Expr, faults: &mut Vec<Fault>) -> Left {
        let (start, steps) = expr.clone().into_steps();
        let is_absolute = start == Start::Root;
        let kinds = if is_absolute { Kinds::of(&[Kind::Document]) } else { Kinds::CONTEXT };
        let mut left = Left { steps: Vec::new(), is_absolute, misplaced: Vec::new() };
        left.push(CONTEXT, Link::Context, kinds);
        left.steps[CONTEXT].is_needed = true;

        left.path(CONTEXT, start, steps, faults);
        left
    }

    /// One index for all steps that surely hold the same node.
    pub(crate) fn canonical(&self, index: usize) -> usize {
        let step = &self.steps[index];
        match step.link {
            Link::Root => self.root().unwrap_or(index),
            _ if step.axis() == Some(Axis::Itself) => self.canonical(step.origin),
            _ => index,
        }
    }

    /// The step that holds the document node.
    pub(super) fn root(&self) -> Option<usize> {
        let first = || self.steps.iter().position(|step| matches!(step.link, Link::Root));
        self.is_absolute.then_some(CONTEXT).or_else(first)
    }

    pub(super) fn binding(&self, variable: &str) -> Option<(usize, NodeId)> {
        let own =
            |step: &LeftStep| step.variables.iter().find(|it| *it.0 == *variable).map(|it| it.1);
        self.steps.iter().enumerate().find_map(|(index, step)| Some((index, own(step)?)))
    }

    /// How many levels above the context node a step surely is, if it is on the way up from it.
    pub(super) fn height(&self, index: usize) -> Option<usize> {
        let step = &self.steps[index];
        match (&step.link, step.axis()) {
            (Link::Context, _) => Some(0),
            (_, Some(Axis::Itself | Axis::AncestorOrSelf)) => self.height(step.origin),
            (_, Some(Axis::Parent | Axis::Ancestor)) => Some(self.height(step.origin)? + 1),
            _ => None,
        }
    }

    pub(super) fn need(&mut self, mut index: usize) {
        while !std::mem::replace(&mut self.steps[index].is_needed, true) {
            index = self.steps[index].origin;
        }
    }

    fn push(&mut self, origin: usize, link: Link, kinds: Kinds) -> usize {
        let (variables, conditions) = Default::default();
        self.steps.push(LeftStep { origin, link, variables, is_needed: false, conditions, kinds });
        self.steps.len() - 1
    }

    fn path(&mut self, mut origin: usize, start: Start, steps: Vec<Step>, faults: &mut Vec<Fault>) {
        let steps = without_parentheses(steps);
        if start == Start::Root {
            let root = self.push(origin, Link::Root, Kinds::of(&[Kind::Document]));
            let expr = Expr::path(start, steps.clone());
            self.steps[origin].conditions.push(Condition { expr, branch: Some(root) });
            origin = root;
        }
        for (at, step) in steps.iter().enumerate() {
            let kinds = match &step.kind {
                StepKind::Axis(axis, test) => Kinds::of_step(*axis, test, self.steps[origin].kinds),
                StepKind::Expr(expr) => {
                    self.reject_binders(expr, "in parentheses or a function", faults);
                    Kinds::ANY
                }
            };
            let index = self.push(origin, Link::Step(step.clone()), kinds);
            let expr = Expr::relative(steps[at..].to_vec());
            self.steps[origin].conditions.push(Condition { expr, branch: Some(index) });
            step.predicates.iter().for_each(|predicate| self.predicate(index, predicate, faults));
            origin = index;
        }
    }

    fn predicate(&mut self, index: usize, predicate: &Expr, faults: &mut Vec<Fault>) {
        match (&predicate.kind, as_branch(predicate)) {
            (ExprKind::Binder(variable), _) => self.bind(index, variable, predicate.id, faults),
            (ExprKind::And(all), _) => {
                all.iter().for_each(|part| self.operand(index, part, faults))
            }
            (ExprKind::Call(Function::Boolean | Function::Exists, arguments), _)
                if let [path @ Expr { kind: ExprKind::Path(..), .. }] = &arguments[..] =>
            {
                self.predicate(index, path, faults);
            }
            (_, Some((start, steps))) if !counts_positions(predicate) => {
                self.path(index, start, steps, faults)
            }
            _ => {
                self.reject_binders(predicate, "inside this expression", faults);
                if !counts_positions(predicate) {
                    self.steps[index]
                        .conditions
                        .push(Condition { expr: predicate.clone(), branch: None });
                }
            }
        }
    }

    /// Under `and`, a number is a truth value and no position.
    fn operand(&mut self, index: usize, operand: &Expr, faults: &mut Vec<Fault>) {
        if matches!(operand.value_type(&Default::default()), None | Some(ValueType::Number)) {
            self.predicate(index, &Expr::call(Function::Boolean, vec![operand.clone()]), faults);
        } else {
            self.predicate(index, operand, faults);
        }
    }

    fn bind(&mut self, index: usize, variable: &Symbol, id: NodeId, faults: &mut Vec<Fault>) {
        if let Some((_, first)) = self.binding(variable) {
            return faults.push(Fault::bound_twice(Side::Left, variable, id, first));
        }
        if self.steps[index].kinds.single() == Some(Kind::Namespace) {
            let fault = Fault::new(Side::Left, id, "a rule cannot change a namespace node");
            faults.push(fault.help("rename the elements: their declarations are added as needed"));
        }
        self.steps[index].variables.push((variable.clone(), id));
        self.need(index);
    }

    fn reject_binders(&mut self, expr: &Expr, place: &str, faults: &mut Vec<Fault>) {
        let place = match &expr.kind {
            ExprKind::Binder(variable) => {
                let help = match place {
                    "under `not()`" => {
                        "there is no node to bind where `not()` holds: remove the binder"
                    }
                    "under `|`" | "under `or`" => "write `(a | b)[?x]`, or one rule for each case",
                    _ => "bind a step of the path, or of a path that is a whole predicate",
                };
                self.misplaced.push(variable.clone());
                let message = format!("a rule cannot bind `{variable}` {place}");
                return faults.push(Fault::new(Side::Left, expr.id, message).help(help));
            }
            ExprKind::Call(Function::Not, _) => "under `not()`",
            ExprKind::Union(_) => "under `|`",
            ExprKind::Or(_) => "under `or`",
            _ => place,
        };
        expr.children().into_iter().for_each(|child| self.reject_binders(child, place, faults));
    }
}

impl LeftStep {
    pub(crate) fn axis_and_test(&self) -> Option<(Axis, &NodeTest)> {
        match &self.link {
            Link::Step(Step { kind: StepKind::Axis(axis, test), .. }) => Some((*axis, test)),
            _ => None,
        }
    }

    pub(super) fn axis(&self) -> Option<Axis> {
        self.axis_and_test().map(|(axis, _)| axis)
    }

    /// Whether a node's fate depends on the others that the step selects.
    pub(crate) fn counts_positions(&self) -> bool {
        matches!(&self.link, Link::Step(step) if step.predicates.iter().any(counts_positions))
    }
}

fn counts_positions(predicate: &Expr) -> bool {
    pleach_ir::depends_on_position(predicate, &Default::default())
}
