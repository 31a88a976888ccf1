//! Kinds of node as the typer asks about them: how many a step gives, and what they hold.

use std::sync::Arc;

use pleach_ir::{
    Axis, Definitions, Element, NameClass, Pattern,
    xpath::{KindTest, NodeTest},
};
use pleach_values::{
    Content, Count, NodeKinds, NodeSet, Nodes, Reached,
    declarations::{Counter, attribute_values, requires, text_values},
};

use crate::nodes::{Axes, Forest, Graph, Kind, Kinds, NodeType, Openness, Shape};

/// The declarations of at most so many kinds are looked into for one question.
const MAX_KINDS: usize = 32;
/// The document node, text, comments and processing instructions come before the elements.
const FIRST_ELEMENT: Kind = 4;

const NODE_TYPES: [(NodeType, NodeKinds); 6] = [
    (NodeType::Element, NodeKinds::ELEMENT),
    (NodeType::Attribute, NodeKinds::ATTRIBUTE),
    (NodeType::Document, NodeKinds::DOCUMENT),
    (NodeType::Text, NodeKinds::TEXT),
    (NodeType::Comment, NodeKinds::COMMENT),
    (NodeType::Instruction, NodeKinds::INSTRUCTION),
];

/// For each kind of element of the input, what declares it.
pub struct Declarations {
    pub elements: Vec<Option<Arc<Element>>>,
    pub definitions: Definitions,
}

/// The kinds of the input alone, for expressions that stand in no program.
pub struct InputKinds {
    forest: Forest,
    /// Where `//` leads from the root, as many expressions start so.
    axes: Axes,
}

/// The sets of kinds that the typer has been told of.
pub struct Sets<'a> {
    forest: &'a Forest,
    declarations: &'a Declarations,
    all: Vec<Set>,
    axes: Axes,
}

struct Set {
    kinds: Kinds,
    /// For attributes, a set that holds their elements. A kind of attribute may be shared by many.
    owners: Option<NodeSet>,
}

impl InputKinds {
    pub fn new(shape: &Shape) -> InputKinds {
        let (forest, mut axes) = (Forest::new(Arc::new(Graph::new(shape, &[]))), Axes::default());
        let document = Kinds::one(forest.graph.input_document());
        let all = axes.along(&forest, &document, Axis::DescendantOrSelf).clone();
        axes.along(&forest, &all, Axis::Child);
        InputKinds { forest, axes }
    }

    pub fn sets<'a>(&'a self, declarations: &'a Declarations) -> Sets<'a> {
        Sets { axes: self.axes.clone(), ..Sets::new(&self.forest, declarations) }
    }
}

