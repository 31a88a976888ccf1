//! From files to a schema.

use std::{
    path::{Path, PathBuf},
    rc::Rc,
};

use indexmap::IndexSet;
use pleach_xml::{Document, Loader, Resource, Tree};
use rustc_hash::FxHashMap;

use crate::{
    FileRange, Problem, Schema, dtd,
    grammar::{DEEPEST, Grammar, LONGEST},
    relaxng, xsd,
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Loaded {
    /// `None` if nothing could be made of it. With `problems` it is partial: its names resolve,
    /// but it may lack documents that its author meant to allow.
    pub schema: Option<Schema>,
    pub problems: Vec<Problem>,
    /// Every file that was read, or looked for in vain.
    pub files: Vec<PathBuf>,
}

/// Reads a DTD, an XSD, or a RELAX NG schema in either syntax, from the files of this machine.
pub fn load(path: &Path) -> Loaded {
    load_all(&[path], &Loader::default())
}

/// The same for the first path. If that is an XSD, the others are further parts of it.
pub fn load_all(paths: &[impl AsRef<Path>], loader: &Loader) -> Loaded {
    let paths: Vec<_> = paths.iter().map(AsRef::as_ref).collect();
    let mut files = Files::new(loader);
    let mut grammar = paths.first().and_then(|main| match files.language(main)? {
        Language::Dtd => dtd::load(main, &mut files),
        Language::Xsd => xsd::load(&paths, &mut files),
        Language::RelaxNg(syntax) => relaxng::load(main, syntax, &mut files),
    });
    if grammar.take_if(|grammar| Grammar::is_too_deep(grammar)).is_some() {
        files.report(Problem { message: too_deep(), place: None });
    }
    if let Some(declaration) = grammar.as_ref().and_then(Grammar::too_long) {
        let message = format!(
            "with the definitions that it uses written out, this is a sequence of more than \
             {LONGEST} items, which is Pleach's limit; repeat a part with a count, and not by \
             using it twice"
        );
        files.report(Problem { message, place: declaration.map(|it| it.place.clone()) });
        grammar = None;
    }
    Loaded {
        schema: grammar
            .map(|grammar| Schema::new(Grammar { unchecked: files.unchecked, ..grammar })),
        problems: files.problems,
        files: files.watched.into_iter().collect(),
    }
}

pub(crate) const SCHEMATRON_UNCHECKED: &str = "Schematron rules are not checked";

pub(crate) fn too_deep() -> String {
    format!("definitions nest more than {DEEPEST} deep, which is Pleach's limit; flatten them")
}

enum Language {
    Dtd,
    Xsd,
    RelaxNg(relaxng::Syntax),
}

/// Reads the files of one schema, and gathers what is wrong with them.
pub(crate) struct Files<'a> {
    pub(crate) loader: &'a Loader,
    problems: Vec<Problem>,
    unchecked: Vec<Problem>,
    watched: IndexSet<PathBuf>,
    documents: FxHashMap<PathBuf, Option<Rc<XmlFile>>>,
}

/// A schema document.
pub(crate) struct XmlFile {
    pub(crate) document: Document,
    pub(crate) start: FileRange,
}

