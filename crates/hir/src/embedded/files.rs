//! Reading stylesheets and rule sets, and finding the files that they name.

use std::{
    hash::Hash,
    path::{Path, PathBuf},
    sync::Arc,
};

use pleach_embedded::{Document, Entity, Include, IncludeKind, Language, Section, Sections};
use pleach_xml::{Doctype, ErrorKind, Handler, Loader, Resource, dtd::EntityValue};
use rustc_hash::FxHashSet;

use crate::{
    Db, File, FileKind, TextRange,
    base::{Settings, config},
    loader, local_path,
};

pub(super) struct Read {
    pub(super) document: Document,
    /// Why its `DOCTYPE` does not give all the entities that it should.
    pub(super) doctype_fault: Option<pleach_xml::Error>,
}

/// The place of each `href` that includes or imports, with the file that it names.
pub fn includes(db: &dyn Db, file: File) -> Vec<(TextRange, PathBuf)> {
    let found = |include: Include| Some((include.range, resolve(db, file, &include).ok()?));
    let all = read(db, file).document.includes().into_iter().filter_map(found);
    all.map(|(range, target)| (range, target.path(db).to_path_buf())).collect()
}

/// The other files that these include or import by relative paths. What they reach through a
/// catalog or an absolute path is someone else's library.
pub fn included_by(db: &dyn Db, paths: &[PathBuf]) -> Vec<PathBuf> {
    let is_xml = |file: &File| !matches!(file.kind(db), FileKind::Pleach | FileKind::Config);
    let given: FxHashSet<File> = paths.iter().map(|path| db.file(path)).filter(is_xml).collect();
    let reached = closure(given.iter().copied(), |file| {
        code_links(db, file).filter(|it| it.is_relative).filter_map(|it| it.target).collect()
    });
    let others = reached.into_iter().filter(|file| !given.contains(file));
    let mut others: Vec<_> = others.map(|file| file.path(db).to_path_buf()).collect();
    others.sort();
    others
}

/// A stylesheet's templates and functions have no content in this. Each is read by itself, so a
/// keystroke reads only the one that it changes.
#[salsa::tracked(no_eq)]
pub(super) fn read(db: &dyn Db, file: File) -> Read {
    #[salsa::interned]
    struct Written<'db> {
        file: File,
        root_tag: String,
        text: String,
    }
    #[salsa::tracked(no_eq, returns(clone))]
    fn section<'db>(db: &'db dyn Db, it: Written<'db>) -> Option<Arc<Section>> {
        Section::read(it.file(db).path(db).clone(), it.root_tag(db), it.text(db)).map(Arc::new)
    }
    read_with(db, file, Some(&|root_tag, text| section(db, Written::new(db, file, root_tag, text))))
}

/// The document with every element in it.
pub(super) fn whole(db: &dyn Db, file: File) -> &Document {
    #[salsa::tracked(no_eq)]
    fn whole_stylesheet(db: &dyn Db, file: File) -> Document {
        read_with(db, file, None).document
    }
    if language(db, file) == Some(Language::Xslt) {
        whole_stylesheet(db, file)
    } else {
        &read(db, file).document
    }
}

