//! A mutable tree laid over a document. A node that is not edited still points into the file.
//!
//! Layout is made of text nodes like any other, and adjacent text is merged after each edit, so the
//! draft is always the tree that reading the written result would give.

mod attributes;
mod edit;
mod layout;
mod links;
mod refusal;
mod settling;
mod tree;

use std::{cell::Cell, ops::Range};

use pleach_ir::{Name, Namespaces};
use pleach_xml::{Document, Kind, Node, Provenance, Tree, is_space};
use rustc_hash::FxHashMap;

use self::layout::Style;
pub(crate) use self::{attributes::Attribute, layout::Spot, links::Gap, refusal::Refusal};

const NONE: u32 = u32::MAX;

/// The distance between the ranks of neighbours, which leaves room to insert.
const RANK_STEP: u64 = 1 << 30;

pub(crate) struct Draft<'d> {
    pub(crate) document: &'d Document,
    pub(crate) prefixes: &'d Namespaces,
    /// The document's nodes under their own ids, and then the new ones.
    entries: Vec<Entry>,
    originals: u32,
    names: Vec<Name>,
    texts: Vec<Text>,
    attribute_lists: FxHashMap<u32, Vec<Attribute>>,
    style: Style,
    version: u64,
    /// The nodes that were taken out since the search was last told.
    vacated: Vec<(Node, Gap)>,
    /// The text nodes that an edit may have left empty, or right before another. They are dropped
    /// or merged when it ends.
    seams: Vec<u32>,
    is_top_changed: bool,
    /// The nodes that were unsettled since the strategy last asked.
    unsettled: Vec<Node>,
    /// The nodes that the current edit works with. Layout leaves them alone.
    pinned: Vec<Node>,
    /// The line breaks that were added to lay out each element's new children, and their lengths.
    /// If the element then gets text, it is mixed content, where they would count, so they are
    /// removed again.
    added_breaks: FxHashMap<u32, Vec<(u32, usize)>>,
}

#[derive(Clone)]
struct Entry {
    parent: u32,
    previous: u32,
    next: u32,
    first: u32,
    last: u32,
    /// Indices into `names` and `texts`, where these are not the document's.
    name: u32,
    text: u32,
    /// How many children are text that is not all space.
    words: u32,
    /// Among its siblings, while its parent `is_ranked`.
    rank: Cell<u64>,
    is_ranked: Cell<bool>,
    kind: Kind,
    /// Whether it is text that is not all space.
    has_words: bool,
    /// Source that is no node: the prolog, space around the root, an empty CDATA section.
    is_hidden: bool,
    /// Something in it has changed, so it is written piece by piece.
    is_dirty: bool,
    has_attribute_list: bool,
    is_moved: bool,
    is_deleted: bool,
    is_settled: bool,
}

/// The content of a text node, a comment or an instruction.
#[derive(Clone, Default)]
struct Text {
    value: String,
    /// As it is written.
    raw: String,
}

impl Entry {
    fn new(kind: Kind) -> Entry {
        Entry {
            parent: NONE,
            previous: NONE,
            next: NONE,
            first: NONE,
            last: NONE,
            name: NONE,
            text: NONE,
            words: 0,
            rank: Cell::new(0),
            is_ranked: Cell::new(false),
            kind,
            has_words: false,
            is_hidden: false,
            is_dirty: false,
            has_attribute_list: false,
            is_moved: false,
            is_deleted: false,
            is_settled: false,
        }
    }
}

fn some(id: u32) -> Option<u32> {
    (id != NONE).then_some(id)
}

