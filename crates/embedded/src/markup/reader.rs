//! An XML reader for buffers that are being typed: it never gives up, and keeps exact positions.

use std::{ops::Range, path::Path, sync::Arc};

use pleach_ir::Namespaces;
use pleach_syntax::{TextRange, is_name_char, is_name_start};

use super::{Attribute, Child, Document, Element, Entities, Entity, XSLT};
use crate::{
    model::{Escapes, Text, text_range},
    section::{Placed, Sections},
};

const MAX_DEPTH: usize = 1000;
const MAX_ENTITY_DEPTH: usize = 32;
/// Bytes that entities may add, beside ten times the document's size.
const MAX_EXPANSION: usize = 4 << 20;
/// What an expansion costs beside its text, so that empty ones are bounded too.
const REFERENCE_COST: usize = 16;

const IN_TEXT: &Escapes =
    &Escapes { quote: None, replacements: &[('&', "&amp;"), ('<', "&lt;")], refused: "" };
const IN_QUOTES: &Escapes = &Escapes {
    quote: Some('"'),
    replacements: &[('&', "&amp;"), ('<', "&lt;"), ('"', "&quot;")],
    refused: "",
};
const IN_APOSTROPHES: &Escapes = &Escapes {
    quote: Some('\''),
    replacements: &[('&', "&amp;"), ('<', "&lt;"), ('\'', "&apos;")],
    refused: "",
};

pub(crate) fn read(
    path: Arc<Path>,
    text: &str,
    entities: Entities,
    sections: Option<Sections>,
) -> Document {
    let mut reader = Reader {
        document: Document::empty(path),
        entities,
        sections,
        root_tag: None,
        fuel: MAX_EXPANSION + 10 * text.len(),
        open: Vec::new(),
        text: None,
        has_text: false,
        entity: None,
    };
    reader.content(Input { text, reference: None, depth: 0 });
    reader.close_from(0, None);
    if reader.document.elements.is_empty() {
        reader.flaw(TextRange::default(), || "there is no root element".to_owned());
    }
    reader.document
}

struct Reader<'a> {
    document: Document,
    entities: Entities<'a>,
    sections: Option<Sections<'a>>,
    /// Where the start tag of a stylesheet's root is written.
    root_tag: Option<Range<usize>>,
    fuel: usize,
    open: Vec<usize>,
    /// The text node being read, from its first brace on.
    text: Option<Text>,
    /// Whether that node is more than space.
    has_text: bool,
    /// The file of the external entity being read.
    entity: Option<Arc<Path>>,
}

/// The document, or an entity's replacement text.
#[derive(Clone, Copy)]
struct Input<'a> {
    text: &'a str,
    /// The outermost reference that led here, which stands for every place inside.
    reference: Option<TextRange>,
    depth: usize,
}

enum Reference {
    Character(char),
    Entity(Entity),
    Unknown,
}

impl Input<'_> {
    fn written(&self, bytes: Range<usize>) -> TextRange {
        self.reference.unwrap_or(text_range(bytes))
    }

    /// The offset of `wanted`, or else of the end.
    fn find(&self, from: usize, wanted: &str) -> usize {
        self.text[from..].find(wanted).map_or(self.text.len(), |index| from + index)
    }

    fn skip(&self, from: usize, accept: impl Fn(char) -> bool) -> usize {
        let bytes = self.text.as_bytes()[from..].iter();
        let from = from + bytes.take_while(|it| it.is_ascii() && accept(char::from(**it))).count();
        self.text[from..].find(|c| !accept(c)).map_or(self.text.len(), |index| from + index)
    }

    fn skip_space(&self, from: usize) -> usize {
        self.skip(from, |c| c.is_ascii_whitespace())
    }

    fn skip_name(&self, from: usize) -> usize {
        self.skip(from, |c| c.is_ascii_alphanumeric() || c == ':' || is_name_char(c))
    }

    /// The number of blanks before `offset`, if they start its line.
    fn indentation(&self, offset: usize) -> Option<usize> {
        let before = self.text[..offset].trim_end_matches([' ', '\t']);
        (before.is_empty() || before.ends_with(['\n', '\r'])).then_some(offset - before.len())
    }

    fn push(&self, text: &mut Text, bytes: Range<usize>) {
        text.push(&self.text[bytes.clone()], self.written(bytes), self.reference.is_none());
    }

    fn enter<'t>(&self, replacement: &'t str, reference: Range<usize>) -> Input<'t> {
        Input { text: replacement, reference: Some(self.written(reference)), depth: self.depth + 1 }
    }
}

