//! Reading stylesheets and rule sets, and linking those that run together.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use pleach_embedded::{Document, Include, IncludeKind, Language, Module, Program};
use pleach_xml::{Doctype, Loader, Resource, dtd::EntityValue};
use rustc_hash::{FxHashMap, FxHashSet};

use super::includers;
use crate::{Db, File, FileKind, TextRange, base::Settings, loader, relative_to};

/// The modules of one or more stylesheets or rule sets that share files.
pub(super) struct Linked {
    pub(super) program: Program,
    /// The modules that each file is a part of.
    modules: FxHashMap<File, Vec<usize>>,
}

impl Linked {
    pub(super) fn modules_with(&self, file: File) -> impl Iterator<Item = usize> {
        self.modules.get(&file).into_iter().flatten().copied()
    }
}

#[salsa::interned]
struct FileSet<'db> {
    files: Vec<File>,
}

pub(super) struct Read {
    pub(super) document: Document,
    /// Why its `DOCTYPE` does not give all the entities that it should.
    pub(super) doctype_fault: Option<pleach_xml::Error>,
}

/// The place of each `href` that includes or imports, with the file that it names.
pub fn includes(db: &dyn Db, file: File) -> Vec<(TextRange, PathBuf)> {
    let found = |include: Include| Some((include.range, resolve(db, file, &include.href).ok()?));
    let all = read(db, file).document.includes().into_iter().filter_map(found);
    all.map(|(range, target)| (range, target.path(db).to_path_buf())).collect()
}

/// The other files that these include or import by relative paths. What they reach through a
/// catalog or an absolute path is someone else's library.
pub fn included_by(db: &dyn Db, paths: &[PathBuf]) -> Vec<PathBuf> {
    let is_xml = |file: &File| !matches!(file.kind(db), FileKind::Pleach | FileKind::Config);
    let given: FxHashSet<File> = paths.iter().map(|path| db.file(path)).filter(is_xml).collect();
    let reached = closure(given.iter().copied(), |file| {
        links(db, file).iter().filter(|link| link.is_relative).filter_map(|it| it.target).collect()
    });
    let others = reached.into_iter().filter(|file| !given.contains(file));
    let mut others: Vec<_> = others.map(|file| file.path(db).to_path_buf()).collect();
    others.sort();
    others
}

#[salsa::tracked(no_eq)]
pub(super) fn read(db: &dyn Db, file: File) -> Read {
    let (path, text) = (file.path(db), file.text(db));
    let mut loader = loader(db, path);
    let doctype = match text.find("<!DOCTYPE") {
        Some(start) => {
            loader.allowed.extend(declaration_files(db, path, &text[start..]));
            loader.doctype(Resource::Text { text, path: Some(path) })
        }
        None => Ok(None),
    };
    let (doctype, doctype_fault) = match doctype {
        Ok(doctype) => {
            let fault = doctype.as_ref().and_then(|it| it.dtd.errors.first().cloned());
            (doctype, fault)
        }
        Err(error) => (None, Some(error)),
    };
    let read_files = doctype.iter().flat_map(|it| &it.dtd.files).filter_map(|it| it.path.as_ref());
    read_files.for_each(|path| _ = db.file(path).stamp(db));
    if doctype_fault.is_some() {
        Settings::get(db).listing(db);
    }
    let entities = |name: &str| entity(db, &loader, path, doctype.as_ref()?, name);
    Read { document: Document::read(path.clone(), text, &entities), doctype_fault }
}

/// The files of declarations that a `DOCTYPE` names. Stylesheets share those across folders, as
/// they do modules.
fn declaration_files(db: &dyn Db, holder: &Path, doctype: &str) -> Vec<PathBuf> {
    let subset = doctype.find("]>").map_or("", |end| &doctype[..end]);
    let has_declarations = |path: &Path| {
        path.extension().is_some_and(|it| ["ent", "dtd", "mod"].iter().any(|known| it == *known))
    };
    let named = subset.split(['"', '\'']).filter(|word| has_declarations(Path::new(word)));
    let real = named.filter_map(|word| db.system().canonicalize(&relative_to(db, holder, word)));
    real.filter(|path| has_declarations(path)).collect()
}

