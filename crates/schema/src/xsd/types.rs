//! Simple and complex type definitions.

use std::sync::Arc;

use pleach_datatypes::SimpleType;
use pleach_ir::Name;

use super::{
    Builder, Rules,
    attributes::Uses,
    documents::{Item, Space},
    rules::{Derivations, TypeId, empty_body},
    wildcards::{Process, Wildcard},
};
use crate::grammar::{Body, Grammar, ModelId};

const MODEL_GROUPS: &[&str] = &["group", "all", "choice", "sequence"];

/// What the elements of a type hold.
#[derive(Clone, Default)]
pub(super) struct Content {
    pub(super) uses: Uses,
    /// `None` for empty content.
    pub(super) children: Option<ModelId>,
    /// For simple content, its type and the model for it as an attribute's value.
    pub(super) value: Option<(Arc<SimpleType>, ModelId)>,
    is_mixed: bool,
    is_unordered: bool,
    /// It is kept apart from `children`, since an extension opens its own children as well.
    open: Option<OpenContent>,
}

/// XSD 1.1's wildcard for children that the content compositor does not expect.
#[derive(Clone)]
struct OpenContent {
    wildcard: Wildcard,
    /// They may come only after the others.
    is_suffix: bool,
}

impl Content {
    pub(super) fn any(rules: &mut Rules, grammar: &mut Grammar) -> Content {
        let elements = rules.element_wildcard(Wildcard::any(Process::Lax), grammar);
        let children = Some(grammar.models.mixed([elements]));
        let uses = Uses::wildcard(Wildcard::any(Process::Lax));
        Content { uses, children, is_mixed: true, ..Content::default() }
    }

    pub(super) fn simple(datatype: Arc<SimpleType>, grammar: &mut Grammar) -> Content {
        let model =
            if datatype.is_any_string() { ModelId::TEXT } else { grammar.data(datatype.clone()) };
        Content { children: Some(model), value: Some((datatype, model)), ..Content::default() }
    }

    /// Gives the type its bodies.
    pub(super) fn complete(&self, id: TypeId, rules: &mut Rules, grammar: &mut Grammar) {
        let attributes = self.uses.model(rules, grammar);
        let children = self.with_open_content(rules, grammar);
        let ty = &mut rules.types[id];
        ty.nil_body = empty_body(attributes, grammar);
        ty.body = children
            .map_or(ty.nil_body, |children| Body::new(grammar.models.then(attributes, children)));
        ty.has_simple_content = self.value.is_some();
        ty.attribute_defaults = self.uses.defaults();
    }

    fn with_open_content(&self, rules: &mut Rules, grammar: &mut Grammar) -> Option<ModelId> {
        let Some(open) = &self.open else { return self.children };
        let leaf = rules.element_wildcard(open.wildcard.clone(), grammar);
        let models = &mut grammar.models;
        let item = models.choice([leaf].into_iter().chain(self.is_mixed.then_some(ModelId::TEXT)));
        let parts = [self.children.unwrap_or(ModelId::EMPTY), models.star(item)];
        Some(if open.is_suffix { models.sequence(&parts) } else { models.interleave(parts.into()) })
    }
}

