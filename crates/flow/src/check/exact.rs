//! An expression as the exact engine takes it: with paths over the input in place of its context, its
//! variables and its calls.
//!
//! Within one body these are the paths that are written. What comes from another item is known only
//! by its kinds, and becomes a path such as `//chapter | //section`.

use std::{
    cell::{Cell, RefCell},
    sync::Arc,
};

use pleach_embedded::{Binding, ExprId, Instruction, ItemKind, Role, VariableId};
use pleach_ir::{
    Axis, Construct, Expr, ExprKind, NameClass, NodeTest, Part, Pattern, Start, Step, StepKind,
    xpath::{self, Operator, Tree},
};
use pleach_lower::{Approximator, Host, approximate};
use pleach_paths::At;
use rustc_hash::FxHashMap;

use super::Analysis;
use crate::{
    code::{Builtin, Routine, alternatives, builtin, class_token, default_priority, last_step},
    interpreter::Origin,
    nodes::{Atomic, Doubt, Forest, Graph, Kinds, NodeType, Reason, Value},
};

/// A path of more parts than this gives way to one that names the kinds of its nodes.
const MAX_SIZE: usize = 120;
/// And so does one that rests on a longer chain of variables.
const MAX_CHAIN: usize = 40;
/// More names than this give way to `*`.
const MAX_NAMES: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stance {
    /// Nodes count only if all are the input's, or are assumed to be like those.
    Checking,
    /// Nodes from other trees are left out.
    Presuming,
}

/// An expression that the exact engine can take.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Resolved {
    pub at: At,
    /// Its nodes have the ids of the parsed expression's.
    pub expr: Expr,
}

/// One side of the outermost `|` of a pattern.
#[derive(Debug, PartialEq)]
pub struct Alternative {
    pub written: Expr,
    /// The nodes that it matches, as a path from the document node.
    pub nodes: Expr,
    pub default_priority: Option<f64>,
    /// It asks for a token of DITA's `class`.
    pub asks_for_class: bool,
}

pub(super) struct Resolver<'a> {
    analysis: &'a Analysis<'a>,
    stance: Stance,
    /// The variables that are bound to one expression.
    bindings: FxHashMap<VariableId, ExprId>,
    selections: RefCell<FxHashMap<ExprId, Option<Selection>>>,
    depth: Cell<usize>,
    /// What the answers so far rest on.
    doubt: Cell<Option<Doubt>>,
}

/// At most the nodes that a path selects from the document node.
#[derive(Clone)]
struct Selection {
    path: Arc<Expr>,
    /// They may be out of order, or there twice.
    is_sequence: bool,
}

/// Answers for the variables and calls of one expression.
struct Site<'a> {
    resolver: Option<&'a Resolver<'a>>,
    expression: ExprId,
    compares_loosely: bool,
}

impl Resolved {
    /// Without a context, only a variable's nodes or a position can be judged.
    pub(super) fn can_have_findings(&self) -> bool {
        let (mut has_step, mut has_start) = (false, self.at != At::Unknown);
        Part::Expr(&self.expr).walk(&mut |part| match part {
            Part::Expr(expr) => has_start |= matches!(expr.kind, ExprKind::SomeOf(_)),
            Part::Step(step) => {
                has_step = true;
                has_start |= step.predicates.iter().any(|predicate| match predicate.kind {
                    ExprKind::Number(position) => position.get() < 1.0,
                    _ => matches!(predicate.kind, ExprKind::Negate(_)),
                });
            }
            Part::Pattern(_) => {}
        });
        has_step && has_start
    }
}

/// What is known of a pattern without the rest of the program. It is empty if it has an error.
pub fn pattern_alternatives(routine: &Routine, compares_loosely: bool) -> Vec<Alternative> {
    let Some(pattern) = routine.signature.pattern() else { return Vec::new() };
    let code = routine.code(pattern);
    if !code.parsed.lowered.problems.is_empty()
        || code.has_unknown_names
        || code.role != Role::Pattern
    {
        return Vec::new();
    }
    let site = Site { resolver: None, expression: pattern, compares_loosely };
    let alternative = |part: &xpath::Expr| {
        let written =
            site.pattern(&Tree { version: code.parsed.lowered.value.version, root: part.clone() });
        Alternative {
            nodes: anchored(without_ids(written.clone())),
            written,
            default_priority: default_priority(part),
            asks_for_class: part.contains(&|it| class_token(it).is_some()),
        }
    };
    alternatives(code.parsed.root()).into_iter().map(alternative).collect()
}

