//! All the diagnostics of a file of any kind, as comments and `pleach.toml` would have them.

mod silence;

use crate::{
    base::{Code, Db, Diagnostic, File, FileKind, Location, config},
    check, embedded,
    inputs::load_input,
};

/// Those that lie in the file come first, in its order. The others lie in files that it names,
/// and have the place where it names them among their related ones.
pub fn diagnostics(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let path = file.path(db);
    if let Some(fault) = file.fault(db) {
        return vec![Diagnostic::new(Code::Unreadable, Location::of(path, 0..0), fault)];
    }
    let mut all = match file.kind(db) {
        FileKind::Pleach => check::diagnostics(db, file),
        FileKind::Config => Vec::new(),
        FileKind::Xslt | FileKind::Schematron | FileKind::Other => embedded::diagnostics(db, file),
    };
    all.extend(config_errors(db, file));
    silence::apply(db, file, &mut all);
    config::apply_severities(db, file, &mut all);
    all.sort_by_key(|it| (it.location.path == *path).then(|| it.location.range.start()).ok_or(()));
    all
}

/// What is wrong with the configuration, as far as it concerns `file`.
fn config_errors(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let Some(governing) = config::governing(db, file) else { return Vec::new() };
    let mut errors = config::mistakes(db, governing).to_vec();
    for input in config::inputs_for(db, file) {
        let faults = &load_input(db, &input.source).faults;
        errors.extend(faults.iter().map(|fault| fault.named_at(&input.location)));
    }
    errors
}
