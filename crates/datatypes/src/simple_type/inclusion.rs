//! Whether one simple type accepts all that another does.

use std::cmp::Ordering;

use super::{Bound, Builtin, Facet, SimpleType, Variety, Whitespace};

impl SimpleType {
    /// `true` only if it is certain. It sees the usual ways to widen a type: a broader built-in
    /// type, looser facets, and a further member of a union.
    pub fn includes(&self, narrow: &SimpleType) -> bool {
        let has_same_values = match (&self.variety, &narrow.variety) {
            _ if self.description() == narrow.description() => return true,
            (_, Variety::Union(members)) => return members.iter().all(|it| self.includes(it)),
            (Variety::Union(members), _) => {
                return self.facets.is_empty() && members.iter().any(|it| it.includes(narrow));
            }
            (Variety::List(wide), Variety::List(item)) => wide.includes(item),
            (&Variety::Atomic(wide), &Variety::Atomic(builtin)) => wide.includes(builtin),
            _ => false,
        };
        let is_implied = |facet: &Facet| narrow.facets.iter().any(|own| facet.follows_from(own));
        has_same_values
            && (self.whitespace == narrow.whitespace
                || (self.facets.is_empty() && self.whitespace == Whitespace::Collapse))
            && self.facets.iter().all(is_implied)
    }
}

impl Builtin {
    /// An ID is left out, as it also has to be unique.
    fn includes(self, narrow: Builtin) -> bool {
        use Builtin as B;
        self == narrow
            || matches!(
                (self, narrow),
                (B::Decimal, B::Integer)
                    | (B::Name, B::NcName)
                    | (B::NmToken, B::Name | B::NcName | B::Language)
                    | (B::String, B::NmToken | B::Name | B::NcName | B::Language)
            )
    }
}

impl Facet {
    fn follows_from(&self, known: &Facet) -> bool {
        match (self, known) {
            (Facet::Patterns(wide), Facet::Patterns(narrow)) => {
                narrow.iter().all(|pattern| wide.iter().any(|it| it.source() == pattern.source()))
            }
            // A pattern is about the spelling, and a value may have several.
            (Facet::Patterns(_), _) => false,
            (_, Facet::Enumeration(all, _)) => all.iter().all(|it| self.holds(&it.text, &it.value)),
            (Facet::Length(wide), Facet::Length(narrow)) => wide == narrow,
            (Facet::Zone(wide), Facet::Zone(narrow)) => wide == narrow,
            (Facet::MinLength(wide), Facet::MinLength(narrow) | Facet::Length(narrow)) => {
                wide <= narrow
            }
            (Facet::MaxLength(wide), Facet::MaxLength(narrow) | Facet::Length(narrow))
            | (Facet::TotalDigits(wide), Facet::TotalDigits(narrow))
            | (Facet::FractionDigits(wide), Facet::FractionDigits(narrow)) => wide >= narrow,
            (Facet::Bound(bound, limit), Facet::Bound(own, own_limit)) => {
                let is_lower = |bound| matches!(bound, &Bound::AtLeast | &Bound::Above);
                let is_same =
                    bound == own && limit.value.compare(&own_limit.value) == Some(Ordering::Equal);
                is_same
                    || (is_lower(bound) == is_lower(own)
                        && self.holds(&own_limit.text, &own_limit.value))
            }
            _ => false,
        }
    }
}
