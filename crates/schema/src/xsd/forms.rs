//! What an XSD's types say of `xsi:type` and `xsi:nil`, and what they leave unsaid.

use std::sync::{Arc, LazyLock};

use pleach_ir::{
    Attribute, Attributes, Datatype, Name, NameClass, Sample, Symbol, Value, XSI_NAMESPACE,
};
use rustc_hash::FxHashSet;

use super::{
    ConstraintKind, Rules,
    rules::{Methods, TypeId},
    wildcards::Process,
};
use crate::grammar::{Body, ElementId, Grammar, Term};

/// A body that an element can have, with the `xsi:` attributes that choose it.
pub(crate) type Form = (Vec<Attributes>, Body);

/// All that decides which other forms an element can take. Many elements share one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Variation {
    ty: TypeId,
    blocked: Methods,
    is_nillable: bool,
    is_fixed: bool,
}

impl Rules {
    /// `None` for a wildcard or an abstract element, which have no forms at all.
    pub(crate) fn variation(&self, element: ElementId) -> Option<Variation> {
        let declared = self.declarations.get(&element).filter(|it| !it.is_abstract)?;
        let is_fixed = declared.default.as_ref().is_some_and(|it| it.is_fixed);
        Some(Variation {
            ty: declared.ty,
            blocked: self.blocked(declared),
            is_nillable: declared.is_nillable,
            is_fixed,
        })
    }

    /// The forms of the declared type, and of the simple types that only narrow it.
    pub(crate) fn own_forms(&self, variation: Variation, body: Body) -> Vec<Form> {
        let own = &self.types[variation.ty];
        let name =
            self.with_members(variation.ty).into_iter().find_map(|it| self.types[it].name.as_ref());
        match own.is_abstract {
            true => Vec::new(),
            false => variation.forms(name.map(|it| optional(naming(it))), body, own.nil_body),
        }
    }

    /// The forms of the complex types that `xsi:type` can name. Those all narrow `anyType`.
    pub(crate) fn derived_forms(&self, variation: Variation) -> Vec<Form> {
        let derived = if variation.ty == TypeId::ANY {
            Vec::new()
        } else {
            self.alternatives(variation.ty, variation.blocked)
        };
        let complex = derived.into_iter().map(|ty| &self.types[ty]).filter(|ty| !ty.is_simple);
        complex
            .flat_map(|ty| variation.forms(ty.name.as_ref().map(naming), ty.body, ty.nil_body))
            .collect()
    }

    /// Whether two datatypes are those of `xsi:type`, and the wide one has a base of the other.
    pub(crate) fn widens_naming(&self, wide: &Datatype, narrow: &Datatype) -> bool {
        let named = |data: &Datatype| {
            let mut all = self.type_names.iter();
            all.find(|(name, _)| *data.description == naming_description(name)).map(|it| *it.1)
        };
        let pair = named(narrow).zip(named(wide));
        pair.is_some_and(|(narrow, wide)| self.derives(narrow, wide, Methods::default()))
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

impl Variation {
    fn forms(self, naming: Option<Attributes>, body: Body, nil_body: Body) -> Vec<Form> {
        static LOCATIONS: LazyLock<Attributes> = LazyLock::new(|| {
            let name = NameClass::Union(vec![
                instance("schemaLocation"),
                instance("noNamespaceSchemaLocation"),
            ]);
            optional(Attributes::One(Attribute { name, value: Value::Any }))
        });
        let nil = |values: [&str; 2]| {
            Attributes::One(Attribute {
                name: instance("nil"),
                value: Value::Tokens(values.map(Symbol::from).into()),
            })
        };
        let with = |nil: Option<Attributes>| {
            nil.into_iter().chain(naming.clone()).chain([LOCATIONS.clone()]).collect()
        };
        let mut forms = vec![(with(self.is_nillable.then(|| optional(nil(["false", "0"])))), body)];
        if self.is_nillable && !self.is_fixed {
            forms.push((with(Some(nil(["true", "1"]))), nil_body));
        }
        forms
    }
}

/// The `xsi:` attributes of an element that names some type or other.
pub(crate) fn any_naming() -> [Attributes; 2] {
    let any = |name| Attributes::One(Attribute { name, value: Value::Any });
    [any(instance("type")), optional(any(NameClass::Namespace(XSI_NAMESPACE.into())))]
}

fn naming(ty: &Name) -> Attributes {
    let description = naming_description(ty).into();
    let datatype =
        Datatype { description, allows_empty: false, sample: Sample::Text(ty.local.clone()) };
    Attributes::One(Attribute { name: instance("type"), value: Value::Data(Arc::new(datatype)) })
}

fn naming_description(ty: &Name) -> String {
    format!("the name of the type {{{}}}{}", ty.namespace, ty.local)
}

fn instance(local: &str) -> NameClass {
    NameClass::Name(Name::new(XSI_NAMESPACE, local))
}

fn optional(item: Attributes) -> Attributes {
    Attributes::Optional(Box::new(item))
}
