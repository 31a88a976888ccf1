//! What a new version of an XSD may demand that its types do not show.

mod pairs;

use std::fmt::Debug;

use pleach_ir::{Name, NameClass};
use rustc_hash::FxHashSet;

use super::{KeyPath, Rules, rules::Type, wildcards::Process};
use crate::{
    Schema,
    export::bodies,
    grammar::{Element, Grammar, Model},
    names::overlap,
};

const FIXED_TEXT: &str = "it fixes the text of an element that is mixed or has derived types";

/// The elements, and perhaps their attributes, that a field of an identity constraint may select.
type Field<'a> = (&'a NameClass, Option<&'a NameClass>);

impl Rules {
    /// Words for something that `new`, whose rules these are, demands and `old` does not.
    pub(crate) fn demands_beyond(&self, new: &Schema, old: &Schema) -> Option<String> {
        let Some(before) = old.grammar.xsd() else {
            return self.demands_beyond_patterns(&new.grammar);
        };
        if let Err(words) = pairs::compare((old, before), (new, self)) {
            return Some(words);
        }
        let fields = self.fields();
        (before.defaults(&old.grammar, &fields) != self.defaults(&new.grammar, &fields))
            .then(|| "an identity constraint compares other default values".to_owned())
    }

    /// A schema of another kind has no keys, no `xsi:type`, and no wildcards that check.
    fn demands_beyond_patterns(&self, grammar: &Grammar) -> Option<String> {
        if let Some((_, key)) = self.constraints.iter().next() {
            return Some(format!("its identity constraint `{}` is new", key.name.local));
        }
        for (id, _) in grammar.elements.iter() {
            let Some(declared) = self.declarations.get(&id) else { continue };
            if declared.is_fixed() && !self.types[declared.ty].has_simple_content {
                return Some(FIXED_TEXT.to_owned());
            }
            let mut leaves =
                bodies(grammar, id).flat_map(|it| grammar.leaves(&grammar.models, it.model));
            if leaves
                .any(|it| self.process(&grammar.models[it]).is_some_and(|it| it != Process::Skip))
            {
                return Some(pairs::OTHER_DECLARATIONS.to_owned());
            }
        }
        None
    }

    pub(crate) fn fields(&self) -> Vec<Field<'_>> {
        static ANY: NameClass = NameClass::Any;
        let mut all = Vec::new();
        for (_, constraint) in self.constraints.iter() {
            for KeyPath { steps, attribute, is_descendant } in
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
        for (_, ty) in self.types.iter().filter(|it| it.1.name.is_some()) {
            add(&ty.name, ty);
        }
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

    /// What a leaf does with what it admits, if it is a wildcard.
    pub(crate) fn process(&self, leaf: &Model) -> Option<Process> {
        match leaf {
            Model::Element(it) => self.element_wildcards.get(it).copied(),
            Model::Attribute(it) => self.attribute_wildcards.get(it).copied(),
            _ => None,
        }
    }
}
