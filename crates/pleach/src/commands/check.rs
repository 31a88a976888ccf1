//! `pleach check`

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

use pleach_hir::{self as hir, Code, Database, Db, Diagnostic, FileKind, InputSource, words};
use rayon::prelude::*;

use crate::{
    exit::{Exit, conclude},
    flags::{InputFlags, LimitFlags},
    report::{self, Counts, ReportFormat, Reporter},
    schemas, walk,
};

#[derive(clap::Args)]
pub struct Args {
    /// .pleach, XSLT and Schematron files, or folders of them.
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,
    /// Fail on warnings too.
    #[arg(long)]
    strict: bool,
    /// How to print the diagnostics; `github` makes annotations in GitHub Actions.
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let mut db = args.limits.database();
    let input = schemas::input_source(&db, &args.input)?;
    if input != InputSource::default() {
        db.set_input(input);
    }

    let mut exit = Exit::Done;
    let mut files = Vec::new();
    for found in walk::files(&args.paths, |path| is_checked(&db, path)) {
        match found {
            Ok(path) if is_something_else(&db, &path) => {
                let name = path.display();
                report::error(&format!(
                    "`{name}` is no .pleach, XSLT or Schematron file; documents are checked by `pleach validate`"
                ));
                exit = Exit::Failed;
            }
            Ok(path) => files.push(path),
            Err(error) => exit = conclude(Err(error)),
        }
    }
    db.set_checked(&files);
    files.extend(hir::embedded::included_by(&db, &files));
    let diagnostics = |db: &mut Database, path: &PathBuf| hir::diagnostics(db, db.file(path));
    let all: Vec<Vec<Diagnostic>> = files.par_iter().map_with(db.clone(), diagnostics).collect();

    let mut reporter = Reporter::new(args.format);
    // A fault in a file that several others name is told once.
    let mut seen = HashSet::new();
    let mut asked_for_schema = false;
    for diagnostic in
        all.iter().flatten().filter(|it| seen.insert((&it.location, it.code, &it.message)))
    {
        if diagnostic.code == Code::NoSchema && std::mem::replace(&mut asked_for_schema, true) {
            continue;
        }
        if diagnostic.code == Code::Unreadable {
            exit = Exit::Failed;
            if args.format == ReportFormat::Human {
                report::error(&diagnostic.message);
                continue;
            }
        }
        reporter.emit(diagnostic, &|path| db.file(path).text(&db).clone())?;
    }
    let counts = reporter.finish(exit)?;
    if args.format == ReportFormat::Human && exit == Exit::Done {
        report::say(&summary(files.len(), counts));
    }
    let fails = counts.errors > 0 || (args.strict && counts.warnings > 0);
    Ok(exit.max(if fails { Exit::No } else { Exit::Done }))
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

fn summary(files: usize, counts: Counts) -> String {
    if files == 0 {
        return "There is no .pleach, XSLT or Schematron file to check.".to_owned();
    }
    let kinds = [(counts.errors, "error"), (counts.warnings, "warning"), (counts.hints, "hint")];
    let found = kinds.into_iter().filter(|&(count, _)| count > 0);
    let found: Vec<String> = found.map(|(count, noun)| words::count(count, noun)).collect();
    let found =
        if found.is_empty() { "no problems".to_owned() } else { words::list(&found, "and") };
    format!("Checked {}: {found}.", words::count(files, "file"))
}
