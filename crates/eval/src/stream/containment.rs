//! Which elements can lie inside which in a valid document (AXIL, section 7.1).

use std::sync::Arc;

use pleach_ir::{Definitions, Element, NameClass, Pattern};
use pleach_xml::Kind;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::axil::Test;

/// The element declarations that a document type reaches. It errs towards "may lie inside".
#[derive(Clone)]
pub struct Containment {
    pub(super) declarations: Arc<[Declaration]>,
    /// Those that the root element may have.
    pub(super) roots: Arc<[usize]>,
}

pub(super) struct Declaration {
    pub(super) name: NameClass,
    pub(super) children: Vec<usize>,
    /// Its content may hold elements that nothing describes.
    is_open: bool,
}

impl Containment {
    /// `root` is the type of the root element, or of the document.
    pub fn new(root: &Pattern, definitions: &Definitions) -> Containment {
        let mut elements = Elements::default();
        let (roots, _) = elements.read(root, definitions);
        let mut declarations = Vec::new();
        while let Some(&element) = elements.all.get(declarations.len()) {
            let (children, is_open) = elements.read(&element.content, definitions);
            declarations.push(Declaration { name: element.name.clone(), children, is_open });
        }
        if elements.has_open {
            // In open content, an element of any name may hold anything.
            declarations.push(Declaration {
                name: NameClass::Any,
                children: Vec::new(),
                is_open: true,
            });
        }
        Containment { declarations: declarations.into(), roots: roots.into() }
    }

    /// The names that may lie below an element of this name, or `None` if any may.
    pub(super) fn below(&self, namespace: &str, local: &str) -> Option<Vec<&NameClass>> {
        let mut own = self
            .declarations
            .iter()
            .filter(|declaration| declaration.name.contains(namespace, local))
            .peekable();
        own.peek()?;
        let (mut pending, mut seen): (Vec<_>, _) = (own.collect(), FxHashSet::default());
        while let Some(declaration) = pending.pop() {
            if declaration.is_open {
                return None;
            }
            pending.extend(
                declaration
                    .children
                    .iter()
                    .filter(|&&child| seen.insert(child))
                    .map(|&child| &self.declarations[child]),
            );
        }
        Some(seen.into_iter().map(|index| &self.declarations[index].name).collect())
    }
}

/// Whether a node that passes the test may lie where only elements of these names do.
pub(super) fn may_pass(test: &Test, names: &[&NameClass]) -> bool {
    match test {
        Test::Name(Kind::Element, NameClass::Name(name)) => {
            names.iter().any(|class| class.contains(&name.namespace, &name.local))
        }
        Test::Name(..) | Test::Kind(Kind::Element) => !names.is_empty(),
        _ => true,
    }
}

#[derive(Default)]
struct Elements<'a> {
    all: Vec<&'a Element>,
    places: FxHashMap<*const Element, usize>,
    has_open: bool,
}

impl<'a> Elements<'a> {
    /// The elements that a content may have as children, and whether it allows others.
    fn read(&mut self, content: &'a Pattern, definitions: &'a Definitions) -> (Vec<usize>, bool) {
        let (mut children, mut is_open) = (Vec::new(), false);
        let (mut pending, mut seen) = (vec![content], FxHashSet::default());
        while let Some(pattern) = pending.pop() {
            match pattern {
                Pattern::Any | Pattern::AnyElement | Pattern::Node => is_open = true,
                Pattern::Element(element) => {
                    children.push(*self.places.entry(Arc::as_ptr(element)).or_insert_with(|| {
                        self.all.push(element);
                        self.all.len() - 1
                    }))
                }
                Pattern::Named(name, _) if seen.insert(name) => {
                    pending.push(definitions.pattern(name).unwrap_or(&Pattern::Any));
                }
                _ => pending.extend(pattern.children()),
            }
        }
        self.has_open |= is_open;
        (children, is_open)
    }
}
