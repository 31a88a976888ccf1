//! The kinds of node that a program can meet without building them, in one numbering.

use std::sync::Arc;

use pleach_ir::{Name, NameClass, Symbol, is_slip};
use pleach_paths::Label;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Kind, Kinds, Shape};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Node {
    pub(crate) node_type: NodeType,
    pub(crate) name: NameClass,
    pub(crate) openness: Openness,
    /// Its attributes too.
    pub(crate) children: Kinds,
    pub(crate) parents: Kinds,
    /// Its string values, if the schema lists them.
    pub(crate) values: Option<Arc<[Symbol]>>,
    pub(crate) default: Option<Symbol>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum NodeType {
    Document,
    Element,
    Attribute,
    Text,
    Comment,
    Instruction,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Openness {
    /// Its local names, if it has any, can be listed.
    Closed,
    Open,
    /// It is open, and stands for a schema's wildcard.
    Wildcard,
}

/// Where nodes come from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    Opaque,
    Input,
    /// Like the input's nodes, but in another tree.
    Copy,
    /// Another document, or its schema, by the name of its file.
    Document(Symbol),
    Built,
}

/// Kinds, and ways to find them by their names and types.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Index {
    pub(super) by_local: FxHashMap<Symbol, SmallVec<[Kind; 2]>>,
    /// The elements and attributes that are not in `by_local`.
    pub(super) open: Kinds,
    of_type: [Kinds; 6],
}

/// Each source has a region of the numbering. The first three are always there: what is opaque,
/// the input, and a second set of the input's kinds for copies of its nodes.
#[derive(Debug, Default)]
pub struct Graph {
    /// `None` fills the space between regions.
    nodes: Vec<Option<Node>>,
    pub(super) index: Index,
    regions: Vec<Region>,
    /// DITA gives each element a default `class`, such as `"- topic/p "`. These are the elements
    /// that have each token.
    classes: FxHashMap<Symbol, Kinds>,
    /// Those of its elements.
    namespaces: FxHashSet<Symbol>,
}

#[derive(Debug)]
struct Region {
    source: Source,
    first: Kind,
    kinds: Kinds,
}

const INPUT: usize = 1;
const COPIES: usize = 2;

impl NodeType {
    pub(crate) fn is_parent(self) -> bool {
        matches!(self, NodeType::Document | NodeType::Element)
    }

    fn has_name(self) -> bool {
        matches!(self, NodeType::Element | NodeType::Attribute)
    }
}

impl Node {
    pub(crate) fn new(node_type: NodeType, name: NameClass) -> Node {
        let is_open = node_type.has_name() && local_names(&name).is_none();
        Node {
            node_type,
            name,
            openness: if is_open { Openness::Open } else { Openness::Closed },
            children: Kinds::default(),
            parents: Kinds::default(),
            values: None,
            default: None,
        }
    }

    /// Nothing for an open kind. A name in any namespace is given in none.
    pub(crate) fn labels(&self) -> Vec<Label> {
        let names =
            names(&self.name).filter(|_| self.openness == Openness::Closed).into_iter().flatten();
        match self.node_type {
            NodeType::Document => vec![Label::Document],
            NodeType::Element => names.map(Label::Element).collect(),
            NodeType::Attribute => names.map(Label::Attribute).collect(),
            NodeType::Text => vec![Label::Text],
            NodeType::Comment => vec![Label::Comment],
            NodeType::Instruction => vec![Label::Instruction],
        }
    }
}

fn names(class: &NameClass) -> Option<Vec<Name>> {
    match class {
        NameClass::Name(name) => Some(vec![name.clone()]),
        NameClass::Local(local) => Some(vec![Name::new("", local.clone())]),
        NameClass::Union(all) => Some(all.iter().map(names).collect::<Option<Vec<_>>>()?.concat()),
        NameClass::Any | NameClass::Namespace(_) | NameClass::Except(..) => None,
    }
}

fn local_names(class: &NameClass) -> Option<Vec<Symbol>> {
    Some(names(class)?.into_iter().map(|name| name.local).collect())
}

impl Index {
    pub(super) fn add(&mut self, kind: Kind, node: &Node) {
        self.of_type[node.node_type as usize].insert(kind);
        if node.openness != Openness::Closed {
            self.open.insert(kind);
        } else if node.node_type.has_name() {
            for local in local_names(&node.name).into_iter().flatten() {
                self.by_local.entry(local).or_default().push(kind);
            }
        }
    }

    pub(super) fn of_type(&self, node_type: NodeType) -> &Kinds {
        &self.of_type[node_type as usize]
    }
}

