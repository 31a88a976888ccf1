//! Two versions of an XSD, walked side by side from their roots.
//!
//! The walk pairs the declarations, and the types, that one element of a document can have in the
//! old version and in the new. It asks of each pair what the comparison of their patterns leaves
//! out. Patterns do not show the simple types that `xsi:type` can name, nor anything that a
//! wildcard or `anyType` leads to, so what is reached only in those ways must be unchanged.

use std::{
    collections::VecDeque,
    hash::{DefaultHasher, Hash, Hasher},
};

use pleach_datatypes::{Role, SimpleType};
use pleach_ir::Name;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Schema,
    grammar::{ElementId, Grammar, Model, PerModel},
    names::{overlap, single_name},
    versions::Reading,
    xsd::{
        ConstraintId, ConstraintKind, Process, Rules,
        rules::{Declared, Derivations, TypeId},
    },
};

pub(super) const OTHER_DECLARATIONS: &str =
    "its wildcards check their content against other declarations than before";

/// Words for what the new version may refuse.
type Outcome = Result<(), String>;

/// Something of the old version, and what takes its place in the new.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Pair {
    Elements(ElementId, ElementId),
    /// The declared types, each with the derivations that `xsi:type` may not use.
    Substitutes((TypeId, Derivations), (TypeId, Derivations)),
    Types(TypeId, TypeId),
}

struct Walk<'a> {
    old: Version<'a>,
    new: Version<'a>,
    /// Each with whether the patterns have been compared there. Those that have come first.
    pending: VecDeque<(Pair, bool)>,
    seen: FxHashSet<(Pair, bool)>,
}

struct Version<'a> {
    grammar: &'a Grammar,
    rules: &'a Rules,
    hashes: PerModel<u64>,
}

/// Given that the new schema's patterns include the old one's.
pub(super) fn compare(old: (&Schema, &Rules), new: (&Schema, &Rules)) -> Outcome {
    let mut walk = Walk {
        old: Version::new(&old.0.grammar, old.1),
        new: Version::new(&new.0.grammar, new.1),
        pending: VecDeque::new(),
        seen: FxHashSet::default(),
    };
    walk.pair_up(old.0.root_elements(), new.0.root_elements(), true);
    while let Some((pair, is_compared)) = walk.pending.pop_front() {
        // A type that was proved wider may still give a key other values.
        let stands = !matches!(pair, Pair::Types(..)) || walk.new.rules.constraints.is_empty();
        if !is_compared && stands && walk.seen.contains(&(pair, true)) {
            continue;
        }
        match pair {
            Pair::Elements(old, new) => walk.elements(old, new, is_compared)?,
            Pair::Substitutes(old, new) => walk.substitutes(old, new, is_compared)?,
            Pair::Types(old, new) => walk.types(old, new, is_compared)?,
        }
    }
    Ok(())
}

