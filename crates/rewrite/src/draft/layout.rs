//! Putting nodes in and taking them out, with the line ends and indentation that go with them.

use std::iter::successors;

use pleach_xml::{Document, Kind, Node, Tree, XML_NAMESPACE};

use super::{Draft, Entry, NONE, Refusal, Text, refusal::from_entity, some};
use crate::shape::describe;

#[derive(Clone, Copy)]
pub(crate) enum Spot {
    Before(Node),
    After(Node),
    /// Where this node is, which is about to go.
    Replacing(Node),
    /// Among the children of this node.
    First(Node),
    Last(Node),
}

/// The habits of a file.
pub(super) struct Style {
    pub(super) newline: &'static str,
    /// One level of indentation, if the root element's children have lines of their own.
    unit: Option<String>,
    may_preserve_space: bool,
}

impl Style {
    pub(super) fn of(document: &Document) -> Style {
        let text = document.text();
        let newline = match text.find(['\r', '\n']).map(|at| &text.as_bytes()[at..]) {
            Some([b'\r', b'\n', ..]) => "\r\n",
            Some([b'\r', ..]) => "\r",
            _ => "\n",
        };
        let root = document.tree().root_element();
        let before =
            root.first_element_child().and_then(|it| it.prev_sibling()).filter(|it| it.is_text());
        let unit = before.and_then(|it| last_line(it.text()?)).map(str::to_owned);
        let has_defaults = document.doctype().is_some_and(|it| !it.dtd.attribute_lists.is_empty());
        Style { newline, unit, may_preserve_space: has_defaults || text.contains("xml:space") }
    }
}

/// What follows the last line end, if that is only indentation.
fn last_line(text: &str) -> Option<&str> {
    // Deleting many nodes from one line leaves a run of spaces that must not be read each time.
    const LONGEST: usize = 400;
    let start = text.len()
        - text.bytes().rev().take(LONGEST).take_while(|byte| matches!(byte, b' ' | b'\t')).count();
    text[..start].ends_with('\n').then(|| &text[start..])
}

