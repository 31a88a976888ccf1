//! Trees as XPath sees them, and the place where those that it makes are kept.

use std::{
    cell::OnceCell,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use pleach_xml::{Fragment, Kind, Tree};
use rustc_hash::FxHashMap;

use super::{erased::AnyTree, index::NameIndex};
use crate::{Atomic, Node, limits::Charge};

pub struct Document<'t> {
    tree: Held<'t>,
    pub(crate) serial: u64,
    pub(super) is_ordered: bool,
    root: pleach_xml::Node,
    pub(crate) uri: Option<Box<str>>,
    pub(super) base_uri: Option<Box<str>>,
    typed: FxHashMap<pleach_xml::Node, Atomic<'static>>,
    index: Option<Arc<NameIndex>>,
}

/// A tree with its index, which evaluations on any thread can read.
#[derive(Clone)]
pub struct SharedTree(Arc<Fragment>, Arc<NameIndex>);

impl SharedTree {
    pub fn new(tree: Fragment) -> SharedTree {
        let index = NameIndex::new(&tree);
        SharedTree(Arc::new(tree), Arc::new(index))
    }
}

enum Held<'t> {
    Borrowed(&'t dyn AnyTree),
    Owned(Box<(Fragment, Charge)>),
    Shared(Arc<Fragment>),
}

impl<'t> Document<'t> {
    pub fn new<T: Tree>(tree: &'t T) -> Document<'t> {
        Document { is_ordered: T::ORDERED, ..Document::of(Held::Borrowed(tree)) }
    }

    /// The same with an index of its names, which pays if many expressions run on it.
    pub fn indexed<T: Tree>(tree: &'t T) -> Document<'t> {
        Document {
            index: T::ORDERED.then(|| Arc::new(NameIndex::new(tree))),
            ..Document::new(tree)
        }
    }

    /// The same as [`Document::indexed`], with the index that is there.
    pub fn borrowing(SharedTree(tree, index): &'t SharedTree) -> Document<'t> {
        Document { index: Some(index.clone()), ..Document::new(&**tree) }
    }

    pub fn sharing(SharedTree(tree, index): SharedTree) -> Document<'t> {
        Document { index: Some(index), ..Document::of(Held::Shared(tree)) }
    }

    pub fn owning(tree: Fragment) -> Document<'t> {
        let charge = Charge::new(1024 + tree.size());
        Document::of(Held::Owned(Box::new((tree, charge))))
    }

    fn of(tree: Held<'t>) -> Document<'t> {
        static MADE: AtomicU64 = AtomicU64::new(0);
        Document {
            tree,
            serial: MADE.fetch_add(1, Ordering::Relaxed),
            is_ordered: true,
            root: pleach_xml::Node::ROOT,
            uri: None,
            base_uri: None,
            typed: FxHashMap::default(),
            index: None,
        }
    }

    /// Gives it an absolute URI, which is also its base.
    pub fn with_uri(self, uri: &str) -> Document<'t> {
        Document { uri: Some(uri.into()), ..self.with_base_uri(Some(uri)) }
    }

    pub(crate) fn with_base_uri(self, uri: Option<&str>) -> Document<'t> {
        Document { base_uri: uri.map(Into::into), ..self }
    }

    /// Hides all that lies outside an element, which thus has no parent.
    pub fn rooted_at(self, root: pleach_xml::Node) -> Document<'t> {
        Document { root, index: None, ..self }
    }

    pub(crate) fn rooted_at_element(self) -> Document<'t> {
        let children = self.root().axis(pleach_ir::Axis::Child);
        let element = children.iter().find(|it| it.kind() == Kind::Element);
        Document { root: element.map_or(self.root, |it| it.id), ..self }
    }

    /// Gives a node the value that a schema has found for it, in place of its untyped text.
    pub fn set_typed_value(&mut self, node: pleach_xml::Node, value: Atomic<'static>) {
        self.typed.insert(node, value);
    }

    #[inline]
    pub fn root(&self) -> Node<'_> {
        self.node(self.root)
    }

    #[inline]
    pub fn node(&self, id: pleach_xml::Node) -> Node<'_> {
        Node { document: self, id }
    }

    /// The tree, if it owns it.
    pub fn fragment(&self) -> Option<&Fragment> {
        match &self.tree {
            Held::Borrowed(_) => None,
            Held::Owned(owned) => Some(&owned.0),
            Held::Shared(tree) => Some(tree),
        }
    }

    /// The URI of one that the evaluation has read, which is empty for one that it has made.
    pub fn loaded_from(&self) -> Option<&str> {
        self.fragment().map(|_| self.uri.as_deref().unwrap_or_default())
    }

    #[inline]
    pub(crate) fn tree(&self) -> &dyn AnyTree {
        match &self.tree {
            Held::Borrowed(tree) => *tree,
            Held::Owned(owned) => &owned.0,
            Held::Shared(tree) => &**tree,
        }
    }

    #[inline]
    pub(super) fn index(&self) -> Option<&NameIndex> {
        self.index.as_deref()
    }

    #[inline]
    pub(super) fn typed_value(&self, node: pleach_xml::Node) -> Option<Atomic<'static>> {
        if self.typed.is_empty() { None } else { self.typed.get(&node).cloned() }
    }
}

/// Owns the documents that evaluations read or make, so that items can borrow from them.
///
/// It is a binary tree of cells that are filled once, since those can be added to while shared.
#[derive(Default)]
pub struct Documents {
    own: OnceCell<Document<'static>>,
    below: OnceCell<Box<[Documents; 2]>>,
}

impl Documents {
    pub fn add(&self, document: Document<'static>) -> &Document<'_> {
        // The bits of a scrambled serial number give a way down that keeps the tree shallow.
        let (mut place, mut way) = (self, document.serial.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        while place.own.get().is_some() {
            way = way.rotate_left(1);
            place = &place.below.get_or_init(Box::default)[(way & 1) as usize];
        }
        place.own.get_or_init(|| document)
    }
}