impl Reader<'_> {
    fn content(&mut self, input: Input) {
        let mut offset = 0;
        while offset < input.text.len() {
            let rest = &input.text[offset..];
            offset = if rest.starts_with('&') {
                self.reference_in_content(input, offset)
            } else if !rest.starts_with('<') {
                let length = memchr::memchr2(b'<', b'&', rest.as_bytes()).unwrap_or(rest.len());
                self.characters(input, offset..offset + length);
                offset + length
            } else if rest.starts_with("<!--") {
                self.delimited(input, offset, "<!--", "-->").1
            } else if rest.starts_with("<?") {
                if offset > 0 && input.depth == 0 && rest.starts_with("<?xml ") {
                    let message = "nothing may stand before `<?xml`, not even a blank line";
                    self.flaw(input.written(offset..offset + 5), || message.to_owned());
                }
                self.delimited(input, offset, "<?", "?>").1
            } else if rest.starts_with("<![CDATA[") {
                let (inside, end) = self.delimited(input, offset, "<![CDATA[", "]]>");
                self.characters(input, inside);
                end
            } else if rest.starts_with("<!") {
                doctype_end(input, offset + 2)
            } else if rest.starts_with("</") {
                self.end_tag(input, offset)
            } else if rest[1..].starts_with(is_name_start) {
                self.start_tag(input, offset)
            } else {
                self.flaw(input.written(offset..offset + 1), || {
                    "write `&lt;` for a `<`".to_owned()
                });
                self.characters(input, offset..offset + 1);
                offset + 1
            };
        }
    }

    /// The inside of a comment or the like, and its end.
    fn delimited(
        &mut self,
        input: Input,
        start: usize,
        open: &str,
        close: &str,
    ) -> (Range<usize>, usize) {
        let inside = start + open.len()..input.find(start + open.len(), close);
        if inside.end == input.text.len() {
            self.flaw(input.written(start..inside.start), || {
                format!("this is never closed by `{close}`")
            });
        }
        let end = input.text.len().min(inside.end + close.len());
        (inside, end)
    }

    fn characters(&mut self, input: Input, bytes: Range<usize>) {
        let written = &input.text[bytes.clone()];
        if input.reference.is_none() && written.contains('\r') {
            self.document.characters += &written.replace("\r\n", "\n").replace('\r', "\n");
        } else {
            self.document.characters += written;
        }
        let words = written.trim_ascii();
        self.has_text |= !words.is_empty();
        if self.text.is_some() || words.contains(['{', '}']) {
            let path = &self.document.path;
            let start = input.written(bytes.clone()).start();
            input.push(
                self.text.get_or_insert_with(|| Text::new(path.clone(), start, IN_TEXT)),
                bytes,
            );
        }
    }

    fn reference_in_content(&mut self, input: Input, start: usize) -> usize {
        let (reference, end) = self.reference(input, start);
        match reference {
            Reference::Character(c) => {
                let mut buffer = [0; 4];
                let text = c.encode_utf8(&mut buffer);
                self.characters(input.enter(text, start..end), 0..text.len());
            }
            Reference::Entity(Entity { text, path }) => {
                let outer = self.entity.clone();
                self.entity = path.or(outer.clone());
                self.content(input.enter(&text, start..end));
                self.entity = outer;
            }
            Reference::Unknown => {
                self.document.has_gap = true;
                if let Some(text) = &mut self.text {
                    text.has_gap = true;
                }
            }
        }
        end
    }

    /// What the `&` at `start` stands for, and where it ends.
    fn reference(&mut self, input: Input, start: usize) -> (Reference, usize) {
        let name_end = input.skip(start + 1, |c| c == '#' || c == ':' || is_name_char(c));
        if name_end == start + 1 || !input.text[name_end..].starts_with(';') {
            self.flaw(input.written(start..start + 1), || "write `&amp;` for an `&`".to_owned());
            return (Reference::Character('&'), start + 1);
        }
        let (name, end) = (&input.text[start + 1..name_end], name_end + 1);
        let written = input.written(start..end);
        if let Some(c) = character(name) {
            return (Reference::Character(c), end);
        }
        let Some(entity) = (self.entities)(name) else {
            self.flaw(written, || format!("`&{name};` is not declared, or cannot be read"));
            return (Reference::Unknown, end);
        };
        let fuel = self.fuel.checked_sub(entity.text.len() + REFERENCE_COST);
        let Some(fuel) = fuel.filter(|_| input.depth < MAX_ENTITY_DEPTH) else {
            self.fuel = 0;
            self.flaw(written, || "this entity expands to too much text, or to itself".to_owned());
            return (Reference::Unknown, end);
        };
        self.fuel = fuel;
        (Reference::Entity(entity), end)
    }

    fn start_tag(&mut self, input: Input, start: usize) -> usize {
        let name = start + 1..input.skip_name(start + 1);
        let mut attributes = Vec::with_capacity(2);
        let mut offset = name.end;
        let is_empty = loop {
            offset = input.skip_space(offset);
            let rest = &input.text[offset..];
            match rest.chars().next() {
                Some('>') => {
                    offset += 1;
                    break false;
                }
                Some('/') if rest.starts_with("/>") => {
                    offset += 2;
                    break true;
                }
                None | Some('<') => {
                    self.flaw(input.written(name.clone()), || {
                        "this tag is never closed by `>`".to_owned()
                    });
                    // Only the indentation tells whether what follows is meant to be inside.
                    break input.indentation(offset) <= input.indentation(start);
                }
                Some(c) if is_name_start(c) => {
                    offset = self.attribute(input, offset, &mut attributes)
                }
                Some(c) => {
                    let range = input.written(offset..offset + c.len_utf8());
                    self.flaw(range, || format!("unexpected `{}` in a tag", c.escape_debug()));
                    offset += c.len_utf8();
                }
            }
        };
        let index =
            self.element(&input.text[name.clone()], input.written(name.clone()), attributes);
        if !is_empty
            && input.depth == 0
            && let Some(end) = self.section(input, index, start..offset)
        {
            return end;
        }
        if !is_empty && self.open.len() < MAX_DEPTH {
            self.open.push(index);
        } else if !is_empty {
            self.flaw(input.written(name), || {
                format!("elements nest more than {MAX_DEPTH} deep here")
            });
        }
        offset
    }

    /// Has the element with this start tag read by itself, if it can be, and returns its end.
    fn section(&mut self, input: Input, index: usize, tag: Range<usize>) -> Option<usize> {
        let (sections, node) = (self.sections?, self.document.node(index));
        if index == 0 && node.is_xslt() {
            self.root_tag = Some(tag.clone());
        }
        let is_routine = node.is_xslt() && matches!(node.local(), "template" | "function");
        let root_tag = self.root_tag.clone().filter(|_| is_routine && self.open == [0])?;
        // If this is not its end tag after all, the section is broken and so refused.
        let closer = format!("</{}", node.element.name);
        let found = memchr::memmem::find(&input.text.as_bytes()[tag.end..], closer.as_bytes())?;
        let end = input.find(tag.end + found, ">") + 1;
        let section = sections(&input.text[root_tag.clone()], input.text.get(tag.start..end)?)?;
        let shift = text_range(root_tag.len()..tag.start).len();
        self.document.elements[index].section = Some(Placed { section, shift });
        Some(end)
    }

    fn attribute(&mut self, input: Input, start: usize, all: &mut Vec<Attribute>) -> usize {
        let name = start..input.skip_name(start);
        let equals = input.skip_space(name.end);
        let open = input.text[equals..].starts_with('=').then(|| input.skip_space(equals + 1));
        let quote = open.and_then(|open| input.text[open..].chars().next());
        let (Some(open), Some(quote @ ('"' | '\''))) = (open, quote) else {
            let message = "an attribute needs `=` and a value in straight quotes";
            self.flaw(input.written(name.clone()), || message.to_owned());
            return open.unwrap_or(name.end);
        };
        let (end, closed) = value_end(input, open + 1, quote);
        if !closed {
            self.flaw(input.written(open..open + 1), || "this value is never closed".to_owned());
        }
        let value_start = input.written(open + 1..end).start();
        let escapes = if quote == '"' { IN_QUOTES } else { IN_APOSTROPHES };
        let mut value = Text::new(self.document.path.clone(), value_start, escapes);
        self.value(input, open + 1..end, &mut value);
        all.push((input.text[name].into(), value));
        end + usize::from(closed)
    }

    /// Decodes and normalises a part of an attribute's value.
    fn value(&mut self, input: Input, bytes: Range<usize>, value: &mut Text) {
        let input = Input { text: &input.text[..bytes.end], ..input };
        let mut offset = bytes.start;
        while offset < bytes.end {
            let plain = input.skip(offset, |c| !matches!(c, '&' | '<' | '\t' | '\n' | '\r'));
            input.push(value, offset..plain);
            offset = plain + 1;
            match input.text.as_bytes()[plain..] {
                [] => break,
                [b'&', ..] => {
                    let (reference, end) = self.reference(input, plain);
                    offset = end;
                    match reference {
                        Reference::Character(c) => {
                            value.push(
                                c.encode_utf8(&mut [0; 4]),
                                input.written(plain..end),
                                false,
                            );
                        }
                        Reference::Entity(Entity { text, .. }) => {
                            self.value(input.enter(&text, plain..end), 0..text.len(), value);
                        }
                        Reference::Unknown => value.has_gap = true,
                    }
                }
                [b'<', ..] => {
                    self.flaw(input.written(plain..offset), || "write `&lt;` for a `<`".to_owned());
                    input.push(value, plain..offset);
                }
                [b'\r', b'\n', ..] => {
                    offset += 1;
                    value.push(" ", input.written(plain..offset), false);
                }
                _ => value.push(" ", input.written(plain..offset), input.reference.is_none()),
            }
        }
    }

    fn element(&mut self, name: &str, name_range: TextRange, all: Vec<Attribute>) -> usize {
        self.end_text();
        let elements = &self.document.elements;
        let parent = self.open.last().copied().or((!elements.is_empty()).then_some(0));
        let mut in_scope =
            parent.map_or_else(Arc::<Namespaces>::default, |it| elements[it].in_scope.clone());
        let mut attributes = all;
        attributes.retain(|(name, value)| {
            let uri = value.as_str();
            match name.strip_prefix("xmlns:") {
                Some(prefix) if in_scope.uri(prefix).as_deref() == Some(uri) => {}
                Some(prefix) => Arc::make_mut(&mut in_scope).bind(prefix, uri),
                None if &**name == "xmlns" => Arc::make_mut(&mut in_scope).default = uri.into(),
                None => return true,
            }
            false
        });
        let namespace = match name.split_once(':') {
            Some((prefix, _)) => in_scope.uri(prefix).unwrap_or_else(|| {
                self.flaw(name_range, || format!("the prefix `{prefix}` is not declared"));
                Default::default()
            }),
            None => in_scope.default.clone(),
        };
        if self.open.is_empty() && parent.is_some() {
            self.flaw(name_range, || "a document has only one root element".to_owned());
        }
        let elements = &mut self.document.elements;
        let (index, children) = (elements.len(), Vec::new());
        elements.push(Element {
            name: name.into(),
            local_start: name.find(':').map_or(0, |colon| colon + 1),
            is_xslt: &*namespace == XSLT,
            name_range,
            namespace,
            in_scope,
            attributes,
            children,
            entity: self.entity.clone(),
            section: None,
            characters: self.document.characters.len()..self.document.characters.len(),
            parent,
        });
        if let Some(parent) = parent {
            elements[parent].children.push(Child::Element(index));
        }
        index
    }

    fn end_tag(&mut self, input: Input, start: usize) -> usize {
        let name = start + 2..input.skip_name(start + 2);
        let (text, range) = (&input.text[name.clone()], input.written(name.clone()));
        match self.open.iter().rposition(|&open| &*self.document.elements[open].name == text) {
            Some(depth) => self.close_from(depth, Some(depth)),
            None => self.flaw(range, || format!("no `<{text}>` is open here")),
        }
        let end = input.skip_space(name.end);
        if !input.text[end..].starts_with('>') {
            self.flaw(range, || "this tag is never closed by `>`".to_owned());
            return end;
        }
        end + 1
    }

    /// Closes the open elements from `depth` on, of which only the one at `tagged` has an end tag.
    fn close_from(&mut self, depth: usize, tagged: Option<usize>) {
        self.end_text();
        if let Some(&innermost) = self.open.last().filter(|_| tagged != Some(self.open.len() - 1)) {
            let Element { name, name_range, .. } = &self.document.elements[innermost];
            let flaw = || (*name_range, format!("this element has no `</{name}>`"));
            self.document.flaw.get_or_insert_with(flaw);
        }
        for closed in self.open.drain(depth..) {
            self.document.elements[closed].characters.end = self.document.characters.len();
        }
    }

    fn end_text(&mut self) {
        let text = self.text.take().map(Box::new);
        if let (true, Some(&parent)) = (std::mem::take(&mut self.has_text), self.open.last()) {
            self.document.elements[parent].children.push(Child::Text(text));
        }
    }

    fn flaw(&mut self, range: TextRange, message: impl FnOnce() -> String) {
        self.document.flaw.get_or_insert_with(|| (range, message()));
    }
}

