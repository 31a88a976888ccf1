//! One stylesheet module, or one rule set with all that it includes.

use std::sync::Arc;

use pleach_ir::Name;
use pleach_syntax::TextSize;

use super::{Item, ItemMap, Place};

#[derive(Debug, Default, PartialEq)]
pub struct Module {
    pub items: Vec<(Arc<Item>, ItemMap)>,
    pub traits: Traits,
    /// Faults in the host language's own syntax.
    pub errors: Vec<(Place, &'static str)>,
    /// What lies beyond a limit and is not checked, with words for why.
    pub skipped: Vec<(Place, &'static str)>,
}

/// What a module does to the whole program that it is part of.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Traits {
    /// Something that it includes, uses or computes as it is compiled cannot be seen.
    pub has_gap: bool,
    /// Its templates and functions may be called by names that are not written anywhere in sight.
    pub has_unseen_calls: bool,
    /// It names a collation or imports a schema, so values that are written differently may be equal.
    pub compares_loosely: bool,
    pub strips_space: bool,
    /// Its relative URIs may not count from its own file.
    pub has_other_base: bool,
    /// The mode that is applied to the input, if a transformation starts from this module.
    pub initial_mode: Option<Name>,
}

impl Module {
    /// Adds that of a part of the file, whose offsets are short by `shift`.
    pub(crate) fn append(&mut self, part: &Module, shift: TextSize) {
        self.items.extend(part.items.iter().map(|(item, map)| (item.clone(), map.shifted(shift))));
        self.errors.extend(part.errors.iter().map(|(place, it)| (place.shifted(shift), *it)));
        let Traits {
            has_gap,
            has_unseen_calls,
            compares_loosely,
            strips_space,
            has_other_base,
            initial_mode: _,
        } = part.traits;
        self.traits.has_gap |= has_gap;
        self.traits.has_unseen_calls |= has_unseen_calls;
        self.traits.compares_loosely |= compares_loosely;
        self.traits.strips_space |= strips_space;
        self.traits.has_other_base |= has_other_base;
    }
}
