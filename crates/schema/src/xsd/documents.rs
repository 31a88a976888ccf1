//! The documents of a schema, and the global components that they declare.

use std::{path::Path, rc::Rc};

use indexmap::IndexMap;
use pleach_datatypes::{Context, resolve_name};
use pleach_ir::{Name, Namespaces, Symbol, XML_NAMESPACE, XSI_NAMESPACE};
use pleach_xml::{Document, Loader};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{NAMESPACE, conditions};
use crate::{
    Declaration, FileRange,
    load::{Files, XmlFile, text_inside},
    problem::tidy,
};

/// Most schemas import the `xml:` attributes from the web, where Pleach never looks.
const XML_ATTRIBUTES: &str = include_str!("xml.xsd");

/// A schema document, read for one target namespace.
pub(super) struct SchemaDocument {
    file: Rc<XmlFile>,
    index: usize,
    pub(super) target: Symbol,
    /// It has no namespace of its own, and takes that of the document that includes it.
    is_chameleon: bool,
    is_built_in: bool,
    /// The namespaces for which it names a file that could not be read.
    missing: Vec<Symbol>,
}

/// An element of a schema document.
#[derive(Clone, Copy)]
pub(super) struct Item<'a> {
    pub(super) document: &'a SchemaDocument,
    pub(super) node: roxmltree::Node<'a, 'a>,
}

pub(super) type ItemKey = (usize, roxmltree::NodeId);

/// Components of different spaces may share a name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Space {
    Element,
    Attribute,
    Type,
    Group,
    AttributeGroup,
}

pub(super) struct Components<'a> {
    globals: IndexMap<(Space, Name), Item<'a>, FxBuildHasher>,
    /// What each redefinition replaced.
    originals: FxHashMap<ItemKey, Item<'a>>,
    incomplete: FxHashSet<Symbol>,
}

/// Reads the documents and all that they include or import. Each comes before what it names.
pub(super) fn read(paths: &[&Path], files: &mut Files) -> Vec<SchemaDocument> {
    let mut reader = Reader { files, documents: Vec::new(), seen: FxHashSet::default() };
    let mut next = 0;
    for path in paths {
        if let Some(file) = reader.files.xml(path, None) {
            reader.add(file, None);
        }
        while next < reader.documents.len() {
            reader.follow(next);
            next += 1;
        }
    }
    let has_xml = reader.documents.iter().any(|document| &*document.target == XML_NAMESPACE);
    if let (false, 1.., Ok(document)) = (has_xml, next, Document::parse(XML_ATTRIBUTES)) {
        reader.add(
            Rc::new(XmlFile {
                document,
                start: FileRange::file(Path::new("xml.xsd"), XML_ATTRIBUTES),
            }),
            None,
        );
        reader.documents[next].is_built_in = true;
    }
    reader.documents
}

struct Reader<'a, 'f> {
    files: &'a mut Files<'f>,
    documents: Vec<SchemaDocument>,
    seen: FxHashSet<(*const XmlFile, Symbol)>,
}

impl Reader<'_, '_> {
    fn add(&mut self, file: Rc<XmlFile>, includer: Option<&Symbol>) {
        let root = file.document.tree().root_element();
        if !root.has_tag_name((NAMESPACE, "schema")) {
            return self.files.report(
                file.name_place(root).problem("this is not an XSD: its root is not `xs:schema`"),
            );
        }
        let own = file.attribute(root, "targetNamespace").map(|uri| Symbol::from(uri.trim_ascii()));
        let is_chameleon = own.is_none();
        let target = own.or(includer.cloned()).unwrap_or_default();
        if self.seen.insert((Rc::as_ptr(&file), target.clone())) {
            let index = self.documents.len();
            self.documents.push(SchemaDocument {
                file,
                index,
                target,
                is_chameleon,
                is_built_in: false,
                missing: Vec::new(),
            });
        }
    }

