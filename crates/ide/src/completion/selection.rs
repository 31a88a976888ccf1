//! The nodes that a part of a path selects, wherever the path stands: in a query or a stylesheet, in
//! a pattern's predicate, or on the right side of a rule.

use pleach_hir::{Db, Environment, Origin, file_environment};
use pleach_ir::{
    Axis, Definitions, Expr, ExprKind, NameClass, NodeId, NodeTest, Part, Pattern, Rule, Start,
    Step, StepKind,
};
use pleach_lower::{Item, Sides};
use pleach_paths::{Analysis, At, Candidates, Input, Parents};

use crate::unit::Unit;

/// A type that reaches more definitions than this takes too long to prepare at a keystroke.
const MAX_DEFINITIONS: usize = 200;

pub(super) struct Selection {
    env: Environment,
    /// Stands in for the file's input, where that knows nothing of a type.
    input: Option<Input>,
    /// From the document node.
    pub(super) path: Expr,
}

/// Picks a step or an expression in a whole path, if it is there.
type Finder<'a> = &'a dyn Fn(&Expr) -> Option<NodeId>;

impl Selection {
    pub(super) fn from_root(unit: &Unit<'_>, steps: Vec<Step>) -> Selection {
        Selection { env: unit.surroundings(), input: None, path: Expr::path(Start::Root, steps) }
    }

    /// `None` if the nodes are not known.
    pub(super) fn find(unit: &Unit<'_>, find: Finder) -> Option<Selection> {
        if let Some((base, predicate, id)) = predicate_with(unit, find) {
            return in_predicate(unit, base, predicate, id);
        }
        if let Some(Item::Rule(rule)) = unit.declaration()
            && let Some(id) = find(&rule.right)
        {
            return on_the_right(unit, rule, id);
        }
        let (path, id) =
            unit.paths().into_iter().find_map(|it| Some((it.clone(), find(it.expr)?)))?;
        let env = unit.environment()?;
        let path = env.analyze(unit.db, |analysis| analysis.nodes_at(&path.at, path.expr, id))?;
        Some(Selection { env, input: None, path })
    }

    /// Makes its last step go along another axis.
    pub(super) fn turn(&mut self, axis: Axis) {
        if let ExprKind::Path(_, steps) = &mut self.path.kind
            && let Some(last) = steps.last_mut()
        {
            last.kind = StepKind::Axis(axis, NodeTest::Node);
        }
    }

    pub(super) fn candidates(&self, db: &dyn Db) -> Candidates {
        self.analyze(db, |analysis| analysis.candidates(&At::Document, &self.path))
    }

    pub(super) fn parents(&self, db: &dyn Db) -> Parents {
        self.analyze(db, |analysis| analysis.parents(&self.path))
    }

    fn analyze<R>(&self, db: &dyn Db, ask: impl FnOnce(&mut Analysis<'_>) -> R) -> R {
        match &self.input {
            Some(input) => ask(&mut Analysis::new(input, &self.env.definitions)),
            None => self.env.analyze(db, ask),
        }
    }

    /// Whether the input has the nodes that its last step starts from.
    fn has_context(&self, db: &dyn Db) -> bool {
        let (start, mut steps) = self.path.clone().into_steps();
        steps.pop();
        let context = Expr::path(start, steps);
        !self.analyze(db, |it| it.candidates(&At::Document, &context)).labels.is_empty()
    }
}

/// The innermost `base[predicate]` among the unit's patterns whose predicate holds the place.
fn predicate_with<'u>(unit: &'u Unit<'_>, find: Finder) -> Option<(&'u Pattern, &'u Expr, NodeId)> {
    let patterns = match unit.declaration()? {
        Item::Type { pattern, .. }
        | Item::Pattern { pattern, .. }
        | Item::Match { pattern, .. }
        | Item::Input(pattern)
        | Item::Output(pattern)
        | Item::Query { annotation: Some(pattern), .. } => vec![pattern],
        Item::Assert { sides: Sides::Types(left, right), .. } => vec![left, right],
        _ => Vec::new(),
    };
    let paths = unit.paths().into_iter().map(|path| Part::Expr(path.expr));
    let mut found = None;
    for whole in patterns.into_iter().map(Part::Pattern).chain(paths) {
        whole.walk(&mut |part| {
            if let Part::Pattern(Pattern::Filter(base, predicate)) = part
                && let Some(id) = find(predicate)
            {
                found = Some((&**base, &**predicate, id));
            }
        });
    }
    found
}

