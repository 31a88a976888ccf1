//! `pleach.toml`

mod reader;

use std::path::{Path, PathBuf};

use pleach_embedded::Conventions;
use rustc_hash::FxHashMap;

use self::reader::read;
use crate::base::{
    Code, Db, Diagnostic, File, FileKind, InputSource, Location, Settings, Severity,
    glob::{self, Glob},
};

#[derive(Default, PartialEq)]
struct Config {
    inputs: Vec<Input>,
    /// The `[[document]]`s, which describe what stylesheets read beside their input.
    documents: Vec<Input>,
    /// The first input that names each file outright. There may be thousands of those.
    by_path: FxHashMap<PathBuf, usize>,
    excluded: FileSet,
    rules: Rules,
    /// Each `[[override]]`, in order.
    overrides: Vec<(FileSet, Rules)>,
    catalogs: Catalogs,
    /// With the place where it is named.
    baseline: Option<(File, Location)>,
    mistakes: Vec<Diagnostic>,
}

/// Files by name and by glob.
#[derive(Default, PartialEq)]
struct FileSet {
    paths: Vec<PathBuf>,
    globs: Vec<Glob>,
}

/// What is reported, and how gravely.
#[derive(Default, PartialEq)]
pub(crate) struct Rules {
    /// `None` is "off".
    pub(crate) severities: Vec<(Code, Option<Severity>)>,
    /// Names that a step may ask for whatever the schema says, such as `info`, `@id` or `ext:*`.
    pub(crate) allowed_names: Vec<String>,
}

/// How a project finds the files that it names by URI.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Catalogs {
    pub(crate) files: Vec<PathBuf>,
    /// The start of a URI, and the path that takes its place.
    pub(crate) rewrites: Vec<(String, PathBuf)>,
}

/// One `[[input]]` or `[[document]]`.
#[derive(PartialEq)]
pub(crate) struct Input {
    files: FileSet,
    pub(crate) source: InputSource,
    conventions: Conventions,
    /// The schema of a stylesheet's result, and where it is named.
    pub(crate) output: Option<(InputSource, Location)>,
    /// Where its schemas or samples are named.
    pub(crate) location: Location,
    /// The documents on which the editor runs an input's files, beside those that it is `like`.
    samples: Vec<File>,
    /// The rule sets that a document must meet.
    rules: Vec<File>,
    phase: Option<String>,
}

/// The `pleach.toml` in the folder of `path`, or the nearest above it.
pub(crate) fn find(db: &dyn Db, path: &Path) -> Option<File> {
    let mut candidates =
        path.ancestors().skip(1).map(|folder| db.file(&folder.join("pleach.toml")));
    candidates.find(|file| file.exists(db))
}

#[salsa::tracked(returns(copy))]
pub(crate) fn governing(db: &dyn Db, file: File) -> Option<File> {
    find(db, file.path(db))
}

/// Whether an `[[input]]` lists the file.
pub fn is_listed(db: &dyn Db, path: &Path) -> bool {
    let path = db.system().normalize(path);
    find(db, &path).is_some_and(|config| read(db, config).input_of(&path).is_some())
}

#[salsa::tracked]
pub(crate) fn input_of(db: &dyn Db, file: File) -> Option<InputSource> {
    Some(entry(db, file)?.source.clone())
}

/// What the file's input says of the paths in programs.
#[salsa::tracked]
pub(crate) fn conventions(db: &dyn Db, file: File) -> Conventions {
    entry(db, file).map(|it| it.conventions.clone()).unwrap_or_default()
}

/// `None` if no `[[input]]` lists the file, and else its `output`.
pub(crate) fn output_of(db: &dyn Db, file: File) -> Option<Option<InputSource>> {
    Some(entry(db, file)?.output.as_ref().map(|it| it.0.clone()))
}

/// The `pleach.toml` that lists the file, and the number of the `[[input]]` there.
pub(crate) fn entry_of(db: &dyn Db, file: File) -> Option<(File, usize)> {
    let config = governing(db, file)?;
    Some((config, read(db, config).input_of(file.path(db))?))
}

/// The files on disk that an `[[input]]` lists.
pub(crate) fn listed(db: &dyn Db, config: File, input: usize) -> Vec<File> {
    read(db, config).inputs.get(input).map(|it| files_of(db, it)).unwrap_or_default()
}

fn files_of(db: &dyn Db, input: &Input) -> Vec<File> {
    Settings::get(db).listing(db);
    let named = input.files.paths.iter().map(|path| db.file(path)).filter(|file| file.exists(db));
    named.chain(input.files.globs.iter().flat_map(|glob| glob.files(db))).collect()
}

fn entry(db: &dyn Db, file: File) -> Option<&Input> {
    entry_of(db, file).map(|(config, input)| &read(db, config).inputs[input])
}

impl Config {
    fn input_of(&self, path: &Path) -> Option<usize> {
        let named = self.by_path.get(path).copied();
        let earlier = &self.inputs[..named.unwrap_or(self.inputs.len())];
        earlier
            .iter()
            .position(|input| input.files.globs.iter().any(|it| it.matches(path)))
            .or(named)
    }
}

