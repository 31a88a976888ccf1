//! The one form into which every kind of schema is read.
//!
//! It is RELAX NG's simplified form, in which attributes and children share one content term,
//! plus counted repetition for XSD, and intersection and difference for Pleach's own types.

use std::{ops::Index, sync::Arc};

use indexmap::IndexSet;
use pleach_datatypes::SimpleType;
use pleach_ir::{Layout, Name, NameClass, Namespaces, Symbol};
use pleach_xml::dtd::Dtd;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::{
    Declaration, Problem,
    arena::{Arena, id},
    xsd,
};

/// How deeply a content model may nest, counting through the definitions that it uses.
pub(crate) const DEEPEST: usize = 1_000;

#[derive(Debug)]
pub(crate) struct Grammar {
    pub(crate) dialect: Dialect,
    pub(crate) terms: Terms,
    /// The content of the document node.
    pub(crate) start: TermId,
    pub(crate) start_layout: Layout,
    pub(crate) elements: Arena<Element>,
    pub(crate) attributes: Arena<Attribute>,
    pub(crate) defines: Arena<Define>,
    pub(crate) datatypes: Arena<Arc<SimpleType>>,
    pub(crate) namespaces: Namespaces,
    pub(crate) unchecked: Vec<Problem>,
}

/// The kind of schema, with the rules that only it has.
#[derive(Debug)]
pub(crate) enum Dialect {
    Dtd(Arc<Dtd>),
    Xsd(Box<xsd::Rules>),
    RelaxNg,
    Pleach,
}

#[derive(Debug)]
pub(crate) struct Element {
    pub(crate) name: NameClass,
    /// The name as a DTD has it, with its prefix in place of a namespace.
    pub(crate) written: Option<Name>,
    pub(crate) body: Body,
    /// Tells this declaration from others of the same name, such as `Person.name`.
    pub(crate) label: Option<Symbol>,
    pub(crate) declaration: Option<Declaration>,
}

/// What an element holds: its attributes and its children.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Body {
    pub(crate) term: TermId,
    pub(crate) layout: Layout,
}

#[derive(Debug)]
pub(crate) struct Attribute {
    pub(crate) name: NameClass,
    pub(crate) written: Option<Name>,
    pub(crate) value: TermId,
    /// The value that it has where a document leaves it out.
    pub(crate) default: Option<Symbol>,
    pub(crate) declaration: Option<Declaration>,
}

/// Content that has a name in the schema.
#[derive(Debug)]
pub(crate) struct Define {
    pub(crate) name: Symbol,
    pub(crate) term: TermId,
    pub(crate) declaration: Option<Declaration>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Fail,
    Empty,
    /// Any run of text nodes, or any value.
    Text,
    Leaf(Leaf),
    Element(ElementId),
    Attribute(AttributeId),
    /// A whole value or content of this type. In a list, one item.
    Data(DatatypeId),
    /// A whole value or content whose whitespace-separated items match.
    List(TermId),
    Ref(DefineId),
    /// Long sequences nest to the right, so that their suffixes are shared.
    Then(TermId, TermId),
    Interleave(Arc<[TermId]>),
    Choice(Arc<[TermId]>),
    Repeat {
        term: TermId,
        min: u32,
        max: Option<u32>,
    },
    Both(TermId, TermId),
    Except(TermId, TermId),
}

/// One node that is neither an element nor an attribute.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Leaf {
    Text,
    Space,
    Comment,
    Instruction(Option<Symbol>),
}

id!(TermId);
id!(ElementId for Element);
id!(AttributeId for Attribute);
id!(DefineId for Define);
id!(DatatypeId for Arc<SimpleType>);

/// Hash-consed terms. The constructors drop units and spread failure.
#[derive(Clone, Debug)]
pub(crate) struct Terms(IndexSet<Term, FxBuildHasher>);

impl TermId {
    pub(crate) const FAIL: TermId = TermId(0);
    pub(crate) const EMPTY: TermId = TermId(1);
    pub(crate) const TEXT: TermId = TermId(2);
}

impl Body {
    pub(crate) const FAIL: Body = Body::new(TermId::FAIL);

    pub(crate) const fn new(term: TermId) -> Body {
        Body { term, layout: Layout::Skipped }
    }
}

