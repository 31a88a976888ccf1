//! A whole document as a roxmltree, tied to the file as it is written.

mod flatten;

use std::{
    ops::Range,
    path::{Path, PathBuf},
    sync::OnceLock,
};

use roxmltree::NodeType;
use rustc_hash::FxHashMap;

use self::flatten::{Flattened, SourceMap, XML_STAND_IN, XMLNS_STAND_IN};
use crate::{
    Decoded, Doctype, Encoding, Error, ErrorKind, Excerpt, Handler, Kind, Layout, Loader, Node,
    Position, Resource, Tree, XML_NAMESPACE, chars, dtd::AttributeKind, position::Milestones,
};

pub struct Document {
    cell: Cell,
    map: SourceMap,
    loader: Loader,
    path: Option<PathBuf>,
    encoding: Encoding,
    doctype: Option<Doctype>,
    entity_files: Vec<PathBuf>,
    milestones: OnceLock<Milestones>,
    ids: OnceLock<FxHashMap<Box<str>, u32>>,
}

/// Where a node's markup stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Provenance {
    /// In the document itself. It may refer to entities that hold only text.
    Written,
    /// In an entity or an included file, wholly or in part.
    Entity,
    /// In the DTD: it is an attribute's default.
    Default,
}

struct Texts {
    written: String,
    /// What roxmltree reads, unless that is the end of `written`, from `start` on.
    flat: Option<String>,
    start: usize,
}

type Roxmltree<'a> = roxmltree::Document<'a>;

self_cell::self_cell!(
    struct Cell {
        owner: Texts,
        #[covariant]
        dependent: Roxmltree,
    }
);

impl From<roxmltree::Node<'_, '_>> for Node {
    #[inline]
    fn from(node: roxmltree::Node) -> Node {
        Node::new(node.id().get())
    }
}

impl Document {
    /// Parses text that refers to no file.
    pub fn parse(text: &str) -> Result<Document, Error> {
        Loader::isolated().document(text.into())
    }

    pub(crate) fn load(
        loader: &Loader,
        decoded: Decoded,
        path: Option<&Path>,
    ) -> Result<Document, Error> {
        let Decoded { text, encoding } = decoded;
        let Flattened { flat, start, map, doctype, entity_files } =
            flatten::flatten(loader, &text, path)?;
        let cell = Cell::try_new(Texts { written: text, flat, start }, |texts| {
            Roxmltree::parse(texts.flat.as_deref().unwrap_or(&texts.written[texts.start..]))
        });
        // The reader has found it well-formed, so only one of roxmltree's limits can be in the way.
        let too_large =
            |error| Error::new(ErrorKind::Limit, format!("cannot build the tree: {error}"));
        Ok(Document {
            cell: cell.map_err(|error| too_large(error).in_file(path))?,
            map,
            loader: loader.clone(),
            path: path.map(Path::to_owned),
            encoding,
            doctype,
            entity_files,
            milestones: OnceLock::new(),
            ids: OnceLock::new(),
        })
    }

