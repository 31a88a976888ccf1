//! Whether an expression stays inside its context node, as a pattern's predicate must.
//!
//! It tracks the least depth below the context node that each step can reach. `b/..` goes to depth
//! 1 and back to 0, which is allowed. A further `..` would leave the subtree.

use pleach_ir::{
    Axis, Expr, ExprKind, Function, NodeId, NodeTest, Pattern, Start, StepKind, Symbol,
};

/// What an expression can see.
#[derive(Default)]
pub(crate) struct Reach<'a> {
    /// The first part that may look outside the context node's subtree, and words for it.
    pub(crate) escape: Option<(NodeId, &'static str)>,
    /// The pattern tests that may be applied to the context node itself.
    pub(crate) tests_on_context: Vec<&'a Pattern>,
    variables: Vec<(&'a Symbol, u32)>,
}

pub(crate) fn reach(expr: &Expr) -> Reach<'_> {
    let mut reach = Reach::default();
    reach.expr(expr, 0, true);
    reach
}

impl<'a> Reach<'a> {
    /// The least depth of the results, from context nodes at least `depth` deep. `outermost` says
    /// that the context position is not one that the expression itself sets.
    fn expr(&mut self, expr: &'a Expr, depth: u32, outermost: bool) -> u32 {
        match &expr.kind {
            ExprKind::Path(Start::Root, _) => self.escape(expr.id, "an absolute path"),
            ExprKind::Query(_) => self.escape(expr.id, "a query, which starts at the document"),
            ExprKind::Call(Function::Id, _) => self.escape(expr.id, "`id`"),
            ExprKind::Call(Function::Lang, _) => self.escape(expr.id, "`lang`"),
            ExprKind::Call(Function::Position | Function::Last, _) if outermost => {
                self.escape(expr.id, "a position")
            }
            ExprKind::Path(Start::Context, steps) => {
                let mut depth = depth;
                for (index, step) in steps.iter().enumerate() {
                    depth = match &step.kind {
                        StepKind::Expr(inner) => self.expr(inner, depth, outermost && index == 0),
                        StepKind::Axis(axis, test) => self.step(step.id, *axis, test, depth),
                    };
                    for predicate in &step.predicates {
                        self.expr(predicate, depth, false);
                    }
                }
                depth
            }
            ExprKind::Bound { variable, source, body, .. } => {
                let bound = self.expr(source, depth, outermost);
                self.variables.push((variable, bound));
                let depth = self.expr(body, depth, outermost);
                self.variables.pop();
                depth
            }
            ExprKind::Variable(name) => {
                self.variables.iter().rev().find(|(it, _)| *it == name).map_or(0, |(_, it)| *it)
            }
            _ => {
                let depths = expr.children().into_iter().map(|it| self.expr(it, depth, outermost));
                depths.min().unwrap_or(depth)
            }
        }
    }

    fn step(&mut self, id: NodeId, axis: Axis, test: &'a NodeTest, from: u32) -> u32 {
        let depth = match axis {
            Axis::Itself | Axis::DescendantOrSelf => from,
            _ if axis.is_downward() => from + 1,
            Axis::FollowingSibling | Axis::PrecedingSibling if from > 0 => from,
            Axis::Parent if from > 0 => from - 1,
            _ => self.escape(id, "this step"),
        };
        if let (0, NodeTest::Pattern(pattern)) = (depth, test) {
            self.tests_on_context.push(pattern);
        }
        depth
    }

    fn escape(&mut self, id: NodeId, what: &'static str) -> u32 {
        self.escape.get_or_insert((id, what));
        0
    }
}