impl<'a> Builder<'a, '_> {
    /// The type that `item` names in `attribute`, or defines inside itself.
    pub(super) fn type_of(&mut self, item: Item<'a>, attribute: &str) -> Option<TypeId> {
        match item.get(attribute) {
            Some(written) => self.named_type(item, attribute, written),
            None => self.defined_type(item.child(&["simpleType", "complexType"])?),
        }
    }

    fn named_type(&mut self, item: Item<'a>, attribute: &str, written: &str) -> Option<TypeId> {
        let name = self.name(item, attribute, written)?;
        if &*name.namespace == super::NAMESPACE
            && let Some(&built_in) = self.rules.type_names.get(&name)
        {
            return Some(built_in);
        }
        let definition = self.component(item, attribute, Space::Type, &name)?;
        self.defined_type(definition)
    }

    /// Gives a type its place among the others. Its content comes later.
    pub(super) fn defined_type(&mut self, item: Item<'a>) -> Option<TypeId> {
        if let Some(&known) = self.types.get(&item.key()) {
            return known.or_else(|| self.cycle(item));
        }
        self.types.insert(item.key(), None);
        let (is_simple, derivation) = (item.tag() == "simpleType", derivation(item));
        let (mut base, members) = self.nested(item, |this| match derivation {
            Some(it) if it.tag() == "union" => (None, this.member_types(it)),
            Some(it) if it.tag() == "list" => {
                (None, this.type_of(it, "itemType").into_iter().collect())
            }
            Some(it) => (this.type_of(it, "base"), Vec::new()),
            None => (None, Vec::new()),
        })?;
        let base = *base.get_or_insert(if is_simple { TypeId::ANY_SIMPLE } else { TypeId::ANY });
        let name = item.get("name").filter(|_| self.components.is_current(item));
        let name = name.map(|local| Name::new(item.document.target.clone(), local));
        let tag = derivation.map_or("restriction", Item::tag);
        let method =
            if tag == "extension" { Derivations::EXTENSION } else { Derivations::RESTRICTION };
        let id = self.rules.add_type(name, Some(base), method, is_simple);
        let members = match tag {
            "union" => members,
            "restriction" if is_simple => self.rules.types[base].members.clone(),
            _ => Vec::new(),
        };
        let ty = &mut self.rules.types[id];
        (ty.members, ty.is_abstract) = (members, item.flag("abstract") == Some(true));
        if !is_simple {
            ty.block = block(item);
        }
        self.types.insert(item.key(), Some(id));
        self.definitions.push((id, item));
        Some(id)
    }

    fn member_types(&mut self, union: Item<'a>) -> Vec<TypeId> {
        let named = union.get("memberTypes").unwrap_or("").split_ascii_whitespace();
        let mut members: Vec<_> =
            named.filter_map(|it| self.named_type(union, "memberTypes", it)).collect();
        members.extend(union.children().filter_map(|child| self.defined_type(child)));
        members
    }

    /// Where the type is written. A built-in type is written nowhere.
    pub(super) fn definition(&self, id: TypeId) -> Option<Item<'a>> {
        let index = self.definitions.binary_search_by_key(&id, |it| it.0).ok()?;
        Some(self.definitions[index].1)
    }

    pub(super) fn content(&mut self, id: TypeId) -> Content {
        if let Some(known) = self.contents.get(&id) {
            return known.clone();
        }
        let Some(item) = self.definition(id) else { return Content::default() };
        // This stands in if the type leads back to itself, which has been reported.
        self.contents.insert(id, self.contents[&TypeId::ANY_SIMPLE].clone());
        let built = self.nested(item, |this| {
            if this.rules.types[id].is_simple {
                let datatype = this.simple_type(id, item);
                if !this.is_asserted(id) {
                    return Content::simple(datatype, &mut this.grammar);
                }
                // Even if it takes any string, it needs a model of its own to be known by.
                let model = this.grammar.data(datatype.clone());
                this.rules.asserted_values.insert(model, id);
                Content {
                    children: Some(model),
                    value: Some((datatype, model)),
                    ..Content::default()
                }
            } else {
                this.complex_type(id, item)
            }
        });
        let mut content = built.unwrap_or_default();
        if let (Some(name), Some(children)) = (item.get("name"), &mut content.children) {
            *children = self.grammar.define(name.into(), *children, item.declaration());
        }
        content.complete(id, &mut self.rules, &mut self.grammar);
        self.contents.insert(id, content.clone());
        content
    }

    /// The datatype of a simple type, and its model. `item` and `attribute` refer to the type.
    pub(super) fn datatype(
        &mut self,
        id: Option<TypeId>,
        item: Item,
        attribute: &str,
    ) -> (Arc<SimpleType>, ModelId) {
        let value = id.map(|id| self.content(id).value.filter(|_| self.rules.types[id].is_simple));
        if let Some(None) = value {
            self.error(item, attribute, "a simple type is needed here");
        }
        value.flatten().unwrap_or_else(|| (Arc::new(SimpleType::string()), ModelId::TEXT))
    }

    fn simple_type(&mut self, id: TypeId, item: Item<'a>) -> Arc<SimpleType> {
        let Some(derivation) = derivation(item) else {
            self.error(item, "", "a `simpleType` needs a `restriction`, a `list` or a `union`");
            return Arc::new(SimpleType::string());
        };
        let built = match derivation.tag() {
            "list" => {
                let item_type = self.type_of(derivation, "itemType");
                SimpleType::list(self.datatype(item_type, derivation, "itemType").0)
            }
            "union" => {
                let members = self.rules.types[id].members.clone().into_iter();
                SimpleType::union(
                    members
                        .map(|it| self.datatype(Some(it), derivation, "memberTypes").0)
                        .collect(),
                )
            }
            _ => {
                let base = self.datatype(self.rules.types[id].base, derivation, "base").0;
                return self.restricted(base, derivation);
            }
        };
        if built.is_too_large() {
            self.error(item, "name", "this type unfolds into more than 1000 lists and union members, which is Pleach's limit");
            return Arc::new(SimpleType::string());
        }
        Arc::new(built)
    }

    fn restricted(&mut self, base: Arc<SimpleType>, restriction: Item) -> Arc<SimpleType> {
        let mut facets = restriction.children().filter(|it| it.raw("value").is_some()).peekable();
        if facets.peek().is_none() {
            return base;
        }
        let mut derived = base.restrict();
        for facet in facets {
            if let Err(message) =
                derived.add(facet.tag(), facet.raw("value").unwrap_or_default(), &facet)
            {
                self.error(facet, "value", message);
            }
        }
        Arc::new(derived.finish())
    }

    fn complex_type(&mut self, id: TypeId, item: Item<'a>) -> Content {
        let holder = derivation(item).unwrap_or(item);
        let is_extension = holder.tag() == "extension";
        let base = self.content(self.rules.types[id].base.unwrap_or(TypeId::ANY));
        let mut own = self.uses(holder);
        if item.flag("defaultAttributesApply") != Some(false)
            && let Some(group) =
                self.referenced(item.document.root(), "defaultAttributes", Space::AttributeGroup)
        {
            own.include(self.attribute_group(group).unwrap_or_default());
        }
        let uses = if is_extension { base.uses.extended(own) } else { base.uses.restricted(own) };
        if item.child(&["simpleContent"]).is_some() {
            return Content { uses, ..self.simple_content(base, holder) };
        }

        let mixed =
            item.child(&["complexContent"]).and_then(|it| it.flag("mixed")).or(item.flag("mixed"));
        let is_mixed = mixed.unwrap_or(false) || (is_extension && base.is_mixed);
        let compositor = holder.child(MODEL_GROUPS).filter(|&it| !is_explicitly_empty(it));
        let is_unordered = compositor.is_some_and(|it| it.tag() == "all");
        self.current_type = Some(id);
        let mut parts: Vec<_> = compositor.map(|it| self.particle(it)).into_iter().collect();
        let inherited = base.open.clone().filter(|_| is_extension);
        let is_empty = parts.is_empty()
            && !is_mixed
            && !(is_extension && (base.children.is_some() || inherited.is_some()));
        let open = open_content(item, holder, is_empty, inherited);
        if is_extension && parts.is_empty() && (base.children.is_some() || !is_mixed) {
            return Content { uses, open: open.filter(|_| base.value.is_none()), ..base };
        }
        parts.extend(is_mixed.then_some(ModelId::TEXT));
        let models = &mut self.grammar.models;
        let own = (!parts.is_empty()).then(|| models.interleave(parts));
        let children = match (base.children.filter(|_| is_extension), own) {
            (Some(base_part), Some(own)) if base.is_unordered && is_unordered => {
                Some(models.interleave(vec![base_part, own]))
            }
            (Some(base_part), Some(own)) => Some(models.then(base_part, own)),
            (_, own) => own,
        };
        Content { uses, children, value: None, is_mixed, is_unordered, open }
    }

    fn simple_content(&mut self, base: Content, derivation: Item<'a>) -> Content {
        let datatype = match (derivation.child(&["simpleType"]), &base.value) {
            (Some(inner), _) => {
                let inner_type = self.defined_type(inner);
                self.datatype(inner_type, inner, "").0
            }
            (None, Some((datatype, _))) => datatype.clone(),
            (None, None) => {
                if !base.is_mixed {
                    self.error(
                        derivation,
                        "base",
                        "`simpleContent` needs a base whose content is simple",
                    );
                }
                Arc::new(SimpleType::string())
            }
        };
        match (self.restricted(datatype, derivation), &base.value) {
            (datatype, Some((inherited, _))) if Arc::ptr_eq(&datatype, inherited) => base,
            (datatype, _) => Content::simple(datatype, &mut self.grammar),
        }
    }
}

