//! A tree of those events that a handler chooses to keep: one subtree, or all that a query can reach.

mod builder;

use std::{
    borrow::Cow,
    iter::successors,
    ops::Range,
    path::{Path, PathBuf},
    sync::{Arc, OnceLock},
};

use rustc_hash::{FxHashMap, FxHashSet};

pub use self::builder::FragmentBuilder;
use crate::{
    At, Attribute, COMMENT_LABEL, Comment, DOCUMENT_LABEL, Doctype, Element, Flow, Handler,
    Instruction, Kind, Node, Position, TEXT_LABEL, Text, Tree,
    dtd::Dtd,
    labels::{Label, Labels},
};

/// It is a few flat arrays, so once they have grown, adding and discarding nodes allocates nothing.
/// It can be navigated at any time; an open element holds what has been added so far.
///
/// All its events must come from one stream, until it is cleared. An element's namespaces are
/// those declared on the elements that were added.
pub struct Fragment {
    records: Vec<Record>,
    /// Attributes, and the values of comments and instructions.
    fields: Vec<Field>,
    /// All text nodes in order, so that an element's string value is a slice.
    text: String,
    values: String,
    /// The element, the prefix and the namespace, in order.
    declarations: Vec<(u32, Arc<str>, Arc<str>)>,
    /// In order.
    id_attributes: Vec<Node>,
    ids: OnceLock<FxHashMap<Box<str>, u32>>,
    /// A copy of the stream's table, as far as it is needed.
    labels: Vec<Label>,
    stream: u64,
    dtd: Option<Arc<Dtd>>,
    /// Beside `records` and `fields`.
    positions: Option<(Vec<Position>, Vec<Position>)>,
    /// With `positions`: each record at which the included file changes, and that file.
    files: Vec<(u32, Option<PathBuf>)>,
    open: u32,
    depth: usize,
}

/// A node's text and fields end where the next record's start.
#[derive(Clone, Copy)]
struct Record {
    text: usize,
    fields: u32,
    label: u32,
    parent: u32,
    /// The id after its subtree; `OPEN` until that is known.
    end: u32,
    /// For a first child, the last child.
    previous: u32,
    kind: Kind,
}

#[derive(Clone, Copy)]
struct Field {
    value: usize,
    label: u32,
}

const OPEN: u32 = u32::MAX;

const ROOT: Record = Record {
    text: 0,
    fields: 0,
    label: DOCUMENT_LABEL,
    parent: 0,
    end: OPEN,
    previous: 0,
    kind: Kind::Document,
};

impl Default for Fragment {
    fn default() -> Fragment {
        Fragment {
            records: vec![ROOT],
            fields: Vec::new(),
            text: String::new(),
            values: String::new(),
            declarations: Vec::new(),
            id_attributes: Vec::new(),
            ids: OnceLock::new(),
            labels: Labels::fixed(),
            stream: 0,
            dtd: None,
            positions: None,
            files: Vec::new(),
            open: 0,
            depth: 0,
        }
    }
}

impl Fragment {
    /// About how many bytes each node takes, besides its text.
    pub const NODE_SIZE: usize = 48;

    /// About how many bytes it takes.
    pub fn size(&self) -> usize {
        let nodes = self.records.len() + self.fields.len() + self.declarations.len();
        nodes * Fragment::NODE_SIZE + self.text.len() + self.values.len()
    }

    /// One that answers [`Tree::position`], at some cost in time and memory.
    pub fn with_positions() -> Fragment {
        Fragment { positions: Some((vec![Position::START], Vec::new())), ..Fragment::default() }
    }

    /// Leaves only the document node.
    pub fn clear(&mut self) {
        if self.records.len() > 1 {
            self.truncate(1);
        }
        (self.open, self.depth, self.dtd) = (0, 0, None);
    }

    /// How many elements are open.
    #[inline]
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// The innermost open element, or the document.
    #[inline]
    pub fn current(&self) -> Node {
        Node::new(self.open)
    }

    #[inline]
    pub fn start(&mut self, element: &Element) -> Node {
        self.start_with(element, |_| true)
    }