impl<'a> Resolver<'a> {
    pub(super) fn new(analysis: &'a Analysis<'a>, stance: Stance) -> Resolver<'a> {
        let mut bindings = FxHashMap::default();
        Instruction::walk(&analysis.routine.body, &mut |instruction| match instruction {
            Instruction::Let(variable, Binding { body, .. })
                if let [Instruction::Sequence(select)] = body[..]
                    && analysis.routine.variables[variable.index()].is_settled() =>
            {
                bindings.insert(*variable, select);
            }
            Instruction::ForEach { select, group: Some(group), .. } => {
                _ = bindings.insert(*group, *select)
            }
            _ => {}
        });
        let (selections, depth, doubt) = Default::default();
        Resolver { analysis, stance, bindings, selections, depth, doubt }
    }

    pub(super) fn resolve(&self, id: ExprId) -> (Resolved, Option<Doubt>) {
        self.doubt.set(None);
        let code = self.analysis.routine.code(id);
        let tree = &code.parsed.lowered.value;
        let is_pattern = code.role == Role::Pattern;
        let at = match self.context(id) {
            None => At::Unknown,
            Some(_) if is_pattern => At::Anywhere,
            Some(path) if *path == Expr::root() => At::Document,
            Some(path) if *path == anywhere() => At::Anywhere,
            Some(path) => At::Nodes(Arc::unwrap_or_clone(path)),
        };
        let expr = if is_pattern {
            self.site(id).pattern(tree)
        } else {
            approximate(tree, &self.site(id)).expr
        };
        (Resolved { at, expr }, self.doubt.get())
    }

    /// Whether a predicate stands between the document node and the expression's nodes.
    pub(super) fn has_conditions(&self, id: ExprId) -> bool {
        let code = self.analysis.routine.code(id);
        let is_conditional = |path: &Expr| {
            path.steps().iter().any(|step| {
                !step.predicates.is_empty()
                    || matches!(step.kind, StepKind::Axis(axis, _) if !axis.is_downward())
            }) || path.contains(&|it| matches!(it.kind, ExprKind::SomeOf(_)))
        };
        let variables =
            code.parsed.variables.iter().filter_map(|name| self.bindings.get(&code.local(name)?));
        code.parsed.subjects.iter().any(|(it, _)| it.name().is_some())
            && (self.context(id).is_some_and(|path| is_conditional(&path))
                || variables
                    .filter_map(|&it| self.selection(it))
                    .any(|it| is_conditional(&it.path)))
    }

    fn site(&self, expression: ExprId) -> Site<'_> {
        Site {
            resolver: Some(self),
            expression,
            compares_loosely: self.analysis.program.any(|it| it.compares_loosely),
        }
    }

    /// The part of the value that the exact engine can be told of.
    fn usable(&self, value: &Value) -> Option<Kinds> {
        let graph = &self.analysis.forest().graph;
        let like_input = graph.input().clone().union(graph.copies());
        let is_proved = value.doubt.is_none() && value.nodes.is_within(graph.input());
        let kinds = match self.stance {
            Stance::Presuming => {
                self.analysis.forest().expanded(&value.nodes).intersection(&like_input)
            }
            _ if value.atomic != Atomic::None => return None,
            _ if is_proved => value.nodes.clone(),
            // The exact engine would have to look through every element for a class.
            _ if value.doubt.is_some_and(|it| it.reason != Reason::DefaultClass)
                && value.nodes.is_within(&like_input)
                && graph.classes().is_empty() =>
            {
                value.nodes.clone()
            }
            _ => return None,
        };
        if kinds.is_empty() {
            return None;
        }
        self.doubt.set(self.doubt.get().or(value.doubt));
        Some(kinds)
    }

    fn context(&self, id: ExprId) -> Option<Arc<Expr>> {
        let (focus, _) = self.analysis.trace.foci.get(&id)?;
        let mut value = focus.value.clone();
        // A pattern names its nodes, and opaque ones of those names are assumed to follow the schema.
        if self.analysis.routine.code(id).role == Role::Pattern {
            value.nodes = self.analysis.forest().expanded(&value.nodes).without(&Graph::unknown());
        }
        let kinds = self.usable(&value)?;
        let written = match focus.origin {
            Origin::Caller => self.matched(&kinds),
            Origin::Selected(select) => self.selection(select),
            Origin::Other => None,
        };
        Some(written.map_or_else(|| Arc::new(self.path_to(&kinds)), |it| it.path))
    }

    /// The item's pattern as a path, if only that brings nodes to it.
    fn matched(&self, kinds: &Kinds) -> Option<Selection> {
        let signature = &self.analysis.routine.signature;
        let pattern = signature.pattern()?;
        let parsed = &self.analysis.routine.code(pattern).parsed;
        let is_named = |it: &&xpath::Expr| {
            matches!(last_step(it), Some((_, xpath::NodeTest::Name(NameClass::Name(_)))))
        };
        let all = alternatives(parsed.root());
        // Of `*`, the kinds that get there say more than the pattern does.
        let says_less = !all.iter().all(is_named)
            && names(self.analysis.forest(), kinds, NodeType::Element) != [NameClass::Any];
        if matches!(&signature.kind, ItemKind::Template(it) if it.name.is_some())
            || says_less && self.stance == Stance::Presuming
        {
            return None;
        }
        self.remembered(pattern, || {
            let part = |it: &xpath::Expr| {
                let expr = self
                    .site(pattern)
                    .pattern(&Tree { version: parsed.lowered.value.version, root: it.clone() });
                is_traceable(&expr).then(|| anchored(without_ids(expr)))
            };
            Some((Expr::union(all.into_iter().map(part).collect::<Option<_>>()?), false))
        })
    }

    fn selection(&self, id: ExprId) -> Option<Selection> {
        self.remembered(id, || {
            let found =
                approximate(&self.analysis.routine.code(id).parsed.lowered.value, &self.site(id));
            let (start, mut steps) =
                Some(found.expr).filter(is_traceable).map(without_ids)?.into_steps();
            let from = match steps.first() {
                _ if start == Start::Root => self.context(id).map(|_| Expr::root())?,
                Some(Step { kind: StepKind::Expr(first), predicates, .. })
                    if predicates.is_empty()
                        && let ExprKind::SomeOf(path) = &first.kind =>
                {
                    let path = Expr::clone(path);
                    steps.remove(0);
                    path
                }
                _ => Arc::unwrap_or_clone(self.context(id)?),
            };
            Some((from.then(&Expr::relative(steps)), found.is_sequence))
        })
    }

    fn remembered(
        &self,
        id: ExprId,
        find: impl FnOnce() -> Option<(Expr, bool)>,
    ) -> Option<Selection> {
        if let Some(known) = self.selections.borrow().get(&id) {
            return known.clone();
        }
        if self.depth.get() == MAX_CHAIN {
            return None;
        }
        // A pattern may use `current()`, and so ask for itself.
        self.selections.borrow_mut().insert(id, None);
        self.depth.set(self.depth.get() + 1);
        let earlier = self.doubt.take();
        let found = find().filter(|(path, _)| size(path) <= MAX_SIZE);
        // A path whose predicate rests on a doubt proves less than the value's kinds do.
        let rests_on_more = self.doubt.replace(earlier).is_some()
            && earlier.is_none()
            && self.stance == Stance::Checking;
        self.depth.set(self.depth.get() - 1);
        let found = found
            .filter(|_| !rests_on_more)
            .map(|(path, is_sequence)| Selection { path: Arc::new(path), is_sequence });
        self.selections.borrow_mut().insert(id, found.clone());
        found
    }

    /// What stands for a variable or a call.
    fn nodes(&self, expression: ExprId, part: &xpath::Expr) -> Option<Selection> {
        let kinds = self.usable(self.analysis.trace.values.get(&(expression, part.id))?)?;
        let code = self.analysis.routine.code(expression);
        let (variable, builtin) = match &part.kind {
            xpath::ExprKind::Variable(name) => (code.local(name), None),
            _ => match builtin(part.as_call()?.0) {
                Some(Builtin::CurrentGroup) => {
                    (code.local(&pleach_embedded::current_group()), None)
                }
                builtin => (None, builtin),
            },
        };
        let written = match builtin {
            Some(Builtin::Current) if code.role != Role::Pattern => {
                self.context(expression).map(|path| Selection { path, is_sequence: false })
            }
            _ => variable.and_then(|it| self.selection(*self.bindings.get(&it)?)),
        };
        let is_sequence = !matches!(builtin, Some(Builtin::Current | Builtin::Key));
        Some(
            written
                .unwrap_or_else(|| Selection { path: Arc::new(self.path_to(&kinds)), is_sequence }),
        )
    }

    /// A path to at least the nodes of these kinds.
    fn path_to(&self, kinds: &Kinds) -> Expr {
        let forest = self.analysis.forest();
        let anywhere = |axis, test| {
            Expr::path(Start::Root, vec![Step::any(Axis::DescendantOrSelf), Step::new(axis, test)])
        };
        let has = |node_type| !forest.of_type(kinds, node_type).is_empty();
        let mut parts = Vec::from_iter(has(NodeType::Document).then(Expr::root));
        for (axis, node_type) in
            [(Axis::Child, NodeType::Element), (Axis::Attribute, NodeType::Attribute)]
        {
            parts.extend(
                names(forest, kinds, node_type)
                    .into_iter()
                    .map(|it| anywhere(axis, NodeTest::Name(it))),
            );
        }
        let leaves = [
            (NodeType::Text, NodeTest::Text),
            (NodeType::Comment, NodeTest::Comment),
            (NodeType::Instruction, NodeTest::Instruction(None)),
        ];
        parts.extend(
            leaves
                .into_iter()
                .filter(|(it, _)| has(*it))
                .map(|(_, test)| anywhere(Axis::Child, test)),
        );
        if parts.len() > 4 && parts.contains(&anywhere(Axis::Child, NodeTest::Name(NameClass::Any)))
        {
            return self::anywhere();
        }
        Expr::union(parts)
    }
}

