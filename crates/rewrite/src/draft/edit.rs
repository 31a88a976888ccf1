//! The paper's operations on nodes.

use pleach_ir::Name;
use pleach_xml::{Kind, Node, Tree, escape_text, is_space};

use super::{Draft, Entry, NONE, Refusal, Text, some};

impl Draft<'_> {
    pub(crate) fn intern(&mut self, namespace: &str, local: &str) -> u32 {
        // Rules mostly give a few names, over and over.
        let mut recent = self.names.iter().enumerate().rev().take(32);
        let known = recent.find(|(_, it)| *it.local == *local && *it.namespace == *namespace);
        known.map(|(index, _)| index as u32).unwrap_or_else(|| {
            self.names.push(Name::new(namespace, local));
            self.names.len() as u32 - 1
        })
    }

    /// A node that is not yet anywhere.
    pub(crate) fn create(&mut self, kind: Kind, name: u32) -> Result<Node, Refusal> {
        let node = Node::new(self.add(Entry {
            name,
            is_dirty: kind == Kind::Element,
            ..Entry::new(kind)
        }));
        if matches!(kind, Kind::Element | Kind::Instruction) {
            self.check_name(node, kind, name)?;
        }
        if kind != Kind::Element {
            self.write_leaf(node, "");
        }
        self.pinned.push(node);
        Ok(node)
    }

    pub(crate) fn rename(&mut self, node: Node, name: u32) -> Result<(), Refusal> {
        self.check_editable(node)?;
        self.check_name(node, self.kind(node), name)?;
        match self.kind(node) {
            Kind::Attribute => self.attribute_mut(node).name = Some(name),
            Kind::Element => {
                self.touch(node.id);
                self.entry_mut(node.id).name = name;
            }
            _ => {
                let (target, old) =
                    (self.names[name as usize].local.clone(), self.local_name(node).len());
                self.touch(self.entry(node.id).parent);
                self.edit_text(node.id, |text| text.raw.replace_range(2..2 + old, &target));
                self.entry_mut(node.id).name = name;
            }
        }
        Ok(())
    }

    pub(crate) fn has_value(&self, node: Node, value: &str) -> bool {
        self.children(node).all(|child| self.kind(child) != Kind::Element)
            && self.string_value(node) == value
    }

    /// Says whether that is a change.
    pub(crate) fn set_value(&mut self, node: Node, value: &str) -> Result<bool, Refusal> {
        if self.is_deleted(node) || self.has_value(node, value) {
            return Ok(false);
        }
        self.check_editable(node)?;
        self.check_value(node, value)?;
        match self.kind(node) {
            Kind::Attribute => self.attribute_mut(node).value = Some(value.to_owned()),
            Kind::Element => self.set_content(node, value),
            _ => {
                if let Some(parent) = some(self.entry(node.id).parent) {
                    self.touch(parent);
                }
                self.write_leaf(node, value);
                self.note_seam(node.id);
            }
        }
        Ok(true)
    }

    /// Comments and instructions stay, since they are no part of the value.
    fn set_content(&mut self, element: Node, value: &str) {
        self.touch(element.id);
        let children: Vec<u32> = self.children(element).map(|child| child.id).collect();
        let is_replaced = |&&it: &&u32| {
            matches!(self.entry(it).kind, Kind::Text | Kind::Element) || self.is_from_entity(it)
        };
        let replaced: Vec<u32> = children.iter().filter(is_replaced).copied().collect();
        let first = replaced.iter().find(|&&it| self.has_words(it)).or(replaced.first());
        let previous = first.map_or(self.entry(element.id).last, |&it| self.entry(it).previous);
        let text = self.add_text(
            Text { value: value.to_owned(), raw: self.encode(&escape_text(value)) },
            false,
        );
        self.link(text, element.id, previous);
        replaced.into_iter().for_each(|child| self.discard(child));
    }

    fn write_leaf(&mut self, node: Node, value: &str) {
        let raw = self.encode(&match self.kind(node) {
            Kind::Text => escape_text(value),
            Kind::Comment => format!("<!--{value}-->").into(),
            _ if value.is_empty() => format!("<?{}?>", self.local_name(node)).into(),
            _ => format!("<?{} {value}?>", self.local_name(node)).into(),
        });
        if self.entry(node.id).text == NONE && self.is_new(node) {
            self.texts.push(Text::default());
            self.entry_mut(node.id).text = self.texts.len() as u32 - 1;
        }
        self.edit_text(node.id, |text| *text = Text { value: value.to_owned(), raw });
        self.set_has_words(node.id, self.kind(node) == Kind::Text && !is_space(value));
    }

    /// Markup with the file's line ends, and references for what its encoding lacks.
    pub(crate) fn encode(&self, markup: &str) -> String {
        let mut out = String::with_capacity(markup.len());
        for c in markup.chars() {
            match c {
                '\n' => out.push_str(self.style.newline),
                _ if self.document.encoding().can_encode(c) => out.push(c),
                _ => out.push_str(&format!("&#{};", u32::from(c))),
            }
        }
        out
    }

    pub(crate) fn delete(&mut self, node: Node) -> Result<(), Refusal> {
        let Some(parent) = self.parent(node) else {
            let is_gone = node != Node::ROOT;
            return if is_gone {
                Ok(())
            } else {
                Err(Refusal::new(node, "would delete the document node"))
            };
        };
        if self.is_deleted(parent) {
            return Ok(());
        }
        self.check_editable(node)?;
        if node.slot == 0 {
            self.take_out(node.id);
            self.discard(node.id);
        } else {
            self.attribute_mut(node).is_deleted = true;
        }
        Ok(())
    }

    /// Starts the edits for a match of these nodes.
    pub(crate) fn start_edit(&mut self, nodes: &[Node]) {
        self.pinned.clear();
        self.pinned.extend(nodes);
    }

    /// Restores XPath's data model after one rule's edits, and checks that XML can hold the result.
    pub(crate) fn finish_edit(&mut self, nodes: &[Node]) -> Result<(), Refusal> {
        while let Some(id) = self.seams.pop() {
            self.close_seam(id);
        }
        for &attribute in nodes.iter().filter(|node| node.attribute_index().is_some()) {
            self.check_unique(attribute)?;
        }
        if std::mem::take(&mut self.is_top_changed) { self.check_top() } else { Ok(()) }
    }

    /// Drops an empty text node, or adds the next one to it.
    fn close_seam(&mut self, id: u32) {
        let Entry { parent, next, is_hidden, .. } = *self.entry(id);
        if parent == NONE || is_hidden || self.is_from_entity(id) {
            return;
        }
        if self.value(Node::new(id)).is_empty() {
            return self.discard(id);
        }
        let is_text = |&it: &u32| {
            self.entry(it).kind == Kind::Text
                && !self.entry(it).is_hidden
                && !self.is_from_entity(it)
        };
        let Some(next) = some(next).filter(is_text) else { return };
        let mut taken = Text::default();
        self.edit_text(next, |text| std::mem::swap(text, &mut taken));
        let Text { value, raw } = taken;
        self.edit_text(id, |text| {
            text.value.push_str(&value);
            join(&mut text.raw, &raw);
        });
        self.set_has_words(id, self.has_words(id) || self.has_words(next));
        self.discard(next);
    }
}

/// Appends markup for text, where the two would otherwise make `]]>` or one line end.
fn join(raw: &mut String, next: &str) {
    let brackets = raw.bytes().rev().take(2).take_while(|&byte| byte == b']').count();
    match next
        .find('>')
        .filter(|&at| at < 2 && brackets + at >= 2 && next[..at].bytes().all(|byte| byte == b']'))
    {
        Some(at) => raw.extend([&next[..at], "&gt;", &next[at + 1..]]),
        None if raw.ends_with('\r') && next.starts_with('\n') => raw.extend(["\n", next]),
        None => raw.push_str(next),
    }
}
