//! Paths into patterns that a person can read and run.

mod downward;
mod forms;

use pleach_ir::{Expr, ExprKind, NodeId, Pattern, Symbol};
use pleach_patterns::{Exhausted, Labels, Renderer, Work, union};

use crate::{
    Analysis, At, Described, Input, Untranslatable, View, analysis::rows::count_before_binding,
    locate::every_node, meaning::Unknowns,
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
        let any = Input::any();
        let mut analysis = Analysis::new(&any, self.definitions).with_budget(self.limit);
        let mut refusal = None;
        for form in analysis.forms(&whole) {
            if let Some(described) = downward::translate(&form, self.definitions) {
                return Ok(described);
            }
            analysis.begin(Unknowns::Translation, View::Full);
            let described = analysis.by_facts(&form);
            let why = match (analysis.notes.inexact.take(), described) {
                (None, Ok(Some(described))) => return Ok(described),
                (_, Err(Exhausted)) => Err(Untranslatable::TooComplex),
                (Some((id, construct)), _) => {
                    refuse(if id == NodeId::NONE { expr.id } else { id }, &construct)
                }
                (None, _) => refuse(expr.id, "a path to nodes that no pattern can single out"),
            };
            if refusal.is_none() || form == whole {
                refusal = Some(why);
            }
        }
        refusal.unwrap_or(Err(Untranslatable::TooComplex))
    }

    /// The translation for every axis: the term that the analysis itself works with.
    fn by_facts(&mut self, expr: &Expr) -> Work<Option<Described>> {
        let mut expr = expr.clone();
        count_before_binding(&mut expr, self.definitions);
        let Some(condition) = self.marking(&expr).filter(|_| self.notes.inexact.is_none()) else {
            return Ok(None);
        };
        if !self.calculus().has_binders_in_line(condition) {
            let construct = "a binder that is reached only by counting backward, or on both sides of `intersect`";
            self.notes.inexact = Some((expr.id, construct.into()));
            return Ok(None);
        }
        let term = self.calculus().term(condition)?;
        self.budget.spend(0)?;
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
        documents.retain(|it| !matches!(it, Pattern::Bind(inner, ..) if **inner == Pattern::None));
        let pattern = match union(documents) {
            Pattern::None => Pattern::Bind(Pattern::None.into(), RESULT.into(), NodeId::NONE),
            pattern => pattern,
        };
        let (pattern, helpers) = renderer.finish(&mut engine, pattern)?;
        Ok((!renderer.lossy).then_some(Described { pattern, helpers }))
    }
}