    /// The tree, with entities and defaults applied. Its ranges are not offsets in the file, and
    /// it gives `xmlns=""` as an empty namespace.
    #[inline]
    pub fn tree(&self) -> &roxmltree::Document<'_> {
        self.cell.borrow_dependent()
    }

    /// The decoded file.
    pub fn text(&self) -> &str {
        &self.cell.borrow_owner().written
    }

    /// Reads its text again, as events. That fails only if a file that it refers to has changed.
    pub fn replay(&self, handler: &mut impl Handler) -> Result<(), Error> {
        self.loader.stream(Resource::Text { text: self.text(), path: self.path() }, handler)
    }

    /// What leads from the spans of the events of [`Document::replay`] back to the files.
    pub fn layout(&self) -> Layout {
        self.loader.layout(Resource::Text { text: self.text(), path: self.path() })
    }

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    pub fn doctype(&self) -> Option<&Doctype> {
        self.doctype.as_ref()
    }

    /// The other files that were read.
    pub fn dependencies(&self) -> Vec<PathBuf> {
        let dtd =
            self.doctype.iter().flat_map(|it| &it.dtd.files).filter_map(|it| it.path.as_ref());
        dtd.chain(&self.entity_files)
            .filter(|it| Some(*it) != self.path.as_ref())
            .cloned()
            .collect()
    }

    pub fn attribute(
        &self,
        element: impl Into<Node>,
        namespace: &str,
        local: &str,
    ) -> Option<Node> {
        let mut attributes = self.attributes(element.into());
        attributes.find(|&it| self.local_name(it) == local && self.namespace(it) == namespace)
    }

    /// The node's bytes in [`Document::text`]. For one from an entity they are the reference's,
    /// and for a default they are none, at the end of the written attributes.
    pub fn span(&self, node: impl Into<Node>) -> Range<usize> {
        match node.into() {
            Node::ROOT => 0..self.text().len(),
            node => self.map.span(self.flat_range(node)),
        }
    }

    /// The qualified name of an element or an attribute, or an instruction's target. For a default
    /// it is the element's name, and for any other node its span.
    pub fn name_span(&self, node: impl Into<Node>) -> Range<usize> {
        let node = node.into();
        let span = self.span(node);
        let start = match (self.origin(node), self.kind(node)) {
            (Provenance::Default, _) => return self.name_span(node.owner()),
            (Provenance::Written, Kind::Attribute) => span.start,
            (Provenance::Written, Kind::Element | Kind::Namespace) => span.start + 1,
            (Provenance::Written, Kind::Instruction) => span.start + 2,
            _ => return span,
        };
        start..chars::nmtoken_end(self.text(), start)
    }

    /// What is between an attribute's quotes; or, if it is not written, its name's span.
    pub fn value_span(&self, attribute: Node) -> Range<usize> {
        let span = self.span(attribute);
        let is_written = self.origin(attribute) == Provenance::Written
            && self.kind(attribute) == Kind::Attribute;
        match self.text()[span.clone()].find(['"', '\'']).filter(|_| is_written) {
            Some(quote) => span.start + quote + 1..span.end - 1,
            None => self.name_span(attribute),
        }
    }

    pub fn origin(&self, node: impl Into<Node>) -> Provenance {
        match node.into() {
            Node::ROOT => Provenance::Written,
            node => self.map.origin(self.flat_range(node).start),
        }
    }

    fn position_at(&self, offset: usize) -> Position {
        self.milestones.get_or_init(|| Milestones::new(self.text())).position(self.text(), offset)
    }

    pub fn error(&self, kind: ErrorKind, span: Range<usize>, message: String) -> Error {
        let place = Excerpt::new(self.text(), span.clone(), self.position_at(span.start));
        Error { place: Some(Box::new(place)), ..Error::new(kind, message).in_file(self.path()) }
    }

    /// The node, or the element that it belongs to.
    #[inline]
    fn get(&self, node: Node) -> roxmltree::Node<'_, '_> {
        let id = roxmltree::NodeId::new(node.id);
        self.tree().get_node(id).expect("a node is used only with its own tree")
    }

    /// The node, unless it is an attribute or a namespace node.
    #[inline]
    fn own(&self, node: Node) -> Option<roxmltree::Node<'_, '_>> {
        (node.slot == 0).then(|| self.get(node))
    }

    #[inline]
    fn as_attribute(&self, node: Node) -> Option<roxmltree::Attribute<'_, '_>> {
        self.get(node).attributes().nth(node.attribute_index()?)
    }

    fn flat_range(&self, node: Node) -> Range<usize> {
        self.as_attribute(node).map_or_else(|| self.get(node).range(), |it| it.range())
    }

    fn is_id(&self, attribute: Node) -> bool {
        let name = self.qualified_name(attribute);
        let is_declared = |doctype: &Doctype| {
            let declared = doctype.dtd.attributes(&self.qualified_name(attribute.owner()));
            declared.iter().any(|it| it.kind == AttributeKind::Id && *it.name == *name)
        };
        name == "xml:id" || self.doctype.as_ref().is_some_and(is_declared)
    }
}

impl std::fmt::Debug for Document {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Document").field("path", &self.path).finish_non_exhaustive()
    }
}

impl Tree for Document {
    const ORDERED: bool = true;

    #[inline]
    fn id_bound(&self) -> usize {
        self.tree().descendants().len()
    }

    #[inline]
    fn kind(&self, node: Node) -> Kind {
        match self.own(node).map(|it| it.node_type()) {
            Some(NodeType::Root) => Kind::Document,
            Some(NodeType::Element) => Kind::Element,
            Some(NodeType::Text) => Kind::Text,
            Some(NodeType::Comment) => Kind::Comment,
            Some(NodeType::PI) => Kind::Instruction,
            None if node.is_namespace() => Kind::Namespace,
            None => Kind::Attribute,
        }
    }