fn read_with(db: &dyn Db, file: File, sections: Option<Sections>) -> Read {
    let path = file.path(db);
    if file.kind(db) == FileKind::Program {
        return Read { document: Document::empty(path.clone()), doctype_fault: None };
    }
    let text = file.text(db);
    let loader = own_loader(db, file);
    let doctype = if text.contains("<!DOCTYPE") {
        loader.doctype(Resource::Text { text, path: Some(path) })
    } else {
        Ok(None)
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
    Read {
        document: Document::read_in_sections(path.clone(), text, &entities, sections),
        doctype_fault,
    }
}

/// What the strict reader has against the file, though the tolerant one could make sense of it.
pub(super) fn ill_formed(db: &dyn Db, file: File) -> Option<&pleach_xml::Error> {
    #[salsa::tracked]
    fn strict(db: &dyn Db, file: File) -> Option<pleach_xml::Error> {
        struct Nothing;
        impl Handler for Nothing {
            fn wants_text(&self) -> bool {
                false
            }
        }
        // That read has noted each file on which this one depends.
        let path = Some(&*read(db, file).document.path);
        let error = own_loader(db, file)
            .stream(Resource::Text { text: file.text(db), path }, &mut Nothing)
            .err()?;
        (error.kind == ErrorKind::IllFormed && error.file.as_deref() == path).then_some(error)
    }
    strict(db, file).as_ref()
}

fn own_loader(db: &dyn Db, file: File) -> Loader {
    let (path, text) = (file.path(db), file.text(db));
    let mut loader = loader(db, path);
    if let Some(start) = text.find("<!DOCTYPE") {
        loader.allowed.extend(declaration_files(db, path, &text[start..]));
    }
    loader
}

/// The files of declarations that a `DOCTYPE` names. Stylesheets share those across folders, as
/// they do modules.
fn declaration_files(db: &dyn Db, holder: &Path, doctype: &str) -> Vec<PathBuf> {
    let subset = doctype.find("]>").map_or("", |end| &doctype[..end]);
    let has_declarations = |path: &Path| {
        path.extension().is_some_and(|it| ["ent", "dtd", "mod"].iter().any(|known| it == *known))
    };
    let named = subset.split(['"', '\'']).filter(|word| has_declarations(Path::new(word)));
    let real = named.filter_map(|word| db.system().canonicalize(&local_path(db, holder, word)?));
    real.filter(|path| has_declarations(path)).collect()
}

fn entity(
    db: &dyn Db,
    loader: &Loader,
    holder: &Path,
    doctype: &Doctype,
    name: &str,
) -> Option<Entity> {
    let entity = doctype.dtd.entity(name)?;
    let system = match &entity.value {
        EntityValue::Internal(text) => return Some(Entity { text: text.clone(), path: None }),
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
    let file = allowed.then(|| db.file(&path))?;
    Some(Entity { text: file.text(db).clone(), path: Some(file.path(db).clone()) })
}

pub(super) fn resolve(
    db: &dyn Db,
    holder: File,
    include: &Include,
) -> Result<File, pleach_xml::Error> {
    resolve_uri(db, include.entity.as_ref().unwrap_or(holder.path(db)), &include.href)
}

/// The file that a URI in the file at `path` names.
pub(super) fn resolve_uri(db: &dyn Db, path: &Path, href: &str) -> Result<File, pleach_xml::Error> {
    if let Some(beside) = local_path(db, path, href).map(|it| db.file(&it))
        && beside.exists(db)
    {
        return Ok(beside);
    }
    Settings::get(db).listing(db);
    loader(db, path).resolve(href, Some(path)).map(|found| db.file(&found))
}

#[salsa::tracked(returns(copy))]
pub(super) fn language(db: &dyn Db, file: File) -> Option<Language> {
    if file.kind(db) == FileKind::Program {
        let is_wanted =
            config::entry_of(db, file).is_some() || Settings::get(db).checked(db).contains(&file);
        return is_wanted.then_some(Language::Program);
    }
    read(db, file).document.language()
}

#[derive(PartialEq)]
pub(super) struct Link {
    pub(super) kind: IncludeKind,
    pub(super) target: Option<File>,
    pub(super) is_conditional: bool,
    pub(super) href: String,
    is_relative: bool,
}

/// The includes without their places, so that most edits change nothing here.
#[salsa::tracked(returns(deref))]
pub(super) fn links(db: &dyn Db, file: File) -> Vec<Link> {
    let link = |include: Include| {
        let target = resolve(db, file, &include).ok();
        let Include { kind, href, is_conditional, .. } = include;
        let is_relative = !href.starts_with('/') && !href.contains(':');
        Link { kind, target, is_conditional, is_relative, href }
    };
    read(db, file).document.includes().into_iter().map(link).collect()
}

/// The links that bring in code.
pub(super) fn code_links(db: &dyn Db, file: File) -> impl Iterator<Item = &Link> {
    links(db, file).iter().filter(|link| link.kind != IncludeKind::Schema)
}

pub(super) fn targets(db: &dyn Db, file: File) -> Vec<File> {
    code_links(db, file).filter_map(|link| link.target).collect()
}

/// The document that `holder` includes by `href`.
pub(super) fn included<'db>(
    db: &'db dyn Db,
    holder: &Document,
    href: &str,
) -> Option<&'db Document> {
    let link = links(db, db.file(&holder.path)).iter().find(|link| link.href == href)?;
    Some(whole(db, link.target?))
}

/// `start` and all that `next` leads to, depth first.
pub(super) fn closure<T: Copy + Eq + Hash>(
    start: impl IntoIterator<Item = T>,
    next: impl Fn(T) -> Vec<T>,
) -> Vec<T> {
    let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
    let mut pending = Vec::from_iter(start);
    pending.reverse();
    while let Some(it) = pending.pop() {
        if seen.insert(it) {
            found.push(it);
            pending.extend(next(it).into_iter().rev());
        }
    }
    found
}
