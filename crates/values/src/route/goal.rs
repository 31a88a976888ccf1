//! A route as one path from the document node, which the exact engine can search for.
//!
//! Each loop of the route stands on some node, its *anchor*, and each anchor is reached from an
//! earlier one. A test becomes a predicate on the anchor that it starts from. So
//!
//! ```text
//! each //item;  let $t := tag;  each name;  holds count($t) > 1
//! ```
//!
//! comes to `//item[count(tag) > 1]/name`. What ties two anchors together is left unknown, so the goal
//! may ask less than the route does, but never more.

use pleach_ir::{
    FUNCTIONS_NAMESPACE, Name, NodeId, Start,
    xpath::{Expr, ExprKind, Operator, Step, StepKind, Tree, Version},
};

use super::{Code, Route, Stage, dot, step, unplaced};
use crate::typer::reads_focus;

/// A variable whose expression has more parts than this is not put in its place.
const MAX_SIZE: usize = 120;
const ROOT: usize = 0;

/// The route gets to a part only where `context` selects a node.
pub struct Goal {
    pub context: Tree,
    /// The part, from that node.
    pub part: Tree,
    /// Nodes that are at least as many as the part's items, if there are such.
    pub nodes: Option<Tree>,
}

struct Anchor {
    parent: usize,
    path: Expr,
    conditions: Vec<Expr>,
}

/// An expression whose context item is an anchor.
#[derive(Clone)]
struct Placed {
    anchor: usize,
    expr: Expr,
}

struct Builder {
    anchors: Vec<Anchor>,
    /// `None` if the context item is no node that can be followed.
    focus: Option<usize>,
    variables: Vec<(Name, Option<Placed>)>,
}

impl Route {
    /// For a part of its last expression. `None` if it is not known where that part is evaluated.
    pub fn goal(&self, part: NodeId) -> Option<Goal> {
        let root = Anchor {
            parent: ROOT,
            path: unplaced(ExprKind::Path(Start::Root, Vec::new())),
            conditions: Vec::new(),
        };
        let mut builder = Builder { anchors: vec![root], focus: Some(ROOT), variables: Vec::new() };
        for (name, code) in &self.globals {
            builder.bind(name, Some(code));
        }
        let (inner, part) = self.end.stages_to(part)?;
        for stage in self.stages.iter().chain(&inner) {
            builder.stage(stage, self.globals.len());
        }
        let Placed { anchor, expr } = builder.place(&self.end.part(part).tree.root, true);
        let tree = |root| Tree { version: Version::XPath31, root };
        Some(Goal {
            context: tree(builder.path_to(anchor, None)),
            nodes: counted(&expr).map(tree),
            part: tree(expr),
        })
    }
}

impl Builder {
    fn stage(&mut self, stage: &Stage, globals: usize) {
        match stage {
            Stage::Each(code) => self.focus = self.anchor(code),
            Stage::Holds(code, truth) => self.assume(&code.tree.root, *truth, code.is_part),
            Stage::Let(name, code) => self.bind(name, code.as_ref()),
            Stage::For(name, code) => {
                let placed = self.anchor(code).map(|anchor| Placed { anchor, expr: dot() });
                self.variables.push((name.clone(), placed));
            }
            Stage::Call(arguments) => {
                let placed =
                    |(name, code): &(Name, Option<Code>)| (name.clone(), self.value(code.as_ref()));
                let arguments: Vec<_> = arguments.iter().map(placed).collect();
                self.variables.truncate(globals);
                self.variables.extend(arguments);
            }
        }
    }

    fn bind(&mut self, name: &Name, code: Option<&Code>) {
        self.variables.push((name.clone(), self.value(code)));
    }

    fn value(&self, code: Option<&Code>) -> Option<Placed> {
        use pleach_ir::xpath::ItemType;
        let code = code?;
        let mut placed = self.place(&code.tree.root, code.is_part);
        if matches!(code.declared.as_ref().and_then(|it| it.item()), Some(ItemType::Atomic(_))) {
            placed.expr = call("data", placed.expr);
        }
        let mut size = 0;
        placed.expr.walk(&mut |_| size += 1);
        (size <= MAX_SIZE).then_some(placed)
    }

    fn anchor(&mut self, code: &Code) -> Option<usize> {
        let Placed { anchor, expr } = self.place(&code.tree.root, code.is_part);
        if expr.kind == dot().kind {
            return Some(anchor);
        }
        if !gives_nodes(&expr) {
            return None;
        }
        self.anchors.push(Anchor { parent: anchor, path: expr, conditions: Vec::new() });
        Some(self.anchors.len() - 1)
    }

    fn assume(&mut self, test: &Expr, truth: bool, is_part: bool) {
        match (&test.kind, truth) {
            (ExprKind::And(all), true) | (ExprKind::Or(all), false) => {
                for operand in all {
                    self.assume(operand, truth, is_part);
                }
            }
            _ => {
                let Placed { anchor, expr } = self.place(test, is_part);
                self.anchors[anchor]
                    .conditions
                    .push(call(if truth { "boolean" } else { "not" }, expr));
            }
        }
    }

    /// The expression as seen from the latest anchor that it starts from.
    fn place(&self, expr: &Expr, is_part: bool) -> Placed {
        let mut placed = Placed { anchor: ROOT, expr: expr.clone() };
        self.find_anchor(&mut placed.expr, true, is_part, &mut placed.anchor);
        self.substitute(&mut placed.expr, true, is_part, placed.anchor);
        placed
    }

