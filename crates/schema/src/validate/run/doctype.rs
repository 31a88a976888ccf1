//! What only a DTD asks of a document.

use std::{borrow::Cow, ops::Range};

use pleach_xml::dtd::Content;

use super::{Attribute, Run, Tag};
use crate::{
    grammar::{Model, ModelId},
    validate::automaton::NameId,
};

impl Run<'_> {
    /// To a DTD, `xmlns` is an attribute like any other.
    pub(super) fn declarations_as_attributes(&mut self) {
        for index in self.bound..self.context.bindings.len() {
            let (bound, namespace) = self.context.bindings[index].clone();
            let (prefix, local) = if bound.is_empty() { ("", "xmlns") } else { ("xmlns", &*bound) };
            let tag = Tag { namespace: "", prefix, local, range: self.top.range.clone() };
            self.attribute(&Attribute {
                tag,
                value: Cow::Borrowed(&namespace),
                relies_on_dtd: false,
            });
        }
    }

    pub(super) fn check_root(&mut self, tag: &Tag) {
        let Some((declared, _)) = &self.doctype else { return };
        if declared.split_once(':').unwrap_or(("", declared)) != (tag.prefix, tag.local) {
            self.report(
                tag.range.clone(),
                format!("the DOCTYPE says that the root is `{declared}`"),
            );
        }
    }

    pub(super) fn check_standalone_attribute(&mut self, name: NameId, attribute: &Attribute) {
        let (Some(dtd), Some(element)) = (self.grammar.dtd(), self.top.name) else { return };
        let (element, name) =
            (self.wording().name(element, false), self.wording().name(name, true));
        if dtd
            .attributes(&element)
            .iter()
            .any(|declared| *declared.name == name && declared.external)
        {
            let cause =
                format!("the value of `{name}` depends on a declaration outside the document");
            self.not_standalone(attribute.tag.range.clone(), &cause);
        }
    }

    pub(super) fn check_standalone_space(&mut self, range: Range<usize>) {
        let (Some(dtd), Some(element)) = (self.grammar.dtd(), self.top.name) else { return };
        let element = self.wording().name(element, false);
        if dtd
            .element(&element)
            .is_some_and(|it| it.external && matches!(it.content, Content::Children(_)))
        {
            let cause = format!(
                "only a declaration outside the document makes the whitespace in `{element}` layout"
            );
            self.not_standalone(range, &cause);
        }
    }

    /// Reported once, as it has one mend.
    fn not_standalone(&mut self, range: Range<usize>, cause: &str) {
        self.report(range, format!("{cause}; remove `standalone=\"yes\"`"));
        self.doctype = None;
    }

    /// A tab or a line break that survives in a value was escaped, and separates no tokens.
    pub(super) fn has_escaped_separator(&self, leaf: ModelId, value: &str) -> bool {
        let is_tokenized = || match self.automaton.deriver.models[leaf] {
            Model::Data(datatype) => !self.grammar.datatypes[datatype].keeps_whitespace(),
            _ => false,
        };
        self.grammar.dtd().is_some() && is_tokenized() && value.bytes().any(|byte| byte < b' ')
    }
}
