//! The errors that keep a `.pleach` file from being run. None depends on the input type.

mod declarations;
pub(crate) mod rules;

use pleach_lower as lower;
use rustc_hash::FxHashSet;

use crate::{
    base::{Code, Db, Diagnostic, File},
    item_tree::by_kind,
    names::{
        faults::{faults, with_suggestions},
        graph, named_file, scope, visible_files,
    },
};

/// Those of the file, and of all that it imports.
pub fn source_errors(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let mut errors = own_errors(db, file).to_vec();
    if scope::imports_too_many(db, file) {
        return errors;
    }
    let mut seen = FxHashSet::from_iter([file]);
    for &import in &by_kind(db, file).imports {
        let imported = named_file(db, import).map_or(&[][..], |it| visible_files(db, it));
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
    for &rule in &by_kind(db, file).rules {
        errors.extend(rule.place(db, rules::faults(db, rule)));
    }
    errors
}