impl Site<'_> {
    fn pattern(&self, tree: &Tree) -> Expr {
        let mut expr = approximate(tree, self).expr;
        let_patterns_match_documents(&mut expr);
        expr
    }

    /// `self::a or self::b`, for the elements whose default class has the token.
    fn bearers(&self, token: &str) -> Option<ExprKind> {
        let resolver = self.resolver.filter(|it| it.stance == Stance::Presuming)?;
        let forest = resolver.analysis.forest();
        let bearers = forest.graph.classes().get(token)?.intersection(forest.graph.input());
        let test = |kind| Expr::step(Axis::Itself, NodeTest::Name(forest.node(kind).name.clone()));
        Some(Expr::any(bearers.iter().map(test).collect()).kind)
    }
}

impl Host for Site<'_> {
    fn answer(&self, expr: &xpath::Expr, approximator: &mut Approximator) -> Option<ExprKind> {
        let operands = |approximator: &mut Approximator| -> Vec<Expr> {
            expr.children().into_iter().map(|it| approximator.expr(it)).collect()
        };
        if self.compares_loosely && compares_strings(expr) {
            return Some(ExprKind::unsupported(Construct::Collation, operands(approximator)));
        }
        if let Some(bearers) = class_token(expr).and_then(|(.., token)| self.bearers(token)) {
            return Some(bearers);
        }
        let call = match &expr.kind {
            xpath::ExprKind::Variable(_) => None,
            _ => Some(expr.as_call()?.0),
        };
        let is_hosts = |name| {
            matches!(
                builtin(name),
                None | Some(
                    Builtin::Current | Builtin::CurrentGroup | Builtin::Key | Builtin::NodeSet
                )
            )
        };
        let nodes =
            self.resolver.filter(|_| call.is_none_or(is_hosts))?.nodes(self.expression, expr)?;
        if nodes.is_sequence {
            approximator.note_sequence();
        }
        let (operands, nodes) = (operands(approximator), ExprKind::SomeOf(nodes.path));
        let Some(name) = call.filter(|_| !operands.is_empty()) else { return Some(nodes) };
        // The first step is there so that the arguments are checked.
        let call = ExprKind::unsupported(Construct::Function(name.clone()), operands);
        Some(ExprKind::Path(Start::Context, vec![Step::of(call.into()), Step::of(nodes.into())]))
    }
}

