//! The attributes that a term allows, and their separation from its children.

use pleach_datatypes::union_of;
use pleach_ir::{Attribute, Attributes, Name, NameClass, Pattern, Value};

use super::{Exporter, content};
use crate::{
    grammar::{self, Facts, Grammar, Term, TermId},
    names,
};

/// How many alternatives one element may become before their differences are given up.
const MOST_SHAPES: usize = 32;
/// How large an attribute list may unfold before it is reduced to a list of optional names.
const MOST_ATTRIBUTES: usize = 2_000;

/// What lies in a term, outside its elements.
#[derive(Clone, Copy, Default)]
pub(super) struct Holds {
    /// How many attributes it has once definitions are unfolded.
    attributes: usize,
    pub(super) content: bool,
    /// Its repetition is that of a set of nodes.
    pub(super) single_nodes: bool,
    /// The number of its [`Shape`]s.
    shapes: usize,
    /// It needs at least one of some attributes and children, which patterns cannot say.
    is_entangled: bool,
}

/// One way to combine attributes with children.
#[derive(Clone)]
pub(super) struct Shape {
    pub(super) attributes: Vec<Attributes>,
    pub(super) content: Pattern,
}

impl Holds {
    /// Whether the patterns for an element with this body lose nothing.
    pub(super) fn is_exact(self) -> bool {
        !self.is_entangled && self.shapes <= MOST_SHAPES && self.attributes <= MOST_ATTRIBUTES
    }

    pub(super) fn of(grammar: &Grammar, term: &Term, known: &Facts<Holds>) -> Holds {
        let mut all = Holds {
            attributes: 0,
            content: false,
            single_nodes: true,
            shapes: 1,
            is_entangled: false,
        };
        let (mut sum, mut product) = (0_usize, 1_usize);
        grammar.for_each_part(term, |part| {
            let part = known[part];
            all.attributes = all.attributes.saturating_add(part.attributes);
            all.content |= part.content;
            all.is_entangled |= part.is_entangled;
            all.single_nodes &= part.single_nodes;
            (sum, product) = (sum.saturating_add(part.shapes), product.saturating_mul(part.shapes));
        });
        let has_both = all.content && all.attributes > 0;
        match *term {
            Term::Fail | Term::Empty => all,
            Term::Attribute(_) => Holds { attributes: 1, ..all },
            Term::Text | Term::Leaf(_) | Term::Element(_) => Holds { content: true, ..all },
            Term::Data(_) | Term::List(_) | Term::Both(..) | Term::Except(..) => {
                Holds { content: true, single_nodes: false, ..all }
            }
            Term::Ref(_) => Holds { shapes: product, ..all },
            Term::Then(..) | Term::Interleave(_) => {
                Holds { single_nodes: false, shapes: product, ..all }
            }
            Term::Choice(_) if has_both => Holds { shapes: sum, ..all },
            Term::Repeat { min: 0, max: Some(1), .. } if has_both => {
                Holds { shapes: sum.saturating_add(1), ..all }
            }
            Term::Choice(_) => all,
            Term::Repeat { min, .. } => Holds {
                single_nodes: all.single_nodes && min <= 1,
                is_entangled: all.is_entangled || (has_both && min > 0),
                ..all
            },
        }
    }
}

