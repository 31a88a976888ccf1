//! Copying nodes into new trees.

use pleach_ir::Axis;
use pleach_xml::{Fragment, FragmentBuilder, Kind};
use pleach_xpath::Node;

/// A document whose root is a copy of the element.
pub fn document_of(element: Node) -> Fragment {
    let mut builder = FragmentBuilder::default();
    copy(element, &mut builder);
    builder.finish()
}

/// Adds a deep copy. That of a document node is its children.
pub(crate) fn copy(top: Node, builder: &mut FragmentBuilder) {
    let mut open = Vec::new();
    top.for_each(Axis::DescendantOrSelf, |node| {
        while open.pop_if(|it| Some(*it) != node.parent()).is_some() {
            builder.end();
        }
        match node.kind() {
            Kind::Document => {}
            Kind::Element => {
                builder.start(&node.written_name(), node.namespace());
                let inherited = open.last().map(|it: &Node| it.bindings()).unwrap_or_default();
                let own = node.bindings();
                if own.iter().all(|it| !it.0.is_empty())
                    && inherited.iter().any(|it| it.0.is_empty())
                {
                    builder.declare("", "");
                }
                for (prefix, uri) in own.into_iter().filter(|it| !inherited.contains(it)) {
                    builder.declare(prefix, uri);
                }
                node.for_each(Axis::Attribute, |it| copy(it, builder));
                open.push(node);
            }
            Kind::Attribute => {
                builder.attribute(&node.written_name(), node.namespace(), &node.string())
            }
            Kind::Namespace => builder.declare(node.local_name(), &node.string()),
            Kind::Text => builder.text(&node.string()),
            Kind::Comment => builder.comment(&node.string()),
            Kind::Instruction => builder.instruction(node.local_name(), &node.string()),
        }
    });
    open.iter().for_each(|_| builder.end());
}