    #[inline]
    pub fn start_with(
        &mut self,
        element: &Element,
        mut keep: impl FnMut(&Attribute) -> bool,
    ) -> Node {
        self.learn(element.labels);
        let node = self.push(Kind::Element, element.label(), || element.at());
        (self.open, self.depth) = (node.id, self.depth + 1);
        if element.tag.slots.is_empty() {
            return node;
        }
        let first = self.fields.len();
        for attribute in element.attributes().filter(|attribute| keep(attribute)) {
            if attribute.is_id() {
                self.id_attributes.push(node.attribute(self.fields.len() - first));
                self.ids.take();
            }
            self.push_field(attribute.label(), &attribute.value(), || attribute.at());
        }
        if element.bindings.is_declared_at(element.depth) {
            let own = element.bindings.declared_at(element.depth);
            self.declarations
                .extend(own.map(|(prefix, uri)| (node.id, prefix.clone(), uri.clone())));
        }
        node
    }

    /// Closes the innermost open element.
    #[inline]
    pub fn end(&mut self) {
        let end = self.records.len() as u32;
        let record = &mut self.records[self.open as usize];
        record.end = end;
        (self.open, self.depth) = (record.parent, self.depth - 1);
    }

    /// It is a node of its own, even after another text node.
    #[inline]
    pub fn text(&mut self, text: &Text) -> Node {
        let node = self.push(Kind::Text, TEXT_LABEL, || text.at());
        text.push_to(&mut self.text);
        node
    }

    pub fn comment(&mut self, comment: &Comment) -> Node {
        let node = self.push(Kind::Comment, COMMENT_LABEL, || comment.at());
        self.push_field(COMMENT_LABEL, &comment.value(), || comment.at());
        node
    }

    pub fn instruction(&mut self, instruction: &Instruction) -> Node {
        self.learn(instruction.labels);
        let node = self.push(Kind::Instruction, instruction.label(), || instruction.at());
        self.push_field(instruction.label(), &instruction.value(), || instruction.at());
        node
    }

    /// Takes back the last child of the innermost open element, with all that is in it.
    #[inline]
    pub fn discard(&mut self, node: Node) {
        let record = self.records[node.id as usize];
        debug_assert!(record.parent == self.open && record.end as usize == self.records.len());
        self.records[record.parent as usize + 1].previous = record.previous;
        self.truncate(node.id);
    }

    #[inline]
    fn truncate(&mut self, id: u32) {
        let Record { text, fields, .. } = self.records[id as usize];
        self.records.truncate(id as usize);
        self.text.truncate(text);
        if let Some(field) = self.fields.get(fields as usize) {
            self.values.truncate(field.value);
            self.fields.truncate(fields as usize);
            while self.id_attributes.pop_if(|it| it.id >= id).is_some() {
                self.ids.take();
            }
        }
        while self.declarations.pop_if(|it| it.0 >= id).is_some() {}
        if let Some((of_records, of_fields)) = &mut self.positions {
            of_records.truncate(id as usize);
            of_fields.truncate(fields as usize);
            while self.files.pop_if(|it| it.0 >= id).is_some() {}
        }
    }

