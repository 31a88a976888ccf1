//! All the diagnostics of a file of any kind, as comments and `pleach.toml` would have them.

pub mod baseline;
mod fingerprint;
mod rules;
mod silence;

use std::sync::Arc;

pub use self::fingerprint::{Fingerprint, fingerprints};
use crate::{
    base::{Code, Db, Diagnostic, File, FileKind, Location, config},
    check, embedded,
    inputs::{configured_input, file_input, load_input},
    names::{Schema, visible_schemas},
};

/// Those that the project's baseline does not hold.
pub fn diagnostics(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let all = all_diagnostics(db, file);
    let Some(baseline) = baseline::configured(db, file) else { return all };
    let mut new = baseline::read(db, baseline).sift(db, all).0;
    new.extend(baseline::mistakes(db, baseline, file));
    new
}

/// Those that lie in the file come first, in its order. The others lie in files that it names,
/// and have the place where it names them among their related ones.
pub fn all_diagnostics(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let path = file.path(db);
    if let Some(fault) = file.fault(db) {
        return vec![Diagnostic::new(Code::Unreadable, Location::of(path, 0..0), fault)];
    }
    let mut all = match file.kind(db) {
        FileKind::Pleach => check::diagnostics(db, file),
        FileKind::Config => Vec::new(),
        _ => embedded::diagnostics(db, file),
    };
    if file.kind(db) == FileKind::Other {
        all.extend(embedded::failures(db, file));
    }
    all.extend(config_errors(db, file));
    silence::apply(db, file, &mut all);
    rules::apply(db, file, &mut all);
    all.sort_by_key(|it| (it.location.path == *path).then(|| it.location.range.start()).ok_or(()));
    all
}

/// The schemas that the file imports, or is said to be about.
pub fn schemas_of(db: &dyn Db, file: File) -> Vec<Arc<Schema>> {
    if file.kind(db) == FileKind::Pleach {
        return [visible_schemas(db, file), &file_input(db, file).schemas].concat();
    }
    configured_input(db, file).map(|it| it.input.schemas.clone()).unwrap_or_default()
}

/// What is wrong with the configuration, as far as it concerns `file`.
fn config_errors(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let Some(governing) = config::governing(db, file) else { return Vec::new() };
    let mut errors = config::mistakes(db, governing).to_vec();
    for input in config::inputs_for(db, file) {
        let faults = &load_input(db, &input.source).faults;
        errors.extend(faults.iter().map(|fault| fault.named_at(&input.location)));
        if let Some((output, location)) = &input.output {
            errors.extend(load_input(db, output).faults.iter().map(|it| it.named_at(location)));
        }
    }
    errors
}
