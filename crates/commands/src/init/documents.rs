//! The project's XML files: their names, and the schemas that they declare.

use std::{
    collections::{HashMap, HashSet},
    path::{Path, PathBuf},
};

use pleach_hir::{Database, Db};
use pleach_ir::{Name, XSI_NAMESPACE};
use pleach_xml::{Doctype, Element, Flow, Handler, Instruction, Loader, Resource};

use super::Project;

/// More would make `init` slow, and tell little more.
const MAX_FILES: usize = 2000;
const MAX_FILES_IN_FOLDER: usize = 100;
const MAX_BYTES: u64 = 100 << 20;
const MAX_BYTES_IN_FILE: u64 = 10 << 20;

#[derive(Default)]
pub(super) struct Skimmed {
    pub(super) path: PathBuf,
    pub(super) size: u64,
    pub(super) root: Option<Name>,
    /// Of the elements below the root.
    pub(super) inner: HashSet<Name>,
    /// Each schema that it declares, by a public identifier and a location.
    pub(super) schemas: Vec<(Option<String>, String)>,
    /// The labels that have been seen.
    labels: HashSet<u32>,
}

/// Those that could be an input. The ones outside the tests come first.
pub(super) fn skim(db: &Database, project: &Project) -> Vec<Skimmed> {
    let mut paths: Vec<_> =
        project.with_extension(&["xml"]).filter(|it| !project.is_output(it)).collect();
    paths.sort_by_key(|it| project.test_folder(it).is_some());
    let (system, mut in_folder, mut bytes) = (&**db.system(), HashMap::<_, usize>::new(), 0);
    let sized = paths.into_iter().filter_map(|path| Some((path, system.metadata(path)?.size)));
    let taken = sized.filter(|&(path, size)| {
        let count = in_folder.entry(path.parent()).or_default();
        let fits =
            *count < MAX_FILES_IN_FOLDER && size <= MAX_BYTES_IN_FILE && bytes + size <= MAX_BYTES;
        if fits {
            (*count, bytes) = (*count + 1, bytes + size);
        }
        fits
    });
    let taken: Vec<_> = taken.take(MAX_FILES).collect();
    system.map(&taken, Loader::isolated, |loader, &(path, size)| {
        let mut skimmed = Skimmed { path: path.clone(), size, ..Skimmed::default() };
        // No DTD is read, so an entity may end this early, which does little harm.
        if let Ok(decoded) = pleach_xml::read_xml_text(system, path) {
            _ = loader.stream(Resource::from(&*decoded.text), &mut skimmed);
        }
        skimmed
    })
}

impl Skimmed {
    pub(super) fn has(&self, name: &Name) -> bool {
        if &*name.namespace == super::ANY_NAMESPACE {
            return self.root.iter().chain(&self.inner).any(|it| it.local == name.local);
        }
        self.root.as_ref() == Some(name) || self.inner.contains(name)
    }

    /// The local files of the schemas that it declares.
    pub(super) fn declared(&self, loader: &Loader) -> impl Iterator<Item = PathBuf> {
        let base = Some::<&Path>(&self.path);
        self.schemas.iter().filter_map(move |(public, location)| {
            let listed = || loader.catalog.external(public.as_deref(), Some(location));
            let path = loader.resolve(location, base).ok().or_else(listed)?;
            loader.system.is_file(&path).then(|| loader.system.normalize(&path))
        })
    }
}

impl Handler for Skimmed {
    fn doctype(&mut self, doctype: &Doctype) {
        let public = doctype.public.as_deref().map(str::to_owned);
        self.schemas.extend(doctype.system.as_deref().map(|it| (public, it.to_owned())));
    }

    fn instruction(&mut self, instruction: &Instruction) -> Flow {
        let value = instruction.value();
        if instruction.target() == "xml-model"
            && let Some(href) =
                value.split_once("href").and_then(|it| it.1.split(['"', '\'']).nth(1))
            && !href.ends_with(".sch")
        {
            self.schemas.push((None, href.to_owned()));
        }
        Flow::Continue
    }

    fn start(&mut self, element: &Element) -> Flow {
        let name = || Name::new(element.namespace(), element.local_name());
        if self.root.is_some() {
            if self.labels.insert(element.label()) {
                self.inner.insert(name());
            }
            return Flow::Continue;
        }
        self.root = Some(name());
        let attribute = |local| element.attribute(XSI_NAMESPACE, local).unwrap_or_default();
        let (pairs, own) = (attribute("schemaLocation"), attribute("noNamespaceSchemaLocation"));
        let words: Vec<&str> = pairs.split_ascii_whitespace().collect();
        let paired =
            words.chunks_exact(2).filter(|it| it[0] == element.namespace()).map(|it| it[1]);
        self.schemas
            .extend(paired.chain(own.split_ascii_whitespace()).map(|it| (None, it.to_owned())));
        Flow::Continue
    }

    fn wants_text(&self) -> bool {
        false
    }
}
