//! Trees and streams into a validation run.

use std::borrow::Cow;

use pleach_xml::{
    At, Comment, Doctype, Document, Element, Flow, Handler, Instruction, Node, Origin, Text, Tree,
};

use super::run::{Attribute, Run, Tag};

pub(super) fn walk(document: &Document, run: &mut Run) {
    document.doctype().into_iter().for_each(|doctype| run.doctype(doctype));
    document.warnings().iter().for_each(|warning| run.warning(warning));
    let mut next = document.tree().root().first_child();
    while let Some(node) = next.filter(|_| !run.is_full()) {
        enter(document, node, run);
        next = node.first_child().or_else(|| {
            // It ends here, and so does each ancestor that has nothing after it.
            node.ancestors().find_map(|ended| {
                if ended.is_element() {
                    run.end();
                }
                ended.next_sibling()
            })
        });
    }
}

fn enter(document: &Document, node: roxmltree::Node, run: &mut Run) {
    let tag = |node: Node| Tag {
        namespace: document.namespace(node),
        prefix: document.prefix(node),
        local: document.local_name(node),
        range: document.name_span(node),
    };
    let range = || document.span(node);
    match node.node_type() {
        roxmltree::NodeType::Element => {
            let outer = || node.parent().into_iter().flat_map(|parent| parent.namespaces());
            let has_own =
                !node.namespaces().map(std::ptr::from_ref).eq(outer().map(std::ptr::from_ref));
            let all =
                node.namespaces().take_while(|_| has_own).filter(|it| it.name() != Some("xml"));
            for declared in all.filter(|&it| !outer().any(|inherited| inherited == it)) {
                run.bind(declared.name().unwrap_or(""), declared.uri());
            }
            run.start(tag(node.into()), || {
                document.attributes(node.into()).map(|attribute| Attribute {
                    tag: tag(attribute),
                    value: document.value(attribute).into(),
                    relies_on_dtd: document.origin(attribute) == Origin::Default,
                })
            });
        }
        roxmltree::NodeType::Text => {
            let text = node.text().unwrap_or_default();
            run.text(pleach_xml::is_space(text), true, || Cow::Borrowed(text), range);
        }
        _ => run.aside(node.pi().map(|instruction| instruction.target), range),
    }
}

pub(super) struct Stream<'a, 'p> {
    pub(super) run: Run<'a>,
    pub(super) progress: &'p mut dyn FnMut(u64),
}

impl Stream<'_, '_> {
    fn flow(&self) -> Flow {
        if self.run.is_full() { Flow::Stop } else { Flow::Continue }
    }
}

impl Handler for Stream<'_, '_> {
    fn doctype(&mut self, doctype: &Doctype) {
        self.run.doctype(doctype);
    }

    fn start(&mut self, element: &Element) -> Flow {
        element.declarations().for_each(|(prefix, namespace)| self.run.bind(prefix, namespace));
        let tag = Tag {
            namespace: element.namespace(),
            prefix: element.prefix(),
            local: element.local_name(),
            range: element.at().span(),
        };
        self.run.start(tag, || {
            element.attributes().map(|it| Attribute {
                tag: Tag {
                    namespace: it.namespace(),
                    prefix: it.prefix(),
                    local: it.local_name(),
                    range: it.at().span(),
                },
                value: it.value(),
                relies_on_dtd: it.is_default() || it.was_normalized(),
            })
        });
        self.flow()
    }

    fn end(&mut self, _: &At) -> Flow {
        self.run.end();
        self.flow()
    }

    fn text(&mut self, text: &Text) -> Flow {
        let is_space = text.is_space();
        self.run.text(
            is_space,
            is_space && text.is_literal(),
            || text.value(),
            || text.at().span(),
        );
        Flow::Continue
    }

    fn comment(&mut self, comment: &Comment) -> Flow {
        self.run.aside(None, || comment.at().span());
        Flow::Continue
    }

    fn instruction(&mut self, instruction: &Instruction) -> Flow {
        self.run.aside(Some(instruction.target()), || instruction.at().span());
        Flow::Continue
    }

    fn warning(&mut self, warning: pleach_xml::Error) {
        self.run.warning(&warning);
    }

    fn progress(&mut self, bytes: u64) {
        (self.progress)(bytes);
    }
}
