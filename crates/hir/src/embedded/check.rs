//! The diagnostics that lie in one stylesheet or rule set.

use pleach_embedded::{Language, Role, Text};
use pleach_ir::nearest;
use pleach_lower::{MAX_SUGGESTIONS, Problem, Reference, Target};
use rustc_hash::FxHashSet;

use super::{
    Embedded, expressions, files,
    includers::{self, Provider},
    input, paths, rivals,
};
use crate::{Code, Db, Diagnostic, File, FileKind, Location, Origin, Severity, words};

/// The usual implementation of Schematron declares these in every rule set.
const SKELETON_PARAMETERS: [&str; 4] =
    ["archiveDirParameter", "archiveNameParameter", "fileDirParameter", "fileNameParameter"];

pub(crate) fn diagnostics(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    if files::language(db, file).is_none() && file.kind(db) == FileKind::Other {
        return Vec::new();
    }
    let mut all = Vec::from_iter(flaw(db, file));
    all.extend(missing_includes(db, file));
    all.extend(no_schema(db, file));

    let linked = files::linked(db, file);
    for module in linked.modules_with(file) {
        let errors = linked.program.modules[module].errors.iter();
        all.extend(
            errors.map(|(place, message)| {
                Diagnostic::new(Code::Syntax, place.clone().into(), *message)
            }),
        );
    }
    let mut expressions = expressions(db, file);
    expressions.retain(|it| it.source().role != Role::Blank);
    for &expression in &expressions {
        let suggests = all.len() < MAX_SUGGESTIONS;
        all.extend(
            errors(db, expression, suggests).into_iter().map(|it| placed(expression.text(), it)),
        );
    }
    all.extend(paths::check(db, file, &expressions));
    all.extend(rivals::shadowed(db, file));
    // In a cycle, templates have no precedence to compete at.
    let cycles = circular_includes(db, file);
    all.extend(if cycles.is_empty() { rivals::ambiguous(db, file) } else { cycles });

    let mut seen = FxHashSet::default();
    all.retain(|it| {
        it.location.path == *file.path(db) && seen.insert((it.location.range, it.code))
    });
    all
}

/// Moves a diagnostic from an expression's text to where that is written.
pub(super) fn placed(text: &Text, mut diagnostic: Diagnostic) -> Diagnostic {
    diagnostic.location = text.place(diagnostic.location.range).into();
    for (location, _) in &mut diagnostic.related {
        *location = text.place(location.range).into();
    }
    for mut fix in std::mem::take(&mut diagnostic.fixes) {
        let is_safe = fix.edits.iter().all(|&(range, _)| {
            text.is_editable(range) && text.place(range).path == diagnostic.location.path
        });
        if !is_safe {
            diagnostic.notes.push(fix.title);
            continue;
        }
        for (range, new) in &mut fix.edits {
            (*range, *new) = (text.place(*range).range, text.escape(new));
        }
        diagnostic.fixes.push(fix);
    }
    diagnostic
}

/// The first thing that keeps it from being XML, or from being what its name says.
fn flaw(db: &dyn Db, file: File) -> Option<Diagnostic> {
    let files::Read { document, doctype_fault } = files::read(db, file);
    if let Some((range, message)) = &document.flaw {
        let error =
            Diagnostic::new(Code::Syntax, Location::new(document.path.clone(), *range), message);
        let cause = doctype_fault.as_ref().filter(|_| file.text(db)[*range].starts_with('&'));
        let notes =
            cause.into_iter().flat_map(|it| [Some(&it.message), it.help.as_ref()]).flatten();
        return Some(notes.fold(error, Diagnostic::note));
    }
    let (what, namespace) = match (document.language(), file.kind(db)) {
        (None, FileKind::Xslt) => ("an XSLT stylesheet", "http://www.w3.org/1999/XSL/Transform"),
        (None, _) => ("a Schematron schema", "http://purl.oclc.org/dsdl/schematron"),
        _ => return None,
    };
    let error =
        Diagnostic::new(Code::Syntax, document.root_place().into(), format!("this is not {what}"));
    Some(error.note(format!("its elements must be in the namespace `{namespace}`")))
}

fn missing_includes(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let missing = |include: pleach_embedded::Include| {
        let error = files::resolve(db, file, &include.href).err()?;
        let location = Location::new(file.path(db).clone(), include.range);
        let missing = error
            .help
            .into_iter()
            .fold(Diagnostic::new(Code::BadImport, location, error.message), Diagnostic::note);
        let missing = missing.note("without it, the contexts of templates and rules are unknown");
        // A processor may well fetch what Pleach will not, or leave it out.
        let may_do = include.href.contains("://") || include.is_conditional;
        Some(if may_do { missing.severity(Severity::Hint) } else { missing })
    };
    files::read(db, file).document.includes().into_iter().filter_map(missing).collect()
}

