//! What a rule does, said without a document, for the checks of its results.

mod edits;
mod independence;

use pleach_ir::{Axis, Edit, Expr, NameClass, NodeId, NodeTest, Pattern, Start, Step, StepKind};

pub use self::independence::{application_order, are_independent};
use crate::{
    rule::as_walk,
    shape::{CONTEXT, Left, Link, Shape},
};

pub struct Effect {
    /// What one application does. `None` if edits cannot say it, as when text is moved.
    pub edits: Option<Vec<Edit>>,
    /// The steps that change something, those of the right side first.
    pub changes: Vec<Change>,
    /// For each node of a match, the path to such nodes from the document node.
    pub nodes: Vec<Expr>,
    left: Left,
    /// Beside the edits, the step of the left side that finds the node.
    sites: Vec<usize>,
}

pub struct Change {
    pub step: NodeId,
    /// The local name that the node has afterwards, if the step says so.
    pub written: Option<pleach_ir::Symbol>,
    /// The local name that it had, if it no longer does.
    pub removed: Option<pleach_ir::Symbol>,
}

impl Effect {
    /// `None` if the rule is ill-formed.
    pub fn of(rule: &pleach_ir::Rule) -> Option<Effect> {
        let shape = Shape::new(rule).ok()?;
        let (sites, edits): (Vec<_>, Vec<_>) = edits::of(&shape).into_iter().flatten().unzip();
        let changes = changes(&shape);
        let Shape { left, .. } = shape;
        let needed = (1..left.steps.len()).filter(|&step| left.steps[step].is_needed);
        Some(Effect {
            edits: (!edits.is_empty() || changes.is_empty()).then_some(edits),
            nodes: needed.filter_map(|step| left.path_to(step)).collect(),
            changes,
            left,
            sites,
        })
    }
}

fn changes(shape: &Shape) -> Vec<Change> {
    let local = |test: Option<&NodeTest>| match test {
        Some(NodeTest::Name(NameClass::Name(name))) => Some(name.local.clone()),
        Some(NodeTest::Name(NameClass::Local(local))) => Some(local.clone()),
        _ => None,
    };
    let old_name = |step: usize| local(shape.left.steps[step].axis_and_test().map(|it| it.1));
    let mut changes = Vec::new();
    for (index, target) in shape.targets.iter().enumerate() {
        let is_changed = target.is_created()
            || target.value.is_some()
            || (target.is_placed() && !shape.stays(index))
            || shape.renames(index);
        if is_changed {
            let old = target.kept.and_then(old_name);
            let written = local(Some(&target.test)).or(old.clone());
            let is_gone = old != written || !shape.stays(index);
            changes.push(Change { step: target.id, written, removed: old.filter(|_| is_gone) });
        }
    }
    for step in shape.deleted() {
        if let Link::Step(own) = &shape.left.steps[step].link {
            changes.push(Change { step: own.id, written: None, removed: old_name(step) });
        }
    }
    changes
}

impl Shape {
    /// The steps that are bound only on the left.
    fn deleted(&self) -> Vec<usize> {
        let left = &self.left;
        let is_bound = |step: &usize| !left.steps[*step].variables.is_empty();
        let kept = || self.targets.iter().filter_map(|it| it.kept).filter(is_bound);
        let is_kept = |step: &usize| kept().any(|it| left.canonical(it) == left.canonical(*step));
        (0..left.steps.len()).filter(|step| is_bound(step) && !is_kept(step)).collect()
    }

    /// Whether the target is a node that is surely in its place already.
    fn stays(&self, index: usize) -> bool {
        use crate::shape::Placement as P;
        let target = &self.targets[index];
        let Some(kept) = target.kept else { return false };
        let holder = self.targets[target.origin].kept.map(|it| self.left.canonical(it));
        match target.place {
            P::Unmoved | P::Parent | P::Root => true,
            P::Child | P::Attribute => {
                target.position.is_none() && holder.is_some() && holder == self.left.parent(kept)
            }
            P::After | P::Before => false,
        }
    }

    fn renames(&self, index: usize) -> bool {
        let target = &self.targets[index];
        let Some(kept) = target.kept else { return false };
        !matches!(
            target.test,
            NodeTest::Name(NameClass::Any)
                | NodeTest::Node
                | NodeTest::Text
                | NodeTest::Comment
                | NodeTest::Instruction(None)
        ) && self.left.test(kept).as_ref() != Some(&target.test)
    }
}

impl Left {
    /// The axis of a step such as `a` or `(a | b)`.
    fn walk(&self, index: usize) -> Option<(Axis, Vec<NodeTest>)> {
        match &self.steps[index].link {
            Link::Step(Step { kind: StepKind::Axis(axis, test), .. }) => {
                Some((*axis, vec![test.clone()]))
            }
            Link::Step(step) => as_walk(step),
            Link::Context | Link::Root => None,
        }
    }

    /// One test that the step's nodes pass.
    fn test(&self, index: usize) -> Option<NodeTest> {
        let class = |test: &NodeTest| match test {
            NodeTest::Name(class) => Some(class.clone()),
            NodeTest::Pattern(pattern) if let Pattern::Element(element) = &**pattern => {
                Some(element.name.clone())
            }
            _ => None,
        };
        match &self.walk(index)?.1[..] {
            [only] => Some(class(only).map_or_else(|| only.clone(), NodeTest::Name)),
            all => {
                let classes = all.iter().map(class).collect::<Option<_>>()?;
                Some(NodeTest::Name(NameClass::Union(classes)))
            }
        }
    }

    /// The step that surely holds the parent of this one's node.
    fn parent(&self, index: usize) -> Option<usize> {
        let index = self.canonical(index);
        let origin = self.steps[index].origin;
        match self.walk(index)?.0 {
            Axis::Child | Axis::Attribute => Some(self.canonical(origin)),
            Axis::FollowingSibling | Axis::PrecedingSibling => self.parent(origin),
            _ => None,
        }
    }

    /// How many levels below the context node it surely is.
    fn depth(&self, index: usize) -> Option<usize> {
        match self.canonical(index) {
            CONTEXT => Some(0),
            index => Some(self.depth(self.parent(index)?)? + 1),
        }
    }

    /// From the document node to the nodes that the step holds in some match.
    fn path_to(&self, mut index: usize) -> Option<Expr> {
        let (mut steps, mut onward) = (Vec::new(), None);
        loop {
            let own = &self.steps[index];
            let mut step = match &own.link {
                Link::Step(step) if own.counts_positions() => step.clone(),
                Link::Step(step) => Step { predicates: Vec::new(), ..step.clone() },
                Link::Context if !self.is_absolute => Step::any(Axis::DescendantOrSelf),
                Link::Root if !self.is_absolute || own.origin != CONTEXT => return None,
                Link::Context | Link::Root => Step::any(Axis::Itself),
            };
            let beside = own.conditions.iter().filter(|it| onward.is_none() || it.branch != onward);
            step.predicates.extend(beside.map(|it| it.expr.clone()));
            steps.push(step);
            if index == CONTEXT {
                steps.reverse();
                return Some(Expr::path(Start::Root, steps));
            }
            (onward, index) = (Some(index), own.origin);
        }
    }
}
