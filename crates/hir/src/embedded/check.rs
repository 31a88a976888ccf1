//! The diagnostics that lie in one stylesheet or rule set.

mod dialect;
mod expressions;
mod names;
mod unused;

use pleach_embedded::{Include, IncludeKind, Language, Source, skipped_binding};
use rustc_hash::FxHashSet;

use super::{competition, dead, files, includers, input, items, program, sources, values};
use crate::{Code, Db, Diagnostic, File, FileKind, Location, Origin, Severity};

pub(crate) fn diagnostics(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    match (files::language(db, file), file.kind(db)) {
        (None, FileKind::Other | FileKind::Program) => return Vec::new(),
        (Some(Language::Program), _) => return in_program(db, file),
        _ => {}
    }
    let mut all = Vec::from_iter(flaw(db, file));
    all.extend(missing_includes(db, file));
    all.extend(not_checked(db, file).or_else(|| no_schema(db, file)));

    let linked = program::of(db, file);
    for module in linked.modules_with(db, file) {
        for (place, message) in &items::module(db, module).errors {
            all.push(Diagnostic::new(Code::Syntax, place.clone().into(), *message));
        }
    }
    all.extend(expressions::errors(db, linked, file));
    all.extend(dialect::check(db, linked, file));
    all.extend(names::check(db, linked, file));
    all.extend(unused::check(db, linked, file));
    all.extend(values::check(db, linked, file, dead::check(db, linked, file)));
    all.extend(super::output::check(db, linked, file));
    all.extend(competition::shadowed(db, linked, file));
    // In a cycle, templates have no precedence to compete at.
    let cycles = circular_includes(db, file);
    all.extend(if cycles.is_empty() { competition::ambiguous(db, linked, file) } else { cycles });
    own(db, file, all)
}

fn in_program(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    if !Source::IS_SUPPORTED {
        let start = Location::of(file.path(db), 0..0);
        let warning =
            Diagnostic::new(Code::NotChecked, start, "this build of Pleach cannot read programs");
        return vec![warning.note("build it with the feature `programs`")];
    }
    let (linked, mut all) = (program::of(db, file), Vec::new());
    if linked.declarations_with(db, file).next().is_some() {
        all.extend(no_schema(db, file));
        if !sources::has_errors(db, file) {
            // The hints are about strings that may be no paths.
            let errors = expressions::errors(db, linked, file).into_iter();
            all.extend(errors.filter(|it| it.severity != Severity::Hint));
        }
        all.extend(dead::check(db, linked, file));
    }
    for (place, why) in &items::module(db, file).skipped {
        let skipped = Diagnostic::new(Code::NotChecked, place.clone().into(), *why);
        all.push(skipped.severity(Severity::Hint));
    }
    own(db, file, all)
}

/// Those that lie in the file, each once.
fn own(db: &dyn Db, file: File, mut all: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let mut seen = FxHashSet::default();
    // A broken pattern never fires, which need not be said too.
    let is_error = |it: &&Diagnostic| it.severity == Severity::Error;
    let errors: Vec<_> = all.iter().filter(is_error).map(|it| it.location.range).collect();
    all.retain(|it| {
        it.code != Code::Unused
            || !errors.iter().any(|&error| it.location.range.contains_range(error))
    });
    all.retain(|it| {
        it.location.path == *file.path(db) && seen.insert((it.location.range, it.code))
    });
    all
}

/// The first thing that keeps it from being XML, or from being what its name says.
pub(super) fn flaw(db: &dyn Db, file: File) -> Option<Diagnostic> {
    let files::Read { document, doctype_fault } = files::read(db, file);
    if let Some((range, message)) = &document.flaw {
        let error =
            Diagnostic::new(Code::Syntax, Location::new(document.path.clone(), *range), message);
        let cause = doctype_fault.as_ref().filter(|_| file.text(db)[*range].starts_with('&'));
        let notes =
            cause.into_iter().flat_map(|it| [Some(&it.message), it.help.as_ref()]).flatten();
        return Some(notes.fold(error, Diagnostic::note));
    }
    if let Some(error) = files::ill_formed(db, file) {
        return Some(Diagnostic::from_xml(db, Code::Syntax, error, file.path(db)));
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
    let missing = |include: Include| {
        let error = files::resolve(db, file, &include)
            .err()
            .filter(|_| include.kind != IncludeKind::Schema)?;
        let location = file.location(db, include.range);
        let mut missing = Diagnostic::new(Code::BadImport, location, error.message);
        missing.notes.extend(error.help);
        if files::language(db, file) == Some(Language::Xslt) {
            missing.message += " (XTSE0165)";
        }
        let missing = missing.note("without it, no path can be proved dead");
        // A processor may well fetch what Pleach will not, or leave it out.
        let may_do = include.href.contains("://") || include.is_conditional;
        // Or its host may resolve a scheme of its own, such as `plugin:`.
        let scheme = include.href.split_once(':').map(|it| it.0);
        let is_custom = scheme.is_some_and(|it| it.len() > 1 && it != "file" && !it.contains('/'));
        Some(if may_do {
            missing.severity(Severity::Hint)
        } else if is_custom {
            missing.severity(Severity::Warning)
        } else {
            missing
        })
    };
    files::read(db, file).document.includes().into_iter().filter_map(missing).collect()
}

/// Schematron may include a part of itself, so its reader finds the cycles as it expands them.
fn circular_includes(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    if files::language(db, file) != Some(Language::Xslt) {
        return Vec::new();
    }
    let ancestors = includers::ancestors(db, file);
    let circular = |include: Include| {
        files::resolve(db, file, &include)
            .ok()
            .filter(|it| ancestors.contains(it) && !include.is_conditional)?;
        let location = file.location(db, include.range);
        let code = if include.kind == IncludeKind::Import { "XTSE0210" } else { "XTSE0180" };
        let message = format!("`{}` leads back to this stylesheet ({code})", include.href);
        let mend = "XSLT forbids that: move what both need into a module of its own";
        Some(Diagnostic::new(Code::BadImport, location, message).note(mend))
    };
    files::read(db, file).document.includes().into_iter().filter_map(circular).collect()
}

fn not_checked(db: &dyn Db, file: File) -> Option<Diagnostic> {
    let (binding, place) = skipped_binding(&files::read(db, file).document)?;
    let message = format!("these rules are not checked, as their query binding is `{binding}`");
    let warning = Diagnostic::new(Code::NotChecked, place.into(), message);
    Some(
        warning.note("Pleach reads the bindings for XSLT and XPath, such as `xslt2` and `xpath31`"),
    )
}

fn no_schema(db: &dyn Db, file: File) -> Option<Diagnostic> {
    let is_root = includers::roots(db, file) == [file];
    let origin = input::of(db, file).environment(db).input.origin;
    let what = match files::language(db, file).filter(|_| is_root && origin == Origin::Unknown)? {
        Language::Xslt => "this stylesheet's input",
        Language::Schematron => "the documents that these rules check",
        Language::Program => "the documents that this program reads",
    };
    let message = format!("no schema is named for {what}, so dead paths cannot be found");
    let root = files::read(db, file).document.root_place();
    let hint = Diagnostic::new(Code::NoSchema, root.into(), message);
    Some(hint.note("pass `--schema FILE`, or run `pleach init` to write a `pleach.toml`"))
}
