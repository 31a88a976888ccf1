//! What an XSD's types say of `xsi:type` and `xsi:nil`, and what they leave unsaid.

use std::sync::Arc;

use pleach_ir::{
    Attribute, Attributes, Datatype, Name, NameClass, Sample, Symbol, Value, XSI_NAMESPACE,
};
use rustc_hash::FxHashSet;

use super::{ConstraintKind, Rules, rules::TypeId, wildcards::Process};
use crate::grammar::{Body, ElementId, Grammar, Term};

impl Rules {
    /// Every body that a valid element can have, with the `xsi:` attributes that choose it.
    pub(crate) fn forms(&self, element: ElementId, body: Body) -> Vec<(Vec<Attributes>, Body)> {
        let Some(declared) = self.declarations.get(&element).filter(|it| !it.is_abstract) else {
            return Vec::new();
        };
        let own = &self.types[declared.ty];
        let (name, optional) = (
            |local: &str| NameClass::Name(Name::new(XSI_NAMESPACE, local)),
            |it| Attributes::Optional(Box::new(it)),
        );
        let one = |name, value| Attributes::One(Attribute { name, value });
        let naming = |ty: &Name| {
            let description =
                format!("the name of the type {{{}}}{}", ty.namespace, ty.local).into();
            let datatype = Datatype {
                description,
                allows_empty: false,
                sample: Sample::Text(ty.local.clone()),
            };
            one(name("type"), Value::Data(Arc::new(datatype)))
        };
        // A simple type only narrows its base, and every type narrows `anyType`.
        let alternatives =
            if declared.ty == TypeId::ANY { Vec::new() } else { self.alternatives(declared) };
        let own_name =
            own.name.as_ref().or_else(|| self.types[*alternatives.first()?].name.as_ref());
        let mut choices = Vec::new();
        if !own.is_abstract {
            choices.push((own_name.map(|it| optional(naming(it))), body, own.nil_body));
        }
        let complex = alternatives.iter().map(|&ty| &self.types[ty]).filter(|ty| !ty.is_simple);
        choices.extend(complex.map(|ty| (ty.name.as_ref().map(naming), ty.body, ty.nil_body)));

        let locations =
            NameClass::Union(vec![name("schemaLocation"), name("noNamespaceSchemaLocation")]);
        let locations = optional(one(locations, Value::Any));
        let nil =
            |values: [&str; 2]| one(name("nil"), Value::Tokens(values.map(Symbol::from).into()));
        let can_be_nil =
            declared.is_nillable && !declared.default.as_ref().is_some_and(|it| it.is_fixed);
        let mut forms = Vec::new();
        for (naming, body, nil_body) in choices {
            let with = |nil: Option<Attributes>| {
                nil.into_iter().chain(naming.clone()).chain([locations.clone()]).collect()
            };
            forms.push((with(declared.is_nillable.then(|| optional(nil(["false", "0"])))), body));
            if can_be_nil {
                forms.push((with(Some(nil(["true", "1"]))), nil_body));
            }
        }
        forms
    }

    /// Words for a key or a wildcard of this schema that `old` does not have.
    pub(crate) fn demands_beyond(&self, grammar: &Grammar, old: &Grammar) -> Option<String> {
        let old_keys = old.xsd().map(|rules| rules.keys(old)).unwrap_or_default();
        if let Some((name, _)) =
            self.keys(grammar).into_iter().find(|key| !old_keys.iter().any(|it| it.1 == key.1))
        {
            return Some(format!("its identity constraint `{name}` is new"));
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
                && self
                    .global_attributes
                    .keys()
                    .filter(admitted)
                    .all(|it| before.global_attributes.contains_key(it))
        };
        (!wildcards.is_empty() && !old.xsd().is_some_and(is_known)).then(|| {
            "its wildcards check their content against other declarations than before".to_owned()
        })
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

    /// The wildcards in use that do not skip what they admit, and whether each is for attributes.
    fn checking_wildcards<'a>(
        &self,
        grammar: &'a Grammar,
    ) -> FxHashSet<(&'a NameClass, Process, bool)> {
        let forms = grammar.elements.iter().flat_map(|(id, element)| self.forms(id, element.body));
        let bodies: FxHashSet<_> = forms.map(|(_, body)| body.term).collect();
        let leaves = bodies.into_iter().flat_map(|body| grammar.leaves(&grammar.terms, body));
        let wildcards = leaves.filter_map(|leaf| match grammar.terms[leaf] {
            Term::Element(it) => {
                Some((&grammar.elements[it].name, *self.element_wildcards.get(&it)?, false))
            }
            Term::Attribute(it) => {
                Some((&grammar.attributes[it].name, *self.attribute_wildcards.get(&it)?, true))
            }
            _ => None,
        });
        wildcards.filter(|wildcard| wildcard.1 != Process::Skip).collect()
    }
}
