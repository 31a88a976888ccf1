//! `check`: the diagnostics of `.pleach`, XSLT and Schematron files.

mod coverage;
mod fix;
mod statistics;
mod upgrade;

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    path::{Path, PathBuf},
};

use pleach_hir::{
    self as hir, Code, Database, Db, Diagnostic, File, FileKind, InputSource, Severity, baseline,
    words,
};

pub use self::{coverage::CoverageReport, fix::Fixed, statistics::Statistics};
use crate::{Context, Error, Exit, InputOptions, Message, Remark, Report, Result, bail, schemas};

#[derive(Clone, Debug, Default)]
pub struct CheckOptions {
    /// Whether the coverage counts the expressions that have a type, which takes about as long as the check.
    pub counts_types: bool,
    pub input: InputOptions,
    /// The result of a stylesheet follows one of these schemas.
    pub output: Vec<PathBuf>,
    pub baseline: BaselineChoice,
    /// Earlier versions of the schemas. What is found under them too is not reported.
    pub against: Vec<PathBuf>,
}

#[derive(Clone, Debug, Default)]
pub enum BaselineChoice {
    /// The one that `pleach.toml` names, if it does.
    #[default]
    Configured,
    File(PathBuf),
    None,
}

/// The files of one run. They can be checked again after a fix.
pub struct Check<'a> {
    cx: Context<'a>,
    db: Database,
    options: CheckOptions,
    files: Vec<File>,
    /// A file or a folder could not be read.
    has_failed: bool,
}

#[derive(Default)]
pub struct Checked {
    pub files: usize,
    pub reports: Vec<Report>,
    pub coverage: CoverageReport,
    /// How many findings a baseline holds, and how many of its entries stand for none any more.
    pub known: usize,
    pub stale: usize,
    /// A file or a folder could not be read.
    pub has_failed: bool,
}

impl<'a> Check<'a> {
    /// Takes the files, the folders' files, and all that those include.
    pub fn new(
        cx: Context<'a>,
        mut db: Database,
        paths: &[PathBuf],
        options: CheckOptions,
    ) -> Result<Self> {
        let input = schemas::input_source(cx, &db, &options.input)?;
        if input != InputSource::default() {
            db.set_input(input);
        }
        if !options.output.is_empty() {
            let named = InputOptions { schemas: options.output.clone(), ..InputOptions::default() };
            let output = schemas::input_source(cx, &db, &named)?;
            db.set_output(output);
        }
        if let BaselineChoice::File(path) = &options.baseline
            && let Some(fault) = db.file(path).fault(&db)
        {
            bail!("{fault}; `--write-baseline` writes a baseline");
        }

        let (mut files, mut has_failed) = (Vec::new(), false);
        for found in cx.files(paths, |it| is_checked(&db, it) && !hir::is_excluded(&db, it)) {
            match found.and_then(|path| refuse_other_kinds(&db, path).map_err(Message::Remark)) {
                Ok(path) => files.push(path),
                Err(error) => {
                    cx.tell(error);
                    has_failed = true;
                }
            }
        }
        db.set_checked(&files);
        let included = hir::embedded::included_by(&db, &files);
        files.extend(included.into_iter().filter(|it| !hir::is_excluded(&db, it)));
        let files = files.iter().map(|path| db.file(path)).collect();
        Ok(Check { cx, db, options, files, has_failed })
    }

    pub fn run(&mut self) -> Result<Checked> {
        let mut checked =
            Checked { files: self.files.len(), has_failed: self.has_failed, ..Checked::default() };
        if !self.options.against.is_empty() {
            // A name that the new schema drops is a break in each place that uses it.
            self.db.list_every_use();
        }
        let all = self.diagnose();
        checked.coverage = CoverageReport::new(self.cx, &self.db, &self.files);
        if self.options.counts_types {
            checked.coverage.count_types(&self.db, &self.files);
        }
        let earlier = self.before_upgrade()?;
        let (db, mut new, mut fingerprints) = (&self.db, Vec::new(), HashMap::new());
        let (mut baselines, mut known) = (HashSet::new(), BTreeSet::new());
        for (&file, mut found) in self.files.iter().zip(all) {
            let keys = found.iter().map(|it| (it.code, it.location.clone()));
            fingerprints.extend(keys.zip(hir::fingerprints(db, &found)));
            if let Some(baseline) = self.baseline_of(file) {
                let (rest, entries) = baseline::read(db, baseline).sift(db, found);
                found = rest;
                known.extend(entries);
                if baselines.insert(baseline) {
                    new.extend(baseline::mistakes(db, baseline, file));
                }
            }
            new.extend(found.into_iter().filter_map(|it| match &earlier {
                Some(earlier) => earlier.broken(it),
                None => Some(it),
            }));
        }
        let entries = baselines.iter().flat_map(|&it| baseline::read(db, it).entries.keys());
        let is_settled = self.settles();
        checked.stale = entries.filter(|it| !known.contains(it) && is_settled(&it.0)).count();
        checked.known = known.len();

        // A fault in a file that several others name is told once, and so is the lack of a schema.
        let mut seen = HashSet::new();
        for it in &new {
            if seen.insert((
                it.code,
                (it.code != Code::NoSchema).then_some((&it.location, &it.message)),
            )) {
                let fingerprint = fingerprints.get(&(it.code, it.location.clone())).copied();
                checked.reports.push(Report { fingerprint, ..Report::of(db, it.clone()) });
                checked.has_failed |= it.code == Code::Unreadable;
            }
        }
        Ok(checked)
    }