/// The open content of the type `item`: its own or its document's, added to that of its base.
fn open_content(
    item: Item,
    holder: Item,
    is_empty: bool,
    inherited: Option<OpenContent>,
) -> Option<OpenContent> {
    let applies = |it: &Item| !is_empty || it.flag("appliesToEmpty") == Some(true);
    let own = holder
        .child(&["openContent"])
        .or_else(|| item.document.default_open_content().filter(applies));
    let Some(own) = own.filter(|it| it.get("mode") != Some("none")) else { return inherited };
    let mut wildcard = Wildcard::new(own.child(&["any"])?);
    if let Some(inherited) = inherited {
        wildcard = wildcard.union(&inherited.wildcard);
    }
    Some(OpenContent { wildcard, is_suffix: own.get("mode") == Some("suffix") })
}

/// The `restriction`, `extension`, `list` or `union` of a type.
fn derivation(item: Item) -> Option<Item> {
    let holder = item.child(&["simpleContent", "complexContent"]).unwrap_or(item);
    holder.child(&["restriction", "extension", "list", "union"])
}

pub(super) fn block(item: Item) -> Derivations {
    Derivations::parse(
        item.get("block").or_else(|| item.document.root().get("blockDefault")).unwrap_or(""),
    )
}

/// Such a model gives empty content, in which not even whitespace may stand.
fn is_explicitly_empty(compositor: Item) -> bool {
    let has_nothing = compositor.children().next().is_none();
    match compositor.tag() {
        _ if compositor.get("maxOccurs") == Some("0") => true,
        "all" | "sequence" => has_nothing,
        "choice" => has_nothing && compositor.get("minOccurs") == Some("0"),
        _ => false,
    }
}
