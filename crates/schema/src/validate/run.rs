//! The validation of one document, and its recovery from errors.

mod assertions;
mod doctype;
mod events;

use std::{borrow::Cow, ops::Range};

use pleach_datatypes::{TypedValue, words::excerpt};
use pleach_ir::XSI_NAMESPACE;
use pleach_xml::{Element, Text};

use super::{
    Invalid, Validator,
    automaton::{AttributeMove, Automaton, Child, NameId, Opening, SetId, StateId},
    balance::Filter,
    context::{DocumentContext, Ids},
    derive::Step,
    keys::Keys,
    messages::Wording,
};
use crate::{
    Schema,
    grammar::{Grammar, Model, ModelId},
    names::is_wildcard,
    xsd::{Typing, Xsi},
};

/// The name of an element or attribute, and where it stands.
struct Tag<'a> {
    namespace: &'a str,
    prefix: &'a str,
    local: &'a str,
    range: Range<usize>,
}

struct Attribute<'a> {
    tag: Tag<'a>,
    value: Cow<'a, str>,
    /// A DTD supplied the value, or changed it.
    relies_on_dtd: bool,
}

pub(super) struct Run<'a> {
    schema: &'a Schema,
    grammar: &'a Grammar,
    automaton: &'a mut Automaton,
    /// The validator's state for a new document.
    start: &'a mut StateId,
    /// The innermost open node, and those around it.
    top: Frame,
    outer: Vec<Frame>,
    /// How deep the reader is inside an element that has no declaration.
    skipped: usize,
    has_skipped: bool,
    /// The text of the innermost element, where it is needed.
    text: String,
    context: DocumentContext,
    /// How many of the context's bindings belong to elements that have started.
    bound: usize,
    /// Whether any prefix so far has stood for the namespace of `xsi:type`.
    has_xsi: bool,
    /// The root's name, and whether the document claims to be standalone, if its own DTD is used.
    doctype: Option<(String, bool)>,
    ids: Ids,
    keys: Option<Keys<'a>>,
    held: assertions::Held,
    errors: Vec<Invalid>,
    progress: &'a mut dyn FnMut(u64),
}

/// An open element, or the document node.
#[derive(Default)]
struct Frame {
    state: StateId,
    /// `None` for the document node.
    name: Option<NameId>,
    range: Range<usize>,
    typing: Option<Typing>,
    /// How many bindings there were before its own.
    bindings: usize,
    keeps_text: bool,
    has_elements: bool,
    /// How it stands in its parent.
    fit: Fit,
    /// Its last child was out of place. That may be a misspelling of a required child, whose
    /// absence is then not reported as a second error.
    is_recovering: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Fit {
    #[default]
    Expected,
    /// It would fit, had a required sibling come before it.
    AfterGap,
    Misplaced,
}

impl<'a> Run<'a> {
    pub(super) fn new(
        schema: &'a Schema,
        automaton: &'a mut Automaton,
        start: &'a mut StateId,
        progress: &'a mut dyn FnMut(u64),
    ) -> Run<'a> {
        let grammar = &*schema.grammar;
        Run {
            schema,
            grammar,
            automaton,
            top: Frame { state: *start, ..Frame::default() },
            start,
            outer: Vec::new(),
            skipped: 0,
            has_skipped: false,
            text: String::new(),
            context: DocumentContext {
                bindings: Vec::new(),
                dtds: grammar.dtd().cloned().into_iter().collect(),
            },
            bound: 0,
            has_xsi: false,
            doctype: None,
            ids: Ids::default(),
            keys: grammar.xsd().and_then(Keys::new),
            held: Default::default(),
            errors: Vec::new(),
            progress,
        }
    }

    fn is_full(&self) -> bool {
        self.errors.len() >= Validator::MOST_ERRORS || self.automaton.deriver.is_exhausted()
    }

    /// The errors or, if a limit kept the run from its end, a message that says so.
    pub(super) fn finish(mut self) -> Result<Vec<Invalid>, Invalid> {
        if self.automaton.deriver.is_exhausted() {
            let message = format!(
                "the content model of {} is too ambiguous to be validated; write it so that a \
                 child fits fewer places in it",
                self.wording().subject()
            );
            return Err(Invalid { message, range: self.top.range });
        }
        // Only comments and instructions can be missing after the root.
        if self.errors.is_empty()
            && self.automaton.accepted(self.top.state, SetId::EMPTY) == SetId::EMPTY
        {
            self.report(
                0..0,
                "the document as a whole has none of the forms that its type allows".to_owned(),
            );
        }
        // An ID may lie in what was not read.
        if !self.has_skipped && !self.is_full() {
            self.errors.extend(self.ids.dangling().take(Validator::MOST_ERRORS));
        }
        self.errors.sort_by_key(|error| error.range.start);
        self.errors.truncate(Validator::MOST_ERRORS);
        Ok(self.errors)
    }