    #[inline]
    fn push<'a>(&mut self, kind: Kind, label: u32, at: impl FnOnce() -> At<'a>) -> Node {
        let (id, parent) = (self.records.len() as u32, self.open);
        let previous = match self.records.get_mut(parent as usize + 1) {
            Some(first) => std::mem::replace(&mut first.previous, id),
            None => id,
        };
        let end = if kind == Kind::Element { OPEN } else { id + 1 };
        let (text, fields) = (self.text.len(), self.fields.len() as u32);
        self.records.push(Record { text, fields, label, parent, end, previous, kind });
        if self.positions.is_some() {
            self.push_place(id, &at());
        }
        Node::new(id)
    }

    #[inline(never)]
    fn push_place(&mut self, id: u32, at: &At) {
        if let Some((positions, _)) = &mut self.positions {
            positions.push(at.position());
        }
        let file = at.included_file();
        if file.map(Path::as_os_str) != self.included_file(Node::new(id)).map(Path::as_os_str) {
            self.files.push((id, file.map(Path::to_owned)));
        }
    }

    #[inline]
    fn push_field<'a>(&mut self, label: u32, value: &str, at: impl FnOnce() -> At<'a>) {
        self.fields.push(Field { value: self.values.len(), label });
        self.values.push_str(value);
        if let Some((_, positions)) = &mut self.positions {
            positions.push(at().position());
        }
    }

    #[inline]
    fn learn(&mut self, labels: &Labels) {
        if self.stream != labels.serial {
            self.labels.clear();
            self.stream = labels.serial;
        }
        if self.labels.len() < labels.all.len() {
            self.labels.extend_from_slice(&labels.all[self.labels.len()..]);
        }
    }

    #[inline]
    fn record(&self, node: Node) -> &Record {
        &self.records[node.id as usize]
    }

    #[inline]
    fn end_of(&self, id: u32) -> u32 {
        self.records[id as usize].end.min(self.records.len() as u32)
    }

    #[inline]
    fn fields_of(&self, node: Node) -> Range<usize> {
        let next = self.records.get(node.id as usize + 1);
        self.record(node).fields as usize..next.map_or(self.fields.len(), |it| it.fields as usize)
    }

    /// The text nodes in a subtree.
    #[inline]
    fn text_of(&self, node: Node) -> &str {
        let record = self.record(node);
        &self.text[record.text
            ..self.records.get(record.end as usize).map_or(self.text.len(), |it| it.text)]
    }

    #[inline]
    fn name(&self, node: Node) -> &Label {
        &self.labels[self.label(node).unwrap_or(DOCUMENT_LABEL) as usize]
    }
}

impl Handler for Fragment {
    fn doctype(&mut self, doctype: &Doctype) {
        self.dtd = Some(doctype.dtd.clone());
    }

    #[inline]
    fn start(&mut self, element: &Element) -> Flow {
        Fragment::start(self, element);
        Flow::Continue
    }

    #[inline]
    fn end(&mut self, _: &At) -> Flow {
        Fragment::end(self);
        Flow::Continue
    }

    #[inline]
    fn text(&mut self, text: &Text) -> Flow {
        Fragment::text(self, text);
        Flow::Continue
    }

    fn comment(&mut self, comment: &Comment) -> Flow {
        Fragment::comment(self, comment);
        Flow::Continue
    }

    fn instruction(&mut self, instruction: &Instruction) -> Flow {
        Fragment::instruction(self, instruction);
        Flow::Continue
    }
}

impl Tree for Fragment {
    const ORDERED: bool = true;

    #[inline]
    fn id_bound(&self) -> usize {
        self.records.len()
    }

    #[inline]
    fn kind(&self, node: Node) -> Kind {
        match node.slot {
            0 => self.record(node).kind,
            _ if node.is_namespace() => Kind::Namespace,
            _ => Kind::Attribute,
        }
    }

    #[inline]
    fn label(&self, node: Node) -> Option<u32> {
        let record = self.record(node);
        if node.slot == 0 {
            return Some(record.label);
        }
        node.attribute_index().map(|index| self.fields[record.fields as usize + index].label)
    }

    #[inline]
    fn parent(&self, node: Node) -> Option<Node> {
        match node.slot {
            0 => (node.id != 0).then(|| Node::new(self.record(node).parent)),
            _ => Some(node.owner()),
        }
    }

    #[inline]
    fn first_child(&self, node: Node) -> Option<Node> {
        (node.slot == 0 && node.id + 1 < self.end_of(node.id)).then(|| Node::new(node.id + 1))
    }

    #[inline]
    fn last_child(&self, node: Node) -> Option<Node> {
        self.first_child(node).map(|first| Node::new(self.record(first).previous))
    }

    #[inline]
    fn next_sibling(&self, node: Node) -> Option<Node> {
        let record = self.record(node);
        let next = self.records.get(record.end as usize)?;
        (node.slot == 0 && next.parent == record.parent).then_some(Node::new(record.end))
    }

    #[inline]
    fn previous_sibling(&self, node: Node) -> Option<Node> {
        let record = self.record(node);
        (node.slot == 0 && node.id > record.parent + 1).then_some(Node::new(record.previous))
    }

    #[inline]
    fn descendants(&self, node: Node) -> impl Iterator<Item = Node> {
        (node.id + 1..if node.slot == 0 { self.end_of(node.id) } else { 0 }).map(Node::new)
    }

