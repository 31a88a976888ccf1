//! `check`: the diagnostics of `.pleach`, XSLT and Schematron files.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

use pleach_hir::{self as hir, Code, Database, Db, FileKind, InputSource, Severity, words};

use crate::{Context, Exit, InputOptions, Remark, Report, Result, schemas};

pub struct Checked {
    pub files: Vec<PathBuf>,
    pub reports: Vec<Report>,
    /// A file or a folder could not be read.
    pub has_failed: bool,
}

/// Checks the files, the folders' files, and all that those include.
pub fn check(
    cx: Context<'_>,
    db: &mut Database,
    paths: &[PathBuf],
    input: &InputOptions,
) -> Result<Checked> {
    let input = schemas::input_source(cx, db, input)?;
    if input != InputSource::default() {
        db.set_input(input);
    }

    let (mut files, mut has_failed) = (Vec::new(), false);
    for found in cx.files(paths, |path| is_checked(db, path)) {
        let error = match found {
            Ok(path) if is_something_else(db, &path) => Remark::error(format!(
                "`{}` is no .pleach, XSLT or Schematron file; documents are checked by `pleach validate`",
                path.display()
            ))
            .into(),
            Ok(path) => {
                files.push(path);
                continue;
            }
            Err(error) => error,
        };
        cx.tell(error);
        has_failed = true;
    }
    db.set_checked(&files);
    files.extend(hir::embedded::included_by(db, &files));
    let all = cx.system.map(&files, || db.clone(), |db, path| hir::diagnostics(db, db.file(path)));

    // A fault in a file that several others name is told once, and so is the lack of a schema.
    let mut seen = HashSet::new();
    let all = all.iter().flatten().filter(|it| {
        seen.insert((it.code, (it.code != Code::NoSchema).then_some((&it.location, &it.message))))
    });
    let reports: Vec<Report> = all.map(|it| Report::of(db, it.clone())).collect();
    has_failed |= reports.iter().any(|it| it.diagnostic.code == Code::Unreadable);
    Ok(Checked { files, reports, has_failed })
}

/// A schema is checked, for the Schematron in it, only if `pleach.toml` lists it.
fn is_checked(db: &Database, path: &Path) -> bool {
    FileKind::of(path) != FileKind::Other || hir::is_listed(db, path)
}

/// A file that is named outright may have any extension, but must then hold a path.
fn is_something_else(db: &Database, path: &Path) -> bool {
    let file = db.file(path);
    !is_checked(db, path)
        && file.fault(db).is_none()
        && hir::embedded::expressions(db, file).is_empty()
}

impl Checked {
    pub fn count(&self, severity: Severity) -> usize {
        self.reports.iter().filter(|it| it.diagnostic.severity == severity).count()
    }

    /// If `is_strict`, a warning is a "no" too.
    pub fn exit(&self, is_strict: bool) -> Exit {
        match (self.count(Severity::Error), self.count(Severity::Warning)) {
            _ if self.has_failed => Exit::Failed,
            (0, warnings) if warnings == 0 || !is_strict => Exit::Done,
            _ => Exit::No,
        }
    }

    pub fn summary(&self) -> String {
        if self.files.is_empty() {
            return "There is no .pleach, XSLT or Schematron file to check.".to_owned();
        }
        let kinds = [Severity::Error, Severity::Warning, Severity::Hint].into_iter();
        let found = kinds.filter(|&it| self.count(it) > 0);
        let found: Vec<String> = found.map(|it| words::count(self.count(it), it.name())).collect();
        let found =
            if found.is_empty() { "no problems".to_owned() } else { words::list(&found, "and") };
        format!("Checked {}: {found}.", words::count(self.files.len(), "file"))
    }
}
