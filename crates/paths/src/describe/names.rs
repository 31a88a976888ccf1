//! Names in scope for sets of nodes.

use std::cmp::Reverse;

use pleach_ir::{Definitions, Pattern, Symbol};
use pleach_patterns::Work;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Describer, Part};

/// A table with more definitions than this is a schema, whose names are found by structure.
const MAX_USER_TABLE: usize = 200;
const MAX_COMPARISONS: usize = 16;
const MAX_NESTING: usize = 3;

impl Describer<'_, '_> {
    /// The parts without their guards, in the order of their definitions. A named union stands for
    /// its members where it is all of them, or all those with one name.
    pub(super) fn whole_parts(&mut self, parts: &[&Part]) -> Work<Vec<Pattern>> {
        // Equal definitions share an atom, so a part can have several names.
        let (mut named, mut others) = (FxHashMap::<Symbol, &Part>::default(), Vec::new());
        for &part in parts {
            match self.base(part)? {
                Pattern::Named(..) => {
                    let names = self.analysis.store.definitions_of(part.atom);
                    named.extend(self.reached.among(names).into_iter().map(|name| (name, part)));
                }
                other if others.contains(&other) => {}
                other => others.push(other),
            }
        }
        if named.len() <= 1 {
            return Ok(named.into_keys().map(Pattern::named).chain(others).collect());
        }
        let definitions = self.analysis.definitions;
        let mut left: FxHashSet<_> = named.values().map(|part| part.atom).collect();
        let mut candidates = Vec::new();
        for (place, (name, body)) in
            definitions.tables().iter().flat_map(|table| table.patterns()).enumerate()
        {
            let mut members = Vec::from_iter(named.get(name).copied());
            let is_union = matches!(body, Pattern::Union(_));
            if members.is_empty()
                && !(is_union && collect_members(body, definitions, &named, &mut members, 0))
            {
                continue;
            }
            let atoms: FxHashSet<_> = members.iter().map(|part| part.atom).collect();
            if atoms.len() == left.len()
                || members.iter().all(|part| part.labels == members[0].labels)
            {
                candidates.push((place, name, atoms));
            }
        }
        candidates.sort_by_key(|(_, name, atoms)| (Reverse(atoms.len()), name.len()));
        candidates.retain(|(.., atoms)| atoms.iter().filter(|&atom| left.remove(atom)).count() > 0);
        candidates.sort_by_key(|&(place, ..)| place);
        Ok(candidates
            .into_iter()
            .map(|(_, name, _)| Pattern::named(name.clone()))
            .chain(others)
            .collect())
    }

    /// `own`, or one of the user's types, if it holds just the nodes of the parts.
    pub(super) fn equal_name(
        &mut self,
        parts: &[Part],
        own: Option<&Pattern>,
    ) -> Work<Option<Pattern>> {
        let definitions = self.analysis.definitions;
        let labels = self.analysis.store.unite_labels(parts.iter().map(|part| part.labels));
        let tables =
            definitions.tables().iter().filter(|table| table.patterns().len() <= MAX_USER_TABLE);
        let names =
            tables.flat_map(|table| table.patterns()).map(|(name, _)| Pattern::named(name.clone()));
        let own = own.filter(|own| matches!(own, Pattern::Named(..))).cloned();
        let candidates = own.into_iter().chain(names).filter(|name| {
            self.analysis.meaning().pattern_labels(name) == labels
                && name.variables(definitions).is_empty()
        });
        let parts: Vec<_> = parts.iter().collect();
        for candidate in candidates.take(MAX_COMPARISONS).collect::<Vec<_>>() {
            if self.is_equal(&parts, &candidate)? {
                return Ok(Some(candidate));
            }
        }
        Ok(None)
    }
}

/// Whether the pattern is a union of names that are all `wanted`.
fn collect_members<'p>(
    pattern: &Pattern,
    definitions: &Definitions,
    wanted: &FxHashMap<Symbol, &'p Part>,
    members: &mut Vec<&'p Part>,
    depth: usize,
) -> bool {
    match pattern {
        Pattern::Named(name, _) if let Some(&part) = wanted.get(name) => {
            members.push(part);
            true
        }
        Pattern::Named(name, _) if depth < MAX_NESTING => definitions
            .pattern(name)
            .is_some_and(|body| collect_members(body, definitions, wanted, members, depth + 1)),
        Pattern::Union(all) => {
            all.iter().all(|part| collect_members(part, definitions, wanted, members, depth))
        }
        _ => false,
    }
}
