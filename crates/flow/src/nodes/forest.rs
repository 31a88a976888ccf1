//! The graph together with the trees that a program builds, and XPath's steps over both.

use std::sync::Arc;

use pleach_ir::{
    Axis, Name, NameClass, Symbol, is_slip,
    xpath::{KindTest, NodeTest},
};
use pleach_paths::Label;
use rustc_hash::FxHashMap;

use super::{Graph, ItemId, Kind, Kinds, Node, NodeType, Openness, graph::Index};

/// What tells built kinds apart: the item that builds an element, its type and its name.
pub(crate) type Builder = (Option<ItemId>, NodeType, NameClass);

#[derive(Debug)]
pub(crate) struct Forest {
    pub(crate) graph: Arc<Graph>,
    /// They follow the graph's kinds. Their parents are not stored.
    built: Vec<Node>,
    builders: FxHashMap<Builder, Kind>,
    index: Index,
}

/// Remembers where each axis leads from each set, for as long as no tree grows.
#[derive(Clone, Default)]
pub(crate) struct Axes([FxHashMap<Kinds, Kinds>; Axis::ALL.len()]);

impl PartialEq for Forest {
    fn eq(&self, other: &Forest) -> bool {
        Arc::ptr_eq(&self.graph, &other.graph)
            && (&self.built, &self.builders) == (&other.built, &other.builders)
    }
}

impl Forest {
    pub(crate) fn new(graph: Arc<Graph>) -> Forest {
        let mut forest = Forest {
            graph,
            built: Vec::new(),
            builders: FxHashMap::default(),
            index: Index::default(),
        };
        for node_type in
            [NodeType::Document, NodeType::Text, NodeType::Comment, NodeType::Instruction]
        {
            forest.build((None, node_type, NameClass::Any));
        }
        forest
    }

    /// The one kind of all temporary documents.
    pub(crate) fn temporary(&self) -> Kind {
        self.graph.end()
    }

    pub(crate) fn built_text(&self) -> Kinds {
        Kinds::one(self.temporary() + 1)
    }

    /// Those that the program builds.
    pub(crate) fn built(&self, kinds: &Kinds) -> Kinds {
        kinds.from(self.graph.end())
    }

    pub(crate) fn built_count(&self) -> usize {
        self.built.len()
    }

    pub(crate) fn find(&self, builder: &Builder) -> Option<Kind> {
        self.builders.get(builder).copied()
    }

    pub(crate) fn build(&mut self, builder: Builder) -> Kind {
        let (kind, node) =
            (self.graph.end() + self.built.len() as Kind, Node::new(builder.1, builder.2.clone()));
        self.index.add(kind, &node);
        self.built.push(node);
        self.builders.insert(builder, kind);
        kind
    }

    /// Whether the built kind did not yet have them all.
    pub(crate) fn add_children(&mut self, parent: Kind, children: &Kinds) -> bool {
        self.built[(parent - self.graph.end()) as usize].children.add(children)
    }

    pub(crate) fn node(&self, kind: Kind) -> &Node {
        self.graph.node(kind).unwrap_or_else(|| &self.built[(kind - self.graph.end()) as usize])
    }

    /// Whether where an axis leads from these kinds depends on what the program builds.
    pub(crate) fn depends_on_trees(&self, kinds: &Kinds, axis: Axis) -> bool {
        if axis.is_downward() {
            kinds.last().is_some_and(|last| last >= self.graph.end())
        } else {
            !kinds.without(&Graph::unknown()).is_within(self.graph.input())
        }
    }

    pub(crate) fn of_type(&self, kinds: &Kinds, node_type: NodeType) -> Kinds {
        let fixed = kinds.intersection(self.graph.index.of_type(node_type));
        fixed.union(&kinds.intersection(self.index.of_type(node_type)))
    }

    /// Those whose names cannot be listed.
    pub(crate) fn open(&self, kinds: &Kinds) -> Kinds {
        kinds.intersection(&self.graph.index.open).union(&kinds.intersection(&self.index.open))
    }

    /// Sorted, and each once.
    pub(crate) fn labels(&self, kinds: &Kinds) -> Vec<Label> {
        let mut labels: Vec<Label> =
            kinds.iter().flat_map(|kind| self.node(kind).labels()).collect();
        labels.sort();
        labels.dedup();
        labels
    }