    #[inline]
    fn after(&self, node: Node) -> Option<Node> {
        let id = if node.slot == 0 { self.record(node).end } else { node.id + 1 };
        ((id as usize) < self.records.len()).then_some(Node::new(id))
    }

    #[inline]
    fn attributes(&self, node: Node) -> impl Iterator<Item = Node> {
        let count = if self.kind(node) == Kind::Element { self.fields_of(node).len() } else { 0 };
        (0..count).map(move |index| node.attribute(index))
    }

    #[inline]
    fn local_name(&self, node: Node) -> &str {
        if node.is_namespace() { self.binding(node).0 } else { self.name(node).local() }
    }

    #[inline]
    fn namespace(&self, node: Node) -> &str {
        &self.name(node).namespace
    }

    #[inline]
    fn prefix(&self, node: Node) -> &str {
        self.name(node).prefix()
    }

    #[inline]
    fn value(&self, node: Node) -> &str {
        let index = match self.kind(node) {
            Kind::Document | Kind::Element => return "",
            Kind::Text => return self.text_of(node),
            Kind::Namespace => return self.binding(node).1,
            _ => self.record(node).fields as usize + node.attribute_index().unwrap_or(0),
        };
        let end = self.fields.get(index + 1).map_or(self.values.len(), |next| next.value);
        &self.values[self.fields[index].value..end]
    }

    #[inline]
    fn string_value(&self, node: Node) -> Cow<'_, str> {
        let has_children = matches!(self.kind(node), Kind::Element | Kind::Document);
        Cow::Borrowed(if has_children { self.text_of(node) } else { self.value(node) })
    }

    fn qualified_name(&self, node: Node) -> Cow<'_, str> {
        Cow::Borrowed(if node.is_namespace() {
            self.binding(node).0
        } else {
            &self.name(node).name
        })
    }

    fn bindings(&self, node: Node) -> Vec<(&str, &str)> {
        let (mut bindings, mut seen) = (Vec::<(&str, &str)>::new(), FxHashSet::default());
        let mut earlier = &self.declarations[..];
        let mut ancestors = successors(Some(node.owner()), |&it| self.parent(it));
        while let Some(element) = ancestors.next().filter(|_| !earlier.is_empty()) {
            earlier = &earlier[..earlier.partition_point(|it| it.0 <= element.id)];
            // Where all that is left is the root element's, a deep node need not climb to it.
            let id =
                earlier.last().map(|it| it.0).filter(|&id| id == 1 && node.id < self.end_of(1));
            let id = id.unwrap_or(element.id);
            while let Some(((_, prefix, uri), rest)) =
                earlier.split_last().filter(|it| it.0.0 == id)
            {
                if seen.insert(prefix) {
                    bindings.push((prefix, uri));
                }
                earlier = rest;
            }
        }
        bindings.retain(|(_, uri)| !uri.is_empty());
        bindings.reverse();
        bindings
    }

    fn declarations(&self, node: Node) -> Vec<(&str, &str)> {
        let from = &self.declarations[self.declarations.partition_point(|it| it.0 < node.id)..];
        let own = from.iter().take_while(|it| it.0 == node.id);
        own.map(|(_, prefix, uri)| (&**prefix, &**uri)).collect()
    }

    fn element_by_id(&self, id: &str) -> Option<Node> {
        // In reverse, so that the first of two equal IDs wins.
        let entry = |&it: &Node| (self.value(it).trim_matches(' ').into(), it.id);
        let ids = self.ids.get_or_init(|| self.id_attributes.iter().rev().map(entry).collect());
        ids.get(id).copied().map(Node::new)
    }

    fn dtd(&self) -> Option<&Dtd> {
        self.dtd.as_deref()
    }

    fn included_file(&self, node: Node) -> Option<&Path> {
        self.files[..self.files.partition_point(|it| it.0 <= node.id)].last()?.1.as_deref()
    }

    fn position(&self, node: Node) -> Option<Position> {
        let (of_records, of_fields) = self.positions.as_ref()?;
        Some(match node.attribute_index() {
            Some(index) => of_fields[self.record(node).fields as usize + index],
            None => of_records[node.id as usize],
        })
    }
}
