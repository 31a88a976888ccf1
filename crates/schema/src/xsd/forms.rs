//! What an XSD's types say of `xsi:type` and `xsi:nil`.

use std::sync::{Arc, LazyLock};

use pleach_ir::{Attributes, Datatype, Name, NameClass, Sample, Symbol, Value, XSI_NAMESPACE};

use super::{
    Rules,
    rules::{Derivations, TypeId},
};
use crate::grammar::{Body, ElementId};

/// A body that an element can have, with the `xsi:` attributes that choose it.
pub(crate) type Form = (Vec<Attributes>, Body);

/// All that decides which other forms an element can take. Many elements share one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct FormKey {
    ty: TypeId,
    blocked: Derivations,
    is_nillable: bool,
    is_fixed: bool,
}

impl Rules {
    /// `None` for a wildcard or an abstract element, which have no forms at all.
    pub(crate) fn form_key(&self, element: ElementId) -> Option<FormKey> {
        let declared = self.declarations.get(&element).filter(|it| !it.is_abstract)?;
        Some(FormKey {
            ty: declared.ty,
            blocked: self.blocked(declared),
            is_nillable: declared.is_nillable,
            is_fixed: declared.is_fixed(),
        })
    }

    /// The forms of the declared type, and of the simple types that only narrow it.
    pub(crate) fn own_forms(&self, form_key: FormKey, body: Body) -> Vec<Form> {
        let own = &self.types[form_key.ty];
        let name =
            self.with_members(form_key.ty).into_iter().find_map(|it| self.types[it].name.as_ref());
        if own.is_abstract {
            Vec::new()
        } else {
            form_key.forms(name.map(|it| naming(it).optional()), body, own.nil_body)
        }
    }

    /// The forms of the complex types that `xsi:type` can name. Those all narrow `anyType`.
    pub(crate) fn derived_forms(&self, form_key: FormKey) -> Vec<Form> {
        let derived = if form_key.ty == TypeId::ANY {
            Vec::new()
        } else {
            self.alternatives(form_key.ty, form_key.blocked)
        };
        let complex = derived.into_iter().map(|ty| &self.types[ty]).filter(|ty| !ty.is_simple);
        complex
            .flat_map(|ty| form_key.forms(ty.name.as_ref().map(naming), ty.body, ty.nil_body))
            .collect()
    }

    /// Whether two datatypes are those of `xsi:type`, and the wide one stands for the other too.
    /// The name of a complex type has a form of its own, unless the declared type is `anyType`.
    pub(crate) fn widens_naming(&self, wide: &Datatype, narrow: &Datatype) -> bool {
        let named = |data: &Datatype| {
            let mut all = self.type_names.iter();
            all.find(|(name, _)| *data.description == naming_description(name)).map(|it| *it.1)
        };
        let pair = named(narrow).zip(named(wide));
        pair.is_some_and(|(narrow, wide)| {
            (self.types[narrow].is_simple || wide == TypeId::ANY)
                && self.derives(narrow, wide, Derivations::default())
        })
    }
}

impl FormKey {
    fn forms(self, naming: Option<Attributes>, body: Body, nil_body: Body) -> Vec<Form> {
        static LOCATIONS: LazyLock<Attributes> = LazyLock::new(|| {
            let name = NameClass::Union(vec![
                instance("schemaLocation"),
                instance("noNamespaceSchemaLocation"),
            ]);
            Attributes::one(name, Value::Any).optional()
        });
        let nil = |values: [&str; 2]| {
            Attributes::one(instance("nil"), Value::Tokens(values.map(Symbol::from).into()))
        };
        let with = |nil: Option<Attributes>| {
            nil.into_iter().chain(naming.clone()).chain([LOCATIONS.clone()]).collect()
        };
        let mut forms =
            vec![(with(self.is_nillable.then(|| nil(["false", "0"]).optional())), body)];
        if self.is_nillable && !self.is_fixed {
            forms.push((with(Some(nil(["true", "1"]))), nil_body));
        }
        forms
    }
}

/// The `xsi:` attributes of an element that names some type or other.
pub(crate) fn any_naming() -> [Attributes; 2] {
    let any = |name| Attributes::one(name, Value::Any);
    [any(instance("type")), any(NameClass::Namespace(XSI_NAMESPACE.into())).optional()]
}

/// Forbids `xsi:type` and `xsi:nil` where a form does not name them. No wildcard admits them.
pub(crate) fn forbid_unnamed(attributes: &mut Vec<Attributes>) {
    for name in ["type", "nil"].map(instance) {
        let names = |item: &Attributes| matches!(item, Attributes::One(it) if it.name == name);
        let is_named = attributes.iter().any(|item| match item {
            Attributes::Optional(inner) => names(inner),
            _ => names(item),
        });
        if !is_named {
            attributes.push(Attributes::one(name, Value::Strings(Vec::new())).optional());
        }
    }
}

fn naming(ty: &Name) -> Attributes {
    let description = naming_description(ty).into();
    let datatype = Datatype {
        description,
        allows_empty: false,
        sample: Sample::Text(ty.local.clone()),
        members: Default::default(),
    };
    Attributes::one(instance("type"), Value::Data(Arc::new(datatype)))
}

fn naming_description(ty: &Name) -> String {
    format!("the name of the type {{{}}}{}", ty.namespace, ty.local)
}

fn instance(local: &str) -> NameClass {
    NameClass::Name(Name::new(XSI_NAMESPACE, local))
}
