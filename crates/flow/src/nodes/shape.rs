//! The kinds of node in one sort of document, from its schema or from the document itself.

use std::sync::Arc;

use pleach_ir::{Name, NameClass, Symbol};
use pleach_paths::{ElementKind, ElementKinds};
use rustc_hash::FxHashMap;

use super::{Kind, Kinds, Node, NodeType, Openness};

/// Its kinds count from 0, which is the document node.
#[derive(Debug, PartialEq, Eq)]
pub struct Shape {
    pub(super) nodes: Vec<Node>,
}

/// Text, comments and processing instructions can stand nearly anywhere, so each is one kind.
const LEAVES: std::ops::Range<Kind> = 1..4;

/// An attribute's name, its listed values and its default.
type AttributeKey = (NameClass, Option<Vec<Symbol>>, Option<Symbol>);

impl Shape {
    /// Any document.
    pub fn any() -> Shape {
        let mut shape = Shape::leaves();
        let element = shape.push(Node::new(NodeType::Element, NameClass::Any));
        let attribute = shape.push(Node::new(NodeType::Attribute, NameClass::Any));
        shape.nodes[0].children.insert(element);
        shape.nodes[element as usize].children = LEAVES.chain([element, attribute]).collect();
        shape.linked()
    }

    /// `defaults` gives the default values of an element's attributes.
    pub fn of_schema(
        kinds: &ElementKinds,
        defaults: impl Fn(&ElementKind) -> Vec<(Name, Symbol)>,
    ) -> Shape {
        let mut shape = Shape::leaves();
        let content = |indexes: &[u32]| {
            Kinds::from_iter(LEAVES.chain(indexes.iter().map(|it| it + LEAVES.end)))
        };
        shape.nodes[0].children = content(&kinds.roots);
        let mut contents: FxHashMap<*const u32, Kinds> = FxHashMap::default();
        for ElementKind { name, is_wildcard, children, values, .. } in &kinds.all {
            let mut node = Node::new(NodeType::Element, name.clone());
            if *is_wildcard {
                node.openness = Openness::Wildcard;
            }
            node.children =
                contents.entry(children.as_ptr()).or_insert_with(|| content(children)).clone();
            node.values = values.as_deref().map(Arc::from);
            shape.push(node);
        }
        // Elements share the kinds of attribute that they declare alike.
        let mut known: FxHashMap<AttributeKey, Kind> = FxHashMap::default();
        for (owner, element) in (LEAVES.end as usize..).zip(&kinds.all) {
            let defaults = defaults(element);
            for (class, values) in &element.attributes {
                let default = match class {
                    NameClass::Name(name) => {
                        defaults.iter().find(|it| it.0 == *name).map(|it| it.1.clone())
                    }
                    _ => None,
                };
                let key = (class.clone(), values.clone(), default.clone());
                let attribute = *known.entry(key).or_insert_with(|| {
                    let values = values.as_deref().map(Arc::from);
                    shape.push(Node {
                        values,
                        default,
                        ..Node::new(NodeType::Attribute, class.clone())
                    })
                });
                shape.nodes[owner].children.insert(attribute);
            }
        }
        shape.linked()
    }

    /// One kind for each name in the document.
    pub fn of_document(document: &pleach_xml::Document) -> Shape {
        let mut shape = Shape::leaves();
        let mut known: FxHashMap<(NodeType, &str, &str), Kind> = FxHashMap::default();
        let mut pending = vec![(document.tree().root_element(), 0)];
        while let Some((element, parent)) = pending.pop() {
            let mut add = |parent: Kind, key @ (node_type, uri, local)| {
                let new = || Node::new(node_type, NameClass::Name(Name::new(uri, local)));
                let kind = *known.entry(key).or_insert_with(|| shape.push(new()));
                shape.nodes[parent as usize].children.insert(kind);
                kind
            };
            let name = element.tag_name();
            let own = add(parent, (NodeType::Element, name.namespace().unwrap_or(""), name.name()));
            for attribute in element.attributes() {
                add(
                    own,
                    (NodeType::Attribute, attribute.namespace().unwrap_or(""), attribute.name()),
                );
            }
            pending.extend(element.children().filter(|it| it.is_element()).map(|it| (it, own)));
        }
        for node in shape.nodes.iter_mut().filter(|it| it.node_type.is_parent()) {
            node.children.add(&LEAVES.collect());
        }
        shape.linked()
    }

    fn leaves() -> Shape {
        let types = [NodeType::Document, NodeType::Text, NodeType::Comment, NodeType::Instruction];
        let mut shape = Shape { nodes: types.map(|it| Node::new(it, NameClass::Any)).into() };
        shape.nodes[0].children = LEAVES.collect();
        shape
    }

    fn push(&mut self, node: Node) -> Kind {
        self.nodes.push(node);
        self.nodes.len() as Kind - 1
    }

    /// Fills in the parents.
    fn linked(mut self) -> Shape {
        let mut parents = vec![Kinds::default(); self.nodes.len()];
        // A word of parents at a time, as in a schema where all can hold all the pairs are many.
        for (first, block) in (0..).step_by(64).zip(self.nodes.chunks(64)) {
            let mut words = vec![0_u64; self.nodes.len()];
            for (bit, node) in block.iter().enumerate() {
                for child in node.children.iter() {
                    words[child as usize] |= 1 << bit;
                }
            }
            for (parents, word) in parents.iter_mut().zip(words).filter(|(_, word)| *word != 0) {
                parents.add_word(first / 64, word);
            }
        }
        for (node, parents) in self.nodes.iter_mut().zip(parents) {
            node.parents = parents;
        }
        self
    }
}
