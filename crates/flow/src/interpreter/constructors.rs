//! The nodes that a program builds.

use pleach_embedded::{Instruction as I, Leaf, SiteId};
use pleach_ir::{
    Axis, NameClass, Start,
    xpath::{ExprKind, StepKind},
};

use super::{Focus, Interpreter, Origin, Output};
use crate::nodes::{Graph, ItemId, Kinds, NodeType, Reason, Value};

/// With more kinds than this, all the copies that one `xsl:copy` makes get the same content.
const MAX_COPIED_APART: usize = 2_000;

impl Interpreter<'_> {
    pub(super) fn construct(&mut self, instruction: &I, focus: &Focus, out: &mut Output) {
        let mut content = Output::new(out.is_wanted);
        match instruction {
            I::Element { body, .. } | I::Document(body) | I::Copy { body, .. } => {
                self.block(body, focus, &mut content)
            }
            I::ValueOf(expression) => self.evaluate_for_effects(*expression, focus),
            _ => {}
        }
        if !out.is_wanted {
            return;
        }
        let (mut built, is_context) = match instruction {
            I::CopyOf(expression) => {
                let value = self.evaluate(*expression, focus);
                let root = &self.routine.code(*expression).parsed.root().kind;
                let is_dot = matches!(root, ExprKind::Path(Start::Context, steps)
                    if matches!(&steps[..], [step] if step.kind == StepKind::ContextItem));
                (Value { nodes: self.forest().graph.copied(&value.nodes), ..value }, is_dot)
            }
            I::Copy { site, body } => (self.shallow_copy(*site, body, focus, content), true),
            I::Element { name: Some(name), site, .. } => {
                let children = self.children(content);
                (self.element(*site, &NameClass::Name(name.clone()), &children), false)
            }
            I::Element { name: None, site, .. } => {
                (self.unknown_element(*site, Reason::ComputedName), false)
            }
            I::Document(_) => {
                let children = self.children(content);
                (self.document(children), false)
            }
            I::Attribute(name, _) => (
                self.leaf(
                    NodeType::Attribute,
                    name.clone().map_or(NameClass::Any, NameClass::Name),
                ),
                false,
            ),
            I::Leaf(Leaf::Comment) => (self.leaf(NodeType::Comment, NameClass::Any), false),
            I::Leaf(Leaf::Instruction) => (self.leaf(NodeType::Instruction, NameClass::Any), false),
            _ => (Value::of(self.forest().built_text()), false),
        };
        // Kept apart, so that applying an identity template to `title` gives a `title` alone.
        if is_context && focus.origin == Origin::Caller {
            out.copies.add(&std::mem::take(&mut built.nodes));
        }
        out.items.add(&built);
    }

    fn leaf(&mut self, node_type: NodeType, name: NameClass) -> Value {
        match self.store.build((None, node_type, name)) {
            Some(kind) => Value::of(Kinds::one(kind)),
            None => self.opaque(SiteId::DECLARATION, Reason::Limit),
        }
    }

    /// What a sequence becomes inside an element: copies, with documents replaced by their children.
    fn children(&mut self, content: Output) -> Value {
        let value = content.into_value();
        let documents = self.forest().of_type(&value.nodes, NodeType::Document);
        let mut nodes = value.nodes.without(&documents).union(&self.forest().built_text());
        if !documents.is_empty() {
            nodes.add(&self.store.along(&value.with(documents), Axis::Child).nodes);
        }
        Value { doubt: value.doubt, ..Value::of(self.forest().graph.copied(&nodes)) }
    }

    fn element(&mut self, site: SiteId, name: &NameClass, children: &Value) -> Value {
        let Some(kind) = self.store.build((Some(self.item), NodeType::Element, name.clone()))
        else {
            return self.unknown_element(site, Reason::Limit);
        };
        self.store.add_children(kind, &children.nodes);
        // All that lies below is reached through this node, so its doubt covers them too.
        Value { doubt: children.doubt, ..Value::of(Kinds::one(kind)) }
    }

    fn unknown_element(&self, site: SiteId, reason: Reason) -> Value {
        self.opaque(site, reason).with(Kinds::one(Graph::unknown_of(NodeType::Element)))
    }

    fn document(&mut self, children: Value) -> Value {
        let kind = self.forest().temporary();
        self.store.add_children(kind, &children.nodes);
        Value { nodes: Kinds::one(kind), content: children.nodes, ..children }
    }

    /// `content` is what the body gives for all the context nodes together.
    fn shallow_copy(&mut self, site: SiteId, body: &[I], focus: &Focus, content: Output) -> Value {
        let (context, children) = (&focus.value, self.children(content));
        let [elements, documents] = [NodeType::Element, NodeType::Document]
            .map(|it| self.forest().of_type(&context.nodes, it));
        let leaves =
            self.forest().graph.copied(&context.nodes.without(&elements).without(&documents));
        let mut copies = Value { nodes: leaves, content: Kinds::default(), ..context.clone() };
        if !documents.is_empty() {
            copies.add(&self.document(children.clone()));
        }
        let open = self.forest().open(&elements);
        if open.overlaps(&Graph::unknown()) {
            return copies.union(&self.unknown_element(site, Reason::ComputedName));
        }
        if children.nodes.overlaps(&Graph::unknown()) {
            // Their content is not known, so they are assumed to be like their originals.
            let nodes = self.forest().graph.copied(&elements);
            return copies.union(&Value {
                doubt: children.doubt.or(self.opaque(site, Reason::Instruction).doubt),
                ..Value::of(nodes)
            });
        }
        let is_apart = self.trace.is_none()
            && !self.is_per_kind
            && (2..MAX_COPIED_APART).contains(&elements.len());
        for kind in elements.iter() {
            let name = self.forest().node(kind).name.clone();
            if !is_apart {
                copies.add(&self.element(site, &name, &children));
                continue;
            }
            let (one, mut content) = (
                Focus { value: context.with(Kinds::one(kind)), origin: Origin::Other },
                Output::new(true),
            );
            self.is_per_kind = true;
            self.block(body, &one, &mut content);
            self.is_per_kind = false;
            let children = self.children(content);
            copies.add(&self.element(site, &name, &children));
        }
        copies
    }

    /// The kinds that copies of these nodes have, if the item `copier` makes them.
    pub(super) fn images(&self, copier: ItemId, originals: &Kinds) -> Kinds {
        let forest = self.forest();
        let mut all = forest.graph.copied(originals).union(&Graph::unknown());
        all.insert(forest.temporary());
        for kind in forest.of_type(originals, NodeType::Element).iter() {
            if let Some(copy) =
                forest.find(&(Some(copier), NodeType::Element, forest.node(kind).name.clone()))
            {
                all.insert(copy);
            }
        }
        all
    }
}