impl Walk<'_> {
    fn push(&mut self, pair: Pair, is_compared: bool) {
        if !self.seen.insert((pair, is_compared)) {
            return;
        }
        if is_compared {
            self.pending.push_front((pair, true));
        } else {
            self.pending.push_back((pair, false));
        }
    }

    /// Pairs declarations of one name, and wildcards that admit one name.
    fn pair_up(&mut self, old: Vec<ElementId>, new: Vec<ElementId>, is_compared: bool) {
        let (before, after) = (&self.old.grammar.elements, &self.new.grammar.elements);
        let mut by_name = FxHashMap::<_, Vec<_>>::default();
        for element in new {
            by_name.entry(single_name(&after[element].name)).or_default().push(element);
        }
        for element in old {
            let class = &before[element].name;
            for &other in by_name.get(&single_name(class)).into_iter().flatten() {
                if overlap(class, &after[other].name) {
                    self.push(Pair::Elements(element, other), is_compared);
                }
            }
        }
    }

    fn elements(&mut self, old_id: ElementId, new_id: ElementId, is_compared: bool) -> Outcome {
        let (before, after) = (self.old.rules, self.new.rules);
        let (Some(old), Some(new)) =
            (before.declarations.get(&old_id), after.declarations.get(&new_id))
        else {
            return self.wildcards(old_id, new_id);
        };
        if old.is_abstract {
            return Ok(());
        }
        if !is_compared && (new.is_abstract || (old.is_nillable && !new.is_nillable)) {
            return Err(OTHER_DECLARATIONS.to_owned());
        }
        for &key in &new.constraints {
            if !old.constraints.iter().any(|&it| self.old.meaning(it) == self.new.meaning(key)) {
                let name = &after.constraints[key].name.local;
                return Err(format!("its identity constraint `{name}` is new"));
            }
        }
        self.defaults(old, new, is_compared)?;

        // With a default, the patterns were those of the elements and not just of their types.
        let has_default = old.default.is_some() || new.default.is_some();
        let is_settled = is_compared && has_default && before.types[old.ty].has_simple_content;
        let is_compared = is_compared && !has_default;
        if !is_settled && !before.types[old.ty].is_abstract {
            self.push(Pair::Types(old.ty, new.ty), is_compared);
        }
        let pair = Pair::Substitutes((old.ty, before.blocked(old)), (new.ty, after.blocked(new)));
        self.push(pair, is_compared);
        Ok(())
    }

    /// An empty element takes its default, which must then suit whatever type `xsi:type` names.
    fn defaults(&self, old: &Declared, new: &Declared, is_compared: bool) -> Outcome {
        let text = |it: &Declared| it.default.as_ref().map(|it| it.text.clone());
        if text(old) == text(new) && (old.is_fixed() || !new.is_fixed()) {
            return Ok(());
        }
        let ty = &self.new.rules.types[new.ty];
        let reading = Reading::of(self.new.grammar, ty.body.model);
        let nameable = self.old.rules.nameable(old.ty, self.old.rules.blocked(old));
        let is_shown = is_compared
            && (ty.has_simple_content || !new.is_fixed())
            && !(reading.is_id || reading.is_reference)
            && nameable.iter().all(|&(_, name)| Some(name) == ty.name.as_ref());
        if is_shown {
            Ok(())
        } else if new.is_fixed() {
            Err(super::FIXED_TEXT.to_owned())
        } else {
            Err("an empty element takes another default value than before".to_owned())
        }
    }

    fn wildcards(&mut self, old: ElementId, new: ElementId) -> Outcome {
        let (before, after) = (self.old.rules, self.new.rules);
        if !checks_alike(before.element_wildcards[&old], after.element_wildcards[&new])? {
            return Ok(());
        }
        let classes = [&self.old.grammar.elements[old].name, &self.new.grammar.elements[new].name];
        for name in before.global_elements.keys().chain(after.global_elements.keys()) {
            if classes.iter().all(|it| it.contains(&name.namespace, &name.local)) {
                let both = before.global_elements.get(name).zip(after.global_elements.get(name));
                let (&old, &new) = both.ok_or(OTHER_DECLARATIONS)?;
                self.push(Pair::Elements(old, new), false);
            }
        }
        // An element without a declaration has `anyType`, or any type that it names.
        let any = (TypeId::ANY, Derivations::default());
        self.push(Pair::Substitutes(any, any), false);
        Ok(())
    }

    /// Each type that `xsi:type` could name must be one that it still can.
    fn substitutes(
        &mut self,
        old: (TypeId, Derivations),
        new: (TypeId, Derivations),
        is_compared: bool,
    ) -> Outcome {
        let (before, after) = (self.old.rules, self.new.rules);
        let has_patterns = is_compared && old.0 != TypeId::ANY && new.0 != TypeId::ANY;
        for (id, name) in before.nameable(old.0, old.1) {
            match after.type_names.get(name) {
                Some(&it) if !after.types[it].is_abstract && after.derives(it, new.0, new.1) => {
                    self.push(Pair::Types(id, it), has_patterns && !before.types[id].is_simple)
                }
                _ => return Err(refused(name)),
            }
        }
        Ok(())
    }

    fn types(&mut self, old: TypeId, new: TypeId, is_compared: bool) -> Outcome {
        let (before, after) = (&self.old.rules.types[old], &self.new.rules.types[new]);
        let old_children = self.old.grammar.elements_in(before.body.model).collect();
        let new_children: Vec<_> = self.new.grammar.elements_in(after.body.model).collect();
        let is_shadowed = self.new.has_shadowed_wildcard(&new_children);
        let is_compared = is_compared && !is_shadowed;
        let is_same = self.old.hashes[before.body.model] == self.new.hashes[after.body.model]
            && (self.new.rules.constraints.is_empty()
                || before.attribute_defaults == after.attribute_defaults);
        if !is_compared && !is_same && !self.is_wider(old, new) {
            let name = before.name.as_ref().filter(|_| !is_shadowed);
            return Err(name.map_or(OTHER_DECLARATIONS.to_owned(), refused));
        }
        self.attribute_wildcards(old, new)?;
        self.pair_up(old_children, new_children, is_compared);
        Ok(())
    }

    /// Whether a simple type has only gained values, and no ID or key can tell.
    fn is_wider(&self, old: TypeId, new: TypeId) -> bool {
        let Some((narrow, wide)) = self.old.datatype(old).zip(self.new.datatype(new)) else {
            return false;
        };
        let has_role = |it: &SimpleType| it.has_role(Role::Id) || it.has_role(Role::Reference);
        wide.includes(narrow)
            && !has_role(wide)
            && !has_role(narrow)
            && self.new.rules.fields().iter().all(|(_, attribute)| attribute.is_some())
    }

    fn attribute_wildcards(&self, old: TypeId, new: TypeId) -> Outcome {
        let (Some(old), Some(new)) =
            (self.old.attribute_wildcard(old), self.new.attribute_wildcard(new))
        else {
            return Ok(());
        };
        let (before, after) = (self.old.rules, self.new.rules);
        if !checks_alike(old.1, new.1)? {
            return Ok(());
        }
        for name in before.global_attributes.keys().chain(after.global_attributes.keys()) {
            if [old.0, new.0].iter().all(|it| it.contains(&name.namespace, &name.local))
                && self.old.global_attribute(name) != self.new.global_attribute(name)
            {
                return Err(OTHER_DECLARATIONS.to_owned());
            }
        }
        Ok(())
    }
}

