//! Names in scope for sets of nodes.

use pleach_ir::{Definitions, Pattern, Symbol};
use pleach_patterns::{Labels, Work};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Describer, Part};

/// A table with more definitions than this is a schema, whose names are found by structure.
const MAX_USER_TABLE: usize = 200;
const MAX_COMPARISONS: usize = 16;

impl Describer<'_, '_> {
    /// The parts without their guards, in the order of their definitions. A named union stands for
    /// its members where it is all of them, or all those with one name.
    pub(super) fn whole_parts(&mut self, parts: &[&Part]) -> Work<Vec<Pattern>> {
        let (mut labels, mut others) = (FxHashMap::<Symbol, Labels>::default(), Vec::new());
        for part in parts {
            match self.base(part)? {
                Pattern::Named(name, _) => _ = labels.insert(name, part.labels),
                other if others.contains(&other) => {}
                other => others.push(other),
            }
        }
        if labels.len() <= 1 {
            return Ok(labels.into_keys().map(Pattern::named).chain(others).collect());
        }
        let definitions = self.analysis.definitions;
        let all = || definitions.tables().iter().flat_map(|table| table.patterns());
        let (total, mut unions) = (labels.len(), FxHashSet::default());
        for (name, body) in all().filter(|(_, body)| matches!(body, Pattern::Union(_))) {
            let mut members = FxHashSet::default();
            if !collect_members(body, definitions, &labels, &mut members, 0) {
                continue;
            }
            let first = members.iter().next().map(|&member| labels[member]);
            if members.len() == total || members.iter().all(|&member| Some(labels[member]) == first)
            {
                members.into_iter().for_each(|member| _ = labels.remove(member));
                unions.insert(name);
            }
        }
        let names = all().filter(|(name, _)| unions.remove(name) || labels.remove(*name).is_some());
        Ok(names.map(|(name, _)| Pattern::named(name.clone())).chain(others).collect())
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
fn collect_members<'a>(
    pattern: &'a Pattern,
    definitions: &'a Definitions,
    wanted: &FxHashMap<Symbol, Labels>,
    members: &mut FxHashSet<&'a Symbol>,
    depth: usize,
) -> bool {
    match pattern {
        Pattern::Named(name, _) if wanted.contains_key(name) => {
            members.insert(name);
            true
        }
        Pattern::Named(name, _) if depth < 4 => definitions
            .pattern(name)
            .is_some_and(|body| collect_members(body, definitions, wanted, members, depth + 1)),
        Pattern::Union(all) => {
            all.iter().all(|part| collect_members(part, definitions, wanted, members, depth))
        }
        _ => false,
    }
}