impl Grammar {
    pub(crate) fn new(dialect: Dialect) -> Grammar {
        Grammar {
            dialect,
            terms: Terms([Term::Fail, Term::Empty, Term::Text].into_iter().collect()),
            start: TermId::FAIL,
            start_layout: Layout::Skipped,
            elements: Arena::default(),
            attributes: Arena::default(),
            defines: Arena::default(),
            datatypes: Arena::default(),
            namespaces: Namespaces::default(),
            unchecked: Vec::new(),
        }
    }

    pub(crate) fn xsd(&self) -> Option<&xsd::Rules> {
        match &self.dialect {
            Dialect::Xsd(rules) => Some(rules),
            _ => None,
        }
    }

    /// Such an element has no body of its own: its name decides what it may hold.
    pub(crate) fn is_xsd_wildcard(&self, element: ElementId) -> bool {
        self.xsd().is_some_and(|rules| rules.is_wildcard(element))
    }

    pub(crate) fn dtd(&self) -> Option<&Arc<Dtd>> {
        match &self.dialect {
            Dialect::Dtd(dtd) => Some(dtd),
            _ => None,
        }
    }

    /// Declares an element, whose body is filled in later.
    pub(crate) fn element(
        &mut self,
        name: NameClass,
        declaration: Option<Declaration>,
    ) -> ElementId {
        self.elements.push(Element {
            name,
            written: None,
            body: Body::FAIL,
            label: None,
            declaration,
        })
    }

    pub(crate) fn attribute(
        &mut self,
        name: NameClass,
        value: TermId,
        default: Option<Symbol>,
        declaration: Option<Declaration>,
    ) -> TermId {
        let attribute =
            self.attributes.push(Attribute { name, written: None, value, default, declaration });
        self.terms.intern(Term::Attribute(attribute))
    }

    pub(crate) fn data(&mut self, datatype: impl Into<Arc<SimpleType>>) -> TermId {
        let datatype = self.datatypes.push(datatype.into());
        self.terms.intern(Term::Data(datatype))
    }

    /// Gives a term a name, unless it is too small to need one.
    pub(crate) fn define(
        &mut self,
        name: Symbol,
        term: TermId,
        declaration: Option<Declaration>,
    ) -> TermId {
        if matches!(self.terms[term], Term::Fail | Term::Empty | Term::Text | Term::Element(_)) {
            return term;
        }
        let define = self.defines.push(Define { name, term, declaration });
        self.terms.intern(Term::Ref(define))
    }

    /// The terms inside `root` that have no parts, in order and without entering elements.
    pub(crate) fn leaves(&self, terms: &Terms, root: TermId) -> Vec<TermId> {
        let (mut pending, mut seen, mut leaves) = (vec![root], FxHashSet::default(), Vec::new());
        while let Some(term) = pending.pop() {
            if seen.insert(term) {
                let before = pending.len();
                self.for_each_part(&terms[term], |part| pending.push(part));
                pending[before..].reverse();
                if pending.len() == before {
                    leaves.push(term);
                }
            }
        }
        leaves
    }

    /// The element declarations that `root` mentions.
    pub(crate) fn elements_in(&self, root: TermId) -> impl Iterator<Item = ElementId> {
        self.leaves(&self.terms, root).into_iter().filter_map(|leaf| match self.terms[leaf] {
            Term::Element(element) => Some(element),
            _ => None,
        })
    }

    pub(crate) fn for_each_part(&self, term: &Term, mut visit: impl FnMut(TermId)) {
        match *term {
            Term::Ref(define) => visit(self.defines[define].term),
            Term::Repeat { term, .. } => visit(term),
            Term::Then(a, b) | Term::Both(a, b) | Term::Except(a, b) => {
                [a, b].into_iter().for_each(visit)
            }
            Term::Interleave(ref parts) | Term::Choice(ref parts) => {
                parts.iter().copied().for_each(visit)
            }
            _ => {}
        }
    }

    /// A fact about every term, each worked out from those of its parts. Only for grammars whose
    /// definitions recurse through elements alone, where a term is made after its parts.
    pub(crate) fn bottom_up<T>(&self, mut fact: impl FnMut(&Term, &Facts<T>) -> T) -> Facts<T> {
        let mut facts = Facts(Vec::with_capacity(self.terms.len()));
        for term in &self.terms.0 {
            let next = fact(term, &facts);
            facts.0.push(next);
        }
        facts
    }