impl Draft<'_> {
    /// The parent that `node` would have there, if it can have one.
    pub(crate) fn parent_at(&self, spot: Spot, node: Node) -> Result<Node, Refusal> {
        let parent = match spot {
            Spot::First(parent) | Spot::Last(parent) => parent,
            Spot::Before(sibling) | Spot::After(sibling) | Spot::Replacing(sibling) => {
                let refusal = || {
                    Refusal::new(
                        sibling,
                        format!("would give {} a sibling", describe(self.kind(sibling))),
                    )
                };
                self.parent(sibling)
                    .filter(|_| sibling.slot == 0 && sibling != node)
                    .ok_or_else(refusal)?
            }
        };
        if !matches!(self.kind(parent), Kind::Element | Kind::Document) {
            return Err(Refusal::new(
                parent,
                format!("would give {} a child", describe(self.kind(parent))),
            ));
        }
        // Neither a leaf nor a node that goes up or sideways by one can land in itself.
        let near = [self.parent(node), self.parent(node).and_then(|it| self.parent(it))];
        let is_leaf = self.first_child(node).is_none() && parent != node;
        let mut above = successors(Some(parent), |&it| self.parent(it))
            .take_while(|&it| !is_leaf && !near.contains(&Some(it)));
        if above.any(|it| it == node) {
            return Err(Refusal::new(node, "would hang a node under itself"));
        }
        Ok(parent)
    }

    /// Whether the node is there already, but for layout.
    pub(crate) fn is_at(&self, node: Node, spot: Spot) -> bool {
        let is_layout =
            |&it: &Node| self.is_space(it.id) && self.entry(self.entry(it.id).parent).words == 0;
        let before = || successors(self.previous_sibling(node), |&it| self.previous_sibling(it));
        let after = || successors(self.next_sibling(node), |&it| self.next_sibling(it));
        match spot {
            Spot::After(sibling) => {
                before().find(|it| *it == sibling || !is_layout(it)) == Some(sibling)
            }
            Spot::Before(sibling) | Spot::Replacing(sibling) => {
                after().find(|it| *it == sibling || !is_layout(it)) == Some(sibling)
            }
            Spot::First(parent) => {
                self.parent(node) == Some(parent) && before().all(|it| is_layout(&it))
            }
            Spot::Last(parent) => {
                self.parent(node) == Some(parent) && after().all(|it| is_layout(&it))
            }
        }
    }

    /// Puts in a new node, or moves one.
    pub(crate) fn place(&mut self, node: Node, spot: Spot) -> Result<(), Refusal> {
        let parent = self.parent_at(spot, node)?;
        self.check_editable(parent)?;
        self.check_editable(node)?;
        if let Spot::Before(sibling) | Spot::After(sibling) = spot {
            self.pinned.push(sibling);
        }
        let had_line = self.entry(node.id).parent != NONE && self.starts_line(node);
        self.take_out(node.id);
        self.touch(parent.id);
        if self.has_words(node.id) {
            self.take_back_breaks(parent.id);
        }
        self.entry_mut(node.id).is_moved = true;
        self.unsettle(node.id);
        let is_laid_out = self.kind(node) != Kind::Text && self.is_laid_out(parent.id);
        let (previous, lead, trail) = self.slot(spot, parent.id, is_laid_out);
        let next = some(previous).map_or(self.entry(parent.id).first, |it| self.entry(it).next);
        if self.share_a_reference(previous, next) {
            return Err(from_entity(Node::new(next)));
        }
        self.link(node.id, parent.id, previous);
        for (indent, after) in [(lead, previous), (trail, node.id)] {
            let Some(indent) = indent else { continue };
            let added = self.break_line(parent.id, after, &indent);
            if !had_line {
                self.added_breaks.entry(parent.id).or_default().push((added, 1 + indent.len()));
            }
        }
        Ok(())
    }

    fn take_back_breaks(&mut self, parent: u32) {
        for (id, length) in self.added_breaks.remove(&parent).unwrap_or_default() {
            let node = Node::new(id);
            let is_untouched = self.entry(id).parent == parent
                && self.is_space(id)
                && self.value(node).len() == length;
            if is_untouched && !self.pinned.contains(&node) {
                self.discard(id);
            }
        }
    }

    /// The node after which to insert, and the indentation of a new line before or after the insertion.
    fn slot(
        &self,
        spot: Spot,
        parent: u32,
        is_laid_out: bool,
    ) -> (u32, Option<String>, Option<String>) {
        let indent = |id: u32| self.line_indent(id).filter(|_| is_laid_out).map(str::to_owned);
        let is_content = |it: &Node| !is_laid_out || !self.is_space(it.id);
        let whole = Node::new(parent);
        let neighbour = match spot {
            Spot::First(_) => self.children(whole).find(is_content).map(Spot::Before),
            Spot::Last(_) => successors(self.last_child(whole), |&it| self.previous_sibling(it))
                .find(is_content)
                .map(Spot::After),
            _ => Some(spot),
        };
        match neighbour {
            Some(Spot::Replacing(sibling)) => (self.entry(sibling.id).previous, None, None),
            Some(Spot::Before(sibling)) => {
                let own_line = indent(sibling.id).filter(|_| self.starts_line(sibling));
                (self.entry(sibling.id).previous, None, own_line)
            }
            Some(Spot::After(sibling)) => (
                sibling.id,
                indent(sibling.id)
                    .filter(|_| self.ends_line(sibling.id) || self.starts_line(sibling)),
                None,
            ),
            // There is at most the space before the end tag.
            _ => {
                let closing = self.last_child(whole).and_then(|it| last_line(self.value(it)));
                let unit = self.style.unit.as_deref().unwrap_or("  ");
                (NONE, closing.map(|it| format!("{it}{unit}")), None)
            }
        }
    }

    /// Gives each child of an element a line of its own, if the element has one.
    pub(crate) fn spread_children(&mut self, element: Node) {
        let children: Vec<Node> = self.children(element).collect();
        let is_plain =
            children.iter().all(|&it| self.kind(it) != Kind::Text) && self.is_laid_out(element.id);
        let parent =
            some(self.entry(element.id).parent).filter(|&it| is_plain && self.is_laid_out(it));
        let own =
            parent.filter(|_| self.starts_line(element)).and_then(|_| self.line_indent(element.id));
        let (Some(own), Some(unit), Some(last)) = (own, &self.style.unit, children.last()) else {
            return;
        };
        let (inner, own) = (format!("{own}{unit}"), own.to_owned());
        for child in &children {
            self.break_line(element.id, self.entry(child.id).previous, &inner);
        }
        self.break_line(element.id, last.id, &own);
    }

    /// Unlinks a node. One that is alone on its line takes the line along.
    pub(super) fn take_out(&mut self, id: u32) {
        let Some(parent) = some(self.entry(id).parent) else { return };
        self.touch(parent);
        let Entry { previous, next, kind, .. } = *self.entry(id);
        let is_pinned = |id| self.pinned.contains(&Node::new(id));
        if kind != Kind::Text
            && !is_pinned(previous)
            && !is_pinned(next)
            && self.starts_line(Node::new(id))
            && self.ends_line(id)
            && !self.preserves_space(parent)
        {
            self.drop_line(previous, next);
        }
        self.unlink(id);
    }

    /// Removes the line end and indentation that end `previous`, and the spaces that start `next`.
    fn drop_line(&mut self, previous: u32, next: u32) {
        let blank = [' ', '\t'];
        if previous == NONE {
            // The file's first line has no line end before it, so the one after it goes.
            return self.trim(next, |text| {
                after_line_end(text.trim_start_matches(blank))
                    .map(|it| text.len() - it.len()..text.len())
            });
        }
        self.trim(previous, |text| {
            let text = text.trim_end_matches(blank);
            let kept = text.strip_suffix("\r\n").or_else(|| text.strip_suffix(['\n', '\r']));
            kept.map(|kept| 0..kept.len())
        });
        self.trim(next, |text| Some(text.len() - text.trim_start_matches(blank).len()..text.len()));
    }

    /// Keeps a part of a text node, if that part can be told in its markup too.
    fn trim(&mut self, id: u32, kept: impl Fn(&str) -> Option<std::ops::Range<usize>>) {
        let Some(id) = some(id).filter(|&it| !self.is_from_entity(it)) else { return };
        let (value, raw) = (self.value(Node::new(id)), self.raw(id));
        let (Some(in_value), Some(in_raw)) = (kept(value), kept(raw)) else { return };
        let cut = |text: &str, kept: &std::ops::Range<usize>| {
            text[..kept.start]
                .bytes()
                .chain(text[kept.end..].bytes())
                .filter(|byte| matches!(byte, b' ' | b'\t'))
                .count()
        };
        if in_raw.is_empty() && in_value.is_empty() {
            self.discard(id);
        } else if in_raw.len() < raw.len() && cut(value, &in_value) == cut(raw, &in_raw) {
            self.edit_text(id, |text| {
                for (string, kept) in [(&mut text.value, in_value), (&mut text.raw, in_raw)] {
                    string.truncate(kept.end);
                    string.drain(..kept.start);
                }
            });
        }
    }

    fn break_line(&mut self, parent: u32, previous: u32, indent: &str) -> u32 {
        let text =
            Text { value: format!("\n{indent}"), raw: format!("{}{indent}", self.style.newline) };
        let id = self.add_text(text, parent == Node::ROOT.id);
        self.link(id, parent, previous);
        id
    }

    pub(crate) fn starts_line(&self, node: Node) -> bool {
        let Entry { previous, parent, .. } = *self.entry(node.id);
        match some(previous) {
            Some(previous) => self.text(previous).and_then(last_line).is_some(),
            // Before the document node has changed, the space around its children is not yet nodes.
            None => {
                parent == Node::ROOT.id
                    && (self.style.unit.is_some()
                        || self.ends_line(node.id) && self.entry(node.id).next != NONE)
            }
        }
    }

    fn ends_line(&self, id: u32) -> bool {
        let Entry { next, parent, .. } = *self.entry(id);
        match some(next) {
            Some(next) => self
                .text(next)
                .is_some_and(|it| it.trim_start_matches([' ', '\t']).starts_with('\n')),
            None => parent == Node::ROOT.id,
        }
    }

    /// The indentation of the line that a node is on, if one of its nearest siblings starts that line.
    fn line_indent(&self, id: u32) -> Option<&str> {
        const REACH: usize = 8;
        let line = successors(Some(id), |&it| some(self.entry(it).previous)).take(REACH);
        let first = line.into_iter().find(|&it| self.starts_line(Node::new(it)))?;
        Some(
            some(self.entry(first).previous)
                .and_then(|it| last_line(self.text(it)?))
                .unwrap_or_default(),
        )
    }

    fn text(&self, id: u32) -> Option<&str> {
        (self.entry(id).kind == Kind::Text).then(|| self.value(Node::new(id)))
    }

    fn is_space(&self, id: u32) -> bool {
        self.entry(id).kind == Kind::Text && !self.has_words(id)
    }

    /// Whether space among its children is only layout.
    fn is_laid_out(&self, id: u32) -> bool {
        self.entry(id).words == 0 && !self.preserves_space(id)
    }

    fn preserves_space(&self, id: u32) -> bool {
        let is_setting =
            |&it: &Node| self.local_name(it) == "space" && self.namespace(it) == XML_NAMESPACE;
        let mut above = successors(Some(Node::new(id)), |&it| self.parent(it));
        self.style.may_preserve_space
            && above
                .find_map(|it| self.attributes(it).find(is_setting))
                .is_some_and(|it| self.value(it) == "preserve")
    }

    fn share_a_reference(&self, a: u32, b: u32) -> bool {
        let span = |id| self.document.span(Node::new(id));
        self.is_from_entity(a) && self.is_from_entity(b) && span(a).end > span(b).start
    }
}

fn after_line_end(text: &str) -> Option<&str> {
    text.strip_prefix("\r\n").or_else(|| text.strip_prefix(['\n', '\r']))
}