    fn start_element(&mut self, element: &Element) {
        for (prefix, namespace) in element.declarations() {
            self.has_xsi |= namespace == XSI_NAMESPACE;
            self.context.bindings.push((prefix.into(), namespace.into()));
        }
        let (namespace, prefix) = (element.namespace(), element.prefix());
        let tag =
            Tag { namespace, prefix, local: element.local_name(), range: element.at().span() };
        if self.automaton.is_crowded() {
            let open = self.outer.iter_mut().chain([&mut self.top]).map(|frame| &mut frame.state);
            self.automaton.keep_only(open.chain([&mut *self.start]));
        }
        let name = self.name_id(&tag);
        if self.outer.is_empty() {
            self.check_root(&tag);
            if let Some(wanted) = self.schema.root_name.as_deref().filter(|it| *it != tag.local) {
                let message = format!("the root is `{}`, but `{wanted}` was asked for", tag.local);
                self.report(tag.range.clone(), message);
            }
        }
        let is_xsd = self.grammar.xsd().is_some();
        let mut instance = Xsi::default();
        if is_xsd && self.has_xsi {
            for own in element.attributes().filter(|it| it.namespace() == XSI_NAMESPACE) {
                instance.read(own.local_name(), &own.value(), &self.context);
            }
        }
        let usual =
            instance.is_plain().then(|| self.automaton.open(self.top.state, name)).flatten();
        let (mut opening, fit) = match usual {
            Some(opening) => (opening, Fit::Expected),
            None => self.open_slowly(name, &instance, &tag.range),
        };
        instance.chosen = self.alternative(opening.typing, element);
        if instance.chosen.is_some() && fit == Fit::Expected {
            opening = self.open_slowly(name, &instance, &tag.range).0;
        }
        (self.top.has_elements, self.top.is_recovering) = (true, fit == Fit::Misplaced);
        if opening.state == StateId::DEAD {
            self.context.bindings.truncate(self.bound);
            (self.skipped, self.has_skipped) = (1, true);
            return;
        }
        let frame = Frame {
            typing: opening.typing,
            bindings: self.bound,
            fit,
            state: opening.state,
            name: Some(name),
            range: tag.range,
            ..Frame::default()
        };
        self.outer.push(std::mem::replace(&mut self.top, frame));
        if let Some(keys) = &mut self.keys {
            keys.start(self.automaton.name(name), opening.typing, &self.top.range);
        }
        if self.grammar.dtd().is_some() {
            self.declarations_as_attributes();
        }
        self.bound = self.context.bindings.len();
        self.hold(element);
        for it in element.attributes() {
            let (namespace, local) = (it.namespace(), it.local_name());
            if !(is_xsd && namespace == XSI_NAMESPACE && Xsi::is_built_in(local)) {
                let tag = Tag { namespace, prefix: it.prefix(), local, range: it.at().span() };
                let relies_on_dtd = it.is_default() || it.was_normalized();
                self.attribute(&Attribute { tag, value: it.value(), relies_on_dtd });
            }
        }
        self.end_attributes();
    }

    fn text_node(&mut self, text: &Text) {
        if self.held.is_holding() {
            self.held.tree.text(text);
        }
        if self.top.keeps_text && !self.top.has_elements {
            self.text.push_str(&text.value());
        }
        // To a DTD, whitespace in a CDATA section or a character reference is text.
        let is_layout = text.is_space() && (self.grammar.dtd().is_none() || text.is_literal());
        if is_layout && matches!(self.doctype, Some((_, true))) {
            self.check_standalone_space(text.at().span());
        }
        if !self.try_child(if is_layout { Child::Space } else { Child::Text }) {
            let words = format!("the text \"{}\"", excerpt(text.value().trim()));
            self.misplaced_leaf(
                if text.is_space() { "whitespace" } else { &words },
                text.at().span(),
            );
        }
    }

    fn end_element(&mut self) {
        let accepted = self.end_content();
        let Some(parent) = self.outer.pop() else { return };
        let ended = std::mem::replace(&mut self.top, parent);
        let step = match ended.fit {
            Fit::Expected => Some(Step::Item),
            Fit::AfterGap => Some(Step::ItemAfterGap),
            Fit::Misplaced => None,
        };
        let next = step
            .map_or(self.top.state, |step| self.automaton.after(self.top.state, step, accepted));
        if next == StateId::DEAD {
            let message = self.wording().excluded(ended.name);
            self.report(ended.range, message);
            self.top.is_recovering = true;
        } else {
            self.top.state = next;
        }
        self.context.bindings.truncate(ended.bindings);
        self.bound = ended.bindings;
    }

