//! `query`, `match` and `run`. Their results go to the listener as the documents are read.

use std::path::{Path, PathBuf};

use pleach_hir::{Item, ItemKind, Origin};
use pleach_paths::At;

pub use crate::documents::is_xml;
use crate::{
    Exit, Result, ResultOptions, Session, bail,
    explain::SourceText,
    results::{Job, Task},
    session::require_known,
};

/// Runs an XPath expression, from the nodes of the path `at` or else from the document node.
pub fn query(
    session: &Session<'_>,
    xpath: &str,
    at: Option<&str>,
    documents: &[PathBuf],
    options: ResultOptions,
) -> Result<Exit> {
    let (xpath, at) = (session.late(xpath)?, session.late_at(at)?);
    // With an input type, a mistake shows even where other branches give results.
    let context = at.as_ref().map_or(Some(At::Document), |at| at.ready().cloned().map(At::Nodes));
    if let (Some(at), Some(expr)) = (context, xpath.ready())
        && session.env.input.origin != Origin::Unknown
    {
        let findings = session.env.analyze(&session.db, |analysis| analysis.check_paths(&at, expr));
        session.tell_findings(&xpath, &findings);
    }
    Job::new(vec![Task::Query { at: at.as_ref(), xpath: &xpath }], session, options).run(documents)
}

/// Evaluates an XPath expression that needs no document.
pub fn evaluate(session: &Session<'_>, xpath: &str, options: ResultOptions) -> Result<Exit> {
    let xpath = &session.late(xpath)?;
    Job::new(vec![Task::Query { at: None, xpath }], session, options).run_alone()
}

/// Matches a pattern against each document's root element.
pub fn matches(
    session: &Session<'_>,
    pattern: &str,
    documents: &[PathBuf],
    options: ResultOptions,
) -> Result<Exit> {
    Job::new(vec![Task::Match(&session.late(pattern)?)], session, options).run(documents)
}

/// Runs the queries and matches of a `.pleach` file, or `only` some, on the documents or else on
/// its samples.
pub fn run(
    session: &Session<'_>,
    file: &Path,
    only: &[String],
    documents: &[PathBuf],
    options: ResultOptions,
) -> Result<Exit> {
    let (program, scope) = session.program(file)?;
    let names = program.queries.iter().map(|(name, _)| name);
    require_known(only, names, "query or match", file)?;

    let is_chosen = |name: &str| only.is_empty() || only.iter().any(|it| it == name);
    let chosen = program.queries.iter().filter(|(name, _)| is_chosen(name));
    let tasks = chosen.filter_map(|(name, runnable)| {
        let kinds = [ItemKind::Query, ItemKind::Match];
        let source = SourceText::declaration(&session.db, &program, &kinds, name)?;
        Some(Task::Declared { name, runnable, source })
    });
    let tasks: Vec<_> = tasks.collect();
    if tasks.is_empty() {
        let advice =
            if program.rules.is_empty() { "" } else { "; `pleach rewrite` applies its rules" };
        bail!("`{}` has no query and no match to run{advice}", file.display());
    }

    let env = if session.env.input.origin == Origin::Unknown { &program.env } else { &session.env };
    let loader = pleach_hir::document_loader(&session.db, program.file.path(&session.db));
    let is_sample = |item: &Item<'_>| item.kind(&session.db) == Some(ItemKind::Sample);
    let names_samples = pleach_hir::items(&session.db, program.file).iter().any(is_sample);
    if documents.is_empty() && program.samples.is_empty() && names_samples {
        bail!(
            "the samples of `{}` match no file: correct them, or name a document",
            file.display()
        );
    }
    let documents = if documents.is_empty() { &program.samples } else { documents };
    let (loader, queries, home) = (&loader, &program.trees, file.to_owned());
    Job { scope, env, loader, queries, home, ..Job::new(tasks, session, options) }.run(documents)
}
