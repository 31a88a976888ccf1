//! The attributes that a model allows, and their separation from its children.

use pleach_datatypes::union_of;
use pleach_ir::{Attribute, Attributes, Name, NameClass, Pattern, Value};

use super::{Exporter, content};
use crate::{
    grammar::{self, Grammar, Model, ModelId, PerModel},
    names,
};

/// How many alternatives one element may become before their differences are given up.
const MOST_SHAPES: usize = 32;
/// How large an attribute list may unfold before it is reduced to a list of optional names.
const MOST_ATTRIBUTES: usize = 2_000;

/// What lies in a model, outside its elements.
#[derive(Clone, Copy, Default)]
pub(super) struct Traits {
    /// How many attributes it has once definitions are unfolded.
    attributes: usize,
    pub(super) content: bool,
    /// Repeating it gives any sequence of its leaves, as for `a | b` but not for `a, b`.
    pub(super) single_nodes: bool,
    /// The number of its [`Shape`]s.
    shapes: usize,
    /// It is like `(@a | b)+`, where an attribute can stand in for a child. No pattern says that.
    is_entangled: bool,
}

/// One way to combine attributes with children: `@a | b` has the two shapes `{@a}` and `{b}`.
#[derive(Clone)]
pub(super) struct Shape {
    pub(super) attributes: Vec<Attributes>,
    pub(super) content: Pattern,
}

impl Traits {
    /// Whether the patterns for an element with this body lose nothing.
    pub(super) fn is_exact(self) -> bool {
        !self.is_entangled && self.shapes <= MOST_SHAPES && self.attributes <= MOST_ATTRIBUTES
    }

    pub(super) fn of(grammar: &Grammar, model: &Model, known: &PerModel<Traits>) -> Traits {
        let mut all = Traits {
            attributes: 0,
            content: false,
            single_nodes: true,
            shapes: 1,
            is_entangled: false,
        };
        let (mut sum, mut product) = (0_usize, 1_usize);
        grammar.for_each_part(model, |part| {
            let part = known[part];
            all.attributes = all.attributes.saturating_add(part.attributes);
            all.content |= part.content;
            all.is_entangled |= part.is_entangled;
            all.single_nodes &= part.single_nodes;
            (sum, product) = (sum.saturating_add(part.shapes), product.saturating_mul(part.shapes));
        });
        let has_both = all.content && all.attributes > 0;
        match *model {
            Model::Fail | Model::Empty => all,
            Model::Attribute(_) => Traits { attributes: 1, ..all },
            Model::Text | Model::Leaf(_) | Model::Element(_) => Traits { content: true, ..all },
            Model::Data(_) | Model::List(_) | Model::Both(..) | Model::Except(..) => {
                Traits { content: true, single_nodes: false, ..all }
            }
            Model::Ref(_) => Traits { shapes: product, ..all },
            Model::Then(..) | Model::Interleave(_) => {
                Traits { single_nodes: false, shapes: product, ..all }
            }
            Model::Choice(_) if has_both => Traits { shapes: sum, ..all },
            Model::Repeat { min: 0, max: Some(1), .. } if has_both => {
                Traits { shapes: sum.saturating_add(1), ..all }
            }
            Model::Choice(_) => all,
            Model::Repeat { min, .. } => Traits {
                single_nodes: all.single_nodes && min <= 1,
                is_entangled: all.is_entangled || (has_both && min > 0),
                ..all
            },
        }
    }
}