    fn follow(&mut self, index: usize) {
        let (file, target) =
            (self.documents[index].file.clone(), self.documents[index].target.clone());
        for node in file.document.tree().root_element().children().filter(is_schema_element) {
            let is_import = match node.tag_name().name() {
                "import" => true,
                "include" | "redefine" | "override" => false,
                _ => continue,
            };
            let namespace = if is_import {
                file.attribute(node, "namespace").unwrap_or("").trim_ascii()
            } else {
                &target
            };
            let place = file.value_place(node, "schemaLocation");
            let Loader { catalog, system, .. } = self.files.loader;
            let by_namespace = catalog.uri(namespace).filter(|it| is_import && system.is_file(it));
            let located = file
                .attribute(node, "schemaLocation")
                .map(|it| self.files.locate(it.trim_ascii(), &file.start.path));
            let found = match (located, by_namespace) {
                (Some(Ok(path)), _) | (_, Some(path)) => self.files.xml(&path, Some(&place)),
                (None, None) => continue,
                (Some(Err(_)), None)
                    if is_import && [XML_NAMESPACE, XSI_NAMESPACE].contains(&namespace) =>
                {
                    continue;
                }
                (Some(Err(error)), None) => {
                    self.files.report_xml(&error, Some(&place));
                    None
                }
            };
            let Some(found) = found else {
                self.documents[index].missing.push(namespace.into());
                continue;
            };
            let actual = found.attribute(found.document.tree().root_element(), "targetNamespace");
            let actual = actual.map_or(if is_import { "" } else { namespace }, str::trim_ascii);
            if actual != namespace {
                let message = format!(
                    "this file's target namespace is \"{actual}\", where \"{namespace}\" is needed"
                );
                self.files.report(place.problem(message));
            }
            self.add(found, (!is_import).then_some(&target));
        }
    }
}

fn is_schema_element(node: &roxmltree::Node) -> bool {
    node.tag_name().namespace() == Some(NAMESPACE) && conditions::hold(*node)
}

/// The first prefix that the documents give to each target namespace.
pub(super) fn prefixes(documents: &[SchemaDocument]) -> Namespaces {
    let mut namespaces = Namespaces::default();
    let targets: FxHashSet<_> = documents.iter().map(|document| &*document.target).collect();
    for binding in documents.iter().flat_map(|document| document.root().node.namespaces()) {
        if let Some(prefix) = binding.name()
            && targets.contains(binding.uri())
        {
            namespaces.suggest(prefix, binding.uri());
        }
    }
    if namespaces.uri("xsi").is_none() {
        namespaces.bind("xsi", XSI_NAMESPACE);
    }
    namespaces
}

impl SchemaDocument {
    pub(super) fn root(&self) -> Item<'_> {
        Item { document: self, node: self.file.document.tree().root_element() }
    }

    pub(super) fn default_open_content(&self) -> Option<Item<'_>> {
        let is_heading = |item: &Item| item.global_key().is_none();
        self.root()
            .children()
            .take_while(is_heading)
            .find(|item| item.tag() == "defaultOpenContent")
    }
}

impl<'a> Components<'a> {
    pub(super) fn new(documents: &'a [SchemaDocument], files: &mut Files) -> Components<'a> {
        let mut globals = IndexMap::default();
        for item in documents.iter().flat_map(|document| document.root().children()) {
            let Some(key) = item.global_key() else { continue };
            let first: &mut Item = globals.entry(key).or_insert(item);
            // Two files often hold copies of one vocabulary.
            if first.key() != item.key() && first.document.index == item.document.index {
                let message =
                    format!("`{}` is declared twice", item.get("name").unwrap_or_default());
                files.report(item.place("name").problem(message));
            }
        }
        let mut originals = FxHashMap::default();
        let changes = documents.iter().rev().flat_map(|document| document.root().children());
        for change in changes.filter(|item| matches!(item.tag(), "redefine" | "override")) {
            for (key, item) in change.children().filter_map(|item| Some((item.global_key()?, item)))
            {
                let original = globals.insert(key, item).filter(|_| change.tag() == "redefine");
                originals.extend(original.map(|original| (item.key(), original)));
            }
        }
        let incomplete =
            documents.iter().flat_map(|document| document.missing.iter().cloned()).collect();
        Components { globals, originals, incomplete }
    }

    pub(super) fn all(&self, space: Space) -> impl Iterator<Item = Item<'a>> {
        self.globals.iter().filter(move |(key, _)| key.0 == space).map(|(_, &item)| item)
    }

    pub(super) fn names(&self, space: Space) -> impl Iterator<Item = &Name> {
        self.globals.keys().filter(move |key| key.0 == space).map(|key| &key.1)
    }

    /// What `name` means in an attribute of `from`. A redefinition builds on what it replaces.
    pub(super) fn find(
        &self,
        space: Space,
        name: &Name,
        from: Item<'a>,
        attribute: &str,
    ) -> Option<Item<'a>> {
        let key = (space, name.clone());
        let is_own_base = |owner: &Item| {
            owner.global_key().as_ref() == Some(&key)
                && (space != Space::Type || attribute == "base")
        };
        let owners = from
            .node
            .ancestors()
            .take_while(|it| space != Space::Type || !it.has_tag_name((NAMESPACE, "element")));
        let mut owners =
            owners.take_while(|_| !self.originals.is_empty()).map(|node| Item { node, ..from });
        let original = owners
            .find_map(|owner| self.originals.get(&owner.key()).filter(|_| is_own_base(&owner)));
        original.or_else(|| self.globals.get(&key)).copied()
    }

    pub(super) fn is_current(&self, item: Item) -> bool {
        item.global_key()
            .and_then(|key| self.globals.get(&key))
            .is_some_and(|it| it.key() == item.key())
    }

    /// Whether a file for the namespace is missing, which explains any name that is.
    pub(super) fn is_incomplete(&self, namespace: &str) -> bool {
        self.incomplete.contains(namespace)
    }
}