/// Whether the new wildcard checks anything, if it checks no more than the old one.
fn checks_alike(old: Process, new: Process) -> Result<bool, String> {
    match (old, new) {
        (_, Process::Skip) => Ok(false),
        (Process::Strict, _) | (Process::Lax, Process::Lax) => Ok(true),
        _ => Err("a wildcard checks more than it did".to_owned()),
    }
}

fn refused(name: &Name) -> String {
    format!("an `xsi:type` that names `{}` may be refused", name.local)
}

impl<'a> Version<'a> {
    /// Gives each model a hash that does not depend on the version's numbering. An element counts
    /// by its name alone, since the walk compares its declaration.
    fn new(grammar: &'a Grammar, rules: &'a Rules) -> Version<'a> {
        let hashes = grammar.bottom_up(|model, known: &PerModel<u64>| {
            let (mut hasher, mut parts) = (DefaultHasher::new(), Vec::new());
            grammar.for_each_part(model, |part| parts.push(known[part]));
            match *model {
                Model::Choice(_) | Model::Interleave(_) => parts.sort_unstable(),
                Model::List(items) => parts.push(known[items]),
                Model::Element(it) => grammar.elements[it].name.hash(&mut hasher),
                Model::Attribute(it) => {
                    let attribute = &grammar.attributes[it];
                    (&attribute.name, known[attribute.value]).hash(&mut hasher);
                }
                Model::Data(it) => grammar.datatypes[it].description().hash(&mut hasher),
                Model::Repeat { min, max, .. } => (min, max).hash(&mut hasher),
                Model::Leaf(ref leaf) => leaf.hash(&mut hasher),
                _ => {}
            }
            (std::mem::discriminant(model), parts).hash(&mut hasher);
            hasher.finish()
        });
        Version { grammar, rules, hashes }
    }

    /// All that decides what an identity constraint demands.
    fn meaning(&self, id: ConstraintId) -> String {
        let own = &self.rules.constraints[id];
        let target = match own.kind {
            ConstraintKind::Reference(key) => {
                let owners = self.grammar.elements.iter().filter(|(element, _)| {
                    let declared = self.rules.declarations.get(element);
                    declared.is_some_and(|it| it.constraints.contains(&key))
                });
                let owners: Vec<_> = owners.map(|(_, it)| (&it.name, &it.label)).collect();
                let key = &self.rules.constraints[key];
                format!("{:?}", (owners, &key.selector, &key.fields))
            }
            kind => format!("{kind:?}"),
        };
        format!("{:?}", (target, &own.selector, &own.fields))
    }

    /// Patterns let a wildcard admit a child that the validator would give to its declaration.
    fn has_shadowed_wildcard(&self, children: &[ElementId]) -> bool {
        let (wildcards, declared): (Vec<_>, Vec<_>) =
            children.iter().partition(|&&it| self.rules.is_wildcard(it));
        let name = |element: ElementId| &self.grammar.elements[element].name;
        wildcards.iter().any(|&it| declared.iter().any(|&other| overlap(name(it), name(other))))
    }

    fn datatype(&self, ty: TypeId) -> Option<&'a SimpleType> {
        let ty = Some(&self.rules.types[ty]).filter(|it| it.is_simple)?;
        match self.grammar.leaves(&self.grammar.models, ty.body.model)[..] {
            [only] if let Model::Data(it) = self.grammar.models[only] => {
                Some(&self.grammar.datatypes[it])
            }
            _ => None,
        }
    }

    fn attribute_wildcard(&self, ty: TypeId) -> Option<(&'a pleach_ir::NameClass, Process)> {
        let grammar = self.grammar;
        let leaves = grammar.leaves(&grammar.models, self.rules.types[ty].nil_body.model);
        leaves.into_iter().find_map(|leaf| {
            let Model::Attribute(it) = grammar.models[leaf] else { return None };
            Some((&grammar.attributes[it].name, *self.rules.attribute_wildcards.get(&it)?))
        })
    }

    fn global_attribute(&self, name: &Name) -> Option<u64> {
        Some(self.hashes[*self.rules.global_attributes.get(name)?])
    }
}
