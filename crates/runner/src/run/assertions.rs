//! Tests an assertion, and words its failure.

use pleach_embedded::rules::{Assertion, Message};
use pleach_xml::escape_text;
use pleach_xpath::{Item, Node, limits};

use super::{Result, Run, building::markup, host::Scope, instructions::Piece};
use crate::{Failure, Spot, Words};

impl<'a> Run<'_, 'a> {
    /// An error in it leaves the rule's other assertions to run.
    pub(super) fn assertion(self, index: usize, scope: &Scope<'a>) {
        let assertion = &self.rules.model.assertions[index];
        let origin = (Some(assertion.rule), Some(index), false);
        if self.gives_up(origin) {
            return;
        }
        let context = || scope.focus.node().unwrap_or(self.state.root);
        let note = |stop| self.trouble(stop, origin, context());
        if self.holds(assertion.test, scope).map_err(note) != Ok(assertion.is_report) {
            return;
        }
        // It has failed, whatever becomes of its message.
        let words = |message| self.words(message, scope).map_err(note).unwrap_or_default();
        let node =
            self.subject(assertion, scope).map_err(note).ok().flatten().unwrap_or_else(context);
        let failure = Failure {
            assertion: index,
            spot: Spot::of(node, self.is_first_version(assertion.test)),
            message: words(&assertion.message),
            diagnostics: assertion.diagnostics.iter().map(words).collect(),
            properties: assertion.properties.iter().map(words).collect(),
        };
        if let Some(firing) = self.state.findings.borrow_mut().outcome.firings.last_mut() {
            firing.failures.push(failure);
        }
    }

    fn subject(self, assertion: &Assertion, scope: &Scope<'a>) -> Result<Option<Node<'a>>> {
        let Some(subject) = assertion.subject else { return Ok(None) };
        let node = self.evaluate(subject, scope)?.first().and_then(Item::as_node);
        // A node that a function has built lies in no file.
        Ok(node.filter(|it| it.document().loaded_from() != Some("")))
    }

    fn words(self, message: &'a Message, scope: &Scope<'a>) -> Result<Words> {
        let (mut text, mut xml, mut has_markup) = (String::new(), String::new(), false);
        for piece in self.pieces(&message.body, scope)? {
            let (string, element) = match piece {
                Piece::Text(string) => (string, None),
                Piece::Item(item) => (
                    item.string().map_err(|it| self.stop_here(it))?,
                    item.as_node().and_then(markup),
                ),
            };
            has_markup |= element.is_some();
            xml += &element.map_or_else(|| escape_text(&string), Into::into);
            text += &string;
            limits::check_string(xml.len()).map_err(|it| self.stop_here(it))?;
        }
        Ok(Words { text, markup: has_markup.then_some(xml) })
    }
}