impl<'d> Draft<'d> {
    pub(crate) fn new(document: &'d Document, prefixes: &'d Namespaces) -> Draft<'d> {
        let mut draft = Draft {
            document,
            prefixes,
            // Without room to spare, the first new node would have all the others copied.
            entries: Vec::with_capacity(document.id_bound() * 3 / 2),
            originals: document.id_bound() as u32,
            names: Vec::new(),
            texts: Vec::new(),
            attribute_lists: FxHashMap::default(),
            style: Style::of(document),
            version: 0,
            vacated: Vec::new(),
            seams: Vec::new(),
            is_top_changed: false,
            unsettled: Vec::new(),
            pinned: Vec::new(),
            added_breaks: FxHashMap::default(),
        };
        draft.entries.push(Entry::new(Kind::Document));
        for node in document.descendants(Node::ROOT) {
            let kind = document.kind(node);
            let has_words = kind == Kind::Text && !is_space(document.value(node));
            draft.entries.push(Entry { has_words, ..Entry::new(kind) });
            let parent = document.parent(node).unwrap_or(Node::ROOT).id;
            draft.splice(node.id, parent, draft.entry(parent).last);
        }
        draft
    }

    /// The number of the document's nodes and attributes.
    pub(crate) fn size(&self) -> usize {
        self.document.tree().descendants().map(|node| 1 + node.attributes().len()).sum()
    }

    /// Changes with every edit.
    pub(crate) fn version(&self) -> u64 {
        self.version
    }

    pub(crate) fn is_new(&self, node: Node) -> bool {
        node.id >= self.originals
    }

    pub(crate) fn is_deleted(&self, node: Node) -> bool {
        self.entry(node.id).is_deleted
    }

    pub(crate) fn is_dirty(&self, node: Node) -> bool {
        self.entry(node.id).is_dirty
    }

    pub(crate) fn is_moved(&self, node: Node) -> bool {
        self.entry(node.id).is_moved
    }

    pub(crate) fn is_renamed(&self, node: Node) -> bool {
        self.entry(node.id).name != NONE
    }

    /// Where a node of the document is written.
    pub(crate) fn source_span(&self, node: Node) -> Option<Range<usize>> {
        self.original(node).filter(|&it| it != Node::ROOT).map(|it| self.document.name_span(it))
    }

    /// The document's node that it is. An attribute may have come from another element.
    fn original(&self, node: Node) -> Option<Node> {
        let original = self.edited_attribute(node).map_or(Some(node), |it| it.original);
        original.filter(|&it| !self.is_new(it))
    }

    /// The first of a node's children, hidden ones included.
    pub(crate) fn first_piece(&self, node: Node) -> Option<Node> {
        some(self.entry(node.id).first).map(Node::new)
    }

    pub(crate) fn next_piece(&self, node: Node) -> Option<Node> {
        some(self.entry(node.id).next).map(Node::new)
    }

    /// The markup of a text node, a comment or an instruction that has been edited.
    pub(crate) fn edited_markup(&self, node: Node) -> Option<&str> {
        some(self.entry(node.id).text).map(|index| &*self.texts[index as usize].raw)
    }

    #[inline]
    fn entry(&self, id: u32) -> &Entry {
        &self.entries[id as usize]
    }

    #[inline]
    fn entry_mut(&mut self, id: u32) -> &mut Entry {
        &mut self.entries[id as usize]
    }

    fn add(&mut self, entry: Entry) -> u32 {
        self.entries.push(entry);
        self.entries.len() as u32 - 1
    }

    fn add_text(&mut self, text: Text, is_hidden: bool) -> u32 {
        let has_words = !is_hidden && !is_space(&text.value);
        self.texts.push(text);
        self.add(Entry {
            text: self.texts.len() as u32 - 1,
            has_words,
            is_hidden,
            ..Entry::new(Kind::Text)
        })
    }

    /// The markup of a node that is no element.
    fn raw(&self, id: u32) -> &str {
        let node = Node::new(id);
        self.edited_markup(node).unwrap_or_else(|| &self.document.text()[self.document.span(node)])
    }

    /// Changes the content of a node that is no element.
    fn edit_text(&mut self, id: u32, edit: impl FnOnce(&mut Text)) {
        if self.entry(id).text == NONE {
            self.texts.push(Text {
                value: self.value(Node::new(id)).to_owned(),
                raw: self.raw(id).to_owned(),
            });
            self.entry_mut(id).text = self.texts.len() as u32 - 1;
        }
        let index = self.entry(id).text as usize;
        edit(&mut self.texts[index]);
    }

    fn has_words(&self, id: u32) -> bool {
        self.entry(id).has_words
    }

    fn set_has_words(&mut self, id: u32, has_words: bool) {
        let had_words = std::mem::replace(&mut self.entry_mut(id).has_words, has_words);
        if let Some(parent) = some(self.entry(id).parent) {
            let words = &mut self.entry_mut(parent).words;
            *words = *words + u32::from(has_words) - u32::from(had_words);
        }
    }

    fn is_from_entity(&self, id: u32) -> bool {
        id < self.originals && self.document.origin(Node::new(id)) == Provenance::Entity
    }

    /// Notes a change in an element's tags or among its children.
    fn touch(&mut self, id: u32) {
        self.version += 1;
        self.is_top_changed |= id == Node::ROOT.id;
        let mut next = some(id);
        while let Some(id) =
            next.filter(|&it| self.entry(it).is_settled || !self.entry(it).is_dirty)
        {
            if !self.entry(id).is_dirty {
                self.reveal_gaps(id);
            }
            self.unsettle(id);
            let entry = self.entry_mut(id);
            entry.is_dirty = true;
            next = some(entry.parent);
        }
    }

    /// Makes hidden nodes of the source between the children of a node that is about to change.
    fn reveal_gaps(&mut self, id: u32) {
        let document = self.document;
        let (text, content) = (document.text(), crate::tag::content_span(document, Node::new(id)));
        let (mut at, mut previous) = (content.start, NONE);
        for child in document.children(Node::new(id)).map(Some).chain([None]) {
            let span = child.map_or(content.end..content.end, |child| document.span(child));
            if span.start > at {
                let gap = &text[at..span.start];
                let (start, end) =
                    (gap.len() - gap.trim_ascii_start().len(), gap.trim_ascii_end().len());
                let parts = [&gap[..start], &gap[start..end.max(start)], &gap[end.max(start)..]];
                for part in parts.into_iter().filter(|part| !part.is_empty()) {
                    let value = part.replace("\r\n", "\n").replace('\r', "\n");
                    let hidden = self.add_text(Text { value, raw: part.to_owned() }, true);
                    self.splice(hidden, id, previous);
                    previous = hidden;
                }
            }
            (at, previous) = (at.max(span.end), child.map_or(NONE, |child| child.id));
        }
    }
}
