//! Paths into patterns that a person can read and run.

mod downward;

use pleach_ir::{Expr, ExprKind, NodeId, Pattern, Start, Symbol};
use pleach_patterns::{Flag, Labels, Renderer, Work, union};

use crate::{
    Analysis, At, Described, Input, Untranslatable, View, locate::every_node, meaning::Unknowns,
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
            At::Document => Expr::path(Start::Root, Vec::new()).then(expr),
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

        let any = Input::any();
        let mut analysis = Analysis::new(&any, self.definitions).with_budget(self.limit);
        analysis.begin(Unknowns::Translation, View::Full);
        let described = analysis.by_facts(&whole).map_err(|_| Untranslatable::TooComplex)?;
        match (analysis.notes.inexact, described, binders.first()) {
            (Some((id, construct)), ..) => {
                refuse(if id == NodeId::NONE { expr.id } else { id }, &construct)
            }
            (_, None, _) => refuse(expr.id, "a path to nodes that no pattern can single out"),
            (.., Some(&(id, _))) => refuse(id, "a binder in a path that does not just go down"),
            (_, Some(described), None) => Ok(described),
        }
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