impl Exporter<'_> {
    /// Patterns keep attributes apart from children, so a choice between the two is multiplied out.
    pub(super) fn shapes(&mut self, model: ModelId) -> Vec<Shape> {
        let grammar = self.grammar;
        let whole = |this: &mut Self| {
            vec![Shape { attributes: this.attributes(model), content: this.content(model) }]
        };
        let shapes = match grammar.models[model] {
            Model::Fail => Vec::new(),
            _ if !(2..=MOST_SHAPES).contains(&self.traits[model].shapes) => whole(self),
            Model::Ref(define) => self.shapes(grammar.defines[define].model),
            Model::Then(..) => {
                self.product(&grammar.models.sequence_parts(model), Pattern::sequence)
            }
            Model::Interleave(ref parts) => self.product(parts, content::interleave),
            Model::Choice(ref parts) => parts.iter().flat_map(|&part| self.shapes(part)).collect(),
            Model::Repeat { model, .. } => {
                [self.shapes(model), self.shapes(ModelId::EMPTY)].concat()
            }
            _ => whole(self),
        };
        let mut merged: Vec<Shape> = Vec::new();
        for shape in shapes {
            match merged.iter_mut().find(|other| other.attributes == shape.attributes) {
                Some(other) => {
                    other.content = content::choice(vec![other.content.clone(), shape.content])
                }
                None => merged.push(shape),
            }
        }
        merged
    }

    fn product(&mut self, parts: &[ModelId], join: fn(Vec<Pattern>) -> Pattern) -> Vec<Shape> {
        let mut shapes = self.shapes(ModelId::EMPTY);
        for &part in parts {
            let next = self.shapes(part);
            let pairs = shapes.iter().flat_map(|left| next.iter().map(move |right| (left, right)));
            let joined = pairs.map(|(left, right)| Shape {
                attributes: [&left.attributes[..], &right.attributes].concat(),
                content: join(vec![left.content.clone(), right.content.clone()]),
            });
            shapes = joined.collect();
        }
        shapes
    }

    /// The attributes that a model allows, whatever its children.
    fn attributes(&mut self, model: ModelId) -> Vec<Attributes> {
        let mut items = Vec::new();
        self.push_attributes(model, &mut items);
        items
    }

    fn push_attributes(&mut self, model: ModelId, items: &mut Vec<Attributes>) {
        let grammar = self.grammar;
        match grammar.models[model] {
            _ if self.traits[model].attributes == 0 => {}
            _ if self.traits[model].attributes > MOST_ATTRIBUTES => {
                items.extend(self.any_of(&[model], false))
            }
            Model::Attribute(_) => items.extend(self.attribute(model).map(exactly_one)),
            Model::Ref(define) => self.push_attributes(grammar.defines[define].model, items),
            Model::Then(..) => {
                for part in grammar.models.sequence_parts(model) {
                    self.push_attributes(part, items);
                }
            }
            Model::Interleave(ref parts) => {
                parts.iter().for_each(|&part| self.push_attributes(part, items))
            }
            Model::Choice(ref parts) => {
                items.extend(choice(parts.iter().map(|&it| self.attributes(it)).collect()))
            }
            Model::Repeat { model, min: 0, max: Some(1) } => {
                items.extend(optional(self.attributes(model)))
            }
            Model::Repeat { model: inner, min, .. } => {
                if !self.items.contains_key(&model) {
                    let required = min > 0 && self.attributes(inner).iter().any(is_required);
                    let all = self.any_of(&[inner], required);
                    self.items.insert(model, all);
                }
                items.extend_from_slice(&self.items[&model]);
            }
            _ => {}
        }
    }

    /// `None` for a DTD's namespace declaration.
    fn attribute(&mut self, model: ModelId) -> Option<Attribute> {
        let Model::Attribute(id) = self.grammar.models[model] else { return None };
        let declared = &self.grammar.attributes[id];
        let is_nothing = matches!(&declared.name, NameClass::Union(names) if names.is_empty());
        if is_nothing {
            return None;
        }
        let mut values: Vec<_> = namesakes(self.grammar, declared).map(|it| it.value).collect();
        self.is_exact &= values.is_empty();
        values.insert(0, declared.value);
        let value = match values[..] {
            [own] => self.value(own),
            _ => union_of(values.into_iter().map(|it| self.value(it)).collect()),
        };
        Some(Attribute { name: declared.name.clone(), value })
    }

    /// Any selection of the attributes in the models; with `required`, not the empty one.
    pub(super) fn any_of(&mut self, models: &[ModelId], required: bool) -> Vec<Attributes> {
        let leaves =
            models.iter().flat_map(|&model| self.grammar.leaves(&self.grammar.models, model));
        let leaves: indexmap::IndexSet<_> = leaves.collect();
        let all: Vec<_> = leaves.into_iter().filter_map(|leaf| self.attribute(leaf)).collect();
        let mut by_name = indexmap::IndexMap::<_, Vec<_>>::new();
        for it in all.iter() {
            by_name.entry(&it.name).or_default().push(it.value.clone());
        }
        let classes: Vec<_> =
            all.iter().filter(|it| names::single_name(&it.name).is_none()).collect();
        let mut items = Vec::new();
        for (&name, values) in &by_name {
            // In a pattern, `@*{"x"}?` also constrains the `@a` of a neighbouring `@a{"y"}?`, so
            // each item has to allow the values of all that overlap it.
            let overlapping = if names::single_name(name).is_some() {
                classes.clone()
            } else {
                all.iter().collect()
            };
            let overlapping =
                overlapping.into_iter().filter(|other| names::overlap(name, &other.name));
            let value = union_of(
                values.iter().cloned().chain(overlapping.map(|it| it.value.clone())).collect(),
            );
            items.push(Attributes::one(name.clone(), value).optional());
        }
        if required {
            let name = names::union(by_name.into_keys().cloned().collect());
            items.push(Attributes::one(name, Value::Any));
        }
        items
    }
}

