//! The checks of a `.pleach` file against its input type.

pub(crate) mod ahead;
mod assertion;
mod emptiness;
mod matching;
mod query;
pub(crate) mod results;
mod rules;
mod shadowing;
mod undefined;
mod unused;

use std::{path::Path, sync::Arc};

use pleach_ir::{Expr, NodeId};
use pleach_lower as lower;
use pleach_paths::Finding;
use pleach_syntax::AstNode;
use rustc_hash::FxHashSet;

use crate::{
    TextRange,
    base::{Code, Db, Diagnostic, File, Location, Settings, words},
    findings::{self, Host, Site},
    inputs::{
        Environment, InputType, Origin, configured_input,
        environment::item_environment,
        file_input,
        input_type::{clash, own_input},
        sample,
    },
    item_tree::{Item, ItemKind, by_kind},
    names::{graph, source_errors},
};

pub(crate) fn diagnostics(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let mut all = source_errors(db, file);
    undefined::add_fixes(db, file, &mut all);
    let prepare = |db: &dyn Db, index: usize| _ = analysis(db, crate::items(db, file)[index]);
    let items = crate::items(db, file);
    ahead::for_each(db, items.len(), &prepare, |index| {
        all.extend(items[index].place(db, analysis(db, items[index])));
    });
    all.extend(clash_with_input(db, file));
    all.extend(emptiness::check(db, file));
    all.extend(shadowing::check(db, file));
    all.extend(results::check(db, file));
    all.extend(unused::check(db, file));
    all.extend(sample::unreadable(db, file));
    all.extend(invalid_samples(db, file));
    all
}

/// The engines know definitions by name alone, so a file cannot redefine one of its input type.
fn clash_with_input(db: &dyn Db, file: File) -> Option<Diagnostic> {
    if own_input(db, file).origin != Origin::Unknown {
        return None;
    }
    let item = clash(db, file, &configured_input(db, file)?.input)?;
    let message = format!(
        "`{}` is also a name of the schema that this file is checked against",
        item.name(db)?
    );
    let error = Diagnostic::new(Code::DuplicateName, item.name_location(db), message);
    Some(error.note("rename it, or give the file an `input` of its own"))
}

fn invalid_samples(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let (mut errors, mut seen) = (Vec::new(), FxHashSet::default());
    let declarations = &by_kind(db, file).samples;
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
fn usable_input(db: &dyn Db, file: File) -> Arc<InputType> {
    let input = file_input(db, file);
    if emptiness::is_empty_input(db, input) {
        InputType::anyone(db, Origin::Broken)
    } else {
        input.clone()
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
        words::quote(&self.item.text(self.db)[range])
    }
}
