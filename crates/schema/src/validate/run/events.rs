//! A document's events into a validation run.

use pleach_xml::{At, Comment, Doctype, Element, ErrorKind, Flow, Handler, Instruction, Text};

use super::Run;
use crate::validate::automaton::Child;

impl Handler for Run<'_> {
    fn doctype(&mut self, doctype: &Doctype) {
        self.context.dtds.push(doctype.dtd.clone());
        self.doctype = self.schema.is_doctype.then(|| (doctype.name.clone(), doctype.standalone));
    }

    fn start(&mut self, element: &Element) -> Flow {
        match self.skipped {
            0 => self.start_element(element),
            _ => self.skipped += 1,
        }
        if self.is_full() { Flow::Stop } else { Flow::Continue }
    }

    fn end(&mut self, _: &At) -> Flow {
        match self.skipped {
            0 => self.end_element(),
            _ => self.skipped -= 1,
        }
        if self.is_full() { Flow::Stop } else { Flow::Continue }
    }

    fn text(&mut self, text: &Text) -> Flow {
        if self.skipped == 0 {
            self.text_node(text);
        }
        Flow::Continue
    }

    fn comment(&mut self, comment: &Comment) -> Flow {
        if self.skipped == 0 && !self.try_child(Child::Comment) {
            self.misplaced_leaf("a comment", comment.at().span());
        }
        Flow::Continue
    }

    fn instruction(&mut self, instruction: &Instruction) -> Flow {
        if self.skipped == 0 && !self.try_child(Child::Instruction(instruction.target())) {
            self.misplaced_leaf("a processing instruction", instruction.at().span());
        }
        Flow::Continue
    }

    /// Something that the reader found, and that XML may count as invalid.
    fn warning(&mut self, warning: pleach_xml::Error) {
        if self.schema.is_doctype && warning.kind == ErrorKind::Invalid {
            let range = warning.place.map_or(self.top.range.clone(), |place| place.span);
            self.report(range, warning.message);
        }
    }

    fn progress(&mut self, bytes: u64) {
        (self.progress)(bytes);
    }
}