    /// The closed kinds of element and attribute with this local name.
    pub(crate) fn with_local(&self, local: &str) -> impl Iterator<Item = Kind> {
        let lists = [&self.graph.index, &self.index].map(|index| index.by_local.get(local));
        lists.into_iter().flatten().flatten().copied()
    }

    /// The known local names that are one slip from this one, in order.
    pub(crate) fn slips(&self, written: &str) -> Vec<&Symbol> {
        let is_close = |known: &&Symbol| is_slip(written, known);
        let mut all: Vec<&Symbol> = self
            .graph
            .index
            .by_local
            .keys()
            .chain(self.index.by_local.keys())
            .filter(is_close)
            .collect();
        all.sort();
        all.dedup();
        all
    }

    /// The closed kinds that can have this name.
    pub(crate) fn named(&self, node_type: NodeType, name: &Name) -> Kinds {
        let fits = |&kind: &Kind| {
            let node = self.node(kind);
            node.node_type == node_type && node.name.contains(&name.namespace, &name.local)
        };
        self.with_local(&name.local).filter(fits).collect()
    }

    /// An opaque node may be of any of the schema's kinds.
    pub(crate) fn expanded(&self, kinds: &Kinds) -> Kinds {
        if kinds.overlaps(&Graph::unknown()) {
            kinds.clone().union(self.graph.copies())
        } else {
            kinds.clone()
        }
    }

    /// Those that may pass the node test of a step on this axis.
    pub(crate) fn passing(&self, kinds: &Kinds, axis: Axis, test: &NodeTest) -> Kinds {
        match test {
            NodeTest::Name(_) if axis == Axis::Namespace => kinds.clone(),
            NodeTest::Name(class) => self.of_class(kinds, principal(axis), class),
            NodeTest::Kind(test) => self.of_kind_test(kinds, test),
            NodeTest::Pattern(_) => kinds.clone(),
        }
    }

    pub(crate) fn of_kind_test(&self, kinds: &Kinds, test: &KindTest) -> Kinds {
        let node_type = match test {
            KindTest::Node | KindTest::Namespace => return kinds.clone(),
            KindTest::Element { name, .. } => return self.of_class(kinds, NodeType::Element, name),
            KindTest::Attribute { name, .. } => {
                return self.of_class(kinds, NodeType::Attribute, name);
            }
            KindTest::Text => NodeType::Text,
            KindTest::Comment => NodeType::Comment,
            KindTest::Instruction(_) => NodeType::Instruction,
            KindTest::Document(_) => NodeType::Document,
            KindTest::SchemaElement(_) => NodeType::Element,
            KindTest::SchemaAttribute(_) => NodeType::Attribute,
        };
        self.of_type(kinds, node_type)
    }

    /// An opaque node that bears a name of the schema is assumed to be as the schema says.
    pub(crate) fn of_class(&self, kinds: &Kinds, node_type: NodeType, class: &NameClass) -> Kinds {
        let fits = |kind: Kind| {
            let node = self.node(kind);
            node.node_type == node_type && may_share_a_name(&node.name, class)
        };
        let local = match class {
            NameClass::Any => return self.of_type(kinds, node_type),
            NameClass::Name(Name { local, .. }) | NameClass::Local(local) => local,
            _ => return self.of_type(kinds, node_type).iter().filter(|&it| fits(it)).collect(),
        };
        let unknown = Graph::unknown_of(node_type);
        let is_opaque = kinds.contains(unknown);
        let (mut found, mut is_declared) = (Kinds::default(), false);
        for kind in self.with_local(local) {
            let is_assumed = is_opaque && self.graph.copies().contains(kind);
            if (is_assumed || kinds.contains(kind)) && fits(kind) {
                found.insert(kind);
                is_declared |= is_assumed;
            }
        }
        for kind in self.open(kinds).iter() {
            if fits(kind) && !(is_declared && kind == unknown) {
                found.insert(kind);
            }
        }
        found
    }