    /// Records all of today's findings, and says how many there are. What the baseline holds of
    /// files that are not being checked stays in it.
    pub fn write_baseline(&self, path: &Path) -> Result<usize> {
        let (db, file, all) = (&self.db, self.db.file(path), self.diagnose());
        let mistakes =
            if file.exists(db) { baseline::mistakes(db, file, file) } else { Vec::new() };
        self.stop_at_obstacles(
            mistakes.iter().chain(all.iter().flatten()),
            "the baseline is not written",
        )?;
        let (mut baseline, is_settled) = (baseline::read(db, file).clone(), self.settles());
        baseline.entries.retain(|(path, _), _| !is_settled(path));
        for mut found in all {
            found.retain(|it| it.code != Code::NoSchema);
            baseline.add(db, &found);
        }
        if let Err(error) = self.cx.system.write(path, baseline.text(file.path(db)).as_bytes()) {
            bail!("cannot write `{}`: {error}", path.display());
        }
        Ok(baseline.entries.len())
    }

    /// For each file, all its diagnostics.
    fn diagnose(&self) -> Vec<Vec<Diagnostic>> {
        self.cx.system.map(
            &self.files,
            || self.db.clone(),
            |db, &file| hir::all_diagnostics(db, file),
        )
    }

    fn baseline_of(&self, file: File) -> Option<File> {
        match &self.options.baseline {
            BaselineChoice::Configured => baseline::configured(&self.db, file),
            BaselineChoice::File(path) => Some(self.db.file(path)),
            BaselineChoice::None => None,
        }
    }

    /// Whether this run knows all that is to be reported in a file: it is checked, gone or excluded.
    fn settles(&self) -> impl Fn(&Path) -> bool {
        let (db, files) = (&self.db, HashSet::<&File>::from_iter(&self.files));
        move |path| {
            files.contains(&db.file(path))
                || !db.file(path).exists(db)
                || hir::is_excluded(db, path)
        }
    }

    /// Nothing is written on the strength of a run that could not see all that it should.
    fn stop_at_obstacles<'d>(
        &self,
        found: impl Iterator<Item = &'d Diagnostic>,
        outcome: &str,
    ) -> Result<()> {
        let mut seen = HashSet::new();
        let obstacles = found
            .filter(|it| baseline::is_obstacle(it) && seen.insert((&it.location, &it.message)));
        let mut messages: Vec<_> =
            obstacles.map(|it| Report::of(&self.db, it.clone()).into()).collect();
        if messages.is_empty() && !self.has_failed {
            return Ok(());
        }
        messages.push(Remark::error(format!("{outcome}, because of the errors above")).into());
        Err(Error::Stopped(messages))
    }
}

/// A schema is checked, for the Schematron in it, only if `pleach.toml` lists it. So is a program.
fn is_checked(db: &Database, path: &Path) -> bool {
    !matches!(FileKind::of(path), FileKind::Other | FileKind::Program) || hir::is_listed(db, path)
}

/// A file that is named outright may have any extension, but must then hold a path.
fn refuse_other_kinds(db: &Database, path: PathBuf) -> Result<PathBuf, Box<Remark>> {
    let file = db.file(&path);
    if is_checked(db, &path)
        || file.kind(db) == FileKind::Program
        || file.fault(db).is_some()
        || !hir::embedded::expressions(db, file).is_empty()
    {
        return Ok(path);
    }
    Err(Box::new(Remark::error(format!(
        "`{}` is no .pleach, XSLT or Schematron file; documents are checked by `pleach validate`",
        path.display()
    ))))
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
        if self.files == 0 {
            return "There is no .pleach, XSLT or Schematron file to check.".to_owned();
        }
        let kinds = [Severity::Error, Severity::Warning, Severity::Hint].into_iter();
        let found = kinds.filter(|&it| self.count(it) > 0);
        let found: Vec<String> = found.map(|it| words::count(self.count(it), it.name())).collect();
        let nothing = if self.known > 0 { "no new problems" } else { "no problems" };
        let found = if found.is_empty() { nothing.to_owned() } else { words::list(&found, "and") };
        let mut text = format!("Checked {}: {found}.", words::count(self.files, "file"));
        text += &self.coverage.caveat();
        if self.known > 0 {
            text += &format!(" The baseline hides {}.", words::count(self.known, "finding"));
        }
        if self.stale > 0 {
            let stale = words::count(self.stale, "stale line");
            text += &format!(" The baseline has {stale}, which `--write-baseline` removes.");
        }
        text
    }
}
