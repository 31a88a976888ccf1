//! Element declarations, substitution groups and content models.

use pleach_ir::NameClass;
use rustc_hash::FxHashMap;

use super::{
    Builder,
    documents::{Item, Space},
    rules::{Declared, DefaultValue, Derivations, TypeId, reachable},
    types::block,
    wildcards::Wildcard,
};
use crate::grammar::{Body, ElementId, Model, ModelId};

impl<'a> Builder<'a, '_> {
    /// Declares an element, without looking into its type.
    pub(super) fn element(&mut self, item: Item<'a>) -> Option<ElementId> {
        if let Some(&known) = self.elements.get(&item.key()) {
            return known.or_else(|| self.cycle(item));
        }
        let name = item.declared_name("elementFormDefault")?;
        self.elements.insert(item.key(), None);
        let heads = self.nested(item, |this| this.heads(item)).unwrap_or_default();
        let inherited = heads.first().map(|head| self.rules.declarations[head].ty);
        let ty = self.type_of(item, "type").or(inherited).unwrap_or(TypeId::ANY);
        let alternatives = self.alternatives(item, ty);
        // The type engine does not choose among alternatives, so it must allow for all of them.
        let ty = if item.child(&["alternative"]).is_some() { TypeId::ANY } else { ty };

        let mut declaration = item.declaration();
        if let Some(own) = declaration.as_mut().filter(|it| it.documentation.is_none())
            && let Some(definition) = self.definition(ty)
        {
            own.documentation = definition.declaration().and_then(|it| it.documentation);
        }
        let id = self.grammar.element(NameClass::Name(name.clone()), declaration);
        let default = item.default_text();
        let declared = Declared {
            ty,
            alternatives,
            is_abstract: item.flag("abstract") == Some(true),
            is_nillable: item.flag("nillable") == Some(true),
            block: block(item),
            default: default.map(|text| DefaultValue {
                text: text.into(),
                is_fixed: item.raw("fixed").is_some(),
            }),
            constraints: item.children().filter_map(|child| self.constraint(child, id)).collect(),
        };
        self.rules.declarations.insert(id, declared);
        if item.is_global() {
            self.rules.global_elements.insert(name, id);
        }
        for head in heads {
            self.members.entry(head).or_default().push(id);
        }
        self.elements.insert(item.key(), Some(id));
        self.untyped.push((id, item));
        Some(id)
    }

    fn heads(&mut self, item: Item<'a>) -> Vec<ElementId> {
        const ATTRIBUTE: &str = "substitutionGroup";
        let heads =
            item.get(ATTRIBUTE).unwrap_or("").split_ascii_whitespace().filter_map(|written| {
                let name = self.name(item, ATTRIBUTE, written)?;
                let head = self.component(item, ATTRIBUTE, Space::Element, &name)?;
                self.element(head)
            });
        heads.collect()
    }

    /// Labels each element with as many of the names around it as tell it from its namesakes.
    pub(super) fn label_elements(&mut self) {
        const MOST_NAMES: usize = 4;
        let choices = |item: Item| {
            let mut names: Vec<_> = item
                .node
                .ancestors()
                // roxmltree's `attribute("name")` would take one of any namespace.
                .filter_map(|it| {
                    it.attributes().find(|it| it.name() == "name" && it.namespace().is_none())
                })
                .map(|it| it.value())
                .take(MOST_NAMES)
                .collect();
            names.reverse();
            names.extend(item.is_global().then_some("global"));
            (2..=names.len())
                .map(|count| names[names.len() - count..].join("."))
                .collect::<Vec<_>>()
        };
        let all: Vec<_> = self.untyped.iter().map(|&(id, item)| (id, choices(item))).collect();
        let mut uses = FxHashMap::<&str, usize>::default();
        for label in all.iter().flat_map(|(_, labels)| labels) {
            *uses.entry(label).or_default() += 1;
        }
        for (id, labels) in &all {
            let label = labels.iter().find(|label| uses[&***label] == 1).or(labels.first());
            self.grammar.elements[*id].label = label.map(|label| label.as_str().into());
        }
    }

    /// Gives an element the body of its type, narrowed to its fixed value if it has one.
    pub(super) fn complete_element(&mut self, id: ElementId, item: Item<'a>) {
        let Declared { ty, ref default, .. } = self.rules.declarations[&id];
        self.grammar.elements[id].body = self.rules.types[ty].body;
        if default.is_some()
            && let content = self.content(ty)
            && let Some((datatype, _)) = &content.value
            && let (Some(fixed), _) = self.constrained_value(item, datatype)
        {
            let attributes = content.uses.model(&mut self.rules, &mut self.grammar);
            self.grammar.elements[id].body = Body::new(self.grammar.models.then(attributes, fixed));
        }
    }

    /// The element alone, unless it is abstract.
    pub(super) fn element_model(&mut self, element: ElementId) -> ModelId {
        if self.rules.declarations[&element].is_abstract {
            ModelId::FAIL
        } else {
            self.grammar.models.intern(Model::Element(element))
        }
    }

    /// A global element, or any that may stand for it.
    fn substitution_group(&mut self, item: Item<'a>) -> Option<ModelId> {
        let head = self.element(item)?;
        if let Some(&known) = self.substitutions.get(&head) {
            return Some(known);
        }
        let mut all = reachable(vec![head], |it| self.members.get(&it).map_or(&[], Vec::as_slice));
        all.retain(|&member| member == head || self.can_stand_for(member, head));
        let all: Vec<_> = all.into_iter().map(|element| self.element_model(element)).collect();
        let choice = self.grammar.models.choice(all);
        let model = self.grammar.define(
            format!("{}.group", item.get("name")?).into(),
            choice,
            item.declaration(),
        );
        Some(*self.substitutions.entry(head).or_insert(model))
    }

    fn can_stand_for(&self, member: ElementId, head: ElementId) -> bool {
        let (ty, head) = (self.rules.declarations[&member].ty, &self.rules.declarations[&head]);
        // A `block` on any type between the member's and the head's counts too.
        let bases = std::iter::successors(Some(ty), |&it| {
            self.rules.types[it].base.filter(|_| it != head.ty)
        });
        let blocked = bases
            .skip(1)
            .fold(self.rules.blocked(head), |all, it| all.with(self.rules.types[it].block));
        !head.block.meets(Derivations::SUBSTITUTION) && self.rules.derives(ty, head.ty, blocked)
    }

    pub(super) fn group(&mut self, item: Item<'a>) -> Option<ModelId> {
        if let Some(&known) = self.groups.get(&item.key()) {
            return known.or_else(|| self.cycle(item));
        }
        self.groups.insert(item.key(), None);
        let compositor =
            item.children().next().map_or(ModelId::EMPTY, |compositor| self.particle(compositor));
        let model = self.grammar.define(
            item.get("name").unwrap_or_default().into(),
            compositor,
            item.declaration(),
        );
        self.groups.insert(item.key(), Some(model));
        Some(model)
    }

    /// What cannot be resolved has been reported, and is left out.
    pub(super) fn particle(&mut self, item: Item<'a>) -> ModelId {
        let (min, max) =
            (self.occurs(item, "minOccurs").unwrap_or(u32::MAX), self.occurs(item, "maxOccurs"));
        if max.is_some_and(|max| max < min) {
            self.error(
                item,
                "minOccurs",
                "`minOccurs` is greater than `maxOccurs`, which is 1 unless it is given",
            );
            return ModelId::EMPTY;
        }
        let model = self.nested(item, |this| this.model(item)).flatten().unwrap_or(ModelId::EMPTY);
        self.grammar.models.repeat(model, min, max)
    }

    fn model(&mut self, item: Item<'a>) -> Option<ModelId> {
        Some(match item.tag() {
            "element" if item.raw("ref").is_some() => {
                let global = self.referenced(item, "ref", Space::Element)?;
                let note = item.declaration().and_then(|it| it.documentation);
                if let (Some(ty), Some(note)) = (self.current_type, note) {
                    let element = self.element(global)?;
                    self.rules.types[ty].notes.push((element, note));
                }
                self.substitution_group(global)?
            }
            "element" => {
                let element = self.element(item)?;
                self.element_model(element)
            }
            "group" => {
                let group = self.referenced(item, "ref", Space::Group)?;
                self.group(group)?
            }
            "any" => self.rules.element_wildcard(Wildcard::new(item), &mut self.grammar),
            compositor => {
                // What may occur no times is not there at all, not even as an empty branch.
                let present = item.children().filter(|child| child.get("maxOccurs") != Some("0"));
                let parts: Vec<_> = present.map(|child| self.particle(child)).collect();
                match compositor {
                    "choice" => self.grammar.models.choice(parts),
                    "all" => self.grammar.models.interleave(parts),
                    _ => self.grammar.models.sequence(&parts),
                }
            }
        })
    }

    /// `None` for no limit, or for one that no document could reach.
    fn occurs(&mut self, item: Item, attribute: &str) -> Option<u32> {
        let written = item.get(attribute).unwrap_or("1");
        let digits = written.strip_prefix('+').unwrap_or(written);
        if written == "unbounded" && attribute == "maxOccurs" {
            return None;
        } else if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            let or_else = if attribute == "maxOccurs" { " or `unbounded`" } else { "" };
            self.error(item, attribute, format!("`{attribute}` must be a whole number{or_else}"));
            return Some(1);
        }
        digits.parse().ok()
    }
}
