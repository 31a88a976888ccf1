//! What a new version of an XSD may demand that its types do not show.

mod instances;

use std::fmt::Debug;

use pleach_ir::{Name, NameClass, Symbol};
use rustc_hash::FxHashSet;

use self::instances::Version;
use super::{ConstraintKind, Path, Rules, rules::Type, wildcards::Process};
use crate::{
    grammar::{Element, Grammar, Term},
    names::overlap,
    versions::Reading,
};

/// The elements, and perhaps their attributes, that a field of an identity constraint may select.
type Field<'a> = (&'a NameClass, Option<&'a NameClass>);

impl Rules {
    /// Words for a key or a wildcard of this schema that `old` does not have.
    pub(crate) fn demands_beyond(&self, grammar: &Grammar, old: &Grammar) -> Option<String> {
        let old_keys = old.xsd().map(|rules| rules.keys(old)).unwrap_or_default();
        if let Some((name, _)) =
            self.keys(grammar).into_iter().find(|key| !old_keys.iter().any(|it| it.1 == key.1))
        {
            return Some(format!("its identity constraint `{name}` is new"));
        }
        let fields = self.fields();
        if old.xsd().is_some_and(|it| it.defaults(old, &fields) != self.defaults(grammar, &fields))
        {
            return Some("an identity constraint compares other default values".to_owned());
        }
        let own = Version { grammar, rules: self };
        let before = old.xsd().map(|rules| Version { grammar: old, rules });
        if own.fixes_more(before) {
            return Some(
                "it fixes the text of an element that is mixed or has derived types".to_owned(),
            );
        }
        if let Some(name) = before.and_then(|before| own.lost_type(before)) {
            return Some(format!("an `xsi:type` that names `{name}` may be refused"));
        }
        let wildcards = self.checking_wildcards(grammar);
        let is_known = |before: &Rules| {
            let admitted = |name: &&Name| {
                wildcards.iter().any(|it| it.0.contains(&name.namespace, &name.local))
            };
            wildcards.is_subset(&before.checking_wildcards(old))
                && self
                    .global_elements
                    .keys()
                    .filter(admitted)
                    .all(|it| before.global_elements.contains_key(it))
                && self.global_attributes.iter().filter(|it| admitted(&it.0)).all(
                    |(name, &value)| {
                        let known = before.global_attributes.get(name);
                        known.is_some_and(|&it| Reading::of(old, it) == Reading::of(grammar, value))
                    },
                )
        };
        (!wildcards.is_empty() && !old.xsd().is_some_and(is_known)).then(|| {
            "its wildcards check their content against other declarations than before".to_owned()
        })
    }

    pub(crate) fn fields(&self) -> Vec<Field<'_>> {
        static ANY: NameClass = NameClass::Any;
        let mut all = Vec::new();
        for (_, constraint) in self.constraints.iter() {
            for Path { steps, attribute, is_descendant } in
                constraint.fields.iter().flat_map(|it| &it.1)
            {
                let selected =
                    constraint.selector.iter().map(|it| it.steps.last().filter(|_| !is_descendant));
                all.extend(
                    selected.map(|it| (steps.last().or(it).unwrap_or(&ANY), attribute.as_ref())),
                );
            }
        }
        all
    }

    /// The values that these fields take where a document gives none, each with its owner.
    fn defaults(&self, grammar: &Grammar, fields: &[Field]) -> FxHashSet<String> {
        let is_field = |name: &Name| {
            fields.iter().any(|it| it.1.is_some_and(|it| it.contains(&name.namespace, &name.local)))
        };
        let mut all = FxHashSet::default();
        let mut add = |owner: &dyn Debug, ty: &Type| {
            let defaults = ty.attribute_defaults.iter().filter(|it| is_field(&it.0));
            all.extend(defaults.map(|default| format!("{owner:?} {default:?}")));
        };
        self.types.iter().filter(|it| it.1.name.is_some()).for_each(|(_, ty)| add(&ty.name, ty));
        let mut of_elements = Vec::new();
        for (&id, declared) in &self.declarations {
            let Element { name, label, .. } = &grammar.elements[id];
            add(&(name, label), &self.types[declared.ty]);
            if fields.iter().any(|it| it.1.is_none() && overlap(it.0, name)) {
                of_elements.extend(
                    declared.default.iter().map(|it| format!("{name:?} {label:?} {}", it.text)),
                );
            }
        }
        all.extend(of_elements);
        all
    }

    /// The name of each identity constraint, and all that decides what it means.
    fn keys(&self, grammar: &Grammar) -> Vec<(Symbol, String)> {
        let declared =
            grammar.elements.iter().filter_map(|(id, it)| Some((it, self.declarations.get(&id)?)));
        let keys = declared.flat_map(|(element, declared)| {
            declared.constraints.iter().map(move |&id| {
                let own = &self.constraints[id];
                let (kind, target) = match own.kind {
                    ConstraintKind::Reference(key) => (None, &self.constraints[key]),
                    kind => (Some(kind), own),
                };
                let meaning = (
                    &element.name,
                    &element.label,
                    kind,
                    [own, target].map(|it| (&it.selector, &it.fields)),
                );
                (own.name.local.clone(), format!("{meaning:?}"))
            })
        });
        keys.collect()
    }

    /// What a leaf does with what it admits, if it is a wildcard.
    pub(crate) fn process(&self, leaf: &Term) -> Option<Process> {
        match leaf {
            Term::Element(it) => self.element_wildcards.get(it).copied(),
            Term::Attribute(it) => self.attribute_wildcards.get(it).copied(),
            _ => None,
        }
    }

    /// Whether a wildcard can lead to the declaration of an element.
    pub(crate) fn checks_elements(&self, grammar: &Grammar) -> bool {
        let admits = |class: &NameClass| {
            self.global_elements.keys().any(|name| class.contains(&name.namespace, &name.local))
        };
        self.checking_wildcards(grammar)
            .iter()
            .any(|&(class, _, attribute)| !attribute && admits(class))
    }

    /// The wildcards in use that do not skip what they admit, and whether each is for attributes.
    fn checking_wildcards<'a>(
        &self,
        grammar: &'a Grammar,
    ) -> FxHashSet<(&'a NameClass, Process, bool)> {
        let variations: FxHashSet<_> =
            self.declarations.keys().filter_map(|&it| self.variation(it)).collect();
        let derived =
            variations.into_iter().flat_map(|it| self.derived_forms(it)).map(|(_, body)| body.term);
        let bodies: FxHashSet<_> = self
            .declarations
            .keys()
            .map(|&it| grammar.elements[it].body.term)
            .chain(derived)
            .collect();
        let leaves = bodies.into_iter().flat_map(|body| grammar.leaves(&grammar.terms, body));
        let wildcards = leaves.filter_map(|leaf| {
            let process = self.process(&grammar.terms[leaf])?;
            match grammar.terms[leaf] {
                Term::Element(it) => Some((&grammar.elements[it].name, process, false)),
                Term::Attribute(it) => Some((&grammar.attributes[it].name, process, true)),
                _ => None,
            }
        });
        wildcards.filter(|wildcard| wildcard.1 != Process::Skip).collect()
    }
}