impl<'a> Sets<'a> {
    pub(super) fn new(forest: &'a Forest, declarations: &'a Declarations) -> Sets<'a> {
        Sets { forest, declarations, all: Vec::new(), axes: Axes::default() }
    }

    /// The input's document node.
    pub fn document(&mut self) -> NodeSet {
        self.add(Kinds::one(self.forest.graph.input_document()), None)
    }

    pub fn union(&mut self, left: NodeSet, right: NodeSet) -> NodeSet {
        self.add(self.kinds(left).clone().union(self.kinds(right)), None)
    }

    /// At least the document nodes above these.
    pub fn roots(&mut self, nodes: NodeSet) -> NodeSet {
        if self.are_inputs(nodes) {
            return self.document();
        }
        let above =
            self.axes.along(self.forest, &self.all[nodes.0 as usize].kinds, Axis::AncestorOrSelf);
        let documents = self.forest.of_type(above, NodeType::Document);
        self.add(documents, None)
    }

    /// From nodes of the input.
    pub fn step(&mut self, from: NodeSet, axis: Axis, test: &NodeTest) -> Reached {
        let along = self.axes.along(self.forest, &self.all[from.0 as usize].kinds, axis);
        let to = self.forest.passing(along, axis, test);
        self.reached(from, axis, test, to)
    }

    /// A step that is known to lead to at most the kinds `to`.
    pub(super) fn reached(
        &mut self,
        from: NodeSet,
        axis: Axis,
        test: &NodeTest,
        mut to: Kinds,
    ) -> Reached {
        let (sources, mut is_assumed) = self.declared(self.kinds(from));
        if is_assumed && matches!(axis, Axis::Child | Axis::Attribute) {
            to = to.intersection(&Kinds::union_of(
                sources.iter().map(|it| &self.forest.node(it).children),
            ));
        }
        if !matches!(axis, Axis::Child | Axis::Attribute)
            && matches!(test, NodeTest::Name(NameClass::Name(_)))
        {
            let (declared, has_others) = self.declared(&to);
            (to, is_assumed) = (declared, is_assumed || has_others);
        }
        let (count, is_vague) =
            if to.is_empty() { (Count::NONE, true) } else { self.count(&sources, axis, test, &to) };
        let mut reached = self.nodes(to, (axis == Axis::Attribute).then_some(from));
        if axis == Axis::Namespace || matches!(test, NodeTest::Kind(KindTest::Namespace)) {
            reached.nodes = Nodes::new(NodeKinds::NAMESPACE, None);
        }
        Reached { count, is_vague, is_assumed, ..reached }
    }

    pub(super) fn nodes(&mut self, kinds: Kinds, owners: Option<NodeSet>) -> Reached {
        let forest = self.forest;
        let mut nodes = Nodes::default();
        if kinds.len() <= MAX_KINDS {
            let mut names = kinds.iter().map(|it| &forest.node(it).name);
            if let Some(class @ NameClass::Name(name)) = names.next() {
                nodes.name = names.all(|it| it == class).then(|| name.clone());
            }
        }
        for (node_type, bits) in NODE_TYPES {
            let is_there = if kinds.len() <= MAX_KINDS {
                kinds.iter().any(|it| forest.node(it).node_type == node_type)
            } else {
                !forest.of_type(&kinds, node_type).is_empty()
            };
            nodes.kinds = nodes.kinds.union(if is_there { bits } else { NodeKinds::NONE });
        }
        // A namespace node has the kind of an opaque attribute.
        if kinds.contains(Graph::unknown_of(NodeType::Attribute)) {
            nodes.kinds = nodes.kinds.union(NodeKinds::NAMESPACE);
        }
        nodes.set = Some(self.add(kinds, owners));
        Reached { nodes, count: Count::ANY, is_vague: true, is_assumed: false }
    }

    pub(super) fn are_inputs(&self, set: NodeSet) -> bool {
        self.kinds(set).is_within(self.forest.graph.input())
    }

    pub fn content(&self, set: NodeSet) -> Content {
        self.known_content(&self.all[set.0 as usize]).unwrap_or(Content::Unknown)
    }

    fn known_content(&self, set: &Set) -> Option<Content> {
        let (kinds, _) = self.declared(&set.kinds);
        let (mut values, mut holders) = (Vec::new(), Kinds::default());
        if kinds.is_empty() || kinds.len() > MAX_KINDS {
            return None;
        }
        for kind in kinds.iter() {
            let node = self.forest.node(kind);
            if let (NodeType::Attribute, NameClass::Name(name)) = (node.node_type, &node.name) {
                let owners = set.owners.map_or_else(
                    || node.parents.clone(),
                    |it| node.parents.intersection(self.kinds(it)),
                );
                if owners.is_empty() || owners.len() > MAX_KINDS {
                    return None;
                }
                for owner in owners.iter() {
                    values.extend(attribute_values(self.declaration(owner)?, name));
                }
                continue;
            }
            let own = text_values(self.declaration(kind)?, &self.declarations.definitions);
            if own.is_empty() {
                holders.insert(kind);
            }
            values.extend(own);
        }
        if holders.is_empty() {
            return Some(Content::Text(values));
        }
        let children = Kinds::union_of(holders.iter().map(|it| &self.forest.node(it).children));
        let child = match &self.forest.labels(&self.forest.of_type(&children, NodeType::Element))[..]
        {
            [pleach_paths::Label::Element(only)] => Some(only.clone()),
            _ => None,
        };
        values.is_empty().then_some(Content::Elements(child))
    }

    /// How many nodes a step gives from one node, and whether that is so wide for want of knowledge.
    fn count(&self, from: &Kinds, axis: Axis, test: &NodeTest, to: &Kinds) -> (Count, bool) {
        let (forest, graph) = (self.forest, &self.forest.graph);
        let like_input = from.intersection(graph.input()).union(&from.intersection(graph.copies()));
        if like_input.is_empty()
            || matches!(test, NodeTest::Pattern(_))
            || self.declarations.elements.iter().all(Option::is_none)
        {
            return (Count::ANY, true);
        }
        let passes = |kinds: &Kinds| forest.surely_passing(kinds, axis, test) == *kinds;
        let count = match axis {
            Axis::Child | Axis::Attribute => self.count_below(&like_input, axis, test, to),
            Axis::Itself => Some(if passes(from) { Count::ONE } else { Count::OPTIONAL }),
            Axis::Parent => {
                let parents = Kinds::union_of(from.iter().map(|it| &forest.node(it).parents));
                let is_sure = from.is_within(graph.input())
                    && !from.contains(graph.input_document())
                    && passes(&parents);
                Some(if is_sure { Count::ONE } else { Count::OPTIONAL })
            }
            Axis::Namespace => None,
            _ => to
                .iter()
                .any(|it| forest.node(it).openness == Openness::Closed)
                .then_some(Count::ANY),
        };
        match count {
            Some(count) if like_input == *from => (count, false),
            // Nothing is known of the other kinds, but what the input's allow is still a reason.
            Some(count) => (Count::ANY, !count.overlaps(Count::MANY)),
            None => (Count::ANY, true),
        }
    }

    fn count_below(&self, from: &Kinds, axis: Axis, test: &NodeTest, to: &Kinds) -> Option<Count> {
        let forest = self.forest;
        let holders: Kinds =
            from.iter().filter(|&it| forest.node(it).children.overlaps(to)).collect();
        let class = match test {
            NodeTest::Name(class) => class,
            NodeTest::Kind(
                KindTest::Element { name, annotation: None, .. }
                | KindTest::Attribute { name, annotation: None },
            ) => name,
            // A comment can split any text, but it takes mixed content for that to be usual.
            NodeTest::Kind(KindTest::Text | KindTest::Node) if axis == Axis::Child => {
                let has_elements = |kind| {
                    !forest.of_type(&forest.node(kind).children, NodeType::Element).is_empty()
                };
                return holders.iter().any(has_elements).then_some(Count::ANY);
            }
            _ => return None,
        };
        if holders.len() > MAX_KINDS {
            return (axis == Axis::Child).then_some(Count::ANY);
        }
        let mut counter = Counter::new(class, &self.declarations.definitions);
        let mut count = Count::NONE.when(holders != *from);
        for holder in holders.iter() {
            let node = forest.node(holder);
            count = count
                | match (axis, class) {
                    _ if node.node_type == NodeType::Document => {
                        let roots = forest.of_type(&node.children, NodeType::Element);
                        if forest.surely_passing(&roots, axis, test) == roots {
                            Count::ONE
                        } else {
                            Count::OPTIONAL
                        }
                    }
                    (Axis::Child, _) => counter.count(&self.declaration(holder)?.content),
                    (_, NameClass::Name(name)) if requires(self.declaration(holder)?, name) => {
                        Count::ONE
                    }
                    // Whether a default is filled in depends on the parser.
                    _ if to.iter().any(|it| forest.node(it).default.is_some()) => return None,
                    (_, NameClass::Name(_)) => Count::OPTIONAL,
                    _ => Count::ANY,
                };
        }
        Some(count)
    }

    /// The kinds without those of a schema's wildcards, if that leaves any, and whether there were such.
    fn declared(&self, kinds: &Kinds) -> (Kinds, bool) {
        let is_wildcard = |&kind: &Kind| self.forest.node(kind).openness == Openness::Wildcard;
        let wildcards: Kinds = self.forest.open(kinds).iter().filter(is_wildcard).collect();
        let declared = kinds.without(&wildcards);
        if declared.is_empty() { (wildcards, false) } else { (declared, !wildcards.is_empty()) }
    }

    /// `None` unless it is an element of the input, or a copy, whose content a schema gives.
    fn declaration(&self, kind: Kind) -> Option<&'a Element> {
        let graph = &self.forest.graph;
        let first = [graph.input(), graph.copies()]
            .into_iter()
            .find(|it| it.contains(kind))?
            .iter()
            .next()?;
        let index = (kind - first).checked_sub(FIRST_ELEMENT)?;
        let element = self.declarations.elements.get(index as usize)?.as_deref()?;
        (!element.wildcard && element.content != Pattern::Any).then_some(element)
    }

    fn kinds(&self, set: NodeSet) -> &Kinds {
        &self.all[set.0 as usize].kinds
    }

    fn add(&mut self, kinds: Kinds, owners: Option<NodeSet>) -> NodeSet {
        self.all.push(Set { kinds, owners });
        NodeSet(self.all.len() as u32 - 1)
    }
}
