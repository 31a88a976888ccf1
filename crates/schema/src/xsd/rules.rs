//! The part of an XSD that lies outside its grammar: which type an element takes in a document.

use std::{hash::Hash, sync::Arc};

use pleach_datatypes::{
    Context, SimpleType, TypedValue, resolve_name,
    words::{excerpt, list, suggestion},
};
use pleach_ir::{Layout, Name, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Constraint, ConstraintId, NAMESPACE,
    assertions::{Alternative, Test},
    types::Content,
    wildcards::{Process, Wildcard},
};
use crate::{
    arena::{Arena, id},
    grammar::{AttributeId, Body, ElementId, Grammar, Model, ModelId},
};

id!(TypeId for Type);

impl TypeId {
    pub(super) const ANY: TypeId = TypeId(0);
    pub(super) const ANY_SIMPLE: TypeId = TypeId(1);
}

#[derive(Debug, Default)]
pub(crate) struct Rules {
    pub(crate) constraints: Arena<Constraint>,
    pub(super) types: Arena<Type>,
    pub(super) type_names: FxHashMap<Name, TypeId>,
    pub(super) declarations: FxHashMap<ElementId, Declared>,
    pub(super) global_elements: FxHashMap<Name, ElementId>,
    /// The model for the value of each.
    pub(super) global_attributes: FxHashMap<Name, ModelId>,
    pub(super) element_wildcards: FxHashMap<ElementId, Process>,
    pub(super) attribute_wildcards: FxHashMap<AttributeId, Process>,
    pub(crate) has_assertions: bool,
    /// The simple types that have assertions, by the models for their values.
    pub(crate) asserted_values: FxHashMap<ModelId, TypeId>,
    /// The leaf for each wildcard of elements (`false`) or attributes.
    wildcards: FxHashMap<(Wildcard, bool), ModelId>,
}

#[derive(Debug, Default)]
pub(crate) struct Type {
    /// Only a type with a name can be chosen by `xsi:type`.
    pub(super) name: Option<Name>,
    pub(super) base: Option<TypeId>,
    pub(super) method: Derivations,
    /// The types that are directly derived from it.
    pub(super) derived: Vec<TypeId>,
    /// Those of a union.
    pub(super) members: Vec<TypeId>,
    pub(super) block: Derivations,
    pub(super) is_abstract: bool,
    pub(super) is_simple: bool,
    pub(super) has_simple_content: bool,
    pub(super) body: Body,
    pub(super) nil_body: Body,
    pub(super) attribute_defaults: Vec<(Name, TypedValue)>,
    /// Those of its bases hold too.
    pub(super) assertions: Vec<Test>,
    /// What it says of a global element where it refers to it.
    pub(super) notes: Vec<(ElementId, Arc<str>)>,
}

/// What an element declaration says beside its name.
#[derive(Debug)]
pub(super) struct Declared {
    pub(super) ty: TypeId,
    pub(super) is_abstract: bool,
    pub(super) is_nillable: bool,
    pub(super) block: Derivations,
    pub(super) default: Option<DefaultValue>,
    pub(super) constraints: Vec<ConstraintId>,
    pub(super) alternatives: Vec<Alternative>,
}

#[derive(Debug)]
pub(crate) struct DefaultValue {
    pub(crate) text: Symbol,
    pub(crate) is_fixed: bool,
}

/// A set of ways for one thing to stand for another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Derivations(u8);

/// What an element's `xsi:` attributes say. A value that means nothing is kept as an `Err`.
#[derive(Default)]
pub(crate) struct Xsi {
    ty: Option<Result<Name, String>>,
    nil: Option<Result<bool, String>>,
    /// What a type alternative has chosen, for which `xsi:type` may still name another.
    pub(crate) chosen: Option<TypeId>,
}

/// The declaration and the type that an element of a document has.
#[derive(Clone, Copy)]
pub(crate) struct Typing {
    declaration: Option<ElementId>,
    pub(crate) ty: TypeId,
    pub(crate) has_default: bool,
    pub(crate) is_nil: bool,
}

impl Declared {
    pub(super) fn is_fixed(&self) -> bool {
        self.default.as_ref().is_some_and(|it| it.is_fixed)
    }
}

impl Derivations {
    pub(super) const EXTENSION: Derivations = Derivations(1);
    pub(super) const RESTRICTION: Derivations = Derivations(2);
    pub(super) const SUBSTITUTION: Derivations = Derivations(4);

    pub(super) fn parse(words: &str) -> Derivations {
        let each = words.split_ascii_whitespace().map(|word| match word {
            "extension" => Derivations::EXTENSION,
            "restriction" => Derivations::RESTRICTION,
            "substitution" => Derivations::SUBSTITUTION,
            _ => Derivations(if word == "#all" { 7 } else { 0 }),
        });
        each.fold(Derivations::default(), Derivations::with)
    }

