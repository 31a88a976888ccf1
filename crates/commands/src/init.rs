//! `init`: a first `pleach.toml`.
//!
//! It finds the project's *programs*, each a stylesheet or rule set with all that it includes, or
//! a source file with paths in it, and the element names in their paths. It skims the schemas and the documents for their names too,
//! without loading them. Each program then gets the schemas, or else the samples, that have most
//! of its names; if none have enough, it gets a comment that says what is needed.

mod choice;
mod documents;
mod globs;
mod programs;
mod schemas;
mod source_files;
mod uris;
mod writing;

use std::path::{Path, PathBuf};

use pleach_hir::{self as hir, Database, Db};
use pleach_system::slashed;

use self::{choice::Chooser, programs::Sources, uris::Uris, writing::Writer};
use crate::{Context, Result, bail};

/// Stands for the namespace of a name in a source file, whose prefixes are seldom bound in sight.
const ANY_NAMESPACE: &str = "*";

/// What to write, and what to tell the user of it.
pub struct Proposal {
    pub path: PathBuf,
    pub text: String,
    /// For each `[[input]]`, why it was chosen or what it lacks.
    pub reasons: Vec<String>,
    pub next_step: &'static str,
}

/// The files of the project, in sorted order.
struct Project {
    folder: PathBuf,
    files: Vec<PathBuf>,
}

/// The configuration for a folder. If `schemas` are given, it looks for no others.
pub fn propose(
    cx: Context<'_>,
    mut db: Database,
    folder: &Path,
    schemas: &[PathBuf],
) -> Result<Proposal> {
    if let Some(missing) = schemas.iter().find(|schema| !cx.system.is_file(schema)) {
        bail!("there is no schema `{}`", missing.display());
    }
    let project = Project::new(cx, folder)?;
    let path = project.folder.join("pleach.toml");
    // What the file says so far plays no part, but the includes must be found as they later will.
    db.set_overlay(&path, Some(String::new()));
    let sources = Sources::new(&db, &project);
    let mut uris = Uris::new(&db, &project, &sources.paths);
    db.set_overlay(&path, Some(Writer::new(&project).uris(&uris)));
    let programs = sources.programs(&mut db);

    let given: Vec<_> = schemas.iter().map(|path| cx.system.normalize(path)).collect();
    let groups = Chooser::new(&db, &project, &programs, &given).group(&programs, &mut uris);
    Ok(Writer::new(&project).whole(path, &sources, &uris, &groups))
}

/// The configuration with an `[[input]]` for the program that `file` is part of. If the file has no
/// `pleach.toml` yet, that is one for all of `folder`.
pub fn propose_for(
    cx: Context<'_>,
    mut db: Database,
    folder: &Path,
    file: &Path,
) -> Result<Proposal> {
    let mut configs = file.ancestors().skip(1).map(|it| db.file(&it.join("pleach.toml")));
    let Some(config) = configs.find(|it| it.exists(&db)) else {
        return propose(cx, db, folder, &[]);
    };
    let (path, mut text) = (config.path(&db).to_path_buf(), config.text(&db).to_string());
    if hir::all_diagnostics(&db, config).iter().any(hir::baseline::is_obstacle) {
        bail!("`{}` has errors, and is left as it is", cx.display(&path));
    }
    let project = Project::new(cx, path.parent().unwrap_or(folder))?;
    let mut sources = Sources::new(&db, &project);
    if !sources.paths.iter().any(|it| it == file) {
        sources.paths.push(file.to_owned());
    }
    let mut programs = sources.programs(&mut db);
    programs.retain(|it| it.files.iter().any(|it| it == file));
    let groups = Chooser::new(&db, &project, &programs, &[]).group(&programs, &mut Uris::default());
    let added = Writer::new(&project).inputs(path, &sources, &groups);
    let lines = if text.contains("\r\n") { added.text.replace('\n', "\r\n") } else { added.text };
    if !text.contains(lines.trim()) {
        text += &lines;
    }
    Ok(Proposal { text, ..added })
}

impl Proposal {
    /// Writes the file, and says what was done.
    pub fn write(&self, cx: Context<'_>) -> Result<String> {
        let shown = cx.display(&self.path);
        if let Err(error) = cx.system.write(&self.path, self.text.as_bytes()) {
            bail!("cannot write `{shown}`: {error}");
        }
        let reasons: String = self.reasons.iter().map(|it| format!("{it}\n")).collect();
        Ok(format!("{reasons}Wrote {shown}. {}", self.next_step))
    }
}

impl Project {
    fn new(cx: Context<'_>, folder: &Path) -> Result<Project> {
        if !cx.system.is_folder(folder) {
            bail!("`{}` is not a folder", folder.display());
        }
        let folder = cx.system.normalize(folder);
        let files = cx.files(std::slice::from_ref(&folder), |_| true).into_iter();
        Ok(Project { files: files.collect::<Result<_, _>>()?, folder })
    }

    fn with_extension(&self, wanted: &[&str]) -> impl Iterator<Item = &PathBuf> {
        self.files.iter().filter(|path| wanted.contains(&&*extension(path)))
    }

    /// As `pleach.toml` names it.
    fn name(&self, path: &Path) -> String {
        slashed(path.strip_prefix(&self.folder).unwrap_or(path)).into_owned()
    }

    /// The outermost folder around the file whose name says that it holds tests.
    fn test_folder<'a>(&self, file: &'a Path) -> Option<&'a Path> {
        const NAMES: [&str; 8] =
            ["test", "tests", "testing", "testfiles", "testsuite", "testdata", "fixtures", "xspec"];
        let folders = file
            .ancestors()
            .skip(1)
            .take_while(|it| it.starts_with(&self.folder) && *it != self.folder);
        folders
            .filter(|it| has_word(&it.file_name().unwrap_or_default().to_string_lossy(), &NAMES))
            .last()
    }

    /// Whether its path says that something has produced it, or is expected to.
    fn is_output(&self, file: &Path) -> bool {
        const WORDS: [&str; 7] =
            ["expected", "exp", "actual", "out", "output", "result", "results"];
        file.starts_with(&self.folder) && has_word(&self.name(file), &WORDS)
    }
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

fn has_word(text: &str, words: &[&str]) -> bool {
    let mut own = text.split(|it: char| !it.is_alphabetic());
    own.any(|own| words.iter().any(|word| own.eq_ignore_ascii_case(word)))
}
