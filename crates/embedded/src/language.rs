//! Which front end reads a document, and which other files the document names.

use std::{path::Path, sync::Arc};

use pleach_ir::Name;
use pleach_syntax::TextRange;

use crate::{
    markup::{Document, Node},
    model::{Builder, Module, Place, expand},
    rules::{self, RuleSet},
    schematron,
    section::Section,
    survey::Survey,
    xslt,
};

const XSD: &str = "http://www.w3.org/2001/XMLSchema";
const RELAX_NG: &str = "http://relaxng.org/ns/structure/1.0";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    Xslt,
    /// By itself, or inside a schema of another kind.
    Schematron,
    /// Python, Java or the like, which a [`crate::Source`] reads.
    Program,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Include {
    pub kind: IncludeKind,
    /// With any `xml:base`, and without any `#fragment`.
    pub href: String,
    /// The external entity that it stands in, from which `href` then counts.
    pub entity: Option<Arc<Path>>,
    pub range: TextRange,
    /// It has a `use-when` or a fallback.
    pub is_conditional: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IncludeKind {
    Include,
    /// With a lower precedence.
    Import,
    /// Another part of the schema that the rules are embedded in. Only its declarations count.
    Schema,
}

impl Document {
    pub fn language(&self) -> Option<Language> {
        if xslt::is_stylesheet(self.root()?) {
            return Some(Language::Xslt);
        }
        self.nodes().any(Node::is_schematron).then_some(Language::Schematron)
    }

    /// `include` gives the document that an `href` in another one names. Only Schematron uses it:
    /// its includes are textual, while each XSLT file is a module of its own.
    pub fn module<'a>(
        &'a self,
        include: &dyn Fn(&Document, &str) -> Option<&'a Document>,
    ) -> Module {
        let mut builder = Builder::default();
        match (self.language(), self.root()) {
            (Some(Language::Xslt), Some(root)) => xslt::stylesheet(&mut builder, root),
            (Some(Language::Schematron), Some(root)) => {
                schematron::schema(
                    &mut builder,
                    root,
                    &schematron::Files { include, parts: &hrefs },
                );
            }
            _ => {}
        }
        let traits = &mut builder.module.traits;
        traits.has_gap |= self.has_gap;
        traits.has_other_base |=
            self.nodes().any(|it| it.element.entity.is_some() || it.value("xml:base").is_some());
        builder.module
    }

    /// The rule set that it is or holds, to be run.
    pub fn rules<'a>(
        &'a self,
        include: &dyn Fn(&Document, &str) -> Option<&'a Document>,
    ) -> RuleSet {
        let files = schematron::Files { include, parts: &hrefs };
        self.root().map(|root| rules::read_schematron(root, &files)).unwrap_or_default()
    }

    /// The declarations of a stylesheet, with a rule for each template of one of its modules.
    pub fn template_rules<'a>(
        &'a self,
        module: &'a Document,
        include: &dyn Fn(&Document, &str) -> Option<&'a Document>,
    ) -> RuleSet {
        rules::read_stylesheet(self, module, &schematron::Files { include, parts: &hrefs })
    }

    /// `includers` are the rule sets that it is a part of, whose prefixes hold in it.
    pub fn survey(&self, includers: &[&Document]) -> Survey {
        let mut survey = Survey::default();
        match (self.language(), self.root()) {
            (Some(Language::Xslt), Some(root)) => xslt::survey(&mut survey, root),
            (Some(Language::Schematron), Some(root)) => {
                schematron::survey(&mut survey, root, includers)
            }
            _ => {}
        }
        // The tree of broken markup is a guess.
        if self.flaw.is_some() || self.has_gap {
            survey.faults.clear();
            survey.regexes.clear();
        }
        survey
    }

    /// The query binding of a whole rule set, and `None` for anything else.
    pub fn query_binding(&self) -> Option<&str> {
        let root = self.root().filter(|it| it.is_schematron() && it.local() == "schema")?;
        Some(root.value("queryBinding").unwrap_or("xslt"))
    }

    /// The names of a stylesheet's global variables and parameters.
    pub fn globals(&self) -> impl Iterator<Item = Name> {
        let top_level = self.root().into_iter().flat_map(Node::children);
        let variables =
            top_level.filter(|it| it.is_xslt() && matches!(it.local(), "variable" | "param"));
        variables.filter_map(|it| Some(expand(it.value("name")?, &it.element.in_scope)))
    }

    pub fn includes(&self) -> Vec<Include> {
        let include = |node: Node| {
            let (kind, attribute) = include_kind(node)?;
            let href = node.attribute(attribute)?;
            let file = href.as_str().split('#').next()?.trim();
            let entity = node.element.entity.clone();
            let outer = self.root().filter(|_| entity.is_none());
            let bases = [node].into_iter().chain(outer).filter(|_| node.is_xslt());
            (!file.is_empty()).then(|| Include {
                kind,
                href: bases.filter_map(|it| it.value("xml:base")).fold(file.to_owned(), rebased),
                entity,
                is_conditional: xslt::is_conditional(node) || node.children().next().is_some(),
                range: href.whole().range,
            })
        };
        match (self.language(), self.root()) {
            (Some(Language::Xslt), Some(root)) => {
                root.children().filter(|node| node.is_xslt()).filter_map(include).collect()
            }
            (Some(Language::Schematron), _) => self.nodes().filter_map(include).collect(),
            _ => Vec::new(),
        }
    }
}

impl Section {
    /// `None` if it is broken or refers to an entity, and so must be read in its place.
    pub fn read(path: Arc<Path>, root_tag: &str, text: &str) -> Option<Section> {
        let root = root_tag.strip_prefix('<')?.split([' ', '\t', '\r', '\n', '>']).next()?;
        let mut document = Document::read(path, &format!("{root_tag}{text}</{root}>"), &|_| None);
        document.is_section = true;
        let read =
            || Section { module: document.module(&|_, _| None), survey: document.survey(&[]) };
        document.flaw.is_none().then(read)
    }
}

fn hrefs(document: &Document) -> Vec<String> {
    document.includes().into_iter().map(|it| it.href).collect()
}

/// The query binding of a rule set, if its expressions are not XPath and so are not read.
pub fn skipped_binding(document: &Document) -> Option<(&str, Place)> {
    let binding = document.root().filter(|it| it.is_schematron())?.attribute("queryBinding")?;
    let name = binding.as_str().trim();
    schematron::version(name).is_none().then(|| (name, binding.whole()))
}

/// How an element brings in a file, and the attribute that names the file.
fn include_kind(node: Node) -> Option<(IncludeKind, &'static str)> {
    let is_host = node.is_xslt() || node.is_schematron();
    Some(match (node.namespace(), node.local()) {
        (_, "import") if node.is_xslt() => (IncludeKind::Import, "href"),
        (_, "include" | "extends") if is_host => (IncludeKind::Include, "href"),
        _ if node.is_xinclude() => (IncludeKind::Include, "href"),
        (XSD, "import" | "include" | "redefine" | "override") => {
            (IncludeKind::Schema, "schemaLocation")
        }
        (RELAX_NG, "include" | "externalRef") => (IncludeKind::Schema, "href"),
        _ => return None,
    })
}

fn rebased(href: String, base: &str) -> String {
    let is_absolute = href.starts_with('/') || href.contains(':');
    match base.rfind('/').filter(|_| !is_absolute) {
        Some(slash) => format!("{}{href}", &base[..=slash]),
        None => href,
    }
}
