//! One query or match of a job.

use pleach_hir::Runnable;
use pleach_ir::{
    Expr, Namespaces, Pattern, Symbol,
    xpath::{self, Tree, Version},
};

use super::Job;
use crate::{
    explain::{self, Sample, Sought, SourceText},
    session::LateBound,
};

pub(crate) enum Task<'a> {
    Query {
        at: Option<&'a LateBound<Expr>>,
        xpath: &'a LateBound<Expr>,
    },
    Match(&'a LateBound<Pattern>),
    /// In a `.pleach` file, which binds all its prefixes itself.
    Declared {
        name: &'a str,
        runnable: &'a Runnable,
        source: SourceText<'a>,
    },
}

impl<'a> Task<'a> {
    pub(super) fn name(&self) -> Option<&'a str> {
        match self {
            Task::Declared { name, .. } => Some(name),
            Task::Query { .. } | Task::Match(_) => None,
        }
    }

    pub(super) fn source(&self, job: &Job<'a>) -> SourceText<'a> {
        match self {
            Task::Query { xpath, .. } => SourceText::argument(xpath, &job.env.namespaces),
            Task::Match(pattern) => SourceText::argument(pattern, &job.env.namespaces),
            Task::Declared { source, .. } => *source,
        }
    }

    /// As [`LateBound::bind`].
    pub(super) fn bind(&self, root: Option<&Namespaces>) -> Result<Runnable, Symbol> {
        Ok(match *self {
            Task::Query { at, xpath } => Runnable::Query {
                at: at.map(|at| at.bind(root)).transpose()?,
                expr: xpath.bind(root)?,
            },
            Task::Match(pattern) => Runnable::Match(pattern.bind(root)?),
            Task::Declared { runnable, .. } => runnable.clone(),
        })
    }

    /// The faithful tree of a query, with the same prefixes as [`Task::bind`] gives it.
    pub(super) fn tree(&self, job: &Job<'a>, root: Option<&Namespaces>) -> Option<Tree> {
        match *self {
            Task::Query { at, xpath } => Some(pleach_hir::query_tree(
                at.and_then(|at| at.tree(root)).as_ref(),
                &xpath.tree(root)?,
            )),
            Task::Declared { name, runnable: Runnable::Query { .. }, .. } => {
                job.queries.iter().find(|it| &*it.0 == name).map(|it| it.1.clone())
            }
            Task::Declared { .. } | Task::Match(_) => None,
        }
    }

    /// Tells why it found nothing.
    pub(super) fn explain(&self, job: &Job<'a>, samples: &[Sample]) {
        let root = samples.first().map(Sample::root_namespaces);
        let Ok(bound) = self.bind(root.as_ref()) else { return };
        let verb = if matches!(bound, Runnable::Match(_)) { "matched" } else { "selected" };
        let what = match self.name() {
            Some(name) => format!("`{name}` {verb} nothing"),
            None => format!("nothing was {verb}"),
        };
        // The explanation runs parts of the path with XPath 1.0's meaning, so none may compare.
        let compares = |it: &xpath::Expr| matches!(it.kind, xpath::ExprKind::Binary(..));
        let tree = self.tree(job, None);
        if tree.is_some_and(|it| it.version != Version::Pleach && it.root.contains(&compares)) {
            return job.cx.note(what);
        }
        let (source, sought) = match (&bound, self) {
            (Runnable::Match(pattern), _) => (self.source(job), Sought::Pattern(pattern)),
            (Runnable::Query { at: Some(expr), .. }, Task::Query { at: Some(flag), .. })
                if !samples.iter().any(|sample| sample.has(expr, &job.scope)) =>
            {
                (SourceText::argument(flag, &job.env.namespaces), Sought::Path { at: None, expr })
            }
            (Runnable::Query { at, expr }, _) => {
                (self.source(job), Sought::Path { at: at.as_ref(), expr })
            }
        };
        job.cx.tell(explain::empty_result(job.cx, &what, &source, sought, &job.scope, samples));
    }
}
