//! Where the binders of a path stand in its condition.

use pleach_patterns::Flag;
use rustc_hash::FxHashMap;

use super::{Calculus, Condition, ConditionData, RelationData};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binders {
    None,
    /// Each is met once, on the way forward.
    InLine,
    /// One is in a fact, a negation or a loop. It would be asked of several nodes, or of none.
    Astray,
}

impl Calculus<'_, '_> {
    /// Whether the condition's term has each binder just once in a match, as a pattern must.
    pub(crate) fn has_binders_in_line(&self, condition: Condition) -> bool {
        self.binders(condition, &mut FxHashMap::default()) != Binders::Astray
    }

    fn binders(&self, condition: Condition, known: &mut FxHashMap<Condition, Binders>) -> Binders {
        use ConditionData as C;
        if let Some(&found) = known.get(&condition) {
            return found;
        }
        let forbidden = |it| if it == Binders::None { it } else { Binders::Astray };
        let found = match *self.logic.condition(condition) {
            C::Test(test) | C::Has(test) => {
                let binders = self.store.flags_of(test).filter(|it| matches!(it.0, Flag::Bound(_)));
                binders
                    .map(|(_, is_set)| if is_set { Binders::InLine } else { Binders::Astray })
                    .max()
                    .unwrap_or(Binders::None)
            }
            C::Not(inner) => forbidden(self.binders(inner, known)),
            C::Step(step, goal) if step.is_backward() => forbidden(self.binders(goal, known)),
            C::Step(_, goal) => self.binders(goal, known),
            C::Reach(relation, goal) => {
                let mut found = self.binders(goal, known);
                if self.logic.goes_back(relation) {
                    found = forbidden(found);
                }
                for leaf in self.logic.leaves(relation) {
                    if let RelationData::Test(test) = *leaf {
                        found = found.max(forbidden(self.binders(test, known)));
                    }
                }
                found
            }
            C::And(ref parts) | C::Or(ref parts) => {
                parts.iter().map(|&it| self.binders(it, known)).max().unwrap_or(Binders::None)
            }
            _ => Binders::None,
        };
        known.insert(condition, found);
        found
    }
}