/// The context is the input's elements of the base's names, or else a value of the base itself.
fn in_predicate(
    unit: &Unit<'_>,
    base: &Pattern,
    predicate: &Expr,
    id: NodeId,
) -> Option<Selection> {
    let env = unit.environment().unwrap_or_else(|| file_environment(unit.db, unit.file));
    let from = |axis, names| {
        let context =
            At::Nodes(Expr::path(Start::Root, vec![Step::new(axis, NodeTest::Name(names))]));
        env.analyze(unit.db, |analysis| analysis.nodes_at(&context, predicate, id))
    };
    let path = from(Axis::Descendant, NameClass::Union(element_names(base, &env.definitions)))?;
    let in_input = Selection { env: env.clone(), input: None, path };
    let has_input = matches!(env.input.origin, Origin::Declared | Origin::Samples);
    let is_large = env.definitions.reached(Part::Pattern(base).names()).len() > MAX_DEFINITIONS;
    if is_large || has_input && in_input.has_context(unit.db) {
        return Some(in_input);
    }
    let input = Some(Input::new(base, &env.definitions));
    Some(Selection { input, path: from(Axis::Child, NameClass::Any)?, ..in_input })
}

/// The names of the elements that the pattern can match at its top.
fn element_names(pattern: &Pattern, definitions: &Definitions) -> Vec<NameClass> {
    let (mut names, mut pending, mut seen) = (Vec::new(), vec![pattern], Vec::new());
    while let Some(pattern) = pending.pop() {
        match pattern {
            Pattern::Element(element) => names.push(element.name.clone()),
            Pattern::Any | Pattern::AnyElement | Pattern::Node => names.push(NameClass::Any),
            Pattern::Named(name, _) if !seen.contains(&name) => {
                seen.push(name);
                pending.extend(definitions.pattern(name));
            }
            Pattern::Intersection(_) | Pattern::Difference(..) => {
                pending.extend(pattern.children().next())
            }
            _ => pending.extend(pattern.children()),
        }
    }
    names
}

/// The right side says what is to be there, so its predicates narrow nothing. It may also put an
/// element where the input has none, and then only that element's own name counts.
fn on_the_right(unit: &Unit<'_>, rule: &Rule, id: NodeId) -> Option<Selection> {
    let below = || Step::any(Axis::DescendantOrSelf);
    let anywhere = At::Nodes(Expr::path(Start::Root, vec![below()]));
    let path =
        unit.surroundings().analyze(unit.db, |it| it.nodes_at(&anywhere, &rule.right, id))?;
    let left = rule.left.steps();
    let plain = |step: &Step| {
        // `*[?x]` keeps the name that the left side found.
        let is_same = |old: &&&Step| {
            step.name().is_none() && step.binder().is_some_and(|it| old.binder() == Some(it))
        };
        let kind = match (&step.kind, left.iter().find(is_same).map(|old| &old.kind)) {
            (&StepKind::Axis(axis, _), Some(StepKind::Axis(_, test))) => {
                StepKind::Axis(axis, test.clone())
            }
            (own, _) => own.clone(),
        };
        Step { kind, predicates: Vec::new(), ..*step }
    };
    let mut steps: Vec<_> = path.into_steps().1.iter().map(plain).collect();
    // The first step starts where the left side does.
    if let ([start, _], Some(first)) = (&steps[..], left.first())
        && start.is_bare(Axis::DescendantOrSelf)
        && matches!(first.kind, StepKind::Axis(Axis::Child | Axis::Attribute, _))
    {
        steps.splice(1..1, [plain(first), Step::any(Axis::Parent)]);
    }
    let whole = Selection::from_root(unit, steps.clone());
    if whole.has_context(unit.db) {
        return Some(whole);
    }
    let named =
        steps[..steps.len().checked_sub(1)?].iter().rposition(|step| step.name().is_some())?;
    let own = Selection::from_root(unit, [&[below()], &steps[named..]].concat());
    own.has_context(unit.db).then_some(own)
}
