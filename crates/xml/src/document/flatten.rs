//! The text that roxmltree is given, and the way back from it to the file.
//!
//! roxmltree reads no DTD of ours, and differs from XPath's data model in a few places. So the
//! reader goes first, and whatever roxmltree would not read in the same way is written out plainly.
//! Most documents need nothing of the kind, and are not copied.

use std::{
    borrow::Cow,
    ops::Range,
    path::{Path, PathBuf},
};

use super::Provenance;
use crate::{
    At, Attribute, Comment, Doctype, Element, Error, Flow, Handler, Instruction, Loader, Resource,
    Text, chars, escape::Returns, escape_attribute, escape_text, reader::Value,
};

/// roxmltree refuses an element `xml:a`, so it is given this in place of `xml:`.
pub(super) const XML_STAND_IN: &str = "xml\u{EFFFF}";
/// roxmltree takes an attribute `p:xmlns` for a namespace declaration.
pub(super) const XMLNS_STAND_IN: &str = "xmlns\u{EFFFF}";

#[derive(Default)]
pub(super) struct Flattened {
    /// `None` if it would be the written text from `start` on.
    pub(super) flat: Option<String>,
    pub(super) start: usize,
    pub(super) map: SourceMap,
    pub(super) doctype: Option<Doctype>,
    pub(super) entity_files: Vec<PathBuf>,
}

/// Where the two texts differ, in order.
#[derive(Default)]
pub(super) struct SourceMap(Vec<Patch>);

struct Patch {
    flat: Range<usize>,
    written: Range<usize>,
    origin: Provenance,
}

impl SourceMap {
    pub(super) fn span(&self, flat: Range<usize>) -> Range<usize> {
        let start = match self.last_before(flat.start + 1) {
            Some(patch) if flat.start < patch.flat.end => patch.written.start,
            patch => shift(patch, flat.start),
        };
        let end = match self.last_before(flat.end) {
            Some(patch) if flat.end < patch.flat.end => patch.written.end,
            patch => shift(patch, flat.end),
        };
        start..end
    }

    pub(super) fn origin(&self, at: usize) -> Provenance {
        let patch = self.last_before(at + 1).filter(|patch| at < patch.flat.end);
        patch.map_or(Provenance::Written, |patch| patch.origin)
    }

    fn last_before(&self, at: usize) -> Option<&Patch> {
        self.0[..self.0.partition_point(|patch| patch.flat.start < at)].last()
    }
}

/// The written offset for one that lies after `patch`, and before the next.
fn shift(patch: Option<&Patch>, at: usize) -> usize {
    patch.map_or(at, |patch| patch.written.end + (at - patch.flat.end))
}

pub(super) fn flatten(
    loader: &Loader,
    text: &str,
    path: Option<&Path>,
) -> Result<Flattened, Error> {
    let mut flattener = Flattener {
        text,
        copied: 0,
        seen: 0,
        open: Vec::new(),
        depth: 0,
        out: Flattened::default(),
    };
    loader.stream(Resource::Text { text, path }, &mut flattener)?;
    let Flattener { mut out, copied, seen, .. } = flattener;
    match &mut out.flat {
        // After the last event there is only space, or the end of an `xi:include` that was the root.
        Some(flat) => flat.push_str(&text[copied..seen.max(copied)]),
        None => out.start = copied,
    }
    Ok(out)
}

struct Flattener<'a> {
    text: &'a str,
    /// How much of the text has gone into the flat one, or has been replaced there.
    copied: usize,
    /// The end of the last event.
    seen: usize,
    /// The names of the open elements that come from entities.
    open: Vec<String>,
    depth: usize,
    out: Flattened,
}

