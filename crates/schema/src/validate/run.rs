//! The validation of one document, and its recovery from errors.

mod doctype;

use std::{borrow::Cow, ops::Range};

use pleach_datatypes::{TypedValue, words::excerpt};
use pleach_ir::XSI_NAMESPACE;

use super::{
    Invalid, Validator,
    automaton::{AttributeMove, Automaton, Child, NameId, Opening, SetId, StateId},
    balance::Sought,
    derive::Step,
    keys::Keys,
    messages::Wording,
    scope::{Ids, Scope},
};
use crate::{
    Schema,
    grammar::{Grammar, Term, TermId},
    names::is_wildcard,
    xsd::{Instance, Typing},
};

/// The name of an element or attribute, and where it stands.
pub(super) struct Tag<'a> {
    pub(super) namespace: &'a str,
    pub(super) prefix: &'a str,
    pub(super) local: &'a str,
    pub(super) range: Range<usize>,
}

pub(super) struct Attribute<'a> {
    pub(super) tag: Tag<'a>,
    pub(super) value: Cow<'a, str>,
    /// A DTD supplied the value, or changed it.
    pub(super) relies_on_dtd: bool,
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
    scope: Scope,
    /// How many of the scope's bindings belong to elements that have started.
    bound: usize,
    /// Whether any prefix so far has stood for the namespace of `xsi:type`.
    has_xsi: bool,
    /// The root's name, and whether the document claims to be standalone, if its own DTD is used.
    doctype: Option<(String, bool)>,
    ids: Ids,
    keys: Option<Keys<'a>>,
    errors: Vec<Invalid>,
}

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
    place: Fit,
    /// Its last child was out of place, and may have been meant as something that is now missing.
    is_lost: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Fit {
    Expected,
    AfterGap,
    Misplaced,
}

impl Frame {
    fn new(state: StateId, name: Option<NameId>, range: Range<usize>) -> Frame {
        let (keeps_text, has_elements, is_lost) = (false, false, false);
        Frame {
            state,
            name,
            range,
            typing: None,
            bindings: 0,
            keeps_text,
            has_elements,
            place: Fit::Expected,
            is_lost,
        }
    }
}

impl<'a> Run<'a> {
    pub(super) fn new(
        schema: &'a Schema,
        automaton: &'a mut Automaton,
        start: &'a mut StateId,
    ) -> Run<'a> {
        let grammar = &*schema.grammar;
        Run {
            schema,
            grammar,
            automaton,
            top: Frame::new(*start, None, 0..0),
            start,
            outer: Vec::new(),
            skipped: 0,
            has_skipped: false,
            text: String::new(),
            scope: Scope {
                bindings: Vec::new(),
                dtds: grammar.dtd().cloned().into_iter().collect(),
            },
            bound: 0,
            has_xsi: false,
            doctype: None,
            ids: Ids::default(),
            keys: grammar.xsd().and_then(Keys::new),
            errors: Vec::new(),
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.errors.len() >= Validator::MOST_ERRORS || self.automaton.matcher.is_exhausted()
    }