/// The engine compares strings by their characters, and must not judge any other comparison.
fn compares_strings(expr: &xpath::Expr) -> bool {
    let calls = |expr: &xpath::Expr, names: [&str; 3]| {
        expr.as_call().is_some_and(|(name, _)| names.contains(&&*name.local))
    };
    match &expr.kind {
        xpath::ExprKind::Binary(Operator::General(_) | Operator::Value(_), left, right) => {
            ![left, right].iter().any(|side| calls(side, ["count", "position", "last"]))
        }
        _ => calls(expr, ["contains", "starts-with", "ends-with"]),
    }
}

/// The names of the kinds of one type, or `*` if there are many.
fn names(forest: &Forest, kinds: &Kinds, node_type: NodeType) -> Vec<NameClass> {
    let mut all = Vec::new();
    for kind in forest.of_type(&kinds.without(&Graph::unknown()), node_type).iter() {
        let name = &forest.node(kind).name;
        if all.len() == MAX_NAMES || !matches!(name, NameClass::Name(_) | NameClass::Local(_)) {
            return vec![NameClass::Any];
        }
        all.extend((!all.contains(name)).then(|| name.clone()));
    }
    all
}

/// Whether the engine can follow it to nodes.
fn is_traceable(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Path(_, steps) => steps.iter().all(|step| match &step.kind {
            StepKind::Axis(axis, _) => *axis != Axis::Namespace,
            StepKind::Expr(inner) => is_traceable(inner),
        }),
        ExprKind::Union(all) => all.iter().all(is_traceable),
        ExprKind::Intersect(left, _) | ExprKind::Except(left, _) => is_traceable(left),
        ExprKind::If { then, otherwise, .. } => is_traceable(then) && is_traceable(otherwise),
        kind => matches!(kind, ExprKind::SomeOf(_)),
    }
}