    /// Whether some term nests more deeply than [`DEEPEST`], and so must not be recursed into.
    pub(crate) fn is_too_deep(&self) -> bool {
        let depths = self.bottom_up(|term, depths: &Facts<usize>| match *term {
            Term::Then(first, rest) => depths[rest].max(depths[first] + 1),
            Term::List(items) => depths[items] + 1,
            _ => {
                let mut depth = 0;
                self.for_each_part(term, |part| depth = depth.max(depths[part] + 1));
                depth
            }
        });
        depths.0.iter().any(|&depth| depth > DEEPEST)
    }
}

/// One value for each term.
pub(crate) struct Facts<T>(Vec<T>);

impl<T> Index<TermId> for Facts<T> {
    type Output = T;

    fn index(&self, term: TermId) -> &T {
        &self.0[usize::from(term)]
    }
}

impl Terms {
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn intern(&mut self, term: Term) -> TermId {
        self.0.insert_full(term).0.into()
    }

    pub(crate) fn then(&mut self, first: TermId, rest: TermId) -> TermId {
        match (first, rest) {
            (TermId::FAIL, _) | (_, TermId::FAIL) => TermId::FAIL,
            (TermId::EMPTY, only) | (only, TermId::EMPTY) => only,
            _ => self.intern(Term::Then(first, rest)),
        }
    }

    pub(crate) fn sequence(&mut self, parts: &[TermId]) -> TermId {
        parts.iter().rfold(TermId::EMPTY, |rest, &first| self.then(first, rest))
    }

    /// The parts of a sequence; any other term is its own only part.
    pub(crate) fn sequence_parts(&self, term: TermId) -> Vec<TermId> {
        let (mut parts, mut rest) = (Vec::new(), term);
        while let Term::Then(first, next) = self[rest] {
            parts.push(first);
            rest = next;
        }
        parts.push(rest);
        parts
    }

    pub(crate) fn interleave(&mut self, mut parts: Vec<TermId>) -> TermId {
        parts.retain(|&part| part != TermId::EMPTY);
        match parts[..] {
            [] => TermId::EMPTY,
            [only] => only,
            _ if parts.contains(&TermId::FAIL) => TermId::FAIL,
            _ => self.intern(Term::Interleave(parts.into())),
        }
    }

    /// Keeps the order of first mention.
    pub(crate) fn choice(&mut self, parts: impl IntoIterator<Item = TermId>) -> TermId {
        let mut flat = IndexSet::<_, FxBuildHasher>::default();
        for part in parts {
            match &self[part] {
                Term::Fail => {}
                Term::Choice(inner) => flat.extend(inner.iter().copied()),
                _ => _ = flat.insert(part),
            }
        }
        match flat.len() {
            0 => TermId::FAIL,
            1 => flat[0],
            _ => self.intern(Term::Choice(flat.into_iter().collect())),
        }
    }

    pub(crate) fn repeat(&mut self, term: TermId, min: u32, max: Option<u32>) -> TermId {
        match (&self[term], min, max) {
            (Term::Empty, ..) | (_, _, Some(0)) | (Term::Fail, 0, _) => TermId::EMPTY,
            (Term::Fail | Term::Text | Term::Repeat { min: 0, max: None, .. }, ..)
            | (_, 1, Some(1)) => term,
            // No count is skipped, so the two repetitions are one.
            (&Term::Repeat { term, min: least @ (0 | 1), max: most }, ..) => {
                self.repeat(term, min * least, max.zip(most).and_then(|(a, b)| a.checked_mul(b)))
            }
            _ => self.intern(Term::Repeat { term, min, max }),
        }
    }

    pub(crate) fn optional(&mut self, term: TermId) -> TermId {
        self.repeat(term, 0, Some(1))
    }

    pub(crate) fn star(&mut self, term: TermId) -> TermId {
        self.repeat(term, 0, None)
    }

    pub(crate) fn both(&mut self, left: TermId, right: TermId) -> TermId {
        match (left, right) {
            (TermId::FAIL, _) | (_, TermId::FAIL) => TermId::FAIL,
            _ if left == right => left,
            _ => self.intern(Term::Both(left, right)),
        }
    }

    pub(crate) fn except(&mut self, left: TermId, right: TermId) -> TermId {
        match (left, right) {
            _ if left == right => TermId::FAIL,
            (TermId::FAIL, _) | (_, TermId::FAIL) => left,
            _ => self.intern(Term::Except(left, right)),
        }
    }
}

impl Index<TermId> for Terms {
    type Output = Term;

    fn index(&self, term: TermId) -> &Term {
        &self.0[usize::from(term)]
    }
}