impl Space {
    pub(super) fn noun(self) -> &'static str {
        match self {
            Space::Element => "global element",
            Space::Attribute => "global attribute",
            Space::Type => "type",
            Space::Group => "group",
            Space::AttributeGroup => "attribute group",
        }
    }
}

impl<'a> Item<'a> {
    pub(super) fn key(self) -> ItemKey {
        (self.document.index, self.node.id())
    }

    pub(super) fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    /// An attribute, exactly as it is written.
    pub(super) fn raw(self, attribute: &str) -> Option<&'a str> {
        let mut all = self.node.attributes();
        all.find(|it| it.name() == attribute && it.namespace().is_none()).map(|it| it.value())
    }

    pub(super) fn get(self, attribute: &str) -> Option<&'a str> {
        self.raw(attribute).map(str::trim_ascii)
    }

    pub(super) fn flag(self, attribute: &str) -> Option<bool> {
        self.get(attribute).map(|value| matches!(value, "true" | "1"))
    }

    pub(super) fn default_text(self) -> Option<&'a str> {
        self.raw("fixed").or(self.raw("default"))
    }

    /// Without annotations.
    pub(super) fn children(self) -> impl Iterator<Item = Item<'a>> {
        let children =
            self.node.children().filter(is_schema_element).map(move |node| Item { node, ..self });
        children.filter(|child| child.tag() != "annotation")
    }

    pub(super) fn child(self, tags: &[&str]) -> Option<Item<'a>> {
        self.children().find(|child| tags.contains(&child.tag()))
    }

    pub(super) fn is_global(self) -> bool {
        self.node
            .parent_element()
            .is_some_and(|it| matches!(it.tag_name().name(), "schema" | "redefine" | "override"))
    }

    /// The name that it declares. `default_form` says whether a local one has a namespace.
    pub(super) fn declared_name(self, default_form: &str) -> Option<Name> {
        let form = || self.get("form").or_else(|| self.document.root().get(default_form));
        let qualified = self.is_global() || form() == Some("qualified");
        let namespace = if qualified { self.document.target.clone() } else { Symbol::default() };
        Some(Name::new(
            self.get("targetNamespace").map_or(namespace, Symbol::from),
            self.get("name")?,
        ))
    }

    pub(super) fn resolve(self, written: &str) -> Option<Name> {
        let (namespace, local) = resolve_name(written, &self)?;
        let target = &self.document.target;
        let is_target =
            namespace == &**target || (namespace.is_empty() && self.document.is_chameleon);
        Some(Name::new(if is_target { target.clone() } else { namespace.into() }, local))
    }

    pub(super) fn place(self, attribute: &str) -> FileRange {
        self.document.file.value_place(self.node, attribute)
    }

    pub(super) fn declaration(self) -> Option<Declaration> {
        let annotations =
            self.node.children().filter(|it| it.has_tag_name((NAMESPACE, "annotation")));
        let notes = annotations
            .flat_map(|it| it.children())
            .filter(|it| it.has_tag_name((NAMESPACE, "documentation")));
        // Structured documentation, such as UBL's, has its prose in a `Definition`.
        let prose = notes.map(|it| {
            it.descendants().find(|it| it.tag_name().name() == "Definition").unwrap_or(it)
        });
        let text: Vec<_> =
            prose.filter(|it| it.attribute("source") != Some("version")).map(text_inside).collect();
        (!self.document.is_built_in).then(|| Declaration {
            place: self.place("name"),
            documentation: tidy(&text.join("\n\n")),
        })
    }

    fn global_key(self) -> Option<(Space, Name)> {
        let space = match self.tag() {
            "element" => Space::Element,
            "attribute" => Space::Attribute,
            "simpleType" | "complexType" => Space::Type,
            "group" => Space::Group,
            "attributeGroup" => Space::AttributeGroup,
            _ => return None,
        };
        Some((space, Name::new(self.document.target.clone(), self.get("name")?)))
    }
}

impl Context for Item<'_> {
    fn namespace(&self, prefix: &str) -> Option<&str> {
        self.node.lookup_namespace_uri(Some(prefix).filter(|prefix| !prefix.is_empty()))
    }
}
