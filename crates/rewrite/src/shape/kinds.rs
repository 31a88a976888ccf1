//! The kinds of node that a step can select.

use pleach_ir::{Axis, NodeTest, Pattern};
use pleach_xml::Kind;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Kinds(u8);

impl Kinds {
    pub(super) const ANY: Kinds = Kinds(u8::MAX);
    pub(super) const CHILD: Kinds =
        Kinds::of(&[Kind::Element, Kind::Text, Kind::Comment, Kind::Instruction]);
    pub(super) const PARENT: Kinds = Kinds::of(&[Kind::Element, Kind::Document]);
    /// What a rule is tried from.
    pub(super) const CONTEXT: Kinds = Kinds(Kinds::CHILD.0 | Kinds::PARENT.0);

    pub(super) const fn of(kinds: &[Kind]) -> Kinds {
        match kinds {
            [] => Kinds(0),
            [first, rest @ ..] => Kinds(1 << *first as u8 | Kinds::of(rest).0),
        }
    }

    pub(super) fn of_step(axis: Axis, test: &NodeTest, origin: Kinds) -> Kinds {
        let (reached, principal) = match axis {
            Axis::Attribute => (Kinds::of(&[Kind::Attribute]), Kind::Attribute),
            Axis::Namespace => (Kinds::of(&[Kind::Namespace]), Kind::Namespace),
            Axis::Itself => (origin, Kind::Element),
            Axis::Parent | Axis::Ancestor => (Kinds::PARENT, Kind::Element),
            Axis::AncestorOrSelf => (Kinds(Kinds::PARENT.0 | origin.0), Kind::Element),
            Axis::DescendantOrSelf => (Kinds(Kinds::CHILD.0 | origin.0), Kind::Element),
            _ => (Kinds::CHILD, Kind::Element),
        };
        let tested = match test {
            NodeTest::Name(_) => principal,
            NodeTest::Text => Kind::Text,
            NodeTest::Comment => Kind::Comment,
            NodeTest::Instruction(_) => Kind::Instruction,
            NodeTest::Pattern(pattern) if matches!(**pattern, Pattern::Element(_)) => Kind::Element,
            NodeTest::Node | NodeTest::Pattern(_) => return reached,
        };
        reached.and(Kinds::of(&[tested]))
    }

    pub(super) fn and(self, other: Kinds) -> Kinds {
        Kinds(self.0 & other.0)
    }

    pub(super) fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub(crate) fn contains(self, kind: Kind) -> bool {
        self.0 & (1 << kind as u8) != 0
    }

    /// The kind, if there is only one.
    pub(crate) fn single(self) -> Option<Kind> {
        use Kind as K;
        let all = [
            K::Document,
            K::Element,
            K::Attribute,
            K::Namespace,
            K::Text,
            K::Comment,
            K::Instruction,
        ];
        all.into_iter().find(|&kind| self == Kinds::of(&[kind]))
    }

    pub(crate) fn describe(self) -> &'static str {
        self.single().map_or("a child node", describe)
    }
}

pub(crate) fn describe(kind: Kind) -> &'static str {
    match kind {
        Kind::Document => "the document node",
        Kind::Element => "an element",
        Kind::Attribute => "an attribute",
        Kind::Namespace => "a namespace node",
        Kind::Text => "a text node",
        Kind::Comment => "a comment",
        Kind::Instruction => "a processing instruction",
    }
}