    /// The errors or, if a limit kept the run from its end, a message that says so.
    pub(super) fn finish(mut self) -> Result<Vec<Invalid>, Invalid> {
        if self.automaton.matcher.is_exhausted() {
            let message = format!(
                "the content model of {} is too ambiguous to be validated",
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

    /// A namespace declaration of the element that is about to start.
    pub(super) fn bind(&mut self, prefix: &str, namespace: &str) {
        if self.skipped == 0 {
            self.has_xsi |= namespace == XSI_NAMESPACE;
            self.scope.bindings.push((prefix.into(), namespace.into()));
        }
    }

    pub(super) fn start<'d, I>(&mut self, tag: Tag, attributes: impl Fn() -> I)
    where
        I: Iterator<Item = Attribute<'d>>,
    {
        if self.skipped > 0 {
            self.skipped += 1;
            return;
        }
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
        let mut instance = Instance::default();
        if is_xsd && self.has_xsi {
            let own = attributes().filter(|it| it.tag.namespace == XSI_NAMESPACE);
            own.for_each(|it| instance.read(it.tag.local, &it.value, &self.scope));
        }
        let usual =
            instance.is_plain().then(|| self.automaton.open(self.top.state, name)).flatten();
        let (opening, place) = match usual {
            Some(opening) => (opening, Fit::Expected),
            None => self.open_slowly(name, &instance, &tag.range),
        };
        (self.top.has_elements, self.top.is_lost) = (true, place == Fit::Misplaced);
        if opening.state == StateId::DEAD {
            self.scope.bindings.truncate(self.bound);
            (self.skipped, self.has_skipped) = (1, true);
            return;
        }
        let frame = Frame {
            typing: opening.typing,
            bindings: self.bound,
            place,
            ..Frame::new(opening.state, Some(name), tag.range)
        };
        self.outer.push(std::mem::replace(&mut self.top, frame));
        if let Some(keys) = &mut self.keys {
            keys.start(self.automaton.name(name), opening.typing, &self.top.range);
        }
        if self.grammar.dtd().is_some() {
            self.declarations_as_attributes();
        }
        self.bound = self.scope.bindings.len();
        for attribute in attributes() {
            if !(is_xsd
                && attribute.tag.namespace == XSI_NAMESPACE
                && Instance::is_built_in(attribute.tag.local))
            {
                self.attribute(&attribute);
            }
        }
        self.end_attributes();
    }

    /// `is_literal`: the text has no CDATA section or character reference.
    pub(super) fn text<'t>(
        &mut self,
        is_space: bool,
        is_literal: bool,
        value: impl Fn() -> Cow<'t, str>,
        range: impl Fn() -> Range<usize>,
    ) {
        if self.skipped > 0 {
            return;
        }
        if self.top.keeps_text && !self.top.has_elements {
            self.text.push_str(&value());
        }
        // To a DTD, only whitespace that is written as such is layout.
        let is_layout = is_space && (is_literal || self.grammar.dtd().is_none());
        if is_layout && matches!(self.doctype, Some((_, true))) {
            self.check_standalone_space(range());
        }
        let child = if is_layout { Child::Space } else { Child::Text };
        if !self.try_child(child) {
            let what = if is_space {
                "whitespace".to_owned()
            } else {
                format!("the text \"{}\"", excerpt(value().trim()))
            };
            self.misplaced_leaf(&what, range());
        }
    }

    /// A comment, or a processing instruction with its target.
    pub(super) fn aside(&mut self, target: Option<&str>, range: impl Fn() -> Range<usize>) {
        if self.skipped == 0 && !self.try_child(target.map_or(Child::Comment, Child::Instruction)) {
            self.misplaced_leaf(
                if target.is_some() { "a processing instruction" } else { "a comment" },
                range(),
            );
        }
    }

    pub(super) fn end(&mut self) {
        if self.skipped > 0 {
            self.skipped -= 1;
            return;
        }
        let accepted = self.end_content();
        let Some(parent) = self.outer.pop() else { return };
        let ended = std::mem::replace(&mut self.top, parent);
        let step = match ended.place {
            Fit::Expected => Some(Step::Item),
            Fit::AfterGap => Some(Step::ItemAfterGap),
            Fit::Misplaced => None,
        };
        let next = step
            .map_or(self.top.state, |step| self.automaton.after(self.top.state, step, accepted));
        if next == StateId::DEAD {
            let message = self.wording().excluded(ended.name);
            self.report(ended.range, message);
            self.top.is_lost = true;
        } else {
            self.top.state = next;
        }
        self.scope.bindings.truncate(ended.bindings);
        self.bound = ended.bindings;
    }

    fn report(&mut self, range: Range<usize>, message: String) {
        self.errors.push(Invalid { message, range });
        self.keys.iter_mut().for_each(Keys::excuse);
    }

    fn wording(&mut self) -> Wording<'_> {
        Wording {
            automaton: self.automaton,
            scope: &self.scope,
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
        instance: &Instance,
        range: &Range<usize>,
    ) -> (Opening, Fit) {
        let parent = self.top.state;
        let (mut candidates, mut place) = (self.automaton.candidates(parent, name), Fit::Expected);
        if self.outer.is_empty() && self.grammar.xsd().is_some() && !instance.has_type() {
            candidates.retain(|&leaf| {
                self.automaton.name_of(leaf, false).is_some_and(|it| !is_wildcard(it.0))
            });
        }
        if candidates.is_empty() {
            let remaining = self.automaton.remaining(parent, Sought::All);
            candidates = self.automaton.named(&remaining, name, false);
            let leaves = self.automaton.set(candidates.clone());
            let fits_later = !self.outer.is_empty()
                && self.automaton.after(parent, Step::ItemAfterGap, leaves) != StateId::DEAD;
            place = if fits_later { Fit::AfterGap } else { Fit::Misplaced };
            if !(fits_later && self.top.is_lost) {
                let message = self.wording().unexpected_element(name, fits_later);
                self.report(range.clone(), message);
            }
        }
        if place == Fit::Misplaced {
            let declared = self.grammar.elements.iter().filter(|(_, it)| !is_wildcard(&it.name));
            let leaves: Vec<_> = declared
                .map(|(it, _)| self.automaton.matcher.terms.intern(Term::Element(it)))
                .collect();
            candidates = self.automaton.named(&leaves, name, false);
        }
        let message = match self.automaton.open_as(&candidates, name, instance) {
            Ok(opening) if opening.state != StateId::DEAD || place == Fit::Misplaced => {
                return (opening, place);
            }
            Ok(_) => self.wording().impossible(name),
            Err(cause) => format!("`{}` {cause}", self.wording().name(name, false)),
        };
        if place != Fit::Misplaced {
            self.report(range.clone(), message);
            let leaves = self.automaton.set(candidates);
            self.top.state = self.automaton.after(
                parent,
                if place == Fit::Expected { Step::Item } else { Step::ItemAfterGap },
                leaves,
            );
            if self.top.state == StateId::DEAD {
                self.top.state = parent;
            }
        }
        (Opening { state: StateId::DEAD, typing: None }, place)
    }

    fn attribute(&mut self, attribute: &Attribute) {
        let (name, value, state) =
            (self.name_id(&attribute.tag), &*attribute.value, self.top.state);
        let (next, accepting) = match self.automaton.attribute(state, name) {
            AttributeMove::One(term, next) => {
                (next, self.automaton.matcher.accepting(term, value, &self.scope))
            }
            AttributeMove::Several(candidates) => {
                let tried = candidates.iter().filter_map(|&(leaf, term)| {
                    Some((leaf, self.automaton.matcher.accepting(term, value, &self.scope)?))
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
                if let Some(keys) = &mut self.keys {
                    let value = || typed(self.grammar, leaf, value, &self.scope);
                    keys.attribute(self.automaton.name(name), &value, &mut self.errors);
                }
            }
            None => {
                let message = self.wording().bad_attribute(name, value);
                self.report(attribute.tag.range.clone(), message);
                // A misspelt attribute may have been meant as a required one.
                self.top.is_lost |= next == StateId::DEAD;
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
            if !self.top.is_lost {
                let message = self.wording().missing_attributes();
                self.report(self.top.range.clone(), message);
            }
            next = self.automaton.assuming_attributes(self.top.state, TermId::EMPTY);
        }
        self.top.is_lost = next == StateId::DEAD;
        if next != StateId::DEAD {
            self.top.state = next;
        }
        self.text.clear();
        let has_default = self.top.typing.is_some_and(|typing| typing.has_default);
        self.top.keeps_text = self.automaton.values(next).is_some() || has_default;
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
        if !std::mem::replace(&mut self.top.is_lost, true) {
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
                accepting = self.automaton.matcher.accepting(only, &text, &self.scope);
                matched = accepting.map_or(SetId::EMPTY, |_| self.automaton.singleton(only));
            } else {
                let mut values = values.to_vec();
                values.retain(|&leaf| {
                    self.automaton.matcher.accepting(leaf, &text, &self.scope).is_some()
                });
                accepting = values.first().copied();
                matched = self.automaton.set(values);
            }
        }
        let mut accepted = self.automaton.accepted(state, matched);
        let range = self.top.range.clone();
        let value = |text: &str, scope: &Scope| {
            typed(self.grammar, accepting.unwrap_or(TermId::TEXT), text, scope)
        };
        if accepted == SetId::EMPTY {
            if !self.top.is_lost {
                let text = (!self.top.has_elements).then_some(&*text);
                let message = self.wording().bad_end(text);
                self.report(range, message);
            }
            accepted = self.automaton.declarations(state);
        } else if let Some(fixed) = default.filter(|default| default.is_fixed)
            && (self.top.has_elements
                || (*text != *fixed.text
                    && value(&text, &self.scope) != value(&fixed.text, &self.scope)))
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
                || typed(self.grammar, accepting.unwrap_or(TermId::TEXT), &text, &self.scope);
            keys.end(self.top.typing, &value, &mut self.errors);
        }
        self.text = text;
        accepted
    }

    fn record_ids(&mut self, leaf: TermId, text: &str, range: &Range<usize>) {
        if let Term::Data(datatype) = self.automaton.matcher.terms[leaf]
            && let Some(message) =
                self.ids.record(&self.grammar.datatypes[datatype], text, &self.scope, range)
        {
            self.report(range.clone(), message);
        }
    }
}

/// The value of text that `leaf` has accepted.
fn typed(grammar: &Grammar, leaf: TermId, text: &str, scope: &Scope) -> TypedValue {
    let value = match grammar.terms[leaf] {
        Term::Data(datatype) => grammar.datatypes[datatype].value(text, scope).ok(),
        _ => None,
    };
    value.unwrap_or_else(|| TypedValue::Text(text.into()))
}
