//! A start tag's names and attributes, with what the DTD adds to them.

use std::{borrow::Cow, ops::Range, sync::Arc};

use super::State;
use crate::{
    Kind, XML_NAMESPACE, chars,
    dtd::{AttributeKind, AttributeList},
    error::Fault,
    escape,
    event::Frame,
    lexer::{AttributeToken, Flags, Token, check_name},
};

/// The attributes of the latest start tag, namespace declarations among them.
#[derive(Default)]
pub(crate) struct Tag {
    pub(crate) slots: Vec<Slot>,
    pub(crate) has_id: bool,
    /// Whether the DTD has added an attribute or changed one.
    pub(crate) is_amended: bool,
    values: Vec<String>,
    /// For each expanded name, the last tag in which it was seen.
    seen: Vec<u64>,
    count: u64,
}

#[derive(Clone, Copy)]
pub(crate) struct Slot {
    /// Of kind `Namespace` for a declaration.
    pub(crate) label: u32,
    /// For a default, an empty one at the element's name.
    pub(crate) token: AttributeToken,
    pub(crate) value: Value,
    pub(crate) is_id: bool,
}

/// The numbers index [`Tag::values`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Value {
    Written,
    /// It refers to entities.
    Expanded(u32),
    /// Its type has taken spaces from it.
    Normalized(u32),
    Default(u32),
}

impl Tag {
    #[inline]
    pub(crate) fn value<'a>(&'a self, frame: &'a Frame, slot: &Slot) -> Cow<'a, str> {
        match slot.value {
            Value::Written => {
                let raw = &frame.window.text[slot.value_range()];
                if slot.token.flags.has(Flags::ESCAPED) {
                    unescape(frame, raw).into()
                } else {
                    raw.into()
                }
            }
            Value::Expanded(index) | Value::Normalized(index) | Value::Default(index) => {
                Cow::Borrowed(&self.values[index as usize])
            }
        }
    }

    #[inline]
    fn clear(&mut self) {
        self.slots.clear();
        (self.has_id, self.is_amended) = (false, false);
    }

    /// Makes it the same tag. The labels are still those of the other's stream.
    pub(crate) fn copy_from(&mut self, other: &Tag) {
        self.slots.clone_from(&other.slots);
        self.values.clone_from(&other.values);
        (self.has_id, self.is_amended) = (other.has_id, other.is_amended);
    }

    /// Adds an attribute to the tag `element` as a default would, or gives it another value.
    pub(crate) fn set(&mut self, element: Token, label: u32, value: &str) {
        let token =
            unwritten(element.start as usize + 1, element.name_length.into(), Flags::default());
        let slot =
            Slot { value: Value::Default(self.store(value.to_owned())), ..Slot::new(token, label) };
        match self.slots.iter_mut().find(|it| it.label == label) {
            Some(written) => *written = slot,
            None => self.slots.push(slot),
        }
    }

    fn store(&mut self, value: String) -> u32 {
        self.is_amended = true;
        self.values.push(value);
        self.values.len() as u32 - 1
    }
}

/// An attribute that is not written has no value to point at, and the name of its element.
fn unwritten(start: usize, name_length: usize, flags: Flags) -> AttributeToken {
    let (start, name_length) = (start as u32, name_length as u16);
    AttributeToken { start, value_start: start, value_end: start, name_length, flags }
}

fn unescape(frame: &Frame, raw: &str) -> String {
    let mut value = String::with_capacity(raw.len());
    // The lexer has checked it, and has found no entity in it.
    _ = escape::push_attribute(&mut value, raw, 0, frame.returns, |_, _, _| Ok(()));
    value
}

impl Slot {
    #[inline]
    fn new(token: AttributeToken, label: u32) -> Slot {
        Slot { label, token, value: Value::Written, is_id: false }
    }

    #[inline]
    pub(crate) fn name_range(&self) -> Range<usize> {
        let start = self.token.start as usize;
        start..start + usize::from(self.token.name_length)
    }

    #[inline]
    pub(crate) fn value_range(&self) -> Range<usize> {
        self.token.value_start as usize..self.token.value_end as usize
    }
}