    #[inline]
    fn parent(&self, node: Node) -> Option<Node> {
        self.own(node).map_or(Some(node.owner()), |it| it.parent().map(Node::from))
    }

    #[inline]
    fn first_child(&self, node: Node) -> Option<Node> {
        self.own(node)?.has_children().then(|| Node::new(node.id + 1))
    }

    #[inline]
    fn last_child(&self, node: Node) -> Option<Node> {
        self.own(node)?.last_child().map(Node::from)
    }

    #[inline]
    fn next_sibling(&self, node: Node) -> Option<Node> {
        self.own(node)?.next_sibling().map(Node::from)
    }

    #[inline]
    fn previous_sibling(&self, node: Node) -> Option<Node> {
        self.own(node)?.prev_sibling().map(Node::from)
    }

    #[inline]
    fn descendants(&self, node: Node) -> impl Iterator<Item = Node> {
        let size = self.own(node).map_or(0, |it| it.descendants().len());
        (node.id + 1..node.id + size as u32).map(Node::new)
    }

    #[inline]
    fn after(&self, node: Node) -> Option<Node> {
        let id = node.id as usize + self.own(node).map_or(1, |it| it.descendants().len());
        (id < self.id_bound()).then(|| Node::new(id as u32))
    }

    #[inline]
    fn attributes(&self, node: Node) -> impl Iterator<Item = Node> {
        let count = self.own(node).map_or(0, |it| it.attributes().len());
        (0..count).map(move |index| node.attribute(index))
    }

    #[inline]
    fn local_name(&self, node: Node) -> &str {
        if let Some(own) = self.own(node) {
            let name = own.pi().map_or_else(|| own.tag_name().name(), |it| it.target);
            return name.strip_prefix(XML_STAND_IN).unwrap_or(name);
        }
        match self.as_attribute(node).map(|it| it.name()) {
            Some(XMLNS_STAND_IN) => "xmlns",
            Some(name) => name,
            None => self.binding(node).0,
        }
    }

    #[inline]
    fn namespace(&self, node: Node) -> &str {
        match self.own(node) {
            Some(own) if own.tag_name().name().starts_with(XML_STAND_IN) => XML_NAMESPACE,
            Some(own) => own.tag_name().namespace().unwrap_or_default(),
            None => self.as_attribute(node).and_then(|it| it.namespace()).unwrap_or_default(),
        }
    }

    fn prefix(&self, node: Node) -> &str {
        match self.namespace(node) {
            "" => return "",
            XML_NAMESPACE => return "xml",
            _ => {}
        }
        let text = self.tree().input_text();
        let start = self.flat_range(node).start + usize::from(node.slot == 0);
        chars::split_name(&text[start..chars::nmtoken_end(text, start)]).0
    }

    #[inline]
    fn value(&self, node: Node) -> &str {
        match self.own(node) {
            Some(own) if own.is_element() => "",
            Some(own) => own.pi().map_or_else(|| own.text(), |it| it.value).unwrap_or_default(),
            None => self.as_attribute(node).map_or_else(|| self.binding(node).1, |it| it.value()),
        }
    }

    fn bindings(&self, node: Node) -> Vec<(&str, &str)> {
        let bound = self.get(node).namespaces().filter(|it| !it.uri().is_empty());
        bound.map(|it| (it.name().unwrap_or_default(), it.uri())).collect()
    }

    fn element_by_id(&self, id: &str) -> Option<Node> {
        let index = || {
            let mut ids = FxHashMap::default();
            let attributes = self.descendants(Node::ROOT).flat_map(|it| self.attributes(it));
            for attribute in attributes.filter(|&it| self.is_id(it)) {
                ids.entry(self.value(attribute).trim_matches(' ').into()).or_insert(attribute.id);
            }
            ids
        };
        self.ids.get_or_init(index).get(id).copied().map(Node::new)
    }

    fn position(&self, node: Node) -> Option<Position> {
        let is_default = self.origin(node) == Provenance::Default;
        Some(
            self.position_at(if is_default { self.name_span(node) } else { self.span(node) }.start),
        )
    }
}
