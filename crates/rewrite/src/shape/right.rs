//! The right side: the nodes that must be there afterwards, and where each comes from.

use pleach_ir::{
    Axis, Expr, ExprKind, Function, NameClass, NodeId, NodeTest, Start, Step, StepKind, Symbol,
};
use pleach_xml::Kind;

use super::{CONTEXT, Kinds, Left, as_branch, as_value, without_parentheses};
use crate::{Fault, Side};

pub(crate) struct Target {
    pub(crate) origin: usize,
    pub(crate) place: Placement,
    /// The left step whose node is kept. Without one, a node that is placed is created.
    pub(crate) kept: Option<usize>,
    pub(crate) test: NodeTest,
    pub(crate) kinds: Kinds,
    pub(crate) value: Option<Expr>,
    pub(crate) position: Option<Position>,
    pub(crate) id: NodeId,
}

/// Where a target is, seen from its origin.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Placement {
    Child,
    Attribute,
    After,
    Before,
    /// Where the left side found it.
    Unmoved,
    Parent,
    Root,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Position {
    /// From 1.
    Nth(usize),
    Last,
}

impl Target {
    pub(crate) fn is_created(&self) -> bool {
        self.kept.is_none() && self.is_placed()
    }

    pub(crate) fn is_placed(&self) -> bool {
        !matches!(self.place, Placement::Unmoved | Placement::Parent | Placement::Root)
    }
}

pub(super) fn targets(expr: &Expr, left: &mut Left, faults: &mut Vec<Fault>) -> Vec<Target> {
    let kinds = left.steps[CONTEXT].kinds;
    let mut builder =
        Builder { left, faults, targets: Vec::new(), bound: Vec::new(), unsure: Vec::new() };
    builder.push(CONTEXT, Placement::Unmoved, Some(CONTEXT), NodeTest::Node, kinds, expr.id);
    match &expr.kind {
        ExprKind::Path(start, steps) => builder.path(CONTEXT, *start, steps.clone(), expr.id),
        _ => builder.undetermined(expr.id, "it is not one path", "write `.` to keep nothing"),
    }
    (0..builder.targets.len()).for_each(|index| builder.check_complete(index));
    builder.targets
}

struct Builder<'a> {
    left: &'a mut Left,
    faults: &'a mut Vec<Fault>,
    targets: Vec<Target>,
    bound: Vec<(Symbol, NodeId)>,
    /// The targets that have had a fault, of which one is enough.
    unsure: Vec<usize>,
}

