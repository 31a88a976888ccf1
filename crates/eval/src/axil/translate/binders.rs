//! Paths with binders into nested loops that yield rows.
//!
//! A path is cut at each step that holds a binder. The pieces between are ordinary paths, and each
//! loop runs only over nodes from which the rest succeeds, so the work follows the output.

use pleach_ir::{self as ir, Axis, Expr, ExprKind, Function, NodeId, Symbol};
use pleach_paths::{binds, columns};

use super::{Focus, Translator};
use crate::{
    Error,
    axil::{Axil, Lambda, Reducer, Type},
    error::Result,
};

fn step_binds(step: &ir::Step) -> bool {
    step.predicates.iter().any(binds)
        || matches!(&step.kind, ir::StepKind::Expr(expr) if binds(expr))
}

/// What the user of some rows reads.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Need {
    Assignments,
    /// Also the node that the expression selects under each.
    Nodes,
}

impl Translator<'_> {
    /// The assignments of the expression's binders, perhaps with repeats.
    pub(crate) fn rows(&mut self, expr: &Expr, focus: &Focus) -> Result<Axil> {
        // This refuses what is too deep, before anything recurses without a check.
        self.term(expr, focus)?;
        Rows { columns: columns(expr), translator: self }.of(expr, focus, Need::Assignments)
    }
}

struct Rows<'t, 'a> {
    translator: &'t mut Translator<'a>,
    columns: Vec<Symbol>,
}

impl Rows<'_, '_> {
    fn of(&mut self, expr: &Expr, focus: &Focus, need: Need) -> Result<Axil> {
        if !binds(expr) {
            return self.translator.nodes(expr, focus);
        }
        match &expr.kind {
            ExprKind::Binder(name) => {
                let column = self.columns.iter().position(|column| column == name);
                Ok(Axil::Bind(column.unwrap_or_default(), Box::new(focus.node.clone())))
            }
            ExprKind::Path(start, steps) => {
                self.path(Translator::origin(*start, focus), steps, need)
            }
            ExprKind::Union(parts) | ExprKind::Or(parts) => {
                let parts = parts.iter().map(|part| self.of(part, focus, need));
                Ok(Axil::Concat(parts.collect::<Result<_>>()?))
            }
            ExprKind::And(parts) => {
                let holds = self.translator.scalar(expr, focus, Type::Boolean)?;
                let product = self.product(parts, focus, None)?;
                Ok(Axil::If(Box::new([holds, product, Axil::Nothing])))
            }
            ExprKind::Call(Function::Boolean | Function::Exists, arguments) => {
                self.of(&arguments[0], focus, need)
            }
            ExprKind::Intersect(left, right) | ExprKind::Except(left, right)
                if !binds(right) || !binds(left) =>
            {
                let selected = self.translator.nodes(expr, focus)?;
                let rows = self.of(if binds(left) { left } else { right }, focus, Need::Nodes)?;
                Ok(self.among(rows, selected))
            }
            ExprKind::Intersect(left, right) => {
                let (left, right) =
                    (self.of(left, focus, Need::Nodes)?, self.of(right, focus, Need::Nodes)?);
                let node = self.translator.supply.fresh();
                let same = self.among(right, Axil::node(node).coerce(Type::Nodes));
                Ok(left.guard(Lambda::new(node, same)))
            }
            _ => Err(Error::new(expr.id, "a binder cannot be run inside this expression")
                .help("binders stand in the predicates of paths, joined by `and`, `or` and `|`")),
        }
    }

    fn path(&mut self, from: Axil, steps: &[ir::Step], need: Need) -> Result<Axil> {
        let focus = Focus::single(from.clone());
        let Some(cut) = steps.iter().position(step_binds) else {
            return self.plain(from, steps);
        };
        let (step, rest) = (&steps[cut], &steps[cut + 1..]);
        let mut source = match &step.kind {
            ir::StepKind::Expr(inner) if binds(inner) => {
                let context = self.translator.supply.fresh();
                let focus = Focus::single(Axil::node(context));
                let mut rows = self.of(inner, &focus, Need::Nodes)?;
                if !step.predicates.is_empty() {
                    let selected = self.translator.step(step, &focus)?.normalized();
                    rows = self.among(rows, selected);
                }
                self.plain(from, &steps[..cut])?.guard(Lambda::new(context, rows))
            }
            _ => self.plain(focus.node, &steps[..=cut])?,
        };
        if !rest.is_empty() {
            let node = self.translator.supply.fresh();
            let goes_on = self.plain(Axil::node(node), rest)?.fold(Reducer::Exists);
            source = source.filter(Lambda::new(node, goes_on));
        }

        let is_read = need == Need::Nodes || rest.iter().any(step_binds);
        let mut binding = step.predicates.iter().filter(|predicate| binds(predicate));
        if !is_read
            && !source.contains(|term| matches!(term, Axil::Bind(..)))
            && let (Some(only), None) = (binding.next(), binding.next())
            && let ExprKind::Path(ir::Start::Context, inner) = &only.kind
        {
            // In `a[.//b[?x]]`, which `a` a `b` was found from makes no difference.
            return self.path(source.normalized(), inner, need);
        }
        let node = self.translator.supply.fresh();
        let rest = is_read.then(|| self.path(Axil::node(node), rest, need)).transpose()?;
        let body = self.product(&step.predicates, &Focus::single(Axil::node(node)), rest)?;
        Ok(source.guard(Lambda::new(node, body)))
    }

    /// The nodes that steps select, whatever binders they hold.
    fn plain(&mut self, from: Axil, steps: &[ir::Step]) -> Result<Axil> {
        let depth = self.translator.depth;
        let term = self.translator.path(from, steps, &Focus::single(Axil::Root));
        self.translator.depth = depth;
        super::require_nodes(term?, NodeId::NONE)
    }

    /// Every combination of the assignments of conditions that hold, and then `last`.
    fn product(&mut self, conditions: &[Expr], focus: &Focus, last: Option<Axil>) -> Result<Axil> {
        let mut product = last;
        for condition in conditions.iter().rev().filter(|condition| binds(condition)) {
            if let Some(call) = position_beside_binder(condition) {
                return Err(Error::new(
                    call,
                    "a position cannot share its predicate with a binder",
                )
                .help("give the position a predicate of its own, as in `a[1][b[?x]]`"));
            }
            let rows = self.of(condition, focus, Need::Assignments)?;
            product = Some(match product {
                Some(inner) => rows.guard(Lambda::new(self.translator.supply.fresh(), inner)),
                None => rows,
            });
        }
        let itself = [ir::Step::new(Axis::Itself, ir::NodeTest::Node)];
        product.map_or_else(|| self.plain(focus.node.clone(), &itself), Ok)
    }

    /// The rows whose node is in a sorted set.
    fn among(&mut self, rows: Axil, set: Axil) -> Axil {
        let (cache, node) = (self.translator.supply.fresh(), self.translator.supply.fresh());
        let member =
            Axil::Member(Box::new(Axil::node(node)), Box::new(Axil::Var(cache, Type::Cache)));
        Axil::Let(cache, Box::new(set), Box::new(rows.filter(Lambda::new(node, member))))
    }
}

/// A call of `position()` or `last()` that reads the focus of this predicate.
fn position_beside_binder(expr: &Expr) -> Option<NodeId> {
    match &expr.kind {
        ExprKind::Call(Function::Position | Function::Last, _) => Some(expr.id),
        ExprKind::Path(..) => None,
        _ => expr.children().into_iter().find_map(position_beside_binder),
    }
}
