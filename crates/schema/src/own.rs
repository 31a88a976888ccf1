//! The schema that a document names for itself.

use std::{
    ops::Range,
    path::{Path, PathBuf},
    sync::Arc,
};

use pleach_ir::XSI_NAMESPACE;
use pleach_xml::{Doctype, Element, Flow, Handler, Instruction, Loader, Resource, dtd::Dtd};

use crate::{Invalid, Loaded, Problem, Schema, dtd, load_all};

/// Where a document's schema is. Documents with equal references can share one [`Schema`].
#[derive(Clone, Debug)]
pub enum Reference {
    /// From `xml-model`, or all those of `xsi:schemaLocation`.
    Files(Vec<PathBuf>),
    Doctype(Arc<Dtd>),
}

/// A rule set that an `xml-model` names.
#[derive(Clone, Debug)]
pub struct NamedRules {
    pub href: String,
    pub path: Result<PathBuf, pleach_xml::Error>,
    pub phase: Option<String>,
}

impl Reference {
    /// The message for a document that does not even try to name one.
    pub const NONE: &str =
        "this document names no schema, by DOCTYPE, `xml-model` or `xsi:schemaLocation`";

    /// The Schematron that a document names before its root element.
    pub fn rules(loader: &Loader, source: Resource) -> Result<Vec<NamedRules>, pleach_xml::Error> {
        Ok(Prolog::read(loader, source)?.rules)
    }

    /// Reads as far as the root's start tag, and takes the first of `xml-model`,
    /// `xsi:schemaLocation` and the DOCTYPE that leads to a local schema, with those that it
    /// had to do without. The inner error says why none does.
    pub fn find(
        loader: &Loader,
        source: Resource,
    ) -> Result<Result<(Reference, Vec<Problem>), Invalid>, pleach_xml::Error> {
        let prolog = Prolog::read(loader, source)?;
        let mut all = prolog.named;
        all.extend(prolog.doctype.and_then(|doctype| from_doctype(doctype, &prolog.root)));
        let chosen = all.iter().position(Result::is_ok).unwrap_or(0);
        let message = Reference::NONE.to_owned();
        let earlier = all.drain(..chosen).filter_map(Result::err);
        let missing =
            earlier.chain(prolog.missing).map(|it| Problem { message: it.message, place: None });
        let missing = missing.collect();
        let found = all.into_iter().next().unwrap_or(Err(Invalid { message, range: prolog.root }));
        Ok(found.map(|reference| (reference, missing)))
    }

    pub fn load(&self, loader: &Loader) -> Loaded {
        match self {
            Reference::Files(paths) => load_all(paths, loader),
            Reference::Doctype(dtd) => Loaded {
                schema: Some(Schema { is_doctype: true, ..Schema::new(dtd::grammar(dtd.clone())) }),
                problems: Vec::new(),
                files: dtd.files.iter().filter_map(|file| file.path.clone()).collect(),
            },
        }
    }
}

impl PartialEq for Reference {
    fn eq(&self, other: &Reference) -> bool {
        match (self, other) {
            (Reference::Files(own), Reference::Files(other)) => own == other,
            (Reference::Doctype(own), Reference::Doctype(other)) => Arc::ptr_eq(own, other),
            _ => false,
        }
    }
}

/// `None` for a DOCTYPE that only declares entities.
fn from_doctype(doctype: Doctype, root: &Range<usize>) -> Option<Result<Reference, Invalid>> {
    match doctype.dtd.errors.first() {
        Some(error) => Some(Err(Invalid { message: error.full_message(), range: root.clone() })),
        None => (!doctype.dtd.elements.is_empty()).then_some(Ok(Reference::Doctype(doctype.dtd))),
    }
}

struct Prolog<'a> {
    loader: &'a Loader,
    base: Option<&'a Path>,
    named: Vec<Result<Reference, Invalid>>,
    /// The schemas of other namespaces than the root's that cannot be found.
    missing: Vec<Invalid>,
    rules: Vec<NamedRules>,
    doctype: Option<Doctype>,
    root: Range<usize>,
}

impl<'a> Prolog<'a> {
    fn read(loader: &'a Loader, source: Resource<'a>) -> Result<Prolog<'a>, pleach_xml::Error> {
        let (named, missing, rules, doctype) = Default::default();
        let mut prolog =
            Prolog { loader, base: source.path(), named, missing, rules, doctype, root: 0..0 };
        loader.stream(source, &mut prolog)?;
        Ok(prolog)
    }

    fn locate(
        &self,
        reference: &str,
        namespace: &str,
        range: &Range<usize>,
    ) -> Result<PathBuf, Invalid> {
        self.loader.resolve(reference, self.base).or_else(|error| {
            let by_namespace = self
                .loader
                .catalog
                .uri(namespace)
                .filter(|path| !namespace.is_empty() && self.loader.system.is_file(path));
            by_namespace
                .ok_or_else(|| Invalid { message: error.full_message(), range: range.clone() })
        })
    }
}

impl Handler for Prolog<'_> {
    fn doctype(&mut self, doctype: &Doctype) {
        self.doctype = Some(doctype.clone());
    }

    fn instruction(&mut self, instruction: &Instruction) -> Flow {
        if instruction.target() == "xml-model"
            && let Ok(model) =
                roxmltree::Document::parse(&format!("<model {}/>", instruction.value()))
            && let Some(reference) = model.root_element().attribute("href")
        {
            let language = model.root_element().attribute("schematypens").unwrap_or("");
            if language.contains("schematron") || reference.ends_with(".sch") {
                self.rules.push(NamedRules {
                    href: reference.to_owned(),
                    path: self.loader.resolve(reference, self.base),
                    phase: model.root_element().attribute("phase").map(str::to_owned),
                });
            } else if !language.contains("nvdl") {
                self.named.push(
                    self.locate(reference, "", &instruction.at().span())
                        .map(|path| Reference::Files(vec![path])),
                );
            }
        }
        Flow::Continue
    }

    fn start(&mut self, root: &Element) -> Flow {
        self.root = root.at().span();
        let mut located = Vec::new();
        for attribute in root.attributes().filter(|it| it.namespace() == XSI_NAMESPACE) {
            let (value, range) = (attribute.value(), attribute.at().span());
            let words: Vec<_> = value.split_ascii_whitespace().collect();
            let pairs = match attribute.local_name() {
                "noNamespaceSchemaLocation" => vec![("", value.trim_ascii())],
                "schemaLocation" => {
                    words.chunks(2).map(|pair| (pair[0], pair[pair.len() - 1])).collect()
                }
                _ => continue,
            };
            located.extend(
                pairs
                    .into_iter()
                    .map(|(uri, file)| (uri != root.namespace(), self.locate(file, uri, &range))),
            );
        }
        // The root's schema goes first, and is the only one that cannot be done without.
        located.sort_by_key(|&(is_foreign, _)| is_foreign);
        self.missing.extend(located.iter().skip(1).filter_map(|(_, path)| path.clone().err()));
        let mut paths = located.into_iter().map(|(_, path)| path);
        let all = paths
            .next()
            .map(|main| Ok(Reference::Files([main?].into_iter().chain(paths.flatten()).collect())));
        self.named.extend(all);
        Flow::Stop
    }
}
