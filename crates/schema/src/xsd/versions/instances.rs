//! What a new version of an XSD does to the uses of `xsi:type` and `fixed` that types leave out.

use std::hash::{DefaultHasher, Hash, Hasher};

use pleach_ir::{NameClass, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    datatype::SimpleType,
    grammar::{Facts, Grammar, Term},
    xsd::{
        Rules,
        rules::{Declared, Methods, TypeId},
    },
};

/// One version of the schema.
#[derive(Clone, Copy)]
pub(super) struct Version<'a> {
    pub(super) grammar: &'a Grammar,
    pub(super) rules: &'a Rules,
}

/// An element's name, and where it is declared.
type Key<'a> = (&'a NameClass, Option<&'a Symbol>);

impl<'a> Version<'a> {
    /// Types hold a fixed value only as the content of a simple type, and not in a derived one.
    pub(super) fn fixes_more(self, old: Option<Version>) -> bool {
        let before = old.map(Version::declarations).unwrap_or_default();
        let fixed =
            |it: &Declared| it.default.as_ref().filter(|it| it.is_fixed).map(|it| it.text.clone());
        self.declarations().into_iter().any(|(key, declared)| {
            let derived = || self.rules.alternatives(declared.ty, self.rules.blocked(declared));
            let is_shown = || {
                self.rules.types[declared.ty].has_simple_content
                    && derived().iter().all(|&it| self.rules.types[it].is_simple)
            };
            fixed(declared).is_some()
                && before.get(&key).and_then(|it| fixed(it)) != fixed(declared)
                && !is_shown()
        })
    }

    /// A type that `xsi:type` could name on an element, and now cannot or may be narrower. Types
    /// show that only for complex types, on elements that are not of `anyType`.
    pub(super) fn lost_type(self, old: Version) -> Option<Symbol> {
        let (after, shapes) = (self.declarations(), [old, self].map(Version::shapes));
        let mut seen = FxHashSet::default();
        let mut lost = Vec::new();
        for (key, before) in old.declarations() {
            let Some(after) = after.get(&key) else { continue };
            let (was_blocked, is_blocked) = (old.rules.blocked(before), self.rules.blocked(after));
            if !seen.insert((before.ty, was_blocked, after.ty, is_blocked)) {
                continue;
            }
            for id in old.rules.alternatives(before.ty, was_blocked) {
                let ty = &old.rules.types[id];
                let Some(name) =
                    ty.name.as_ref().filter(|_| ty.is_simple || before.ty == TypeId::ANY)
                else {
                    continue;
                };
                let is_kept = self.nameable(name, after.ty, is_blocked).is_some_and(|successor| {
                    shapes[0][ty.body.term] == shapes[1][self.rules.types[successor].body.term]
                        || (self.datatype(successor).zip(old.datatype(id)))
                            .is_some_and(|(wide, narrow)| wide.includes(narrow))
                });
                lost.extend((!is_kept).then(|| name.local.clone()));
            }
        }
        lost.into_iter().min()
    }

    fn nameable(
        self,
        name: &pleach_ir::Name,
        declared: TypeId,
        blocked: Methods,
    ) -> Option<TypeId> {
        let ty = *self.rules.type_names.get(name)?;
        (!self.rules.types[ty].is_abstract && self.rules.derives(ty, declared, blocked))
            .then_some(ty)
    }

    fn declarations(self) -> FxHashMap<Key<'a>, &'a Declared> {
        let key = |id| (&self.grammar.elements[id].name, self.grammar.elements[id].label.as_ref());
        self.rules.declarations.iter().map(|(&id, declared)| (key(id), declared)).collect()
    }

    fn datatype(self, ty: TypeId) -> Option<&'a SimpleType> {
        let ty = Some(&self.rules.types[ty]).filter(|it| it.is_simple)?;
        match self.grammar.leaves(&self.grammar.terms, ty.body.term)[..] {
            [only] if let Term::Data(it) = self.grammar.terms[only] => {
                Some(&self.grammar.datatypes[it])
            }
            _ => None,
        }
    }

    /// A hash of each term that does not depend on the version's numbering. Elements count by name.
    fn shapes(self) -> Facts<u64> {
        let grammar = self.grammar;
        grammar.bottom_up(|term, known: &Facts<u64>| {
            let (mut hasher, mut parts) = (DefaultHasher::new(), Vec::new());
            grammar.for_each_part(term, |part| parts.push(known[part]));
            match *term {
                Term::Choice(_) | Term::Interleave(_) => parts.sort_unstable(),
                Term::List(items) => parts.push(known[items]),
                Term::Element(it) => grammar.elements[it].name.hash(&mut hasher),
                Term::Attribute(it) => {
                    let attribute = &grammar.attributes[it];
                    (&attribute.name, known[attribute.value]).hash(&mut hasher);
                }
                Term::Data(it) => grammar.datatypes[it].description().hash(&mut hasher),
                Term::Repeat { min, max, .. } => (min, max).hash(&mut hasher),
                Term::Leaf(ref leaf) => leaf.hash(&mut hasher),
                _ => {}
            }
            (std::mem::discriminant(term), parts).hash(&mut hasher);
            hasher.finish()
        })
    }
}