impl<'a> Files<'a> {
    fn new(loader: &'a Loader) -> Files<'a> {
        Files {
            loader,
            problems: Vec::new(),
            unchecked: Vec::new(),
            watched: IndexSet::new(),
            documents: FxHashMap::default(),
        }
    }

    pub(crate) fn report(&mut self, problem: Problem) {
        if !self.is_full() && !self.problems.contains(&problem) {
            self.problems.push(problem);
        }
    }

    pub(crate) fn report_xml(&mut self, error: &pleach_xml::Error, fallback: Option<&FileRange>) {
        let path = error.file.as_ref().filter(|_| error.place.is_some());
        let read = |path| pleach_xml::read_lossy(&*self.loader.system, path);
        let file = path.and_then(|path| Some(FileRange::file(path, read(path)?)));
        self.report(Problem::from_xml(error, file.as_ref(), fallback));
    }

    /// More problems would only bury the first.
    pub(crate) fn is_full(&self) -> bool {
        self.problems.len() >= 100
    }

    /// Each kind of thing that the validator passes over is named once.
    pub(crate) fn leave_unchecked(&mut self, what: Problem) {
        if !self.unchecked.iter().any(|known| known.message == what.message) {
            self.unchecked.push(what);
        }
    }

    pub(crate) fn has_problems(&self) -> bool {
        !self.problems.is_empty()
    }

    pub(crate) fn watch(&mut self, path: &Path) {
        self.watched.insert(path.to_owned());
    }

    /// The local file that `reference` names from the file `base`.
    pub(crate) fn locate(
        &mut self,
        reference: &str,
        base: &Path,
    ) -> Result<PathBuf, pleach_xml::Error> {
        self.loader.resolve(reference, Some(base)).inspect_err(|_| {
            if !reference.contains(':') {
                self.watch(&base.with_file_name("").join(reference));
            }
        })
    }

    /// Reads each file once. `from` is the reference that led to it.
    pub(crate) fn xml(&mut self, path: &Path, from: Option<&FileRange>) -> Option<Rc<XmlFile>> {
        let identity = self.loader.identity(path);
        if let Some(known) = self.documents.get(&identity) {
            return known.clone();
        }
        self.watch(path);
        let read = self.loader.document(Resource::File(path));
        let document = read.map_err(|error| self.report_xml(&error, from)).ok();
        let file = document.and_then(|document| {
            self.watched.extend(document.dependencies());
            let file = XmlFile { start: FileRange::file(path, document.text()), document };
            if let Some(deep) = too_deep_element(file.document.tree().root_element(), DEEPEST) {
                self.report(file.name_place(deep).problem(too_deep()));
                return None;
            }
            let is_rule = |node: &roxmltree::Node| {
                node.tag_name().namespace().is_some_and(|it| it.contains("schematron"))
            };
            if let Some(rule) = file.document.tree().descendants().find(is_rule) {
                self.leave_unchecked(file.name_place(rule).problem(SCHEMATRON_UNCHECKED));
            }
            Some(Rc::new(file))
        });
        self.documents.insert(identity, file.clone());
        file
    }

    /// Reads a file that is not XML, and gives its start.
    pub(crate) fn text(&mut self, path: &Path, from: Option<&FileRange>) -> Option<FileRange> {
        self.watch(path);
        let read = pleach_xml::read_text(&*self.loader.system, Some(path));
        let decoded = read.map_err(|error| self.report_xml(&error, from)).ok()?;
        Some(FileRange::file(path, decoded.text))
    }

    fn language(&mut self, path: &Path) -> Option<Language> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        match &*extension {
            "dtd" | "mod" | "ent" => return Some(Language::Dtd),
            "rnc" => return Some(Language::RelaxNg(relaxng::Syntax::Compact)),
            "xsd" | "rng" | "xml" => {}
            _ => match self.loader.read(Resource::File(path)).map(|decoded| decoded.text) {
                Ok(text) if !text.trim_start().starts_with(['<', '%']) => {
                    return Some(Language::RelaxNg(relaxng::Syntax::Compact));
                }
                Ok(text) if text.contains("<!ELEMENT") && !text.contains("<!DOCTYPE") => {
                    return Some(Language::Dtd);
                }
                _ => {}
            },
        }
        let file = self.xml(path, None)?;
        let root = file.document.tree().root_element();
        let message = match root.tag_name().namespace().unwrap_or("") {
            xsd::NAMESPACE => return Some(Language::Xsd),
            relaxng::NAMESPACE => return Some(Language::RelaxNg(relaxng::Syntax::Xml)),
            namespace if namespace.contains("schematron") => {
                "this is Schematron, whose rules give no types; name a DTD, XSD or RELAX NG schema"
                    .to_owned()
            }
            _ if extension == "xml" => {
                "this is a document, not a schema; to learn types from it, use it as a sample"
                    .to_owned()
            }
            _ => format!(
                "this is not a schema: its root is in neither `{}` nor `{}`",
                xsd::NAMESPACE,
                relaxng::NAMESPACE
            ),
        };
        self.report(file.name_place(root).problem(message));
        None
    }
}

fn too_deep_element<'a, 'i>(
    element: roxmltree::Node<'a, 'i>,
    room: usize,
) -> Option<roxmltree::Node<'a, 'i>> {
    let Some(room) = room.checked_sub(1) else { return Some(element) };
    element
        .children()
        .filter(|child| child.is_element())
        .find_map(|child| too_deep_element(child, room))
}

impl XmlFile {
    pub(crate) fn name_place(&self, element: roxmltree::Node) -> FileRange {
        self.start.at(self.document.name_span(element))
    }

    /// An attribute in no namespace.
    pub(crate) fn attribute(&self, element: roxmltree::Node, name: &str) -> Option<&str> {
        self.document.attribute(element, "", name).map(|attribute| self.document.value(attribute))
    }

    /// The place of an attribute's value or, if it is absent, of its element's name.
    pub(crate) fn value_place(&self, element: roxmltree::Node, name: &str) -> FileRange {
        match self.document.attribute(element, "", name) {
            Some(attribute) => self.start.at(self.document.value_span(attribute)),
            None => self.name_place(element),
        }
    }
}

/// All the text inside an element of a schema document.
pub(crate) fn text_inside(element: roxmltree::Node) -> String {
    element.descendants().filter(|node| node.is_text()).filter_map(|node| node.text()).collect()
}
