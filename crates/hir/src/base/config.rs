//! `pleach.toml`

mod reader;

use std::path::{Path, PathBuf};

use pleach_embedded::Conventions;
use rustc_hash::FxHashMap;

use self::reader::read;
use crate::base::{
    Code, Db, Diagnostic, File, FileKind, InputSource, Location, Settings, Severity, glob::Glob,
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
    /// Where its schemas or samples are named.
    pub(crate) location: Location,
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

/// The `pleach.toml` that lists the file, and the number of the `[[input]]` there.
pub(crate) fn entry_of(db: &dyn Db, file: File) -> Option<(File, usize)> {
    let config = governing(db, file)?;
    Some((config, read(db, config).input_of(file.path(db))?))
}

/// The files on disk that an `[[input]]` lists.
pub(crate) fn listed(db: &dyn Db, config: File, input: usize) -> Vec<File> {
    Settings::get(db).listing(db);
    let Some(input) = read(db, config).inputs.get(input) else { return Vec::new() };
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
    let describes =
        |it: &&Input| path.map_or(it.files == FileSet::default(), |path| it.files.contains(path));
    Some(&read(db, governing(db, reader)?).documents.iter().find(describes)?.source)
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