    fn find_anchor(&self, expr: &mut Expr, is_outer: bool, is_part: bool, anchor: &mut usize) {
        let own = match self.meaning(expr, is_part) {
            Some(placed) => placed.map(|it| it.anchor),
            None => self.focus.filter(|_| starts_at_focus(expr)),
        };
        *anchor = own.filter(|_| is_outer).unwrap_or(ROOT).max(*anchor);
        for (part, has_same_focus) in expr.parts_mut() {
            self.find_anchor(part, is_outer && has_same_focus, is_part, anchor);
        }
    }

    fn substitute(&self, expr: &mut Expr, is_outer: bool, is_part: bool, anchor: usize) {
        let unknown = || ExprKind::Variable(Name::new("", "unknown"));
        expr.id = NodeId::NONE;
        match self.meaning(expr, is_part) {
            Some(Some(placed)) if placed.anchor == anchor && is_outer => *expr = placed.expr,
            Some(Some(placed)) if placed.anchor == ROOT => *expr = path(Start::Root, placed.expr),
            Some(_) => expr.kind = unknown(),
            None if is_outer
                && starts_at_focus(expr)
                && (self.focus != Some(anchor) || is_position(expr)) =>
            {
                expr.kind = unknown();
            }
            None => {
                for (part, has_same_focus) in expr.parts_mut() {
                    self.substitute(part, is_outer && has_same_focus, is_part, anchor);
                }
            }
        }
    }

    /// What a variable or `current()` stands for, if it is one of those.
    fn meaning(&self, expr: &Expr, is_part: bool) -> Option<Option<Placed>> {
        if expr.calls("current") && !is_part {
            return Some(self.focus.map(|anchor| Placed { anchor, expr: dot() }));
        }
        let ExprKind::Variable(name) = &expr.kind else { return None };
        Some(self.variables.iter().rfind(|it| it.0 == *name).and_then(|it| it.1.clone()))
    }

    /// From the document node, with a predicate for each branch but the one towards `next`.
    fn path_to(&self, anchor: usize, next: Option<usize>) -> Expr {
        let own = self.filtered(anchor, next);
        if anchor == ROOT {
            return unplaced(ExprKind::Path(Start::Context, vec![own]));
        }
        let before = self.path_to(self.anchors[anchor].parent, Some(anchor));
        unplaced(ExprKind::Path(Start::Context, vec![step(StepKind::Expr(before.into())), own]))
    }

    fn filtered(&self, anchor: usize, next: Option<usize>) -> Step {
        let branches = (anchor + 1..self.anchors.len())
            .filter(|&it| self.anchors[it].parent == anchor && Some(it) != next);
        let branches = branches
            .map(|it| unplaced(ExprKind::Path(Start::Context, vec![self.filtered(it, None)])));
        let Anchor { path, conditions, .. } = &self.anchors[anchor];
        let predicates = conditions.iter().cloned().chain(branches).collect();
        Step { predicates, ..step(StepKind::Expr(path.clone().into())) }
    }
}

fn is_position(expr: &Expr) -> bool {
    expr.as_call().is_some_and(|(name, _)| matches!(&*name.local, "position" | "last"))
}

fn starts_at_focus(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Path(Start::Root, _) => false,
        ExprKind::Path(_, steps) => !matches!(steps[0].kind, StepKind::Expr(_)),
        _ => reads_focus(expr),
    }
}

fn call(function: &str, argument: Expr) -> Expr {
    let name = Name::new(FUNCTIONS_NAMESPACE, function);
    unplaced(ExprKind::Call { name, arguments: vec![argument], is_arrow: false })
}

/// The expression, evaluated at the start of a path.
fn path(start: Start, expr: Expr) -> Expr {
    match expr.kind {
        ExprKind::Literal(_) | ExprKind::Path(Start::Root, _) => expr,
        _ => unplaced(ExprKind::Path(start, vec![step(StepKind::Expr(expr.into()))])),
    }
}

/// Whether it surely gives nodes of the document, each once.
fn gives_nodes(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Path(_, steps) => steps.iter().all(|it| match &it.kind {
            StepKind::Expr(inner) => gives_nodes(inner),
            _ => true,
        }),
        ExprKind::Union(all) => all.iter().all(gives_nodes),
        ExprKind::Binary(Operator::Intersect | Operator::Except, left, _) => gives_nodes(left),
        ExprKind::If { then, otherwise, .. } => gives_nodes(then) && gives_nodes(otherwise),
        ExprKind::Sequence(all) => all.is_empty(),
        _ => false,
    }
}

/// The nodes, each of which gives the expression one item: `a` for `a/string()` or `data(a)`.
fn counted(expr: &Expr) -> Option<Expr> {
    const GIVE_ONE: [&str; 9] = [
        "string",
        "normalize-space",
        "number",
        "name",
        "local-name",
        "upper-case",
        "lower-case",
        "concat",
        "string-length",
    ];
    let gives_one = |it: &Expr| GIVE_ONE.iter().any(|local| it.calls(local));
    match &expr.kind {
        _ if gives_nodes(expr) => Some(expr.clone()),
        ExprKind::Path(start, steps) => {
            let (Step { kind: StepKind::Expr(last), predicates, .. }, before) =
                steps.split_last()?
            else {
                return None;
            };
            let before =
                (!before.is_empty()).then(|| unplaced(ExprKind::Path(*start, before.to_vec())))?;
            (predicates.is_empty() && gives_one(last) && gives_nodes(&before)).then_some(before)
        }
        ExprKind::SimpleMap(all) if all[1..].iter().all(gives_one) => counted(&all[0]),
        ExprKind::Bound { binding: pleach_ir::Binding::For, source, body, .. }
            if gives_one(body) =>
        {
            counted(source)
        }
        ExprKind::Call { name, arguments, .. }
            if matches!(&*name.local, "data" | "reverse" | "distinct-values")
                && *name.namespace == *FUNCTIONS_NAMESPACE =>
        {
            counted(arguments.first()?)
        }
        _ => None,
    }
}