    fn report(&mut self, range: Range<usize>, message: String) {
        self.errors.push(Invalid { message, range });
        if let Some(keys) = &mut self.keys {
            keys.excuse();
        }
    }

    fn wording(&mut self) -> Wording<'_> {
        Wording {
            automaton: self.automaton,
            context: &self.context,
            state: self.top.state,
            element: self.top.name,
        }
    }

    fn name_id(&mut self, tag: &Tag) -> NameId {
        let qualifier = if self.grammar.dtd().is_some() { tag.prefix } else { tag.namespace };
        self.automaton.name_id(qualifier, tag.local)
    }

    /// For an element that has `xsi:` attributes or is not expected. One that is out of place is
    /// still checked against its declarations, if it has any.
    #[cold]
    fn open_slowly(
        &mut self,
        name: NameId,
        instance: &Xsi,
        range: &Range<usize>,
    ) -> (Opening, Fit) {
        let parent = self.top.state;
        let (mut candidates, mut fit) = (self.automaton.candidates(parent, name), Fit::Expected);
        if self.outer.is_empty() && self.grammar.xsd().is_some() && !instance.has_type() {
            candidates.retain(|&leaf| {
                self.automaton.name_of(leaf, false).is_some_and(|it| !is_wildcard(it.0))
            });
        }
        if candidates.is_empty() {
            let remaining = self.automaton.remaining(parent, Filter::All);
            candidates = self.automaton.named(&remaining, name, false);
            let leaves = self.automaton.set(candidates.clone());
            let fits_later = !self.outer.is_empty()
                && self.automaton.after(parent, Step::ItemAfterGap, leaves) != StateId::DEAD;
            fit = if fits_later { Fit::AfterGap } else { Fit::Misplaced };
            if !(fits_later && self.top.is_recovering) {
                let message = self.wording().unexpected_element(name, fits_later);
                self.report(range.clone(), message);
            }
        }
        if fit == Fit::Misplaced {
            let declared = self.grammar.elements.iter().filter(|(_, it)| !is_wildcard(&it.name));
            let leaves: Vec<_> = declared
                .map(|(it, _)| self.automaton.deriver.models.intern(Model::Element(it)))
                .collect();
            candidates = self.automaton.named(&leaves, name, false);
        }
        let message = match self.automaton.open_as(&candidates, name, instance) {
            Ok(opening) if opening.state != StateId::DEAD || fit == Fit::Misplaced => {
                return (opening, fit);
            }
            Ok(_) => self.wording().impossible(name),
            Err(cause) => format!("`{}` {cause}", self.wording().name(name, false)),
        };
        if fit != Fit::Misplaced {
            self.report(range.clone(), message);
            let leaves = self.automaton.set(candidates);
            self.top.state = self.automaton.after(
                parent,
                if fit == Fit::Expected { Step::Item } else { Step::ItemAfterGap },
                leaves,
            );
            if self.top.state == StateId::DEAD {
                self.top.state = parent;
            }
        }
        (Opening { state: StateId::DEAD, typing: None }, fit)
    }

    fn attribute(&mut self, attribute: &Attribute) {
        let (name, value, state) =
            (self.name_id(&attribute.tag), &*attribute.value, self.top.state);
        let (next, accepting) = match self.automaton.attribute(state, name) {
            AttributeMove::One(model, next) => {
                (next, self.automaton.deriver.accepting(model, value, &self.context))
            }
            AttributeMove::Several(candidates) => {
                let tried = candidates.iter().filter_map(|&(leaf, model)| {
                    Some((leaf, self.automaton.deriver.accepting(model, value, &self.context)?))
                });
                let (mut leaves, accepting): (Vec<_>, Vec<_>) = tried.unzip();
                if leaves.is_empty() {
                    leaves.extend(candidates.iter().map(|&(leaf, _)| leaf));
                }
                let leaves = self.automaton.set(leaves);
                (self.automaton.after(state, Step::Attribute, leaves), accepting.first().copied())
            }
        };
        match accepting
            .filter(|&leaf| next != StateId::DEAD && !self.has_escaped_separator(leaf, value))
        {
            Some(leaf) => {
                self.record_ids(leaf, value, &attribute.tag.range);
                let Tag { namespace, local, range, .. } = &attribute.tag;
                self.assert_attribute((namespace, local), leaf, value, range);
                if let Some(keys) = &mut self.keys {
                    let value = || typed(self.grammar, leaf, value, &self.context);
                    keys.attribute(self.automaton.name(name), &value, &mut self.errors);
                }
            }
            None => {
                let message = self.wording().bad_attribute(name, value);
                self.report(attribute.tag.range.clone(), message);
                // A misspelt attribute may have been meant as a required one.
                self.top.is_recovering |= next == StateId::DEAD;
            }
        }
        if next != StateId::DEAD {
            self.top.state = next;
        }
        if attribute.relies_on_dtd && matches!(self.doctype, Some((_, true))) {
            self.check_standalone_attribute(name, attribute);
        }
    }

    fn end_attributes(&mut self) {
        let mut next = self.automaton.after_attributes(self.top.state);
        if next == StateId::DEAD {
            if !self.top.is_recovering {
                let message = self.wording().missing_attributes();
                self.report(self.top.range.clone(), message);
            }
            next = self.automaton.assuming_attributes(self.top.state, ModelId::EMPTY);
        }
        self.top.is_recovering = next == StateId::DEAD;
        if next != StateId::DEAD {
            self.top.state = next;
        }
        self.text.clear();
        let has_default = self.top.typing.is_some_and(|typing| typing.has_default);
        self.top.keeps_text =
            self.automaton.values(next).is_some() || has_default || self.held.is_holding();
        if let Some(keys) = &mut self.keys {
            keys.end_attributes(self.top.typing, &mut self.errors);
            self.top.keeps_text |= keys.wants_value();
        }
    }

    fn try_child(&mut self, child: Child) -> bool {
        let next = self.automaton.after_child(self.top.state, child);
        if next != StateId::DEAD {
            self.top.state = next;
        }
        next != StateId::DEAD
    }

    #[cold]
    fn misplaced_leaf(&mut self, what: &str, range: Range<usize>) {
        if !std::mem::replace(&mut self.top.is_recovering, true) {
            let message = self.wording().unexpected(what);
            self.report(range, message);
        }
    }

    /// The declarations that accept the innermost element; after an error, all that it might have.
    fn end_content(&mut self) -> SetId {
        let state = self.top.state;
        let default = self.top.typing.and_then(|typing| self.grammar.xsd()?.default_of(typing));
        let mut text = std::mem::take(&mut self.text);
        if let Some(default) = default.filter(|_| text.is_empty() && !self.top.has_elements) {
            text.push_str(&default.text);
        }
        let (mut matched, mut accepting) = (SetId::EMPTY, None);
        if let Some(values) = self.automaton.values(state).filter(|_| !self.top.has_elements) {
            if let [only] = values[..] {
                accepting = self.automaton.deriver.accepting(only, &text, &self.context);
                matched = accepting.map_or(SetId::EMPTY, |_| self.automaton.singleton(only));
            } else {
                let mut values = values.to_vec();
                values.retain(|&leaf| {
                    self.automaton.deriver.accepting(leaf, &text, &self.context).is_some()
                });
                accepting = values.first().copied();
                matched = self.automaton.set(values);
            }
        }
        let mut accepted = self.automaton.accepted(state, matched);
        let range = self.top.range.clone();
        let value = |text: &str, context: &DocumentContext| {
            typed(self.grammar, accepting.unwrap_or(ModelId::TEXT), text, context)
        };
        if accepted == SetId::EMPTY {
            if !self.top.is_recovering {
                let text = (!self.top.has_elements).then_some(&*text);
                let message = self.wording().bad_end(text);
                self.report(range, message);
            }
            accepted = self.automaton.declarations(state);
        } else if let Some(fixed) = default.filter(|default| default.is_fixed)
            && (self.top.has_elements
                || (*text != *fixed.text
                    && value(&text, &self.context) != value(&fixed.text, &self.context)))
        {
            let message = format!(
                "{} must hold just its fixed value \"{}\"",
                self.wording().subject(),
                excerpt(&fixed.text)
            );
            self.report(range, message);
        } else if let Some(leaf) = accepting {
            self.record_ids(leaf, &text, &range);
        }
        if let Some(keys) = &mut self.keys {
            let value =
                || typed(self.grammar, accepting.unwrap_or(ModelId::TEXT), &text, &self.context);
            keys.end(self.top.typing, &value, &mut self.errors);
        }
        self.assert_element(accepting, &text);
        self.text = text;
        accepted
    }

    fn record_ids(&mut self, leaf: ModelId, text: &str, range: &Range<usize>) {
        if let Model::Data(datatype) = self.automaton.deriver.models[leaf]
            && let Some(message) =
                self.ids.record(&self.grammar.datatypes[datatype], text, &self.context, range)
        {
            self.report(range.clone(), message);
        }
    }
}

/// The value of text that `leaf` has accepted.
fn typed(grammar: &Grammar, leaf: ModelId, text: &str, context: &DocumentContext) -> TypedValue {
    let value = match grammar.models[leaf] {
        Model::Data(datatype) => grammar.datatypes[datatype].value(text, context).ok(),
        _ => None,
    };
    value.unwrap_or_else(|| TypedValue::Text(text.into()))
}