impl Graph {
    /// `documents` are the other documents that the program reads, each with a name for messages.
    pub fn new(input: &Shape, documents: &[(Symbol, &Shape)]) -> Graph {
        let mut graph = Graph::default();
        graph.add(Source::Opaque, &Shape::any());
        graph.add(Source::Input, input);
        graph.add(Source::Copy, input);
        for (name, shape) in documents {
            graph.add(Source::Document(name.clone()), shape);
        }
        graph
    }

    fn add(&mut self, source: Source, shape: &Shape) {
        let first = self.end();
        self.nodes.resize(first as usize, None);
        for (kind, node) in (first..).zip(&shape.nodes) {
            let (children, parents) = (node.children.shifted(first), node.parents.shifted(first));
            let class = node.default.as_deref().and_then(|it| it.strip_prefix(['-', '+']));
            for token in
                class.into_iter().flat_map(str::split_whitespace).filter(|it| it.contains('/'))
            {
                self.classes.entry(token.into()).or_default().add(&parents);
            }
            if let (NodeType::Element, NameClass::Name(name)) = (node.node_type, &node.name) {
                self.namespaces.insert(name.namespace.clone());
            }
            self.index.add(kind, node);
            self.nodes.push(Some(Node { children, parents, ..node.clone() }));
        }
        self.regions.push(Region {
            source,
            first,
            kinds: (first..self.nodes.len() as Kind).collect(),
        });
    }

    /// Where the next region would start.
    pub(super) fn end(&self) -> Kind {
        (self.nodes.len() as Kind).next_multiple_of(64)
    }

    pub(super) fn node(&self, kind: Kind) -> Option<&Node> {
        self.nodes.get(kind as usize)?.as_ref()
    }

    /// The kinds of opaque nodes, one for each type.
    pub(crate) fn unknown() -> Kinds {
        let mut all = Kinds::default();
        all.add_word(0, 0b11_1111);
        all
    }

    /// By the order in which [`Shape::any`] has them.
    pub(crate) fn unknown_of(node_type: NodeType) -> Kind {
        match node_type {
            NodeType::Document => 0,
            NodeType::Text => 1,
            NodeType::Comment => 2,
            NodeType::Instruction => 3,
            NodeType::Element => 4,
            NodeType::Attribute => 5,
        }
    }

    pub(crate) fn input(&self) -> &Kinds {
        &self.regions[INPUT].kinds
    }

    pub(crate) fn copies(&self) -> &Kinds {
        &self.regions[COPIES].kinds
    }

    pub(crate) fn input_document(&self) -> Kind {
        self.regions[INPUT].first
    }

    /// The document node of one of the `documents` that it was made with.
    pub(crate) fn other_document(&self, index: usize) -> Kind {
        self.regions[COPIES + 1 + index].first
    }

    /// The kinds of deep copies of these nodes.
    pub(crate) fn copied(&self, kinds: &Kinds) -> Kinds {
        let distance = self.regions[COPIES].first - self.regions[INPUT].first;
        kinds.without(self.input()).union(&kinds.intersection(self.input()).shifted(distance))
    }

    /// All the kinds of each document, the input included, that one of these lies in.
    pub(crate) fn documents_of(&self, kinds: &Kinds) -> Kinds {
        let is_document = |it: &&Region| matches!(it.source, Source::Input | Source::Document(_));
        let touched = self.regions.iter().filter(is_document).filter(|it| it.kinds.overlaps(kinds));
        Kinds::union_of(touched.map(|region| &region.kinds))
    }

    /// The kinds by their sources.
    pub(crate) fn split(&self, kinds: &Kinds) -> Vec<(Source, Kinds)> {
        let mut rest = kinds.clone();
        let mut all = Vec::new();
        for region in self.regions.iter().filter(|region| region.kinds.overlaps(kinds)) {
            all.push((region.source.clone(), kinds.intersection(&region.kinds)));
            rest = rest.without(&region.kinds);
        }
        all.extend((!rest.is_empty()).then_some((Source::Built, rest)));
        all
    }

    pub(crate) fn has_namespace(&self, uri: &str) -> bool {
        self.namespaces.contains(uri)
    }

    /// Whether it has this namespace, or one that is a slip from it.
    pub(crate) fn nearly_has_namespace(&self, uri: &str) -> bool {
        self.namespaces.iter().any(|known| &**known == uri || is_slip(uri, known))
    }

    pub(crate) fn classes(&self) -> &FxHashMap<Symbol, Kinds> {
        &self.classes
    }
}