/// Schematron may include a part of itself, so its reader finds the cycles as it expands them.
fn circular_includes(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    if files::language(db, file) != Some(Language::Xslt) {
        return Vec::new();
    }
    let ancestors = includers::ancestors(db, file, false);
    let circular = |include: pleach_embedded::Include| {
        files::resolve(db, file, &include.href)
            .ok()
            .filter(|it| ancestors.contains(it) && !include.is_conditional)?;
        let location = Location::new(file.path(db).clone(), include.range);
        let message = format!("`{}` leads back to this stylesheet", include.href);
        let mend = "XSLT forbids that: move what both need into a module of its own";
        Some(Diagnostic::new(Code::BadImport, location, message).note(mend))
    };
    files::read(db, file).document.includes().into_iter().filter_map(circular).collect()
}

fn no_schema(db: &dyn Db, file: File) -> Option<Diagnostic> {
    let is_root = includers::roots(db, file) == [file];
    let origin = input::of(db, file).environment(db).input.origin;
    let what = match files::language(db, file).filter(|_| is_root && origin == Origin::Unknown)? {
        Language::Xslt => "this stylesheet's input",
        Language::Schematron => "the documents that these rules check",
    };
    let message = format!("no schema is named for {what}, so dead paths cannot be found");
    let hint = Diagnostic::new(
        Code::NoSchema,
        files::read(db, file).document.root_place().into(),
        message,
    );
    Some(hint.note("pass `--schema FILE`, or run `pleach init` to write a `pleach.toml`"))
}

/// Syntax, prefixes, functions and variables. The ranges are the expression's own.
fn errors(db: &dyn Db, expression: Embedded, suggests: bool) -> Vec<Diagnostic> {
    let (lowered, path) = (&expression.compiled().lowered, expression.file.path(db));
    let is_fragment = expression.source().is_fragment;
    let is_schematron = || files::language(db, expression.file) == Some(Language::Schematron);
    let mut errors = Vec::new();
    for problem in &lowered.problems {
        let error = Diagnostic::from_problem(path, problem);
        let is_undefined = problem.code == pleach_lower::Code::UndefinedName;
        errors.push(match lowered.map.reference_at(problem.range.start()).map(|it| &it.target) {
            _ if is_undefined && is_fragment => continue,
            Some(Target::Prefix(prefix)) if is_undefined && is_schematron() => {
                error.note(format!("`<ns prefix=\"{prefix}\" uri=\"URI\"/>` binds it"))
            }
            Some(Target::Prefix(prefix)) if is_undefined => {
                error.note(format!("`xmlns:{prefix}=\"URI\"` binds it"))
            }
            _ => error,
        });
    }
    if !is_fragment && !expression.program.has_gap {
        errors.extend(
            lowered
                .map
                .references()
                .iter()
                .filter_map(|it| undefined(db, expression, it, suggests)),
        );
    }
    if expression.source().is_tentative {
        let soften =
            |it: Diagnostic| it.severity(Severity::Hint).note("a processor may never read this");
        errors = errors.into_iter().map(soften).collect();
    }
    errors
}

fn undefined(
    db: &dyn Db,
    expression: Embedded,
    reference: &Reference,
    suggests: bool,
) -> Option<Diagnostic> {
    let Target::Param(name) = &reference.target else { return None };
    let is_from_skeleton = SKELETON_PARAMETERS.contains(&&**name)
        && files::language(db, expression.file) == Some(Language::Schematron);
    if is_from_skeleton || !expression.declarations(name).is_empty() {
        return None;
    }
    let path = expression.file.path(db);
    let message = format!("`${name}` is not defined");
    let problem = Problem::new(pleach_lower::Code::UndefinedName, reference.range, message);
    match includers::provider(db, expression.file, name) {
        Some(Provider::Includer) => None,
        Some(Provider::Neighbour(other)) => {
            let other = words::file_name(other.path(db));
            let note =
                format!("{other} declares it, but no stylesheet in sight includes both files");
            Some(Diagnostic::from_problem(path, &problem).severity(Severity::Hint).note(note))
        }
        None => {
            let known = if suggests { expression.variables() } else { Vec::new() };
            let meant = nearest(name, known.iter().map(|it| &*it.name));
            Some(Diagnostic::from_problem(path, &problem.suggest(meant)))
        }
    }
}
