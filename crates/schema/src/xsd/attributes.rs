//! Attribute declarations, their groups, and their inheritance.

use std::sync::Arc;

use indexmap::IndexMap;
use pleach_datatypes::{SimpleType, TypedValue, words::excerpt};
use pleach_ir::{Name, NameClass, XSI_NAMESPACE};
use rustc_hash::FxBuildHasher;

use super::{
    Builder, Rules,
    documents::{Item, Space},
    wildcards::Wildcard,
};
use crate::grammar::{Grammar, ModelId};

/// The attributes of a type or a group.
#[derive(Clone, Default)]
pub(super) struct Uses {
    /// `None` for one that is prohibited.
    named: Arc<IndexMap<Name, Option<Use>, FxBuildHasher>>,
    wildcard: Option<Wildcard>,
}

#[derive(Clone)]
struct Use {
    model: ModelId,
    default: Option<TypedValue>,
}

impl Uses {
    pub(super) fn wildcard(wildcard: Wildcard) -> Uses {
        Uses { wildcard: Some(wildcard), ..Uses::default() }
    }

    /// Adds the attributes of a group. Only a type's own prohibitions count.
    pub(super) fn include(&mut self, group: Uses) {
        let named = Arc::make_mut(&mut self.named);
        for (name, used) in group.named.iter().filter(|(_, used)| used.is_some()) {
            named.insert(name.clone(), used.clone());
        }
        self.wildcard = combine(self.wildcard.take(), group.wildcard, Wildcard::intersection);
    }

    pub(super) fn extended(&self, own: Uses) -> Uses {
        let mut all = Uses { named: self.named.clone(), wildcard: None };
        if !own.named.is_empty() {
            all.include(Uses { named: own.named, wildcard: None });
        }
        Uses { wildcard: combine(own.wildcard, self.wildcard.clone(), Wildcard::union), ..all }
    }

    pub(super) fn restricted(&self, own: Uses) -> Uses {
        let mut named = self.named.clone();
        if !own.named.is_empty() {
            Arc::make_mut(&mut named).extend(Arc::unwrap_or_clone(own.named));
        }
        Uses { named, wildcard: own.wildcard }
    }

    pub(super) fn model(&self, rules: &mut Rules, grammar: &mut Grammar) -> ModelId {
        let others =
            self.wildcard.clone().map(|wildcard| rules.attribute_wildcard(wildcard, grammar));
        grammar.models.interleave(
            self.named.values().flatten().map(|used| used.model).chain(others).collect(),
        )
    }

    pub(super) fn defaults(&self) -> Vec<(Name, TypedValue)> {
        self.named
            .iter()
            .filter_map(|(name, used)| Some((name.clone(), used.as_ref()?.default.clone()?)))
            .collect()
    }
}

fn combine(
    first: Option<Wildcard>,
    second: Option<Wildcard>,
    both: fn(&Wildcard, &Wildcard) -> Wildcard,
) -> Option<Wildcard> {
    match (first, second) {
        (Some(first), Some(second)) => Some(both(&first, &second)),
        (first, second) => first.or(second),
    }
}

impl<'a> Builder<'a, '_> {
    /// The attributes that stand directly in `holder`, or in the groups that it names.
    pub(super) fn uses(&mut self, holder: Item<'a>) -> Uses {
        let mut uses = holder
            .child(&["anyAttribute"])
            .map(|it| Uses::wildcard(Wildcard::new(it)))
            .unwrap_or_default();
        for child in holder.children() {
            match child.tag() {
                "attribute" => {
                    let used = self.attribute_use(child);
                    let named = Arc::make_mut(&mut uses.named);
                    named.extend(
                        used.filter(|(name, used)| used.is_some() || !named.contains_key(name)),
                    );
                }
                "attributeGroup" => {
                    let group = self.referenced(child, "ref", Space::AttributeGroup);
                    uses.include(
                        group.and_then(|group| self.attribute_group(group)).unwrap_or_default(),
                    );
                }
                _ => {}
            }
        }
        uses
    }

    pub(super) fn attribute_group(&mut self, item: Item<'a>) -> Option<Uses> {
        if let Some(known) = self.attribute_groups.get(&item.key()) {
            return known.clone().or_else(|| self.cycle(item));
        }
        self.attribute_groups.insert(item.key(), None);
        let uses = Some(self.nested(item, |this| this.uses(item)).unwrap_or_default());
        self.attribute_groups.insert(item.key(), uses.clone());
        uses
    }

    pub(super) fn global_attribute(&mut self, item: Item<'a>) {
        let (value, _) = self.attribute_value(item, item);
        self.rules.global_attributes.extend(item.declared_name("").map(|name| (name, value)));
    }

    fn attribute_use(&mut self, item: Item<'a>) -> Option<(Name, Option<Use>)> {
        let declaration = match item.get("ref").map(|written| item.resolve(written)) {
            Some(Some(name)) if &*name.namespace == XSI_NAMESPACE => return None,
            Some(_) => self.referenced(item, "ref", Space::Attribute)?,
            None => item,
        };
        let name = declaration.declared_name("attributeFormDefault")?;
        if item.get("use") == Some("prohibited") {
            return Some((name, None));
        }
        let (value, default) = self.attribute_value(item, declaration);
        let text = [item, declaration].into_iter().find_map(Item::default_text).map(Into::into);
        let class = NameClass::Name(name.clone());
        let mut model = self.grammar.attribute(class, value, text, declaration.declaration());
        if item.get("use") != Some("required") {
            model = self.grammar.models.optional(model);
        }
        Some((name, Some(Use { model, default })))
    }

    /// The model for the value, and the default.
    fn attribute_value(
        &mut self,
        used: Item<'a>,
        declaration: Item<'a>,
    ) -> (ModelId, Option<TypedValue>) {
        let ty = self.type_of(declaration, "type");
        let (datatype, model) = self.datatype(ty, declaration, "type");
        let constrained = [used, declaration].into_iter().find(|it| it.default_text().is_some());
        let Some(item) = constrained else { return (model, None) };
        let (fixed, default) = self.constrained_value(item, &datatype);
        (fixed.unwrap_or(model), default)
    }

    /// The model for the item's `fixed` value if it has one, and that value or its `default`.
    pub(super) fn constrained_value(
        &mut self,
        item: Item,
        datatype: &SimpleType,
    ) -> (Option<ModelId>, Option<TypedValue>) {
        let attribute = if item.raw("fixed").is_some() { "fixed" } else { "default" };
        let text = item.raw(attribute).unwrap_or_default();
        match datatype.value(text, &item) {
            Ok(value) => {
                let fixed =
                    (attribute == "fixed").then(|| datatype.only([text], &item).ok()).flatten();
                (fixed.map(|only| self.grammar.data(only)), Some(value))
            }
            Err(mismatch) => {
                self.error(
                    item,
                    attribute,
                    format!("\"{}\" is not {}", excerpt(text), mismatch.expectation()),
                );
                (None, None)
            }
        }
    }
}
