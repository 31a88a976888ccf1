//! XPath's thirteen axes.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Axis {
    Itself,
    Child,
    Descendant,
    DescendantOrSelf,
    Attribute,
    Namespace,
    Parent,
    Ancestor,
    AncestorOrSelf,
    FollowingSibling,
    PrecedingSibling,
    Following,
    Preceding,
}

impl Axis {
    pub const ALL: [Axis; 13] = [
        Axis::Itself,
        Axis::Child,
        Axis::Descendant,
        Axis::DescendantOrSelf,
        Axis::Attribute,
        Axis::Namespace,
        Axis::Parent,
        Axis::Ancestor,
        Axis::AncestorOrSelf,
        Axis::FollowingSibling,
        Axis::PrecedingSibling,
        Axis::Following,
        Axis::Preceding,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Axis::Itself => "self",
            Axis::Child => "child",
            Axis::Descendant => "descendant",
            Axis::DescendantOrSelf => "descendant-or-self",
            Axis::Attribute => "attribute",
            Axis::Namespace => "namespace",
            Axis::Parent => "parent",
            Axis::Ancestor => "ancestor",
            Axis::AncestorOrSelf => "ancestor-or-self",
            Axis::FollowingSibling => "following-sibling",
            Axis::PrecedingSibling => "preceding-sibling",
            Axis::Following => "following",
            Axis::Preceding => "preceding",
        }
    }

    /// Whether positions count against document order.
    pub fn is_reverse(self) -> bool {
        use Axis as A;
        matches!(
            self,
            A::Parent | A::Ancestor | A::AncestorOrSelf | A::PrecedingSibling | A::Preceding
        )
    }

    /// Whether it stays at or below the context node.
    pub fn is_downward(self) -> bool {
        use Axis as A;
        matches!(
            self,
            A::Itself
                | A::Child
                | A::Descendant
                | A::DescendantOrSelf
                | A::Attribute
                | A::Namespace
        )
    }
}
