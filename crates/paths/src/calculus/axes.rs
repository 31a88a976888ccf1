//! The axes as relations. Each reverse axis is the converse of a forward one.

use pleach_ir::Axis;
use pleach_patterns::Labels;

use super::{Calculus, Condition, Move, Relation};

impl Calculus<'_, '_> {
    /// The axis, from a node that is not an attribute. No namespace nodes are modelled.
    pub(crate) fn axis(&mut self, axis: Axis) -> Relation {
        let [down, right] = [Move::Down, Move::Right].map(|step| self.go(step));
        let parts = match axis {
            Axis::Itself => return Relation::IDENTITY,
            Axis::Namespace => return Relation::NONE,
            Axis::Attribute => return self.go(Move::Attribute),
            Axis::Child => vec![down, self.star(right)],
            Axis::FollowingSibling => vec![right, self.star(right)],
            Axis::Descendant => vec![down, self.onward()],
            Axis::Following => vec![self.axis(Axis::AncestorOrSelf), right, self.onward()],
            Axis::DescendantOrSelf => {
                let below = self.axis(Axis::Descendant);
                return self.either([Relation::IDENTITY, below]);
            }
            Axis::Parent => return self.reverse_of(Axis::Child),
            Axis::Ancestor => return self.reverse_of(Axis::Descendant),
            Axis::AncestorOrSelf => return self.reverse_of(Axis::DescendantOrSelf),
            Axis::PrecedingSibling => return self.reverse_of(Axis::FollowingSibling),
            Axis::Preceding => return self.reverse_of(Axis::Following),
        };
        self.then(parts)
    }

    /// What the axis leads to from an attribute, beyond what [`Calculus::axis`] does.
    pub(crate) fn axis_from_attribute(&mut self, axis: Axis) -> Relation {
        let from_owner: &[Axis] = match axis {
            Axis::Parent => &[Axis::Itself],
            Axis::Ancestor | Axis::AncestorOrSelf => &[Axis::AncestorOrSelf],
            Axis::Following => &[Axis::Descendant, Axis::Following],
            Axis::Preceding => &[Axis::Preceding],
            _ => &[],
        };
        let from_owner: Vec<_> = from_owner.iter().map(|&axis| self.axis(axis)).collect();
        let parts = [self.go(Move::Owner), self.either(from_owner)];
        self.then(parts)
    }

    /// The descendants that are reached without entering wildcard content.
    pub(crate) fn declared_descendants(&mut self) -> Relation {
        let [down, right] = [Move::Down, Move::Right].map(|step| self.go(step));
        let declared = self.check(Condition::DECLARED);
        let deeper = self.then([declared, down]);
        let either = self.either([deeper, right]);
        let onward = self.star(either);
        self.then([down, onward, declared])
    }

    /// From any node to the document node.
    pub(crate) fn ascent(&mut self, from_attribute: bool) -> Relation {
        let mut up = self.axis(Axis::AncestorOrSelf);
        if from_attribute {
            let more = self.axis_from_attribute(Axis::AncestorOrSelf);
            up = self.either([up, more]);
        }
        let document = self.is(Labels::DOCUMENT);
        self.filter(up, document)
    }

    /// From the document node to every node, attributes included.
    pub(crate) fn everywhere(&mut self) -> Relation {
        let (nodes, attribute) = (self.axis(Axis::DescendantOrSelf), self.go(Move::Attribute));
        let either = self.either([Relation::IDENTITY, attribute]);
        self.then([nodes, either])
    }

    /// One move to the first child or the next sibling.
    pub(crate) fn forward(&mut self) -> Relation {
        let moves = [Move::Down, Move::Right].map(|step| self.go(step));
        self.either(moves)
    }

    /// To the node, its later siblings, and all below them.
    pub(super) fn onward(&mut self) -> Relation {
        let forward = self.forward();
        self.star(forward)
    }

    fn reverse_of(&mut self, axis: Axis) -> Relation {
        let forward = self.axis(axis);
        self.converse(forward)
    }
}
