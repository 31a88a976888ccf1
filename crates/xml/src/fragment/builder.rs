//! A tree that is put together node by node, and not read from text.

use rustc_hash::FxHashMap;

use super::{Field, Fragment};
use crate::{COMMENT_LABEL, Kind, TEXT_LABEL, labels::Label};

/// Names are given as they are written, with any prefix.
#[derive(Default)]
pub struct FragmentBuilder {
    tree: Fragment,
    labels: FxHashMap<(Kind, String, String), u32>,
}

impl FragmentBuilder {
    pub fn start(&mut self, name: &str, namespace: &str) {
        let label = self.label(Kind::Element, name, namespace);
        (self.tree.open, self.tree.depth) = (self.push(Kind::Element, label), self.tree.depth + 1);
    }

    /// Declares a prefix on the element that has just been started.
    pub fn declare(&mut self, prefix: &str, namespace: &str) {
        self.tree.declarations.push((self.tree.open, prefix.into(), namespace.into()));
    }

    /// See [`Fragment::size`].
    pub fn size(&self) -> usize {
        self.tree.size()
    }

    /// Whether an element is open that has no children yet.
    pub fn takes_attributes(&self) -> bool {
        self.tree.depth > 0 && self.tree.open as usize + 1 == self.tree.records.len()
    }

    /// It replaces an earlier one of the same name. See [`FragmentBuilder::takes_attributes`].
    pub fn attribute(&mut self, name: &str, namespace: &str, value: &str) {
        let label = self.label(Kind::Attribute, name, namespace);
        let Fragment { records, fields, values, open, .. } = &mut self.tree;
        let first = records[*open as usize].fields as usize;
        if let Some(old) = (first..fields.len()).find(|&it| fields[it].label == label) {
            let bytes =
                fields.remove(old).value..fields.get(old).map_or(values.len(), |it| it.value);
            fields[old..].iter_mut().for_each(|it| it.value -= bytes.len());
            values.drain(bytes);
        }
        self.field(label, value);
    }

    pub fn end(&mut self) {
        self.tree.end();
    }

    /// It joins any text just before it.
    pub fn text(&mut self, text: &str) {
        let last = self.tree.records.last();
        let continues = last.is_some_and(|it| it.kind == Kind::Text && it.parent == self.tree.open);
        if !continues && !text.is_empty() {
            self.push(Kind::Text, TEXT_LABEL);
        }
        self.tree.text += text;
    }

    /// Adds a text node even if it is empty, which only one without a parent may be.
    pub fn lone_text(&mut self, text: &str) {
        self.push(Kind::Text, TEXT_LABEL);
        self.tree.text += text;
    }

    pub fn comment(&mut self, text: &str) {
        self.push(Kind::Comment, COMMENT_LABEL);
        self.field(COMMENT_LABEL, text);
    }

    pub fn instruction(&mut self, target: &str, value: &str) {
        let label = self.label(Kind::Instruction, target, "");
        self.push(Kind::Instruction, label);
        self.field(label, value);
    }

    pub fn finish(self) -> Fragment {
        self.tree
    }

    fn push(&mut self, kind: Kind, label: u32) -> u32 {
        self.tree.push(kind, label, || unreachable!("a built tree has no positions")).id
    }

    fn field(&mut self, label: u32, value: &str) {
        self.tree.fields.push(Field { value: self.tree.values.len(), label });
        self.tree.values += value;
    }

    fn label(&mut self, kind: Kind, name: &str, namespace: &str) -> u32 {
        *self.labels.entry((kind, name.to_owned(), namespace.to_owned())).or_insert_with(|| {
            let new = self.tree.labels.len() as u32;
            self.tree.labels.push(Label::new(kind, name, namespace.into(), new));
            new
        })
    }
}