/// In a match pattern, `document-node()` is not a child.
fn let_patterns_match_documents(pattern: &mut Expr) {
    match &mut pattern.kind {
        ExprKind::Union(_) | ExprKind::Intersect(..) | ExprKind::Except(..) => {
            pattern.children_mut().into_iter().for_each(let_patterns_match_documents);
        }
        ExprKind::Path(Start::Context, steps) => match steps.first_mut().map(|step| &mut step.kind)
        {
            Some(StepKind::Expr(inner)) => let_patterns_match_documents(inner),
            Some(StepKind::Axis(axis @ Axis::Child, NodeTest::Pattern(test)))
                if matches!(**test, Pattern::Document(..)) =>
            {
                *axis = Axis::Itself;
            }
            _ => {}
        },
        _ => {}
    }
}

/// The nodes that one alternative of a pattern matches: those that it selects from somewhere.
fn anchored(pattern: Expr) -> Expr {
    match &pattern.kind {
        ExprKind::Path(Start::Root, _) => pattern,
        ExprKind::Path(_, steps)
            if matches!(steps[0].kind, StepKind::Axis(Axis::Child | Axis::Attribute, _)) =>
        {
            Expr::path(Start::Root, vec![Step::any(Axis::DescendantOrSelf)]).then(&pattern)
        }
        _ => anywhere().then(&pattern),
    }
}

fn anywhere() -> Expr {
    let attributes = Step::new(Axis::Attribute, NodeTest::Name(NameClass::Any));
    let descend = Step::any(Axis::DescendantOrSelf);
    let parts = [vec![descend.clone()], vec![descend, attributes]];
    Expr::union(parts.map(|steps| Expr::path(Start::Root, steps)).into())
}

fn size(expr: &Expr) -> usize {
    let mut total = 0;
    expr.walk(&mut |part| {
        total += match &part.kind {
            ExprKind::Path(_, steps) => steps.len(),
            ExprKind::SomeOf(nodes) => 1 + size(nodes),
            _ => 1,
        };
    });
    total
}

/// Keeps findings about another expression from being placed in this one.
fn without_ids(mut expr: Expr) -> Expr {
    expr.forget_ids();
    expr
}