    /// Those of which every node passes the test.
    pub(crate) fn surely_passing(&self, kinds: &Kinds, axis: Axis, test: &NodeTest) -> Kinds {
        let class = match test {
            NodeTest::Name(class)
            | NodeTest::Kind(
                KindTest::Element { name: class, annotation: None, .. }
                | KindTest::Attribute { name: class, annotation: None },
            ) => class,
            NodeTest::Kind(
                KindTest::Node
                | KindTest::Text
                | KindTest::Comment
                | KindTest::Instruction(None)
                | KindTest::Document(None),
            ) => &NameClass::Any,
            _ => return Kinds::default(),
        };
        let passing = self.passing(kinds, axis, test).intersection(kinds);
        if *class == NameClass::Any {
            return passing;
        }
        let is_sure = |&kind: &Kind| {
            let node = self.node(kind);
            node.openness == Openness::Closed && matches!(node.name, NameClass::Name(_))
        };
        passing.iter().filter(is_sure).collect()
    }

    /// Their children and their attributes.
    fn below(&self, kinds: &Kinds) -> Kinds {
        Kinds::union_of(kinds.iter().map(|kind| &self.node(kind).children))
    }

    fn children(&self, kinds: &Kinds) -> Kinds {
        let all = self.below(kinds);
        all.without(&self.of_type(&all, NodeType::Attribute))
    }

    fn parents(&self, kinds: &Kinds) -> Kinds {
        let mut all = Kinds::union_of(kinds.iter().map(|kind| &self.node(kind).parents));
        // What is opaque has opaque parents already.
        let movable = kinds.without(self.graph.input()).without(&Graph::unknown());
        for (kind, node) in (self.graph.end()..).zip(&self.built) {
            if node.children.overlaps(&movable) {
                all.insert(kind);
            }
        }
        all
    }

    fn closure(&self, kinds: &Kinds, step: fn(&Forest, &Kinds) -> Kinds) -> Kinds {
        let (mut found, mut frontier) = (Kinds::default(), kinds.clone());
        while !frontier.is_empty() {
            frontier = step(self, &frontier).without(&found);
            found.add(&frontier);
        }
        found
    }

    /// The graph knows no order, so the two directions of an axis lead to the same kinds.
    fn along(&self, kinds: &Kinds, axis: Axis) -> Kinds {
        match axis {
            Axis::Itself => kinds.clone(),
            Axis::Child => self.children(kinds),
            Axis::Attribute => self.of_type(&self.below(kinds), NodeType::Attribute),
            Axis::Namespace => Kinds::one(Graph::unknown_of(NodeType::Attribute)),
            Axis::Parent => self.parents(kinds),
            Axis::Descendant => self.closure(kinds, Forest::children),
            Axis::Ancestor => self.closure(kinds, Forest::parents),
            Axis::DescendantOrSelf => self.along(kinds, Axis::Descendant).union(kinds),
            Axis::AncestorOrSelf => self.along(kinds, Axis::Ancestor).union(kinds),
            Axis::FollowingSibling | Axis::PrecedingSibling => self.children(&self.parents(kinds)),
            Axis::Following | Axis::Preceding => {
                self.along(&self.along(kinds, Axis::Ancestor), Axis::Descendant)
            }
        }
    }
}

impl Axes {
    pub(crate) fn along<'a>(
        &'a mut self,
        forest: &Forest,
        kinds: &'a Kinds,
        axis: Axis,
    ) -> &'a Kinds {
        if axis == Axis::Itself {
            return kinds;
        }
        let known = &mut self.0[axis as usize];
        if !known.contains_key(kinds) {
            known.insert(kinds.clone(), forest.along(kinds, axis));
        }
        &known[kinds]
    }

    /// Forgets what may change as trees grow.
    pub(crate) fn forget_trees(&mut self, forest: &Forest) {
        for axis in Axis::ALL {
            self.0[axis as usize].retain(|kinds, _| !forest.depends_on_trees(kinds, axis));
        }
    }
}

pub(crate) fn principal(axis: Axis) -> NodeType {
    if axis == Axis::Attribute { NodeType::Attribute } else { NodeType::Element }
}

/// False only if no name is in both.
fn may_share_a_name(own: &NameClass, test: &NameClass) -> bool {
    use NameClass as C;
    match (own, test) {
        (C::Name(name), other) | (other, C::Name(name)) => {
            other.contains(&name.namespace, &name.local)
        }
        (C::Namespace(a), C::Namespace(b)) | (C::Local(a), C::Local(b)) => a == b,
        (C::Union(all), _) => all.iter().any(|own| may_share_a_name(own, test)),
        _ => true,
    }
}