fn entity(
    db: &dyn Db,
    loader: &Loader,
    holder: &Path,
    doctype: &Doctype,
    name: &str,
) -> Option<Arc<str>> {
    let entity = doctype.dtd.entity(name)?;
    let system = match &entity.value {
        EntityValue::Internal(text) => return Some(text.clone()),
        EntityValue::External { system, .. } => system,
        EntityValue::Unparsed { .. } => return None,
    };
    Settings::get(db).listing(db);
    let declaring = doctype.dtd.files.get(entity.span.file as usize)?.path.as_deref();
    let path = loader.resolve(system, declaring.or(Some(holder))).ok()?;
    let real = db.system().canonicalize(&path)?;
    let mut folders = holder.parent().into_iter().chain(loader.allowed.iter().map(|it| &**it));
    let allowed = folders
        .any(|folder| db.system().canonicalize(folder).is_some_and(|it| real.starts_with(it)));
    allowed.then(|| db.file(&path).text(db).clone())
}

pub(super) fn resolve(db: &dyn Db, holder: File, href: &str) -> Result<File, pleach_xml::Error> {
    let path = holder.path(db);
    let beside = db.file(&relative_to(db, path, href));
    if beside.exists(db) {
        return Ok(beside);
    }
    Settings::get(db).listing(db);
    loader(db, path).resolve(href, Some(path)).map(|found| db.file(&found))
}

#[salsa::tracked(returns(copy))]
pub(super) fn language(db: &dyn Db, file: File) -> Option<Language> {
    read(db, file).document.language()
}

#[derive(PartialEq)]
pub(super) struct Link {
    pub(super) kind: IncludeKind,
    pub(super) target: Option<File>,
    pub(super) is_conditional: bool,
    href: String,
    is_relative: bool,
}

/// The includes without their places, so that most edits change nothing here.
#[salsa::tracked(returns(deref))]
pub(super) fn links(db: &dyn Db, file: File) -> Vec<Link> {
    let link = |Include { kind, href, is_conditional, .. }| {
        let target = resolve(db, file, &href).ok();
        Link {
            kind,
            target,
            is_conditional,
            is_relative: !href.starts_with('/') && !href.contains(':'),
            href,
        }
    };
    read(db, file).document.includes().into_iter().map(link).collect()
}

pub(super) fn targets(db: &dyn Db, file: File) -> Vec<File> {
    links(db, file).iter().filter_map(|link| link.target).collect()
}

/// `start` and all that `next` leads to, depth first.
pub(super) fn closure(
    start: impl IntoIterator<Item = File>,
    next: impl Fn(File) -> Vec<File>,
) -> Vec<File> {
    let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
    let mut pending: Vec<File> = start.into_iter().collect();
    pending.reverse();
    while let Some(file) = pending.pop() {
        if seen.insert(file) {
            found.push(file);
            pending.extend(next(file).into_iter().rev());
        }
    }
    found
}

/// Everything that runs together with the file.
pub(super) fn linked(db: &dyn Db, file: File) -> &Linked {
    link(db, FileSet::new(db, includers::roots(db, file)))
}

#[salsa::tracked(no_eq)]
fn link<'db>(db: &'db dyn Db, roots: FileSet<'db>) -> Linked {
    let roots = roots.files(db);
    let is_xslt = |file: File| language(db, file) == Some(Language::Xslt);
    let reached = closure(roots.iter().copied(), |file| targets(db, file));
    let has_gap = reached.iter().any(|&file| {
        language(db, file).is_none() || links(db, file).iter().any(|link| link.target.is_none())
    });
    let (mut all, mut modules) = (Vec::new(), FxHashMap::<File, Vec<usize>>::default());
    for &file in reached.iter().filter(|&&file| is_xslt(file) || roots.contains(&file)) {
        let parts = if is_xslt(file) { vec![file] } else { closure([file], |it| targets(db, it)) };
        parts.into_iter().for_each(|part| modules.entry(part).or_default().push(all.len()));
        all.push(module(db, file).clone());
    }
    Linked { program: Program::new(all, has_gap), modules }
}

#[salsa::tracked(no_eq)]
fn module(db: &dyn Db, file: File) -> Arc<Module> {
    let include = |holder: &Document, href: &str| {
        let link = links(db, db.file(&holder.path)).iter().find(|link| link.href == href)?;
        Some(&read(db, link.target?).document)
    };
    Arc::new(Module::new(&read(db, file).document, &include))
}
