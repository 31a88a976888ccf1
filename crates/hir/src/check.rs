//! All the diagnostics of a file.

mod ahead;
mod assertion;
mod declarations;
mod emptiness;
mod matching;
mod query;
mod rules;
mod shadowing;
mod unused;

use std::{path::Path, sync::Arc};

use pleach_ir::{Expr, NodeId};
use pleach_lower as lower;
use pleach_paths::Finding;
use pleach_syntax::AstNode;
use rustc_hash::FxHashSet;

use crate::{
    Code, Db, Diagnostic, Environment, File, FileKind, Item, ItemKind, Location, Origin, TextRange,
    config,
    db::Settings,
    environment::item_environment,
    faults::{faults, with_suggestions},
    file_input,
    findings::{self, Host, Site},
    graph,
    item::outline,
    sample, scope, silence, visible_files,
};

/// Those that lie in the file come first, in its order. The others lie in files that it names,
/// and have the place where it names them among their related ones.
pub fn diagnostics(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let path = file.path(db);
    if let Some(fault) = file.fault(db) {
        return vec![Diagnostic::new(Code::Unreadable, Location::of(path, 0..0), fault)];
    }
    let mut all = match file.kind(db) {
        FileKind::Pleach => source_diagnostics(db, file),
        FileKind::Config => Vec::new(),
        FileKind::Xslt | FileKind::Schematron | FileKind::Other => {
            crate::embedded::diagnostics(db, file)
        }
    };
    all.extend(config::diagnostics_for(db, file));
    silence::apply(db, file, &mut all);
    config::apply_severities(db, file, &mut all);
    all.sort_by_key(|it| (it.location.path == *path).then(|| it.location.range.start()).ok_or(()));
    all
}

/// The errors that keep a `.pleach` file from being run. None depends on the input type.
pub fn source_errors(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let mut errors = own_errors(db, file).to_vec();
    if scope::imports_too_many(db, file) {
        return errors;
    }
    let mut seen = FxHashSet::from_iter([file]);
    for &import in &outline(db, file).imports {
        let imported = crate::named_file(db, import).map_or(&[][..], |it| visible_files(db, it));
        for &other in imported.iter().filter(|&&other| seen.insert(other)) {
            // A cycle through this file is reported here.
            let theirs = own_errors(db, other)
                .iter()
                .filter(|it| !declarations::is_cycle_through(db, it, other, file))
                .cloned();
            errors.extend(theirs.map(|it| it.related(import.string_location(db), "imported here")));
        }
    }
    errors
}

#[salsa::tracked(returns(deref))]
fn own_errors(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    // A name that cannot be found may well be in the file that cannot be found.
    let lacks_a_file = scope::imports_too_many(db, file)
        || visible_files(db, file)[1..].iter().any(|it| it.fault(db).is_some());
    for &item in &graph::survey(db, file).faulty {
        let suggests = errors.len() < lower::MAX_SUGGESTIONS && !lacks_a_file;
        let faults = if suggests { with_suggestions(db, item) } else { faults(db, item) };
        let placed = faults.diagnostics.iter().map(|fault| fault.placed(db, item));
        errors.extend(placed.filter(|it| !(lacks_a_file && it.code == Code::UndefinedName)));
    }
    errors.extend(declarations::check(db, file));
    for &rule in &outline(db, file).rules {
        errors.extend(placed(db, rule, rules::faults(db, rule)));
    }
    errors
}

fn source_diagnostics(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let mut all = source_errors(db, file);
    ahead::for_each_item(db, file, |item| all.extend(placed(db, item, analysis(db, item))));
    all.extend(declarations::clash_with_input(db, file));
    all.extend(emptiness::check(db, file));
    all.extend(shadowing::check(db, file));
    all.extend(unused::check(db, file));
    all.extend(unreadable_samples(db, file));
    all.extend(invalid_samples(db, file));
    all
}

pub(crate) fn unreadable_samples(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    for &item in &outline(db, file).samples {
        match sample::declared(db, item) {
            Ok(files) => {
                let faults = files.iter().filter_map(|&it| sample::read(db, it).as_ref().err());
                errors.extend(faults.map(|fault| fault.named_at(&item.string_location(db))));
            }
            Err(message) => errors.push(Diagnostic::new(
                Code::InvalidDocument,
                item.string_location(db),
                message,
            )),
        }
    }
    errors
}

