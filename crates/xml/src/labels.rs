//! A small number for each distinct kind, qualified name and namespace in one document.

use std::{
    cell::Cell,
    hash::BuildHasher,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::{Kind, lexer::Word};

pub const DOCUMENT_LABEL: u32 = 0;
pub(crate) const TEXT_LABEL: u32 = 1;
pub(crate) const COMMENT_LABEL: u32 = 2;

#[derive(Clone, Debug)]
pub(crate) struct Label {
    pub(crate) kind: Kind,
    pub(crate) name: Arc<str>,
    pub(crate) namespace: Arc<str>,
    local_start: usize,
    /// The first label with the same kind and expanded name.
    pub(crate) expanded: u32,
    /// An element's index in [`crate::dtd::Dtd::attribute_lists`].
    pub(crate) attribute_list: Option<usize>,
    pub(crate) is_xml_id: bool,
}

impl Label {
    pub(crate) fn new(kind: Kind, name: &str, namespace: Arc<str>, expanded: u32) -> Label {
        Label {
            kind,
            name: name.into(),
            namespace,
            local_start: name.find(':').map_or(0, |colon| colon + 1),
            expanded,
            attribute_list: None,
            is_xml_id: kind == Kind::Attribute && name == "xml:id",
        }
    }

    #[inline]
    pub(crate) fn local(&self) -> &str {
        &self.name[self.local_start..]
    }

    #[inline]
    pub(crate) fn prefix(&self) -> &str {
        &self.name[..self.local_start.saturating_sub(1)]
    }
}

pub(crate) struct Labels {
    /// Tells this table from any other.
    pub(crate) serial: u64,
    pub(crate) all: Vec<Label>,
    /// By the hash of the expanded name.
    index: FxHashMap<u64, Vec<u32>>,
    recent: Box<[Recent; RECENT]>,
    /// Changes when a name might have a new meaning.
    generation: u64,
}

/// A name as written that was met lately.
#[derive(Clone, Copy, Default)]
struct Recent {
    key: Key,
    generation: u64,
    label: u32,
}

/// The first and last bytes of a name, which for most names are all.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Key {
    head: u64,
    tail: u64,
    length_and_kind: u32,
}

const RECENT: usize = 1024;

impl Key {
    /// For the name of `length` bytes, at least one, at `start`.
    #[inline(always)]
    fn new(kind: Kind, bytes: &[u8], start: usize, length: usize) -> Key {
        let word = |at| Word::at(bytes, at).map_or_else(|| padded(&bytes[at..]), |word| word.0);
        let (head, tail) = match length {
            ..=8 => (word(start) << (64 - 8 * length), 0),
            _ => (word(start), word(start + length - 8)),
        };
        Key { head, tail, length_and_kind: (length as u32) << 3 | kind as u32 }
    }

    #[inline]
    fn slot(self) -> usize {
        let mixed = self.head ^ self.tail.rotate_left(29) ^ u64::from(self.length_and_kind);
        let mixed = mixed ^ (mixed >> 32);
        (mixed.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - RECENT.ilog2())) as usize
    }
}

#[cold]
fn padded(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

thread_local! {
    /// The table of this thread's last document. The next one tends to have the same names.
    static SPARE: Cell<Option<Labels>> = const { Cell::new(None) };
}

impl Labels {
    /// A table for a document without a DTD.
    pub(crate) fn take() -> Labels {
        SPARE.take().unwrap_or_else(Labels::new)
    }

    /// Leaves the table to the next document, unless it has grown large. The recent names stay, so
    /// they must be those of a document in which no prefix is bound.
    pub(crate) fn release(mut self) {
        if self.all.len() <= RECENT {
            self.set_attribute_lists(|_| None);
            SPARE.set(Some(self));
        }
    }

    pub(crate) fn set_attribute_lists(&mut self, of_element: impl Fn(&str) -> Option<usize>) {
        for label in self.all.iter_mut().filter(|label| label.kind == Kind::Element) {
            label.attribute_list = of_element(&label.name);
        }
    }

    fn new() -> Labels {
        static SERIALS: AtomicU64 = AtomicU64::new(1);
        Labels {
            serial: SERIALS.fetch_add(1, Ordering::Relaxed),
            all: Labels::fixed(),
            index: FxHashMap::default(),
            recent: Box::new([Recent::default(); RECENT]),
            generation: 0,
        }
    }

    /// The labels of the nodes that have no name.
    pub(crate) fn fixed() -> Vec<Label> {
        let nameless = |(kind, expanded)| Label {
            kind,
            name: Arc::default(),
            namespace: Arc::default(),
            local_start: 0,
            expanded,
            attribute_list: None,
            is_xml_id: false,
        };
        let kinds = [
            (Kind::Document, DOCUMENT_LABEL),
            (Kind::Text, TEXT_LABEL),
            (Kind::Comment, COMMENT_LABEL),
        ];
        kinds.map(nameless).into()
    }

    #[inline]
    pub(crate) fn get(&self, label: u32) -> &Label {
        &self.all[label as usize]
    }

    /// The label of the name at `start`, if it was met since the prefixes last changed.
    #[inline(always)]
    pub(crate) fn recall(
        &self,
        kind: Kind,
        text: &str,
        start: usize,
        length: usize,
    ) -> Option<u32> {
        let key = Key::new(kind, text.as_bytes(), start, length);
        let recent = &self.recent[key.slot()];
        let is_known = recent.key == key && recent.generation == self.generation;
        (is_known && (length <= 16 || self.is_named(recent.label, &text.as_bytes()[start..])))
            .then_some(recent.label)
    }

    #[inline(never)]
    fn is_named(&self, label: u32, written: &[u8]) -> bool {
        written.starts_with(self.get(label).name.as_bytes())
    }

    pub(crate) fn remember(&mut self, label: u32) {
        let Label { kind, name, .. } = self.get(label);
        let key = Key::new(*kind, name.as_bytes(), 0, name.len());
        self.recent[key.slot()] = Recent { key, generation: self.generation, label };
    }

    pub(crate) fn forget_recent(&mut self) {
        self.generation += 1;
    }

    pub(crate) fn intern(
        &mut self,
        kind: Kind,
        name: &str,
        namespace: &Arc<str>,
        attribute_list: impl FnOnce() -> Option<usize>,
    ) -> u32 {
        let local = name.split_once(':').map_or(name, |(_, local)| local);
        let bucket =
            self.index.entry(FxBuildHasher.hash_one((kind, local, namespace))).or_default();
        let new = self.all.len() as u32;
        let mut expanded = new;
        for &index in &*bucket {
            let label = &self.all[index as usize];
            if label.kind == kind && label.local() == local && label.namespace == *namespace {
                if *label.name == *name {
                    return index;
                }
                expanded = label.expanded;
            }
        }
        bucket.push(new);
        let label = Label::new(kind, name, namespace.clone(), expanded);
        self.all.push(Label { attribute_list: attribute_list(), ..label });
        new
    }
}