impl Exporter<'_> {
    /// Patterns keep attributes apart from children, so a choice between the two is multiplied out.
    pub(super) fn shapes(&mut self, term: TermId) -> Vec<Shape> {
        let grammar = self.grammar;
        let whole = |this: &mut Self| {
            vec![Shape { attributes: this.attributes(term), content: this.content(term) }]
        };
        let shapes = match grammar.terms[term] {
            Term::Fail => Vec::new(),
            _ if !(2..=MOST_SHAPES).contains(&self.holds[term].shapes) => whole(self),
            Term::Ref(define) => self.shapes(grammar.defines[define].term),
            Term::Then(..) => self.product(&grammar.terms.sequence_parts(term), Pattern::sequence),
            Term::Interleave(ref parts) => self.product(parts, content::interleave),
            Term::Choice(ref parts) => parts.iter().flat_map(|&part| self.shapes(part)).collect(),
            Term::Repeat { term, .. } => [self.shapes(term), self.shapes(TermId::EMPTY)].concat(),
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

    fn product(&mut self, parts: &[TermId], join: fn(Vec<Pattern>) -> Pattern) -> Vec<Shape> {
        let mut shapes = self.shapes(TermId::EMPTY);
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

    /// The attributes that a term allows, whatever its children.
    fn attributes(&mut self, term: TermId) -> Vec<Attributes> {
        let mut items = Vec::new();
        self.push_attributes(term, &mut items);
        items
    }

    fn push_attributes(&mut self, term: TermId, items: &mut Vec<Attributes>) {
        let grammar = self.grammar;
        match grammar.terms[term] {
            _ if self.holds[term].attributes == 0 => {}
            _ if self.holds[term].attributes > MOST_ATTRIBUTES => {
                items.extend(self.any_of(&[term], false))
            }
            Term::Attribute(_) => items.extend(self.attribute(term).map(exactly_one)),
            Term::Ref(define) => self.push_attributes(grammar.defines[define].term, items),
            Term::Then(..) => grammar
                .terms
                .sequence_parts(term)
                .iter()
                .for_each(|&it| self.push_attributes(it, items)),
            Term::Interleave(ref parts) => {
                parts.iter().for_each(|&part| self.push_attributes(part, items))
            }
            Term::Choice(ref parts) => {
                items.extend(choice(parts.iter().map(|&it| self.attributes(it)).collect()))
            }
            Term::Repeat { term, min: 0, max: Some(1) } => {
                items.extend(optional(self.attributes(term)))
            }
            Term::Repeat { term: inner, min, .. } => {
                if !self.items.contains_key(&term) {
                    let required = min > 0 && self.attributes(inner).iter().any(is_required);
                    let all = self.any_of(&[inner], required);
                    self.items.insert(term, all);
                }
                items.extend_from_slice(&self.items[&term]);
            }
            _ => {}
        }
    }

    /// `None` for a DTD's namespace declaration.
    fn attribute(&mut self, term: TermId) -> Option<Attribute> {
        let Term::Attribute(id) = self.grammar.terms[term] else { return None };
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

    /// Any selection of the attributes in the terms; with `required`, not the empty one.
    pub(super) fn any_of(&mut self, terms: &[TermId], required: bool) -> Vec<Attributes> {
        let leaves = terms.iter().flat_map(|&term| self.grammar.leaves(&self.grammar.terms, term));
        let leaves: indexmap::IndexSet<_> = leaves.collect();
        let all: Vec<_> = leaves.into_iter().filter_map(|leaf| self.attribute(leaf)).collect();
        let mut by_name = indexmap::IndexMap::<_, Vec<_>>::new();
        all.iter().for_each(|it| by_name.entry(&it.name).or_default().push(it.value.clone()));
        let classes: Vec<_> =
            all.iter().filter(|it| names::single_name(&it.name).is_none()).collect();
        let mut items = Vec::new();
        for (&name, values) in &by_name {
            // Each item binds every attribute of its name, also one that another item stands for.
            let rivals = if names::single_name(name).is_some() {
                classes.clone()
            } else {
                all.iter().collect()
            };
            let rivals = rivals.into_iter().filter(|rival| names::overlap(name, &rival.name));
            let value =
                union_of(values.iter().cloned().chain(rivals.map(|it| it.value.clone())).collect());
            items.extend(optional(vec![Attributes::One(Attribute { name: name.clone(), value })]));
        }
        if required {
            let name = names::union(by_name.into_keys().cloned().collect());
            items.push(Attributes::One(Attribute { name, value: Value::Any }));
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
    match items.iter().any(is_required) {
        true => vec![Attributes::Optional(Box::new(group(items)))],
        false => items,
    }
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