/// What `pleach.toml` says of a document that `reader` reads: the one at `path`, or else those whose
/// URIs are computed.
pub(crate) fn document_type<'db>(
    db: &'db dyn Db,
    reader: File,
    path: Option<&Path>,
) -> Option<&'db InputSource> {
    let describes = |it: &&Input| {
        it.source != InputSource::default()
            && path.map_or(it.files == FileSet::default(), |path| it.files.contains(path))
    };
    Some(&read(db, governing(db, reader)?).documents.iter().find(describes)?.source)
}

/// The rule sets that are tied to a document, each with its phase: by a `[[document]]`, or because
/// the document is one of their samples.
pub(crate) fn rules_of_document(db: &dyn Db, file: File) -> Vec<(File, Option<String>)> {
    let Some(config) = governing(db, file).map(|it| read(db, it)) else { return Vec::new() };
    let mut all = Vec::new();
    for entry in config.documents.iter().filter(|it| it.files.contains(file.path(db))) {
        all.extend(entry.rules.iter().map(|&it| (it, entry.phase.clone())));
    }
    for input in config.inputs.iter().filter(|it| it.all_samples().any(|it| it == file)) {
        let mut listed = files_of(db, input);
        listed.retain(|it| {
            it.kind(db) == FileKind::Schematron && all.iter().all(|known| known.0 != *it)
        });
        all.extend(listed.into_iter().map(|it| (it, None)));
    }
    all
}

/// The documents on which a stylesheet or rule set is run, each with its phase.
pub(crate) fn samples_of(db: &dyn Db, file: File) -> Vec<(File, Option<String>)> {
    let documents = governing(db, file).map_or(&[][..], |it| &read(db, it).documents);
    let mut all = Vec::new();
    for entry in documents.iter().filter(|it| it.rules.contains(&file)) {
        let folders = entry.files.paths.iter().filter(|it| db.system().is_folder(it));
        let below =
            folders.flat_map(|it| glob::expand(db, it, &it.to_string_lossy()).unwrap_or_default());
        all.extend(
            files_of(db, entry).into_iter().chain(below).map(|it| (it, entry.phase.clone())),
        );
    }
    all.extend(entry(db, file).into_iter().flat_map(Input::all_samples).map(|it| (it, None)));
    all
}

impl Input {
    fn all_samples(&self) -> impl Iterator<Item = File> {
        self.samples.iter().chain(&self.source.like).copied()
    }
}

/// Whether `pleach.toml` chooses a severity for the code in this file.
pub(crate) fn sets_severity(db: &dyn Db, file: File, code: Code) -> bool {
    rules_for(db, file).iter().flat_map(|it| &it.severities).any(|(own, _)| *own == code)
}

/// What is wrong with the text of `config`.
pub(crate) fn mistakes(db: &dyn Db, config: File) -> &[Diagnostic] {
    &read(db, config).mistakes
}

/// The inputs that concern `file`: the one that lists it, or all of them if it is `pleach.toml`.
/// Any stylesheet may read the other documents.
pub(crate) fn inputs_for(db: &dyn Db, file: File) -> Vec<&Input> {
    let Some(governing) = governing(db, file) else { return Vec::new() };
    let config = read(db, governing);
    let mut all = if governing == file {
        config.inputs.iter().collect()
    } else {
        Vec::from_iter(entry(db, file))
    };
    if file.kind(db) != FileKind::Pleach {
        all.extend(&config.documents);
    }
    all
}

/// Whether `exclude` lists the file, or a folder that it lies in.
pub fn is_excluded(db: &dyn Db, path: &Path) -> bool {
    let path = db.system().normalize(path);
    // A `pleach.toml` further up also speaks for a folder that has its own.
    let configs = std::iter::successors(find(db, &path), |it| find(db, it.path(db).parent()?));
    configs.into_iter().any(|config| read(db, config).excluded.contains(&path))
}

/// The rules for a file. A later one counts for more.
pub(crate) fn rules_for(db: &dyn Db, file: File) -> Vec<&Rules> {
    let Some(config) = governing(db, file).map(|it| read(db, it)) else { return Vec::new() };
    let overrides = config.overrides.iter().filter(|(files, _)| files.contains(file.path(db)));
    [&config.rules].into_iter().chain(overrides.map(|(_, rules)| rules)).collect()
}

/// A query of its own, so that other edits to `pleach.toml` load no schema again.
#[salsa::tracked]
pub(crate) fn catalogs(db: &dyn Db, config: File) -> Catalogs {
    let catalogs = read(db, config).catalogs.clone();
    for path in &catalogs.files {
        db.file(path);
    }
    catalogs
}

/// The baseline of the project that the file lies in, and where that is named.
pub(crate) fn baseline(db: &dyn Db, file: File) -> Option<&(File, Location)> {
    read(db, governing(db, file)?).baseline.as_ref()
}

impl FileSet {
    /// A folder stands for all that lies below it.
    fn contains(&self, path: &Path) -> bool {
        self.paths.iter().any(|it| path.starts_with(it))
            || path.ancestors().any(|it| self.globs.iter().any(|glob| glob.matches(it)))
    }
}