impl State<'_> {
    /// Enters an element, fills [`State::tag`], and gives the element's label.
    #[inline(always)]
    pub(super) fn open(
        &mut self,
        frame: &Frame,
        token: Token,
        written: &[AttributeToken],
    ) -> Result<u32, Fault> {
        self.depth += 1;
        if self.depth > self.max_depth {
            return Err(self.too_deep(token));
        }
        self.tag.clear();
        let text = frame.window.text;
        match self.labels.recall(
            Kind::Element,
            text,
            token.start as usize + 1,
            token.name_length.into(),
        ) {
            Some(label) if written.is_empty() && !self.has_defaults => Ok(label),
            Some(label) if self.try_plain(text, token, label, written) => Ok(label),
            _ => self.open_in_full(frame, token, written),
        }
    }

    /// The usual case: names that were met lately, none twice, and nothing for the DTD to change.
    fn try_plain(
        &mut self,
        text: &str,
        token: Token,
        element: u32,
        written: &[AttributeToken],
    ) -> bool {
        let list = self.labels.get(element).attribute_list.map(|it| &self.dtd.attribute_lists[it]);
        if token.flags.has(Flags::ENTITY_REFERENCE.and(Flags::DECLARES_NAMESPACE))
            || list.is_some_and(|it| !it.defaulted.is_empty())
        {
            return false;
        }
        // One bit for each expanded name, or for several: a false alarm only takes the long way.
        let mut seen = 0u128;
        for &token in written {
            let known = self.labels.recall(
                Kind::Attribute,
                text,
                token.start as usize,
                token.name_length.into(),
            );
            let Some(mut slot) = known.map(|label| Slot::new(token, label)) else { return false };
            let label = self.labels.get(slot.label);
            let bit = 1 << (label.expanded % u128::BITS);
            if seen & bit != 0 {
                return false;
            }
            seen |= bit;
            slot.is_id = label.is_xml_id;
            if let Some(kind) = list.and_then(|list| token_kind(list, &label.name)) {
                if token.flags.has(Flags::ESCAPED)
                    || escape::has_loose_spaces(&text[slot.value_range()])
                {
                    return false;
                }
                slot.is_id |= matches!(kind, AttributeKind::Id);
            }
            self.tag.has_id |= slot.is_id;
            self.tag.slots.push(slot);
        }
        true
    }

    /// Values come first, then the declarations among them, and only then can names be resolved.
    #[inline(never)]
    fn open_in_full(
        &mut self,
        frame: &Frame,
        token: Token,
        written: &[AttributeToken],
    ) -> Result<u32, Fault> {
        let text = frame.window.text;
        let name =
            token.start as usize + 1..token.start as usize + 1 + usize::from(token.name_length);
        let dtd = Arc::clone(&self.dtd);
        let list = dtd.attribute_list(&text[name.clone()]);
        self.tag.clear();
        self.tag.values.clear();
        for &attribute in written {
            let slot = self.written_slot(frame, attribute, list)?;
            self.tag.slots.push(slot);
        }
        let defaults = match list {
            Some(list) => self.add_defaults(text, name.clone(), list)?,
            None => Vec::new(),
        };
        let name_of = |index: usize, slot: &Slot| match index.checked_sub(written.len()) {
            Some(default) => defaults[default],
            None => &text[slot.name_range()],
        };
        for (index, slot) in self.tag.slots.iter().enumerate() {
            if slot.token.flags.has(Flags::DECLARES_NAMESPACE) {
                let uri = self.tag.value(frame, slot);
                let declared = self.bindings.declare(name_of(index, slot), &uri, self.depth);
                if declared.map_err(|error| error.at(slot.name_range()))? {
                    self.labels.forget_recent();
                }
            }
        }
        let label = self.label(Kind::Element, text, name)?;
        for index in 0..self.tag.slots.len() {
            let slot = self.tag.slots[index];
            let is_declaration = slot.token.flags.has(Flags::DECLARES_NAMESPACE);
            let kind = if is_declaration { Kind::Namespace } else { Kind::Attribute };
            let name = name_of(index, &slot);
            let label = self.label(kind, name, 0..name.len());
            self.tag.slots[index].label =
                label.map_err(|fault| fault.into_parts().1.at(slot.name_range()))?;
        }
        self.check_slots()?;
        Ok(label)
    }

    fn written_slot(
        &mut self,
        frame: &Frame,
        token: AttributeToken,
        list: Option<&AttributeList>,
    ) -> Result<Slot, Fault> {
        let (text, mut slot) = (frame.window.text, Slot::new(token, 0));
        if token.flags.has(Flags::ENTITY_REFERENCE) {
            let mut value = String::new();
            self.expander.push_attribute(
                &mut value,
                &self.dtd,
                text,
                slot.value_range(),
                frame.returns,
            )?;
            slot.value = Value::Expanded(self.tag.store(value));
        }
        if let Some(kind) = list.and_then(|list| token_kind(list, &text[slot.name_range()])) {
            slot.is_id = matches!(kind, AttributeKind::Id);
            if let Some(value) = escape::collapse_spaces(&self.tag.value(frame, &slot)) {
                slot.value = Value::Normalized(self.tag.store(value));
            }
        }
        Ok(slot)
    }

    /// Gives the names of the attributes that were added.
    fn add_defaults<'d>(
        &mut self,
        text: &str,
        element: Range<usize>,
        list: &'d AttributeList,
    ) -> Result<Vec<&'d str>, Fault> {
        let (written, mut names) = (self.tag.slots.len(), Vec::new());
        for declared in list.defaulted.iter().map(|&index| &list.attributes[index]) {
            let name = &*declared.name;
            if self.tag.slots[..written].iter().any(|slot| text[slot.name_range()] == *name) {
                continue;
            }
            let value = declared.default.value().unwrap_or_default();
            let cost = name.len() + value.len();
            self.expander.budget.spend(cost / 4).map_err(|error| error.at(element.clone()))?;
            let is_declaration = name == "xmlns" || name.starts_with("xmlns:");
            let flags = if is_declaration { Flags::DECLARES_NAMESPACE } else { Flags::default() };
            let token = unwritten(element.start, element.len(), flags);
            let value = Value::Default(self.tag.store(value.to_owned()));
            self.tag.slots.push(Slot {
                label: 0,
                token,
                value,
                is_id: declared.kind == AttributeKind::Id,
            });
            names.push(name);
        }
        Ok(names)
    }

    /// Finds the IDs, and checks that no attribute is there twice.
    fn check_slots(&mut self) -> Result<(), Fault> {
        let tag = &mut self.tag;
        tag.count += 1;
        if tag.seen.len() < self.labels.all.len() {
            tag.seen.resize(self.labels.all.len(), 0);
        }
        for slot in &mut tag.slots {
            let label = self.labels.get(slot.label);
            slot.is_id |= label.is_xml_id;
            tag.has_id |= slot.is_id;
            if std::mem::replace(&mut tag.seen[label.expanded as usize], tag.count) == tag.count {
                return Err(duplicate(slot, &label.name));
            }
        }
        Ok(())
    }

    fn label(&mut self, kind: Kind, text: &str, name: Range<usize>) -> Result<u32, Fault> {
        match self.labels.recall(kind, text, name.start, name.len()) {
            Some(label) => Ok(label),
            None => self.resolve(kind, text, name).inspect(|&label| self.labels.remember(label)),
        }
    }

    #[cold]
    fn resolve(&mut self, kind: Kind, text: &str, span: Range<usize>) -> Result<u32, Fault> {
        check_name(text, span.clone())?;
        let name = &text[span.clone()];
        let namespace = match (kind, chars::split_name(name).0) {
            (Kind::Element, "") => self.bindings.uri("").cloned().unwrap_or_default(),
            (_, "") => Arc::default(),
            // This only keeps `xmlns` and `xmlns:xmlns` apart.
            (Kind::Namespace, prefix) => prefix.into(),
            (_, "xml") => XML_NAMESPACE.into(),
            (_, "xmlns") => {
                return Err(Fault::new(span, "an element cannot have the prefix `xmlns`"));
            }
            (_, prefix) => self.bindings.uri(prefix).cloned().ok_or_else(|| {
                Fault::new(
                    span.start..span.start + prefix.len(),
                    format!("the prefix `{prefix}` is not declared"),
                )
                .help(format!("add `xmlns:{prefix}=\"...\"` to this element or to one around it"))
            })?,
        };
        let list = || self.dtd.attribute_list_index(name).filter(|_| kind == Kind::Element);
        Ok(self.labels.intern(kind, name, &namespace, list))
    }
}

/// The declared type of an attribute, unless that is `CDATA`.
fn token_kind<'d>(list: &'d AttributeList, name: &str) -> Option<&'d AttributeKind> {
    let declared = list.attributes.iter().find(|it| *it.name == *name)?;
    Some(&declared.kind).filter(|kind| !matches!(kind, AttributeKind::Cdata))
}

#[cold]
fn duplicate(slot: &Slot, name: &str) -> Fault {
    let help = match name.split_once(':') {
        Some((prefix, _)) if prefix != "xmlns" => {
            "remove one; prefixes for one namespace count as one"
        }
        _ => "remove one of the two",
    };
    Fault::new(slot.name_range(), format!("the attribute `{name}` is there twice")).help(help)
}