    pub(super) fn with(self, other: Derivations) -> Derivations {
        Derivations(self.0 | other.0)
    }

    pub(super) fn meets(self, other: Derivations) -> bool {
        self.0 & other.0 != 0
    }
}

impl Xsi {
    pub(crate) fn is_built_in(local: &str) -> bool {
        matches!(local, "type" | "nil" | "schemaLocation" | "noNamespaceSchemaLocation")
    }

    /// Takes note of the attribute `xsi:local`.
    pub(crate) fn read(&mut self, local: &str, value: &str, context: &dyn Context) {
        let value = value.trim_ascii();
        match (local, value) {
            ("type", _) => {
                let name = resolve_name(value, context)
                    .map(|(namespace, local)| Name::new(namespace, local));
                self.ty = Some(name.ok_or_else(|| excerpt(value)));
            }
            ("nil", "true" | "1") => self.nil = Some(Ok(true)),
            ("nil", "false" | "0") => self.nil = Some(Ok(false)),
            ("nil", _) => self.nil = Some(Err(excerpt(value))),
            _ => {}
        }
    }

    pub(crate) fn is_plain(&self) -> bool {
        self.ty.is_none() && self.nil.is_none()
    }

    pub(crate) fn has_type(&self) -> bool {
        self.ty.is_some()
    }
}

impl Rules {
    /// The rules of the empty schema, and the content of each built-in type.
    pub(super) fn new(grammar: &mut Grammar) -> (Rules, FxHashMap<TypeId, Content>) {
        let (mut rules, mut contents) = (Rules::default(), FxHashMap::default());
        let namespace = Symbol::from(NAMESPACE);
        let name = |local: &str| Name::new(namespace.clone(), local);
        let any = rules.add_type(Some(name("anyType")), None, Derivations::RESTRICTION, false);
        contents.insert(any, Content::any(&mut rules, grammar));
        for (local, base) in SimpleType::builtin_names() {
            let base = rules.type_names.get(&name(base)).copied();
            let id = rules.add_type(Some(name(local)), base, Derivations::RESTRICTION, true);
            contents.extend(
                SimpleType::builtin(local).map(|it| (id, Content::simple(it.into(), grammar))),
            );
        }
        let mut ids: Vec<_> = contents.keys().copied().collect();
        ids.sort();
        for id in ids {
            contents[&id].complete(id, &mut rules, grammar);
        }
        rules.element_wildcard(Wildcard::any(Process::Strict), grammar);
        (rules, contents)
    }

    pub(super) fn add_type(
        &mut self,
        name: Option<Name>,
        base: Option<TypeId>,
        method: Derivations,
        is_simple: bool,
    ) -> TypeId {
        let ty = Type { name: name.clone(), base, method, is_simple, ..Type::default() };
        let id = self.types.push(ty);
        self.type_names.extend(name.map(|name| (name, id)));
        if let Some(base) = base {
            self.types[base].derived.push(id);
        }
        id
    }

    pub(super) fn element_wildcard(
        &mut self,
        wildcard: Wildcard,
        grammar: &mut Grammar,
    ) -> ModelId {
        let key = (wildcard, false);
        if key.0.is_empty() || self.wildcards.contains_key(&key) {
            return self.wildcards.get(&key).copied().unwrap_or(ModelId::FAIL);
        }
        let element = grammar.element(key.0.class(), None);
        let (leaf, process) = (grammar.models.intern(Model::Element(element)), key.0.process);
        self.element_wildcards.insert(element, process);
        self.wildcards.insert(key, leaf);
        if process == Process::Skip {
            let attributes = self.attribute_wildcard(Wildcard::any(process), grammar);
            let children = self.element_wildcard(Wildcard::any(process), grammar);
            let children = grammar.models.mixed([children]);
            grammar.elements[element].body = Body::new(grammar.models.then(attributes, children));
        }
        leaf
    }

    /// Any number of attributes that the wildcard admits.
    pub(super) fn attribute_wildcard(
        &mut self,
        wildcard: Wildcard,
        grammar: &mut Grammar,
    ) -> ModelId {
        if wildcard.is_empty() {
            return ModelId::EMPTY;
        }
        let leaf = *self.wildcards.entry((wildcard, true)).or_insert_with_key(|(wildcard, _)| {
            let leaf = grammar.attribute(wildcard.class(), ModelId::TEXT, None, None);
            if let Model::Attribute(attribute) = grammar.models[leaf] {
                self.attribute_wildcards.insert(attribute, wildcard.process);
            }
            leaf
        });
        grammar.models.star(leaf)
    }

