//! A document's events into a validation run.

use pleach_xml::{At, Comment, Doctype, Element, Flow, Handler, Instruction, Text};

use super::run::{Attribute, Run, Tag};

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