fn invalid_samples(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let (mut errors, mut seen) = (Vec::new(), FxHashSet::default());
    let declarations = &outline(db, file).samples;
    // Against an empty type every sample is invalid, and the fault is not theirs.
    if declarations.is_empty() || usable_input(db, file).origin != Origin::Declared {
        return errors;
    }
    for &item in declarations {
        for &sample in sample::declared(db, item).iter().flatten().filter(|&&it| seen.insert(it)) {
            let violations = sample::violations(db, file, sample).iter().cloned();
            errors.extend(violations.map(|it| it.related(item.string_location(db), "named here")));
        }
    }
    errors
}

/// The file's input type, unless that has no value: then every path would be dead.
#[salsa::tracked]
fn usable_input(db: &dyn Db, file: File) -> Arc<crate::InputType> {
    let input = file_input(db, file);
    match emptiness::is_empty_input(db, input) {
        true => crate::InputType::anyone(db, Origin::Broken),
        false => input.clone(),
    }
}

/// What the engines find in one declaration, with ranges that count from its start.
#[salsa::tracked(returns(deref))]
fn analysis<'db>(db: &'db dyn Db, item: Item<'db>) -> Vec<Diagnostic> {
    use lower::Item as I;
    // What is half typed is no path yet.
    if !item.parse(db).errors().is_empty() || !item.is_usable(db) {
        return Vec::new();
    }
    if graph::reaches_too_many_queries(db, item) {
        let is_claim = item
            .syntax(db)
            .is_some_and(|it| it.kind() == ItemKind::Assert || it.annotation().is_some());
        let code = if is_claim { Code::Unproved } else { Code::TooComplex };
        let message =
            format!("this builds on more than {} queries, and is not checked", graph::MAX_QUERIES);
        return vec![Diagnostic::new(code, item.location(db, item.local_name_range(db)), message)];
    }
    match item.value(db) {
        Some(I::Query { annotation, at, body, .. }) => {
            query::check(&Checker::new(db, item), annotation.as_ref(), at.as_ref(), body)
        }
        Some(I::Match { pattern, .. }) => matching::check(&Checker::new(db, item), pattern),
        Some(I::Rule(rule)) => rules::check(&Checker::new(db, item), rule),
        Some(I::Assert { negated, relation, sides }) => {
            assertion::check(&Checker::new(db, item), *negated, *relation, sides)
        }
        _ => Vec::new(),
    }
}

fn placed(db: &dyn Db, item: Item<'_>, diagnostics: &[Diagnostic]) -> Vec<Diagnostic> {
    let place = |it: &Diagnostic| {
        let offset = item.offset(db);
        it.clone().map_ranges(|range| range + offset)
    };
    diagnostics.iter().map(place).collect()
}

/// One declaration under analysis. All ranges count from its start.
struct Checker<'db> {
    db: &'db dyn Db,
    item: Item<'db>,
    env: Environment,
}

impl<'db> Checker<'db> {
    fn new(db: &'db dyn Db, item: Item<'db>) -> Checker<'db> {
        Checker { db, item, env: item_environment(db, item, usable_input(db, item.file(db))) }
    }

    /// Whether an answer of "no" could be blamed on this declaration alone.
    fn can_decide(&self) -> bool {
        self.env.input.origin != Origin::Broken && self.item.lowered(self.db).problems.is_empty()
    }

    fn describe(&self, expr: &Expr, findings: &[Finding]) -> Vec<Diagnostic> {
        let site = Site {
            path: self.path(),
            text: self.item.text(self.db),
            expr,
            map: &self.item.lowered(self.db).map,
            namespaces: &self.env.namespaces,
            origin: self.env.input.origin,
            host: Host::Pleach,
        };
        findings.iter().filter_map(|finding| findings::describe(&site, finding)).collect()
    }

    fn diagnostic(&self, code: Code, range: TextRange, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(code, Location::new(self.path().clone(), range), message)
    }

    fn too_complex(&self, code: Code, range: TextRange, message: &str) -> Diagnostic {
        let steps = Settings::get(self.db).budget(self.db);
        let note =
            format!("the analysis reached its limit of {steps} steps; `--max-work` raises it");
        self.diagnostic(code, range, message).note(note)
    }

    fn path(&self) -> &'db Arc<Path> {
        self.item.file(self.db).path(self.db)
    }

    fn range(&self, id: NodeId) -> TextRange {
        let range = self.item.lowered(self.db).map.range(id);
        range.unwrap_or_else(|| self.item.local_name_range(self.db))
    }

    /// Where the patterns or else the paths of its body stand.
    fn sides(&self) -> Vec<TextRange> {
        let Some(declaration) = self.item.syntax(self.db) else { return Vec::new() };
        let patterns = declaration.patterns().map(|it| it.range());
        patterns.chain(declaration.exprs().map(|it| it.range())).collect()
    }

    fn quote(&self, range: TextRange) -> String {
        crate::words::quote(&self.item.text(self.db)[range])
    }
}
