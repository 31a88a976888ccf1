//! Paths into patterns that a person can read and run.

mod downward;

use pleach_ir::{Axis, Expr, ExprKind, NodeId, Pattern, Start, Step, StepKind, Symbol};
use pleach_patterns::{Flag, Labels, Renderer, Work, union};

use crate::{
    Analysis, At, Described, Input, Untranslatable, View, binds,
    locate::every_node,
    meaning::{Unknowns, depends_on_position},
};

/// The variable that a translation binds to what the path selects.
const RESULT: &str = "x";

impl Analysis<'_> {
    /// An equivalent pattern that binds `x`, and the path's own binders, over the document node
    /// or the root element. It is equivalent in every document, whatever the input type is.
    pub fn translate(&mut self, at: &At, expr: &Expr) -> Result<Described, Untranslatable> {
        let refuse =
            |id: NodeId, what: &str| Err(Untranslatable::Construct(id, Symbol::from(what)));
        let whole = match at {
            At::Document => expr.clone(),
            At::Nodes(nodes) => nodes.then(expr),
            At::Anywhere => every_node().then(expr),
            At::Unknown => return refuse(expr.id, "an unknown context"),
        };
        if !self.is_nodes(expr) {
            return refuse(expr.id, "an expression whose value is not nodes");
        }
        let mut binders = Vec::new();
        whole.walk(&mut |part| {
            if let ExprKind::Binder(name) = &part.kind {
                binders.push((part.id, name));
            }
        });
        if let Some(&(id, _)) = binders.iter().find(|(_, name)| &***name == RESULT) {
            return refuse(id, "a binder named `x`, the name of the result");
        }
        if let Some(described) = downward::translate(&whole, self.definitions) {
            return Ok(described);
        }

        if let Some(&(id, _)) =
            binders.first().filter(|_| !self.keeps_binders_in_line(&whole, true))
        {
            return refuse(id, "a binder in a path that looks back, or before a position");
        }
        let any = Input::any();
        let mut analysis = Analysis::new(&any, self.definitions).with_budget(self.limit);
        analysis.begin(Unknowns::Translation, View::Full);
        let described = analysis.by_facts(&whole).map_err(|_| Untranslatable::TooComplex)?;
        match (analysis.notes.inexact, described) {
            (Some((id, construct)), _) => {
                refuse(if id == NodeId::NONE { expr.id } else { id }, &construct)
            }
            (None, None) => refuse(expr.id, "a path to nodes that no pattern can single out"),
            (None, Some(described)) => Ok(described),
        }
    }

    /// Whether each binder is met once, on the way forward, and never by a test for what to skip.
    fn keeps_binders_in_line(&self, expr: &Expr, outermost: bool) -> bool {
        let in_line = |step: &Step| {
            let last_count =
                step.predicates.iter().rposition(|it| depends_on_position(it, self.definitions));
            let counted = &step.predicates[..last_count.map_or(0, |index| index + 1)];
            !counted.iter().any(binds)
                && match step.kind {
                    StepKind::Axis(axis, _) => axis.is_downward() || axis == Axis::FollowingSibling,
                    StepKind::Expr(_) => counted.is_empty(),
                }
        };
        let is_plain = match &expr.kind {
            ExprKind::Path(start, steps) => {
                (outermost || *start == Start::Context) && steps.iter().all(in_line)
            }
            ExprKind::Intersect(..) | ExprKind::Except(..) | ExprKind::Query(_) => false,
            _ => true,
        };
        let outermost = outermost && matches!(expr.kind, ExprKind::Union(_));
        is_plain
            && expr.children().into_iter().all(|child| self.keeps_binders_in_line(child, outermost))
    }

    /// The translation for every axis: the term that the analysis itself works with.
    fn by_facts(&mut self, expr: &Expr) -> Work<Option<Described>> {
        let Some(selection) =
            self.selection(&At::Document, expr).filter(|_| self.notes.inexact.is_none())
        else {
            return Ok(None);
        };
        let mark = self.store.flagged(Flag::Mark, true);
        let mark = self.calculus().test(mark);
        let term = self.documents(&selection, mark)?;
        let (mut renderer, mut engine) =
            (Renderer::new(self.definitions, RESULT.into()), self.engine());
        let mut documents = Vec::new();
        for step in engine.moves(term)?.iter() {
            let guard = engine.store.guard(step.guard);
            if engine.store.is_nullable(step.rest)
                && renderer.is_viable(&mut engine, guard.content)?
            {
                documents.push(renderer.guard(&mut engine, guard, Labels::DOCUMENT)?);
            }
        }
        let pattern = match union(documents) {
            Pattern::None => Pattern::Bind(Pattern::None.into(), RESULT.into(), NodeId::NONE),
            pattern => pattern,
        };
        let (pattern, helpers) = renderer.finish(&mut engine, pattern)?;
        Ok((!renderer.lossy).then_some(Described { pattern, helpers }))
    }
}