    /// A root needs no declaration if it names its type.
    pub(crate) fn undeclared_root(&self) -> ModelId {
        self.wildcards[&(Wildcard::any(Process::Strict), false)]
    }

    pub(crate) fn is_wildcard(&self, element: ElementId) -> bool {
        self.element_wildcards.contains_key(&element)
    }

    /// The model for the value of an attribute that a wildcard admits, if its name decides it.
    pub(crate) fn wildcard_value(&self, attribute: AttributeId, name: &Name) -> Option<ModelId> {
        let declared = self.global_attributes.get(name).copied();
        match self.attribute_wildcards.get(&attribute)? {
            Process::Strict => declared.or(Some(ModelId::FAIL)),
            Process::Lax => declared,
            Process::Skip => None,
        }
    }

    /// What the type of `parent`, or a base of that, says of a global element among its children.
    pub(crate) fn note(&self, parent: ElementId, child: &Name) -> Option<&Arc<str>> {
        let (own, child) = (self.declarations.get(&parent)?.ty, self.global_elements.get(child)?);
        let mut notes = self.ancestry(own).flat_map(|it| &self.types[it].notes);
        notes.find(|it| it.0 == *child).map(|it| &it.1)
    }

    pub(crate) fn has_notes(&self) -> bool {
        self.types.iter().any(|(_, it)| !it.notes.is_empty())
    }

    pub(crate) fn default_value(&self, element: ElementId) -> Option<&DefaultValue> {
        self.declarations.get(&element)?.default.as_ref()
    }

    pub(crate) fn default_of(&self, typing: Typing) -> Option<&DefaultValue> {
        self.default_value(typing.declaration.filter(|_| typing.has_default)?)
    }

    pub(crate) fn constraints_of(&self, typing: Typing) -> &[ConstraintId] {
        typing.declaration.map_or(&[], |element| &self.declarations[&element].constraints)
    }

    pub(crate) fn alternatives_of(&self, typing: Typing) -> &[Alternative] {
        typing.declaration.map_or(&[], |element| &self.declarations[&element].alternatives)
    }

    pub(crate) fn assertions_of(&self, ty: TypeId) -> impl Iterator<Item = &Test> {
        self.ancestry(ty).flat_map(|it| &self.types[it].assertions)
    }

    pub(crate) fn attribute_defaults(&self, typing: Typing) -> &[(Name, TypedValue)] {
        &self.types[typing.ty].attribute_defaults
    }

    pub(crate) fn has_simple_content(&self, typing: Typing) -> bool {
        self.types[typing.ty].has_simple_content
    }

    /// The body that an element of this name must have, or words that follow its name and say
    /// why it can have none.
    pub(crate) fn assess(
        &self,
        grammar: &Grammar,
        element: ElementId,
        name: &Name,
        instance: &Xsi,
    ) -> Result<(Body, Option<Typing>), String> {
        let declaration =
            match (self.element_wildcards.get(&element), self.global_elements.get(name)) {
                (None, _) => Some(element),
                (Some(Process::Skip), _) => return Ok((grammar.elements[element].body, None)),
                (Some(Process::Strict), None) if !instance.has_type() => {
                    return Err("needs a declaration here, and the schema has none".to_owned());
                }
                (Some(_), global) => global.copied(),
            };
        let declared = declaration.map(|element| &self.declarations[&element]);
        if declared.is_some_and(|it| it.is_abstract) {
            return Err("is abstract; use an element of its substitution group".to_owned());
        }
        let own_type = declared.map_or(TypeId::ANY, |it| it.ty);
        let chosen = instance.chosen.unwrap_or(own_type);
        let ty = instance.ty.as_ref().map_or(Ok(chosen), |name| self.named_type(name, declared))?;
        if instance.chosen.is_some() && !self.derives(ty, chosen, Derivations::default()) {
            return Err(
                "names a type that is not derived from the one its attributes choose".to_owned()
            );
        }
        if self.types[ty].is_abstract {
            let choices = declared.map(|it| self.nameable(it.ty, self.blocked(it)));
            let choices: Vec<_> = choices
                .into_iter()
                .flatten()
                .map(|(_, name)| format!("`{}`", name.local))
                .collect();
            let cause = match &instance.ty {
                Some(Ok(name)) => format!("names the type `{}`, which is abstract", name.local),
                _ => "has an abstract type".to_owned(),
            };
            return Err(if choices.is_empty() {
                format!("{cause}, and the schema has no other that it could name")
            } else {
                format!("{cause}; its `xsi:type` must name {}", list(choices, "or"))
            });
        }
        let default = declared.and_then(|it| it.default.as_ref());
        let is_nil = match (&instance.nil, declared) {
            (None, _) | (Some(Ok(_)), None) => false,
            (Some(Err(value)), _) => {
                return Err(format!("has \"{value}\" for `xsi:nil`; expected `true` or `false`"));
            }
            (_, Some(declared)) if !declared.is_nillable => {
                return Err("is not nillable, and cannot have `xsi:nil`".to_owned());
            }
            (Some(Ok(true)), _) if default.is_some_and(|it| it.is_fixed) => {
                return Err("has a fixed value, and cannot be nil".to_owned());
            }
            (Some(Ok(is_nil)), _) => *is_nil,
        };
        let body = match declaration {
            _ if is_nil => self.types[ty].nil_body,
            Some(element) if ty == own_type => grammar.elements[element].body,
            _ => self.types[ty].body,
        };
        Ok((
            body,
            Some(Typing { declaration, ty, has_default: default.is_some() && !is_nil, is_nil }),
        ))
    }