/// A DTD's attributes that differ from this one only in a prefix, and so may have the same name.
fn namesakes<'a>(
    grammar: &'a Grammar,
    own: &'a grammar::Attribute,
) -> impl Iterator<Item = &'a grammar::Attribute> {
    let prefixed = own.written.as_ref().filter(|name| !matches!(&*name.namespace, "" | "xml"));
    prefixed.into_iter().flat_map(move |name| {
        let is_namesake = move |other: &Name| other.local == name.local && other != name;
        let all = grammar.attributes.iter().map(|(_, it)| it);
        all.filter(move |it| {
            it.written.as_ref().is_some_and(is_namesake) && names::overlap(&it.name, &own.name)
        })
    })
}

/// In a pattern, an attribute with a choice of names stands for one or more.
fn exactly_one(attribute: Attribute) -> Attributes {
    let Attribute { name: NameClass::Union(names), value } = &attribute else {
        return Attributes::One(attribute);
    };
    let each = names.iter().map(|name| Attribute { name: name.clone(), value: value.clone() });
    Attributes::Choice(each.map(exactly_one).collect())
}

fn is_required(item: &Attributes) -> bool {
    match item {
        Attributes::One(_) | Attributes::Bind(..) => true,
        Attributes::Optional(_) => false,
        Attributes::Group(items) => items.iter().any(is_required),
        Attributes::Choice(items) => items.iter().all(is_required),
    }
}

fn optional(items: Vec<Attributes>) -> Vec<Attributes> {
    if items.iter().any(is_required) { vec![group(items).optional()] } else { items }
}

fn group(mut items: Vec<Attributes>) -> Attributes {
    if items.len() == 1 { items.remove(0) } else { Attributes::Group(items) }
}

fn choice(mut branches: Vec<Vec<Attributes>>) -> Vec<Attributes> {
    let may_be_absent = branches.iter().any(Vec::is_empty);
    branches.retain(|branch| !branch.is_empty());
    branches.dedup();
    let items = match branches.len() {
        0 | 1 => branches.pop().unwrap_or_default(),
        _ => vec![Attributes::Choice(branches.into_iter().map(group).collect())],
    };
    if may_be_absent { optional(items) } else { items }
}