impl Flattener<'_> {
    /// Takes note of an event. What lies between two is a declaration, a DOCTYPE or an empty piece of
    /// text, and is dropped; or it is space outside the root element.
    #[inline]
    fn advance(&mut self, at: &At) -> Range<usize> {
        let extent = at.extent();
        if extent.start > self.seen
            && !(self.depth == 0 && chars::is_space(&self.text[self.seen..extent.start]))
        {
            self.patch(self.seen..extent.start, "", Provenance::Written);
        }
        self.seen = extent.end;
        extent
    }

    fn patch(&mut self, written: Range<usize>, replacement: &str, mut origin: Provenance) {
        let patches = &mut self.out.map.0;
        if written.start == 0 && replacement.is_empty() {
            self.copied = written.end;
            patches.push(Patch { flat: 0..0, written, origin });
            return;
        }
        let flat = self.out.flat.get_or_insert_with(|| String::with_capacity(self.text.len()));
        if written.start >= self.copied {
            flat.push_str(&self.text[self.copied..written.start]);
        } else if let Some(last) = patches.last_mut() {
            // Two nodes share a reference, so neither can be edited alone.
            (last.origin, origin) = (Provenance::Entity, Provenance::Entity);
        }
        let start = flat.len();
        flat.push_str(replacement);
        self.copied = written.end;
        match patches.last_mut() {
            Some(last) if last.written == written && last.origin == origin => {
                last.flat.end = flat.len()
            }
            _ => patches.push(Patch { flat: start..flat.len(), written, origin }),
        }
    }

    fn patch_node(&mut self, at: &At, extent: Range<usize>, replacement: &str) {
        self.patch(
            extent,
            replacement,
            if at.is_in_entity() { Provenance::Entity } else { Provenance::Written },
        );
    }

    #[inline]
    fn hide_xml_prefix(&mut self, tag: &At) {
        let start = tag.written_span().start;
        if self.text.as_bytes()[start..].starts_with(b"xml:") && start >= self.copied {
            self.patch(start..start + 4, XML_STAND_IN, Provenance::Written);
        }
    }

    fn amend_attributes(&mut self, element: &Element) {
        let mut end = element.at().written_span().end;
        for attribute in element.slots() {
            if attribute.is_default() {
                self.patch(end..end, &format!(" {}", written(&attribute)), Provenance::Default);
                continue;
            }
            let extent = attribute.at().extent();
            end = extent.end;
            if attribute.slot.value != Value::Written || needs_stand_in(&attribute) {
                self.patch(extent, &written(&attribute), Provenance::Written);
            }
        }
    }
}

#[inline]
fn needs_stand_in(attribute: &Attribute) -> bool {
    attribute.name().ends_with(":xmlns")
}

fn written(attribute: &Attribute) -> String {
    let name = if needs_stand_in(attribute) {
        format!("{}:{XMLNS_STAND_IN}", attribute.prefix()).into()
    } else {
        Cow::Borrowed(attribute.name())
    };
    [&name, "=\"", &escape_attribute(&attribute.value(), '"'), "\""].concat()
}

impl Handler for Flattener<'_> {
    fn doctype(&mut self, doctype: &Doctype) {
        self.out.doctype = Some(doctype.clone());
    }

    fn start(&mut self, element: &Element) -> Flow {
        let at = element.at();
        let extent = self.advance(&at);
        self.depth += 1;
        if at.is_in_entity() {
            let attributes: String =
                element.slots().map(|it| format!(" {}", written(&it))).collect();
            let name = match element.name().strip_prefix("xml:") {
                Some(local) => format!("{XML_STAND_IN}{local}"),
                None => element.name().to_owned(),
            };
            self.patch_node(&at, extent, &format!("<{name}{attributes}>"));
            self.open.push(name);
            return Flow::Continue;
        }
        self.hide_xml_prefix(&at);
        if element.tag.is_amended || element.slots().any(|it| needs_stand_in(&it)) {
            self.amend_attributes(element);
        }
        Flow::Continue
    }

    fn end(&mut self, at: &At) -> Flow {
        let extent = self.advance(at);
        self.depth -= 1;
        if let Some(name) = self.open.pop() {
            self.patch_node(at, extent, &format!("</{name}>"));
        } else {
            self.hide_xml_prefix(at);
        }
        Flow::Continue
    }

    fn text(&mut self, text: &Text) -> Flow {
        let extent = self.advance(&text.at);
        // roxmltree misreads a line end before a reference.
        let has_both =
            text.has_references && text.returns == Returns::EndLines && text.raw.contains('\r');
        if text.is_joined || text.at.is_in_entity() || has_both {
            self.patch_node(&text.at, extent, &escape_text(&text.value()));
        }
        Flow::Continue
    }

    fn comment(&mut self, comment: &Comment) -> Flow {
        let (extent, value) = (self.advance(&comment.at), comment.value());
        if comment.at.is_in_entity() || value != comment.raw {
            self.patch_node(&comment.at, extent, &format!("<!--{value}-->"));
        }
        Flow::Continue
    }

    fn instruction(&mut self, instruction: &Instruction) -> Flow {
        let (extent, value) = (self.advance(&instruction.at), instruction.value());
        if instruction.at.is_in_entity() || value != instruction.raw {
            self.patch_node(
                &instruction.at,
                extent,
                &format!("<?{} {value}?>", instruction.target()),
            );
        }
        Flow::Continue
    }

    fn entity_file(&mut self, path: &Path) {
        if !self.out.entity_files.iter().any(|known| known == path) {
            self.out.entity_files.push(path.to_owned());
        }
    }
}