impl Builder<'_> {
    fn push(
        &mut self,
        origin: usize,
        place: Placement,
        kept: Option<usize>,
        test: NodeTest,
        kinds: Kinds,
        id: NodeId,
    ) -> usize {
        if let Some(kept) = kept {
            self.left.need(kept);
        }
        self.targets.push(Target {
            origin,
            place,
            kept,
            test,
            kinds,
            value: None,
            position: None,
            id,
        });
        self.targets.len() - 1
    }

    fn path(&mut self, mut origin: usize, start: Start, steps: Vec<Step>, id: NodeId) {
        if start == Start::Root && self.left.is_absolute {
            origin = CONTEXT;
        } else if start == Start::Root {
            let kinds = Kinds::of(&[Kind::Document]);
            origin =
                self.push(origin, Placement::Root, self.left.root(), NodeTest::Node, kinds, id);
        }
        for step in without_parentheses(steps) {
            let StepKind::Axis(axis, test) = &step.kind else {
                return self.undetermined(
                    step.id,
                    "this step could select any nodes",
                    "write a step with a name",
                );
            };
            let faults = self.faults.len();
            let predicates = conjuncts(&step.predicates);
            let bound = self.binders(&predicates);
            let is_sure = self.faults.len() == faults && !self.has_misplaced(&predicates);
            origin = match axis {
                Axis::Itself => self.restate(origin, test, bound, step.id),
                _ => self.step(origin, *axis, test, bound, step.id),
            };
            if !is_sure || self.faults.len() > faults {
                self.faults.truncate(faults + 1);
                self.unsure.push(origin);
            }
            predicates.into_iter().for_each(|predicate| self.predicate(origin, predicate));
        }
    }

    fn has_misplaced(&self, predicates: &[&Expr]) -> bool {
        predicates
            .iter()
            .any(|it| matches!(&it.kind, ExprKind::Binder(it) if self.left.misplaced.contains(it)))
    }

    /// The step of the left side that binds the variable among these predicates, and the binder's
    /// place.
    fn binders(&mut self, predicates: &[&Expr]) -> Option<(usize, NodeId)> {
        let mut found: Option<(usize, NodeId)> = None;
        for predicate in predicates {
            let ExprKind::Binder(variable) = &predicate.kind else { continue };
            let fault = |message: String| Fault::new(Side::Right, predicate.id, message);
            if let Some((_, first)) = self.bound.iter().find(|it| it.0 == *variable) {
                self.faults.push(Fault::bound_twice(Side::Right, variable, predicate.id, *first));
                continue;
            }
            self.bound.push((variable.clone(), predicate.id));
            match (self.left.binding(variable), found) {
                (None, _) if self.left.misplaced.contains(variable) => {}
                (None, _) => {
                    let fault = fault(format!("`{variable}` is bound only on the right"));
                    self.faults.push(fault.help(self.unbound_help()));
                }
                (Some(own), Some(first))
                    if self.left.canonical(own.0) != self.left.canonical(first.0) =>
                {
                    let fault = fault("two nodes of the left side cannot become one".into());
                    self.faults
                        .push(fault.help("give each a step of its own, or drop one to delete it"));
                }
                (own, _) => found = found.or(own),
            }
        }
        found
    }

    fn unbound_help(&self) -> String {
        let variables = self.left.steps.iter().flat_map(|step| &step.variables);
        let names: Vec<String> = variables.map(|(name, _)| format!("`{name}`")).collect();
        let own = if names.is_empty() { "nothing".to_owned() } else { names.join(", ") };
        format!("the left side binds {own}; to create a node, leave out the binder")
    }

    fn step(
        &mut self,
        origin: usize,
        axis: Axis,
        test: &NodeTest,
        bound: Option<(usize, NodeId)>,
        id: NodeId,
    ) -> usize {
        let kinds = Kinds::of_step(axis, test, self.targets[origin].kinds);
        let kept = bound.map(|(index, _)| index).or_else(|| self.counterpart(origin, axis, test));
        let place = match axis {
            Axis::Child => Placement::Child,
            Axis::Attribute => Placement::Attribute,
            Axis::FollowingSibling => Placement::After,
            Axis::PrecedingSibling => Placement::Before,
            _ if kept.is_some_and(|kept| self.is_same_step(origin, axis, kept)) => {
                Placement::Unmoved
            }
            Axis::Parent if kept.is_none() && *test == NodeTest::Node => Placement::Parent,
            _ => {
                let why = format!("the `{}` axis does not say where a node goes", axis.name());
                self.undetermined(
                    id,
                    &why,
                    "use a child, attribute or sibling step, or repeat the left side's step",
                );
                Placement::Unmoved
            }
        };
        let index = self.push(origin, place, kept, test.clone(), kinds, id);
        self.check_hanging(index);
        if let Some((left, binder)) = bound {
            self.check_kind(index, left, binder);
            self.check_cycle(index, left, binder);
        } else if matches!(test, NodeTest::Pattern(_)) && kept.is_none() {
            self.undetermined(
                id,
                "a pattern cannot be built",
                "write a name, and predicates for what it holds",
            );
        }
        index
    }

    /// A step on the `self` axis says more of its origin.
    fn restate(
        &mut self,
        origin: usize,
        test: &NodeTest,
        bound: Option<(usize, NodeId)>,
        id: NodeId,
    ) -> usize {
        let target = &mut self.targets[origin];
        let is_open =
            |test: &NodeTest| matches!(test, NodeTest::Node | NodeTest::Name(NameClass::Any));
        let kinds = Kinds::of_step(Axis::Itself, test, target.kinds);
        if kinds.is_empty() || !(is_open(test) || is_open(&target.test) || target.test == *test) {
            self.undetermined(id, "this contradicts the step before it", "give the node one name");
        } else if is_open(&target.test) && *test != NodeTest::Node {
            (target.test, target.kinds) = (test.clone(), kinds);
        }
        if let Some((left, binder)) = bound {
            if self.targets[origin].kept.map(|it| self.left.canonical(it))
                == Some(self.left.canonical(left))
            {
                self.targets[origin].kept = Some(left);
                self.check_kind(origin, left, binder);
            } else {
                self.undetermined(
                    id,
                    "on the left, this variable holds another node",
                    "bind it on a step of its own",
                );
            }
        }
        origin
    }

    /// The unbound step of the left side that has this axis and test in the same place.
    fn counterpart(&self, origin: usize, axis: Axis, test: &NodeTest) -> Option<usize> {
        let fits = |&index: &usize| {
            let step = &self.left.steps[index];
            step.axis_and_test() == Some((axis, test))
                && step.variables.is_empty()
                && self.is_same_step(origin, axis, index)
                && self.targets.iter().all(|target| target.kept != Some(index))
        };
        // Of `a[b]/b/c[?x]`, the `b` that leads to a variable is meant.
        (0..self.left.steps.len())
            .filter(fits)
            .min_by_key(|&index| !self.left.steps[index].is_needed)
    }

    fn is_same_step(&self, origin: usize, axis: Axis, left: usize) -> bool {
        let step = &self.left.steps[left];
        let kept = self.targets[origin].kept.map(|kept| self.left.canonical(kept));
        step.axis() == Some(axis) && kept == Some(self.left.canonical(step.origin))
    }

    fn predicate(&mut self, index: usize, predicate: &Expr) {
        let target = &mut self.targets[index];
        if let Some(value) = as_value(predicate) {
            if target.value.replace(value.clone()).is_some() {
                self.undetermined(predicate.id, "the node is given two values", "keep one");
            }
        } else if let Some(position) = as_position(predicate) {
            let is_beside = matches!(target.place, Placement::After | Placement::Before)
                && position == Position::Nth(1);
            if !is_beside
                && (target.place != Placement::Child || target.position.replace(position).is_some())
            {
                self.undetermined(
                    predicate.id,
                    "only a child step can have a position, and only one",
                    "remove it",
                );
            }
        } else if let Some((start, steps)) = as_branch(predicate) {
            self.path(index, start, steps, predicate.id);
        } else if !matches!(predicate.kind, ExprKind::Binder(_)) {
            let help = "on the right, a predicate is a binder, `. = \"value\"`, `[1]`, `[last()]` or a path";
            self.undetermined(predicate.id, "this predicate does not say what to build", help);
        }
    }

    /// A node keeps its kind: an attribute cannot become an element.
    fn check_kind(&mut self, index: usize, left: usize, binder: NodeId) {
        let (before, target) = (self.left.steps[left].kinds, &mut self.targets[index]);
        if !before.and(target.kinds).is_empty() {
            target.kinds = before.and(target.kinds);
        } else if !before.is_empty() && !target.kinds.is_empty() {
            let (before, after) = (before.describe(), target.kinds.describe());
            let message = format!("this would turn {before} into {after}");
            let fault = Fault::new(Side::Right, target.id, message).help(
                "a node keeps its kind: leave the binder out to delete it and create another",
            );
            self.faults.push(fault.related(binder, format!("bound to {before} here")));
        }
    }

    /// A node can stand only where XML allows it: text has no children, and an attribute no
    /// siblings.
    fn check_hanging(&mut self, index: usize) {
        let target = &self.targets[index];
        let origin = self.targets[target.origin].kinds;
        let (holders, lack) = match target.place {
            Placement::Child if target.kinds.single() == Some(Kind::Text) => {
                (Kinds::of(&[Kind::Element]), "text in it")
            }
            Placement::Child => (Kinds::PARENT, "children"),
            Placement::Attribute => (Kinds::of(&[Kind::Element]), "attributes"),
            Placement::After | Placement::Before => (Kinds::CHILD, "siblings"),
            _ => return,
        };
        if !origin.is_empty() && origin.and(holders).is_empty() {
            let message = format!("{} cannot have {lack}", origin.describe());
            self.faults.push(
                Fault::new(Side::Right, target.id, message).help("hang this step from an element"),
            );
        } else if target.kinds.is_empty() {
            let message = "this axis holds no node of this kind";
            self.faults.push(Fault::new(Side::Right, target.id, message));
        }
    }

    /// A node cannot be moved into itself.
    fn check_cycle(&mut self, index: usize, left: usize, binder: NodeId) {
        let heights = self.left.height(left).zip(self.holder_height(index));
        if self.targets[index].is_placed() && heights.is_some_and(|(own, holder)| own >= holder) {
            let message = "this would hang a node under itself";
            let fault = Fault::new(Side::Right, self.targets[index].id, message).help(
                "start the rule one level higher, so that the node is a child of the context",
            );
            self.faults.push(fault.related(binder, "this is the context node, or lies above it"));
        }
    }

    /// How far above the context node the target's parent is, or 0 if it is there or below; `None`
    /// if that is not known.
    fn holder_height(&self, index: usize) -> Option<usize> {
        let target = &self.targets[index];
        let origin = &self.targets[target.origin];
        let origins_height = match origin.place {
            _ if target.origin == CONTEXT => 0,
            Placement::Child => return self.holder_height(target.origin),
            _ => return None,
        };
        let is_beside = matches!(target.place, Placement::After | Placement::Before);
        Some(origins_height + usize::from(is_beside))
    }

    /// What only the whole side shows.
    fn check_complete(&mut self, index: usize) {
        let target = &self.targets[index];
        let is_child = |it: &&Target| it.origin == index && it.place == Placement::Child;
        let (id, has_children) = (target.id, self.targets.iter().any(|it| is_child(&it)));
        let problem = match &target.test {
            _ if self.unsure.contains(&index) => return,
            _ if target.value.is_some() && has_children => {
                ("the node is given both a value and children", "use a `text()` step for the text")
            }
            _ if target.value.is_some() && target.kinds.single() == Some(Kind::Document) => {
                ("the document node has no value", "give the value to an element")
            }
            _ if !target.is_created() => return,
            NodeTest::Name(NameClass::Name(name))
                if target.place == Placement::Attribute && &*name.local == "xmlns" =>
            {
                ("`xmlns` is no attribute", "give the element a name in that namespace")
            }
            NodeTest::Name(NameClass::Name(_))
            | NodeTest::Comment
            | NodeTest::Instruction(Some(_)) => return,
            NodeTest::Text if target.value.is_some() => return,
            NodeTest::Text => ("a new text node needs a value", "add `[. = \"...\"]`, or a binder"),
            _ => (
                "a new node needs a name",
                "name it, or add a binder to keep a node of the left side",
            ),
        };
        self.undetermined(id, problem.0, problem.1);
    }

    fn undetermined(&mut self, id: NodeId, why: &str, help: &str) {
        let message = format!("the right side does not determine one tree: {why}");
        self.faults.push(Fault::new(Side::Right, id, message).help(help));
    }
}

fn conjuncts(predicates: &[Expr]) -> Vec<&Expr> {
    fn parts(expr: &Expr) -> Vec<&Expr> {
        if let ExprKind::And(all) = &expr.kind { conjuncts(all) } else { vec![expr] }
    }
    predicates.iter().flat_map(parts).collect()
}

fn as_position(predicate: &Expr) -> Option<Position> {
    match &predicate.kind {
        ExprKind::Call(Function::Last, _) => Some(Position::Last),
        ExprKind::Number(number) if number.get() >= 1.0 && number.get().fract() == 0.0 => {
            Some(Position::Nth(number.get() as usize))
        }
        _ => None,
    }
}
