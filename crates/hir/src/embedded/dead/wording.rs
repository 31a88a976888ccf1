//! The words for one dead path or pitfall, before it is weighed against the rest of the program.

use pleach_embedded::Language;
use pleach_flow::{Source, Subject};
use pleach_ir::Printer;
use pleach_paths::{Cause, Dead};

use crate::{
    Db, Diagnostic, File, Origin,
    embedded::{
        files, flow,
        items::{self, Declaration},
        program::Linked,
    },
    findings::{self, Host, Site},
    words,
};

/// For the suspect of this number, as if it were proved. The ranges are its expression's own, so
/// edits elsewhere leave it as it is.
#[salsa::tracked(returns(clone))]
pub(super) fn describe<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    file: File,
    declaration: Declaration<'db>,
    index: usize,
) -> Option<Diagnostic> {
    let suspect = flow::verdict(db, linked, declaration).suspects.get(index)?;
    let source = &declaration.item(db).expressions[suspect.expression.index()];
    let lowered = &items::routine(db, declaration).code(suspect.expression).parsed.lowered;
    let is_inputs = suspect
        .sources
        .iter()
        .any(|it| matches!(it, Source::Input | Source::Copy | Source::Opaque));
    let site = Site {
        path: file.path(db),
        text: &source.text,
        expr: &pleach_lower::approximate(&lowered.value, &()).expr,
        map: &lowered.map,
        namespaces: &source.context.namespaces,
        origin: if is_inputs {
            linked.input(db).environment(db).input.origin
        } else {
            Origin::Declared
        },
        host: match files::language(db, file) {
            Some(Language::Schematron) => Host::Schematron,
            Some(Language::Program) => Host::Program,
            _ => Host::Xslt,
        },
    };
    let mut found = findings::describe(&site, &suspect.finding)?;
    if let Some(Dead {
        cause: Cause::Step { context, found: there, ruled_out_by: None, .. }, ..
    }) = suspect.dead()
        && context.is_empty()
        && there.is_empty()
    {
        // There are too many kinds of node here to say what they hold.
        found.label = None;
    }
    if let Some(Subject::Value(value)) = &suspect.subject
        && site.text[found.location.range].starts_with('$')
    {
        // The literal is written elsewhere, so that is where the mend belongs.
        found.notes.push(format!("its value is `{}`", Printer::literal(value)));
        found.notes.extend(found.fixes.drain(..).map(|fix| fix.title));
    }
    let others: Vec<String> = suspect
        .sources
        .iter()
        .filter_map(|source| match source {
            Source::Document(name) => Some(format!("`{name}`")),
            Source::Built => Some("a tree that is built here".to_owned()),
            _ => None,
        })
        .collect();
    if !is_inputs && !others.is_empty() {
        found.notes.push(format!("the nodes here are those of {}", words::list(&others, "or")));
    }
    Some(found)
}