    fn named_type(
        &self,
        name: &Result<Name, String>,
        declared: Option<&Declared>,
    ) -> Result<TypeId, String> {
        let name = name.as_ref().map_err(|value| {
            format!("has \"{value}\" for `xsi:type`; expected a name whose prefix is bound")
        })?;
        let Some(&ty) = self.type_names.get(name) else {
            let suggestion = suggestion(&name.local, self.type_names.keys().map(|it| &*it.local));
            return Err(format!(
                "names the type `{}`, which is not in the namespace \"{}\"{suggestion}",
                name.local, name.namespace
            ));
        };
        match declared {
            Some(declared) if !self.derives(ty, declared.ty, Derivations::default()) => {
                Err(format!("names the type `{}`, which is not derived from its own", name.local))
            }
            Some(declared) if !self.derives(ty, declared.ty, self.blocked(declared)) => {
                Err(format!("names the type `{}`, whose use here the schema blocks", name.local))
            }
            _ => Ok(ty),
        }
    }

    pub(super) fn blocked(&self, declared: &Declared) -> Derivations {
        declared.block.with(self.types[declared.ty].block)
    }

    /// The type, its base, the base of that, and so on.
    pub(super) fn ancestry(&self, ty: TypeId) -> impl Iterator<Item = TypeId> {
        std::iter::successors(Some(ty), |&it| self.types[it].base)
    }

    /// Whether `ty` may stand for `ancestor` without a step that is `blocked`.
    pub(super) fn derives(&self, ty: TypeId, ancestor: TypeId, blocked: Derivations) -> bool {
        let stand_ins = self.with_members(ancestor);
        for step in self.ancestry(ty) {
            if step == ancestor {
                return true;
            } else if blocked.meets(self.types[step].method) {
                return false;
            } else if stand_ins.contains(&step) {
                return true;
            }
        }
        false
    }

    /// The type and, if it is a union, its members at any depth.
    pub(super) fn with_members(&self, ty: TypeId) -> Vec<TypeId> {
        reachable(vec![ty], |ty| &self.types[ty].members)
    }

    /// Every type that `xsi:type` can name on an element of the type `declared`.
    pub(super) fn nameable(&self, declared: TypeId, blocked: Derivations) -> Vec<(TypeId, &Name)> {
        let own = Some(declared).filter(|&it| !self.types[it].is_abstract);
        let all = own.into_iter().chain(self.alternatives(declared, blocked));
        all.filter_map(|it| Some((it, self.types[it].name.as_ref()?))).collect()
    }

    /// The other types that `xsi:type` can give to an element of the type `declared`.
    pub(super) fn alternatives(&self, declared: TypeId, blocked: Derivations) -> Vec<TypeId> {
        let mut all = reachable(self.with_members(declared), |ty| &self.types[ty].derived);
        all.retain(|&ty| {
            let is_usable = self.types[ty].name.is_some() && !self.types[ty].is_abstract;
            ty != declared && is_usable && self.derives(ty, declared, blocked)
        });
        all
    }
}

pub(super) fn reachable<'a, T: Copy + Eq + Hash + 'a>(
    mut found: Vec<T>,
    next: impl Fn(T) -> &'a [T],
) -> Vec<T> {
    let mut seen = FxHashSet::default();
    let mut index = 0;
    while let Some(&item) = found.get(index) {
        found.extend(next(item).iter().filter(|&&it| seen.insert(it)));
        index += 1;
    }
    found
}

/// Empty content, which in XSD may hold comments and instructions but no whitespace.
pub(super) fn empty_body(attributes: ModelId, grammar: &mut Grammar) -> Body {
    let asides = grammar.models.asides();
    Body { model: grammar.models.then(attributes, asides), layout: Layout::Seen }
}