fn character(name: &str) -> Option<char> {
    match name {
        "lt" => Some('<'),
        "gt" => Some('>'),
        "amp" => Some('&'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        _ => char::from_u32(match name.strip_prefix("#x") {
            Some(hex) => u32::from_str_radix(hex, 16).ok()?,
            None => name.strip_prefix('#')?.parse().ok()?,
        }),
    }
}

/// Where an attribute's value ends, and whether a quote ends it. Without one, it ends before the
/// next tag or attribute.
fn value_end(input: Input, start: usize, quote: char) -> (usize, bool) {
    let inside = |end: usize| &input.text[start..end];
    let mut from = start;
    let end = loop {
        let found = memchr::memchr2(quote as u8, b'<', &input.text.as_bytes()[from..]);
        let Some(end) = found.map(|index| from + index) else { break input.text.len() };
        let after = &input.text[end + 1..];
        if input.text[end..].starts_with(quote) {
            let next_attribute =
                inside(end).strip_suffix('=').filter(|_| after.starts_with(is_name_start));
            return match next_attribute.and_then(|before| before.rfind([' ', '\t', '\r', '\n'])) {
                Some(space) => (start + space, false),
                None => (end, true),
            };
        }
        let after_tag = inside(end).ends_with('>') || input.indentation(end).is_some();
        if after.starts_with(['/', '!']) || after_tag && after.starts_with(is_name_start) {
            break end;
        }
        from = end + 1;
    };
    let value = inside(end).trim_end();
    let value = value.strip_suffix("/>").or(value.strip_suffix('>')).unwrap_or(value);
    (start + value.len(), false)
}

/// The end of a `<!DOCTYPE`, whose declarations are someone else's to read.
fn doctype_end(input: Input, mut offset: usize) -> usize {
    let mut in_subset = false;
    while let Some(&byte) = input.text.as_bytes().get(offset) {
        let rest = &input.text.as_bytes()[offset..];
        offset = 1 + match byte {
            b'"' => input.find(offset + 1, "\""),
            b'\'' => input.find(offset + 1, "'"),
            b'<' if rest.starts_with(b"<!--") => input.find(offset + 4, "-->"),
            b'<' if rest.starts_with(b"<?") => input.find(offset + 2, "?>"),
            b'<' if !in_subset => return offset,
            b'>' if !in_subset => return offset + 1,
            b'[' | b']' => {
                in_subset = byte == b'[';
                offset
            }
            _ => offset,
        };
    }
    input.text.len()
}
